//! Files that appear under their name only when they are whole.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use lifesurvey_schemas::{AtPath, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;
use sha2::{Digest, Sha256};
use tempfile::NamedTempFile;

/// How the names of unfinished files start. The dot hides them from pyarrow and from globs.
pub const TEMPORARY_PREFIX: &str = ".lifesurvey-tmp-";

static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes this process's unfinished files and ends it, without waiting for its other threads.
pub fn exit_without_leftovers(code: u8) -> ! {
    // The lock is held to the end, so that no thread starts another file.
    let paths = unfinished();
    paths.iter().for_each(|path| drop(fs::remove_file(path).or_else(|_| fs::remove_dir_all(path))));
    std::process::exit(code.into())
}

/// A folder of scratch files. It goes when this is dropped, or with [`exit_without_leftovers`].
#[derive(Debug)]
pub struct Scratch(PathBuf);

impl Scratch {
    /// Takes charge of a folder, which need not exist yet.
    pub fn new(path: PathBuf) -> Self {
        unfinished().push(path.clone());
        Self(path)
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        drop(fs::remove_dir_all(&self.0));
        unfinished().retain(|path| *path != self.0);
    }
}

/// A file written under a temporary name. Dropping it without [`AtomicFile::commit`] removes it.
#[derive(Debug)]
pub struct AtomicFile {
    file: NamedTempFile,
    path: PathBuf,
    hash: Sha256,
}

impl AtomicFile {
    /// Starts the file, creating its folder if needed.
    pub fn create(path: &Path) -> Result<Self> {
        let folder = folder_of(path);
        fs::create_dir_all(folder).at(folder)?;
        let mut unfinished = unfinished();
        // `create_new` rather than tempfile's own mode 0600, so that the user's umask applies.
        let file = tempfile::Builder::new()
            .prefix(TEMPORARY_PREFIX)
            .make_in(folder, |name| File::create_new(name))
            .at(path)?;
        unfinished.push(file.path().to_owned());
        Ok(Self { file, path: path.to_owned(), hash: Sha256::new() })
    }

    /// Syncs and renames the file. Returns the SHA-256 of what was written.
    pub fn commit(self) -> Result<String> {
        self.file.as_file().sync_all().at(&self.path)?;
        let temporary = self.file.path().to_owned();
        self.file.persist(&self.path).map_err(|failure| failure.error).at(&self.path)?;
        unfinished().retain(|path| *path != temporary);
        // Some network file systems cannot sync a folder; the checksums catch a rename that was lost.
        let _ = File::open(folder_of(&self.path)).and_then(|folder| folder.sync_all());
        Ok(hex::encode(self.hash.finalize()))
    }
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.file.as_file_mut().write(bytes)?;
        self.hash.update(&bytes[..written]);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Writes a whole file.
pub fn write_file(path: &Path, bytes: impl AsRef<[u8]>) -> Result<()> {
    let mut file = AtomicFile::create(path)?;
    file.write_all(bytes.as_ref()).at(path)?;
    file.commit().map(drop)
}

/// Writes a value as indented JSON.
pub fn write_json(path: &Path, value: &impl Serialize) -> Result<()> {
    write_file(path, serde_json::to_string_pretty(value).at(path)? + "\n")
}

/// Reads a JSON file.
pub fn read_json<T: DeserializeOwned>(path: &Path) -> Result<T> {
    serde_json::from_slice(&fs::read(path).at(path)?).at(path)
}

/// The SHA-256 of several files one after another, as `cat FILES | sha256sum` prints it.
pub fn sha256<P: AsRef<Path>>(paths: &[P]) -> io::Result<String> {
    let mut hash = Sha256::new();
    for path in paths {
        io::copy(&mut io::BufReader::with_capacity(1 << 18, File::open(path)?), &mut hash)?;
    }
    Ok(hex::encode(hash.finalize()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_appears_only_on_commit_and_an_abandoned_one_leaves_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a");
        let mut file = AtomicFile::create(&path).unwrap();
        file.write_all(b"abc").unwrap();
        assert!(!path.exists());
        assert_eq!(file.commit().unwrap(), sha256(&[&path]).unwrap());
        AtomicFile::create(&path).unwrap().write_all(b"other").unwrap();
        assert_eq!(fs::read(&path).unwrap(), b"abc");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
