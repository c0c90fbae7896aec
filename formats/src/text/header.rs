//! Finds the delimiter, the header and the units among the first lines of a table that does not state them.

use std::cmp::Reverse;

use super::layout::{Cut, Layout, is_comment, is_rule};
use crate::number::{Mark, is_missing, parse_number};
use crate::record::{Record, SPACES};
use crate::sheet::Heading;
use crate::units::is_unit;

/// In order of preference.
pub(super) const DELIMITERS: [u8; 5] = [b'\t', b';', b'|', b',', SPACES];

fn is_number(cell: &str) -> bool {
    parse_number(cell, Mark::Point).or_else(|| parse_number(cell, Mark::Comma)).is_some()
}

/// The first lines of a file, cut at one delimiter.
#[derive(Clone, Copy)]
struct View<'a> {
    lines: &'a [String],
    delimiter: u8,
    is_known: &'a dyn Fn(&str) -> bool,
}

/// `None` if there is nothing but comments and blank lines.
pub(super) fn guess(lines: &[String], delimiters: &[u8], is_known: &dyn Fn(&str) -> bool) -> Option<Layout> {
    let views = || delimiters.iter().map(|&delimiter| View { lines, delimiter, is_known });
    let numbers = views().filter_map(|view| Some((view.first_row_of_numbers()?, view))).min_by_key(|(index, _)| *index);
    let last = numbers.map_or(lines.len(), |(index, _)| index);
    let candidates = (0..last).flat_map(|index| views().enumerate().map(move |(rank, view)| (index, rank, view)));
    // Prose can hold column names too, but is not followed by a line as wide as itself.
    let best = candidates
        .filter(|&(index, _, view)| view.known(index) >= 2 && (!is_comment(&lines[index]) || view.fits(index)))
        .max_by_key(|&(index, rank, view)| {
            // Of comments, the last is the nearest to the rows.
            let comment = is_comment(&lines[index]).then_some(index);
            (view.known(index), view.fits(index), comment.is_none(), Reverse(rank), comment, Reverse(index))
        });
    if let Some((index, _, view)) = best {
        return Some(view.around_header(index));
    }
    let first = lines.iter().position(|line| !is_comment(line) && !line.trim().is_empty())?;
    match numbers {
        Some((index, view)) => Some(view.above_numbers(index)),
        None => {
            let view = views().rev().max_by_key(|view| (view.fits(first), view.cells(first).len()))?;
            // A line with numbers is no header, if the comment above it could be one.
            let has_numbers = |index: usize| view.cells(index).iter().any(|cell| is_number(cell));
            let above =
                first.checked_sub(1).filter(|&above| has_numbers(first) && !has_numbers(above) && view.fits(above));
            Some(view.headed_by(&[above.unwrap_or(first)]))
        }
    }
}

