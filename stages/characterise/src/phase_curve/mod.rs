//! What several visits say of a locked planet's day side.
//!
//! A hot day side makes a planet seem smaller and warmer than it is. Its light is taken to be partly even and partly
//! that of a [bare day side](lifesurvey_model::day_side). Each share of the day side, on each orbit that the planet may
//! have, is weighted by how well it predicts the brightness in every visit. Each draw of the posterior is then
//! corrected for one of those cases, and the energy balance later prefers those that suit the orbit.

use lifesurvey_model::Orbit;
use lifesurvey_model::day_side::{RINGS, ring_shares, ring_temperature_k};
use lifesurvey_numerics::cholesky::inner;
use lifesurvey_numerics::planck::photon_radiance;
use lifesurvey_schemas::Bins;
use lifesurvey_spectra::Size;

use crate::cloud::{Cloud, Draw, resampled, stream};
use crate::stack::Stack;

/// So many orbits stand for all, and so many moments for a visit. Chosen for speed.
const ORBITS: usize = 8;
const MOMENTS: u32 = 6;
/// The day side's light is tabulated at this many steps in the cosine of the phase angle.
const PHASES: usize = 32;
/// The day side's share of the heat is tried in this many steps.
const SHARES: u32 = 10;
/// The prior probability that a planet has no day side, whether or not it has air. Chosen: it may still rotate.
const EVEN: f64 = 0.3;
/// A giant's deep air carries all heat round, so a day side keeps only this share of its prior there. Chosen.
const OF_GIANTS: f64 = 0.05;
/// The brightness in one visit is predicted to this share at best. Chosen, for a real spectrum's bands.
const TRUSTED_SHARE: f64 = 0.05;
/// A planet with a day side is about this much colder than its black body. Chosen, as typical.
const COOLER: f64 = 0.85;
/// The logarithms of the black body's temperature over the planet's that are tried, in steps of a hundredth.
const WARMINGS: std::ops::RangeInclusive<i32> = -20..=35;

/// The visits to a planet that is close enough to its star to be locked.
pub struct PhaseCurve<'a> {
    /// Equally likely, and in no order. Their unit of time is the day.
    pub orbits: &'a [Orbit],
    /// The spectrum of each visit, with its first and last day from the orbits' time zero.
    pub visits: Vec<(&'a Stack, [f64; 2])>,
}

/// One share of the day side on one orbit.
struct Case {
    share: f64,
    ln_likelihood: f64,
    /// The radius and the temperature that the summed spectrum suggests, over the true ones.
    seems: [f64; 2],
}

/// The cosine of the phase angle at a time. The sky does not show which half of an orbit is the far one, so all signs
/// may be wrong together.
fn phase_on(orbit: &Orbit) -> impl Fn(f64) -> f64 {
    let Orbit { position, velocity, mean_motion, eccentricity: [h, k], .. } = *orbit;
    let axis = orbit.semi_major_axis();
    // The distance, the speed and their product in space are those of Kepler's laws. The sky lacks only the depth.
    let depth = ((axis * (1.0 - h)).powi(2) - inner(&position, &position)).max(0.0).sqrt();
    let speed = ((mean_motion * axis).powi(2) * (1.0 + h) / (1.0 - h) - inner(&velocity, &velocity)).max(0.0).sqrt();
    let rate = speed.copysign(mean_motion * axis * axis * k - inner(&position, &velocity));
    let in_depth = Orbit::new([depth, 0.0], [rate, 0.0], mean_motion, [h, k]);
    move |time| {
        let ([x, y], [z, _]) = (orbit.at(time), in_depth.at(time));
        z / (x * x + y * y + z * z).sqrt()
    }
}

/// Spectra per steradian, in units of the summed spectrum's noise.
struct Light {
    even: Vec<f64>,
    /// At each step of the phase, from new to full.
    day_sides: Vec<Vec<f64>>,
    /// For each of the [`WARMINGS`].
    black_bodies: Vec<Vec<f64>>,
}

impl Light {
    fn new(sum: &Stack, temperature_k: f64, bins: &Bins) -> Self {
        let black_body = |kelvin: f64| {
            let in_noise =
                |(bin, &centre)| sum.error_in(bin).map_or(0.0, |error| photon_radiance(centre, kelvin) / error);
            bins.centres().iter().enumerate().map(in_noise).collect::<Vec<f64>>()
        };
        let rings: Vec<_> = (0..RINGS).map(|ring| black_body(ring_temperature_k(ring, temperature_k))).collect();
        let day_side = |step: usize| mixed(&rings, &ring_shares(2.0 * step as f64 / PHASES as f64 - 1.0));
        Self {
            even: black_body(temperature_k),
            day_sides: (0..=PHASES).map(day_side).collect(),
            black_bodies: WARMINGS.map(|step| black_body(temperature_k * warming(step))).collect(),
        }
    }

    /// The mean light of the day side between two days.
    fn day_side(&self, phase: impl Fn(f64) -> f64, [first, last]: [f64; 2]) -> Vec<f64> {
        let mut shares = [0.0; PHASES + 1];
        for moment in 0..MOMENTS {
            let day = first + (last - first) * (f64::from(moment) + 0.5) / f64::from(MOMENTS);
            shares[(0.5 * (phase(day) + 1.0) * PHASES as f64).round() as usize] += 1.0 / f64::from(MOMENTS);
        }
        mixed(&self.day_sides, &shares)
    }

