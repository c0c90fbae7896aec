//! A finished run, as the input of another command.

use std::path::Path;

use lifesurvey_schemas::{Error, Result};
use lifesurvey_storage::{Manifest, Mode};

/// What is said of a folder that is still being filled.
pub(super) fn incomplete(path: &Path) -> Error {
    Error::in_file(path, "is incomplete; expected a finished run. Repeat its command to finish it")
}

/// The manifest of a run or mission that is complete and has detections.
pub(super) fn finished_run(path: &Path) -> Result<Manifest> {
    match Manifest::read(path)? {
        manifest if manifest.identity.mode != Mode::Run => {
            Err(Error::in_file(path, "holds a prediction, which has no detections; expected the output of `run`"))
        }
        manifest if !manifest.complete => Err(incomplete(path)),
        manifest => Ok(manifest),
    }
}
