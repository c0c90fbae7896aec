//! Reads a column of any Arrow type as numbers, integers or text, and names the cell that is wrong.

use std::collections::HashMap;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_array::{Array, ArrayRef, Float64Array, Int64Array, StringArray};
use arrow_cast::cast;
use arrow_cast::display::array_value_to_string;
use arrow_schema::DataType;
use lifesurvey_formats::{Batch, Mark, is_missing, parse_number, plain_type, strict_cast, units::Conversion};
use lifesurvey_schemas::columns::{DEC, ECLIPTIC_LATITUDE, RA};
use lifesurvey_schemas::{AtPath, Column, Error, Range, Reading, Result, quoted};

/// A file's column that holds one of ours.
#[derive(Clone, Debug)]
pub(crate) struct Found {
    pub(crate) index: usize,
    /// Its name in the file.
    pub(crate) name: String,
    /// Ours.
    pub(crate) column: Column<'static>,
    pub(crate) is_text: bool,
    /// The unit of its values, and whether neither the file nor the user has stated it.
    pub(crate) unit: String,
    pub(crate) is_unit_assumed: bool,
    pub(crate) conversion: Conversion,
    /// What is added after the conversion.
    pub(crate) offset: f64,
}

/// Reads `-00 30 00`, `10:30:00.5` or `00h42m00s`, in the unit of its first part.
fn parse_sexagesimal(cell: &str, mark: Mark) -> Option<f64> {
    let unsigned = cell.trim_start_matches(['+', '-', '−']);
    let parts =
        unsigned.split([' ', ':', 'h', 'd', 'm', 's', '°', '\'', '"', '′', '″']).filter(|part| !part.is_empty());
    let parts: Vec<f64> = parts.map(|part| parse_number(part, mark)).collect::<Option<_>>()?;
    let (first, minutes, seconds) = match parts[..] {
        [first, minutes] => (first, minutes, 0.0),
        [first, minutes, seconds] if minutes.fract() == 0.0 => (first, minutes, seconds),
        _ => return None,
    };
    let is_valid = first.fract() == 0.0 && (0.0..60.0).contains(&minutes) && (0.0..=60.0).contains(&seconds);
    let sign = if cell.starts_with(['-', '−']) { -1.0 } else { 1.0 };
    is_valid.then_some(sign * (first + minutes / 60.0 + seconds / 3600.0))
}

impl Found {
    /// A column whose numbers are taken as they are.
    pub(crate) fn plain(index: usize, name: &str, column: Column<'static>) -> Self {
        let name = name.to_owned();
        Self {
            index,
            name,
            column,
            is_text: false,
            unit: String::new(),
            is_unit_assumed: false,
            conversion: Conversion::NONE,
            offset: 0.0,
        }
    }

    pub(crate) fn reading(&self) -> Reading {
        Reading::new(&self.name, &self.unit, self.is_unit_assumed)
    }

    /// Whether two columns hold the same values, but for the rounding of a conversion.
    pub(crate) fn agrees_with(&self, other: &Self, batch: &Batch) -> bool {
        if self.is_text {
            return self.texts(batch).ok() == other.texts(batch).ok();
        }
        let (Ok(own), Ok(others)) = (self.numbers(batch), other.numbers(batch)) else { return false };
        own.iter().zip(&others).all(|(a, b)| a == b || a.zip(b).is_some_and(|(a, b)| (a - b).abs() <= 1e-12 * a.abs()))
    }

    /// A coordinate in sexagesimal form, in the column's unit. A right ascension is in hours unless
    /// its unit says otherwise.
    fn coordinate(&self, cell: &str, mark: Mark) -> Option<f64> {
        let value = parse_sexagesimal(cell, mark).filter(|_| [RA, DEC, ECLIPTIC_LATITUDE].contains(&self.column))?;
        let degrees_per_unit = self.conversion.apply(1.0);
        let is_in_hours = cell.contains('h') || self.column == RA && !cell.contains(['d', '°']);
        match (is_in_hours, self.unit.contains("d:m") || self.unit.contains("dms")) {
            (true, false) if degrees_per_unit == 1.0 && (self.is_unit_assumed || cell.contains('h')) => {
                Some(15.0 * value)
            }
            (true, false) if (degrees_per_unit - 15.0).abs() < 1e-9 => Some(value),
            (true, false) => None,
            _ => (degrees_per_unit == 1.0).then_some(value),
        }
    }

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

    /// Refuses these rows, if there are any. It shows the first few, and counts the others.
    fn refuse_all(
        &self,
        batch: &Batch,
        mut rows: impl Iterator<Item = usize>,
        expected: impl Fn(usize) -> String,
    ) -> Result<()> {
        const SHOWN: usize = 3;
        let shown = together(rows.by_ref().take(SHOWN).map(|row| Err(self.refuse(batch, row, &expected(row)))));
        match (shown, rows.count()) {
            (Err(error), more @ 1..) => {
                Err(Error::Input(format!("{error}\n  and at least {more} more in that column")))
            }
            (shown, _) => shown,
        }
    }

