//! Several processes on this machine's loopback address.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::atomic::{AtomicU32, Ordering};

use crate::resumption::LONG;
use crate::*;

/// The first of four free ports, below those that the system hands out.
fn free_ports() -> u16 {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    let candidates = std::iter::repeat_with(|| {
        10_000 + ((std::process::id() % 20 * 100 + NEXT.fetch_add(1, Ordering::Relaxed)) % 2000 * 4) as u16
    });
    candidates
        .take(2000)
        .find(|first| (0..4).all(|offset| TcpListener::bind(("127.0.0.1", first + offset)).is_ok()))
        .unwrap()
}

impl Sandbox {
    /// Writes the file `hosts`. Returns the first port.
    fn hosts(&self, processes: usize) -> u16 {
        let first = free_ports();
        self.write("hosts", &(first..).take(processes).map(|port| format!("127.0.0.1:{port}\n")).collect::<String>());
        first
    }

    pub(crate) fn start_group(&self, arguments: &str, processes: usize) -> Vec<Running> {
        self.hosts(processes);
        (0..processes).map(|rank| self.start(&format!("{arguments} --hosts hosts --process {rank}"))).collect()
    }
}

#[test]
fn one_two_and_three_processes_give_the_bytes_of_one_worker() {
    let sandbox = Sandbox::new();
    sandbox.ok("population --universes 16 --set stars.distance_max_pc=6 --out population.parquet");
    sandbox.ok(&format!("run {SMALL} --workers 1 --out reference"));
    for processes in 1..=3 {
        for (kind, input) in
            [SMALL, "--population population.parquet --set output.block_universes=2"].into_iter().enumerate()
        {
            let out = format!("run{processes}{kind}");
            let _ = sandbox.hosts(processes);
            // Started last first, and with unequal numbers of workers.
            let group: Vec<_> = (0..processes)
                .rev()
                .map(|rank| {
                    sandbox.start(&format!(
                        "run {input} --workers {} --hosts hosts --process {rank} --out {out}",
                        2 + rank
                    ))
                })
                .collect();
            group.into_iter().for_each(|process| drop(expect(process.finish(), 0, &[])));
            sandbox.assert_identical(&out, "reference");
        }
    }
}

#[test]
fn slurms_variables_make_a_group_and_a_sweep_runs_on_it() {
    let sandbox = Sandbox::new();
    let port = free_ports();
    let sweep = format!("sweep {SMALL} --vary instrument.diameter_m=1,3");
    sandbox.ok(&format!("{sweep} --workers 1 --out reference"));
    let task = |rank: &str| {
        let variables = [
            ("STEP_NUM_TASKS", "2"),
            ("STEP_NODELIST", "127.0.0.[1]"),
            ("STEP_TASKS_PER_NODE", "2"),
            ("PROCID", rank),
            ("CPUS_PER_TASK", "1"),
        ];
        let mut command = sandbox.command(&format!("{sweep} --set compute.port={port} --out run"));
        Running(Some(command.envs(variables.map(|(name, value)| (format!("SLURM_{name}"), value))).spawn().unwrap()))
    };
    let [first, second] = ["0", "1"].map(task);
    expect(first.finish(), 0, &["connected 2 processes of 1 workers each"]);
    expect(second.finish(), 0, &[]);
    sandbox.assert_identical("run/points/0001", "reference/points/0001");
    assert!(sandbox.tables("run") == sandbox.tables("reference"));
}

#[test]
fn a_peer_that_never_starts_is_named_at_the_deadline() {
    let sandbox = Sandbox::new();
    let run = format!("run {SMALL} --set compute.connect_timeout_s=1 --hosts hosts");
    let port = sandbox.hosts(2);
    sandbox.fails(&format!("{run} --process 1 --out run"), 1, &["process 0 did not create", "within 1 s"]);
    sandbox.fails(
        &format!("{run} --process 0 --out run"),
        1,
        &[&format!("process 1 (127.0.0.1:{})", port + 1), "within 1 s"],
    );
    sandbox.fails(
        &format!("{run} --process 1 --out run"),
        1,
        &[&format!("process 0 (127.0.0.1:{port})"), "within 1 s"],
    );
    assert!(!sandbox.is_complete("run"));
}

#[test]
fn a_peer_with_other_settings_or_input_is_refused_with_the_difference() {
    let sandbox = Sandbox::new();
    sandbox.write("other.txt", &(sandbox.text("examples/ppop.txt") + "\n"));
    for (second, difference) in [
        ("examples/ppop.txt --set instrument.diameter_m=3", "instrument.diameter_m is"),
        ("other.txt", "SHA-256 of the population"),
    ] {
        sandbox.hosts(2);
        let group = [(0, "examples/ppop.txt"), (1, second)].map(|(rank, input)| {
            sandbox.start(&format!("run --population {input} --hosts hosts --process {rank} --out run"))
        });
        group
            .into_iter()
            .for_each(|process| drop(expect(process.finish(), 2, &["not making the same run", difference])));
    }
}

