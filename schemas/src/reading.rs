//! Where in an input file each quantity was found.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

use crate::quoted;

/// By the name of our column.
pub type Readings = BTreeMap<String, Reading>;

/// The column of an input file that one quantity comes from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Reading {
    /// Its name in the file.
    pub column: String,
    /// The unit that its values are taken to have.
    pub unit: String,
    /// Whether neither the file nor `input.units` states that unit.
    pub unit_assumed: bool,
}

impl Reading {
    /// A reading from its parts.
    pub fn new(column: &str, unit: &str, unit_assumed: bool) -> Self {
        Self { column: column.to_owned(), unit: unit.to_owned(), unit_assumed: unit_assumed && !unit.is_empty() }
    }
}

impl fmt::Display for Reading {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}", quoted(&self.column))?;
        match (self.unit.is_empty(), self.unit_assumed) {
            (true, _) => Ok(()),
            (false, true) => write!(f, " ({}, assumed)", self.unit),
            (false, false) => write!(f, " ({})", self.unit),
        }
    }
}
