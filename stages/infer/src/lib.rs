//! From the detections of a survey back to the population: occurrence rates, and the shares of planets with each gas.
//!
//! The method is forward folding. Each `question` sorts detections into *cells* by what was measured, and planets into
//! *kinds* by what they truly are. The `response` says how many detections each kind gives in each cell; it is counted
//! in the other universes of a run. One universe's counts are then Poisson variables, and `sampler` draws the factors
//! on the kinds' rates that explain them.
//!
//! The inference is blind by type. It takes `Counts` of cells. A cell follows from a detection's `Measured` values,
//! and `measured` reads no column of the truth. A universe's own `Labels` serve to score its estimates, and are taken out of its response.
//!
//! Its items serve the other crates, and may change in any release.
#![doc(hidden)]

mod completeness;
mod estimates;
mod grid;
mod measured;
mod page;
mod question;
mod response;
mod sampler;
mod survey;
mod tables;
#[cfg(test)]
mod tests;
mod truth;

pub use estimates::{Inference, LEAST_UNIVERSES};
pub use survey::Universes;
pub use tables::Forecast;
