//! What a running survey tells its caller.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU64, Ordering};

use lifesurvey_schemas::{Error, Result};

/// How far a survey has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The blocks that this call has to do; `None` until the schedule is made.
    pub due: Option<usize>,
    /// Those of them that are written. Of several processes, only the first learns either number.
    pub done: usize,
    /// The blocks that an earlier call has finished.
    pub kept: usize,
    /// The observations that this process has made.
    pub observations: u64,
    /// The millionths of its jobs that it has done.
    pub(crate) millionths: u64,
}

/// What the workers of a process have done.
#[derive(Debug, Default)]
pub(super) struct Meter {
    observations: AtomicU64,
    microjobs: AtomicU64,
}

impl Meter {
    /// Counts an observation, which is this share of a job.
    pub(super) fn add(&self, share: f64) {
        self.observations.fetch_add(1, Ordering::Relaxed);
        self.microjobs.fetch_add((1e6 * share) as u64, Ordering::Relaxed);
    }

    /// `jobs` is the number that the process has to do.
    pub(super) fn read(&self, jobs: Option<f64>, progress: &mut Progress) {
        progress.observations = self.observations.load(Ordering::Relaxed);
        progress.millionths = jobs.map_or(0, |jobs| (self.microjobs.load(Ordering::Relaxed) as f64 / jobs) as u64);
    }
}

impl Progress {
    /// The share of the work that is done, by the blocks or by the observations, whichever is further.
    pub fn share(self) -> f64 {
        let of_blocks = self.done as f64 / self.due.unwrap_or(0).max(1) as f64;
        of_blocks.max((self.millionths as f64 / 1e6).min(0.99))
    }

    /// Fails if the watcher breaks off.
    pub(crate) fn tell(self, watcher: &mut Watcher) -> Result<()> {
        watcher(self).continue_value().ok_or_else(|| Error::Failed("cancelled; repeat the call to resume".into()))
    }
}

/// Hears of the progress about ten times a second, on the calling thread, and may break off the work.
pub type Watcher<'a> = dyn FnMut(Progress) -> ControlFlow<()> + 'a;
