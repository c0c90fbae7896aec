//! Opens a table file, whatever its format.

use std::io::Read;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use arrow_schema::SchemaRef;
use lifesurvey_schemas::{AtPath, Error, Result};

use crate::format::{Batch, Format, Hints, check_width};
use crate::sheet::Typed;
use crate::{bytes, columnar, fits, folder, masks, text, votable, workbook};

/// An open table.
pub struct TableFile {
    /// The file or folder.
    pub path: PathBuf,
    /// The files that it consists of.
    pub files: Vec<PathBuf>,
    format: Box<dyn Format>,
    masks: Vec<masks::Mask>,
}

impl TableFile {
    /// Reads its description, and none of its rows.
    pub fn open(path: &Path, hints: &Hints) -> Result<Self> {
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
        Ok(Self { path: path.to_owned(), files, masks: masks::find(&format.schema()), format })
    }

    /// Its columns, each with any declared `unit` in its metadata.
    pub fn schema(&self) -> SchemaRef {
        self.format.schema()
    }

    /// The number of parts that can be read independently.
    pub fn pieces(&self) -> usize {
        self.format.pieces()
    }

    /// The batches of one piece, up to and including the first error.
    pub fn read(&self, piece: usize) -> impl Iterator<Item = Result<Batch>> {
        let mut batches = Some(guarded(&self.path, || self.format.read(piece)));
        std::iter::from_fn(move || match batches.take()? {
            Err(error) => Some(Err(error)),
            Ok(mut open) => {
                let masked = |batch: Batch| Ok(Batch { data: masks::apply(&self.masks, batch.data)?, ..batch });
                let next = guarded(&self.path, || open.next().transpose()?.map(masked).transpose()).transpose()?;
                batches = next.is_ok().then_some(Ok(open));
                Some(next)
            }
        })
    }

    /// The batches of all pieces.
    pub fn read_all(&self) -> impl Iterator<Item = Result<Batch>> {
        (0..self.pieces()).flat_map(|piece| self.read(piece))
    }
}

fn open_file(path: &Path, hints: &Hints) -> Result<Box<dyn Format>> {
    let mut start = Vec::new();
    bytes::open_bytes(path)?.take(256).read_to_end(&mut start).in_input(path)?;
    let unsupported = |kind: &str| {
        let expected = "Parquet, Arrow IPC, FITS, a VOTable, a workbook or a text table, plain or gzipped";
        Err(Error::in_file(path, format!("is {kind}; expected {expected}")))
    };
    Ok(match &start[..] {
        [] => return unsupported("empty"),
        [b'P', b'A', b'R', b'1', ..] => Box::new(columnar::Parquet::open(path)?),
        [b'A', b'R', b'R', b'O', b'W', b'1', ..] | [0xff, 0xff, 0xff, 0xff, ..] => Box::new(columnar::Ipc::open(path)?),
        bytes if bytes.starts_with(b"SIMPLE  =") => fits::open(path, hints)?,
        [0x89, b'H', b'D', b'F', ..] => {
            return unsupported(
                "HDF5 (in Python, lifesurvey.run(population=pandas.read_hdf(path)) opens it, and to_parquet converts it)",
            );
        }
        [b'P', b'K', 3, 4, ..] => Box::new(Typed::new(path, workbook::open(path, hints)?, hints)?),
        [0xd0, 0xcf, 0x11, 0xe0, ..] => return unsupported("an old or encrypted workbook (save it as .xlsx or CSV)"),
        [b'B', b'Z', b'h', b'1'..=b'9', ..] | [0xfd, b'7', b'z', ..] | [0x28, 0xb5, 0x2f, 0xfd, ..] => {
            return unsupported("compressed with bzip2, xz or zstd");
        }
        bytes if votable::is_xml(bytes) => Box::new(Typed::new(path, votable::VoTable::open(path, hints)?, hints)?),
        _ => Box::new(Typed::new(path, text::Text::open(path, hints)?, hints)?),
    })
}

/// The Arrow decoders panic on some damaged files; a user gets an error instead.
fn guarded<T>(path: &Path, read: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(read))
        .unwrap_or_else(|_| Err(Error::in_file(path, "is damaged: its content contradicts its own description")))
}
