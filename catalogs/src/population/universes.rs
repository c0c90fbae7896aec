//! How many universes a population file stands for, those without a row included.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use lifesurvey_formats::{TableFile, UNIVERSE_COUNT_KEY};
use lifesurvey_schemas::settings::Input;
use lifesurvey_schemas::{Result, limits};

use crate::cells::Found;

/// The number that the settings or the file state; `None` if only the rows can tell.
pub(super) fn stated_count(table: &TableFile, input: &Input, universe: &Found, star: &Found) -> Result<Option<usize>> {
    let stored = table.schema().metadata().get(UNIVERSE_COUNT_KEY).and_then(|count| count.parse().ok());
    match (input.universe_count, stored.filter(|count| (1..=limits::UNIVERSES as usize).contains(count))) {
        (Some(count), _) => Ok((count > 0).then_some(count)),
        (None, Some(count)) if table.files.len() > 1 => count_in_folder(table, count, universe, star),
        (None, stored) => Ok(stored),
    }
}

/// Files that were renumbered and put together each keep their own count, so the rows may go beyond the largest.
fn count_in_folder(table: &TableFile, stored: usize, universe: &Found, star: &Found) -> Result<Option<usize>> {
    let mut numbers: BTreeSet<i64> = (0..stored as i64).collect();
    let mut first_universe = None;
    let mut file_of_star = HashMap::new();
    let mut warned = false;
    for batch in table.read_all() {
        let batch = batch?;
        let universes = universe.integers(&batch)?;
        for run in universes.values().chunk_by(|a, b| a == b) {
            numbers.insert(run[0]);
        }
        for (&number, &star) in universes.values().iter().zip(star.integers(&batch)?.values()) {
            if !warned && *first_universe.get_or_insert(number) == number {
                let earlier = file_of_star.entry(star).or_insert_with(|| batch.path.clone());
                warned = *earlier != batch.path;
                if warned {
                    tracing::warn!(
                        "{} and {} both hold star {star} in universe {number}, which is read as one system. If they are different draws, give their universes different numbers",
                        earlier.display(),
                        batch.path.display()
                    );
                }
            }
        }
    }
    let count = numbers.len();
    Ok((numbers.first() == Some(&0) && numbers.last() == Some(&(count as i64 - 1))).then_some(count))
}

/// Warns if more universes have no planet than chance explains, as when a filtered file keeps its count.
pub(super) fn warn_of_empty(path: &Path, universes: usize, filled: usize, planets: u64) {
    // Planets come in systems of about two, and a universe that has any has at least one.
    let systems = 0.5 * (planets as f64 / filled.max(1) as f64 - 1.0);
    let expected = universes as f64 * libm::exp(-systems);
    let empty = universes.saturating_sub(filled);
    if empty as f64 > expected + 5.0 * expected.sqrt() {
        tracing::warn!(
            "{}: {empty} of its {universes} universes have no planet, though the others have {:.0} each, and yields divide by all {universes}. If the file was filtered, --set input.universe_count=0 counts only the {filled} that are there",
            path.display(),
            planets as f64 / filled as f64
        );
    }
}
