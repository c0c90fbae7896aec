//! One visit: a [`System`] is simulated, its counts are extracted blindly, and the result is matched with the truth.
//!
//! This is the only place where the truth and the estimates meet, and the survey and every study come through it.
//! Its hidden items serve those, and may change in any release.
//!
//! ```
//! use lifesurvey_observe::{EARTH_TWIN, Observer, System};
//! use lifesurvey_schemas::{Settings, Star};
//!
//! let trial = Observer::new(&Settings::default())?.observe(&System::new(Star::SUN_AT_10_PC, [EARTH_TWIN]), 0)?;
//! assert!(trial.of(0).is_some());
//! # Ok::<(), lifesurvey_schemas::Error>(())
//! ```

mod completeness;
mod estimates;
mod forward;
mod interpreter;
mod observer;
mod sighting;
mod sky;
mod surfaces;
mod system;
mod trial;

pub use system::System;
#[doc(hidden)]
pub use {
    completeness::detection_curve,
    forward::Forward,
    interpreter::{Interpretation, Interpreter},
    observer::Observer,
    sighting::Sighting,
    surfaces::with_surfaces,
    system::{Body, EARTH_TWIN, VisitId, face_on_if_possible, planet_order},
    trial::Trial,
};
