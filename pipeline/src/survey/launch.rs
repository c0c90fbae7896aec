//! Starts the workers of one process, and stands by them until they finish or anything fails.

use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::atomic::Ordering;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use lifesurvey_cluster::{Deadlines, Greeting, Mesh, News, Secret, Topology};
use lifesurvey_extract::Extractor;
use lifesurvey_schemas::{AtPath, Error, Result};
use lifesurvey_simulate::Simulator;
use lifesurvey_storage::{Manifest, Mode, Scratch, layout};
use serde::{Deserialize, Serialize};
use timely::WorkerConfig;
use timely::communication::allocator::ProcessBuilder;
use timely::communication::allocator::zero_copy::initialize::initialize_networking_from_sockets;
use timely::communication::{AllocatorBuilder, Hooks};

use super::dataflow::{Context, work};
use super::definition::Survey;
use super::execution::{Ending, Execution};
use super::planning::Plan;
use super::population::Origin;
use super::progress::Progress;
use super::queues::Queues;
use super::receipts::Receipt;
use super::system::{Instrument, Targets};
use super::{finish, resumption};
use crate::folder::{Claim, Folder, remove, state_path};

/// What the workers and the watch tell the process's main thread.
pub(super) enum Event {
    Planned {
        plan: Arc<Plan>,
        due: usize,
        spent: Duration,
    },
    BlockWritten,
    /// The first process's [`Start`], as JSON.
    Note(String),
    Failed(Error),
    Panicked(String),
    Finished,
}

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
    /// Runs the survey, or what is left of it in the folder.
    pub fn run(&self, execution: &Execution) -> Result<Ending> {
        execution.check()?;
        self.refuse_overlap(&execution.out)?;
        crate::memory::check(execution.workers, (self.identity.mode == Mode::Run).then_some(self.settings()))?;
        if let Some(topology) = &execution.topology {
            lifesurvey_cluster::make_room(topology.processes(), execution.workers)?;
        }
        run(self, execution)
    }
}

fn run(survey: &Survey, execution: &Execution) -> Result<Ending> {
    let clock = finish::Clock::start();
    let folder = execution.leads().then(|| claim(survey, execution)).transpose()?;
    let staging =
        folder.as_ref().map(|folder| Scratch::new(state_path(&folder.path, "staging").join(staging_name(execution))));
    let (sender, events) = mpsc::channel();
    let topology = execution.topology.as_ref().filter(|topology| topology.processes() > 1);
    let mut mesh = topology.map(|topology| connect(survey, execution, topology, sender.clone())).transpose()?;
    let result = supervise(survey, execution, folder.as_ref(), mesh.as_mut(), (sender, events));
    if let (Err(error), Some(mesh)) = (&result, &mesh) {
        mesh.watch.fail(error);
    }
    drop(mesh);
    let Some(folder) = folder else { return result.map(|_| Ending::ShareDone) };
    drop(staging);
    let planning = result?;
    if execution.shard.is_some() {
        return Ok(Ending::ShareDone);
    }
    let summary =
        finish::on_threads(execution.workers, || finish::after_run(&folder, clock, planning, execution.report))?;
    Ok(Ending::Complete(Box::new(summary)))
}

