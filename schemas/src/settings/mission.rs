//! What a mission's planner is told, which is never how the sky was made.

use super::choices::HabitableZone;
use super::sections::{Compute, FollowUp, Instrument, Mission, Settings, Stability};
use crate::units::HOUR;

/// The eccentricities that orbits are allowed where the settings state none.
const USUAL_ECCENTRICITY: f64 = 0.1;

/// All that a planner knows besides its stars and its measurements. It has no room for a seed, a planet, a disc or
/// a population.
#[derive(Clone, Debug, PartialEq)]
pub struct MissionAssumptions {
    /// The array and its spectrograph.
    pub instrument: Instrument,
    /// The perturbations as the mission is told them; none for a stable array.
    pub stability: Option<Stability>,
    /// The instruction set, which changes no result.
    pub compute: Compute,
    /// Its length, its field of regard and its thresholds.
    pub mission: Mission,
    /// The spectra that it aims for.
    pub spectra: FollowUp,
    /// The share of the time that goes to slews and integration.
    pub efficiency: f64,
    /// The cost of each visit.
    pub slew_s: f64,
    /// The zone in which planets are wanted.
    pub habitable_zone: HabitableZone,
    /// The Rayleigh scale of eccentricities.
    pub eccentricity: f64,
    /// The relative error of each star's stated mass.
    pub mass_error: f64,
}

impl Settings {
    /// Keeps what a mission's planner may know.
    #[doc(hidden)]
    pub fn mission_assumptions(&self) -> MissionAssumptions {
        let Self { extraction, survey, .. } = self;
        let mut stability = self.stability.clone();
        stability.amplitude_rms *= extraction.stability_factor;
        stability.opd_rms_nm *= extraction.stability_factor;
        let eccentricity = extraction.eccentricity.or(Some(self.population.eccentricity).filter(|scale| *scale > 0.0));
        MissionAssumptions {
            instrument: self.instrument.clone(),
            stability: self.observation.instrumental_noise.then_some(stability),
            compute: self.compute.clone(),
            mission: self.mission.clone(),
            spectra: self.follow_up.clone(),
            efficiency: survey.efficiency,
            slew_s: survey.slew_h * HOUR,
            habitable_zone: survey.habitable_zone,
            eccentricity: eccentricity.unwrap_or(USUAL_ECCENTRICITY),
            mass_error: extraction.mass_error,
        }
    }
}
