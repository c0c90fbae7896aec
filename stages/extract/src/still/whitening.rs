//! The inverse covariance of photon noise plus the two instrumental terms.
//!
//! Harmonics are independent. Within one, the covariance over the bins is the identity plus two
//! outer products, so its inverse is the identity minus two outer products `w wᵀ`. Fitting with it
//! equals fitting whitened data with whitened templates (Huber et al. 2025).

use std::sync::Arc;

use lifesurvey_numerics::simd::*;
use lifesurvey_schemas::Systematic;

use crate::still::wave::Wave;

#[derive(Clone, Debug)]
pub(crate) struct Whitening {
    /// Per vector of bins and harmonic, the two vectors `w`.
    directions: Arc<[Vec<[Lanes; 2]>]>,
}

impl Whitening {
    /// `None` if the terms are zero, so that the photon-noise path runs unchanged.
    pub(crate) fn new(terms: &[Systematic; 2], gain: &Padded, harmonics: usize) -> Option<Self> {
        // A sinusoid of unit variance has amplitude √2, and the gain is for amplitudes.
        let spectra: [Padded; 2] = [0, 1].map(|term| {
            terms[term].amplitude.iter().zip(gain.iter()).map(|(a, gain)| a * gain * std::f64::consts::SQRT_2).collect()
        });
        let product = |a: usize, b: usize| spectra[a].iter().zip(spectra[b].iter()).map(|(a, b)| a * b).sum::<f64>();
        let first = product(0, 0);
        let mixed = product(0, 1);
        let second = product(1, 1);
        if first + second == 0.0 {
            return None;
        }
        let mut directions = vec![Vec::with_capacity(harmonics); gain.vectors().len()];
        for n in (1..2 * harmonics).step_by(2) {
            // Two rank-one updates in turn (Sherman–Morrison).
            let [p, q] = [terms[0].power[n], terms[1].power[n]];
            let share = p / (1.0 + p * first);
            let scales = [share.sqrt(), (q / (1.0 + q * (second - share * mixed * mixed).max(0.0))).sqrt()];
            for (vector, directions) in directions.iter_mut().enumerate() {
                let [u, v] = [0, 1].map(|term| spectra[term].vectors()[vector].0);
                directions.push([
                    Lanes(u.map(|u| u * scales[0])),
                    Lanes(std::array::from_fn(|lane| (v[lane] - share * mixed * u[lane]) * scales[1])),
                ]);
            }
        }
        Some(Self { directions: directions.into() })
    }

    #[inline(always)]
    pub(crate) fn directions(&self, vector: usize) -> &[[Lanes; 2]] {
        &self.directions[vector]
    }

    /// Appends the products of `wave` times `spectrum` with both directions, row by row.
    #[inline(always)]
    pub(crate) fn project<S: Simd>(&self, simd: S, wave: &Wave, spectrum: &[Lanes], projection: &mut Vec<f64>) {
        for harmonic in 0..wave.0.iter().map(Vec::len).max().unwrap_or(0) / 2 {
            let mut sums = [splat(simd, 0.0); 4];
            for ((rows, directions), factor) in wave.0.iter().zip(self.directions.iter()).zip(spectrum) {
                let Some(pair) = rows.as_chunks::<2>().0.get(harmonic) else { continue };
                for (k, sum) in sums.iter_mut().enumerate() {
                    *sum = (pair[k / 2].get(simd) * factor.get(simd)).fma(directions[harmonic][k % 2].get(simd), *sum);
                }
            }
            projection.extend([total(sums[0]), total(sums[1]), total(sums[2]), total(sums[3])]);
        }
    }

    /// What whitening takes from the product of one vector's `rows` with a projected wave.
    #[inline(always)]
    pub(crate) fn against<S: Simd>(&self, simd: S, vector: usize, rows: &[Lanes], projection: &[f64]) -> f64x8<S> {
        let mut sum = splat(simd, 0.0);
        for (row, (value, along)) in rows.iter().zip(projection.as_chunks::<2>().0).enumerate() {
            let [first, second] = &self.directions[vector][row / 2];
            sum = value.get(simd).fma(first.get(simd).fma(along[0], second.get(simd) * along[1]), sum);
        }
        sum
    }

    /// Multiplies a wave by the inverse covariance.
    #[inline(always)]
    pub(crate) fn weigh<S: Simd>(&self, simd: S, wave: &Wave, weighted: &mut Wave) {
        let rows = wave.0.iter().map(Vec::len).max().unwrap_or(0);
        weighted.copy_from(wave);
        weighted.0.iter_mut().for_each(|vector| vector.resize(rows, Lanes::ZERO));
        for row in 0..rows {
            let mut sums = [splat(simd, 0.0); 2];
            for (vector, directions) in weighted.0.iter().zip(self.directions.iter()) {
                for (sum, direction) in sums.iter_mut().zip(&directions[row / 2]) {
                    *sum = vector[row].get(simd).fma(direction.get(simd), *sum);
                }
            }
            let along = [-total(sums[0]), -total(sums[1])];
            for (vector, directions) in weighted.0.iter_mut().zip(self.directions.iter()) {
                let [first, second] = &directions[row / 2];
                let value = vector[row].get(simd);
                vector[row].set(second.get(simd).fma(along[1], first.get(simd).fma(along[0], value)));
            }
        }
    }
}
