//! What a run takes to be simpler than it is.

use lifesurvey_schemas::Settings;
use lifesurvey_schemas::settings::{Exozodi, PlanetModel, Scene};

/// In words, each with the setting that lifts it.
pub(crate) fn of(settings: &Settings) -> impl Iterator<Item = &'static str> {
    let Settings { instrument, observation, extraction, population, .. } = settings;
    let moves = observation.orbital_motion;
    let is_perturbed = observation.instrumental_noise;
    let is_brysons = |model: PlanetModel| matches!(model, PlanetModel::BrysonLow | PlanetModel::BrysonHigh);
    let all = [
        (
            population.occurrence_table.is_none() && is_brysons(settings.planet_model())
                || population.m_dwarf_model.is_some_and(is_brysons),
            "Bryson's rates have no hot, cold or giant planets, which makes extraction easier than it would be (population.model).",
        ),
        (
            population.occurrence_table.is_none() && settings.planet_model() == PlanetModel::Dressing
                || population.m_dwarf_model == Some(PlanetModel::Dressing),
            "The Dressing table gives 2.89 planets per M dwarf, where its paper has 2.5 ± 0.2. Its extrapolated cells supply 51 % of the M dwarfs' habitable planets (population.m_dwarf_model).",
        ),
        (!moves, "Planets stand still during a visit (observation.orbital_motion)."),
        (
            moves && population.eccentricity == 0.0,
            "Orbits are circular unless the input says otherwise (population.eccentricity).",
        ),
        (
            settings.searches_orbits() && extraction.mass_error == 0.0,
            "Extraction knows the star's mass exactly (extraction.mass_error).",
        ),
        (observation.scene == Scene::Isolated, "Each planet is observed without its neighbours (observation.scene)."),
        (
            observation.planet_spectra.eq_ignore_ascii_case("blackbody"),
            "Planets are the black bodies that the fit assumes (observation.planet_spectra).",
        ),
        (
            observation.is_absorbed(),
            "Planets have only shallow bands, which remove light (observation.planet_spectra).",
        ),
        (
            observation.has_atmospheres(),
            "Atmospheres are of one simple family, without clouds or seasons, and whatever the planet's size.",
        ),
        (
            observation.has_library() && observation.library.is_none(),
            "Spectra come from a band model without scattering, for kinds of planet whose shares are guesses (observation.library).",
        ),
        (
            instrument.field_taper.is_none(),
            "The field has a hard edge, and does not dim planets (instrument.field_taper).",
        ),
        (observation.exozodi == Exozodi::FaceOn, "Discs are seen face-on (observation.exozodi)."),
        (
            !observation.has_uneven_dust(),
            "Discs are smooth and centred on their stars (observation.exozodi_offset, observation.exozodi_clump).",
        ),
        (instrument.optics_emissivity == 0.0, "The optics give off no thermal light (instrument.optics_emissivity)."),
        (
            !is_perturbed,
            "The array is perfectly stable, and the detector has no noise (observation.instrumental_noise).",
        ),
        (
            is_perturbed && extraction.stability_factor == 1.0,
            "Extraction is told the exact stability (extraction.stability_factor).",
        ),
        (!observation.phases, "Planets are equally warm by day and by night (observation.phases)."),
        (!instrument.smearing, "Neither the bins nor the steps wash out the fringes (instrument.smearing)."),
        (instrument.gain_error == 0.0, "All outputs have exactly the same gain (instrument.gain_error)."),
        (
            instrument.throughput_curve.is_none(),
            "The throughput is the same at every wavelength (instrument.throughput_curve).",
        ),
        (true, "Stars are single, steady and evenly bright. Planets reflect no light."),
        (!settings.is_mission(), "Every star can be observed at any time (the command mission)."),
        (
            settings.is_mission(),
            "Every slew takes the same time, and planets do not change with their seasons or pull at each other.",
        ),
    ];
    all.into_iter().filter_map(|(holds, text)| holds.then_some(text))
}
