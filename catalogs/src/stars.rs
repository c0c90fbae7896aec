//! Star catalogues, and the selection of stars.

use std::path::{Path, PathBuf};

use arrow_array::Array;
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::settings::{Input, Selection};
use lifesurvey_schemas::{Column, Error, Range, Result, Star, Table, limits};
use serde::{Deserialize, Serialize};

use crate::cells::{spectral_types, texts_or_nulls};
use crate::formats::Batch;
use crate::names::{self, Finder, Found, Wanted};
use crate::synthesis::main_sequence_mass;

const MASS: Column = Column::new("star_mass_sun", "solMass", "Mass of the star");
const PARALLAX: Column = Column::new("parallax_mas", "mas", "Parallax, where there is no distance");
const COMPANION: Column = Column::new("companion_separation_au", "AU", "Separation of the nearest stellar companion");
pub(crate) const RIGHT_ASCENSION: Range = Range(-360.0, 360.0);

pub(crate) const WANTED: &[Wanted] = &[
    Wanted::text(STAR_NAME, &["sim_name", "main_id", "name", "name_s", "hostname"]),
    Wanted::text(SPECTRAL_TYPE, &["sim_sptype", "sptype_string", "st_spectype", "stype", "sptype", "sp_type"]),
    Wanted::number(
        STAR_TEMPERATURE,
        &["mod_Teff", "teff", "st_teff", "teff_st_value", "Ts", "temp_s", "temperature_k", "temperature"],
    ),
    Wanted::number(
        STAR_RADIUS,
        &["mod_R", "radius_st_value", "st_rad", "Rs", "radius_s", "radius_sun", "radius", "rad"],
    ),
    Wanted::number(MASS, &["mod_M", "mass_st_value", "st_mass", "Ms", "mass_s", "mass_sun", "mass"]),
    Wanted::number(DISTANCE, &["distance", "dist_st_value", "sy_dist", "Ds", "distance_s", "dist"]),
    Wanted::number(PARALLAX, &["parallax", "sim_plx", "plx_value", "plx"]),
    Wanted::number(RA, &["sim_ra", "coo_ra", "ra", "RAJ2000", "RA_ICRS"]),
    Wanted::number(DEC, &["sim_dec", "coo_dec", "dec", "DEJ2000", "DE_ICRS"]),
    Wanted::number(ECLIPTIC_LATITUDE, &["ecl_lat", "elat"]),
    Wanted::number(COMPANION, &["sep_phys", "sep_phys_value", "WDSsep"]),
];

/// The ecliptic latitude of an ICRS position, for the mean ecliptic of J2000.
pub(crate) fn ecliptic_latitude_deg(ra_deg: f64, dec_deg: f64) -> f64 {
    const OBLIQUITY_DEG: f64 = 84_381.406 / 3600.0;
    let ((sin_dec, cos_dec), (sin_tilt, cos_tilt)) =
        (libm::sincos(dec_deg.to_radians()), libm::sincos(OBLIQUITY_DEG.to_radians()));
    libm::asin((sin_dec * cos_tilt - cos_dec * sin_tilt * libm::sin(ra_deg.to_radians())).clamp(-1.0, 1.0)).to_degrees()
}

/// A star with what identifies it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Host {
    /// Its number; in a catalogue, the index of its row.
    pub number: i64,
    /// Its physical properties.
    pub star: Star,
    /// Its name.
    pub name: Option<String>,
    /// Its spectral type.
    pub spectral_type: Option<String>,
    /// Its right ascension.
    pub ra_deg: Option<f64>,
    /// Its declination.
    pub dec_deg: Option<f64>,
}

