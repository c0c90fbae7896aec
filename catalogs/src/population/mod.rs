//! Populations, as batches with our columns first and any others after them.

mod carried;
mod checks;
mod columns;
mod file;
mod motion;
mod rows;
mod universes;

use std::f64::consts::TAU;

pub use checks::Checks;
pub use file::PopulationFile;
pub use rows::{Chunk, Rows};

/// The position angle of a planet on its orbit, from the ascending node's direction at zero.
pub(crate) fn position_angle(inclination: f64, node: f64, from_node: f64) -> f64 {
    let (sin, cos) = libm::sincos(from_node);
    (node + libm::atan2(libm::cos(inclination) * sin, cos)).rem_euclid(TAU)
}
