//! The planets of a survey: generated, or read from a file.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use arrow_array::RecordBatch;
use lifesurvey_catalogs::{Checks, Chunk, Generator, KnownPlanets, PopulationFile, SkippedPlanet, StarCatalog};
use lifesurvey_schemas::columns::{PLANET_NAME, STAR, STAR_NAME};
use lifesurvey_schemas::settings::PlanetModel;
use lifesurvey_schemas::{AtPath, Column, Error, Readings, Result, Settings, Table, limits};
use lifesurvey_storage::{InputFile, refuse_overlap, sha256};
use sha2::{Digest, Sha256};

/// The universes of a generated population when no number is given.
pub(crate) const DEFAULT_UNIVERSES: u32 = 100;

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

pub(crate) enum Origin {
    Generated {
        generator: Box<Generator>,
        universes: u32,
    },
    /// `last_universe` ends the universes that take part.
    File {
        file: Box<PopulationFile>,
        last_universe: i64,
    },
}

/// A file or folder that a survey reads.
pub(crate) struct Input {
    pub(crate) role: &'static str,
    pub(crate) path: PathBuf,
    pub(crate) files: Vec<PathBuf>,
    pub(crate) readings: Readings,
}

impl Input {
    /// In a population's folder the names of the partitions are data too, so they are hashed with the content.
    pub(crate) fn hashed(&self) -> Result<InputFile> {
        let mut sha256 = sha256(&self.files).in_input(&self.path)?;
        if self.role == "population" && self.path.is_dir() {
            let names = self.files.iter().filter_map(|path| path.strip_prefix(&self.path).ok());
            let start = Sha256::new_with_prefix(&sha256);
            sha256 = hex::encode(
                names.fold(start, |hash, name| hash.chain_update(name.as_os_str().as_encoded_bytes())).finalize(),
            );
        }
        Ok(InputFile { path: self.path.display().to_string(), sha256 })
    }
}

pub(crate) struct Population {
    pub(crate) origin: Origin,
    pub(crate) inputs: Vec<Input>,
    /// Where the planets come from, in words.
    pub(crate) description: String,
    /// The rows of a table of known planets that cannot be used.
    pub(crate) skipped_planets: Vec<SkippedPlanet>,
}

impl Population {
    /// With a file, `universes` takes its lowest-numbered ones.
    pub(crate) fn open(planets: &Planets, universes: Option<u32>, settings: &Settings) -> Result<Self> {
        if let Some(count) = universes.filter(|count| !(1..=limits::UNIVERSES).contains(count)) {
            return Err(Error::Input(format!("--universes is {count}; expected 1 to {}", limits::UNIVERSES)));
        }
        match planets {
            Planets::FromFile(path) => Self::read(path, universes, settings),
            Planets::AroundStars(path) => Self::generated(Some(path), universes, settings),
            Planets::AroundSyntheticStars => Self::generated(None, universes, settings),
        }
    }

    fn read(path: &Path, universes: Option<u32>, settings: &Settings) -> Result<Self> {
        let is_known = KnownPlanets::is_such_a_table(path, &settings.input);
        let mut unused = Settings::default().population;
        unused.zodi_level = settings.population.zodi_level;
        if settings.needs_orbits() || is_known {
            unused.eccentricity = settings.population.eccentricity;
        }
        if settings.population != unused || settings.planet_model() != PlanetModel::Baseline {
            return Err(Error::Input("the settings in [population] shape a generated population; with --population only zodi_level applies, to systems that have none, and eccentricity, to moving planets that have none".into()));
        }
        if is_known {
            return Self::known(path, universes, settings);
        }
        if settings.survey.samples.is_some() {
            return Err(Error::Input(
                "survey.samples plans on further universes, which cannot go with --population; expected --stars".into(),
            ));
        }
        if settings.survey.planning_universes.is_some() {
            return Err(Error::Input("survey.planning_universes draws further universes, which cannot go with --population; make a schedule with `predict` from other universes, and give it as survey.schedule".into()));
        }
        let file = Box::new(PopulationFile::open(path, settings)?);
        let last_universe = universes.map_or(Ok(i64::MAX), |count| nth_universe(&file, count))?;
        let input = Input {
            role: "population",
            path: path.to_owned(),
            files: file.files().to_vec(),
            readings: file.readings(),
        };
        let spectra =
            Input { role: "spectra", path: path.to_owned(), files: file.spectrum_files(), readings: Readings::new() };
        let inputs = [input, spectra].into_iter().filter(|input| !input.files.is_empty()).collect();
        let description = format!("the population {}", path.display());
        Ok(Self { origin: Origin::File { file, last_universe }, inputs, description, skipped_planets: Vec::new() })
    }

    /// Takes any table of planets as one of known planets.
    pub(crate) fn known(path: &Path, universes: Option<u32>, settings: &Settings) -> Result<Self> {
        let mut known = KnownPlanets::read(path, settings)?;
        let skipped_planets = std::mem::take(&mut known.skipped);
        let generator = Box::new(Generator::of_known(known, settings)?);
        let (files, readings) = (generator.catalog().files.clone(), generator.catalog().readings().clone());
        Ok(Self {
            origin: Origin::Generated { generator, universes: universes.unwrap_or(DEFAULT_UNIVERSES) },
            inputs: vec![Input { role: "population", path: path.to_owned(), files, readings }],
            description: format!("the known planets of {}", path.display()),
            skipped_planets,
        })
    }

