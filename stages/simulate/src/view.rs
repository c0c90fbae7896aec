//! What is to be simulated.

use lifesurvey_model::Orbit;
use lifesurvey_numerics::simd::Padded;

use crate::dust::Disc;
use crate::simulator::{Source, Target};

/// One observation to simulate.
#[derive(Clone, Copy, Debug)]
pub struct Exposure<'a> {
    /// The star and baseline.
    pub target: &'a Target,
    /// The exozodi level.
    pub zodi_level: f64,
    /// The planets. Their order sets the last bits of the sums.
    pub sources: &'a [Source],
    /// The time of all turns.
    pub time_s: f64,
}

/// An exposure of a sky that may move and be uneven.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct View<'a> {
    /// The star, the time and the planets' spectra.
    pub exposure: Exposure<'a>,
    /// One for each source, in arcseconds and in seconds from mid-visit; or none, if they stand still.
    pub orbits: &'a [Orbit],
    /// For each moving source, its rates at even times from the start of the visit to its end. It is steady without any.
    pub light_curves: &'a [Vec<Padded>],
    /// Unless the disc is round.
    pub disc: Option<Disc>,
    /// The star's ecliptic longitude less the Sun's, unless it is the usual 135°. The local zodi follows it.
    pub longitude_from_sun_deg: Option<f64>,
}

impl<'a> From<Exposure<'a>> for View<'a> {
    fn from(exposure: Exposure<'a>) -> Self {
        Self { exposure, orbits: &[], light_curves: &[], disc: None, longitude_from_sun_deg: None }
    }
}
