//! Moving planets and other arrays.

use std::f64::consts::TAU;

use lifesurvey_extract::Findings;
use lifesurvey_model::{Elements, mean_motion};
use lifesurvey_numerics::random::Purpose;
use lifesurvey_numerics::simd::Cpu;
use lifesurvey_schemas::{Recording, Status};
use lifesurvey_simulate::View;

use crate::*;

const MASS_SUN: f64 = 0.28;
const DAY: f64 = 86_400.0;
const MOVING: [&str; 3] =
    ["instrument.rotation_h=12", "observation.orbital_motion=true", "extraction.detector=blackbody"];

/// A planet by its semi-major axis, its SNR and its elements.
type Sketch = (f64, f64, Elements);

struct Stage {
    simulator: Simulator,
    extractor: Extractor,
    moves: bool,
    /// The factor on the first planet's flux in a bin, at a share of the visit.
    light_curve: Option<fn(usize, f64) -> f64>,
    /// The factor on the first output's counts, at a share of the visit.
    gain: Option<fn(f64) -> f64>,
}

impl Stage {
    fn new(assignments: &[&[&str]]) -> Self {
        let settings = settings(&assignments.concat());
        Self {
            simulator: Simulator::new(&settings).unwrap(),
            extractor: Extractor::new(&settings).unwrap(),
            moves: settings.observation.orbital_motion,
            light_curve: None,
            gain: None,
        }
    }

    fn observe(&mut self, sketches: &[Sketch], time_s: f64, seed: u64) -> (Vec<(Planet, f64)>, Findings) {
        let target = self.simulator.target(&M_DWARF);
        let orbit = |&(au, _, elements): &Sketch| elements.orbit(au / M_DWARF.distance_pc, mean_motion(MASS_SUN, au));
        let orbits: Vec<_> = sketches.iter().map(orbit).collect();
        let mut planets = Vec::new();
        for (&(au, snr, _), orbit) in sketches.iter().zip(&orbits) {
            let temperature_k = 255.0 * (M_DWARF.luminosity_sun().sqrt() / au).sqrt();
            let mut planet = Planet {
                radius_earth: 1.0,
                temperature_k,
                separation_arcsec: orbit.separation(),
                semi_major_axis_au: au,
                position_angle_rad: orbit.angle(),
            };
            let source = self.simulator.source(&target, &planet);
            planet.radius_earth = (snr / self.simulator.predict(&target, 3.0, &source).snr(time_s)).sqrt();
            planets.push((planet, snr));
        }
        let sources: Vec<_> = planets.iter().map(|(planet, _)| self.simulator.source(&target, planet)).collect();
        let mut view = View::from(Exposure { target: &target, zodi_level: 3.0, sources: &sources, time_s });
        view.orbits = if self.moves { &orbits } else { &[] };
        let rates_at = |factor: fn(usize, f64) -> f64, share: f64| {
            sources[0].rates.iter().enumerate().map(|(bin, rate)| rate * factor(bin, share)).collect()
        };
        let curve = |factor| (0..=500).map(|point| rates_at(factor, f64::from(point) / 500.0)).collect();
        let light_curves: Vec<_> = self.light_curve.into_iter().map(curve).collect();
        view.light_curves = &light_curves;
        let mut recording = Recording::default();
        self.simulator.record(&view, |purpose| Stream::new(seed, purpose, 0, 0), &mut recording).unwrap();
        if let Some(gain) = self.gain {
            for vector in 0..self.simulator.bins().vectors() {
                let series = recording.outputs[0].series_mut(vector);
                let steps = series.len() as f64;
                for (step, counts) in series.iter_mut().enumerate() {
                    counts.0 = counts.0.map(|count| count * gain(step as f64 / steps));
                }
            }
        }
        recording.star_mass_sun = Some(MASS_SUN);
        (planets, self.extractor.find(&recording).unwrap())
    }
}

fn elements(eccentricity: f64, inclination: f64, anomaly: f64) -> Elements {
    Elements { eccentricity, inclination, node: 0.4, periapsis: 1.0, anomaly }
}

fn system() -> [Sketch; 3] {
    [
        (0.03, 300.0, elements(0.35, 0.9, 2.0)),
        (0.09, 15.0, elements(0.05, 0.9, 5.0)),
        (0.16, 30.0, elements(0.0, 0.9, 2.5)),
    ]
}

fn recovered(planets: &[(Planet, f64)], findings: &Findings) -> usize {
    findings.match_planets(planets).iter().filter(|outcome| outcome.status == Status::Recovered).count()
}

