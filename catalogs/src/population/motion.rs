//! The columns of a population that its planets' motion follows from.

use arrow_array::{Array, Float64Array, RecordBatch};
use lifesurvey_formats::Batch;
use lifesurvey_model::day_side::Illumination;
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::{Column, Error, Range, Result, Settings, Table, limits};

use super::rows::{Rows, all, typed};
use crate::cells::Found;
use crate::names::Finder;
use crate::orbits::{Kepler, Known, elements_of};

const COLUMNS: [Column; 7] = [ECCENTRICITY, INCLINATION, NODE, PERIAPSIS, ANOMALY, PERIOD, STAR_MASS];
const RANGES: [Range; 7] = [
    limits::ECCENTRICITY,
    limits::ANGLE,
    limits::ANGLE,
    limits::ANGLE,
    limits::ANGLE,
    limits::PERIOD,
    limits::STAR_MASS,
];

impl Kepler {
    /// The orbit of every row, in a population that was opened or generated with settings that need them.
    pub fn of_rows(batch: &RecordBatch) -> Result<Vec<Self>> {
        let arrays: [&Float64Array; 7] = typed(batch, COLUMNS)?;
        let of_row = |row: usize| {
            let [elements @ .., period_d, star_mass_sun] = arrays.map(|array| array.value(row));
            Self { elements: elements_of(elements), period_d, star_mass_sun }
        };
        Ok((0..batch.num_rows()).map(of_row).collect())
    }

    /// Per row of a population, how its planet is lit; nothing without `observation.phases`.
    #[doc(hidden)]
    pub fn illuminations(batch: &RecordBatch, settings: &Settings) -> Result<Vec<Option<Illumination>>> {
        if !settings.observation.phases {
            return Ok(vec![None; batch.num_rows()]);
        }
        Ok(Self::of_rows(batch)?.iter().map(|orbit| Some(orbit.illumination())).collect())
    }

    /// Adds the columns that are `wanted`.
    pub(crate) fn tabulate(table: Table, rows: &[Self], wanted: impl Fn(Column) -> bool) -> Table {
        let values = |Self { elements: e, period_d, star_mass_sun }: &Self| {
            [e.eccentricity, e.inclination, e.node, e.periapsis, e.anomaly, *period_d, *star_mass_sun]
        };
        let columns = COLUMNS.into_iter().enumerate().filter(|(_, column)| wanted(*column));
        columns.fold(table, |table, (index, column)| table.numbers(column, rows.iter().map(|row| values(row)[index])))
    }
}

/// Where a file has them.
pub(super) struct MotionColumns {
    found: [Option<Found>; 7],
    seed: u64,
    eccentricity: f64,
}

impl MotionColumns {
    pub(super) fn find(finder: &Finder, settings: &Settings) -> Result<Self> {
        let found = all(COLUMNS.map(|column| finder.optional(column)))?;
        Ok(Self { found, seed: settings.seed, eccentricity: settings.population.eccentricity })
    }

    pub(super) fn found(&self) -> impl Iterator<Item = &Found> {
        self.found.iter().flatten()
    }

    /// The names of those that the file lacks.
    pub(super) fn lacking(&self) -> Vec<&'static str> {
        COLUMNS.iter().zip(&self.found).filter(|(_, found)| found.is_none()).map(|(column, _)| column.name).collect()
    }

    /// The whole orbit of each of a batch's `rows`, and the number of those that had an empty cell.
    pub(super) fn read(&self, batch: &Batch, rows: &Rows) -> Result<(Vec<Kepler>, usize)> {
        let read = |index: usize| {
            self.found[index].as_ref().map(|found| found.optional_within(batch, RANGES[index])).transpose()
        };
        let arrays: [Option<Float64Array>; 7] = all(std::array::from_fn(read))?;
        let complete = |row: usize| {
            let [elements @ .., period_d, star_mass_sun] = arrays
                .each_ref()
                .map(|array| array.as_ref().filter(|array| array.is_valid(row)).map(|array| array.value(row)));
            let known = Known { elements, period_d, star_mass_sun, has_angle: rows.position_angle_rad(row).is_some() };
            let orbit = known.complete(
                &rows.planet(row),
                &rows.star(row),
                self.eccentricity,
                (self.seed, rows.universe(row), rows.star_number(row)),
            );
            orbit.map_err(|problem| Error::in_file(&batch.path, format!("{}, column {problem}", batch.place(row))))
        };
        let gaps = (0..rows.count()).filter(|&row| arrays.iter().flatten().any(|array| array.is_null(row))).count();
        Ok(((0..rows.count()).map(complete).collect::<Result<_>>()?, gaps))
    }
}
