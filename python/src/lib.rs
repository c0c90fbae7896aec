//! The library as a Python module. A request arrives as JSON, and tables go back as Arrow IPC.
//!
//! `lifesurvey/` beside this folder is the package that users import.

mod log;
mod request;

use std::ffi::OsString;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::time::Duration;

use arrow_array::RecordBatch;
use lifesurvey::{Analyst, Circumstances, Error, Progress, Settings, Simulation, Watcher};
use pyo3::exceptions::{PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes};
use request::Request;

pyo3::create_exception!(
    lifesurvey,
    InputError,
    PyValueError,
    "A file, a table, a setting or an argument is not what was expected."
);

/// The counts as native doubles, their shape, each repeat's circumstances as JSON, and the true planets.
type Simulated<'py> = (Bound<'py, PyByteArray>, [usize; 3], String, Bound<'py, PyBytes>);
/// An analyst with its settings, and the content of the files that those name.
type Kept = (Settings, Vec<u8>, Arc<Analyst>);

/// The analysts that are kept for further calls with the same settings.
const ANALYSTS: usize = 4;

fn raised(error: Error) -> PyErr {
    match error {
        Error::Input(message) => InputError::new_err(message),
        Error::Io { .. } => PyOSError::new_err(error.to_string()),
        Error::Failed(message) => PyRuntimeError::new_err(message),
    }
}

fn parsed<T: serde::de::DeserializeOwned>(json: &str) -> PyResult<T> {
    serde_path_to_error::deserialize(&mut serde_json::Deserializer::from_str(json)).map_err(|error| {
        InputError::new_err(error.to_string().split(" at line ").next().unwrap_or_default().to_owned())
    })
}

fn ipc(table: &RecordBatch) -> lifesurvey::Result<Vec<u8>> {
    let mut writer = arrow_ipc::writer::StreamWriter::try_new(Vec::new(), table.schema_ref())?;
    writer.write(table)?;
    Ok(writer.into_inner()?)
}

/// Does `work` without the GIL, and stops it for Ctrl-C or if `progress` raises.
fn watched<T: Send>(
    py: Python,
    progress: &Py<PyAny>,
    work: impl FnOnce(&mut Watcher) -> lifesurvey::Result<T> + Send,
) -> PyResult<T> {
    let mut interruption = None;
    let result = py.detach(|| {
        log::kept(|| {
            work(&mut |now: Progress| {
                let news = (now.due.map(|_| now.share()), now.observations);
                interruption = Python::attach(|py| py.check_signals().and_then(|()| progress.call1(py, news))).err();
                if interruption.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            })
        })
    });
    interruption.map_or_else(|| result.map_err(raised), Err)
}

/// For work with steps that can take seconds. After Ctrl-C this returns at once, and the work ends with its step.
fn awaited<T: Send + 'static>(
    work: impl FnOnce(&mut Watcher) -> lifesurvey::Result<T> + Send + 'static,
    watcher: &mut Watcher,
) -> lifesurvey::Result<T> {
    let (sender, result) = mpsc::channel();
    let latest = Arc::new(Mutex::new(Progress::default()));
    let shared = Arc::downgrade(&latest);
    let mut relay = move |progress| {
        let Some(latest) = shared.upgrade() else { return ControlFlow::Break(()) };
        *latest.lock().unwrap_or_else(PoisonError::into_inner) = progress;
        ControlFlow::Continue(())
    };
    let log = tracing::dispatcher::get_default(Clone::clone);
    std::thread::spawn(move || drop(sender.send(tracing::dispatcher::with_default(&log, || work(&mut relay)))));
    loop {
        let news = result.recv_timeout(Duration::from_millis(100));
        let progress = *latest.lock().unwrap_or_else(PoisonError::into_inner);
        match news {
            Ok(result) => return result,
            Err(mpsc::RecvTimeoutError::Timeout) if watcher(progress).is_continue() => {}
            Err(_) => return Err(Error::Failed("the work ended early".into())),
        }
    }
}

/// Runs a command that writes to `out`. Returns its text, and its values as JSON.
#[pyfunction]
fn command(py: Python, name: String, request: &str, progress: Py<PyAny>) -> PyResult<(String, String)> {
    let request: Request = parsed(request)?;
    let (text, values) = watched(py, &progress, |watcher| match name.as_str() {
        "run" | "predict" | "sweep" | "follow_up" | "infer" => request.run(&name, watcher),
        _ => awaited(move |relay| request.run(&name, relay), watcher),
    })?;
    Ok((text, values.to_string()))
}

