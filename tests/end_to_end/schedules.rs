//! Schedules that are planned on other universes, or given.

use crate::*;

const NEAR: &str = "--set stars.distance_max_pc=7 --set survey.duration_yr=0.3";

#[test]
fn a_planned_schedule_does_not_depend_on_the_scored_universes_or_the_workers() {
    let sandbox = Sandbox::new();
    let run = format!("run {NEAR} --set survey.planning_universes=300 --set output.block_universes=1");
    let text = sandbox.ok(&format!("{run} --universes 2 --workers 1 --out few"));
    sandbox.ok(&format!("{run} --universes 4 --workers 3 --out more"));
    let [few, more] = ["few", "more"].map(|run| sandbox.tables(run));
    for name in ["targets.parquet", "planets/part-0000001.parquet", "detections/part-0000001.parquet"] {
        assert!(few[Path::new(name)] == more[Path::new(name)], "{name}");
    }
    assert!(!text.contains("Warning") && !text.contains("held out"), "{text}");
    assert!(sandbox.ok(&format!("predict {NEAR} --universes 2 --out fitted")).contains("survey.planning_universes"));
    let refused = "predict --population examples/ppop.txt --set survey.planning_universes=9 --out file";
    sandbox.fails(refused, 2, &["survey.planning_universes", "--population"]);
}

#[test]
fn the_targets_of_a_run_repeat_it_and_optimised_baselines_replay() {
    let sandbox = Sandbox::new();
    let planning =
        "--set survey.planning_universes=200 --set survey.optimise_baselines=true --set survey.objective=recovered";
    sandbox.ok(&format!("run {NEAR} --universes 2 {planning} --out planned"));
    let given = format!("run {NEAR} --universes 2 --set survey.schedule=planned/targets.parquet --out given");
    assert!(!expect(sandbox.start(&given).finish(), 0, &[]).1.contains("exceeds"));
    sandbox.assert_identical("given", "planned");
    sandbox.fails(&format!("{given}2 --set instrument.baseline_m=20"), 2, &["instrument.baseline_m"]);

    sandbox.ok(&format!("predict {NEAR} --universes 2 --out matched"));
    let [planned, matched] = ["planned", "matched"].map(|run| sandbox.table(&format!("{run}/targets.parquet")));
    let [chosen, usual] = [&planned, &matched].map(|table| table.numbers(named("baseline_m")).unwrap());
    let row = (0..chosen.len()).find(|&row| chosen.value(row) != usual.value(row)).unwrap();
    let star = planned.integers(named("star")).unwrap().value(row);
    let replayed = sandbox.json(&format!("observe --from-run planned --universe 0 --star {star} --out replay"));
    assert_eq!(replayed["baseline_m"], chosen.value(row));
}

#[test]
fn a_list_of_stars_is_checked_and_is_part_of_the_run() {
    let sandbox = Sandbox::new();
    let predict = "predict --universes 1 --set survey.schedule=list.csv --set survey.duration_yr=0.01 --out listed";
    for (list, expected) in [("3,10\n3,20\n", "each star once"), ("3,10\n99999,20\n", "one of the survey's stars")] {
        sandbox.write("list.csv", &format!("star,time_s\n{list}"));
        sandbox.fails(predict, 2, &["list.csv", "column star", expected]);
    }
    sandbox.write("list.csv", "star,time_s\n3,1e6\n");
    let (text, _) = expect(sandbox.start(predict).finish(), 0, &["exceeds the budget", "visits 1 of"]);
    assert!(!text.contains("flatters"));
    sandbox.write("list.csv", "star,time_s\n3,2e6\n");
    sandbox.fails(predict, 2, &["holds a different run", "schedule"]);
}

#[test]
fn a_sweep_gives_paired_differences_and_the_warning() {
    let sandbox = Sandbox::new();
    let sweep = format!("sweep {NEAR} --universes 6 --predict-only --vary instrument.diameter_m=2,2.2 --out sweep");
    assert!(sandbox.ok(&sweep).contains("Held out") && sandbox.text("sweep/report.html").contains("flatters"));
    let points = sandbox.json(&sweep);
    let number = |value: &serde_json::Value| value.as_f64().unwrap();
    let [first, second] = [0, 1].map(|point| &points[point]["summary"]["yields"][0]["predicted"]);
    let difference = &points[1]["differences"][0]["predicted"];
    assert!((number(&difference["mean"]) - number(&second["mean"]) + number(&first["mean"])).abs() < 1e-9);
    assert!(number(&difference["error"]) > 0.0 && number(&difference["error"]) < number(&second["error"]));
}
