//! Settings: reading them from TOML and `KEY=VALUE`, checking them, and printing them.

mod sections;
mod value;

use std::collections::BTreeMap;
use std::fmt::Write;

use lifesurvey_numerics::simd::Cpu;
use sections::KEYS;
pub use sections::*;
use serde::{Deserialize, Serialize};
use toml::Value;

use crate::units::YEAR;
use crate::{Bins, Error, Range, Result, limits, nearest, quoted};

/// One setting.
struct Key {
    name: &'static str,
    doc: &'static str,
    /// A value to show for a setting that is unset by default.
    example: &'static str,
    range: Range,
    expected: fn(Range) -> String,
    get: fn(&Settings) -> Option<Value>,
    set: fn(&mut Settings, &Value, Range) -> Option<()>,
}

impl Key {
    fn is_table(&self) -> bool {
        self.example.starts_with('{')
    }

    fn leaf(&self) -> &'static str {
        self.name.rsplit('.').next().unwrap_or(self.name)
    }

    fn section(&self) -> Option<&'static str> {
        self.name.split_once('.').map(|(section, _)| section)
    }
}

impl Settings {
    /// Applies `KEY=VALUE`. Text needs no quotes, and `unset` clears an optional setting.
    pub fn assign(&mut self, assignment: &str) -> Result<()> {
        let (name, text) = assignment.split_once('=').ok_or_else(|| {
            Error::Input(format!(
                "{} has no value; expected KEY=VALUE, such as instrument.diameter_m=3.5",
                quoted(assignment)
            ))
        })?;
        let (name, text) = (name.trim(), text.trim());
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
            return (key.set)(self, value, key.range).ok_or_else(|| refusal(key));
        }
        for key in KEYS.iter().filter(|key| key.is_table()) {
            if let Some(entry) = name.strip_prefix(key.name).and_then(|rest| rest.strip_prefix('.')) {
                let mut table = (key.get)(self).and_then(|value| value.as_table().cloned()).unwrap_or_default();
                table.insert(entry.into(), value.clone());
                return (key.set)(self, &Value::Table(table), key.range).ok_or_else(|| refusal(key));
            }
        }
        let leaf = name.rsplit('.').next().unwrap_or(name);
        let close_leaf = nearest(leaf, KEYS.iter().map(Key::leaf));
        let candidates = KEYS.iter().filter(|key| Some(key.leaf()) == close_leaf).map(|key| key.name);
        let suggestion = nearest(name, candidates).unwrap_or_default();
        Err(Error::Input(format!("unknown setting {}; did you mean {suggestion}?", quoted(name))))
    }

    /// Checks each range, and what concerns several settings at once.
    pub fn check(&self) -> Result<()> {
        let mut copy = self.clone();
        KEYS.iter().try_for_each(|key| (key.get)(self).map_or(Ok(()), |value| copy.set(key.name, &value)))?;
        let refuse = |message: String| Err(Error::Input(message));
        let (instrument, stars) = (&self.instrument, &self.stars);
        if instrument.wavelength_min_um >= instrument.wavelength_max_um {
            let (low, high) = (instrument.wavelength_min_um, instrument.wavelength_max_um);
            return refuse(format!(
                "setting instrument.wavelength_min_um is {low}; expected less than instrument.wavelength_max_um ({high})"
            ));
        }
        for (low_name, high_name) in [
            ("instrument.baseline_min_m", "instrument.baseline_max_m"),
            ("stars.dec_min_deg", "stars.dec_max_deg"),
            ("stars.temperature_min_k", "stars.temperature_max_k"),
        ] {
            let number = |name| KEYS.iter().find(|key| key.name == name).and_then(|key| (key.get)(self)?.as_float());
            if let (Some(low), Some(high)) = (number(low_name), number(high_name))
                && low > high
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
        let bins = Bins::edges_um(instrument).count() - 1;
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

    /// Every setting that has a value, as TOML text under its dotted name.
    pub fn flat(&self) -> BTreeMap<String, String> {
        KEYS.iter().filter_map(|key| Some((key.name.to_owned(), (key.get)(self)?.to_string()))).collect()
    }

    /// A commented settings file that holds these settings.
    pub fn to_commented_toml(&self) -> String {
        let (mut text, mut section) = (String::new(), None);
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
        Ok(settings)
    }
}

impl Survey {
    /// The seconds available for slews and integration.
    pub fn budget_s(&self) -> f64 {
        self.duration_yr * YEAR * self.efficiency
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
            let (word, available) = (self.simd.word(), available.join(", "));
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
        settings.check().unwrap();
        assert_eq!(settings.flat().len(), KEYS.len());
        let mut read = Settings::default();
        read.apply(&settings.to_commented_toml().parse().unwrap()).unwrap();
        assert_eq!(read, settings);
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
