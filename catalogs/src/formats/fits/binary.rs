//! A binary table (FITS standard 4.0, section 7.3), streamed.

use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::{
    ArrayRef, BooleanArray, FixedSizeListArray, Float64Array, Int64Array, RecordBatch, StringArray, UInt64Array,
};
use arrow_schema::{Field, Schema, SchemaRef};
use lifesurvey_schemas::{AtPath, Error, Result, limits, quoted};

use super::header::Header;
use crate::formats::bytes::{open_bytes, text_of};
use crate::formats::format::{BATCH_ROWS, Batch, Batches, Format, check_width, with_unit};

struct Column {
    code: char,
    start: usize,
    width: usize,
    repeat: usize,
    scale: f64,
    zero: f64,
    null: Option<i64>,
}

impl Column {
    fn new(header: &Header, index: u64, start: usize) -> Result<Self, String> {
        let form = header.text(&format!("TFORM{index}"));
        let (digits, rest) = form.split_at(form.find(|c: char| !c.is_ascii_digit()).unwrap_or(form.len()));
        let code = rest.chars().next().unwrap_or(' ');
        let width = [("LBA", 1), ("I", 2), ("JE", 4), ("KD", 8)].into_iter().find(|(codes, _)| codes.contains(code));
        let repeat = if digits.is_empty() {
            Some(1)
        } else {
            digits.parse().ok().filter(|repeat| *repeat <= limits::LINE_BYTES)
        };
        let (Some((_, width)), Some(repeat)) = (width, repeat) else {
            let name = quoted(header.text(&format!("TTYPE{index}")));
            return Err(format!(
                "column {name} has the FITS format {}; expected L, B, I, J, K, E, D or A",
                quoted(form)
            ));
        };
        // The first axis of an array of text is the length of each string.
        let length = header.text(&format!("TDIM{index}")).trim_matches(['(', ')']).split(',').next();
        let length = length.and_then(|length| length.trim().parse().ok()).filter(|&n: &usize| n > 0 && repeat % n == 0);
        let (width, repeat) = match length.unwrap_or(repeat) {
            length if code == 'A' && repeat > 0 => (length, repeat / length),
            _ => (width, repeat),
        };
        let scale = header.number(&format!("TSCAL{index}"))?;
        let zero = header.number(&format!("TZERO{index}"))?;
        Ok(Self {
            code,
            start,
            width,
            repeat,
            scale: scale.unwrap_or(1.0),
            zero: zero.unwrap_or(0.0),
            null: header.number(&format!("TNULL{index}"))?,
        })
    }

    fn decode(&self, bytes: &[u8], row_bytes: usize) -> Result<ArrayRef> {
        let cells = bytes.chunks_exact(row_bytes).map(|row| &row[self.start..][..self.width * self.repeat]);
        if self.repeat == 0 {
            return Ok(Arc::new(StringArray::new_null(cells.len())));
        }
        if self.code == 'A' {
            let texts = cells.flat_map(|cell| cell.chunks_exact(self.width)).map(text_of);
            return self
                .grouped(Arc::new(texts.map(|text| (!text.is_empty()).then_some(text)).collect::<StringArray>()));
        }
        let bits = cells
            .flat_map(|cell| cell.chunks_exact(self.width))
            .map(|value| value.iter().fold(0u64, |bits, byte| bits << 8 | u64::from(*byte)));
        let spare = if self.code == 'B' { 0 } else { 64 - 8 * self.width };
        let integer = |bits: u64| Some((bits << spare) as i64 >> spare).filter(|value| Some(*value) != self.null);
        let physical =
            |value: f64| if (self.scale, self.zero) == (1.0, 0.0) { value } else { self.zero + self.scale * value };
        let values: ArrayRef = match self.code {
            'L' => Arc::new(bits.map(|byte| (byte != 0).then_some(byte == u64::from(b'T'))).collect::<BooleanArray>()),
            'E' => Arc::new(bits.map(|bits| physical(f32::from_bits(bits as u32).into())).collect::<Float64Array>()),
            'D' => Arc::new(bits.map(|bits| physical(f64::from_bits(bits))).collect::<Float64Array>()),
            'K' if (self.scale, self.zero) == (1.0, 2f64.powi(63)) => {
                Arc::new(bits.map(|bits| integer(bits).map(|_| bits ^ 1 << 63)).collect::<UInt64Array>())
            }
            _ if self.scale == 1.0 && self.zero.fract() == 0.0 && self.zero.abs() < 1e15 => {
                Arc::new(bits.map(|bits| integer(bits)?.checked_add(self.zero as i64)).collect::<Int64Array>())
            }
            _ => Arc::new(bits.map(|bits| integer(bits).map(|value| physical(value as f64))).collect::<Float64Array>()),
        };
        self.grouped(values)
    }

    /// The values of all cells, as one entry per row.
    fn grouped(&self, values: ArrayRef) -> Result<ArrayRef> {
        if self.repeat == 1 {
            return Ok(values);
        }
        let item = Arc::new(Field::new_list_field(values.data_type().clone(), true));
        Ok(Arc::new(FixedSizeListArray::try_new(item, self.repeat as i32, values, None)?))
    }
}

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
        let [row_bytes, rows, count] = ["NAXIS1", "NAXIS2", "TFIELDS"].map(|key| header.size(key).in_input(path));
        let row_bytes = row_bytes? as usize;
        let rows = rows?;
        let count = count?;
        check_width(path, count as usize)?;
        let mut columns = Vec::new();
        let mut fields = Vec::new();
        let mut start = 0;
        for index in 1..=count {
            let column = Column::new(header, index, start).in_input(path)?;
            start += column.width * column.repeat;
            let field =
                Field::new(header.text(&format!("TTYPE{index}")), column.decode(&[], 1)?.data_type().clone(), true);
            fields.push(with_unit(field, header.text(&format!("TUNIT{index}"))));
            columns.push(column);
        }
        if start != row_bytes || !(1..=limits::LINE_BYTES).contains(&row_bytes) {
            return Err(Error::in_file(
                path,
                format!(
                    "has rows of {row_bytes} bytes and columns of {start}; expected the same, from 1 to {}",
                    limits::LINE_BYTES
                ),
            ));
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
