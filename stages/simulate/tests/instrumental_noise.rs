//! The analytic instrumental terms against a simulation that perturbs the complex fields.

#![allow(clippy::disallowed_methods, reason = "the system's functions are an independent check")]

use std::f64::consts::{PI, TAU};

use lifesurvey_numerics::planck::photon_radiance;
use lifesurvey_numerics::random::{Purpose, Stream};
use lifesurvey_schemas::settings::Stability;
use lifesurvey_schemas::units::ARCSEC;
use lifesurvey_schemas::{Observation, Planet, Settings, Star};
use lifesurvey_simulate::array::Array;
use lifesurvey_simulate::{BinBudget, Exposure, Simulator};
use num_complex::Complex64;

const SUN: Star = Star::SUN_AT_10_PC;
const TIME_S: f64 = 2e5;
const PLANET: Planet = Planet {
    radius_earth: 1.0,
    temperature_k: 276.0,
    separation_arcsec: 0.015,
    semi_major_axis_au: 1.0,
    position_angle_rad: 0.4,
};
const CUTOFF: usize = 16;
const STEPS: usize = 72;
/// An rms from this many trials is good to 1.1 %, so the 5 % asked of each term is over 4σ.
const TRIALS: usize = 4000;

fn settings(assignments: &[&str]) -> Settings {
    let mut settings = Settings::default();
    settings.observation.instrumental_noise = true;
    assignments.iter().for_each(|assignment| settings.assign(assignment).unwrap());
    settings
}

/// The planet's unit-rms template in the first bin.
fn template(simulator: &Simulator, steps: usize) -> Vec<f64> {
    let array = Array::x_array(6.0);
    let radius = PLANET.separation_arcsec * ARCSEC * simulator.baseline_m(&SUN) / simulator.bins().centres()[0];
    let offsets = (0..steps)
        .map(|step| PLANET.position_angle_rad - TAU * step as f64 / steps as f64)
        .map(|a| [radius * a.cos(), radius * a.sin()]);
    let values: Vec<f64> =
        offsets.map(|offset| array.transmission(2, offset) - array.transmission(3, offset)).collect();
    let rms = (values.iter().map(|v| v * v).sum::<f64>() / steps as f64).sqrt();
    values.iter().map(|v| v / rms).collect()
}

fn analytic(settings: &Settings) -> BinBudget {
    let mut simulator = Simulator::new(settings).unwrap();
    let target = simulator.target(&SUN);
    let source = simulator.source(&target, &PLANET);
    simulator.budget(&target, 0.0, &source, TIME_S).bin(0, &settings.stability)
}

