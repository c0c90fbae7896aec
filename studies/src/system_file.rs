//! One system, as a short TOML file describes it.

use std::path::{Path, PathBuf};

use lifesurvey_catalogs::{Emitter, Known, Spectrum, SpectrumUnits, library_of, read_toml};
use lifesurvey_model::Elements;
use lifesurvey_observe::{Body, EARTH_TWIN, System, face_on_if_possible};
use lifesurvey_schemas::settings::{Exozodi, Preset};
use lifesurvey_schemas::units::HOUR;
use lifesurvey_schemas::{AtPath, Bins, Error, Planet, Range, Result, Settings, Star, limits, quoted};
use lifesurvey_spectra::{OwnSpectrum, Use};
use serde::Deserialize;

/// A path that a file gives relative to itself.
fn beside(file: &Path, path: &str) -> PathBuf {
    file.parent().unwrap_or(Path::new("")).join(path)
}

/// Applies the settings of a file. The paths in them are relative to it.
pub fn apply_from(settings: &mut Settings, table: &toml::Table, file: &Path) -> Result<()> {
    let before: Vec<_> = settings.paths_mut().map(|(key, path)| (key, path.clone())).collect();
    settings.apply(table).in_input(file)?;
    for (_, path) in settings.paths_mut().filter(|(key, path)| !before.contains(&(key, (*path).clone()))) {
        *path = beside(file, path).display().to_string();
    }
    Ok(())
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct StarEntry {
    temperature_k: Option<f64>,
    radius_sun: Option<f64>,
    distance_pc: Option<f64>,
    ecliptic_latitude_deg: Option<f64>,
    #[serde(alias = "star_mass_sun")]
    mass_sun: Option<f64>,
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
    eccentricity: Option<f64>,
    inclination_rad: Option<f64>,
    inclination_deg: Option<f64>,
    ascending_node_rad: Option<f64>,
    ascending_node_deg: Option<f64>,
    periapsis_argument_rad: Option<f64>,
    periapsis_argument_deg: Option<f64>,
    true_anomaly_rad: Option<f64>,
    true_anomaly_deg: Option<f64>,
    period_d: Option<f64>,
    spectrum: Option<String>,
    kind: Option<String>,
    wavelength_unit: Option<String>,
    flux_unit: Option<String>,
    flux_column: Option<String>,
    flux_scale: Option<f64>,
    flux_at: Option<String>,
}

/// What the user wrote. Whatever is left out is as in the paper's example.
#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SystemFile {
    time_h: Option<f64>,
    time_s: Option<f64>,
    zodi_level: Option<f64>,
    best_baseline_for: Option<usize>,
    disc_inclination_deg: Option<f64>,
    disc_node_deg: Option<f64>,
    #[serde(default)]
    star: StarEntry,
    #[serde(alias = "planets")]
    planet: Option<Vec<PlanetEntry>>,
    #[serde(default)]
    settings: toml::Table,
    #[serde(skip, default = "unnamed")]
    path: PathBuf,
}

/// What messages call a system that comes from no file.
fn unnamed() -> PathBuf {
    "system".into()
}

impl SystemFile {
    /// Reads a file. The default is the paper's Earth twin.
    pub fn read(path: &Path) -> Result<Self> {
        Ok(Self { path: path.to_owned(), ..read_toml(path)? })
    }

