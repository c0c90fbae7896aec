//! A signal as odd harmonics of the rotation.

use lifesurvey_numerics::simd::*;

/// Per vector of bins, two rows for each odd harmonic `n`: the amplitudes of `cos nφ` and of
/// `−sin nφ`. Rows that are left off are zero.
#[derive(Clone, Debug, Default)]
pub(crate) struct Wave(pub(crate) Vec<Vec<Lanes>>);

impl Wave {
    /// Sets the number of vectors, keeping the memory.
    pub(crate) fn with_vectors(&mut self, vectors: usize) -> &mut [Vec<Lanes>] {
        self.0.resize_with(vectors, Vec::new);
        &mut self.0
    }

    /// Copies the first `rows` of each vector from a wave of the same shape.
    pub(crate) fn copy_rows_from(&mut self, other: &Self, rows: usize) {
        for (own, other) in self.0.iter_mut().zip(&other.0) {
            own[..rows].copy_from_slice(&other[..rows]);
        }
    }

    pub(crate) fn copy_from(&mut self, other: &Self) {
        self.0.clone_from(&other.0);
    }
}
