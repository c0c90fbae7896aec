//! A star's identity and place, and the selection of stars.

use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::settings::Selection;
use lifesurvey_schemas::{Column, Error, Range, Result, Star, Table};
use serde::{Deserialize, Serialize};

use crate::cells::Found;
use crate::names::Finder;
use crate::plausibility::with_hours_shown;

pub(crate) const RIGHT_ASCENSION: Range = Range(-360.0, 360.0);

/// The tilt of the mean ecliptic of J2000.
const OBLIQUITY_DEG: f64 = 84_381.406 / 3600.0;

/// The ecliptic latitude of an ICRS position.
pub(crate) fn ecliptic_latitude_deg(ra_deg: f64, dec_deg: f64) -> f64 {
    let (sin_dec, cos_dec) = libm::sincos(dec_deg.to_radians());
    let (sin_tilt, cos_tilt) = libm::sincos(OBLIQUITY_DEG.to_radians());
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

    /// Its ecliptic longitude, if it has a right ascension and a declination.
    #[doc(hidden)]
    pub fn ecliptic_longitude_deg(&self) -> Option<f64> {
        let (sin_ra, cos_ra) = libm::sincos(self.ra_deg?.to_radians());
        let (sin_dec, cos_dec) = libm::sincos(self.dec_deg?.to_radians());
        let (sin_tilt, cos_tilt) = libm::sincos(OBLIQUITY_DEG.to_radians());
        let longitude = libm::atan2(cos_dec * sin_ra * cos_tilt + sin_dec * sin_tilt, cos_dec * cos_ra);
        Some(longitude.to_degrees().rem_euclid(360.0))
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
    /// The columns that a file must have for it.
    pub(crate) fn needs(finder: &Finder) -> impl Iterator<Item = (Column<'static>, &'static str)> {
        let needs = if finder.has(ECLIPTIC_LATITUDE) { &[][..] } else { &[RA, DEC] };
        needs.iter().map(|column| (*column, ""))
    }

    pub(crate) fn find(finder: &Finder) -> Result<Self> {
        let place = match finder.optional(ECLIPTIC_LATITUDE)? {
            None => Self { ra: Some(finder.required(RA)?), dec: Some(finder.required(DEC)?), latitude: None },
            latitude => Self { ra: finder.optional(RA)?, dec: finder.optional(DEC)?, latitude },
        };
        Ok(Self { ra: place.ra.map(|ra| with_hours_shown(finder, ra)), ..place })
    }

    pub(crate) fn columns(&self) -> impl Iterator<Item = &Found> {
        [&self.ra, &self.dec, &self.latitude].into_iter().flatten()
    }
}
