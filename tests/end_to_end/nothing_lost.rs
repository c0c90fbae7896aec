//! No command removes finished work or its own input, and no yield is wrong without a word.

use arrow_array::{BooleanArray, Int64Array};
use arrow_select::filter::filter_record_batch;
use lifesurvey_schemas::columns::UNIVERSE;

use crate::resumption::LONG;
use crate::*;

#[test]
fn a_failing_command_leaves_finished_files_alone() {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("run {SMALL} --out reference"));
    sandbox.write("bad.txt", &sandbox.text("examples/ppop.txt").replacen("\n1\t", "\n1\t-", 1));
    let part = "run/planets/part-0000002.parquet";
    for (damage, command, code, message, stays_complete) in [
        ("rm -r run/planets".into(), "report run", 1, "8 of 8 blocks", false),
        ("rm -r run/planets run/.state".into(), "report run", 1, "8 of 8 blocks", false),
        (format!("rm {part}; mkdir {part}"), "report run", 1, "cannot read run/planets/part-0000002", true),
        ("rm run/targets.parquet".into(), "report run", 1, "targets.parquet is missing", false),
        (format!("cp {part} run/planets/copy.parquet"), "report run", 2, "copy.parquet: is no part", true),
        ("true".into(), "run --population bad.txt --out run --overwrite", 2, "bad.txt: row", true),
        ("true".into(), "sweep --population bad.txt --vary seed=1,2 --out run --overwrite", 2, "bad.txt: row", true),
    ] {
        expect(sandbox.shell(&format!("rm -rf run; cp -r reference run; {damage}")), 0, &[]);
        sandbox.fails(command, code, &[message]);
        assert_eq!(sandbox.is_complete("run"), stays_complete, "{damage}");
        let compare = "for f in yields.parquet summary.json report.html; do cmp run/$f reference/$f; done";
        expect(sandbox.shell(compare), 0, &[]);
    }
}

#[test]
fn input_and_output_may_not_lie_inside_each_other() {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("predict {SMALL} --out s"));
    let links =
        "ln -s s alias; mkdir links elsewhere; ln -s ../s/planets links/deep; ln -s ../s/planets elsewhere/planets";
    expect(sandbox.shell(links), 0, &[]);
    let before = sandbox.tables("s");
    for command in [
        "predict --population s/planets --out s --overwrite",
        "predict --population alias/planets --out new/../s --overwrite",
        "predict --population links --out s --overwrite",
        "predict --population s/planets --out elsewhere --overwrite",
        "predict --set population.occurrence_table=s/rates.csv --out alias --overwrite",
        "import s/planets --out alias/planets/all.parquet",
        "import links --out s/planets/all.parquet",
        "observe --from-run s --universe 0 --star 0 --out s --overwrite",
    ] {
        sandbox.write("s/rates.csv", "r_min,r_max,p_min,p_max,rate\n1,2,10,20,1\n");
        sandbox.fails(command, 2, &["the input"]);
        assert!(sandbox.tables("s") == before, "{command}");
    }
}

#[test]
fn an_ignored_signal_stays_ignored_and_a_heeded_one_leaves_no_scratch() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.program("bash");
    let running = Running(Some(
        command.args(["-c", &format!("trap '' HUP INT; exec lifesurvey {LONG} --out run")]).spawn().unwrap(),
    ));
    wait_until(|| !sandbox.parts("run/planets").is_empty());
    ["HUP", "INT"].iter().for_each(|signal| running.signal(signal));
    expect(running.finish(), 0, &[]);

    sandbox.ok("population --universes 200 --set stars.distance_max_pc=8 --out p.parquet");
    expect(sandbox.shell("gzip p.parquet; mkdir tmp"), 0, &[]);
    let mut command = sandbox.command("run --population p.parquet.gz --workers 1 --out stopped");
    let running = Running(Some(command.env("TMPDIR", sandbox.path("tmp")).spawn().unwrap()));
    wait_until(|| !sandbox.parts("stopped/planets").is_empty());
    running.signal("TERM");
    expect(running.finish(), 1, &["interrupted"]);
    assert_eq!(expect(sandbox.shell("find tmp stopped/.state/staging -type f"), 0, &[]).0, "");
}

#[test]
fn a_filtered_file_is_warned_of_and_a_folder_counts_all_its_universes() {
    let sandbox = Sandbox::new();
    sandbox.ok("population --universes 6 --set stars.distance_max_pc=6 --out all.parquet");
    let all = sandbox.table("all.parquet");
    let universes = all.integers(UNIVERSE).unwrap();
    let stating_six = |name: &str, mut batch: RecordBatch| {
        batch.schema_metadata_mut().insert(lifesurvey_catalogs::UNIVERSE_COUNT_KEY.to_owned(), "6".to_owned());
        write_table(&sandbox.path(name), &batch).unwrap();
    };
    let keep: BooleanArray = universes.iter().map(|universe| universe.map(|universe| universe % 3 == 1)).collect();
    stating_six("cut.parquet", filter_record_batch(all.batch(), &keep).unwrap());
    for command in ["predict --population cut.parquet --out cut", "import cut.parquet --out again.parquet"] {
        expect(sandbox.start(command).finish(), 0, &["4 of its 6 universes have no planet", "input.universe_count"]);
    }
    assert_eq!(sandbox.json("predict --population cut.parquet --set input.universe_count=0 --out two")["universes"], 2);

    let mut columns = all.batch().columns().to_vec();
    columns[0] = std::sync::Arc::new(universes.iter().map(|number| Some(number? + 6)).collect::<Int64Array>());
    stating_six("both/a.parquet", all.batch().clone());
    stating_six("both/b.parquet", RecordBatch::try_new(all.batch().schema(), columns).unwrap());
    let (summary, log) = expect(sandbox.start("predict --population both --out twelve").finish(), 0, &[]);
    assert!(summary.contains("Universes: 12.") && !log.contains("WARN"), "{log}");
}

#[test]
fn the_log_and_the_manifest_name_each_column_and_a_doubtful_unit_is_warned_of() {
    let sandbox = Sandbox::new();
    let header = "universe,star,Ts,Rs,Ds [ly],RA,Dec,z,Rp,Tp,AngSep,ap";
    sandbox.write("p.csv", &format!("{header}\n0,0,5100,1,20,1,2,3,1,280,0.1,1\n0,0,5100,1,20,1,2,3,1,280,80,1\n"));
    let expected =
        ["distance_pc from \"Ds [ly]\" (ly)", "\"AngSep\" (arcsec, assumed)", "row 2", "\"80", "input.units"];
    expect(sandbox.start("predict --population p.csv --out run").finish(), 0, &expected);
    let reading = &lifesurvey_storage::Provenance::read(&sandbox.path("run")).readings["population"]["distance_pc"];
    assert_eq!([&reading.column, &reading.unit], ["Ds [ly]", "ly"]);
}
