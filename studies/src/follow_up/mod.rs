//! From the search to the spectra: what it costs to confirm and characterise what a survey has found.
//!
//! `choose` sees only detections, and decides what is pursued and in which order. `charge` brings in the true
//! planets, to say what that costs. A `campaign` does both for a run, and adds up the universes in a `tally`.

mod campaign;
mod candidates;
mod charge;
mod choose;
mod figures;
#[doc(hidden)]
pub mod report;
#[doc(hidden)]
pub mod tally;
mod timing;

pub use campaign::Campaign;
pub use report::report as follow_up_report;
pub use tally::{Point, Tally};
