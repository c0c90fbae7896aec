//! What a visit is worth, and which comes next.
//!
//! Each open candidate makes a [`VisitRequest`], which knows what it still needs and how fast its SNR grows on any
//! day. The [`Scheduler`] makes the search first, and otherwise the visit that is worth most to all the requests of
//! its star.

mod limits;
mod request;
mod scheduler;
mod sensitivity;
#[cfg(test)]
mod tests;

pub(crate) use limits::Limits;
pub(crate) use request::VisitRequest;
pub(crate) use scheduler::Scheduler;
