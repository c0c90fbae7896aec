//! What two runs or studies must share to be the same one.

use std::collections::BTreeMap;

use lifesurvey_schemas::Settings;
use lifesurvey_schemas::settings::PLANNING_UNIVERSES;

pub(crate) type Facts = BTreeMap<String, String>;

pub(crate) const COMMAND: &str = "the command";
const NUMERICS: &str = "the version of the numerics";

/// Facts in the form in which they are compared, whichever release recorded them. The numerics count
/// and the program's version does not; a setting that was not there yet has its default.
pub(crate) fn comparable(mut facts: Facts, numerics_version: u32) -> Facts {
    facts.remove("the program version");
    facts.entry(NUMERICS.into()).or_insert_with(|| numerics_version.to_string());
    for (key, default) in Settings::default().flat() {
        facts.entry(key).or_insert(default);
    }
    // A mission of 0.3.0 did not have this default. Its planner's version keeps it apart from a later one.
    if facts.contains_key("--mission") || facts.get(COMMAND).is_some_and(|command| command == "mission") {
        facts.entry("survey.planning_universes".into()).or_insert_with(|| PLANNING_UNIVERSES.to_string());
    }
    facts.retain(|key, _| !key.starts_with("compute."));
    facts
}
