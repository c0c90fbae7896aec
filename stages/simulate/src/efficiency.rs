//! The X-array's transmission averaged over a rotation, as a function of `x = π·b·θ/λ`.

use std::f64::consts::FRAC_PI_2;

/// The table ends here; few sources lie farther out, and they use the closed form.
const TABLE_END: f64 = 24.0;

/// The modulation efficiency ξ, the rms of the differential map over a rotation, at a separation in
/// units of wavelength over nulling baseline.
pub fn modulation_efficiency(baseline_ratio: f64, separation: f64) -> f64 {
    mean_squares(baseline_ratio, std::f64::consts::PI * separation)[0].sqrt()
}

/// The mean squares of `T_dif` and of `T3`.
fn mean_squares(q: f64, x: f64) -> [f64; 2] {
    let (null, differential) = if x < 0.2 {
        // The closed form cancels to order x⁶ here. The midpoint rule is exact for so few harmonics.
        const NODES: usize = 16;
        (0..NODES).fold((0.0, 0.0), |(null, differential), node| {
            let (sin, cos) = libm::sincos(FRAC_PI_2 * (node as f64 + 0.5) / NODES as f64);
            let (dark, fringe) = (libm::sin(x * cos), libm::sin(2.0 * q * x * sin));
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

/// `ξ²` and the rms of `T3`, tabulated once for every star, baseline and wavelength.
#[derive(Debug)]
pub(crate) struct Efficiency {
    ratio: f64,
    nodes_per_unit: f64,
    /// Divided by their powers of `x` near the star, so that interpolation keeps relative precision.
    reduced: Vec<[f64; 2]>,
}

impl Efficiency {
    pub(crate) fn new(ratio: f64) -> Self {
        let nodes_per_unit = 80.0 * (ratio * ratio + 1.0).sqrt();
        let node = |index: usize| {
            let x = (index as f64 / nodes_per_unit).max(1e-6);
            let ([differential, output], scale) = (mean_squares(ratio, x), Self::scale(x));
            [differential / scale[0], output.sqrt() / scale[1]]
        };
        Self { ratio, nodes_per_unit, reduced: (0..(TABLE_END * nodes_per_unit) as usize + 2).map(node).collect() }
    }

    #[inline(always)]
    fn scale(x: f64) -> [f64; 2] {
        let square = x * x / (1.0 + x * x);
        [square * square * square, square]
    }

    /// `ξ²` and the rms of `T3` at eight values of `x`.
    #[inline(always)]
    pub(crate) fn at(&self, x: [f64; 8]) -> [[f64; 8]; 2] {
        let mut result = [[0.0; 8]; 2];
        for (lane, x) in x.into_iter().enumerate() {
            [result[0][lane], result[1][lane]] = if x < TABLE_END {
                let position = x * self.nodes_per_unit;
                let index = position as u32;
                let (fraction, scale) = (position - f64::from(index), Self::scale(x));
                let (low, high) = (self.reduced[index as usize], self.reduced[index as usize + 1]);
                [0, 1].map(|k| scale[k] * (low[k] + fraction * (high[k] - low[k])))
            } else {
                let [differential, output] = mean_squares(self.ratio, x);
                [differential, output.sqrt()]
            };
        }
        result
    }
}
