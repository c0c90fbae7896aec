//! Settings that were given and have no effect. Releases have accepted them, so they get a warning, not a refusal.

use super::choices::{Detector, Exozodi, Method, Model, Objective};
use super::sections::{KEYS, Settings};

/// What a command does with its settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Usage {
    /// A survey that extracts.
    Run,
    /// One that stops after the schedule.
    Predict,
    /// One system is simulated and extracted.
    Observe,
    /// One system's noise is worked out.
    Budget,
    /// Counts are extracted.
    Extract,
    /// A population is written.
    Population,
    /// A library of spectra is written.
    Library,
    /// The times of known planets are worked out.
    Exposure,
}

/// Settings that have no effect, and why.
struct Rule {
    holds: bool,
    /// Their names, or the starts of those, with spaces between. One with a minus in front is excepted.
    names: &'static str,
    reason: &'static str,
}

impl Rule {
    fn covers(&self, name: &str) -> bool {
        let is_excepted =
            self.names.split(' ').any(|start| start.strip_prefix('-').is_some_and(|start| name.starts_with(start)));
        self.holds && !is_excepted && self.names.split(' ').any(|start| name.starts_with(start))
    }
}

impl Settings {
    fn rules(&self, usage: Usage) -> Vec<Rule> {
        let Self { survey, observation, extraction, population, .. } = self;
        let rule = |holds: bool, names: &'static str, reason: &'static str| Rule { holds, names, reason };
        let is_one_system = matches!(usage, Usage::Observe | Usage::Budget | Usage::Extract);
        let of_population = "instrument. survey. observation. extraction. follow_up. stability. output. \
            -observation.orbital_motion -observation.phases -observation.exozodi -observation.planet_spectra -observation.library -extraction.motion";
        vec![
            rule(!self.is_mission || is_one_system, "mission.", "outside the command `mission`"),
            rule(
                self.is_mission && usage == Usage::Run,
                "follow_up.probability follow_up.revisit follow_up.longest_yr",
                "on the mission that is flown, but only on the formula of `follow-up` that is shown beside it",
            ),
            rule(
                usage == Usage::Library,
                "instrument. survey. observation. extraction. follow_up. stability. output. population. stars.",
                "on a library",
            ),
            rule(
                usage == Usage::Exposure,
                "survey. extraction. follow_up. output. population. instrument.gain_error instrument.matched_separation observation.scene \
                 observation.exozodi observation.orbital_motion -survey.snr_threshold -population.zodi_level -population.eccentricity",
                "on an exposure time",
            ),
            rule(usage == Usage::Population, of_population, "on a population"),
            rule(
                is_one_system,
                "survey. stars. population. follow_up. observation.scene output.block -survey.habitable_zone -survey.snr_threshold -population.eccentricity",
                "on a single system",
            ),
            rule(is_one_system && usage != Usage::Observe, "survey.snr_threshold", "on a single system"),
            rule(
                usage == Usage::Budget,
                "extraction. output. instrument.gain_error observation.exozodi observation.orbital_motion",
                "on a noise budget",
            ),
            rule(
                usage == Usage::Extract,
                "seed input. instrument.gain_error observation. -observation.instrumental_noise -observation.orbital_motion",
                "on counts that are given",
            ),
            rule(
                usage == Usage::Predict && survey.objective == Objective::Predicted,
                "extraction. output. follow_up. instrument.gain_error observation.scene observation.exozodi_ -output.block -extraction.motion",
                "on a prediction",
            ),
            rule(!observation.instrumental_noise, "stability.", "without observation.instrumental_noise"),
            rule(
                observation.exozodi == Exozodi::FaceOn,
                "observation.exozodi_thickness",
                "on a disc that is seen face-on",
            ),
            rule(population.zodi_level == Some(0.0), "observation.exozodi", "with population.zodi_level = 0"),
            rule(!self.searches_orbits(), "extraction.mass_error", "without a search along orbits"),
            rule(extraction.detector != Detector::Free, "extraction.regularisation", "on the detector \"blackbody\""),
            rule(
                extraction.method == Method::Subtract,
                "extraction.search -extraction.search_radius",
                "on the method \"subtract\"",
            ),
            rule(extraction.method == Method::Subtract, "extraction.search_radius_max", "on the method \"subtract\""),
            rule(!survey.is_allocated(), "survey.goal", "on times that are given"),
            rule(
                survey.fixed_time_h.is_some(),
                "survey.duration_yr",
                "on the time of a survey with survey.fixed_time_h",
            ),
            rule(survey.samples.is_some(), "survey.duration_yr", "beside survey.samples, which decide it"),
            rule(survey.samples.is_none(), "survey.confidence", "without survey.samples"),
            rule(population.occurrence_table.is_some(), "population.model", "beside population.occurrence_table"),
            rule(
                population.occurrence_table.is_none()
                    && population.model == Model::EarthTwin
                    && population.m_dwarf_model.is_none(),
                "population.rate_error population.stability_filter population.binary_suppression",
                "on Earth twins",
            ),
        ]
    }

