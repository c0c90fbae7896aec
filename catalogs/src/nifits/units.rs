//! The units of a FITS file as arrays of numbers. NIFITS has images, complex columns and cells of several axes,
//! which tables of planets never do, and is small enough to be held whole.

use std::io::Read;
use std::path::Path;

use lifesurvey_schemas::quoted;

use crate::formats::bytes::open_bytes;
use crate::formats::fits::header::{BLOCK, Header};

/// Far above the largest visit that can be extracted.
const MOST_BYTES: u64 = 1 << 31;

pub(super) struct Unit {
    pub(super) header: Header,
    data: Vec<u8>,
}

/// The width of a number of this type, and how many make one value.
fn layout(code: char) -> Option<(usize, usize)> {
    [
        ('L', 1, 1),
        ('A', 1, 1),
        ('B', 1, 1),
        ('I', 2, 1),
        ('J', 4, 1),
        ('K', 8, 1),
        ('E', 4, 1),
        ('D', 8, 1),
        ('C', 4, 2),
        ('M', 8, 2),
    ]
    .into_iter()
    .find_map(|(known, width, parts)| (known == code).then_some((width, parts)))
}

fn decode(bytes: &[u8], is_float: bool) -> f64 {
    let bits = bytes.iter().fold(0u64, |bits, byte| bits << 8 | u64::from(*byte));
    let spare = if bytes.len() == 1 { 0 } else { 64 - 8 * bytes.len() };
    match (is_float, bytes.len()) {
        (true, 4) => f32::from_bits(bits as u32).into(),
        (true, _) => f64::from_bits(bits),
        (false, _) => ((bits << spare) as i64 >> spare) as f64,
    }
}

impl Unit {
    pub(super) fn all(path: &Path) -> Result<Vec<Self>, String> {
        let mut reader = open_bytes(path).map_err(|error| error.to_string())?;
        let mut units = Vec::new();
        let mut offset = 0;
        while let Some(header) = Header::read(&mut reader, &mut offset)? {
            let length = header.data_bytes()?;
            let mut data = Vec::new();
            offset = offset.saturating_add(length);
            if offset > MOST_BYTES
                || (reader.by_ref().take(length).read_to_end(&mut data).map_err(|error| error.to_string())? as u64)
                    < length
            {
                return Err(format!(
                    "ends within {}; expected its {length} bytes, and at most {MOST_BYTES} in all",
                    quoted(header.text("EXTNAME"))
                ));
            }
            units.push(Self { header, data });
        }
        Ok(units)
    }

    pub(super) fn name(&self) -> &str {
        self.header.text("EXTNAME")
    }

    fn scaled(&self, values: impl Iterator<Item = f64>, [scale, zero]: [&str; 2]) -> Result<Vec<f64>, String> {
        let scale = self.header.number(scale)?.unwrap_or(1.0);
        let zero = self.header.number(zero)?.unwrap_or(0.0);
        Ok(values.map(|value| zero + scale * value).collect())
    }

    /// The values, with the axes in NumPy's order.
    pub(super) fn image(&self) -> Result<(Vec<usize>, Vec<f64>), String> {
        let axes = (1..=self.header.size("NAXIS")?.min(9))
            .rev()
            .map(|axis| Ok(self.header.size(&format!("NAXIS{axis}"))? as usize));
        let shape: Vec<usize> = axes.collect::<Result<_, String>>()?;
        let bits = self.header.number::<i64>("BITPIX")?.unwrap_or(0);
        if self.header.text("XTENSION") != "IMAGE" || ![8, 16, 32, 64, -32, -64].contains(&bits) || shape.contains(&0) {
            return Err(format!("{} is no image with values; expected one", self.name()));
        }
        let values = self
            .data
            .chunks_exact(bits.unsigned_abs() as usize / 8)
            .take(shape.iter().product())
            .map(|bytes| decode(bytes, bits < 0));
        Ok((shape, self.scaled(values, ["BSCALE", "BZERO"])?))
    }

