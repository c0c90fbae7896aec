//! A source of the model: its orbit, its black body, and any free spectrum on top of that.

use std::f64::consts::PI;
use std::sync::Arc;

use lifesurvey_model::Orbit;
use lifesurvey_numerics::planck::occupation;
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::vectorised;

use num_complex::Complex64;

use super::data::{Data, Spin};
use super::expectation::Expectation;
use super::setup::Setup;
use super::variation::Variation;
use crate::estimates::TEMPERATURE_RANGE;

/// The places of a source's numbers in a fit. The first two are logarithms; the orbit's seven follow.
pub(super) const SIZE: usize = 0;
pub(super) const TEMPERATURE: usize = 1;
pub(super) const ORBIT: usize = 2;

/// No step changes a temperature or a mean motion by more than a factor of two, whose logarithm this is.
const LONGEST_STEP: f64 = 0.7;
/// Nor a size by more than the cube of that, as which it follows the separation near the star.
const LONGEST_SIZE_STEP: f64 = 2.0;
/// Beyond this, Kepler's equation would need more steps in single precision than [`Orbit::places`] takes.
const MOST_ECCENTRIC: f64 = 0.9;
/// Two tracks are compared at these times, which no orbit is in step with.
const TIMES: [f64; 6] = [-0.43, -0.23, -0.06, 0.09, 0.28, 0.41];

/// A source as it is fitted.
#[derive(Clone, Debug, Default)]
pub(super) struct Fitted {
    /// In units of radius, with the visit as the unit of time.
    pub(super) orbit: Orbit,
    pub(super) temperature_k: f64,
    pub(super) solid_angle: f64,
    /// Per bin and steradian, the flux beyond the black body; empty unless the spectrum is free.
    pub(super) excess: Vec<f64>,
    /// How its brightness changes, if the counts ask for that.
    pub(super) variation: Option<Variation>,
    /// The logarithm of the odds that it does, when that was last tested.
    pub(super) ln_odds_variable: Option<f64>,
    /// The square of its SNR, and what the priors make it pay, at its last fit.
    pub(super) power: f64,
    pub(super) penalty: f64,
    /// Whether the data alone leave its separation so open that priors on its place and size take part.
    pub(super) is_vague: bool,
    /// What earlier visits say of it, if it is forced.
    pub(super) expectation: Option<Arc<Expectation>>,
}

/// What a source gives in one bin, in the units of the data.
#[derive(Clone, Copy, Debug)]
pub(super) struct Emission {
    pub(super) flux: f64,
    /// The slope of the flux in the logarithm of the temperature.
    pub(super) slope: f64,
}

/// Per bin, what a black body of one steradian gives.
pub(super) fn black_body(setup: &Setup, data: &Data, temperature_k: f64) -> Vec<Emission> {
    let mut spectrum = Vec::with_capacity(data.gain.len());
    vectorised!(setup.cpu, simd => for (vector, gains) in data.gain.chunks(LANES).enumerate() {
        let x = setup.bins.planck_argument(simd, vector, temperature_k);
        let rates = setup.bins.black_body(simd, vector, temperature_k);
        let slopes = rates * x * (occupation(x) + 1.0);
        for (lane, gain) in gains.iter().enumerate() {
            spectrum.push(Emission { flux: rates[lane] * gain, slope: slopes[lane] * gain });
        }
    });
    spectrum
}

/// A spectrum in single precision. Fluxes below its rounding would only make subnormal products, which are slow.
pub(super) fn singles(spectrum: &[Emission]) -> Vec<[f32; 2]> {
    let least = 1e-8 * spectrum.iter().map(|bin| bin.flux.abs()).fold(1e-6, f64::max);
    let single = |value: f64| if value.abs() > least { value as f32 } else { 0.0 };
    spectrum.iter().map(|bin| [single(bin.flux), single(bin.slope)]).collect()
}

impl Fitted {
    pub(super) fn is_free(&self) -> bool {
        !self.excess.is_empty()
    }

    /// The numbers that its variation adds to a fit. They follow the usual numbers of all sources.
    pub(super) fn further_numbers(&self) -> usize {
        self.variation.as_ref().map_or(0, Variation::numbers)
    }

    pub(super) fn spectrum(&self, setup: &Setup, data: &Data) -> Vec<Emission> {
        let mut spectrum = black_body(setup, data, self.temperature_k);
        for (index, bin) in spectrum.iter_mut().enumerate() {
            bin.flux = (bin.flux + self.excess.get(index).unwrap_or(&0.0)) * self.solid_angle;
            bin.slope *= self.solid_angle;
        }
        spectrum
    }

