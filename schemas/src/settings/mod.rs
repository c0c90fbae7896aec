//! Settings: reading them from TOML and `KEY=VALUE`, checking them, and printing them.

mod assumptions;
mod checks;
mod choices;
mod date;
mod idle;
mod mission;
mod preset;
mod sample;
mod sections;
mod value;

use std::collections::BTreeMap;
use std::fmt::Write;

pub use assumptions::ExtractionAssumptions;
/// The name that [`ExtractionAssumptions`] had in 0.3.0.
pub use assumptions::ExtractionAssumptions as Briefing;
pub use choices::*;
pub use date::Date;
#[doc(hidden)]
pub use idle::Usage;
use lifesurvey_numerics::simd::Cpu;
#[doc(hidden)]
pub use mission::MissionAssumptions;
#[doc(hidden)]
pub use preset::PLANNING_UNIVERSES;
pub use preset::Preset;
pub use sample::Sample;
pub use sections::*;
use sections::{KEYS, Key};
pub use sections::{PopulationSettings as Population, SurveySettings as Survey};
use serde::{Deserialize, Serialize};
use toml::Value;

use crate::units::{HOUR, YEAR};
use crate::{Error, Result, nearest, quoted};

impl Settings {
    /// Applies `KEY=VALUE`. Text needs no quotes, and `unset` clears an optional setting.
    pub fn assign(&mut self, assignment: &str) -> Result<()> {
        let (name, text) = assignment.split_once('=').ok_or_else(|| {
            Error::Input(format!(
                "{} has no value; expected KEY=VALUE, such as instrument.diameter_m=3.5",
                quoted(assignment)
            ))
        })?;
        let name = name.trim();
        let text = text.trim();
        let as_text = Value::String(text.into());
        match text.parse::<Value>().ok().or_else(|| text.parse().ok().map(Value::Float)) {
            Some(value) => self.set(name, &value).or_else(|error| self.set(name, &as_text).map_err(|_| error)),
            None => self.set(name, &as_text),
        }
    }

    /// Applies every setting in a TOML table.
    pub fn apply(&mut self, table: &toml::Table) -> Result<()> {
        table.iter().try_for_each(|(name, value)| match value {
            Value::Table(entries) => {
                entries.iter().try_for_each(|(leaf, value)| self.set(&format!("{name}.{leaf}"), value))
            }
            _ => self.set(name, value),
        })
    }

    fn set(&mut self, name: &str, value: &Value) -> Result<()> {
        let refusal =
            |key: &Key| Error::Input(format!("setting {name} is {value}; expected {}", (key.expected)(key.range)));
        if let Some(key) = KEYS.iter().find(|key| key.name == name) {
            self.given.0.insert(key.name);
            return (key.set)(self, value, key.range).ok_or_else(|| refusal(key));
        }
        for key in KEYS.iter().filter(|key| key.is_table()) {
            if let Some(entry) = name.strip_prefix(key.name).and_then(|rest| rest.strip_prefix('.')) {
                let mut table = (key.get)(self).and_then(|value| value.as_table().cloned()).unwrap_or_default();
                table.insert(entry.into(), value.clone());
                self.given.0.insert(key.name);
                return (key.set)(self, &Value::Table(table), key.range).ok_or_else(|| refusal(key));
            }
        }
        let leaf = name.rsplit('.').next().unwrap_or(name);
        let close_leaf = nearest(leaf, KEYS.iter().map(Key::leaf));
        let candidates = KEYS.iter().filter(|key| Some(key.leaf()) == close_leaf).map(|key| key.name);
        let suggestion = nearest(name, candidates).unwrap_or_default();
        Err(Error::Input(format!("unknown setting {}; did you mean {suggestion}?", quoted(name))))
    }

    /// The settings that name a file, by their keys.
    pub fn paths_mut(&mut self) -> impl Iterator<Item = (&'static str, &mut String)> {
        let spectra = self.observation.spectra_path().is_some().then_some(&mut self.observation.planet_spectra);
        let paths = [
            ("population.occurrence_table", self.population.occurrence_table.as_mut()),
            ("survey.schedule", self.survey.schedule.as_mut()),
            ("instrument.array_file", self.instrument.array_file.as_mut()),
            ("instrument.throughput_curve", self.instrument.throughput_curve.as_mut()),
            ("observation.planet_spectra", spectra),
            ("observation.library", self.observation.library.as_mut()),
            ("extraction.library", self.extraction.library.as_mut()),
        ];
        paths.into_iter().filter_map(|(key, path)| Some((key, path?)))
    }

