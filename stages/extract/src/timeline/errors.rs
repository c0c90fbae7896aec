//! The errors of a fitted source.

use lifesurvey_model::Orbit;
use lifesurvey_numerics::cholesky::inner;

use super::fit::Fit;
use super::fitter::Fitter;
use super::prior::{Prior, conditions};
use super::source::{ORBIT, SIZE, TEMPERATURE};

/// The errors of one source's numbers, with those of the others marginalised.
pub(super) struct Errors {
    /// Row by row.
    pub(super) covariance: Vec<Vec<f64>>,
    /// Per condition of the prior: how far the numbers follow a change in what is expected.
    pulls: Vec<Vec<f64>>,
    pub(super) prior: Prior,
}

impl Errors {
    pub(super) fn new(fit: &Fit, place: usize, fitter: &Fitter) -> Self {
        let count = fitter.data.parameters();
        // Just enough damping to keep a number that the data say nothing of from being dropped.
        let system = fit.system(1e-9);
        let mut covariance = Vec::new();
        let mut column = vec![0.0; fit.normal.gradient.len()];
        for number in 0..count {
            system.inverse_column(place * count + number, &mut column);
            covariance.push(column[place * count..][..count].to_vec());
        }
        let mut pulls = Vec::new();
        if fitter.data.arc > 0.0 {
            let conditions = conditions(&fit.sources[place].orbit, fitter.data.arc);
            for (condition, deviation) in conditions.iter().zip(fitter.prior.deviations()) {
                let pull = |row: &Vec<f64>| inner(&row[ORBIT..], &condition.slopes) / (deviation * deviation);
                pulls.push(covariance.iter().map(pull).collect());
            }
        }
        Self { pulls, covariance, prior: fitter.prior }
    }

    /// With an allowance for planets that hide in the light of those that were found.
    ///
    /// An array with a symmetry folds its sectors onto one, and has a single harmonic near the star, so there several
    /// planets look like one. The more sources a visit has, the likelier that is. Without the allowance, the errors of
    /// Kernel-5 cover 65 % of lone sources, 55 % of pairs and 50 % of triples.
    pub(super) fn with_confusion(mut self, symmetry: usize, sources: usize) -> Self {
        /// What each further source adds to an error, as a share of it. Tuned on surveys with Kernel-5.
        const PER_SOURCE: f64 = 0.3;
        if symmetry > 1 {
            let factor = 1.0 + PER_SOURCE * (sources - 1) as f64;
            self.covariance.iter_mut().flatten().for_each(|entry| *entry *= factor * factor);
        }
        self
    }

    /// The variance of a quantity with these slopes in the orbit's numbers, if real orbits scatter as `truth` says.
    /// Where that is less than the fit's prior allowed, the prior has cost less than the covariance shows.
    pub(super) fn variance(&self, slopes: &[f64], truth: Prior) -> f64 {
        let formal: f64 =
            self.covariance[ORBIT..].iter().zip(slopes).map(|(row, slope)| slope * inner(&row[ORBIT..], slopes)).sum();
        let deviations = self.prior.deviations().into_iter().zip(truth.deviations());
        let saved =
            self.pulls.iter().zip(deviations).map(|(pull, (allowed, real))| {
                inner(&pull[ORBIT..], slopes).powi(2) * (allowed * allowed - real * real)
            });
        formal - saved.sum::<f64>()
    }

    /// The covariance of the logarithms of the size and the temperature.
    pub(super) fn of_body(&self) -> [[f64; 2]; 2] {
        [SIZE, TEMPERATURE].map(|a| [SIZE, TEMPERATURE].map(|b| self.covariance[a][b]))
    }

    /// The errors of the velocity, away from the star and around it.
    pub(super) fn of_velocity(&self, orbit: &Orbit) -> [f64; 2] {
        let (sin, cos) = libm::sincos(orbit.angle());
        [[0.0, 0.0, cos, sin], [0.0, 0.0, -sin, cos]].map(|slopes| self.variance(&slopes, self.prior).sqrt())
    }

    /// The errors of the logarithm of the separation, and of the angle.
    pub(super) fn of_position(&self, orbit: &Orbit, truth: Prior) -> [f64; 2] {
        let radius = orbit.separation().max(1e-9);
        let [x, y] = orbit.position.map(|part| part / (radius * radius));
        [[x, y], [-y, x]].map(|slopes| self.variance(&slopes, truth).sqrt())
    }
}
