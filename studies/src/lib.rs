//! Studies of single systems: values in, tables and pages out. Nothing here writes a file.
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

mod blind;
mod budget;
mod exchange;
mod experiment;
mod exposure;
mod follow_up;
mod listing;
mod observe;
mod posterior;
mod simulation;
mod study;
mod system_file;
mod validate;

pub use budget::budget;
pub use exchange::Circumstances;
pub use exposure::ExposureGoal;
pub use lifesurvey_observe::System;
pub use observe::observe;
pub use simulation::Simulation;
pub use study::Study;
pub use system_file::SystemFile;

// What only the commands need. It may change in any release.
#[doc(hidden)]
pub use {
    blind::{extract_nifits, extract_recording},
    exchange::{circumstances_of, counts_of},
    exposure::exposure,
    follow_up::{Campaign, Point, Tally, follow_up_report},
    observe::observe_watched,
    system_file::apply_from,
    validate::{HabitableSample, validate},
};

#[doc(hidden)]
pub use follow_up::{report as timelines, tally};
