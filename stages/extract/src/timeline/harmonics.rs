//! The harmonics of the rotation in one segment of a residual, row by row.

use std::ops::Range;

use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::vectorised;

use super::data::Data;
use super::query::Query;
use super::setup::{LEVELS, Setup};
use super::thinning::Series;

/// Rows that are worked on together, so that each load feeds several sums.
const GROUP: usize = 4;

/// Working memory.
#[derive(Clone, Debug, Default)]
pub(super) struct Harmonics {
    /// Per level of thinning and row, the residual times its weight; empty until a query needs it.
    series: [Vec<Singles>; LEVELS + 1],
    /// Row by row, the folds of one segment added up.
    folded: Vec<f32>,
    /// The rows that the query uses, per vector of harmonics, filled up to whole groups.
    used: Vec<Vec<usize>>,
    /// Of the latest segment: per vector of harmonics and row, times the query's filter.
    pub(super) values: Vec<[Singles; 2]>,
}

impl Harmonics {
    /// To be called when the residual has changed.
    pub(super) fn forget(&mut self) {
        self.series.iter_mut().for_each(Vec::clear);
    }

    /// Prepares for the segments of a query.
    pub(super) fn begin(&mut self, setup: &Setup, data: &Data, query: &Query, residual: &Series) {
        if self.series[query.level].is_empty() {
            self.weigh(setup, data, query.level, residual.values(setup, data, query.level));
        }
        self.used.clear();
        for vector in 0..query.zone.harmonics.div_ceil(SINGLE_LANES) {
            let is_used = |row: &usize| query.filter[*row] != 0.0 && query.zone.reach[*row] > vector;
            let mut rows: Vec<usize> = (0..data.rows).filter(is_used).collect();
            rows.resize(rows.len().next_multiple_of(GROUP), rows.last().copied().unwrap_or(0));
            self.used.push(rows);
        }
        self.values.clear();
        self.values.resize(self.used.len() * data.rows, [Singles::ZERO; 2]);
    }

    fn weigh(&mut self, setup: &Setup, data: &Data, level: usize, residual: &[Singles]) {
        let steps = data.level(level);
        let series = &mut self.series[level];
        let mut rows = vec![Singles::ZERO; data.rows];
        series.resize(residual.len(), Singles::ZERO);
        vectorised!(setup.cpu, simd => for (batch, mut left) in residual.chunks(data.rows).enumerate() {
            if !data.whitening.is_none() {
                rows.copy_from_slice(left);
                data.whitening.apply_transposed(simd, &mut rows);
                left = &rows;
            }
            for (row, (left, scale)) in left.iter().zip(&steps.scales[batch * data.rows..]).enumerate() {
                series[row * steps.batches.len() + batch].set(left.get(simd) * scale.get(simd));
            }
        });
    }

    /// Adds up the folds of a segment that is longer than one, with alternating signs.
    #[inline(always)]
    fn fold(&mut self, fold: usize, data: &Data, level: usize, steps: Range<usize>) {
        let stride = data.level(level).batches.len() * SINGLE_LANES;
        self.folded.resize(data.rows * fold, 0.0);
        for &row in &self.used[0] {
            let folded = &mut self.folded[row * fold..][..fold];
            folded.fill(0.0);
            let mut sign = 1.0;
            for piece in flat_singles(&self.series[level])[row * stride..][steps.clone()].chunks(fold) {
                folded.iter_mut().zip(piece).for_each(|(sum, value)| *sum += sign * value);
                sign = -sign;
            }
        }
    }

    /// Makes those of one segment.
    #[inline(always)]
    pub(super) fn transform<S: Simd>(&mut self, simd: S, setup: &Setup, data: &Data, query: &Query, segment: usize) {
        let level = query.level;
        let steps = query.segment(segment);
        let steps = steps.start.div_ceil(1 << level)..steps.end.div_ceil(1 << level);
        let fold = setup.fold >> level;
        let length = steps.len().min(fold);
        // The steps start at `first` within the fold. Those that wrap around its end have the other sign.
        let first = steps.start % fold;
        let wrap = (fold - first).min(length);
        let sign = if (steps.start / fold).is_multiple_of(2) { 1.0 } else { -1.0 };
        let (series, stride) = if steps.len() > fold {
            self.fold(fold, data, level, steps);
            (&self.folded[..], fold)
        } else {
            (&flat_singles(&self.series[level])[steps.start..], data.level(level).batches.len() * SINGLE_LANES)
        };
        let vectors = self.values.chunks_mut(data.rows).zip(setup.phasors[level].chunks(fold));
        for ((values, phasors), used) in vectors.zip(&self.used) {
            for group in used.as_chunks::<GROUP>().0 {
                for part in Singles::registers(simd) {
                    let mut sums = [[S::f32s::splat(simd, 0.0); 2]; GROUP];
                    for (start, phasors) in [(0, &phasors[first..][..wrap]), (wrap, &phasors[..length - wrap])] {
                        let mut rows = [series; GROUP];
                        for (piece, row) in rows.iter_mut().zip(group) {
                            *piece = &series[row * stride + start..][..phasors.len()];
                        }
                        for (step, [cos, sin]) in phasors.iter().enumerate() {
                            for (sum, row) in sums.iter_mut().zip(rows) {
                                sum[0] = register_fma(simd, cos.register(simd, part), row[step], sum[0]);
                                sum[1] = register_fma(simd, sin.register(simd, part), row[step], sum[1]);
                            }
                        }
                        for sum in &mut sums {
                            *sum = [-sum[0], -sum[1]];
                        }
                    }
                    for (&row, sum) in group.iter().zip(sums) {
                        values[row][0].set_register(simd, part, sum[0] * (sign * query.filter[row]));
                        values[row][1].set_register(simd, part, sum[1] * (sign * query.filter[row]));
                    }
                }
            }
        }
    }

    /// By how many standard deviations the harmonics that only this zone's sources reach have too much power.
    pub(super) fn evidence(&mut self, setup: &Setup, data: &Data, query: &Query, residual: &Series) -> f64 {
        /// Starting a little inside catches a source just past the zone's inner edge. Tuned.
        const START: f64 = 0.85;
        let index = |radius: f64, row: usize| {
            let harmonic = setup
                .highest_harmonic(radius * setup.x_per_radius[row / data.kernels])
                .min(0.5 * setup.steps_per_turn as f64);
            ((0.5 * harmonic) as usize / setup.symmetry)
                .min(query.zone.harmonics)
                .min(query.zone.reach[row] * SINGLE_LANES)
        };
        let [mut excess, mut variance] = [0.0; 2];
        self.begin(setup, data, query, residual);
        for segment in 0..query.division.segments {
            vectorised!(setup.cpu, simd => self.transform(simd, setup, data, query, segment));
            let segment = query.segment(segment);
            for row in 0..data.rows {
                let expected = segment.len() as f64 * data.weights[row] * f64::from(query.filter[row]).powi(2);
                for harmonic in index(START * query.zone.inner, row)..index(query.zone.outer, row) {
                    let [real, imaginary] = self.values[harmonic / SINGLE_LANES * data.rows + row]
                        .each_ref()
                        .map(|part| part.0[harmonic % SINGLE_LANES]);
                    excess += f64::from(real * real + imaginary * imaginary) - expected;
                    // In less than a fold, neighbouring harmonics share their noise.
                    variance += expected * expected * (setup.fold as f64 / segment.len().max(1) as f64).max(1.0);
                }
            }
        }
        excess / f64::sqrt(variance).max(1e-300)
    }
}
