//! How many sources noise alone gives, counted from the templates themselves.
//!
//! The SNR of noise against a template is a smooth Gaussian field over the template's numbers. Its peaks above
//! `√x` are about `Q(√x)·√det(I + x·G)` in number, where `Q` is the normal tail and `G` the Fisher matrix of a
//! template of unit SNR, with each number in units of its range over `√2π` (Adler and Taylor 2007, to first order).
//! A number that the data do not resolve so counts once, and one that they do counts its volume. `G` is measured
//! on a few tracks of each zone, with this visit's array, band, steps and noise.
//!
//! The numbers marked as tuned were fitted to the empty visits of
//! `tests/benchmarks/false_alarms.py`, which also checks them.

use std::f64::consts::{SQRT_2, TAU};

use lifesurvey_model::Orbit;
use lifesurvey_numerics::cholesky::{Cholesky, inner};
use lifesurvey_numerics::simd::{SINGLE_LANES, Singles};

use super::data::{Batch, Data, Steps};
use super::pass::{Pass, Samples, Scope};
use super::setup::Setup;
use super::source::{Fitted, SIZE, TEMPERATURE};
use super::zone::{Role, Zone};

/// The tracks of one zone: their places between its edges, their depths and their headings, each from 0 to 1.
/// They form a Latin square, so that four stand for all.
const PROBES: [[f64; 3]; 4] = [[0.125, 0.375, 0.16], [0.375, 0.875, 0.34], [0.625, 0.125, 0.59], [0.875, 0.625, 0.91]];
/// A Fisher matrix is summed over this many batches of steps, which are spread through the visit.
const BATCHES: usize = 4;
/// The greatest sine of a track's angle out of the sky's plane: the bank has orbits up to 2.5 times its zone.
const DEEPEST: f64 = 0.92;
/// The gains at which the volume is computed. Thresholds lie near them, and it is a power of the gain in between.
const GAINS: [f64; 2] = [20.0, 36.0];

/// What the first order leaves out. Tuned.
const FACTOR: f64 = 2.5;
/// The range of the logarithm of the temperature: a still sky is searched for three, an orbit for one. Tuned.
const STILL_TEMPERATURES: f64 = 1.0;
const MOVING_TEMPERATURES: f64 = 0.1;
/// The share of the depths, and of the headings, that the search finds noise in. Tuned.
const DIRECTIONS: f64 = 0.8;
/// The ranges that the priors leave to the logarithm of the mean motion, and to each part of the eccentricity. Tuned.
const MOTIONS: f64 = 0.85;
const ECCENTRICITIES: f64 = 0.09;

/// The logarithms of temperature and radius, the angle, depth and heading, the logarithm of the mean motion over
/// Kepler's, and the two parts of the eccentricity. A source that stands still has the first three.
type Numbers = [f64; 8];

/// The size of a visit's search.
#[derive(Clone, Copy, Debug)]
pub(super) struct Trials {
    /// The logarithm of the independent trials at each of [`GAINS`].
    ln_volumes: [f64; 2],
}

impl Trials {
    /// `temperature_k` gives the one that a zone is searched for.
    pub(super) fn new(setup: &Setup, data: &Data, pass: &mut Pass, temperature_k: impl Fn(&Zone) -> f64) -> Self {
        let mut volumes = [0.0; 2];
        let steps = spread(data);
        for (index, zone) in setup.zones.iter().enumerate().filter(|(_, zone)| zone.role != Role::Beyond) {
            let radii = [if index == 0 { 0.5 * zone.inner } else { zone.inner }, zone.outer];
            for place in PROBES {
                let fisher = fisher(setup, data, &steps, pass, radii, place, temperature_k(zone));
                let share = if data.arc > 0.0 { found_share(setup, data) } else { distinct_share(setup, &fisher) };
                for (sum, gain) in volumes.iter_mut().zip(GAINS) {
                    *sum += share * FACTOR * volume(&fisher, gain) / PROBES.len() as f64;
                }
            }
        }
        Self { ln_volumes: volumes.map(|volume| libm::log(volume.max(1.0))) }
    }

    /// The logarithm of the mean number of sources that gain more than this in χ² from noise alone.
    pub(super) fn ln_count(&self, gain: f64) -> f64 {
        let [low, high] = self.ln_volumes;
        let share = libm::log(gain / GAINS[0]) / libm::log(GAINS[1] / GAINS[0]);
        low + share * (high - low) + libm::log(0.5 * libm::erfc(gain.sqrt() / SQRT_2))
    }
}

/// The peaks that the search along orbits finds, over those that are counted. It tells more tracks apart if it sees
/// each rotation more than once, unless the array has a symmetry. Tuned.
fn found_share(setup: &Setup, data: &Data) -> f64 {
    if setup.symmetry == 1 && data.steps > setup.steps_per_turn { 1.17 } else { 0.74 }
}

/// The share of the still templates around one that are new. Where its harmonics pass the highest that the steps
/// sample, they fall on those of templates further in, in radius as in angle.
fn distinct_share(setup: &Setup, fisher: &[f64]) -> f64 {
    // The last entry is that of the angle: the mean square of the harmonics, in units of its range.
    let squared_harmonic = fisher[fisher.len() - 1] * (setup.symmetry * setup.symmetry) as f64 / TAU;
    ((0.5 * setup.steps_per_turn as f64).powi(2) / squared_harmonic).min(1.0)
}

