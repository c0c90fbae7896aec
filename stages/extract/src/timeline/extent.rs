//! The probability that a source is dust and no planet, from the data alone.
//!
//! The array resolves dust, and so hardly sees it. But an inclined disc is narrow across, and its lumps and offsets
//! show as strings of false points. Such a point needs a disc that is far brighter than itself. It may also show only in
//! the rotations whose fringes run along the disc, have the wrong temperature for its place, stand still where a
//! planet would move, and lie beside others of its kind. No one of these signs is required, since a clump can orbit.
//!
//! Their weights are a logistic regression on 25,000 detections of surveys whose discs were smooth, offset, or had a
//! clump that stood still or orbited. `tests/benchmarks/studies.py unexpected` checks the result.

use std::f64::consts::PI;

use lifesurvey_model::Orbit;
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::singles::all;
use lifesurvey_numerics::vectorised;

use super::errors::Errors;
use super::fit::Fit;
use super::fitter::Fitter;
use super::normal::Part;
use super::source::{Fitted, ORBIT};

/// The sectors that the rotations of one fold are gathered in; 5° each for the X-array.
const SECTORS: usize = 36;
/// The standard deviations, in sectors, of the Gaussian windows that are tried. They double, and so match any within 3 %.
const WIDTHS: [f64; 4] = [0.6, 1.5, 3.0, 6.0];

/// Where the disc cannot be measured, a source is taken to be as bright beside it as the median planet is.
const USUAL_BRIGHTNESS: f64 = -1.4;

/// What speaks for one source being dust.
#[derive(Clone, Copy, Debug)]
pub(super) struct Signs {
    window_gain: f64,
    power: f64,
    /// Zero on a still sky.
    ln_odds_of_standing: f64,
    /// The logarithm of its temperature over that of a planet in its place.
    ln_warmth: f64,
    /// The logarithm of its SNR over that of the inclined disc.
    ln_brightness: f64,
}

impl Signs {
    /// The probability of dust, for a source beside so many others that are dust.
    fn probability(&self, dusty_neighbours: f64) -> f64 {
        const WITHOUT_SIGNS: f64 = -5.4;
        // Each sign, within the range where it tells anything, with its weight.
        let terms = [
            ((self.window_gain / self.power).clamp(-0.3, 0.1), 3.2),
            (self.window_gain.clamp(0.0, 15.0), 0.17),
            (self.ln_odds_of_standing.clamp(0.0, 6.0), 0.64),
            (self.ln_odds_of_standing.clamp(-60.0, 0.0), 0.011),
            (self.ln_brightness.clamp(-4.5, 0.0), -0.8),
            ((-self.ln_warmth - 0.3).clamp(0.0, 0.9), 3.1),
            (self.ln_warmth.clamp(0.0, 1.0), 0.73),
            (dusty_neighbours.min(2.0), 1.07),
        ];
        let ln_odds: f64 = terms.iter().map(|(sign, weight)| sign * weight).filter(|term| !term.is_nan()).sum();
        1.0 / (1.0 + libm::exp(-WITHOUT_SIGNS - ln_odds))
    }
}

/// For each source of a visit, the probability that it is dust.
pub(super) fn probabilities(sources: &[Signs]) -> Vec<f64> {
    // Alone, each is judged as if beside the usual share of one dusty source.
    let alone: Vec<f64> = sources.iter().map(|signs| signs.probability(0.7)).collect();
    let all: f64 = alone.iter().sum();
    sources.iter().zip(&alone).map(|(signs, own)| signs.probability(all - own)).collect()
}

