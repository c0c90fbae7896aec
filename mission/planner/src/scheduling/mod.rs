//! What a visit is worth, and which comes next.
//!
//! Each open candidate makes a [`VisitRequest`], which knows what it still needs and how fast its SNR grows on any
//! day. The [`Scheduler`] makes the search first, and otherwise the visit that is worth most to all the requests of
//! its star. Stars that may hold further planets have [`Prospects`], which are valued on the same scale, and the
//! `samples` that are still incomplete say how much each star counts.

mod limits;
mod prospects;
mod request;
mod samples;
mod scheduler;
mod sensitivity;
#[cfg(test)]
mod tests;

pub(crate) use limits::Limits;
pub(crate) use prospects::Prospects;
pub(crate) use request::VisitRequest;
pub(crate) use scheduler::Scheduler;
