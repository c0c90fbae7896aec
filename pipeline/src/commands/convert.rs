//! `population` and `import`: a population as one Parquet file with our columns.

use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use arrow_array::RecordBatch;
use lifesurvey_catalogs::{Checks, KnownPlanets, PopulationFile, UNIVERSE_COUNT_KEY};
use lifesurvey_catalogs::{Rows, rate_factor};
use lifesurvey_schemas::Table;
use lifesurvey_schemas::columns::RATE_FACTOR;
use lifesurvey_schemas::settings::Usage;
use lifesurvey_schemas::{Error, Result, Settings};
use lifesurvey_storage::{TableWriter, layout, refuse_overlap, write_table};

use crate::survey::population::{DEFAULT_UNIVERSES, Planets, Population, log_readings};
use crate::survey::{Progress, Watcher};

pub(super) fn refuse_folder(out: &Path) -> Result<()> {
    if out.is_dir() {
        return Err(Error::in_file(out, "is a folder; expected the name of a Parquet file for --out"));
    }
    Ok(())
}

/// Refuses an `out` that holds anything but a population which [`population`] or [`import`] wrote. They replace any file.
pub fn refuse_to_replace(out: &Path) -> Result<()> {
    if out.metadata().is_ok_and(|file| file.is_file() && file.len() > 0) && !PopulationFile::is_our_own(out) {
        return Err(Error::in_file(
            out,
            "exists, and is no population that lifesurvey wrote; expected a new name, or --overwrite",
        ));
    }
    Ok(())
}

/// Streams batches into a file, which appears only if all are good. Returns the number of rows.
fn write(
    out: &Path,
    universe_count: Option<usize>,
    batches: impl Iterator<Item = Result<RecordBatch>>,
) -> Result<usize> {
    let mut writer = None::<TableWriter>;
    let mut rows = 0;
    for batch in batches {
        let mut batch = batch?;
        batch
            .schema_metadata_mut()
            .extend(universe_count.map(|count| (UNIVERSE_COUNT_KEY.to_owned(), count.to_string())));
        rows += batch.num_rows();
        match &mut writer {
            Some(writer) => writer.write(&batch)?,
            None if rows > 0 => writer = Some(TableWriter::create(out, &batch)?),
            None => {}
        }
    }
    writer.map(TableWriter::finish).transpose().map(|_| rows)
}

/// A population that has been written to a file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Written {
    /// Its rows.
    pub planets: usize,
    /// Its universes, the empty ones too.
    pub universes: usize,
    /// The table of the catalogue's stars that were left out, if any were.
    pub skipped_stars: Option<PathBuf>,
}

/// Generates a population around a catalogue's stars, or the built-in ones, and writes it as Parquet.
/// `watcher` may break it off, and there is then no file.
pub fn population(
    stars: Option<&Path>,
    universes: u32,
    settings: &Settings,
    out: &Path,
    watcher: &mut Watcher,
) -> Result<Written> {
    let planets = stars.map_or(Planets::AroundSyntheticStars, |path| Planets::AroundStars(path.to_owned()));
    write_drawn(&Population::open(&planets, Some(universes), settings)?, universes, settings, out, watcher)
}

/// Adds to each planet the factor that `population.rate_error` has drawn for its universe, if that is set.
fn with_rate_factors(planets: RecordBatch, settings: &Settings) -> Result<RecordBatch> {
    if settings.population.rate_error == 0.0 {
        return Ok(planets);
    }
    let rows = Rows::new(&planets)?;
    let factors = (0..rows.count()).map(|row| rate_factor(settings, rows.universe(row)));
    Table::default().with_all(&planets).numbers(RATE_FACTOR, factors).finish()
}

/// Writes so many universes of a population that is drawn, and beside them the rows that were left out.
fn write_drawn(
    population: &Population,
    universes: u32,
    settings: &Settings,
    out: &Path,
    watcher: &mut Watcher,
) -> Result<Written> {
    let skipped_path = out.with_extension(layout::SKIPPED_STARS);
    population.refuse_overlap(out)?;
    population.refuse_overlap(&skipped_path)?;
    refuse_folder(out)?;
    crate::warnings::of_settings(settings, Usage::Population);
    population.log_readings();
    let batches = population.chunks(0, 1).map(|chunk| {
        Progress::default().tell(watcher)?;
        with_rate_factors(chunk?.batch, settings)
    });
    let planets = write(out, Some(universes as usize), batches)?;
    if planets == 0 {
        return Err(Error::Input(
            "not one planet was drawn; expected more stars, more universes or higher rates".into(),
        ));
    }
    if let Some(skipped) = population.skipped_planets_table() {
        write_table(&out.with_extension(layout::SKIPPED_PLANETS), &skipped.finish()?)?;
    }
    let skipped = population.skipped_table()?.map(|table| write_table(&skipped_path, &table)).transpose()?;
    Ok(Written { planets, universes: universes as usize, skipped_stars: skipped.map(|_| skipped_path) })
}

/// Checks any supported population, and writes it as Parquet with our columns. A table of known planets gives
/// 100 universes.
pub fn import(path: &Path, settings: &Settings, out: &Path) -> Result<Written> {
    if KnownPlanets::is_such_a_table(path, &settings.input) {
        let population = Population::known(path, None, settings)?;
        return write_drawn(&population, DEFAULT_UNIVERSES, settings, out, &mut |_| ControlFlow::Continue(()));
    }
    let file = PopulationFile::open(path, settings)?;
    refuse_overlap(path, file.files(), out)?;
    refuse_folder(out)?;
    log_readings(&path.display().to_string(), &file.readings());
    crate::warnings::of_settings(settings, Usage::Population);
    let mut checks = Checks::streaming(path);
    let mut universes = BTreeSet::new();
    let batches = (0..file.pieces()).flat_map(|piece| file.read(piece)).map(|chunk| {
        let chunk = chunk?;
        checks.stars(&chunk)?;
        checks.systems(&chunk)?;
        universes.extend(chunk.universes);
        Ok(chunk.batch)
    });
    let planets = write(out, file.universe_count(), batches)?;
    if planets == 0 {
        return Err(file.empty());
    }
    let count = file.universe_count().unwrap_or(universes.len());
    file.warn_of_empty_universes(count, universes.len(), planets as u64);
    Ok(Written { planets, universes: count, skipped_stars: None })
}