impl Fitter<'_> {
    /// The signs of a source whose signal has these [`Fitter::sectors`].
    pub(super) fn signs(&self, fit: &Fit, index: usize, sectors: &[Part; SECTORS]) -> Signs {
        let source = &fit.sources[index];
        let arc = self.data.arc;
        let expected_k = self.data.equilibrium_k(source.orbit.separation().max(1e-9));
        // A disc may hide within the noise of its measurement.
        let hidden = 2.0 * (self.data.rows as f64).sqrt();
        let of_disc = |disc: f64| 0.5 * libm::log(source.power / (disc.max(0.0) + hidden));
        Signs {
            window_gain: window_gain(sectors),
            power: source.power,
            ln_odds_of_standing: if arc > 0.0 {
                ln_odds_of_standing(&source.orbit, &Errors::new(fit, index, self), arc)
            } else {
                0.0
            },
            ln_warmth: expected_k.map_or(0.0, |expected_k| libm::log(source.temperature_k / expected_k)),
            ln_brightness: self.data.disc_power.map_or(USUAL_BRIGHTNESS, of_disc),
        }
    }

    /// The source's signal in each sector.
    pub(super) fn sectors(&mut self, source: &Fitted, residual: &[Singles]) -> [Part; SECTORS] {
        let Self { setup, data, .. } = *self;
        let mut signal = vec![Singles::ZERO; residual.len()];
        self.templates.add(setup, data, source, 1.0, &mut signal);
        let per_radian = (SECTORS * setup.symmetry) as f64 / PI;
        let sector_of = |rotation: &f64| ((rotation * per_radian).round() as i64).rem_euclid(SECTORS as i64) as usize;
        let places: Vec<usize> = setup.rotations.iter().map(sector_of).collect();
        let mut places = places.iter().cycle();
        let mut sectors = [Part::default(); SECTORS];
        for (signal, residual) in signal.chunks(data.rows).zip(residual.chunks(data.rows)) {
            let (pulls, powers) = vectorised!(setup.cpu, simd => products(simd, signal, residual));
            for (lane, &place) in (0..SINGLE_LANES).zip(&mut places) {
                sectors[place].pull += f64::from(pulls[lane]);
                sectors[place].power += f64::from(powers[lane]);
            }
        }
        sectors
    }
}

/// The χ² that a source would gain if it showed only in its best window of rotations. It is negative for a point
/// that stands clear of the noise.
fn window_gain(sectors: &[Part; SECTORS]) -> f64 {
    let explained = |window: &[f64; SECTORS], centre: usize| {
        let mut sum = Part::default();
        for (height, sector) in window.iter().zip(sectors[centre..].iter().chain(sectors)) {
            sum.pull += height * (sector.pull + sector.power);
            sum.power += height * height * sector.power;
        }
        sum.pull.max(0.0).powi(2) / sum.power.max(1e-30)
    };
    let mut best: f64 = 0.0;
    for width in WIDTHS {
        let window =
            std::array::from_fn(|offset| libm::exp(-0.5 * (offset.min(SECTORS - offset) as f64 / width).powi(2)));
        best = (0..SECTORS).map(|centre| explained(&window, centre)).fold(best, f64::max);
    }
    best - explained(&[1.0; SECTORS], 0)
}

/// Per step of a batch, a signal times the residual, and times itself.
#[inline(always)]
fn products<S: Simd>(simd: S, signal: &[Singles], residual: &[Singles]) -> ([f32; SINGLE_LANES], [f32; SINGLE_LANES]) {
    let mut pulls = all(simd, 0.0);
    let mut powers = all(simd, 0.0);
    for (signal, left) in signal.iter().zip(residual) {
        pulls = signal.get(simd).fma(left.get(simd), pulls);
        powers = signal.get(simd).fma(signal.get(simd), powers);
    }
    (pulls.to_array(), powers.to_array())
}

/// The logarithm of the Bayes factor of "stands still" against "orbits the star", from a track's velocity.
///
/// A planet heads in any direction in space alike, so the density of its velocity on the sky near zero is
/// `1/(2π·v²)` for Kepler's speed `v`.
fn ln_odds_of_standing(orbit: &Orbit, errors: &Errors, arc: f64) -> f64 {
    /// A point is a poor model of extended light, and drifts by about this share of Kepler's speed. Tuned.
    const DRIFT: f64 = 0.05;
    const VELOCITY: usize = ORBIT + 2;
    let square = arc * arc / orbit.separation().max(1e-9);
    let [xx, yy] = [VELOCITY, VELOCITY + 1].map(|index| errors.covariance[index][index] + DRIFT * DRIFT * square);
    let xy = errors.covariance[VELOCITY][VELOCITY + 1];
    let determinant = xx * yy - xy * xy;
    let [u, v] = orbit.velocity;
    libm::log(square / determinant.sqrt()) - 0.5 * (yy * u * u - 2.0 * xy * u * v + xx * v * v) / determinant
}
