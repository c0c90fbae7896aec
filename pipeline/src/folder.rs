//! An output folder: whose it is, who may write to it, and which of its files are ours.

use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::path::{Component, Path, PathBuf};

use arrow_array::RecordBatch;
use lifesurvey_cluster::Shard;
use lifesurvey_plot::Output;
use lifesurvey_schemas::{AtPath, Error, FORMAT_VERSION, NUMERICS_VERSION, Result};
use lifesurvey_storage::{
    Manifest, Provenance, TEMPORARY_PREFIX, differences, layout, read_json, write_file, write_json, write_table,
};
use lifesurvey_studies::Study;
use serde::{Deserialize, Serialize};

use crate::facts::{COMMAND, Facts, comparable};

/// The program's own bookkeeping, inside an output folder.
const STATE: &str = ".state";
/// The list of the files that the program has written, apart from the parts.
const LEDGER: &str = "files.json";
/// The folders of a sweep's runs.
pub(crate) const POINTS: &str = "points";

pub(crate) fn state_path(folder: &Path, name: &str) -> PathBuf {
    folder.join(STATE).join(name)
}

/// The manifest of a command that is no single survey.
#[derive(Debug, Serialize, Deserialize)]
struct StudyManifest {
    format_version: u32,
    complete: bool,
    facts: Facts,
}

/// What wants a folder.
pub(crate) struct Claim<'a> {
    pub(crate) facts: Facts,
    /// The files that it is sure to write.
    pub(crate) names: &'a [&'a str],
    pub(crate) overwrite: bool,
    /// Says what keeps it from going on with the results in a folder that has its facts.
    pub(crate) obstacle: &'a dyn Fn() -> Result<Option<String>>,
    /// Fails if its input is bad. Nothing is overwritten for a command that will not get far.
    pub(crate) check_input: &'a dyn Fn() -> Result<()>,
}

impl Claim<'_> {
    /// That of a command which computes everything anew, from input that has been checked.
    pub(crate) fn of_study(command: &str, mut facts: Facts, overwrite: bool) -> Self {
        facts.insert(COMMAND.into(), command.into());
        Self { facts, names: &[], overwrite, obstacle: &|| Ok(None), check_input: &|| Ok(()) }
    }
}

/// A folder that this process may write to, for as long as it holds this.
#[derive(Debug)]
pub(crate) struct Folder {
    pub(crate) path: PathBuf,
    is_alone: bool,
    /// The system releases these when the process ends, however it ends.
    _locks: Vec<File>,
}

impl Folder {
    /// Locks the folder: for this process alone, or for one shard beside other shards.
    pub(crate) fn lock(path: &Path, shard: Option<Shard>) -> Result<Self> {
        if path.exists() && !path.is_dir() {
            return Err(Error::in_file(path, "is a file; expected a folder for --out"));
        }
        fs::create_dir_all(path.join(STATE)).at(path)?;
        let mut locks =
            vec![take_lock(path, "lock", if shard.is_some() { File::try_lock_shared } else { File::try_lock })?];
        locks.extend(shard.map(|shard| take_lock(path, &format!("lock-{shard}"), File::try_lock)).transpose()?);
        let folder = Self { path: path.to_owned(), is_alone: shard.is_none(), _locks: locks };
        if shard.is_none() {
            folder.remove_leftovers()?;
        }
        Ok(folder)
    }

    /// Shards start together, and take turns at changing what the folder is. The turn ends when this is dropped.
    pub(crate) fn take_turn(&self) -> Result<File> {
        take_lock(&self.path, "lock-claim", |file| file.lock().map_err(TryLockError::Error))
    }

    /// Whether the folder holds the claim's own results.
    pub(crate) fn is_claims(&self, claim: &Claim) -> Result<bool> {
        Ok(self.path.join(layout::MANIFEST).exists() && self.obstacle(claim)?.is_none())
    }

    /// Makes sure that the folder is this run's. If it is new, or was overwritten, `begin` writes
    /// the manifest.
    pub(crate) fn claim(&self, claim: &Claim, begin: impl FnOnce() -> Result<()>) -> Result<()> {
        let _turn = self.take_turn()?;
        if let Some(name) =
            [layout::FIGURES, layout::STATISTICS].into_iter().find(|name| self.path.join(name).is_file())
        {
            return Err(self.foreign(name));
        }
        if self.path.join(layout::MANIFEST).exists() {
            let Some(obstacle) = self.obstacle(claim)? else { return Ok(()) };
            // A run that was refused for a bad row has stored nothing that could be lost.
            let is_void = self.is_alone
                && Manifest::read(&self.path).is_ok_and(|run| run.parts == 0)
                && self.parts(layout::PLANETS).is_empty();
            if !is_void {
                if !claim.overwrite {
                    return Err(Error::in_file(
                        &self.path,
                        format!("{obstacle}. Choose another --out, or pass --overwrite"),
                    ));
                }
                (claim.check_input)()?;
            }
        }
        self.clear()?;
        let parts = layout::PARTED
            .into_iter()
            .flat_map(|table| self.parts(table).into_iter().map(move |part| format!("{table}/{part}")));
        if let Some(part) = parts.min() {
            return Err(self.foreign(&part));
        }
        self.reserve([layout::MANIFEST].iter().chain(claim.names).copied())?;
        begin()
    }