    /// The radius and the temperature of the black body that fits a spectrum best, over those of the even light.
    fn seems(&self, spectrum: &[f64]) -> [f64; 2] {
        let mut best = (0.0, [1.0; 2]);
        for (step, body) in WARMINGS.zip(&self.black_bodies) {
            let product = inner(body, spectrum);
            let size = product / inner(body, body);
            if size * product > best.0 {
                best = (size * product, [size.sqrt(), warming(step)]);
            }
        }
        best.1
    }
}

fn warming(step: i32) -> f64 {
    libm::exp(0.01 * f64::from(step))
}

/// The sum of some spectra, each times its share.
fn mixed(spectra: &[impl AsRef<[f64]>], shares: &[f64]) -> Vec<f64> {
    let mut sum = vec![0.0; spectra[0].as_ref().len()];
    for (spectrum, share) in spectra.iter().zip(shares) {
        sum.iter_mut().zip(spectrum.as_ref()).for_each(|(sum, flux)| *sum += share * flux);
    }
    sum
}

/// The prior probability of a share. A bare planet's day side has all the heat, and air tends to carry most of it round.
fn prior(share: f64, is_bare: bool) -> f64 {
    match (share, is_bare) {
        (0.0, _) => EVEN,
        (_, true) => (1.0 - EVEN) * f64::from(share == 1.0),
        (_, false) => (1.0 - EVEN) * (1.0 - share) * 2.0 / f64::from(SHARES - 1),
    }
}

/// How well some predictions of any common scale explain the measured brightnesses with these weights. The tails are
/// those of Student's t with 4 degrees of freedom, since a neighbour can spoil a visit.
fn ln_likelihood(predicted: &[f64], measured: &[f64], weights: &[f64]) -> f64 {
    let weighted: Vec<f64> = predicted.iter().zip(weights).map(|(value, weight)| value * weight).collect();
    let scale = inner(&weighted, measured) / inner(&weighted, predicted);
    let misfit = |visit: usize| weights[visit] * (measured[visit] - scale * predicted[visit]).powi(2);
    (0..measured.len()).map(|visit| -2.5 * libm::log1p(0.25 * misfit(visit))).sum()
}

impl PhaseCurve<'_> {
    fn cases(&self, sum: &Stack, light: &Light, bins: &Bins) -> Vec<Case> {
        let (measured, variances): (Vec<f64>, Vec<f64>) =
            self.visits.iter().map(|(spectrum, _)| sum.brightness_of(spectrum, bins)).unzip();
        let trusts: Vec<f64> = variances.iter().map(|variance| 1.0 / (variance + TRUSTED_SHARE.powi(2))).collect();
        let total: f64 = variances.iter().map(|variance| 1.0 / variance).sum();
        let shares_of_sum: Vec<f64> = variances.iter().map(|variance| 1.0 / (variance * total)).collect();
        let brightness = |spectrum: &Vec<f64>| inner(spectrum, &light.even) / inner(&light.even, &light.even);

        let mut cases = Vec::new();
        for orbit in self.orbits.iter().take(ORBITS) {
            let phase = phase_on(orbit);
            for side in [1.0, -1.0] {
                let day_side = |(spectrum, days): &(&Stack, [f64; 2])| match spectrum.is_evened {
                    true => light.even.clone(),
                    false => light.day_side(|day| side * phase(day), *days),
                };
                let day_sides: Vec<Vec<f64>> = self.visits.iter().map(day_side).collect();
                let brightnesses: Vec<f64> = day_sides.iter().map(brightness).collect();
                let summed = mixed(&day_sides, &shares_of_sum);
                for share in (0..=SHARES).map(|step| f64::from(step) / f64::from(SHARES)) {
                    let predicted: Vec<f64> = brightnesses.iter().map(|own| 1.0 - share + share * own).collect();
                    let ln_likelihood = ln_likelihood(&predicted, &measured, &trusts);
                    let seems = light.seems(&mixed(&[&light.even, &summed], &[1.0 - share, share]));
                    cases.push(Case { share, ln_likelihood, seems });
                }
            }
        }
        cases.retain(|case| case.ln_likelihood.is_finite());
        cases
    }

    /// Turns the draws of the `sum` of its spectra from what the planet seems to be into what it is.
    pub(crate) fn correct(&self, cloud: &mut Cloud, sum: &Stack, bins: &Bins, is_bare: impl Fn(&Draw) -> bool) {
        let Some(seeming_k) = sum.temperature_k() else { return };
        let cases = self.cases(sum, &Light::new(sum, COOLER * seeming_k, bins), bins);
        let Some(best) = cases.iter().map(|case| case.ln_likelihood).max_by(f64::total_cmp) else { return };
        let [with_air, without] = [false, true].map(|is_bare| {
            let weight = |case: &Case| prior(case.share, is_bare) * libm::exp(case.ln_likelihood - best);
            cases.iter().map(|case| weight(case).max(1e-100)).collect::<Vec<f64>>()
        });
        let mut stream = stream(cloud.key).branch(2);
        for draw in &mut cloud.draws {
            let weights = if is_bare(draw) { &without } else { &with_air };
            let Case { share, seems: [larger, warmer], .. } = cases[resampled(weights, 1, stream.uniform())[0]];
            draw.radius_earth /= larger;
            draw.temperature_k /= warmer;
            draw.surface_temperature_k /= warmer;
            draw.weight *= weights.iter().sum::<f64>();
            if Size::of(draw.radius_earth) == Size::Giant {
                draw.weight *= if share > 0.0 { OF_GIANTS } else { (1.0 - (1.0 - EVEN) * OF_GIANTS) / EVEN };
            }
        }
        cloud.reweigh(|_| 1.0);
    }
}

#[cfg(test)]
mod tests;
