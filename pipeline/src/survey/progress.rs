//! What a running survey tells its caller.

use std::ops::ControlFlow;

use lifesurvey_schemas::{Error, Result};

/// How far a survey has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The blocks that this call has to do; `None` until the schedule is made.
    pub due: Option<usize>,
    /// Those of them that are written. Of several processes, only the first learns either number.
    pub done: usize,
    /// The blocks that an earlier call has finished.
    pub kept: usize,
}

impl Progress {
    /// Fails if the watcher breaks off.
    pub(crate) fn tell(self, watcher: &mut Watcher) -> Result<()> {
        watcher(self).continue_value().ok_or_else(|| Error::Failed("cancelled; repeat the call to resume".into()))
    }
}

/// Hears of the progress about ten times a second, on the calling thread, and may break off the work.
pub type Watcher<'a> = dyn FnMut(Progress) -> ControlFlow<()> + 'a;
