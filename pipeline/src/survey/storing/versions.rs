//! Runs whose detections come from another version of the `timeline` engine. Two versions never mix: a finished
//! run is left as it is, and an unfinished one has its blocks moved aside and done again.

use std::fs;
use std::path::Path;

use lifesurvey_schemas::{AtPath, Result, TIMELINE_VERSION};
use lifesurvey_storage::{Manifest, Provenance, layout};

use super::receipts::Receipt;
use crate::folder::{Folder, state_path};
use crate::survey::definition::Survey;

/// The version of the engine that made the run in a folder, if this program would extract that run otherwise.
pub(crate) fn other_version(folder: &Path) -> Option<u32> {
    let identity = Manifest::read(folder).ok()?.identity;
    Provenance::read(folder).timeline_version.filter(|stored| Some(*stored) != identity.timeline_version())
}

/// Whether a folder holds a complete run whose parts are all whole.
pub(crate) fn is_finished(folder: &Path) -> Result<bool> {
    let Some(manifest) = Manifest::read(folder).ok().filter(|manifest| manifest.complete) else { return Ok(false) };
    // A copy without the hidden folder has no checksums to be held to.
    if !Receipt::are_kept(folder) {
        return Ok(true);
    }
    let receipts = Receipt::all(folder);
    for receipt in receipts.values() {
        if !receipt.holds(folder)? {
            return Ok(false);
        }
    }
    Ok(receipts.len() == manifest.parts)
}

/// Whether a folder holds a finished run of another version, which its command then leaves as it is.
pub(crate) fn is_left_alone(folder: &Path) -> Result<bool> {
    let Some(version) = other_version(folder) else { return Ok(false) };
    let is_finished = is_finished(folder)?;
    if is_finished {
        tracing::warn!(
            "{} was finished with version {version} of the timeline engine, and is left as it is. For version \
             {TIMELINE_VERSION}, choose another --out",
            folder.display()
        );
    }
    Ok(is_finished)
}

/// Moves the tables of another version aside, inside the folder, and makes the run this survey's.
///
/// The manifest changes its version last, so a process that is killed on the way leaves the rest to the next.
pub(crate) fn supersede(survey: &Survey, folder: &Folder) -> Result<()> {
    let _turn = folder.take_turn()?;
    let path = &folder.path;
    let Some(version) = other_version(path) else { return Ok(()) };
    let aside = path.join(format!("superseded/timeline-{version}"));
    fs::create_dir_all(&aside).at(&aside)?;
    let mut manifest = Manifest { complete: false, totals: None, ..Manifest::read(path)? };
    manifest.write(path)?;
    manifest.write_with(&aside, &Provenance::read(path))?;

    let derived =
        [layout::TARGETS, layout::YIELDS, layout::SUMMARY, layout::REPORT, layout::FIGURES, layout::STATISTICS];
    let tables = layout::PARTED.into_iter().chain(derived).map(|name| path.join(name));
    for old in [state_path(path, "blocks")].into_iter().chain(tables).filter(|old| old.exists()) {
        fs::rename(&old, aside.join(old.file_name().unwrap_or_default())).at(&old)?;
    }
    manifest.identity.program_version.clone_from(&survey.identity.program_version);
    manifest.write_with(path, &survey.provenance())?;
    tracing::warn!(
        "this run was begun with version {version} of the timeline engine; its blocks are moved to {} and done again",
        aside.display()
    );
    Ok(())
}
