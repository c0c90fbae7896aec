//! The map kernel: `Σ_bands max(0, correlation)²` on rings, in single precision.

use std::f64::consts::{PI, TAU};

use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::vectorised;

use super::grid::{Band, Ring, Shell};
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

/// Two numbers per bin and harmonic, with the harmonics in the lanes.
#[derive(Clone, Debug, Default)]
struct Spectra {
    stride: usize,
    parts: [Vec<Singles>; 2],
}

impl Spectra {
    /// Fills in `vectors` vectors of harmonics per bin from the sampled ones, repeated as they alias.
    fn load<'a>(
        &mut self,
        setup: &Setup,
        vectors: usize,
        mirrored_sign: f32,
        sampled: impl Fn(usize) -> &'a [[Lanes; 2]],
    ) {
        self.stride = vectors;
        self.parts.iter_mut().for_each(|part| part.resize(setup.bins.vectors() * LANES * vectors, Singles::ZERO));
        let (length, [first, second]) = (vectors * SINGLE_LANES, &mut self.parts);
        let blocks = flat_singles_mut(first)
            .chunks_exact_mut(LANES * length)
            .zip(flat_singles_mut(second).chunks_exact_mut(LANES * length));
        for (vector, (first, second)) in blocks.enumerate() {
            let rows = sampled(vector);
            for (lane, (first, second)) in
                first.chunks_exact_mut(length).zip(second.chunks_exact_mut(length)).enumerate()
            {
                for ((first, second), row) in first.iter_mut().zip(second.iter_mut()).zip(rows) {
                    (*first, *second) = (row[0].0[lane % LANES] as f32, row[1].0[lane % LANES] as f32);
                }
                for index in rows.len()..length {
                    let (alias, sign) = setup.transform.alias(index);
                    (first[index], second[index]) =
                        (first[alias], second[alias] * if sign < 0.0 { mirrored_sign } else { 1.0 });
                }
            }
        }
    }

    /// Sums a band's bins, each times its template, into `sums`.
    #[inline(always)]
    fn combine<S: Simd>(&self, simd: S, ring: &Ring, band: &Band, sums: &mut [Vec<Singles>; 2], harmonics: usize) {
        let count = harmonics.div_ceil(SINGLE_LANES);
        for sums in sums.iter_mut().filter(|sums| sums.len() < count) {
            sums.resize(count, Singles::ZERO);
        }
        let [first_sums, second_sums] = sums;
        for (index, (first_sum, second_sum)) in first_sums[..count].iter_mut().zip(second_sums).enumerate() {
            let (mut first, mut second) = (f32x16::splat(simd, 0.0), f32x16::splat(simd, 0.0));
            for (bin, place) in band.bins.iter().filter(|(_, place)| index < place.len()) {
                let template = ring.templates[place.start + index].get(simd);
                first = template.fma(self.parts[0][bin * self.stride + index].get(simd), first);
                second = template.fma(self.parts[1][bin * self.stride + index].get(simd), second);
            }
            first_sum.set(first);
            second_sum.set(second);
        }
    }
}

/// One shell's map, with its working memory.
#[derive(Clone, Debug, Default)]
pub(super) struct Map {
    data: Spectra,
    directions: Spectra,
    sums: [[Vec<Singles>; 2]; 2],
    /// Per ring and vector of angles, the four quadrants.
    values: Vec<[Singles; 4]>,
    /// Per ring, its highest value.
    highest: Vec<f32>,
    /// Per ring and band, one over the variance of the correlation.
    weights: Vec<f32>,
}

impl Map {
    pub(super) fn compute(&mut self, setup: &Setup, shell: &Shell, data: &Data) {
        let vectors =
            shell.angles.iter().map(|angles| angles.harmonics).max().unwrap_or(0).div_ceil(SINGLE_LANES).max(1);
        self.data.load(setup, vectors, -1.0, |vector| data.weighted().0[vector].as_chunks().0);
        self.weights.clear();
        if let Some(whitening) = &data.whitening {
            self.directions.load(setup, vectors, 1.0, |vector| whitening.directions(vector));
            vectorised!(setup.cpu, simd => self.weigh_bands(simd, shell));
        }
        self.weights.resize(shell.rings.iter().map(|ring| ring.bands.len()).sum(), 1.0);
        self.values.resize(shell.rings.iter().map(|ring| shell.angles[ring.angles].vectors).sum(), [Singles::ZERO; 4]);
        self.highest.resize(shell.rings.len(), 0.0);
        vectorised!(setup.cpu, simd => self.correlate(simd, shell));
    }

