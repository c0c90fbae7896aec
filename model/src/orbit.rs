//! A Keplerian orbit as it is seen on the sky.

use lifesurvey_schemas::units::AU;
use serde::{Deserialize, Serialize};

/// The Sun's gravitational parameter in m³/s² (IAU 2015).
const GM_SUN: f64 = 1.327_124_4e20;

/// The mean angular speed of an orbit in radians per second, by Kepler's third law.
pub fn mean_motion(star_mass_sun: f64, semi_major_axis_au: f64) -> f64 {
    let metres = semi_major_axis_au * AU;
    (GM_SUN * star_mass_sun / (metres * metres * metres)).sqrt()
}

/// An orbit by its state at time zero, in any units of length and time.
///
/// Its position at any time is `f·position + g·velocity`, with Lagrange's coefficients `f` and `g`. Unlike
/// the classical elements, these numbers stay well defined for a circular, a face-on or a slow orbit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Orbit {
    /// The offset from the star.
    pub position: [f64; 2],
    /// Its rate of change.
    pub velocity: [f64; 2],
    /// The mean angular speed; zero for a source that stands still.
    pub mean_motion: f64,
    /// The eccentricity times the cosine and the sine of the eccentric anomaly.
    pub eccentricity: [f64; 2],
}

impl Orbit {
    /// An orbit from its parts.
    pub fn new(position: [f64; 2], velocity: [f64; 2], mean_motion: f64, eccentricity: [f64; 2]) -> Self {
        Self { position, velocity, mean_motion, eccentricity }
    }

    /// A source that stands still, at a separation and position angle.
    pub fn still(separation: f64, angle: f64) -> Self {
        let (sin, cos) = libm::sincos(angle);
        Self { position: [separation * cos, separation * sin], ..Self::default() }
    }

    /// The same orbit in other units: lengths are multiplied by `length`, and times by `time`.
    #[must_use]
    pub fn scaled(self, length: f64, time: f64) -> Self {
        Self {
            position: self.position.map(|value| value * length),
            velocity: self.velocity.map(|value| value * length / time),
            mean_motion: self.mean_motion / time,
            ..self
        }
    }

    /// The same orbit, turned about the star.
    #[must_use]
    pub fn turned(self, angle: f64) -> Self {
        let (sin, cos) = libm::sincos(angle);
        let turned = |[x, y]: [f64; 2]| [x * cos - y * sin, x * sin + y * cos];
        Self { position: turned(self.position), velocity: turned(self.velocity), ..self }
    }

    /// The separation from the star at time zero.
    pub fn separation(&self) -> f64 {
        libm::hypot(self.position[0], self.position[1])
    }

    /// The position angle at time zero, from −π to π.
    pub fn angle(&self) -> f64 {
        libm::atan2(self.position[1], self.position[0])
    }

    /// The sine and the cosine of the eccentric anomaly's advance by a time.
    fn advance(&self, time: f64) -> (f64, f64) {
        /// Newton's method gets there in a few; the limit is for an orbit that is all but open.
        const MOST_STEPS: usize = 50;
        let [h, k] = self.eccentricity;
        let mean = self.mean_motion * time;
        let mut advance = mean;
        let (mut sin, mut cos) = libm::sincos(advance);
        for _ in 0..MOST_STEPS {
            let step = (mean - advance + h * sin - k * (1.0 - cos)) / (1.0 - h * cos + k * sin);
            if step.abs() < 1e-12 * (1.0 + mean.abs()) {
                break;
            }
            advance += step.clamp(-1.0, 1.0);
            (sin, cos) = libm::sincos(advance);
        }
        (sin, cos)
    }

    fn position_after(&self, (sin, cos): (f64, f64)) -> [f64; 2] {
        let [h, k] = self.eccentricity;
        let f = 1.0 - (1.0 - cos) / (1.0 - h);
        let g = ((1.0 - h) * sin + k * (1.0 - cos)) / self.mean_motion;
        [0, 1].map(|axis| f * self.position[axis] + g * self.velocity[axis])
    }

    /// The position at a time.
    pub fn at(&self, time: f64) -> [f64; 2] {
        if self.mean_motion == 0.0 { self.position } else { self.position_after(self.advance(time)) }
    }

    /// The same orbit, with its time zero so much later.
    #[doc(hidden)]
    #[must_use]
    pub fn later(&self, time: f64) -> Self {
        if self.mean_motion == 0.0 {
            return *self;
        }
        let [h, k] = self.eccentricity;
        let (sin, cos) = self.advance(time);
        let eccentricity = [h * cos - k * sin, k * cos + h * sin];
        // The rates of Lagrange's coefficients.
        let f = -self.mean_motion * sin / ((1.0 - h) * (1.0 - eccentricity[0]));
        let g = ((1.0 - h) * cos + k * sin) / (1.0 - eccentricity[0]);
        let velocity = [0, 1].map(|axis| f * self.position[axis] + g * self.velocity[axis]);
        Self { position: self.position_after((sin, cos)), velocity, eccentricity, ..*self }
    }

    /// The angle between the orbit's pole and the line of sight. Zero is face-on, with the position angle rising.
    #[doc(hidden)]
    pub fn inclination(&self) -> f64 {
        let Self { position: [x, y], velocity: [u, v], mean_motion, eccentricity: [h, k] } = *self;
        let face_on = mean_motion * self.semi_major_axis().powi(2) * (1.0 - h * h - k * k).sqrt();
        libm::acos(((x * v - y * u) / face_on).clamp(-1.0, 1.0))
    }

    /// The semi-major axis of the orbit in space, from the shape of its projection.
    pub fn semi_major_axis(&self) -> f64 {
        let [h, k] = self.eccentricity;
        let along = self.velocity.map(|value| value / self.mean_motion);
        // The path is a centre plus p·cos ΔE + q·sin ΔE. Undoing the eccentricity leaves the projection
        // of a circle, whose longest radius is not foreshortened.
        let p = [0, 1].map(|axis| self.position[axis] / (1.0 - h) - k * along[axis]);
        let q = along.map(|value| (1.0 - h) * value);
        let minor = [0, 1].map(|axis| k * p[axis] + h * q[axis]);
        let stretch = 1.0 / (1.0 - h * h - k * k);
        let [xx, xy, yy] =
            [[0, 0], [0, 1], [1, 1]].map(|[a, b]| p[a] * p[b] + q[a] * q[b] + stretch * minor[a] * minor[b]);
        (0.5 * (xx + yy) + libm::hypot(0.5 * (xx - yy), xy)).sqrt()
    }
}
