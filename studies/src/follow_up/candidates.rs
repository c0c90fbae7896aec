//! The table of the detections that are pursued.

use arrow_array::RecordBatch;
use lifesurvey_schemas::columns::{HABITABLE, PLANET_ROW, RANK, STAR, UNIVERSE};
use lifesurvey_schemas::{Column, Result, Table};

use super::charge::Pursuit;

const PROBABILITY: Column = Column::new("probability", "", "Chance that it is habitable, by its estimates");
const REVISITS: Column = Column::new("revisits", "", "Visits that confirm it and fix its orbit");
const REVISIT_TIME: Column = Column::new("revisit_time_s", "s", "Time of all revisits, with their slews");
const EXPECTED_TIME: Column =
    Column::new("expected_time_s", "s", "Time of the spectrum by its estimates, which sets the order");
const SPECTRUM_TIME: Column = Column::new(
    "characterisation_time_s",
    "s",
    "Integration time of the true planet's spectrum; null unless characterised",
);
const SLEW_TIME: Column = Column::new("slew_time_s", "s", "The slew before that spectrum");
const ORDER: Column =
    Column::new("order", "", "Place of its spectrum in its universe, from 1; null unless characterised");
const STATUS: Column =
    Column::new("status", "", "`characterised`, or why not: `false_detection`, `outside_zone`, `out_of_reach`");

/// One detection that is pursued.
pub(super) struct Row {
    pub(super) universe: i64,
    pub(super) rank: i64,
    pub(super) planet_row: Option<i64>,
    pub(super) probability: f64,
    pub(super) pursuit: Pursuit,
}

/// Adds rows, which are sorted by universe and then in the order of their pursuit.
pub(super) fn tabulate(table: Table, rows: &[Row], slew_s: f64) -> Result<RecordBatch> {
    let mut order = Vec::new();
    for universe in rows.chunk_by(|a, b| a.universe == b.universe) {
        order.extend(universe.iter().zip(1..).map(|(row, place)| row.pursuit.spectrum_s.and(Some(place))));
    }
    let pursuits = || rows.iter().map(|row| row.pursuit);
    table
        .integers(UNIVERSE, rows.iter().map(|row| row.universe))
        .integers(STAR, pursuits().map(|pursuit| pursuit.host.number))
        .integers(RANK, rows.iter().map(|row| row.rank))
        .integers(PLANET_ROW, rows.iter().map(|row| row.planet_row))
        .numbers(PROBABILITY, rows.iter().map(|row| row.probability))
        .flags(HABITABLE, pursuits().map(|pursuit| pursuit.habitable))
        .counts(REVISITS, pursuits().map(|pursuit| pursuit.revisits))
        .numbers(REVISIT_TIME, pursuits().map(|pursuit| pursuit.revisits_s))
        .numbers(EXPECTED_TIME, pursuits().map(|pursuit| pursuit.expected_s))
        .numbers(SPECTRUM_TIME, pursuits().map(|pursuit| pursuit.spectrum_s))
        .numbers(SLEW_TIME, pursuits().map(|pursuit| pursuit.spectrum_s.and(Some(slew_s))))
        .integers(ORDER, order)
        .texts(STATUS, pursuits().map(|pursuit| pursuit.fate.name()))
        .finish()
}
