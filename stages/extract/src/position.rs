//! Places on the sky.

use std::f64::consts::{PI, TAU};

/// A place on the sky. The radius is in units of 15 µm over the shortest baseline, in which one grid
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
