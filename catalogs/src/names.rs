//! Finds our columns among a file's, under any of their names, and settles their units.

use std::path::Path;

use arrow_schema::{Field, Schema};
use lifesurvey_schemas::settings::Input;
use lifesurvey_schemas::{Column, Error, Result, nearest, quoted};

use crate::formats::{Hints, TableFile};
use crate::units::{factor, split_unit};

/// Names that mean something else in another letter case.
const CASE_MATTERS: [&str; 6] = ["Rp", "rp", "Omegap", "omegap", "Omega", "omega"];

/// A column that a reader looks for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Wanted {
    pub(crate) column: Column<'static>,
    /// Its other names in order of preference, as `name` or `name [its usual unit]`.
    pub(crate) aliases: &'static [&'static str],
    pub(crate) is_text: bool,
}

impl Wanted {
    pub(crate) const fn number(column: Column<'static>, aliases: &'static [&'static str]) -> Self {
        Self { column, aliases, is_text: false }
    }

    pub(crate) const fn text(column: Column<'static>, aliases: &'static [&'static str]) -> Self {
        Self { column, aliases, is_text: true }
    }

    /// Each name with the unit that it implies.
    fn names(&self) -> impl Iterator<Item = (&'static str, &'static str)> {
        let own = self.column.unit;
        let aliases = self.aliases.iter().map(move |alias| match split_unit(alias) {
            (name, "") => (name, own),
            with_unit => with_unit,
        });
        std::iter::once((self.column.name, own)).chain(aliases)
    }

    fn answers_to(&self, input: &Input, header: &str) -> bool {
        let mapped = input.columns.get(self.column.name).map(String::as_str);
        self.names().map(|(name, _)| name).chain(mapped).any(|name| same_letters(name, header))
    }
}

fn same_letters(name: &str, header: &str) -> bool {
    let fold = |byte: u8| if byte == b' ' { b'_' } else { byte.to_ascii_lowercase() };
    [header, split_unit(header).0].iter().any(|header| name.bytes().map(fold).eq(header.bytes().map(fold)))
}

/// The unit that a file declares for a field, in its metadata or in brackets after its name.
pub(crate) fn declared_unit(field: &Field) -> &str {
    let metadata = ["unit", "units", "Unit", "UNIT"]
        .into_iter()
        .filter_map(|key| field.metadata().get(key))
        .map(|unit| unit.trim());
    metadata.chain([split_unit(field.name()).1]).find(|unit| !unit.is_empty()).unwrap_or_default()
}

/// Opens a table in which `wanted` will be looked for.
pub(crate) fn open(path: &Path, input: &Input, wanted: &[Wanted]) -> Result<TableFile> {
    let all = || {
        [crate::population::WANTED, crate::stars::WANTED, crate::synthesis::WANTED]
            .into_iter()
            .flatten()
            .map(|wanted| wanted.column.name)
    };
    for (setting, key) in
        input.columns.keys().map(|key| ("columns", key)).chain(input.units.keys().map(|key| ("units", key)))
    {
        if all().all(|name| name != key) {
            let suggestion = nearest(key, all()).unwrap_or_default();
            return Err(Error::Input(format!(
                "setting input.{setting} has the entry {}; expected one of our columns: did you mean {suggestion}?",
                quoted(key)
            )));
        }
    }
    let is_known = |header: &str| wanted.iter().any(|wanted| wanted.answers_to(input, header));
    let is_text = |header: &str| wanted.iter().any(|wanted| wanted.is_text && wanted.answers_to(input, header));
    TableFile::open(path, &Hints { input, is_known: &is_known, is_text: &is_text })
}

/// A file's column that holds one of ours.
#[derive(Clone, Debug)]
pub(crate) struct Found {
    pub(crate) index: usize,
    /// Its name in the file.
    pub(crate) name: String,
    /// Ours.
    pub(crate) column: Column<'static>,
    /// Turns its values into our unit.
    pub(crate) factor: f64,
}

/// The columns of one file.
pub(crate) struct Finder<'a> {
    pub(crate) path: &'a Path,
    pub(crate) schema: &'a Schema,
    pub(crate) input: &'a Input,
    pub(crate) wanted: &'a [Wanted],
}

impl Finder<'_> {
    fn wanted(&self, column: Column) -> Result<&Wanted> {
        self.wanted
            .iter()
            .find(|wanted| wanted.column == column)
            .ok_or_else(|| Error::Failed(format!("no names are listed for {}", column.name)))
    }

