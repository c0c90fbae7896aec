//! The probability that a detection is habitable: of the right size, and on an orbit in the zone.
//!
//! The orbit and the radius are joined by the temperature. A colder planet must be farther out than it seems, and
//! also larger, to give the same light.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2};

use lifesurvey_schemas::{BlackBody, Planet, Star};

use crate::cloud::Cloud;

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

/// The `fitted` axis; or else one for every depth, as isotropic orbits with a log-uniform size would have them.
/// That and the separation come with their errors. `eccentricity` is the Rayleigh scale that extraction may assume.
pub fn axes(
    fitted_au: Option<[f64; 2]>,
    separation_arcsec: [f64; 2],
    distance_pc: f64,
    eccentricity: f64,
) -> Vec<Axis> {
    if let Some([au, error]) = fitted_au {
        return vec![Axis { weight: 1.0, ln_au: libm::log(au), error: error / au }];
    }
    // The distance from the star differs from the axis by e·cos E, which is normal with the Rayleigh scale.
    let error = libm::hypot(separation_arcsec[1] / separation_arcsec[0], eccentricity);
    let axis = |depth: u32| {
        let sin = libm::sin(FRAC_PI_2 * (f64::from(depth) + 0.5) / f64::from(DEPTHS));
        Axis { weight: sin, ln_au: libm::log(separation_arcsec[0] * distance_pc / sin), error }
    };
    (0..DEPTHS).map(axis).collect()
}

/// One temperature that a planet may have.
struct Temperature {
    weight: f64,
    ln_k: f64,
    /// The chance that the planet then has a habitable radius.
    of_right_size: f64,
}

/// What a planet's spectrum and orbit say of its habitability.
#[derive(Clone, Copy, Debug)]
pub struct Habitability {
    pub probability: f64,
    /// The mean of its semi-major axis if it is habitable; NaN if it cannot be.
    pub semi_major_axis_au: f64,
}

impl Habitability {
    /// From a posterior.
    pub(crate) fn of_cloud(cloud: &Cloud, axes: &[Axis], star: &Star, zone_au: [f64; 2]) -> Option<Self> {
        let mut temperatures = Vec::new();
        for draw in &cloud.draws {
            let of_right_size = f64::from(Planet::HABITABLE_RADII.contains(&draw.radius_earth));
            temperatures.push(Temperature { weight: draw.weight, ln_k: libm::log(draw.temperature_k), of_right_size });
        }
        Self::new(&temperatures, axes, star, zone_au)
    }

    /// From a fitted black body, whose errors are taken to be normal in the logarithms.
    pub fn of_black_body(body: &BlackBody, axes: &[Axis], star: &Star, zone_au: [f64; 2]) -> Option<Self> {
        let radius_error = body.radius_error_earth / body.radius_earth;
        let own_error = (radius_error * (1.0 - body.correlation * body.correlation).max(0.0).sqrt()).max(1e-12);
        let mut temperatures = Vec::new();
        for sigmas in (-12..=12).map(|step| 0.25 * f64::from(step)) {
            let ln_radius = libm::log(body.radius_earth) + body.correlation * radius_error * sigmas;
            let below = |edge: &f64| 0.5 * libm::erfc((ln_radius - libm::log(*edge)) / own_error * FRAC_1_SQRT_2);
            temperatures.push(Temperature {
                weight: libm::exp(-0.5 * sigmas * sigmas),
                ln_k: libm::log(body.temperature_k) + sigmas * body.temperature_error_k / body.temperature_k,
                of_right_size: below(Planet::HABITABLE_RADII.end()) - below(Planet::HABITABLE_RADII.start()),
            });
        }
        Self::new(&temperatures, axes, star, zone_au)
    }

    fn new(temperatures: &[Temperature], axes: &[Axis], star: &Star, zone_au: [f64; 2]) -> Option<Self> {
        let ln_at_one_au = libm::log(BLACK_K) + 0.25 * libm::log(star.luminosity_sun()) + MEAN_COOLING;
        let [mut all, mut habitable, mut moment] = [0.0; 3];
        for axis in axes {
            let expected = ln_at_one_au - 0.5 * axis.ln_au;
            let sharpness = 1.0 / libm::hypot(COOLING_DEVIATION, 0.5 * axis.error);
            let mut of_any_size = 0.0;
            let mut of_right_size = 0.0;
            for temperature in temperatures {
                // Student's t with 7 degrees of freedom, so that a temperature which suits no orbit leaves the rest to decide.
                let miss = (temperature.ln_k - expected) * sharpness;
                let weight = temperature.weight / (1.0 + miss * miss / 7.0).powi(4);
                of_any_size += weight;
                of_right_size += weight * temperature.of_right_size;
            }
            all += axis.weight * of_any_size;
            let share = axis.weight * of_right_size * axis.chance_within(zone_au);
            habitable += share;
            moment += share * libm::exp(axis.ln_au);
        }
        let probability = habitable / all;
        probability.is_finite().then_some(Self { probability, semi_major_axis_au: moment / habitable })
    }
}
