//! The one dataflow, and the loop with which each worker drives it.
//!
//! ```text
//! read ── by star ──▶ predict ── broadcast offers ──▶ the same schedule on every worker
//! load block ── by (universe, star) ──▶ simulate, extract, match ── to the block's worker ──▶ write
//! ```
//!
//! Epochs are runs of rows in the first line and blocks of universes in the second. Both keep a
//! bounded number in flight. Within a process, observations wait in [`Queues`] that any worker may
//! take from. In a mission each visit depends on those before it, so a whole universe is one [`Job`].

use std::cell::RefCell;
use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;
use std::sync::Arc;

use std::time::{Duration, Instant};

use lifesurvey_catalogs::{Checks, Chunk};
use lifesurvey_observe::Observer;
use lifesurvey_schemas::{Error, Result};
use lifesurvey_storage::{Mode, Totals};
use timely::container::CapacityContainerBuilder;
use timely::dataflow::channels::pact;
use timely::dataflow::operators::vec::{Broadcast, Map};
use timely::dataflow::operators::{Exchange, Input, Operator, Probe};
use timely::dataflow::{InputHandleVec, ProbeHandle};
use timely::scheduling::Activator;
use timely::worker::Worker;

use super::block::Block;
use super::context::{Context, Event, Ticket};
use super::job::{Job, Outcome};
use crate::survey::definition::Survey;
use crate::survey::planning::demand::{Bid, DemandEstimator, curve_of};
use crate::survey::planning::first_pass::{Parcel, Predictor, Reader, Share};
use crate::survey::planning::plan::{Plan, PlannedBlock};
use crate::survey::population::Origin;
use crate::survey::storing::receipts::Receipt;
use crate::survey::storing::staging::{self, Stager};

/// A reader's epoch ends once it has this many rows. Shorter ones would keep the workers in lockstep.
const EPOCH_ROWS: usize = 32_768;
/// Epochs that a reader may be ahead of the slowest worker.
const EPOCHS_IN_FLIGHT: u64 = 4;
/// Blocks that a worker holds at once: one to work on, and more so that nobody waits for the slowest.
const BLOCKS_IN_FLIGHT: usize = 3;
/// A mission's block takes several times the memory, and so long that one more keeps the workers busy.
const MISSION_BLOCKS_IN_FLIGHT: usize = 2;
/// A block's observations go to at least this many workers. Going to all of thousands would make
/// the messages tiny.
const LEAST_SPREAD: usize = 16;
/// The longest that an idle worker sleeps.
const PATIENCE: Duration = Duration::from_secs(1);
/// How long a worker observes before it looks up to load, send and write.
const SLICE: Duration = Duration::from_millis(10);

type Outcomes = CapacityContainerBuilder<Vec<(Ticket, Outcome)>>;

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

pub(crate) fn work(context: &Arc<Context>, worker: &mut Worker) -> Result<()> {
    let queue = context.queues.join(worker.index());
    let observer = context.observer.clone();
    let result = Driver { context, worker, failure: Rc::default(), observer, queue, sender: None }.drive();
    if result.is_err() {
        // Closing the inputs in good order would tell the others that this worker's part is done.
        worker.installed_dataflows().into_iter().for_each(|dataflow| worker.drop_dataflow(dataflow));
    }
    result
}