/// Perturbs the fields of a star in the first bin. Returns the rms of the chopped signal projected
/// on the template, and the photon noise of the mean rate that the perturbations add.
fn perturb_fields(settings: &Settings) -> [f64; 2] {
    let simulator = Simulator::new(settings).unwrap();
    let stability = &settings.stability;
    let array = Array::x_array(6.0);
    let template = template(&simulator, STEPS);
    let wavelength = simulator.bins().centres()[0];
    let flux = PI
        * SUN.angular_radius().powi(2)
        * photon_radiance(wavelength, SUN.temperature_k)
        * simulator.bins().collection()[0];
    // Four points with the second moments of the barely resolved disc.
    let points = [0.0, 1.0, 2.0, 3.0].map(|k| Complex64::from_polar(SUN.angular_radius() / 2f64.sqrt(), TAU * k / 4.0));
    let baseline_m = simulator.baseline_m(&SUN);
    let rates = |errors: &[[f64; 5]; 4]| {
        let mut rates = [0.0; 2];
        for point in points {
            let fields: [Complex64; 4] = std::array::from_fn(|arm| {
                let [amplitude, phase, _, x, y] = errors[arm];
                let at = array.positions[arm];
                let path = (at[0] * baseline_m + x) * point.re + (at[1] * baseline_m + y) * point.im;
                Complex64::from_polar(0.5 * (1.0 + amplitude), phase + TAU * path / wavelength)
            });
            for (rate, output) in rates.iter_mut().zip(Array::DARK_OUTPUTS) {
                for polarised in [f64::cos, f64::sin] {
                    let field: Complex64 =
                        (0..4).map(|arm| array.combiner[output][arm] * fields[arm] * polarised(errors[arm][2])).sum();
                    *rate += flux * field.norm_sqr() / 4.0;
                }
            }
        }
        rates
    };
    let amplitude = stability.amplitude_rms * (wavelength / 1e-5).powf(-1.5);
    let rms = [
        amplitude,
        TAU * stability.opd_rms_nm * 1e-9 / wavelength,
        stability.polarisation_rms_rad,
        stability.position_rms_m,
        stability.position_rms_m,
    ];
    let harmonic_sum: f64 = (1..=CUTOFF).map(|k| 1.0 / k as f64).sum();
    let circle: Vec<_> = (0..STEPS).map(|step| (TAU * step as f64 / STEPS as f64).sin_cos()).collect();
    let mut stream = Stream::new(5, Purpose::Perturbations, 0, 0);
    let ideal = rates(&[[0.0; 5]; 4])[0];
    let mut squares = 0.0;
    let mut extra = 0.0;
    for _ in 0..TRIALS {
        let mut errors = [[[0.0; 5]; 4]; STEPS];
        for (arm, kind, k) in (0..4)
            .flat_map(|arm| (0..5).flat_map(move |kind| (1..=CUTOFF).map(move |k| (arm, kind, k))))
            .filter(|e| rms[e.1] > 0.0)
        {
            let share = if kind < 3 { 1.0 / (k as f64 * harmonic_sum) } else { 1.0 / CUTOFF as f64 };
            let [a, b] = [(); 2].map(|()| stream.normal() * rms[kind] * share.sqrt());
            for (step, errors) in errors.iter_mut().enumerate() {
                let (sin, cos) = circle[k * step % STEPS];
                errors[arm][kind] += a * cos + b * sin;
            }
        }
        let mut projection = 0.0;
        for (errors, weight) in errors.iter().zip(&template) {
            let [third, fourth] = rates(errors);
            projection += (third - fourth) * weight / STEPS as f64;
            extra += (third + fourth - 2.0 * ideal) / (STEPS * TRIALS) as f64;
        }
        squares += projection * projection / TRIALS as f64;
    }
    [squares.sqrt(), (extra / TIME_S).sqrt()]
}

fn only(kept: &[&str]) -> Settings {
    let mut settings = settings(&[]);
    let usual = Settings::default().flat();
    settings.stability = Stability::perfect();
    kept.iter()
        .map(|key| format!("stability.{key}"))
        .for_each(|key| settings.assign(&format!("{key}={}", usual[&key])).unwrap());
    settings.stability.cutoff_hz = (CUTOFF as f64 + 0.5) / TIME_S;
    settings
}

#[track_caller]
fn agree(name: &str, analytic: f64, simulated: f64) {
    println!("{name}: analytic ÷ simulated = {:.4}", analytic / simulated);
    assert!((analytic / simulated - 1.0).abs() < 0.05, "{name}: {analytic} against {simulated}");
}

#[test]
fn phase_errors_give_the_first_order_term_and_a_null_floor() {
    let settings = only(&["opd_rms_nm"]);
    let terms = analytic(&settings);
    let [chopped, photons] = perturb_fields(&settings);
    agree("first-order phase", terms.first_order_phase, chopped);
    agree("null floor of phase", terms.null_floor, photons);
}

#[test]
fn amplitude_and_phase_errors_give_the_cross_term() {
    let settings = only(&["opd_rms_nm", "amplitude_rms"]);
    let terms = analytic(&settings);
    let [chopped, photons] = perturb_fields(&settings);
    agree("amplitude × phase", terms.amplitude_phase, (chopped.powi(2) - terms.first_order_phase.powi(2)).sqrt());
    agree("null floor", terms.null_floor, photons);
}

