//! The orbits that one visit allows: draws of isotropic orbits through its position, weighted by its velocity.

use lifesurvey_model::Orbit;
use lifesurvey_numerics::random::Stream;

use super::fix::{Fix, Gravity};

/// Chosen for speed.
const DRAWS: usize = 600;
/// A velocity counts as known to no smaller share of the orbit's speed, and an axis to no smaller share of itself.
/// Chosen; finer ones would leave too few of the draws.
const VELOCITY_RESOLUTION: f64 = 0.12;
const AXIS_RESOLUTION: f64 = 0.05;
/// The largest that either part of a drawn eccentricity may be. Chosen, to keep every orbit bound.
const MOST_ECCENTRIC: f64 = 0.6;

/// Orbits with their weights. Their time zero is the visit's.
pub(super) fn draws(fix: &Fix, gravity: &Gravity, stream: &mut Stream) -> (Vec<Orbit>, Vec<f64>) {
    let mut orbits = Vec::with_capacity(DRAWS);
    let mut weights = Vec::with_capacity(DRAWS);
    for _ in 0..DRAWS {
        // The sine of the angle out of the sky's plane is uniform, and so is the heading.
        let depth = stream.uniform();
        let (across, inwards) = libm::sincos(stream.angle());
        let flatness = (1.0 - depth * depth).sqrt();
        let [h, k] = [(); 2].map(|()| (gravity.eccentricity * stream.normal()).clamp(-MOST_ECCENTRIC, MOST_ECCENTRIC));
        let axis = fix.separation() / flatness / (1.0 - h);
        let motion = gravity.motion(axis);
        let speed = axis * motion / (1.0 - h);
        let forward = speed * (1.0 - h * h - k * k).sqrt();
        let velocity = [speed * k * flatness - forward * inwards * depth, forward * across];

        let mut misfit = 0.0;
        if let Some(measured) = &fix.velocity {
            for ((drawn, value), error) in velocity.into_iter().zip(measured.values).zip(measured.errors) {
                misfit += (drawn - value).powi(2) / (error * error + (VELOCITY_RESOLUTION * speed).powi(2));
            }
        }
        if let Some([au, error]) = fix.semi_major_axis_au {
            misfit += (libm::log(axis * gravity.distance_pc / au) / (error / au).max(AXIS_RESOLUTION)).powi(2);
        }
        let angle = libm::atan2(fix.images[0][1], fix.images[0][0]);
        orbits.push(Orbit::new([fix.separation(), 0.0], velocity, motion, [h, k]).turned(angle));
        // Heavy tails, so that a velocity which suits no orbit leaves the geometry to decide.
        weights.push((1.0 + misfit / 14.0).powi(-8));
    }
    (orbits, weights)
}
