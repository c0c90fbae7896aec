//! Units in SI.

use std::f64::consts::PI;

/// One astronomical unit in metres.
pub const AU: f64 = 149_597_870_700.0;
/// One arcsecond in radians.
pub const ARCSEC: f64 = PI / 648_000.0;
/// One parsec in metres.
pub const PARSEC: f64 = AU / ARCSEC;
/// The Sun's radius in metres.
pub const SUN_RADIUS: f64 = 6.957e8;
/// The Earth's mean radius in metres, as in LIFEsim.
pub const EARTH_RADIUS: f64 = 6.371e6;
/// One micrometre in metres.
pub const MICRON: f64 = 1e-6;
/// One hour in seconds.
pub const HOUR: f64 = 3600.0;
/// The survey's year of 365 days, in seconds.
pub const YEAR: f64 = 365.0 * 24.0 * HOUR;
/// The wavelength at which baselines are matched and search radii are measured, in metres.
pub const REFERENCE_WAVELENGTH: f64 = 15.0 * MICRON;
/// A day in seconds.
pub const DAY: f64 = 86_400.0;
