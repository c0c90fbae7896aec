//! What a detection is: the posterior of its radius, its temperatures and its gases, from its spectrum alone.
//!
//! There are two priors. `library` weighs the rows of a library of spectra, and infers how wrong they are. `family`
//! samples one simple family of atmospheres. Either gives a [`Cloud`] of weighted draws, with log-uniform priors on
//! the radius and the temperature. The [`Characteriser`] then adds the errors of the source's position and of its
//! neighbours, and what the orbit says through the planet's energy balance.
//!
//! Over several visits, a planet's spectra add up to a [`Stack`], and its [`PhaseCurve`] tells of its day side.
//!
//! Like extraction, it sees no truth. Its items serve the other crates, and may change in any release.
#![doc(hidden)]

mod characteriser;
mod cloud;
mod energy;
mod family;
mod habitable;
mod library;
mod phase_curve;
mod posterior;
mod spectrum;
mod stack;

pub use characteriser::{Characteriser, Host, Prior};
pub use cloud::{Cloud, Draw, resampled, stream};
pub use energy::{Axis, axes};
pub use habitable::Habitability;
pub use phase_curve::PhaseCurve;
pub use posterior::{Failure, NAMED_GASES, Posterior};
pub use spectrum::{black_body_flux, flux_covariance};
pub use stack::Stack;
