//! What a planet's orbit says of its temperature.
//!
//! Nine planets in ten radiate what they absorb, at a Bond albedo that is uniform from 0 to 0.8. The others may be
//! far warmer or colder, from inner heat or because we see their day or their night.

use std::collections::BTreeMap;
use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2, TAU};

use lifesurvey_schemas::Star;

/// A black planet at 1 au from the Sun.
const BLACK_K: f64 = 278.3;
const HIGHEST_ALBEDO: f64 = 0.8;
/// The share of the other planets, and the mean and deviation of the logarithm of their temperature over a black one's.
const OTHERS_SHARE: f64 = 0.1;
const OTHERS: [f64; 2] = [-0.1, 0.3];
/// One side of a planet differs from the mean of all by about this much in the logarithm of the temperature.
const SIDE_ERROR: f64 = 0.02;
/// Temperatures are looked up in steps of this much in their logarithm.
const STEP: f64 = 0.01;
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

/// What the orbits say of one temperature.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Balance {
    /// How likely the temperature is, per unit of its logarithm.
    pub(crate) density: f64,
    /// The part of that which comes from orbits in the zone, and the same times their semi-major axes.
    pub(crate) in_zone: f64,
    pub(crate) in_zone_au: f64,
}

/// One orbit that the planet may have.
struct Case {
    weight: f64,
    /// The logarithm of a black planet's temperature there, and its error.
    ln_black_k: f64,
    error: f64,
    chance_in_zone: f64,
    au: f64,
}

/// The temperatures that one planet's possible orbits lead us to expect.
pub(crate) struct EnergyBalance {
    cases: Vec<Case>,
    /// By their steps, those that have been asked for.
    known: BTreeMap<i64, Balance>,
}

impl EnergyBalance {
    pub(crate) fn new(axes: &[Axis], star: &Star, zone_au: [f64; 2]) -> Self {
        let ln_at_one_au = libm::log(BLACK_K) + 0.25 * libm::log(star.luminosity_sun());
        let case = |axis: &Axis| Case {
            weight: axis.weight,
            ln_black_k: ln_at_one_au - 0.5 * axis.ln_au,
            error: libm::hypot(SIDE_ERROR, 0.5 * axis.error),
            chance_in_zone: axis.chance_within(zone_au),
            au: libm::exp(axis.ln_au),
        };
        Self { cases: axes.iter().map(case).collect(), known: BTreeMap::new() }
    }

    pub(crate) fn at(&mut self, temperature_k: f64) -> Balance {
        let step = (libm::log(temperature_k) / STEP).round() as i64;
        *self.known.entry(step).or_insert_with(|| {
            let mut balance = Balance::default();
            for case in &self.cases {
                let density = case.weight * density(step as f64 * STEP - case.ln_black_k, case.error);
                balance.density += density;
                balance.in_zone += density * case.chance_in_zone;
                balance.in_zone_au += density * case.chance_in_zone * case.au;
            }
            balance
        })
    }
}

/// The density of the logarithm of a temperature over a black planet's, if the latter has this `error`.
fn density(ln_ratio: f64, error: f64) -> f64 {
    /// Beyond this many errors from the albedos' range, only the other planets are left.
    const REACH: f64 = 5.0;
    // Student's t with 3 degrees of freedom, so that a temperature which suits no orbit leaves the rest to decide.
    let width = libm::hypot(OTHERS[1], error);
    let miss = (ln_ratio - OTHERS[0]) / width;
    let others = OTHERS_SHARE * 4.0 / (TAU * 3f64.sqrt() * width) / (1.0 + miss * miss / 3.0).powi(2);
    let darkest = 0.25 * libm::log(1.0 - HIGHEST_ALBEDO);
    if !(darkest - REACH * error..REACH * error).contains(&ln_ratio) || error > OTHERS[1] {
        return if error > OTHERS[1] { others / OTHERS_SHARE } else { others };
    }
    // The absorbed share exp(4·ln_ratio) is uniform, and this is its density convolved with the normal error.
    let below = |edge: f64| 0.5 * libm::erfc((ln_ratio + 4.0 * error * error - edge) / error * FRAC_1_SQRT_2);
    let balanced =
        4.0 * libm::exp(4.0 * ln_ratio + 8.0 * error * error) * (below(0.0) - below(darkest)) / HIGHEST_ALBEDO;
    (1.0 - OTHERS_SHARE) * balanced + others
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_density_adds_up_to_one_and_most_planets_are_a_little_colder_than_black_ones() {
        for error in [0.02, 0.1, 1.0] {
            let sum = |steps: std::ops::Range<i32>| {
                steps.map(|step| 0.01 * density(0.01 * f64::from(step), error)).sum::<f64>()
            };
            assert!((sum(-3000..3000) - 1.0).abs() < 1e-3, "{error}");
            assert!(error > 0.02 || sum(-45..5) > 0.94);
        }
    }
}
