//! The products that the normal equations are made of.

use std::sync::Arc;

use lifesurvey_numerics::simd::*;

use super::template::{OWN_PRODUCTS, Template, WAVES};
use crate::still::data::Data;

/// Products of waves with each other and with the data, bin by bin.
#[derive(Clone, Debug, Default)]
pub(super) struct Products {
    pub(super) vectors: usize,
    /// The lower triangle, by wave `WAVES·source + kind`, under photon noise.
    pairs: Vec<Lanes>,
    with_data: Vec<Lanes>,
}

impl Products {
    fn place(&self, a: usize, b: usize) -> std::ops::Range<usize> {
        let start = (a.max(b) * (a.max(b) + 1) / 2 + a.min(b)) * self.vectors;
        start..start + self.vectors
    }

    #[inline(always)]
    pub(super) fn pair(&self, a: usize, b: usize) -> &[Lanes] {
        &self.pairs[self.place(a, b)]
    }

    /// The products of a wave with every wave up to itself.
    #[inline(always)]
    pub(super) fn row(&self, wave: usize) -> &[Lanes] {
        &self.pairs[self.place(wave, 0).start..self.place(wave, wave).end]
    }

    #[inline(always)]
    pub(super) fn with_data(&self, wave: usize) -> &[Lanes] {
        &self.with_data[wave * self.vectors..][..self.vectors]
    }

    /// Takes all products but those of a slope with another source.
    #[inline(always)]
    pub(super) fn of_templates<S: Simd>(&mut self, simd: S, templates: &[Arc<Template>], data: &Data) {
        let waves = WAVES * templates.len();
        let vectors = data.wave.0.len();
        self.vectors = vectors;
        self.pairs.resize(self.pairs.len().max(self.place(waves, 0).start), Lanes::ZERO);
        self.with_data.resize(self.with_data.len().max(waves * vectors), Lanes::ZERO);
        for (i, template) in templates.iter().enumerate() {
            let [value, radial, angular] = &template.waves;
            let first = WAVES * i;
            for (vector, data) in data.weighted().0.iter().enumerate() {
                let products = dots(simd, [&value.0[vector], &radial.0[vector], &angular.0[vector]], data);
                for (kind, product) in products.into_iter().enumerate() {
                    self.with_data[(first + kind) * vectors + vector].set(product);
                }
            }
            for (index, [a, b]) in OWN_PRODUCTS.into_iter().enumerate() {
                for (slot, products) in self.pair_mut(first + a, first + b).iter_mut().zip(&template.products) {
                    *slot = products[index];
                }
            }
            for (j, other) in templates[..i].iter().enumerate() {
                for ((slot, rows), other) in
                    self.pair_mut(first, WAVES * j).iter_mut().zip(&value.0).zip(&other.waves[0].0)
                {
                    slot.set(dot(simd, rows, other));
                }
            }
        }
    }

    /// Takes the rest, after [`Products::of_templates`].
    #[inline(always)]
    pub(super) fn of_slopes<S: Simd>(&mut self, simd: S, templates: &[Arc<Template>]) {
        for vector in 0..self.vectors {
            for (i, template) in templates.iter().enumerate() {
                let slopes = [&template.waves[1].0[vector][..], &template.waves[2].0[vector]];
                for (j, other) in templates.iter().enumerate().filter(|(j, _)| *j != i) {
                    // A later source's slopes meet this one's in their own turn.
                    for (kind, wave) in other.waves[..if j < i { WAVES } else { 1 }].iter().enumerate() {
                        for (slope, product) in (1..).zip(dots(simd, slopes, &wave.0[vector])) {
                            self.pair_mut(WAVES * i + slope, WAVES * j + kind)[vector].set(product);
                        }
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn pair_mut(&mut self, a: usize, b: usize) -> &mut [Lanes] {
        let place = self.place(a, b);
        &mut self.pairs[place]
    }
}

/// The products of several waves of one length with `other`, which is loaded once for all.
#[inline(always)]
fn dots<S: Simd, const N: usize>(simd: S, waves: [&[Lanes]; N], other: &[Lanes]) -> [f64x8<S>; N] {
    let count = waves[0].len().min(other.len()) / 2;
    let other = &other.as_chunks::<2>().0[..count];
    let mut pairs = [other; N];
    let mut sums = [[splat(simd, 0.0); N]; 2];
    for k in 0..N {
        pairs[k] = &waves[k].as_chunks::<2>().0[..count];
    }
    for index in 0..count {
        for (row, sums) in sums.iter_mut().enumerate() {
            for k in 0..N {
                sums[k] = pairs[k][index][row].get(simd).fma(other[index][row].get(simd), sums[k]);
            }
        }
    }
    let [mut even, odd] = sums;
    for (even, odd) in even.iter_mut().zip(odd) {
        *even += odd;
    }
    even
}
