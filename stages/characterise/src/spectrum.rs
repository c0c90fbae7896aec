//! A detection's spectrum in units of its errors, and the covariance of that.

use lifesurvey_extract::SpectrumErrors;
use lifesurvey_numerics::cholesky::Cholesky;
use lifesurvey_numerics::planck::{LIGHT_SPEED, SECOND_RADIATION, photon_radiance};
use lifesurvey_schemas::units::MICRON;
use lifesurvey_schemas::{Bins, Detection};

/// One bin that holds data.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Point {
    pub(crate) bin: usize,
    /// `hc/λk`.
    pub(crate) argument_k: f64,
    /// The flux over its error.
    pub(crate) value: f64,
    /// What one steradian with an occupation number of one would give for that value.
    pub(crate) gain: f64,
}

/// The bins of a detection that hold data, from blue to red.
pub(crate) struct Spectrum {
    pub(crate) points: Vec<Point>,
    /// The correlations of their noise, row by row.
    pub(crate) correlations: Vec<f64>,
    pub(crate) is_independent: bool,
}

/// The flux per µm of one steradian with an occupation number of one.
pub(crate) fn unit_flux(wavelength_m: f64) -> f64 {
    2.0 * LIGHT_SPEED / wavelength_m.powi(4) * MICRON
}

fn correlation(errors: &SpectrumErrors, bins: usize, row: usize, column: usize) -> f64 {
    errors.correlations.get(row * bins + column).copied().unwrap_or(f64::from(row == column))
}

impl Spectrum {
    pub(crate) fn new(detection: &Detection, errors: &SpectrumErrors, bins: &Bins) -> Self {
        let mut points = Vec::new();
        for (bin, (measured, &centre)) in detection.spectrum.iter().zip(bins.centres()).enumerate() {
            if let Some([flux, error]) = measured {
                points.push(Point {
                    bin,
                    argument_k: SECOND_RADIATION / centre,
                    value: flux / error,
                    gain: unit_flux(centre) / error,
                });
            }
        }
        let mut correlations = Vec::new();
        for row in &points {
            correlations.extend(points.iter().map(|column| correlation(errors, bins.count(), row.bin, column.bin)));
        }
        Self { points, correlations, is_independent: errors.correlations.is_empty() }
    }
}

/// The inverse root of a covariance: the lower triangle that makes its components independent.
pub(crate) struct Whitener {
    root: Cholesky,
    size: usize,
}

impl Whitener {
    pub(crate) fn new(covariance: &[f64]) -> Self {
        let mut root = Cholesky::default();
        root.load(covariance);
        root.factor();
        Self { root, size: covariance.len().isqrt() }
    }

    pub(crate) fn apply(&self, values: &mut [f64]) {
        self.root.whiten(values);
    }

    /// Its columns.
    pub(crate) fn columns(&self) -> Vec<Vec<f64>> {
        let mut columns = vec![vec![0.0; self.size]; self.size];
        for (index, column) in columns.iter_mut().enumerate() {
            column[index] = 1.0;
            self.apply(column);
        }
        columns
    }
}

/// The logarithm of the determinant of a triangular matrix. A component that was left out does not count.
pub(crate) fn ln_determinant(columns: &[Vec<f64>]) -> f64 {
    columns.iter().enumerate().map(|(index, column)| column[index]).filter(|entry| *entry > 0.0).map(libm::log).sum()
}

/// The whole covariance of a detection's fluxes, row by row; `None` for a bin without data.
///
/// The blur of its position and its neighbours scales and tilts the fitted black body.
pub fn flux_covariance(detection: &Detection, errors: &SpectrumErrors, bins: &Bins) -> Vec<Option<f64>> {
    covariance_with(detection, errors, &blur_slopes(detection, bins))
}

/// The same for a blur with these [`blur_slopes`].
pub(crate) fn covariance_with(detection: &Detection, errors: &SpectrumErrors, slopes: &[[f64; 2]]) -> Vec<Option<f64>> {
    let mut covariance = Vec::new();
    for (row, one) in detection.spectrum.iter().enumerate() {
        for (column, other) in detection.spectrum.iter().enumerate() {
            let mut blur = 0.0;
            for (a, b) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                blur += slopes[row][a] * errors.blur[a][b] * slopes[column][b];
            }
            let noise =
                one.zip(*other).map(|(one, other)| one[1] * other[1] * correlation(errors, slopes.len(), row, column));
            covariance.push(noise.map(|noise| noise + blur));
        }
    }
    covariance
}

/// Per bin, the slopes of the fitted black body's flux in the logarithms of its size and temperature; zero without one.
pub(crate) fn blur_slopes(detection: &Detection, bins: &Bins) -> Vec<[f64; 2]> {
    let Ok(body) = detection.black_body else { return vec![[0.0; 2]; bins.count()] };
    let slopes = |(centre, flux): (&f64, f64)| {
        let x = SECOND_RADIATION / (centre * body.temperature_k);
        [flux, flux * x / -libm::expm1(-x)]
    };
    bins.centres().iter().zip(black_body_flux(detection, bins)).map(slopes).collect()
}

/// Per bin, the flux of a detection's black body; nothing without one. Its size is fitted anew, which needs no distance.
pub fn black_body_flux(detection: &Detection, bins: &Bins) -> Vec<f64> {
    let Ok(body) = detection.black_body else { return Vec::new() };
    let shape: Vec<f64> = bins.centres().iter().map(|centre| photon_radiance(*centre, body.temperature_k)).collect();
    let mut product = 0.0;
    let mut norm = 0.0;
    for (measured, shape) in detection.spectrum.iter().zip(&shape) {
        let Some([flux, error]) = measured else { continue };
        product += flux * shape / (error * error);
        norm += shape * shape / (error * error);
    }
    shape.iter().map(|shape| shape * product / norm).collect()
}
