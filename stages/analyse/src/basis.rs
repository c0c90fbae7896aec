//! What every page says of where its numbers come from.

use lifesurvey_plot::Page;
use lifesurvey_schemas::Settings;

use crate::idealisations;

/// Adds the preset, the array, the `input` in words and the version.
pub fn add_basis(page: &mut Page, settings: &Settings, input: &str) {
    let instrument = &settings.instrument;
    let array = match &instrument.array_file {
        Some(path) => format!("that of {path}"),
        None => format!("{}, with mirrors of {} m", instrument.array.word(), instrument.diameter_m),
    };
    let rows = [
        ("Preset", settings.preset_in_words()),
        ("Array", array),
        ("Input", input.into()),
        ("Version", concat!("lifesurvey ", env!("CARGO_PKG_VERSION")).into()),
    ];
    let lines = rows.map(|(name, value)| format!("{name}: {value}"));
    page.heading("What this rests on");
    page.list("basis", lines.iter().map(String::as_str));
}

/// Adds that, and what the simulation takes to be simpler than it is.
pub fn add_basis_of_simulation(page: &mut Page, settings: &Settings, input: &str) {
    add_basis(page, settings, input);
    page.heading("What this idealises");
    page.list("idealisations", idealisations::of(settings));
}