#[test]
fn stray_callers_are_dropped_without_disturbing_the_run() {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("run {SMALL} --out reference"));
    let port = sandbox.hosts(2);
    let process =
        |rank: usize, extra: &str| sandbox.start(&format!("run {SMALL} --hosts hosts --process {rank} {extra}"));
    let first = process(0, "--out run");
    let mut silent = None;
    wait_until(|| {
        silent = TcpStream::connect(("127.0.0.1", port)).ok();
        silent.is_some()
    });
    assert!(
        !cfg!(target_os = "linux") || TcpListener::bind(("127.0.0.2", port)).is_ok(),
        "it listens on more than its address"
    );
    let mut noisy = TcpStream::connect(("127.0.0.1", port)).unwrap();
    let mut answer = Vec::new();
    noisy.write_all(&[b'x'; 64]).and_then(|()| noisy.read_to_end(&mut answer)).unwrap();
    assert_eq!(answer.len(), 32, "a stranger gets a nonce and nothing else");
    // A process of another folder has another secret.
    expect(sandbox.shell("mkdir -p other/.state; umask 077; printf %064d 7 > other/.state/secret"), 0, &[]);
    expect(process(1, "--out other --set compute.connect_timeout_s=1").finish(), 1, &["secret"]);

    expect(process(1, "--out run").finish(), 0, &[]);
    expect(first.finish(), 0, &["dropped a caller"]);
    sandbox.assert_identical("run", "reference");
}

#[test]
fn a_dead_peer_ends_the_others_with_one_message() {
    let sandbox = Sandbox::new();
    let mut group = sandbox.start_group(&format!("{LONG} --workers 1 --out run"), 3);
    wait_until(|| !sandbox.parts("run/planets").is_empty());
    drop(group.remove(1));
    group.into_iter().for_each(|process| drop(expect(process.finish(), 1, &["lost process 1", "repeat the command"])));
}

#[test]
fn a_frozen_peer_ends_the_others_which_sleep_meanwhile() {
    let sandbox = Sandbox::new();
    let mut group = sandbox.start_group(&format!("{LONG} --workers 2 --set compute.peer_timeout_s=6 --out run"), 2);
    wait_until(|| !sandbox.parts("run/planets").is_empty());
    group[1].signal("STOP");
    if cfg!(target_os = "linux") {
        let ticks = || {
            std::fs::read_to_string(format!("/proc/{}/stat", group[0].id()))
                .unwrap()
                .split(' ')
                .skip(13)
                .take(2)
                .map(|ticks| ticks.parse::<u64>().unwrap())
                .sum::<u64>()
        };
        let quiet = (0..10).any(|_| {
            let before = ticks();
            std::thread::sleep(Duration::from_millis(400));
            ticks() - before <= 1
        });
        assert!(quiet, "idle workers kept the processor busy");
    }
    expect(group.remove(0).finish(), 1, &["lost process 1", "silent for 6 s"]);
}

#[test]
fn a_bad_row_that_one_process_reads_is_told_to_all() {
    let sandbox = Sandbox::new();
    sandbox.write("bad.txt", &sandbox.text("examples/ppop.txt").replacen("\n1\t", "\n1\t-", 1));
    sandbox
        .start_group("run --population bad.txt --out run", 2)
        .into_iter()
        .for_each(|process| drop(expect(process.finish(), 2, &["bad.txt: row", "\"Rp\""])));
}

#[test]
fn the_batch_scripts_pass_their_arguments_on_as_text() {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("run {SMALL} --out reference"));
    sandbox.write("bin/srun", "#!/bin/sh\nwhile [ \"${1#--}\" != \"$1\" ]; do shift; done\nexec \"$@\"\n");
    let scripts = repository().join("cluster/slurm");
    let out = "a b;$(touch oops)";
    let batch = |variables: &str, script: &str| {
        let line = format!(
            "chmod +x bin/srun; PATH=$PWD/bin:$PATH {variables} bash '{}/{script}.sbatch' run {SMALL} --out '{out}{script}'",
            scripts.display()
        );
        expect(sandbox.shell(&line), 0, &[]);
    };
    // Tasks 1 to 3, and then task 2 alone once more.
    [(1, 3), (2, 3), (3, 3)].into_iter().for_each(|(task, count)| {
        batch(&format!("SLURM_ARRAY_TASK_ID={task} SLURM_ARRAY_TASK_COUNT={count}"), "array")
    });
    batch("SLURM_ARRAY_TASK_ID=2 SLURM_ARRAY_TASK_COUNT=1 SHARDS=3", "array");
    expect(sandbox.command("report").arg(format!("{out}array")).output().unwrap(), 0, &[]);
    ["one_node", "many_nodes"].into_iter().for_each(|script| batch("", script));
    ["array", "one_node", "many_nodes"]
        .iter()
        .for_each(|script| sandbox.assert_identical(&format!("{out}{script}"), "reference"));
    assert!(!sandbox.path("oops").exists());
}
