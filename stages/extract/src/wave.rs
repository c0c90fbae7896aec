//! A signal as odd harmonics of the rotation, and the position that a source's signal belongs to.

use std::f64::consts::{PI, TAU};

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

/// A place on the sky. The radius is in units of 15 µm over the nulling baseline, in which one grid
/// serves every star.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Position {
    pub(crate) radius: f64,
    pub(crate) angle: f64,
}

impl Position {
    pub(crate) fn distance(self, other: Self) -> f64 {
        let chord = 2.0 * libm::sin(0.5 * (self.angle - other.angle));
        ((self.radius - other.radius).powi(2) + self.radius * other.radius * chord * chord).sqrt()
    }

    /// The distance to `other` or to its mirror image through the star, whose signal differs only in sign.
    pub(crate) fn folded_distance(self, other: Self) -> f64 {
        self.distance(other).min(self.distance(Self { angle: other.angle + PI, ..other }))
    }
}

/// An angle brought into `[0, 2π)`.
pub(crate) fn wrapped(angle: f64) -> f64 {
    Some(angle.rem_euclid(TAU)).filter(|angle| *angle < TAU).unwrap_or(0.0)
}

/// The size of the difference of two angles.
pub(crate) fn angle_between(a: f64, b: f64) -> f64 {
    (wrapped(a - b + PI) - PI).abs()
}