/// `√det(I + gain·G)`.
fn volume(fisher: &[f64], gain: f64) -> f64 {
    let size = fisher.len().isqrt();
    let mut root = Cholesky::default();
    root.load(&fisher.iter().map(|entry| gain * entry).collect::<Vec<_>>());
    for index in 0..size {
        *root.at(index, index) += 1.0;
    }
    root.factor();
    root.root_determinant()
}

/// `G` for one track between two radii, row by row.
fn fisher(
    setup: &Setup,
    data: &Data,
    steps: &Steps,
    pass: &mut Pass,
    radii: [f64; 2],
    place: [f64; 3],
    temperature_k: f64,
) -> Vec<f64> {
    let is_moving = data.arc > 0.0;
    let span = libm::log(radii[1] / radii[0]);
    let depth = if is_moving { DEEPEST * place[1] } else { 0.0 };
    let numbers = [0.0, libm::log(radii[0]) + span * place[0], TAU * place[1], depth, TAU * place[2], 0.0, 0.0, 0.0];
    let ranges = [
        if is_moving { MOVING_TEMPERATURES } else { STILL_TEMPERATURES },
        span,
        TAU / setup.symmetry as f64,
        DIRECTIONS * DEEPEST,
        DIRECTIONS * TAU,
        MOTIONS,
        ECCENTRICITIES,
        ECCENTRICITIES,
    ];
    // Any size will do, since the matrix is scaled to an SNR of one.
    let solid_angle = data.earth.unwrap_or(1e-21);
    let source = Fitted { orbit: orbit(numbers, data.arc), temperature_k, solid_angle, ..Fitted::default() };
    let normal = pass.normal(setup, data, &[source], Samples::Blank, &Scope::of(steps));
    let power = normal.entry(SIZE, SIZE).max(1e-300);
    let with_size_fitted =
        |a: usize, b: usize| (normal.entry(a, b) - normal.entry(a, SIZE) * normal.entry(b, SIZE) / power) / power;

    let count = data.parameters() - 1;
    let columns: Vec<Numbers> = (0..count)
        .map(|index| slopes(numbers, index, data.arc).map(|slope| slope * ranges[index] / TAU.sqrt()))
        .collect();
    let mut fisher = Vec::new();
    for row in &columns {
        let mut pulled = vec![0.0; count];
        for (b, sum) in pulled.iter_mut().enumerate() {
            *sum = (0..count).map(|a| row[a] * with_size_fitted(TEMPERATURE + a, TEMPERATURE + b)).sum();
        }
        fisher.extend(columns.iter().map(|column| inner(&pulled, column)));
    }
    fisher
}

/// At most [`BATCHES`] of a visit's steps, one step from each equal part of it.
fn spread(data: &Data) -> Steps {
    /// It keeps them from falling in step with the rotation.
    const GOLDEN: f64 = 0.618_034;
    let count = (BATCHES * SINGLE_LANES).min(data.steps);
    let batches = count.div_ceil(SINGLE_LANES);
    let mut steps =
        Steps { batches: vec![Batch::default(); batches], scales: vec![Singles::ZERO; batches * data.rows] };
    for index in 0..count {
        let step = ((index as f64 + (GOLDEN * index as f64).fract()) * data.steps as f64) as usize / count;
        let (from, from_lane) = (step / SINGLE_LANES, step % SINGLE_LANES);
        let (to, lane) = (index / SINGLE_LANES, index % SINGLE_LANES);
        steps.batches[to].time.0[lane] = data.full.batches[from].time.0[from_lane];
        steps.batches[to].cos.0[lane] = data.full.batches[from].cos.0[from_lane];
        steps.batches[to].sin.0[lane] = data.full.batches[from].sin.0[from_lane];
        for row in 0..data.rows {
            steps.scales[to * data.rows + row].0[lane] = data.full.scales[from * data.rows + row].0[from_lane];
        }
    }
    steps
}

fn orbit(numbers: Numbers, arc: f64) -> Orbit {
    let [_, ln_radius, angle, depth, heading, ln_motion, h, k] = numbers;
    let radius = libm::exp(ln_radius);
    let size = radius / (1.0 - depth * depth).sqrt();
    let motion = arc / (size * size.sqrt()) * libm::exp(ln_motion);
    let (sin, cos) = libm::sincos(heading);
    Orbit::new([radius, 0.0], [size * motion * depth * cos, size * motion * sin], motion, [h, k]).turned(angle)
}

/// The slopes of a fit's numbers, but for its size, in one of ours.
fn slopes(numbers: Numbers, index: usize, arc: f64) -> Numbers {
    const STEP: f64 = 1e-6;
    let of_fit = |numbers: Numbers| {
        let Orbit { position: [x, y], velocity: [u, v], mean_motion, eccentricity: [h, k], .. } = orbit(numbers, arc);
        [numbers[0], x, y, u, v, libm::log(mean_motion.max(1e-300)), h, k]
    };
    let mut moved = numbers;
    moved[index] += STEP;
    let (after, before) = (of_fit(moved), of_fit(numbers));
    std::array::from_fn(|number| (after[number] - before[number]) / STEP)
}
