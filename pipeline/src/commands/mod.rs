//! The commands other than the survey itself, as functions.

mod convert;
mod extract;
mod finished;
mod follow_up;
mod grid;
mod infer;
mod library;
mod studies;
mod sweep;
mod sweep_figures;
mod sweep_results;
mod sweep_series;

pub use convert::{Written, import, population, refuse_to_replace};
pub use extract::{Analyst, extract};
pub use follow_up::follow_up;
pub use infer::infer;
pub use library::{LibrarySource, library};
pub use studies::{Destination, budget, exposure, observe, observe_on, validate};
pub use sweep::Sweep;
