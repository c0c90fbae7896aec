//! A receipt per block, written after its parts: the proof that the block is finished and whole.

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::path::Path;

use arrow_array::RecordBatch;
use lifesurvey_schemas::{AtPath, Error, Result};
use lifesurvey_storage::{Totals, layout, read_json, sha256, write_json, write_table};
use serde::{Deserialize, Serialize};

use crate::folder::{entries, state_path};

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Receipt {
    pub(crate) block: i64,
    /// The number in the parts' names.
    pub(crate) part: usize,
    /// Per table, the SHA-256 of its part.
    sha256: BTreeMap<String, String>,
    pub(crate) totals: Totals,
}

impl Receipt {
    /// Writes the parts of a block; [`Receipt::file`] must follow.
    pub(crate) fn write_parts(folder: &Path, block: i64, part: usize, tables: &[(&str, RecordBatch)]) -> Result<Self> {
        let write = |(name, table): &(&str, RecordBatch)| {
            Ok((name.to_string(), write_table(&layout::part(folder, name, part), table)?))
        };
        Ok(Self { block, part, sha256: tables.iter().map(write).collect::<Result<_>>()?, totals: Totals::default() })
    }

    pub(crate) fn file(&self, folder: &Path) -> Result<()> {
        write_json(&state_path(folder, "blocks").join(format!("{}.json", self.part)), self)
    }

    /// Whether the folder keeps receipts; a copy without the hidden folder does not.
    pub(crate) fn are_kept(folder: &Path) -> bool {
        state_path(folder, "blocks").exists()
    }

    /// The receipts that can be read, by part.
    pub(crate) fn all(folder: &Path) -> BTreeMap<usize, Self> {
        let paths = entries(&state_path(folder, "blocks"))
            .filter(|path| path.extension().is_some_and(|extension| extension == "json"));
        paths.filter_map(|path| read_json::<Self>(&path).ok()).map(|receipt| (receipt.part, receipt)).collect()
    }

    /// Whether the parts are as they were written. One that cannot be read may yet be whole, and is an error.
    pub(crate) fn holds(&self, folder: &Path) -> Result<bool> {
        for (table, hash) in &self.sha256 {
            let path = layout::part(folder, table, self.part);
            let fault = match sha256(&[&path]) {
                Ok(found) if found == *hash => continue,
                Ok(_) => "damaged",
                Err(error) if error.kind() == ErrorKind::NotFound => "missing",
                Err(error) => {
                    return Err(error).at(&path).map_err(|error| Error::Failed(format!("cannot read {error}")));
                }
            };
            tracing::warn!("{} is {fault}", path.display());
            return Ok(false);
        }
        Ok(true)
    }
}
