//! The weight of every row at every level of error, with its size and its temperature integrated out.
//!
//! The rows of a group share one covariance at each level. Those covariances are factored together, with a level in
//! each lane of a vector. The rows are then whitened sixteen at a time, in single precision.

use std::f32::consts::LOG2_E;

use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::singles::{all, exp2};
use lifesurvey_numerics::vectorised;

use super::channels::Data;
use super::errors::{LEVELS, Level};
use super::linear::Linear;
use super::slices::{Group, Slice};
use crate::cloud::{Model, Shape, resampled};

/// Rows that are this many e-folds less likely than the best are never drawn.
const NEGLIGIBLE: f64 = 12.0;

/// Once a level is this many e-folds less likely than a lower one, the higher ones are left out.
const PAST_THE_BEST: f64 = 2.0;

/// Sixteen rows at one level.
struct Batch<'a> {
    rows: &'a [usize],
    error: f64,
    /// The logarithm of the factor that their weights share.
    ln_scale: f64,
    weights: [f32; SINGLE_LANES],
    /// Each row's best size and temperature, as logarithms that are added to `origin`.
    origin: [f64; 2],
    growths: Singles,
    warmings: Singles,
    /// The error of the size; the temperature's slope in the size; and its error at a given size. All in logarithms.
    size_error: f64,
    warming_per_growth: f64,
    warming_error: f64,
}

/// The rows that have been weighed for one spectrum.
pub(super) struct Weights<'a> {
    cpu: Cpu,
    /// How many times sixteen rows of each group are weighed, at most.
    batches_per_group: usize,
    batches: Vec<Batch<'a>>,
    /// Working memory: a lower triangle, row by row, with a level in each lane. It becomes the root of the
    /// covariance, with the reciprocals on its diagonal.
    root: Vec<Lanes>,
}

/// A property of each level, in its lane. Spare lanes repeat the last.
fn per_level(property: impl Fn(&Level) -> f64) -> Lanes {
    Lanes(std::array::from_fn(|lane| property(&LEVELS[lane.min(LEVELS.len() - 1)])))
}

/// Where a row of a lower triangle starts.
fn start_of(row: usize) -> usize {
    row * (row + 1) / 2
}

impl<'a> Weights<'a> {
    pub(super) fn new(cpu: Cpu, data: &Data, rows_per_group: usize) -> Self {
        let root = vec![Lanes::ZERO; start_of(data.values.len())];
        Self { cpu, batches_per_group: rows_per_group.div_ceil(SINGLE_LANES).max(1), batches: Vec::new(), root }
    }

    /// Weighs the rows of a slice, and returns the logarithm of their sum.
    pub(super) fn add(&mut self, data: &Data, slice: &'a Slice, linear: &Linear) -> f64 {
        let first = self.batches.len();
        for group in &slice.groups {
            vectorised!(self.cpu, simd => self.factor(simd, data, linear, &group.moments.covariance));
            let residuals = linear.residuals(data, slice, &group.moments.mean);
            let whitened =
                vectorised!(self.cpu, simd => self.whiten(simd, [&linear.fluxes, &linear.slopes, &residuals]));
            let mut ln_best = f64::NEG_INFINITY;
            for lane in 0..LEVELS.len() {
                let start = self.batches.len();
                let level = AtLevel::new(lane, &self.root, &whitened, linear, data.variance);
                self.add_rows(data, group, &level, [linear.ln_size, slice.ln_temperature]);
                let ln_weight = ln_greatest(&self.batches[start..]);
                if ln_weight < ln_best - PAST_THE_BEST {
                    break;
                }
                ln_best = ln_best.max(ln_weight);
            }
        }
        let batches = &self.batches[first..];
        let ln_greatest = ln_greatest(batches);
        let weight =
            |batch: &Batch| libm::exp(batch.ln_scale - ln_greatest) * f64::from(batch.weights.iter().sum::<f32>());
        // A batch whose numbers have overflowed is far from the data, and gets no weight.
        ln_greatest + libm::log(batches.iter().map(|batch| weight(batch).max(0.0)).sum())
    }

