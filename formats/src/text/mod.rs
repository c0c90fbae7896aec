//! Text tables: CSV, TSV, P-pop's, VizieR's, columns separated by spaces or bars, and the [`dialects`].

mod dialects;
mod header;
mod layout;
mod lines;
mod settings_file;

use std::ops::Range;
use std::path::Path;

use layout::{Cut, Layout, is_comment, is_rule};
use lifesurvey_schemas::{AtPath, Error, Result, limits, quoted};
use lines::Lines;
pub(super) use lines::Origin;
pub use settings_file::{read_text, read_toml};

use super::format::{Candidate, Hints};
use super::record::Record;
use super::sheet::{Heading, Rows, Sheet};

/// A header that has to be guessed must lie within this many lines that are not comments.
const GUESSED_LINES: usize = 100;
/// A header that describes itself must lie within this many bytes.
const HEADER_BYTES: usize = 2 * limits::LINE_BYTES;
/// A quoted cell may hold this many line breaks.
const LINES_PER_ROW: u64 = 1000;
/// Columns that a message lists.
const SHOWN_NAMES: usize = 12;
/// With this VizieR starts each table of a file.
const VIZIER_TABLE: &str = "#Table\t";

pub(super) struct Text {
    origin: Origin,
    /// The lines of the file that belong to this table, from 0.
    lines: Range<u64>,
    layout: Layout,
}

impl Text {
    pub(super) fn open(path: &Path, hints: &Hints) -> Result<Self> {
        let origin = Origin::file(path, hints.input.encoding.as_deref())?;
        let mut tables = Vec::new();
        for (name, lines) in sections(&origin)? {
            tables.extend(Self::within(&origin, lines, &header::DELIMITERS, hints)?.map(|table| (name, table)));
        }
        Self::choose(path, tables, hints)
    }

    /// Text with tabs between its cells; `None` if it holds no table.
    pub(super) fn of_tabs(origin: &Origin, hints: &Hints) -> Result<Option<Self>> {
        Self::within(origin, 0..u64::MAX, b"\t", hints)
    }

    /// The one to read of a file's named tables.
    pub(super) fn choose(path: &Path, mut tables: Vec<(String, Self)>, hints: &Hints) -> Result<Self> {
        let candidate = |(name, table): &(String, Self)| Candidate {
            name: name.clone(),
            columns: Heading::names(&table.layout.headings),
        };
        let chosen = hints.choose(path, &tables.iter().map(candidate).collect::<Vec<_>>())?;
        Ok(tables.swap_remove(chosen).1)
    }

    fn within(origin: &Origin, lines: Range<u64>, delimiters: &[u8], hints: &Hints) -> Result<Option<Self>> {
        let sample = sample(origin, lines.clone())?;
        let mut filled =
            (0..sample.len()).filter(|&line| !is_comment(&sample[line]) && !sample[line].trim().is_empty());
        let guessed = &sample[..filled.nth(GUESSED_LINES).unwrap_or(sample.len())];
        let stated = dialects::stated(&sample).in_input(&origin.path)?;
        let layout = stated.or_else(|| header::guess(guessed, delimiters, hints.is_known));
        Ok(layout.map(|layout| Self { origin: origin.clone(), lines, layout }))
    }
}

fn sample(origin: &Origin, within: Range<u64>) -> Result<Vec<String>> {
    /// What a line takes in memory besides its text.
    const OVERHEAD: usize = 64;
    let mut lines = Lines::open(origin)?;
    lines.skip_to(within.start)?;
    let mut sample = Vec::new();
    let mut bytes = 0;
    let mut line = String::new();
    while bytes < HEADER_BYTES && lines.number < within.end && lines.append(&mut line)? {
        bytes += line.len() + OVERHEAD;
        sample.push(std::mem::take(&mut line));
    }
    Ok(sample)
}

/// The name and lines of each table in a file. Only VizieR writes more than one.
fn sections(origin: &Origin) -> Result<Vec<(String, Range<u64>)>> {
    let mut sections: Vec<(String, Range<u64>)> = Vec::new();
    let mut lines = Lines::open(origin)?;
    let mut line = String::new();
    while lines.append(&mut line)? {
        let index = lines.number - 1;
        if let Some(name) = line.strip_prefix(VIZIER_TABLE) {
            if let Some((_, previous)) = sections.last_mut() {
                previous.end = index;
            }
            sections.push((name.trim_end_matches([':', ' ', '\t']).to_owned(), index..u64::MAX));
        } else if sections.is_empty() && !is_comment(&line) && !line.trim().is_empty() {
            break;
        }
        line.clear();
    }
    if sections.is_empty() {
        sections.push((String::new(), 0..u64::MAX));
    }
    Ok(sections)
}

