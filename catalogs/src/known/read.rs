//! Reads a table of known planets, row by row.

use std::collections::{BTreeMap, HashMap};
use std::f64::consts::TAU;
use std::path::Path;

use lifesurvey_formats::Batch;
use lifesurvey_formats::headers::bare_name;
use lifesurvey_model::mean_motion;
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::settings::Input;
use lifesurvey_schemas::units::DAY;
use lifesurvey_schemas::{Error, Range, Result, Settings, limits, quoted};

use super::{KnownPlanet, KnownPlanets, Mass, SkippedPlanet};
use crate::cells::{Cells, Found, RowCells, texts_or_nulls, together};
use crate::host::is_selected;
use crate::names::{Finder, readings};
use crate::orbits::PERIOD_RATIO;
use crate::stars::{self, Entry, StarCatalog};
use crate::vocabulary::*;

/// Up to the most massive brown dwarfs, which the archives list too.
const MASSES: Range = Range(1e-4, 3e4);
/// Rows that a warning lists.
const SHOWN: usize = 3;
/// With one of these columns a table is exoplanet.eu's or the Open Exoplanet Catalogue's, whose units are Jupiter's.
const JUPITER_MARKS: [&str; 6] =
    ["planet_status", "mass_sini", "star_teff", "binaryflag", "hoststar_mass", "hoststar_radius"];

/// Where the file has each of a planet's columns.
struct Columns {
    name: Option<Found>,
    radius: Option<Found>,
    mass: Option<Found>,
    minimum_mass: Option<Found>,
    provenance: Option<Found>,
    temperature: Option<Found>,
    insolation: Option<Found>,
    axis: Option<Found>,
    period: Option<Found>,
    /// Eccentricity, inclination, node and periapsis.
    elements: [Option<Found>; 4],
    inclination_cosine: Option<Found>,
    zodi_level: Option<Found>,
    is_default: Option<Found>,
}

/// One row as it was read, before the stars of all rows are known.
struct Line {
    row: i64,
    place: String,
    name: Option<String>,
    star_name: Option<String>,
    star: Result<Entry, String>,
    is_default: bool,
    /// Its axis or its period may still be NaN, since they need the star's mass.
    planet: Result<KnownPlanet, String>,
}

impl Columns {
    fn find(finder: &Finder) -> Result<Self> {
        let mut needs = Vec::new();
        needs.extend((!finder.has(PLANET_MASS) && !finder.has(MINIMUM_MASS)).then_some((RADIUS, ", or a mass")));
        needs.extend((!finder.has(PERIOD)).then_some((SEMI_MAJOR_AXIS, ", or a period")));
        finder.require(&needs)?;
        let find = |column| finder.optional(column);
        let columns = Self {
            name: find(PLANET_NAME)?,
            radius: find(RADIUS)?,
            mass: find(PLANET_MASS)?,
            minimum_mass: find(MINIMUM_MASS)?,
            provenance: find(MASS_PROVENANCE)?,
            temperature: find(TEMPERATURE)?,
            insolation: find(INSOLATION)?,
            axis: find(SEMI_MAJOR_AXIS)?,
            period: find(PERIOD)?,
            elements: [find(ECCENTRICITY)?, find(INCLINATION)?, find(NODE)?, find(PERIAPSIS)?],
            inclination_cosine: find(INCLINATION_COSINE)?,
            zodi_level: find(ZODI_LEVEL)?,
            is_default: find(DEFAULT_ROW)?,
        };
        let is_an_archives = JUPITER_MARKS.iter().any(|mark| !finder.called(mark).is_empty());
        let is_open = |found: &&Found| {
            let is_generic = ["radius", "mass"].contains(&bare_name(&found.name).to_lowercase().as_str());
            is_generic && found.is_unit_assumed && !is_an_archives
        };
        together([&columns.radius, &columns.mass].into_iter().flatten().filter(is_open).map(|found| {
            let remedy = format!("--set input.units.{}={}", found.column.name, found.column.unit);
            let problem = format!(
                "column {} may be in Earth's or in Jupiter's units; expected a unit, as with {remedy}",
                quoted(&found.name)
            );
            Err(Error::in_file(&finder.table.path, problem))
        }))?;
        Ok(columns)
    }

    fn all(&self) -> impl Iterator<Item = &Found> {
        let of_body = [&self.name, &self.radius, &self.mass, &self.minimum_mass, &self.provenance, &self.temperature];
        let others =
            [&self.insolation, &self.axis, &self.period, &self.inclination_cosine, &self.zodi_level, &self.is_default];
        of_body.into_iter().chain(others).chain(&self.elements).flatten()
    }

