//! Checks of the settings as a whole.

use super::choices::*;
use super::sections::*;
use crate::{Error, Result, limits, quoted};

/// Settings that exclude others: if one on the left differs from its default, those on the right may not.
const EXCLUSIONS: [(&[&str], &[&str]); 7] = [
    (&["survey.samples"], &["survey.fixed_time_h", "survey.schedule", "survey.optimise_baselines", "survey.goal"]),
    (&["instrument.extent_max_m"], &["instrument.baseline_max_m"]),
    (&["instrument.array_file"], &["instrument.array"]),
    (&["instrument.array_file", "instrument.array"], &["instrument.baseline_ratio"]),
    (&["survey.fixed_time_h"], &["survey.schedule"]),
    (
        &["survey.fixed_time_h", "survey.schedule"],
        &["survey.planning_universes", "survey.objective", "survey.optimise_baselines"],
    ),
    (&["instrument.baseline_m"], &["survey.optimise_baselines", "instrument.matched_separation"]),
];

impl Settings {
    /// Checks each range, and what concerns several settings at once.
    pub fn check(&self) -> Result<()> {
        let mut copy = self.clone();
        KEYS.iter().try_for_each(|key| (key.get)(self).map_or(Ok(()), |value| copy.set(key.name, &value)))?;
        self.check_exclusions()?;
        self.check_needs()?;
        self.check_mission()?;
        let refuse = |message: String| Err(Error::Input(message));
        let instrument = &self.instrument;
        let stars = &self.stars;
        if instrument.wavelength_min_um >= instrument.wavelength_max_um {
            let low = instrument.wavelength_min_um;
            let high = instrument.wavelength_max_um;
            return refuse(format!(
                "setting instrument.wavelength_min_um is {low}; expected less than instrument.wavelength_max_um ({high})"
            ));
        }
        for (low_name, high_name) in [
            ("instrument.baseline_min_m", "instrument.baseline_max_m"),
            ("follow_up.host_min_k", "follow_up.host_max_k"),
            ("mission.antisun_min_deg", "mission.antisun_max_deg"),
            ("stars.dec_min_deg", "stars.dec_max_deg"),
            ("stars.temperature_min_k", "stars.temperature_max_k"),
        ] {
            let number = |name| KEYS.iter().find(|key| key.name == name).and_then(|key| (key.get)(self)?.as_float());
            if let (Some(low), Some(high)) = (number(low_name), number(high_name))
                && low > high
                && (high_name != "instrument.baseline_max_m" || instrument.extent_max_m.is_none())
            {
                return refuse(format!("setting {low_name} is {low}; expected at most {high_name} ({high})"));
            }
        }
        if !instrument.rotation_steps.is_multiple_of(4) {
            return refuse(format!(
                "setting instrument.rotation_steps is {}; expected a multiple of 4",
                instrument.rotation_steps
            ));
        }
        let (most_bins, condition) = match self.observation.instrumental_noise {
            true => (limits::CORRELATED_BINS, " with observation.instrumental_noise"),
            false => (limits::BINS, ""),
        };
        let bins = instrument.edges_um().count() - 1;
        if bins > most_bins {
            let resolution = instrument.spectral_resolution;
            return refuse(format!(
                "setting instrument.spectral_resolution is {resolution}, which gives {bins} bins; expected at most {most_bins}{condition}"
            ));
        }
        let is_class = |letter: char| "OBAFGKMLTYD".contains(letter.to_ascii_uppercase());
        if let Some(types) = &stars.spectral_types
            && !types.chars().all(|c| is_class(c) || ", ".contains(c))
        {
            return refuse(format!(
                "setting stars.spectral_types is {}; expected letters out of OBAFGKMLTYD",
                quoted(types)
            ));
        }
        if let Some(class) =
            stars.distance_max_by_type_pc.keys().find(|key| key.len() != 1 || !key.chars().all(is_class))
        {
            return refuse(format!(
                "setting stars.distance_max_by_type_pc has the entry {}; expected one letter out of OBAFGKMLTYD",
                quoted(class)
            ));
        }
        self.compute.cpu().map(drop)
    }

