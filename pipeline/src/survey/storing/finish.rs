//! Completes a run folder once all its blocks are there, or says which are not.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;
use std::time::{Duration, Instant};

use cpu_time::ProcessTime;
use lifesurvey_analyse::{Analysis, Output, Summary};
use lifesurvey_catalogs::rate_factor;
use lifesurvey_flight::MissionReport;
use lifesurvey_schemas::columns::{RATE_FACTOR, UNIVERSE};
use lifesurvey_schemas::{AtPath, Error, Result, Table};
use lifesurvey_storage::{Identity, Manifest, Totals, layout, read_table};
use rayon::prelude::*;

use super::model_files::stored_settings;
use super::receipts::Receipt;
use crate::folder::{Folder, entries};
use crate::survey::execution::available_cpus;

#[derive(Clone, Copy)]
pub(crate) struct Clock(Instant, ProcessTime);

impl Clock {
    pub(crate) fn start() -> Self {
        Self(Instant::now(), ProcessTime::now())
    }
}

/// Takes back the claim to be complete. What was derived from the parts stays, since the same parts will come again.
pub(crate) fn retract(folder: &Folder) -> Result<()> {
    let manifest = Manifest::read(&folder.path)?;
    if manifest.complete { Manifest { complete: false, ..manifest }.write(&folder.path) } else { Ok(()) }
}

/// Checks a run's parts, completes the run if shards have left it open, and rebuilds its yields,
/// statistics, figures and report. If blocks are missing or damaged, the error lists them.
///
/// It uses all the CPUs that the process may.
pub fn report(path: &Path) -> Result<Summary> {
    report_on(path, available_cpus())
}

/// Like [`report`], on this many threads.
pub fn report_on(path: &Path, workers: usize) -> Result<Summary> {
    crate::memory::check(workers, None)?;
    on_threads(workers, || check_and_report(path))
}

/// The numbers of a complete run, from its tables. Unlike [`report`], it writes nothing.
pub fn summary(path: &Path) -> Result<Summary> {
    let manifest = Manifest::read(path)?;
    if !manifest.complete {
        return Err(Error::in_file(path, "is incomplete; expected a finished run. Repeat its command to finish it"));
    }
    on_threads(available_cpus(), || analysis(path, &manifest)).map(|(analysis, _)| analysis.into_summary())
}

/// That of the search, and of all that follows it in a mission.
fn analysis(path: &Path, manifest: &Manifest) -> Result<(Analysis, Option<MissionReport>)> {
    let mut analysis = Analysis::of(path, manifest)?;
    if !manifest.identity.settings.is_mission() {
        return Ok((analysis, None));
    }
    let report = MissionReport::of(path, manifest, &stored_settings(path, manifest))?;
    analysis.set_mission(report.summary(), report.stars_searched());
    Ok((analysis, Some(report)))
}

/// Gives whatever is parallel in `work` this many threads.
pub(crate) fn on_threads<T: Send>(workers: usize, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let builder = rayon::ThreadPoolBuilder::new().num_threads(workers.max(1));
    let result = builder.build_scoped(rayon::ThreadBuilder::run, |pool| pool.install(work));
    result.map_err(|error| Error::Failed(format!("cannot start {workers} workers: {error}")))?
}

fn check_and_report(path: &Path) -> Result<Summary> {
    Manifest::read(path)?;
    let folder = &Folder::lock(path, None)?;
    let mut manifest = Manifest::read(&folder.path)?;
    let receipts = Receipt::all(path);
    // A copy without the hidden folder has no checksums, but its totals show that it was once complete.
    if Receipt::are_kept(path) || manifest.totals.is_none() {
        check(folder, &manifest, |part| receipts.get(&part).map_or(Ok(false), |receipt| receipt.holds(path)))?;
        manifest.totals = Some(totals(&receipts));
    } else {
        check(folder, &manifest, |part| {
            Ok(manifest.identity.parted_tables().iter().all(|table| layout::part(path, table, part).exists()))
        })?;
    }
    analyse(folder, manifest, true, |_| {})
}

/// Completes the folder that this process has just filled.
pub(crate) fn after_run(folder: &Folder, clock: Clock, planning: Duration, with_report: bool) -> Result<Summary> {
    let mut manifest = Manifest::read(&folder.path)?;
    let start = Instant::now();
    let receipts = Receipt::all(&folder.path);
    check(folder, &manifest, |part| Ok(receipts.contains_key(&part)))?;
    manifest.totals = Some(totals(&receipts));
    let was_complete = manifest.complete;
    analyse(folder, manifest, with_report, |manifest| {
        if !was_complete {
            let timings = [
                ("first_pass_s", planning),
                ("analysis_s", start.elapsed()),
                ("wall_s", clock.0.elapsed()),
                ("process_cpu_s", clock.1.elapsed()),
            ];
            manifest.timings = timings.map(|(name, spent)| (name.into(), spent.as_secs_f64())).into();
        }
    })
}

