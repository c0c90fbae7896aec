//! Refuses at the start what would run out of memory later.

use lifesurvey_extract::Extractor;
use lifesurvey_schemas::{Error, Result, Settings};
use rustix::process::{Resource, getrlimit};

const MIB: f64 = (1 << 20) as f64;
/// The address space of the program, its allocator's first arena, and the analysis.
const BASE_ADDRESSES: f64 = 1200.0 * MIB;
/// The address space that a thread reserves for its stack and its heap, used or not.
const THREAD_ADDRESSES: f64 = 40.0 * MIB;
/// The memory that a thread really uses, at the least.
const THREAD_MEMORY: f64 = 4.0 * MIB;
/// A table that grows by doubling reserves up to this many times its size, and its old copy lingers.
const GROWTH: f64 = 3.0;

/// The memory of the machine, or of the job's control group if that has less.
fn physical_bytes() -> Option<f64> {
    let read = |path: &str| std::fs::read_to_string(path).ok();
    let total = read("/proc/meminfo")?.split_whitespace().nth(1)?.parse::<f64>().ok()? * 1024.0;
    let groups = read("/proc/self/cgroup").unwrap_or_default();
    let group = groups.lines().find_map(|line| line.strip_prefix("0::")).unwrap_or("/");
    let limit =
        |group: &std::path::Path| read(&format!("/sys/fs/cgroup{}/memory.max", group.display()))?.trim().parse().ok();
    Some(std::path::Path::new(group).ancestors().filter_map(limit).fold(total, f64::min))
}

fn address_limit() -> Option<f64> {
    [Resource::As, Resource::Data]
        .into_iter()
        .filter_map(|resource| getrlimit(resource).current)
        .min()
        .map(|bytes| bytes as f64)
}

/// Checks that `workers` threads fit, each extracting with these settings if there are any.
pub(crate) fn check(workers: usize, extraction: Option<&Settings>) -> Result<()> {
    let extractor = extraction.map(Extractor::new).transpose()?;
    let shared = extractor.as_ref().map_or(0.0, Extractor::shared_bytes);
    let working = extractor.as_ref().map_or(0.0, Extractor::working_bytes);
    let limits = [
        (address_limit(), "ulimit -v or -d", GROWTH * shared, THREAD_ADDRESSES + working),
        (physical_bytes(), "this machine or job", shared, THREAD_MEMORY + working),
    ];
    for (index, (limit, origin, fixed, per_worker)) in limits.into_iter().enumerate() {
        let Some(limit) = limit else { continue };
        // Under a tight limit the allocator makes do with a smaller arena.
        let fixed = fixed + if index == 0 { BASE_ADDRESSES.min(0.3 * limit) } else { 0.0 };
        let fitting = ((limit - fixed) / per_worker).floor();
        if fitting < workers as f64 {
            let expected = if fitting >= 1.0 {
                format!("--workers {fitting} at most")
            } else {
                "a lower instrument.spectral_resolution, instrument.rotation_steps or extraction.search_radius, or extraction.search=banded".into()
            };
            return Err(Error::Input(format!(
                "these settings with --workers {workers} need about {:.0} MiB of memory, but the limit of {origin} is {:.0} MiB; expected {expected}",
                (fixed + workers as f64 * per_worker) / MIB,
                limit / MIB
            )));
        }
    }
    Ok(())
}

/// Checks that the list columns of a block fit, once the schedule says that each universe has so many `visits`.
pub(crate) fn check_lists(settings: &Settings, bins: usize, visits: usize, universes: usize) -> Result<()> {
    /// The reference survey has 2.3 in a visit, and a mission visits each star about twice.
    const DETECTIONS_PER_STAR: f64 = 3.0;
    /// The values are held by their trial, by a table that grows by doubling, and by the Parquet encoder.
    const COPIES: f64 = 5.0;
    let output = &settings.output;
    let covariances = if settings.extraction.has_posterior() { bins * bins } else { 0 };
    let numbers = 3 * output.posterior_draws + if output.spectra { 3 * bins + covariances } else { 0 };
    // Every candidate of a mission has its spectrum with its covariance.
    let numbers = if settings.is_mission() { 2 * numbers + bins * (bins + 2) } else { numbers };
    let per_universe = COPIES * 8.0 * numbers as f64 * visits as f64 * DETECTIONS_PER_STAR;
    let needed = per_universe * output.block_universes.min(universes) as f64;
    let addresses = address_limit().map(|limit| (limit - BASE_ADDRESSES.min(0.3 * limit), "ulimit -v or -d"));
    for (room, origin) in addresses.into_iter().chain(physical_bytes().map(|bytes| (bytes, "this machine or job"))) {
        if needed > room {
            let smaller = if per_universe < room {
                format!("output.block_universes={}, or ", (room / per_universe).floor())
            } else {
                String::new()
            };
            return Err(Error::Input(format!(
                "the list columns of one block need about {:.0} MiB of memory, but the limit of {origin} leaves {:.0} MiB; expected {smaller}fewer output.posterior_draws, or no output.spectra",
                needed / MIB,
                room / MIB
            )));
        }
    }
    Ok(())
}
