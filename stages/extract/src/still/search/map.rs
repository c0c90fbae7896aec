//! The map kernel: `Σ_bands max(0, correlation)²` on rings, in single precision.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::vectorised;

use super::grid::{Ring, Shell};
use super::spectra::{Factors, Spectra};
use crate::position::Position;
use crate::still::data::Data;
use crate::still::setup::Setup;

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

/// A ring that may hold something wanted.
#[derive(Clone, Debug)]
struct Kept {
    ring: usize,
    highest: f32,
    values: Range<usize>,
}

/// One shell's map, with its working memory.
#[derive(Clone, Debug, Default)]
pub(super) struct Map {
    data: Spectra,
    directions: Spectra,
    factors: Factors,
    /// Per ring that is kept and vector of angles, the four quadrants.
    values: Vec<[Singles; 4]>,
    kept: Vec<Kept>,
    /// Per band of the current ring, one over the variance of the correlation.
    weights: Vec<f32>,
}

impl Map {
    pub(super) fn compute(&mut self, setup: &Setup, shell: &Shell, data: &Data, wanted: Wanted) {
        let vectors = shell.harmonic_vectors();
        let bands = 2 * shell.rings.iter().map(|ring| ring.pairs.len()).max().unwrap_or(0);
        self.weights.clear();
        self.weights.resize(bands, 1.0);
        self.factors.reshape(bands, vectors);
        self.kept.clear();
        vectorised!(setup.cpu, simd => {
            self.data.load(simd, setup, vectors, -1.0, |vector| data.weighted().0[vector].as_chunks().0);
            if let Some(whitening) = &data.whitening {
                self.directions.load(simd, setup, vectors, 1.0, |vector| whitening.directions(vector));
            }
            self.compute_rings(simd, shell, data.whitening.is_some(), wanted);
        });
    }

