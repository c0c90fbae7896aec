//! A binary table (FITS standard 4.0, section 7.3), streamed.

use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::{Field, Schema, SchemaRef};
use lifesurvey_schemas::{AtPath, Error, Result, limits};

use super::column::Column;
use super::header::Header;
use crate::bytes::open_bytes;
use crate::format::{BATCH_ROWS, Batch, Batches, Format, check_width, with_unit};

pub(super) struct BinaryTable {
    path: PathBuf,
    offset: u64,
    rows: u64,
    row_bytes: usize,
    columns: Vec<Column>,
    schema: SchemaRef,
}

impl BinaryTable {
    /// `offset` is where its data start.
    pub(super) fn new(path: &Path, header: &Header, offset: u64) -> Result<Self> {
        let size = |key: &str| header.size(key).in_input(path);
        let row_bytes = size("NAXIS1")? as usize;
        let rows = size("NAXIS2")?;
        check_width(path, size("TFIELDS")? as usize)?;
        let columns = Column::all(header).in_input(path)?;
        let mut fields = Vec::new();
        for (column, index) in columns.iter().zip(1..) {
            let data_type = column.decode(&[], 1)?.data_type().clone();
            let field = Field::new(header.text(&format!("TTYPE{index}")), data_type, true);
            fields.push(with_unit(field, header.text(&format!("TUNIT{index}"))));
        }
        Ok(Self { path: path.to_owned(), offset, rows, row_bytes, columns, schema: Arc::new(Schema::new(fields)) })
    }
}

impl Format for BinaryTable {
    fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    fn read(&self, _: usize) -> Result<Batches<'_>> {
        let mut reader = open_bytes(&self.path)?;
        io::copy(&mut reader.by_ref().take(self.offset), &mut io::sink()).in_input(&self.path)?;
        let step = BATCH_ROWS.min(16 * limits::LINE_BYTES / self.row_bytes);
        let mut bytes = Vec::new();
        Ok(Box::new((0..self.rows).step_by(step).map(move |first_row| {
            let wanted = (self.rows - first_row).min(step as u64) * self.row_bytes as u64;
            bytes.clear();
            if (reader.by_ref().take(wanted).read_to_end(&mut bytes).in_input(&self.path)? as u64) < wanted {
                let row = first_row + (bytes.len() / self.row_bytes) as u64 + 1;
                return Err(Error::in_file(&self.path, format!("ends in row {row}; expected {} rows", self.rows)));
            }
            let arrays =
                self.columns.iter().map(|column| column.decode(&bytes, self.row_bytes)).collect::<Result<_>>()?;
            Ok(Batch::new(RecordBatch::try_new(self.schema.clone(), arrays)?, &self.path, first_row))
        })))
    }
}
