//! Named sets of settings.

use std::collections::BTreeSet;
use std::str::FromStr;

use super::choices::Model;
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
/// What the reference case changes in the realistic one.
const REFERENCE: [&str; 6] = [
    "observation.planet_spectra=atmospheres",
    "extraction.spectrum_model=atmospheres",
    "observation.exozodi_thickness=0.1",
    "instrument.diameter_m=3.5",
    "instrument.throughput=0.15",
    "instrument.quantum_efficiency=0.6",
];
/// And its planets, unless a file brings its own.
const REFERENCE_PLANETS: [&str; 3] =
    ["population.model=bryson_low", "population.m_dwarf_model=dressing", "population.mutual_inclination_deg=2"];
/// What the physical case changes in the reference one.
const PHYSICAL: [&str; 5] = [
    "observation.planet_spectra=library",
    "extraction.spectrum_model=library",
    "observation.phases=true",
    "instrument.smearing=true",
    "instrument.gain_error=0.001",
];
/// With this many, the yield is within a percent of the best that a schedule can give.
#[doc(hidden)]
pub const PLANNING_UNIVERSES: usize = 5000;
/// The reference case has more habitable planets around each star, and each costs an atmosphere.
const REFERENCE_UNIVERSES: usize = 2000;

/// The settings that a user's own are applied to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Preset {
    /// The model of Dannert et al. 2022.
    #[default]
    Paper,
    /// Moving planets with molecular bands, inclined discs, a tapered field, and a planned schedule.
    Realistic,
    /// That, with atmospheres and their posterior, mirrors of 3.5 m, and the planets that the LIFE team now assumes.
    Reference,
    /// That, with planets of every kind, their day and night sides, smeared fringes and errors of gain.
    Physical,
}

impl FromStr for Preset {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "paper" => Ok(Self::Paper),
            "realistic" => Ok(Self::Realistic),
            "reference" => Ok(Self::Reference),
            "physical" => Ok(Self::Physical),
            _ => Err(Error::Input(format!(
                "the preset is {}; expected paper, realistic, reference or physical",
                quoted(name)
            ))),
        }
    }
}

impl Settings {
    /// The preset that these settings are nearest to, with what differs of the sky and the instrument that presets decide.
    #[doc(hidden)]
    pub fn preset_in_words(&self) -> String {
        let own = self.flat();
        let decided: BTreeSet<&str> = REALISTIC
            .iter()
            .chain(&REFERENCE)
            .chain(&PHYSICAL)
            .filter_map(|assignment| Some(assignment.split_once('=')?.0))
            .collect();
        let changes = |name: &'static str| {
            let preset = name.parse().and_then(|preset: Preset| preset.settings(Self::default(), true, |_| Ok(())));
            let preset = preset.unwrap_or_default().flat();
            let changed = decided.iter().filter(|key| own.get(**key) != preset.get(**key));
            let change = |key: &&str| format!("{key} = {}", own.get(*key).map_or("unset", String::as_str));
            (name, changed.map(change).collect::<Vec<_>>())
        };
        let nearest = ["paper", "realistic", "reference", "physical"]
            .map(changes)
            .into_iter()
            .min_by_key(|(_, changes)| changes.len());
        match nearest.unwrap_or_default() {
            (name, changes) if changes.is_empty() => name.into(),
            (name, changes) => format!("{name}, but with {}", changes.join(", ")),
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
        if self != Self::Paper {
            let given = settings.given.clone();
            let mut assignments = REALISTIC.to_vec();
            if self != Self::Realistic {
                assignments.extend(REFERENCE);
                assignments.extend(REFERENCE_PLANETS.into_iter().filter(|_| is_generated));
            }
            assignments.extend(PHYSICAL.into_iter().filter(|_| self == Self::Physical));
            assignments.iter().try_for_each(|assignment| settings.assign(assignment))?;
            settings.given = given;
            let mut outcome = settings.clone();
            own(&mut outcome)?;
            if is_generated && outcome.survey.is_allocated() {
                let is_enough = self != Self::Realistic && outcome.survey.samples.is_none();
                settings.survey.planning_universes =
                    Some(if is_enough { REFERENCE_UNIVERSES } else { PLANNING_UNIVERSES });
            }
            // Twins, or a table of rates, are for every star.
            if outcome.population.occurrence_table.is_some() || outcome.population.model == Model::EarthTwin {
                settings.population.m_dwarf_model = None;
            }
            if !outcome.searches_orbits() {
                settings.extraction.mass_error = 0.0;
            }
            if !is_generated && !outcome.needs_orbits() {
                settings.population.eccentricity = 0.0;
            }
        }
        own(&mut settings)?;
        if settings.survey.samples.is_some() {
            settings.survey.planning_universes.get_or_insert(PLANNING_UNIVERSES);
        }
        settings.check().map(|()| settings)
    }
}
