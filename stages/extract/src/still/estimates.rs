//! From a fitted model to detections with errors.

use lifesurvey_schemas::{Detection, Recording};

use super::fit::{Effort, FittedSource, PARAMETERS};
use super::workspace::Workspace;
use crate::estimates::{BodyFit, Estimate, blur};
use crate::findings::SpectrumErrors;
use crate::position::Position;

/// Steps towards the peak of a statistic; it lies within a fraction of a beam.
const CLIMBING_STEPS: usize = 4;

/// The covariance of one source's parameters.
type Covariance = [[f64; PARAMETERS]; PARAMETERS];

/// A source with the covariance of its parameters.
#[derive(Clone, Copy)]
pub(crate) struct Solution {
    pub(crate) source: FittedSource,
    pub(crate) covariance: Covariance,
}

fn block(covariance: &[f64], source: usize) -> Covariance {
    let count = covariance.len().isqrt();
    let first = PARAMETERS * source;
    std::array::from_fn(|row| std::array::from_fn(|column| covariance[(first + row) * count + first + column]))
}

impl Workspace {
    /// Takes all other sources out of the data, and measures one with a free spectrum.
    /// Returns the detector's statistic.
    pub(crate) fn isolate(&mut self, source: usize) -> f64 {
        let Self { setup, alone, model, trial, judge, bank, .. } = self;
        alone.copy_from(&self.residual);
        model.add_to(setup.cpu, alone, source..source + 1, 1.0, f64::NEG_INFINITY);
        trial.set([FittedSource { is_free: true, solid_angle: 0.0, ..model.sources[source] }]);
        trial.borrow_templates(model);
        trial.solve(setup, alone);
        trial.assess(setup, alone, bank, judge)
    }

    /// After [`Workspace::isolate`]: the statistic at its own peak, a little off the best position.
    pub(crate) fn climb(&mut self) -> f64 {
        let Self { setup, alone, trial, judge, bank, refiner, .. } = self;
        let mut best = trial.assess(setup, alone, bank, judge);
        for _ in 0..CLIMBING_STEPS {
            if !refiner.steer(setup, alone, trial, judge.spectrum()) {
                break;
            }
            best = best.max(trial.assess(setup, alone, bank, judge));
        }
        best
    }

    /// The sources of the joint model that the detector accepts.
    pub(crate) fn describe_model(&mut self, recording: &Recording) -> Vec<Detection> {
        let mut detections = Vec::new();
        let mut covariance = Vec::new();
        if !self.model.sources.is_empty() {
            self.refiner.covariance(&self.setup, &self.data, &mut self.model, &mut covariance);
        }
        for index in 0..self.model.sources.len() {
            let source = self.model.sources[index];
            let mut statistic = self.isolate(index);
            if statistic < self.threshold {
                statistic = self.climb();
                self.isolate(index);
            }
            if statistic < self.threshold {
                continue;
            }
            let joint = Solution { source, covariance: block(&covariance, index) };
            let body = if source.is_free {
                self.model.measure(&self.setup, &self.data, index, &mut self.judge.measurement);
                self.fit_alone(source)
            } else {
                joint
            };
            detections.push(self.describe(recording, statistic, joint, body));
        }
        detections
    }

    /// Fits a black body to the measured source where it is, in the data that hold it alone.
    pub(crate) fn fit_alone(&mut self, source: FittedSource) -> Solution {
        let Self { setup, alone, trial, refiner, .. } = self;
        let mut covariance = Vec::new();
        trial.set([FittedSource {
            is_free: false,
            temperature_k: self.judge.nearest_temperature_k(&self.bank),
            ..source
        }]);
        refiner.refine(setup, alone, trial, Effort::IN_PLACE);
        refiner.covariance(setup, alone, trial, &mut covariance);
        // The fit crosses to the other side of the star if the flux is negative on this one.
        let crossed = trial.sources[0].position.distance(source.position) > source.position.radius;
        let solid_angle = if crossed { 0.0 } else { trial.sources[0].solid_angle };
        Solution { source: FittedSource { solid_angle, ..trial.sources[0] }, covariance: block(&covariance, 0) }
    }

    /// What a posterior needs of the last extraction's detections; nothing if the settings ask for none.
    ///
    /// A free spectrum has no size or temperature in the model, so all are fitted once more as black bodies.
    pub(crate) fn spectrum_errors(&mut self, detections: &[Detection], recording: &Recording) -> Vec<SpectrumErrors> {
        /// For a detection without a temperature.
        const ANY_K: f64 = 300.0;
        let Self { setup, data, trial, refiner, correlations, .. } = self;
        if correlations.is_empty() {
            return Vec::new();
        }
        trial.set(detections.iter().map(|detection| FittedSource {
            position: Position {
                radius: detection.separation_arcsec / setup.arcsec_per_radius(recording),
                angle: detection.position_angle_rad,
            },
            temperature_k: detection.black_body.map_or(ANY_K, |body| body.temperature_k),
            brightness: detection.snr,
            ..FittedSource::default()
        }));
        trial.solve(setup, data);
        let mut covariance = Vec::new();
        refiner.covariance(setup, data, trial, &mut covariance);
        let of_body =
            |matrix: &[f64], index: usize| [0, 1].map(|row| [0, 1].map(|column| block(matrix, index)[row][column]));
        let mut errors = Vec::new();
        for (index, correlations) in correlations.drain(..).enumerate() {
            let blur = blur(of_body(&covariance, index), of_body(refiner.information(), index));
            errors.push(SpectrumErrors { correlations, blur, to_even: Vec::new() });
        }
        errors
    }

    /// Describes the source that was measured last, from its fitted position and black body.
    pub(crate) fn describe(
        &mut self,
        recording: &Recording,
        statistic: f64,
        place: Solution,
        body: Solution,
    ) -> Detection {
        if self.setup.settings.has_posterior() {
            self.correlations.push(self.judge.measurement.correlations());
        }
        let [size, temperature, ..] = body.covariance;
        let estimate = Estimate {
            statistic,
            threshold: self.threshold,
            position: place.source.position,
            position_errors: [2, 3].map(|index| place.covariance[index][index].sqrt()),
            body: BodyFit {
                solid_angle: body.source.solid_angle,
                temperature_k: body.source.temperature_k,
                covariance: [[size[0], size[1]], [temperature[0], temperature[1]]],
            },
            measurement: &self.judge.measurement,
            gain: &self.alone.gain,
        };
        estimate.detection(&self.setup, recording)
    }
}
