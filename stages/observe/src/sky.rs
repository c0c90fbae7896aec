//! What a system shows in one visit: its planets' light and paths, its disc, and the mass that extraction is told.

use lifesurvey_model::Orbit;
use lifesurvey_model::calendar::longitude_from_sun_deg;
use lifesurvey_numerics::random::Purpose;
use lifesurvey_plan::Appointment;
use lifesurvey_schemas::Settings;
use lifesurvey_schemas::settings::Exozodi;
use lifesurvey_schemas::units::DAY;
use lifesurvey_simulate::{Disc, Home, Simulator, Source, Surface, Target};

use crate::system::{Body, System};

impl Body {
    /// Makes `source` this planet.
    pub fn shine(&self, home: Home, simulator: &Simulator, target: &Target, source: &mut Source) {
        simulator.set_source_in(home, target, &self.planet, source);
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
        let surface = |body: &Body| simulator.surface(self.visit.home(), &body.planet).filter(|_| body.flux.is_none());
        self.bodies.iter().map(surface).collect()
    }

    /// The planets' orbits in arcseconds and seconds; none if they stand still.
    #[doc(hidden)]
    pub fn orbits(&self, settings: &Settings) -> impl Iterator<Item = Orbit> {
        let moving = if settings.observation.orbital_motion { &self.bodies[..] } else { &[] };
        moving.iter().filter_map(|body| Some(body.orbit?.orbit(&body.planet, &self.star)))
    }

    /// The system in the `number`-th visit of a mission, for a star at this ecliptic longitude. The planets are
    /// where they are now on `epoch_d`, which is the middle of the star's search.
    #[doc(hidden)]
    pub fn in_visit(&self, number: usize, visit: &Appointment, longitude_deg: f64, epoch_d: f64) -> Self {
        let mut system = self.clone();
        system.visit.number = number;
        system.time_s = visit.time_s;
        system.baseline_m = Some(visit.baseline_m);
        system.longitude_from_sun_deg = Some(longitude_from_sun_deg(longitude_deg, visit.middle_d()));
        let days = visit.middle_d() - epoch_d;
        for body in system.bodies.iter_mut().filter(|_| number > 0) {
            let Some(kepler) = body.orbit else { continue };
            let [x, y] = kepler.orbit(&body.planet, &self.star).at(days * DAY);
            body.planet.separation_arcsec = libm::hypot(x, y);
            body.planet.position_angle_rad = libm::atan2(y, x).rem_euclid(std::f64::consts::TAU);
            body.orbit = Some(kepler.later(days));
        }
        system
    }

    pub(crate) fn disc(&self, settings: &Settings) -> Option<Disc> {
        let is_inclined = settings.observation.exozodi == Exozodi::Inclined;
        if !is_inclined && !settings.observation.has_uneven_dust() {
            return None;
        }
        let mut stream = self.visit.streams(settings.seed, 0)(Purpose::Zodi).branch(1);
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

    /// The star's mass as extraction is told it. Its error is log-normal, and new in each universe and repeat.
    pub(crate) fn told_mass_sun(&self, settings: &Settings, repeat: u32) -> Option<f64> {
        let mass_sun = self.star_mass_sun.filter(|_| settings.needs_orbits())?;
        let mut stream = self.visit.streams(settings.seed, 0)(Purpose::Stars).branch(1 + u64::from(repeat));
        Some(mass_sun * libm::exp(settings.extraction.mass_error * stream.normal()))
    }
}
