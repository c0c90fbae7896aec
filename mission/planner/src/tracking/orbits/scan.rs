//! Where the fits of an orbit start. For a given mean motion a circular orbit is linear in its position and its
//! velocity, so every mean motion can be tried, and no wrapped period is missed.

use lifesurvey_model::Orbit;

use super::fix::{Fix, Gravity};

/// The semi-major axes that are tried, as multiples of the widest separation that was seen. Derived: they allow
/// an eccentricity of 0.4, and all but 3 % of the lines of sight.
const AXES: [f64; 2] = [0.7, 4.0];
/// From one mean motion to the next, the oldest phase changes by at most so many radians, and the motion by this share.
/// Chosen, so that a fit from the nearest step converges.
const PHASE_STEP: f64 = 0.35;
const MOTION_STEP: f64 = 0.08;
/// At most so many starts are kept for each image, within this χ² of the best. Chosen for speed.
const MOST_STARTS: usize = 20;
const MARGIN: f64 = 12.0;

/// The highest mean motion that is tried.
pub(super) fn fastest(fixes: &[&Fix], gravity: &Gravity) -> f64 {
    gravity.motion(AXES[0] * widest(fixes))
}

fn widest(fixes: &[&Fix]) -> f64 {
    fixes.iter().map(|fix| fix.separation()).fold(0.0, f64::max)
}

/// The least squares of `p·a + q·b` for two vectors `p` and `q` on the sky.
#[derive(Default)]
struct Circle {
    /// The sums of `a²`, `ab` and `b²`.
    squares: [f64; 3],
    /// Per axis, those of `a` and `b` times the value.
    pulls: [[f64; 2]; 2],
    power: f64,
}

impl Circle {
    fn add(&mut self, [a, b]: [f64; 2], value: [f64; 2], variance: f64) {
        let weight = 1.0 / variance;
        self.squares[0] += weight * a * a;
        self.squares[1] += weight * a * b;
        self.squares[2] += weight * b * b;
        for (pull, part) in self.pulls.iter_mut().zip(value) {
            pull[0] += weight * a * part;
            pull[1] += weight * b * part;
            self.power += weight * part * part;
        }
    }

    /// Per axis, the parts of `p` and `q`.
    fn solve(&self) -> [[f64; 2]; 2] {
        let [aa, ab, bb] = self.squares;
        let determinant = aa * bb - ab * ab;
        self.pulls.map(|[a, b]| [(bb * a - ab * b) / determinant, (aa * b - ab * a) / determinant])
    }
}

/// The circular orbit of one mean motion and its χ², if the second and third fixes are at these `images`.
/// The errors are widened by what an eccentricity would add.
fn circular(fixes: &[&Fix], gravity: &Gravity, motion: f64, size: f64, images: [usize; 2]) -> (f64, Orbit) {
    let slack = libm::hypot(1.5 * gravity.eccentricity, 0.5 * PHASE_STEP) * size;
    let mut circle = Circle::default();
    // This keeps the velocity finite where the fixes are whole half periods apart.
    circle.add([0.0, 1.0], [0.0; 2], 2.0 * size * size);
    for (index, fix) in fixes.iter().enumerate() {
        let (sin, cos) = libm::sincos(motion * (fix.day - fixes[0].day));
        let direction = match index {
            _ if index == 0 || fix.images.len() == 1 => fix.images[0],
            1 | 2 => fix.images[images[index - 1]],
            _ => fix.image_near(circle.solve().map(|[p, q]| p * cos + q * sin)),
        };
        let variance = |[radial, around]: [f64; 2]| slack * slack + 0.5 * (radial * radial + around * around);
        circle.add([cos, sin], fix.position.vector(direction), variance(fix.position.errors));
        if let Some(velocity) = &fix.velocity {
            let per_radian = |values: [f64; 2]| values.map(|value| value / motion);
            circle.add([-sin, cos], per_radian(velocity.vector(direction)), variance(per_radian(velocity.errors)));
        }
    }
    let [x, y] = circle.solve();
    let explained =
        x[0] * circle.pulls[0][0] + x[1] * circle.pulls[0][1] + y[0] * circle.pulls[1][0] + y[1] * circle.pulls[1][1];
    let orbit = Orbit::new([x[0], y[0]], [x[1] * motion, y[1] * motion], motion, [0.0; 2]);
    let kepler = (orbit.semi_major_axis() - size) / slack;
    (circle.power - explained + kepler * kepler, orbit)
}

/// The best circular orbits through two fixes or more, which come latest first. Their time zero is that fix's.
pub(super) fn starts(fixes: &[&Fix], gravity: &Gravity) -> Vec<Orbit> {
    let span = fixes[0].day - fixes[fixes.len() - 1].day;
    let slowest = gravity.motion(AXES[1] * widest(fixes));
    let unit_motion = gravity.motion(1.0);
    let mut minima = Vec::new();
    let symmetry = fixes[0].images.len();
    for choice in 0..symmetry.pow(fixes.len().min(3) as u32 - 1) {
        let images = [choice % symmetry, choice / symmetry];
        let mut motion = fastest(fixes, gravity);
        let mut last = (f64::INFINITY, Orbit::default());
        let mut is_falling = false;
        while motion > slowest {
            let next = circular(fixes, gravity, motion, libm::cbrt(unit_motion / motion).powi(2), images);
            if is_falling && next.0 >= last.0 {
                minima.push(last);
            }
            is_falling = next.0 < last.0;
            last = next;
            motion -= (PHASE_STEP / span).min(MOTION_STEP * motion);
        }
        minima.extend(is_falling.then_some(last));
    }
    minima.sort_by(|a, b| a.0.total_cmp(&b.0));
    let limit = minima.first().map_or(0.0, |best| best.0 + MARGIN);
    minima
        .into_iter()
        .take(MOST_STARTS * fixes[0].images.len())
        .take_while(|(misfit, _)| *misfit <= limit)
        .map(|(_, orbit)| orbit)
        .collect()
}
