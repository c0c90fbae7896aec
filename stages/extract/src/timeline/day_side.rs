//! The radius and the temperature of a planet whose brightness changes, if that is because it has a day side.
//!
//! Its fitted light curve is compared with that of a sphere which is partly even and partly a bare day side, at the
//! phases of its track. A track does not say which half of the orbit is the far one, so both are tried.

use lifesurvey_model::Orbit;
use lifesurvey_model::day_side::{RINGS, ring_shares, ring_temperature_k};
use lifesurvey_numerics::cholesky::inner;
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::vectorised;

use super::data::Data;
use super::setup::Setup;
use super::source::{Fitted, black_body};
use super::variation::Variation;
use crate::estimates::BodyFit;
use crate::measurement::Measurement;

/// The grids of the day side's share of the heat, and of the logarithm of the temperature over the fitted one.
const SHARES: u32 = 10;
const WARMINGS: u32 = 25;
const WARMING_STEP: f64 = 0.04;
const COLDEST: f64 = -0.6;
/// The comparison is trusted to this share of the flux, which keeps a bright planet's errors honest. Chosen.
const TRUSTED_SHARE: f64 = 0.05;

/// The cosine of the phase angle at a time, but for its sign. The orbit is taken as a circle.
fn phase(orbit: &Orbit, time: f64) -> f64 {
    let [now, later] = [orbit.position, orbit.velocity.map(|part| part / orbit.mean_motion)];
    let [of_now, of_later, mixed] = [inner(&now, &now), inner(&later, &later), inner(&now, &later)];
    // These two radii of the circle are equally long and at right angles, which gives their depths.
    let square = 0.5 * (of_now + of_later) + libm::hypot(0.5 * (of_now - of_later), mixed);
    let depths = [(square - of_now).max(0.0).sqrt(), -(square - of_later).max(0.0).sqrt().copysign(mixed)];
    let (sin, cos) = libm::sincos(orbit.mean_motion * time);
    ((depths[0] * cos + depths[1] * sin) / square.sqrt()).clamp(-1.0, 1.0)
}

/// The fitted fluxes at sixteen times and in each bin, with the weight of each, and those times.
fn light_curve(setup: &Setup, variation: &Variation, measurement: &Measurement) -> (Vec<[f64; 2]>, Singles) {
    // Steps of the golden ratio are in step with no orbit.
    let times = Singles(std::array::from_fn(|lane| (0.618_034 * (lane as f32 + 0.5)).fract() - 0.5));
    let mut points = Vec::new();
    vectorised!(setup.cpu, simd => {
        let swing = variation.at(times.get(simd));
        for (bin, &colour) in variation.colours.iter().enumerate() {
            let factors = swing.factor(colour).to_array().map(f64::from);
            let weight = measurement.inverse_errors[bin].powi(2) / inner(&factors, &factors);
            points.extend(factors.map(|factor| [measurement.flux[bin] * factor, weight]));
        }
    });
    (points, times)
}

/// The body that a black body's fit stands for. Its covariance also holds the spread of the models that suit.
pub(super) fn corrected(
    setup: &Setup,
    data: &Data,
    source: &Fitted,
    measurement: &Measurement,
    body: BodyFit,
) -> BodyFit {
    let Some(variation) = &source.variation else { return body };
    let (points, times) = light_curve(setup, variation, measurement);
    let power: f64 = points.iter().map(|[flux, weight]| flux * flux * weight).sum();
    // Per model: its χ², and the logarithms of its size and temperature over the fitted ones.
    let mut models = Vec::new();
    let sides = [1.0, -1.0].map(|side| times.0.map(|time| ring_shares(side * phase(&source.orbit, time.into()))));
    for warming in (0..WARMINGS).map(|step| COLDEST + WARMING_STEP * f64::from(step)) {
        let temperature_k = body.temperature_k * libm::exp(warming);
        let even = black_body(setup, data, temperature_k);
        let rings: Vec<_> =
            (0..RINGS).map(|ring| black_body(setup, data, ring_temperature_k(ring, temperature_k))).collect();
        for shares in &sides {
            // The products of the data, the even light and the day side's.
            let mut products = [[0.0; 3]; 3];
            for (bin, points) in points.chunks(SINGLE_LANES).enumerate() {
                let of_rings: Vec<f64> = rings.iter().map(|ring| ring[bin].flux).collect();
                for (&[flux, weight], shares) in points.iter().zip(shares) {
                    let parts = [flux, even[bin].flux, inner(shares, &of_rings)];
                    (0..9).for_each(|entry| {
                        products[entry / 3][entry % 3] += weight * parts[entry / 3] * parts[entry % 3]
                    });
                }
            }
            for day in (1..=SHARES).map(|step| f64::from(step) / f64::from(SHARES)) {
                let mixed = products.map(|row| (1.0 - day) * row[1] + day * row[2]);
                let size = mixed[0] / ((1.0 - day) * mixed[1] + day * mixed[2]);
                if size > 0.0 {
                    models.push([power - size * mixed[0], libm::log(size / body.solid_angle), warming]);
                }
            }
        }
    }
    let Some(least) = models.iter().map(|model| model[0]).min_by(f64::total_cmp) else { return body };
    // What the best model cannot explain beyond the spectrum's own noise counts as an error too.
    let softness = 1.0 + TRUSTED_SHARE * TRUSTED_SHARE * power + 0.25 * (least - data.live_bins() as f64).max(0.0);
    let weights: Vec<f64> = models.iter().map(|model| libm::exp(-0.5 * (model[0] - least) / softness)).collect();
    let mean = |of: &dyn Fn(&[f64; 3]) -> f64| {
        models.iter().zip(&weights).map(|(model, weight)| weight * of(model)).sum::<f64>() / weights.iter().sum::<f64>()
    };
    let shifts = [1, 2].map(|part| mean(&|model| model[part]));
    let spread = |a: usize, b: usize| mean(&|model| (model[a + 1] - shifts[a]) * (model[b + 1] - shifts[b]));
    BodyFit {
        solid_angle: body.solid_angle * libm::exp(shifts[0]),
        temperature_k: body.temperature_k * libm::exp(shifts[1]),
        covariance: [0, 1].map(|a| [0, 1].map(|b| body.covariance[a][b] + spread(a, b))),
    }
}

#[cfg(test)]
mod tests {
    use lifesurvey_model::Elements;

    use super::*;

    #[test]
    fn a_track_gives_its_phases_but_for_their_sign() {
        for anomaly in [0.3, 2.0, 4.0, 5.5] {
            let orbit = Elements { inclination: 1.1, node: 0.7, anomaly, ..Elements::default() }.orbit(0.4, 5.0);
            let truth = |time: f64| libm::sin(1.1) * libm::sin(anomaly + 5.0 * time);
            for time in [-0.4, 0.1, 0.3] {
                assert!((phase(&orbit, time) * truth(0.0).signum() - truth(time)).abs() < 1e-9);
            }
        }
    }
}
