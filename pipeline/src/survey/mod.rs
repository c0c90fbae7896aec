//! The survey: what is to be run, checked and ready to use.

mod block;
mod dataflow;
mod finish;
mod launch;
mod planning;
mod progress;
mod queues;
mod receipts;
mod staging;
pub(crate) mod system;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(crate) use block::with_detections;
pub use finish::report;
pub(crate) use finish::report_on;
pub(crate) use launch::skipped_table;
use lifesurvey_analyse::Summary;
use lifesurvey_catalogs::{Generator, PopulationFile, StarCatalog};
use lifesurvey_cluster::{Shard, Topology};
use lifesurvey_schemas::settings::{Population as PopulationSettings, Settings};
use lifesurvey_schemas::{AtPath, Error, Result, limits};
use lifesurvey_storage::{Identity, InputFile, Mode, sha256};

/// The universes of a generated population when no number is given.
const DEFAULT_UNIVERSES: u32 = 100;

/// Where the planets come from.
#[derive(Clone, Debug)]
pub enum Planets {
    /// Generated around the built-in synthetic stars.
    AroundSyntheticStars,
    /// Generated around the stars of a catalogue.
    AroundStars(PathBuf),
    /// Read from a population file or folder.
    FromFile(PathBuf),
}

pub(crate) enum Population {
    Generated {
        generator: Generator,
        universes: u32,
    },
    /// `last_universe` ends the universes that take part.
    File {
        file: Box<PopulationFile>,
        last_universe: i64,
    },
}

/// A survey whose settings have been checked and whose input has been opened.
#[derive(Clone)]
pub struct Survey {
    pub(crate) identity: Identity,
    pub(crate) source: String,
    pub(crate) population: Arc<Population>,
}

/// How and where a survey is run. None of it changes a result.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Execution {
    /// The run folder.
    pub out: PathBuf,
    /// Worker threads of this process.
    pub workers: usize,
    /// Whether a different run in the folder is replaced.
    pub overwrite: bool,
    /// The share of the blocks to do, in a job array.
    pub shard: Option<Shard>,
    /// The processes that run it together.
    pub topology: Option<Topology>,
    /// Whether a complete run gets its report, or only its yields.
    pub report: bool,
    /// The folder that keeps the secret, if not the run's own.
    pub(crate) secret_folder: Option<PathBuf>,
}

/// The CPUs that this process may use.
pub(crate) fn available_cpus() -> usize {
    let available = std::thread::available_parallelism().map_or(1, usize::from);
    lifesurvey_cluster::slurm_cpus_per_task().map_or(available, |granted| granted.min(available))
}

impl Execution {
    /// One process with all the CPUs that it may use.
    pub fn new(out: impl Into<PathBuf>) -> Self {
        Self {
            out: out.into(),
            workers: available_cpus(),
            overwrite: false,
            shard: None,
            topology: None,
            report: true,
            secret_folder: None,
        }
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.overwrite && self.shard.is_some() {
            return Err(Error::Input("--overwrite cannot go with --shard, since shards would remove each other's work; empty the folder first".into()));
        }
        Ok(())
    }

    /// Whether this is the process that owns the folder.
    pub(crate) fn leads(&self) -> bool {
        self.topology.as_ref().is_none_or(|topology| topology.rank() == 0)
    }
}

/// How a survey ended for this process.
#[derive(Debug)]
pub enum Ending {
    /// The folder is complete.
    Complete(Box<Summary>),
    /// This shard or process has done its share.
    ShareDone,
}

pub(crate) fn input_file(path: &Path, files: &[PathBuf]) -> Result<InputFile> {
    Ok(InputFile { path: path.display().to_string(), sha256: sha256(files).in_input(path)? })
}

/// Reads a catalogue, or makes the built-in one, and says which stars were left out.
pub(crate) fn generator(stars: Option<&Path>, settings: &Settings) -> Result<Generator> {
    const SHOWN: usize = 3;
    let Some(path) = stars else { return Generator::new(StarCatalog::synthetic(), settings) };
    let catalog = StarCatalog::read(path, &settings.input)?;
    if !catalog.skipped.is_empty() {
        let (count, total) = (catalog.skipped.len(), catalog.skipped.len() + catalog.hosts().len());
        let examples: Vec<_> = catalog.skipped.iter().take(SHOWN).map(|star| format!("\n  {}", star.reason)).collect();
        tracing::warn!(
            "{}: {count} of {total} stars cannot be used and are left out, first of all:{}",
            path.display(),
            examples.concat()
        );
    }
    Generator::new(catalog, settings)
}

