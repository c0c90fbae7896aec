//! A source's spectrum with a free flux in every bin, and whether a black body will do for it.

use std::ops::Range;

use lifesurvey_numerics::cholesky::{Cholesky, inner};
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::singles::sum;
use lifesurvey_numerics::vectorised;

use super::fit::Fitter;
use super::source::{Fitted, black_body};
use crate::estimates::TEMPERATURE_RANGE;
use crate::measurement::Measurement;

impl Fitter<'_> {
    /// Measures a source over `span`, from a residual that it has been taken out of.
    pub(super) fn measure(&mut self, source: &Fitted, residual: &[Singles], span: Range<usize>) -> Measurement {
        let Self { setup, data, .. } = *self;
        let rows = data.rows;
        let is_white = data.whitening.is_none();
        let mut pulls = vec![Singles::ZERO; rows];
        let mut products = vec![Singles::ZERO; if is_white { rows } else { rows * rows }];
        let mut weighted = vec![Singles::ZERO; rows];
        vectorised!(setup.cpu, simd => self.pass.templates(simd, setup, data, source, span, #[inline(always)] |index, template| {
            let mut left = &residual[index * rows..][..rows];
            if is_white {
                for (product, row) in products.iter_mut().zip(&*template) {
                    product.set(row.get(simd).fma(row.get(simd), product.get(simd)));
                }
            } else {
                weighted.copy_from_slice(left);
                data.whitening.apply_transposed(simd, &mut weighted);
                left = &weighted;
                for (a, b) in (0..rows).flat_map(|a| (a % data.kernels..=a).step_by(data.kernels).map(move |b| (a, b))) {
                    let product = &mut products[a * rows + b];
                    product.set(template[a].get(simd).fma(template[b].get(simd), product.get(simd)));
                }
            }
            for ((pull, row), left) in pulls.iter_mut().zip(&*template).zip(left) {
                pull.set(row.get(simd).fma(left.get(simd), pull.get(simd)));
            }
        }));
        let by_bin = |sums: &[Singles]| {
            sums.chunks(data.kernels).map(|kernels| kernels.iter().map(sum).sum()).collect::<Vec<f64>>()
        };
        let mut flux = by_bin(&pulls);
        let bins = flux.len();
        let mut measurement = Measurement::default();
        if is_white {
            let weights = by_bin(&products);
            flux.iter_mut().zip(&weights).for_each(|(flux, weight)| *flux /= weight.max(1e-300));
            measurement.inverse_errors = weights.into_iter().map(f64::sqrt).collect();
        } else {
            let mut system = Cholesky::default();
            system.reset(bins);
            for (a, b) in (0..rows).flat_map(|a| (0..=a).map(move |b| (a, b))) {
                *system.at(a / data.kernels, b / data.kernels) +=
                    data.precision[a * rows + b] * sum(&products[a * rows + b]);
            }
            system.factor();
            system.solve(&mut flux);
            let mut inverse = vec![0.0; bins * bins];
            inverse.chunks_mut(bins).enumerate().for_each(|(bin, column)| system.inverse_column(bin, column));
            measurement.inverse_errors = inverse
                .iter()
                .step_by(bins + 1)
                .map(|variance| if *variance > 0.0 { 1.0 / variance.sqrt() } else { 0.0 })
                .collect();
            system.load(&inverse);
            system.factor();
            measurement.covariance = Some(system);
        }
        measurement.flux = flux.iter().zip(source.spectrum(setup, data)).map(|(left, taken)| left + taken[0]).collect();
        let mut z = measurement.flux.clone();
        measurement.whiten(&mut z);
        Measurement { z, ..measurement }
    }

    /// The source with the black body that fits a measurement best and all the rest as its excess; and the χ² of that rest.
    pub(super) fn freed(&self, source: &Fitted, measurement: &Measurement) -> (Fitted, f64) {
        const STEPS: usize = 6;
        let mut source = source.clone();
        let mut departure = 0.0;
        for step in 1..=STEPS {
            let spectrum = black_body(self.setup, self.data, source.temperature_k);
            let [shape, slope] = [0, 1].map(|part| {
                let mut values: Vec<f64> = spectrum.iter().map(|parts| parts[part]).collect();
                measurement.whiten(&mut values);
                values
            });
            let norm = inner(&shape, &shape);
            let size = (inner(&shape, &measurement.z) / norm).max(0.1 * source.solid_angle);
            if step == STEPS {
                departure = measurement.z.iter().zip(&shape).map(|(z, shape)| (z - size * shape).powi(2)).sum();
                source.excess =
                    measurement.flux.iter().zip(&spectrum).map(|(flux, parts)| flux / size - parts[0]).collect();
                source.solid_angle = size;
                break;
            }
            let along = inner(&shape, &slope) / norm;
            let across: Vec<f64> = slope.iter().zip(&shape).map(|(slope, shape)| slope - along * shape).collect();
            let warming = inner(&across, &measurement.z) / (size * inner(&across, &across)).max(1e-300);
            source.temperature_k = (source.temperature_k * libm::exp(warming.clamp(-0.3, 0.3)))
                .clamp(TEMPERATURE_RANGE[0], TEMPERATURE_RANGE[1]);
        }
        (source, departure)
    }
}
