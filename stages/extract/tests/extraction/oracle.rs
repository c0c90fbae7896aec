//! The harmonic fast path against direct sums over the steps, with maps from the combiner matrix.

use std::f64::consts::TAU;

use lifesurvey_numerics::simd::Cpu;
use lifesurvey_schemas::settings::Stability;
use lifesurvey_schemas::units::ARCSEC;
use lifesurvey_simulate::array::Array;
use proptest::prelude::*;

use crate::{Bench, proptest_config, settings};

/// J′ and J″ at one position.
fn direct(bench: &Bench, assignments: &[&str], separation_arcsec: f64, angle: f64) -> [f64; 2] {
    let instrument = settings(assignments).instrument;
    let array = Array::x_array(instrument.baseline_ratio);
    let steps = instrument.rotation_steps;
    let [third, fourth] = &bench.observation().outputs;
    let mut sums = [0.0; 2];
    for (bin, wavelength) in bench.simulator.bins().centres().iter().enumerate() {
        let radius = separation_arcsec * ARCSEC * bench.target.baseline_m / wavelength;
        let mut correlation = 0.0;
        let mut norm = 0.0;
        let mut variance = 0.0;
        for step in 0..steps {
            let (sin, cos) = (angle - TAU * step as f64 / steps as f64).sin_cos();
            let template = array.transmission(2, [radius * cos, radius * sin])
                - array.transmission(3, [radius * cos, radius * sin]);
            correlation += template * (third.get(bin, step) - fourth.get(bin, step));
            norm += template * template;
            variance += (third.get(bin, step) + fourth.get(bin, step)) / steps as f64;
        }
        sums = [
            sums[0] + correlation.powi(2) / (norm * variance),
            sums[1] + correlation.max(0.0).powi(2) / (norm * variance),
        ];
    }
    sums
}

proptest! {
    #![proptest_config(proptest_config(10))]

    #[test]
    fn the_searched_map_equals_the_direct_sum(separation in 0.01..0.2f64, angle in 0.0..TAU, snr in 1.0..300.0f64, ratio in 2.0..6.0f64, resolution in 2.0..25.0f64, pick in 0..997usize) {
        let ratio = format!("instrument.baseline_ratio={ratio}");
        let resolution = format!("instrument.spectral_resolution={resolution}");
        let assignments = ["extraction.search=full", "extraction.search_radius=1.05", &ratio, &resolution];
        let mut bench = Bench::new(&assignments).with(separation, angle, 300.0, snr);
        bench.expose(pick);
        let map = bench.extractor.grid_map(&bench.observation());
        let peak = map.iter().max_by(|a, b| a.value.total_cmp(&b.value)).unwrap();
        for point in map.iter().skip(pick).step_by(map.len() / 25).chain([peak]) {
            let expected = direct(&bench, &assignments, point.separation_arcsec, point.position_angle_rad)[1];
            prop_assert!((point.value - expected).abs() < 1e-4 * (expected + peak.value.sqrt()), "{point:?} against {expected}");
        }
    }

    #[test]
    fn exact_maps_equal_the_direct_sum_also_where_the_steps_alias(separation in 0.02..0.6f64, angle in 0.0..TAU, quarter in 9..100usize) {
        let steps = format!("instrument.rotation_steps={}", 4 * quarter);
        let mut bench = Bench::new(&[&steps]).with(separation, angle, 250.0, 40.0);
        bench.expose(0);
        let map = bench.extractor.extract_with_maps(&bench.observation(), 4).1.remove(0);
        for (pixel, (x, y)) in map.offsets_arcsec.iter().flat_map(|&y| map.offsets_arcsec.iter().map(move |&x| (x, y))).enumerate() {
            let [either, positive] = direct(&bench, &[&steps], x.hypot(y), y.atan2(x));
            prop_assert!((map.unconstrained[pixel] / either - 1.0).abs() < 2e-3 && (map.positive[pixel] / positive - 1.0).abs() < 2e-3);
        }
    }
}

#[test]
fn every_instruction_set_gives_the_same_bits() {
    for extra in ["extraction.method=joint", "extraction.method=subtract", "observation.instrumental_noise=true"] {
        let extract = |cpu: Cpu| {
            let level = format!("compute.simd={}", cpu.name());
            Bench::new(&[extra, &level])
                .with(0.02, 1.0, 600.0, 400.0)
                .with(0.1, 2.0, 276.0, 12.0)
                .with(0.4, 5.0, 120.0, 30.0)
                .trial(0)
                .0
        };
        let portable = extract(Cpu::portable());
        assert!(portable.detections.len() >= 2);
        Cpu::available().into_iter().for_each(|cpu| assert_eq!(extract(cpu), portable, "{extra} on {}", cpu.name()));
    }
}

#[test]
fn a_stable_instrument_is_extracted_as_one_with_photon_noise_alone() {
    let mut perfect = settings(&["observation.instrumental_noise=true"]);
    perfect.stability = Stability::perfect();
    let assignments: Vec<_> = perfect.flat().iter().map(|(key, value)| format!("{key}={value}")).collect();
    let quiet: Vec<_> = assignments.iter().map(String::as_str).collect();
    let [quiet, plain] =
        [&quiet[..], &[]].map(|assignments| Bench::new(assignments).with(0.1, 2.0, 276.0, 12.0).trial(0).0);
    assert!(quiet == plain && plain.detections.len() == 1);
}
