//! The one decoder of binary values: a column of a table (FITS standard 4.0, section 7.3), or the pixels of an image.

use std::sync::Arc;

use arrow_array::{ArrayRef, BooleanArray, FixedSizeListArray, Float64Array, Int64Array, StringArray, UInt64Array};
use arrow_schema::Field;
use lifesurvey_schemas::{Result, limits, quoted};

use super::header::Header;
use crate::bytes::text_of;

/// Where a column lies in a row, and how its bytes become values. A complex value is two real ones.
pub(super) struct Column {
    pub(super) code: char,
    pub(super) is_complex: bool,
    start: usize,
    width: usize,
    pub(super) repeat: usize,
    scale: f64,
    zero: f64,
    null: Option<i64>,
}

impl Column {
    /// Those of a binary table, which must fill its rows.
    pub(super) fn all(header: &Header) -> Result<Vec<Self>, String> {
        let row_bytes = header.size("NAXIS1")? as usize;
        let mut columns = Vec::new();
        let mut start = 0;
        for index in 1..=header.size("TFIELDS")?.min(limits::COLUMNS as u64) {
            let column = Self::new(header, index, start)?;
            start += column.width * column.repeat;
            columns.push(column);
        }
        if start != row_bytes || !(1..=limits::LINE_BYTES).contains(&row_bytes) {
            let most = limits::LINE_BYTES;
            return Err(format!(
                "has rows of {row_bytes} bytes and columns of {start}; expected the same, from 1 to {most}"
            ));
        }
        Ok(columns)
    }

    /// An image as one column with a row for each pixel, and the bytes of that row.
    pub(super) fn of_image(header: &Header) -> Result<(Self, usize), String> {
        let bits = header.number::<i64>("BITPIX")?.unwrap_or(0);
        let codes = [(8, 'B'), (16, 'I'), (32, 'J'), (64, 'K'), (-32, 'E'), (-64, 'D')];
        let code = codes.into_iter().find(|(known, _)| *known == bits);
        let (_, code) =
            code.ok_or_else(|| format!("has an image of BITPIX {bits}; expected 8, 16, 32, 64, -32 or -64"))?;
        let width = bits.unsigned_abs() as usize / 8;
        let scale = header.number("BSCALE")?.unwrap_or(1.0);
        let zero = header.number("BZERO")?.unwrap_or(0.0);
        let null = header.number("BLANK")?;
        Ok((Self { code, is_complex: false, start: 0, width, repeat: 1, scale, zero, null }, width))
    }

    fn new(header: &Header, index: u64, start: usize) -> Result<Self, String> {
        let form = header.text(&format!("TFORM{index}"));
        let (digits, rest) = form.split_at(form.find(|c: char| !c.is_ascii_digit()).unwrap_or(form.len()));
        let (code, is_complex) = match rest.chars().next().unwrap_or(' ') {
            'C' => ('E', true),
            'M' => ('D', true),
            code => (code, false),
        };
        let width = [("LBA", 1), ("I", 2), ("JE", 4), ("KD", 8)].into_iter().find(|(codes, _)| codes.contains(code));
        let repeat = if digits.is_empty() {
            Some(1)
        } else {
            digits.parse().ok().filter(|repeat| *repeat <= limits::LINE_BYTES)
        };
        let (Some((_, width)), Some(repeat)) = (width, repeat) else {
            let name = quoted(header.text(&format!("TTYPE{index}")));
            return Err(format!(
                "column {name} has the FITS format {}; expected L, B, I, J, K, E, D, C, M or A",
                quoted(form)
            ));
        };
        // The first axis of an array of text is the length of each string.
        let length = header.text(&format!("TDIM{index}")).trim_matches(['(', ')']).split(',').next();
        let length = length.and_then(|length| length.trim().parse().ok()).filter(|&n: &usize| n > 0 && repeat % n == 0);
        let (width, repeat) = match length.unwrap_or(repeat) {
            length if code == 'A' && repeat > 0 => (length, repeat / length),
            _ => (width, if is_complex { 2 * repeat } else { repeat }),
        };
        let scale = header.number(&format!("TSCAL{index}"))?;
        let zero = header.number(&format!("TZERO{index}"))?;
        Ok(Self {
            code,
            is_complex,
            start,
            width,
            repeat,
            scale: scale.unwrap_or(1.0),
            zero: zero.unwrap_or(0.0),
            null: header.number(&format!("TNULL{index}"))?,
        })
    }

    /// One entry for each row of `bytes`.
    pub(super) fn decode(&self, bytes: &[u8], row_bytes: usize) -> Result<ArrayRef> {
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
