//! The studies, with the folders that they are written to.

use std::path::{Path, PathBuf};

use lifesurvey_observe::System;
use lifesurvey_schemas::settings::Usage;
use lifesurvey_schemas::{Error, Result, Settings};
use lifesurvey_storage::{Mode, refuse_overlap};
use lifesurvey_studies::{ExposureGoal, Study};

use crate::facts::Facts;
use crate::folder::{Claim, Folder};
use crate::survey::population::{Origin, Population};
use crate::survey::storing::model_files;
use crate::survey::{Planets, Progress, Survey, Watcher};

/// With our population, this many universes hold about as many planets as the paper's 100.
const SAMPLED_UNIVERSES: u32 = 200;

/// The folder that a study is written to.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Destination {
    /// Its path.
    pub path: PathBuf,
    /// Whether a different study in it is replaced.
    pub overwrite: bool,
}

impl Destination {
    /// A folder that is new, or holds the same study.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), overwrite: false }
    }
}

/// What tells one study from another, and the files that it must not replace.
pub(super) struct Subject<'a> {
    pub(super) command: &'a str,
    pub(super) facts: Facts,
    pub(super) inputs: &'a [PathBuf],
}

impl Subject<'_> {
    /// Claims the folder before the work, so that a refusal costs no time.
    pub(super) fn study(
        self,
        destination: Option<&Destination>,
        work: impl FnOnce() -> Result<Study>,
    ) -> Result<Study> {
        let Some(Destination { path, overwrite }) = destination else { return work() };
        self.inputs.iter().try_for_each(|input| refuse_overlap(input, &[], path))?;
        let folder = Folder::for_study(path, &Claim::of_study(self.command, self.facts, *overwrite), None)?;
        let study = work()?;
        folder.publish(&study)?;
        Ok(study)
    }
}

/// Those of the settings, with the content of the files that they name.
pub(super) fn facts_of_settings(settings: &Settings) -> Result<Facts> {
    let hashes = model_files::inputs(settings)
        .into_iter()
        .map(|input| Ok((format!("the hash of {}", input.role), input.hashed()?.sha256)));
    settings.flat().into_iter().map(Ok).chain(hashes).collect()
}

fn facts_of(system: &System, settings: &Settings) -> Result<Facts> {
    Ok(system.facts(settings).into_iter().chain(facts_of_settings(settings)?).collect())
}

/// Observes one system in depth, `repeats` times with new noise. `watcher` hears of the repeats that are done.
pub fn observe(
    system: &System,
    settings: &Settings,
    repeats: u32,
    destination: Option<&Destination>,
    watcher: &mut Watcher,
) -> Result<Study> {
    observe_on(system, settings, repeats, 1, destination, watcher)
}

/// [`observe`], with the repeats shared among so many threads. They change no result.
pub fn observe_on(
    system: &System,
    settings: &Settings,
    repeats: u32,
    workers: usize,
    destination: Option<&Destination>,
    watcher: &mut Watcher,
) -> Result<Study> {
    let workers = workers.min(repeats as usize).max(1);
    crate::warnings::of_settings(settings, Usage::Observe);
    let mut facts = facts_of(system, settings)?;
    facts.insert("--repeats".into(), repeats.to_string());
    crate::memory::check(workers, Some(settings))?;
    let mut tell =
        |done: u32| Progress { due: Some(repeats as usize), done: done as usize, ..Progress::default() }.tell(watcher);
    Subject { command: "observe", facts, inputs: &system.files }
        .study(destination, || lifesurvey_studies::observe_watched(system, settings, repeats, workers, &mut tell))
}

/// Works out the time that each planet of a table of known planets needs. `watcher` hears of the stars that are done.
pub fn exposure(
    planets: &Path,
    goal: ExposureGoal,
    settings: &Settings,
    destination: Option<&Destination>,
    watcher: &mut Watcher,
) -> Result<Study> {
    settings.check()?;
    crate::warnings::of_settings(settings, Usage::Exposure);
    let population = Population::known(planets, None, settings)?;
    population.log_readings();
    let Origin::Generated { generator, .. } = &population.origin else {
        return Err(Error::Failed("known planets have no generator".into()));
    };
    let due = Some(generator.catalog().hosts().len());
    let mut tell = |done: usize| Progress { due, done, ..Progress::default() }.tell(watcher);
    let input = (population.description.as_str(), population.skipped_planets_table());
    // It is quick, and may refuse the goal, for which nothing should be overwritten.
    let study = lifesurvey_studies::exposure(generator, input, goal, settings, &mut tell)?;
    let mut facts = facts_of_settings(settings)?;
    facts.insert("the hash of the planets".into(), population.inputs[0].hashed()?.sha256);
    facts.extend(goal.snr.map(|snr| ("--snr".into(), snr.to_string())));
    facts.extend(goal.wavelength_um.map(|centre_um| ("--wavelength-um".into(), centre_um.to_string())));
    Subject { command: "exposure", facts, inputs: &[planets.to_owned()] }.study(destination, || Ok(study))
}

/// Works out one system's instrumental noise, and the tolerances that follow.
pub fn budget(system: &System, settings: &Settings, destination: Option<&Destination>) -> Result<Study> {
    let mut settings = settings.clone();
    settings.observation.instrumental_noise = true;
    crate::warnings::of_settings(&settings, Usage::Budget);
    // It is quick, and may refuse the system, for which nothing should be overwritten.
    let study = lifesurvey_studies::budget(system, &settings)?;
    Subject { command: "budget", facts: facts_of(system, &settings)?, inputs: &system.files }
        .study(destination, || Ok(study))
}

/// Recomputes the paper's results, for this Earth twin and the habitable planets of a generated population.
pub fn validate(
    twin: &System,
    planets: &Planets,
    settings: &Settings,
    destination: Option<&Destination>,
) -> Result<Study> {
    if twin.bodies.len() != 1 {
        return Err(Error::Input(format!("--earth has {} planets; expected one", twin.bodies.len())));
    }
    let survey = Survey::new(planets, Some(SAMPLED_UNIVERSES), settings.clone(), Mode::Predict)?;
    let mut identity = survey.identity.clone();
    // As the stored validations have it.
    identity.universes_requested = Some(500);
    let mut facts = identity.facts();
    facts.extend(twin.facts(settings));
    destination.map(|destination| survey.refuse_overlap(&destination.path)).transpose()?;
    let work = || lifesurvey_studies::validate(twin, &survey.habitable_sample()?, settings);
    Subject { command: "validate", facts, inputs: &twin.files }.study(destination, work)
}
