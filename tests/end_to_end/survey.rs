//! What a survey writes, and what it must not depend on.

use arrow_array::{Array, BooleanArray, Float64Array, UInt32Array};
use arrow_select::filter::filter_record_batch;
use arrow_select::take::take_record_batch;
use lifesurvey_numerics::simd::Cpu;
use lifesurvey_schemas::columns::*;

use crate::*;

#[test]
fn tables_are_identical_for_1_2_and_5_workers_and_for_a_stored_population() {
    let sandbox = Sandbox::new();
    sandbox.ok("population --universes 16 --set stars.distance_max_pc=6 --out population.parquet");
    for workers in [1, 2, 5] {
        sandbox.ok(&format!("run {SMALL} --workers {workers} --out w{workers}"));
        sandbox.ok(&format!(
            "run --population population.parquet --set output.block_universes=2 --workers {workers} --out f{workers}"
        ));
        sandbox.assert_identical(&format!("w{workers}"), "w1");
        sandbox.assert_identical(&format!("f{workers}"), "w1");
    }
    sandbox.ok(&format!("run {SMALL} --seed 1 --out other"));
    assert!(sandbox.tables("other") != sandbox.tables("w1"));
}

#[test]
fn tables_are_identical_on_every_instruction_set() {
    let sandbox = Sandbox::new();
    for cpu in Cpu::available() {
        sandbox.ok(&format!(
            "run --universes 2 --set stars.distance_max_pc=6 --set compute.simd={0} --out {0}",
            cpu.name()
        ));
        sandbox.assert_identical(cpu.name(), "portable");
    }
}

#[test]
fn shuffling_the_rows_changes_no_planet_even_where_angles_are_drawn() {
    let sandbox = Sandbox::new();
    sandbox.ok("population --universes 12 --set stars.distance_max_pc=6 --out all.parquet");
    let mut batch = sandbox.table("all.parquet").batch().clone();
    batch.remove_column(batch.schema().index_of(POSITION_ANGLE.name).unwrap());
    let mut order: Vec<u32> = (0..batch.num_rows() as u32).collect();
    order.sort_by_key(|row| row.wrapping_mul(2_654_435_761));
    write_table(&sandbox.path("plain.parquet"), &batch).unwrap();
    write_table(
        &sandbox.path("shuffled.parquet"),
        &take_record_batch(&batch, &UInt32Array::from(order.clone())).unwrap(),
    )
    .unwrap();
    for scene in ["system", "isolated"] {
        let [plain, shuffled] = ["plain", "shuffled"].map(|name| {
            sandbox.ok(&format!(
                "run --population {name}.parquet --set observation.scene={scene} --workers 3 --out {name} --overwrite"
            ));
            sandbox.table(&format!("{name}/planets"))
        });
        let originals: UInt32Array =
            shuffled.integers(ROW).unwrap().values().iter().map(|&row| order[row as usize]).collect();
        let mut expected = take_record_batch(plain.batch(), &originals).unwrap();
        let mut found = shuffled.batch().clone();
        drop((expected.remove_column(0), found.remove_column(0)));
        assert!(expected == found && plain.flags(RECOVERED).unwrap().true_count() > 100);
    }
}

