//! The `lifesurvey` command as real processes.

mod atmospheres;
mod away_from_defaults;
mod blindness;
mod cluster;
mod commands;
mod follow_up;
mod inference;
mod known_planets;
mod libraries;
mod limits;
mod manual;
mod mission;
mod nothing_lost;
mod reading;
mod real_sky;
mod reference_case;
mod release;
mod resumption;
mod schedules;
mod survey;
mod unexpected_light;
mod versions;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

use arrow_array::RecordBatch;
use arrow_select::concat::concat_batches;
use lifesurvey_schemas::Column;
use lifesurvey_storage::{Manifest, Stored, read_table, write_table};

const BINARY: &str = env!("CARGO_BIN_EXE_lifesurvey");
/// A survey of eight blocks that takes a fraction of a second.
const SMALL: &str = "--universes 16 --set stars.distance_max_pc=6 --set output.block_universes=2";

fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// An empty folder with the examples in it.
struct Sandbox(tempfile::TempDir);

impl Sandbox {
    fn new() -> Self {
        let sandbox = Self(tempfile::tempdir().unwrap());
        std::os::unix::fs::symlink(repository().join("examples"), sandbox.path("examples")).unwrap();
        sandbox
    }

    /// Holds the folders that a release wrote, with their inputs.
    fn with_fixtures(release: &str) -> Self {
        let sandbox = Self::new();
        expect(sandbox.shell(&format!("cp -r '{}/tests/fixtures/{release}/.' .", repository().display())), 0, &[]);
        sandbox
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        std::fs::create_dir_all(self.path(name).parent().unwrap())
            .and_then(|()| std::fs::write(self.path(name), text))
            .unwrap();
    }

    fn text(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        let search = format!("{}:{}", Path::new(BINARY).parent().unwrap().display(), std::env::var("PATH").unwrap());
        command
            .current_dir(self.0.path())
            .env("PATH", search)
            .env_remove("SLURM_STEP_NUM_TASKS")
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    fn command(&self, arguments: &str) -> Command {
        // A script's background jobs inherit SIGINT as ignored, and the program would rightly keep it so.
        let mut command = self.program("env");
        command.args(["--default-signal=INT", BINARY]).args(arguments.split_whitespace());
        command
    }

    fn start(&self, arguments: &str) -> Running {
        Running(Some(self.command(arguments).spawn().unwrap()))
    }

    fn shell(&self, script: &str) -> Output {
        self.program("bash").args(["-euo", "pipefail", "-c", script]).output().unwrap()
    }

    /// Returns stdout.
    #[track_caller]
    fn ok(&self, arguments: &str) -> String {
        expect(self.start(arguments).finish(), 0, &[]).0
    }

    #[track_caller]
    fn json(&self, arguments: &str) -> serde_json::Value {
        serde_json::from_str(&self.ok(&format!("{arguments} --json"))).unwrap()
    }

    #[track_caller]
    fn fails(&self, arguments: &str, code: i32, parts: &[&str]) {
        expect(self.start(arguments).finish(), code, parts);
    }

    fn parts(&self, folder: &str) -> Vec<PathBuf> {
        let entries = std::fs::read_dir(self.path(folder)).into_iter().flatten().map(|entry| entry.unwrap().path());
        let mut parts: Vec<_> =
            entries.filter(|path| path.extension().is_some_and(|extension| extension == "parquet")).collect();
        parts.sort();
        parts
    }

    /// The bytes of every table of a run.
    fn tables(&self, run: &str) -> BTreeMap<PathBuf, Vec<u8>> {
        let paths = ["", "planets", "detections", "visits", "candidates", "statistics"]
            .into_iter()
            .flat_map(|folder| self.parts(&format!("{run}/{folder}")));
        paths
            .map(|path| (path.strip_prefix(self.path(run)).unwrap().to_owned(), std::fs::read(&path).unwrap()))
            .collect()
    }

    #[track_caller]
    fn assert_identical(&self, run: &str, reference: &str) {
        let found = self.tables(run);
        let expected = self.tables(reference);
        assert!(expected.len() > 3 && found.keys().eq(expected.keys()), "{run} has {:?}", found.keys());
        found.iter().for_each(|(name, bytes)| assert!(*bytes == expected[name], "{run}/{} differs", name.display()));
        assert!(self.is_complete(run));
    }

    fn is_complete(&self, run: &str) -> bool {
        Manifest::read(&self.path(run)).is_ok_and(|manifest| manifest.complete)
    }

    /// A file, or a folder of parts as one table.
    fn table(&self, name: &str) -> Stored {
        if self.path(name).is_file() {
            return read_table(&self.path(name), None).unwrap();
        }
        let batches: Vec<RecordBatch> =
            self.parts(name).iter().map(|path| read_table(path, None).unwrap().batch().clone()).collect();
        write_table(&self.path("joined"), &concat_batches(batches[0].schema_ref(), &batches).unwrap()).unwrap();
        self.table("joined")
    }
}

fn named(name: &str) -> Column<'_> {
    Column::new(name, "", "")
}

fn numbers(table: &Stored, name: &str) -> Vec<Option<f64>> {
    table.numbers(named(name)).unwrap().iter().collect()
}

/// Replays the system of a run's first detection, and compares the two.
#[track_caller]
fn assert_replays(sandbox: &Sandbox, run: &str) {
    let detections = sandbox.table(&format!("{run}/detections"));
    let [universe, star] = ["universe", "star"].map(|name| detections.integers(named(name)).unwrap().value(0));
    let replayed =
        sandbox.json(&format!("observe --from-run {run} --universe {universe} --star {star} --out {run}_replay"));
    assert_eq!(replayed["detections"][0]["statistic"].as_f64(), numbers(&detections, "statistic")[0]);
}

/// Assignments, with spaces between, as options.
fn sets(assignments: &str) -> String {
    assignments.split_whitespace().map(|assignment| format!("--set {assignment} ")).collect()
}

/// A process that is killed if a test ends before it does.
struct Running(Option<Child>);

impl Running {
    fn id(&self) -> u32 {
        self.0.as_ref().unwrap().id()
    }

    fn signal(&self, name: &str) {
        assert!(Command::new("sh").args(["-c", &format!("kill -{name} {}", self.id())]).status().unwrap().success());
    }

    fn finish(mut self) -> Output {
        self.0.take().unwrap().wait_with_output().unwrap()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if let Some(child) = &mut self.0 {
            drop((child.kill(), child.wait()));
        }
    }
}

/// Checks the exit code and what stderr says. Returns stdout and stderr.
#[track_caller]
fn expect(output: Output, code: i32, parts: &[&str]) -> (String, String) {
    let [stdout, stderr] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes).into_owned());
    assert_eq!(output.status.code(), Some(code), "{stdout}{stderr}");
    assert!(parts.iter().all(|part| stderr.contains(part)), "expected {parts:?} in: {stderr}");
    assert!(
        !stderr.contains("panicked") && !stderr.contains("internal error") && stderr.matches("error:").count() <= 1,
        "{stderr}"
    );
    (stdout, stderr)
}

/// The deadline is no measure of speed, only a guard against a hang.
#[track_caller]
fn wait_until(mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < Duration::from_secs(120), "the awaited state never came");
        std::thread::sleep(Duration::from_millis(1));
    }
}