    /// Whether extraction searches along orbits.
    pub fn searches_orbits(&self) -> bool {
        self.extraction.motion == Motion::Orbits
            || self.extraction.motion == Motion::Auto && self.observation.orbital_motion
    }

    /// The same settings for a survey that goes on after its search, to the end of the mission.
    /// A preset should be applied after this.
    #[must_use]
    pub fn for_mission(self) -> Self {
        Self { is_mission: true, ..self }
    }

    /// Whether they come from [`Settings::for_mission`].
    pub fn is_mission(&self) -> bool {
        self.is_mission
    }

    /// Whether planets need their orbital elements, and stars their masses.
    pub fn needs_orbits(&self) -> bool {
        self.is_mission
            || self.searches_orbits()
            || self.observation.orbital_motion
            || self.observation.phases
            || self.observation.exozodi == Exozodi::Inclined
            || self.observation.has_uneven_dust()
    }

    /// The first setting that takes extraction beyond the paper's model: still planets, the X-array, even noise.
    pub fn beyond_the_paper(&self) -> Option<&'static str> {
        let reasons = [
            (self.searches_orbits(), "a search along orbits (extraction.motion, observation.orbital_motion)"),
            (self.instrument.array != ArrayKind::XArray, "instrument.array"),
            (self.instrument.array_file.is_some(), "instrument.array_file"),
            (self.instrument.field_taper.is_some(), "instrument.field_taper"),
            (self.instrument.smearing, "instrument.smearing"),
            (self.extraction.engine == Engine::Timeline, "extraction.engine = \"timeline\""),
        ];
        reasons.into_iter().find_map(|(applies, name)| applies.then_some(name))
    }

    /// Every setting that has a value, as TOML text under its dotted name.
    pub fn flat(&self) -> BTreeMap<String, String> {
        KEYS.iter().filter_map(|key| Some((key.name.to_owned(), (key.get)(self)?.to_string()))).collect()
    }

    /// The value of `population.model`.
    pub fn planet_model(&self) -> PlanetModel {
        match self.population.model {
            Model::Baseline => self.further_model.unwrap_or(PlanetModel::Baseline),
            Model::Pessimistic => PlanetModel::Pessimistic,
            Model::Optimistic => PlanetModel::Optimistic,
            Model::EarthTwin => PlanetModel::EarthTwin,
        }
    }

    /// Sets `population.model`.
    pub fn set_planet_model(&mut self, model: PlanetModel) {
        (self.population.model, self.further_model) = match model {
            PlanetModel::Baseline => (Model::Baseline, None),
            PlanetModel::Pessimistic => (Model::Pessimistic, None),
            PlanetModel::Optimistic => (Model::Optimistic, None),
            PlanetModel::EarthTwin => (Model::EarthTwin, None),
            further => (Model::Baseline, Some(further)),
        };
    }

    /// A setting's name as the label of an axis: `instrument.diameter_m` gives "Diameter (m)".
    #[doc(hidden)]
    pub fn label(key: &str) -> String {
        const UNITS: [(&str, &str); 11] = [
            ("per_s", "per s"),
            ("m", "m"),
            ("um", "µm"),
            ("nm", "nm"),
            ("pc", "pc"),
            ("h", "h"),
            ("yr", "years"),
            ("k", "K"),
            ("deg", "°"),
            ("rad", "rad"),
            ("hz", "Hz"),
        ];
        let (section, leaf) = key.split_once('.').unwrap_or(("", key));
        let is_shared = KEYS.iter().filter(|other| other.leaf() == leaf).count() > 1;
        let mut words = if is_shared { format!("{section}_{leaf}") } else { leaf.to_owned() };
        for (suffix, unit) in UNITS {
            if let Some(name) = words.strip_suffix(&format!("_{suffix}")) {
                words = format!("{name} ({unit})");
            }
        }
        let words = words.replace('_', " ").replace("snr", "SNR").replace("opd", "OPD");
        let mut letters = words.chars();
        letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
    }

    /// A commented settings file that holds these settings.
    pub fn to_commented_toml(&self) -> String {
        let mut text = String::new();
        let mut section = None;
        for key in KEYS {
            if key.section() != section {
                section = key.section();
                let _ = writeln!(text, "\n[{}]", section.unwrap_or_default());
            }
            let _ = writeln!(text, "# {}\n# Takes {}.", key.doc.trim(), (key.expected)(key.range));
            let _ = match (key.get)(self) {
                Some(value) => writeln!(text, "{} = {value}", key.leaf()),
                None => writeln!(text, "# {} = {}", key.leaf(), key.example),
            };
        }
        text
    }

    /// For each setting: its name, its default, what it takes, and its meaning.
    pub fn reference() -> impl Iterator<Item = [String; 4]> {
        KEYS.iter().map(|key| {
            let default = (key.get)(&Self::default()).map_or("unset".into(), |value| value.to_string());
            [key.name.into(), default, (key.expected)(key.range), key.doc.trim().into()]
        })
    }
}

