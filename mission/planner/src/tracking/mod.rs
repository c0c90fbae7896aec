//! What is known of each candidate.
//!
//! Every detection becomes a [`Measurement`]. `linking` gives it to the [`Candidate`] that it suits, or starts a new
//! one. The candidate then fits its `orbits` and adds up its spectrum anew. Once those predict its track to within a
//! beam, extraction is given the track, and every visit of its star adds a forced measurement, however faint.

mod candidate;
mod conclusion;
mod linking;
mod measurement;
mod orbits;
mod report;
#[cfg(test)]
mod tests;
mod tracker;

pub(crate) use candidate::Candidate;
pub(crate) use linking::StarCandidates;
pub(crate) use measurement::Measurement;
pub use measurement::TrueIdentity;
pub use report::{CandidateReport, Estimates, Reason, Status};
pub(crate) use tracker::Tracker;
