//! The map kernel: `Σ_bands max(0, correlation)²` on rings, in single precision.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::vectorised;

use super::grid::{Ring, Shell};
use super::spectra::{Factors, Spectra};
use crate::data::Data;
use crate::extractor::Setup;
use crate::wave::Position;

/// A place on a map with its value.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Peak {
    pub(crate) position: Position,
    pub(crate) value: f64,
    /// The spacing of the grid there.
    pub(super) spacing: f64,
}

/// The part of a map that its reader needs. Rings that cannot matter to it are left out.
#[derive(Clone, Copy, Debug)]
pub(super) struct Wanted<'a> {
    /// Values of at least this,
    pub(super) floor: f64,
    /// that also reach this share of the highest.
    pub(super) share: f64,
    /// And all values between these radii.
    pub(super) radii: &'a [Range<f64>],
}

impl Wanted<'_> {
    pub(super) const ALL: Self = Self { floor: 0.0, share: 0.0, radii: &[] };
}

/// Noise alone gives a ring a [`Map::ceiling`] of about this much per band, so a lower floor spares none.
const CEILING_OF_NOISE: f32 = 15.0;

/// One shell's map, with its working memory.
#[derive(Clone, Debug, Default)]
pub(super) struct Map {
    data: Spectra,
    directions: Spectra,
    factors: Factors,
    /// Per ring and vector of angles, the four quadrants.
    values: Vec<[Singles; 4]>,
    /// Per ring, its highest value; minus infinity if it was left out.
    highest: Vec<f32>,
    /// Per band of the current ring, one over the variance of the correlation.
    weights: Vec<f32>,
}

impl Map {
    pub(super) fn compute(&mut self, setup: &Setup, shell: &Shell, data: &Data, wanted: Wanted) {
        let (vectors, bands) =
            (shell.harmonic_vectors(), 2 * shell.rings.iter().map(|ring| ring.pairs.len()).max().unwrap_or(0));
        self.weights.clear();
        self.weights.resize(bands, 1.0);
        self.factors.reshape(bands, vectors);
        self.values.resize(self.values.len().max(shell.points()), [Singles::ZERO; 4]);
        self.highest.clear();
        vectorised!(setup.cpu, simd => {
            self.data.load(simd, setup, vectors, -1.0, |vector| data.weighted().0[vector].as_chunks().0);
            if let Some(whitening) = &data.whitening {
                self.directions.load(simd, setup, vectors, 1.0, |vector| whitening.directions(vector));
            }
            let mut floor = wanted.floor as f32;
            for ring in &shell.rings {
                let pairs = &shell.pairs[ring.pairs.clone()];
                if data.whitening.is_some() {
                    self.directions.combine(simd, shell, ring, &mut self.factors);
                    self.weigh_bands(simd, pairs);
                }
                self.data.combine(simd, shell, ring, &mut self.factors);
                let spared = floor > CEILING_OF_NOISE * bands as f32
                    && !wanted.radii.iter().any(|radii| radii.contains(&ring.radius))
                    && self.ceiling(simd, pairs) < floor;
                let highest = if spared { f32::NEG_INFINITY } else { self.correlate(simd, shell, ring) };
                self.highest.push(highest);
                floor = floor.max(wanted.share as f32 * highest);
            }
        });
    }

    /// Whitening takes from each band's norm what lies along the instrumental directions.
    #[inline(always)]
    fn weigh_bands<S: Simd>(&mut self, simd: S, pairs: &[usize]) {
        for (band, weight) in self.weights[..2 * pairs.len()].iter_mut().enumerate() {
            let mut squares = f32x16::splat(simd, 0.0);
            for sum in self.factors.of(band, pairs[band / 2]).into_iter().flatten() {
                squares = sum.get(simd).fma(sum.get(simd), squares);
            }
            *weight = 1.0 / (1.0 - squares.to_array().iter().sum::<f32>()).max(1e-3);
        }
    }

