//! A small table of text, for both a page and the terminal.

use crate::page::Page;

/// A table for both the page and the terminal.
pub struct Listing {
    /// The names of the columns.
    pub header: Vec<String>,
    /// Their first cells name them.
    pub rows: Vec<Vec<String>>,
}

impl Listing {
    /// From its parts.
    pub fn new(header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> Self {
        Self { header: header.iter().map(|name| name.to_string()).collect(), rows: rows.into_iter().collect() }
    }

    /// Without the columns in which every cell is one of these.
    #[doc(hidden)]
    pub fn without_columns_of(mut self, blanks: &[&str]) -> Self {
        for column in (1..self.header.len()).rev() {
            if self.rows.iter().all(|row| blanks.contains(&row[column].as_str())) {
                self.header.remove(column);
                self.rows.iter_mut().for_each(|row| drop(row.remove(column)));
            }
        }
        self
    }

    /// Adds it to a page.
    pub fn add_to(&self, page: &mut Page, id: &str) {
        page.table(id, &self.header.iter().map(String::as_str).collect::<Vec<_>>(), self.rows.clone());
    }
}

impl std::fmt::Display for Listing {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let lines = || std::iter::once(&self.header).chain(&self.rows);
        let width = |column: usize| lines().map(|line| line[column].chars().count()).max().unwrap_or(0);
        lines().try_for_each(|line| {
            write!(f, "{:<1$}", line[0], width(0))?;
            (1..line.len()).try_for_each(|column| write!(f, "  {:>1$}", line[column], width(column)))?;
            writeln!(f)
        })
    }
}
