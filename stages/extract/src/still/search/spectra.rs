//! The harmonics of all bins in single precision, laid out for the map kernel.

use lifesurvey_numerics::simd::*;

use super::grid::{Ring, Shell};
use crate::still::setup::Setup;
use crate::transpose::by_bin;

/// Two numbers per bin and harmonic, with the harmonics in the lanes.
#[derive(Clone, Debug, Default)]
pub(super) struct Spectra {
    /// The bins, spare ones included.
    bins: usize,
    /// By vector of harmonics, then by bin.
    values: Vec<[Singles; 2]>,
}

impl Spectra {
    /// Fills in `vectors` vectors of harmonics per bin from the sampled ones, repeated as they alias.
    #[inline(always)]
    pub(super) fn load<'a, S: Simd>(
        &mut self,
        simd: S,
        setup: &Setup,
        vectors: usize,
        mirrored_sign: f64,
        sampled: impl Fn(usize) -> &'a [[Lanes; 2]],
    ) {
        self.bins = setup.bins.vectors() * LANES;
        self.values.resize(self.values.len().max(vectors * self.bins), [Singles::ZERO; 2]);
        for (first, values) in (0..).step_by(SINGLE_LANES).zip(self.values.chunks_exact_mut(self.bins).take(vectors)) {
            for (vector, values) in values.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
                let rows = sampled(vector);
                match rows.get(first..).and_then(<[_]>::first_chunk) {
                    Some(rows) => transpose(simd, rows, values),
                    None => transpose(simd, &aliased(setup, rows, first, mirrored_sign), values),
                }
            }
        }
    }

    /// Takes a ring's sums over the bins of its bands.
    #[inline(always)]
    pub(super) fn combine<S: Simd>(&self, simd: S, shell: &Shell, ring: &Ring, factors: &mut Factors) {
        let mut templates = &shell.templates[ring.templates.clone()];
        let values = &self.values[..];
        let stride = factors.stride;
        let slots = &mut factors.values[..];
        for sum in &shell.sums[ring.sums.clone()] {
            let vector = sum.vector as usize;
            let bins = sum.bins.len();
            let mut sums = [f32x16::splat(simd, 0.0); 2];
            let own;
            (own, templates) = templates.split_at(bins);
            for (template, values) in own.iter().zip(&values[vector * self.bins + sum.bins.start as usize..][..bins]) {
                for part in 0..2 {
                    sums[part] = template.get(simd).fma(values[part].get(simd), sums[part]);
                }
            }
            let slots = &mut slots[2 * sum.band as usize * stride + vector..][..=stride];
            slots[0].set(sums[0]);
            slots[stride].set(sums[1]);
        }
    }
}

/// Per band of one ring, the factors of `sin nψ` and those of `cos nψ`.
#[derive(Clone, Debug, Default)]
pub(super) struct Factors {
    stride: usize,
    values: Vec<Singles>,
}

impl Factors {
    pub(super) fn reshape(&mut self, bands: usize, vectors: usize) {
        self.stride = vectors;
        self.values.resize(self.values.len().max(2 * bands * vectors), Singles::ZERO);
    }

    /// Both kinds of factor of both bands of a pair, each followed by spare ones.
    #[inline(always)]
    pub(super) fn of_pair(&self, pair: usize) -> [&[f32]; 4] {
        let (first, second) = flat_singles(&self.values[4 * pair * self.stride..][..4 * self.stride])
            .split_at(2 * self.stride * SINGLE_LANES);
        let (a, b) = first.split_at(self.stride * SINGLE_LANES);
        let (c, d) = second.split_at(self.stride * SINGLE_LANES);
        [a, b, c, d]
    }

    /// Both kinds of factor of a band, for at least this many harmonics.
    #[inline(always)]
    pub(super) fn of(&self, band: usize, harmonics: usize) -> [&[Singles]; 2] {
        let values = &self.values[2 * band * self.stride..];
        let vectors = harmonics.div_ceil(SINGLE_LANES);
        [&values[..vectors], &values[self.stride..][..vectors]]
    }
}

/// The harmonics from `first` on, each taken from the sampled one that it falls on.
fn aliased(setup: &Setup, rows: &[[Lanes; 2]], first: usize, mirrored_sign: f64) -> [[Lanes; 2]; SINGLE_LANES] {
    std::array::from_fn(|offset| {
        let (alias, sign) = setup.transform.alias(first + offset);
        let [cosine, sine] = rows[alias];
        [cosine, if sign < 0.0 { Lanes(sine.0.map(|value| value * mirrored_sign)) } else { sine }]
    })
}

/// Turns rows of bins into rows of harmonics.
#[inline(always)]
fn transpose<S: Simd>(simd: S, rows: &[[Lanes; 2]; SINGLE_LANES], values: &mut [[Singles; 2]; LANES]) {
    for part in 0..2 {
        let mut vectors = [f32x16::splat(simd, 0.0); LANES];
        for (vector, rows) in vectors.iter_mut().zip(rows.as_chunks::<2>().0) {
            *vector = simd.narrow_f64x8(rows[0][part].get(simd), rows[1][part].get(simd));
        }
        for (values, vector) in values.iter_mut().zip(by_bin(vectors)) {
            values[part].set(vector);
        }
    }
}