impl Sheet for Text {
    fn headings(&self) -> &[Heading] {
        &self.layout.headings
    }

    fn rows(&self) -> Result<Box<dyn Rows + '_>> {
        let mut lines = Lines::open(&self.origin)?;
        lines.skip_to(self.lines.start + self.layout.skipped as u64)?;
        Ok(Box::new(TextRows {
            lines,
            table: self,
            line: String::new(),
            start: 0,
            rows: 0,
            commented_rows: 0,
            margin_notes: 0,
        }))
    }
}

/// The rows after the header.
struct TextRows<'a> {
    lines: Lines,
    table: &'a Text,
    line: String,
    /// The number of the line that this row starts on.
    start: u64,
    rows: u64,
    /// Comments that have as many cells as a row.
    commented_rows: u64,
    /// Rows of a workbook with cells right of the last column.
    margin_notes: u64,
}

impl TextRows<'_> {
    /// Reads on until the quote in the current line is closed.
    fn close_quote(&mut self, record: &mut Record) -> Result<()> {
        loop {
            self.line.push('\n');
            let searched = self.line.len();
            if !self.lines.append(&mut self.line)? || self.lines.number - self.start > LINES_PER_ROW {
                let problem = format!("line {} opens a quote that is never closed", self.start);
                return Err(Error::in_file(&self.lines.path, problem));
            }
            if self.line[searched..].contains('"') && self.table.layout.cut.split(&self.line, record) {
                return Ok(());
            }
        }
    }

    fn wrong_width(&self, record: &Record) -> Error {
        let Self { rows, start, table, .. } = self;
        let width = table.layout.headings.len();
        let has_spare_comma = matches!(table.layout.cut, Cut::At(b',')) && record.used() > width;
        let hint = if has_spare_comma { " (a decimal comma or a comma in a name needs quotes)" } else { "" };
        let cells = record.len();
        let names: Vec<_> =
            table.layout.headings.iter().take(SHOWN_NAMES).map(|heading| quoted(&heading.name)).collect();
        let names = if table.layout.headers.is_empty() {
            String::new()
        } else {
            format!(". Its columns are {}", names.join(", "))
        };
        Error::in_file(
            &self.lines.path,
            format!(
                "row {rows} (line {start}) has {cells} cells; expected {width}, as the first line of the table has{hint}{names}"
            ),
        )
    }
}

impl Rows for TextRows<'_> {
    fn advance(&mut self, record: &mut Record) -> Result<bool> {
        let layout = &self.table.layout;
        let width = layout.headings.len();
        loop {
            self.line.clear();
            if self.lines.number >= self.table.lines.end || !self.lines.append(&mut self.line)? {
                return Ok(false);
            }
            self.start = self.lines.number;
            let closed = layout.cut.split(&self.line, record);
            if (layout.is_comment)(&self.line) {
                self.commented_rows += u64::from(record.len() == width && !self.line.starts_with("#INFO"));
                continue;
            }
            if !closed {
                self.close_quote(record)?;
            }
            let used = record.used();
            let repeats = |header: &Vec<String>| record.cells().take(used).eq(header.iter().map(String::as_str));
            if used == 0 || layout.headers.iter().any(repeats) || self.line.len() > 2 * width && is_rule(&self.line) {
                continue;
            }
            let has_margin_note = used > width && self.table.origin.is_grid();
            self.margin_notes += u64::from(has_margin_note);
            if has_margin_note && record.cells().take(width).all(str::is_empty) {
                continue;
            }
            self.rows += 1;
            return if record.len() < width || used > width && !has_margin_note {
                Err(self.wrong_width(record))
            } else {
                Ok(true)
            };
        }
    }

    fn line(&self) -> Option<u64> {
        Some(self.start)
    }

    fn warn(&self) {
        self.lines.warn_of_guess();
        if self.margin_notes > 0 {
            let (path, count) = (self.lines.path.display(), self.margin_notes);
            tracing::warn!("{path}: {count} rows have cells right of the last named column, which are left out");
        }
        if self.commented_rows > 0 {
            let path = self.lines.path.display();
            let count = self.commented_rows;
            tracing::warn!("{path}: {count} lines look like rows but start as comments, and are left out");
        }
    }
}
