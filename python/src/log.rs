//! Keeps the library's log until Python asks for it.

use std::fmt::Debug;
use std::sync::{Mutex, Once, PoisonError};

use tracing::field::Field;
use tracing::span::{Attributes, Id, Record};
use tracing::{Event, Level, Metadata, Subscriber};

static LINES: Mutex<Vec<(bool, String)>> = Mutex::new(Vec::new());

struct Keeper;

impl Subscriber for Keeper {
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.is_event() && *metadata.level() <= Level::INFO
    }

    fn event(&self, event: &Event) {
        let is_warning = *event.metadata().level() <= Level::WARN;
        let mut lines = LINES.lock().unwrap_or_else(PoisonError::into_inner);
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

/// The first call starts the keeping. The command never makes it, and so has the log to itself.
pub(crate) fn take() -> Vec<(bool, String)> {
    static START: Once = Once::new();
    START.call_once(|| drop(tracing::subscriber::set_global_default(Keeper)));
    std::mem::take(&mut LINES.lock().unwrap_or_else(PoisonError::into_inner))
}
