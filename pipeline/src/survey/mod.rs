//! The survey: its dataflow and its run folder.

mod dataflow;
mod definition;
mod execution;
mod launch;
mod planning;
pub(crate) mod population;
mod progress;
mod replay;
mod sample;
pub(crate) mod storing;
mod terminal;

pub use definition::Survey;
pub(crate) use execution::available_cpus;
pub use execution::{Ending, Execution};
pub use population::Planets;
pub use progress::{Progress, Watcher};
pub use replay::{replay, replay_visit};
pub use storing::finish::{report, report_on, summary};
pub(crate) use terminal::terminal;
