//! Excel workbooks. A sheet is written out as text with tabs, and then read as any text table is.

use std::collections::BTreeMap;
use std::io::{self, BufReader, Read};
use std::path::Path;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};
use lifesurvey_schemas::{AtPath, Error, Result, limits, quoted};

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
        if sheet.visible != SheetVisible::Visible && hints.input.table.as_ref() != Some(&sheet.name) {
            tracing::info!(
                "{}: the hidden sheet {} is left out, unless input.table names it",
                path.display(),
                quoted(&sheet.name)
            );
            continue;
        }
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

/// Cells by their row and column.
type Cells = BTreeMap<(u32, u32), String>;

/// What the user sees in each cell that is not empty.
fn cells(path: &Path, workbook: &mut Workbook, sheet: &str) -> Result<Cells> {
    /// Excel has no more.
    const MOST_ROWS: u32 = 1 << 20;
    let merged = workbook.merge_cells_by_sheet_name(sheet).in_input(path)?;
    let mut cells = Cells::new();
    let mut bytes = 0;
    let mut put = |cells: &mut Cells, place: (u32, u32), text: String| {
        bytes += text.len() as u64 + 1;
        cells.insert(place, text);
        if place.0 >= MOST_ROWS || bytes > limits::WORKBOOK_BYTES { Err(too_large(path)) } else { Ok(()) }
    };

    // A program that writes a formula leaves its value to Excel. As text, it is refused wherever a number is needed.
    let mut reader = workbook.worksheet_cells_reader(sheet).in_input(path)?;
    while let Some(cell) = reader.next_formula().in_input(path)? {
        if !cell.get_value().is_empty() {
            put(&mut cells, cell.get_position(), format!("uncomputed formula in {}", address(cell.get_position())))?;
        }
    }
    drop(reader);
    let mut reader = workbook.worksheet_cells_reader(sheet).in_input(path)?;
    while let Some(cell) = reader.next_cell().in_input(path)? {
        match written(cell.get_value()) {
            Some(text) => put(&mut cells, cell.get_position(), text)?,
            None if *cell.get_value() != DataRef::Empty => drop(cells.remove(&cell.get_position())),
            None => {}
        }
    }
    // A merged value holds for all its rows. Across columns, it is mostly a title.
    for area in merged {
        let Some(text) = cells.get(&area.start).cloned() else { continue };
        for row in area.start.0..=area.end.0 {
            put(&mut cells, (row, area.start.1), text.clone())?;
        }
    }
    Ok(cells)
}

/// As `C2`.
fn address((row, column): (u32, u32)) -> String {
    let mut letters = String::new();
    let mut rest = column + 1;
    while rest > 0 {
        letters.insert(0, char::from(b'A' + ((rest - 1) % 26) as u8));
        rest = (rest - 1) / 26;
    }
    format!("{letters}{}", row + 1)
}

/// One line for each row of the sheet, so that messages give the row that the user sees.
fn as_text(path: &Path, workbook: &mut Workbook, sheet: &str) -> Result<String> {
    let cells = cells(path, workbook, sheet)?;
    let columns = || cells.keys().map(|(_, column)| *column as usize);
    let first = columns().min().unwrap_or(0);
    let width = columns().max().map_or(0, |last| last + 1 - first);
    let rows = cells.last_key_value().map_or(0, |((row, _), _)| row + 1);
    check_width(path, width)?;
    if u64::from(rows) * width as u64 > limits::WORKBOOK_BYTES {
        return Err(too_large(path));
    }
    let mut text = String::new();
    for row in 0..rows {
        let mut line = vec![""; width];
        for ((_, column), cell) in cells.range((row, 0)..(row + 1, 0)) {
            line[*column as usize - first] = cell;
        }
        text.extend([&line.join("\t"), "\n"]);
    }
    Ok(text)
}

fn written(value: &DataRef) -> Option<String> {
    // A line break in a cell only wraps it.
    let quote = |text: &str| {
        (!text.is_empty()).then(|| format!("\"{}\"", text.replace('"', "\"\"").replace(['\r', '\n'], " ")))
    };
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
