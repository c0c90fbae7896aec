//! The first binary table of a FITS file (FITS standard 4.0, section 7.3), streamed.

use std::collections::HashMap;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::{
    ArrayRef, BooleanArray, FixedSizeListArray, Float64Array, Int64Array, RecordBatch, StringArray, UInt64Array,
};
use arrow_schema::{Field, Schema, SchemaRef};
use lifesurvey_schemas::{AtPath, Error, Result, limits, quoted};

use super::{BATCH_ROWS, Batch, Batches, Format, check_width, open_bytes, with_unit};

const BLOCK: u64 = 2880;
/// Header blocks, far more than the columns allowed would need.
const MOST_HEADER_BLOCKS: usize = 2000;

struct Header(HashMap<String, String>);

impl Header {
    /// `None` at the end of the file.
    fn read(reader: &mut impl Read, offset: &mut u64) -> Result<Option<Self>, String> {
        let (mut cards, mut block) = (HashMap::new(), [0; BLOCK as usize]);
        for index in 0..MOST_HEADER_BLOCKS {
            match reader.read_exact(&mut block) {
                Err(error) if index == 0 && error.kind() == io::ErrorKind::UnexpectedEof => return Ok(None),
                other => other.map_err(|error| format!("its FITS header is cut short: {error}"))?,
            }
            *offset += BLOCK;
            for card in block.chunks(80) {
                let (key, value) = (String::from_utf8_lossy(&card[..8]), String::from_utf8_lossy(&card[10..]));
                if key.trim_end() == "END" {
                    return Ok(Some(Self(cards)));
                }
                if &card[8..10] == b"= " {
                    let value = match value.trim_start().strip_prefix('\'') {
                        Some(text) => {
                            text.replace("''", "\0").split('\'').next().unwrap_or_default().replace('\0', "'")
                        }
                        None => value.split('/').next().unwrap_or_default().to_owned(),
                    };
                    cards.insert(key.trim_end().to_owned(), value.trim().to_owned());
                }
            }
        }
        Err("its FITS header has no END".into())
    }

    fn text(&self, key: &str) -> &str {
        self.0.get(key).map_or("", String::as_str)
    }

    fn number<T: std::str::FromStr>(&self, key: &str) -> Result<Option<T>, String> {
        let parse = |text: &String| {
            text.replace(['D', 'd'], "E")
                .parse()
                .map_err(|_| format!("its FITS keyword {key} is {}; expected a number", quoted(text)))
        };
        self.0.get(key).map(parse).transpose()
    }

    fn size(&self, key: &str) -> Result<u64, String> {
        self.number(key)?.ok_or_else(|| format!("its FITS header lacks {key}"))
    }

    /// The bytes of data that follow, padding included.
    fn data_bytes(&self) -> Result<u64, String> {
        let axes = self.size("NAXIS")?.min(999);
        let cells = (1..=axes).try_fold(u64::from(axes > 0), |cells, axis| {
            self.size(&format!("NAXIS{axis}")).map(|length| cells.saturating_mul(length))
        })?;
        let width = self.number::<i64>("BITPIX")?.unwrap_or(8).unsigned_abs() / 8;
        Ok(cells
            .saturating_add(self.number("PCOUNT")?.unwrap_or(0))
            .saturating_mul(width)
            .div_ceil(BLOCK)
            .saturating_mul(BLOCK))
    }
}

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
        let (scale, zero) = (header.number(&format!("TSCAL{index}"))?, header.number(&format!("TZERO{index}"))?);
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
        if self.code == 'A' || self.repeat == 0 {
            let text = |cell: &[u8]| {
                let cell = cell.split(|byte| *byte == 0).next().unwrap_or_default().trim_ascii_end();
                (!cell.is_empty()).then(|| {
                    str::from_utf8(cell)
                        .map_or_else(|_| encoding_rs::WINDOWS_1252.decode(cell).0.into_owned(), str::to_owned)
                })
            };
            return Ok(Arc::new(cells.map(text).collect::<StringArray>()));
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
        if self.repeat == 1 {
            return Ok(values);
        }
        let item = Arc::new(Field::new_list_field(values.data_type().clone(), true));
        Ok(Arc::new(FixedSizeListArray::try_new(item, self.repeat as i32, values, None)?))
    }
}

pub(super) struct Fits {
    path: PathBuf,
    offset: u64,
    rows: u64,
    row_bytes: usize,
    columns: Vec<Column>,
    schema: SchemaRef,
}

impl Fits {
    pub(super) fn open(path: &Path) -> Result<Self> {
        let (mut reader, mut offset) = (open_bytes(path)?, 0);
        let header = loop {
            let header = Header::read(&mut reader, &mut offset).in_input(path)?;
            let header = header.ok_or_else(|| Error::in_file(path, "is a FITS file without a binary table"))?;
            if header.text("XTENSION") == "BINTABLE" {
                break header;
            }
            offset += io::copy(&mut reader.by_ref().take(header.data_bytes().in_input(path)?), &mut io::sink())
                .in_input(path)?;
        };
        let [row_bytes, rows, count] = ["NAXIS1", "NAXIS2", "TFIELDS"].map(|key| header.size(key).in_input(path));
        let (row_bytes, rows, count) = (row_bytes? as usize, rows?, count?);
        check_width(path, count as usize)?;
        let (mut columns, mut fields, mut start) = (Vec::new(), Vec::new(), 0);
        for index in 1..=count {
            let column = Column::new(&header, index, start).in_input(path)?;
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

impl Format for Fits {
    fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    fn read(&self, _: usize) -> Result<Batches<'_>> {
        let mut reader = open_bytes(&self.path)?;
        io::copy(&mut reader.by_ref().take(self.offset), &mut io::sink()).in_input(&self.path)?;
        let (step, mut bytes) = (BATCH_ROWS.min(16 * limits::LINE_BYTES / self.row_bytes), Vec::new());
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
