//! Starts the workers of one process, and stands by them until they finish or anything fails.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use lifesurvey_cluster::{Deadlines, Greeting, Mesh, News, Secret, Topology};
use lifesurvey_flight::Mission;
use lifesurvey_observe::Observer;
use lifesurvey_schemas::settings::Usage;

use lifesurvey_schemas::{AtPath, Error, Result, limits};
use lifesurvey_storage::{Manifest, Mode, Scratch, layout};
use serde::{Deserialize, Serialize};

use super::dataflow::context::{Context, Event};
use super::dataflow::queues::Queues;
use super::dataflow::workers::Workers;
use super::definition::Survey;
use super::execution::{Ending, Execution};
use super::planning::plan::Plan;
use super::population::Origin;
use super::progress::{Progress, Watcher};
use super::storing::receipts::Receipt;
use super::storing::{finish, resumption, versions};
use super::terminal::terminal;
use crate::folder::{Claim, Folder, remove, state_path};

/// How often a watcher is called when nothing happens.
const PULSE: Duration = Duration::from_millis(100);

/// What the first process decides for all.
#[derive(Debug, Serialize, Deserialize)]
struct Start {
    finished: BTreeSet<i64>,
    /// Relative to the folder's state. It is new each time, so that a process which has outlived an
    /// earlier attempt cannot write into it.
    staging: PathBuf,
    /// The one that the finished blocks were made with.
    schedule: Option<Vec<(i64, u64)>>,
}

impl Survey {
    /// Runs the survey, or what is left of it in the folder, and shows the progress on stderr.
    pub fn run(&self, execution: &Execution) -> Result<Ending> {
        self.run_with(execution, &mut terminal(execution.leads()))
    }

    /// Has the run in the folder done again if another version made it, even a finished one.
    pub(crate) fn renew(&self, execution: &Execution) -> Result<()> {
        match versions::other_version(&execution.out) {
            Some(_) => versions::supersede(self, &claim(self, execution)?),
            None => Ok(()),
        }
    }

    /// Like [`Survey::run`], with the progress going to `watcher`. If that breaks off, the call fails
    /// and a later one resumes. However it ends, its threads have ended before it returns.
    pub fn run_with(&self, execution: &Execution, watcher: &mut Watcher) -> Result<Ending> {
        execution.check()?;
        self.refuse_overlap(&execution.out)?;
        crate::memory::check(execution.workers, (self.identity.mode == Mode::Run).then_some(self.settings()))?;
        if let Some(topology) = &execution.topology {
            lifesurvey_cluster::make_room(topology.processes(), execution.workers)?;
        }
        run(self, execution, watcher)
    }
}

fn run(survey: &Survey, execution: &Execution, watcher: &mut Watcher) -> Result<Ending> {
    let clock = finish::Clock::start();
    let folder = execution.leads().then(|| claim(survey, execution)).transpose()?;
    let is_left_alone = folder.as_ref().map_or(Ok(false), |folder| versions::is_left_alone(&folder.path))?;
    if let Some(folder) = folder.as_ref().filter(|_| !is_left_alone) {
        versions::supersede(survey, folder)?;
    }
    let staging =
        folder.as_ref().map(|folder| Scratch::new(state_path(&folder.path, "staging").join(staging_name(execution))));
    let (sender, events) = mpsc::channel();
    let topology = execution.topology.as_ref().filter(|topology| topology.processes() > 1);
    let mut mesh = topology.map(|topology| connect(survey, execution, topology, sender.clone())).transpose()?;
    let mut workers = None;
    let result = start(execution, folder.as_ref(), is_left_alone, mesh.as_ref(), &events).and_then(|start| {
        let count = mesh.as_ref().map_or(execution.workers, |mesh| mesh.workers).max(1);
        let observer = Observer::new(survey.settings())?;
        let mission = || Mission::new(survey.settings(), observer.interpreter.characteriser.clone());
        let mission = survey.settings().is_mission().then(mission).transpose()?;
        let context = Arc::new(Context {
            survey: survey.clone(),
            folder: execution.out.clone(),
            staging: state_path(&execution.out, "").join(start.staging),
            shard: execution.shard,
            finished: start.finished,
            earlier_schedule: start.schedule,
            observer,
            mission,
            curve: Default::default(),
            queues: Queues::new(count),
            meter: Default::default(),
            events: sender,
            abandoned: false.into(),
        });
        workers = Some(Workers::spawn(context.clone(), count, mesh.as_mut())?);
        follow(&context, folder.as_ref().filter(|_| !is_left_alone), &events, mesh.is_some(), watcher)
    });
    // The peers hear the cause before their connections break.
    if let (Err(error), Some(mesh)) = (&result, &mesh) {
        mesh.watch.fail(error);
        crate::panic::note_failure(error);
    }
    drop(workers);
    drop(mesh);
    let Some(folder) = folder else { return result.map(|_| Ending::ShareDone) };
    drop(staging);
    let planning = result?;
    if execution.shard.is_some() {
        return Ok(Ending::ShareDone);
    }
    if is_left_alone {
        return Ok(Ending::Complete(Box::new(finish::summary(&folder.path)?)));
    }
    let summary =
        finish::on_threads(execution.workers, || finish::after_run(&folder, clock, planning, execution.report))?;
    crate::warnings::of_summary(&summary);
    Ok(Ending::Complete(Box::new(summary)))
}