    /// `provenance` is what the row says of its mass.
    fn planet(&self, cells: &RowCells, row: i64, provenance: Option<&str>) -> Result<KnownPlanet, String> {
        let [eccentricity, inclination, node, periapsis] = &self.elements;
        let of_cosine = cells.optional(&self.inclination_cosine, Range(-1.0, 1.0))?.map(libm::acos);
        let inclination = cells.optional(inclination, limits::ANGLE)?.or(of_cosine);
        let radius_earth = cells.optional(&self.radius, Range(1e-3, limits::PLANET_RADIUS.1))?;
        // A mass is only needed for a radius. One of a planet without an inclination comes from radial velocities.
        let mut mass_earth = None;
        if radius_earth.is_none() {
            let is_minimum = provenance.map_or(inclination.is_none(), |word| word.eq_ignore_ascii_case("msini"));
            let mass = cells.optional(&self.mass, MASSES)?.map(if is_minimum { Mass::Minimum } else { Mass::True });
            mass_earth = mass.or(cells.optional(&self.minimum_mass, MASSES)?.map(Mass::Minimum));
        }
        Ok(KnownPlanet {
            row,
            name: None,
            radius_earth,
            mass_earth,
            temperature_k: cells.optional(&self.temperature, Range(1.0, limits::PLANET_TEMPERATURE.1))?,
            insolation: cells.optional(&self.insolation, Range(0.0, 1e7))?.filter(|insolation| *insolation > 0.0),
            semi_major_axis_au: cells.optional(&self.axis, Range(1e-4, limits::SEMI_MAJOR_AXIS.1))?.unwrap_or(f64::NAN),
            period_d: cells.optional(&self.period, limits::PERIOD)?.unwrap_or(f64::NAN),
            elements: [
                cells.optional(eccentricity, limits::ECCENTRICITY)?,
                inclination,
                cells.optional(node, limits::ANGLE)?,
                cells.optional(periapsis, limits::ANGLE)?,
            ],
            zodi_level: cells.optional(&self.zodi_level, limits::ZODI_LEVEL)?,
        })
    }

    /// The rows of a batch, but for those that are plainly outside the selection.
    fn lines(&self, of_stars: &stars::Columns, batch: &Batch, settings: &Settings) -> Result<Vec<Line>> {
        let cells = Cells::read(batch, self.all())?;
        let names = texts_or_nulls(self.name.as_ref(), batch)?;
        let provenances = texts_or_nulls(self.provenance.as_ref(), batch)?;
        let are_outside = of_stars.are_outside(batch, &settings.stars)?;
        let mut lines = Vec::new();
        for (index, (star, (name, provenance))) in
            of_stars.stars(batch)?.into_iter().zip(names.iter().zip(&provenances)).enumerate()
        {
            if are_outside[index] {
                continue;
            }
            let (row, cells) = (batch.first_row as i64 + index as i64, cells.row(index));
            lines.push(Line {
                row,
                place: batch.place(index),
                name: name.map(str::to_owned),
                star_name: star.as_ref().map_or_else(|skipped| skipped.name.clone(), |entry| entry.host.name.clone()),
                star: star.map_err(|skipped| skipped.reason),
                is_default: self.is_default.as_ref().is_none_or(|found| cells.get(found) != Some(0.0)),
                planet: self.planet(&cells, row, provenance),
            });
        }
        Ok(lines)
    }
}

impl Line {
    /// What tells its star from others: the name, or else the place.
    fn star_key(&self) -> Option<String> {
        let place =
            |entry: &Entry| format!("{:?}", (entry.host.ra_deg, entry.host.dec_deg, entry.host.star.distance_pc));
        self.star_name.clone().or_else(|| self.star.as_ref().ok().map(place))
    }

    /// The whole planet around its star. `doubts` gets what is odd and does not keep it from being used.
    fn completed(&self, star: &Entry, doubts: &mut Vec<String>) -> Result<KnownPlanet, String> {
        let mut planet = KnownPlanet { name: self.name.clone(), ..self.planet.clone()? };
        let place = &self.place;
        if planet.radius_earth.is_none() && planet.mass_earth.is_none() {
            return Err(format!("{place} has no radius and no mass; expected one of them"));
        }
        let days_at_1_au = TAU / mean_motion(star.mass_sun, 1.0) / DAY;
        if planet.semi_major_axis_au.is_nan() {
            planet.semi_major_axis_au = libm::cbrt((planet.period_d / days_at_1_au).powi(2));
        }
        let kepler_d = days_at_1_au * planet.semi_major_axis_au * planet.semi_major_axis_au.sqrt();
        if !limits::PERIOD.holds(kepler_d) {
            return Err(format!(
                "{place} has no semi-major axis and no period that an orbit can have; expected one of them"
            ));
        }
        if !(1.0 / PERIOD_RATIO..PERIOD_RATIO).contains(&(planet.period_d / kepler_d)) {
            if !planet.period_d.is_nan() {
                let name = self.name.as_deref().map_or(String::new(), |name| format!(" of {}", quoted(name)));
                doubts.push(format!(
                    "{place}: the period{name} is {} d; expected about {kepler_d:.1} d",
                    planet.period_d
                ));
            }
            planet.period_d = kepler_d;
        }
        Ok(planet)
    }
}

