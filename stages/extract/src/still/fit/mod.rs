//! Fitting point sources: fluxes by linear least squares, the rest by Gauss–Newton steps.

mod dense;
mod gram;
mod model;
mod normal;
mod products;
mod refine;
mod source;
mod store;
mod template;

pub(crate) use model::Model;
pub(crate) use refine::{Effort, PARAMETERS, Refiner};
pub(crate) use source::FittedSource;
