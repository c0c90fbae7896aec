//! From a fitted model to detections with errors.

use lifesurvey_schemas::units::MICRON;
use lifesurvey_schemas::{BlackBody, Detection, FitFailure, Observation, Planet};

use crate::Extractor;
use crate::extractor::arcsec_per_radius;
use crate::fit::{Goal, PARAMETERS, Source, TEMPERATURE_RANGE};
use crate::wave::wrapped;

/// Inside this many beams the template is nearly one shape times the cube of the separation, so
/// flux and separation trade off. For the default array it is 0.02 × 15 µm/b.
const INNER_BEAMS: f64 = 1.05;
/// Above this relative error of the position, the errors are no longer those of a linear problem.
const LINEAR_LIMIT: f64 = 0.07;

/// The covariance of one source's parameters.
type Covariance = [[f64; PARAMETERS]; PARAMETERS];

fn block(covariance: &[f64], source: usize) -> Covariance {
    let (count, first) = (covariance.len().isqrt(), PARAMETERS * source);
    std::array::from_fn(|row| std::array::from_fn(|column| covariance[(first + row) * count + first + column]))
}

impl Extractor {
    /// Takes all other sources out of the data, and measures one with a free spectrum.
    /// Returns the detector's statistic.
    pub(crate) fn isolate(&mut self, source: usize) -> f64 {
        let Self { setup, alone, model, trial, judge, bank, .. } = self;
        alone.copy_from(&self.residual);
        model.add_to(setup.cpu, alone, source..source + 1, 1.0, f64::NEG_INFINITY);
        trial.set([Source { is_free: true, solid_angle: 0.0, ..model.sources[source] }]);
        trial.borrow_templates(model);
        trial.solve(setup, alone);
        judge.assess(setup, alone, bank, trial, 0)
    }

    /// After [`Extractor::isolate`]: the statistic at its own peak, a little off the best position.
    pub(crate) fn climb(&mut self) -> f64 {
        let Self { setup, alone, trial, judge, bank, refiner, .. } = self;
        let mut best = judge.assess(setup, alone, bank, trial, 0);
        for _ in 0..4 {
            if !refiner.steer(setup, alone, trial, judge.spectrum()) {
                break;
            }
            best = best.max(judge.assess(setup, alone, bank, trial, 0));
        }
        best
    }

    /// The sources of the joint model that the detector accepts.
    pub(crate) fn describe_model(&mut self, observation: &Observation) -> Vec<Detection> {
        let (mut detections, mut covariance) = (Vec::new(), Vec::new());
        if !self.model.sources.is_empty() {
            self.refiner.covariance(&self.setup, &self.data, &mut self.model, &mut covariance);
        }
        for index in 0..self.model.sources.len() {
            let (source, mut statistic) = (self.model.sources[index], self.isolate(index));
            if statistic < self.threshold {
                statistic = self.climb();
                self.isolate(index);
            }
            if statistic < self.threshold {
                continue;
            }
            let joint = block(&covariance, index);
            let body = if source.is_free {
                self.model.measure(&self.setup, &self.data, index, &mut self.judge.measurement);
                self.fit_alone(source)
            } else {
                (source, joint)
            };
            detections.push(self.describe(observation, statistic, (source, joint), body));
        }
        detections
    }

    /// Fits a black body to the measured source where it is, in the data that hold it alone.
    pub(crate) fn fit_alone(&mut self, source: Source) -> (Source, Covariance) {
        let Self { setup, alone, trial, refiner, .. } = self;
        let mut covariance = Vec::new();
        trial.set([Source { is_free: false, temperature_k: self.judge.nearest_temperature_k(&self.bank), ..source }]);
        refiner.refine(setup, alone, trial, Goal::IN_PLACE);
        refiner.covariance(setup, alone, trial, &mut covariance);
        // The fit crosses to the other side of the star if the flux is negative on this one.
        let crossed = trial.sources[0].position.distance(source.position) > source.position.radius;
        (
            Source { solid_angle: if crossed { 0.0 } else { trial.sources[0].solid_angle }, ..trial.sources[0] },
            block(&covariance, 0),
        )
    }

    /// Describes the source that was measured last, from its fitted position and black body.
    pub(crate) fn describe(
        &self,
        observation: &Observation,
        statistic: f64,
        (source, covariance): (Source, Covariance),
        body: (Source, Covariance),
    ) -> Detection {
        let (setup, data, measurement) = (&self.setup, &self.alone, &self.judge.measurement);
        let [radial, angular] = [2, 3].map(|index| covariance[index][index].sqrt());
        let separation_arcsec = source.position.radius * arcsec_per_radius(observation);
        let constrained = radial > 0.0 && angular > 0.0 && radial.max(angular) < 10.0;
        let spectrum = (0..setup.bins.count()).map(|bin| {
            let (unit, weight) =
                (data.gain[bin] * setup.bins.collection()[bin] / MICRON, measurement.inverse_errors[bin]);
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
            unresolved: !constrained
                || source.position.radius < INNER_BEAMS * setup.beam
                || radial.max(angular) > LINEAR_LIMIT,
            spectrum: spectrum.collect(),
            black_body: if data.live_bins() < 2 {
                Err(FitFailure::TooFewBins)
            } else {
                black_body(body, observation.distance_pc)
            },
        }
    }
}

fn black_body((source, covariance): (Source, Covariance), distance_pc: f64) -> Result<BlackBody, FitFailure> {
    let (temperature_k, [of_size, of_temperature]) =
        (source.temperature_k, [0, 1].map(|index| covariance[index][index].sqrt()));
    if source.solid_angle <= 0.0 {
        return Err(FitFailure::NoPositiveFlux);
    }
    if TEMPERATURE_RANGE.contains(&temperature_k) || !(of_size > 0.0 && of_temperature > 0.0 && of_temperature < 10.0) {
        return Err(FitFailure::TemperatureUnbounded);
    }
    let radius_earth = (source.solid_angle / Planet::solid_angle(1.0, distance_pc)).sqrt();
    Ok(BlackBody {
        temperature_k,
        temperature_error_k: temperature_k * of_temperature,
        radius_earth,
        radius_error_earth: 0.5 * radius_earth * of_size,
        correlation: (covariance[0][1] / (of_size * of_temperature)).clamp(-1.0, 1.0),
    })
}