impl Host {
    /// Adds the columns that describe these stars, from the number to the ecliptic latitude.
    pub fn tabulate<'a>(table: Table, hosts: impl Iterator<Item = &'a Self> + Clone) -> Table {
        table
            .integers(STAR, hosts.clone().map(|host| host.number))
            .texts(STAR_NAME, hosts.clone().map(|host| host.name.as_deref()))
            .texts(SPECTRAL_TYPE, hosts.clone().map(|host| host.spectral_type.as_deref()))
            .numbers(STAR_TEMPERATURE, hosts.clone().map(|host| host.star.temperature_k))
            .numbers(STAR_RADIUS, hosts.clone().map(|host| host.star.radius_sun))
            .numbers(DISTANCE, hosts.clone().map(|host| host.star.distance_pc))
            .numbers(RA, hosts.clone().map(|host| host.ra_deg))
            .numbers(DEC, hosts.clone().map(|host| host.dec_deg))
            .numbers(ECLIPTIC_LATITUDE, hosts.map(|host| host.star.ecliptic_latitude_deg))
    }

    /// The letter of its host class.
    pub fn class(&self) -> char {
        self.star.class(self.spectral_type.as_deref())
    }
}

/// Whether a star passes the `stars` settings.
pub(crate) fn is_selected(
    selection: &Selection,
    star: &Star,
    spectral_type: Option<&str>,
    dec_deg: Option<f64>,
) -> Result<bool> {
    let class = star.class(spectral_type);
    let is_class = |letters: &str| letters.chars().any(|letter| letter.eq_ignore_ascii_case(&class));
    let between = |value: f64, low: Option<f64>, high: Option<f64>| {
        low.is_none_or(|low| value >= low) && high.is_none_or(|high| value <= high)
    };
    if dec_deg.is_none() && (selection.dec_min_deg.is_some() || selection.dec_max_deg.is_some()) {
        return Err(Error::Input(
            "stars.dec_min_deg and stars.dec_max_deg need a declination for every star; the input lacks one".into(),
        ));
    }
    Ok(selection.spectral_types.as_deref().is_none_or(is_class)
        && between(star.distance_pc, None, selection.distance_max_pc)
        && selection
            .distance_max_by_type_pc
            .iter()
            .all(|(letter, most)| !is_class(letter) || star.distance_pc <= *most)
        && dec_deg.is_none_or(|dec| between(dec, selection.dec_min_deg, selection.dec_max_deg))
        && between(star.temperature_k, selection.temperature_min_k, selection.temperature_max_k))
}

/// Where a table says that its stars are: RA and Dec, an ecliptic latitude, or both.
#[derive(Clone, Debug)]
pub(crate) struct Place {
    pub(crate) ra: Option<Found>,
    pub(crate) dec: Option<Found>,
    pub(crate) latitude: Option<Found>,
}

impl Place {
    pub(crate) fn find(finder: &Finder) -> Result<Self> {
        Ok(match finder.optional(ECLIPTIC_LATITUDE)? {
            None => Self { ra: Some(finder.required(RA)?), dec: Some(finder.required(DEC)?), latitude: None },
            latitude => Self { ra: finder.optional(RA)?, dec: finder.optional(DEC)?, latitude },
        })
    }
}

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
}

struct Columns {
    name: Option<Found>,
    spectral_type: Option<Found>,
    /// Temperature, radius, mass, distance or parallax, RA, Dec, latitude, companion.
    numbers: [(Option<Found>, Range); 8],
}

