//! Arithmetic that gives the same bits on every machine.
//!
//! Kernels work on vectors of a fixed width, whatever the processor offers, and use only
//! operations that IEEE 754 defines exactly. Scalar functions come from `libm`, never from the
//! system's library.
//!
//! ```
//! use lifesurvey_numerics::planck::photon_radiance;
//! use lifesurvey_numerics::statistics::{FIVE_SIGMA, positive_chi_squared_threshold};
//!
//! assert!(photon_radiance(10e-6, 300.0) > photon_radiance(10e-6, 250.0));
//! assert_eq!(positive_chi_squared_threshold(31, FIVE_SIGMA).round(), 65.0);
//! ```

pub mod bessel;
pub mod cholesky;
pub mod elementary;
pub mod harmonics;
pub mod noise;
pub mod planck;
pub mod random;
pub mod simd;
pub mod singles;
#[doc(hidden)]
pub mod spacing;
pub mod statistics;
