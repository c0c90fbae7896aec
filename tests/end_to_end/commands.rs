//! The commands beside the survey.

use arrow_array::Array;
use lifesurvey_schemas::columns::*;

use crate::*;

#[test]
fn observe_defaults_to_the_earth_twin_and_writes_consistent_tables() {
    let sandbox = Sandbox::new();
    let answer = sandbox.json("observe --repeats 200 --out twin");
    let planet = &answer["planets"][0];
    let number = |value: &serde_json::Value| value.as_f64().unwrap();
    assert!(
        (number(&planet["snr_predicted"]) - 10.49).abs() < 0.01
            && (number(&answer["baseline_m"]) - 14.549).abs() < 1e-3
    );
    let separation = &planet["scatters"][2];
    assert!((number(&separation["mean"]) - 0.1).abs() < 4.0 * number(&separation["deviation"]) / 200f64.sqrt());
    let snr = sandbox
        .table("twin/bins.parquet")
        .numbers(named("snr"))
        .unwrap()
        .values()
        .iter()
        .map(|snr| snr * snr)
        .sum::<f64>()
        .sqrt();
    assert!((snr - number(&planet["snr_predicted"])).abs() < 1e-9);
    assert_eq!(
        ["time_series", "spectra"].map(|name| sandbox.table(&format!("twin/{name}.parquet")).batch().num_rows()),
        [31 * 360, 31]
    );
    let maps = sandbox.table("twin/maps.parquet");
    for statistic in ["j_double_prime", "j_regularised", "j_blackbody"] {
        let values = maps.numbers(named(statistic)).unwrap().values();
        let peak = (0..values.len()).max_by(|&a, &b| values[a].total_cmp(&values[b])).unwrap();
        assert!(
            ["x_arcsec", "y_arcsec"]
                .iter()
                .all(|axis| (maps.numbers(named(axis)).unwrap().value(peak) - 0.0707).abs() < 0.004),
            "{statistic}"
        );
    }
}

#[test]
fn observe_takes_a_spectrum_and_can_choose_the_baseline() {
    let sandbox = Sandbox::new();
    sandbox.write("system/flat.csv", "wavelength [nm],flux [ph/s/m2/um]\n3000,4\n20000,4\n");
    sandbox
        .write("system/flat.toml", "[[planet]]\nseparation_arcsec = 0.03\nspectrum = \"flat.csv\"\nflux_scale = 0.5\n");
    let [matched, best] = ["", "--best-baseline-for 1"]
        .map(|option| sandbox.json(&format!("observe system/flat.toml {option} --out flat --overwrite")));
    assert!(
        sandbox
            .table("flat/bins.parquet")
            .numbers(named("flux_true"))
            .unwrap()
            .values()
            .iter()
            .all(|flux| (flux - 2.0).abs() < 1e-9)
    );
    assert!(
        best["baseline_m"].as_f64() > Some(20.0)
            && best["planets"][0]["snr_predicted"].as_f64() > matched["planets"][0]["snr_predicted"].as_f64()
    );
    assert_eq!(sandbox.table("flat/planets.parquet").numbers(TEMPERATURE).unwrap().null_count(), 1);
    for (text, message) in [
        ("zodi = 3", "zodi_level"),
        ("[star]\ndistance_pc = -1", "star.distance_pc is -1"),
        ("[[planet]]\nradius_earth = 1\ntemperature_k = 300", "planet 1 has no place"),
        ("time_h = 1\ntime_s = 1", "both time_h and time_s"),
        ("[settings.instrument]\ndiameter = 1", "diameter_m"),
    ] {
        sandbox.write("bad.toml", text);
        sandbox.fails("observe bad.toml --out bad", 2, &["bad.toml", message]);
    }
}

#[test]
fn a_replay_gives_the_surveys_detections_exactly() {
    let sandbox = Sandbox::new();
    for options in [
        "--set extraction.false_alarm=0.3",
        "--set observation.scene=isolated --set observation.instrumental_noise=true --set extraction.search_radius=0.5",
    ] {
        sandbox.ok(&format!("run {SMALL} {options} --seed 5 --out run --overwrite"));
        let all = sandbox.table("run/detections");
        let planets = sandbox.table("run/planets");
        let system =
            |table: &Stored, row: usize| [UNIVERSE, STAR].map(|column| table.integers(column).unwrap().value(row));
        let isolated = |row: usize| all.integers(ISOLATED_ROW).unwrap().iter().nth(row).flatten();
        let rows = 0..all.batch().num_rows();
        let crowded = rows.clone().max_by_key(|&row| all.integers(RANK).unwrap().value(row));
        let empty = rows
            .clone()
            .find(|&row| (0..planets.batch().num_rows()).all(|planet| system(&planets, planet) != system(&all, row)));
        assert_eq!(empty.is_some(), options.contains("false_alarm"));
        for row in crowded.into_iter().chain(empty) {
            let [universe, star] = system(&all, row);
            let alone = isolated(row).map(|row| format!("--planet-row {row}")).unwrap_or_default();
            sandbox.ok(&format!(
                "observe --from-run run --universe {universe} --star {star} {alone} --out replay --overwrite"
            ));
            let members: Vec<_> = rows
                .clone()
                .filter(|&other| (system(&all, other), isolated(other)) == ([universe, star], isolated(row)))
                .collect();
            let expected = all.batch().slice(members[0], members.len());
            let replayed = sandbox.table("replay/detections.parquet");
            ESTIMATES.iter().chain([&STATISTIC]).for_each(|column| {
                assert_eq!(replayed.batch().column_by_name(column.name), expected.column_by_name(column.name))
            });
        }
    }
    sandbox.fails("observe --from-run run --universe 16 --star 0 --out other", 2, &["no universe 16"]);
}

