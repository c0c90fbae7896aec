//! Excel workbooks. A sheet is written out as text with tabs, and then read as any text table is.

use std::io::{self, BufReader, Read};
use std::path::Path;

use calamine::{DataRef, Reader, SheetType, Xlsx};
use lifesurvey_schemas::{AtPath, Error, Result, limits};

use crate::bytes::Seekable;
use crate::format::{Hints, check_width};
use crate::text::{Origin, Text};

type Workbook = Xlsx<BufReader<Seekable>>;

pub(crate) fn open(path: &Path, hints: &Hints) -> Result<Text> {
    let file = Seekable::open(path)?;
    let no_workbook = |error: &dyn std::fmt::Display| {
        Error::in_file(path, format!("is a zip archive, but damaged or no .xlsx workbook ({error})"))
    };
    if unpacked_bytes(file.clone()).map_err(|error| no_workbook(&error))? > limits::WORKBOOK_BYTES {
        return Err(too_large(path));
    }
    let mut workbook = Workbook::new(BufReader::new(file)).map_err(|error| no_workbook(&error))?;
    let mut tables = Vec::new();
    for sheet in workbook.sheets_metadata().to_vec().into_iter().filter(|sheet| sheet.typ == SheetType::WorkSheet) {
        let text = as_text(path, &mut workbook, &sheet.name)?;
        tables.extend(Text::of_tabs(&Origin::memory(path, text), hints)?.map(|table| (sheet.name, table)));
    }
    Text::choose(path, tables, hints)
}

fn too_large(path: &Path) -> Error {
    let most = limits::WORKBOOK_BYTES >> 20;
    Error::in_file(path, format!("is too large for a workbook; expected at most {most} MiB unpacked. Save it as CSV"))
}

/// Counts up to just past the limit. Reading each member to its end also checks its checksum.
fn unpacked_bytes(file: Seekable) -> io::Result<u64> {
    let mut archive = zip::ZipArchive::new(BufReader::new(file))?;
    let mut bytes = 0;
    for index in 0..archive.len() {
        bytes += io::copy(&mut archive.by_index(index)?.take(limits::WORKBOOK_BYTES + 1 - bytes), &mut io::sink())?;
    }
    Ok(bytes)
}

/// One line for each row of the sheet, so that messages give the row that the user sees.
fn as_text(path: &Path, workbook: &mut Workbook, sheet: &str) -> Result<String> {
    /// Excel has no more.
    const MOST_ROWS: u32 = 1 << 20;
    let mut rows: Vec<Vec<(u32, String)>> = Vec::new();
    let mut reader = workbook.worksheet_cells_reader(sheet).in_input(path)?;
    let mut bytes = 0;
    while let Some(cell) = reader.next_cell().in_input(path)? {
        let (row, column) = cell.get_position();
        let Some(text) = written(cell.get_value()) else { continue };
        bytes += text.len() as u64;
        if row >= MOST_ROWS || bytes > limits::WORKBOOK_BYTES {
            return Err(too_large(path));
        }
        rows.resize_with(rows.len().max(row as usize + 1), Vec::new);
        rows[row as usize].push((column, text));
    }
    let columns = || rows.iter().flatten().map(|(column, _)| *column as usize);
    let first = columns().min().unwrap_or(0);
    let width = columns().max().map_or(0, |last| last + 1 - first);
    check_width(path, width)?;
    if (rows.len() * width) as u64 > limits::WORKBOOK_BYTES {
        return Err(too_large(path));
    }
    let mut text = String::new();
    for row in &rows {
        let mut cells = vec![""; width];
        row.iter().for_each(|(column, cell)| cells[*column as usize - first] = cell);
        text.extend([&cells.join("\t"), "\n"]);
    }
    Ok(text)
}

fn written(value: &DataRef) -> Option<String> {
    let quote = |text: &str| (!text.is_empty()).then(|| format!("\"{}\"", text.replace('"', "\"\"")));
    match value {
        DataRef::Empty => None,
        DataRef::Int(number) => Some(number.to_string()),
        DataRef::Float(number) if number.fract() == 0.0 && number.abs() < 1e15 => Some(number.to_string()),
        DataRef::Float(number) => Some(format!("{number:?}")),
        DataRef::Bool(flag) => Some(flag.to_string()),
        DataRef::SharedString(text) => quote(text),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => quote(text),
        // As a number, a value that Excel took for a date or a time would be misread without a word.
        DataRef::DateTime(time) => {
            let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
            Some(format!("{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}"))
        }
        DataRef::Error(error) => quote(&error.to_string()),
    }
}
