//! One mode of an orbit's posterior: the best orbit near a start, and the Gaussian about it.

use lifesurvey_model::Orbit;
use lifesurvey_numerics::cholesky::{Cholesky, inner};
use lifesurvey_numerics::random::Stream;

use super::fix::{Fix, Gravity};

/// The numbers of [`Orbit::stepped`].
const NUMBERS: usize = 7;
/// Slopes are differences over this share of each number's scale. Derived: near the root of a double's precision.
const NUDGE: f64 = 1e-7;
/// A fit ends after so many steps, when a step gains less χ² than this, or when no damping up to this one gains any.
/// All chosen; a fit that ends so is within a seventh of an error of its minimum.
const MOST_STEPS: usize = 25;
const SETTLED: f64 = 0.02;
const MOST_DAMPING: f64 = 1e3;
/// Chosen, to keep Kepler's equation well behaved.
const MOST_ECCENTRIC: f64 = 0.9;

/// A best orbit with its errors.
pub(super) struct Mode {
    pub(super) orbit: Orbit,
    /// Its χ², with the priors'.
    pub(super) misfit: f64,
    /// The root of the information on its numbers.
    root: Cholesky,
}

fn is_bound(orbit: &Orbit) -> bool {
    libm::hypot(orbit.eccentricity[0], orbit.eccentricity[1]) < MOST_ECCENTRIC
}

/// The orbit after a small step in one number, and the length of that step.
fn nudged(orbit: &Orbit, number: usize) -> (Orbit, f64) {
    let size = orbit.semi_major_axis();
    let speed = size * orbit.mean_motion;
    let mut step = [0.0; NUMBERS];
    step[number] = NUDGE * [size, size, speed, speed, 1.0, 1.0, 1.0][number];
    (orbit.stepped(step), step[number])
}

/// In units of their errors: how far an orbit is from Kepler's third law, from a circle, and from each fix.
fn misses(orbit: &Orbit, fixes: &[&Fix], gravity: &Gravity) -> Vec<f64> {
    let mut misses = Vec::with_capacity(3 + 4 * fixes.len());
    misses.push(libm::log(orbit.mean_motion / gravity.motion(orbit.semi_major_axis())) / gravity.motion_error());
    misses.extend(orbit.eccentricity.map(|part| part / gravity.eccentricity));
    for fix in fixes {
        fix.add_misses(orbit, fixes[0].day, &mut misses);
    }
    misses
}

/// Per number, the slopes of the misses.
fn slopes(orbit: &Orbit, here: &[f64], fixes: &[&Fix], gravity: &Gravity) -> [Vec<f64>; NUMBERS] {
    std::array::from_fn(|number| {
        let (moved, step) = nudged(orbit, number);
        misses(&moved, fixes, gravity).iter().zip(here).map(|(there, here)| (there - here) / step).collect()
    })
}

/// No velocity is less certain than the orbit's own speed, whatever the fixes leave open.
fn information(orbit: &Orbit, slopes: &[Vec<f64>; NUMBERS], damping: f64) -> Cholesky {
    let speed = orbit.semi_major_axis() * orbit.mean_motion;
    let least = [0.0, 0.0, 2.0 / (speed * speed), 2.0 / (speed * speed), 4.0, 0.0, 0.0];
    let mut root = Cholesky::default();
    root.reset(NUMBERS);
    for row in 0..NUMBERS {
        for column in 0..=row {
            *root.at(row, column) = inner(&slopes[row], &slopes[column]);
        }
        *root.at(row, row) += least[row];
        // Damping by the scales, and not by the diagonal, lets a fit follow a narrow valley.
        *root.at(row, row) += damping * 1e3 * (NUDGE / nudged(orbit, row).1).powi(2);
    }
    root.factor();
    root
}

impl Mode {
    /// By the method of Levenberg and Marquardt. The fixes come latest first.
    pub(super) fn near(mut orbit: Orbit, fixes: &[&Fix], gravity: &Gravity) -> Self {
        let mut here = misses(&orbit, fixes, gravity);
        let mut tangents = slopes(&orbit, &here, fixes, gravity);
        let mut damping = 1e-2;
        for _ in 0..MOST_STEPS {
            let mut step = tangents.each_ref().map(|slopes| -inner(slopes, &here));
            information(&orbit, &tangents, damping).solve(&mut step);
            let moved = orbit.stepped(step);
            let there = is_bound(&moved).then(|| misses(&moved, fixes, gravity));
            let gain = there.as_ref().map_or(0.0, |there| inner(&here, &here) - inner(there, there));
            match there.filter(|_| gain > 0.0) {
                Some(there) => {
                    (orbit, here) = (moved, there);
                    tangents = slopes(&orbit, &here, fixes, gravity);
                    damping *= 0.2;
                    if gain < SETTLED {
                        break;
                    }
                }
                None if damping < MOST_DAMPING => damping *= 10.0,
                None => break,
            }
        }
        Self { orbit, misfit: inner(&here, &here), root: information(&orbit, &tangents, 0.0) }
    }

    /// The logarithm of its share of the posterior, by Laplace's method and but for a constant. Isotropic orbits
    /// of log-uniform size have a density in position and velocity of about one over size² × speed².
    pub(super) fn ln_weight(&self) -> f64 {
        let size = self.orbit.semi_major_axis();
        -0.5 * self.misfit - libm::log(self.root.root_determinant() * size.powi(4) * self.orbit.mean_motion.powi(2))
    }

    /// Whether two fits have ended in one place: within an error of each other in the mean motion, and going the same way.
    pub(super) fn is_same(&self, other: &Self) -> bool {
        let [one, other] = [self.orbit, other.orbit];
        let speed = one.semi_major_axis() * one.mean_motion;
        let mut slopes = [0.0; NUMBERS];
        slopes[4] = 1.0;
        libm::log(one.mean_motion / other.mean_motion).abs() < self.error_along(slopes)
            && libm::hypot(one.velocity[0] - other.velocity[0], one.velocity[1] - other.velocity[1]) < 0.2 * speed
    }

    fn error_along(&self, mut slopes: [f64; NUMBERS]) -> f64 {
        self.root.whiten(&mut slopes);
        inner(&slopes, &slopes).sqrt()
    }

    /// The relative error of the semi-major axis.
    pub(super) fn axis_error(&self) -> f64 {
        self.error_along(std::array::from_fn(|number| {
            let (moved, step) = nudged(&self.orbit, number);
            (moved.semi_major_axis() / self.orbit.semi_major_axis() - 1.0) / step
        }))
    }

    pub(super) fn draw(&self, stream: &mut Stream) -> Orbit {
        let mut step = [(); NUMBERS].map(|()| stream.normal());
        self.root.whiten_transposed(&mut step);
        Some(self.orbit.stepped(step)).filter(is_bound).unwrap_or(self.orbit)
    }
}
