//! Other populations, searches for samples, and the preset that joins them.

use crate::*;

const NEARBY: &str = "--preset reference --set stars.distance_max_pc=8 --set survey.planning_universes=2000";
const SAMPLES: &str = "--set survey.samples=[{size=3,host_min_k=4370},{size=10,host_max_k=4370}]";

/// Per universe, the habitable planets with this flag around cool stars, and around the others.
fn found(planets: &Stored, universes: usize, is_found: impl Fn(usize) -> bool) -> Vec<[usize; 2]> {
    let mut counts = vec![[0; 2]; universes];
    let habitable = planets.flags(named("habitable")).unwrap();
    let homes = planets.integers(named("universe")).unwrap().values();
    let hosts_k = numbers(planets, "star_temperature_k");
    for row in (0..homes.len()).filter(|&row| habitable.value(row) && is_found(row)) {
        counts[homes[row] as usize][usize::from(hosts_k[row] >= Some(4370.0))] += 1;
    }
    counts
}

#[track_caller]
fn assert_confidence(counts: &[[usize; 2]], confidence: f64) {
    let share = counts.iter().filter(|[cool, warm]| *cool >= 10 && *warm >= 3).count() as f64 / counts.len() as f64;
    let variance = confidence * (1.0 - confidence) * (1.0 / counts.len() as f64 + 1.0 / 2000.0);
    assert!((share - confidence).abs() < 3.5 * variance.sqrt(), "{share} for {confidence}");
}

#[test]
fn samples_are_complete_in_their_share_of_other_universes() {
    let sandbox = Sandbox::new();
    let mut years = Vec::new();
    for (confidence, rate_error) in [(0.5, 0.0), (0.8, 0.0), (0.8, 0.2)] {
        let options = sets(&format!("survey.confidence={confidence} population.rate_error={rate_error}"));
        let summary =
            sandbox.json(&format!("predict {NEARBY} {SAMPLES} {options} --universes 1000 --overwrite --out run"));
        years.push(summary["duration_yr"].as_f64().unwrap());
        let planets = sandbox.table("run/planets");
        let snrs = numbers(&planets, "snr_predicted");
        assert_confidence(&found(&planets, 1000, |row| snrs[row] >= Some(7.0)), confidence);
    }
    assert!(years.is_sorted(), "{years:?}");
}

#[test]
fn so_are_samples_of_recovered_planets_and_the_follow_up_takes_them() {
    let sandbox = Sandbox::new();
    let still =
        sets("stars.distance_max_pc=8 survey.planning_universes=2000 survey.objective=recovered survey.confidence=0.6");
    let planets = sets("population.model=bryson_high population.m_dwarf_model=dressing instrument.diameter_m=4");
    assert!(sandbox.ok(&format!("run {still} {planets} {SAMPLES} --universes 300 --out run")).contains("years"));
    let planets = sandbox.table("run/planets");
    let recovered = planets.flags(named("recovered")).unwrap();
    assert_confidence(&found(&planets, 300, |row| recovered.value(row)), 0.6);
    let samples = &sandbox.json("follow-up run --out follow_up")["samples"];
    assert!(samples[0]["size"] == 3 && samples[1]["size"] == 10, "{samples}");
}

#[test]
fn a_sample_out_of_reach_says_what_is_not() {
    let sandbox = Sandbox::new();
    let predict = format!("predict {NEARBY} --universes 1 --out run");
    sandbox.fails(
        &format!("{predict} --set survey.samples=[{{size=500}}]"),
        2,
        &["500 around any stars", "can be reached"],
    );
    sandbox.fails(&format!("{predict} --set survey.samples=[{{size=5,hot=1}}]"), 2, &["survey.samples"]);
    sandbox.fails(&format!("{predict} {SAMPLES} --set survey.fixed_time_h=3"), 2, &["survey.fixed_time_h"]);
}

#[test]
fn the_reference_preset_runs_with_any_workers_and_takes_a_population_file() {
    let sandbox = Sandbox::new();
    let run = format!("run {NEARBY} {SAMPLES} --universes 2 --set output.block_universes=1");
    let log = expect(sandbox.start(&format!("{run} --workers 1 --out one")).finish(), 0, &[]).1;
    assert!(!log.contains("WARN") && sandbox.text("one/report.html").contains("no hot"), "{log}");
    sandbox.ok(&format!("{run} --workers 3 --out three"));
    sandbox.assert_identical("three", "one");
    assert_replays(&sandbox, "one");
    sandbox.ok("predict --population examples/ppop.txt --preset reference --out file");
    sandbox.fails(
        "predict --population examples/ppop.txt --set population.model=dressing --out no",
        2,
        &["[population]"],
    );
}

#[test]
fn the_rate_error_scatters_whole_universes() {
    let sandbox = Sandbox::new();
    sandbox.ok("population --universes 200 --set population.rate_error=0.3 --set stars.distance_max_pc=10 --out planets.parquet");
    let mut counts = [0.0; 200];
    for universe in sandbox.table("planets.parquet").integers(named("universe")).unwrap().values() {
        counts[*universe as usize] += 1.0;
    }
    let mean = counts.iter().map(|count| libm::log(*count)).sum::<f64>() / 200.0;
    let variance = counts.iter().map(|count| (libm::log(*count) - mean).powi(2)).sum::<f64>() / 199.0;
    // Counting adds one over the count. A variance of 200 values is good to a tenth.
    assert!((variance / (0.09 + libm::exp(-mean)) - 1.0).abs() < 0.35, "{variance}");
}
