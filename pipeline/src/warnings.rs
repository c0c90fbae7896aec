//! What a command says of its settings before it starts, and of its results at the end.

use lifesurvey_analyse::{Loss, Summary};
use lifesurvey_extract::TOO_WIDE;
use lifesurvey_schemas::settings::{SpectrumModel, Usage};
use lifesurvey_schemas::{Settings, Status};
use lifesurvey_spectra::SHORTEST_UM;

/// Warns of settings that have no effect, and of a sky that the chosen extraction does not suit.
pub(crate) fn of_settings(settings: &Settings, usage: Usage) {
    for warning in settings.idle(usage) {
        tracing::warn!("{warning}");
    }
    let uses_generated = settings.observation.has_library() && settings.observation.library.is_none()
        || settings.extraction.spectrum_model == SpectrumModel::Library && settings.extraction.library.is_none();
    if uses_generated && settings.instrument.wavelength_min_um < SHORTEST_UM && usage != Usage::Population {
        tracing::warn!(
            "the generated library begins at {SHORTEST_UM:.2} µm; at shorter wavelengths each planet keeps the brightness temperature that it has there"
        );
    }
    let extracts_its_sky = matches!(usage, Usage::Run | Usage::Observe);
    if extracts_its_sky && settings.observation.has_uneven_dust() && settings.beyond_the_paper().is_none() {
        tracing::warn!("the paper's extraction takes uneven dust for planets; extraction.engine=timeline flags it");
    }
}

/// Warns if more than a thousandth of a survey's predicted planets were too wide to be found.
pub(crate) fn of_summary(summary: &Summary) {
    let is_wide = |loss: &&Loss| loss.sample == "all" && loss.status == Status::OutsideSearch.name();
    if let Some(loss) = summary.losses.iter().find(is_wide).filter(|loss| loss.share > Some(1e-3)) {
        tracing::warn!("{} predicted planets are {TOO_WIDE}", loss.planets);
    }
}
