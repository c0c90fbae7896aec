//! Finds the delimiter and the header among the first lines of a text table.

use super::number::{Mark, is_missing, parse_number};
use super::record::{Record, SPACES};
use crate::units::is_unit;

/// In order of preference.
const DELIMITERS: [u8; 5] = [b'\t', b';', b'|', b',', SPACES];
/// The header must lie within this many lines that are not comments.
pub(super) const SAMPLE_LINES: usize = 100;

#[derive(Debug)]
pub(super) struct Layout {
    pub(super) delimiter: u8,
    /// The header lines; P-pop writes two. The last gives the names. None for a bare table of numbers.
    pub(super) headers: Vec<Vec<String>>,
    pub(super) names: Vec<String>,
    /// From a line of units under the header, as VizieR writes.
    pub(super) units: Vec<String>,
    /// The lines before the data.
    pub(super) skipped: usize,
}

pub(super) fn is_comment(line: &str) -> bool {
    /// A row can start with one of these, and is then a row with a bad cell.
    const SPREADSHEET_ERRORS: [&str; 7] = ["#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"];
    let line = line.trim_start();
    line.starts_with(['#', '%']) && !SPREADSHEET_ERRORS.iter().any(|error| line.starts_with(error))
        || line.starts_with("//")
}

fn is_number(cell: &str) -> bool {
    parse_number(cell, Mark::Point).or_else(|| parse_number(cell, Mark::Comma)).is_some()
}

/// The cells of a line, which may be a header that NumPy or TOPCAT has commented out. A unit in
/// brackets stays with its name even where spaces separate the cells.
fn cells(line: &str, delimiter: u8) -> Vec<String> {
    let mut record = Record::default();
    record.split(if is_comment(line) { line.trim_start().trim_start_matches(['#', '%']) } else { line }, delimiter);
    let mut cells: Vec<String> = Vec::new();
    for cell in record.cells().take(record.used()) {
        match cells.last_mut() {
            Some(last)
                if delimiter == SPACES
                    && (cell.starts_with(['[', '('])
                        || last.matches(['[', '(']).count() > last.matches([']', ')']).count()) =>
            {
                last.extend([" ", cell]);
            }
            _ => cells.push(cell.to_owned()),
        }
    }
    cells
}

impl Layout {
    /// `None` if there is nothing but comments and blank lines.
    pub(super) fn find(lines: &[String], is_known: &dyn Fn(&str) -> bool) -> Option<Self> {
        let first_of_bare = DELIMITERS.into_iter().filter_map(|delimiter| {
            let is_bare = |line: &String| !is_comment(line) && matches!(&cells(line, delimiter)[..], cells @ [_, _, ..] if cells.iter().all(|cell| is_number(cell)));
            Some((lines.iter().position(is_bare)?, delimiter))
        });
        let bare = first_of_bare.min_by_key(|(index, _)| *index);
        let known =
            |index: usize, delimiter: u8| cells(&lines[index], delimiter).iter().filter(|cell| is_known(cell)).count();
        // Prose can hold column names too, but is not followed by a line as wide as itself.
        let fits = |index: usize, delimiter: u8| {
            let next = lines[index + 1..].iter().find(|line| !is_comment(line) && !cells(line, delimiter).is_empty());
            next.is_none_or(|next| cells(next, delimiter).len() == cells(&lines[index], delimiter).len())
        };
        let candidates = (0..bare.map_or(lines.len(), |(index, _)| index))
            .flat_map(|index| DELIMITERS.into_iter().zip(0..).map(move |(d, rank)| (index, d, rank)));
        let scored = candidates.map(|(index, delimiter, rank)| (known(index, delimiter), index, delimiter, rank));
        let plausible = |&(known, index, delimiter, _): &(usize, usize, u8, i32)| {
            known >= 2 && (!is_comment(&lines[index]) || fits(index, delimiter))
        };
        let best = scored.filter(plausible).max_by_key(|&(known, index, delimiter, rank)| {
            (known, fits(index, delimiter), !is_comment(&lines[index]), -rank, usize::MAX - index)
        });
        if let Some((_, index, delimiter, _)) = best {
            let is_header = |index: usize| {
                index < lines.len()
                    && !is_comment(&lines[index])
                    && known(index, delimiter) >= 2
                    && !cells(&lines[index], delimiter).iter().any(|cell| is_number(cell))
            };
            let next =
                (index + 1..lines.len()).find(|&next| !lines[next].trim().is_empty()).filter(|&next| is_header(next));
            let previous = (0..index)
                .rev()
                .find(|&previous| !lines[previous].trim().is_empty())
                .filter(|&previous| is_header(previous));
            return Some(Self::with_headers(
                lines,
                [previous, Some(index), next].into_iter().flatten().collect(),
                delimiter,
            ));
        }
        let first = lines.iter().position(|line| !is_comment(line) && !line.trim().is_empty())?;
        Some(match bare {
            Some((index, delimiter)) => {
                let width = cells(&lines[index], delimiter).len();
                let is_header = |above: &usize| matches!(&cells(&lines[*above], delimiter)[..], names if names.len() == width && !names.iter().any(|name| is_number(name)));
                match (0..index).rev().find(|&above| !lines[above].trim().is_empty()).filter(is_header) {
                    Some(above) => Self::with_headers(lines, vec![above], delimiter),
                    // A line that starts with a number is a damaged row, not a title.
                    None => {
                        let starts_with_number = |line: &String| {
                            !is_comment(line) && cells(line, delimiter).first().is_some_and(|cell| is_number(cell))
                        };
                        Self {
                            delimiter,
                            headers: Vec::new(),
                            units: Vec::new(),
                            names: vec![String::new(); width],
                            skipped: lines.iter().position(starts_with_number).unwrap_or(index),
                        }
                    }
                }
            }
            None => {
                let widest = DELIMITERS
                    .into_iter()
                    .rev()
                    .max_by_key(|&delimiter| (fits(first, delimiter), cells(&lines[first], delimiter).len()));
                Self::with_headers(lines, vec![first], widest?)
            }
        })
    }

    fn with_headers(lines: &[String], indices: Vec<usize>, delimiter: u8) -> Self {
        let headers: Vec<_> = indices.iter().map(|&index| cells(&lines[index], delimiter)).collect();
        let (names, mut skipped) =
            (headers.last().cloned().unwrap_or_default(), indices.last().map_or(0, |last| last + 1));
        let next =
            lines.get(skipped).filter(|line| !is_comment(line)).map(|line| cells(line, delimiter)).unwrap_or_default();
        let mut units: Vec<String> =
            next.iter().map(|cell| cell.trim_matches(['[', ']', '(', ')']).to_owned()).collect();
        // Spaces cannot leave a cell empty, so a shorter line would put units under the wrong names.
        let aligned = units.len() == names.len() || delimiter != SPACES && units.len() < names.len();
        let filled = || next.iter().zip(&units).filter(|(_, unit)| !is_missing(unit));
        let says_something = filled().count() > 0 || next.iter().any(|cell| cell == "-");
        let only_units = says_something && filled().all(|(cell, unit)| cell != unit || is_unit(unit));
        if aligned
            && !units.iter().any(|unit| is_number(unit))
            && (only_units || filled().filter(|(_, unit)| is_unit(unit)).count() >= 2)
        {
            skipped += 1;
            units.iter_mut().filter(|unit| is_missing(unit)).for_each(String::clear);
        } else {
            units.clear();
        }
        Self { delimiter, names, headers, units, skipped }
    }
}