    #[inline(always)]
    fn compute_rings<S: Simd>(&mut self, simd: S, shell: &Shell, is_whitened: bool, wanted: Wanted) {
        let bands = self.weights.len();
        let mut floor = wanted.floor as f32;
        for (index, ring) in shell.rings.iter().enumerate() {
            let pairs = &shell.pairs[ring.pairs.clone()];
            if is_whitened {
                self.directions.combine(simd, shell, ring, &mut self.factors);
                self.weigh_bands(simd, pairs);
            }
            self.data.combine(simd, shell, ring, &mut self.factors);
            let is_needed = wanted.radii.iter().any(|radii| radii.contains(&ring.radius));
            if !is_needed && floor > CEILING_OF_NOISE * bands as f32 && self.ceiling(simd, pairs) < floor {
                continue;
            }
            let start = self.kept.last().map_or(0, |kept| kept.values.end);
            let values = start..start + shell.angles[ring.angles].vectors;
            let highest = self.correlate(simd, shell, ring, values.clone());
            if is_needed || highest >= floor {
                self.kept.push(Kept { ring: index, highest, values });
                floor = floor.max((wanted.share * f64::from(highest)) as f32);
            }
        }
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
            let [first, second] = self.factors.of(band, pairs[band / 2]);
            let mut amplitudes = f32x16::splat(simd, 0.0);
            for (first, second) in first.iter().zip(second) {
                amplitudes += first.get(simd).fma(first.get(simd), second.get(simd) * second.get(simd)).sqrt();
            }
            ceiling += weight * amplitudes.reduce_sum().powi(2);
        }
        1.001 * ceiling
    }

    /// Writes the values of a ring. Returns the highest.
    #[inline(always)]
    fn correlate<S: Simd>(&mut self, simd: S, shell: &Shell, ring: &Ring, values: Range<usize>) -> f32 {
        self.values.resize(self.values.len().max(values.end), [Singles::ZERO; 4]);
        let zero = f32x16::splat(simd, 0.0);
        let angles = &shell.angles[ring.angles];
        let quadrants = &mut self.values[values];
        let mut highest = zero;
        let pairs = shell.pairs[ring.pairs.clone()].iter().zip(self.weights.as_chunks::<2>().0);
        // All bands use a piece of the table while it is in the nearest cache.
        for (vector, quadrants) in quadrants.iter_mut().enumerate() {
            let table = &angles.table[vector * angles.harmonics..];
            *quadrants = [Singles::ZERO; 4];
            for (index, (&harmonics, weights)) in pairs.clone().enumerate() {
                let sums = angular_sums(simd, &table[..harmonics], self.factors.of_pair(index));
                // ψ and π − ψ differ in the sign of the cosines; half a turn changes the whole sign.
                for (quadrant, correlations) in
                    [(0, [sums[0] + sums[1], sums[2] + sums[3]]), (1, [sums[0] - sums[1], sums[2] - sums[3]])]
                {
                    let mut near = quadrants[quadrant].get(simd);
                    let mut far = quadrants[quadrant + 2].get(simd);
                    for k in 0..2 {
                        let above = correlations[k].max(zero);
                        let weighted = correlations[k] * weights[k];
                        near = above.fma(weighted, near);
                        far = (correlations[k] - above).fma(weighted, far);
                    }
                    quadrants[quadrant].set(near);
                    quadrants[quadrant + 2].set(far);
                }
            }
            for value in quadrants {
                highest = highest.max(value.get(simd));
            }
        }
        highest.reduce_max()
    }

    /// The highest value, if that is wanted.
    pub(super) fn highest(&self) -> f64 {
        self.kept.iter().fold(0.0, |most: f32, kept| most.max(kept.highest)).into()
    }

    /// Appends every wanted point of at least `floor` on the rings within `radii`.
    pub(super) fn collect(&self, shell: &Shell, floor: f64, radii: Range<f64>, points: &mut Vec<Peak>) {
        let floor = floor as f32;
        for kept in &self.kept {
            let ring = &shell.rings[kept.ring];
            if kept.highest < floor || !radii.contains(&ring.radius) {
                continue;
            }
            let angles = &shell.angles[ring.angles];
            for (index, vector) in self.values[kept.values.clone()]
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

/// The sine and cosine series of two bands, at one vector of angles.
#[inline(always)]
fn angular_sums<S: Simd>(simd: S, table: &[[Singles; 2]], [a, b, c, d]: [&[f32]; 4]) -> [f32x16<S>; 4] {
    let count = table.len();
    let mut sums = [f32x16::splat(simd, 0.0); 4];
    // Cut to one length, the rows need no checks in the loop.
    let a = &a[..count];
    let b = &b[..count];
    let c = &c[..count];
    let d = &d[..count];
    for n in 0..count {
        for (k, factor) in [a[n], b[n], c[n], d[n]].into_iter().enumerate() {
            sums[k] = table[n][k % 2].get(simd).fma(factor, sums[k]);
        }
    }
    sums
}

#[cfg(test)]
mod tests {
    use lifesurvey_numerics::random::Stream;
    use lifesurvey_schemas::{Planet, Recording, Settings, Star};
    use lifesurvey_simulate::{Exposure, Simulator};

    use super::*;
    use crate::optics::Optics;
    use crate::still::Workspace;

    #[test]
    fn leaving_rings_out_changes_nothing_that_is_wanted() {
        for assignment in ["seed=0", "extraction.search=full", "observation.instrumental_noise=true"] {
            let mut settings = Settings::default();
            settings.assign(assignment).unwrap();
            let mut simulator = Simulator::new(&settings).unwrap();
            let optics = Optics::new(&settings.extraction_assumptions().unwrap()).unwrap();
            let mut extractor = Workspace::of(optics, simulator.array().rectangle().unwrap());
            let target = simulator.target(&Star::SUN_AT_10_PC);
            let mut recording = Recording::default();
            let mut map = Map::default();
            let mut left_out = 0;
            for case in 0..24u32 {
                let planet = |separation_arcsec: f64| Planet {
                    radius_earth: 0.3 * f64::from(1 + case % 12),
                    temperature_k: 400.0,
                    separation_arcsec,
                    semi_major_axis_au: 1.0,
                    position_angle_rad: 100.0 * separation_arcsec,
                };
                let sources = [0.01 + 0.007 * f64::from(case), 0.11].map(|at| simulator.source(&target, &planet(at)));
                let exposure = Exposure { target: &target, zodi_level: 3.0, sources: &sources, time_s: 2e5 };
                simulator
                    .record(&exposure.into(), |purpose| Stream::new(case.into(), purpose, 0, 0), &mut recording)
                    .unwrap();
                extractor.load(&recording);
                let shell = extractor.searcher.shells.get(&extractor.setup, 0);
                let radii = [0.1..0.2, 0.9..1.0];
                let [all, some] = [Wanted::ALL, Wanted { floor: 19.0, share: 0.6, radii: &radii }].map(|wanted| {
                    let mut points = Vec::new();
                    map.compute(&extractor.setup, shell, &extractor.data, wanted);
                    map.collect(shell, f64::max(19.0, 0.6 * map.highest()), 0.0..f64::INFINITY, &mut points);
                    radii.iter().for_each(|radii| map.collect(shell, 0.0, radii.clone(), &mut points));
                    points.iter().map(|point| (point.position, point.value)).collect::<Vec<_>>()
                });
                assert!(all == some, "{assignment}, case {case}");
                left_out += shell.rings.len() - map.kept.len();
            }
            assert!(left_out > 0);
        }
    }
}
