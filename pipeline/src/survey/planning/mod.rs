//! The first pass over the population, and the schedule that follows from it.

pub(crate) mod calendar;
pub(crate) mod demand;
pub(crate) mod first_pass;
pub(crate) mod plan;
pub(crate) mod quota;
