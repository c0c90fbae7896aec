//! Whatever stops a run, repeating the command gives the same bytes.

use lifesurvey_numerics::random::{Purpose, Stream};

use crate::*;

/// Long enough that a signal sent after its first block finds it running.
pub(crate) const LONG: &str = "run --universes 200 --set stars.distance_max_pc=8 --set output.block_universes=1";

#[test]
fn after_sigkill_of_any_process_at_20_random_moments() {
    let sandbox = Sandbox::new();
    sandbox.ok("population --universes 24 --set stars.distance_max_pc=7 --out population.parquet");
    let run = "run --population population.parquet --set output.block_universes=1 --set compute.connect_timeout_s=4";
    let start = Instant::now();
    sandbox.ok(&format!("{run} --workers 1 --out reference"));
    let duration = start.elapsed();
    let mut stream = Stream::new(8, Purpose::Planets, 0, 0);
    let mut interrupted = 0;
    for round in 0..20 {
        let out = format!("run{round}");
        let processes = 1 + round % 3;
        let mut group = sandbox.start_group(&format!("{run} --workers 1 --out {out}"), processes);
        std::thread::sleep(duration.mul_f64(0.8 * stream.uniform()));
        drop(group.remove(round / 3 % processes));
        for output in group.into_iter().map(Running::finish) {
            let code = i32::from(!output.status.success());
            expect(output, code, &[]);
        }
        interrupted += usize::from(!sandbox.is_complete(&out));
        assert!(!sandbox.is_complete(&out) || sandbox.tables(&out) == sandbox.tables("reference"));
        for process in sandbox
            .start_group(&format!("{run} --workers 2 --out {out} --set compute.connect_timeout_s=60"), 1 + round % 2)
        {
            expect(process.finish(), 0, &[]);
        }
        sandbox.assert_identical(&out, "reference");
    }
    assert!(interrupted >= 5, "only {interrupted} kills came in time");
}

#[test]
fn after_a_disk_that_takes_no_more() {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("run {SMALL} --out reference"));
    // A limit on file size makes writes fail as a full disk does, and needs no root: at the
    // manifest, at the targets, at a part, and at the report.
    for kilobytes in [0, 4, 30, sandbox.text("reference/report.html").len() / 1024 - 1] {
        let output =
            sandbox.shell(&format!("trap '' XFSZ; ulimit -f {kilobytes}; exec lifesurvey run {SMALL} --out run"));
        expect(output, 1, &["run/", "too large"]);
        assert!(!sandbox.is_complete("run"));
    }
    sandbox.ok(&format!("run {SMALL} --out run"));
    sandbox.assert_identical("run", "reference");
}

#[test]
fn only_damaged_parts_are_redone() {
    let sandbox = Sandbox::new();
    ["reference", "run"].iter().for_each(|out| drop(sandbox.ok(&format!("run {SMALL} --out {out}"))));
    let planets = sandbox.parts("run/planets");
    let detections = sandbox.parts("run/detections");
    let [mut flipped, whole] = [&detections[3], &planets[1]].map(|path| std::fs::read(path).unwrap());
    flipped[100] ^= 1;
    std::fs::write(&planets[1], &whole[..whole.len() / 2])
        .and_then(|()| std::fs::write(&detections[3], flipped))
        .and_then(|()| std::fs::remove_file(&planets[6]))
        .unwrap();
    sandbox.fails("report run", 1, &["3 of 8 blocks", "block 1: universes 2 to 3", "block 3:", "block 6:"]);
    assert!(
        !sandbox.is_complete("run")
            && sandbox.path("run/report.html").exists()
            && sandbox.path("run/yields.parquet").exists()
    );

    let written = || std::fs::metadata(&planets[0]).unwrap().modified().unwrap();
    let before = written();
    expect(
        sandbox.start(&format!("run {SMALL} --workers 3 --out run")).finish(),
        0,
        &["5 blocks are kept, 3 are left"],
    );
    sandbox.assert_identical("run", "reference");
    assert_eq!(written(), before);
}

#[test]
fn signals_stop_a_run_and_a_second_run_is_kept_out_meanwhile() {
    let sandbox = Sandbox::new();
    for signal in ["TERM", "INT"] {
        let kept = sandbox.parts("run/planets").len();
        let running = sandbox.start(&format!("{LONG} --workers 1 --out run"));
        wait_until(|| sandbox.parts("run/planets").len() > kept);
        running.signal("STOP");
        for other in [format!("{LONG} --out run"), format!("{LONG} --shard 0/2 --out run"), "report run".into()] {
            sandbox.fails(&other, 2, &["another lifesurvey process"]);
        }
        running.signal(signal);
        running.signal("CONT");
        expect(running.finish(), 1, &["interrupted"]);
        assert!(!sandbox.is_complete("run") && sandbox.parts("run/planets").len() < 100);
        assert!(
            std::fs::read_dir(sandbox.path("run/planets")).unwrap().all(|entry| entry
                .unwrap()
                .file_name()
                .to_string_lossy()
                .starts_with("part-"))
        );
    }
}

#[test]
fn four_shards_give_the_bytes_of_one_worker() {
    let sandbox = Sandbox::new();
    sandbox.ok("population --universes 16 --set stars.distance_max_pc=6 --out population.parquet");
    sandbox.ok(&format!("run {SMALL} --workers 1 --out reference"));
    for (out, input, last) in [
        ("generated", SMALL, "report generated".to_owned()),
        ("read", "--population population.parquet --set output.block_universes=2", String::new()),
    ] {
        let shard = |index: usize| sandbox.start(&format!("run {input} --shard {index}/4 --out {out}"));
        [0, 1, 3].map(shard).into_iter().for_each(|shard| drop(expect(shard.finish(), 0, &[])));
        sandbox.fails(&format!("report {out}"), 1, &["2 of 8 blocks", "block 2:", "block 6:"]);
        expect(shard(2).finish(), 0, &[]);
        assert!(!sandbox.is_complete(out));
        sandbox.ok(&if last.is_empty() { format!("run {input} --out {out}") } else { last });
        sandbox.assert_identical(out, "reference");
    }
    sandbox.fails(&format!("run {SMALL} --shard 4/4 --out other"), 2, &["0 to N-1"]);
}