    /// Whitening takes from each band's norm what lies along the instrumental directions.
    #[inline(always)]
    fn weigh_bands<S: Simd>(&mut self, simd: S, shell: &Shell) {
        for (ring, band) in shell.rings.iter().flat_map(|ring| ring.bands.iter().map(move |band| (ring, band))) {
            self.directions.combine(simd, ring, band, &mut self.sums[0], band.harmonics);
            let mut squares = f32x16::splat(simd, 0.0);
            for sum in self.sums[0].iter().flat_map(|sums| &sums[..band.harmonics.div_ceil(SINGLE_LANES)]) {
                squares = sum.get(simd).fma(sum.get(simd), squares);
            }
            self.weights.push(1.0 / (1.0 - squares.to_array().iter().sum::<f32>()).max(1e-3));
        }
    }

    #[inline(always)]
    fn correlate<S: Simd>(&mut self, simd: S, shell: &Shell) {
        let zero = f32x16::splat(simd, 0.0);
        let (mut values, mut weights) = (&mut self.values[..], self.weights.as_chunks::<2>().0.iter());
        for (ring, ring_highest) in shell.rings.iter().zip(&mut self.highest) {
            let angles = &shell.angles[ring.angles];
            let quadrants;
            (quadrants, values) = values.split_at_mut(angles.vectors);
            quadrants.fill([Singles::ZERO; 4]);
            for (pair, weights) in ring.bands.as_chunks::<2>().0.iter().zip(&mut weights) {
                let harmonics = pair[0].harmonics.max(pair[1].harmonics);
                for (band, sums) in pair.iter().zip(&mut self.sums) {
                    self.data.combine(simd, ring, band, sums, harmonics);
                }
                let [[a, b], [c, d]] = &self.sums;
                let factors = [a, b, c, d].map(|sums| &flat_singles(sums)[..harmonics]);
                for (table, quadrants) in angles.table.chunks_exact(angles.harmonics.max(1)).zip(quadrants.iter_mut()) {
                    let mut sums = [zero; 4];
                    for (index, entry) in table[..harmonics].iter().enumerate() {
                        for k in 0..4 {
                            sums[k] = entry[k % 2].get(simd).fma(factors[k][index], sums[k]);
                        }
                    }
                    // ψ and π − ψ differ in the sign of the cosines; half a turn changes the whole sign.
                    for (quadrant, [plus, minus]) in
                        [(0, [sums[0] + sums[1], sums[2] + sums[3]]), (1, [sums[0] - sums[1], sums[2] - sums[3]])]
                    {
                        let (mut near, mut far) = (quadrants[quadrant].get(simd), quadrants[quadrant + 2].get(simd));
                        for (correlation, weight) in [(plus, weights[0]), (minus, weights[1])] {
                            let (above, weighted) = (correlation.max(zero), correlation * weight);
                            near = above.fma(weighted, near);
                            far = (correlation - above).fma(weighted, far);
                        }
                        quadrants[quadrant].set(near);
                        quadrants[quadrant + 2].set(far);
                    }
                }
            }
            let mut highest = zero;
            for value in quadrants.as_flattened() {
                highest = highest.max(value.get(simd));
            }
            *ring_highest = highest.reduce_max();
        }
    }

    pub(super) fn highest(&self) -> f64 {
        self.highest.iter().fold(0.0, |a: f32, b| a.max(*b)).into()
    }

    /// Appends every point of at least `floor` on the rings within `radii`.
    pub(super) fn collect(&self, shell: &Shell, floor: f64, radii: std::ops::Range<f64>, points: &mut Vec<Peak>) {
        let (mut values, floor) = (&self.values[..], floor as f32);
        for (ring, &highest) in shell.rings.iter().zip(&self.highest) {
            let angles = &shell.angles[ring.angles];
            let quadrants;
            (quadrants, values) = values.split_at(angles.vectors);
            if highest < floor || !radii.contains(&ring.radius) {
                continue;
            }
            for (index, vector) in quadrants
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

impl Shell {
    /// The floating-point operations of the angular sums of one map.
    pub(super) fn operations(&self) -> usize {
        let ring = |ring: &Ring| {
            ring.bands.chunks(2).map(|pair| pair[0].harmonics.max(pair[1].harmonics)).sum::<usize>()
                * self.angles[ring.angles].vectors
        };
        8 * SINGLE_LANES * self.rings.iter().map(ring).sum::<usize>()
    }
}
