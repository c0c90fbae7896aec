//! Finds our columns among a file's, under any of their names, and settles their units.
//!
//! There is one rule. Of the columns that could be meant, the one with the most specific name wins.
//! Two that are equally specific and differ in their values are an error.

use std::path::Path;

use arrow_schema::{Field, SchemaRef};
use lifesurvey_formats::headers::{bare_name, split_unit, without_frame};
use lifesurvey_formats::units::{Conversion, factor};
use lifesurvey_formats::{Hints, TableFile};
use lifesurvey_schemas::columns::PERIAPSIS;
use lifesurvey_schemas::settings::Input;
use lifesurvey_schemas::{Column, Error, Readings, Result, nearest, quoted};

use crate::cells::Found;
use crate::vocabulary::{INCLINATION_COSINE, STARS_PERIAPSES, Wanted, our_names};

/// Names that mean something else in another letter case.
const CASE_MATTERS: [&str; 13] =
    ["R", "M", "P", "S", "e", "d", "STAR", "Rp", "rp", "Omegap", "omegap", "Omega", "omega"];

/// How well a header fits a column, the best first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Fit {
    rank: usize,
    /// Our own name with another unit in it, as `position_angle_deg`, ends the first rank of aliases.
    has_other_unit: bool,
}

fn same_letters(name: &str, header: &str) -> bool {
    let fold = |byte: u8| if byte == b' ' { b'_' } else { byte.to_ascii_lowercase() };
    [header, bare_name(header)].iter().any(|header| name.bytes().map(fold).eq(header.bytes().map(fold)))
}

fn is_exactly(name: &str, header: &str) -> bool {
    header == name || bare_name(header) == name
}

/// The unit in a header that is our own name but for its unit.
fn other_unit<'a>(column: Column, header: &'a str) -> Option<&'a str> {
    let stem = column.name.rsplit_once('_').filter(|_| !column.unit.is_empty())?.0;
    let (start, unit) = bare_name(header).rsplit_once(['_', ' '])?;
    let is_unit = unit.starts_with(char::is_alphabetic) && factor(unit, column.unit).is_some();
    (is_unit && same_letters(stem, start)).then_some(unit)
}

/// The unit at the end of any header, as in `dist_ly`, if it suits the column.
fn final_unit<'a>(column: Column, header: &'a str) -> Option<&'a str> {
    let (_, unit) = bare_name(header).rsplit_once(['_', ' ']).filter(|_| !column.unit.is_empty())?;
    (unit.starts_with(char::is_alphabetic) && factor(unit, column.unit).is_some()).then_some(unit)
}

/// The unit that a file declares for a field, in its metadata or in brackets after its name.
pub(crate) fn declared_unit(field: &Field) -> &str {
    let metadata = ["unit", "units", "Unit", "UNIT"]
        .into_iter()
        .filter_map(|key| field.metadata().get(key))
        .map(|unit| unit.trim());
    metadata.chain([split_unit(field.name()).1]).find(|unit| !unit.is_empty()).unwrap_or_default()
}

/// The unit that a file declares, or that `input.units` gives. If they are not the `same`, the user's wins, with a warning.
pub(crate) fn stated_unit(
    path: &Path,
    name: &str,
    declared: Option<String>,
    given: Option<&String>,
    same: impl Fn(&str, &str) -> bool,
) -> Option<String> {
    match (&declared, given) {
        (Some(declared), Some(given)) if !same(declared, given) => {
            let [name, declared, overruling] = [name, declared, given].map(quoted);
            tracing::warn!(
                "{}: column {name} declares the unit {declared}, which input.units overrules with {overruling}",
                path.display()
            );
            Some(given.clone())
        }
        _ => declared.or(given.cloned()),
    }
}

/// Refuses an entry of `input.columns` or `input.units` for a column that we do not have.
pub(crate) fn check_entries(input: &Input) -> Result<()> {
    for (setting, entries) in [("columns", &input.columns), ("units", &input.units)] {
        if let Some(key) = entries.keys().find(|key| our_names().all(|name| name != *key)) {
            let suggestion = nearest(key, our_names()).unwrap_or_default();
            return Err(Error::Input(format!(
                "setting input.{setting} has the entry {}; expected one of our columns: did you mean {suggestion}?",
                quoted(key)
            )));
        }
    }
    Ok(())
}

/// The first of several columns that could equally be meant, if they agree in every row.
pub(crate) fn settle(table: &TableFile, mut rivals: Vec<Found>) -> Result<Option<Found>> {
    for rival in rivals.iter().skip(1) {
        let first = &rivals[0];
        let mut agree = !first.name.eq_ignore_ascii_case(&rival.name);
        for batch in table.read_all() {
            agree = agree && first.agrees_with(rival, &batch?);
            if !agree {
                let both = [first, rival].map(|found| format!("{} (column {})", quoted(&found.name), found.index + 1));
                let ours = first.column.name;
                let remedy = format!("Rename one of them, or choose with --set input.columns.{ours}=NAME");
                let problem = format!("has {}; expected one column for {ours}. {remedy}", both.join(" and "));
                return Err(Error::in_file(&table.path, problem));
            }
        }
    }
    rivals.truncate(1);
    Ok(rivals.pop())
}

