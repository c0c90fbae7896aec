//! What one mission has done and found.

use std::collections::BTreeMap;
use std::time::Duration;

use lifesurvey_extract::ExpectedTrack;
use lifesurvey_observe::Trial;
use lifesurvey_plan::{Status, Visit};
use serde::{Deserialize, Serialize};

use crate::scoring::ScoredCandidate;

/// A visit that was made.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct FlownVisit {
    pub(crate) planned: Visit,
    /// Its number at its star.
    pub(crate) number: usize,
    /// The tracks that extraction was given.
    pub(crate) expected: Vec<ExpectedTrack>,
    /// What it gave.
    pub(crate) trial: Trial,
}

/// By the places of the star and of the planet, the day on which that was characterised.
pub(crate) type Finishes = BTreeMap<(usize, usize), f64>;

/// One universe's mission.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Flight {
    /// In the order of the calendar.
    pub(crate) visits: Vec<FlownVisit>,
    /// By star and number.
    pub(crate) candidates: Vec<ScoredCandidate>,
    /// What a mission with perfect knowledge achieves in the same universe.
    pub(crate) if_known: Finishes,
    /// The time spent on planning and linking, and on that second mission.
    pub(crate) spent: [Duration; 2],
}

impl Flight {
    /// Adds its time to that of each stage.
    pub fn add_seconds(&self, stages: &mut BTreeMap<&'static str, Duration>) {
        self.visits.iter().for_each(|visit| visit.trial.add_seconds(stages));
        for (stage, spent) in ["plan", "perfect_knowledge"].into_iter().zip(self.spent) {
            *stages.entry(stage).or_default() += spent;
        }
    }

    /// The planets that it has characterised.
    pub(crate) fn finishes(&self) -> Finishes {
        let mut finishes = Finishes::new();
        for ScoredCandidate { star, planet, report, .. } in &self.candidates {
            if let (Some(planet), Status::Characterised, Some(day)) = (planet, report.status, report.finished_d) {
                finishes.entry((*star, *planet)).and_modify(|first| *first = day.min(*first)).or_insert(day);
            }
        }
        finishes
    }
}
