//! The files that shape the simulation itself. A run keeps copies, so that it can be replayed anywhere.

use std::path::{Path, PathBuf};

use lifesurvey_schemas::{AtPath, Readings, Result, Settings};
use lifesurvey_storage::Manifest;

use crate::folder::Folder;
use crate::survey::population::Input;

const KEYS: [&str; 2] = ["instrument.array_file", "observation.planet_spectra"];

fn role(key: &'static str) -> &'static str {
    key.split_once('.').map_or(key, |(_, leaf)| leaf)
}

fn copy_name(role: &str, path: &Path) -> String {
    format!("{role}_{}", path.file_name().unwrap_or_default().to_string_lossy())
}

pub(crate) fn inputs(settings: &Settings) -> Vec<Input> {
    let input = |(key, path): (&'static str, &mut String)| {
        let path = PathBuf::from(&*path);
        Input { role: role(key), files: vec![path.clone()], path, readings: Readings::new() }
    };
    settings.clone().paths_mut().filter(|(key, _)| KEYS.contains(key)).map(input).collect()
}

pub(crate) fn keep_copies(folder: &Folder, settings: &Settings) -> Result<()> {
    let keep =
        |Input { role, path, .. }: Input| folder.write(&copy_name(role, &path), std::fs::read(&path).in_input(&path)?);
    inputs(settings).into_iter().try_for_each(keep)
}

/// A run's settings, for use on this machine and with its own copies.
pub(crate) fn stored_settings(folder: &Path, manifest: &Manifest) -> Settings {
    let mut settings = manifest.identity.settings.clone();
    settings.compute = Default::default();
    for (key, path) in settings.paths_mut().filter(|(key, _)| KEYS.contains(key)) {
        *path = folder.join(copy_name(role(key), Path::new(path))).display().to_string();
    }
    settings
}
