//! How the lines of a text table become cells.

use std::ops::Range;

use crate::record::Record;
use crate::sheet::Heading;

#[derive(Debug)]
pub(super) struct Layout {
    pub(super) headings: Vec<Heading>,
    pub(super) cut: Cut,
    /// The cells of the lines of names and units, which come again where files were joined.
    pub(super) headers: Vec<Vec<String>>,
    /// The lines before the data.
    pub(super) skipped: usize,
    pub(super) is_comment: fn(&str) -> bool,
}

#[derive(Debug)]
pub(super) enum Cut {
    At(u8),
    /// Per column, the places of its characters in a line; several, for the parts of an angle.
    Fixed(Vec<Vec<Range<usize>>>),
}

impl Cut {
    /// Returns false if a quote is still open at the end, so that the row goes on in the next line.
    pub(super) fn split(&self, line: &str, record: &mut Record) -> bool {
        match self {
            Self::At(delimiter) => record.split(line, *delimiter),
            Self::Fixed(columns) => {
                let characters: Vec<char> = line.chars().collect();
                let part = |places: &Range<usize>| characters.iter().take(places.end).skip(places.start).collect();
                record.clear();
                for parts in columns {
                    record.push_cell(&parts.iter().map(part).collect::<Vec<String>>().join(" "));
                }
                true
            }
        }
    }
}

/// Whether a line is a comment, in a table that does not say what its comments are.
pub(super) fn is_comment(line: &str) -> bool {
    /// A row can start with one of these, and is then a row with a bad cell.
    const SPREADSHEET_ERRORS: [&str; 7] = ["#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"];
    let line = line.trim_start();
    line.starts_with(['#', '%']) && !SPREADSHEET_ERRORS.iter().any(|error| line.starts_with(error))
        || line.starts_with("//")
        // IDL's comments. A row of semicolons with an empty first cell has no space there, or no words, or more cells.
        || line.strip_prefix("; ").is_some_and(|rest| !rest.contains(';') && rest.contains(char::is_alphabetic))
}

/// Whether a line only draws a rule.
pub(super) fn is_rule(line: &str) -> bool {
    line.bytes().all(|byte| b"-=+|; \t".contains(&byte)) && line.contains(['-', '='])
}
