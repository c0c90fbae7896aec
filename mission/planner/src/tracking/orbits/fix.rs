//! What one visit says of a planet's place, and what is known of its star's pull. Units are arcseconds and days.

use std::f64::consts::TAU;

use lifesurvey_extract::{Findings, OwnPlace};
use lifesurvey_model::{Orbit, mean_motion};
use lifesurvey_schemas::units::DAY;

/// No position is trusted to a smaller share of its separation, nor a velocity to a smaller share of itself. Chosen,
/// for what the fit of one visit leaves out.
const POSITION_FLOOR: f64 = 0.001;
const VELOCITY_FLOOR: f64 = 0.05;
/// The errors of a source that is flagged `unresolved` are widened by this factor. Chosen.
const UNRESOLVED_WIDENING: f64 = 2.0;
/// So are those of a velocity by this, because its parts are correlated and owe something to the fit's priors. Chosen.
const VELOCITY_WIDENING: f64 = 1.5;

/// What orbits about one star are expected to obey.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Gravity {
    /// The mass that is stated, and its relative error.
    pub(crate) mass_sun: f64,
    pub(crate) mass_error: f64,
    pub(crate) distance_pc: f64,
    /// The Rayleigh scale of the eccentricities.
    pub(crate) eccentricity: f64,
}

impl Gravity {
    /// Kepler's mean motion for a semi-major axis.
    pub(super) fn motion(&self, axis: f64) -> f64 {
        mean_motion(self.mass_sun, axis * self.distance_pc) * DAY
    }

    /// The relative error of that. The floor keeps the equations well conditioned.
    pub(super) fn motion_error(&self) -> f64 {
        (0.5 * self.mass_error).max(0.01)
    }
}

/// Two values, away from the star and around it, with their 1σ errors.
#[derive(Clone, Copy, Debug)]
pub(super) struct Measured {
    pub(super) values: [f64; 2],
    pub(super) errors: [f64; 2],
}

impl Measured {
    /// How many errors a vector is off, if the planet lies in the direction `outwards`.
    pub(super) fn misses(&self, [x, y]: [f64; 2], [cos, sin]: [f64; 2]) -> [f64; 2] {
        [(x * cos + y * sin - self.values[0]) / self.errors[0], (y * cos - x * sin - self.values[1]) / self.errors[1]]
    }

    /// The measured vector, if the planet lies in that direction.
    pub(super) fn vector(&self, [cos, sin]: [f64; 2]) -> [f64; 2] {
        [self.values[0] * cos - self.values[1] * sin, self.values[0] * sin + self.values[1] * cos]
    }
}

/// One detection's place at mid-visit.
#[derive(Clone, Debug)]
pub(crate) struct Fix {
    pub(crate) day: f64,
    pub(super) position: Measured,
    /// From a search along orbits.
    pub(super) velocity: Option<Measured>,
    /// With its error, where the visit alone gives it.
    pub(super) semi_major_axis_au: Option<[f64; 2]>,
    /// The directions from the star that the array cannot tell apart, as unit vectors.
    pub(super) images: Vec<[f64; 2]>,
}

impl Fix {
    /// Of a detection in a visit whose middle is on `day`; none unless the data constrain its position. A forced
    /// measurement gives the place that its own counts say, if they say any.
    pub(crate) fn new(findings: &Findings, index: usize, day: f64) -> Option<Self> {
        let detection = &findings.extracted.detections[index];
        let track = findings.tracks.get(index);
        let (separation, angle, [radial, angular], motion) = match findings.forced.get(index).copied().flatten() {
            Some(forced) => {
                let OwnPlace { orbit, position_errors, velocity_errors } = forced.own_place?;
                (orbit.separation(), orbit.angle(), position_errors, velocity_errors.map(|errors| (orbit, errors)))
            }
            None => {
                let motion = track.map(|track| (track.orbit, track.velocity_errors));
                (detection.separation_arcsec, detection.position_angle_rad, detection.position_errors?, motion)
            }
        };
        let widening = if detection.unresolved { UNRESOLVED_WIDENING } else { 1.0 };
        let errors =
            [radial, angular * separation].map(|error| libm::hypot(widening * error, POSITION_FLOOR * separation));
        let velocity = motion.map(|(orbit, errors)| {
            let values = orbit.turned(-orbit.angle()).velocity.map(|part| part * DAY);
            let floor = VELOCITY_FLOOR * libm::hypot(values[0], values[1]);
            let widened = |error: f64| libm::hypot(widening * VELOCITY_WIDENING * error * DAY, floor);
            Measured { values, errors: errors.map(widened) }
        });
        Some(Self {
            day,
            position: Measured { values: [separation, 0.0], errors },
            velocity: velocity.filter(|velocity| velocity.errors.iter().all(|error| error.is_normal())),
            semi_major_axis_au: track.and_then(|track| track.semi_major_axis_au),
            images: images(angle, findings.angle_symmetry),
        })
    }

    pub(crate) fn separation(&self) -> f64 {
        self.position.values[0]
    }

    /// The area of the sky per e-fold in separation that the array tells apart, at this separation.
    pub(crate) fn ring_area(&self) -> f64 {
        TAU * self.separation().powi(2) / self.images.len() as f64
    }

    /// The image that is nearest to a position.
    pub(super) fn image_near(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        let nearness = |image: &[f64; 2]| image[0] * x + image[1] * y;
        self.images.iter().copied().max_by(|a, b| nearness(a).total_cmp(&nearness(b))).unwrap_or([1.0, 0.0])
    }

    /// Adds by how many errors an orbit, whose time zero is `epoch`, misses the position and any velocity.
    pub(super) fn add_misses(&self, orbit: &Orbit, epoch: f64, misses: &mut Vec<f64>) {
        /// Radians of the orbit over which its velocity is taken. Derived: the error is half this share,
        /// far below the floor of a velocity.
        const STEP: f64 = 1e-3;
        let position = orbit.at(self.day - epoch);
        let image = self.image_near(position);
        misses.extend(self.position.misses(position, image));
        if let Some(velocity) = &self.velocity {
            let days = STEP / orbit.mean_motion;
            let later = orbit.at(self.day - epoch + days);
            misses.extend(velocity.misses([0, 1].map(|axis| (later[axis] - position[axis]) / days), image));
        }
    }
}

pub(super) fn images(angle: f64, symmetry: usize) -> Vec<[f64; 2]> {
    let count = symmetry.max(1);
    (0..count).map(|image| Orbit::still(1.0, angle + TAU * image as f64 / count as f64).position).collect()
}