    pub(crate) fn expected(&self, range: Range) -> String {
        let converted = if self.conversion == Conversion::NONE { "" } else { " after conversion" };
        format!("{} {range}{converted}", self.column.name)
    }

    /// The values in our unit. Missing cells and NaN are null; other text is an error.
    pub(crate) fn numbers(&self, batch: &Batch) -> Result<Float64Array> {
        let array = self.array(batch);
        let data_type = plain_type(self.array(batch).data_type());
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
            let number = |cell| parse_number(cell, batch.mark).or_else(|| self.coordinate(cell, batch.mark));
            let texts = self.texts(batch)?;
            let numbers: Float64Array = texts.iter().map(|cell| number(cell?)).collect();
            let unread = (0..texts.len()).filter(|&row| texts.is_valid(row) && numbers.is_null(row));
            self.refuse_all(batch, unread, |row| expected(texts.value(row)).into())?;
            numbers
        };
        // Adding a zero would change the sign of a negative one.
        let converted = |value: f64| {
            if self.offset == 0.0 { self.conversion.apply(value) } else { self.conversion.apply(value) + self.offset }
        };
        Ok(if numbers.values().iter().any(|value| value.is_nan()) {
            numbers.unary_opt(|value| (!value.is_nan()).then(|| converted(value)))
        } else {
            numbers.unary(converted)
        })
    }

    /// Like [`Found::numbers`], refusing values outside `range`.
    pub(crate) fn optional_within(&self, batch: &Batch, range: Range) -> Result<Float64Array> {
        let numbers = self.numbers(batch)?;
        let bad = (0..numbers.len()).filter(|&row| numbers.is_valid(row) && !range.holds(numbers.value(row)));
        self.refuse_all(batch, bad, |_| self.expected(range)).map(|()| numbers.clone())
    }

    /// Like [`Found::optional_within`], refusing missing values too.
    pub(crate) fn within(&self, batch: &Batch, range: Range) -> Result<Float64Array> {
        let numbers = self.numbers(batch)?;
        let bad = (0..numbers.len()).filter(|&row| numbers.is_null(row) || !range.holds(numbers.value(row)));
        self.refuse_all(batch, bad, |_| self.expected(range)).map(|()| numbers.clone())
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
        let bad = (0..integers.len()).filter(|&row| integers.is_null(row));
        self.refuse_all(batch, bad, |_| format!("{} as a whole number", self.column.name)).map(|()| integers.clone())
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

/// The faults of all these checks as one error, each on a line of its own.
pub(crate) fn together(checks: impl IntoIterator<Item = Result<()>>) -> Result<()> {
    let mut problems = Vec::new();
    for check in checks {
        match check {
            Err(Error::Input(problem)) if !problems.contains(&problem) => problems.push(problem),
            Ok(()) | Err(Error::Input(_)) => {}
            Err(error) => return Err(error),
        }
    }
    if problems.is_empty() { Ok(()) } else { Err(Error::Input(problems.join("\n  "))) }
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

/// The numbers of some columns in one batch, for readers that skip a bad row and go on.
pub(crate) struct Cells<'a> {
    batch: &'a Batch,
    /// By the index of their column.
    values: HashMap<usize, Float64Array>,
}

/// One row of [`Cells`].
#[derive(Clone, Copy)]
pub(crate) struct RowCells<'a> {
    cells: &'a Cells<'a>,
    row: usize,
}

impl<'a> Cells<'a> {
    pub(crate) fn read<'b>(batch: &'a Batch, columns: impl Iterator<Item = &'b Found>) -> Result<Self> {
        let mut values = HashMap::new();
        let read = |found: &Found| found.numbers(batch).map(|numbers| drop(values.insert(found.index, numbers)));
        together(columns.filter(|found| !found.is_text).map(read))?;
        Ok(Self { batch, values })
    }

    pub(crate) fn row(&'a self, row: usize) -> RowCells<'a> {
        RowCells { cells: self, row }
    }
}

impl RowCells<'_> {
    pub(crate) fn get(&self, found: &Found) -> Option<f64> {
        let values = self.cells.values.get(&found.index)?;
        values.is_valid(self.row).then(|| values.value(self.row))
    }

    /// A value within its range, or else what is wrong with it.
    pub(crate) fn needed(&self, found: &Found, range: Range) -> Result<f64, String> {
        let batch = self.cells.batch;
        self.get(found).filter(|value| range.holds(*value)).ok_or_else(|| {
            format!("{}, {}", batch.place(self.row), found.complaint(batch, self.row, &found.expected(range)))
        })
    }

    /// The same for a cell that may be empty, in a column that may be absent.
    pub(crate) fn optional(&self, found: &Option<Found>, range: Range) -> Result<Option<f64>, String> {
        found.as_ref().filter(|found| self.get(found).is_some()).map(|found| self.needed(found, range)).transpose()
    }
}
