//! The one dataflow, and the loop with which each worker drives it.
//!
//! ```text
//! read ── by star ──▶ predict ── broadcast offers ──▶ the same schedule on every worker
//! load block ── by (universe, star) ──▶ simulate, extract, match ── to the block's worker ──▶ write
//! ```
//!
//! Epochs are runs of rows in the first line and blocks of universes in the second. Both keep a
//! bounded number in flight. Within a process, observations wait in [`Queues`] that any worker may
//! take from.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use lifesurvey_catalogs::{Checks, Chunk};
use lifesurvey_cluster::Shard;
use lifesurvey_extract::Extractor;
use lifesurvey_schemas::{Error, Result};
use lifesurvey_storage::{Mode, Totals, layout};
use timely::container::CapacityContainerBuilder;
use timely::dataflow::channels::pact;
use timely::dataflow::operators::vec::{Broadcast, Map};
use timely::dataflow::operators::{Exchange, Input, Operator, Probe};
use timely::dataflow::{InputHandleVec, ProbeHandle};
use timely::scheduling::Activator;
use timely::worker::Worker;

use super::block::Block;
use super::definition::Survey;
use super::launch::Event;
use super::planning::{Parcel, Plan, PlannedBlock, Predictor, Reader, Share, scatter};
use super::population::Origin;
use super::queues::Queues;
use super::receipts::Receipt;
use super::staging::{self, Stager};
use super::system::{Finding, Instrument, Job, Observer};

/// A reader's epoch ends once it has this many rows. Shorter ones would keep the workers in lockstep.
const EPOCH_ROWS: usize = 32_768;
/// Epochs that a reader may be ahead of the slowest worker.
const EPOCHS_IN_FLIGHT: u64 = 4;
/// Blocks that a worker holds at once: one to work on, and more so that nobody waits for the slowest.
const BLOCKS_IN_FLIGHT: usize = 3;
/// A block's observations go to at least this many workers. Going to all of thousands would make
/// the messages tiny.
const LEAST_SPREAD: usize = 16;
/// How long a worker observes before it looks up to load, send and write.
const SLICE: Duration = Duration::from_millis(10);

/// What all workers of a process share.
pub(super) struct Context {
    pub(super) survey: Survey,
    pub(super) folder: PathBuf,
    pub(super) staging: PathBuf,
    pub(super) shard: Option<Shard>,
    /// The numbers of the blocks that are already there.
    pub(super) finished: BTreeSet<i64>,
    /// The stars and the bits of the times that finished blocks were made with.
    pub(super) earlier_schedule: Option<Vec<(i64, u64)>>,
    pub(super) instrument: Instrument,
    pub(super) extractor: Extractor,
    pub(super) queues: Queues<(Ticket, Job), (Ticket, Finding)>,
    pub(super) events: mpsc::Sender<Event>,
    pub(super) abandoned: AtomicBool,
}

impl Context {
    fn is_due(&self, block: i64) -> bool {
        !self.finished.contains(&block) && self.shard.is_none_or(|shard| shard.owns(block))
    }

    fn tell(&self, event: Event) {
        // Nobody listens once the run has failed.
        drop(self.events.send(event));
    }
}

/// Names an observation: its block's place among those due, and its own place in the block.
type Ticket = (usize, usize);

struct Driver<'a> {
    context: &'a Arc<Context>,
    worker: &'a mut Worker,
    failure: Rc<RefCell<Option<Error>>>,
    observer: Observer,
    /// Its own among the process's queues.
    queue: usize,
    /// Wakes the operator that sends findings on.
    sender: Option<Activator>,
}

/// The ends of the dataflow that a worker holds.
struct Ports {
    parcels: InputHandleVec<u64, Parcel>,
    predicted: ProbeHandle<u64>,
    shares: InputHandleVec<u64, Share>,
    shared: ProbeHandle<u64>,
    /// With the worker that is to observe.
    jobs: InputHandleVec<u64, (usize, (Ticket, Job))>,
    observed: ProbeHandle<u64>,
    written: InputHandleVec<u64, ()>,
    all_written: ProbeHandle<u64>,
}