#[test]
fn an_eccentric_system_is_found_without_ghosts_and_still_templates_lose_it() {
    for further in [
        &[][..],
        &["observation.instrumental_noise=true"],
        &["instrument.field_taper=0.5", "observation.planet_spectra=absorbed"],
    ] {
        let (planets, findings) =
            Stage::new(&[&MOVING, further, &["extraction.false_alarm=1e-4"]]).observe(&system(), 4.0 * DAY, 1);
        assert_eq!([recovered(&planets, &findings), findings.extracted.detections.len()], [3, 3], "{further:?}");
        let [axis, error] = findings.tracks[0].semi_major_axis_au.unwrap();
        assert!((axis - 0.03).abs() < 4.0 * error && error < 3e-4, "{axis} ± {error}");
    }
    let (planets, findings) = Stage::new(&[&MOVING, &["extraction.motion=none"]]).observe(&system(), 4.0 * DAY, 1);
    assert!(findings.tracks.is_empty() && findings.extracted.detections.len() > recovered(&planets, &findings));
}

#[test]
fn every_instruction_set_gives_the_same_bits() {
    for further in [
        &["observation.instrumental_noise=true", "instrument.field_taper=0.5"],
        &["instrument.array=kernel5", "seed=0"],
    ] {
        let found = |cpu: Cpu| {
            Stage::new(&[&MOVING, further, &[&format!("compute.simd={}", cpu.name())]])
                .observe(&system()[1..], DAY, 2)
                .1
        };
        let all: Vec<_> = Cpu::available().into_iter().map(found).collect();
        assert!(!all[0].tracks.is_empty() && all.iter().all(|findings| *findings == all[0]));
    }
}

#[test]
fn a_fast_face_on_planet_is_not_taken_for_its_alias() {
    let mut stage = Stage::new(&[&MOVING]);
    for seed in 0..6 {
        let (planets, findings) = stage.observe(&[(0.012, 60.0, elements(0.0, 0.1, seed as f64))], 3.0 * DAY, seed);
        assert_eq!(recovered(&planets, &findings), 1, "{seed}");
    }
}

#[test]
fn errors_cover_the_truth_for_moving_planets_and_for_a_pentagon() {
    const TRIALS: u64 = 400;
    for (assignments, symmetry) in [(&MOVING[..], 1), (&["instrument.array=kernel5"], 5)] {
        let mut stage = Stage::new(&[assignments]);
        let mut covered = [0.0; 4];
        for seed in 0..TRIALS {
            let mut stream = Stream::new(seed, Purpose::Angles, 0, 0);
            let (planets, findings) =
                stage.observe(&[(0.13, 30.0, elements(0.0, 0.8 * stream.uniform(), stream.angle()))], DAY, seed);
            assert_eq!(findings.angle_symmetry, symmetry);
            let truth = planets[0].0;
            let found = &findings.extracted.detections[findings.match_planets(&planets)[0].detection.unwrap()];
            let body = found.black_body.unwrap();
            let sector = TAU / symmetry as f64;
            let misses = [
                (found.separation_arcsec - truth.separation_arcsec) / found.position_errors.unwrap()[0],
                ((found.position_angle_rad - truth.position_angle_rad + 0.5 * sector).rem_euclid(sector)
                    - 0.5 * sector)
                    / found.position_errors.unwrap()[1],
                (body.temperature_k - truth.temperature_k) / body.temperature_error_k,
                (body.radius_earth - truth.radius_earth) / body.radius_error_earth,
            ];
            covered
                .iter_mut()
                .zip(misses)
                .for_each(|(covered, miss)| *covered += f64::from(miss.abs() < 1.0) / TRIALS as f64);
        }
        let tolerance = 4.0 * (0.683 * 0.317 / TRIALS as f64).sqrt();
        assert!(covered.iter().all(|share| (share - 0.683).abs() < tolerance), "{assignments:?}: {covered:?}");
    }
}

#[test]
fn a_planet_inside_a_pentagons_first_fringe_keeps_the_size_of_a_planet() {
    let mut stage = Stage::new(&[&["instrument.array=kernel5", "extraction.detector=blackbody"]]);
    for seed in 0..40 {
        let (planets, findings) = stage.observe(&[(0.035, 12.0, elements(0.0, 0.0, seed as f64))], DAY, seed);
        let truth = planets[0].0;
        let found = &findings.extracted.detections[0];
        // The likelihood alone lets it slide towards the star, and grow to hundreds of Earth radii.
        let ratio = found.black_body.unwrap().radius_earth / truth.radius_earth;
        assert!((0.1..10.0).contains(&ratio), "{seed}: {ratio} times {}", truth.radius_earth);
        assert!((found.separation_arcsec - truth.separation_arcsec).abs() < 5.0 * found.position_errors.unwrap()[0]);
    }
}

#[test]
fn counts_of_another_shape_or_without_a_mass_are_refused() {
    let mut recording = Recording::from_counts(&vec![100.0; 2 * 31 * 720], [2, 31, 720], 360).unwrap();
    [recording.baseline_m, recording.time_s, recording.distance_pc] = [20.0, DAY, 5.0];
    let refusal = |assignments: &[&str]| {
        Extractor::new(&settings(assignments)).unwrap().find(&recording).unwrap_err().to_string()
    };
    assert!(refusal(&MOVING).contains("star_mass_sun"));
    assert!(refusal(&["instrument.array=kernel5"]).contains("expected 4 dark outputs"));
    assert!(refusal(&["instrument.rotation_steps=100"]).contains("whole turns"));
}

