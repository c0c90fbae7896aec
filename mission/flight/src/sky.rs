//! A system on any day of the mission.

use std::f64::consts::TAU;

use lifesurvey_model::calendar::Sun;
use lifesurvey_observe::System;
use lifesurvey_plan::Visit;
use lifesurvey_schemas::units::DAY;

/// A system as its search sees it, with its ecliptic longitude.
pub type Destination = (System, f64);

/// A system in the `number`-th visit to its star, under this Sun. `destination` has the planets where they are on
/// `epoch_d`, the middle of the star's first visit.
pub fn system_in_visit(destination: &Destination, number: usize, visit: &Visit, sun: Sun, epoch_d: f64) -> System {
    let (searched, longitude_deg) = destination;
    let mut system = searched.clone();
    system.visit.number = number;
    system.time_s = visit.time_s;
    system.baseline_m = Some(visit.baseline_m);
    system.longitude_from_sun_deg = Some(sun.offset_deg(*longitude_deg, visit.middle_d()));
    let days = visit.middle_d() - epoch_d;
    for body in system.bodies.iter_mut().filter(|_| number > 0) {
        let Some(kepler) = body.orbit else { continue };
        let [x, y] = kepler.orbit(&body.planet, &searched.star).at(days * DAY);
        body.planet.separation_arcsec = libm::hypot(x, y);
        body.planet.position_angle_rad = libm::atan2(y, x).rem_euclid(TAU);
        body.orbit = Some(kepler.later(days));
    }
    system
}
