//! The commands other than the survey itself, as functions.

mod convert;
mod grid;
mod studies;
mod sweep;
mod sweep_results;

pub use convert::{Written, import, population};
pub use studies::{Destination, budget, observe, validate};
pub use sweep::Sweep;