    pub(crate) fn optional(&self, column: Column) -> Result<Option<Found>> {
        let wanted = self.wanted(column)?;
        if let Some(name) = self.input.columns.get(column.name) {
            let missing = || {
                Error::in_file(
                    self.path,
                    format!(
                        "has no column {}, which input.columns gives for {}; it has {}",
                        quoted(name),
                        column.name,
                        self.listing()
                    ),
                )
            };
            return self.found(wanted, self.index_of(name)?.ok_or_else(missing)?, wanted.column.unit).map(Some);
        }
        for (name, unit) in wanted.names() {
            // A column that the user has mapped is no longer what its name suggests.
            let is_free =
                |index: &usize| !self.input.columns.values().any(|mapped| mapped == self.schema.field(*index).name());
            if let Some(index) = self.index_of(name)?.filter(is_free) {
                return self.found(wanted, index, unit).map(Some);
            }
        }
        Ok(None)
    }

    pub(crate) fn required(&self, column: Column) -> Result<Found> {
        self.optional(column)?.ok_or_else(|| self.missing(column))
    }

    pub(crate) fn missing(&self, column: Column) -> Error {
        let names: Vec<_> = self.wanted(column).into_iter().flat_map(Wanted::names).map(|(name, _)| name).collect();
        let case = names
            .iter()
            .find(|name| CASE_MATTERS.contains(name))
            .map(|name| format!(" (the letter case of {name} matters)"))
            .unwrap_or_default();
        let (ours, names, listing) = (column.name, names.join(", "), self.listing());
        Error::in_file(
            self.path,
            format!(
                "has no column for {ours}; expected one of {names}{case}, or another name given with --set input.columns.{ours}=NAME. It has {listing}"
            ),
        )
    }

    fn listing(&self) -> String {
        match self
            .schema
            .fields()
            .iter()
            .take(40)
            .map(|field| field.name())
            .filter(|name| !name.is_empty())
            .map(|name| quoted(name))
            .collect::<Vec<_>>()
        {
            names if names.is_empty() => "no header line".into(),
            names => names.join(", "),
        }
    }

    fn index_of(&self, name: &str) -> Result<Option<usize>> {
        let headers = || self.schema.fields().iter().map(|field| field.name().as_str()).enumerate();
        let exact: Vec<_> = headers().filter(|(_, header)| *header == name || split_unit(header).0 == name).collect();
        let loose: Vec<_> = headers().filter(|(_, header)| same_letters(name, header)).collect();
        match (&exact[..], &loose[..]) {
            ([(index, _)], _) => Ok(Some(*index)),
            ([], []) => Ok(None),
            ([], [(index, _)]) => Ok((!CASE_MATTERS.contains(&name)).then_some(*index)),
            _ => {
                let both: Vec<_> =
                    loose.iter().map(|(index, header)| format!("{} (column {})", quoted(header), index + 1)).collect();
                Err(Error::in_file(
                    self.path,
                    format!("has {}; expected one column {name}. Rename one of them", both.join(" and ")),
                ))
            }
        }
    }

    fn found(&self, wanted: &Wanted, index: usize, implied_unit: &str) -> Result<Found> {
        let (field, column) = (self.schema.field(index), wanted.column);
        let refuse = |problem: String| Error::in_file(self.path, format!("column {} {problem}", quoted(field.name())));
        let convert = |unit: &str| {
            let ours = if column.unit.is_empty() { "a pure number" } else { column.unit };
            factor(unit, column.unit).ok_or_else(|| {
                refuse(format!("has the unit {}; expected {ours} or a unit that converts to it", quoted(unit)))
            })
        };
        let factor = match (declared_unit(field), self.input.units.get(column.name)) {
            _ if wanted.is_text => 1.0,
            ("", given) => convert(given.map_or(implied_unit, String::as_str))?,
            (declared, Some(given)) if convert(declared)? != convert(given)? => {
                return Err(refuse(format!(
                    "declares the unit {}, but input.units gives {}",
                    quoted(declared),
                    quoted(given)
                )));
            }
            (declared, _) => convert(declared)?,
        };
        Ok(Found { index, name: field.name().clone(), column, factor })
    }
}