    fn generated(stars: Option<&Path>, universes: Option<u32>, settings: &Settings) -> Result<Self> {
        let catalog =
            stars.map_or_else(|| Ok(StarCatalog::synthetic()), |path| StarCatalog::read(path, &settings.input))?;
        let generator = Box::new(Generator::new(catalog, settings)?);
        let catalog = generator.catalog();
        let table = settings.population.occurrence_table.as_deref();
        let inputs = [
            stars.map(|path| Input {
                role: "stars",
                path: path.into(),
                files: catalog.files.clone(),
                readings: catalog.readings().clone(),
            }),
            table.map(|path| Input {
                role: "occurrence_table",
                path: path.into(),
                files: vec![path.into()],
                readings: generator.occurrence_readings(),
            }),
        ];
        let model = table.unwrap_or(settings.planet_model().word());
        let of_dwarfs = settings
            .population
            .m_dwarf_model
            .map_or(String::new(), |model| format!(" ({} for M dwarfs)", model.word()));
        let stars =
            stars.map_or("the built-in synthetic stars".into(), |path| format!("the stars of {}", path.display()));
        Ok(Self {
            origin: Origin::Generated { generator, universes: universes.unwrap_or(DEFAULT_UNIVERSES) },
            inputs: inputs.into_iter().flatten().collect(),
            description: format!("{model} planets{of_dwarfs} around {stars}"),
            skipped_planets: Vec::new(),
        })
    }

    /// What messages about its rows name.
    pub(crate) fn path(&self) -> &Path {
        match &self.origin {
            Origin::File { file, .. } => file.path(),
            Origin::Generated { .. } => Path::new("the generated population"),
        }
    }

    /// The rows of the `reader`-th of `readers`. Generated rows are not numbered.
    pub(crate) fn chunks(&self, reader: usize, readers: usize) -> Box<dyn Iterator<Item = Result<Chunk>> + '_> {
        match &self.origin {
            Origin::File { file, .. } => {
                Box::new((reader..file.pieces()).step_by(readers).flat_map(|piece| file.read(piece)))
            }
            Origin::Generated { generator, universes } => {
                Box::new((reader as i64..i64::from(*universes)).step_by(readers).map(|universe| {
                    let batch = generator.universes(universe..universe + 1)?;
                    Ok(Chunk { rows: vec![0; batch.num_rows()], batch, universes: vec![universe] })
                }))
            }
        }
    }

    /// Reads a file through, for its faults alone.
    pub(crate) fn check(&self) -> Result<()> {
        let Origin::File { file, .. } = &self.origin else { return Ok(()) };
        let mut checks = Checks::streaming(file.path());
        let mut has_rows = false;
        for chunk in self.chunks(0, 1) {
            let chunk = chunk?;
            checks.stars(&chunk)?;
            checks.systems(&chunk)?;
            has_rows |= !chunk.rows.is_empty();
        }
        if has_rows { Ok(()) } else { Err(file.empty()) }
    }

    pub(crate) fn refuse_overlap(&self, out: &Path) -> Result<()> {
        for input in &self.inputs {
            match input.role {
                // These lie anywhere, and not in their population's folder.
                "spectra" => input.files.iter().try_for_each(|file| refuse_overlap(file, &[], out))?,
                _ => refuse_overlap(&input.path, &input.files, out)?,
            }
        }
        Ok(())
    }

    pub(crate) fn readings(&self) -> BTreeMap<String, Readings> {
        self.inputs.iter().map(|input| (input.role.to_owned(), input.readings.clone())).collect()
    }

    pub(crate) fn log_readings(&self) {
        self.inputs
            .iter()
            .filter(|input| !input.readings.is_empty())
            .for_each(|input| log_readings(&input.path.display().to_string(), &input.readings));
    }

    /// The known planets that were left out, if there are any.
    pub(crate) fn skipped_planets_table(&self) -> Option<Table> {
        let skipped = || self.skipped_planets.iter();
        let table = Table::default()
            .integers(
                Column::new("input_row", "", "Index of its row in the input, from 0"),
                skipped().map(|planet| planet.row),
            )
            .texts(PLANET_NAME, skipped().map(|planet| planet.name.as_deref()))
            .texts(
                Column::new("reason", "", "Why the planet cannot be used"),
                skipped().map(|planet| planet.reason.as_str()),
            );
        (!self.skipped_planets.is_empty()).then_some(table)
    }

    /// The catalogue's rows that were left out, if there are any.
    pub(crate) fn skipped_table(&self) -> Result<Option<RecordBatch>> {
        let Origin::Generated { generator, .. } = &self.origin else { return Ok(None) };
        let skipped = &generator.catalog().skipped;
        let table = Table::default()
            .integers(STAR, skipped.iter().map(|star| star.number))
            .texts(STAR_NAME, skipped.iter().map(|star| star.name.as_deref()))
            .texts(
                Column::new("reason", "", "Why the star cannot be used"),
                skipped.iter().map(|star| star.reason.as_str()),
            );
        (!skipped.is_empty()).then(|| table.finish()).transpose()
    }
}

pub(crate) fn log_readings(name: &str, readings: &Readings) {
    let lines: String = readings.iter().map(|(quantity, reading)| format!("\n  {quantity} from {reading}")).collect();
    tracing::info!("reading {name}:{lines}");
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
