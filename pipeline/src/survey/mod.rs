//! The survey: its dataflow and its run folder.

mod block;
mod dataflow;
mod definition;
mod execution;
mod finish;
mod launch;
mod planning;
pub(crate) mod population;
mod progress;
mod queues;
mod receipts;
mod resumption;
mod staging;
pub(crate) mod system;

pub(crate) use block::with_detections;
pub use definition::Survey;
pub(crate) use execution::available_cpus;
pub use execution::{Ending, Execution};
pub use finish::report;
pub(crate) use finish::report_on;
pub use population::Planets;