/// The columns of one file.
pub(crate) struct Finder<'a> {
    pub(crate) table: TableFile,
    pub(crate) schema: SchemaRef,
    input: &'a Input,
    wanted: &'a [Wanted],
    /// Names that mean something else in this file.
    pub(crate) foreign: &'a [&'a str],
}

impl<'a> Finder<'a> {
    /// Opens a table in which `wanted` will be looked for.
    pub(crate) fn open(path: &Path, input: &'a Input, wanted: &'a [Wanted]) -> Result<Self> {
        check_entries(input)?;
        let answers = |wanted: &Wanted, header: &str| {
            let mapped = input.columns.get(wanted.column.name).is_some_and(|name| same_letters(name, header));
            mapped
                || wanted.names().any(|name| same_letters(name.text, header))
                || other_unit(wanted.column, header).is_some()
        };
        let is_known = |header: &str| wanted.iter().any(|wanted| answers(wanted, header));
        let is_text = |header: &str| wanted.iter().any(|wanted| wanted.is_text && answers(wanted, header));
        let table = TableFile::open(path, &Hints { input, is_known: &is_known, is_text: &is_text })?;
        Ok(Self { schema: table.schema(), table, input, wanted, foreign: &[] })
    }

    fn wanted(&self, column: Column) -> Result<&Wanted> {
        self.wanted
            .iter()
            .find(|wanted| wanted.column == column)
            .ok_or_else(|| Error::Failed(format!("no names are listed for {}", column.name)))
    }

    /// Whether the file has a column just as this program writes it.
    pub(crate) fn has_our(&self, column: &Column) -> bool {
        let field = self.schema.field_with_name(column.name);
        field.is_ok_and(|field| field.metadata().get("description").is_some_and(|text| text == column.description))
    }

    pub(crate) fn headers(&self) -> impl Iterator<Item = (usize, &str)> {
        self.schema.fields().iter().map(|field| field.name().as_str()).enumerate()
    }

    /// The columns of this name: those in its very letter case, if there are any.
    pub(crate) fn called(&self, name: &str) -> Vec<usize> {
        let matching = |test: fn(&str, &str) -> bool| -> Vec<usize> {
            self.headers().filter(|(_, header)| test(name, header)).map(|(index, _)| index).collect()
        };
        match (matching(is_exactly), matching(same_letters)) {
            (exact, _) if !exact.is_empty() => exact,
            (_, loose) if loose.len() == 1 && CASE_MATTERS.contains(&name) => Vec::new(),
            (_, loose) => loose,
        }
    }

    /// Every column that could be meant: how well it fits, its index, and the unit that its name implies.
    fn matches(&self, wanted: &Wanted) -> Vec<(Fit, usize, &str)> {
        let mut matches = Vec::new();
        for name in wanted.names().filter(|name| !self.foreign.contains(&name.text)) {
            let fit = Fit { rank: name.rank, has_other_unit: false };
            matches.extend(self.called(name.text).into_iter().map(|index| (fit, index, name.unit)));
        }
        let fit = Fit { rank: 1, has_other_unit: true };
        matches.extend(
            self.headers().filter_map(|(index, header)| Some((fit, index, other_unit(wanted.column, header)?))),
        );
        // A column that the user has mapped is no longer what its name suggests.
        matches
            .retain(|(_, index, _)| !self.input.columns.values().any(|name| name == self.schema.field(*index).name()));
        matches
    }

    /// The other columns that could hold the same quantity as one that was found by its name, as far as their units can be read.
    pub(crate) fn rivals(&self, chosen: &Found) -> Vec<Found> {
        let is_users =
            [&self.input.columns, &self.input.units].iter().any(|entries| entries.contains_key(chosen.column.name));
        let Some(wanted) = self.wanted(chosen.column).ok().filter(|_| !is_users) else { return Vec::new() };
        let others = self.matches(wanted).into_iter().filter(|(_, index, _)| *index != chosen.index);
        others.filter_map(|(_, index, unit)| self.found(wanted, index, unit).ok()).collect()
    }

