//! The normal equations of any set of components, with the free spectra projected out.
//!
//! A component is one of a source's three waves (its template or a slope of it) times a spectrum.
//! The waves' products are taken once per bin, and the spectra weight them afterwards.

use std::sync::Arc;

use lifesurvey_numerics::cholesky::inner;
use lifesurvey_numerics::simd::*;

use super::dense::Dense;
use super::gram::PerBin;
use super::template::{OWN_PRODUCTS, Template, WAVES};
use crate::data::Data;
use crate::whitening::Whitening;

/// Products of waves with each other and with the data, bin by bin.
#[derive(Clone, Debug, Default)]
pub(super) struct Products {
    vectors: usize,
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
    fn row(&self, wave: usize) -> &[Lanes] {
        &self.pairs[self.place(wave, 0).start..self.place(wave, wave).end]
    }

    #[inline(always)]
    pub(super) fn with_data(&self, wave: usize) -> &[Lanes] {
        &self.with_data[wave * self.vectors..][..self.vectors]
    }

    /// Takes all products but those of a slope with another source.
    #[inline(always)]
    pub(super) fn of_templates<S: Simd>(&mut self, simd: S, templates: &[Arc<Template>], data: &Data) {
        let (waves, vectors) = (WAVES * templates.len(), data.wave.0.len());
        self.vectors = vectors;
        self.pairs.resize(self.pairs.len().max(self.place(waves, 0).start), Lanes::ZERO);
        self.with_data.resize(self.with_data.len().max(waves * vectors), Lanes::ZERO);
        for (i, template) in templates.iter().enumerate() {
            let ([value, radial, angular], first) = (&template.waves, WAVES * i);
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
    let (mut pairs, mut sums) = ([other; N], [[splat(simd, 0.0); N]; 2]);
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

/// The sources whose flux is free in every bin. Vectors over them are laid out source by source.
#[derive(Clone, Debug, Default)]
pub(super) struct FreeSpectra {
    pub(super) sources: Vec<usize>,
    pub(super) coupled: bool,
    per_bin: PerBin,
    pub(super) dense: Dense,
    pub(super) variances: Vec<Lanes>,
    /// The products of their templates with the data, whitened.
    pub(super) data: Vec<Lanes>,
}

impl FreeSpectra {
    #[inline(always)]
    pub(super) fn factor<S: Simd>(
        &mut self,
        simd: S,
        templates: &[Arc<Template>],
        products: &Products,
        whitening: Option<&Whitening>,
    ) {
        let mut data = std::mem::take(&mut self.data);
        data.clear();
        if !self.sources.is_empty() {
            self.sources.iter().for_each(|source| data.extend_from_slice(products.with_data(WAVES * source)));
            self.variances.resize(data.len(), Lanes::ZERO);
            self.coupled = whitening.is_some();
            match whitening {
                Some(whitening) => {
                    self.dense.factor(simd, &self.sources, templates, products, whitening, &mut self.variances)
                }
                None => self.per_bin.factor(simd, &self.sources, products, &mut self.variances),
            }
            self.whiten(simd, &mut data);
        }
        self.data = data;
    }

    /// Multiplies by the inverse root of their normal matrix.
    #[inline(always)]
    fn whiten<S: Simd>(&mut self, simd: S, values: &mut [Lanes]) {
        if self.coupled { self.dense.whiten(simd, values) } else { self.per_bin.whiten(simd, values) }
    }

    /// Multiplies by the transpose of that.
    #[inline(always)]
    pub(super) fn whiten_transposed<S: Simd>(&self, simd: S, values: &mut [Lanes]) {
        if self.coupled {
            self.dense.whiten_transposed(simd, values)
        } else {
            self.per_bin.whiten_transposed(simd, values)
        }
    }
}

/// Components and their normal equations.
#[derive(Clone, Debug, Default)]
pub(super) struct Normal {
    waves: Vec<usize>,
    spectra: Vec<Lanes>,
    /// Per component, its products with the whitening directions of each row.
    projections: Vec<Vec<f64>>,
    /// Per component, its products with the free templates, whitened.
    pub(super) couplings: Vec<Lanes>,
    /// Row by row; symmetric.
    pub(super) matrix: Vec<f64>,
    /// The products with the data.
    pub(super) right: Vec<f64>,
}

impl Normal {
    pub(super) fn clear(&mut self) {
        self.waves.clear();
        self.spectra.clear();
    }

    /// Adds a component, and returns its spectrum for changing. They come in the order of their waves.
    #[inline(always)]
    pub(super) fn push(&mut self, source: usize, kind: usize, spectrum: &[Lanes]) -> &mut [Lanes] {
        let start = self.spectra.len();
        self.waves.push(WAVES * source + kind);
        self.spectra.extend_from_slice(spectrum);
        &mut self.spectra[start..]
    }

    #[inline(always)]
    pub(super) fn build<S: Simd>(
        &mut self,
        simd: S,
        templates: &[Arc<Template>],
        products: &Products,
        free: &mut FreeSpectra,
        whitening: Option<&Whitening>,
    ) {
        let (count, vectors, size) = (self.waves.len(), products.vectors, free.data.len());
        self.matrix.resize(count * count, 0.0);
        self.right.resize(count, 0.0);
        self.couplings.resize(count * size, Lanes::ZERO);
        self.projections.resize_with(self.projections.len().max(count), Vec::new);
        for (a, (&wave, spectrum)) in self.waves.iter().zip(self.spectra.chunks_exact(vectors)).enumerate() {
            self.projections[a].clear();
            if let Some(whitening) = whitening {
                whitening.project(
                    simd,
                    &templates[wave / WAVES].waves[wave % WAVES],
                    spectrum,
                    &mut self.projections[a],
                );
            }
            let coupling = &mut self.couplings[a * size..][..size];
            for (&source, coupling) in free.sources.iter().zip(coupling.chunks_exact_mut(vectors)) {
                for (vector, coupling) in coupling.iter_mut().enumerate() {
                    let mut product =
                        products.pair(WAVES * source, wave)[vector].get(simd) * spectrum[vector].get(simd);
                    if let Some(whitening) = whitening {
                        product -= whitening.against(
                            simd,
                            vector,
                            &templates[source].waves[0].0[vector],
                            &self.projections[a],
                        );
                    }
                    coupling.set(product);
                }
            }
            if size > 0 {
                free.whiten(simd, coupling);
            }
            let coupling = &self.couplings[a * size..][..size];
            self.right[a] = total(dot(simd, spectrum, products.with_data(wave)) - dot(simd, coupling, &free.data));
            let (row, earlier) = (products.row(wave), self.waves[..=a].iter().zip(self.spectra.chunks_exact(vectors)));
            for (b, (other_wave, other)) in earlier.enumerate() {
                let mut sum = splat(simd, -0.0);
                if size > 0 {
                    sum = -dot(simd, coupling, &self.couplings[b * size..][..size]);
                }
                for ((spectrum, other), product) in
                    spectrum.iter().zip(other).zip(&row[other_wave * vectors..][..vectors])
                {
                    sum = (spectrum.get(simd) * other.get(simd)).fma(product.get(simd), sum);
                }
                let mut element = total(sum);
                if whitening.is_some() {
                    element -= inner(&self.projections[a], &self.projections[b]);
                }
                (self.matrix[a * count + b], self.matrix[b * count + a]) = (element, element);
            }
        }
    }
}