impl Survey {
    /// Checks the settings and opens the input. With a file, `universes` takes its lowest-numbered ones.
    pub fn new(planets: &Planets, universes: Option<u32>, settings: Settings, mode: Mode) -> Result<Self> {
        settings.check()?;
        if let Some(count) = universes.filter(|count| !(1..=limits::UNIVERSES).contains(count)) {
            return Err(Error::Input(format!("--universes is {count}; expected 1 to {}", limits::UNIVERSES)));
        }
        let mut inputs = BTreeMap::new();
        let (population, source, universes_requested) = match planets {
            Planets::FromFile(path) => {
                let mut unused = PopulationSettings::default();
                unused.zodi_level = settings.population.zodi_level;
                if settings.population != unused {
                    return Err(Error::Input("the settings in [population] shape a generated population; with --population only zodi_level applies, to systems without planets".into()));
                }
                let file = Box::new(PopulationFile::open(path, &settings)?);
                inputs.insert("population".into(), population_hash(&file)?);
                let last_universe = universes.map_or(Ok(i64::MAX), |count| nth_universe(&file, count))?;
                (Population::File { file, last_universe }, format!("the population {}", path.display()), universes)
            }
            Planets::AroundStars(_) | Planets::AroundSyntheticStars => {
                let stars = if let Planets::AroundStars(path) = planets { Some(path.as_path()) } else { None };
                let (generator, universes) = (generator(stars, &settings)?, universes.unwrap_or(DEFAULT_UNIVERSES));
                let mut model = settings.population.model.word().to_owned();
                if let Some(table) = &settings.population.occurrence_table {
                    inputs.insert("occurrence_table".into(), input_file(table.as_ref(), &[table.into()])?);
                    model.clone_from(table);
                }
                inputs.extend(
                    stars
                        .map(|path| input_file(path, &generator.catalog().files))
                        .transpose()?
                        .map(|file| ("stars".into(), file)),
                );
                let stars = stars
                    .map_or("the built-in synthetic stars".into(), |path| format!("the stars of {}", path.display()));
                (
                    Population::Generated { generator, universes },
                    format!("{model} planets around {stars}"),
                    Some(universes),
                )
            }
        };
        let identity =
            Identity { program_version: env!("CARGO_PKG_VERSION").into(), mode, inputs, universes_requested, settings };
        Ok(Self { identity, source, population: Arc::new(population) })
    }

    /// Runs the survey, or what is left of it in the folder.
    pub fn run(&self, execution: &Execution) -> Result<Ending> {
        launch::run(self, execution)
    }

    pub(crate) fn settings(&self) -> &Settings {
        &self.identity.settings
    }

    /// The number of the block that holds a universe.
    pub(crate) fn block_of(&self, universe: i64) -> i64 {
        universe.div_euclid(self.settings().output.block_universes as i64)
    }
}

/// In a folder the names of the partitions are data too, so they are hashed with the content.
fn population_hash(file: &PopulationFile) -> Result<InputFile> {
    use sha2::Digest;
    let mut input = input_file(file.path(), file.files())?;
    if file.path().is_dir() {
        let names = file.files().iter().filter_map(|path| path.strip_prefix(file.path()).ok());
        let hash = names.fold(sha2::Sha256::new_with_prefix(&input.sha256), |hash, name| {
            hash.chain_update(name.as_os_str().as_encoded_bytes())
        });
        input.sha256 = hex::encode(hash.finalize());
    }
    Ok(input)
}

/// The number of a file's `count`-th universe.
fn nth_universe(file: &PopulationFile, count: u32) -> Result<i64> {
    let mut numbers: BTreeSet<i64> = (0..file.universe_count().unwrap_or(0) as i64).collect();
    if numbers.is_empty() {
        for chunk in (0..file.pieces()).flat_map(|piece| file.read(piece)) {
            numbers.extend(chunk?.universes);
        }
    }
    let too_few =
        || Error::in_file(file.path(), format!("has {} universes, but --universes is {count}", numbers.len()));
    numbers.iter().nth(count as usize - 1).copied().ok_or_else(too_few)
}
