//! Parquet and Arrow IPC files.

use std::io::{Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_ipc::reader::{FileReader, StreamReader};
use arrow_schema::{ArrowError, Schema, SchemaRef};
use lifesurvey_schemas::{AtPath, Error, Result};
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ParquetRecordBatchReaderBuilder};

use crate::astropy::Description;
use crate::bytes::Seekable;
use crate::format::{BATCH_ROWS, Batch, Batches, Format, with_unit};
use crate::masks;
use crate::sheet::Heading;

use crate::votable::headings_of;

/// Under this key a VOTable without rows describes the columns.
const VOPARQUET: &str = "IVOA.VOTable-Parquet.content";

/// Numbers the rows of a reader's batches, cutting long batches up.
fn number(
    path: &Path,
    mut first_row: u64,
    reader: impl Iterator<Item = Result<RecordBatch, ArrowError>> + 'static,
) -> Batches<'_> {
    Box::new(reader.flat_map(move |data| match data {
        Err(error) => vec![Err(Error::in_file(path, format!("is damaged or cannot be read: {error}")))],
        Ok(data) => {
            let start = first_row;
            let rows = data.num_rows();
            first_row += rows as u64;
            let slice =
                |offset| Ok(Batch::new(data.slice(offset, BATCH_ROWS.min(rows - offset)), path, start + offset as u64));
            (0..rows).step_by(BATCH_ROWS).map(slice).collect()
        }
    }))
}

pub(crate) struct Parquet {
    path: PathBuf,
    file: Seekable,
    metadata: ArrowReaderMetadata,
    schema: SchemaRef,
    /// By the column's index, the value that is declared to stand for none.
    nulls: Vec<(usize, String)>,
}

impl Parquet {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let file = Seekable::open(path)?;
        let metadata = ArrowReaderMetadata::load(&file, Default::default()).in_input(path)?;
        let schema = metadata.schema();
        let described = schema.metadata().get("table_meta_yaml").map(|yaml| Description::parse(yaml));
        let described = described.transpose().in_input(path)?.unwrap_or_default();
        let entries = metadata.metadata().file_metadata().key_value_metadata().into_iter().flatten();
        let document = entries.filter(|entry| entry.key == VOPARQUET).find_map(|entry| entry.value.as_ref());
        let headings = document.map(|text| headings_of(path, text)).transpose()?.unwrap_or_default();
        let unit = |name: &str| {
            let heading = headings.iter().find(|heading| heading.name == name && !heading.unit.is_empty());
            described.unit(name).or(heading.map(|heading| heading.unit.as_str()))
        };
        let fields = schema.fields().iter().map(|field| match unit(field.name()) {
            Some(unit) => with_unit(field.as_ref().clone(), unit),
            None => field.as_ref().clone(),
        });
        let schema = Arc::new(Schema::new_with_metadata(fields.collect::<Vec<_>>(), schema.metadata().clone()));
        let null = |heading: &Heading| Some((schema.index_of(&heading.name).ok()?, heading.null.clone()?));
        Ok(Self { nulls: headings.iter().filter_map(null).collect(), path: path.to_owned(), file, metadata, schema })
    }

    /// The rows before row group `piece`.
    pub(crate) fn rows_before(&self, piece: usize) -> u64 {
        self.metadata.metadata().row_groups()[..piece]
            .iter()
            .map(|group| group.num_rows() as u64)
            .fold(0, u64::wrapping_add)
    }
}

impl Format for Parquet {
    fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    fn pieces(&self) -> usize {
        self.metadata.metadata().num_row_groups()
    }

    fn read(&self, piece: usize) -> Result<Batches<'_>> {
        let builder = ParquetRecordBatchReaderBuilder::new_with_metadata(self.file.clone(), self.metadata.clone());
        let reader = builder.with_row_groups(vec![piece]).with_batch_size(BATCH_ROWS).build().in_input(&self.path)?;
        let nulls = self.nulls.clone();
        Ok(number(&self.path, self.rows_before(piece), reader.map(move |data| masks::without_values(&nulls, data?))))
    }
}

/// Either of Arrow's two IPC formats: the file (Feather 2) or the stream.
pub(crate) struct Ipc {
    path: PathBuf,
    file: Seekable,
    schema: SchemaRef,
}

impl Ipc {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let file = Seekable::open(path)?;
        Ok(Self { schema: Self::reader(path, file.clone())?.schema(), path: path.to_owned(), file })
    }

    fn reader(path: &Path, mut file: Seekable) -> Result<Box<dyn RecordBatchReader>> {
        let mut magic = [0];
        file.read_exact(&mut magic).and_then(|()| file.rewind()).in_input(path)?;
        if magic == *b"A" {
            return Ok(Box::new(FileReader::try_new_buffered(file, None).in_input(path)?));
        }
        // Without its end marker, a stream cut between two batches would look whole.
        let mut end = [0; 8];
        let read =
            file.seek(std::io::SeekFrom::End(-8)).and_then(|_| file.read_exact(&mut end)).and_then(|()| file.rewind());
        if read.is_err() || end != [0xff, 0xff, 0xff, 0xff, 0, 0, 0, 0] {
            return Err(Error::in_file(path, "is an Arrow stream without its end marker; expected a whole file"));
        }
        Ok(Box::new(StreamReader::try_new_buffered(file, None).in_input(path)?))
    }
}

impl Format for Ipc {
    fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    fn read(&self, _: usize) -> Result<Batches<'_>> {
        Ok(number(&self.path, 0, Self::reader(&self.path, self.file.clone())?))
    }
}
