//! The physics that simulation and extraction share: arrays and orbits. It holds no planet and no noise.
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
mod orbit;
mod rectangle;

pub use array::{Array, Kernel, MeanSquares, PlaneWave, Term};
pub use orbit::{Orbit, mean_motion};
pub use rectangle::{Fringes, Rectangle};
