//! Panics as messages.

use std::cell::Cell;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use lifesurvey_schemas::Error;
use lifesurvey_storage::exit_without_leftovers;

/// Why the command's survey has failed.
static FAILURE: OnceLock<String> = OnceLock::new();

pub(crate) fn text(payload: &(dyn std::any::Any + Send)) -> String {
    let text = payload.downcast_ref::<&str>().copied().or_else(|| payload.downcast_ref::<String>().map(String::as_str));
    text.unwrap_or("a panic without a message").to_owned()
}

/// Keeps the cause of a failure, in case the workers do not get to end in order.
pub(crate) fn note_failure(error: &Error) {
    FAILURE.get_or_init(|| error.to_string());
}

/// Silences panics, since each is caught and reported once, where its cause is known.
///
/// When a peer goes, timely panics, and may do so again in a destructor. That cannot be caught and would abort the
/// process, so a thread's second panic ends it instead, as soon as the cause is known.
pub(crate) fn silence(complain: fn(&str)) {
    const PATIENCE: Duration = Duration::from_secs(5);
    thread_local!(static HAS_PANICKED: Cell<bool> = const { Cell::new(false) });
    std::panic::set_hook(Box::new(move |panic| {
        if !HAS_PANICKED.replace(true) {
            return;
        }
        let start = Instant::now();
        while FAILURE.get().is_none() && start.elapsed() < PATIENCE {
            std::thread::sleep(Duration::from_millis(20));
        }
        // Several threads may get here, and the first one keeps the lock until the end.
        let _alone = std::io::stderr().lock();
        let cause = FAILURE.get_or_init(|| format!("internal error: {}", text(panic.payload())));
        complain(&format!("error: {cause}"));
        exit_without_leftovers(1)
    }));
}
