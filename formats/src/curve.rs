//! A table of one number against the wavelength.

use std::path::Path;

use arrow_array::cast::AsArray;
use arrow_schema::DataType;
use lifesurvey_schemas::settings::Input;
use lifesurvey_schemas::{AtPath, Error, Range, Result, quoted};

use crate::format::{Batch, Hints};
use crate::headers::split_unit;
use crate::table::TableFile;
use crate::{Mark, parse_number, strict_cast, units};

const WAVELENGTHS: Range = Range(1e-12, 1e12);

fn is_wavelength(header: &str) -> bool {
    ["wave", "lam", "wl"].iter().any(|start| header.to_lowercase().starts_with(start))
}

/// The numbers of one column of a batch, each of which must lie in a range.
fn numbers(batch: &Batch, column: usize, range: Range) -> Result<Vec<f64>> {
    let cells = strict_cast(batch.data.column(column), &DataType::Utf8).in_input(&batch.path)?;
    let name = batch.data.schema_ref().field(column).name();
    let name = if name.is_empty() { (column + 1).to_string() } else { quoted(name) };
    let mark = if batch.data.column(column).data_type().is_numeric() { Mark::Point } else { batch.mark };
    let mut numbers = Vec::new();
    for (row, cell) in cells.as_string::<i32>().iter().enumerate() {
        let number = cell.and_then(|cell| parse_number(cell, mark)).filter(|number| range.holds(*number));
        numbers.push(number.ok_or_else(|| {
            let value = cell.map_or("missing".into(), quoted);
            let problem = format!("{}, column {name} is {value}; expected a number {range}", batch.place(row));
            Error::in_file(&batch.path, problem)
        })?);
    }
    Ok(numbers)
}

/// Reads a table of two columns as ascending wavelengths in metres, each with its value.
///
/// The wavelength is the column that is named so, or else the first. It is in µm unless it states another unit.
pub fn read_curve(path: &Path, values: Range) -> Result<Vec<[f64; 2]>> {
    let hints = Hints { input: &Input::default(), is_known: &is_wavelength, is_text: &|_| false };
    let table = TableFile::open(path, &hints)?;
    let schema = table.schema();
    let count = schema.fields().len();
    if count != 2 {
        return Err(Error::in_file(path, format!("has {count} columns; expected a wavelength and a factor")));
    }
    let axis = schema.fields().iter().position(|field| is_wavelength(field.name())).unwrap_or(0);
    let field = schema.field(axis);
    let (name, in_brackets) = split_unit(field.name());
    let suffix = name.rsplit_once('_').map(|(_, unit)| unit).filter(|unit| units::factor(unit, "m").is_some());
    let stated = [
        ["unit", "units", "Unit", "UNIT"].into_iter().find_map(|key| Some(field.metadata().get(key)?.trim())),
        Some(in_brackets),
        suffix,
    ];
    let unit = stated.into_iter().flatten().find(|unit| !unit.is_empty()).unwrap_or("um");
    let metres = units::factor(unit, "m").ok_or_else(|| {
        Error::in_file(path, format!("column {} is in {}; expected a length", quoted(name), quoted(unit)))
    })?;
    let mut points = Vec::new();
    for batch in table.read_all() {
        let batch = batch?;
        let rows = numbers(&batch, axis, WAVELENGTHS)?.into_iter().zip(numbers(&batch, 1 - axis, values)?);
        points.extend(rows.map(|(wavelength, value)| [wavelength * metres, value]));
    }
    // A wavelength that is given twice is a step, so a falling table keeps the order of its two values.
    if points.first().zip(points.last()).is_some_and(|(first, last)| first[0] > last[0]) {
        points.reverse();
    }
    points.sort_by(|a, b| a[0].total_cmp(&b[0]));
    Ok(points)
}
