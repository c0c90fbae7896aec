//! False alarms on empty systems, and what the detectors find at an equal rate.

use crate::{Bench, M_DWARF, SUN};

const THRICE: [&str; 4] = [
    "stability.amplitude_rms=0.003",
    "stability.opd_rms_nm=4.7745",
    "stability.polarisation_rms_rad=0.003",
    "stability.position_rms_m=0.03",
];

/// The measured rate over the one asked for, on stars with three kinds of noise spectrum.
///
/// At least 240 alarms are expected, which scatter by 6.5 %, and the calibration by up to 9 %.
/// A factor 1.5 is 3.6σ of the two together.
fn excess(assignments: &[&str], rate: f64) -> f64 {
    let setting = format!("extraction.false_alarm={rate}");
    let trials = (80.0 / rate).max(1500.0) as usize;
    let mut bench = Bench::new(&[assignments, &[&setting]].concat());
    let mut alarms = Vec::new();
    for (index, (star, zodi_level)) in [(SUN, 3.0), (M_DWARF, 1.0), (SUN, 300.0)].into_iter().enumerate() {
        bench.point_at(&star, zodi_level);
        alarms.push(
            (index * trials..(index + 1) * trials).filter(|&trial| !bench.trial(trial).0.detections.is_empty()).count(),
        );
    }
    let excess = alarms.iter().sum::<usize>() as f64 / (3 * trials) as f64 / rate;
    println!("{assignments:?} at {rate}: {excess:.2} times the rate, {alarms:?} in {trials} each");
    excess
}

fn holds_its_rate(detector: &[&str]) {
    for resolution in ["instrument.spectral_resolution=20", "instrument.spectral_resolution=40"] {
        for rate in [0.1, 0.01] {
            assert!(excess(&[detector, &[resolution]].concat(), rate).ln().abs() < 1.5f64.ln());
        }
    }
}

#[test]
fn the_free_detector_holds_its_rate() {
    holds_its_rate(&[]);
}

#[test]
fn the_regularised_detector_holds_its_rate() {
    holds_its_rate(&["extraction.regularisation=10"]);
}

#[test]
fn the_black_body_detector_holds_its_rate() {
    holds_its_rate(&["extraction.detector=blackbody"]);
}

#[test]
fn regularisation_leaves_the_black_body_detector_as_it_is() {
    let [with, without] = ["extraction.regularisation=10", "seed=0"]
        .map(|extra| Bench::new(&["extraction.detector=blackbody", extra]).with(0.1, 1.0, 276.0, 8.0).trial(0).0);
    assert!(with == without && with.detections.len() == 1);
}

#[test]
fn subtraction_holds_its_rate() {
    assert!(excess(&["extraction.method=subtract", "extraction.search_radius=0.4"], 0.1).ln().abs() < 1.5f64.ln());
}

#[test]
fn the_rate_holds_under_instrumental_noise() {
    for level in [&[][..], &THRICE] {
        for detector in ["extraction.detector=free", "extraction.detector=blackbody"] {
            assert!(
                excess(&[&["observation.instrumental_noise=true", detector], level].concat(), 0.01).ln().abs()
                    < 2f64.ln()
            );
        }
    }
}

#[test]
fn the_black_body_detector_finds_faint_earth_twins() {
    // 1000 trials measure a share to 1.3 %.
    const TRIALS: usize = 1000;
    let [free, regularised, black_body] = ["seed=0", "extraction.regularisation=10", "extraction.detector=blackbody"]
        .map(|detector| {
            let shares = [4.0, 5.0, 6.0, 7.0].map(|snr| {
                Bench::new(&[detector, "extraction.false_alarm=0.01"])
                    .with(0.1, 1.0, 276.0, snr)
                    .recoveries(0, TRIALS)
                    .0
                    .len() as f64
                    / TRIALS as f64
            });
            println!("{detector}: {shares:?} at SNR 4, 5, 6, 7");
            shares[2]
        });
    assert!(black_body >= 0.8 && regularised > free + 0.05 && black_body > free + 0.1);
}
