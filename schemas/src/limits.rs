//! What inputs may hold. The sizes lie far above real use and exist so that a wrong file fails fast.

use std::fmt;

use crate::error::{Error, Result};

/// Bytes in one line of a text table, and in a whole settings file.
pub const LINE_BYTES: usize = 1 << 20;
/// Columns in one table.
pub const COLUMNS: usize = 2000;
/// Levels of nesting in the YAML that describes a table.
pub const YAML_DEPTH: usize = 32;
/// Bytes in an unpacked workbook, which is held in memory.
pub const WORKBOOK_BYTES: u64 = 1 << 29;
/// Wavelength bins.
pub const BINS: usize = 2000;
/// Wavelength bins with instrumental noise, whose fit takes time as their cube.
pub const CORRELATED_BINS: usize = 200;
/// Collectors in one array.
pub const COLLECTORS: usize = 12;
/// Planets of one star in one universe.
pub const PLANETS_PER_SYSTEM: usize = 1000;
/// Universes in one run.
pub const UNIVERSES: u32 = 10_000_000;

/// Counts in one visit: its dark outputs × bins × steps. A worker needs about 16 bytes for each.
pub const COUNTS_PER_VISIT: usize = 1 << 24;

/// Refuses a visit of more than [`COUNTS_PER_VISIT`].
pub fn check_counts(outputs: usize, bins: usize, steps: f64) -> Result<()> {
    if (outputs * bins) as f64 * steps <= COUNTS_PER_VISIT as f64 {
        return Ok(());
    }
    Err(Error::Input(format!(
        "a visit has {outputs} outputs × {bins} bins × {steps} steps; expected at most {COUNTS_PER_VISIT} counts. Raise instrument.rotation_h, or lower instrument.rotation_steps or instrument.spectral_resolution"
    )))
}

/// The closed interval that a number must lie in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Range(pub f64, pub f64);

impl Range {
    /// Whether `value` lies inside. NaN does not.
    pub fn holds(self, value: f64) -> bool {
        (self.0..=self.1).contains(&value)
    }
}

impl fmt::Display for Range {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let show = |v: f64| if v != 0.0 && !(1e-4..1e7).contains(&v.abs()) { format!("{v:e}") } else { v.to_string() };
        write!(f, "from {} to {}", show(self.0), show(self.1))
    }
}

/// The photons in one output, bin and step.
pub const COUNT: Range = Range(0.0, 1e30);
/// A star's mass in solar masses.
pub const STAR_MASS: Range = Range(1e-3, 1e3);
/// A star's temperature in K.
pub const STAR_TEMPERATURE: Range = Range(100.0, 1e6);
/// A star's radius in solar radii.
pub const STAR_RADIUS: Range = Range(1e-3, 1e4);
/// A distance in pc.
pub const DISTANCE: Range = Range(0.1, 1e5);
/// A latitude or declination in degrees.
pub const LATITUDE: Range = Range(-90.0, 90.0);
/// An exozodi level in zodis.
pub const ZODI_LEVEL: Range = Range(0.0, 1e7);
/// A planet's radius in Earth radii.
pub const PLANET_RADIUS: Range = Range(0.0, 1e3);
/// A planet's temperature in K.
pub const PLANET_TEMPERATURE: Range = Range(0.0, 1e5);
/// A separation in arcseconds.
pub const SEPARATION: Range = Range(0.0, 1e4);
/// A semi-major axis in au.
pub const SEMI_MAJOR_AXIS: Range = Range(0.0, 1e6);
/// An orbit's eccentricity.
pub const ECCENTRICITY: Range = Range(0.0, 0.99);
/// An orbital period in days.
pub const PERIOD: Range = Range(1e-3, 1e13);
/// An angle in radians. Degrees given by mistake fall outside.
pub const ANGLE: Range = Range(-13.0, 13.0);