fn claim(survey: &Survey, execution: &Execution) -> Result<Folder> {
    survey.population.log_readings();
    let folder = Folder::lock(&execution.out, execution.shard)?;
    let names = [layout::TARGETS, layout::SKIPPED_STARS, layout::YIELDS, layout::SUMMARY, layout::REPORT];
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
fn decide(folder: &Folder, execution: &Execution) -> Result<Start> {
    let receipts = Receipt::all(&folder.path);
    let schedule = resumption::earlier_schedule(&folder.path).filter(|_| !receipts.is_empty());
    let mut finished = BTreeSet::new();
    for receipt in receipts.values().filter(|receipt| execution.shard.is_none_or(|shard| shard.owns(receipt.block))) {
        if receipt.holds(&folder.path)? {
            finished.insert(receipt.block);
        } else {
            finish::retract(folder)?;
        }
    }
    let parent = PathBuf::from("staging").join(staging_name(execution));
    let now = std::time::UNIX_EPOCH.elapsed().unwrap_or_default();
    let staging = parent.join(now.as_nanos().to_string());
    let state = state_path(&folder.path, "");
    remove(&state.join(parent))?;
    std::fs::create_dir_all(state.join(&staging)).at(&state)?;
    Ok(Start { finished, staging, schedule })
}

/// Returns the time that the first pass took.
fn supervise(
    survey: &Survey,
    execution: &Execution,
    folder: Option<&Folder>,
    mesh: Option<&mut Mesh>,
    (sender, events): (mpsc::Sender<Event>, mpsc::Receiver<Event>),
) -> Result<Duration> {
    let start = match folder {
        Some(folder) => decide(folder, execution)?,
        None => match events.recv() {
            Ok(Event::Note(note)) => serde_json::from_str(&note).map_err(|error| Error::Failed(error.to_string()))?,
            Ok(Event::Failed(error)) => return Err(error),
            _ => return Err(Error::Failed("process 0 did not start the run".into())),
        },
    };
    if let (Some(_), Some(mesh)) = (folder, &mesh) {
        mesh.watch.announce(serde_json::to_string(&start).map_err(|error| Error::Failed(error.to_string()))?);
    }
    let workers = mesh.as_ref().map_or(execution.workers, |mesh| mesh.workers).max(1);
    let context = Arc::new(Context {
        survey: survey.clone(),
        folder: execution.out.clone(),
        staging: state_path(&execution.out, "").join(start.staging),
        shard: execution.shard,
        finished: start.finished,
        earlier_schedule: start.schedule,
        instrument: Instrument { simulator: Simulator::new(survey.settings())?, targets: Targets::default() },
        extractor: Extractor::new(survey.settings())?,
        queues: Queues::new(workers),
        events: sender,
        abandoned: false.into(),
    });
    let has_peers = mesh.is_some();
    spawn_workers(context.clone(), workers, execution, mesh)?;
    let result = follow(&context, folder, &events, has_peers);
    context.abandoned.store(result.is_err(), Ordering::Relaxed);
    result
}

fn spawn_workers(context: Arc<Context>, workers: usize, execution: &Execution, mesh: Option<&mut Mesh>) -> Result<()> {
    let hooks = Hooks::default();
    let local = ProcessBuilder::new_typed_vector(workers, hooks.refill.clone(), hooks.spill.clone());
    let (builders, network): (Vec<_>, Box<dyn std::any::Any + Send>) = match (mesh, &execution.topology) {
        (Some(mesh), Some(topology)) => {
            let started = initialize_networking_from_sockets(
                local,
                std::mem::take(&mut mesh.sockets),
                topology.rank(),
                workers,
                hooks,
            );
            let (builders, guard) =
                started.map_err(|error| Error::Failed(format!("cannot start the network threads: {error}")))?;
            (builders.into_iter().map(AllocatorBuilder::Tcp).collect(), Box::new(guard))
        }
        _ => (local.into_iter().map(AllocatorBuilder::Process).collect(), Box::new(())),
    };
    let events = context.events.clone();
    let guards = timely::execute::execute_from(builders, network, WorkerConfig::default(), move |worker| {
        match catch_unwind(AssertUnwindSafe(|| work(&context, worker))) {
            Ok(Ok(())) => {}
            Ok(Err(error)) => drop(context.events.send(Event::Failed(error))),
            Err(panic) => {
                drop(context.events.send(Event::Panicked(crate::panic_text(&*panic))));
                std::panic::resume_unwind(panic)
            }
        }
    });
    let guards = guards.map_err(|error| Error::Failed(format!("cannot start {workers} workers: {error}")))?;
    // Joining can block for ever on a frozen peer, so the main thread leaves it to another.
    std::thread::spawn(move || {
        let joined = catch_unwind(AssertUnwindSafe(|| guards.join().into_iter().all(|result| result.is_ok())));
        drop(events.send(if joined.unwrap_or(false) {
            Event::Finished
        } else {
            Event::Panicked("a worker or connection ended early".into())
        }));
    });
    Ok(())
}

fn follow(
    context: &Context,
    folder: Option<&Folder>,
    events: &mpsc::Receiver<Event>,
    has_peers: bool,
) -> Result<Duration> {
    let (mut progress, mut planning) = (Progress::new(folder.is_some()), Duration::ZERO);
    loop {
        match events.recv_timeout(Duration::from_secs(1)) {
            Ok(Event::Planned { plan, due, spent }) => {
                planning = spent;
                progress.pause();
                folder.map(|folder| record_plan(context, folder, &plan, due)).transpose()?;
                progress.begin(due, context.finished.len());
            }
            Ok(Event::BlockWritten) => progress.advance(),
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
            Ok(Event::Note(_)) | Err(_) => progress.tick(),
        }
    }
}

fn record_plan(context: &Context, folder: &Folder, plan: &Plan, due: usize) -> Result<()> {
    let (survey, universes) = (&context.survey, plan.universes());
    if due > 0 {
        finish::retract(folder)?;
    }
    let mut manifest = Manifest::read(&folder.path)?;
    manifest.set_universes(&universes);
    (manifest.parts, manifest.empty_system_zodi_level) = (plan.blocks.len(), plan.empty_system_zodi_level);
    folder.write_table(layout::TARGETS, &plan.targets_table(|star| context.instrument.simulator.baseline_m(star))?)?;
    if let Some(skipped) = survey.population.skipped_table()? {
        folder.write_table(layout::SKIPPED_STARS, &skipped)?;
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
    let visited = plan.stars.iter().filter(|star| star.time_s > 0.0).count();
    tracing::info!("universes: {}; the schedule visits {visited} of {} stars", universes.len(), plan.stars.len());
    Ok(())
}
