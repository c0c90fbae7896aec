//! `extract`: blind extraction of a file, or of counts in memory.

use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError, mpsc};
use std::time::Duration;

use arrow_array::RecordBatch;
use lifesurvey_catalogs::Nifits;
use lifesurvey_extract::Extractor;
use lifesurvey_observe::{Forward, Interpretation, Interpreter};
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::settings::Usage;
use lifesurvey_schemas::{AtPath, Column, Error, Result, Settings, Table};
use lifesurvey_simulate::Simulator;
use lifesurvey_storage::{read_table, sha256};
use lifesurvey_studies::{Circumstances, Study, circumstances_of, counts_of, extract_nifits, extract_recording};

use super::studies::{Destination, Subject, facts_of_settings};
use crate::survey::{Progress, Watcher};

/// Extracts a NIFITS file or a time series of `observe`. What is `given` wins over what the file says, and
/// `own` makes the settings from those that it was taken with.
pub fn extract(
    path: &Path,
    given: Circumstances,
    own: &dyn Fn(Settings) -> Result<Settings>,
    destination: Option<&Destination>,
) -> Result<Study> {
    let (study, settings) = if Nifits::is_fits(path)? {
        let settings = own(Settings::default())?;
        (extract_nifits(path, given, &settings)?, settings)
    } else {
        let unreadable = |error| {
            Error::in_file(
                path,
                format!("cannot be read ({error}); expected NIFITS, or the Parquet time series of `observe`"),
            )
        };
        let table = read_table(path, None).map_err(unreadable)?;
        let (stated, settings) = circumstances_of(table.batch()).in_input(path)?;
        let settings = own(settings)?;
        let simulator = instrument(&settings)?;
        let (counts, shape) =
            counts_of(table.batch(), &simulator, settings.instrument.rotation_steps).in_input(path)?;
        let known = given.or(stated);
        let recording = known.recording(&counts, shape, &simulator, &settings).in_input(path)?;
        (extract_recording(path, &recording, known.host()?, simulator.bins(), &settings).in_input(path)?, settings)
    };
    crate::warnings::of_settings(&settings, Usage::Extract);
    let mut facts = facts_of_settings(&without_sky_library(&settings))?;
    facts.insert("the hash of the counts".into(), sha256(&[path]).in_input(path)?);
    facts.insert("what is given of the visit".into(), serde_json::to_string(&given).unwrap_or_default());
    Subject { command: "extract", facts, inputs: &[path.to_owned()] }.study(destination, || Ok(study))
}

/// The model of the instrument. It leaves out the sky's library, which counts may come without.
fn instrument(settings: &Settings) -> Result<Simulator> {
    Ok(Forward::new(&without_sky_library(settings))?.simulator)
}

fn without_sky_library(settings: &Settings) -> Settings {
    let mut settings = settings.clone();
    if settings.observation.has_library() {
        settings.observation.library = None;
        settings.observation.planet_spectra = Settings::default().observation.planet_spectra;
    }
    settings
}

/// Extracts counts in memory. It keeps its tables and thresholds from one call to the next.
#[derive(Debug)]
pub struct Analyst {
    settings: Settings,
    simulator: Simulator,
    extractor: Extractor,
    interpreter: Interpreter,
}

impl Analyst {
    /// Checks the settings and builds the tables.
    pub fn new(settings: &Settings) -> Result<Self> {
        crate::warnings::of_settings(settings, Usage::Extract);
        let simulator = instrument(settings)?;
        Ok(Self {
            settings: settings.clone(),
            interpreter: Interpreter::new(settings, simulator.bins())?,
            simulator,
            extractor: Extractor::new(settings)?,
        })
    }

    /// The detections of one observation for each of `visits`, on this many threads. `counts` run through the
    /// observations, each with the `shape` dark output, bin, step. `watcher` hears of those that are done.
    pub fn extract(
        &self,
        counts: &[f64],
        shape: [usize; 3],
        visits: &[Circumstances],
        workers: usize,
        watcher: &mut Watcher,
    ) -> Result<RecordBatch> {
        let size: usize = shape.iter().product();
        if counts.len() != size * visits.len() {
            return Err(Error::Input(format!(
                "there are {} counts; expected {} observations of {shape:?}",
                counts.len(),
                visits.len()
            )));
        }
        let next = AtomicUsize::new(0);
        let abandoned = AtomicBool::new(false);
        let results = Mutex::new(Vec::new());
        let work = |done: mpsc::Sender<()>| {
            let mut extractor = self.extractor.clone();
            let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
            for index in indices.take_while(|index| *index < visits.len() && !abandoned.load(Ordering::Relaxed)) {
                let recording =
                    visits[index].recording(&counts[index * size..][..size], shape, &self.simulator, &self.settings);
                let found = recording.and_then(|recording| {
                    Ok(self.interpreter.interpret(extractor.find(&recording)?, visits[index].host()?))
                });
                abandoned.fetch_or(found.is_err(), Ordering::Relaxed);
                results.lock().unwrap_or_else(PoisonError::into_inner).push((index, found));
                let _ = done.send(());
            }
        };
        std::thread::scope(|scope| {
            let (sender, done) = mpsc::channel();
            std::iter::repeat_n(sender, workers.clamp(1, visits.len().max(1)))
                .for_each(|sender| drop(scope.spawn(|| work(sender))));
            let mut progress = Progress { due: Some(visits.len()), ..Progress::default() };
            loop {
                match done.recv_timeout(Duration::from_millis(100)) {
                    Err(mpsc::RecvTimeoutError::Disconnected) => return Ok::<(), Error>(()),
                    news => progress.done += usize::from(news.is_ok()),
                }
                progress.tell(watcher).inspect_err(|_| abandoned.store(true, Ordering::Relaxed))?;
            }
        })?;
        let mut results = results.into_inner().unwrap_or_else(PoisonError::into_inner);
        results.sort_by_key(|(index, _)| *index);
        let named = |(index, found): (usize, Result<Interpretation>)| {
            found.map_err(
                |error| if visits.len() > 1 { Error::Input(format!("observation {index}: {error}")) } else { error },
            )
        };
        let results = results.into_iter().map(named).collect::<Result<Vec<_>>>()?;
        let mut misfits =
            results.iter().enumerate().filter_map(|(index, found)| Some((index, found.findings.goodness?.warning()?)));
        if let Some((index, warning)) = misfits.next() {
            tracing::warn!("in observation {index} and {} more, {warning}", misfits.count());
        }
        self.tabulate(&results)
    }

    /// With the columns of a survey's detections. Those that need the truth are null.
    fn tabulate(&self, findings: &[Interpretation]) -> Result<RecordBatch> {
        let (observations, sightings): (Vec<_>, Vec<_>) = findings
            .iter()
            .enumerate()
            .flat_map(|(index, found)| found.sightings().map(move |row| (index, row)))
            .unzip();
        let nulls = || std::iter::repeat_n(None, sightings.len());
        let table = Table::default()
            .counts(Column::new("observation", "", "Index along the leading axis of the counts"), observations)
            .integers(UNIVERSE, nulls())
            .integers(STAR, nulls())
            .counts(RANK, sightings.iter().map(|row| row.index + 1))
            .integers(PLANET_ROW, nulls())
            .integers(ISOLATED_ROW, nulls());
        let table = self.interpreter.tabulate(table, &sightings);
        self.interpreter.spectra(table, &sightings).finish()
    }
}
