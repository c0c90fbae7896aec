//! Runs that were made with another version of a part that is free to improve. Two versions never mix: a finished
//! run is left as it is, and an unfinished one has its blocks moved aside and done again.

use std::path::Path;
use std::{fmt, fs};

use lifesurvey_schemas::{AtPath, Result};
use lifesurvey_storage::{Manifest, Provenance, layout};

use super::receipts::Receipt;
use crate::folder::{Folder, state_path};
use crate::survey::definition::Survey;

/// A part of the program whose version in a stored run is not today's.
pub(crate) struct OtherVersion {
    /// A word for the part, and its name in a sentence.
    part: [&'static str; 2],
    stored: u32,
    /// None if this program would not use the part for that run.
    current: Option<u32>,
}

impl OtherVersion {
    pub(crate) fn is_newer(&self) -> bool {
        self.current.is_some_and(|current| self.stored > current)
    }

    /// Whether the same counts would now give other estimates.
    pub(crate) fn changes_estimates(&self) -> bool {
        self.part != PLANNER
    }
}

impl fmt::Display for OtherVersion {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "version {} of {}", self.stored, self.part[1])
    }
}

const PLANNER: [&str; 2] = ["mission", "the mission's planner"];

/// The parts of which the run in a folder has another version than this program.
pub(crate) fn other_versions(folder: &Path) -> Vec<OtherVersion> {
    let Ok(Manifest { identity, .. }) = Manifest::read(folder) else { return Vec::new() };
    let stored = Provenance::read(folder);
    let parts = [
        (["timeline", "the timeline engine"], stored.timeline_version, identity.timeline_version()),
        (PLANNER, stored.mission_version, identity.mission_version()),
        (["posterior", "the posterior"], stored.posterior_version, identity.posterior_version()),
    ];
    let differing = parts.into_iter().filter(|(_, stored, current)| stored != current);
    differing.filter_map(|(part, stored, current)| Some(OtherVersion { part, stored: stored?, current })).collect()
}

/// The first of those.
pub(crate) fn other_version(folder: &Path) -> Option<OtherVersion> {
    other_versions(folder).into_iter().next()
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
            "{} was finished with {version}, and is left as it is. For today's version, choose another --out",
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
    let aside = path.join(format!("superseded/{}-{}", version.part[0], version.stored));
    fs::create_dir_all(&aside).at(&aside)?;
    let mut manifest = Manifest { complete: false, totals: None, ..Manifest::read(path)? };
    manifest.write(path)?;
    manifest.write_with(&aside, &Provenance::read(path))?;

    let derived =
        [layout::TARGETS, layout::YIELDS, layout::SUMMARY, layout::REPORT, layout::FIGURES, layout::STATISTICS];
    let tables = layout::PARTED.into_iter().chain(derived).chain(layout::OF_MISSION).map(|name| path.join(name));
    for old in [state_path(path, "blocks")].into_iter().chain(tables).filter(|old| old.exists()) {
        fs::rename(&old, aside.join(old.file_name().unwrap_or_default())).at(&old)?;
    }
    manifest.identity = survey.identity.clone();
    manifest.write_with(path, &survey.provenance())?;
    tracing::warn!("this run was begun with {version}; its blocks are moved to {} and done again", aside.display());
    Ok(())
}
