//! The forward model against its check values and against direct sums.

#![allow(clippy::disallowed_methods, reason = "the system's functions are an independent check")]

use std::f64::consts::{PI, TAU};

use lifesurvey_numerics::random::Stream;
use lifesurvey_schemas::units::ARCSEC;
use lifesurvey_schemas::{Observation, Planet, Settings, Star};
use lifesurvey_simulate::array::Array;
use lifesurvey_simulate::{Exposure, Simulator, modulation_efficiency};
use proptest::prelude::*;

const SUN: Star = Star::SUN_AT_10_PC;

fn simulator() -> Simulator {
    Simulator::new(&Settings::default()).unwrap()
}

fn earth_at(au: f64) -> Planet {
    Planet {
        radius_earth: 1.0,
        temperature_k: 276.0 / au.sqrt(),
        separation_arcsec: au / 10.0,
        semi_major_axis_au: au,
        position_angle_rad: 1.0,
    }
}

#[test]
fn the_default_instrument_has_31_bins_and_a_sun_gets_its_baseline() {
    let simulator = simulator();
    assert_eq!(simulator.bins().count(), 31);
    assert!((simulator.bins().edges()[31] - 18.5e-6).abs() < 1e-18);
    assert!((simulator.baseline_m(&SUN) - 14.549).abs() < 1e-3);
    assert_eq!([1.0, 500.0].map(|distance_pc| simulator.baseline_m(&Star { distance_pc, ..SUN })), [10.0, 100.0]);
}

#[test]
fn the_efficiency_peaks_at_its_check_value() {
    let points = (1..30_000).map(|i| f64::from(i) * 1e-4).map(|s| (s, modulation_efficiency(6.0, s)));
    let (separation, peak) = points.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
    assert!((separation - 0.5894).abs() < 4e-4 && (peak - 0.553).abs() < 5e-4, "{separation} {peak}");
}

#[test]
fn the_three_planets_and_the_earth_twin_have_their_check_snr() {
    let mut simulator = simulator();
    let target = simulator.target(&SUN);
    for (au, time_s, expected) in [(0.8, 198e3, 15.86), (1.0, 198e3, 10.44), (1.2, 198e3, 6.96), (1.0, 2e5, 10.49)] {
        let source = simulator.source(&target, &earth_at(au));
        let snr = simulator.predict(&target, 3.0, &source).snr(time_s);
        assert!((snr / expected - 1.0).abs() < 2e-3, "{au} au: {snr}");
    }
}

#[test]
fn backgrounds_of_the_first_bin_agree_with_lifesim() {
    // LIFEsim 0.2.32 with 1500-pixel images; its stellar disc is 2 % too wide.
    let target = simulator().target(&SUN);
    assert!((target.stellar_leakage[0] / 300.8966 - 0.957).abs() < 3e-3);
    assert!((target.local_zodi[0] / 0.035_334_21 - 1.0).abs() < 1e-3);
    assert!((3.0 * target.exozodi_per_zodi[0] / 4.870_978 - 1.0).abs() < 0.02);
}

#[test]
fn the_best_baseline_beats_a_finer_scan_to_a_thousandth() {
    let mut simulator = simulator();
    let source = simulator.source(&simulator.target(&SUN), &earth_at(0.4));
    let best = simulator.best_baseline_m(&SUN, 3.0, &source, 1e5);
    let mut snr = |baseline_m| {
        let target = simulator.target_with_baseline(&SUN, baseline_m);
        simulator.predict(&target, 3.0, &source).snr(1e5)
    };
    let highest = (100..1000).map(|tenths| snr(f64::from(tenths) / 10.0)).fold(0.0, f64::max);
    assert!(snr(best) > 0.999 * highest);
}

#[test]
fn counts_scatter_about_their_expectation_as_photons_do() {
    let mut simulator = simulator();
    let target = simulator.target(&SUN);
    let sources = [simulator.source(&target, &earth_at(0.3))];
    for time_s in [100.0, 2e5] {
        let exposure = Exposure { target: &target, zodi_level: 3.0, sources: &sources, time_s };
        let mut mean = Observation::default();
        let mut drawn = Observation::default();
        simulator.expect(&exposure, &mut mean);
        simulator.observe(&exposure, |purpose| Stream::new(3, purpose, 0, 0), &mut drawn);
        let cells =
            (0..2).flat_map(|output| (0..31).flat_map(move |bin| (0..360).map(move |step| (output, bin, step))));
        let mut chi_squared = 0.0;
        let mut variance = 0.0;
        for (output, bin, step) in cells {
            let expected = mean.outputs[output].get(bin, step);
            chi_squared += (drawn.outputs[output].get(bin, step) - expected).powi(2) / expected - 1.0;
            variance += 2.0 + 1.0 / expected;
        }
        assert!(chi_squared.abs() < 4.0 * variance.sqrt(), "{time_s} s");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: proptest::test_runner::RngSeed::Fixed(2), failure_persistence: None, ..Default::default() })]

    #[test]
    fn counts_and_snr_equal_direct_sums_over_the_combiner(ln_separation in -8.0..0.0f64, angle in 0.0..TAU, ratio in 1.0..10.0f64) {
        let mut settings = Settings::default();
        settings.instrument.baseline_ratio = ratio;
        settings.instrument.rotation_steps = 3600;
        settings.instrument.spectral_resolution = 6.0;
        let mut simulator = Simulator::new(&settings).unwrap();
        let target = simulator.target(&SUN);
        let planet = Planet { separation_arcsec: ln_separation.exp(), position_angle_rad: angle, radius_earth: 30.0, ..earth_at(0.2) };
        let sources = [simulator.source(&target, &planet)];
        let mut observation = Observation::default();
        simulator.expect(&Exposure { target: &target, zodi_level: 2.0, sources: &sources, time_s: 3600.0 }, &mut observation);

        let array = Array::x_array(ratio);
        let mut snr_squared = 0.0;
        for (bin, wavelength) in simulator.bins().centres().iter().enumerate() {
            let radius = planet.separation_arcsec * ARCSEC * target.baseline_m / wavelength;
            let rate = sources[0].rates[bin];
            let background = target.stellar_leakage[bin] + target.local_zodi[bin] + 2.0 * target.exozodi_per_zodi[bin];
            let mut differential = 0.0;
            let mut third = 0.0;
            for step in 0..3600 {
                let relative = angle - step as f64 * PI / 1800.0;
                let maps = [0, 1, 2, 3].map(|output| array.transmission(output, [radius * relative.cos(), radius * relative.sin()]));
                prop_assert!((maps.iter().sum::<f64>() - 1.0).abs() < 1e-12);
                for (counts, map) in observation.outputs.iter().zip(&maps[2..]) {
                    prop_assert!((counts.get(bin, step) - background - rate * map).abs() < 1e-10 * (rate + background));
                }
                differential += (rate * (maps[2] - maps[3])).powi(2) / 3600.0;
                third += (rate * maps[2]).powi(2) / 3600.0;
            }
            snr_squared += differential / (2.0 * (background + third.sqrt()));
        }
        let snr = simulator.predict(&target, 2.0, &sources[0]).snr(1.0);
        prop_assert!((snr / snr_squared.sqrt() - 1.0).abs() < 1e-4);
    }
}
