//! Star catalogues.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use arrow_array::{Array, Float64Array};
use lifesurvey_formats::Batch;
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::settings::{Input, Selection};
use lifesurvey_schemas::{Error, Range, Readings, Result, Star, limits, quoted};

use crate::cells::{Cells, Found, RowCells, spectral_types, texts_or_nulls};
use crate::host::{Host, Place, RIGHT_ASCENSION, ecliptic_latitude_deg};
use crate::names::{Finder, readings};
use crate::vocabulary::{COMPANION, COMPANION_ANGLE, OF_STARS, PARALLAX, PLANET_MARKS, PLANETS_OWN};
use crate::{main_sequence, plausibility};

const PARALLAX_RANGE: Range = Range(1e3 / limits::DISTANCE.1, 1e3 / limits::DISTANCE.0);
const COMPANION_RANGE: Range = Range(0.0, f64::INFINITY);
/// Stars that a warning lists.
const SHOWN: usize = 3;

/// A star of a catalogue.
#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub(crate) host: Host,
    pub(crate) mass_sun: f64,
    pub(crate) companion_au: Option<f64>,
}

/// A catalogue's star that cannot be used.
#[derive(Clone, Debug, PartialEq)]
pub struct SkippedStar {
    /// The index of its row.
    pub number: i64,
    /// Its name.
    pub name: Option<String>,
    /// What is wrong with it.
    pub reason: String,
}

/// Stars to generate planets around.
#[derive(Clone, Debug, Default)]
pub struct StarCatalog {
    pub(crate) entries: Vec<Entry>,
    /// The stars that cannot be used.
    pub skipped: Vec<SkippedStar>,
    /// The files that it was read from.
    pub files: Vec<PathBuf>,
    readings: Readings,
}

pub(crate) struct Columns {
    name: Option<Found>,
    spectral_type: Option<Found>,
    temperature: Found,
    radius: Found,
    mass: Option<Found>,
    distance: Option<Found>,
    parallax: Option<Found>,
    place: Place,
    companion: Option<Found>,
    fill_gaps: bool,
}

impl Columns {
    pub(crate) fn find(finder: &Finder, input: &Input) -> Result<Self> {
        let mut needs: Vec<_> =
            [(STAR_TEMPERATURE, ""), (STAR_RADIUS, "")].into_iter().chain(Place::needs(finder)).collect();
        needs.extend((!finder.has(PARALLAX)).then_some((DISTANCE, "")));
        finder.require(&needs)?;
        let temperature = finder.required(STAR_TEMPERATURE)?;
        let radius = finder.required(STAR_RADIUS)?;
        let distance = finder.optional(DISTANCE)?;
        // Where the parallax is only a fallback on offer, a fault in it is none of the catalogue.
        let parallax = finder.optional(PARALLAX);
        let parallax = if distance.is_none() || input.fill_gaps { parallax? } else { parallax.unwrap_or(None) };
        let companion = finder.optional(COMPANION)?;
        Ok(Self {
            name: finder.optional(STAR_NAME)?,
            spectral_type: finder.optional(SPECTRAL_TYPE)?,
            temperature,
            radius,
            mass: finder.optional(STAR_MASS)?,
            distance,
            parallax,
            place: Place::find(finder)?,
            companion: if companion.is_some() { companion } else { finder.optional(COMPANION_ANGLE)? },
            fill_gaps: input.fill_gaps,
        })
    }

