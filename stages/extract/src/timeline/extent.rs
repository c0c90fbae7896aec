//! The tests that tell a planet from extended light, by the data alone.
//!
//! The array resolves dust, and so hardly sees it. But an inclined disc is narrow across, and its lumps and offsets
//! show as strings of false points. Three signs give them away: they stand still while planets orbit, they show only
//! in the rotations whose fringes run along them, and they may seem far too cold for their place.
//!
//! The limits were tuned on `--preset realistic` with 15 zodis; `tests/benchmarks/studies.py dust` checks them.

use std::f64::consts::PI;

use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::singles::all;
use lifesurvey_numerics::vectorised;

use super::errors::Errors;
use super::fit::Fit;
use super::fitter::Fitter;
use super::normal::Part;
use super::source::{Fitted, ORBIT};
use lifesurvey_model::Orbit;

/// The sectors that the rotations of one fold are gathered in; 5° each for the X-array.
const SECTORS: usize = 36;
/// The standard deviations, in sectors, of the Gaussian windows that are tried. They double, and so match any within 3 %.
const WIDTHS: [f64; 4] = [0.6, 1.5, 3.0, 6.0];

/// A source is extended above this gain in χ² from a window of rotations, or these odds of standing still.
const WINDOW_GAIN: f64 = 3.0;
const LN_ODDS: f64 = 1.5;
/// Beside such a source, any other is extended unless it clearly moves, by 20 to 1,
const LN_ODDS_BESIDE_DUST: f64 = -3.0;
/// and has this share of the temperature of a planet in its place. A colder planet would need an albedo of 0.96.
const LEAST_WARMTH: f64 = 0.5;

/// What speaks for one source being extended.
#[derive(Clone, Copy, Debug)]
pub(super) struct Signs {
    window_gain: f64,
    /// None on a still sky.
    ln_odds_of_standing: Option<f64>,
    is_too_cold: bool,
}

/// For each source of a visit, whether it is extended.
pub(super) fn verdicts(sources: &[Signs]) -> Vec<bool> {
    let is_plain = |signs: &Signs| signs.window_gain > WINDOW_GAIN || signs.ln_odds_of_standing > Some(LN_ODDS);
    let is_suspect = |signs: &Signs| signs.is_too_cold || signs.ln_odds_of_standing > Some(LN_ODDS_BESIDE_DUST);
    let has_dust = sources.iter().any(is_plain);
    sources.iter().map(|signs| is_plain(signs) || has_dust && is_suspect(signs)).collect()
}

impl Fitter<'_> {
    pub(super) fn signs(&mut self, fit: &Fit, index: usize, residual: &[Singles]) -> Signs {
        let source = &fit.sources[index];
        let arc = self.data.arc;
        let expected_k = self.data.equilibrium_k(source.orbit.separation().max(1e-9));
        Signs {
            window_gain: self.window_gain(source, residual),
            ln_odds_of_standing: (arc > 0.0)
                .then(|| ln_odds_of_standing(&source.orbit, &Errors::new(fit, index, self), arc)),
            is_too_cold: expected_k.is_some_and(|expected_k| source.temperature_k < LEAST_WARMTH * expected_k),
        }
    }

    /// The χ² that a source would gain if it showed only in its best window of rotations. It is negative for a point
    /// that stands clear of the noise.
    fn window_gain(&mut self, source: &Fitted, residual: &[Singles]) -> f64 {
        let sectors = self.sectors(source, residual);
        let explained = |window: &[f64; SECTORS], centre: usize| {
            let mut sum = Part::default();
            for (height, sector) in window.iter().zip(sectors[centre..].iter().chain(&sectors)) {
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

    /// The source's signal in each sector.
    fn sectors(&mut self, source: &Fitted, residual: &[Singles]) -> [Part; SECTORS] {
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
