//! Where a mission's candidates meet the truth.

use std::collections::BTreeMap;

use lifesurvey_observe::{System, Trial};
use lifesurvey_plan::{CandidateReport, TrueIdentity};
use lifesurvey_schemas::units::DAY;
use serde::{Deserialize, Serialize};

/// A candidate, compared with the truth.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ScoredCandidate {
    /// The place of its star among the targets.
    pub(crate) star: usize,
    /// Its number at that star.
    pub(crate) number: usize,
    /// What the mission makes of it.
    pub(crate) report: CandidateReport,
    /// The planet of its system that most of its detections match; none if most match no planet.
    pub(crate) planet: Option<usize>,
    /// Whether any of them is something else.
    pub(crate) is_mixed: bool,
}

/// Scores the candidates of one star, whose `trials` go by the numbers of its visits.
pub(crate) fn scored(
    star: usize,
    reports: Vec<CandidateReport>,
    trials: &BTreeMap<usize, &Trial>,
) -> Vec<ScoredCandidate> {
    let mut candidates = Vec::new();
    for (number, report) in reports.into_iter().enumerate() {
        let mut matches = Vec::new();
        for seen in &report.history {
            let trial = trials[&seen.visit];
            let detection = &trial.detections()[seen.detection];
            // A forced measurement that is below the threshold and on no planet has added noise, and no other light.
            let planet = trial.planet_of(seen.detection);
            if planet.is_some() || detection.statistic >= detection.threshold {
                matches.push(planet);
            }
        }
        let (planet, is_mixed) = vote(matches.into_iter());
        candidates.push(ScoredCandidate { star, number, report, planet, is_mixed });
    }
    candidates
}

/// From the planet that each detection matches, if any: the one that most do, and whether they disagree.
fn vote(matches: impl Iterator<Item = Option<usize>>) -> (Option<usize>, bool) {
    let mut votes = BTreeMap::new();
    for planet in matches {
        *votes.entry(planet).or_insert(0) += 1;
    }
    (votes.iter().max_by_key(|(_, votes)| **votes).and_then(|(planet, _)| *planet), votes.len() > 1)
}

/// The truth about each detection of a trial, which a mission with perfect knowledge is told.
pub(crate) fn identities(system: &System, trial: &Trial, zone_au: [f64; 2]) -> Vec<Option<TrueIdentity>> {
    let identity = |detection: usize| {
        let planet = trial.planet_of(detection)?;
        let body = &system.bodies[planet];
        Some(TrueIdentity {
            planet,
            is_habitable: body.planet.is_habitable(zone_au),
            orbit: body.orbit?.orbit(&body.planet, &system.star).scaled(1.0, 1.0 / DAY),
            semi_major_axis_au: body.planet.semi_major_axis_au,
        })
    };
    (0..trial.detections().len()).map(identity).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_detection_that_matches_no_planet_has_a_vote_too() {
        assert_eq!(vote([Some(2), Some(2)].into_iter()), (Some(2), false));
        assert_eq!(vote([Some(2), None, Some(2)].into_iter()), (Some(2), true));
        assert_eq!(vote([None, Some(2), None].into_iter()), (None, true));
        assert_eq!(vote([None].into_iter()), (None, false));
    }
}
