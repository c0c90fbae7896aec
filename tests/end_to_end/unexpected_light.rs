//! Phases, smearing, errors of gain, a clump that orbits, and a throughput curve.

use crate::*;

const ALL: &str = "observation.phases=true instrument.smearing=true instrument.gain_error=0.001 \
    observation.exozodi_clump=0.01 observation.exozodi_clump_orbits=true instrument.throughput_curve=curve.csv";
const GIANT: &str = "time_h = 24\n[star]\ntemperature_k = 5790\nradius_sun = 1.22\nmass_sun = 1.08\ndistance_pc = 1.34\n\
    [[planet]]\nradius_earth = 11.5\ntemperature_k = 225\nsemi_major_axis_au = 2\ninclination_deg = 79\n\
    ascending_node_deg = 30\ntrue_anomaly_deg = 140\n";

fn predicted_snr(sandbox: &Sandbox, arguments: &str) -> f64 {
    sandbox.json(&format!("observe {arguments} --overwrite --out seen"))["planets"][0]["snr_predicted"]
        .as_f64()
        .unwrap()
}

/// One output of the last observation, step by step, summed over the bins.
fn expected_counts(sandbox: &Sandbox, steps: usize) -> Vec<f64> {
    let table = sandbox.table("seen/time_series.parquet");
    let name = table.batch().schema().fields().last().unwrap().name().clone();
    let mut sums = vec![0.0; steps];
    for (step, counts) in table.integers(named("step")).unwrap().values().iter().zip(numbers(&table, &name)) {
        sums[*step as usize] += counts.unwrap();
    }
    sums
}

#[test]
fn every_effect_works_with_each_array_in_runs_missions_and_replays() {
    let sandbox = Sandbox::new();
    sandbox.write("curve.csv", "wavelength_um,factor\n3,0.5\n10,1.2\n20,0.8\n");
    let small = "--preset realistic --universes 1 --set stars.distance_max_pc=3.4 --set survey.fixed_time_h=30";
    for array in ["x_array", "kernel5"] {
        sandbox.ok(&format!("run {small} {} --set instrument.array={array} --out {array}", sets(ALL)));
        assert!(sandbox.table(&format!("{array}/planets")).flags(named("locked")).unwrap().true_count() > 0);
    }
    let mission = format!("mission {} {} --out mission", mission::SHORT, sets(ALL));
    sandbox.ok(&mission.replace("--universes 4", "--universes 1"));
    sandbox.ok("follow-up x_array --out followed");
    std::fs::remove_file(sandbox.path("curve.csv")).unwrap();
    assert_replays(&sandbox, "x_array");
    assert_replays(&sandbox, "kernel5");
}

#[test]
fn smearing_costs_wide_planets_their_snr_and_the_counts_agree_with_the_prediction() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "wide.toml",
        "time_h = 100\n[[planet]]\nradius_earth = 4\ntemperature_k = 276\nsemi_major_axis_au = 3\n",
    );
    let sharp = predicted_snr(&sandbox, "wide.toml");
    let smeared = predicted_snr(&sandbox, "wide.toml --set instrument.smearing=true");
    assert!((0.6..0.9).contains(&(smeared / sharp)), "{smeared} {sharp}");
    // The SNR of a detection scatters by one, and the prediction counts the planet's own photons a little differently.
    let found = numbers(&sandbox.table("seen/detections.parquet"), "snr_debiased");
    assert!(found.len() == 1 && (found[0].unwrap() - smeared).abs() < 4.0 + 0.01 * smeared, "{found:?} {smeared}");
}

#[test]
fn a_day_side_is_brighter_than_a_night_side_in_the_prediction_and_its_radius_is_found() {
    let sandbox = Sandbox::new();
    let system = |anomaly_deg: u32, time_h: u32| {
        let star = "[star]\ntemperature_k = 3300\nradius_sun = 0.3\nmass_sun = 0.28\ndistance_pc = 3\n";
        let orbit = format!("inclination_deg = 60\nascending_node_deg = 0\ntrue_anomaly_deg = {anomaly_deg}\n");
        let planet = "[[planet]]\nradius_earth = 1.3\ntemperature_k = 400\nsemi_major_axis_au = 0.05\n";
        sandbox.write("rock.toml", &format!("time_h = {time_h}\n{star}{planet}{orbit}"));
        "rock.toml --preset realistic --set observation.planet_spectra=blackbody --set observation.phases=true"
    };
    let [day, night] = [90, 270].map(|anomaly_deg| predicted_snr(&sandbox, system(anomaly_deg, 1)));
    assert!(day > 10.0 * night, "{day} {night}");

    predicted_snr(&sandbox, system(0, 200));
    let detections = sandbox.table("seen/detections.parquet");
    let [chance, radius, error] = ["probability_variable", "radius_estimated_earth", "radius_error_earth"]
        .map(|name| numbers(&detections, name)[0].unwrap());
    assert!(detections.batch().num_rows() == 1 && chance > 0.999);
    assert!((radius - 1.3).abs() < 3.0 * error && error < 0.2, "{radius} ± {error}");
}

