//! A kernel's transmission averaged over a rotation, as a function of `x = π·b·θ/λ`.

use lifesurvey_model::{Array, Rectangle};

/// The table ends here; few sources lie farther out, and they use the closed form.
const TABLE_END: f64 = 24.0;

/// The X-array's modulation efficiency ξ, the rms of the differential map over a rotation, at a separation in
/// units of wavelength over nulling baseline.
pub fn modulation_efficiency(baseline_ratio: f64, separation: f64) -> f64 {
    Array::from(Rectangle::new(baseline_ratio)).modulation_efficiency(separation)
}

/// `ξ²` and the rms of one output, tabulated once for every star, baseline and wavelength.
#[derive(Debug)]
pub(crate) struct Efficiency {
    array: Array,
    kernel: usize,
    nodes_per_unit: f64,
    /// Divided by their powers of `x` near the star, so that interpolation keeps relative precision.
    reduced: Vec<[f64; 2]>,
}

impl Efficiency {
    pub(crate) fn new(array: &Array, kernel: usize) -> Self {
        let nodes_per_unit = 80.0 * array.longest_baseline();
        let node = |index: usize| {
            let x = (index as f64 / nodes_per_unit).max(1e-6);
            let squares = array.mean_squares(kernel, x);
            let scale = Self::scale(x);
            [squares.kernel / scale[0], squares.output.sqrt() / scale[1]]
        };
        Self {
            array: array.clone(),
            kernel,
            nodes_per_unit,
            reduced: (0..(TABLE_END * nodes_per_unit) as usize + 2).map(node).collect(),
        }
    }

    #[inline(always)]
    fn scale(x: f64) -> [f64; 2] {
        let square = x * x / (1.0 + x * x);
        [square * square * square, square]
    }

    /// `ξ²` and the rms of one output at eight values of `x`.
    #[inline(always)]
    pub(crate) fn at(&self, x: [f64; 8]) -> [[f64; 8]; 2] {
        let mut result = [[0.0; 8]; 2];
        for (lane, x) in x.into_iter().enumerate() {
            [result[0][lane], result[1][lane]] = if x < TABLE_END {
                let position = x * self.nodes_per_unit;
                let index = position as u32;
                let fraction = position - f64::from(index);
                let scale = Self::scale(x);
                let low = self.reduced[index as usize];
                let high = self.reduced[index as usize + 1];
                [0, 1].map(|k| scale[k] * (low[k] + fraction * (high[k] - low[k])))
            } else {
                let squares = self.array.mean_squares(self.kernel, x);
                [squares.kernel, squares.output.sqrt()]
            };
        }
        result
    }
}
