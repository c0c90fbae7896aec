//! Text tables that describe themselves: ECSV, IPAC, and the machine-readable tables of CDS and the AAS.

use std::ops::Range;

use super::header::DELIMITERS;
use super::layout::{Cut, Layout, is_rule};
use crate::astropy::Description;
use crate::number::is_missing;
use crate::record::Record;
use crate::sheet::{Content, Heading};

/// The layout that the first lines state, if they do; or what is wrong with their statement.
pub(super) fn stated(lines: &[String]) -> Result<Option<Layout>, String> {
    if lines.first().is_some_and(|line| line.starts_with("# %ECSV")) {
        ecsv(lines).map(Some)
    } else if let Some(start) = lines.iter().position(|line| line.starts_with("Byte-by-byte Description")) {
        machine_readable(lines, start).map(Some)
    } else {
        Ok(ipac(lines))
    }
}

fn ecsv(lines: &[String]) -> Result<Layout, String> {
    let is_comment = |line: &str| line.trim_start().starts_with('#');
    let header = lines.iter().position(|line| !is_comment(line) && !line.trim().is_empty());
    let header = header.ok_or("holds no table; expected a header line and rows")?;
    let comments = lines[..header].iter().filter_map(|line| line.strip_prefix('#'));
    let yaml = comments.filter(|line| !line.starts_with('#')).map(|line| line.strip_prefix(' ').unwrap_or(line));
    let described = Description::parse(&yaml.collect::<Vec<_>>().join("\n"))?;
    let names_at = |delimiter: u8| {
        let mut record = Record::default();
        record.split(&lines[header], delimiter);
        record.cells().take(record.used()).map(str::to_owned).collect::<Vec<_>>()
    };
    // A file that was saved again may no longer have the delimiter that it states.
    let likeness = |&delimiter: &u8| {
        let count = names_at(delimiter).len();
        (count > 1 && count == described.width(), count)
    };
    let delimiter = DELIMITERS.into_iter().rev().max_by_key(likeness).unwrap_or(b',');
    let heading = |name: &String| Heading {
        name: name.clone(),
        unit: described.unit(name).unwrap_or_default().to_owned(),
        content: if described.is_text(name) { Content::Text } else { Content::Unstated },
        null: None,
    };
    let names = names_at(delimiter);
    let headings = names.iter().map(heading).collect();
    Ok(Layout { headings, cut: Cut::At(delimiter), headers: vec![names], skipped: header + 1, is_comment })
}

/// Up to four lines between bars give names, types, units and nulls. The rows have no bars.
fn ipac(lines: &[String]) -> Option<Layout> {
    let first = lines.iter().position(|line| !line.starts_with('\\') && !line.trim().is_empty())?;
    let count = lines[first..].iter().take_while(|line| line.starts_with('|')).count();
    let row = lines.get(first + count).filter(|line| !line.starts_with(['+', '#', '%']));
    if !(1..=4).contains(&count) || first == 0 && row.is_none_or(|line| line.trim().is_empty()) {
        return None;
    }
    let bars: Vec<usize> = lines[first].chars().enumerate().filter(|(_, c)| *c == '|').map(|(at, _)| at).collect();
    let entry = |line: usize, column: usize| {
        let cell = lines[first..first + count].get(line).and_then(|line| line.split('|').nth(column + 1));
        cell.unwrap_or_default().trim()
    };
    let heading = |column: usize| {
        let kind = entry(1, column).trim_matches('-').to_lowercase();
        Heading {
            name: entry(0, column).trim_matches(['-', ' ']).to_owned(),
            unit: Some(entry(2, column)).filter(|unit| !is_missing(unit)).unwrap_or_default().to_owned(),
            content: match kind.as_bytes() {
                [b'c', ..] | [b'd', b'a', ..] => Content::Text,
                [b'd' | b'f' | b'r', ..] => Content::Fractions,
                _ => Content::Unstated,
            },
            null: Some(entry(3, column).to_owned()),
        }
    };
    // A value that is too wide spills under the bar on its left, or past the last.
    let last = bars.len() - 1;
    let places = |column: usize| bars[column]..if column + 1 == last { usize::MAX } else { bars[column + 1] };
    Some(Layout {
        headings: (0..last).map(heading).collect(),
        cut: Cut::Fixed((0..last).map(|column| vec![places(column)]).collect()),
        headers: Vec::new(),
        skipped: first + count,
        is_comment: |line| line.starts_with('\\'),
    })
}

/// One line of a byte-by-byte description, such as `  1- 12 F6.2 K Teff ?=-99 Temperature`.
fn described_column(line: &str) -> Option<(Range<usize>, Heading)> {
    let (bytes, rest) = line.split_at(line.find(|c: char| c.is_ascii_alphabetic())?);
    let (first, last) = bytes.split_once('-').unwrap_or((bytes, bytes));
    let places = first.trim().parse::<usize>().ok()?.checked_sub(1)?..last.trim().parse().ok()?;
    let mut words = rest.split_whitespace();
    let content = match words.next()?.as_bytes() {
        [b'A', b'0'..=b'9', ..] => Content::Text,
        [b'F' | b'E' | b'D', b'0'..=b'9', ..] => Content::Fractions,
        [b'I', b'0'..=b'9', ..] => Content::Unstated,
        _ => return None,
    };
    let unit = Some(words.next()?).filter(|unit| !is_missing(unit)).unwrap_or_default().to_owned();
    let name = words.next()?.to_owned();
    let null = words.take(2).find_map(|word| word.split_once("?=")).map(|(_, null)| null.trim_matches('"').to_owned());
    Some((places, Heading { name, unit, content, null }))
}

fn machine_readable(lines: &[String], start: usize) -> Result<Layout, String> {
    let is_divider =
        |&index: &usize| lines[index].len() >= 20 && is_rule(&lines[index]) && !lines[index].trim_end().contains(' ');
    let dividers: Vec<usize> = (start..lines.len()).filter(is_divider).collect();
    let is_readme = lines.iter().any(|line| line.starts_with("(End)"));
    let ([_, from, to, ..], false) = (&dividers[..], is_readme) else {
        return Err(
            "describes a table but does not hold its rows; expected both in one file, or VizieR's export".into()
        );
    };
    let (mut columns, mut headings): (Vec<_>, Vec<_>) =
        lines[*from..*to].iter().filter_map(|line| described_column(line)).map(|(at, it)| (vec![at], it)).unzip();
    for (name, unit, labels) in
        [("RA", "h:m:s", &["RAh", "RAm", "RAs"][..]), ("Dec", "d:m:s", &["DE-", "DEd", "DEm", "DEs"])]
    {
        let place = |label: &&str| headings.iter().position(|heading| heading.name == *label);
        let parts: Vec<_> = labels.iter().map_while(place).map(|index| columns[index][0].clone()).collect();
        if parts.len() + 1 >= labels.len() && headings.iter().all(|other| !other.name.eq_ignore_ascii_case(name)) {
            columns.push(parts);
            headings.push(Heading { name: name.into(), unit: unit.into(), content: Content::Text, null: None });
        }
    }
    // Notes may stand between the description and the last divider.
    let skipped = dividers[dividers.len() - 1] + 1;
    Ok(Layout { headings, cut: Cut::Fixed(columns), headers: Vec::new(), skipped, is_comment: |_| false })
}
