//! A study that was begun with the released program can be resumed, replayed and repeated with this one.
//!
//! Runs of one version of the numerics may be mixed, so whatever changes these bytes needs a new `NUMERICS_VERSION`.

use lifesurvey_storage::sha256;
use sha2::{Digest, Sha256};

use crate::*;

/// The lines of a list of checksums, each as the checksum and its command.
fn cases(list: &str) -> impl Iterator<Item = (&str, &str)> {
    list.lines().filter(|line| !line.starts_with('#')).filter_map(|line| line.split_once("  "))
}

/// Runs each command of a list, and names all whose tables have other bytes.
#[track_caller]
fn assert_tables(list: &str) {
    let sandbox = Sandbox::new();
    let mut changed = String::new();
    for (case, (pinned, arguments)) in cases(list).enumerate() {
        sandbox.ok(&format!("{arguments} --workers {} --out run{case}", 1 + case % 3));
        let folder = sandbox.path(&format!("run{case}"));
        let paths: Vec<_> = sandbox.tables(&format!("run{case}")).keys().map(|name| folder.join(name)).collect();
        let found = sha256(&paths).unwrap();
        if found != pinned {
            changed += &format!("\n{found}  {arguments}");
        }
    }
    assert!(changed.is_empty(), "these have other bytes now:{changed}");
}

#[test]
fn tables_keep_the_bytes_of_the_released_version() {
    assert_tables(include_str!("released.txt"));
}

#[test]
fn the_timeline_engine_keeps_the_bytes_of_its_version() {
    let list = include_str!("timeline.txt");
    assert_eq!(list.lines().nth(1), Some(&*lifesurvey_schemas::TIMELINE_VERSION.to_string()));
    assert_tables(list);
}

#[test]
fn a_mission_keeps_the_bytes_of_its_planners_version_for_each_array() {
    let list = include_str!("missions.txt");
    assert_eq!(list.lines().nth(1), Some(&*lifesurvey_schemas::MISSION_VERSION.to_string()));
    assert_tables(list);
}

#[test]
fn the_posterior_keeps_the_bytes_of_its_version() {
    let list = include_str!("posterior.txt");
    assert_eq!(list.lines().nth(1), Some(&*lifesurvey_schemas::POSTERIOR_VERSION.to_string()));
    assert_tables(list);
}

#[test]
fn the_moving_sky_keeps_its_released_counts() {
    let sandbox = Sandbox::new();
    for (pinned, arguments) in cases(include_str!("released_counts.txt")) {
        sandbox.ok(&format!("{arguments} --overwrite --out counts"));
        let series = sandbox.table("counts/time_series.parquet");
        let mut hash = Sha256::new();
        for field in series.batch().schema_ref().fields().iter().filter(|field| field.name().starts_with("output_")) {
            series
                .numbers(named(field.name()))
                .unwrap()
                .values()
                .iter()
                .for_each(|count| hash.update(count.to_le_bytes()));
        }
        assert_eq!(hex::encode(hash.finalize()), pinned, "{arguments}");
    }
}

#[test]
fn a_complete_run_of_the_first_release_is_reported_on_repeated_and_replayed() {
    let sandbox = Sandbox::with_fixtures("0.1.0");
    let stored = sandbox.tables("complete");
    sandbox.ok("report complete");
    let repeat = "run --stars stars.csv --universes 4 --set survey.duration_yr=0.02 --out complete";
    expect(sandbox.start(repeat).finish(), 0, &["resuming: 1 blocks are kept, 0 are left"]);
    assert!(sandbox.tables("complete") == stored);

    let detections = sandbox.table("complete/detections");
    let [universe, star] = ["universe", "star"].map(|name| detections.integers(named(name)).unwrap().value(0));
    let replayed =
        sandbox.json(&format!("observe --from-run complete --universe {universe} --star {star} --out replay"));
    assert_eq!(replayed["detections"][0]["statistic"], detections.numbers(named("statistic")).unwrap().value(0));
}

#[test]
fn a_half_done_run_and_a_sweep_of_the_first_release_resume() {
    let sandbox = Sandbox::with_fixtures("0.1.0");
    let run = "run --population population.parquet --set survey.duration_yr=0.02 --set output.block_universes=2";
    sandbox.fails("report half", 1, &["is incomplete"]);
    expect(sandbox.start(&format!("{run} --out half")).finish(), 0, &["resuming: 1 blocks are kept"]);
    sandbox.ok(&format!("{run} --out whole"));
    sandbox.assert_identical("half", "whole");

    let stored = std::fs::read(sandbox.path("sweep/yields.parquet")).unwrap();
    let sweep = "sweep --stars stars.csv --universes 2 --vary instrument.diameter_m=1,2 --predict-only --out sweep";
    expect(sandbox.start(sweep).finish(), 0, &["0 are left to do"]);
    assert_eq!(std::fs::read(sandbox.path("sweep/yields.parquet")).unwrap(), stored);
}

#[test]
fn a_run_whose_input_the_first_release_misread_is_not_continued() {
    let predict = "predict --stars repeated.csv --universes 2 --set output.block_universes=1 --out misread";
    Sandbox::with_fixtures("0.1.0").fails(predict, 2, &["read the same input differently"]);
}

#[test]
fn a_run_of_the_first_release_is_followed_up() {
    let sandbox = Sandbox::with_fixtures("0.1.0");
    let result = sandbox.json("follow-up complete --set follow_up.probability=0 --out follow_up");
    let candidates = sandbox.table("follow_up/candidates.parquet").batch().num_rows();
    assert!(candidates > 0 && result["totals"][0]["candidates"] == candidates as f64 / 4.0);
}