    fn used_parallax(&self) -> Option<&Found> {
        self.parallax.as_ref().filter(|_| self.fill_gaps || self.distance.is_none())
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = &Found> {
        let optional =
            [&self.name, &self.spectral_type, &self.mass, &self.distance, &self.companion].into_iter().flatten();
        optional.chain([&self.temperature, &self.radius]).chain(self.used_parallax()).chain(self.place.columns())
    }

    /// Checks the columns that say the same against each other.
    pub(crate) fn compare(&self, finder: &Finder, batch: &Batch) -> Result<()> {
        plausibility::warn_of_rivals(finder, self.all().filter(|found| found.column != COMPANION_ANGLE), batch);
        match (&self.distance, &self.parallax) {
            (Some(distance), Some(parallax)) => plausibility::check_distance(distance, parallax, batch),
            _ => Ok(()),
        }
    }

    /// Warns if the stars that were read are implausible as a whole.
    pub(crate) fn judge(&self, path: &Path, entries: &[Entry]) {
        let with = |value: fn(&Entry) -> f64| -> Vec<[f64; 2]> {
            entries.iter().map(|entry| [entry.host.star.temperature_k, value(entry)]).collect()
        };
        plausibility::warn_of_stars(path, &self.temperature, &self.radius, &with(|entry| entry.host.star.radius_sun));
        if let Some(mass) = &self.mass {
            plausibility::warn_of_stars(path, &self.temperature, mass, &with(|entry| entry.mass_sun));
        }
        if let Some(ra) = &self.place.ra {
            plausibility::warn_of_hours(
                path,
                ra,
                &entries.iter().filter_map(|entry| entry.host.ra_deg).collect::<Vec<_>>(),
            );
        }
    }

    /// Per row, whether its distance or its declination alone rule it out of a selection.
    pub(crate) fn are_outside(&self, batch: &Batch, selection: &Selection) -> Result<Vec<bool>> {
        let read = |found: &Option<Found>| found.as_ref().map(|found| found.numbers(batch)).transpose();
        let (distances, declinations) = (read(&self.distance)?, read(&self.place.dec)?);
        let is_beyond = |values: &Option<Float64Array>, row: usize, low: Option<f64>, high: Option<f64>| {
            let value = values.as_ref().filter(|values| values.is_valid(row)).map(|values| values.value(row));
            value.is_some_and(|value| low.is_some_and(|low| value < low) || high.is_some_and(|high| value > high))
        };
        let is_outside = |row: usize| {
            is_beyond(&distances, row, None, selection.distance_max_pc)
                || is_beyond(&declinations, row, selection.dec_min_deg, selection.dec_max_deg)
        };
        Ok((0..batch.data.num_rows()).map(is_outside).collect())
    }

    /// Each row's star, or why it cannot be used.
    pub(crate) fn stars(&self, batch: &Batch) -> Result<Vec<Result<Entry, SkippedStar>>> {
        let names = texts_or_nulls(self.name.as_ref(), batch)?;
        let types = spectral_types(self.spectral_type.as_ref(), batch)?;
        let cells = Cells::read(batch, self.all())?;
        let star = |(row, (name, spectral_type)): (usize, (Option<&str>, Option<&str>))| {
            let number = batch.first_row as i64 + row as i64;
            let name = name.map(str::to_owned);
            let entry = self.entry(&cells.row(row), number);
            let mut entry = entry.map_err(|reason| SkippedStar { number, name: name.clone(), reason })?;
            entry.host.name = name;
            entry.host.spectral_type = spectral_type.map(str::to_owned);
            Ok(entry)
        };
        Ok(names.iter().zip(&types).enumerate().map(star).collect())
    }

    fn entry(&self, cells: &RowCells, number: i64) -> Result<Entry, String> {
        let temperature_k = cells.needed(&self.temperature, limits::STAR_TEMPERATURE)?;
        let radius_sun = cells.needed(&self.radius, limits::STAR_RADIUS)?;
        let offer = |fallback: &str, found: &Found, reason: String| match cells.get(found) {
            None => format!("{reason}, or --set input.fill_gaps=true to take {fallback}"),
            Some(_) => reason,
        };
        let mass_sun = match &self.mass {
            Some(mass) if !self.fill_gaps || cells.get(mass).is_some() => cells
                .needed(mass, limits::STAR_MASS)
                .map_err(|reason| offer("that of the main sequence", mass, reason))?,
            _ => main_sequence::mass_sun(temperature_k),
        };
        let distance_pc = match (&self.distance, self.used_parallax()) {
            (distance, Some(parallax)) if distance.as_ref().is_none_or(|distance| cells.get(distance).is_none()) => {
                1e3 / cells.needed(parallax, PARALLAX_RANGE)?
            }
            (Some(distance), _) => cells.needed(distance, limits::DISTANCE).map_err(|reason| match self.parallax {
                Some(_) => offer("it from the parallax", distance, reason),
                None => reason,
            })?,
            (None, _) => return Err("the catalogue has no distances".into()),
        };
        let has_latitude = self.place.latitude.as_ref().is_some_and(|latitude| cells.get(latitude).is_some());
        let coordinate = |found: &Option<Found>, range| match found {
            Some(found) if !has_latitude || cells.get(found).is_some() => cells.needed(found, range).map(Some),
            _ => Ok(None),
        };
        let ra_deg = coordinate(&self.place.ra, RIGHT_ASCENSION)?;
        let dec_deg = coordinate(&self.place.dec, limits::LATITUDE)?;
        let ecliptic_latitude_deg = match (&self.place.latitude, ra_deg.zip(dec_deg)) {
            (Some(latitude), position) if has_latitude || position.is_none() || !self.fill_gaps => {
                cells.needed(latitude, limits::LATITUDE)?
            }
            (_, position) => position.map_or(0.0, |(ra, dec)| ecliptic_latitude_deg(ra, dec)),
        };
        let companion_au = self.companion.as_ref().filter(|found| cells.get(found).is_some()).map(|found| {
            let au_per_unit = if found.column == COMPANION_ANGLE { distance_pc } else { 1.0 };
            cells.needed(found, COMPANION_RANGE).map(|separation| separation * au_per_unit)
        });
        let star = Star { temperature_k, radius_sun, distance_pc, ecliptic_latitude_deg };
        let host = Host { number, star, name: None, spectral_type: None, ra_deg, dec_deg };
        Ok(Entry { host, mass_sun, companion_au: companion_au.transpose()? })
    }
}

impl StarCatalog {
    /// Reads any supported table. A star with a missing or impossible value is listed and left out,
    /// and so is a row that repeats a star.
    pub fn read(path: &Path, input: &Input) -> Result<Self> {
        let mut finder = Finder::open(path, input, OF_STARS)?;
        let has = |name: &&str| !finder.called(name).is_empty();
        let has_both = |generic: &str, specific: [&str; 3]| has(&generic) && specific.iter().any(has);
        let tells_planets_from_stars = has_both("radius", ["star_radius", "st_rad", "hoststar_radius"])
            || has_both("mass", ["star_mass", "st_mass", "hoststar_mass"])
            || PLANET_MARKS.iter().filter(|mark| **mark != "hostname").any(has);
        let has_row_per_planet = tells_planets_from_stars || PLANET_MARKS.iter().any(has);
        if tells_planets_from_stars {
            finder.foreign = &PLANETS_OWN;
        }
        let columns = Columns::find(&finder, input)?;
        if columns.mass.is_none() {
            tracing::warn!("{} has no column of masses; those of the main sequence are used", path.display());
        }
        let mut catalog =
            Self { files: finder.table.files.clone(), readings: readings(columns.all()), ..Self::default() };
        for batch in finder.table.read_all() {
            let batch = batch?;
            if batch.first_row == 0 {
                columns.compare(&finder, &batch)?;
            }
            for star in columns.stars(&batch)? {
                match star {
                    Ok(entry) => catalog.entries.push(entry),
                    Err(skipped) => catalog.skipped.push(skipped),
                }
            }
        }
        if catalog.entries.is_empty() {
            let first = catalog.skipped.first().map(|star| format!(" (in {})", star.reason)).unwrap_or_default();
            return Err(Error::in_file(path, format!("has no usable star{first}")));
        }
        catalog.warn_of_skipped(path);
        catalog.drop_repeats(path, has_row_per_planet);
        catalog.warn_of_releases(path);
        columns.judge(path, &catalog.entries);
        Ok(catalog)
    }

