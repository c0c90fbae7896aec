//! What every format is given, and what it gives back.

use std::path::{Path, PathBuf};

use arrow_array::RecordBatch;
use arrow_schema::{Field, SchemaRef};
use lifesurvey_schemas::settings::Input;
use lifesurvey_schemas::{Error, Result, limits, quoted};

use crate::number::Mark;

/// Rows per batch.
pub(crate) const BATCH_ROWS: usize = 8192;

/// Rows of a table, and where they came from.
pub struct Batch {
    /// The rows.
    pub data: RecordBatch,
    /// The file that holds them.
    pub path: PathBuf,
    /// The index of the first in the whole table, and in that file.
    pub first_row: u64,
    pub(crate) first_row_in_file: u64,
    /// For text: the line of each.
    pub(crate) lines: Vec<u64>,
    /// The file's decimal mark.
    pub mark: Mark,
}

impl Batch {
    /// Rows of a file that has no lines, from `first_row` on.
    pub fn new(data: RecordBatch, path: &Path, first_row: u64) -> Self {
        Self {
            data,
            path: path.to_owned(),
            first_row,
            first_row_in_file: first_row,
            lines: Vec::new(),
            mark: Mark::Point,
        }
    }

    /// Names a row for a message. People count rows from 1.
    pub fn place(&self, row: usize) -> String {
        let line = self.lines.get(row).map(|line| format!(" (line {line})")).unwrap_or_default();
        format!("row {}{line}", self.first_row_in_file + row as u64 + 1)
    }
}

pub(crate) type Batches<'a> = Box<dyn Iterator<Item = Result<Batch>> + 'a>;

/// One file format. A declared unit goes into its field's `unit` metadata.
pub(crate) trait Format: Send + Sync {
    fn schema(&self) -> SchemaRef;

    /// The number of parts that can be read independently.
    fn pieces(&self) -> usize {
        1
    }

    fn read(&self, piece: usize) -> Result<Batches<'_>>;
}

/// What the reader of a table can tell the formats that do not describe themselves.
pub struct Hints<'a> {
    /// The user's settings.
    pub input: &'a Input,
    /// Whether a column name is one that the reader looks for; that identifies the header line.
    pub is_known: &'a dyn Fn(&str) -> bool,
    /// Whether a column holds names, which stay text even if they look like numbers.
    pub is_text: &'a dyn Fn(&str) -> bool,
}

/// One of the tables in a file.
pub(crate) struct Candidate {
    pub(crate) name: String,
    pub(crate) columns: Vec<String>,
}

impl Hints<'_> {
    pub(crate) fn known(&self, columns: &[String]) -> usize {
        columns.iter().filter(|name| (self.is_known)(name)).count()
    }

    /// The index of the table that `input.table` names, or else of the one with the most known columns.
    pub(crate) fn choose(&self, path: &Path, tables: &[Candidate]) -> Result<usize> {
        let describe = |index: usize| format!("{} ({})", index + 1, quoted(&tables[index].name));
        let list = |indices: &[usize]| indices.iter().map(|&index| describe(index)).collect::<Vec<_>>().join(" and ");
        let all: Vec<usize> = (0..tables.len()).collect();
        let most = tables.iter().map(|table| self.known(&table.columns)).max();
        let mut best = all.clone();
        match &self.input.table {
            _ if tables.len() < 2 => {}
            Some(wanted) => best.retain(|&index| tables[index].name == *wanted || (index + 1).to_string() == *wanted),
            None => best.retain(|&index| Some(self.known(&tables[index].columns)) == most),
        }
        match best[..] {
            [] if tables.is_empty() => Err(Error::in_file(path, "holds no table; expected a header and rows")),
            [index] => {
                if tables.len() > 1 {
                    tracing::info!("{}: of {} tables, {} is read", path.display(), tables.len(), describe(index));
                }
                Ok(index)
            }
            [] => Err(Error::in_file(path, format!("has the tables {}; expected input.table to name one", list(&all)))),
            _ => Err(Error::in_file(
                path,
                format!("has the tables {}, which fit equally well; choose one with --set input.table=N", list(&best)),
            )),
        }
    }
}

pub(crate) fn check_width(path: &Path, columns: usize) -> Result<()> {
    match columns {
        ..=limits::COLUMNS => Ok(()),
        _ => Err(Error::in_file(path, format!("has {columns} columns; expected at most {}", limits::COLUMNS))),
    }
}

pub(crate) fn with_unit(field: Field, unit: &str) -> Field {
    let mut metadata = field.metadata().clone();
    metadata.insert("unit".to_owned(), unit.to_owned());
    field.with_metadata(metadata)
}