    /// Refuses what would have no effect, or what a method cannot do.
    fn check_needs(&self) -> Result<()> {
        let Self { extraction, instrument, follow_up, .. } = self;
        let beyond = self.beyond_the_paper().unwrap_or_default();
        let is_paper = beyond.is_empty();
        let rules = [
            (
                follow_up.spectral_resolution.is_some() && follow_up.wavelength_um.is_none(),
                "follow_up.spectral_resolution needs follow_up.wavelength_um".into(),
            ),
            (
                follow_up.host_min_k.or(follow_up.host_max_k).is_some() && follow_up.sample_size.is_none(),
                "follow_up.host_min_k and follow_up.host_max_k need follow_up.sample_size".into(),
            ),
            (
                extraction.engine == Engine::Still && !is_paper,
                format!("extraction.engine = \"still\" cannot be combined with {beyond}; expected \"auto\""),
            ),
            (
                extraction.method == Method::Subtract && !is_paper,
                format!("extraction.method = \"subtract\" cannot be combined with {beyond}; expected \"joint\""),
            ),
            (
                extraction.search == Search::Full && !is_paper,
                format!("extraction.search = \"full\" cannot be combined with {beyond}; expected \"banded\""),
            ),
            (
                extraction.eccentricity.is_some() && !self.searches_orbits(),
                "extraction.eccentricity needs a search along orbits; see extraction.motion".into(),
            ),
            (
                extraction.mass_error > 0.0 && !self.searches_orbits() && !self.observation.orbital_motion,
                "extraction.mass_error needs observation.orbital_motion, or extraction.motion = \"orbits\"".into(),
            ),
            (
                self.output.posterior_draws > 0 && !extraction.has_posterior(),
                "output.posterior_draws needs extraction.spectrum_model = \"library\" or \"atmospheres\"".into(),
            ),
            (
                self.observation.exozodi_clump_orbits && self.observation.exozodi_clump == 0.0,
                "observation.exozodi_clump_orbits needs an observation.exozodi_clump above 0".into(),
            ),
            (
                self.observation.library.is_some() && !self.observation.has_library(),
                "observation.library needs observation.planet_spectra = \"library\"".into(),
            ),
            (
                !self.observation.gas_shares.is_empty() && !self.observation.has_surfaces(),
                "observation.gas_shares needs observation.planet_spectra = \"library\" or \"atmospheres\"".into(),
            ),
            (
                extraction.library.is_some() && extraction.spectrum_model != SpectrumModel::Library,
                "extraction.library needs extraction.spectrum_model = \"library\"".into(),
            ),
            (
                extraction.stability_factor != 1.0 && !self.observation.instrumental_noise,
                "extraction.stability_factor needs observation.instrumental_noise".into(),
            ),
            (
                instrument.optics_temperature_k > 0.0 && instrument.optics_emissivity == 0.0,
                "instrument.optics_temperature_k needs instrument.optics_emissivity above 0".into(),
            ),
            (
                instrument.optics_emissivity > 0.0 && instrument.optics_temperature_k == 0.0,
                "instrument.optics_emissivity needs instrument.optics_temperature_k above 0".into(),
            ),
        ];
        rules
            .into_iter()
            .find(|(is_broken, _)| *is_broken)
            .map_or(Ok(()), |(_, message)| Err(Error::Input(format!("setting {message}"))))
    }

    fn check_mission(&self) -> Result<()> {
        let Self { survey, mission, instrument, .. } = self;
        let band_um = instrument.wavelength_min_um..=instrument.wavelength_max_um;
        let problem = if !self.is_mission {
            return Ok(());
        } else if self.observation.scene == Scene::Isolated {
            "observation.scene is \"isolated\"; expected \"system\" for a mission".into()
        } else if survey.efficiency == 0.0 {
            "survey.efficiency is 0; expected more for a mission".into()
        } else if survey.is_allocated() && survey.samples.is_none() && survey.duration_yr > mission.duration_yr {
            format!(
                "mission.duration_yr is {}; expected at least survey.duration_yr ({}), since the search is part of the mission",
                mission.duration_yr, survey.duration_yr
            )
        } else if let Some(centre_um) = self.follow_up.wavelength_um.filter(|centre_um| !band_um.contains(centre_um)) {
            format!(
                "follow_up.wavelength_um is {centre_um}; expected {} to {}, which is what a mission observes",
                band_um.start(),
                band_um.end()
            )
        } else {
            return Ok(());
        };
        Err(Error::Input(format!("setting {problem}")))
    }

    fn check_exclusions(&self) -> Result<()> {
        let defaults = Self::default();
        let changed = |names: &[&str]| {
            let mut keys = KEYS.iter().filter(|key| names.contains(&key.name));
            keys.find(|key| (key.get)(self) != (key.get)(&defaults)).map(|key| key.name)
        };
        match EXCLUSIONS.iter().find_map(|(left, right)| changed(left).zip(changed(right))) {
            Some((one, other)) => Err(Error::Input(format!(
                "the settings {one} and {other} cannot be combined; expected only one of them"
            ))),
            None => Ok(()),
        }
    }
}