impl Driver<'_> {
    fn drive(&mut self) -> Result<()> {
        let context = self.context;
        let start = Instant::now();
        let settings = context.survey.settings().clone();
        let curve = context
            .curve
            .get_or_init(|| curve_of(&settings).map_err(|error| error.to_string()))
            .clone()
            .map_err(Error::Input)?;
        let estimator = DemandEstimator { settings, forward: self.observer.forward.clone(), curve };
        let predictor = Rc::new(RefCell::new(Predictor::new(&context.survey, estimator)));
        let shares = Rc::default();
        let blocks = Rc::default();
        let Ports { parcels, predicted, shares: mut own_share, shared, jobs, observed, mut written, all_written } =
            self.build(&predictor, &shares, &blocks);

        let reader = self.read(&context.survey, parcels, &predicted)?;
        self.wait(|| predicted.done())?;
        own_share.send(reader.finish(self.bids(&predictor)?)?);
        own_share.close();
        self.wait(|| shared.done())?;
        let plan = Arc::new(Plan::new(&self.context.survey, shares.take(), &mut predictor.borrow_mut().estimator)?);
        let schedule = plan.stars.iter().map(|star| (star.host.number, star.time_s.to_bits()));
        if context.earlier_schedule.as_ref().is_some_and(|earlier| !schedule.eq(earlier.iter().copied())) {
            let problem =
                "holds a different run: its schedule came from another reading of the same input. Choose another --out";
            return Err(Error::in_file(&context.folder, problem));
        }
        let due: Vec<usize> =
            (0..plan.blocks.len()).filter(|&part| self.context.is_due(plan.blocks[part].number)).collect();
        if self.worker.index() == 0 {
            let processes = self.worker.peers() / context.queues.workers();
            let jobs = plan.jobs(&due, context.survey.settings()).map(|jobs| jobs as f64 / processes as f64);
            context.tell(Event::Planned { plan: plan.clone(), due: due.len(), jobs, spent: start.elapsed() });
        }

        self.observe(&plan, &due, jobs, &observed, &blocks, &mut written)?;
        written.close();
        self.wait(|| all_written.done())?;
        // timely would otherwise see the dataflow out itself, and not hear that the run is abandoned.
        while self.worker.has_dataflows() {
            self.step(PATIENCE)?;
        }
        Ok(())
    }

    /// Those of this worker's stars: from the planets that it was sent, or from universes of its own.
    fn bids(&mut self, predictor: &RefCell<Predictor>) -> Result<Vec<Bid>> {
        let survey = &self.context.survey;
        let (Origin::Generated { generator, .. }, Some(universes)) =
            (&survey.population.origin, survey.settings().survey.planning_universes)
        else {
            return Ok(predictor.borrow_mut().bids());
        };
        let mut bids = Vec::new();
        for (index, host) in
            generator.catalog().hosts().enumerate().skip(self.worker.index()).step_by(self.worker.peers())
        {
            bids.push(predictor.borrow_mut().estimator.plan(generator, index, host, universes));
            self.step(Duration::ZERO)?;
        }
        Ok(bids)
    }

    fn build(
        &mut self,
        predictor: &Rc<RefCell<Predictor>>,
        shares: &Rc<RefCell<Vec<Share>>>,
        blocks: &Rc<RefCell<BTreeMap<usize, Block>>>,
    ) -> Ports {
        let predictor = predictor.clone();
        let shares = shares.clone();
        let blocks = blocks.clone();
        let failure = self.failure.clone();
        let progress = self.context.clone();
        let peers = self.worker.peers();
        let process = self.context.clone();
        let queue = self.queue;
        let sender = &mut self.sender;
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
                if let Err(error) = predictor.borrow_mut().add(parcel) {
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
                scope.input_from(&mut ports.jobs).unary::<Outcomes, _, _, _>(by_observer, "observe", |_, info| {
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
                        let results = process.queues.results(queue).into_iter();
                        let mut findings: Vec<_> = results
                            .filter_map(|result| result.map_err(|error| process.tell(Event::Failed(error))).ok())
                            .collect();
                        open.retain(|&epoch, (capability, left)| {
                            let mut session = output.session(capability);
                            for finding in findings.extract_if(.., |((of, _), _)| *of as u64 == epoch) {
                                session.give(finding);
                                *left -= 1;
                            }
                            *left > 0
                        });
                    }
                });
            let record = move |((epoch, job), finding): (Ticket, Outcome)| {
                blocks.borrow_mut().get_mut(&epoch).map(|block| block.record(job, finding))
            };
            findings
                .exchange(move |((epoch, _), _): &(Ticket, Outcome)| (epoch % peers) as u64)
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
        let start = Instant::now();
        let context = self.context;
        let queues = &context.queues;
        let report_progress = |share: f64| {
            context.meter.add(share);
            context.go_on()
        };
        let mut observe = |(ticket, job): (Ticket, Job)| {
            Ok((
                ticket,
                job.perform(&mut self.observer, context.survey.settings(), context.mission.as_ref(), &report_progress)?,
            ))
        };
        while start.elapsed() < SLICE && queues.work(self.queue, &mut observe) {
            patience = Duration::ZERO;
        }
        if queues.has_results(self.queue) {
            self.sender.iter().for_each(Activator::activate);
        }
        self.worker.step_or_park(Some(patience));
        self.failure.take().map_or_else(|| context.go_on(), Err)
    }

    fn wait(&mut self, until: impl Fn() -> bool) -> Result<()> {
        while !until() {
            self.step(PATIENCE)?;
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
        let index = self.worker.index();
        let peers = self.worker.peers();
        let context = self.context;
        let mut reader = Reader::new(survey, peers, Stager::new(&context.staging, index));
        let mut epoch = 0;
        let mut rows = 0;
        for chunk in survey.population.chunks(index, peers) {
            let chunk = chunk?;
            reader.sort(&chunk, |block| context.is_due(block))?.for_each(|parcel| parcels.send(parcel));
            rows += chunk.rows.len();
            if rows >= EPOCH_ROWS {
                epoch += 1;
                rows = 0;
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
        let index = self.worker.index();
        let peers = self.worker.peers();
        let spread = (4 * peers / due.len().max(1)).max(LEAST_SPREAD).min(peers);
        let is_mission = self.context.survey.settings().is_mission();
        let most_held = if is_mission { MISSION_BLOCKS_IN_FLIGHT } else { BLOCKS_IN_FLIGHT };
        let (mut mine, mut jobs): (VecDeque<usize>, _) = ((index..due.len()).step_by(peers).collect(), Some(jobs));
        loop {
            // Holding the input at its next block lets all earlier epochs complete.
            match (mine.front(), &mut jobs) {
                (Some(&next), Some(input)) => input.advance_to(next as u64),
                _ => jobs = None,
            }
            let held = blocks.borrow().len();
            let oldest = blocks.borrow().keys().next().copied();
            let mut patience = Duration::ZERO;
            if let Some((epoch, block)) = oldest
                .filter(|&epoch| !observed.less_equal(&(epoch as u64)))
                .and_then(|_| blocks.borrow_mut().pop_first())
            {
                self.write(plan, due[epoch], block)?;
                written.send(());
                written.advance_to(epoch as u64 + 1);
            } else if held < most_held
                && let (Some(epoch), Some(input)) = (mine.pop_front(), &mut jobs)
            {
                let (block, new_jobs) = self.load(plan, &plan.blocks[due[epoch]])?;
                blocks.borrow_mut().insert(epoch, block);
                for (place, job) in new_jobs.into_iter().enumerate() {
                    input.send((job.worker(index, spread, peers), ((epoch, place), job)));
                }
                input.flush();
            } else if held == 0 {
                return Ok(());
            } else {
                patience = PATIENCE;
            }
            self.step(patience)?;
        }
    }

    fn load(&mut self, plan: &Plan, planned: &PlannedBlock) -> Result<(Block, Vec<Job>)> {
        let survey = &self.context.survey;
        let start = Instant::now();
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
        let mut block = Block::predict(chunk, plan, survey.settings(), &mut self.observer.forward)?;
        let jobs = if survey.identity.mode == Mode::Run {
            block.jobs(&planned.universes, plan, survey.settings())?
        } else {
            Vec::new()
        };
        block.spent.extend([("read", read), ("predict", start.elapsed() - read)]);
        Ok((block, jobs))
    }

    fn write(&self, plan: &Plan, part: usize, mut block: Block) -> Result<()> {
        let Context { survey, folder, .. } = &**self.context;
        let start = Instant::now();
        let tables = block.tables(plan, &survey.identity, &self.observer)?;
        let mut receipt = Receipt::write_parts(folder, plan.blocks[part].number, part, &tables)?;
        block.spent.insert("write", start.elapsed());
        let rows = |table: usize| tables.get(table).map_or(0, |(_, table)| table.num_rows() as u64);
        let stage_seconds = block.spent.iter().map(|(stage, spent)| (stage.to_string(), spent.as_secs_f64())).collect();
        receipt.totals =
            Totals { planets: rows(0), observations: block.observations() as u64, detections: rows(1), stage_seconds };
        receipt.file(folder)
    }
}
