//! An expected track as the prior of a fit.

use std::sync::Arc;

use lifesurvey_model::Orbit;
use lifesurvey_numerics::cholesky::{Cholesky, inner};
use lifesurvey_schemas::Recording;

use super::data::Data;
use super::setup::Setup;
use crate::estimates::TEMPERATURE_RANGE;
use crate::expected::ExpectedTrack;

/// The prior's scatter in the logarithm of the temperature. Chosen: it only keeps the fit of a faint source steady,
/// and is wider than the error of any detection.
pub(super) const TEMPERATURE_SCATTER: f64 = 0.25;

/// A Gaussian prior on a source's track and temperature, in the units of the fit.
#[derive(Debug)]
pub(super) struct Expectation {
    /// Its place among the visit's expected tracks.
    pub(super) track: usize,
    pub(super) orbit: Orbit,
    pub(super) temperature_k: f64,
    /// Independent combinations of the orbit's numbers, each of unit variance. A still sky has only the position.
    combinations: Vec<Vec<f64>>,
}

impl Expectation {
    pub(super) fn all(tracks: &[ExpectedTrack], setup: &Setup, data: &Data, recording: &Recording) -> Vec<Arc<Self>> {
        let [length, time] = [1.0 / setup.arcsec_per_radius(recording), 1.0 / recording.time_s];
        let units = [length, length, length / time, length / time, 1.0, 1.0, 1.0];
        let count = if data.arc > 0.0 { units.len() } else { 2 };
        let mut expectations = Vec::new();
        for (track, expected) in tracks.iter().enumerate() {
            let mut root = Cholesky::default();
            root.reset(count);
            for row in 0..count {
                for column in 0..=row {
                    *root.at(row, column) = expected.covariance[row][column] * units[row] * units[column];
                }
            }
            root.factor();
            let mut combinations = Vec::new();
            for row in 0..count {
                let combination = combinations.push_mut(vec![0.0; count]);
                combination[row] = 1.0;
                root.whiten_transposed(combination);
            }
            let moving = expected.orbit.scaled(length, time);
            let orbit = if data.arc > 0.0 { moving } else { Orbit::still(moving.separation(), moving.angle()) };
            let temperature_k = expected.temperature_k.clamp(TEMPERATURE_RANGE[0], TEMPERATURE_RANGE[1]);
            expectations.push(Arc::new(Self { track, orbit, temperature_k, combinations }));
        }
        expectations
    }

    /// For each combination, by how much a track misses it, and its slopes in the track's numbers.
    pub(super) fn conditions(&self, orbit: &Orbit) -> impl Iterator<Item = (f64, &[f64])> {
        let step = self.orbit.step_to(orbit);
        self.combinations.iter().map(move |slopes| (inner(slopes, &step[..slopes.len()]), &slopes[..]))
    }

    /// The χ² by which a track misses it.
    pub(super) fn misfit(&self, orbit: &Orbit) -> f64 {
        self.conditions(orbit).map(|(offset, _)| offset * offset).sum()
    }
}
