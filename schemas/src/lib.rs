//! What the parts of lifesurvey say to each other and to users: settings, records and columns.
//!
//! ```
//! use lifesurvey_schemas::{Bins, Settings};
//!
//! let mut settings = Settings::default();
//! settings.assign("instrument.spectral_resolution=50")?;
//! assert_eq!(Bins::new(&settings.instrument).count(), 77);
//! assert!(settings.assign("instrument.diameter=3").unwrap_err().to_string().contains("diameter_m"));
//! # Ok::<(), lifesurvey_schemas::Error>(())
//! ```

mod bins;
pub mod columns;
mod error;
pub mod limits;
mod observation;
mod reading;
mod recording;
mod records;
pub mod settings;
mod table;
pub mod units;

pub use bins::Bins;
pub use error::{AtPath, Error, Result, nearest, quoted};
pub use limits::Range;
pub use observation::{Counts, Observation, Systematic};
pub use reading::{Reading, Readings};
pub use recording::Recording;
pub use records::{BlackBody, Detection, FitFailure, Planet, Star, Status};
pub use settings::Settings;
pub use table::{Column, Table};

/// The version of the run folder's layout and tables. Readers accept every version up to their own.
pub const FORMAT_VERSION: u32 = 1;

/// The version of the arithmetic. It rises only if some settings come to give other bits, and results of
/// different versions are never mixed in one run.
pub const NUMERICS_VERSION: u32 = 1;

/// The same for the `timeline` engine alone, which is free to improve. Only a run that uses it records it.
pub const TIMELINE_VERSION: u32 = 4;

/// The same for a mission's planner. Only a mission records it.
pub const MISSION_VERSION: u32 = 3;

/// The same for the posterior. Only a run that has posteriors records it.
pub const POSTERIOR_VERSION: u32 = 2;
