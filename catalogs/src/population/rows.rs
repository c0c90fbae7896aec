//! Typed access to a batch of a population.

use arrow_array::{Array, Float64Array, Int64Array, RecordBatch, StringArray};
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::{Column, Error, Planet, Result, Star};

use crate::host::Host;

/// Checked rows of a population.
#[derive(Clone, Debug)]
pub struct Chunk {
    /// The rows whose stars are selected.
    pub batch: RecordBatch,
    /// The index of each in the input.
    pub rows: Vec<i64>,
    /// The universes met, those of stars that are not selected too; unordered, with repeats.
    pub universes: Vec<i64>,
}

pub(super) fn all<T, const N: usize>(items: [Result<T>; N]) -> Result<[T; N]> {
    let items: Vec<T> = items.into_iter().collect::<Result<_>>()?;
    Ok(items.try_into().unwrap_or_else(|_| unreachable!("an array keeps its length")))
}

/// The rows of a batch that holds the [`POPULATION`] columns.
#[derive(Clone, Copy, Debug)]
pub struct Rows<'a> {
    numbers: [&'a Int64Array; 2],
    texts: [&'a StringArray; 2],
    star: [&'a Float64Array; 4],
    position: [&'a Float64Array; 2],
    zodi_level: &'a Float64Array,
    planet: [&'a Float64Array; 5],
}

pub(super) fn typed<'a, T: Array + 'static, const N: usize>(
    batch: &'a RecordBatch,
    columns: [Column; N],
) -> Result<[&'a T; N]> {
    all(columns.map(|column| {
        let array = batch.column_by_name(column.name).and_then(|array| array.as_any().downcast_ref());
        array.ok_or_else(|| Error::Input(format!("the table lacks the population's column {}", column.name)))
    }))
}

#[inline]
fn optional(array: &Float64Array, row: usize) -> Option<f64> {
    array.is_valid(row).then(|| array.value(row))
}

impl<'a> Rows<'a> {
    /// Finds the columns.
    pub fn new(batch: &'a RecordBatch) -> Result<Self> {
        Ok(Self {
            numbers: typed(batch, [UNIVERSE, STAR])?,
            texts: typed(batch, [STAR_NAME, SPECTRAL_TYPE])?,
            star: typed(batch, [STAR_TEMPERATURE, STAR_RADIUS, DISTANCE, ECLIPTIC_LATITUDE])?,
            position: typed(batch, [RA, DEC])?,
            zodi_level: typed(batch, [ZODI_LEVEL])?[0],
            planet: typed(batch, [RADIUS, TEMPERATURE, SEPARATION, SEMI_MAJOR_AXIS, POSITION_ANGLE])?,
        })
    }

    /// The number of rows.
    #[inline]
    pub fn count(&self) -> usize {
        self.zodi_level.len()
    }

    /// The number of a row's universe.
    #[inline]
    pub fn universe(&self, row: usize) -> i64 {
        self.numbers[0].value(row)
    }

    /// The number of its star.
    #[inline]
    pub fn star_number(&self, row: usize) -> i64 {
        self.numbers[1].value(row)
    }

    /// Its star.
    #[inline]
    pub fn star(&self, row: usize) -> Star {
        let [temperature_k, radius_sun, distance_pc, ecliptic_latitude_deg] = self.star.map(|array| array.value(row));
        Star { temperature_k, radius_sun, distance_pc, ecliptic_latitude_deg }
    }

    /// Its star with the name, type and position.
    pub fn host(&self, row: usize) -> Host {
        let [name, spectral_type] = [0, 1].map(|index| self.text(index, row).map(str::to_owned));
        Host {
            number: self.star_number(row),
            star: self.star(row),
            name,
            spectral_type,
            ra_deg: optional(self.position[0], row),
            dec_deg: self.dec_deg(row),
        }
    }

    /// Whether [`Rows::host`] would equal `host`, without building it.
    pub(crate) fn has_host(&self, row: usize, host: &Host) -> bool {
        (self.star(row), self.text(0, row), self.text(1, row))
            == (host.star, host.name.as_deref(), host.spectral_type.as_deref())
            && (optional(self.position[0], row), self.dec_deg(row)) == (host.ra_deg, host.dec_deg)
    }

    fn text(&self, index: usize, row: usize) -> Option<&'a str> {
        self.texts[index].is_valid(row).then(|| self.texts[index].value(row))
    }

    pub(crate) fn spectral_type(&self, row: usize) -> Option<&'a str> {
        self.text(1, row)
    }

    pub(crate) fn dec_deg(&self, row: usize) -> Option<f64> {
        optional(self.position[1], row)
    }

    /// The zodi level of its system.
    #[inline]
    pub fn zodi_level(&self, row: usize) -> f64 {
        self.zodi_level.value(row)
    }

    /// Its position angle, if the input gives one.
    #[inline]
    pub fn position_angle_rad(&self, row: usize) -> Option<f64> {
        optional(self.planet[4], row)
    }

    /// Its planet, with an angle of zero where [`Rows::position_angle_rad`] has none.
    #[inline]
    pub fn planet(&self, row: usize) -> Planet {
        let [radius_earth, temperature_k, separation_arcsec, semi_major_axis_au] =
            [0, 1, 2, 3].map(|index| self.planet[index].value(row));
        Planet {
            radius_earth,
            temperature_k,
            separation_arcsec,
            semi_major_axis_au,
            position_angle_rad: self.position_angle_rad(row).unwrap_or(0.0),
        }
    }
}
