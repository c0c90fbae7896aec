//! Fitting point sources: fluxes by linear least squares, the rest by Gauss–Newton steps.

mod dense;
mod gram;
mod model;
mod normal;
mod refine;
mod store;
mod template;

pub(crate) use model::{Measurement, Model, Source};
pub(crate) use refine::{Goal, PARAMETERS, Refiner, TEMPERATURE_RANGE};
