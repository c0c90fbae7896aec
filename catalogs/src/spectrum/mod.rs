//! Planets' spectra from tables.

mod bands;
mod columns;
mod flux_unit;
mod table;

pub use bands::tabulated_bands;
pub use table::{Emitter, Spectrum, SpectrumUnits};
