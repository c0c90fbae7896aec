//! An array as plain data, for programs that build their own. The pipeline uses [`lifesurvey_model::Array`].

use lifesurvey_model::Rectangle;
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
    pub const DARK_OUTPUTS: [usize; 2] = Rectangle::DARK_OUTPUTS;

    /// The rectangular array with a dual chopped Bracewell combiner.
    pub fn x_array(baseline_ratio: f64) -> Self {
        Self { positions: Rectangle::new(baseline_ratio).positions(), combiner: Rectangle::combiner() }
    }

    /// The share of all collected light that reaches `output`, from a point at `offset` in units of
    /// wavelength over nulling baseline.
    pub fn transmission(&self, output: usize, offset: [f64; 2]) -> f64 {
        lifesurvey_model::Array::share(&self.positions, &self.combiner[output], offset)
    }
}
