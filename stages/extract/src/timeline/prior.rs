//! The priors of a fit. Of an orbit they expect that it obeys Kepler's third law, and is not very eccentric. Of a source
//! that stands still and cannot be placed otherwise, they expect that it has the size of a planet.

use lifesurvey_model::Orbit;

use super::source::{Fitted, ORBIT, SIZE};

/// The median radius, in Earth radii, of the planets that Kepler found, and the scatter of its logarithm.
const TYPICAL_RADIUS: f64 = 1.5;
const RADIUS_SCATTER: f64 = 0.75;

/// The standard deviations of the logarithm of the mean motion about Kepler's, and of each part of the eccentricity.
#[derive(Clone, Copy, Debug)]
pub(super) struct Prior {
    pub(super) motion: f64,
    pub(super) eccentricity: f64,
}

/// One expectation: how far a source is from it, and the slopes of that in `N` of its numbers.
#[derive(Clone, Copy, Debug)]
pub(super) struct Condition<const N: usize> {
    pub(super) offset: f64,
    pub(super) slopes: [f64; N],
}

impl Prior {
    /// So wide that a wrong mass or an eccentric orbit costs a planet little, however the user has set them. Tuned.
    /// The mean motion goes as the root of the mass, and so takes half its error.
    pub(super) fn loose(mass_error: f64) -> Self {
        Self { motion: libm::hypot(0.3, 0.5 * mass_error), eccentricity: 0.1 }
    }

    /// What the settings state. The floor keeps the equations well conditioned.
    pub(super) fn stated(mass_error: f64, eccentricity: f64) -> Self {
        const FLOOR: f64 = 0.003;
        Self { motion: (0.5 * mass_error).max(FLOOR), eccentricity: eccentricity.max(FLOOR) }
    }

    /// The same, with its χ² multiplied by `weight`.
    pub(super) fn weighted(self, weight: f64) -> Self {
        Self { motion: self.motion / weight.sqrt(), eccentricity: self.eccentricity / weight.sqrt() }
    }

    /// The standard deviations of the three [`conditions`].
    pub(super) fn deviations(self) -> [f64; 3] {
        [self.motion, self.eccentricity, self.eccentricity]
    }
}

/// The slopes of the logarithm of the semi-major axis.
pub(super) fn size_slopes(orbit: &Orbit) -> [f64; 7] {
    const STEP: f64 = 1e-6;
    let size = orbit.semi_major_axis().max(1e-12);
    std::array::from_fn(|index| {
        let moved = orbit.stepped(std::array::from_fn(|other| if other == index { STEP } else { 0.0 }));
        (moved.semi_major_axis() / size - 1.0) / STEP
    })
}

/// Kepler's third law, `ln n + 1.5·ln a = ln arc`, and the two parts of the eccentricity, each expected to be zero.
pub(super) fn conditions(orbit: &Orbit, arc: f64) -> [Condition<7>; 3] {
    let size = orbit.semi_major_axis().max(1e-12);
    let mut slopes = size_slopes(orbit).map(|slope| 1.5 * slope);
    slopes[4] += 1.0;
    let part = |index: usize| Condition {
        offset: orbit.eccentricity[index],
        slopes: std::array::from_fn(|other| f64::from(other == 5 + index)),
    };
    [Condition { offset: libm::log(orbit.mean_motion * size * size.sqrt() / arc), slopes }, part(0), part(1)]
}

/// Of a source that stands still: that it is as likely in any patch of the sky as in another, and has a typical
/// radius. Each has its offset in standard deviations, and the slopes of that in the source's four numbers.
/// `earth` is the solid angle of one Earth radius, if the distance is known.
pub(super) fn of_place(source: &Fitted, earth: Option<f64>) -> Vec<Condition<4>> {
    /// Any radius beyond the search will do. The area within `r` goes as `r²`, which is `4·ln r` in χ².
    const FAR: f64 = 100.0;
    let radius = source.orbit.separation().clamp(1e-9, 0.5 * FAR);
    let offset = (4.0 * libm::log(FAR / radius)).sqrt();
    let mut outwards = [0.0; 4];
    outwards[ORBIT..].copy_from_slice(&source.orbit.position.map(|part| -2.0 / offset * part / (radius * radius)));
    let mut larger = [0.0; 4];
    larger[SIZE] = 0.5 / RADIUS_SCATTER;
    let mut conditions = vec![Condition { offset, slopes: outwards }];
    if let Some(earth) = earth {
        let ln_size = libm::log(source.solid_angle / (earth * TYPICAL_RADIUS * TYPICAL_RADIUS));
        conditions.push(Condition { offset: larger[SIZE] * ln_size, slopes: larger });
    }
    conditions
}
