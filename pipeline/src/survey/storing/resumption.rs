//! Keeps a resumed run from mixing two readings of one input.
//!
//! An input's hash says that the file is the same, not that this program reads it as the one that
//! began the run did. So the planets in the finished blocks are compared with those read now.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;

use lifesurvey_catalogs::{Chunk, Rows};
use lifesurvey_schemas::columns::{ROW, STAR, TIME};
use lifesurvey_schemas::{Planet, Result};
use lifesurvey_storage::{Provenance, layout, read_table};

use super::receipts::Receipt;
use super::versions::{OtherVersion, other_versions};
use crate::survey::definition::Survey;
use crate::survey::population::Origin;

/// A hash of all that is read of one row.
fn fingerprint(rows: &Rows, row: usize, with_angle: bool) -> u64 {
    let planet = rows.planet(row);
    let planet = Planet { position_angle_rad: if with_angle { planet.position_angle_rad } else { 0.0 }, ..planet };
    let mut hasher = DefaultHasher::new();
    format!("{:?}", (rows.universe(row), rows.host(row), rows.zodi_level(row), planet)).hash(&mut hasher);
    hasher.finish()
}

/// Says so if the folder's finished blocks hold other planets than the input gives now.
pub(crate) fn other_reading(survey: &Survey, folder: &Path) -> Result<Option<String>> {
    let earlier = Provenance::read(folder);
    if let Some(version) = other_versions(folder).into_iter().find(OtherVersion::is_newer) {
        return Ok(Some(format!("holds a run of {version}, which is newer than this program's")));
    }
    if survey.population.inputs.is_empty() || earlier == survey.provenance() {
        return Ok(None);
    }
    let mut kept = BTreeMap::new();
    for receipt in Receipt::all(folder).into_values() {
        if receipt.holds(folder)? {
            kept.insert(receipt.block, receipt.part);
        }
    }
    if kept.is_empty() {
        return Ok(None);
    }
    let last_universe = match survey.population.origin {
        Origin::File { last_universe, .. } => last_universe,
        Origin::Generated { .. } => i64::MAX,
    };
    // The order of the rows does not matter to a sum. An angle that the input lacks was drawn.
    let mut sum = 0u64;
    let mut is_drawn: Vec<bool> = Vec::new();
    for chunk in survey.population.chunks(0, 1) {
        let Chunk { batch, rows: numbers, .. } = chunk?;
        let rows = Rows::new(&batch)?;
        for (row, &number) in numbers.iter().enumerate() {
            if rows.universe(row) <= last_universe && kept.contains_key(&survey.block_of(rows.universe(row))) {
                let has_angle = rows.position_angle_rad(row).is_some();
                is_drawn.resize(is_drawn.len().max(number as usize + 1), false);
                is_drawn[number as usize] = !has_angle;
                sum = sum.wrapping_add(fingerprint(&rows, row, has_angle));
            }
        }
    }
    for &part in kept.values() {
        let table = read_table(&layout::part(folder, layout::PLANETS, part), None)?;
        let rows = Rows::new(table.batch())?;
        for (row, &number) in table.integers(ROW)?.values().iter().enumerate() {
            sum = sum.wrapping_sub(fingerprint(&rows, row, is_drawn.get(number as usize) != Some(&true)));
        }
    }
    let version = earlier.read_by;
    Ok((sum != 0).then(|| format!("holds a different run: version {version} read the same input differently")))
}

/// The stars that finished blocks have observed, each with the bits of its time.
pub(crate) fn earlier_schedule(folder: &Path) -> Option<Vec<(i64, u64)>> {
    let targets = read_table(&folder.join(layout::TARGETS), Some(&[STAR, TIME])).ok()?;
    let times = targets.numbers(TIME).ok()?.values().iter().map(|time_s| time_s.to_bits());
    Some(targets.integers(STAR).ok()?.values().iter().copied().zip(times).collect())
}