fn claim(survey: &Survey, execution: &Execution) -> Result<Folder> {
    survey.population.log_readings();
    crate::warnings::of_settings(
        survey.settings(),
        if survey.identity.mode == Mode::Run { Usage::Run } else { Usage::Predict },
    );
    let folder = Folder::lock(&execution.out, execution.shard)?;
    let names = [layout::TARGETS, layout::SKIPPED_STARS, layout::YIELDS, layout::SUMMARY, layout::REPORT];
    let of_mission = if survey.settings().is_mission() { &layout::OF_MISSION[..] } else { &[] };
    folder.refuse_foreign(of_mission)?;
    let claim = Claim {
        facts: survey.identity.facts(),
        names: &names,
        overwrite: execution.overwrite,
        obstacle: &|| resumption::other_reading(survey, &folder.path),
        check_input: &|| survey.check_input(),
    };
    let manifest = Manifest::new(survey.identity.clone(), survey.population.description.clone());
    folder.claim(&claim, || manifest.write_with(&folder.path, &survey.provenance()))?;
    Ok(folder)
}

fn connect(survey: &Survey, execution: &Execution, topology: &Topology, events: mpsc::Sender<Event>) -> Result<Mesh> {
    let compute = &survey.settings().compute;
    let deadlines = Deadlines {
        connect: Duration::from_secs_f64(compute.connect_timeout_s),
        silence: Duration::from_secs_f64(compute.peer_timeout_s),
    };
    tracing::info!("waiting up to {} s for the other processes: {}", compute.connect_timeout_s, topology.cause());
    let path = state_path(execution.secret_folder.as_ref().unwrap_or(&execution.out), "secret");
    let secret = if execution.leads() { Secret::create(&path)? } else { Secret::wait_for(&path, deadlines.connect)? };
    let mut facts = survey.identity.facts();
    facts.extend(execution.shard.map(|shard| ("--shard".into(), shard.to_string())));
    let mesh =
        Mesh::connect(topology, secret, Greeting { facts, workers: execution.workers }, deadlines, move |news| {
            drop(events.send(match news {
                News::Note(note) => Event::Note(note),
                News::Failure(error) => Event::Failed(error),
            }));
        })?;
    if execution.leads() {
        tracing::info!("connected {} processes of {} workers each", topology.processes(), mesh.workers);
    }
    Ok(mesh)
}

fn staging_name(execution: &Execution) -> String {
    execution.shard.map_or("all".into(), |shard| shard.to_string())
}

/// Finds the blocks that are already whole, and makes the scratch folder.
fn decide(folder: &Folder, execution: &Execution, is_left_alone: bool) -> Result<Start> {
    let receipts = Receipt::all(&folder.path);
    let schedule = resumption::earlier_schedule(&folder.path).filter(|_| !receipts.is_empty() && !is_left_alone);
    let mut finished = BTreeSet::new();
    for receipt in receipts.values().filter(|receipt| execution.shard.is_none_or(|shard| shard.owns(receipt.block))) {
        if receipt.holds(&folder.path)? {
            finished.insert(receipt.block);
        } else {
            finish::retract(folder)?;
        }
    }
    if is_left_alone {
        let manifest = Manifest::read(&folder.path)?;
        let size = manifest.identity.settings.output.block_universes as i64;
        finished.extend(manifest.universe_numbers().iter().map(|universe| universe.div_euclid(size)));
    }
    let parent = PathBuf::from("staging").join(staging_name(execution));
    let now = std::time::UNIX_EPOCH.elapsed().unwrap_or_default();
    let staging = parent.join(now.as_nanos().to_string());
    let state = state_path(&folder.path, "");
    remove(&state.join(parent))?;
    std::fs::create_dir_all(state.join(&staging)).at(&state)?;
    Ok(Start { finished, staging, schedule })
}

