//! Text tables: CSV, TSV, ECSV, P-pop's, and columns separated by spaces or bars.
//!
//! A file is read twice. The first pass learns each column's type and the decimal mark from all
//! rows, so that a surprise in the last row cannot change how the first was read.

mod layout;
mod lines;
pub(super) mod number;
mod record;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_array::builder::{ArrayBuilder, BooleanBuilder, Float64Builder, Int64Builder, StringBuilder};
use arrow_schema::{DataType, Field, Schema, SchemaRef};
use encoding_rs::Encoding;
use layout::{Layout, SAMPLE_LINES, is_comment};
use lifesurvey_schemas::{AtPath, Error, Result, limits};
use lines::{Lines, detect_encoding};
use number::{Census, Mark, parse_flag, parse_number};
use record::Record;

use super::astropy::Description;
use super::{BATCH_ROWS, Batch, Batches, Format, Hints, check_width, with_unit};

/// Reads a TOML file in any of the encodings and line endings that tables may have.
pub fn read_toml<T: serde::de::DeserializeOwned>(path: &Path) -> Result<T> {
    let text = read_text(path)?;
    toml::from_str(&text).map_err(|error| {
        let line = error.span().and_then(|span| text[..span.start].lines().last());
        let hint = match line {
            Some(line) if text.lines().any(|whole| whole.starts_with(line) && whole.contains(['“', '”'])) => {
                "Quotes must be straight."
            }
            Some(line)
                if error.span().is_some_and(|span| text[span.start..].starts_with(',')) && line.contains('=') =>
            {
                "Decimals take a point."
            }
            _ => "",
        };
        Error::in_file(path, format!("{error}{hint}").trim_end())
    })
}

/// Reads a short text file in any of the encodings and line endings that tables may have.
pub fn read_text(path: &Path) -> Result<String> {
    let (mut lines, mut text) = (Lines::open(path, detect_encoding(path, None)?)?, String::new());
    while lines.append(&mut text)? {
        text.push('\n');
    }
    lines.warn_of_guess();
    Ok(text)
}

pub(super) struct Text {
    path: PathBuf,
    encoding: &'static Encoding,
    layout: Layout,
    mark: Mark,
    schema: SchemaRef,
}

/// The rows after the header.
struct Rows<'a> {
    lines: Lines,
    layout: &'a Layout,
    line: String,
    record: Record,
    rows: u64,
    /// Comments that have as many cells as a row.
    commented_rows: u64,
}

impl<'a> Rows<'a> {
    fn open(path: &Path, encoding: &'static Encoding, layout: &'a Layout) -> Result<Self> {
        let mut lines = Lines::open(path, encoding)?;
        for _ in 0..layout.skipped {
            lines.append(&mut String::new())?;
        }
        Ok(Self { lines, layout, line: String::new(), record: Record::default(), rows: 0, commented_rows: 0 })
    }

    /// Moves to the next row, and returns the line that it starts on.
    fn advance(&mut self) -> Result<Option<u64>> {
        let Self { lines, layout, line, record, .. } = self;
        loop {
            line.clear();
            if !lines.append(line)? {
                return Ok(None);
            }
            let (start, width) = (lines.number, layout.names.len());
            let mut closed = record.split(line, layout.delimiter);
            if is_comment(line) {
                self.commented_rows += u64::from(record.len() == width);
                continue;
            }
            while !closed {
                line.push('\n');
                let searched = line.len();
                if !lines.append(line)? || lines.number - start > 1000 {
                    return Err(Error::in_file(
                        &lines.path,
                        format!("line {start} opens a quote that is never closed"),
                    ));
                }
                closed = line[searched..].contains('"') && record.split(line, layout.delimiter);
            }
            let used = record.used();
            let repeats = |header: &Vec<String>| record.cells().take(used).eq(header.iter().map(String::as_str));
            let is_rule = || line.len() > 2 * width && line.bytes().all(|byte| b"-=+| \t".contains(&byte));
            if used == 0 || layout.headers.iter().any(repeats) || is_rule() {
                continue;
            }
            self.rows += 1;
            if record.len() < width || used > width {
                let (row, cells) = (self.rows, record.len());
                let hint = if layout.delimiter == b',' && used > width {
                    " (a decimal comma or a comma in a name needs quotes)"
                } else {
                    ""
                };
                return Err(Error::in_file(
                    &lines.path,
                    format!(
                        "row {row} (line {start}) has {cells} cells; expected {width}, as the first line of the table has{hint}"
                    ),
                ));
            }
            return Ok(Some(start));
        }
    }
}

