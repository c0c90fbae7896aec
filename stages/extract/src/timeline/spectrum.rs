//! A source's spectrum with a free flux in every bin, and whether a black body will do for it.

use std::ops::Range;

use lifesurvey_numerics::cholesky::{Cholesky, inner};
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::singles::sum;
use lifesurvey_numerics::vectorised;

use super::data::Data;
use super::fitter::Fitter;
use super::source::{Fitted, black_body};
use crate::estimates::TEMPERATURE_RANGE;
use crate::measurement::Measurement;

/// A bin with less than this share of the best one's weight says nothing, as in the blue for a planet far out in the
/// field's taper. Its noise would swamp the other bins' fluxes in single precision.
const FAINTEST_WEIGHT: f64 = 1e-8;

/// The sums over the steps that a free spectrum follows from.
struct Sums {
    /// Per row, its template times the residual.
    pulls: Vec<Singles>,
    /// Per row, its template squared; or per pair of rows, their product, if the noise is correlated.
    products: Vec<Singles>,
    /// Working memory: one batch of the residual, times its inverse covariance.
    weighted: Vec<Singles>,
}

impl Sums {
    fn new(data: &Data) -> Self {
        let zeros = vec![Singles::ZERO; data.rows];
        let products = if data.whitening.is_none() { data.rows } else { data.rows * data.rows };
        Self { pulls: zeros.clone(), products: vec![Singles::ZERO; products], weighted: zeros }
    }

    #[inline(always)]
    fn add<S: Simd>(&mut self, simd: S, data: &Data, template: &[Singles], residual: &[Singles]) {
        let mut residual = residual;
        if data.whitening.is_none() {
            for (product, row) in self.products.iter_mut().zip(template) {
                product.set(row.get(simd).fma(row.get(simd), product.get(simd)));
            }
        } else {
            self.weighted.copy_from_slice(residual);
            data.whitening.apply_transposed(simd, &mut self.weighted);
            residual = &self.weighted;
            // Only the rows of one kernel share their noise.
            for a in 0..data.rows {
                for b in (a % data.kernels..=a).step_by(data.kernels) {
                    let product = &mut self.products[a * data.rows + b];
                    product.set(template[a].get(simd).fma(template[b].get(simd), product.get(simd)));
                }
            }
        }
        for ((pull, row), left) in self.pulls.iter_mut().zip(template).zip(residual) {
            pull.set(row.get(simd).fma(left.get(simd), pull.get(simd)));
        }
    }

    /// The flux that is left in the residual, with its errors.
    fn solve(&self, data: &Data) -> Measurement {
        let by_bin = |sums: &[Singles]| -> Vec<f64> {
            sums.chunks(data.kernels).map(|kernels| kernels.iter().map(sum).sum()).collect()
        };
        let mut measurement = Measurement { flux: by_bin(&self.pulls), ..Measurement::default() };
        if data.whitening.is_none() {
            let weights = by_bin(&self.products);
            let faintest = FAINTEST_WEIGHT * weights.iter().copied().fold(0.0, f64::max);
            for (flux, weight) in measurement.flux.iter_mut().zip(weights) {
                let is_seen = weight > faintest;
                *flux = if is_seen { *flux / weight } else { 0.0 };
                measurement.inverse_errors.push(if is_seen { weight.sqrt() } else { 0.0 });
            }
            return measurement;
        }
        let bins = measurement.flux.len();
        let mut system = Cholesky::default();
        system.reset(bins);
        for a in 0..data.rows {
            for b in 0..=a {
                let pair = a * data.rows + b;
                *system.at(a / data.kernels, b / data.kernels) += data.precision[pair] * sum(&self.products[pair]);
            }
        }
        let faintest = FAINTEST_WEIGHT * (0..bins).map(|bin| *system.at(bin, bin)).fold(0.0, f64::max);
        for bin in 0..bins {
            if *system.at(bin, bin) <= faintest {
                (0..bins).for_each(|other| *system.at(bin.max(other), bin.min(other)) = 0.0);
            }
        }
        system.factor();
        system.solve(&mut measurement.flux);
        let covariance = system.inverse();
        for &variance in covariance.iter().step_by(bins + 1) {
            measurement.inverse_errors.push(if variance > 0.0 { 1.0 / variance.sqrt() } else { 0.0 });
        }
        system.load(&covariance);
        system.factor();
        Measurement { covariance: Some(system), ..measurement }
    }
}

impl Fitter<'_> {
    /// Measures a source over `span`, from a residual that it has been taken out of.
    pub(super) fn measure(&mut self, source: &Fitted, residual: &[Singles], span: Range<usize>) -> Measurement {
        let Self { setup, data, .. } = *self;
        let mut sums = Sums::new(data);
        let residual = &residual[span.start * data.rows..];
        let template = self.templates.of(setup, data, source, 0, span);
        vectorised!(setup.cpu, simd => {
            for (template, residual) in template.chunks(data.rows).zip(residual.chunks(data.rows)) {
                sums.add(simd, data, template, residual);
            }
        });
        let mut measurement = sums.solve(data);
        for (left, taken) in measurement.flux.iter_mut().zip(source.fluxes(setup, data)) {
            *left += taken;
        }
        Measurement { z: measurement.whitened(measurement.flux.iter().copied()), ..measurement }
    }

    /// The source with the black body that fits a measurement best and all the rest as its excess; and the χ² of that rest.
    pub(super) fn freed(&self, source: &Fitted, measurement: &Measurement) -> (Fitted, f64) {
        /// The source's own temperature is already close, so these few steps of Gauss and Newton, each at most
        /// this long in the logarithm, need no test of convergence.
        const STEPS: usize = 5;
        const LONGEST_STEP: f64 = 0.3;
        /// The size stays positive, at this share of the source's or more.
        const LEAST_SHARE: f64 = 0.1;

        let best_size =
            |shape: &[f64]| (inner(shape, &measurement.z) / inner(shape, shape)).max(LEAST_SHARE * source.solid_angle);
        let mut temperature_k = source.temperature_k;
        for _ in 0..STEPS {
            let spectrum = black_body(self.setup, self.data, temperature_k);
            let shape = measurement.whitened(spectrum.iter().map(|bin| bin.flux));
            let slope = measurement.whitened(spectrum.iter().map(|bin| bin.slope));
            // The size follows the temperature, so only the part of the slope across the shape counts.
            let along = inner(&shape, &slope) / inner(&shape, &shape);
            let across: Vec<f64> = slope.iter().zip(&shape).map(|(slope, shape)| slope - along * shape).collect();
            let warming = inner(&across, &measurement.z) / (best_size(&shape) * inner(&across, &across)).max(1e-300);
            temperature_k *= libm::exp(warming.clamp(-LONGEST_STEP, LONGEST_STEP));
            temperature_k = temperature_k.clamp(TEMPERATURE_RANGE[0], TEMPERATURE_RANGE[1]);
        }
        let spectrum = black_body(self.setup, self.data, temperature_k);
        let shape = measurement.whitened(spectrum.iter().map(|bin| bin.flux));
        let size = best_size(&shape);
        let departure = measurement.z.iter().zip(&shape).map(|(z, shape)| (z - size * shape).powi(2)).sum();
        let excess = measurement.flux.iter().zip(&spectrum).map(|(flux, bin)| flux / size - bin.flux).collect();
        (Fitted { temperature_k, solid_angle: size, excess, ..source.clone() }, departure)
    }
}