    fn warn_of_skipped(&self, path: &Path) {
        let (offers, others): (Vec<_>, Vec<_>) =
            self.skipped.iter().partition(|star| star.reason.contains("fill_gaps"));
        let shown = others.iter().take(SHOWN).chain(offers.iter().take(SHOWN));
        let examples: String = shown.map(|star| format!("\n  {}", star.reason)).collect();
        if !examples.is_empty() {
            let count = self.skipped.len();
            let total = count + self.entries.len();
            tracing::warn!(
                "{}: {count} of {total} stars cannot be used and are left out, such as:{examples}",
                path.display()
            );
        }
    }

    /// Keeps each star's first usable row. The components of a binary may share a name or a place, so in
    /// a table of stars a row is a repeat only if it agrees in its name and in all its values.
    fn drop_repeats(&mut self, path: &Path, has_row_per_planet: bool) {
        let mut first_rows = HashMap::new();
        let mut repeats = Vec::new();
        self.entries.retain(|Entry { host, .. }| {
            let values = match (&host.name, has_row_per_planet) {
                (None, false) => return true,
                (Some(_), true) => String::new(),
                _ => format!("{:?}", (host.star, host.ra_deg, host.dec_deg)),
            };
            let first = *first_rows.entry((host.name.clone(), values)).or_insert(host.number);
            if first != host.number {
                let reason = format!("row {} repeats the star of row {}", host.number + 1, first + 1);
                repeats.push(SkippedStar { number: host.number, name: host.name.clone(), reason });
            }
            first == host.number
        });
        if let Some(first) = repeats.first() {
            let count = repeats.len();
            tracing::warn!(
                "{}: {count} rows repeat a star, which counts once; first of all, {}",
                path.display(),
                first.reason
            );
        }
        self.skipped.extend(repeats);
        self.skipped.sort_by_key(|star| star.number);
    }

    /// Rows of one name and one place that differ in their values may be one star in several releases of a catalogue.
    /// They may also be a binary, so all of them are kept.
    fn warn_of_releases(&self, path: &Path) {
        let mut seen = HashSet::new();
        let place = |host: &Host| [host.ra_deg, host.dec_deg].map(|degrees| degrees.map(f64::to_bits));
        let named = self.hosts().filter_map(|host| Some((host.name.as_deref()?, place(host))));
        let repeats: Vec<_> = named.filter(|key| !seen.insert(*key)).collect();
        if let Some((name, _)) = repeats.first() {
            tracing::warn!(
                "{}: {} rows repeat the name and the place of another with other values, first of all {}. Each counts as a star, as the components of a binary should. If they are releases of one star, choose one row for each, as with unique(\"name\", keep=\"last\") in Polars",
                path.display(),
                repeats.len(),
                quoted(name)
            );
        }
    }

    /// A catalogue of stars that have been read already.
    pub(crate) fn of_entries(entries: Vec<Entry>, files: Vec<PathBuf>, readings: Readings) -> Self {
        Self { entries, skipped: Vec::new(), files, readings }
    }

    /// The usable stars.
    pub fn hosts(&self) -> impl ExactSizeIterator<Item = &Host> {
        self.entries.iter().map(|entry| &entry.host)
    }

    /// The column and unit that each quantity was read from.
    pub fn readings(&self) -> &Readings {
        &self.readings
    }
}