impl Text {
    pub(super) fn open(path: &Path, hints: &Hints) -> Result<Self> {
        let encoding = detect_encoding(path, hints.input.encoding.as_deref())?;
        let sample = Self::sample(path, encoding)?;
        let described = match sample.first().filter(|line| line.starts_with("# %ECSV")) {
            Some(_) => {
                let comments =
                    sample.iter().filter(|line| !line.trim().is_empty()).map_while(|line| line.strip_prefix('#'));
                let yaml =
                    comments.filter(|line| !line.starts_with('#')).map(|line| line.strip_prefix(' ').unwrap_or(line));
                Description::parse(&yaml.collect::<Vec<_>>().join("\n")).in_input(path)?
            }
            None => Description::default(),
        };
        let layout = Layout::find(&sample, hints.is_known)
            .ok_or_else(|| Error::in_file(path, "holds no table; expected a header line and rows"))?;
        check_width(path, layout.names.len())?;

        let (mut rows, mut columns) =
            (Rows::open(path, encoding, &layout)?, vec![Census::default(); layout.names.len()]);
        while rows.advance()?.is_some() {
            columns.iter_mut().zip(rows.record.cells()).for_each(|(column, cell)| column.add(cell));
        }
        rows.lines.warn_of_guess();
        if rows.commented_rows > 0 {
            tracing::warn!(
                "{}: {} lines look like rows but start as comments, and are left out",
                path.display(),
                rows.commented_rows
            );
        }
        let mark = Census::mark(&columns, hints.input.decimal_mark);
        let fields = layout.names.iter().zip(&columns).enumerate().map(|(index, (name, column))| {
            let data_type =
                if described.is_text(name) || (hints.is_text)(name) { DataType::Utf8 } else { column.data_type(mark) };
            with_unit(
                Field::new(name, data_type, true),
                described.unit(name).or(layout.units.get(index).map(String::as_str)).unwrap_or_default(),
            )
        });
        let schema = Arc::new(Schema::new(fields.collect::<Vec<_>>()));
        Ok(Self { path: path.to_owned(), encoding, layout, mark, schema })
    }

    fn sample(path: &Path, encoding: &'static Encoding) -> Result<Vec<String>> {
        let (mut lines, mut sample, mut filled, mut bytes) = (Lines::open(path, encoding)?, Vec::new(), 0, 0);
        while filled < SAMPLE_LINES && bytes < 2 * limits::LINE_BYTES {
            let mut line = String::new();
            if !lines.append(&mut line)? {
                break;
            }
            filled += usize::from(!is_comment(&line) && !line.trim().is_empty());
            bytes += line.len() + 64;
            sample.push(line);
        }
        Ok(sample)
    }

    fn batch(&self, rows: &mut Rows) -> Result<Option<Batch>> {
        let mut builders: Vec<_> = self
            .schema
            .fields()
            .iter()
            .map(|field| Builder::new(field.data_type(), BATCH_ROWS.min(limits::LINE_BYTES / self.layout.names.len())))
            .collect();
        let (first_row, mut lines, mut bytes) = (rows.rows, Vec::new(), 0);
        while lines.len() < BATCH_ROWS
            && bytes < 32 * limits::LINE_BYTES
            && let Some(line) = rows.advance()?
        {
            lines.push(line);
            bytes += rows.line.len();
            builders.iter_mut().zip(rows.record.cells()).for_each(|(builder, cell)| builder.push(cell, self.mark));
        }
        if lines.is_empty() {
            return Ok(None);
        }
        let data = RecordBatch::try_new(self.schema.clone(), builders.into_iter().map(Builder::finish).collect())?;
        Ok(Some(Batch { lines, mark: self.mark, ..Batch::new(data, &self.path, first_row) }))
    }
}

impl Format for Text {
    fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    fn read(&self, _: usize) -> Result<Batches<'_>> {
        let mut rows = Rows::open(&self.path, self.encoding, &self.layout)?;
        Ok(Box::new(std::iter::from_fn(move || self.batch(&mut rows).transpose())))
    }
}

/// A column whose type the first pass found, so that a cell which does not parse is a missing one.
enum Builder {
    Flags(BooleanBuilder),
    Integers(Int64Builder),
    Numbers(Float64Builder),
    Texts(StringBuilder),
}

impl Builder {
    fn new(data_type: &DataType, rows: usize) -> Self {
        match data_type {
            DataType::Boolean => Self::Flags(BooleanBuilder::with_capacity(rows)),
            DataType::Int64 => Self::Integers(Int64Builder::with_capacity(rows)),
            DataType::Float64 => Self::Numbers(Float64Builder::with_capacity(rows)),
            _ => Self::Texts(StringBuilder::new()),
        }
    }

    fn push(&mut self, cell: &str, mark: Mark) {
        match self {
            Self::Flags(builder) => builder.append_option(parse_flag(cell)),
            Self::Integers(builder) => builder.append_option(cell.parse().ok()),
            Self::Numbers(builder) => builder.append_option(parse_number(cell, mark)),
            Self::Texts(builder) => builder.append_option(Some(cell).filter(|cell| !cell.is_empty())),
        }
    }

    fn finish(self) -> arrow_array::ArrayRef {
        match self {
            Self::Flags(mut builder) => ArrayBuilder::finish(&mut builder),
            Self::Integers(mut builder) => ArrayBuilder::finish(&mut builder),
            Self::Numbers(mut builder) => ArrayBuilder::finish(&mut builder),
            Self::Texts(mut builder) => ArrayBuilder::finish(&mut builder),
        }
    }
}
