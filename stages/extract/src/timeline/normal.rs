//! The normal equations of a fit: the matrix and the gradient of its χ².

use lifesurvey_numerics::cholesky::{Cholesky, inner};

use super::source::SIZE;

/// The visit is divided into this many parts to see where a source fits.
pub(super) const PARTS: usize = 8;

/// A source's signal in one part of the visit.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Part {
    /// Its product with the residual.
    pub(super) pull: f64,
    /// Its product with itself.
    pub(super) power: f64,
}

/// The normal equations of some sources' numbers, one source after another.
#[derive(Clone, Debug, Default)]
pub(super) struct Normal {
    pub(super) matrix: Vec<f64>,
    pub(super) gradient: Vec<f64>,
    /// χ².
    pub(super) misfit: f64,
    /// How the last source fits in each part of the visit.
    pub(super) profile: [Part; PARTS],
}

impl Normal {
    pub(super) fn entry(&self, row: usize, column: usize) -> f64 {
        self.matrix[row * self.gradient.len() + column]
    }

    /// The part of the matrix that concerns the sizes, factored. Each source has `count` numbers.
    pub(super) fn of_sizes(&self, count: usize) -> Cholesky {
        let sources = self.gradient.len() / count;
        let mut system = Cholesky::default();
        system.reset(sources);
        for row in 0..sources {
            for column in 0..=row {
                *system.at(row, column) = self.entry(row * count + SIZE, column * count + SIZE);
            }
        }
        system.factor();
        system
    }

    /// Moves the equations to the best sizes, and returns the factor on each. The signal is linear in them, so this is exact.
    pub(super) fn solve_sizes(&mut self, count: usize) -> Vec<f64> {
        let size = self.gradient.len();
        let pulls: Vec<f64> = self.gradient[SIZE..].iter().step_by(count).copied().collect();
        let mut growths = pulls.clone();
        self.of_sizes(count).solve(&mut growths);
        self.misfit -= inner(&growths, &pulls);
        let factors: Vec<f64> = growths.iter().map(|growth| 1.0 + growth).collect();
        for (row, entries) in self.matrix.chunks_mut(size).enumerate() {
            let mut explained = 0.0;
            for (source, growth) in growths.iter().enumerate() {
                explained += entries[source * count + SIZE] * growth;
            }
            self.gradient[row] = factors[row / count] * (self.gradient[row] - explained);
            for (column, entry) in entries.iter_mut().enumerate() {
                *entry *= factors[row / count] * factors[column / count];
            }
        }
        factors
    }

    /// Expects a quantity to be zero. `slopes` are its own in the numbers from `first` on. Returns its χ².
    pub(super) fn expect(&mut self, first: usize, offset: f64, slopes: &[f64], weight: f64) -> f64 {
        let size = self.gradient.len();
        for (row, slope) in (first..).zip(slopes) {
            self.gradient[row] -= weight * slope * offset;
            for (column, other) in (first..).zip(slopes) {
                self.matrix[row * size + column] += weight * slope * other;
            }
        }
        weight * offset * offset
    }
}
