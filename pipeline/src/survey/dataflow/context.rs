//! What the workers of a process share, and what they tell its main thread.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock, mpsc};
use std::time::Duration;

use lifesurvey_allocate::DetectionCurve;
use lifesurvey_cluster::Shard;
use lifesurvey_flight::Mission;
use lifesurvey_observe::Observer;
use lifesurvey_schemas::{Error, Result};

use super::job::{Job, Outcome};
use super::queues::Queues;
use crate::survey::definition::Survey;
use crate::survey::planning::plan::Plan;
use crate::survey::progress::Meter;

/// What the workers and the watch tell the process's main thread.
pub(crate) enum Event {
    Planned {
        plan: Arc<Plan>,
        due: usize,
        /// The jobs of those blocks that fall to each process, if that is known beforehand.
        jobs: Option<f64>,
        spent: Duration,
    },
    BlockWritten,
    /// What the first process has decided for all, as JSON.
    Note(String),
    Failed(Error),
    Panicked(String),
    Finished,
}

/// Names a job: its block's place among those due, and its own place in the block.
pub(crate) type Ticket = (usize, usize);

pub(crate) struct Context {
    pub(crate) survey: Survey,
    pub(crate) folder: PathBuf,
    pub(crate) staging: PathBuf,
    pub(crate) shard: Option<Shard>,
    /// The numbers of the blocks that are already there.
    pub(crate) finished: BTreeSet<i64>,
    /// The stars and the bits of the times that finished blocks were made with.
    pub(crate) earlier_schedule: Option<Vec<(i64, u64)>>,
    /// Each worker has a clone.
    pub(crate) observer: Observer,
    /// If the survey goes on after its search.
    pub(crate) mission: Option<Mission>,
    /// Measured by the first worker that needs it.
    pub(crate) curve: OnceLock<Result<Option<DetectionCurve>, String>>,
    pub(crate) queues: Queues<(Ticket, Job), Result<(Ticket, Outcome)>>,
    pub(crate) meter: Meter,
    pub(crate) events: mpsc::Sender<Event>,
    pub(crate) abandoned: AtomicBool,
}

impl Context {
    pub(crate) fn is_due(&self, block: i64) -> bool {
        !self.finished.contains(&block) && self.shard.is_none_or(|shard| shard.owns(block))
    }

    /// Fails once the run is abandoned.
    pub(crate) fn go_on(&self) -> Result<()> {
        if self.abandoned.load(Ordering::Relaxed) { Err(Error::Failed("the run was abandoned".into())) } else { Ok(()) }
    }

    pub(crate) fn tell(&self, event: Event) {
        // Nobody listens once the run has failed.
        drop(self.events.send(event));
    }
}
