//! Symmetric positive systems, with sums in a fixed order.
//!
//! General linear-algebra libraries pick their kernels by processor, and so their last bits.

/// A pivot below this fraction of its diagonal element counts as zero.
const DEGENERATE: f64 = 1e-13;

/// A symmetric matrix, and after [`Cholesky::factor`] its lower triangular root.
///
/// An unknown that the earlier ones already account for is left out: solutions hold zero for it.
#[derive(Clone, Debug, Default)]
pub struct Cholesky {
    size: usize,
    band: usize,
    entries: Vec<f64>,
    reciprocals: Vec<f64>,
}

impl Cholesky {
    /// Starts a zero matrix, keeping the memory.
    pub fn reset(&mut self, size: usize) {
        self.reset_banded(size, size);
    }

    /// Starts a zero matrix with nothing farther than `band` from the diagonal.
    pub fn reset_banded(&mut self, size: usize, band: usize) {
        self.size = size;
        self.band = band;
        self.entries.clear();
        self.entries.resize(size * size, 0.0);
        self.reciprocals.resize(size, 0.0);
    }

    /// Starts from a full matrix, given row by row.
    pub fn load(&mut self, matrix: &[f64]) {
        self.size = matrix.len().isqrt();
        self.band = self.size;
        matrix.clone_into(&mut self.entries);
        self.reciprocals.resize(self.size, 0.0);
    }

    /// The element at `row`, `column`, with `column <= row`.
    #[inline]
    pub fn at(&mut self, row: usize, column: usize) -> &mut f64 {
        &mut self.entries[row * self.size + column]
    }

    /// Replaces the matrix by its root. Returns whether every unknown is determined.
    pub fn factor(&mut self) -> bool {
        let size = self.size;
        let mut regular = true;
        // Column by column, because the elements of a column do not wait for each other.
        for j in 0..size {
            let (above, below) = self.entries.split_at_mut((j + 1) * size);
            let row = &above[j * size..];
            let first = j.saturating_sub(self.band);
            let pivot = row[j] - inner(&row[first..j], &row[first..j]);
            let determined = pivot > DEGENERATE * row[j] && pivot > 1e-290 && pivot.is_finite();
            let reciprocal = if determined { 1.0 / pivot.sqrt() } else { 0.0 };
            if self.band >= size {
                // One length for the whole column leaves nothing to work out per element.
                for lower in below.chunks_exact_mut(size) {
                    let (earlier, element) = lower[..=j].split_at_mut(j);
                    element[0] = (element[0] - inner(earlier, &row[..j])) * reciprocal;
                }
            } else {
                for (i, lower) in (j + 1..).zip(below.chunks_exact_mut(size).take(self.band)) {
                    let first = i.saturating_sub(self.band);
                    lower[j] = (lower[j] - inner(&lower[first..j], &row[first..j])) * reciprocal;
                }
            }
            self.reciprocals[j] = reciprocal;
            regular &= determined;
        }
        regular
    }

    /// After [`Cholesky::factor`], the root of the determinant, without the unknowns that were left out.
    pub fn root_determinant(&self) -> f64 {
        self.reciprocals.iter().filter(|reciprocal| **reciprocal > 0.0).map(|reciprocal| 1.0 / reciprocal).product()
    }

    /// Multiplies by the inverse root. If the matrix is the covariance of `vector`, that whitens it.
    pub fn whiten(&self, vector: &mut [f64]) {
        for i in 0..self.size {
            let first = i.saturating_sub(self.band);
            let row = &self.entries[i * self.size + first..i * self.size + i];
            vector[i] = (vector[i] - inner(row, &vector[first..i])) * self.reciprocals[i];
        }
    }

    /// Multiplies by the transpose of the inverse root.
    pub fn whiten_transposed(&self, vector: &mut [f64]) {
        for i in (0..self.size).rev() {
            let first = i.saturating_sub(self.band);
            vector[i] *= self.reciprocals[i];
            let solved = vector[i];
            for (value, entry) in vector[first..i].iter_mut().zip(&self.entries[i * self.size + first..]) {
                *value -= entry * solved;
            }
        }
    }

    /// Multiplies by the inverse of the matrix.
    pub fn solve(&self, vector: &mut [f64]) {
        self.whiten(vector);
        self.whiten_transposed(vector);
    }

    /// The whole inverse, row by row.
    #[doc(hidden)]
    pub fn inverse(&self) -> Vec<f64> {
        let mut inverse = vec![0.0; self.size * self.size];
        for (index, column) in inverse.chunks_mut(self.size.max(1)).enumerate() {
            self.inverse_column(index, column);
        }
        inverse
    }

    /// Writes one column of the inverse to `column`.
    pub fn inverse_column(&self, index: usize, column: &mut [f64]) {
        column[..self.size].fill(0.0);
        column[index] = 1.0;
        self.solve(column);
    }
}

/// `Σ a·b` in four interleaved partial sums.
#[inline]
pub fn inner(a: &[f64], b: &[f64]) -> f64 {
    let len = a.len().min(b.len());
    let (a_fours, a_rest) = a[..len].as_chunks::<4>();
    let (b_fours, b_rest) = b[..len].as_chunks::<4>();
    let mut sums = [0.0; 4];
    for (a, b) in a_fours.iter().zip(b_fours) {
        for k in 0..4 {
            sums[k] += a[k] * b[k];
        }
    }
    a_rest.iter().zip(b_rest).fold((sums[0] + sums[2]) + (sums[1] + sums[3]), |sum, (a, b)| sum + a * b)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn banded_and_full_solutions_satisfy_the_system() {
        let element = |i: usize, j: usize| [6.0 + i as f64, -2.0, 1.0].get(i.abs_diff(j)).copied().unwrap_or(0.0);
        for band in [2, 11] {
            let mut matrix = Cholesky::default();
            matrix.reset_banded(11, band);
            (0..11).for_each(|i| (0..=i).for_each(|j| *matrix.at(i, j) = element(i, j)));
            assert!(matrix.factor());
            let mut vector: Vec<f64> = (0..11).map(|i| (0..11).map(|j| element(i, j) * j as f64).sum()).collect();
            matrix.solve(&mut vector);
            assert!(vector.iter().enumerate().all(|(j, value)| (value - j as f64).abs() < 1e-12));
        }
    }

    #[test]
    fn a_repeated_unknown_is_left_out() {
        let mut matrix = Cholesky::default();
        matrix.reset(2);
        (*matrix.at(0, 0), *matrix.at(1, 0), *matrix.at(1, 1)) = (4.0, 4.0, 4.0);
        assert!(!matrix.factor());
        let mut vector = [8.0, 8.0];
        matrix.solve(&mut vector);
        assert_eq!(vector, [2.0, 0.0]);
    }
}
