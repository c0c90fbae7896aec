//! A brightness and a colour that change during the visit.
//!
//! The flux in each bin is multiplied by `exp(a(t) + g · b(t))`, where `g` is the slope of the logarithm of a black
//! body's flux in that of its temperature. So `a` is a change in the logarithm of the size, and `b` in that of the
//! temperature. Both are short Fourier series in the orbital phase, with a mean of zero over the visit. Nothing here
//! assumes why a source changes.

use std::f32::consts::LOG2_E;
use std::f64::consts::TAU;

use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::singles::{HalfAngle, all, exp2};

pub(super) const MOST_TERMS: usize = 2 * HARMONIC_POWERS.len();
/// A source gets one harmonic for each of these powers that it exceeds. Tuned.
const HARMONIC_POWERS: [f64; 5] = [0.0, 400.0, 4e3, 3e4, 2e5];
/// The series of a shorter arc covers this many radians instead, so that its terms can be told apart.
const SHORTEST_ARC: f64 = 1.5;
/// The prior's standard deviations of the first harmonic of `a` and of `b`, over a long arc. They fall as one over the
/// harmonic. Chosen, from the light curves of locked planets with and without air.
const DEVIATIONS: [f64; 2] = [0.5, 0.12];
/// No step changes a term by more than this many of the prior's deviations.
const LONGEST_STEP: f64 = 1.0;

/// How one source changes.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Variation {
    /// The angle that the first harmonic covers in the visit.
    arc: f64,
    /// Term by term, its amplitudes in `a` and in `b`. The terms are the cosine and the sine of each harmonic.
    amplitudes: Vec<f64>,
    /// A factor on the prior's deviations, which is below one for a short arc.
    pub(super) reach: f64,
    /// `g` in each bin.
    pub(super) colours: Vec<f32>,
    /// What the source pays for having these terms, in χ².
    pub(super) price: f64,
}

/// The terms of a variation in one batch of steps, and its two series.
pub(super) struct Swing<S: Simd> {
    pub(super) terms: [f32x16<S>; MOST_TERMS],
    series: [f32x16<S>; 2],
}

impl<S: Simd> Swing<S> {
    /// The factor on the flux in a bin of this colour.
    #[inline(always)]
    pub(super) fn factor(&self, colour: f32) -> f32x16<S> {
        /// Single precision holds the products of series that are this many doublings from the mean.
        const MOST: f32 = 20.0;
        exp2((self.series[1].fma(colour, self.series[0]) * LOG2_E).max(-MOST).min(MOST))
    }
}

impl Variation {
    /// One that changes nothing yet, for a source of this mean motion and power.
    pub(super) fn new(mean_motion: f64, power: f64, colours: Vec<f32>) -> Self {
        /// Over a short arc, two harmonics are a polynomial of the fourth order.
        const HARMONICS_PER_RADIAN: f64 = 1.3;
        let arc = mean_motion.max(SHORTEST_ARC);
        let harmonics = HARMONIC_POWERS.iter().filter(|least| power >= **least).count();
        Self {
            arc,
            amplitudes: vec![0.0; 4 * harmonics.clamp(1, (HARMONICS_PER_RADIAN * arc).ceil() as usize)],
            reach: (mean_motion / arc).max(1e-3),
            colours,
            price: 0.0,
        }
    }

    /// The numbers that it adds to a fit.
    pub(super) fn numbers(&self) -> usize {
        self.amplitudes.len()
    }

    pub(super) fn harmonics(&self) -> usize {
        self.numbers() / 4
    }

    /// The prior's standard deviation of one of its numbers.
    pub(super) fn deviation(&self, number: usize) -> f64 {
        DEVIATIONS[number % 2] * self.reach / (number / 4 + 1) as f64
    }

    pub(super) fn amplitudes(&self) -> &[f64] {
        &self.amplitudes
    }

    pub(super) fn step(&mut self, changes: &[f64]) {
        for (number, change) in changes.iter().enumerate() {
            let longest = LONGEST_STEP * DEVIATIONS[number % 2];
            self.amplitudes[number] += change.clamp(-longest, longest);
        }
    }

    /// At these times, from −½ to ½.
    #[inline(always)]
    pub(super) fn at<S: Simd>(&self, time: f32x16<S>) -> Swing<S> {
        let zero = all(time.simd, 0.0);
        let mut swing = Swing { terms: [zero; MOST_TERMS], series: [zero; 2] };
        for harmonic in 0..self.harmonics() {
            let arc = self.arc * (harmonic + 1) as f64;
            let angle = HalfAngle::of_turns(time * (arc / TAU) as f32);
            swing.terms[2 * harmonic] = angle.cos() - (libm::sin(0.5 * arc) / (0.5 * arc)) as f32;
            swing.terms[2 * harmonic + 1] = angle.sin();
        }
        for (number, amplitude) in self.amplitudes.iter().enumerate() {
            swing.series[number % 2] = swing.terms[number / 2].fma(*amplitude as f32, swing.series[number % 2]);
        }
        swing
    }
}