    /// Why the results in the folder are not the claim's own.
    fn obstacle(&self, claim: &Claim) -> Result<Option<String>> {
        let study = read_json::<StudyManifest>(&self.path.join(layout::MANIFEST)).map(|study| study.facts);
        let existing = match study.or_else(|_| Manifest::read(&self.path).map(|run| run.identity.facts())) {
            Ok(facts) => comparable(facts, Provenance::read(&self.path).numerics_version),
            Err(_) if self.ledger().is_empty() => return Err(self.foreign(layout::MANIFEST)),
            Err(error) => return Ok(Some(format!("has a manifest that cannot be used ({error})"))),
        };
        if existing.get(COMMAND) != claim.facts.get(COMMAND) {
            return Ok(Some(format!("holds the output of `{}`", existing.get(COMMAND).map_or("", String::as_str))));
        }
        match differences(&comparable(claim.facts.clone(), NUMERICS_VERSION), &existing) {
            Some(differences) => Ok(Some(format!("holds a different run: {differences}"))),
            None => (claim.obstacle)(),
        }
    }

    /// Opens the folder of a command that is no single survey, and marks it unfinished.
    pub(crate) fn for_study(path: &Path, claim: &Claim, shard: Option<Shard>) -> Result<Self> {
        let folder = Self::lock(path, shard)?;
        let mut facts = comparable(claim.facts.clone(), NUMERICS_VERSION);
        facts.insert("the program version".into(), env!("CARGO_PKG_VERSION").into());
        let manifest = StudyManifest { format_version: FORMAT_VERSION, complete: false, facts };
        let begin = || write_json(&path.join(layout::MANIFEST), &manifest);
        folder.claim(claim, begin)?;
        if shard.is_none() {
            begin()?;
        }
        Ok(folder)
    }

    /// Writes a study's files, and marks it complete.
    pub(crate) fn publish(&self, study: &Study) -> Result<()> {
        self.write_all(&study.files)?;
        study.nifits.iter().try_for_each(|bytes| self.write("time_series.nifits", bytes))?;
        let path = self.path.join(layout::MANIFEST);
        write_json(&path, &StudyManifest { complete: true, ..read_json(&path)? })
    }

    /// Refuses the user's own file of any of these names.
    pub(crate) fn refuse_foreign(&self, names: &[&str]) -> Result<()> {
        let ledger = self.ledger();
        // A run that was copied without its hidden folder has no record, but is ours all the same.
        let is_adopted = !ledger.contains(layout::MANIFEST) && Manifest::read(&self.path).is_ok();
        let is_foreign = |name: &&&str| self.path.join(name).exists() && !ledger.contains(**name) && !is_adopted;
        names.iter().find(is_foreign).map_or(Ok(()), |name| Err(self.foreign(name)))
    }

    fn foreign(&self, name: &str) -> Error {
        Error::in_file(
            &self.path,
            format!(
                "has a file {name} that this program did not write and would replace; move it, or choose another --out"
            ),
        )
    }

    fn ledger(&self) -> BTreeSet<String> {
        read_json(&state_path(&self.path, LEDGER)).unwrap_or_default()
    }

