//! The commands other than the survey itself, and what every command answers with.

mod budget;
mod convert;
mod experiment;
mod observe;
mod replay;
mod sweep;
mod system;
mod validate;

use std::path::{Path, PathBuf};

pub(crate) use budget::budget;
pub(crate) use convert::{import, population};
use lifesurvey_analyse::{Output, Page, Summary};
use lifesurvey_schemas::{Error, Result, Table};
use lifesurvey_storage::layout;
pub(crate) use observe::observe;
pub(crate) use replay::replay;
pub(crate) use sweep::sweep;
pub(crate) use system::{System, SystemFile};
pub(crate) use validate::validate;

use crate::Execution;
use crate::facts::Facts;
use crate::folder::{Claim, Folder};

/// A command's result for stdout.
pub(crate) struct Answer {
    pub(crate) text: String,
    pub(crate) json: serde_json::Value,
    /// Why the command has failed although it has a result to show.
    pub(crate) failure: Option<String>,
}

impl Answer {
    pub(crate) fn new(text: String, json: &impl serde::Serialize) -> Result<Self> {
        Ok(Self {
            text,
            json: serde_json::to_value(json).map_err(|error| Error::Failed(error.to_string()))?,
            failure: None,
        })
    }

    pub(crate) fn of_run(summary: &Summary, folder: &Path) -> Result<Self> {
        Self::new(format!("{summary}\n{}", whereabouts(folder)), summary)
    }

    pub(crate) fn of_share(execution: &Execution) -> Result<Self> {
        let text = match execution.shard {
            Some(shard) => format!(
                "Shard {shard} is done. When all are, the same command without --shard completes {}.",
                execution.out.display()
            ),
            None => "This process is done; process 0 completes the run.".into(),
        };
        Self::new(text, &serde_json::json!({ "share_done": true }))
    }
}

fn whereabouts(folder: &Path) -> String {
    match folder.join(layout::REPORT) {
        report if report.exists() => format!("Tables are in {}; open {}", folder.display(), report.display()),
        _ => format!("Tables are in {}", folder.display()),
    }
}

/// Where a command that is no survey writes.
pub(crate) struct Destination {
    pub(crate) path: PathBuf,
    pub(crate) overwrite: bool,
}

impl Destination {
    fn open(&self, command: &str, facts: Facts, system: &System) -> Result<Folder> {
        system.files.iter().try_for_each(|file| lifesurvey_storage::refuse_overlap(file, &[], &self.path))?;
        Folder::for_study(&self.path, &Claim::of_study(command, facts, self.overwrite), None)
    }
}

impl Folder {
    /// Writes a study's tables and its page, and marks it complete.
    fn publish(&self, tables: Vec<(&str, Table)>, page: Page) -> Result<()> {
        let tables =
            tables.into_iter().map(|(name, table)| Ok((format!("{name}.parquet"), Output::Table(table.finish()?))));
        self.write_all(&tables.chain(page.finish().into_iter().map(Ok)).collect::<Result<Vec<_>>>()?)?;
        self.complete_study()
    }
}

/// A path that a file gives relative to itself.
pub(crate) fn beside(file: &Path, path: &str) -> PathBuf {
    file.parent().unwrap_or(Path::new("")).join(path)
}

/// A table for both the page and the terminal.
struct Listing {
    header: Vec<String>,
    rows: Vec<Vec<String>>,
}

impl Listing {
    fn new(header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> Self {
        Self { header: header.iter().map(|name| name.to_string()).collect(), rows: rows.into_iter().collect() }
    }

    fn add_to(&self, page: &mut Page, id: &str) {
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

/// `count` values from `low` to `high` in equal steps.
fn evenly(low: f64, high: f64, count: u32) -> Vec<f64> {
    (0..count).map(|index| low + (high - low) * f64::from(index) / f64::from(count - 1)).collect()
}

/// The same in equal ratios.
fn geometrically(low: f64, high: f64, count: u32) -> Vec<f64> {
    evenly(libm::log(low), libm::log(high), count).into_iter().map(libm::exp).collect()
}