#[test]
fn the_tables_agree_with_each_other_and_hold_no_nan_or_truth() {
    let sandbox = Sandbox::new();
    let summary = sandbox.json(&format!("run {SMALL} --set output.spectra=true --out run"));
    let [planets, detections, targets, yields] = ["planets", "detections", "targets.parquet", "yields.parquet"]
        .map(|name| sandbox.table(&format!("run/{name}")));
    for (field, array) in [&planets, &detections, &targets, &yields]
        .iter()
        .flat_map(|table| table.batch().schema_ref().fields().iter().zip(table.batch().columns()))
    {
        assert!(field.metadata().contains_key("unit") && !field.metadata()["description"].is_empty(), "{field}");
        assert!(
            array
                .as_any()
                .downcast_ref::<Float64Array>()
                .is_none_or(|values| values.iter().flatten().all(f64::is_finite)),
            "{field}"
        );
    }
    let recovered = planets.flags(RECOVERED).unwrap();
    let estimates = planets.numbers(SEPARATION_ESTIMATED).unwrap();
    let truths = planets.numbers(SEPARATION).unwrap();
    for (row, status) in planets.texts(STATUS).unwrap().iter().flatten().enumerate() {
        assert_eq!(planets.integers(ROW).unwrap().value(row), row as i64);
        assert_eq!([status == "recovered", estimates.is_valid(row)], [recovered.value(row); 2]);
        assert_eq!(status == "not_observed", planets.numbers(TIME).unwrap().value(row) == 0.0);
        assert!(
            estimates.is_null(row) || (1e-12..=0.15).contains(&(estimates.value(row) / truths.value(row) - 1.0).abs())
        );
    }
    let matched = detections
        .integers(PLANET_ROW)
        .unwrap()
        .iter()
        .zip(detections.numbers(SEPARATION_ESTIMATED).unwrap())
        .filter_map(|(row, estimate)| row.zip(estimate));
    assert_eq!(
        matched.filter(|(row, estimate)| estimates.value(*row as usize) == *estimate).count(),
        recovered.true_count()
    );
    assert_eq!(summary["yields"][0]["recovered"]["mean"].as_f64().unwrap() * 16.0, recovered.true_count() as f64);
    assert!(detections.batch().column_by_name(FLUX_ERROR.name).is_some());

    let visits: Vec<_> = targets
        .numbers(TIME)
        .unwrap()
        .values()
        .iter()
        .filter(|time| **time > 0.0)
        .map(|time| time + 36_000.0)
        .collect();
    assert!(visits.iter().sum::<f64>() <= 2.5 * 365.0 * 86_400.0 * 0.8);
    assert_eq!(summary["observations"], 16 * visits.len());
}

#[test]
fn predict_stops_after_the_schedule_that_run_uses() {
    let sandbox = Sandbox::new();
    let [run, predicted] = ["run", "predict"].map(|command| {
        sandbox.json(&format!("{command} {SMALL} --set survey.goal=all --set survey.duration_yr=0.1 --out {command}"))
    });
    assert!(
        run["yields"][0]["predicted"] == predicted["yields"][0]["predicted"]
            && predicted["yields"][0]["recovered"].is_null()
    );
    assert_eq!(sandbox.table("run/targets.parquet").batch(), sandbox.table("predict/targets.parquet").batch());
    assert!(sandbox.parts("predict/detections").is_empty());
    assert!(run["held_out"]["held_out"]["mean"].as_f64() < run["yields"][0]["predicted"]["mean"].as_f64());
    assert!(sandbox.ok("report predict").contains("report.html"));
}

#[test]
fn a_fixed_time_observes_every_star_also_where_it_has_no_planet() {
    let sandbox = Sandbox::new();
    sandbox.write("rates.csv", "r_min,r_max,p_min,p_max,rate\n1,2,10,20,0.0001\n");
    let summary = sandbox.json(&format!("run {SMALL} --set survey.fixed_time_h=55 --set population.occurrence_table=rates.csv --set extraction.false_alarm=0.2 --out run"));
    let stars = summary["stars"].as_f64().unwrap();
    let alarms = 16.0 * summary["false_detections"]["mean"].as_f64().unwrap();
    assert!(
        summary["planets"] == 0 && summary["observations"] == 16.0 * stars && summary["held_out"].is_null(),
        "{summary}"
    );
    // A map with one alarm can have a second, so there are somewhat more than 0.2 per map.
    assert!((alarms - 0.22 * 16.0 * stars).abs() < 4.0 * alarms.sqrt(), "{alarms}");
    assert!(sandbox.table("run/targets.parquet").numbers(TIME).unwrap().values().iter().all(|time| *time == 198_000.0));
}

