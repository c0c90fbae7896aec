use std::f64::consts::TAU;

use lifesurvey_model::Elements;
use lifesurvey_numerics::random::{Purpose, Stream};

use super::fix::{Measured, images};
use super::*;

const GRAVITY: Gravity = Gravity { mass_sun: 0.4, mass_error: 0.05, distance_pc: 5.0, eccentricity: 0.1 };

/// A planet of about a month, as the priors expect it.
fn planet(stream: &mut Stream) -> Orbit {
    let size = 0.02 * libm::pow(2.0, stream.uniform());
    let eccentricity = GRAVITY.eccentricity * libm::hypot(stream.normal(), stream.normal());
    let elements = Elements {
        eccentricity,
        inclination: libm::acos(2.0 * stream.uniform() - 1.0),
        node: stream.angle(),
        periapsis: stream.angle(),
        anomaly: Elements::true_anomaly(eccentricity, stream.angle()),
    };
    elements.orbit(size, GRAVITY.motion(size) * libm::exp(GRAVITY.motion_error() * stream.normal()))
}

fn fix(orbit: &Orbit, day: f64, symmetry: usize, stream: &mut Stream) -> Fix {
    const ERROR: f64 = 3e-4;
    let [x, y] = orbit.at(day).map(|part| part + ERROR * stream.normal());
    Fix {
        day,
        position: Measured { values: [libm::hypot(x, y), 0.0], errors: [ERROR; 2] },
        velocity: None,
        semi_major_axis_au: None,
        images: images(libm::atan2(y, x).rem_euclid(TAU / symmetry as f64), symmetry),
    }
}

#[test]
fn the_errors_of_the_axis_are_honest_across_a_gap_of_many_periods_and_for_a_symmetric_array() {
    const PLANETS: usize = 200;
    for symmetry in [1, 5] {
        let mut stream = Stream::new(5, Purpose::Calibration, 0, 0);
        let mut covered = 0.0;
        for _ in 0..PLANETS {
            let truth = planet(&mut stream);
            let period = TAU / truth.mean_motion;
            let days = [0.69 * period, 0.46 * period, 0.23 * period, 0.0, -500.0];
            let fixes = days.map(|day| fix(&truth, day, symmetry, &mut stream));
            let Some(orbits) = Orbits::through(&fixes.each_ref(), &GRAVITY) else { continue };
            let [au, error] = orbits.semi_major_axis_au();
            covered += f64::from((au - truth.semi_major_axis() * GRAVITY.distance_pc).abs() < error);
        }
        let share = covered / PLANETS as f64;
        assert!((share - 0.683).abs() < 3.5 * (0.683 * 0.317 / PLANETS as f64).sqrt(), "{symmetry}: {share}");
    }
}

#[test]
fn an_orbit_expects_its_own_planet_and_not_another() {
    const PLANETS: usize = 100;
    let mut stream = Stream::new(6, Purpose::Calibration, 0, 0);
    let mut right = 0;
    for _ in 0..PLANETS {
        let [truth, other] = [(); 2].map(|()| planet(&mut stream));
        let fixes = [14.0, 7.0, 0.0].map(|day| fix(&truth, day, 1, &mut stream));
        let Some(orbits) = Orbits::through(&fixes.each_ref(), &GRAVITY) else { continue };
        let [own, stranger] = [truth, other].map(|orbit| orbits.density(&fix(&orbit, 21.0, 1, &mut stream)));
        right += usize::from(own > stranger);
    }
    assert!(right >= 95, "{right}");
}

#[test]
fn a_position_after_a_long_gap_must_still_suit_the_earlier_orbit() {
    const PLANETS: usize = 20;
    let mut stream = Stream::new(7, Purpose::Calibration, 0, 0);
    for (symmetry, gap_d) in [(5, 2000.0), (1, 20_000.0)] {
        let mut accepted = [0; 2];
        for _ in 0..PLANETS {
            let truth = planet(&mut stream);
            let period = TAU / truth.mean_motion;
            let earlier = [0.46 * period, 0.23 * period, 0.0].map(|day| fix(&truth, day, symmetry, &mut stream));
            let outer = Orbit::still(3.0 * truth.semi_major_axis(), stream.angle());
            for (count, orbit) in accepted.iter_mut().zip([truth, outer]) {
                let latest = fix(&orbit, gap_d, symmetry, &mut stream);
                let fixes: Vec<&Fix> = [&latest].into_iter().chain(&earlier).collect();
                *count += usize::from(Orbits::through(&fixes, &GRAVITY).is_some());
            }
        }
        // At a rate of errors of 5 %, more than four of twenty come three times in a thousand.
        assert!(accepted[0] >= PLANETS - 4 && accepted[1] <= 4, "{symmetry}: {accepted:?}");
    }
}
