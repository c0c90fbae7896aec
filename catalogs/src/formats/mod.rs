//! Any supported table as Arrow batches. The content decides the format, never the file's name.

mod astropy;
mod columnar;
mod fits;
mod folder;
mod text;

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use arrow_array::RecordBatch;
use arrow_schema::{Field, SchemaRef};
use lifesurvey_schemas::settings::Input;
use lifesurvey_schemas::{AtPath, Error, Result, limits};
pub(crate) use text::number::{Mark, is_missing, parse_number};
pub use text::{read_text, read_toml};

/// Rows per batch.
const BATCH_ROWS: usize = 8192;

/// Rows of a table, and where they came from.
pub(crate) struct Batch {
    pub(crate) data: RecordBatch,
    /// The file that holds them.
    pub(crate) path: PathBuf,
    /// The index of the first in the whole table, and in that file.
    pub(crate) first_row: u64,
    pub(crate) first_row_in_file: u64,
    /// For text: the line of each, and the file's decimal mark.
    pub(crate) lines: Vec<u64>,
    pub(crate) mark: Mark,
}

impl Batch {
    pub(crate) fn new(data: RecordBatch, path: &Path, first_row: u64) -> Self {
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
    pub(crate) fn place(&self, row: usize) -> String {
        let line = self.lines.get(row).map(|line| format!(" (line {line})")).unwrap_or_default();
        format!("row {}{line}", self.first_row_in_file + row as u64 + 1)
    }
}

type Batches<'a> = Box<dyn Iterator<Item = Result<Batch>> + 'a>;

/// One file format. A declared unit goes into its field's `unit` metadata.
trait Format: Send + Sync {
    fn schema(&self) -> SchemaRef;

    /// The number of parts that can be read independently.
    fn pieces(&self) -> usize {
        1
    }

    fn read(&self, piece: usize) -> Result<Batches<'_>>;
}

/// What the reader of a table can tell the formats that do not describe themselves.
pub(crate) struct Hints<'a> {
    pub(crate) input: &'a Input,
    /// Whether a column name is one that the reader looks for; that identifies the header line.
    pub(crate) is_known: &'a dyn Fn(&str) -> bool,
    /// Whether a column holds names, which stay text even if they look like numbers.
    pub(crate) is_text: &'a dyn Fn(&str) -> bool,
}

/// An open table.
pub(crate) struct TableFile {
    pub(crate) path: PathBuf,
    /// The files that it consists of.
    pub(crate) files: Vec<PathBuf>,
    format: Box<dyn Format>,
}

impl TableFile {
    pub(crate) fn open(path: &Path, hints: &Hints) -> Result<Self> {
        let metadata = std::fs::metadata(path).in_input(path)?;
        let (format, files): (Box<dyn Format>, _) = guarded(path, || {
            if metadata.is_dir() {
                let folder = folder::Folder::open(path)?;
                let files = folder.files();
                Ok((Box::new(folder) as _, files))
            } else if metadata.is_file() {
                Ok((open_file(path, hints)?, vec![path.to_owned()]))
            } else {
                Err(Error::in_file(path, "is a pipe or a device; expected a file, because it is read more than once"))
            }
        })?;
        check_width(path, format.schema().fields().len())?;
        Ok(Self { path: path.to_owned(), files, format })
    }

    pub(crate) fn schema(&self) -> SchemaRef {
        self.format.schema()
    }

    pub(crate) fn pieces(&self) -> usize {
        self.format.pieces()
    }

    /// The batches of one piece, up to and including the first error.
    pub(crate) fn read(&self, piece: usize) -> impl Iterator<Item = Result<Batch>> {
        let mut batches = Some(guarded(&self.path, || self.format.read(piece)));
        std::iter::from_fn(move || match batches.take()? {
            Err(error) => Some(Err(error)),
            Ok(mut open) => {
                let next = guarded(&self.path, || open.next().transpose()).transpose()?;
                batches = next.is_ok().then_some(Ok(open));
                Some(next)
            }
        })
    }

    pub(crate) fn read_all(&self) -> impl Iterator<Item = Result<Batch>> {
        (0..self.pieces()).flat_map(|piece| self.read(piece))
    }
}

fn open_file(path: &Path, hints: &Hints) -> Result<Box<dyn Format>> {
    let mut start = Vec::new();
    open_bytes(path)?.take(16).read_to_end(&mut start).in_input(path)?;
    let unsupported = |kind: &str| {
        Err(Error::in_file(
            path,
            format!("is {kind}; expected Parquet, Arrow IPC, FITS or a text table, plain or gzipped"),
        ))
    };
    Ok(match &start[..] {
        [] => return unsupported("empty"),
        [b'P', b'A', b'R', b'1', ..] => Box::new(columnar::Parquet::open(path)?),
        [b'A', b'R', b'R', b'O', b'W', b'1', ..] | [0xff, 0xff, 0xff, 0xff, ..] => Box::new(columnar::Ipc::open(path)?),
        bytes if bytes.starts_with(b"SIMPLE  =") => Box::new(fits::Fits::open(path)?),
        [0x89, b'H', b'D', b'F', ..] => return unsupported("HDF5 (pandas converts it: read_hdf, then to_parquet)"),
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            return unsupported("a zip archive or a workbook (save the sheet as CSV)");
        }
        [b'B', b'Z', b'h', b'1'..=b'9', ..] | [0xfd, b'7', b'z', ..] | [0x28, 0xb5, 0x2f, 0xfd, ..] => {
            return unsupported("compressed with bzip2, xz or zstd");
        }
        bytes if bytes.starts_with(b"<?xml") => return unsupported("XML (save the VOTable as FITS or ECSV)"),
        _ => Box::new(text::Text::open(path, hints)?),
    })
}

fn is_gzipped(reader: &mut impl BufRead) -> io::Result<bool> {
    Ok(reader.fill_buf()?.starts_with(&[0x1f, 0x8b]))
}

/// The bytes of a file, unzipped if it is gzipped.
fn open_bytes(path: &Path) -> Result<Box<dyn Read>> {
    let mut reader = BufReader::with_capacity(1 << 16, File::open(path).in_input(path)?);
    Ok(if is_gzipped(&mut reader).in_input(path)? {
        Box::new(flate2::bufread::MultiGzDecoder::new(reader))
    } else {
        Box::new(reader)
    })
}

fn check_width(path: &Path, columns: usize) -> Result<()> {
    match columns {
        ..=limits::COLUMNS => Ok(()),
        _ => Err(Error::in_file(path, format!("has {columns} columns; expected at most {}", limits::COLUMNS))),
    }
}

fn with_unit(field: Field, unit: &str) -> Field {
    let mut metadata = field.metadata().clone();
    metadata.insert("unit".to_owned(), unit.to_owned());
    field.with_metadata(metadata)
}

/// The Arrow decoders panic on some damaged files; a user gets an error instead.
fn guarded<T>(path: &Path, read: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(read))
        .unwrap_or_else(|_| Err(Error::in_file(path, "is damaged: its content contradicts its own description")))
}
