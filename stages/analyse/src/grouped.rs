//! Grouping and joining the small tables of sweeps and follow-ups, by Polars.
#![expect(deprecated, reason = "Polars prefers its lazy engine, which would triple the time of a build")]

use std::collections::BTreeMap;

use lifesurvey_schemas::{Error, Result};
use polars::prelude::{DataFrame, PolarsResult, df};

use crate::summary::Spread;

/// One value in one universe. Values of one group are summed up over the universes.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    /// The number of the universe.
    pub universe: i64,
    /// What the value is of, such as a class of planet or an epoch.
    pub group: u32,
    /// The value.
    pub value: f64,
}

/// Per group, the mean and the spread over the universes.
pub fn spreads(entries: &[Entry]) -> Result<BTreeMap<u32, Spread>> {
    frame(entries, 1.0).and_then(|table| spreads_of(&table, "value")).map_err(|error| Error::Failed(error.to_string()))
}

/// The same of one table less another, joined on universe and group. What only one of them has is left out.
pub fn paired_differences(minuend: &[Entry], subtrahend: &[Entry]) -> Result<BTreeMap<u32, Spread>> {
    let differences = || {
        let both = frame(minuend, 1.0)?.vstack(&frame(subtrahend, -1.0)?)?;
        let sums = both.group_by_stable(["universe", "group"])?.select(["value", "rows"]).sum()?;
        let is_pair = sums.column("rows_sum")?.f64()?.iter().map(|rows| rows == Some(2.0)).collect();
        spreads_of(&sums.filter(&is_pair)?, "value_sum")
    };
    differences().map_err(|error| Error::Failed(error.to_string()))
}

fn frame(entries: &[Entry], sign: f64) -> PolarsResult<DataFrame> {
    df! {
        "universe" => entries.iter().map(|entry| entry.universe).collect::<Vec<_>>(),
        "group" => entries.iter().map(|entry| entry.group).collect::<Vec<_>>(),
        "value" => entries.iter().map(|entry| sign * entry.value).collect::<Vec<_>>(),
        "rows" => vec![1.0; entries.len()],
    }
}

fn spreads_of(table: &DataFrame, column: &str) -> PolarsResult<BTreeMap<u32, Spread>> {
    let groups = table.group_by_stable(["group"])?.select([column]);
    let means = groups.mean()?;
    let deviations = groups.std(1)?;
    let mut spreads = BTreeMap::new();
    for (row, members) in groups.get_groups().iter().enumerate() {
        let spread = deviations.columns()[1].f64()?.get(row).filter(|_| members.len() > 1);
        let error = spread.map(|spread| spread / (members.len() as f64).sqrt());
        let mean = means.columns()[1].f64()?.get(row).unwrap_or(0.0);
        spreads.extend(means.column("group")?.u32()?.get(row).map(|group| (group, Spread { mean, spread, error })));
    }
    Ok(spreads)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_pairs_are_subtracted_and_groups_stay_apart() {
        let entries = |rows: &[(i64, u32, f64)]| -> Vec<Entry> {
            rows.iter().map(|&(universe, group, value)| Entry { universe, group, value }).collect()
        };
        let larger = entries(&[(0, 0, 11.0), (0, 1, 5.0), (1, 0, 23.0), (2, 0, 99.0)]);
        let differences = paired_differences(&larger, &entries(&[(1, 0, 20.0), (0, 0, 10.0), (0, 1, 5.0)])).unwrap();
        assert_eq!((differences[&0].mean, differences[&0].error), (2.0, Some(1.0)));
        assert_eq!((differences[&1].mean, differences[&1].spread), (0.0, None));
        assert!(spreads(&[]).unwrap().is_empty());
    }
}
