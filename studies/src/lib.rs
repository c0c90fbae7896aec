//! Studies of single systems: values in, tables and pages out. Nothing here writes a file.
//!
//! An observer simulates a [`System`], extracts it and matches the result with the truth. The
//! survey and every study use that one path.
//!
//! ```
//! use lifesurvey_schemas::Settings;
//! use lifesurvey_studies::{SystemFile, observe};
//!
//! let settings = Settings::default();
//! let earth_twin = SystemFile::default().system(&settings)?;
//! let study = observe(&earth_twin, &settings, 1)?;
//! assert_eq!(study.values["planets"][0]["recovered_share"], 1.0);
//! # Ok::<(), lifesurvey_schemas::Error>(())
//! ```

use lifesurvey_plot::Listing;

mod blind;
mod budget;
mod completeness;
mod exchange;
mod experiment;
mod follow_up;
mod observe;
mod observer;
mod sighting;
mod simulation;
mod spacing;
mod study;
mod system;
mod system_file;
mod validate;

pub use budget::budget;
pub use exchange::Circumstances;
pub use observe::observe;
pub use simulation::Simulation;
pub use study::Study;
pub use system::System;
pub use system_file::SystemFile;

/// What the survey shares with the studies. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::blind::{extract_nifits, extract_recording};
    pub use crate::completeness::detection_curve;
    pub use crate::exchange::{circumstances_of, counts_of};
    pub use crate::follow_up::{Campaign, Point, Tally, report as follow_up_report};
    pub use crate::observe::observe_watched;
    pub use crate::observer::{Forward, Observer, Trial};
    pub use crate::sighting::Sighting;
    pub use crate::system::{Body, Visit, planet_order};
    pub use crate::system_file::apply_from;
    pub use crate::validate::{HabitableSample, validate};
}
