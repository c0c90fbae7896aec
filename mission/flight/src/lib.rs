//! A whole mission, flown in a simulated universe.
//!
//! [`Mission::fly`] is the loop: the planner of `lifesurvey_plan` asks for a visit, `sky` moves the planets to that
//! day, the observer makes the visit, and the planner hears what was found. At the end, `scoring` compares the
//! candidates with the truth. [`MissionTables`] writes the result, and [`MissionReport`] reads it back for the page.
//!
//! Its items serve the other crates, and may change in any release.
#![doc(hidden)]

mod flight;
mod mission;
mod predicted;
mod report;
mod scoring;
mod sky;
mod stored;
mod tables;

pub use flight::Flight;
pub use mission::Mission;
pub use report::MissionReport;
pub use sky::{Destination, system_in_visit};
pub use stored::StoredVisit;
pub use tables::MissionTables;