#[test]
fn a_clump_that_orbits_is_at_each_step_where_a_later_visit_has_it_at_its_middle() {
    let sandbox = Sandbox::new();
    // The planet is too small to matter, and its year is 80 turns of the array.
    let counts = |anomaly_deg: f64, turns: usize| {
        let star = "zodi_level = 100\n[star]\ntemperature_k = 5780\nradius_sun = 1\nmass_sun = 1\ndistance_pc = 10\n";
        let planet = "[[planet]]\nradius_earth = 0.01\ntemperature_k = 100\nsemi_major_axis_au = 1\n";
        let orbit = format!("inclination_deg = 80\nascending_node_deg = 10\ntrue_anomaly_deg = {anomaly_deg}\n");
        let turn_h = 365.256_9 * 24.0 / 80.0;
        sandbox.write("dust.toml", &format!("time_h = {}\n{star}{planet}{orbit}", turn_h * turns as f64));
        let dust = "observation.exozodi=inclined observation.exozodi_clump=0.05 observation.exozodi_clump_orbits=true";
        let array = format!("instrument.rotation_steps=36 instrument.rotation_h={}", turn_h + 1e-6);
        predicted_snr(&sandbox, &format!("dust.toml {} {}", sets(dust), sets(&array)));
        expected_counts(&sandbox, 36 * turns)
    };
    let (long, later) = (counts(20.0, 9), counts(20.0 + 4.0 * 4.5, 1));
    let distance = |turn: usize| long[36 * turn..].iter().zip(&later).map(|(a, b)| (a - b).abs()).sum::<f64>();
    assert!(distance(8) < 1e-3 * distance(4), "{} {}", distance(8), distance(4));
}

#[test]
fn a_throughput_curve_scales_the_light_and_a_bad_one_is_refused_by_its_cell() {
    let sandbox = Sandbox::new();
    let lower = predicted_snr(&sandbox, "--set instrument.throughput=0.025");
    let with_curve = "--set instrument.throughput_curve=curve.csv";
    for text in
        ["wavelength_um,factor\n4,0.5\n18.5,0.5\n", "factor;Wavelength [nm]\n0,5;20000\n0,5;3000\n", "3 0.5\n20 0.5\n"]
    {
        sandbox.write("curve.csv", text);
        assert!((predicted_snr(&sandbox, with_curve) / lower - 1.0).abs() < 1e-9, "{text}");
    }
    for (text, parts) in [
        ("wavelength_um,factor\n4,0.5\n19,high\n", &["curve.csv", "row 2", "\"factor\"", "\"high\""][..]),
        ("wavelength_um,factor\n4,50\n19,60\n", &["row 1", "\"50\"", "20"]),
        ("wavelength_um,factor\n5,1\n19,1\n", &["covers 5.0000", "4.0000 to 18.5000"]),
    ] {
        sandbox.write("curve.csv", text);
        sandbox.fails(&format!("observe {with_curve} --out refused"), 2, parts);
    }
}

#[test]
fn a_giant_beyond_the_steps_is_found_if_it_can_be_and_else_the_setting_is_named() {
    let sandbox = Sandbox::new();
    sandbox.write("giant.toml", GIANT);
    for preset in ["reference", "physical"] {
        assert!(
            sandbox.ok(&format!("observe giant.toml --preset {preset} --seed 1 --out {preset}")).contains("recovered")
        );
    }
    let coarse = "observe giant.toml --preset reference --set instrument.rotation_steps=72 --out coarse";
    let (printed, _) = expect(sandbox.start(coarse).finish(), 0, &["raise instrument.rotation_steps"]);
    assert!(printed.contains("outside_search"));
}