fn totals(receipts: &BTreeMap<usize, Receipt>) -> Totals {
    let mut totals = Totals::default();
    receipts.values().for_each(|receipt| totals.add(&receipt.totals));
    totals
}

/// Refuses a table's folder in which a glob would find a file that is not of this run.
fn refuse_strays(folder: &Path, manifest: &Manifest) -> Result<()> {
    let parts = |table| (0..manifest.parts).map(move |part| layout::part(folder, table, part));
    let expected: HashSet<_> = manifest.identity.parted_tables().iter().flat_map(|table| parts(table)).collect();
    let found = layout::PARTED.into_iter().flat_map(|table| entries(&folder.join(table)));
    let is_table = |path: &Path| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        !name.starts_with('.') && name.ends_with(".parquet")
    };
    match found.filter(|path| is_table(path) && !expected.contains(path)).min() {
        Some(stray) => {
            Err(Error::in_file(&stray, "is no part of this run, but would be read with its parts; move it away"))
        }
        None => Ok(()),
    }
}

/// Fails, and marks the run incomplete, unless the targets are there and each part `is_whole`.
fn check(folder: &Folder, manifest: &Manifest, is_whole: impl Fn(usize) -> Result<bool> + Sync) -> Result<()> {
    const SHOWN: usize = 20;
    let size = manifest.identity.settings.output.block_universes as i64;
    let describe = |(part, block): (usize, Vec<i64>)| {
        let line =
            format!("\n  block {}: universes {} to {}", block[0].div_euclid(size), block[0], block[block.len() - 1]);
        is_whole(part).map(|is_whole| (!is_whole).then_some(line)).transpose()
    };
    let missing: Vec<String> =
        manifest.blocks().into_par_iter().enumerate().filter_map(describe).collect::<Result<_>>()?;
    let state = match manifest.parts {
        0 => "its schedule has not been made".to_owned(),
        parts if !missing.is_empty() => {
            let more =
                if missing.len() > SHOWN { format!("\n  and {} more", missing.len() - SHOWN) } else { String::new() };
            let shown = missing[..missing.len().min(SHOWN)].concat();
            format!("{} of {parts} blocks are missing or damaged:{shown}{more}", missing.len())
        }
        _ if !has_targets(&folder.path)? => format!("{} is missing or damaged", layout::TARGETS),
        _ => return refuse_strays(&folder.path, manifest),
    };
    retract(folder)?;
    Err(Error::Failed(format!(
        "{} is incomplete: {state}\nRepeat the run's command to mend it. With --shard I/N, block B belongs to shard B mod N",
        folder.path.display()
    )))
}

fn has_targets(folder: &Path) -> Result<bool> {
    let path = folder.join(layout::TARGETS);
    match std::fs::read(&path) {
        Err(error) if error.kind() != std::io::ErrorKind::NotFound => Err(error).at(&path),
        _ => Ok(read_table(&path, None).is_ok()),
    }
}

/// The manifest says complete only after everything else is written.
fn analyse(
    folder: &Folder,
    mut manifest: Manifest,
    with_report: bool,
    stamp: impl FnOnce(&mut Manifest),
) -> Result<Summary> {
    let (analysis, mission) = analysis(&folder.path, &manifest)?;
    let mut outputs = match (with_report, &mission) {
        (false, _) => analysis.tables()?,
        (true, None) => analysis.outputs()?,
        (true, Some(mission)) => analysis.outputs_after(mission.page())?,
    };
    if let Some(mission) = &mission {
        outputs.extend(mission.tables()?);
    }
    let Identity { settings, inputs, .. } = &manifest.identity;
    if settings.population.rate_error > 0.0 && !inputs.contains_key("population") {
        let universes = manifest.universe_numbers();
        let factors = universes.iter().map(|universe| rate_factor(settings, *universe));
        let table = Table::default().integers(UNIVERSE, universes.iter().copied()).numbers(RATE_FACTOR, factors);
        outputs.push(("rate_factors.parquet".into(), Output::Table(table.finish()?)));
    }
    folder.write_all(&outputs)?;
    manifest.complete = true;
    stamp(&mut manifest);
    manifest.write(&folder.path)?;
    Ok(analysis.into_summary())
}