/// The first process decides, and the others hear it.
fn start(
    execution: &Execution,
    folder: Option<&Folder>,
    is_left_alone: bool,
    mesh: Option<&Mesh>,
    events: &mpsc::Receiver<Event>,
) -> Result<Start> {
    let start = match folder {
        Some(folder) => decide(folder, execution, is_left_alone)?,
        None => match events.recv() {
            Ok(Event::Note(note)) => serde_json::from_str(&note).map_err(|error| Error::Failed(error.to_string()))?,
            Ok(Event::Failed(error)) => return Err(error),
            _ => return Err(Error::Failed("process 0 did not start the run".into())),
        },
    };
    if let (Some(_), Some(mesh)) = (folder, mesh) {
        mesh.watch.announce(serde_json::to_string(&start).map_err(|error| Error::Failed(error.to_string()))?);
    }
    Ok(start)
}

/// Stands by the workers. Returns the time that the first pass took.
fn follow(
    context: &Context,
    folder: Option<&Folder>,
    events: &mpsc::Receiver<Event>,
    has_peers: bool,
    watcher: &mut Watcher,
) -> Result<Duration> {
    let mut progress = Progress { kept: context.finished.len(), ..Progress::default() };
    let mut planning = Duration::ZERO;
    let mut own_jobs = None;
    loop {
        context.meter.read(own_jobs, &mut progress);
        progress.tell(watcher)?;
        match events.recv_timeout(PULSE) {
            Ok(Event::Planned { plan, due, jobs, spent }) => {
                own_jobs = jobs;
                planning = spent;
                progress.due = Some(due);
                progress.tell(watcher)?;
                folder.map(|folder| record_plan(context, folder, &plan, due)).transpose()?;
            }
            Ok(Event::BlockWritten) => progress.done += 1,
            Ok(Event::Finished) => return Ok(planning),
            Ok(Event::Failed(error)) => return Err(error),
            Ok(Event::Panicked(text)) => {
                // timely panics when a peer goes; the watch then knows the cause a moment later.
                let deadline =
                    Instant::now() + if has_peers { Duration::from_secs(3) } else { Duration::from_millis(200) };
                let mut later =
                    std::iter::from_fn(|| events.recv_timeout(deadline.checked_duration_since(Instant::now())?).ok());
                let cause = later.find_map(|event| if let Event::Failed(error) = event { Some(error) } else { None });
                return Err(cause.unwrap_or_else(|| Error::Failed(format!("internal error: {text}"))));
            }
            Ok(Event::Note(_)) | Err(_) => {}
        }
    }
}

fn record_plan(context: &Context, folder: &Folder, plan: &Plan, due: usize) -> Result<()> {
    let survey = &context.survey;
    let universes = plan.universes();
    if due > 0 {
        finish::retract(folder)?;
    }
    let simulator = &context.observer.forward.simulator;
    if survey.identity.mode == Mode::Run {
        let instrument = &survey.settings().instrument;
        let turns = instrument.turns(plan.visited().map(|star| star.time_s).fold(0.0, f64::max));
        limits::check_counts(
            simulator.array().dark_outputs().len(),
            simulator.bins().count(),
            turns as f64 * instrument.rotation_steps as f64,
        )?;
    }
    let mut manifest = Manifest::read(&folder.path)?;
    manifest.set_universes(&universes);
    manifest.parts = plan.blocks.len();
    manifest.empty_system_zodi_level = plan.empty_system_zodi_level;
    folder.write_table(layout::TARGETS, &plan.targets_table(simulator)?)?;
    super::storing::model_files::keep_copies(folder, survey.settings())?;
    if let Some(skipped) = survey.population.skipped_table()? {
        folder.write_table(layout::SKIPPED_STARS, &skipped)?;
    }
    if let Some(skipped) = survey.population.skipped_planets_table() {
        folder.write_table(layout::SKIPPED_PLANETS, &skipped.finish()?)?;
    }
    manifest.write_with(&folder.path, &survey.provenance())?;
    if let Origin::File { file, .. } = &survey.population.origin {
        file.warn_of_empty_universes(universes.len(), plan.filled_universes, plan.planets);
    }
    if manifest.universes.len() > 1 {
        tracing::warn!(
            "the universe numbers have gaps; yields divide by the {} that are there. If the others are empty, set input.universe_count",
            universes.len()
        );
    }
    plan.warn(survey, simulator);
    let visited = plan.visited().count();
    if survey.identity.mode == Mode::Run {
        crate::memory::check_lists(survey.settings(), simulator.bins().count(), visited, universes.len())?;
    }
    tracing::info!("universes: {}; the schedule visits {visited} of {} stars", universes.len(), plan.stars.len());
    if !context.finished.is_empty() {
        tracing::info!("resuming: {} blocks are kept, {due} are left to do", context.finished.len());
    }
    Ok(())
}
