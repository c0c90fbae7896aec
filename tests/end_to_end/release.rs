//! A study that was begun with the released program can be resumed, replayed and repeated with this one.
//!
//! Runs of one version of the numerics may be mixed, so whatever changes these bytes needs a new `NUMERICS_VERSION`.

use lifesurvey_storage::sha256;

use crate::*;

#[test]
fn tables_keep_the_bytes_of_the_released_version() {
    let sandbox = Sandbox::new();
    for (case, line) in include_str!("released.txt").lines().filter(|line| !line.starts_with('#')).enumerate() {
        let (released, arguments) = line.split_once("  ").unwrap();
        sandbox.ok(&format!("{arguments} --workers {} --out run{case}", 1 + case % 3));
        let folder = sandbox.path(&format!("run{case}"));
        let paths: Vec<_> = sandbox.tables(&format!("run{case}")).keys().map(|name| folder.join(name)).collect();
        assert_eq!(sha256(&paths).unwrap(), released, "{arguments}");
    }
}

/// Holds the folders that 0.1.0 wrote, with their inputs.
fn with_fixtures() -> Sandbox {
    let sandbox = Sandbox::new();
    expect(sandbox.shell(&format!("cp -r '{}/tests/fixtures/0.1.0/.' .", repository().display())), 0, &[]);
    sandbox
}

#[test]
fn a_complete_run_of_the_first_release_is_reported_on_repeated_and_replayed() {
    let sandbox = with_fixtures();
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
    let sandbox = with_fixtures();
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
    with_fixtures().fails(predict, 2, &["read the same input differently"]);
}

#[test]
fn a_run_of_the_first_release_is_followed_up() {
    let sandbox = with_fixtures();
    let result = sandbox.json("follow-up complete --set follow_up.probability=0 --out follow_up");
    let candidates = sandbox.table("follow_up/candidates.parquet").batch().num_rows();
    assert!(candidates > 0 && result["totals"][0]["candidates"] == candidates as f64 / 4.0);
}
