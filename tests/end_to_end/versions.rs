//! Folders that releases wrote with earlier versions of the `timeline` engine and of the mission's planner, which
//! never mix with later ones.

use lifesurvey_storage::Provenance;

use crate::*;

const OPTIONS: &str = "--preset realistic --stars stars.csv --set survey.planning_universes=20 --set survey.duration_yr=0.02 --set output.block_universes=1 --universes 2";
const NOW: Option<u32> = Some(lifesurvey_schemas::TIMELINE_VERSION);

/// The checksum of every file in a folder.
fn files(sandbox: &Sandbox, folder: &str) -> String {
    expect(sandbox.shell(&format!("find {folder} -type f | sort | xargs sha256sum")), 0, &[]).0
}

fn version(sandbox: &Sandbox, folder: &str) -> Option<u32> {
    Provenance::read(&sandbox.path(folder)).timeline_version
}

#[test]
fn a_finished_run_is_left_as_it_is_reported_on_and_followed_up() {
    let sandbox = Sandbox::with_fixtures("0.2.0");
    let before = files(&sandbox, "complete");
    let (text, _) = expect(sandbox.start(&format!("run {OPTIONS} --out complete")).finish(), 0, &["left as it is"]);
    assert!(text.contains("4.50") && files(&sandbox, "complete") == before, "{text}");

    let tables = sandbox.tables("complete");
    sandbox.ok("report complete");
    assert!(sandbox.tables("complete") == tables && version(&sandbox, "complete") == Some(1));
    let follow_up = sandbox.json("follow-up complete --set follow_up.probability=0 --out follow_up");
    assert!(follow_up["totals"][0]["candidates"].as_f64().unwrap() > 0.0);
}

#[test]
fn a_replay_gives_the_counts_of_the_run_and_says_that_the_extraction_is_newer() {
    let sandbox = Sandbox::with_fixtures("0.2.0");
    sandbox.ok(&format!("run {OPTIONS} --out new"));
    let replay = |run: &str| {
        sandbox.start(&format!("observe --from-run {run} --universe 0 --star 0 --out {run}_replay")).finish()
    };
    expect(replay("complete"), 0, &["the extraction is newer"]);
    assert!(!expect(replay("new"), 0, &[]).1.contains("newer"));
    let counts = |run: &str| sandbox.table(&format!("{run}_replay/time_series.parquet")).batch().columns().to_vec();
    assert!(counts("complete") == counts("new"));
}

#[test]
fn an_unfinished_run_has_its_blocks_moved_aside_and_done_again() {
    let sandbox = Sandbox::with_fixtures("0.2.0");
    let old = sandbox.tables("half");
    expect(sandbox.start(&format!("run {OPTIONS} --shard 1/2 --out half")).finish(), 0, &["version 1", "done again"]);
    assert!(sandbox.tables("half/superseded/timeline-1") == old);
    sandbox.fails("report half", 1, &["block 0"]);
    sandbox.ok(&format!("run {OPTIONS} --out half"));
    sandbox.ok(&format!("run {OPTIONS} --out whole"));
    sandbox.assert_identical("half", "whole");
    assert_eq!(version(&sandbox, "half"), NOW);
}

#[test]
fn a_finished_sweep_is_left_as_it_is_and_an_unfinished_one_is_done_again_whole() {
    let sandbox = Sandbox::with_fixtures("0.2.0");
    let sweep = format!("sweep {OPTIONS} --vary instrument.diameter_m=2,3 --out sweep");
    let before = files(&sandbox, "sweep");
    assert!(sandbox.ok(&sweep).contains("Paired differences") && files(&sandbox, "sweep") == before);
    sandbox.ok("follow-up sweep --out follow_up");

    std::fs::remove_file(sandbox.path("sweep/points/0001/planets/part-0000001.parquet")).unwrap();
    sandbox.ok(&sweep);
    assert_eq!(["0000", "0001"].map(|point| version(&sandbox, &format!("sweep/points/{point}"))), [NOW; 2]);
}

#[test]
fn both_files_of_counts_are_extracted() {
    let sandbox = Sandbox::with_fixtures("0.2.0");
    for arguments in ["time_series.parquet", "time_series.nifits --set extraction.motion=orbits"] {
        let found = &sandbox.json(&format!("extract {arguments} --overwrite --out found"))["detections"][0];
        let miss = found["separation_arcsec"].as_f64().unwrap() - 0.015;
        assert!(miss.abs() < 4.0 * found["position_errors"][0].as_f64().unwrap(), "{arguments}");
    }
}

#[test]
fn only_a_run_that_uses_the_engine_records_its_version_and_a_newer_one_is_refused() {
    let sandbox = Sandbox::with_fixtures("0.2.0");
    sandbox.ok("run --stars stars.csv --universes 1 --out still");
    assert!(!sandbox.text("still/manifest.json").contains("timeline_version"));
    sandbox.ok(&format!("run {OPTIONS} --out new"));
    sandbox.write(
        "new/manifest.json",
        &sandbox.text("new/manifest.json").replace("\"timeline_version\": ", "\"timeline_version\": 9"),
    );
    sandbox.fails(&format!("run {OPTIONS} --out new"), 2, &["newer than this program"]);
}

const OF_THIRD_RELEASE: &str =
    "--stars stars.csv --set output.block_universes=1 --universes 2 --set survey.duration_yr=0.02";

#[test]
fn a_finished_run_mission_and_sweep_of_the_third_release_are_left_as_they_are_and_open() {
    let sandbox = Sandbox::with_fixtures("0.3.0");
    let reference = "--preset reference --set survey.planning_universes=20";
    for (command, folder) in [
        (format!("run {reference}"), "run"),
        (format!("mission {reference} --set mission.duration_yr=0.5"), "mission"),
        ("sweep --mission --set mission.duration_yr=0.5 --vary instrument.diameter_m=2,3".into(), "sweep"),
    ] {
        let before = sandbox.tables(folder);
        sandbox.ok(&format!("{command} {OF_THIRD_RELEASE} --out {folder}"));
        assert!(sandbox.tables(folder) == before, "{command}");
        sandbox.ok(&format!("follow-up {folder} --out {folder}_follow_up"));
    }
    let planner = |folder: &str| Provenance::read(&sandbox.path(folder)).mission_version;
    assert_eq!(sandbox.json("report mission")["mission"]["characterised"]["mean"], 0.5);
    assert_eq!(["run", "mission", "sweep/points/0001"].map(planner), [None, Some(1), Some(1)]);

    let visits = sandbox.table("mission/visits");
    let last = visits.batch().num_rows() - 1;
    let [universe, star, visit] =
        ["universe", "star", "visit"].map(|name| visits.integers(named(name)).unwrap().value(last));
    let replay = sandbox
        .json(&format!("observe --from-run mission --universe {universe} --star {star} --visit {visit} --out replay"));
    assert_eq!(replay["time_s"].as_f64(), numbers(&visits, "time_s")[last]);
}

#[test]
fn an_unfinished_mission_of_the_first_planner_is_flown_again() {
    let sandbox = Sandbox::with_fixtures("0.3.0");
    let old = sandbox.tables("half");
    let mission = format!("mission {OF_THIRD_RELEASE} --set mission.duration_yr=0.5");
    expect(
        sandbox.start(&format!("{mission} --out half")).finish(),
        0,
        &["version 1 of the mission's planner", "done again"],
    );
    assert!(sandbox.tables("half/superseded/mission-1") == old);
    sandbox.ok(&format!("{mission} --out whole"));
    sandbox.assert_identical("half", "whole");
}
