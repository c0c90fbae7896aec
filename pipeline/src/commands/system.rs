//! One system, as a short TOML file describes it.

use std::path::{Path, PathBuf};

use lifesurvey_catalogs::{Spectrum, SpectrumUnits, read_toml};
use lifesurvey_schemas::units::HOUR;
use lifesurvey_schemas::{AtPath, Bins, Error, Planet, Range, Result, Settings, Star, limits};
use serde::{Deserialize, Serialize};

use super::beside;
use crate::facts::Facts;
use crate::survey::system::Visit;

/// The paper's Earth twin, in the upper right of its maps.
pub(super) const EARTH_TWIN: Planet = Planet {
    radius_earth: 1.0,
    temperature_k: 276.0,
    separation_arcsec: 0.1,
    semi_major_axis_au: 1.0,
    position_angle_rad: std::f64::consts::FRAC_PI_4,
};

/// A planet, with its flux per bin in photons per second, m² and metre if it is no black body.
#[derive(Clone, Debug, Serialize)]
pub(super) struct Body {
    pub(super) planet: Planet,
    pub(super) flux: Option<Vec<f64>>,
}

/// A system whose values have been checked.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct System {
    pub(super) star: Star,
    pub(super) zodi_level: f64,
    pub(super) time_s: f64,
    pub(super) bodies: Vec<Body>,
    /// The index of the planet whose SNR sets the baseline.
    pub(super) best_baseline_for: Option<usize>,
    pub(super) visit: Visit,
    /// The spectra that it was read from.
    #[serde(skip)]
    pub(super) files: Vec<PathBuf>,
}

impl System {
    /// These black bodies in the paper's example observation.
    pub(super) fn around_the_sun(planets: impl IntoIterator<Item = Planet>) -> Self {
        let bodies = planets.into_iter().map(|planet| Body { planet, flux: None }).collect();
        Self {
            star: Star::SUN_AT_10_PC,
            zodi_level: 3.0,
            time_s: 2e5,
            bodies,
            best_baseline_for: None,
            visit: Visit::default(),
            files: Vec::new(),
        }
    }

    /// `planet` counts from 1.
    pub(crate) fn set_best_baseline_for(&mut self, planet: usize) -> Result<()> {
        if !(1..=self.bodies.len()).contains(&planet) {
            return Err(Error::Input(format!(
                "the best baseline is asked for planet {planet}; expected 1 to {}",
                self.bodies.len()
            )));
        }
        self.best_baseline_for = Some(planet - 1);
        Ok(())
    }

    /// What makes a study of this system the same study.
    pub(super) fn facts(&self, settings: &Settings) -> Facts {
        use sha2::Digest;
        let mut facts = settings.flat();
        facts.retain(|key, _| !key.starts_with("compute."));
        facts.insert(
            "the system's hash".into(),
            hex::encode(&sha2::Sha256::digest(serde_json::to_vec(self).unwrap_or_default())[..8]),
        );
        facts
    }
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct StarEntry {
    temperature_k: Option<f64>,
    radius_sun: Option<f64>,
    distance_pc: Option<f64>,
    ecliptic_latitude_deg: Option<f64>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct PlanetEntry {
    radius_earth: Option<f64>,
    temperature_k: Option<f64>,
    separation_arcsec: Option<f64>,
    semi_major_axis_au: Option<f64>,
    position_angle_rad: Option<f64>,
    position_angle_deg: Option<f64>,
    spectrum: Option<String>,
    wavelength_unit: Option<String>,
    flux_unit: Option<String>,
    flux_column: Option<String>,
    flux_scale: Option<f64>,
}

/// What the user wrote. Whatever is left out is as in the paper's example.
#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SystemFile {
    time_h: Option<f64>,
    time_s: Option<f64>,
    zodi_level: Option<f64>,
    best_baseline_for: Option<usize>,
    #[serde(default)]
    star: StarEntry,
    #[serde(alias = "planets")]
    planet: Option<Vec<PlanetEntry>>,
    #[serde(default)]
    settings: toml::Table,
    #[serde(skip)]
    path: PathBuf,
}

impl SystemFile {
    pub(crate) fn read(path: Option<&Path>) -> Result<Self> {
        path.map_or_else(|| Ok(Self::default()), |path| Ok(Self { path: path.to_owned(), ..read_toml(path)? }))
    }

    pub(crate) fn settings(&self) -> Result<Settings> {
        let mut settings = Settings::default();
        settings.apply(&self.settings).in_input(&self.path)?;
        Ok(settings)
    }

    fn within(&self, key: &str, value: Option<f64>, range: Range) -> Result<Option<f64>> {
        match value {
            Some(value) if !range.holds(value) => {
                Err(Error::in_file(&self.path, format!("{key} is {value}; expected a number {range}")))
            }
            value => Ok(value),
        }
    }

    /// The one of two ways to give a value that was used, if any.
    fn either(&self, keys: &str, first: Option<f64>, second: Option<f64>) -> Result<Option<f64>> {
        match (first, second) {
            (Some(_), Some(_)) => Err(Error::in_file(&self.path, format!("has both {keys}; expected one of them"))),
            _ => Ok(first.or(second)),
        }
    }

