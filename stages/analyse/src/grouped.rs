//! Grouping and joining the small tables of sweeps and follow-ups.

use std::collections::BTreeMap;

use lifesurvey_schemas::Result;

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
    let mut groups: BTreeMap<u32, Vec<f64>> = BTreeMap::new();
    for entry in entries {
        groups.entry(entry.group).or_default().push(entry.value);
    }
    Ok(groups.into_iter().map(|(group, values)| (group, Spread::of(&values))).collect())
}

/// The same of one table less another, joined on universe and group. What only one of them has is left out.
pub fn paired_differences(minuend: &[Entry], subtrahend: &[Entry]) -> Result<BTreeMap<u32, Spread>> {
    let key = |entry: &Entry| (entry.universe, entry.group);
    let others: BTreeMap<_, f64> = subtrahend.iter().map(|entry| (key(entry), entry.value)).collect();
    let difference = |entry: &Entry| Some(Entry { value: entry.value - others.get(&key(entry))?, ..*entry });
    spreads(&minuend.iter().filter_map(difference).collect::<Vec<_>>())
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
