//! Writing Parquet, and reading back what was written.

use std::fs::File;
use std::path::{Path, PathBuf};

use arrow_array::{Array, BooleanArray, Float64Array, Int64Array, RecordBatch, RecordBatchReader, StringArray};
use arrow_schema::{DataType, SchemaRef};
use arrow_select::filter::filter_record_batch;
use lifesurvey_schemas::columns::{FLUX_COVARIANCE, VISIT};
use lifesurvey_schemas::{AtPath, Column, Error, Result};
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::arrow::{ArrowWriter, ProjectionMask};
use parquet::basic::Compression;
use parquet::file::properties::{EnabledStatistics, WriterProperties};

use crate::atomic::AtomicFile;

/// Rows per row group: the unit in which workers share the reading of a file.
const ROW_GROUP: usize = 1 << 16;
/// Rows sampled to decide whether a column of numbers repeats enough for a dictionary.
const SAMPLE: usize = 512;
/// The encoder needs several times the memory of the lists that it is given. So a table that holds covariances has
/// row groups of only so many rows.
const WIDE_ROWS_AT_ONCE: usize = 512;

/// Writes one Parquet file batch by batch.
pub struct TableWriter {
    writer: ArrowWriter<AtomicFile>,
    path: PathBuf,
}

impl TableWriter {
    /// Starts a file with its first batch.
    pub fn create(path: &Path, first: &RecordBatch) -> Result<Self> {
        let mut properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_statistics_enabled(EnabledStatistics::Chunk)
            .set_max_row_group_row_count(Some(ROW_GROUP))
            .set_created_by("lifesurvey".into());
        for (field, array) in first.schema_ref().fields().iter().zip(first.columns()) {
            if field.data_type() == &DataType::Float64 && !repeats(array.as_any().downcast_ref()) {
                let column = || field.name().as_str().into();
                properties = properties
                    .set_column_dictionary_enabled(column(), false)
                    .set_column_compression(column(), Compression::UNCOMPRESSED);
            }
        }
        let writer =
            ArrowWriter::try_new(AtomicFile::create(path)?, first.schema(), Some(properties.build())).at(path)?;
        let mut writer = Self { writer, path: path.to_owned() };
        writer.write(first)?;
        Ok(writer)
    }

    /// Appends a batch with the schema of the first.
    pub fn write(&mut self, batch: &RecordBatch) -> Result<()> {
        let rows = batch.num_rows();
        if batch.column_by_name(FLUX_COVARIANCE.name).is_none() || rows <= WIDE_ROWS_AT_ONCE {
            return self.writer.write(batch).at(&self.path);
        }
        for start in (0..rows).step_by(WIDE_ROWS_AT_ONCE) {
            self.writer.write(&batch.slice(start, WIDE_ROWS_AT_ONCE.min(rows - start))).at(&self.path)?;
            self.writer.flush().at(&self.path)?;
        }
        Ok(())
    }

    /// Completes the file. Returns its SHA-256.
    pub fn finish(self) -> Result<String> {
        self.writer.into_inner().at(&self.path)?.commit()
    }
}

/// Whether neighbouring values are often equal, as those of a star are in the rows of its planets.
fn repeats(array: Option<&Float64Array>) -> bool {
    let sample: Vec<f64> = array.into_iter().flatten().flatten().take(SAMPLE).collect();
    4 * sample.windows(2).filter(|pair| pair[0] == pair[1]).count() > sample.len()
}

/// Writes a whole table. Returns the SHA-256 of the file.
pub fn write_table(path: &Path, table: &RecordBatch) -> Result<String> {
    TableWriter::create(path, table)?.finish()
}

/// Reads some or all columns of a table that this program wrote.
pub fn read_table(path: &Path, columns: Option<&[Column]>) -> Result<Stored> {
    let mut builder = ParquetRecordBatchReaderBuilder::try_new(File::open(path).at(path)?).at(path)?;
    if let Some(columns) = columns {
        let fields = builder.schema().fields().iter().enumerate();
        let wanted = fields.filter(|(_, field)| columns.iter().any(|column| column.name == field.name()));
        let mask = ProjectionMask::roots(builder.parquet_schema(), wanted.map(|(index, _)| index));
        builder = builder.with_projection(mask);
    }
    let rows = builder.metadata().file_metadata().num_rows().max(1) as usize;
    let metadata = builder.schema().metadata().clone();
    let mut reader = builder.with_batch_size(rows).build().at(path)?;
    let schema: SchemaRef = reader.schema();
    let mut batch = reader.next().transpose().at(path)?.unwrap_or_else(|| RecordBatch::new_empty(schema));
    // The reader leaves out what the file says of the table as a whole.
    batch.schema_metadata_mut().extend(metadata);
    Ok(Stored { batch, path: path.to_owned() })
}

/// A table read from a run folder, with typed access to its columns.
#[derive(Clone, Debug)]
pub struct Stored {
    batch: RecordBatch,
    path: PathBuf,
}

impl Stored {
    /// The columns that were read.
    pub fn batch(&self) -> &RecordBatch {
        &self.batch
    }

    /// Of a mission's detections, those of the search. Any other table stays as it is.
    #[doc(hidden)]
    pub fn of_search(self) -> Result<Self> {
        let Ok(visits) = self.integers(VISIT) else { return Ok(self) };
        let is_search: BooleanArray = visits.iter().map(|visit| Some(visit == Some(0))).collect();
        Ok(Self { batch: filter_record_batch(&self.batch, &is_search)?, ..self })
    }

    /// A column of doubles.
    pub fn numbers(&self, column: Column) -> Result<&Float64Array> {
        self.typed(column, "numbers")
    }

    /// A column of integers.
    pub fn integers(&self, column: Column) -> Result<&Int64Array> {
        self.typed(column, "integers")
    }

    /// A column of booleans.
    pub fn flags(&self, column: Column) -> Result<&BooleanArray> {
        self.typed(column, "booleans")
    }

    /// A column of text.
    pub fn texts(&self, column: Column) -> Result<&StringArray> {
        self.typed(column, "text")
    }

    fn typed<T: Array + 'static>(&self, column: Column, kind: &str) -> Result<&T> {
        let array = self.batch.column_by_name(column.name).and_then(|array| array.as_any().downcast_ref());
        array.ok_or_else(|| Error::in_file(&self.path, format!("expected a column {} of {kind}", column.name)))
    }
}
