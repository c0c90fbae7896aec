//! Forced measurements: sources that are fitted where earlier visits expect them, and need no search.
//!
//! Such a source is in the model from an SNR of 3 on. A fainter one disturbs no other, and its track could not be
//! improved, so it is only measured in the residual.

use std::sync::Arc;

use lifesurvey_schemas::Recording;

use super::errors::Errors;
use super::expectation::Expectation;
use super::fit::{Fit, LEAST_DAMPING};
use super::fitter::{Effort, Fitter};
use super::model::Model;
use super::source::{Fitted, ORBIT, Outline};
use crate::expected::OwnPlace;

/// A source that has left its expected track by this χ² is some other light. Derived: a right track with its seven
/// numbers gets there once in 10,000 visits.
const ASTRAY: f64 = 30.0;
/// Tracks of this likeness stay about a beam apart, and one visit cannot divide their light.
const BLENDED: f64 = 0.85;

impl Model<'_> {
    /// Fits a source on each expected track that has none yet, and keeps those that pay.
    pub(super) fn add_expected(&mut self, expectations: &[Arc<Expectation>]) {
        let known = self.sources.len();
        for expectation in expectations {
            if let Some(source) = self.missing(expectation) {
                let group = self.neighbours(&Outline::of(&source.orbit));
                let start = self.members(&group).into_iter().chain([source]).collect();
                self.replace(&group, vec![start], Effort::CLEAN);
            }
        }
        let mut has_changed = self.sources.len() > known;
        for source in &mut self.sources {
            let orbit = source.orbit;
            has_changed |= source.expectation.take_if(|expectation| expectation.misfit(&orbit) > ASTRAY).is_some();
        }
        if has_changed {
            self.refit_constants();
            self.settle(Effort::CLEAN, usize::MAX);
        }
    }

    /// A source on an expected track, unless the model has one there already.
    pub(super) fn missing(&self, expectation: &Arc<Expectation>) -> Option<Fitted> {
        /// Any size will do for a start, since the fit solves for it exactly.
        const ANY_SIZE: f64 = 1e-21;
        let outline = Outline::of(&expectation.orbit);
        let is_there = |source: &Fitted| {
            source.expectation.as_ref().is_some_and(|own| own.track == expectation.track)
                || self.likeness(&outline, source, true) > BLENDED
        };
        (!self.sources.iter().any(is_there)).then(|| Fitted {
            orbit: expectation.orbit,
            temperature_k: expectation.temperature_k,
            solid_angle: self.fitter.data.earth.unwrap_or(ANY_SIZE),
            expectation: Some(expectation.clone()),
            ..Fitted::default()
        })
    }

    /// Where the counts alone put one source of a fit: one step of Gauss and Newton without the prior of its track.
    pub(super) fn own_place(&self, fit: &Fit, index: usize, recording: &Recording) -> Option<OwnPlace> {
        let Fitter { setup, data, prior, .. } = self.fitter;
        let source = &fit.sources[index];
        let mut alone = fit.clone();
        let first = index * data.parameters() + ORBIT;
        // A weight of −1 takes the prior out again.
        for (offset, slopes) in source.expectation.as_ref()?.conditions(&source.orbit) {
            alone.normal.expect(first, offset, slopes, -1.0);
        }
        let orbit = alone.stepped(&alone.step(LEAST_DAMPING), data.parameters())[index].orbit;
        let errors = Errors::new(&alone, index, &self.fitter).with_confusion(setup.symmetry, fit.sources.len());
        let scale = setup.arcsec_per_radius(recording);
        let [radial, angular] = errors.of_position(&source.orbit, prior);
        let velocity_errors = || errors.of_velocity(&source.orbit).map(|error| error * scale / recording.time_s);
        // Beyond a beam the step is no longer that of a linear problem.
        let is_placed =
            [radial, angular].iter().all(|error| *error > 0.0 && error * source.orbit.separation() < setup.beam);
        is_placed.then(|| OwnPlace {
            orbit: orbit.scaled(scale, recording.time_s),
            position_errors: [radial * source.orbit.separation() * scale, angular],
            velocity_errors: (data.arc > 0.0).then(velocity_errors),
        })
    }
}
