//! Phase curves of invented planets, whose light is summed over a grid on their discs.

use std::f64::consts::{PI, SQRT_2, TAU};

use lifesurvey_extract::SpectrumErrors;
use lifesurvey_model::Elements;
use lifesurvey_numerics::simd::Cpu;
use lifesurvey_schemas::units::MICRON;
use lifesurvey_schemas::{BlackBody, Detection, Planet, Settings, Star};
use lifesurvey_spectra::{Library, Use};

use super::*;
use crate::{Axis, Characteriser, Prior};

/// That of an albedo of 0.1 at 1 au.
const TEMPERATURE_K: f64 = 271.0;

/// The radiance of a bare planet that is locked, at this cosine of the phase angle.
fn locked(wavelength_m: f64, phase: f64) -> f64 {
    const POINTS: u32 = 40;
    let mut sum = 0.0;
    for point in 0..POINTS * POINTS {
        let [x, y] = [point / POINTS, point % POINTS].map(|at| 2.0 * (f64::from(at) + 0.5) / f64::from(POINTS) - 1.0);
        let zenith = x * (1.0 - phase * phase).sqrt() + (1.0 - x * x - y * y).sqrt() * phase;
        if zenith > 0.0 {
            sum += photon_radiance(wavelength_m, SQRT_2 * TEMPERATURE_K * zenith.sqrt().sqrt());
        }
    }
    sum * 4.0 / (PI * f64::from(POINTS * POINTS))
}

/// An Earth-sized planet at 10 pc without noise, whose errors are those of an SNR of about 40.
fn visit(bins: &Bins, radiance: impl Fn(f64) -> f64) -> Stack {
    let flux = |radiance: f64| Planet::solid_angle(1.0, 10.0) * radiance * MICRON;
    let error = 0.1 * flux(photon_radiance(12.0 * MICRON, TEMPERATURE_K));
    let detection = Detection {
        statistic: 1600.0,
        threshold: 36.0,
        snr: 40.0,
        snr_debiased: 40.0,
        separation_arcsec: 0.1,
        position_angle_rad: 0.0,
        position_errors: Some([0.001, 0.01]),
        unresolved: false,
        black_body: Ok(BlackBody {
            temperature_k: 300.0,
            temperature_error_k: 10.0,
            radius_earth: 1.0,
            radius_error_earth: 0.1,
            correlation: -0.9,
        }),
        spectrum: bins.centres().iter().map(|&centre| Some([flux(radiance(centre)), error])).collect(),
    };
    Stack::new(&detection, &SpectrumErrors::default())
}

/// The quantiles of the radius after four visits on an inclined circle, without the phase curve and with it.
/// `radiance` takes a wavelength and the cosine of the phase angle.
fn radii(radiance: fn(f64, f64) -> f64) -> [[f64; 3]; 2] {
    let settings = Settings::default();
    let bins = Bins::new(&settings.instrument);
    let prior = Prior::Library(Library::built_in(Cpu::best(), Use::Prior));
    let characteriser = Characteriser::new(Cpu::best(), prior, &bins, settings.survey.habitable_zone);
    let days = [0.0, 0.8, 3.0, 5.9];
    let spectra = days.map(|day| visit(&bins, |centre| radiance(centre, libm::sin(1.0) * libm::sin(day))));
    let orbits = [Elements { inclination: 1.0, ..Elements::default() }.orbit(0.1, 1.0)];
    let curve = PhaseCurve { orbits: &orbits, visits: spectra.iter().zip(days.map(|day| [day; 2])).collect() };
    let sum = Stack::sum(&spectra.each_ref(), &bins);
    let axes = [Axis { weight: 1.0, ln_au: 0.0, error: 0.01 }];
    [None, Some(&curve)]
        .map(|curve| characteriser.of_visits(&sum, curve, &axes, &Star::SUN_AT_10_PC).unwrap().radius_earth)
}

#[test]
fn a_bare_locked_planet_gets_its_true_radius_only_with_its_phase_curve() {
    let [[_, _, without], [low, _, high]] = radii(locked);
    assert!(without < 0.9, "{without}");
    assert!(low < 1.0 && 1.0 < high && high < 1.3 * low, "{low} {high}");
}

#[test]
fn a_planet_that_stays_equally_bright_keeps_its_radius() {
    let [[low, _, high], [_, median, _]] = radii(|centre, _| photon_radiance(centre, TEMPERATURE_K));
    assert!(low < median && median < high, "{low} {median} {high}");
}

#[test]
fn an_eccentric_orbit_gives_its_phases_but_for_their_sign() {
    for anomaly in [0.3, 2.0, 4.0, 5.5] {
        let start = Elements { eccentricity: 0.3, inclination: 1.1, node: 0.7, periapsis: 1.9, anomaly };
        let in_plane = Elements { inclination: 0.0, node: 0.0, ..start }.orbit(0.4, 0.2);
        let truth = |day: f64| libm::sin(start.inclination) * libm::sin(in_plane.later(day).angle());
        let orbit = start.orbit(0.4, 0.2);
        for day in [-40.0, 3.0, 2.0 * TAU] {
            assert!((phase_on(&orbit)(day) * truth(0.0).signum() - truth(day)).abs() < 1e-6, "{anomaly} {day}");
        }
    }
}
