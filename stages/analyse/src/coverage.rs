//! Why errors cover too little.

use std::collections::BTreeSet;

use lifesurvey_schemas::Settings;
use lifesurvey_schemas::settings::Method;

use crate::Analysis;
use crate::summary::Accuracy;

/// If any errors cover clearly too little: which, and what in the settings may be the cause.
pub(crate) fn warning(analysis: &Analysis) -> Option<String> {
    /// Honest errors, with their allowance for crowded systems, cover this share or more.
    const HONEST: f64 = 0.62;
    let is_low = |row: &&Accuracy| {
        let chance = 3.0 * (HONEST * (1.0 - HONEST) / row.planets.max(1) as f64).sqrt();
        row.coverage.is_some_and(|coverage| coverage < HONEST - chance)
    };
    let low: BTreeSet<String> =
        analysis.summary.accuracy.iter().filter(is_low).map(|row| row.quantity.replace('_', " ")).collect();
    let settings = &analysis.manifest.identity.settings;
    let Settings { observation, extraction, instrument, .. } = settings;
    let causes = [
        (
            !observation.planet_spectra.eq_ignore_ascii_case("blackbody"),
            "These planets are no black bodies, so a black body's temperature and radius miss the truth by more than their errors; the posterior of extraction.spectrum_model allows for that.",
        ),
        (
            observation.orbital_motion && !settings.searches_orbits(),
            "The planets move, and extraction takes them to stand still.",
        ),
        (observation.has_uneven_dust(), "Uneven dust adds light that the fit gives to the planets."),
        (extraction.method == Method::Subtract, "The method \"subtract\" fits each planet as if it were alone."),
        (extraction.stability_factor < 1.0, "Extraction is told that the array is more stable than it is."),
        (!instrument.is_x_array(), "This array blends planets near their star, which then hide in each other's light."),
    ];
    let mut causes: Vec<&str> = causes.into_iter().filter_map(|(holds, cause)| holds.then_some(cause)).collect();
    if causes.is_empty() {
        causes.push(
            "No setting explains that; the usual cause is a neighbour that is too faint or too near to be fitted.",
        );
    }
    let quantities: Vec<String> = low.into_iter().collect();
    (!quantities.is_empty())
        .then(|| format!("The errors cover too little for: {}. {}", quantities.join(", "), causes.join(" ")))
}
