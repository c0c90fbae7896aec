//! The arguments of a call from Python, and the library's function that they are for.

use std::path::PathBuf;

use lifesurvey::{
    Circumstances, Destination, Ending, Error, Execution, LibrarySource, Mode, Planets, Preset, Result, Settings,
    Survey, Sweep, System, SystemFile, Watcher,
};
use serde::Deserialize;
use serde_json::Value;

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Request {
    population: Option<PathBuf>,
    stars: Option<PathBuf>,
    universes: Option<u32>,
    seed: Option<u64>,
    preset: Option<String>,
    config: Option<PathBuf>,
    settings: toml::Table,
    out: PathBuf,
    overwrite: bool,
    workers: Option<usize>,
    /// Each reads `KEY=A,B,C`.
    vary: Vec<String>,
    predict_only: bool,
    mission: bool,
    system_file: Option<PathBuf>,
    system: Option<SystemFile>,
    repeats: Option<u32>,
    best_baseline_for: Option<usize>,
    /// The folder of a run.
    run: Option<PathBuf>,
    /// That of the skies which are inferred with its response.
    observed: Option<PathBuf>,
    universe: Option<i64>,
    star: Option<i64>,
    planet_row: Option<i64>,
    /// The number of a mission's visit.
    visit_number: Option<usize>,
    /// A file of counts, and what is given of its visit.
    counts: PathBuf,
    visit: Circumstances,
    /// What a new library is made from.
    count: Option<usize>,
    spectra: Vec<PathBuf>,
    kind: Option<String>,
    radius_earth: Option<f64>,
    distance_pc: Option<f64>,
    /// What an exposure must reach.
    snr: Option<f64>,
    wavelength_um: Option<f64>,
}

impl Request {
    fn preset(&self) -> Result<Preset> {
        self.preset.as_deref().map_or(Ok(Preset::default()), str::parse)
    }

    fn apply(&self, settings: &mut Settings) -> Result<()> {
        self.config.iter().try_for_each(|path| lifesurvey::configure(settings, path))?;
        settings.apply(&self.settings)?;
        self.seed.iter().try_for_each(|seed| settings.assign(&format!("seed={seed}")))
    }

    pub(crate) fn settings(&self, base: Settings, is_generated: bool) -> Result<Settings> {
        self.preset()?.settings(base, is_generated, |settings| self.apply(settings))
    }

    pub(crate) fn execution(&self) -> Result<Execution> {
        let mut execution = Execution::new(&self.out);
        execution.overwrite = self.overwrite;
        match self.workers {
            Some(workers @ 1..=1024) => execution.workers = workers,
            Some(workers) => return Err(Error::Input(format!("workers is {workers}; expected 1 to 1024"))),
            None => {}
        }
        Ok(execution)
    }

    pub(crate) fn system(&self) -> Result<(System, Settings)> {
        let is_described = self.system.is_some() || self.system_file.is_some();
        let (mut system, settings) = match (&self.run, self.universe, self.star) {
            (Some(run), Some(universe), Some(star)) if !is_described => {
                let (system, settings) =
                    lifesurvey::replay_visit(run, universe, star, self.planet_row, self.visit_number.unwrap_or(0))?;
                (system, self.settings(settings, false)?)
            }
            (None, None, None) if self.planet_row.is_none() && self.visit_number.is_none() => {
                let read = self.system_file.as_deref().map(SystemFile::read).transpose()?.unwrap_or_default();
                self.system.as_ref().unwrap_or(&read).with_settings(self.preset()?, |settings| self.apply(settings))?
            }
            _ => return Err(Error::Input("expected either a system, or all of from_run, universe and star".into())),
        };
        self.best_baseline_for.map(|planet| system.set_best_baseline_for(planet)).transpose()?;
        Ok((system, settings))
    }

