//! What a mission makes of its detections, and where it points next.
//!
//! [`Planner::record`] takes what one visit has found. `tracking` links those detections to the star's candidates,
//! and says what is known of each. `scheduling` turns every open candidate into a request, and
//! [`Planner::next_visit`] takes the request that is worth most.
//!
//! The planner is blind. It is built from `MissionAssumptions`, which have no room for the sky or its seed, and it
//! hears only the findings of extraction. The one exception is the [`TrueIdentity`] that a mission with perfect
//! knowledge hands over.
//!
//! Each constant says where it comes from. One that is *derived* follows from the stated argument. One that is
//! *chosen* is a round value, set by judgement and not fitted to any yield. The thresholds that decide a candidate's
//! fate are settings of the section `mission`.
//!
//! Its items serve the other crates, and may change in any release.
#![doc(hidden)]

mod forecast;
mod models;
mod planner;
mod scheduling;
mod target;
mod tracking;
mod visit;

pub use models::Models;
pub use planner::Planner;
pub use target::Target;
pub use tracking::{CandidateReport, Estimates, Reason, Status, TrueIdentity};
pub use visit::{Purpose, Visit};
