//! The commands other than the survey itself, as functions.

mod convert;
mod extract;
mod follow_up;
mod grid;
mod library;
mod studies;
mod sweep;
mod sweep_results;

pub use convert::{Written, import, population, refuse_to_replace};
pub use extract::{Analyst, extract};
pub use follow_up::follow_up;
pub use library::{LibrarySource, library};
pub use studies::{Destination, budget, exposure, observe, observe_on, validate};
pub use sweep::Sweep;
