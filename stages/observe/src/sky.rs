//! What a system shows in one visit: its planets' light and paths, its disc, and the mass that extraction is told.

use std::f64::consts::{PI, TAU};

use lifesurvey_model::{Elements, Orbit};
use lifesurvey_numerics::random::Purpose;
use lifesurvey_numerics::simd::Padded;
use lifesurvey_schemas::Settings;
use lifesurvey_schemas::settings::Exozodi;
use lifesurvey_schemas::units::DAY;
use lifesurvey_simulate::{Disc, Home, Simulator, Source, Surface, Target};

use crate::system::{Body, System};

impl Body {
    /// Makes `source` this planet.
    pub fn shine(&self, home: Home, simulator: &Simulator, target: &Target, source: &mut Source) {
        let lit = self.orbit.map(|orbit| orbit.illumination());
        simulator.set_source_in(home, target, &self.planet, self.spectrum.as_ref(), lit, source);
        if let Some(flux) = &self.flux {
            source.rates = flux
                .iter()
                .zip(simulator.bins().collection().iter())
                .map(|(flux, collection)| flux * collection)
                .collect();
        }
    }

    /// Its rates at even times of a visit, if it moves through phases.
    pub(crate) fn light_curve(
        &self,
        home: Home,
        simulator: &Simulator,
        target: &Target,
        time_s: f64,
    ) -> Option<Vec<Padded>> {
        /// Between these the rates are linear to 0.03 %.
        const POINTS_PER_ORBIT: f64 = 128.0;
        /// A visit of more orbits than this has too few steps to follow them anyway.
        const MOST_ORBITS: f64 = 500.0;
        let orbit = self.orbit.filter(|_| self.flux.is_none())?;
        let sides =
            simulator.day_and_night(home, target, &self.planet, self.spectrum.as_ref(), orbit.illumination())?;
        let days = time_s / DAY;
        let intervals = (POINTS_PER_ORBIT * (days / orbit.period_d).min(MOST_ORBITS)).ceil().max(2.0);
        let phase = |point: u32| orbit.later((f64::from(point) / intervals - 0.5) * days).illumination().phase;
        Some((0..=intervals as u32).map(|point| sides.rates(phase(point))).collect())
    }

    /// Whether it has a day and a night side.
    #[doc(hidden)]
    pub fn is_locked(&self) -> Option<bool> {
        Some(self.orbit?.illumination().is_locked(self.planet.semi_major_axis_au))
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
        if settings.observation.exozodi_clump_orbits {
            disc.clump_orbit = self.clump_orbit(&disc);
        }
        Some(disc)
    }

    /// The path of a clump that trails the planet nearest to √L au. None if no planet is near enough to hold one.
    fn clump_orbit(&self, disc: &Disc) -> Option<Orbit> {
        /// The Earth's clump trails it by about 0.2 au (Reach 2010, Icarus 209, 848).
        const TRAIL_RAD: f64 = 0.2;
        /// The planet is within this factor of √L au. Chosen.
        const REACH: f64 = 3.0;
        let radius = |body: &Body| body.planet.semi_major_axis_au / self.star.luminosity_sun().sqrt();
        let remoteness = |body: &Body| radius(body).max(1.0 / radius(body));
        let near = self.bodies.iter().filter(|body| remoteness(body) < REACH);
        let body = near.min_by(|a, b| remoteness(a).total_cmp(&remoteness(b)))?;
        let orbit = body.orbit?;
        let Elements { inclination, node, periapsis, anomaly, .. } = orbit.elements;
        // The planet's own plane, as seen from above the disc: it may run either way round, and have another node.
        let is_reversed = libm::cos(inclination) * libm::cos(disc.inclination_rad) < 0.0;
        let in_disc = Elements {
            inclination: if is_reversed { PI } else { 0.0 },
            node: (node - disc.node_rad) * libm::cos(disc.inclination_rad).signum(),
            periapsis,
            anomaly: anomaly - TRAIL_RAD,
            ..orbit.elements
        };
        Some(in_disc.orbit(radius(body), TAU / (orbit.period_d * DAY)))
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
