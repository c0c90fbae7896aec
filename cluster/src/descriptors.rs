//! Room for the connections of a large run.

use lifesurvey_schemas::{Error, Result};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

/// Two connections, each read and written through a descriptor of its own, and one to cut timely's with.
const PER_PEER: u64 = 5;
/// A worker has its input, its scratch file and a part open at once.
const PER_WORKER: u64 = 3;
/// The standard streams, the locks, the listener and callers that are being answered.
const SPARE: u64 = 64;

/// Raises this process's limit on open files as far as it may, and refuses a run that needs more.
pub fn make_room(processes: usize, workers: usize) -> Result<()> {
    let needed = PER_PEER * (processes as u64 - 1) + PER_WORKER * workers as u64 + SPARE;
    let limit = getrlimit(Resource::Nofile);
    let raise = |to: Option<u64>| setrlimit(Resource::Nofile, Rlimit { current: to, ..limit }).is_ok();
    let is_enough = |limit: Option<u64>| limit.is_none_or(|limit| limit >= needed);
    if is_enough(limit.current) || is_enough(limit.maximum) && (raise(limit.maximum) || raise(Some(needed))) {
        return Ok(());
    }
    Err(Error::Input(format!(
        "{processes} processes need {needed} open files each, but the limit (ulimit -Hn) is {}; expected fewer processes with more workers each, or a higher limit",
        limit.maximum.unwrap_or(0)
    )))
}
