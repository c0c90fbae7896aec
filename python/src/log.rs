//! Keeps the library's log until Python asks for it.

use std::fmt::Debug;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use tracing::field::Field;
use tracing::span::{Attributes, Id, Record};
use tracing::{Event, Level, Metadata, Subscriber};

type Lines = Arc<Mutex<Vec<(bool, String)>>>;

thread_local! {
    /// Of the calls that this Python thread makes.
    static LINES: Lines = Lines::default();
}

struct Keeper(Lines);

impl Subscriber for Keeper {
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.is_event() && *metadata.level() <= Level::INFO
    }

    fn event(&self, event: &Event) {
        let is_warning = *event.metadata().level() <= Level::WARN;
        let mut lines = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        event.record(&mut |_: &Field, text: &dyn Debug| lines.push((is_warning, format!("{text:?}"))));
    }

    // The library has no spans.
    fn new_span(&self, _: &Attributes) -> Id {
        Id::from_u64(1)
    }
    fn record(&self, _: &Id, _: &Record) {}
    fn record_follows_from(&self, _: &Id, _: &Id) {}
    fn enter(&self, _: &Id) {}
    fn exit(&self, _: &Id) {}
}

/// Where the helpers of a call log to, if they have not been told its thread.
static UNCLAIMED: LazyLock<Lines> = LazyLock::new(|| {
    let lines = Lines::default();
    drop(tracing::subscriber::set_global_default(Keeper(lines.clone())));
    lines
});

/// Does `work`, and keeps its log for this thread.
pub(crate) fn kept<T>(work: impl FnOnce() -> T) -> T {
    tracing::subscriber::with_default(Keeper(LINES.with(Arc::clone)), work)
}

/// The first call starts the keeping. The command never makes it, and so has the log to itself.
pub(crate) fn take() -> Vec<(bool, String)> {
    let drained = |lines: &Lines| std::mem::take(&mut *lines.lock().unwrap_or_else(PoisonError::into_inner));
    [LINES.with(drained), drained(&UNCLAIMED)].concat()
}
