//! What a system shows in one visit: its planets' light and paths, its disc, and the mass that extraction is told.

use lifesurvey_model::Orbit;
use lifesurvey_numerics::random::Purpose;
use lifesurvey_schemas::Settings;
use lifesurvey_schemas::settings::Exozodi;
use lifesurvey_simulate::{Disc, Home, Simulator, Source, Surface, Target};

use crate::system::{Body, System};

impl Body {
    /// Makes `source` this planet.
    pub fn shine(&self, home: Home, simulator: &Simulator, target: &Target, source: &mut Source) {
        simulator.set_source_in(home, target, &self.planet, self.spectrum.as_ref(), source);
        if let Some(flux) = &self.flux {
            source.rates = flux
                .iter()
                .zip(simulator.bins().collection().iter())
                .map(|(flux, collection)| flux * collection)
                .collect();
        }
    }
}

impl System {
    /// Per planet, what lies under its spectrum, if it has been given an atmosphere or left bare.
    #[doc(hidden)]
    pub fn surfaces(&self, simulator: &Simulator) -> Vec<Option<Surface>> {
        let surface = |body: &Body| {
            simulator.surface(self.visit.home(), &body.planet, body.spectrum.as_ref()).filter(|_| body.flux.is_none())
        };
        self.bodies.iter().map(surface).collect()
    }

    /// The planets' orbits in arcseconds and seconds; none if they stand still.
    #[doc(hidden)]
    pub fn orbits(&self, settings: &Settings) -> impl Iterator<Item = Orbit> {
        let moving = if settings.observation.orbital_motion { &self.bodies[..] } else { &[] };
        moving.iter().filter_map(|body| Some(body.orbit?.orbit(&body.planet, &self.star)))
    }

    pub(crate) fn disc(&self, settings: &Settings) -> Option<Disc> {
        let is_inclined = settings.observation.exozodi == Exozodi::Inclined;
        if !is_inclined && !settings.observation.has_uneven_dust() {
            return None;
        }
        let mut stream = self.visit.system_stream(settings.seed, Purpose::Zodi, 0);
        let mut disc = Disc::default();
        disc.offset_rad = stream.angle();
        disc.clump_rad = stream.angle();
        if is_inclined {
            let of_planet = self
                .bodies
                .first()
                .and_then(|body| body.orbit)
                .map(|orbit| [orbit.elements.inclination, orbit.elements.node]);
            let drawn = || [libm::acos(2.0 * stream.uniform() - 1.0), stream.angle()];
            [disc.inclination_rad, disc.node_rad] = self.plane.or(of_planet).unwrap_or_else(drawn);
        }
        Some(disc)
    }

    /// The star's mass as it is stated, with a log-normal `error` that is new in each universe and repeat.
    #[doc(hidden)]
    pub fn told_mass_sun(&self, settings: &Settings, error: f64, repeat: u32) -> Option<f64> {
        let mass_sun = self.star_mass_sun.filter(|_| settings.needs_orbits())?;
        let mut stream = self.visit.system_stream(settings.seed, Purpose::Stars, repeat);
        Some(mass_sun * libm::exp(error * stream.normal()))
    }
}

#[cfg(test)]
mod tests {
    use lifesurvey_schemas::Star;

    use super::*;

    #[test]
    fn a_star_keeps_its_disc_and_its_stated_mass_from_visit_to_visit_but_not_from_universe_to_universe() {
        let mut settings = Settings::default();
        settings.assign("observation.exozodi=inclined").unwrap();
        let seen = |universe: i64, number: usize| {
            let mut system = System::new(Star::SUN_AT_10_PC, []);
            system.star_mass_sun = Some(1.0);
            system.visit.universe = universe;
            system.visit.number = number;
            (system.disc(&settings).unwrap().inclination_rad, system.told_mass_sun(&settings, 0.1, 0))
        };
        assert_eq!(seen(0, 0), seen(0, 3));
        assert!(seen(0, 0).0 != seen(1, 0).0 && seen(0, 0).1 != seen(1, 0).1);
    }
}
