//! A sample of planets that a survey is to complete.

use std::fmt;

use toml::Value;

use super::value::Kind;
use crate::Range;

/// Hotter than any star.
const NO_LIMIT_K: f64 = 1e6;

/// So many habitable planets around stars of some temperatures.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    /// The number of planets.
    pub size: usize,
    /// The coolest host.
    pub host_min_k: f64,
    /// The hosts are cooler than this.
    pub host_max_k: f64,
}

impl Sample {
    /// Whether a star of this temperature is one of its hosts.
    pub fn has_host(&self, temperature_k: f64) -> bool {
        (self.host_min_k..self.host_max_k).contains(&temperature_k)
    }

    fn read(value: &Value, sizes: Range) -> Option<Self> {
        let table = value.as_table()?;
        let kelvin = |key: &str, default: f64| {
            table.get(key).map_or(Some(default), |value| f64::read(value, Range(0.0, NO_LIMIT_K)))
        };
        let sample = Self {
            size: usize::read(table.get("size")?, sizes)?,
            host_min_k: kelvin("host_min_k", 0.0)?,
            host_max_k: kelvin("host_max_k", NO_LIMIT_K)?,
        };
        let are_known = table.keys().all(|key| ["size", "host_min_k", "host_max_k"].contains(&key.as_str()));
        (are_known && sample.host_min_k < sample.host_max_k).then_some(sample)
    }
}

impl fmt::Display for Sample {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { size, host_min_k, host_max_k } = *self;
        match (host_min_k > 0.0, host_max_k < NO_LIMIT_K) {
            (true, true) => write!(f, "{size} around stars of {host_min_k} to {host_max_k} K"),
            (true, false) => write!(f, "{size} around stars from {host_min_k} K"),
            (false, true) => write!(f, "{size} around stars below {host_max_k} K"),
            (false, false) => write!(f, "{size} around any stars"),
        }
    }
}

impl Kind for Vec<Sample> {
    fn read(value: &Value, range: Range) -> Option<Self> {
        value.as_array().filter(|list| !list.is_empty())?.iter().map(|entry| Sample::read(entry, range)).collect()
    }

    fn write(&self) -> Option<Value> {
        let table = |sample: &Sample| {
            let entries = [
                ("size", (sample.size as i64).into()),
                ("host_min_k", sample.host_min_k.into()),
                ("host_max_k", sample.host_max_k.into()),
            ];
            Value::Table(entries.into_iter().map(|(key, value): (_, Value)| (key.to_owned(), value)).collect())
        };
        Some(Value::Array(self.iter().map(table).collect()))
    }

    fn expected(range: Range) -> String {
        format!("a list of tables with a size {range}, and optionally a host_min_k below a host_max_k")
    }
}
