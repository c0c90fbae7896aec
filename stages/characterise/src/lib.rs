//! What a detection is: the posterior of its radius, its temperatures and its gases, from its spectrum alone.
//!
//! A planet is either bare or has an atmosphere of `lifesurvey_model::atmosphere`. Each hypothesis is sampled on its
//! own, and the two are mixed by their evidence. The radius only scales a spectrum, and is integrated out in closed form.
//!
//! | Quantity | Prior |
//! |---|---|
//! | radius | uniform in the logarithm |
//! | surface temperature | uniform in the logarithm, from 20 to 20,000 K |
//! | atmosphere | the family's own distribution, with its ripple |
//!
//! Over several visits, a planet's spectra add up to a [`Stack`].
//!
//! Like extraction, it sees no truth. Its items serve the other crates, and may change in any release.
#![doc(hidden)]

mod bare;
mod characteriser;
mod cloud;
mod habitable;
mod likelihood;
mod posterior;
mod sampler;
mod spectrum;
mod stack;

pub use characteriser::{Characteriser, Host};
pub use cloud::{Cloud, Draw, resampled, stream};
pub use habitable::{Axis, Habitability, axes};
pub use posterior::{Failure, Posterior};
pub use spectrum::{black_body_flux, flux_covariance};
pub use stack::Stack;
