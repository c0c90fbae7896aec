//! What one target really costs.

use lifesurvey_schemas::units::{HOUR, YEAR};
use lifesurvey_schemas::{Planet, Settings};

use super::choose::Candidate;
use super::timing::{Subject, Timer, Visited};

/// How a pursuit ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Fate {
    Characterised,
    False,
    OutsideZone,
    OutOfReach,
}

impl Fate {
    /// The value in the `status` column.
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Characterised => "characterised",
            Self::False => "false_detection",
            Self::OutsideZone => "outside_zone",
            Self::OutOfReach => "out_of_reach",
        }
    }
}

/// A detection of the search.
#[derive(Clone, Copy, Debug)]
pub(super) struct Target<'a> {
    pub(super) host: Visited,
    /// The planet that it matches, if any.
    pub(super) truth: Option<Subject<'a>>,
    /// Whether the search has given its semi-major axis.
    pub(super) has_orbit: bool,
}

/// One target, and what it has cost.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pursuit {
    pub(super) host: Visited,
    pub(super) fate: Fate,
    pub(super) habitable: bool,
    pub(super) revisits: usize,
    /// With their slews.
    pub(super) revisits_s: f64,
    /// Without its slew.
    pub(super) spectrum_s: Option<f64>,
    /// What the order follows.
    pub(super) expected_s: f64,
}

impl Pursuit {
    pub(super) fn is_a_success(&self) -> bool {
        self.habitable && self.fate == Fate::Characterised
    }
}

/// Pursues a detection as a `candidate`, or without one in perfect knowledge. Both pay the same for the same planet.
pub(super) fn pursue(timer: &mut Timer, settings: &Settings, target: Target, candidate: Option<Candidate>) -> Pursuit {
    let Settings { follow_up: plan, survey, .. } = settings;
    let Target { host, truth, has_orbit } = target;
    let slew_s = survey.slew_h * HOUR;
    let limit_s = plan.longest_yr * YEAR * survey.efficiency;
    // One more visit shows that nothing is there.
    let mut pursuit = Pursuit {
        host,
        fate: Fate::False,
        habitable: false,
        revisits: 1,
        revisits_s: candidate.map_or(0.0, |candidate| candidate.expected_revisit_s).min(limit_s) + slew_s,
        spectrum_s: None,
        expected_s: candidate.map_or(f64::INFINITY, |candidate| candidate.expected_spectrum_s),
    };
    let Some(truth) = truth else { return pursuit };
    pursuit.habitable = truth.planet.is_habitable(host.zone_au);
    let Some(revisit_s) = timer.search_s(&host, &truth, plan.revisit_snr, limit_s) else {
        return Pursuit { fate: Fate::OutOfReach, ..pursuit };
    };
    // One also confirms an orbit that the search has fitted.
    pursuit.revisits = if has_orbit { plan.revisits.min(1) } else { plan.revisits };
    pursuit.revisits_s = pursuit.revisits as f64 * (revisit_s + slew_s);
    if !(Planet { radius_earth: 1.0, ..truth.planet }).is_habitable(host.zone_au) {
        return Pursuit { fate: Fate::OutsideZone, ..pursuit };
    }
    let Some(spectrum_s) = timer.spectrum_s(&host, &truth, plan.snr, limit_s) else {
        return Pursuit { fate: Fate::OutOfReach, ..pursuit };
    };
    let expected_s = candidate.map_or(spectrum_s, |candidate| candidate.expected_spectrum_s);
    Pursuit { fate: Fate::Characterised, spectrum_s: Some(spectrum_s), expected_s, ..pursuit }
}
