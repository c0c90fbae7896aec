//! The probability that a detection is habitable: of the right size, and on an orbit in the zone.
//!
//! The orbit and the radius are joined by the temperature. A colder planet must be farther out than it seems, and
//! also larger, to give the same light.

use std::f64::consts::FRAC_1_SQRT_2;

use lifesurvey_schemas::{BlackBody, Planet, Star};

use crate::cloud::Cloud;
use crate::energy::{Axis, EnergyBalance};

/// One temperature that a planet may have.
struct Temperature {
    weight: f64,
    kelvin: f64,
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
    pub(crate) fn of_cloud(cloud: &Cloud, balance: &mut EnergyBalance) -> Option<Self> {
        let mut temperatures = Vec::new();
        for draw in &cloud.draws {
            let of_right_size = f64::from(Planet::HABITABLE_RADII.contains(&draw.radius_earth));
            temperatures.push(Temperature { weight: draw.weight, kelvin: draw.temperature_k, of_right_size });
        }
        Self::new(&temperatures, balance)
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
                kelvin: body.temperature_k * libm::exp(sigmas * body.temperature_error_k / body.temperature_k),
                of_right_size: below(Planet::HABITABLE_RADII.end()) - below(Planet::HABITABLE_RADII.start()),
            });
        }
        Self::new(&temperatures, &mut EnergyBalance::new(axes, star, zone_au))
    }

    fn new(temperatures: &[Temperature], balance: &mut EnergyBalance) -> Option<Self> {
        let [mut all, mut habitable, mut moment] = [0.0; 3];
        for Temperature { weight, kelvin, of_right_size } in temperatures {
            let balance = balance.at(*kelvin);
            all += weight * balance.density;
            habitable += weight * of_right_size * balance.in_zone;
            moment += weight * of_right_size * balance.in_zone_au;
        }
        let probability = habitable / all;
        probability.is_finite().then_some(Self { probability, semi_major_axis_au: moment / habitable })
    }
}
