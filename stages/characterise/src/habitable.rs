//! The probability that a detection is habitable: of the right size, and on an orbit in the zone.
//!
//! The orbit and the radius are joined by the temperature. A colder planet must be farther out than it seems, and
//! also larger, to give the same light.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2};

use lifesurvey_extract::Track;
use lifesurvey_schemas::{Detection, Star};

use crate::cloud::Cloud;

const RADII_EARTH: [f64; 2] = [0.5, 1.5];
/// A black planet at 1 au from the Sun.
const BLACK_K: f64 = 278.3;
/// The mean and the standard deviation of ln (1 − A)^¼, for the Bond albedos A of the eight planets and the Moon.
const MEAN_COOLING: f64 = -0.11;
const COOLING_DEVIATION: f64 = 0.10;
/// Depths along the line of sight, at equal angles from it.
const DEPTHS: u32 = 24;

/// One semi-major axis that a planet may have.
#[derive(Clone, Copy, Debug)]
pub struct Axis {
    pub weight: f64,
    pub ln_au: f64,
    /// The error of that logarithm.
    pub error: f64,
}

impl Axis {
    /// The chance that the axis is shorter than this logarithm.
    pub fn chance_below(&self, ln_au: f64) -> f64 {
        0.5 * libm::erfc((self.ln_au - ln_au) / self.error * FRAC_1_SQRT_2)
    }

    pub fn chance_within(&self, [inner_au, outer_au]: [f64; 2]) -> f64 {
        self.chance_below(libm::log(outer_au)) - self.chance_below(libm::log(inner_au))
    }
}

/// The fitted axis; or else one for every depth, as isotropic orbits with a log-uniform size would have them.
/// `eccentricity` is the Rayleigh scale that extraction may assume.
pub(crate) fn axes(
    detection: &Detection,
    track: Option<&Track>,
    distance_pc: f64,
    eccentricity: f64,
) -> Option<Vec<Axis>> {
    if let Some([au, error]) = track.and_then(|track| track.semi_major_axis_au) {
        return Some(vec![Axis { weight: 1.0, ln_au: libm::log(au), error: error / au }]);
    }
    // The distance from the star differs from the axis by e·cos E, which is normal with the Rayleigh scale.
    let error = libm::hypot(detection.position_errors?[0] / detection.separation_arcsec, eccentricity);
    let axis = |depth: u32| {
        let sin = libm::sin(FRAC_PI_2 * (f64::from(depth) + 0.5) / f64::from(DEPTHS));
        Axis { weight: sin, ln_au: libm::log(detection.separation_arcsec * distance_pc / sin), error }
    };
    Some((0..DEPTHS).map(axis).collect())
}

pub(crate) fn probability(cloud: &Cloud, axes: &[Axis], star: &Star, zone_au: [f64; 2]) -> Option<f64> {
    let ln_temperatures: Vec<f64> = cloud.draws.iter().map(|draw| libm::log(draw.temperature_k)).collect();
    let ln_at_one_au = libm::log(BLACK_K) + 0.25 * libm::log(star.luminosity_sun()) + MEAN_COOLING;
    let mut all = 0.0;
    let mut habitable = 0.0;
    for axis in axes {
        let expected = ln_at_one_au - 0.5 * axis.ln_au;
        let sharpness = 1.0 / libm::hypot(COOLING_DEVIATION, 0.5 * axis.error);
        let mut of_any_size = 0.0;
        let mut of_right_size = 0.0;
        for (draw, ln_temperature) in cloud.draws.iter().zip(&ln_temperatures) {
            // Student's t with 7 degrees of freedom, so that a temperature which suits no orbit leaves the rest to decide.
            let miss = (ln_temperature - expected) * sharpness;
            let weight = draw.weight / (1.0 + miss * miss / 7.0).powi(4);
            of_any_size += weight;
            of_right_size += if (RADII_EARTH[0]..=RADII_EARTH[1]).contains(&draw.radius_earth) { weight } else { 0.0 };
        }
        all += axis.weight * of_any_size;
        habitable += axis.weight * of_right_size * axis.chance_within(zone_au);
    }
    Some(habitable / all).filter(|probability| probability.is_finite())
}