    /// The system, with the settings of the preset, then of the file, then the user's `own`.
    pub fn with_settings(
        &self,
        preset: Preset,
        own: impl Fn(&mut Settings) -> Result<()>,
    ) -> Result<(System, Settings)> {
        let both =
            |settings: &mut Settings| apply_from(settings, &self.settings, &self.path).and_then(|()| own(settings));
        let settings = preset.settings(Settings::default(), false, both)?;
        Ok((self.system(&settings)?, settings))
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

    /// Checks the values, and reads the spectra into the bins of these settings.
    pub fn system(&self, settings: &Settings) -> Result<System> {
        let usual = System::around_the_sun([]);
        let entry = &self.star;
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
                vec![
                    Planet {
                        semi_major_axis_au,
                        separation_arcsec: semi_major_axis_au / star.distance_pc,
                        ..EARTH_TWIN
                    }
                    .into(),
                ]
            }
        };
        let zodi_level = self.within("zodi_level", self.zodi_level, limits::ZODI_LEVEL)?.unwrap_or(usual.zodi_level);
        let mut system = System::new(star, []);
        system.zodi_level = zodi_level;
        system.time_s = time_s.unwrap_or(usual.time_s);
        system.bodies = bodies;
        system.star_mass_sun = self
            .within("star.mass_sun", entry.mass_sun, limits::STAR_MASS)?
            .or_else(|| Some(system.bodies.first()?.orbit?.star_mass_sun))
            .or(self.sun_mass());
        let plane = [
            self.angle("disc_inclination", None, self.disc_inclination_deg)?,
            self.angle("disc_node", None, self.disc_node_deg)?,
        ];
        if plane != [None; 2] && settings.observation.exozodi != Exozodi::Inclined {
            return Err(Error::in_file(
                &self.path,
                "gives the disc a plane; expected the setting observation.exozodi = \"inclined\" with that",
            ));
        }
        system.plane = (plane != [None; 2]).then(|| plane.map(Option::unwrap_or_default));
        if self.path.is_file() {
            system.origin = self.path.display().to_string();
        }
        system.files.extend(
            self.planet.iter().flatten().flat_map(|entry| &entry.spectrum).map(|name| beside(&self.path, name)),
        );
        self.best_baseline_for.map(|planet| system.set_best_baseline_for(planet).in_input(&self.path)).transpose()?;
        Ok(system)
    }

    /// That of a star which the file leaves as the Sun.
    fn sun_mass(&self) -> Option<f64> {
        let sun = Star::SUN_AT_10_PC;
        let is_sun = self.star.temperature_k.is_none_or(|kelvin| kelvin == sun.temperature_k)
            && self.star.radius_sun.is_none_or(|radius| radius == sun.radius_sun);
        is_sun.then_some(1.0)
    }

    /// An angle that may be given as `key_rad` or as `key_deg`.
    fn angle(&self, key: &str, radians: Option<f64>, degrees: Option<f64>) -> Result<Option<f64>> {
        let (name, owner) = key.split_at(key.find(' ').unwrap_or(key.len()));
        let radians = self.within(&format!("{name}_rad{owner}"), radians, limits::ANGLE)?;
        let degrees = self.within(&format!("{name}_deg{owner}"), degrees, Range(-720.0, 720.0))?;
        self.either(&format!("{name}_rad and {name}_deg"), radians, degrees.map(f64::to_radians))
    }

    /// What an entry says of its orbit.
    fn known(&self, entry: &PlanetEntry, number: usize) -> Result<Known> {
        let angle = |name: &str, radians, degrees| self.angle(&format!("{name} of planet {number}"), radians, degrees);
        let mut known = Known::default();
        known.elements = [
            self.within(&format!("eccentricity of planet {number}"), entry.eccentricity, limits::ECCENTRICITY)?,
            angle("inclination", entry.inclination_rad, entry.inclination_deg)?,
            angle("ascending_node", entry.ascending_node_rad, entry.ascending_node_deg)?,
            angle("periapsis_argument", entry.periapsis_argument_rad, entry.periapsis_argument_deg)?,
            angle("true_anomaly", entry.true_anomaly_rad, entry.true_anomaly_deg)?,
        ];
        known.period_d = self.within(&format!("period_d of planet {number}"), entry.period_d, limits::PERIOD)?;
        let mass_sun = self.within("star.mass_sun", self.star.mass_sun, limits::STAR_MASS)?;
        known.star_mass_sun = mass_sun.or(self.sun_mass().filter(|_| known.period_d.is_none()));
        known.has_angle = true;
        Ok(known)
    }

    fn body(&self, entry: &PlanetEntry, number: usize, star: &Star, settings: &Settings) -> Result<Body> {
        let within = |key: &str, value, range| self.within(&format!("{key} of planet {number}"), value, range);
        let refuse = |problem: &str| Error::in_file(&self.path, format!("planet {number} {problem}"));
        let orbit = within("semi_major_axis_au", entry.semi_major_axis_au, limits::SEMI_MAJOR_AXIS)?;
        let mut known = self.known(entry, number)?;
        // Without a separation the elements place the planet, and those that are left out are zero.
        if entry.separation_arcsec.is_none() && known.elements != [None; 5] {
            [0, 1, 3, 4].into_iter().for_each(|index| known.elements[index] = known.elements[index].or(Some(0.0)));
            // A position angle turns the orbit instead.
            if entry.position_angle_rad.or(entry.position_angle_deg).is_none() {
                known.elements[2].get_or_insert(0.0);
            }
        }
        let [eccentricity, inclination, node, periapsis, anomaly] = known.elements.map(Option::unwrap_or_default);
        let place = Elements { eccentricity, inclination, node, periapsis, anomaly }.orbit(1.0, 1.0);
        let separation = within(
            "separation_arcsec",
            entry.separation_arcsec.or(orbit.map(|au| au * place.separation() / star.distance_pc)),
            limits::SEPARATION,
        )?;
        let separation_arcsec =
            separation.ok_or_else(|| refuse("has no place; expected separation_arcsec or semi_major_axis_au"))?;
        let angle = self.angle(
            &format!("position_angle of planet {number}"),
            entry.position_angle_rad,
            entry.position_angle_deg,
        )?;
        let radius = within("radius_earth", entry.radius_earth, limits::PLANET_RADIUS)?;
        let temperature = within("temperature_k", entry.temperature_k, limits::PLANET_TEMPERATURE)?;
        let flux = match &entry.spectrum {
            None if radius.is_none() || temperature.is_none() => {
                return Err(refuse("has no flux; expected radius_earth and temperature_k, or spectrum"));
            }
            None if [&entry.wavelength_unit, &entry.flux_unit, &entry.flux_column, &entry.flux_at]
                .into_iter()
                .any(Option::is_some)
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
                let is_at_surface = match entry.flux_at.as_deref() {
                    None | Some("telescope") => false,
                    Some("surface") => true,
                    Some(other) => {
                        return Err(refuse(&format!(
                            "has flux_at {}; expected \"surface\" or \"telescope\"",
                            quoted(other)
                        )));
                    }
                };
                let emitter = Emitter { solid_angle, star: Some(*star), is_at_surface, scale: Some(scale) };
                let flux = Spectrum::read_of(&beside(&self.path, name), &units, &input, emitter)?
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
        let spectrum = entry.kind.clone().map(OwnSpectrum::Kind);
        if let Some(own) = &spectrum {
            let expected = match library_of(settings, Use::Sky)? {
                Some(_) if flux.is_some() => Some("either that or a spectrum".into()),
                Some(library) => library.refusal_of(own),
                None => Some("the setting observation.planet_spectra = \"library\" with that".into()),
            };
            if let (Some(kind), Some(expected)) = (&entry.kind, expected) {
                return Err(refuse(&format!("has the kind {}; expected {expected}", quoted(kind))));
            }
        }
        let mut planet = Planet {
            // With a spectrum these two are only for comparison, and NaN becomes null.
            radius_earth: radius.unwrap_or(f64::NAN),
            temperature_k: temperature.unwrap_or(f64::NAN),
            separation_arcsec,
            semi_major_axis_au: orbit.unwrap_or(separation_arcsec * star.distance_pc),
            // The golden angle keeps planets without an angle apart.
            position_angle_rad: angle
                .unwrap_or((EARTH_TWIN.position_angle_rad + 2.4 * (number - 1) as f64) % std::f64::consts::TAU),
        };
        if known.elements == [None; 5] && known.period_d.is_none() {
            return Ok(Body { flux, spectrum, ..planet.into() });
        }
        known.has_angle = angle.is_some() || known.elements[2].is_none();
        let orbit = face_on_if_possible(known, &planet, star).complete(
            &planet,
            star,
            settings.population.eccentricity,
            (settings.seed, 0, 0),
        );
        let orbit = orbit.map_err(|problem| refuse(&format!("has no orbit: {problem}")))?;
        if !known.has_angle {
            planet.position_angle_rad = orbit.position_angle_rad();
        }
        Ok(Body { flux, spectrum, orbit: Some(orbit), ..planet.into() })
    }
}
