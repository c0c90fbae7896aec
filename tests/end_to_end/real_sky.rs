//! Moving planets, other arrays and files of counts.

use crate::*;

const REALISTIC: &str = "--preset realistic --set survey.planning_universes=100 --set stars.distance_max_pc=4 --set survey.duration_yr=0.1 --set output.block_universes=1";

#[test]
fn a_realistic_run_has_the_same_bytes_for_any_workers_and_shards_and_replays() {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("run {REALISTIC} --universes 3 --workers 1 --out one"));
    sandbox.ok(&format!("run {REALISTIC} --universes 3 --workers 2 --shard 1/2 --out two"));
    sandbox.ok(&format!("run {REALISTIC} --universes 3 --workers 3 --out two"));
    sandbox.assert_identical("two", "one");
    assert_replays(&sandbox, "one");
    assert!(sandbox.path("one_replay/figures/tracks.svg").exists());
    let report = sandbox.text("one/report.html");
    assert!(
        report.contains("With a semi-major axis")
            && report.contains("Discs are smooth")
            && !report.contains("Planets stand still")
    );
}

#[test]
fn a_file_gets_its_orbits_completed_and_contradictions_are_named() {
    let sandbox = Sandbox::new();
    let header = "universe,star,star_temperature_k,star_radius_sun,distance_pc,ecliptic_latitude_deg,zodi_level,radius_earth,temperature_k,separation_arcsec,semi_major_axis_au";
    let run = "run --population p.csv --preset realistic --set survey.fixed_time_h=48 --overwrite --out run";
    sandbox.write("p.csv", &format!("{header}\n0,0,3300,0.3,5,40,3,2,280,0.015,0.09\n"));
    expect(sandbox.start(run).finish(), 0, &["lacks eccentricity", "derived or drawn"]);
    assert!(sandbox.table("run/planets").flags(named("recovered")).unwrap().value(0));
    assert_replays(&sandbox, "run");

    let elements = "eccentricity,inclination_rad,ascending_node_rad,periapsis_argument_rad,true_anomaly_rad";
    sandbox.write("p.csv", &format!("{header},{elements}\n0,0,3300,0.3,5,40,3,2,280,0.015,0.09,0,0,0,0,0\n"));
    sandbox.fails(run, 2, &["p.csv", "separation_arcsec is 0.015", "contradicts"]);
}

#[test]
fn settings_that_cannot_be_combined_are_refused_by_name() {
    for (assignments, name) in [
        ("observation.orbital_motion=true extraction.method=subtract", "subtract"),
        ("instrument.array=kernel5 instrument.baseline_ratio=4", "instrument.baseline_ratio"),
        ("instrument.array=kernel3 instrument.array_file=examples/x_array.toml", "instrument.array_file"),
        ("extraction.mass_error=0.1", "extraction.mass_error"),
        ("instrument.optics_emissivity=0.1", "instrument.optics_temperature_k"),
        ("observation.planet_spectra=absorbd", "\"absorbed\""),
        ("instrument.rotation_h=0.01", "instrument.rotation_h"),
    ] {
        let options: Vec<_> = assignments.split(' ').map(|assignment| format!("--set {assignment}")).collect();
        Sandbox::new().fails(&format!("run {SMALL} {} --out run", options.join(" ")), 2, &[name]);
    }
}

#[test]
fn the_x_array_as_a_file_agrees_with_the_built_in_one_and_is_part_of_the_run() {
    let sandbox = Sandbox::new();
    sandbox.write("array.toml", &sandbox.text("examples/x_array.toml"));
    let observe =
        "observe examples/three_planets.toml --set instrument.baseline_m=15 --set observation.instrumental_noise=true";
    sandbox.ok(&format!("{observe} --out built_in"));
    sandbox.ok(&format!("{observe} --set instrument.array_file=array.toml --out file"));
    for (table, column) in [("time_series", "difference_expected"), ("planets", "snr_predicted"), ("bins", "noise")] {
        let [ours, theirs] =
            ["file", "built_in"].map(|run| numbers(&sandbox.table(&format!("{run}/{table}.parquet")), column));
        let peak = theirs.iter().flatten().fold(0.0, |peak, value| value.abs().max(peak));
        assert!(ours.iter().zip(&theirs).all(|(a, b)| (a.unwrap() - b.unwrap()).abs() < 1e-3 * peak), "{column}");
    }

    let run = "run --universes 1 --set stars.distance_max_pc=4 --set instrument.array_file=array.toml --out run";
    sandbox.ok(run);
    sandbox.write("array.toml", &sandbox.text("array.toml").replace("3.0", "2.0"));
    sandbox.fails(run, 2, &["holds a different run", "array_file"]);
    assert_replays(&sandbox, "run");
}

#[test]
fn the_snr_of_the_earth_twin_has_its_check_values() {
    let sandbox = Sandbox::new();
    sandbox.write("twin.toml", "time_h = 55\n");
    let pentagon = "--set instrument.array=kernel5 --set instrument.diameter_m=1.789";
    for (options, expected) in [("--set instrument.field_taper=0.5", 8.80), (pentagon, 9.19)] {
        let snr = sandbox.json(&format!("budget twin.toml {options} --overwrite --out twin"))["planets"][0]["snr_fundamental"].as_f64().unwrap();
        assert!((snr - expected).abs() < 0.02, "{snr}");
    }
    let warm = "--set instrument.optics_emissivity=0.25 --set instrument.optics_temperature_k";
    let [cold, warm] = [30, 70].map(|kelvin| sandbox.json(&format!("observe twin.toml {warm}={kelvin} --overwrite --out twin"))["planets"][0]["snr_predicted"].as_f64().unwrap());
    assert!((cold - 10.44).abs() < 0.02 && warm < 8.0, "{cold} {warm}");
}

#[test]
fn extract_finds_in_both_files_of_observe_what_observe_found() {
    let sandbox = Sandbox::new();
    let observed = sandbox.json("observe examples/moving.toml --out counts");
    assert_eq!(sandbox.json("extract counts/time_series.parquet --out table")["detections"], observed["detections"]);
    let found = sandbox.json("extract counts/time_series.nifits --set extraction.motion=orbits --set extraction.detector=blackbody --out nifits");
    for planet in 0..3 {
        let [ours, theirs] = [&found, &observed].map(|result| &result["detections"][planet]);
        for (quantity, error) in [("separation_arcsec", 0), ("position_angle_rad", 1)] {
            let miss = ours[quantity].as_f64().unwrap() - theirs[quantity].as_f64().unwrap();
            assert!(miss.abs() < theirs["position_errors"][error].as_f64().unwrap(), "{quantity} of {planet}");
        }
    }
    sandbox.fails(
        "extract counts/time_series.nifits --set instrument.diameter_m=3 --out no",
        2,
        &["instrument.diameter_m"],
    );
    sandbox.fails("extract counts/planets.parquet --out no", 2, &["planets.parquet", "wavelength_um"]);
}
