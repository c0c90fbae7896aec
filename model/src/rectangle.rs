//! The X-array, and the closed forms that make it the fast case of an [`Array`](crate::Array).
//!
//! With `x = π·b·θ/λ`, the ratio `q` of its baselines, and a source at the angle `φ` from the nulling
//! baseline, its dark outputs pass `sin²(x cos φ) · (1 ± sin(2q·x sin φ)) / 2`.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2};

use lifesurvey_numerics::elementary::sines_of_turns;
use lifesurvey_numerics::harmonics::Series;
use lifesurvey_numerics::simd::*;
use num_complex::Complex64;

/// Four collectors on a rectangle, with a dual chopped Bracewell combiner.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rectangle {
    ratio: f64,
}

/// A source as the X-array sees it, for one vector of bins.
#[derive(Clone, Copy)]
pub struct Fringes<S: Simd> {
    nulling_turns: f64x8<S>,
    imaging_turns: f64x8<S>,
    photons: f64x8<S>,
}

impl Rectangle {
    /// The separation of the highest modulation efficiency for a ratio of 6, in λ/b.
    pub(crate) const BEST_SEPARATION: f64 = 0.589_645;
    /// The share of a round source's lost flux on the nulling baseline that reaches each dark output.
    pub(crate) const LEAKAGE: f64 = 0.25;
    /// The rows of the combiner that are the paper's outputs 3 and 4.
    pub const DARK_OUTPUTS: [usize; 2] = [2, 3];

    /// With an imaging baseline `ratio` times the nulling baseline.
    pub fn new(ratio: f64) -> Self {
        Self { ratio }
    }

    /// The imaging baseline over the nulling baseline.
    #[inline(always)]
    pub fn ratio(self) -> f64 {
        self.ratio
    }

    /// The collectors, in nulling baselines. The first axis is along the nulling baseline.
    pub fn positions(self) -> Vec<[f64; 2]> {
        let y = 0.5 * self.ratio;
        vec![[0.5, y], [-0.5, y], [-0.5, -y], [0.5, -y]]
    }

    /// One row per output, one column per collector.
    pub fn combiner() -> Vec<Vec<Complex64>> {
        let zero = Complex64::ZERO;
        let bright = Complex64::from(FRAC_1_SQRT_2);
        let half = Complex64::from(0.5);
        let i_half = Complex64::new(0.0, 0.5);
        vec![
            vec![zero, zero, bright, bright],
            vec![bright, bright, zero, zero],
            vec![half, -half, -i_half, i_half],
            vec![half, -half, i_half, -i_half],
        ]
    }

    /// The longest baseline, in nulling baselines.
    pub fn diagonal(self) -> f64 {
        (self.ratio * self.ratio + 1.0).sqrt()
    }

    /// Its differential map as harmonics of the rotation.
    pub fn series(self) -> Series {
        Series::new(self.ratio)
    }

    /// Over a rotation, the mean squares of the differential map and of one dark output.
    pub(crate) fn mean_squares(self, x: f64) -> [f64; 2] {
        let q = self.ratio;
        let (null, differential) = if x < 0.2 {
            // The closed form cancels to order x⁶ here. The midpoint rule is exact for so few harmonics.
            const NODES: usize = 16;
            (0..NODES).fold((0.0, 0.0), |(null, differential), node| {
                let (sin, cos) = libm::sincos(FRAC_PI_2 * (node as f64 + 0.5) / NODES as f64);
                let dark = libm::sin(x * cos);
                let fringe = libm::sin(2.0 * q * x * sin);
                let square = dark * dark * dark * dark / NODES as f64;
                (null + square, differential + square * fringe * fringe)
            })
        } else {
            // The mean of cos(A cos φ)·cos(B sin φ) is J₀(√(A² + B²)).
            let mean = |b: f64| {
                let j0 = |a: f64| libm::j0(x * (a * a + b * b).sqrt());
                (3.0 * j0(0.0) - 4.0 * j0(2.0) + j0(4.0)) / 8.0
            };
            let null = mean(0.0);
            (null, 0.5 * (null - mean(4.0 * q)))
        };
        [differential, 0.25 * (null + differential)]
    }

    /// The fringes of a source at `x = 2π·turns`, of which the collectors take `photons` in each step.
    #[inline(always)]
    pub fn fringes<S: Simd>(self, turns: f64x8<S>, photons: f64x8<S>) -> Fringes<S> {
        Fringes { nulling_turns: turns, imaging_turns: turns * (2.0 * self.ratio), photons: photons * 0.5 }
    }
}

impl<S: Simd> Fringes<S> {
    /// Adds the source's photons to both outputs at `N` steps. Each of the `offsets` is its place along
    /// the two baselines, as a share of its separation.
    #[inline(always)]
    pub fn add<const N: usize>(&self, offsets: &[[f64; 2]; N], third: &mut [Lanes; N], fourth: &mut [Lanes; N]) {
        let simd = self.photons.simd;
        let mut phases = [[self.nulling_turns; N], [self.imaging_turns; N]];
        for k in 0..N {
            phases[0][k] *= offsets[k][0];
        }
        let mut passed = sines_of_turns(phases[0]);
        for k in 0..N {
            passed[k] = passed[k] * passed[k] * self.photons;
            phases[1][k] *= offsets[k][1];
        }
        let fringes = sines_of_turns(phases[1]);
        for k in 0..N {
            third[k].set(passed[k].fma(fringes[k], third[k].get(simd) + passed[k]));
            fourth[k].set(passed[k].fma(-fringes[k], fourth[k].get(simd) + passed[k]));
        }
    }
}
