//! Draws what is not known of a system.

use lifesurvey_model::Elements;
use lifesurvey_numerics::random::Stream;
use lifesurvey_schemas::Planet;
use lifesurvey_schemas::units::{AU, SUN_RADIUS};

use super::{KnownPlanet, Mass};
use crate::orbits::{Kepler, rayleigh};
use crate::stars::Entry;
use crate::synthesis::{HIGHEST_ALBEDO, Placed};

/// The mass–radius relation of Chen and Kipping (2017, ApJ 834, 17), for rocky, Neptunian and Jovian planets: the
/// highest mass, the radius at one Earth mass, the power, and the scatter in dex.
const RELATION: [[f64; 4]; 3] =
    [[2.04, 1.008, 0.279, 0.0403], [131.6, 0.808, 0.589, 0.146], [f64::INFINITY, 17.74, -0.044, 0.0737]];
/// An orbit that seems more face-on than this sine would make a star of any planet.
const LEAST_SINE: f64 = 0.05;

fn radius_earth(mass_earth: f64, deviate: f64) -> f64 {
    let [_, radius, power, scatter] = RELATION.into_iter().find(|part| mass_earth < part[0]).unwrap_or(RELATION[2]);
    radius * libm::pow(mass_earth, power) * libm::pow(10.0, scatter * deviate)
}

impl KnownPlanet {
    /// The zodi level that any of a system's rows gives.
    pub(crate) fn zodi_level(system: &[Self]) -> Option<f64> {
        system.iter().find_map(|planet| planet.zodi_level)
    }

    /// One system. Its planets lie in the plane of the first one whose plane is known, unless they have their own.
    /// `eccentricity` is the Rayleigh scale of those that have none.
    pub(crate) fn draw<'a>(
        system: &'a [Self],
        star: &Entry,
        eccentricity: f64,
        stream: &mut Stream,
    ) -> Vec<Placed<'a>> {
        let drawn = [libm::acos(2.0 * stream.uniform() - 1.0), stream.angle()];
        let plane =
            [0, 1].map(|index| system.iter().find_map(|planet| planet.elements[index + 1]).unwrap_or(drawn[index]));
        system.iter().map(|planet| planet.placed(star, plane, eccentricity, stream)).collect()
    }

    fn placed(&self, entry: &Entry, plane: [f64; 2], eccentricity: f64, stream: &mut Stream) -> Placed<'_> {
        let star = &entry.host.star;
        let drawn =
            [if eccentricity > 0.0 { rayleigh(eccentricity, stream) } else { 0.0 }, plane[0], plane[1], stream.angle()];
        let [eccentricity, inclination, node, periapsis] =
            [0, 1, 2, 3].map(|index| self.elements[index].unwrap_or(drawn[index]));
        let anomaly = Elements::true_anomaly(eccentricity, stream.angle());
        let elements = Elements { eccentricity, inclination, node, periapsis, anomaly };
        let orbit = Kepler { elements, period_d: self.period_d, star_mass_sun: entry.mass_sun };

        let mass_earth = match self.mass_earth {
            Some(Mass::Minimum(least)) => least / libm::sin(inclination).abs().max(LEAST_SINE),
            Some(Mass::True(mass)) => mass,
            None => f64::NAN,
        };
        let of_mass = radius_earth(mass_earth, stream.normal());
        let albedo = HIGHEST_ALBEDO * stream.uniform();
        // The distance at which this star gives the planet's insolation.
        let lit_au =
            self.insolation.map_or(self.semi_major_axis_au, |insolation| (star.luminosity_sun() / insolation).sqrt());
        let dilution = star.radius_sun * SUN_RADIUS / (2.0 * lit_au * AU);
        let planet = Planet {
            radius_earth: self.radius_earth.unwrap_or(of_mass),
            temperature_k: self.temperature_k.unwrap_or(star.temperature_k * (dilution * (1.0 - albedo).sqrt()).sqrt()),
            separation_arcsec: elements.orbit(self.semi_major_axis_au / star.distance_pc, 1.0).separation(),
            semi_major_axis_au: self.semi_major_axis_au,
            position_angle_rad: orbit.position_angle_rad(),
        };
        Placed { planet, orbit, bond_albedo: self.temperature_k.is_none().then_some(albedo), known: Some(self) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_relation_gives_the_earth_neptune_and_jupiter_their_sizes_and_has_no_jump() {
        for (mass, radius) in [(1.0, 1.0), (17.1, 3.9), (317.8, 11.2)] {
            assert!((radius_earth(mass, 0.0) / radius - 1.0).abs() < 0.25);
        }
        for [mass, ..] in &RELATION[..2] {
            assert!((radius_earth(0.999 * mass, 0.0) / radius_earth(1.001 * mass, 0.0) - 1.0).abs() < 0.01);
        }
    }
}
