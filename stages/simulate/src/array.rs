//! Apertures and their combiner: the definition of every transmission map.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use num_complex::Complex64;

/// Equal apertures and the matrix `U` that combines their fields into outputs, `W = U·V`.
#[derive(Clone, Debug)]
pub struct Array {
    /// Aperture positions in nulling baselines. The first axis is along the nulling baseline.
    pub positions: Vec<[f64; 2]>,
    /// One row per output, one column per aperture.
    pub combiner: Vec<Vec<Complex64>>,
}

impl Array {
    /// The rows of [`Array::x_array`]'s combiner that are the paper's outputs 3 and 4.
    pub const DARK_OUTPUTS: [usize; 2] = [2, 3];

    /// The rectangular array with a dual chopped Bracewell combiner.
    pub fn x_array(baseline_ratio: f64) -> Self {
        let y = 0.5 * baseline_ratio;
        let (zero, bright, half, i_half) =
            (Complex64::ZERO, Complex64::from(FRAC_1_SQRT_2), Complex64::from(0.5), Complex64::new(0.0, 0.5));
        Self {
            positions: vec![[0.5, y], [-0.5, y], [-0.5, -y], [0.5, -y]],
            combiner: vec![
                vec![zero, zero, bright, bright],
                vec![bright, bright, zero, zero],
                vec![half, -half, -i_half, i_half],
                vec![half, -half, i_half, -i_half],
            ],
        }
    }

    /// The share of all collected light that reaches `output`, from a point at `offset` in units of
    /// wavelength over nulling baseline.
    pub fn transmission(&self, output: usize, offset: [f64; 2]) -> f64 {
        let field = self.positions.iter().zip(&self.combiner[output]).map(|(position, weight)| {
            let (sin, cos) = libm::sincos(TAU * (position[0] * offset[0] + position[1] * offset[1]));
            weight * Complex64::new(cos, sin)
        });
        field.sum::<Complex64>().norm_sqr() / self.positions.len() as f64
    }

    /// The weight of the baseline from aperture `j` to `k` in the photon rate of `output`.
    pub(crate) fn coupling(&self, output: usize, j: usize, k: usize) -> Complex64 {
        self.combiner[output][j] * self.combiner[output][k].conj() / self.positions.len() as f64
    }

    /// The vector from aperture `k` to `j`, in nulling baselines.
    pub(crate) fn baseline(&self, j: usize, k: usize) -> [f64; 2] {
        [0, 1].map(|axis| self.positions[j][axis] - self.positions[k][axis])
    }
}