    /// No angle of the ring has a higher value than if all its harmonics were in phase. The margin
    /// covers the rounding of both sums.
    #[inline(always)]
    fn ceiling<S: Simd>(&self, simd: S, pairs: &[usize]) -> f32 {
        let mut ceiling = 0.0;
        for (band, weight) in self.weights[..2 * pairs.len()].iter().enumerate() {
            let ([first, second], mut amplitudes) = (self.factors.of(band, pairs[band / 2]), f32x16::splat(simd, 0.0));
            for (first, second) in first.iter().zip(second) {
                amplitudes += first.get(simd).fma(first.get(simd), second.get(simd) * second.get(simd)).sqrt();
            }
            ceiling += weight * amplitudes.reduce_sum().powi(2);
        }
        1.001 * ceiling
    }

    /// Writes the values of a ring. Returns the highest.
    #[inline(always)]
    fn correlate<S: Simd>(&mut self, simd: S, shell: &Shell, ring: &Ring) -> f32 {
        let (zero, angles) = (f32x16::splat(simd, 0.0), &shell.angles[ring.angles]);
        let (quadrants, mut highest) = (&mut self.values[ring.points.clone()], zero);
        let pairs = shell.pairs[ring.pairs.clone()].iter().zip(self.weights.as_chunks::<2>().0);
        for (index, (&harmonics, weights)) in pairs.enumerate() {
            let ([a, b], [c, d]) = (self.factors.of(2 * index, harmonics), self.factors.of(2 * index + 1, harmonics));
            let (a, b, c, d) = (
                &flat_singles(a)[..harmonics],
                &flat_singles(b)[..harmonics],
                &flat_singles(c)[..harmonics],
                &flat_singles(d)[..harmonics],
            );
            for (vector, quadrants) in quadrants.iter_mut().enumerate() {
                let (table, mut sums) = (&angles.table[vector * angles.harmonics..][..harmonics], [zero; 4]);
                for n in 0..harmonics {
                    for (k, factor) in [a[n], b[n], c[n], d[n]].into_iter().enumerate() {
                        sums[k] = table[n][k % 2].get(simd).fma(factor, sums[k]);
                    }
                }
                // ψ and π − ψ differ in the sign of the cosines; half a turn changes the whole sign.
                for (quadrant, correlations) in
                    [(0, [sums[0] + sums[1], sums[2] + sums[3]]), (1, [sums[0] - sums[1], sums[2] - sums[3]])]
                {
                    let (mut near, mut far) = if index == 0 {
                        (zero, zero)
                    } else {
                        (quadrants[quadrant].get(simd), quadrants[quadrant + 2].get(simd))
                    };
                    for k in 0..2 {
                        let (above, weighted) = (correlations[k].max(zero), correlations[k] * weights[k]);
                        near = above.fma(weighted, near);
                        far = (correlations[k] - above).fma(weighted, far);
                    }
                    quadrants[quadrant].set(near);
                    quadrants[quadrant + 2].set(far);
                }
            }
        }
        for value in quadrants.as_flattened() {
            highest = highest.max(value.get(simd));
        }
        highest.reduce_max()
    }

    pub(super) fn highest(&self) -> f64 {
        self.highest.iter().fold(0.0, |a: f32, b| a.max(*b)).into()
    }

    /// Appends every point of at least `floor` on the rings within `radii`.
    pub(super) fn collect(&self, shell: &Shell, floor: f64, radii: Range<f64>, points: &mut Vec<Peak>) {
        let floor = floor as f32;
        for (ring, &highest) in shell.rings.iter().zip(&self.highest) {
            if highest < floor || !radii.contains(&ring.radius) {
                continue;
            }
            let angles = &shell.angles[ring.angles];
            for (index, vector) in self.values[ring.points.clone()]
                .as_flattened()
                .iter()
                .enumerate()
                .filter(|(_, vector)| vector.0.iter().fold(false, |any, value| any | (*value >= floor)))
            {
                for (lane, &value) in vector.0.iter().enumerate().filter(|(_, value)| **value >= floor) {
                    let first = angles.angle(index / 4 * SINGLE_LANES + lane);
                    let angle = [first, PI - first, PI + first, TAU - first][index % 4];
                    points.push(Peak {
                        position: Position { radius: ring.radius, angle },
                        value: value.into(),
                        spacing: ring.spacing,
                    });
                }
            }
        }
    }
}