#[test]
fn chopping_leaves_only_photons_of_polarisation_and_position_errors() {
    for key in ["polarisation_rms_rad", "position_rms_m"] {
        let settings = only(&[key]);
        let terms = analytic(&settings);
        let [chopped, photons] = perturb_fields(&settings);
        agree(key, terms.polarisation + terms.position, photons);
        assert!(chopped < 1e-4 * terms.fundamental() && terms.systematic() == 0.0, "{key}: {chopped}");
    }
}

#[test]
fn simulated_counts_carry_the_budgeted_noise() {
    for settings in [
        settings(&[]),
        settings(&["stability.amplitude_rms=0"]),
        settings(&[
            "stability.opd_rms_nm=0",
            "stability.dark_current_per_s=200",
            "stability.detector_temperature_k=22",
        ]),
    ] {
        let mut simulator = Simulator::new(&settings).unwrap();
        let target = simulator.target(&SUN);
        let template = template(&simulator, 360);
        let exposure = Exposure { target: &target, zodi_level: 0.0, sources: &[], time_s: TIME_S };
        let mut observation = Observation::default();
        let mut squares = 0.0;
        for trial in 0..TRIALS {
            simulator.observe(&exposure, |purpose| Stream::new(6, purpose, trial as i64, 0), &mut observation);
            let chopped =
                (0..360).map(|step| observation.outputs[0].get(0, step) - observation.outputs[1].get(0, step));
            squares += (chopped.zip(&template).map(|(d, t)| d * t).sum::<f64>() / TIME_S).powi(2) / TRIALS as f64;
        }
        let terms = analytic(&settings);
        agree("all terms in the counts", terms.fundamental().hypot(terms.instrumental()), squares.sqrt());
    }
}

#[test]
fn the_thermal_background_has_wiens_closed_form() {
    let x = 14_387.77 / (28.0 * 20.0f64);
    let cutoff = 28e-6f64;
    let flux = TAU * 299_792_458.0 / (cutoff * x).powi(3) * (x * x + 2.0 * x + 2.0) * (-x).exp();
    let terms = analytic(&settings(&["stability.detector_temperature_k=20"]));
    agree("thermal background", terms.thermal_background, (2.0 * flux * 2.2 * 625e-12 / TIME_S).sqrt());
}

#[test]
fn without_perturbations_the_results_are_those_of_photon_noise() {
    let [quiet, plain] = [only(&[]), Settings::default()].map(|settings| {
        let mut simulator = Simulator::new(&settings).unwrap();
        let target = simulator.target(&SUN);
        let sources = [simulator.source(&target, &PLANET)];
        let mut observation = Observation::default();
        let exposure = Exposure { target: &target, zodi_level: 3.0, sources: &sources, time_s: TIME_S };
        simulator.observe(&exposure, |purpose| Stream::new(7, purpose, 0, 0), &mut observation);
        let prediction = simulator.predict(&target, 3.0, &sources[0]);
        (observation.outputs, prediction.snr(TIME_S), prediction.time_to_reach(7.0, 1e9))
    });
    assert!(quiet == plain);
}

#[test]
fn the_required_time_just_reaches_the_threshold() {
    let mut simulator = Simulator::new(&settings(&["stability.opd_rms_nm=10"])).unwrap();
    let target = simulator.target(&SUN);
    for separation_arcsec in [0.02, 0.05, 0.1, 0.4] {
        let source = simulator.source(&target, &Planet { separation_arcsec, temperature_k: 400.0, ..PLANET });
        let prediction = simulator.predict(&target, 3.0, &source);
        let time_s = prediction.time_to_reach(7.0, 1e8).unwrap();
        assert!((7.0..7.001).contains(&prediction.snr(time_s)));
        assert_eq!(prediction.time_to_reach(7.0, 0.99 * time_s), None);
    }
}