    /// Records that these files are ours, unless the user has one of that name.
    pub(crate) fn reserve<'a>(&self, names: impl IntoIterator<Item = &'a str>) -> Result<()> {
        let names: Vec<&str> = names.into_iter().collect();
        self.refuse_foreign(&names)?;
        let mut ledger = self.ledger();
        let known = ledger.len();
        ledger.extend(names.into_iter().map(str::to_owned));
        if ledger.len() == known { Ok(()) } else { write_json(&state_path(&self.path, LEDGER), &ledger) }
    }

    pub(crate) fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> Result<()> {
        self.reserve([name])?;
        write_file(&self.path.join(name), bytes)
    }

    pub(crate) fn write_table(&self, name: &str, table: &RecordBatch) -> Result<()> {
        self.reserve([name])?;
        write_table(&self.path.join(name), table).map(drop)
    }

    pub(crate) fn write_all(&self, outputs: &[(String, Output)]) -> Result<()> {
        self.reserve(outputs.iter().map(|(name, _)| name.as_str()))?;
        outputs.iter().try_for_each(|(name, output)| match output {
            Output::Table(table) => self.write_table(name, table),
            Output::Text(text) => self.write(name, text),
        })
    }

    /// Removes the files that the program has written, except those named and the parts.
    fn remove_written(&self, kept: &[&str]) -> Result<()> {
        let is_inside =
            |name: &&String| Path::new(name).components().all(|component| matches!(component, Component::Normal(_)));
        for name in self.ledger().iter().filter(is_inside).filter(|name| !kept.contains(&name.as_str())) {
            remove(&self.path.join(name))?;
        }
        Ok(())
    }

    /// Removes everything that the program has written, the manifest last. The secret stays,
    /// because peers may have read it already.
    fn clear(&self) -> Result<()> {
        let manifest = self.path.join(layout::MANIFEST);
        let ours = !self.ledger().is_empty() || manifest.exists();
        if !ours {
            return Ok(());
        }
        if let Ok(mut run) = Manifest::read(&self.path) {
            run.complete = false;
            run.write(&self.path)?;
            if !self.ledger().contains(layout::MANIFEST) {
                self.reserve([
                    layout::TARGETS,
                    layout::YIELDS,
                    layout::SUMMARY,
                    layout::REPORT,
                    layout::SKIPPED_STARS,
                ])?;
            }
        }
        remove(&state_path(&self.path, "blocks"))?;
        self.remove_written(&[layout::MANIFEST])?;
        for table in layout::PARTED {
            self.parts(table).iter().try_for_each(|part| remove(&self.path.join(table).join(part)))?;
        }
        for point in entries(&self.path.join(POINTS)).filter(|point| point.join(STATE).is_dir()) {
            Self::lock(&point, None)?.clear()?;
            remove(&point.join(STATE))?;
            drop(fs::remove_dir(point));
        }
        for name in layout::PARTED.into_iter().chain([layout::FIGURES, layout::STATISTICS, POINTS]) {
            // This fails, rightly, if the user keeps anything there.
            drop(fs::remove_dir(self.path.join(name)));
        }
        remove(&manifest)?;
        remove(&state_path(&self.path, LEDGER))
    }

    fn parts(&self, table: &str) -> Vec<String> {
        let is_part = |name: &String| {
            name.strip_prefix("part-")
                .and_then(|rest| rest.strip_suffix(".parquet"))
                .is_some_and(|number| number.len() == 7 && number.parse::<u32>().is_ok())
        };
        entries(&self.path.join(table))
            .filter_map(|path| path.file_name()?.to_str().map(str::to_owned))
            .filter(is_part)
            .collect()
    }

    /// Removes what a killed process left half written.
    fn remove_leftovers(&self) -> Result<()> {
        let folders = ["", STATE, ".state/blocks", layout::FIGURES, layout::STATISTICS];
        let is_temporary =
            |path: &PathBuf| path.file_name().is_some_and(|name| name.to_string_lossy().starts_with(TEMPORARY_PREFIX));
        folders
            .iter()
            .chain(&layout::PARTED)
            .flat_map(|folder| entries(&self.path.join(folder)))
            .filter(is_temporary)
            .try_for_each(|path| remove(&path))?;
        remove(&state_path(&self.path, "staging"))
    }
}

pub(crate) fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
}

/// Removes a file, or a folder of the program's own state, if it is there.
pub(crate) fn remove(path: &Path) -> Result<()> {
    let is_state = path.is_dir() && path.iter().any(|part| part == STATE);
    match if is_state { fs::remove_dir_all(path) } else { fs::remove_file(path) } {
        Err(error) if error.kind() != std::io::ErrorKind::NotFound => Err(error).at(path),
        _ => Ok(()),
    }
}

fn take_lock(folder: &Path, name: &str, lock: impl Fn(&File) -> Result<(), TryLockError>) -> Result<File> {
    let path = state_path(folder, name);
    let file = File::options().read(true).write(true).create(true).truncate(false).open(&path).at(&path)?;
    match lock(&file) {
        Err(TryLockError::WouldBlock) => {
            return Err(Error::in_file(
                folder,
                "is being written by another lifesurvey process; wait for it, or choose another --out",
            ));
        }
        Err(TryLockError::Error(error)) => {
            tracing::warn!("{} cannot be locked ({error}); make sure that no other run writes to it", folder.display())
        }
        Ok(()) => {}
    }
    Ok(file)
}
