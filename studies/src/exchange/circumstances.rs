//! What is known of a visit besides its counts.

use lifesurvey_schemas::{Error, Range, Recording, Result, Settings, Star, limits};
use lifesurvey_simulate::Simulator;
use serde::{Deserialize, Serialize};

/// What extraction may know of a visit besides its counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Circumstances {
    /// The time of all turns.
    pub time_s: Option<f64>,
    /// The baseline.
    pub baseline_m: Option<f64>,
    /// The distance of the star.
    pub distance_pc: Option<f64>,
    /// Its mass, for a search along orbits.
    pub star_mass_sun: Option<f64>,
    /// Its temperature, for the instrumental noise.
    pub star_temperature_k: Option<f64>,
    /// Its radius, for the same.
    pub star_radius_sun: Option<f64>,
}

impl Circumstances {
    pub(crate) fn of(recording: &Recording, star: &Star) -> Self {
        Self {
            time_s: Some(recording.time_s),
            baseline_m: Some(recording.baseline_m),
            distance_pc: Some(recording.distance_pc),
            star_mass_sun: recording.star_mass_sun,
            star_temperature_k: Some(star.temperature_k),
            star_radius_sun: Some(star.radius_sun),
        }
    }

    /// With the other's values where it has none.
    #[must_use]
    pub fn or(self, other: Self) -> Self {
        Self {
            time_s: self.time_s.or(other.time_s),
            baseline_m: self.baseline_m.or(other.baseline_m),
            distance_pc: self.distance_pc.or(other.distance_pc),
            star_mass_sun: self.star_mass_sun.or(other.star_mass_sun),
            star_temperature_k: self.star_temperature_k.or(other.star_temperature_k),
            star_radius_sun: self.star_radius_sun.or(other.star_radius_sun),
        }
    }

    /// The recording of counts in the order dark output, bin, step.
    pub fn recording(
        &self,
        counts: &[f64],
        shape: [usize; 3],
        simulator: &Simulator,
        settings: &Settings,
    ) -> Result<Recording> {
        let need = |name: &str, value: Option<f64>| {
            value.ok_or_else(|| Error::Input(format!("{name} is not known; expected it to be given")))
        };
        let mut recording = Recording::from_counts(counts, shape, settings.instrument.rotation_steps)?;
        recording.time_s = need("time_s", self.time_s)?;
        recording.baseline_m = need("baseline_m", self.baseline_m)?;
        recording.distance_pc = need("distance_pc", self.distance_pc)?;
        recording.star_mass_sun = self.star_mass_sun;
        recording.check(
            simulator.array().dark_outputs().len(),
            simulator.bins().count(),
            settings.instrument.rotation_steps,
        )?;
        if settings.observation.instrumental_noise {
            let within = |name: &str, value, range: Range| {
                let value = need(&format!("{name}, which observation.instrumental_noise needs,"), value)?;
                range
                    .holds(value)
                    .then_some(value)
                    .ok_or_else(|| Error::Input(format!("{name} is {value}; expected a number {range}")))
            };
            let star = Star {
                temperature_k: within("star_temperature_k", self.star_temperature_k, limits::STAR_TEMPERATURE)?,
                radius_sun: within("star_radius_sun", self.star_radius_sun, limits::STAR_RADIUS)?,
                distance_pc: recording.distance_pc,
                ..Star::SUN_AT_10_PC
            };
            recording.systematics = simulator.systematics(
                &simulator.target_with_baseline(&star, recording.baseline_m),
                recording.time_s,
                recording.turns(),
            );
        }
        Ok(recording)
    }
}
