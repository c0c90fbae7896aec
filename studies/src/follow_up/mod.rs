//! From the search to the spectra: what it costs to confirm and characterise what a survey has found.
//!
//! `choose` sees only detections, and decides what is pursued and in which order. `charge` brings in the true
//! planets, to say what that costs.

mod charge;
mod choose;
mod report;
mod timing;

pub use charge::{Campaign, Tally};
pub use report::{Point, report};
