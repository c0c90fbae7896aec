//! What a command says of its settings before it starts.

use lifesurvey_schemas::Settings;
use lifesurvey_schemas::settings::Usage;

/// Warns of settings that have no effect, and of a sky that the chosen extraction does not suit.
pub(crate) fn of_settings(settings: &Settings, usage: Usage) {
    for warning in settings.idle(usage) {
        tracing::warn!("{warning}");
    }
    let extracts_its_sky = matches!(usage, Usage::Run | Usage::Observe);
    if extracts_its_sky && settings.observation.has_uneven_dust() && settings.beyond_the_paper().is_none() {
        tracing::warn!("the paper's extraction takes uneven dust for planets; extraction.engine=timeline flags it");
    }
}