pub(super) fn work(context: &Arc<Context>, worker: &mut Worker) -> Result<()> {
    let (settings, queue) = (context.survey.settings(), context.queues.join(worker.index()));
    let observer =
        Observer::new(context.instrument.clone(), context.extractor.clone(), settings.seed, settings.output.spectra);
    let result = Driver { context, worker, failure: Rc::default(), observer, queue, sender: None }.drive();
    if result.is_err() {
        // Closing the inputs in good order would tell the others that this worker's part is done.
        worker.installed_dataflows().into_iter().for_each(|dataflow| worker.drop_dataflow(dataflow));
    }
    result
}

impl Driver<'_> {
    fn drive(&mut self) -> Result<()> {
        let predictor =
            Rc::new(RefCell::new(Some(Predictor::new(&self.context.survey, self.context.instrument.clone()))));
        let (shares, blocks) = (Rc::default(), Rc::default());
        let Ports { parcels, predicted, shares: mut own_share, shared, jobs, observed, mut written, all_written } =
            self.build(&predictor, &shares, &blocks);

        let start = Instant::now();
        let context = self.context;
        let reader = self.read(&context.survey, parcels, &predicted)?;
        self.wait(|| predicted.done())?;
        own_share
            .send(reader.finish(predictor.take().ok_or_else(|| Error::Failed("the first pass ended twice".into()))?)?);
        own_share.close();
        self.wait(|| shared.done())?;
        let plan = Arc::new(Plan::new(&self.context.survey, shares.take())?);
        let schedule = plan.stars.iter().map(|star| (star.host.number, star.time_s.to_bits()));
        if context.earlier_schedule.as_ref().is_some_and(|earlier| !schedule.eq(earlier.iter().copied())) {
            let problem =
                "holds a different run: its schedule came from another reading of the same input. Choose another --out";
            return Err(Error::in_file(&context.folder, problem));
        }
        let due: Vec<usize> =
            (0..plan.blocks.len()).filter(|&part| self.context.is_due(plan.blocks[part].number)).collect();
        if self.worker.index() == 0 {
            self.context.tell(Event::Planned { plan: plan.clone(), due: due.len(), spent: start.elapsed() });
        }

        self.observe(&plan, &due, jobs, &observed, &blocks, &mut written)?;
        written.close();
        self.wait(|| all_written.done())
    }

    fn build(
        &mut self,
        predictor: &Rc<RefCell<Option<Predictor>>>,
        shares: &Rc<RefCell<Vec<Share>>>,
        blocks: &Rc<RefCell<BTreeMap<usize, Block>>>,
    ) -> Ports {
        let (predictor, shares, blocks, failure) =
            (predictor.clone(), shares.clone(), blocks.clone(), self.failure.clone());
        let (context, progress, peers) = (self.context.clone(), self.context.clone(), self.worker.peers());
        let (process, queue, sender) = (self.context.clone(), self.queue, &mut self.sender);
        let mut ports = Ports {
            parcels: InputHandleVec::new(),
            predicted: ProbeHandle::new(),
            shares: InputHandleVec::new(),
            shared: ProbeHandle::new(),
            jobs: InputHandleVec::new(),
            observed: ProbeHandle::new(),
            written: InputHandleVec::new(),
            all_written: ProbeHandle::new(),
        };
        self.worker.dataflow(|scope| {
            let predict = move |parcel| {
                if let Some(Err(error)) =
                    predictor.borrow_mut().as_mut().map(|predictor| predictor.add(context.survey.settings(), parcel))
                {
                    failure.borrow_mut().get_or_insert(error);
                }
            };
            scope
                .input_from(&mut ports.parcels)
                .exchange(|parcel: &Parcel| parcel.worker as u64)
                .map(predict)
                .probe_with(&ports.predicted);
            scope
                .input_from(&mut ports.shares)
                .broadcast()
                .map(move |share| shares.borrow_mut().push(share))
                .probe_with(&ports.shared);

            let by_observer = pact::Exchange::new(|(worker, ..): &(usize, (Ticket, Job))| *worker as u64);
            let findings =
                scope.input_from(&mut ports.jobs).unary::<CapacityContainerBuilder<Vec<(Ticket, Finding)>>, _, _, _>(
                    by_observer,
                    "observe",
                    |_, info| {
                        *sender = Some(scope.activator_for(info.address));
                        // Each epoch is held open until all its jobs in this worker's queue are done.
                        let mut open = BTreeMap::new();
                        move |input, output| {
                            input.for_each(|capability, jobs| {
                                if let Some(capability) = capability.retain_least(0) {
                                    let epoch = *capability.time();
                                    open.entry(epoch).or_insert((capability, 0)).1 += jobs.len();
                                    process.queues.add(queue, epoch, jobs.drain(..).map(|(_, job)| job).collect());
                                }
                            });
                            let mut findings = process.queues.results(queue);
                            open.retain(|&epoch, (capability, left)| {
                                let mut session = output.session(capability);
                                for finding in findings.extract_if(.., |((of, _), _)| *of as u64 == epoch) {
                                    session.give(finding);
                                    *left -= 1;
                                }
                                *left > 0
                            });
                        }
                    },
                );
            let record = move |((epoch, job), finding): (Ticket, Finding)| {
                blocks.borrow_mut().get_mut(&epoch).map(|block| block.record(job, finding))
            };
            findings
                .exchange(move |((epoch, _), _): &(Ticket, Finding)| (epoch % peers) as u64)
                .map(record)
                .probe_with(&ports.observed);
            scope
                .input_from(&mut ports.written)
                .exchange(|()| 0)
                .map(move |()| progress.tell(Event::BlockWritten))
                .probe_with(&ports.all_written);
        });
        ports
    }

    /// Observes for a slice of time and steps the dataflow once, sleeping if there is nothing to do.
    fn step(&mut self, mut patience: Duration) -> Result<()> {
        let (start, queues) = (Instant::now(), &self.context.queues);
        while start.elapsed() < SLICE && queues.work(self.queue, |(ticket, job)| (ticket, self.observer.observe(&job)))
        {
            patience = Duration::ZERO;
        }
        if queues.has_results(self.queue) {
            self.sender.iter().for_each(Activator::activate);
        }
        self.worker.step_or_park(Some(patience));
        match self.failure.take() {
            Some(error) => Err(error),
            None if self.context.abandoned.load(Ordering::Relaxed) => {
                Err(Error::Failed("the run was abandoned".into()))
            }
            None => Ok(()),
        }
    }

    fn wait(&mut self, until: impl Fn() -> bool) -> Result<()> {
        while !until() {
            self.step(Duration::from_secs(1))?;
        }
        Ok(())
    }

    /// The first pass: sends this worker's pieces of the input to the workers of their stars.
    fn read<'s>(
        &mut self,
        survey: &'s Survey,
        mut parcels: InputHandleVec<u64, Parcel>,
        predicted: &ProbeHandle<u64>,
    ) -> Result<Reader<'s>> {
        let (index, peers, context) = (self.worker.index(), self.worker.peers(), self.context);
        let mut reader = Reader::new(survey, peers, Stager::new(&context.staging, index));
        let (mut epoch, mut rows) = (0, 0);
        for chunk in survey.population.chunks(index, peers) {
            let chunk = chunk?;
            reader.sort(&chunk, |block| context.is_due(block))?.for_each(|parcel| parcels.send(parcel));
            rows += chunk.rows.len();
            if rows >= EPOCH_ROWS {
                (epoch, rows) = (epoch + 1, 0);
                parcels.advance_to(epoch);
            }
            parcels.flush();
            self.step(Duration::ZERO)?;
            self.wait(|| !predicted.less_than(&epoch.saturating_sub(EPOCHS_IN_FLIGHT)))?;
        }
        Ok(reader)
    }

    /// The second pass: loads, hands out and writes every `peers`-th of the blocks that are due.
    fn observe(
        &mut self,
        plan: &Plan,
        due: &[usize],
        jobs: InputHandleVec<u64, (usize, (Ticket, Job))>,
        observed: &ProbeHandle<u64>,
        blocks: &RefCell<BTreeMap<usize, Block>>,
        written: &mut InputHandleVec<u64, ()>,
    ) -> Result<()> {
        let (index, peers, mut instrument) =
            (self.worker.index(), self.worker.peers(), self.context.instrument.clone());
        let spread = (4 * peers / due.len().max(1)).max(LEAST_SPREAD).min(peers) as u64;
        let (mut mine, mut jobs): (VecDeque<usize>, _) = ((index..due.len()).step_by(peers).collect(), Some(jobs));
        loop {
            // Holding the input at its next block lets all earlier epochs complete.
            match (mine.front(), &mut jobs) {
                (Some(&next), Some(input)) => input.advance_to(next as u64),
                _ => jobs = None,
            }
            let (held, oldest) = (blocks.borrow().len(), blocks.borrow().keys().next().copied());
            let mut patience = Duration::ZERO;
            if let Some((epoch, block)) = oldest
                .filter(|&epoch| !observed.less_equal(&(epoch as u64)))
                .and_then(|_| blocks.borrow_mut().pop_first())
            {
                self.write(plan, due[epoch], block)?;
                written.send(());
                written.advance_to(epoch as u64 + 1);
            } else if held < BLOCKS_IN_FLIGHT
                && let (Some(epoch), Some(input)) = (mine.pop_front(), &mut jobs)
            {
                let (block, new_jobs) = self.load(plan, &plan.blocks[due[epoch]], &mut instrument)?;
                blocks.borrow_mut().insert(epoch, block);
                for (place, job) in new_jobs.into_iter().enumerate() {
                    let key = scatter(job.visit.star)
                        .wrapping_add(job.visit.universe as u64)
                        .wrapping_add(job.visit.isolated.unwrap_or(0) as u64);
                    input.send(((index + (key % spread) as usize) % peers, ((epoch, place), job)));
                }
                input.flush();
            } else if held == 0 {
                return Ok(());
            } else {
                patience = Duration::from_secs(1);
            }
            self.step(patience)?;
        }
    }

    fn load(&self, plan: &Plan, planned: &PlannedBlock, instrument: &mut Instrument) -> Result<(Block, Vec<Job>)> {
        let (survey, start) = (&self.context.survey, Instant::now());
        let chunk = match &survey.population.origin {
            Origin::Generated { generator, .. } => {
                let batch =
                    generator.universes(planned.universes[0]..planned.universes[0] + planned.universes.len() as i64)?;
                Chunk { rows: (planned.first_row..).take(batch.num_rows()).collect(), batch, universes: Vec::new() }
            }
            Origin::File { file, .. } => {
                let chunk =
                    staging::load(&self.context.staging, &planned.extents)?.map_or_else(|| file.no_rows(), Ok)?;
                Checks::new(file.path()).systems(&chunk)?;
                chunk
            }
        };
        let read = start.elapsed();
        let mut block = Block::predict(chunk, plan, survey.settings(), instrument)?;
        let jobs = if survey.identity.mode == Mode::Run {
            block.jobs(&planned.universes, plan, survey.settings())?
        } else {
            Vec::new()
        };
        block.spent.extend([("read", read), ("predict", start.elapsed() - read)]);
        Ok((block, jobs))
    }

    fn write(&self, plan: &Plan, part: usize, mut block: Block) -> Result<()> {
        let (Context { survey, folder, instrument, .. }, start) = (&**self.context, Instant::now());
        let mut tables = vec![(layout::PLANETS, block.planets_table(plan, survey.identity.mode)?)];
        if survey.identity.mode == Mode::Run {
            tables.push((
                layout::DETECTIONS,
                block.detections_table(survey.settings().output.spectra.then(|| instrument.simulator.bins()))?,
            ));
        }
        let mut receipt = Receipt::write_parts(folder, plan.blocks[part].number, part, &tables)?;
        block.spent.insert("write", start.elapsed());
        let rows = |table: usize| tables.get(table).map_or(0, |(_, table)| table.num_rows() as u64);
        let stage_seconds = block.spent.iter().map(|(stage, spent)| (stage.to_string(), spent.as_secs_f64())).collect();
        receipt.totals =
            Totals { planets: rows(0), observations: block.observations() as u64, detections: rows(1), stage_seconds };
        receipt.file(folder)
    }
}
