//! `library`: a library of spectra as one Parquet file.

use std::path::{Path, PathBuf};

use lifesurvey_catalogs::{collect_spectra, is_own_library, library_table};
use lifesurvey_schemas::settings::Usage;
use lifesurvey_schemas::{Error, Planet, Range, Result, Settings, limits};
use lifesurvey_spectra::Library;
use lifesurvey_storage::{refuse_overlap, write_table};

use super::convert::refuse_folder;

/// The largest generated library, which takes about 1 GiB while it is written.
const MOST_ROWS: usize = 100_000;

/// Where a new library's spectra come from: either a `count`, or `files`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LibrarySource {
    /// The number of planets to generate.
    pub count: Option<usize>,
    /// Files that each hold the spectrum of one planet.
    pub files: Vec<PathBuf>,
    /// The kind of all those planets, in place of the names of their files.
    pub kind: Option<String>,
    /// The radius of the planet whose flux at the telescope a file holds. Unset: 1.
    pub radius_earth: Option<f64>,
    /// Its distance. Unset: 10.
    pub distance_pc: Option<f64>,
}

impl LibrarySource {
    fn library(&self, settings: &Settings) -> Result<Library> {
        let describes_files = self.kind.is_some() || self.radius_earth.or(self.distance_pc).is_some();
        match self.count {
            Some(count) if !(1..=MOST_ROWS).contains(&count) => Err(Error::Input(format!("count is {count}; expected 1 to {MOST_ROWS}"))),
            Some(count) if self.files.is_empty() && !describes_files => Ok(Library::generate(settings.compute.cpu()?, settings.seed, count)),
            None if !self.files.is_empty() => {
                let radius_earth = within("radius_earth", self.radius_earth.unwrap_or(1.0), Range(1e-3, limits::PLANET_RADIUS.1))?;
                let distance_pc = within("distance_pc", self.distance_pc.unwrap_or(10.0), limits::DISTANCE)?;
                collect_spectra(&self.files, self.kind.as_deref(), Planet::solid_angle(radius_earth, distance_pc), &settings.input)
            }
            _ => Err(Error::Input("expected either a count of planets to generate, or files of spectra with their kind, radius and distance".into())),
        }
    }
}

fn within(name: &str, value: f64, range: Range) -> Result<f64> {
    if range.holds(value) {
        Ok(value)
    } else {
        Err(Error::Input(format!("{name} is {value}; expected a number {range}")))
    }
}

/// Generates or collects a library of spectra, and writes it as Parquet. Returns the number of its planets.
///
/// Without `overwrite`, it replaces only a library that it has written.
pub fn library(source: &LibrarySource, settings: &Settings, out: &Path, overwrite: bool) -> Result<usize> {
    refuse_folder(out)?;
    source.files.iter().try_for_each(|file| refuse_overlap(file, &[], out))?;
    if !overwrite && out.metadata().is_ok_and(|file| file.len() > 0) && !is_own_library(out) {
        return Err(Error::in_file(
            out,
            "exists, and is no library that lifesurvey wrote; expected a new name, or --overwrite",
        ));
    }
    crate::warnings::of_settings(settings, Usage::Library);
    let library = source.library(settings)?;
    write_table(out, &library_table(&library)?)?;
    Ok(library.rows.len())
}