    fn survey(&self) -> Result<(Planets, Settings)> {
        let planets = match (self.population.clone(), self.stars.clone()) {
            (Some(_), Some(_)) => {
                return Err(Error::Input("population and stars cannot be combined; expected only one of them".into()));
            }
            (Some(path), None) => Planets::FromFile(path),
            (None, stars) => stars.map_or(Planets::AroundSyntheticStars, Planets::AroundStars),
        };
        let base = if self.mission { Settings::default().for_mission() } else { Settings::default() };
        let (preset, is_generated) = (self.preset()?, self.population.is_none());
        Ok((planets, Sweep::base_settings(preset, base, is_generated, &self.vary, |settings| self.apply(settings))?))
    }

    /// The command's text and values.
    pub(crate) fn run(&self, command: &str, watcher: &mut Watcher) -> Result<(String, Value)> {
        let mut destination = Destination::new(&self.out);
        destination.overwrite = self.overwrite;
        let mode = if command == "predict" || self.predict_only { Mode::Predict } else { Mode::Run };
        let study = match command {
            "run" | "predict" => {
                let (planets, settings) = self.survey()?;
                let mut execution = self.execution()?;
                execution.report = mode == Mode::Run;
                return Ok(
                    match Survey::new(&planets, self.universes, settings, mode)?.run_with(&execution, watcher)? {
                        Ending::Complete(summary) => (summary.to_string(), summary.warning().into()),
                        Ending::ShareDone => Default::default(),
                    },
                );
            }
            "population" => {
                if !self.overwrite {
                    lifesurvey::refuse_to_replace(&self.out)?;
                }
                lifesurvey::population(
                    self.stars.as_deref(),
                    self.universes.unwrap_or(1),
                    &self.survey()?.1,
                    &self.out,
                    watcher,
                )?;
                return Ok(Default::default());
            }
            "library" => {
                let mut source = LibrarySource::default();
                (source.count, source.files, source.kind) = (self.count, self.spectra.clone(), self.kind.clone());
                (source.radius_earth, source.distance_pc) = (self.radius_earth, self.distance_pc);
                lifesurvey::library(&source, &self.settings(Settings::default(), false)?, &self.out, self.overwrite)?;
                return Ok(Default::default());
            }
            "sweep" => {
                let (planets, settings) = self.survey()?;
                Sweep::new(&planets, self.universes, &settings, mode, &self.vary)?
                    .run_with(&self.execution()?, watcher)?
            }
            "follow_up" => {
                let own = |stored: &mut Settings| self.settings(stored.clone(), false).map(|changed| *stored = changed);
                self.run.as_ref().map(|run| lifesurvey::follow_up(run, &own, &destination, watcher)).transpose()?
            }
            "infer" => {
                let infer = |run: &PathBuf| lifesurvey::infer(run, self.observed.as_deref(), &destination, watcher);
                self.run.as_ref().map(infer).transpose()?
            }
            "observe" => {
                let (system, settings) = self.system()?;
                let (repeats, workers) = (self.repeats.unwrap_or(1), self.execution()?.workers);
                Some(lifesurvey::observe_on(&system, &settings, repeats, workers, Some(&destination), watcher)?)
            }
            "exposure" => {
                let mut goal = lifesurvey::ExposureGoal::default();
                (goal.snr, goal.wavelength_um) = (self.snr, self.wavelength_um);
                let planets =
                    self.population.as_ref().ok_or_else(|| Error::Input("planets is None; expected a table".into()))?;
                let settings = self.settings(Settings::default(), false)?;
                Some(lifesurvey::exposure(planets, goal, &settings, Some(&destination), watcher)?)
            }
            "extract" => Some(lifesurvey::extract(
                &self.counts,
                self.visit,
                &|stored| self.settings(stored, false),
                Some(&destination),
            )?),
            "budget" => {
                let (system, settings) = self.system()?;
                Some(lifesurvey::budget(&system, &settings, Some(&destination))?)
            }
            _ => None,
        };
        study.map(|study| (study.text, study.values)).ok_or_else(|| Error::Failed(format!("{command} has no result")))
    }
}