#[test]
fn isolated_scenes_observe_each_predicted_planet_once() {
    let sandbox = Sandbox::new();
    let summary = sandbox.json(&format!("run {SMALL} --set observation.scene=isolated --out run"));
    assert_eq!(
        summary["observations"].as_f64().unwrap(),
        (16.0 * summary["yields"][0]["predicted"]["mean"].as_f64().unwrap()).round()
    );
    assert_eq!(sandbox.table("run/detections").integers(ISOLATED_ROW).unwrap().null_count(), 0);
}

#[test]
fn yields_divide_by_the_universes_that_there_are() {
    let sandbox = Sandbox::new();
    sandbox.ok("population --universes 30 --set stars.distance_max_pc=5 --out all.parquet");
    let all = sandbox.table("all.parquet");
    let keep: BooleanArray = all
        .integers(UNIVERSE)
        .unwrap()
        .iter()
        .map(|universe| universe.map(|universe| [3, 4, 21].contains(&universe)))
        .collect();
    let mut some = filter_record_batch(all.batch(), &keep).unwrap();
    some.schema_metadata_mut().clear();
    write_table(&sandbox.path("some.parquet"), &some).unwrap();
    let run = |extra: &str| {
        sandbox
            .json(&format!("run --population some.parquet --set survey.fixed_time_h=10 {extra} --out run --overwrite"))
    };
    let total = |summary: &serde_json::Value| {
        (summary["universes"].as_f64().unwrap() * summary["yields"][0]["predicted"]["mean"].as_f64().unwrap()).round()
    };
    let present = run("");
    let stated = run("--set input.universe_count=25");
    assert!(
        present["universes"] == 3
            && stated["universes"] == 25
            && total(&present) == total(&stated)
            && total(&present) > 0.0
    );
    assert_eq!(run("--universes 2")["universes"], 2);
    assert!(sandbox.table("run/planets").integers(UNIVERSE).unwrap().values().iter().all(|universe| *universe <= 4));
    sandbox.fails("run --population some.parquet --universes 4 --out other", 2, &["has 3 universes"]);
}

#[test]
fn bad_settings_and_rows_are_refused_before_any_block_is_written() {
    let sandbox = Sandbox::new();
    sandbox.write("bad.toml", "[instrument]\ndiametre_m = 3\n");
    sandbox.fails(
        "run --config bad.toml --out run",
        2,
        &["bad.toml", "instrument.diametre_m", "did you mean instrument.diameter_m"],
    );
    sandbox.fails("run --set survey.efficiency=80 --out run", 2, &["survey.efficiency is 80", "from 0 to 1"]);
    sandbox.fails("run --population missing.txt --out run", 2, &["missing.txt"]);
    sandbox.fails("run --universes 0 --out run", 2, &["--universes"]);
    assert!(!sandbox.path("run").exists());

    let good = sandbox.text("examples/ppop.txt");
    let last: Vec<_> = good.lines().last().unwrap().split('\t').collect();
    for (column, value, message) in
        [(12, "-5", "\"Tp\" is \"-5"), (9, "77.0", "zodi_level is 77"), (15, "3001", "star_temperature_k is 3001")]
    {
        let mut row = last.clone();
        row[column] = value;
        sandbox.write("bad.txt", &format!("{good}{}\n", row.join("\t")));
        for command in ["run --workers 3 --out run --population", "import --out imported.parquet"] {
            sandbox.fails(&format!("{command} bad.txt"), 2, &["bad.txt: row 106", message]);
        }
        assert!(
            sandbox.parts("run/planets").is_empty()
                && !sandbox.path("imported.parquet").exists()
                && !sandbox.is_complete("run")
        );
    }
    // The folder that a refused file has left is no obstacle to the mended one.
    sandbox.ok("run --population examples/ppop.txt --out run");
}