/// Without a number, a repeat has no noise.
#[pyfunction]
fn simulate<'py>(
    py: Python<'py>,
    request: &str,
    repeats: Vec<Option<u32>>,
    progress: Py<PyAny>,
) -> PyResult<Simulated<'py>> {
    let request: Request = parsed(request)?;
    let mut bytes = Vec::new();
    let mut shape = [0; 3];
    let mut visits = Vec::new();
    let planets = watched(py, &progress, |watcher| {
        let (system, settings) = request.system()?;
        let mut simulation = Simulation::new(&system, &settings)?;
        for &repeat in &repeats {
            let (counts, circumstances) = simulation.counts(repeat)?;
            shape = [counts.outputs.len(), counts.bins, counts.steps()];
            bytes.extend(counts.counts().flat_map(f64::to_ne_bytes));
            visits.push(circumstances);
            if watcher(Progress::default()).is_break() {
                break;
            }
        }
        ipc(&simulation.planets()?)
    })?;
    Ok((PyByteArray::new(py, &bytes), shape, serde_json::json!(visits).to_string(), PyBytes::new(py, &planets)))
}

fn analyst(settings: Settings) -> lifesurvey::Result<Arc<Analyst>> {
    static KEPT: Mutex<Vec<Kept>> = Mutex::new(Vec::new());
    let files = [
        &settings.instrument.array_file,
        &settings.instrument.throughput_curve,
        &settings.extraction.library,
        &settings.observation.library,
    ];
    let content = files.into_iter().flatten().flat_map(std::fs::read).flatten().collect();
    let mut kept = KEPT.lock().unwrap_or_else(PoisonError::into_inner);
    let entry = match kept.iter().position(|(known, file, _)| *known == settings && *file == content) {
        Some(index) => kept.remove(index),
        None => (settings.clone(), content, Arc::new(Analyst::new(&settings)?)),
    };
    kept.truncate(ANALYSTS - 1);
    kept.insert(0, entry);
    Ok(kept[0].2.clone())
}

/// Takes counts as native doubles, and each observation's circumstances as JSON. Returns the detections.
#[pyfunction]
fn extract<'py>(
    py: Python<'py>,
    request: &str,
    counts: &[u8],
    shape: [usize; 3],
    visits: &str,
    progress: Py<PyAny>,
) -> PyResult<Bound<'py, PyBytes>> {
    let request: Request = parsed(request)?;
    let visits: Vec<Circumstances> = parsed(visits)?;
    let table = watched(py, &progress, |watcher| {
        let counts: Vec<f64> = counts.as_chunks().0.iter().copied().map(f64::from_ne_bytes).collect();
        ipc(&analyst(request.settings(Settings::default(), false)?)?.extract(
            &counts,
            shape,
            &visits,
            request.execution()?.workers,
            watcher,
        )?)
    })?;
    Ok(PyBytes::new(py, &table))
}

/// Checks that a folder holds a complete run, and returns its summary as text.
#[pyfunction]
fn describe(py: Python, folder: PathBuf) -> PyResult<String> {
    py.detach(|| lifesurvey::summary(&folder)).map(|summary| summary.to_string()).map_err(raised)
}

/// Takes what has been logged: whether each line is a warning, and its text.
#[pyfunction]
fn take_log() -> Vec<(bool, String)> {
    log::take()
}

/// Is the `lifesurvey` command, and never returns.
#[pyfunction]
fn main(py: Python, arguments: Vec<OsString>) {
    py.detach(|| lifesurvey::run_command_line_with(arguments))
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("InputError", module.py().get_type::<InputError>())?;
    module.add_function(wrap_pyfunction!(command, module)?)?;
    module.add_function(wrap_pyfunction!(simulate, module)?)?;
    module.add_function(wrap_pyfunction!(extract, module)?)?;
    module.add_function(wrap_pyfunction!(describe, module)?)?;
    module.add_function(wrap_pyfunction!(take_log, module)?)?;
    module.add_function(wrap_pyfunction!(main, module)?)
}