impl Serialize for Settings {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let table: toml::Table = self.to_commented_toml().parse().map_err(serde::ser::Error::custom)?;
        table.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Settings {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut settings = Self::default();
        settings.apply(&toml::Table::deserialize(deserializer)?).map_err(serde::de::Error::custom)?;
        settings.given.0.clear();
        Ok(settings)
    }
}

impl SurveySettings {
    /// The seconds available for slews and integration.
    pub fn budget_s(&self) -> f64 {
        /// With `samples` the length is a result, and this only bounds it.
        const LONGEST_YR: f64 = 50.0;
        let duration_yr = if self.samples.is_some() { LONGEST_YR } else { self.duration_yr };
        duration_yr * YEAR * self.efficiency
    }

    /// Whether the times are allocated, rather than given.
    pub fn is_allocated(&self) -> bool {
        self.fixed_time_h.is_none() && self.schedule.is_none()
    }
}

impl Observing {
    /// Whether the planets' spectra have bands of random depth.
    pub fn is_absorbed(&self) -> bool {
        self.planet_spectra.eq_ignore_ascii_case("absorbed")
    }

    /// Whether each planet has an atmosphere of its own, or is bare.
    pub fn has_atmospheres(&self) -> bool {
        self.planet_spectra.eq_ignore_ascii_case("atmospheres")
    }

    /// Whether each planet takes its spectrum from a library.
    pub fn has_library(&self) -> bool {
        self.planet_spectra.eq_ignore_ascii_case("library")
    }

    /// Whether planets have a true surface and true gases.
    #[doc(hidden)]
    pub fn has_surfaces(&self) -> bool {
        self.has_atmospheres() || self.has_library()
    }

    /// The table that the planets' spectra follow, if any.
    pub fn spectra_path(&self) -> Option<&str> {
        let is_word =
            self.is_absorbed() || self.has_surfaces() || self.planet_spectra.eq_ignore_ascii_case("blackbody");
        (!is_word).then_some(&self.planet_spectra)
    }

    /// Whether the dust leaks into the kernels.
    pub fn has_uneven_dust(&self) -> bool {
        self.exozodi_offset > 0.0 || self.exozodi_clump > 0.0
    }
}

impl Extraction {
    /// Whether each detection gets a posterior over atmospheres.
    pub fn has_posterior(&self) -> bool {
        self.spectrum_model != SpectrumModel::Blackbody
    }
}

impl Instrument {
    /// Whether it is the built-in X-array.
    pub fn is_x_array(&self) -> bool {
        self.array == ArrayKind::XArray && self.array_file.is_none()
    }

    /// The whole turns of a visit.
    pub fn turns(&self, time_s: f64) -> usize {
        // Rounding must not add a turn to a time that is a whole number of them.
        self.rotation_h.map_or(1, |hours| (time_s / (hours * HOUR) * (1.0 - 1e-12)).ceil().max(1.0) as usize)
    }

