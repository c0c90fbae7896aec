//! Thermal spectra of planets.
//!
//! A [`Library`] is a table of spectra with one planet in each [`Row`]. It can be the simulated sky, the prior of the
//! fit, or both. [`Library::generate`] makes one: `kinds` draws atmospheres, and `band_model` works out their light.
//! Users' own libraries are read by `lifesurvey-catalogs`.
//!
//! Its items serve the other crates, and may change in any release.
#![doc(hidden)]

mod band_model;
mod brightness;
mod gases;
mod kinds;
mod library;
mod opacity;

pub use brightness::{Brightness, brightness_temperature_k};
pub use gases::{gas_in_words, has_gas};
pub use kinds::{BARE, Size};
pub use library::{Library, OwnSpectrum, Row, Use};
pub use opacity::SHORTEST_UM;
