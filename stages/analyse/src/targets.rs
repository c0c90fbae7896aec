//! The stars of a run's schedule.

use std::collections::HashMap;
use std::path::Path;

use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::{Error, Result};
use lifesurvey_storage::{layout, read_table};

#[derive(Clone, Copy, Debug)]
pub(crate) struct ScheduledStar {
    pub(crate) host: usize,
    pub(crate) distance_pc: f64,
    pub(crate) time_s: f64,
    pub(crate) zone_au: [f64; 2],
}

pub(crate) struct Schedule {
    /// Ascending by number.
    pub(crate) all: Vec<ScheduledStar>,
    places: HashMap<i64, usize>,
}

impl Schedule {
    pub(crate) fn read(folder: &Path) -> Result<Self> {
        let table = read_table(&folder.join(layout::TARGETS), None)?;
        let classes = table.texts(HOST_CLASS)?;
        let distances = table.numbers(DISTANCE)?;
        let times = table.numbers(TIME)?;
        let numbers = table.integers(STAR)?.values();
        let zone = [table.numbers(ZONE_INNER)?, table.numbers(ZONE_OUTER)?];
        let target = |row| ScheduledStar {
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