    /// The edges of the wavelength bins.
    pub(crate) fn edges_um(&self) -> impl Iterator<Item = f64> + use<> {
        let resolution = self.spectral_resolution;
        let last = self.wavelength_max_um;
        let growth = (2.0 * resolution + 1.0) / (2.0 * resolution - 1.0);
        std::iter::successors(Some(self.wavelength_min_um), move |&edge| {
            // Rounding must not leave a sliver of a last bin.
            (edge < last).then_some(if edge * growth < last * (1.0 - 1e-12) { edge * growth } else { last })
        })
    }
}

impl Stability {
    /// No perturbation and a perfect detector.
    pub fn perfect() -> Self {
        Self {
            amplitude_rms: 0.0,
            opd_rms_nm: 0.0,
            polarisation_rms_rad: 0.0,
            position_rms_m: 0.0,
            dark_current_per_s: 0.0,
            detector_temperature_k: 0.0,
            ..Self::default()
        }
    }
}

impl Compute {
    /// The instruction set asked for, if this processor has it.
    pub fn cpu(&self) -> Result<Cpu> {
        let cpu = match self.simd {
            SimdLevel::Auto => Some(Cpu::best()),
            SimdLevel::Portable => Some(Cpu::portable()),
            SimdLevel::Avx2 => Cpu::avx2(),
            SimdLevel::Avx512 => Cpu::avx512(),
        };
        cpu.ok_or_else(|| {
            let available: Vec<_> = Cpu::available().into_iter().map(Cpu::name).collect();
            let word = self.simd.word();
            let available = available.join(", ");
            Error::Input(format!(
                "setting compute.simd is \"{word}\", which this processor lacks; expected auto, {available}"
            ))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refusal(assignments: &[&str]) -> String {
        let mut settings = Settings::default();
        assignments.iter().try_for_each(|a| settings.assign(a)).and_then(|()| settings.check()).unwrap_err().to_string()
    }

    #[test]
    fn the_printed_file_reads_back_with_every_example_set() {
        let mut settings = Settings::default();
        for key in KEYS.iter().filter(|key| !key.example.is_empty()) {
            settings.assign(&format!("{}={}", key.name, key.example)).unwrap();
        }
        assert_eq!(settings.flat().len(), KEYS.len());
        let mut read = Settings::default();
        read.apply(&settings.to_commented_toml().parse().unwrap()).unwrap();
        assert_eq!(read, settings);
    }

    #[test]
    fn a_label_has_words_and_a_unit() {
        let keys = ["instrument.diameter_m", "mission.duration_yr", "survey.snr_threshold", "seed"];
        assert_eq!(keys.map(Settings::label), ["Diameter (m)", "Mission duration (years)", "SNR threshold", "Seed"]);
    }

    #[test]
    fn assignments_take_bare_words_entries_and_unset() {
        let mut settings = Settings::default();
        for assignment in [
            "survey.goal = All",
            "input.columns.radius_earth=2020",
            "instrument.throughput=.1",
            "survey.fixed_time_h=5",
            "survey.fixed_time_h=unset",
        ] {
            settings.assign(assignment).unwrap();
        }
        assert_eq!((settings.survey.goal, settings.survey.fixed_time_h), (Goal::All, None));
        assert_eq!((settings.input.columns["radius_earth"].as_str(), settings.instrument.throughput), ("2020", 0.1));
    }

    #[test]
    fn refusals_name_the_key_the_value_and_what_was_expected() {
        assert_eq!(
            refusal(&["instrument.throughput=5"]),
            "setting instrument.throughput is 5; expected a number from 1e-6 to 1"
        );
        assert!(refusal(&["instrument.throughput=nan"]).contains("is nan"));
        assert!(refusal(&["seed=-1"]).contains("whole number"));
        assert!(refusal(&["survey.goal=some"]).contains(r#""habitable", "all""#));
        assert!(refusal(&["diameter_m=3"]).ends_with("did you mean instrument.diameter_m?"));
        assert!(refusal(&["survey.slew=3"]).ends_with("did you mean survey.slew_h?"));
        assert!(refusal(&["instrument.wavelength_min_um=19"]).contains("wavelength_max_um"));
        assert!(refusal(&["instrument.baseline_min_m=200"]).contains("baseline_max_m"));
        assert!(refusal(&["instrument.spectral_resolution=9000"]).contains("at most 2000"));
        assert!(refusal(&["stars.spectral_types=FGX"]).contains("FGX"));
    }
}
