//! What is expected of an orbit: that it obeys Kepler's third law, and is not very eccentric.

use lifesurvey_model::Orbit;

/// The standard deviations of the logarithm of the mean motion about Kepler's, and of each part of the eccentricity.
#[derive(Clone, Copy, Debug)]
pub(super) struct Prior {
    pub(super) motion: f64,
    pub(super) eccentricity: f64,
}

/// One expectation: how far an orbit is from it, and the slopes of that in the orbit's seven numbers.
#[derive(Clone, Copy, Debug)]
pub(super) struct Condition {
    pub(super) offset: f64,
    pub(super) slopes: [f64; 7],
}

impl Prior {
    /// So wide that a wrong mass or an eccentric orbit costs a planet little, however the user has set them.
    pub(super) fn loose(mass_error: f64) -> Self {
        Self { motion: libm::hypot(0.3, 0.5 * mass_error), eccentricity: 0.1 }
    }

    /// What the settings state. The floor keeps the equations well conditioned.
    pub(super) fn stated(mass_error: f64, eccentricity: f64) -> Self {
        const FLOOR: f64 = 0.003;
        Self { motion: (0.5 * mass_error).max(FLOOR), eccentricity: eccentricity.max(FLOOR) }
    }

    /// Those of the three [`conditions`].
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

/// `arc` is the mean motion at a radius of one.
pub(super) fn conditions(orbit: &Orbit, arc: f64) -> [Condition; 3] {
    let size = orbit.semi_major_axis().max(1e-12);
    let mut slopes = size_slopes(orbit).map(|slope| 1.5 * slope);
    slopes[4] += 1.0;
    let part = |index: usize| Condition {
        offset: orbit.eccentricity[index],
        slopes: std::array::from_fn(|other| f64::from(other == 5 + index)),
    };
    [Condition { offset: libm::log(orbit.mean_motion * size * size.sqrt() / arc), slopes }, part(0), part(1)]
}
