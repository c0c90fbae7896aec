//! The normal equations of a fit: the matrix and the gradient of its χ².

use lifesurvey_numerics::cholesky::{Cholesky, inner};

use super::source::{Fitted, SIZE};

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

/// The normal equations of some sources' numbers, one source after another, and then those of their variations.
#[derive(Clone, Debug, Default)]
pub(super) struct Normal {
    pub(super) matrix: Vec<f64>,
    pub(super) gradient: Vec<f64>,
    /// Per number, the source that it belongs to.
    pub(super) owners: Vec<usize>,
    /// Per source, the place of its size among the numbers.
    pub(super) sizes: Vec<usize>,
    /// χ².
    pub(super) misfit: f64,
    /// How the last source fits in each part of the visit.
    pub(super) profile: [Part; PARTS],
}

impl Normal {
    pub(super) fn entry(&self, row: usize, column: usize) -> f64 {
        self.matrix[row * self.gradient.len() + column]
    }

    /// Empty equations for sources that each have `count` numbers besides those of their variations.
    pub(super) fn new(sources: &[Fitted], count: usize) -> Self {
        let mut owners: Vec<usize> = (0..count * sources.len()).map(|number| number / count).collect();
        for (index, source) in sources.iter().enumerate() {
            owners.extend(std::iter::repeat_n(index, source.further_numbers()));
        }
        let sizes = (0..sources.len()).map(|index| index * count + SIZE).collect();
        Self { matrix: vec![0.0; owners.len() * owners.len()], owners, sizes, ..Self::default() }
    }

    /// The part of the matrix that concerns the sizes, factored.
    pub(super) fn of_sizes(&self) -> Cholesky {
        let mut system = Cholesky::default();
        system.reset(self.sizes.len());
        for row in 0..self.sizes.len() {
            for column in 0..=row {
                *system.at(row, column) = self.entry(self.sizes[row], self.sizes[column]);
            }
        }
        system.factor();
        system
    }

    /// Moves the equations to the best sizes, and returns the factor on each. The signal is linear in them, so this is exact.
    pub(super) fn solve_sizes(&mut self) -> Vec<f64> {
        let size = self.gradient.len();
        let pulls: Vec<f64> = self.sizes.iter().map(|&number| self.gradient[number]).collect();
        let mut growths = pulls.clone();
        self.of_sizes().solve(&mut growths);
        self.misfit -= inner(&growths, &pulls);
        let factors: Vec<f64> = growths.iter().map(|growth| 1.0 + growth).collect();
        for (row, entries) in self.matrix.chunks_mut(size).enumerate() {
            let mut explained = 0.0;
            for (&number, growth) in self.sizes.iter().zip(&growths) {
                explained += entries[number] * growth;
            }
            let factor = factors[self.owners[row]];
            self.gradient[row] = factor * (self.gradient[row] - explained);
            for (entry, &owner) in entries.iter_mut().zip(&self.owners) {
                *entry *= factor * factors[owner];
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
