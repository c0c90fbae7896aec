//! The visits of a finished mission, read back so that they can be replayed.

use arrow_array::cast::AsArray;
use arrow_array::types::Float64Type;
use lifesurvey_extract::ExpectedTrack;
use lifesurvey_plan::{Purpose, Visit};
use lifesurvey_schemas::Result;
use lifesurvey_schemas::columns::*;
use lifesurvey_storage::Stored;

/// One row of a table of visits.
pub struct StoredVisit {
    pub number: usize,
    /// Its star and its purpose are not filled in.
    pub planned: Visit,
    pub expected: Vec<ExpectedTrack>,
}

impl StoredVisit {
    /// The visits to one system, in their order.
    pub fn all(table: &Stored, universe: i64, star: i64) -> Result<Vec<Self>> {
        // The missions of 0.3.0 expected no tracks.
        let tracks = table.batch().column_by_name(EXPECTED_TRACKS.name).and_then(|lists| lists.as_list_opt::<i32>());
        let mut visits = Vec::new();
        for row in 0..table.batch().num_rows() {
            if (table.integers(UNIVERSE)?.value(row), table.integers(STAR)?.value(row)) != (universe, star) {
                continue;
            }
            let list = tracks.map(|lists| lists.value(row));
            let numbers = list.as_ref().and_then(|list| list.as_primitive_opt::<Float64Type>());
            let numbers = numbers.map_or(&[][..], |numbers| numbers.values());
            visits.push(Self {
                number: table.integers(VISIT)?.value(row) as usize,
                planned: Visit {
                    star: 0,
                    start_d: table.numbers(START)?.value(row),
                    time_s: table.numbers(VISIT_TIME)?.value(row),
                    baseline_m: table.numbers(BASELINE)?.value(row),
                    purpose: Purpose::Search,
                },
                expected: numbers.as_chunks().0.iter().map(ExpectedTrack::from_numbers).collect(),
            });
        }
        Ok(visits)
    }
}
