//! The stars of a run's schedule.

use std::collections::HashMap;
use std::path::Path;

use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::{Error, Result};
use lifesurvey_storage::{layout, read_table};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Target {
    pub(crate) host: usize,
    pub(crate) distance_pc: f64,
    pub(crate) time_s: f64,
    pub(crate) zone_au: [f64; 2],
}

pub(crate) struct Targets {
    /// Ascending by number.
    pub(crate) all: Vec<Target>,
    places: HashMap<i64, usize>,
}

impl Targets {
    pub(crate) fn read(folder: &Path) -> Result<Self> {
        let table = read_table(&folder.join(layout::TARGETS), None)?;
        let (classes, distances, times) = (table.texts(HOST_CLASS)?, table.numbers(DISTANCE)?, table.numbers(TIME)?);
        let (numbers, zone) =
            (table.integers(STAR)?.values(), [table.numbers(ZONE_INNER)?, table.numbers(ZONE_OUTER)?]);
        let target = |row| Target {
            host: crate::classes::host_index(classes.value(row)),
            distance_pc: distances.value(row),
            time_s: times.value(row),
            zone_au: zone.map(|edge| edge.value(row)),
        };
        Ok(Self { all: (0..numbers.len()).map(target).collect(), places: numbers.iter().copied().zip(0..).collect() })
    }

    /// The place of a star in `all`.
    pub(crate) fn place(&self, star: i64) -> Result<usize> {
        self.places
            .get(&star)
            .copied()
            .ok_or_else(|| Error::Input(format!("star {star} is not in {}", layout::TARGETS)))
    }
}
