//! The spectrum of one source, with a free flux in every bin.

use lifesurvey_numerics::cholesky::Cholesky;

/// Fluxes are in the units of the data.
#[derive(Clone, Debug, Default)]
pub(crate) struct Measurement {
    pub(crate) flux: Vec<f64>,
    /// One over each flux's own error; zero for a bin without data.
    pub(crate) inverse_errors: Vec<f64>,
    /// The fluxes' covariance, if they are correlated.
    pub(crate) covariance: Option<Cholesky>,
    /// The whitened fluxes.
    pub(crate) z: Vec<f64>,
}

impl Measurement {
    /// Turns a spectrum into independent components of unit variance.
    pub(crate) fn whiten(&self, spectrum: &mut [f64]) {
        match &self.covariance {
            Some(covariance) => covariance.whiten(spectrum),
            None => spectrum.iter_mut().zip(&self.inverse_errors).for_each(|(value, weight)| *value *= weight),
        }
    }

    /// [`Measurement::whiten`] of a copy.
    pub(crate) fn whitened(&self, spectrum: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut copy: Vec<f64> = spectrum.collect();
        self.whiten(&mut copy);
        copy
    }

    /// The correlations of the fluxes, row by row; empty if they are independent.
    pub(crate) fn correlations(&self) -> Vec<f64> {
        let Some(covariance) = &self.covariance else { return Vec::new() };
        // Only its root is kept, so the covariance comes back as the inverse of its inverse.
        let mut precision = Cholesky::default();
        precision.load(&covariance.inverse());
        precision.factor();
        let bins = self.flux.len();
        let scaled = |(index, entry): (usize, f64)| {
            entry * self.inverse_errors[index / bins] * self.inverse_errors[index % bins]
        };
        precision.inverse().into_iter().enumerate().map(scaled).collect()
    }

    /// J′.
    pub(crate) fn unconstrained(&self) -> f64 {
        self.z.iter().map(|z| z * z).sum()
    }

    /// J″.
    pub(crate) fn positive(&self) -> f64 {
        self.z.iter().map(|z| z.max(0.0).powi(2)).sum()
    }
}