    pub(crate) fn optional(&self, column: Column) -> Result<Option<Found>> {
        let wanted = self.wanted(column)?;
        if let Some(name) = self.input.columns.get(column.name) {
            let unit = |index: usize| {
                let header = self.schema.field(index).name();
                let known = wanted.names().find(|name| same_letters(name.text, header)).map(|name| name.unit);
                other_unit(column, header).or(known).or(final_unit(column, header)).unwrap_or(wanted.column.unit)
            };
            let rivals = self.called(name).into_iter().map(|index| self.found(wanted, index, unit(index)));
            let found = settle(&self.table, rivals.collect::<Result<_>>()?)?;
            return found.map(Some).ok_or_else(|| {
                let ours = column.name;
                let problem = format!("has no column {}, which input.columns gives for {ours}", quoted(name));
                Error::in_file(&self.table.path, format!("{problem}; it has {}", self.listing()))
            });
        }
        let mut matches = self.matches(wanted);
        let best = matches.iter().map(|(fit, ..)| *fit).min();
        matches.retain(|(fit, ..)| Some(*fit) == best);
        let rivals = matches.into_iter().map(|(_, index, unit)| self.found(wanted, index, unit));
        settle(&self.table, rivals.collect::<Result<_>>()?)
    }

    pub(crate) fn required(&self, column: Column) -> Result<Found> {
        self.optional(column)?.ok_or_else(|| self.missing(column, ""))
    }

    /// Refuses a file that lacks any of these, and names all that it lacks. Each may come with a further remedy.
    pub(crate) fn require(&self, needs: &[(Column, &str)]) -> Result<()> {
        let lacking: Vec<_> = needs.iter().filter(|(column, _)| !self.has(*column)).copied().collect();
        if lacking.is_empty() { Ok(()) } else { Err(self.lacks(&lacking)) }
    }

    /// Whether any column is meant to be this one, even if it cannot be read.
    pub(crate) fn has(&self, column: Column) -> bool {
        let is_named = self.wanted(column).is_ok_and(|wanted| !self.matches(wanted).is_empty());
        is_named || self.input.columns.contains_key(column.name)
    }

    /// `remedy` goes before the list of the file's columns.
    pub(crate) fn missing(&self, column: Column, remedy: &str) -> Error {
        self.lacks(&[(column, remedy)])
    }

    fn lacks(&self, columns: &[(Column, &str)]) -> Error {
        let mut problems = Vec::new();
        for &(column, remedy) in columns {
            let names = self.wanted(column).into_iter().flat_map(Wanted::names).map(|name| name.text);
            let names: Vec<_> = names.filter(|name| !self.foreign.contains(name)).collect();
            let case = names.iter().find(|name| CASE_MATTERS.contains(name));
            let case = case.map(|name| format!(" (the letter case of {name} matters)")).unwrap_or_default();
            let (ours, names) = (column.name, names.join(", "));
            let expected = format!("one of {names}{case}, or another name given with --set input.columns.{ours}=NAME");
            problems.push(format!("has no column for {ours}; expected {expected}{remedy}"));
        }
        Error::in_file(&self.table.path, format!("{}. It has {}", problems.join(".\n  It also "), self.listing()))
    }

    fn listing(&self) -> String {
        const SHOWN: usize = 40;
        let names: Vec<_> =
            self.headers().take(SHOWN).filter(|(_, name)| !name.is_empty()).map(|(_, name)| quoted(name)).collect();
        if names.is_empty() { "no header line".into() } else { names.join(", ") }
    }

    fn found(&self, wanted: &Wanted, index: usize, implied_unit: &str) -> Result<Found> {
        let field = self.schema.field(index);
        let column = wanted.column;
        let found = Found { is_text: wanted.is_text, ..Found::plain(index, field.name(), column) };
        // The brackets of `cos(i)` hold no unit.
        if wanted.is_text || column == INCLINATION_COSINE {
            return Ok(found);
        }
        let refuse =
            |problem: String| Error::in_file(&self.table.path, format!("column {} {problem}", quoted(field.name())));
        let convert = |unit: &str| {
            let ours = if column.unit.is_empty() { "a pure number" } else { column.unit };
            Conversion::new(unit, column.unit).ok_or_else(|| {
                refuse(format!("has the unit {}; expected {ours} or a unit that converts to it", quoted(unit)))
            })
        };
        let declared = Some(without_frame(declared_unit(field))).filter(|unit| !unit.is_empty() && unit != "---");
        let given = self.input.units.get(column.name);
        let stated =
            stated_unit(&self.table.path, field.name(), declared, given, |a, b| convert(a).ok() == convert(b).ok());
        let is_unit_assumed = stated.is_none() && other_unit(column, field.name()).is_none();
        let unit = stated.unwrap_or_else(|| implied_unit.to_owned());
        let is_stars = column == PERIAPSIS
            && implied_unit == "deg"
            && STARS_PERIAPSES.iter().any(|name| same_letters(name, field.name()));
        if is_stars {
            let name = quoted(field.name());
            tracing::info!("column {name} is the argument of periapsis of the star; the planet's is 180° from it");
        }
        let offset = if is_stars { std::f64::consts::PI } else { 0.0 };
        Ok(Found { conversion: convert(&unit)?, unit, is_unit_assumed, offset, ..found })
    }
}

/// Which column and unit each quantity comes from.
pub(crate) fn readings<'a>(columns: impl IntoIterator<Item = &'a Found>) -> Readings {
    columns.into_iter().map(|found| (found.column.name.to_owned(), found.reading())).collect()
}
