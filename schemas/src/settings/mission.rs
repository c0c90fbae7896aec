//! What a mission's planner is told, which is never how the sky was made.

use super::choices::{Engine, HabitableZone, Method, Search};
use super::sample::Sample;
use super::sections::{Compute, FollowUp, Instrument, Mission, Settings, Stability};
use crate::units::HOUR;

/// The Rayleigh scale of eccentricities where the settings state none: a round value between those of Kepler's
/// multiple and single planets.
const USUAL_ECCENTRICITY: f64 = 0.1;
/// The error of a nearby dwarf's mass where the settings state none, as in the preset `realistic`.
const USUAL_MASS_ERROR: f64 = 0.05;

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
    /// The samples that it works to complete; none if all habitable planets count alike.
    pub samples: Vec<Sample>,
    /// Whether extraction can measure a planet along its expected track.
    pub forces_measurements: bool,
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
    /// Whether this is a mission that measures known planets whatever their SNR. That takes the `timeline` engine,
    /// so it is not done if the user has asked for what only the still engine has.
    #[doc(hidden)]
    pub fn forces_measurements(&self) -> bool {
        let extraction = &self.extraction;
        self.is_mission
            && extraction.engine != Engine::Still
            && extraction.method == Method::Joint
            && extraction.search == Search::Banded
    }

    /// Keeps what a mission's planner may know.
    #[doc(hidden)]
    pub fn mission_assumptions(&self) -> MissionAssumptions {
        let Self { extraction, survey, .. } = self;
        let mut stability = self.stability.clone();
        stability.amplitude_rms *= extraction.stability_factor;
        stability.opd_rms_nm *= extraction.stability_factor;
        let stated_mass_error = Some(extraction.mass_error).filter(|error| *error > 0.0);
        MissionAssumptions {
            instrument: self.instrument.clone(),
            stability: self.observation.instrumental_noise.then_some(stability),
            compute: self.compute.clone(),
            mission: self.mission.clone(),
            spectra: self.follow_up.clone(),
            samples: survey.samples.clone().unwrap_or_default(),
            forces_measurements: self.forces_measurements(),
            efficiency: survey.efficiency,
            slew_s: survey.slew_h * HOUR,
            habitable_zone: survey.habitable_zone,
            eccentricity: self.mission.eccentricity.or(extraction.eccentricity).unwrap_or(USUAL_ECCENTRICITY),
            mass_error: self.mission.mass_error.or(stated_mass_error).unwrap_or(USUAL_MASS_ERROR),
        }
    }
}

impl MissionAssumptions {
    /// What is assumed, in words, each with the setting that states it.
    pub fn in_words(&self) -> Vec<String> {
        let Self { mission, eccentricity, mass_error, .. } = self;
        let Mission { drop_probability, orbit_error, redetection_snr, link_odds, .. } = mission;
        vec![
            format!("Eccentricities have a Rayleigh scale of {eccentricity} (mission.eccentricity)."),
            format!("Each star's mass is known to a share of {mass_error} (mission.mass_error)."),
            "A candidate's SNR follows the instrument's model for a black body in 3 zodis, scaled to the SNRs that its visits have measured.".into(),
            format!("A revisit needs an SNR of {redetection_snr} to find its planet again (mission.redetection_snr)."),
            match self.forces_measurements {
                true => "A planet whose track is predicted to within a beam is measured whatever its SNR.".into(),
                false => "Only detections add to a spectrum, because the still engine cannot force a measurement (extraction.engine, extraction.method, extraction.search).".into(),
            },
            format!("A detection that two candidates suit joins one only at odds of {link_odds} to 1 (mission.link_odds)."),
            format!("An orbit is settled once its semi-major axis is known to a share of {orbit_error} (mission.orbit_error)."),
            format!("A candidate is dropped below a probability of {drop_probability} of being a habitable planet (mission.drop_probability)."),
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_of_the_sky_reaches_the_planner_and_no_mass_is_exact_unless_the_user_says_so() {
        let mut settings = Settings::default();
        let blind = settings.mission_assumptions();
        for assignment in [
            "seed=5",
            "population.eccentricity=0.4",
            "population.zodi_level=300",
            "observation.orbital_motion=true",
            "observation.planet_spectra=atmospheres",
        ] {
            settings.assign(assignment).unwrap();
        }
        assert_eq!(settings.mission_assumptions(), blind);
        assert_eq!(blind.mass_error, 0.05);
        settings.assign("mission.mass_error=0").unwrap();
        assert_eq!(settings.mission_assumptions().mass_error, 0.0);
    }
}
