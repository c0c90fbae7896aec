//! Settings that the presets leave alone: each does what it says, or a warning says that it does nothing.

use crate::*;

/// Per detection of an `observe`: whether it matches a planet, and whether it is flagged.
fn verdicts(sandbox: &Sandbox, arguments: &str) -> Vec<(bool, bool)> {
    sandbox.ok(&format!("observe {arguments} --overwrite --out visit"));
    let found = sandbox.table("visit/detections.parquet");
    let flags = found.flags(named("unresolved")).unwrap().iter().flatten();
    found.integers(named("planet")).unwrap().iter().map(|planet| planet.is_some()).zip(flags).collect()
}

fn count(verdicts: &[(bool, bool)], wanted: (bool, bool)) -> usize {
    verdicts.iter().filter(|verdict| **verdict == wanted).count()
}

#[test]
fn the_unit_of_an_array_file_changes_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("twin.toml", "time_h = 35\n");
    let file = sandbox.text("examples/x_array.toml");
    let mut results = Vec::new();
    for (unit, positions) in [(1.0, [0.5, 3.0]), (6.0, [0.5 / 6.0, 0.5]), (0.2, [2.5, 15.0])] {
        let [x, y] = positions;
        let scaled = format!("[[{x}, {y}], [-{x}, {y}], [-{x}, -{y}], [{x}, -{y}]]");
        sandbox.write("array.toml", &file.replace("[[0.5, 3.0], [-0.5, 3.0], [-0.5, -3.0], [0.5, -3.0]]", &scaled));
        let options = sets(&format!("instrument.array_file=array.toml instrument.baseline_m={}", 15.0 * unit));
        results.push(count(&verdicts(&sandbox, &format!("twin.toml --repeats 40 {options}")), (true, false)));
    }
    // The noise is the same, so only rounding may move a repeat across the threshold.
    assert!(results[0] >= 34 && results.iter().all(|found| found.abs_diff(results[0]) <= 1), "{results:?}");
}

#[test]
fn kernel3_finds_a_twin_and_a_stability_that_is_told_wrongly_shows_in_the_errors() {
    let sandbox = Sandbox::new();
    sandbox.write("twin.toml", "time_h = 2000\n");
    let found = verdicts(&sandbox, "twin.toml --repeats 10 --set instrument.array=kernel3");
    assert_eq!(found.iter().filter(|(is_matched, _)| *is_matched).count(), 10);
    let errors = [1, 10].map(|factor| {
        let options = sets(&format!("observation.instrumental_noise=true extraction.stability_factor={factor}"));
        assert!(verdicts(&sandbox, &format!("twin.toml {options}"))[0].0);
        // The star is brightest in the first bin.
        numbers(&sandbox.table("visit/spectra.parquet"), "flux_error")[0].unwrap()
    });
    assert!(errors[1] > 1.1 * errors[0], "{errors:?}");
}

#[test]
fn a_stated_eccentricity_widens_the_errors_of_the_orbits() {
    let sandbox = Sandbox::new();
    let errors = [0.01, 0.1].map(|scale| {
        sandbox
            .ok(&format!("observe examples/moving.toml --set extraction.eccentricity={scale} --overwrite --out visit"));
        numbers(&sandbox.table("visit/detections.parquet"), "semi_major_axis_error_au")
    });
    let pairs: Vec<_> = errors[0].iter().zip(&errors[1]).filter_map(|(tight, loose)| tight.zip(*loose)).collect();
    assert!(pairs.iter().any(|(tight, loose)| *loose > 1.2 * tight), "{errors:?}");
}

#[test]
fn the_ghosts_of_uneven_dust_are_flagged_and_a_thick_disc_has_fewer() {
    let sandbox = Sandbox::new();
    let header = "universe,star,star_temperature_k,star_radius_sun,star_mass_sun,distance_pc,ecliptic_latitude_deg,zodi_level,\
        radius_earth,temperature_k,separation_arcsec,semi_major_axis_au,eccentricity,inclination_rad,ascending_node_rad,\
        periapsis_argument_rad,true_anomaly_rad";
    // Six systems that are seen 10° from edge-on, with a planet too small to be seen.
    let rows =
        (0..6).map(|universe| format!("{universe},0,4300,0.65,0.65,6,40,15,0.01,200,0.1,0.6,0,1.4,{universe},0,0\n"));
    sandbox.write("edge_on.csv", &format!("{header}\n{}", rows.collect::<String>()));
    let ghosts = |dust: &str| {
        let options = sets(&format!("survey.fixed_time_h=150 {dust}"));
        sandbox.ok(&format!("run --population edge_on.csv --preset realistic {options} --overwrite --out run"));
        let found = sandbox.table("run/detections");
        let flagged = found.flags(named("extended")).unwrap().true_count();
        (found.batch().num_rows(), flagged)
    };
    for dust in ["observation.exozodi_clump=0.01", "observation.exozodi_offset=0.05"] {
        let (thin, flagged) = ghosts(dust);
        assert!(thin >= 6 && 10 * flagged >= 9 * thin, "{dust}: {flagged} of {thin}");
        assert!(ghosts(&format!("{dust} observation.exozodi_thickness=0.3")).0 < thin, "{dust}");
    }
}

#[test]
fn the_extent_limits_the_baseline_and_the_matched_separation_sets_it() {
    let sandbox = Sandbox::new();
    let baselines = |assignments: &str| {
        let options = sets(&format!("instrument.array=kernel5 stars.distance_max_pc=8 {assignments}"));
        sandbox.ok(&format!("predict --universes 1 {options} --overwrite --out run"));
        numbers(&sandbox.table("run/targets.parquet"), "baseline_m").into_iter().flatten().collect::<Vec<_>>()
    };
    let usual = baselines("");
    let fair = baselines("instrument.matched_separation=1.03 instrument.extent_max_m=300");
    // A pentagon's diagonal is the golden ratio of its side.
    let longest = 300.0 / 1.618_034;
    assert!(fair.iter().any(|side| (side - longest).abs() < 0.01) && fair.iter().all(|side| *side < longest + 0.01));
    let free: Vec<_> = usual.iter().zip(&fair).filter(|(usual, _)| (10.1..99.0).contains(*usual)).collect();
    assert!(!free.is_empty() && free.iter().all(|(usual, fair)| (*fair / *usual - 1.03 / 0.66).abs() < 1e-6));
}

#[test]
fn what_has_no_effect_is_named() {
    let sandbox = Sandbox::new();
    let warns = |arguments: &str, parts: &[&str]| expect(sandbox.start(arguments).finish(), 0, parts).1;
    let sweep = "sweep --universes 1 --set stars.distance_max_pc=4 --vary stability.opd_rms_nm=1,5 --out sweep";
    warns(sweep, &["stability.opd_rms_nm", "no effect"]);
    warns("observe --set survey.fixed_time_h=5 --out visit", &["survey.fixed_time_h", "no effect"]);
    warns(&format!("run {SMALL} --set survey.duration_yr=1e-5 --out none"), &["no star"]);
    assert!(!warns(&format!("run {SMALL} --out quiet"), &[]).contains("no effect"));

    let schedule = "--set survey.schedule=quiet/targets.parquet --set instrument.baseline_max_m=20";
    warns(&format!("run {SMALL} {schedule} --out long"), &["baseline", "beyond"]);
}