    /// Fills `root` for a group whose shapes have this covariance, by Cholesky's method.
    #[inline(always)]
    fn factor<S: Simd>(&mut self, simd: S, data: &Data, linear: &Linear, covariance: &[f64]) {
        let blends = per_level(|level| level.blend * level.blend).get(simd);
        let errors = per_level(|level| level.error * level.error).get(simd);
        let bends = per_level(|level| level.bend * level.bend).get(simd);
        let (count, all_channels) = (data.places.len(), covariance.len().isqrt());
        for row in 0..count {
            for column in 0..=row {
                let of_group = covariance[data.places[row] * all_channels + data.places[column]];
                let [of_bands, of_bend] = data.errors[row * count + column];
                let scatter = blends.fma(of_group, errors.fma(of_bands, bends.fma(of_bend, data.variance)));
                let entry = scatter.fma(linear.slopes[row] * linear.slopes[column], data.noise[row * count + column]);
                self.root[start_of(row) + column].set(entry);
            }
        }
        // Column by column, because the entries of a column do not wait for each other.
        for column in 0..count {
            let (above, below) = self.root.split_at_mut(start_of(column + 1));
            let (own, diagonal) = above[start_of(column)..].split_at_mut(column);
            let pivot = diagonal[0].get(simd) - dot(simd, own, own);
            let reciprocal = reciprocal_or_zero(positive(pivot).sqrt());
            diagonal[0].set(reciprocal);
            for row in column + 1..count {
                let (earlier, entry) = below[start_of(row) - start_of(column + 1)..].split_at_mut(column);
                entry[0].set((entry[0].get(simd) - dot(simd, earlier, own)) * reciprocal);
            }
        }
    }

    /// Some vectors times the inverse of each level's root.
    #[inline(always)]
    fn whiten<S: Simd>(&self, simd: S, vectors: [&[f64]; 3]) -> [Vec<Lanes>; 3] {
        let mut whitened = vectors.map(|values| vec![Lanes::ZERO; values.len()]);
        for row in 0..vectors[0].len() {
            let entries = &self.root[start_of(row)..start_of(row + 1)];
            for (whitened, values) in whitened.iter_mut().zip(vectors) {
                let rest = splat(simd, values[row]) - dot(simd, &entries[..row], whitened);
                whitened[row].set(rest * entries[row].get(simd));
            }
        }
        whitened
    }

    fn add_rows(&mut self, data: &Data, group: &'a Group, level: &AtLevel, origin: [f64; 2]) {
        // Where not all are weighed, each level takes other rows.
        let all_batches = group.deviations.len();
        let used = self.batches_per_group.min(all_batches);
        let batches = (level.lane * used..).take(used).map(|batch| batch % all_batches);
        let members = |batch: usize| batch * SINGLE_LANES..group.rows.len().min((batch + 1) * SINGLE_LANES);
        let total: f64 = batches.clone().flat_map(|batch| &group.weights[members(batch)]).sum();
        let ln_scale = level.ln_scale + libm::log(group.share);
        let mut work = vec![Singles::ZERO; data.places.len()];
        for batch in batches {
            let (rows, priors, deviations) =
                (&group.rows[members(batch)], &group.weights[members(batch)], &group.deviations[batch]);
            let [misfits, growths, warmings] =
                vectorised!(self.cpu, simd => level.fit(simd, &data.places, deviations, &mut work));
            let least = misfits.0[..rows.len()].iter().copied().fold(f32::INFINITY, f32::min);
            let mut likelihoods = Singles::ZERO;
            vectorised!(self.cpu, simd => likelihoods.set(exp2(((misfits.get(simd) - least) * (-0.5 * LOG2_E)).min(0.0))));
            self.batches.push(Batch {
                rows,
                error: level.error,
                ln_scale: ln_scale - 0.5 * f64::from(least),
                weights: std::array::from_fn(|lane| {
                    priors.get(lane).map_or(0.0, |prior| likelihoods.0[lane] * (prior / total) as f32)
                }),
                origin,
                growths,
                warmings,
                size_error: level.size_error,
                warming_per_growth: level.warming_per_growth,
                warming_error: level.warming_error,
            });
        }
    }

    /// One model for each pair of `normals`, at equal steps through the weights from `start` of a step on.
    pub(super) fn draw(&self, start: f64, normals: &[[f64; 2]]) -> Vec<Model> {
        let mut models = Vec::with_capacity(normals.len());
        let ln_greatest = ln_greatest(&self.batches);
        let batches: Vec<&Batch> =
            self.batches.iter().filter(|batch| batch.ln_scale > ln_greatest - NEGLIGIBLE).collect();
        let mut weights = Vec::with_capacity(SINGLE_LANES * batches.len());
        for batch in &batches {
            let scale = libm::exp(batch.ln_scale - ln_greatest);
            weights.extend(batch.weights.map(|weight| (scale * f64::from(weight)).max(0.0)));
        }
        let chosen = resampled(&weights, normals.len(), start);
        for (index, [of_size, of_temperature]) in chosen.into_iter().zip(normals) {
            let (batch, lane) = (batches[index / SINGLE_LANES], index % SINGLE_LANES);
            let growth = of_size * batch.size_error;
            let warming = growth * batch.warming_per_growth + of_temperature * batch.warming_error;
            models.push(Model {
                solid_angle: libm::exp(batch.origin[0] + f64::from(batch.growths.0[lane]) + growth),
                temperature_k: libm::exp(batch.origin[1] + f64::from(batch.warmings.0[lane]) + warming),
                shape: Shape::Row { row: batch.rows[lane.min(batch.rows.len() - 1)], error: batch.error },
                snr: f64::INFINITY,
            });
        }
        models
    }
}

