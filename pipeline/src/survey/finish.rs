//! Completes a run folder once all its blocks are there, or says which are not.

use std::path::Path;
use std::time::{Duration, Instant};

use cpu_time::ProcessTime;
use lifesurvey_analyse::{Analysis, Output, Summary};
use lifesurvey_schemas::{Error, Result};
use lifesurvey_storage::{Manifest, Totals, layout};
use rayon::prelude::*;

use super::available_cpus;
use super::receipts::Receipt;
use crate::folder::Folder;

#[derive(Clone, Copy)]
pub(super) struct Clock(Instant, ProcessTime);

impl Clock {
    pub(super) fn start() -> Self {
        Self(Instant::now(), ProcessTime::now())
    }
}

/// Takes back the claim to be complete, and everything that was derived from the parts.
pub(super) fn retract(folder: &Folder) -> Result<()> {
    let manifest = Manifest::read(&folder.path)?;
    if manifest.complete {
        Manifest { complete: false, totals: None, ..manifest }.write(&folder.path)?;
    }
    folder.remove_written(&[layout::MANIFEST, layout::TARGETS, layout::SKIPPED_STARS])
}

/// Checks a run's parts, completes the run if shards have left it open, and rebuilds its yields,
/// statistics, figures and report. If blocks are missing or damaged, the error lists them.
///
/// It uses all the CPUs that the process may.
pub fn report(path: &Path) -> Result<Summary> {
    report_on(path, available_cpus())
}

pub(crate) fn report_on(path: &Path, workers: usize) -> Result<Summary> {
    on_threads(workers, || check_and_report(path))
}

/// Gives whatever is parallel in `work` this many threads.
pub(super) fn on_threads<T: Send>(workers: usize, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(workers.max(1)).build();
    pool.map_err(|error| Error::Failed(format!("cannot start {workers} workers: {error}")))?.install(work)
}

fn check_and_report(path: &Path) -> Result<Summary> {
    Manifest::read(path)?;
    let folder = &Folder::lock(path, None)?;
    let mut manifest = Manifest::read(&folder.path)?;
    if Receipt::are_kept(&folder.path) || !manifest.complete {
        manifest.totals = Some(totals(folder, &manifest, |receipt| receipt.holds(&folder.path))?);
    }
    analyse(folder, manifest, true, |_| {})
}

/// Completes the folder that this process has just filled.
pub(super) fn after_run(folder: &Folder, clock: Clock, planning: Duration, with_report: bool) -> Result<Summary> {
    let (mut manifest, start) = (Manifest::read(&folder.path)?, Instant::now());
    manifest.totals = Some(totals(folder, &manifest, |_| true)?);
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

fn totals(folder: &Folder, manifest: &Manifest, is_whole: impl Fn(&Receipt) -> bool + Sync) -> Result<Totals> {
    const SHOWN: usize = 20;
    let (receipts, mut totals) = (Receipt::all(&folder.path), Totals::default());
    receipts.values().for_each(|receipt| totals.add(&receipt.totals));
    let size = manifest.identity.settings.output.block_universes as i64;
    let blocks = manifest.blocks().into_par_iter().enumerate();
    let describe = |(_, block): (usize, Vec<i64>)| {
        format!("\n  block {}: universes {} to {}", block[0].div_euclid(size), block[0], block[block.len() - 1])
    };
    let missing: Vec<String> =
        blocks.filter(|(part, _)| !receipts.get(part).is_some_and(&is_whole)).map(describe).collect();
    if missing.is_empty() && manifest.parts > 0 {
        return Ok(totals);
    }
    retract(folder)?;
    let more = if missing.len() > SHOWN { format!("\n  and {} more", missing.len() - SHOWN) } else { String::new() };
    let state = match manifest.parts {
        0 => "its schedule has not been made".to_owned(),
        parts => format!(
            "{} of {parts} blocks are missing or damaged:{}{more}",
            missing.len(),
            missing[..missing.len().min(SHOWN)].concat()
        ),
    };
    Err(Error::Failed(format!(
        "{} is incomplete: {state}\nRepeat the run's command to do them. With --shard I/N, block B belongs to shard B mod N",
        folder.path.display()
    )))
}

/// The manifest says complete only after everything else is written.
fn analyse(
    folder: &Folder,
    mut manifest: Manifest,
    with_report: bool,
    stamp: impl FnOnce(&mut Manifest),
) -> Result<Summary> {
    let analysis = Analysis::of(&folder.path, &manifest)?;
    let outputs = if with_report { analysis.outputs()? } else { analysis.tables()? };
    folder.write_all(&outputs)?;
    manifest.complete = true;
    stamp(&mut manifest);
    manifest.write(&folder.path)?;
    Ok(analysis.into_summary())
}

impl Folder {
    pub(crate) fn write_all(&self, outputs: &[(String, Output)]) -> Result<()> {
        self.reserve(outputs.iter().map(|(name, _)| name.as_str()))?;
        outputs.iter().try_for_each(|(name, output)| match output {
            Output::Table(table) => self.write_table(name, table),
            Output::Text(text) => self.write(name, text),
        })
    }
}
