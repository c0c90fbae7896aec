//! The names of the files in a run folder.

use std::path::{Path, PathBuf};

/// The manifest.
pub const MANIFEST: &str = "manifest.json";
/// The folder of the planets' parts.
pub const PLANETS: &str = "planets";
/// The folder of the detections' parts.
pub const DETECTIONS: &str = "detections";
/// The folder of a mission's visits.
pub const VISITS: &str = "visits";
/// The folder of a mission's candidates.
pub const CANDIDATES: &str = "candidates";
/// The tables that are written block by block. A prediction has the first, a run two, and a mission all.
#[doc(hidden)]
pub const PARTED: [&str; 4] = [PLANETS, DETECTIONS, VISITS, CANDIDATES];
/// The timeline and the samples, which only a mission has.
#[doc(hidden)]
pub const OF_MISSION: [&str; 2] = ["timeline.parquet", "samples.parquet"];
/// The table of stars and their times.
pub const TARGETS: &str = "targets.parquet";
/// The table of yields per universe and class.
pub const YIELDS: &str = "yields.parquet";
/// The headline numbers.
pub const SUMMARY: &str = "summary.json";
/// The page that shows a run.
pub const REPORT: &str = "report.html";
/// The folder of figures.
pub const FIGURES: &str = "figures";
/// The folder of recovery statistics.
pub const STATISTICS: &str = "statistics";
/// The table of catalogue stars that could not be used.
pub const SKIPPED_STARS: &str = "skipped_stars.parquet";
/// The known planets that were left out, if any were.
pub const SKIPPED_PLANETS: &str = "skipped_planets.parquet";

/// The part of `table` that holds the `ordinal`-th block. Names sort in the order of the universes.
pub fn part(folder: &Path, table: &str, ordinal: usize) -> PathBuf {
    folder.join(table).join(format!("part-{ordinal:07}.parquet"))
}