fn ln_greatest(batches: &[Batch]) -> f64 {
    batches.iter().map(|batch| batch.ln_scale).fold(f64::NEG_INFINITY, f64::max)
}

/// What the rows of a group share at one level.
struct AtLevel {
    lane: usize,
    variance: f64,
    error: f64,
    /// The lower triangle of the root.
    root: Vec<f32>,
    channels: Vec<Channel>,
    /// The logarithm of the level's prior, and of the likelihood's norm with the size integrated out.
    ln_scale: f64,
    size_error: f64,
    warming_per_growth: f64,
    warming_error: f64,
}

/// One channel at one level. All but the first are whitened.
struct Channel {
    /// What a row's deviation from its group does to the flux.
    slope: f32,
    /// The residual of the group's mean.
    residual: f32,
    /// The slope in the size, as a unit vector; and the slope in the temperature.
    of_size: f32,
    of_temperature: f32,
}

impl AtLevel {
    /// `whitened` holds the slopes in the size and in the temperature, and the residuals of the group's mean.
    fn new(lane: usize, root: &[Lanes], whitened: &[Vec<Lanes>; 3], linear: &Linear, variance: f64) -> Self {
        let Level { blend, error, prior, .. } = LEVELS[lane];
        let product =
            |a: usize, b: usize| whitened[a].iter().zip(&whitened[b]).map(|(a, b)| a.0[lane] * b.0[lane]).sum::<f64>();
        let size_error = 1.0 / product(0, 0).sqrt();
        // Drawn towards their mean by this factor, the rows with their scatter keep the group's covariance.
        let shrinking = (1.0 - blend * blend).sqrt();
        let mut channels = Vec::with_capacity(linear.slopes.len());
        // The determinant is kept as a product and a logarithm, so that it can neither overflow nor cost a logarithm per channel.
        let (mut factor, mut ln_scale) = (prior * size_error, 0.0);
        for (channel, slope) in linear.slopes.iter().enumerate() {
            let [of_size, of_temperature, residual] = whitened.each_ref().map(|values| values[channel].0[lane]);
            let [slope, residual, of_size, of_temperature] =
                [slope * shrinking, residual, of_size * size_error, of_temperature].map(|value| value as f32);
            channels.push(Channel { slope, residual, of_size, of_temperature });
            factor *= root[start_of(channel + 1) - 1].0[lane];
            if factor < 1e-200 {
                ln_scale += libm::log(std::mem::replace(&mut factor, 1.0));
            }
        }
        Self {
            lane,
            variance,
            error,
            root: root.iter().map(|entry| entry.0[lane] as f32).collect(),
            channels,
            ln_scale: ln_scale + libm::log(factor),
            size_error,
            warming_per_growth: -variance * product(0, 1),
            warming_error: (variance - variance * variance * product(1, 1)).max(0.0).sqrt(),
        }
    }

    /// Of sixteen rows: the χ², and the logarithms of the best size and temperature less those of the linear model.
    #[inline(always)]
    fn fit<S: Simd>(&self, simd: S, places: &[usize], deviations: &[Singles], work: &mut [Singles]) -> [Singles; 3] {
        let [mut square, mut along_size, mut along_temperature] = [all(simd, 0.0); 3];
        for (row, channel) in self.channels.iter().enumerate() {
            let entries = &self.root[start_of(row)..start_of(row + 1)];
            // Two sums, so that neither waits for its own last term.
            let mut sums = [deviations[places[row]].get(simd) * channel.slope, all(simd, 0.0)];
            let (pairs, last) = entries[..row].as_chunks::<2>();
            for (entries, earlier) in pairs.iter().zip(work.as_chunks::<2>().0) {
                sums = [earlier[0].get(simd).fma(-entries[0], sums[0]), earlier[1].get(simd).fma(-entries[1], sums[1])];
            }
            if let [entry] = last {
                sums[1] = work[row - 1].get(simd).fma(-entry, sums[1]);
            }
            let whitened = (sums[0] + sums[1]) * entries[row];
            work[row].set(whitened);
            let residual = all(simd, channel.residual) - whitened;
            square = residual.fma(residual, square);
            along_size = residual.fma(channel.of_size, along_size);
            along_temperature = residual.fma(channel.of_temperature, along_temperature);
        }
        let growth = along_size * self.size_error as f32;
        let mut results = [Singles::ZERO; 3];
        results[0].set(square - along_size * along_size);
        results[1].set(growth);
        results[2].set(growth.fma(self.warming_per_growth as f32, along_temperature * self.variance as f32));
        results
    }
}
