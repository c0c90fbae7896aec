//! What a mission makes of its detections, and where it points next.
//!
//! A [`Dossier`] links one star's detections into candidates, and says what each still needs. From those needs the
//! [`Planner`] chooses every visit. The crate depends on nothing that holds a simulated planet, so the only truth
//! that can reach it is a [`Tip`], which a mission with perfect knowledge hands over.
//!
//! Its items serve the other crates, and may change in any release.
#![doc(hidden)]

mod appointment;
mod candidate;
mod dossier;
mod planner;
mod prospect;
mod rules;
mod sensitivity;

pub use appointment::{Appointment, Purpose};
pub use candidate::{Standing, Status, Tip, Verdict};
pub use dossier::Dossier;
pub use planner::Planner;
pub use rules::{Listed, Rules};
pub use sensitivity::Forecast;