#[test]
fn a_different_run_is_refused_and_overwriting_spares_the_users_files() {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("run {SMALL} --out run"));
    ["notes.txt", "planets/mine.csv", "figures/mine.svg"]
        .iter()
        .for_each(|name| sandbox.write(&format!("run/{name}"), "mine"));
    sandbox.fails(&format!("run {SMALL} --seed 4 --out run"), 2, &["seed is 0 there and 4 here", "--overwrite"]);
    sandbox.fails("observe --out run", 2, &["output of `run`"]);
    for out in ["run --overwrite", "fresh"] {
        sandbox.ok(&format!("predict --universes 3 --set stars.distance_max_pc=6 --out {out}"));
    }
    assert!(sandbox.tables("run") == sandbox.tables("fresh") && !sandbox.path("run/report.html").exists());
    assert!(
        ["notes.txt", "planets/mine.csv", "figures/mine.svg"]
            .iter()
            .all(|name| sandbox.text(&format!("run/{name}")) == "mine")
    );
    for name in ["report.html", "manifest.json", "planets/part-0000000.parquet"] {
        let folder = name.replace('/', "_");
        sandbox.write(&format!("{folder}/{name}"), "mine");
        sandbox.fails(&format!("run {SMALL} --out {folder} --overwrite"), 2, &[name, "did not write"]);
        assert_eq!(sandbox.text(&format!("{folder}/{name}")), "mine");
    }
}

#[test]
fn the_report_is_rebuilt_from_the_tables_alone_and_names_stay_text() {
    let sandbox = Sandbox::new();
    let name = "<script>&\".txt";
    sandbox.write(name, &sandbox.text("examples/ppop.txt"));
    sandbox.ok(&format!("run --population {name} --out run"));
    let page = sandbox.text("run/report.html");
    assert!(page.contains("&lt;script&gt;&amp;&quot;.txt") && !page.contains("<script"));
    expect(
        sandbox.shell(&format!(
            "mkdir copy; cp -r run/{{manifest.json,targets.parquet,planets,detections}} copy; rm '{name}'"
        )),
        0,
        &[],
    );
    sandbox.ok("report copy --workers 3");
    sandbox.assert_identical("copy", "run");
    assert!(sandbox.text("copy/report.html") == page);
    sandbox.write(
        "copy/manifest.json",
        &sandbox.text("copy/manifest.json").replace("\"format_version\": 1", "\"format_version\": 2"),
    );
    sandbox.fails("report copy", 2, &["format version 2"]);
}

#[test]
fn the_report_is_the_same_for_any_number_of_workers() {
    let sandbox = Sandbox::new();
    sandbox.ok("run --universes 30 --set stars.distance_max_pc=6 --set output.block_universes=1 --workers 1 --out run");
    let outputs = || (sandbox.tables("run"), sandbox.text("run/summary.json"), sandbox.text("run/report.html"));
    let first = outputs();
    for workers in [2, 7] {
        sandbox.ok(&format!("report run --workers {workers}"));
        assert!(outputs() == first, "{workers} workers");
    }
    sandbox.fails("report run --workers 0", 2, &["--workers"]);
}

#[test]
fn one_universe_and_a_run_without_detections_have_their_reports() {
    let sandbox = Sandbox::new();
    for options in ["--universes 1", "--universes 3 --set survey.duration_yr=0"] {
        let summary = sandbox.json(&format!("run {options} --set stars.distance_max_pc=6 --out run --overwrite"));
        assert_eq!(summary["yields"][0]["recovered"]["mean"] == 0.0, options.contains("duration"));
        let figures = ["corner", "yields", "completeness", "detected_sample", "time_per_star"]
            .map(|name| sandbox.text(&format!("run/figures/{name}.svg")));
        assert!(figures.iter().all(|svg| !svg.contains("NaN")) && !sandbox.text("run/report.html").contains(">NaN"));
    }
}
