//! Fitting point sources: fluxes by linear least squares, positions by Gauss–Newton steps.

mod dense;
mod gram;
mod model;
mod refine;
mod template;

pub(crate) use model::{Measurement, Model, Source};
pub(crate) use refine::{Goal, Refiner};
