//! A system on any day of the mission.

use std::f64::consts::TAU;

use lifesurvey_model::calendar::longitude_from_sun_deg;
use lifesurvey_observe::System;
use lifesurvey_plan::Visit;
use lifesurvey_schemas::units::DAY;

/// A system in the `number`-th visit to its star, which lies at this ecliptic longitude. `searched` has the planets
/// where they are on `epoch_d`, the middle of the star's search.
pub fn system_in_visit(searched: &System, number: usize, visit: &Visit, longitude_deg: f64, epoch_d: f64) -> System {
    let mut system = searched.clone();
    system.visit.number = number;
    system.time_s = visit.time_s;
    system.baseline_m = Some(visit.baseline_m);
    system.longitude_from_sun_deg = Some(longitude_from_sun_deg(longitude_deg, visit.middle_d()));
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
