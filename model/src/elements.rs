//! The classical elements of an orbit.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use crate::orbit::Orbit;

/// An orbit in space and a place on it. Angles are in radians, and the node is a position angle.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Elements {
    /// Below one.
    pub eccentricity: f64,
    /// Zero is face-on, with the position angle rising.
    pub inclination: f64,
    /// The ascending node.
    pub node: f64,
    /// The argument of periapsis.
    pub periapsis: f64,
    /// The true anomaly.
    pub anomaly: f64,
}

impl Elements {
    /// The true anomaly at a mean anomaly.
    pub fn true_anomaly(eccentricity: f64, mean_anomaly: f64) -> f64 {
        let [x, y] = Self { eccentricity, ..Self::default() }.orbit(1.0, 1.0).at(mean_anomaly);
        libm::atan2(y, x).rem_euclid(TAU)
    }

    /// The orbit on the sky, in the units of these two.
    pub fn orbit(&self, semi_major_axis: f64, mean_motion: f64) -> Orbit {
        let e = self.eccentricity;
        let (sin, cos) = libm::sincos(self.anomaly);
        let (sin_from_node, cos_from_node) = libm::sincos(self.periapsis + self.anomaly);
        let (sin_node, cos_node) = libm::sincos(self.node);
        let cos_inclination = libm::cos(self.inclination);
        let on_sky = |outward: f64, forward: f64| {
            let along = outward * cos_from_node - forward * sin_from_node;
            let across = (outward * sin_from_node + forward * cos_from_node) * cos_inclination;
            [along * cos_node - across * sin_node, along * sin_node + across * cos_node]
        };
        let root = (1.0 - e * e).sqrt();
        let nearness = 1.0 + e * cos;
        let speed = semi_major_axis * mean_motion / root;
        let position = on_sky(semi_major_axis * root * root / nearness, 0.0);
        Orbit::new(
            position,
            on_sky(speed * e * sin, speed * nearness),
            mean_motion,
            [e * (e + cos) / nearness, e * root * sin / nearness],
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_orbit_passes_through_the_places_of_its_elements_and_knows_its_size() {
        for eccentricity in [0.0, 0.3, 0.9] {
            let at = |mean: f64| {
                let anomaly = Elements::true_anomaly(eccentricity, mean);
                Elements { eccentricity, inclination: 1.1, node: 0.5, periapsis: 2.0, anomaly }.orbit(3.0, 0.25)
            };
            for time in [-30.0, -1.0, 0.4, 7.0] {
                let [moved, placed] = [at(0.8).at(time), at(0.8 + 0.25 * time).position];
                assert!(libm::hypot(moved[0] - placed[0], moved[1] - placed[1]) < 1e-9, "{eccentricity} {time}");
                assert!((at(time).semi_major_axis() - 3.0).abs() < 1e-9 && (at(time).inclination() - 1.1).abs() < 1e-9);
                assert!(at(0.8).later(time).step_to(&at(0.8 + 0.25 * time)).iter().all(|step| step.abs() < 1e-9));
            }
        }
    }
}