    pub(super) fn fluxes(&self, setup: &Setup, data: &Data) -> Vec<f64> {
        self.spectrum(setup, data).iter().map(|bin| bin.flux).collect()
    }

    /// The other orbit that gives the same counts, if it is about as likely.
    ///
    /// An array's map is its own mirror image. So a face-on planet that the array overtakes at some rate looks
    /// like one that overtakes the array at that rate, and only Kepler's law tells them apart.
    pub(super) fn alias(&self, setup: &Setup, data: &Data) -> Option<Self> {
        /// How much farther from Kepler's mean motion, as a logarithm, the other may be: a little more than the prior's scale.
        const LEEWAY: f64 = 0.4;
        /// A planet slower than this share of the array has an alias nine times as fast, which Kepler's law rules out.
        const SLOWEST: f64 = 0.2;
        let Spin { middle, rate } = data.spin?;
        let Orbit { position: [x, y], velocity: [u, v], mean_motion, .. } = self.orbit;
        let radius = self.orbit.separation();
        let other = 2.0 * rate - (x * v - y * u) / (radius * radius);
        let offset = |motion: f64| libm::log(motion.abs() * radius * radius.sqrt() / data.arc).abs();
        if mean_motion < SLOWEST * rate || offset(other) > offset(mean_motion).min(1.0) + LEEWAY {
            return None;
        }
        // The phase of the lowest harmonic gives the axis of the mirror.
        let mut harmonics = vec![Complex64::ZERO; setup.symmetry / 2 + 1];
        setup.array.harmonics(0, 0.5, &mut harmonics);
        let lowest = harmonics[setup.symmetry / 2];
        let mirror = middle - libm::atan2(lowest.im, lowest.re) / setup.symmetry as f64;
        let orbit = Orbit::new([radius, 0.0], [0.0, radius * other], other.abs(), [0.0; 2]);
        Some(Self { orbit: orbit.turned(2.0 * mirror - self.orbit.angle()), ..self.clone() })
    }

    /// The source after a step in its numbers.
    pub(super) fn stepped(&self, step: &[f64]) -> Self {
        let mut of_orbit = [0.0; 7];
        of_orbit[..step.len() - ORBIT].copy_from_slice(&step[ORBIT..]);
        of_orbit[4] = of_orbit[4].clamp(-LONGEST_STEP, LONGEST_STEP);
        let mut orbit = self.orbit.stepped(of_orbit);
        let shrink = (MOST_ECCENTRIC / libm::hypot(orbit.eccentricity[0], orbit.eccentricity[1])).min(1.0);
        orbit.eccentricity = orbit.eccentricity.map(|part| part * shrink);
        let warming = libm::exp(step[TEMPERATURE].clamp(-LONGEST_STEP, LONGEST_STEP));
        Self {
            orbit,
            temperature_k: (self.temperature_k * warming).clamp(TEMPERATURE_RANGE[0], TEMPERATURE_RANGE[1]),
            solid_angle: self.solid_angle * libm::exp(step[SIZE].clamp(-LONGEST_SIZE_STEP, LONGEST_SIZE_STEP)),
            ..self.clone()
        }
    }
}

/// A track, reduced to what comparing it with others needs.
#[derive(Clone, Copy, Debug)]
pub(super) struct Outline([[f64; 2]; TIMES.len()]);

impl Outline {
    pub(super) fn of(orbit: &Orbit) -> Self {
        Self(TIMES.map(|time| orbit.at(time)))
    }

    /// The track's radius, as a root mean square.
    pub(super) fn radius(&self) -> f64 {
        (self.0.as_flattened().iter().map(|part| part * part).sum::<f64>() / TIMES.len() as f64).sqrt()
    }

    /// From 1 for the same track down to 0; a half for tracks that stay `reach` apart. An array of this
    /// `symmetry` cannot tell a track from its rotations, and `mirrored` adds those of the opposite sign.
    pub(super) fn likeness(&self, other: &Self, reach: f64, symmetry: usize, mirrored: bool) -> f64 {
        let mut best: f64 = 0.0;
        for turn in (0..2 * symmetry).step_by(if mirrored { 1 } else { 2 }) {
            let (sin, cos) = libm::sincos(PI * turn as f64 / symmetry as f64);
            let mut nearness = 0.0;
            for (a, b) in self.0.iter().zip(&other.0) {
                let square = (a[0] - b[0] * cos + b[1] * sin).powi(2) + (a[1] - b[0] * sin - b[1] * cos).powi(2);
                nearness += 1.0 / (1.0 + square / (reach * reach));
            }
            best = best.max(nearness / TIMES.len() as f64);
        }
        best
    }
}
