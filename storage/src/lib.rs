//! Files that lifesurvey writes: whole or not at all, and the same bytes every time.
//!
//! ```
//! use lifesurvey_schemas::{Table, columns};
//! use lifesurvey_storage::{read_table, write_table};
//!
//! let folder = tempfile::tempdir().unwrap();
//! let path = folder.path().join("stars.parquet");
//! write_table(&path, &Table::default().integers(columns::STAR, [3, 4]).finish()?)?;
//! assert_eq!(read_table(&path, None)?.integers(columns::STAR)?.values(), &[3, 4]);
//! # Ok::<(), lifesurvey_schemas::Error>(())
//! ```

mod atomic;
pub mod layout;
mod manifest;
mod overlap;
mod tables;

pub use atomic::{
    AtomicFile, Scratch, TEMPORARY_PREFIX, exit_without_leftovers, read_json, sha256, write_file, write_json,
};
pub use manifest::{Identity, InputFile, Manifest, Mode, Provenance, Totals, differences};
pub use overlap::refuse_overlap;
pub use tables::{Stored, TableWriter, read_table, write_table};
