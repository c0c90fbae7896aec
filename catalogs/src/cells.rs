//! Reads a column of any Arrow type as numbers, integers or text, and names the cell that is wrong.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_array::{Array, ArrayRef, Float64Array, Int64Array, StringArray};
use arrow_cast::display::array_value_to_string;
use arrow_cast::{CastOptions, cast, cast_with_options};
use arrow_schema::{ArrowError, DataType};
use lifesurvey_schemas::{AtPath, Error, Range, Result, quoted};

use crate::formats::{Batch, Mark, is_missing, parse_number};
use crate::names::Found;

/// The same values without dictionaries, views or 64-bit offsets, which differ by writer.
pub(crate) fn plain_type(data_type: &DataType) -> DataType {
    match data_type {
        DataType::Dictionary(_, values) => plain_type(values),
        DataType::LargeUtf8 | DataType::Utf8View => DataType::Utf8,
        DataType::LargeBinary | DataType::BinaryView => DataType::Binary,
        other => other.clone(),
    }
}

/// A cast that fails where another would give null.
pub(crate) fn strict_cast(array: &dyn Array, data_type: &DataType) -> Result<ArrayRef, ArrowError> {
    cast_with_options(array, data_type, &CastOptions { safe: false, ..Default::default() })
}

impl Found {
    fn array<'a>(&self, batch: &'a Batch) -> &'a ArrayRef {
        batch.data.column(self.index)
    }

    /// What one cell holds, and what it should.
    pub(crate) fn complaint(&self, batch: &Batch, row: usize, expected: &str) -> String {
        let array = self.array(batch);
        let value = match array_value_to_string(array, row) {
            Ok(text) if !text.is_empty() => quoted(&text),
            _ => "missing".into(),
        };
        format!("column {} is {value}; expected {expected}", quoted(&self.name))
    }

    pub(crate) fn refuse(&self, batch: &Batch, row: usize, expected: &str) -> Error {
        Error::in_file(&batch.path, format!("{}, {}", batch.place(row), self.complaint(batch, row, expected)))
    }

    pub(crate) fn expected(&self, range: Range) -> String {
        let converted = if self.factor == 1.0 { "" } else { " after conversion" };
        format!("{} {range}{converted}", self.column.name)
    }

    /// The values in our unit. Missing cells and NaN are null; other text is an error.
    pub(crate) fn numbers(&self, batch: &Batch) -> Result<Float64Array> {
        let (array, data_type) = (self.array(batch), plain_type(self.array(batch).data_type()));
        let numbers = if data_type.is_numeric() || data_type.is_null() {
            cast(array, &DataType::Float64).in_input(&batch.path)?.as_primitive::<Float64Type>().clone()
        } else {
            let expected = |cell: &str| match batch.mark {
                Mark::Ambiguous if cell.contains(',') => {
                    "a number, but this comma could mark decimals or thousands: --set input.decimal_mark=comma, or remove it"
                }
                Mark::Comma if cell.contains('.') => {
                    "a number with a decimal comma, as elsewhere in the file, and no thousands separator"
                }
                Mark::Point if cell.contains(',') => "a number with a decimal point and no thousands separator",
                _ => "a number",
            };
            let parse = |(row, cell): (usize, Option<&str>)| {
                cell.map(|cell| parse_number(cell, batch.mark).ok_or_else(|| self.refuse(batch, row, expected(cell))))
                    .transpose()
            };
            self.texts(batch)?.iter().enumerate().map(parse).collect::<Result<_>>()?
        };
        Ok(if numbers.values().iter().any(|value| value.is_nan()) {
            numbers.unary_opt(|value| (!value.is_nan()).then_some(value * self.factor))
        } else {
            numbers.unary(|value| value * self.factor)
        })
    }

    /// Like [`Found::numbers`], refusing values outside `range`.
    pub(crate) fn optional_within(&self, batch: &Batch, range: Range) -> Result<Float64Array> {
        let numbers = self.numbers(batch)?;
        match numbers.iter().position(|value| value.is_some_and(|value| !range.holds(value))) {
            Some(row) => Err(self.refuse(batch, row, &self.expected(range))),
            None => Ok(numbers),
        }
    }

    /// Like [`Found::optional_within`], refusing missing values too.
    pub(crate) fn within(&self, batch: &Batch, range: Range) -> Result<Float64Array> {
        let numbers = self.numbers(batch)?;
        match numbers.iter().position(|value| !value.is_some_and(|value| range.holds(value))) {
            Some(row) => Err(self.refuse(batch, row, &self.expected(range))),
            None => Ok(numbers),
        }
    }

    /// Whole numbers, none missing. Doubles will do, as pandas makes them of integers.
    pub(crate) fn integers(&self, batch: &Batch) -> Result<Int64Array> {
        let exact = |value: f64| (value.fract() == 0.0 && value.abs() < 9e15).then_some(value as i64);
        let integers = match plain_type(self.array(batch).data_type()) {
            data_type if data_type.is_integer() => {
                cast(self.array(batch), &DataType::Int64).in_input(&batch.path)?.as_primitive::<Int64Type>().clone()
            }
            DataType::Utf8 => self
                .texts(batch)?
                .iter()
                .map(|cell| cell?.parse().ok().or_else(|| exact(parse_number(cell?, batch.mark)?)))
                .collect(),
            _ => self.numbers(batch)?.unary_opt(exact),
        };
        match integers.iter().position(|value| value.is_none()) {
            Some(row) => Err(self.refuse(batch, row, &format!("{} as a whole number", self.column.name))),
            None => Ok(integers),
        }
    }

    /// Trimmed text; missing cells are null.
    pub(crate) fn texts(&self, batch: &Batch) -> Result<StringArray> {
        let problem = |_| {
            Error::in_file(
                &batch.path,
                format!(
                    "column {} holds {}; expected numbers or text",
                    quoted(&self.name),
                    self.array(batch).data_type()
                ),
            )
        };
        let texts = strict_cast(self.array(batch), &DataType::Utf8).map_err(problem)?;
        Ok(texts.as_string::<i32>().iter().map(|cell| cell.map(str::trim).filter(|cell| !is_missing(cell))).collect())
    }
}

/// Text of a column that a file may lack.
pub(crate) fn texts_or_nulls(column: Option<&Found>, batch: &Batch) -> Result<StringArray> {
    column.map_or_else(|| Ok(StringArray::new_null(batch.data.num_rows())), |column| column.texts(batch))
}

/// Spectral types, with LIFEsim's codes 0 to 4 as the letters AFGKM.
pub(crate) fn spectral_types(column: Option<&Found>, batch: &Batch) -> Result<StringArray> {
    let texts = texts_or_nulls(column, batch)?;
    let mut types = Vec::with_capacity(texts.len());
    for (row, text) in texts.iter().enumerate() {
        types.push(match (text.and_then(|text| text.parse::<f64>().ok()), column) {
            (Some(code), Some(column)) => {
                let letter =
                    ["A", "F", "G", "K", "M"].into_iter().zip(0u8..).find(|(_, index)| f64::from(*index) == code);
                Some(letter.ok_or_else(|| column.refuse(batch, row, "a spectral type, or 0 to 4 for A, F, G, K, M"))?.0)
            }
            _ => text,
        });
    }
    Ok(types.into())
}

pub(crate) fn shared(array: impl Array + 'static) -> ArrayRef {
    Arc::new(array)
}
