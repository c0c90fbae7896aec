//! The physics that simulation and extraction share: arrays, orbits, atmospheres and the calendar.
//! It holds no planet and no noise.
//!
//! ```
//! use lifesurvey_model::Array;
//! use lifesurvey_schemas::Settings;
//!
//! let array = Array::of(&Settings::default().instrument)?;
//! assert_eq!(array.dark_outputs(), [2, 3]);
//! assert!(array.transmission(2, [0.0, 0.0]) < 1e-30);
//! # Ok::<(), lifesurvey_schemas::Error>(())
//! ```

mod array;
#[doc(hidden)]
pub mod atmosphere;
#[doc(hidden)]
pub mod calendar;
#[doc(hidden)]
pub mod day_side;
mod design;
mod elements;
mod orbit;
mod path;
mod rectangle;
mod response;
mod rotation;
mod smearing;
mod throughput;

pub use array::{Array, Kernel, PlaneWave, Term};
pub use elements::Elements;
pub use orbit::{Orbit, mean_motion};
pub use path::Places;
pub use rectangle::{Fringes, Rectangle};
pub use response::{Phases, Response, Sloped};
pub use rotation::MeanSquares;
#[doc(hidden)]
pub use {smearing::Smearing, throughput::with_throughput_curve};