    /// One column, row after row, with `count` numbers in each. Complex values take two, also if they are stored as real.
    pub(super) fn column(&self, name: &str, count: usize, is_complex: bool) -> Result<Vec<f64>, String> {
        let row_bytes = self.header.size("NAXIS1")? as usize;
        let mut start = 0usize;
        for index in 1..=self.header.size("TFIELDS")?.min(999) {
            let form = self.header.text(&format!("TFORM{index}"));
            let (digits, code) = form.split_at(form.find(|c: char| !c.is_ascii_digit()).unwrap_or(form.len()));
            let repeat = if digits.is_empty() { Some(1) } else { digits.parse::<u32>().ok() };
            let (Some(repeat), Some((width, parts))) = (repeat, code.chars().next().and_then(layout)) else {
                return Err(format!(
                    "{} has the FITS format {}; expected numbers of a fixed count",
                    self.name(),
                    quoted(form)
                ));
            };
            let cell = start..start + repeat as usize * width * parts;
            start = cell.end;
            if !self.header.text(&format!("TTYPE{index}")).eq_ignore_ascii_case(name) {
                continue;
            }
            if repeat as usize != count
                || cell.end > row_bytes
                || parts == 2 && !is_complex
                || code.starts_with(['A', 'L'])
            {
                return Err(format!(
                    "{}, column {name} has the format {}; expected {count} numbers in each row",
                    self.name(),
                    quoted(form)
                ));
            }
            let rows = self.data.chunks_exact(row_bytes).take(self.header.size("NAXIS2")? as usize);
            let values = rows
                .flat_map(|row| row[cell.clone()].chunks_exact(width))
                .map(|bytes| decode(bytes, code.starts_with(['E', 'D', 'C', 'M'])));
            let values = self.scaled(values, [&format!("TSCAL{index}"), &format!("TZERO{index}")])?;
            return Ok(if is_complex && parts == 1 {
                values.into_iter().flat_map(|real| [real, 0.0]).collect()
            } else {
                values
            });
        }
        Err(format!("{} lacks the column {name}", self.name()))
    }
}

/// A column to write: its name, its type, its axes in NumPy's order, and its values row after row.
pub(super) struct Cells(pub(super) &'static str, pub(super) char, pub(super) Vec<usize>, pub(super) Vec<f64>);

/// A FITS file under construction.
#[derive(Default)]
pub(super) struct Writer(pub(super) Vec<u8>);

pub(super) fn text(value: &str) -> String {
    format!("'{value:<8}'")
}

impl Writer {
    pub(super) fn unit(&mut self, cards: &[(String, String)], data: impl IntoIterator<Item = [u8; 8]>) {
        for (key, value) in cards {
            let card = match (key.len(), value.starts_with('\'')) {
                (9.., _) => format!("HIERARCH {key} = {value}"),
                (_, true) => format!("{key:<8}= {value}"),
                (_, false) => format!("{key:<8}= {value:>20}"),
            };
            self.0.extend(format!("{card:<80}").bytes());
        }
        self.0.extend(b"END");
        self.0.resize(self.0.len().next_multiple_of(BLOCK as usize), b' ');
        self.0.extend(data.into_iter().flatten());
        self.0.resize(self.0.len().next_multiple_of(BLOCK as usize), 0);
    }

    fn cards(kind: &str, bits: i32, shape: &[usize]) -> Vec<(String, String)> {
        let mut cards = vec![
            ("XTENSION".into(), text(kind)),
            ("BITPIX".into(), bits.to_string()),
            ("NAXIS".into(), shape.len().to_string()),
        ];
        cards.extend(
            shape.iter().rev().zip(1..).map(|(length, axis): (_, usize)| (format!("NAXIS{axis}"), length.to_string())),
        );
        cards.extend([("PCOUNT".into(), "0".into()), ("GCOUNT".into(), "1".into())]);
        cards
    }

    pub(super) fn image(
        &mut self,
        name: &str,
        shape: &[usize],
        values: impl IntoIterator<Item = f64>,
        keys: &[(&str, String)],
    ) {
        let mut cards = Self::cards("IMAGE", -64, shape);
        cards.extend(keys.iter().cloned().chain([("EXTNAME", text(name))]).map(|(key, value)| (key.into(), value)));
        self.unit(&cards, values.into_iter().map(f64::to_be_bytes));
    }

    /// The types are `D`, `K` and `M`.
    pub(super) fn table(&mut self, name: &str, rows: usize, columns: &[Cells], keys: &[(&str, String)]) {
        let mut cards = Self::cards("BINTABLE", 8, &[rows, columns.iter().map(|cells| 8 * cells.3.len() / rows).sum()]);
        cards.push(("TFIELDS".into(), columns.len().to_string()));
        for (Cells(name, code, shape, _), index) in columns.iter().zip(1usize..) {
            cards.extend([
                (format!("TTYPE{index}"), text(name)),
                (format!("TFORM{index}"), text(&format!("{}{code}", shape.iter().product::<usize>()))),
            ]);
            let axes: Vec<_> = shape.iter().rev().map(usize::to_string).collect();
            cards.extend((!shape.is_empty()).then(|| (format!("TDIM{index}"), text(&format!("({})", axes.join(","))))));
        }
        cards.extend(keys.iter().cloned().chain([("EXTNAME", text(name))]).map(|(key, value)| (key.into(), value)));
        let row = |row: usize| {
            columns.iter().flat_map(move |Cells(_, code, _, values)| {
                let count = values.len() / rows;
                values[row * count..][..count]
                    .iter()
                    .map(move |value| if *code == 'K' { (*value as i64).to_be_bytes() } else { value.to_be_bytes() })
            })
        };
        self.unit(&cards, (0..rows).flat_map(row));
    }
}