    pub(crate) fn system(&self, settings: &Settings) -> Result<System> {
        let (usual, entry) = (System::around_the_sun([]), &self.star);
        let of_star = |key: &str, value, range, usual| {
            self.within(&format!("star.{key}"), value, range).map(|value| value.unwrap_or(usual))
        };
        let sun = usual.star;
        let star = Star {
            temperature_k: of_star("temperature_k", entry.temperature_k, limits::STAR_TEMPERATURE, sun.temperature_k)?,
            radius_sun: of_star("radius_sun", entry.radius_sun, limits::STAR_RADIUS, sun.radius_sun)?,
            distance_pc: of_star("distance_pc", entry.distance_pc, limits::DISTANCE, sun.distance_pc)?,
            ecliptic_latitude_deg: of_star(
                "ecliptic_latitude_deg",
                entry.ecliptic_latitude_deg,
                limits::LATITUDE,
                sun.ecliptic_latitude_deg,
            )?,
        };
        let hours = self.within("time_h", self.time_h, Range(1e-6, 1e6))?;
        let time_s = self.either(
            "time_h and time_s",
            hours.map(|hours| hours * HOUR),
            self.within("time_s", self.time_s, Range(1e-3, 1e10))?,
        )?;
        let bodies = match &self.planet {
            Some(entries) if entries.len() > limits::PLANETS_PER_SYSTEM => {
                return Err(Error::in_file(
                    &self.path,
                    format!("has {} planets; expected at most {}", entries.len(), limits::PLANETS_PER_SYSTEM),
                ));
            }
            Some(entries) => entries
                .iter()
                .zip(1..)
                .map(|(entry, number)| self.body(entry, number, &star, settings))
                .collect::<Result<_>>()?,
            None => {
                let semi_major_axis_au = (star.luminosity_sun() / usual.star.luminosity_sun()).sqrt();
                vec![Body {
                    planet: Planet {
                        semi_major_axis_au,
                        separation_arcsec: semi_major_axis_au / star.distance_pc,
                        ..EARTH_TWIN
                    },
                    flux: None,
                }]
            }
        };
        let zodi_level = self.within("zodi_level", self.zodi_level, limits::ZODI_LEVEL)?.unwrap_or(usual.zodi_level);
        let mut system = System { star, zodi_level, time_s: time_s.unwrap_or(usual.time_s), bodies, ..usual };
        system.files.extend(
            self.planet.iter().flatten().flat_map(|entry| &entry.spectrum).map(|name| beside(&self.path, name)),
        );
        self.best_baseline_for.map(|planet| system.set_best_baseline_for(planet).in_input(&self.path)).transpose()?;
        Ok(system)
    }

    fn body(&self, entry: &PlanetEntry, number: usize, star: &Star, settings: &Settings) -> Result<Body> {
        let within = |key: &str, value, range| self.within(&format!("{key} of planet {number}"), value, range);
        let refuse = |problem: &str| Error::in_file(&self.path, format!("planet {number} {problem}"));
        let orbit = within("semi_major_axis_au", entry.semi_major_axis_au, limits::SEMI_MAJOR_AXIS)?;
        let separation = within(
            "separation_arcsec",
            entry.separation_arcsec.or(orbit.map(|au| au / star.distance_pc)),
            limits::SEPARATION,
        )?;
        let separation_arcsec =
            separation.ok_or_else(|| refuse("has no place; expected separation_arcsec or semi_major_axis_au"))?;
        let degrees = within("position_angle_deg", entry.position_angle_deg, Range(-720.0, 720.0))?;
        let angle = self.either(
            "position_angle_rad and position_angle_deg",
            within("position_angle_rad", entry.position_angle_rad, limits::ANGLE)?,
            degrees.map(f64::to_radians),
        )?;
        let (radius, temperature) = (
            within("radius_earth", entry.radius_earth, limits::PLANET_RADIUS)?,
            within("temperature_k", entry.temperature_k, limits::PLANET_TEMPERATURE)?,
        );
        let flux = match &entry.spectrum {
            None if radius.is_none() || temperature.is_none() => {
                return Err(refuse("has no flux; expected radius_earth and temperature_k, or spectrum"));
            }
            None if [&entry.wavelength_unit, &entry.flux_unit, &entry.flux_column].into_iter().any(Option::is_some)
                || entry.flux_scale.is_some() =>
            {
                return Err(refuse("has the units or scale of a spectrum, but no spectrum"));
            }
            None => None,
            Some(name) => {
                let units = SpectrumUnits { axis: entry.wavelength_unit.clone(), flux: entry.flux_unit.clone() };
                let scale = within("flux_scale", entry.flux_scale, Range(0.0, 1e50))?.unwrap_or(1.0);
                let mut input = settings.input.clone();
                input.columns.extend(entry.flux_column.clone().map(|column| ("flux".into(), column)));
                let solid_angle = radius.map(|radius| Planet::solid_angle(radius, star.distance_pc));
                let flux = Spectrum::read_of_disc(&beside(&self.path, name), &units, &input, solid_angle)?
                    .rebin(Bins::new(&settings.instrument).edges())?;
                // Far beyond any star, and still far from overflow.
                within(
                    "the largest flux in photons/s/m²/µm",
                    flux.iter().map(|flux| 1e-6 * flux * scale).reduce(f64::max),
                    Range(0.0, 1e15),
                )?;
                Some(flux.iter().map(|flux| flux * scale).collect())
            }
        };
        let planet = Planet {
            // With a spectrum these two are only for comparison, and NaN becomes null.
            radius_earth: radius.unwrap_or(f64::NAN),
            temperature_k: temperature.unwrap_or(f64::NAN),
            separation_arcsec,
            semi_major_axis_au: orbit.unwrap_or(separation_arcsec * star.distance_pc),
            // The golden angle keeps planets without an angle apart.
            position_angle_rad: angle
                .unwrap_or((EARTH_TWIN.position_angle_rad + 2.4 * (number - 1) as f64) % std::f64::consts::TAU),
        };
        Ok(Body { planet, flux })
    }
}
