//! The files that shape the simulation itself. A run keeps copies, so that it can be replayed anywhere.

use std::path::{Path, PathBuf};

use lifesurvey_schemas::{AtPath, Readings, Result, Settings};
use lifesurvey_storage::Manifest;

use crate::folder::Folder;
use crate::survey::population::Input;

/// The settings that name such files, each with the role of its file.
const KEYS: [(&str, &str); 5] = [
    ("instrument.throughput_curve", "throughput_curve"),
    ("instrument.array_file", "array_file"),
    ("observation.planet_spectra", "planet_spectra"),
    ("observation.library", "sky_library"),
    ("extraction.library", "prior_library"),
];

/// The paths of those that are set, by their roles.
fn paths_mut(settings: &mut Settings) -> impl Iterator<Item = (&'static str, &mut String)> {
    settings.paths_mut().filter_map(|(key, path)| Some((KEYS.iter().find(|known| known.0 == key)?.1, path)))
}

fn copy_name(role: &str, path: &Path) -> String {
    format!("{role}_{}", path.file_name().unwrap_or_default().to_string_lossy())
}

pub(crate) fn inputs(settings: &Settings) -> Vec<Input> {
    let input = |(role, path): (&'static str, &mut String)| {
        let path = PathBuf::from(&*path);
        Input { role, files: vec![path.clone()], path, readings: Readings::new() }
    };
    paths_mut(&mut settings.clone()).map(input).collect()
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
    for (role, path) in paths_mut(&mut settings) {
        *path = folder.join(copy_name(role, Path::new(path))).display().to_string();
    }
    settings
}
