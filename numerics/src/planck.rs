//! Black-body photon radiance.

use crate::elementary::exp_m1;
use crate::simd::*;

/// The speed of light in m/s.
pub const LIGHT_SPEED: f64 = 299_792_458.0;
/// Planck's constant in J·s.
pub const PLANCK: f64 = 6.626_070_15e-34;
/// The second radiation constant hc/k in m·K.
pub const SECOND_RADIATION: f64 = PLANCK * LIGHT_SPEED / 1.380_649e-23;

/// Photons per second, square metre, steradian and metre of wavelength.
pub fn photon_radiance(wavelength_m: f64, temperature_k: f64) -> f64 {
    let square = wavelength_m * wavelength_m;
    2.0 * LIGHT_SPEED / (square * square) / libm::expm1(SECOND_RADIATION / (wavelength_m * temperature_k))
}

/// The occupation number `1 / (e^x − 1)` for `x = hc/λkT`.
#[inline(always)]
pub fn occupation<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    // Beyond 300 the square of the result would be subnormal, which processors handle slowly.
    splat(x.simd, 1.0) / exp_m1(x.min(300.0))
}
