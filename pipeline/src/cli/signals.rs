//! Stopping on a signal.

use std::io::IsTerminal;

use lifesurvey_storage::exit_without_leftovers;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

/// The signals that the process was started with as ignored, as `nohup` does to SIGHUP; one bit each.
/// Where the system does not say, SIGHUP is left as it is.
fn inherited_as_ignored() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    mask.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok()).unwrap_or(1 << (SIGHUP - 1))
}

/// Every file is renamed into place whole, so there is nothing to wait for.
pub(super) fn exit_on_signals(complain: fn(&str)) {
    let ignored = inherited_as_ignored();
    let heeded = [SIGHUP, SIGINT, SIGTERM].into_iter().filter(|signal| ignored >> (signal - 1) & 1 == 0);
    let Ok(mut signals) = Signals::new(heeded) else { return };
    std::thread::spawn(move || {
        if signals.forever().next().is_some() {
            let newline = if std::io::stderr().is_terminal() { "\n" } else { "" };
            complain(&format!("{newline}interrupted; repeat the command to resume"));
            exit_without_leftovers(1)
        }
    });
}
