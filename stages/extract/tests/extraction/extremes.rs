//! No scene and no instrument may give a panic, a NaN or a hang.

use std::f64::consts::TAU;

use lifesurvey_schemas::{Detection, FitFailure};
use proptest::prelude::*;

use crate::{Bench, proptest_config};

const VARIANTS: [&[&str]; 9] = [
    &[],
    &["extraction.engine=timeline"],
    &["extraction.motion=orbits", "extraction.detector=blackbody", "instrument.field_taper=0.5"],
    &["instrument.array=kernel3", "extraction.regularisation=3"],
    &["extraction.method=subtract", "extraction.max_sources=4", "extraction.search_radius=0.6"],
    &["extraction.detector=blackbody", "extraction.search_radius=0.3", "extraction.search_radius_max=1"],
    &["extraction.regularisation=3", "extraction.search_radius=0.3", "extraction.search_radius_max=1"],
    &["observation.instrumental_noise=true"],
    &["observation.instrumental_noise=true", "instrument.array=kernel5", "extraction.motion=orbits"],
];

#[track_caller]
fn assert_sound(mut bench: Bench) -> Vec<Detection> {
    assert!(bench.planets.iter().all(|(_, snr)| snr.is_finite()));
    let detections = bench.trial(0).0.detections;
    for detection in &detections {
        let text = format!("{detection:?}");
        assert!(!text.contains("NaN") && !text.contains("inf"), "{text}");
        assert!(
            detection.statistic >= detection.threshold && (0.0..TAU).contains(&detection.position_angle_rad),
            "{text}"
        );
    }
    detections
}

proptest! {
    #![proptest_config(proptest_config(24))]

    #[test]
    fn zero_separation_and_coincident_planets(variant in 0..VARIANTS.len(), ln_snr in 1.0..11.5f64, angle in 0.0..TAU, separation in 0.0..0.05f64) {
        let bench = Bench::new(VARIANTS[variant]).with(0.0, angle, 900.0, 10.0);
        assert_sound(bench.with(separation, angle, 300.0, ln_snr.exp()).with(separation, angle, 500.0, ln_snr.exp()));
    }

    #[test]
    fn thirty_planets(variant in 0..VARIANTS.len(), planets in proptest::collection::vec((0.0..0.4f64, 0.0..TAU, 60.0..1500.0f64, 0.0..8.0f64), 30)) {
        let bench = planets.into_iter().fold(Bench::new(VARIANTS[variant]), |bench, (separation, angle, kelvin, ln_snr)| bench.with(separation, angle, kelvin, ln_snr.exp()));
        prop_assert!(!assert_sound(bench).is_empty());
    }

    #[test]
    fn an_snr_of_1e5(variant in 0..VARIANTS.len(), separation in 0.01..0.06f64, angle in 0.0..TAU) {
        let detections = assert_sound(Bench::new(VARIANTS[variant]).with(separation, angle, 400.0, 1e5));
        prop_assert!((detections[0].separation_arcsec / separation - 1.0).abs() < 0.1);
    }

    #[test]
    fn bins_without_a_photon(variant in 0..VARIANTS.len(), ln_time in -12.0..0.0f64) {
        let mut bench = Bench::new(VARIANTS[variant]);
        bench.time_s = ln_time.exp();
        let detections = assert_sound(bench.with(0.05, 1.0, 60.0, 30.0));
        prop_assert!(detections.iter().all(|detection| detection.spectrum.len() == 31));
    }
}

#[test]
fn an_observation_without_any_photon_has_no_detection() {
    for variant in VARIANTS {
        let mut bench = Bench::new(variant);
        bench.time_s = 1e-12;
        assert_eq!(assert_sound(bench), []);
    }
}

#[test]
fn one_bin_gives_a_position_but_no_temperature() {
    for variant in VARIANTS {
        let bench =
            Bench::new(&[variant, &["instrument.wavelength_min_um=10", "instrument.wavelength_max_um=10.4"]].concat());
        let detections = assert_sound(bench.with(0.04, 1.0, 400.0, 50.0));
        // A triangle has one length of baseline, so at one wavelength other radii give nearly the same signal.
        let is_flagged_triangle = variant.contains(&"instrument.array=kernel3") && detections[0].unresolved;
        assert!(
            ((detections[0].separation_arcsec - 0.04).abs() < 0.002 || is_flagged_triangle)
                && detections[0].black_body == Err(FitFailure::TooFewBins),
            "{detections:?}"
        );
    }
}

#[test]
fn five_hundred_bins() {
    for variant in &VARIANTS[..7] {
        let bench = Bench::new(&[variant, &["instrument.spectral_resolution=326.4"][..]].concat());
        assert_eq!(bench.simulator.bins().count(), 500);
        assert!(
            (assert_sound(bench.with(0.05, 1.0, 400.0, 50.0))[0].black_body.unwrap().temperature_k - 400.0).abs()
                < 60.0
        );
    }
}