impl View<'_> {
    /// The cells of a line, which may be a header that NumPy or TOPCAT has commented out.
    fn record(self, index: usize) -> Record {
        let line = &self.lines[index];
        let mut record = Record::default();
        let text =
            if is_comment(line) { line.trim().trim_start_matches(['#', '%', ';']).trim_end_matches('#') } else { line };
        record.split(text, self.delimiter);
        record
    }

    /// Those up to the last that holds anything.
    fn plain_cells(self, index: usize) -> Vec<String> {
        let record = self.record(index);
        record.cells().take(record.used()).map(str::to_owned).collect()
    }

    /// The same, but a unit in brackets stays with its name even where spaces separate the cells.
    fn cells(self, index: usize) -> Vec<String> {
        let mut cells: Vec<String> = Vec::new();
        for cell in self.plain_cells(index) {
            let is_open = |last: &str| last.matches(['[', '(']).count() > last.matches([']', ')']).count();
            // `[Fe/H]` is a name of its own.
            let is_unit = cell.starts_with(['[', '(']) && !cell.ends_with("/H]") && !cell.ends_with("/Fe]");
            match cells.last_mut() {
                Some(last) if self.delimiter == SPACES && (is_unit || is_open(last)) => last.extend([" ", &cell]),
                _ => cells.push(cell),
            }
        }
        cells
    }

    fn known(self, index: usize) -> usize {
        self.cells(index).iter().filter(|cell| (self.is_known)(cell)).count()
    }

    /// Whether the next row is as wide as this line.
    fn fits(self, index: usize) -> bool {
        let mut rows = (index + 1..self.lines.len()).filter(|&next| !is_comment(&self.lines[next]));
        let width = self.cells(index).len();
        let next = rows.find(|&next| !self.cells(next).is_empty());
        next.is_none_or(|next| {
            [self.cells(next).len(), self.plain_cells(next).len(), self.record(next).len()].contains(&width)
        })
    }

    fn first_row_of_numbers(self) -> Option<usize> {
        (0..self.lines.len()).find(|&index| {
            let cells = self.cells(index);
            !is_comment(&self.lines[index]) && cells.len() >= 2 && cells.iter().all(|cell| is_number(cell))
        })
    }

    fn is_filled(self, index: usize) -> bool {
        !self.lines[index].trim().is_empty()
    }

    /// P-pop writes two header lines.
    fn around_header(self, index: usize) -> Layout {
        let is_header = |&index: &usize| {
            !is_comment(&self.lines[index])
                && self.known(index) >= 2
                && !self.cells(index).iter().any(|cell| is_number(cell))
        };
        let previous = (0..index).rev().find(|&above| self.is_filled(above)).filter(is_header);
        let next = (index + 1..self.lines.len()).find(|&below| self.is_filled(below)).filter(is_header);
        self.headed_by(&[previous, Some(index), next].into_iter().flatten().collect::<Vec<_>>())
    }

    /// For a table of numbers with unknown names, or with none.
    fn above_numbers(self, index: usize) -> Layout {
        let width = self.cells(index).len();
        let is_header = |&above: &usize| {
            let names = self.cells(above);
            names.len() == width && !names.iter().any(|name| is_number(name))
        };
        if let Some(above) = (0..index).rev().find(|&above| self.is_filled(above)).filter(is_header) {
            return self.headed_by(&[above]);
        }
        // A line that starts with a number is a damaged row, not a title.
        let starts_with_number = |&line: &usize| {
            !is_comment(&self.lines[line]) && self.cells(line).first().is_some_and(|cell| is_number(cell))
        };
        Layout {
            headings: vec![Heading::default(); width],
            cut: Cut::At(self.delimiter),
            headers: Vec::new(),
            skipped: (0..index).find(starts_with_number).unwrap_or(index),
            is_comment,
        }
    }

    /// The last of these lines gives the names.
    fn headed_by(self, indices: &[usize]) -> Layout {
        let mut headers: Vec<_> = indices.iter().map(|&index| self.cells(index)).collect();
        let names = headers[headers.len() - 1].clone();
        let mut skipped = indices[indices.len() - 1] + 1;
        let below = (skipped..self.lines.len()).find(|&index| self.is_filled(index) && !self.is_bare_rule(index));
        let above = indices[0].checked_sub(1).filter(|&index| is_comment(&self.lines[index]));
        let mut units = self.psg_units(names.len());
        if let Some((index, found)) =
            [below, above].into_iter().flatten().find_map(|index| Some((index, self.units(index, names.len())?)))
        {
            headers.push(self.plain_cells(index));
            skipped = skipped.max(index + 1);
            units = found;
        }
        units.resize(names.len(), String::new());
        let heading = |(name, unit)| Heading { name, unit, ..Heading::default() };
        let headings = names.into_iter().zip(units).map(heading).collect();
        Layout { headings, cut: Cut::At(self.delimiter), headers, skipped, is_comment }
    }

    /// A rule that cannot be a line of units, since it has longer dashes than stand for "none".
    fn is_bare_rule(self, index: usize) -> bool {
        let line = self.lines[index].trim_start_matches('#');
        is_rule(line) && (line.contains("----") || line.contains('='))
    }

    /// The cells of a line that may hold `width` units. Where spaces separate the cells, a unit such as `W m-2 um-1`
    /// stays whole if wider gaps set it apart, or if it is the second of two.
    fn unit_cells(self, index: usize, width: usize) -> Vec<String> {
        let cells = self.plain_cells(index);
        if self.delimiter != SPACES || cells.len() <= width {
            return cells;
        }
        let line = self.lines[index].trim_matches(['#', '%', ';', ' ']).replace('\t', "  ");
        let apart: Vec<String> =
            line.split("  ").map(str::trim).filter(|cell| !cell.is_empty()).map(String::from).collect();
        let joined = if width == 2 { vec![cells[0].clone(), cells[1..].join(" ")] } else { Vec::new() };
        [apart, joined]
            .into_iter()
            .find(|units| units.len() == width && units.iter().any(|unit| unit.contains(' ') && is_unit(unit)))
            .unwrap_or(cells)
    }

    /// The units in a line beside the header, if that is what it holds.
    fn units(self, index: usize, width: usize) -> Option<Vec<String>> {
        let cells = self.unit_cells(index, width);
        let bare = |cell: &str| cell.trim_matches(['[', ']', '(', ')']).to_owned();
        let filled: Vec<&String> = cells.iter().filter(|cell| !is_missing(&bare(cell))).collect();
        let known = filled.iter().filter(|cell| is_unit(&bare(cell))).count();
        let is_underlined = index + 1 < self.lines.len() && self.is_bare_rule(index + 1);
        let holds_units = if is_comment(&self.lines[index]) {
            known >= 2 && 2 * known > filled.len() || known == 1 && filled.len() == 1 && cells.len() == width
        } else {
            let says_something = !filled.is_empty() || cells.iter().any(|cell| cell.starts_with('-'));
            let only_units = filled.iter().all(|cell| **cell != bare(cell) || is_unit(cell));
            known >= 2 || is_underlined || says_something && only_units
        };
        if !holds_units || filled.iter().any(|cell| is_number(&bare(cell))) {
            return None;
        }
        // Spaces cannot leave a cell empty, so a shorter line would put units under the wrong names.
        if cells.len() != width && (self.delimiter == SPACES || cells.len() > width) {
            let line = index + 1;
            tracing::warn!("line {line} looks like units, but not for {width} columns; give them with input.units");
            return None;
        }
        // People put all units in brackets. VizieR puts brackets round those of logarithms.
        let is_vizier = self.lines.iter().any(|line| line.starts_with("#Column\t"));
        let brackets_are_logarithms = is_vizier || filled.iter().any(|cell| **cell == bare(cell));
        let unit = |cell: &String| match bare(cell) {
            unit if is_missing(&unit) => String::new(),
            _ if brackets_are_logarithms && cell.starts_with('[') => cell.clone(),
            unit => unit,
        };
        Some(cells.iter().map(unit).collect())
    }

    /// NASA's Planetary Spectrum Generator states one unit for its axis and one for all else.
    fn psg_units(self, width: usize) -> Vec<String> {
        let stated = |label: &str| {
            let line = self.lines.iter().find_map(|line| line.strip_prefix(label));
            line.and_then(|rest| rest.trim_end().strip_suffix(']')?.rsplit_once('['))
                .map_or("", |(_, unit)| unit)
                .to_owned()
        };
        let mut units = vec![stated("# Spectral unit:")];
        units.resize(width, stated("# Radiance unit:"));
        units
    }
}
