//! The result of one visit: what was found, and what became of each planet.

use std::collections::BTreeMap;
use std::time::Duration;

use lifesurvey_extract::Outcome;
use lifesurvey_schemas::Detection;
use serde::{Deserialize, Serialize};

use crate::interpreter::Interpretation;
use crate::sighting::Sighting;

/// What one observation gave.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Trial {
    /// What was made of the counts.
    pub seen: Interpretation,
    /// Per planet.
    pub outcomes: Vec<Outcome>,
    /// On each of [`Trial::STAGES`].
    pub(crate) spent: [Duration; 5],
}

impl Trial {
    const STAGES: [&str; 5] = ["simulate", "transform", "search", "fit", "posterior"];

    /// In the order in which they were found.
    pub fn detections(&self) -> &[Detection] {
        &self.seen.findings.extracted.detections
    }

    /// All that is known of each detection.
    pub fn sightings(&self) -> impl Iterator<Item = Sighting<'_>> {
        self.seen.sightings()
    }

    /// The one that matches a planet.
    pub fn sighting_of(&self, planet: usize) -> Option<Sighting<'_>> {
        self.sightings().nth(self.outcomes[planet].detection?)
    }

    /// The detection that matches a planet.
    pub fn of(&self, planet: usize) -> Option<&Detection> {
        self.outcomes[planet].detection.map(|index| &self.detections()[index])
    }

    /// The planet that a detection matches.
    pub fn planet_of(&self, detection: usize) -> Option<usize> {
        self.outcomes.iter().position(|outcome| outcome.detection == Some(detection))
    }

    /// Makes it small enough to send.
    pub fn drop_spectra(&mut self) {
        self.seen.findings.spectrum_errors.clear();
        self.seen.findings.extracted.detections.iter_mut().for_each(|detection| detection.spectrum = Vec::new());
    }

    /// Adds its time to that of each stage.
    pub fn add_seconds(&self, stages: &mut BTreeMap<&'static str, Duration>) {
        for (stage, spent) in Self::STAGES.into_iter().zip(self.spent).filter(|(_, spent)| !spent.is_zero()) {
            *stages.entry(stage).or_default() += spent;
        }
    }
}