#[test]
fn budget_limits_lie_on_their_contours() {
    let sandbox = Sandbox::new();
    let answer = sandbox.json("budget --out budget");
    let [perfect, bin_by_bin, whitened] =
        ["snr_fundamental", "snr_bin_by_bin", "snr_whitened"].map(|key| answer["planets"][0][key].as_f64().unwrap());
    assert!((bin_by_bin - 9.96).abs() < 0.02 && bin_by_bin < whitened && whitened < perfect);
    let limits = &answer["bins"][0]["limits"][1];
    sandbox.ok(&format!(
        "budget --set stability.opd_rms_nm=0.1 --set stability.amplitude_rms={} --out limit",
        limits["amplitude_rms"][3]
    ));
    let terms = sandbox.table("limit/terms.parquet");
    let [fundamental, instrumental] =
        ["fundamental", "instrumental"].map(|name| terms.numbers(named(name)).unwrap().value(0));
    assert!((fundamental / instrumental - 5.0).abs() < 1e-6);
}

#[test]
fn a_sweep_equals_its_single_runs_and_resumes() {
    let sandbox = Sandbox::new();
    let sweep = format!("sweep {SMALL} --vary instrument.diameter_m=1,3 --vary survey.goal=habitable,all --out sweep");
    sandbox.ok(&format!("{sweep} --shard 1/2"));
    assert!(!sandbox.path("sweep/yields.parquet").exists());
    expect(sandbox.start(&sweep).finish(), 0, &["4 blocks are kept"]);
    sandbox.ok(&format!("run {SMALL} --set instrument.diameter_m=3 --out single"));
    sandbox.ok("report sweep/points/0002");
    sandbox.assert_identical("sweep/points/0002", "single");
    let long = sandbox.table("sweep/yields.parquet");
    let single = sandbox.table("single/yields.parquet");
    let rows = single.batch().num_rows();
    assert_eq!(long.batch().slice(2 * rows, rows).columns()[3..], *single.batch().columns());
    assert_eq!(
        (
            long.numbers(named("instrument.diameter_m")).unwrap().value(2 * rows),
            long.texts(named("survey.goal")).unwrap().value(3 * rows)
        ),
        (3.0, "all")
    );

    sandbox.fails(
        &format!("sweep {SMALL} --vary instrument.throughput=0.1,7 --out other"),
        2,
        &["instrument.throughput is 7"],
    );
    sandbox.fails(&format!("sweep {SMALL} --vary seed=1,2 --out sweep"), 2, &["different run"]);
    sandbox.ok(&format!("sweep {SMALL} --vary seed=1,2 --predict-only --out sweep --overwrite"));
    assert!(!sandbox.path("sweep/points/0002").exists());
}

#[test]
fn printed_settings_read_back_and_set_wins_over_the_file() {
    let sandbox = Sandbox::new();
    sandbox.write("settings.toml", &sandbox.ok("config --set instrument.diameter_m=3 --set survey.slew_h=5"));
    let settings = sandbox.json("config --config settings.toml --set survey.slew_h=6 --seed 9");
    assert!(
        settings["instrument"]["diameter_m"] == 3.0 && settings["survey"]["slew_h"] == 6.0 && settings["seed"] == 9
    );
    assert_eq!(sandbox.ok("--version").trim(), format!("lifesurvey {}", env!("CARGO_PKG_VERSION")));
    assert!(
        ["bash", "zsh", "fish"].iter().all(|shell| sandbox.ok(&format!("completions {shell}")).contains("from-run"))
    );
}

#[test]
fn import_keeps_the_input_and_gives_the_results_of_the_text() {
    let sandbox = Sandbox::new();
    assert_eq!(sandbox.json("import examples/ppop.txt --out imported.parquet")["planets"], 105);
    ["examples/ppop.txt --out text", "imported.parquet --out parquet"]
        .iter()
        .for_each(|input| drop(sandbox.ok(&format!("run --population {input}"))));
    sandbox.assert_identical("parquet", "text");
    sandbox.fails("import imported.parquet --out ./imported.parquet", 2, &["is the input"]);
}