#[test]
fn the_grid_map_of_either_engine_peaks_on_the_planet() {
    for engine in ["extraction.engine=still", "extraction.engine=timeline", "extraction.motion=orbits"] {
        let mut bench = Bench::new(&[engine]).with(0.1, 1.0, 280.0, 30.0);
        bench.expose(0);
        let map = bench.extractor.grid_map(&bench.observation());
        let peak = map.iter().max_by(|a, b| a.value.total_cmp(&b.value)).unwrap();
        assert!(
            (peak.separation_arcsec - 0.1).abs() < 0.005 && (peak.position_angle_rad - 1.0).abs() < 0.05,
            "{peak:?}"
        );
    }
}

#[test]
#[should_panic(expected = "use Simulator::record")]
fn an_observation_does_not_drop_the_outputs_of_a_pentagon() {
    let bench = Bench::new(&["instrument.array=kernel5"]);
    let exposure = Exposure { target: &bench.target, zodi_level: 3.0, sources: &[], time_s: DAY };
    bench.simulator.expect(&exposure, &mut Observation::default());
}

/// The quick form of `tests/benchmarks/false_alarms.py`.
#[test]
fn false_alarms_follow_the_array_the_band_and_the_steps() {
    const VISITS: u64 = 600;
    let narrow = ["instrument.wavelength_min_um=10", "instrument.wavelength_max_um=12"];
    let expected = -libm::log(0.9) * VISITS as f64;
    for other in
        [&["instrument.array=kernel5"][..], &["instrument.array=kernel3"], &narrow, &["instrument.rotation_steps=36"]]
    {
        let mut stage = Stage::new(&[&MOVING, other, &["extraction.false_alarm=0.1"]]);
        let alarms: usize =
            (0..VISITS).map(|seed| stage.observe(&[], 0.5 * DAY, seed).1.extracted.detections.len()).sum();
        let miss = libm::log(alarms as f64 / expected).abs();
        assert!(miss < libm::log(1.4) + 3.0 / expected.sqrt(), "{other:?}: {alarms} for {expected}");
    }
}

const RARELY_FALSE: [&str; 1] = ["extraction.false_alarm=1e-4"];

#[test]
fn a_light_curve_that_no_day_side_gives_makes_no_ghosts_and_is_called_variable() {
    for further in [&[][..], &["observation.instrumental_noise=true"], &["instrument.smearing=true"]] {
        let mut stage = Stage::new(&[&MOVING, &RARELY_FALSE, further]);
        // The first planet goes round 1.1 times. This is an offset hot spot, stronger in the blue, with an overtone.
        stage.light_curve = Some(|bin, share| {
            let phase = TAU * 1.115 * share + 0.8;
            1.0 + (0.6 - 0.01 * bin as f64) * libm::sin(phase) + 0.1 * libm::cos(2.0 * phase)
        });
        let (planets, findings) = stage.observe(&system(), 4.0 * DAY, 1);
        assert_eq!([recovered(&planets, &findings), findings.extracted.detections.len()], [3, 3], "{further:?}");
        let nature = |outcome: &lifesurvey_extract::Outcome| findings.natures[outcome.detection.unwrap()];
        let chances: Vec<f64> =
            findings.match_planets(&planets).iter().map(|it| nature(it).probability_variable.unwrap()).collect();
        assert!(chances[0] > 0.999 && chances[1..].iter().all(|chance| *chance < 0.9), "{chances:?}");
    }
}

#[test]
fn a_wrong_gain_changes_nothing_and_what_a_drift_or_a_flare_makes_is_flagged() {
    let observe = |gain: fn(f64) -> f64| {
        let mut stage = Stage::new(&[&MOVING, &RARELY_FALSE]);
        stage.gain = Some(gain);
        stage.observe(&system(), 4.0 * DAY, 2)
    };
    let (planets, findings) = observe(|_| 1.01);
    assert_eq!([recovered(&planets, &findings), findings.extracted.detections.len()], [3, 3]);
    assert_eq!(findings.goodness.unwrap().warning(), None);

    let drift = |share: f64| 1.0 + 0.02 * share;
    let flare = |share: f64| if share > 0.4 { 1.0 + 0.1 * libm::exp((0.4 - share) / 0.02) } else { 1.0 };
    // One source that turns with the array can explain all of a smooth drift, so only the flare must leave a pattern.
    let [drifted, flared] = [observe(drift), observe(flare)];
    assert!(flared.1.goodness.unwrap().warning().unwrap().contains("pattern"));
    for (planets, findings) in [drifted, flared] {
        let outcomes = findings.match_planets(&planets);
        assert!(outcomes[0].detection.is_some());
        for (index, detection) in findings.extracted.detections.iter().enumerate() {
            assert!(
                detection.unresolved || outcomes.iter().any(|outcome| outcome.detection == Some(index)),
                "{index}: {}",
                detection.snr
            );
        }
    }
}