    /// One warning for each reason that leaves settings without effect, if they were given and differ from their defaults.
    #[doc(hidden)]
    pub fn idle(&self, usage: Usage) -> Vec<String> {
        let defaults = Self::default();
        let changed =
            KEYS.iter().filter(|key| self.given.0.contains(key.name) && (key.get)(self) != (key.get)(&defaults));
        let mut left: Vec<&str> = changed.map(|key| key.name).collect();
        let mut warnings = Vec::new();
        for rule in self.rules(usage) {
            let idle: Vec<&str> = left.extract_if(.., |name| rule.covers(name)).collect();
            match idle[..] {
                [] => {}
                [name] => warnings.push(format!("the setting {name} has no effect {}", rule.reason)),
                _ => warnings.push(format!("the settings {} have no effect {}", idle.join(", "), rule.reason)),
            }
        }
        warnings
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::settings::Preset;

    fn idle(preset: Preset, usage: Usage, assignments: &[&str]) -> String {
        let own = |settings: &mut Settings| assignments.iter().try_for_each(|assignment| settings.assign(assignment));
        preset.settings(Settings::default(), true, own).unwrap().idle(usage).join("; ")
    }

    #[test]
    fn only_what_the_user_gave_in_vain_is_named() {
        assert_eq!(
            idle(Preset::Paper, Usage::Run, &["stability.opd_rms_nm=5", "stability.cutoff_hz=10000"]),
            "the setting stability.opd_rms_nm has no effect without observation.instrumental_noise"
        );
        assert_eq!(
            idle(Preset::Paper, Usage::Run, &["stability.opd_rms_nm=5", "observation.instrumental_noise=true"]),
            ""
        );
        assert!(
            idle(Preset::Realistic, Usage::Run, &["extraction.motion=none", "extraction.mass_error=0.2"])
                .contains("mass_error")
        );
        assert_eq!(idle(Preset::Realistic, Usage::Predict, &["output.block_universes=1"]), "");
        assert!(idle(Preset::Realistic, Usage::Observe, &["survey.fixed_time_h=5"]).contains("fixed_time_h"));
    }

    #[test]
    fn a_mission_names_the_settings_that_only_the_formula_uses() {
        for name in ["probability", "revisits", "revisit_snr", "longest_yr"] {
            let mut settings = Settings::default();
            settings.assign(&format!("follow_up.{name}=1")).unwrap();
            assert!(settings.idle(Usage::Run).is_empty());
            assert!(settings.for_mission().idle(Usage::Run)[0].contains(name));
        }
    }

    #[test]
    fn every_rule_names_settings_that_exist() {
        for rule in Settings::default().rules(Usage::Run) {
            for start in rule.names.split(' ') {
                assert!(KEYS.iter().any(|key| key.name.starts_with(start.trim_start_matches('-'))), "{start}");
            }
        }
    }
}
