//! Named sets of settings.

use std::str::FromStr;

use super::sections::Settings;
use crate::{Error, Result, quoted};

const REALISTIC: [&str; 8] = [
    "instrument.rotation_h=12",
    "instrument.field_taper=0.5",
    "observation.orbital_motion=true",
    "observation.exozodi=inclined",
    "observation.planet_spectra=absorbed",
    "population.eccentricity=0.1",
    "extraction.mass_error=0.05",
    "extraction.detector=blackbody",
];
/// With this many, the yield is within a percent of the best that a schedule can give.
const PLANNING_UNIVERSES: usize = 5000;

/// The settings that a user's own are applied to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Preset {
    /// The model of Dannert et al. 2022.
    #[default]
    Paper,
    /// Moving planets with molecular bands, inclined discs, a tapered field, and a planned schedule.
    Realistic,
}

impl FromStr for Preset {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "paper" => Ok(Self::Paper),
            "realistic" => Ok(Self::Realistic),
            _ => Err(Error::Input(format!("the preset is {}; expected paper or realistic", quoted(name)))),
        }
    }
}

impl Preset {
    /// Applies the preset to `base`, and then the user's `own` settings, and checks the result.
    ///
    /// It plans the schedule only if the population `is_generated` and the user gives no times. What it sets
    /// for a feature that the user has turned off again is dropped.
    pub fn settings(
        self,
        base: Settings,
        is_generated: bool,
        own: impl Fn(&mut Settings) -> Result<()>,
    ) -> Result<Settings> {
        let mut settings = base;
        if self == Self::Realistic {
            let given = settings.given.clone();
            REALISTIC.iter().try_for_each(|assignment| settings.assign(assignment))?;
            settings.given = given;
            let mut outcome = settings.clone();
            own(&mut outcome)?;
            if is_generated && outcome.survey.is_allocated() {
                settings.survey.planning_universes = Some(PLANNING_UNIVERSES);
            }
            if !outcome.searches_orbits() {
                settings.extraction.mass_error = 0.0;
            }
            if !is_generated && !outcome.needs_orbits() {
                settings.population.eccentricity = 0.0;
            }
        }
        own(&mut settings)?;
        settings.check().map(|()| settings)
    }
}
