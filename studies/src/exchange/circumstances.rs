//! What is known of a visit besides its counts.

use lifesurvey_characterise::Host;
use lifesurvey_schemas::{Error, Recording, Result, Settings, Star, limits};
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
    /// Its temperature, for the habitable zone and the instrumental noise.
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

    /// What a posterior may know of the star.
    #[doc(hidden)]
    pub fn host(&self) -> Result<Host> {
        let numbers = [
            ("star_temperature_k", self.star_temperature_k, limits::STAR_TEMPERATURE),
            ("star_radius_sun", self.star_radius_sun, limits::STAR_RADIUS),
        ];
        for (name, value, range) in numbers {
            if let Some(value) = value.filter(|value| !range.holds(*value)) {
                return Err(Error::Input(format!("{name} is {value}; expected a number {range}")));
            }
        }
        Ok(match (self.distance_pc, self.star_temperature_k.zip(self.star_radius_sun)) {
            (None, _) => Host::Unknown,
            (Some(distance_pc), None) => Host::At(distance_pc),
            (Some(distance_pc), Some((temperature_k, radius_sun))) => {
                Host::Known(Star { temperature_k, radius_sun, distance_pc, ..Star::SUN_AT_10_PC })
            }
        })
    }

    /// The recording of counts in the order dark output, bin, step.
    pub fn recording(
        &self,
        counts: &[f64],
        shape: [usize; 3],
        simulator: &Simulator,
        settings: &Settings,
    ) -> Result<Recording> {
        let unknown = |name: &str| Error::Input(format!("{name} is not known; expected it to be given"));
        let need = |name: &str, value: Option<f64>| value.ok_or_else(|| unknown(name));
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
            let Host::Known(star) = self.host()? else {
                let name = if self.star_temperature_k.is_none() { "star_temperature_k" } else { "star_radius_sun" };
                return Err(unknown(&format!("{name}, which observation.instrumental_noise needs,")));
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
