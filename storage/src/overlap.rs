//! Keeps a command from writing into what it reads.

use std::path::{Component, Path, PathBuf};

use lifesurvey_schemas::{Error, Result};

use crate::layout;

/// More links in a row than this are a loop.
const MOST_LINKS: usize = 40;

/// Where a path leads, through all links, whether or not its end exists.
fn resolved(path: &Path, links: usize) -> PathBuf {
    let mut place = if path.is_absolute() { PathBuf::new() } else { std::env::current_dir().unwrap_or_default() };
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir => drop(place.pop()),
            other => place.push(other),
        }
        if let Some(target) = place.read_link().ok().filter(|_| links > 0) {
            place = resolved(&place.with_file_name("").join(target), links - 1);
        }
    }
    place
}

/// Where a path leads, and where its last name stands; they differ for a link.
fn places(path: &Path) -> [PathBuf; 2] {
    let target = resolved(path, MOST_LINKS);
    let entry = path.parent().zip(path.file_name()).map(|(folder, name)| resolved(folder, MOST_LINKS).join(name));
    [entry.unwrap_or_else(|| target.clone()), target]
}

/// Refuses an output that is an input, lies inside one, or holds one. `files` are those in a folder `input`.
pub fn refuse_overlap(input: &Path, files: &[PathBuf], out: &Path) -> Result<()> {
    let folders = [layout::PLANETS, layout::DETECTIONS, layout::FIGURES, layout::STATISTICS].map(|name| out.join(name));
    let outputs: Vec<_> = folders.iter().map(PathBuf::as_path).chain([out]).flat_map(places).collect();
    // A link inside the input can lead anywhere.
    let inside = files.iter().flat_map(|file| file.ancestors().take_while(|path| *path != input));
    for place in inside.chain([input]).flat_map(places) {
        let relation =
            outputs.iter().rev().find_map(|output| match (output.starts_with(&place), place.starts_with(output)) {
                (true, true) => Some("is"),
                (true, false) => Some("lies inside"),
                (false, true) => Some("holds"),
                (false, false) => None,
            });
        if let Some(relation) = relation {
            let problem = format!("{relation} the input {}; expected --out somewhere apart from it", input.display());
            return Err(Error::in_file(out, problem));
        }
    }
    Ok(())
}
