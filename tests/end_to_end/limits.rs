//! Slurm's arrays and shells, and the limits of a process.

use crate::*;

#[test]
fn an_array_with_steps_does_each_shard_once_and_one_with_gaps_is_refused() {
    let sandbox = Sandbox::new();
    let task = |id: u32, [min, max, step, count]: [u32; 4], more: &str| {
        let variables = [("ID", id), ("MIN", min), ("MAX", max), ("STEP", step), ("COUNT", count)];
        let variables = variables.map(|(name, value)| format!("SLURM_ARRAY_TASK_{name}={value}")).join(" ");
        let script = repository().join("cluster/slurm/array.sbatch");
        sandbox.shell(&format!("{variables} {more} LIFESURVEY=echo bash '{}'", script.display()))
    };
    for array @ [min, max, step, count] in [[1, 7, 2, 4], [0, 3, 1, 4], [1, 4, 1, 4], [10, 22, 4, 4], [5, 5, 1, 1]] {
        let ids = (min..=max).step_by(step as usize);
        let mut shards: Vec<_> = ids.map(|id| expect(task(id, array, ""), 0, &[]).0).collect();
        shards.sort();
        assert_eq!(shards, (0..count).map(|shard| format!("--shard {shard}/{count}\n")).collect::<Vec<_>>());
    }
    assert_eq!(expect(task(2, [0, 4, 1, 3], ""), 0, &[]).0, "--shard 1/3\n");
    let first = expect(task(7, [1, 7, 3, 3], ""), 0, &[]).0;
    assert_eq!(expect(task(7, [7, 7, 1, 1], "SHARDS=3 STEP=3"), 0, &[]).0, first);
    expect(task(7, [7, 7, 1, 1], "SHARDS=3"), 2, &["STEP"]);
    expect(task(0, [0, 5, 1, 3], ""), 2, &["gaps"]);
    expect(task(1, [1, 7, 2, 4], "SHARDS=4"), 2, &["span more than"]);
    assert_eq!(expect(task(7, [3, 7, 1, 2], "SHARDS=16"), 0, &[]).0, "--shard 7/16\n");
}

#[test]
fn a_shell_from_srun_runs_alone_and_a_task_says_why_it_waits() {
    let sandbox = Sandbox::new();
    let step = "export SLURM_STEP_NUM_TASKS=2 SLURM_STEP_NODELIST=127.0.0.1 SLURM_STEP_TASKS_PER_NODE=2 SLURM_PROCID=0";
    let run = format!("predict {SMALL} --set compute.connect_timeout_s=0.2 --out run");
    expect(sandbox.shell(&format!("{step}; lifesurvey {run}")), 1, &["waiting up to 0.2 s", "SLURM_STEP_NUM_TASKS"]);
    expect(sandbox.shell(&format!("{step} SLURM_PTY_PORT=1; lifesurvey {run}")), 0, &["running alone", "--pty"]);
    let script = repository().join("cluster/slurm/one_node.sbatch");
    expect(sandbox.shell(&format!("{step}; bash '{}' {run}", script.display())), 0, &[]);
}

#[test]
fn the_limit_on_open_files_is_raised_or_named() {
    let sandbox = Sandbox::new();
    sandbox.write("hosts", &(9001..9101).map(|port| format!("127.0.0.1:{port}\n")).collect::<String>());
    let run = "lifesurvey predict --hosts hosts --process 1 --set compute.connect_timeout_s=0.1 --out run";
    expect(sandbox.shell(&format!("ulimit -n 256; {run}")), 2, &["100 processes need", "ulimit -Hn) is 256"]);
    expect(sandbox.shell(&format!("ulimit -Sn 256; {run}")), 1, &["process 0 did not create"]);
}

#[test]
fn what_would_run_out_of_memory_is_refused_and_what_is_advised_runs() {
    let sandbox = Sandbox::new();
    let limited = |arguments: &str| sandbox.shell(&format!("ulimit -v 4000000; lifesurvey {arguments} --out run"));
    let large =
        "--set extraction.search=full --set instrument.spectral_resolution=1300 --set extraction.search_radius=10";
    for command in ["run", "observe", "sweep --vary seed=1,2"] {
        expect(limited(&format!("{command} {large}")), 2, &["ulimit -v", "3906 MiB", "spectral_resolution"]);
    }
    let log = expect(limited(&format!("run {SMALL} --workers 1024")), 2, &["ulimit -v", "at most"]).1;
    assert!(!sandbox.path("run").exists());
    let advised = log.rsplit("--workers ").next().unwrap().split(' ').next().unwrap();
    expect(limited(&format!("run {SMALL} --workers {advised}")), 0, &[]);
}