impl StarCatalog {
    /// Reads any supported table. A star with a missing or impossible value is listed and left out.
    pub fn read(path: &Path, input: &Input) -> Result<Self> {
        let table = names::open(path, input, WANTED)?;
        let finder = Finder { path, schema: &table.schema(), input, wanted: WANTED };
        let (temperature, radius, mass) =
            (finder.required(STAR_TEMPERATURE)?, finder.required(STAR_RADIUS)?, finder.optional(MASS)?);
        let distance = match finder.optional(DISTANCE)? {
            Some(distance) => (Some(distance), limits::DISTANCE),
            None => (
                Some(finder.optional(PARALLAX)?.ok_or_else(|| finder.missing(DISTANCE))?),
                Range(1e3 / limits::DISTANCE.1, 1e3 / limits::DISTANCE.0),
            ),
        };
        if mass.is_none() {
            tracing::warn!("{} has no column of masses; those of the main sequence are used", path.display());
        }
        let place = Place::find(&finder)?;
        let columns = Columns {
            name: finder.optional(STAR_NAME)?,
            spectral_type: finder.optional(SPECTRAL_TYPE)?,
            numbers: [
                (Some(temperature), limits::STAR_TEMPERATURE),
                (Some(radius), limits::STAR_RADIUS),
                (mass, Range(1e-3, 1e3)),
                distance,
                (place.ra, RIGHT_ASCENSION),
                (place.dec, limits::LATITUDE),
                (place.latitude, limits::LATITUDE),
                (finder.optional(COMPANION)?, Range(0.0, f64::INFINITY)),
            ],
        };
        let mut catalog = Self { files: table.files.clone(), ..Self::default() };
        table.read_all().try_for_each(|batch| catalog.add(&columns, &batch?))?;
        if catalog.entries.is_empty() {
            let first = catalog.skipped.first().map(|star| format!(" (in {})", star.reason)).unwrap_or_default();
            return Err(Error::in_file(path, format!("has no usable star{first}")));
        }
        Ok(catalog)
    }

    fn add(&mut self, columns: &Columns, batch: &Batch) -> Result<()> {
        let (names, types) =
            (texts_or_nulls(columns.name.as_ref(), batch)?, spectral_types(columns.spectral_type.as_ref(), batch)?);
        let arrays = columns
            .numbers
            .iter()
            .map(|(found, _)| found.as_ref().map(|found| found.numbers(batch)).transpose())
            .collect::<Result<Vec<_>>>()?;
        let is_parallax = columns.numbers[3].0.as_ref().is_some_and(|found| found.column == PARALLAX);
        for (row, (name, spectral_type)) in names.iter().zip(&types).enumerate() {
            let (number, name) = (batch.first_row as i64 + row as i64, name.map(str::to_owned));
            let values: [_; 8] = std::array::from_fn(|index| {
                arrays[index].as_ref().filter(|array| array.is_valid(row)).map(|array| array.value(row))
            });
            let fault = columns.numbers.iter().zip(values).find_map(|((found, range), value)| {
                let optional = |found: &Found| {
                    found.column == COMPANION || [RA, DEC].contains(&found.column) && values[6].is_some()
                };
                let found =
                    found.as_ref().filter(|found| !value.map_or(optional(found), |value| range.holds(value)))?;
                Some(format!("{}, {}", batch.place(row), found.complaint(batch, row, &found.expected(*range))))
            });
            let (
                [Some(temperature_k), Some(radius_sun), mass, Some(distance), ra_deg, dec_deg, latitude, companion_au],
                None,
            ) = (values, &fault)
            else {
                self.skipped.push(SkippedStar { number, name, reason: fault.unwrap_or_default() });
                continue;
            };
            let ecliptic_latitude_deg =
                latitude.or_else(|| Some(ecliptic_latitude_deg(ra_deg?, dec_deg?))).unwrap_or_default();
            let star = Star {
                temperature_k,
                radius_sun,
                distance_pc: if is_parallax { 1e3 / distance } else { distance },
                ecliptic_latitude_deg,
            };
            let host = Host { number, star, name, spectral_type: spectral_type.map(str::to_owned), ra_deg, dec_deg };
            self.entries.push(Entry {
                host,
                mass_sun: mass.unwrap_or_else(|| main_sequence_mass(temperature_k)),
                companion_au,
            });
        }
        Ok(())
    }

    /// The usable stars.
    pub fn hosts(&self) -> impl ExactSizeIterator<Item = &Host> {
        self.entries.iter().map(|entry| &entry.host)
    }
}
