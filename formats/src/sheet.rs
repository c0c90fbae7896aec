//! Tables whose cells come as text, whatever holds them.
//!
//! They are read twice. The first pass learns each column's type and the decimal mark from all
//! rows, so that a surprise in the last row cannot change how the first was read.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_array::builder::{ArrayBuilder, BooleanBuilder, Float64Builder, Int64Builder, StringBuilder};
use arrow_schema::{DataType, Field, Schema, SchemaRef};
use lifesurvey_schemas::{Result, limits};

use crate::format::{BATCH_ROWS, Batch, Batches, Format, Hints, check_width, with_unit};
use crate::number::{Census, Mark, parse_flag, parse_number};
use crate::record::Record;

/// What a file says that a column holds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Content {
    #[default]
    Unstated,
    Text,
    Fractions,
}

/// What a file says of one column.
#[derive(Clone, Debug, Default)]
pub(crate) struct Heading {
    pub(crate) name: String,
    pub(crate) unit: String,
    pub(crate) content: Content,
    /// The cell that stands for no value, besides the usual spellings.
    pub(crate) null: Option<String>,
}

impl Heading {
    pub(crate) fn names(headings: &[Self]) -> Vec<String> {
        headings.iter().map(|heading| heading.name.clone()).collect()
    }

    /// Empty for the null, however a number is spelled.
    fn value<'a>(&self, cell: &'a str) -> &'a str {
        let number = |text: &str| parse_number(text, Mark::Point).filter(|_| self.content != Content::Text);
        let is_null = |null: &str| null == cell || number(null).is_some_and(|null| number(cell) == Some(null));
        if self.null.as_deref().is_some_and(is_null) { "" } else { cell }
    }
}

pub(crate) trait Sheet: Send + Sync {
    fn headings(&self) -> &[Heading];

    fn rows(&self) -> Result<Box<dyn Rows + '_>>;
}

pub(crate) trait Rows {
    /// Puts the cells of the next row into `record`. Returns false at the end.
    fn advance(&mut self, record: &mut Record) -> Result<bool>;

    /// The line that this row starts on, where the file has lines.
    fn line(&self) -> Option<u64> {
        None
    }

    /// Tells the user what had to be guessed or left out, after the last row.
    fn warn(&self) {}
}

/// A sheet whose types are known.
pub(crate) struct Typed<S> {
    path: PathBuf,
    sheet: S,
    mark: Mark,
    schema: SchemaRef,
}

impl<S: Sheet> Typed<S> {
    pub(crate) fn new(path: &Path, sheet: S, hints: &Hints) -> Result<Self> {
        let headings = sheet.headings();
        check_width(path, headings.len())?;
        let start = |heading: &Heading| match heading.content {
            _ if (hints.is_text)(&heading.name) => Census::of_text(),
            Content::Text => Census::of_text(),
            Content::Fractions => Census::of_fractions(),
            Content::Unstated => Census::default(),
        };
        let mut columns: Vec<_> = headings.iter().map(start).collect();
        let mut record = Record::default();
        let mut rows = sheet.rows()?;
        while rows.advance(&mut record)? {
            for ((column, heading), cell) in columns.iter_mut().zip(headings).zip(record.cells()) {
                column.add(heading.value(cell));
            }
        }
        rows.warn();
        drop(rows);
        let mark = Census::mark(&columns, hints.input.decimal_mark);
        let fields = (headings.iter().zip(&columns))
            .map(|(heading, column)| with_unit(Field::new(&heading.name, column.data_type(mark), true), &heading.unit));
        let schema = Arc::new(Schema::new(fields.collect::<Vec<_>>()));
        Ok(Self { path: path.to_owned(), sheet, mark, schema })
    }

    fn batch(&self, rows: &mut dyn Rows, rows_read: &mut u64) -> Result<Option<Batch>> {
        let headings = self.sheet.headings();
        let capacity = BATCH_ROWS.min(limits::LINE_BYTES / headings.len().max(1));
        let mut builders: Vec<_> =
            self.schema.fields().iter().map(|field| Builder::new(field.data_type(), capacity)).collect();
        let first_row = *rows_read;
        let mut record = Record::default();
        let mut lines = Vec::new();
        let mut bytes = 0;
        while *rows_read - first_row < BATCH_ROWS as u64
            && bytes < 32 * limits::LINE_BYTES
            && rows.advance(&mut record)?
        {
            *rows_read += 1;
            lines.extend(rows.line());
            bytes += record.size();
            for ((builder, heading), cell) in builders.iter_mut().zip(headings).zip(record.cells()) {
                builder.push(heading.value(cell), self.mark);
            }
        }
        if *rows_read == first_row {
            return Ok(None);
        }
        let data = RecordBatch::try_new(self.schema.clone(), builders.into_iter().map(Builder::finish).collect())?;
        Ok(Some(Batch { lines, mark: self.mark, ..Batch::new(data, &self.path, first_row) }))
    }
}

impl<S: Sheet> Format for Typed<S> {
    fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    fn read(&self, _: usize) -> Result<Batches<'_>> {
        let mut rows = self.sheet.rows()?;
        let mut rows_read = 0;
        Ok(Box::new(std::iter::from_fn(move || self.batch(&mut *rows, &mut rows_read).transpose())))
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
