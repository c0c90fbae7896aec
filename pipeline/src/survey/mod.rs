//! The survey: its dataflow and its run folder.

mod block;
mod calendar;
mod context;
mod dataflow;
mod definition;
mod demand;
mod execution;
mod finish;
mod first_pass;
mod job;
mod launch;
mod logbook;
pub(crate) mod model_files;
mod plan;
pub(crate) mod population;
mod progress;
mod queues;
mod quota;
mod receipts;
mod replay;
mod resumption;
mod sample;
mod staging;
mod terminal;
pub(crate) mod versions;
mod workers;

pub use definition::Survey;
pub(crate) use execution::available_cpus;
pub use execution::{Ending, Execution};
pub use finish::{report, report_on, summary};
pub use population::Planets;
pub use progress::{Progress, Watcher};
pub use replay::{replay, replay_visit};
pub(crate) use terminal::terminal;
