//! Counts as files.

mod circumstances;
mod nifits;
mod series;

pub use circumstances::Circumstances;
pub(crate) use nifits::{frames, nifits};
pub(crate) use series::time_series;
pub use series::{circumstances_of, counts_of};
