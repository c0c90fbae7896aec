//! How and where a survey is run.

use std::path::PathBuf;

use lifesurvey_analyse::Summary;
use lifesurvey_cluster::{Shard, Topology};
use lifesurvey_schemas::{Error, Result};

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