fn warn(path: &Path, what: &str, cases: &[String]) {
    if !cases.is_empty() {
        let examples: String = cases.iter().take(SHOWN).map(|case| format!("\n  {case}")).collect();
        tracing::warn!("{}: {} rows {what}, such as:{examples}", path.display(), cases.len());
    }
}

impl KnownPlanets {
    /// Whether a file is such a table. A population numbers its universes or its stars, and this does neither.
    pub fn is_such_a_table(path: &Path, input: &Input) -> bool {
        let is_numbered = |finder: Finder| finder.has(UNIVERSE) || finder.has(STAR);
        let has_orbits = |finder: Finder| finder.has(SEMI_MAJOR_AXIS) || finder.has(PERIOD);
        !Finder::open(path, input, OF_POPULATIONS).is_ok_and(is_numbered)
            && Finder::open(path, input, OF_KNOWN_PLANETS).is_ok_and(has_orbits)
    }

    /// Reads the planets of the selected stars. A row that cannot be used is listed and left out.
    pub fn read(path: &Path, settings: &Settings) -> Result<Self> {
        let mut input = settings.input.clone();
        input.fill_gaps = true;
        let mut star_finder = Finder::open(path, &input, OF_STARS)?;
        star_finder.foreign = &PLANETS_OWN;
        let finder = Finder::open(path, &input, OF_KNOWN_PLANETS)?;
        let (of_stars, columns) = match (stars::Columns::find(&star_finder, &input), Columns::find(&finder)) {
            (Ok(of_stars), Ok(columns)) => (of_stars, columns),
            (Err(first), Err(second)) => return Err(Error::Input(format!("{first}\n  {second}"))),
            (Err(error), _) | (_, Err(error)) => return Err(error),
        };
        let mut lines = Vec::new();
        for batch in finder.table.read_all() {
            lines.extend(columns.lines(&of_stars, &batch?, settings)?);
        }
        let mut known = Self::gather(path, lines, settings)?;
        known.stars = StarCatalog::of_entries(
            known.stars.entries,
            finder.table.files.clone(),
            readings(of_stars.all().chain(columns.all())),
        );
        of_stars.judge(path, &known.stars.entries);
        Ok(known)
    }

    /// Puts the rows together as systems. A star has the values of its first row that is whole.
    fn gather(path: &Path, mut lines: Vec<Line>, settings: &Settings) -> Result<Self> {
        lines.sort_by_key(|line| !line.is_default);
        let mut stars: HashMap<String, &Entry> = HashMap::new();
        for line in &lines {
            if let (Some(key), Ok(entry)) = (line.star_key(), &line.star) {
                stars.entry(key).or_insert(entry);
            }
        }
        let mut entries = BTreeMap::new();
        let mut planets: BTreeMap<i64, Vec<KnownPlanet>> = BTreeMap::new();
        let (mut skipped, mut doubts) = (Vec::new(), Vec::new());
        for line in &lines {
            let star = line.star_key().and_then(|key| stars.get(&key).copied()).map_or(line.star.as_ref(), Ok);
            if let Ok(Entry { host, .. }) = star
                && !is_selected(&settings.stars, &host.star, host.spectral_type.as_deref(), host.dec_deg)?
            {
                continue;
            }
            let usable = star.map_err(String::clone).and_then(|star| {
                let system = planets.get(&star.host.number).map_or(&[][..], Vec::as_slice);
                if let Some(first) = system.iter().find(|other| other.name.is_some() && other.name == line.name) {
                    return Err(format!("{} repeats the planet of row {}", line.place, first.row + 1));
                }
                if system.len() == limits::PLANETS_PER_SYSTEM {
                    return Err(format!(
                        "{} is one planet too many for its star; expected at most {}",
                        line.place,
                        system.len()
                    ));
                }
                Ok((star, line.completed(star, &mut doubts)?))
            });
            match usable {
                Ok((star, planet)) => {
                    entries.entry(star.host.number).or_insert_with(|| star.clone());
                    planets.entry(star.host.number).or_default().push(planet);
                }
                Err(reason) => skipped.push(SkippedPlanet { row: line.row, name: line.name.clone(), reason }),
            }
        }
        skipped.sort_by_key(|planet| planet.row);
        let reasons: Vec<String> = skipped.iter().map(|planet| planet.reason.clone()).collect();
        if planets.is_empty() {
            let first: String = reasons.iter().take(SHOWN).map(|reason| format!("\n  {reason}")).collect();
            return Err(Error::in_file(path, format!("has no usable planet around the selected stars{first}")));
        }
        warn(path, "cannot be used and are left out", &reasons);
        warn(path, "have a period that does not suit their semi-major axis, and get that of Kepler's law", &doubts);
        let stars = StarCatalog::of_entries(entries.into_values().collect(), Vec::new(), Default::default());
        Ok(Self { stars, planets, skipped })
    }
}
