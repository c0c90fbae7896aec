//! From a fitted model to detections with errors.

use lifesurvey_numerics::cholesky::inner;
use lifesurvey_numerics::simd::*;
use lifesurvey_schemas::units::MICRON;
use lifesurvey_schemas::{Detection, Observation};

use crate::Extractor;
use crate::extractor::arcsec_per_radius;
use crate::wave::wrapped;

/// Inside this many beams the template is nearly one shape times the cube of the separation, so
/// flux and separation trade off. For the default array it is 0.04 × 15 µm/b.
const INNER_BEAMS: f64 = 2.1;
/// Above this relative error of the position, the errors are no longer those of a linear problem.
const LINEAR_LIMIT: f64 = 0.06;

impl Extractor {
    /// Describes each source of the model, which was fitted to the data or `to_residual`.
    pub(crate) fn describe(&mut self, observation: &Observation, statistics: &[f64], to_residual: bool) -> Vec<Detection> {
        let Self { setup, model, refiner, judge, fitter, bank, .. } = self;
        let data = if to_residual { &self.residual } else { &self.data };
        let (count, bins, stride) = (2 * model.sources.len(), setup.bins.count(), setup.bins.vectors() * LANES);
        if count == 0 {
            return Vec::new();
        }
        refiner.linearise_smoothly(setup, data, bank, model);
        refiner.factor(setup, model, 1e-4);
        // Column by column, the inverse root of the positions' information.
        let mut root = vec![0.0; count * count];
        for (index, column) in root.chunks_exact_mut(count).enumerate() {
            column[index] = 1.0;
            refiner.system.whiten(column);
        }
        let responses = flat(refiner.flux_responses(setup.cpu, model));

        let describe = |(index, &statistic): (usize, &f64)| {
            let (source, measurement) = (model.sources[index], &mut judge.measurement);
            model.measure(setup, data, index, measurement);
            fitter.nuisances.clear();
            fitter.nuisances.resize(count * bins, 0.0);
            for (component, nuisance) in fitter.nuisances.chunks_exact_mut(bins).enumerate() {
                for (response, column) in responses.chunks_exact(model.sources.len() * stride).zip(root.chunks_exact(count)).take(component + 1) {
                    nuisance.iter_mut().zip(&response[index * stride..]).for_each(|(sum, response)| *sum += response * column[component]);
                }
                measurement.whiten(nuisance);
            }
            let [radial, angular] = [0, 1].map(|axis| &root[(2 * index + axis) * count..][..count]).map(|column| inner(column, column).sqrt());
            let separation_arcsec = source.position.radius * arcsec_per_radius(observation);
            let constrained = radial > 0.0 && angular > 0.0 && radial.max(angular) < 10.0;
            let spectrum = (0..bins).map(|bin| {
                let (unit, weight) = (data.gain[bin] * setup.bins.collection()[bin] / MICRON, measurement.inverse_errors[bin]);
                (weight > 0.0).then(|| [measurement.flux[bin] / unit, 1.0 / (weight * unit)])
            });
            Detection {
                statistic,
                threshold: self.threshold,
                snr: measurement.positive().sqrt(),
                snr_debiased: (measurement.unconstrained() - data.live_bins() as f64).max(0.0).sqrt(),
                separation_arcsec,
                position_angle_rad: wrapped(source.position.angle),
                position_errors: constrained.then_some([radial * separation_arcsec, angular]),
                unresolved: !constrained || source.position.radius < INNER_BEAMS * setup.beam || radial.max(angular) > LINEAR_LIMIT,
                spectrum: spectrum.collect(),
                black_body: fitter.fit(setup, data, measurement, source.smooth, observation.distance_pc),
            }
        };
        statistics.iter().enumerate().map(describe).collect()
    }
}
