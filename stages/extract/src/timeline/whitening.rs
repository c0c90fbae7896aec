//! The whitening that takes the instrumental noise down to the level of the photon noise.
//!
//! Each instrumental term is one random series that enters all bins of a kernel. It is treated as white, with
//! the power that it has in the array's lowest harmonic. No harmonic has more, so this errs on the safe side.

use lifesurvey_numerics::cholesky::inner;
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::singles::all;

/// Shrinks a step's rows along one direction after another.
#[derive(Clone, Debug, Default)]
pub(super) struct Whitening {
    /// Each is a unit vector over the rows, with the share of it that is taken away.
    directions: Vec<(Vec<f64>, f64)>,
}

impl Whitening {
    /// Adds a term with this standard deviation in each row, in units of the photon noise.
    pub(super) fn add(&mut self, mut term: Vec<f64>) {
        self.apply_to(&mut term);
        let square = inner(&term, &term);
        // A term under a percent of the photon noise is not worth a pass.
        if square > 1e-4 {
            self.directions
                .push((term.iter().map(|value| value / square.sqrt()).collect(), 1.0 - 1.0 / (1.0 + square).sqrt()));
        }
    }

    pub(super) fn is_none(&self) -> bool {
        self.directions.is_empty()
    }

    pub(super) fn apply_to(&self, rows: &mut [f64]) {
        for (direction, share) in &self.directions {
            let along = share * inner(direction, rows);
            rows.iter_mut().zip(direction).for_each(|(row, direction)| *row -= along * direction);
        }
    }

    /// The inverse covariance of the rows, row by row.
    pub(super) fn inverse_covariance(&self, rows: usize) -> Vec<f64> {
        let column = |index: usize| {
            let mut unit: Vec<f64> = (0..rows).map(|row| f64::from(row == index)).collect();
            self.apply_to(&mut unit);
            unit
        };
        let columns: Vec<_> = (0..rows).map(column).collect();
        columns.iter().flat_map(|a| columns.iter().map(|b| inner(a, b))).collect()
    }

    /// Whitens sixteen steps of `N` series.
    #[inline(always)]
    pub(super) fn apply<S: Simd, const N: usize>(&self, simd: S, rows: &mut [[Singles; N]]) {
        for direction in &self.directions {
            shrink(simd, direction, rows);
        }
    }

    /// Applied to whitened rows, it leaves them times their inverse covariance.
    #[inline(always)]
    pub(super) fn apply_transposed<S: Simd>(&self, simd: S, rows: &mut [Singles]) {
        for direction in self.directions.iter().rev() {
            shrink(simd, direction, rows.as_chunks_mut::<1>().0);
        }
    }
}

#[inline(always)]
fn shrink<S: Simd, const N: usize>(simd: S, (direction, share): &(Vec<f64>, f64), rows: &mut [[Singles; N]]) {
    let mut along = [all(simd, 0.0); N];
    for (row, &weight) in rows.iter().zip(direction) {
        for k in 0..N {
            along[k] = row[k].get(simd).fma(weight as f32, along[k]);
        }
    }
    for (row, &weight) in rows.iter_mut().zip(direction) {
        for k in 0..N {
            row[k].set(along[k].fma((-share * weight) as f32, row[k].get(simd)));
        }
    }
}
