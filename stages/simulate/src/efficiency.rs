//! A kernel's transmission averaged over a rotation, as a function of `x = π·b·θ/λ`.

use lifesurvey_model::{Array, Rectangle, Smearing};
use lifesurvey_numerics::simd::Cpu;
use lifesurvey_numerics::vectorised;

/// The table ends here; few sources lie farther out, and they use the closed form.
const TABLE_END: f64 = 24.0;
/// The share that smearing leaves is tabulated at the squares of `index / SMEAR_DENSITY`, up to an `x` of 400.
const SMEAR_DENSITY: f64 = 60.0;
const SMEAR_NODES: u32 = 1200;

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
    /// The share of `ξ²` that smearing leaves in all bins but the last, and in that one, which the band's end cuts
    /// short. It is empty without smearing.
    kept: Vec<[f64; 2]>,
    last_bin: usize,
}

impl Efficiency {
    pub(crate) fn new(cpu: Cpu, array: &Array, kernel: usize, smearing: Option<&Smearing>) -> Self {
        let mut kept = Vec::new();
        let last_bin = smearing.map_or(0, |smearing| smearing.half_widths.len() - 1);
        if let Some(smearing) = smearing {
            // Nearer to the star than this, the share no longer changes.
            let least = 0.1 / array.longest_baseline();
            vectorised!(cpu, simd => for index in 0..=SMEAR_NODES {
                let x = (f64::from(index) / SMEAR_DENSITY).powi(2).max(least);
                kept.push([smearing.kept_power(simd, array, [kernel, 0], x), smearing.kept_power(simd, array, [kernel, last_bin], x)]);
            });
        }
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
            kept,
            last_bin,
            reduced: (0..(TABLE_END * nodes_per_unit) as usize + 2).map(node).collect(),
        }
    }

    #[inline(always)]
    fn scale(x: f64) -> [f64; 2] {
        let square = x * x / (1.0 + x * x);
        [square * square * square, square]
    }

    fn kept_at(&self, bin: usize, x: f64) -> f64 {
        let position = (x.sqrt() * SMEAR_DENSITY).min(f64::from(SMEAR_NODES - 1));
        let [low, high] = [0, 1].map(|next| self.kept[position as usize + next][usize::from(bin == self.last_bin)]);
        low + position.fract() * (high - low)
    }

    /// `ξ²` and the rms of one output at the values of `x` in eight bins.
    #[inline(always)]
    pub(crate) fn at(&self, first_bin: usize, x: [f64; 8]) -> [[f64; 8]; 2] {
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
            if !self.kept.is_empty() {
                result[0][lane] *= self.kept_at(first_bin + lane, x);
            }
        }
        result
    }
}
