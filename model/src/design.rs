//! Where arrays come from: the built-in ones, a user's file, and the checks that every array must pass.

use std::f64::consts::{PI, TAU};
use std::path::Path;

use lifesurvey_schemas::settings::{ArrayKind, Instrument};
use lifesurvey_schemas::{AtPath, Error, Range, Result, limits};
use num_complex::Complex64;
use serde::Deserialize;

use crate::array::Array;
use crate::rectangle::Rectangle;

/// Entries that are typed to four digits miss their ideal by less than this.
const ROUNDING: f64 = 1e-3;
/// Where a polygon's matched baseline puts the habitable zone (Hansen and Ireland 2022).
const POLYGON_SEPARATION: f64 = 0.66;
/// Array coordinates in baselines. Metres given by mistake mostly fall outside.
const COORDINATE: Range = Range(-20.0, 20.0);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ArrayFile {
    #[serde(deserialize_with = "pairs")]
    positions: Vec<[f64; 2]>,
    combiner: Vec<Vec<toml::Value>>,
    #[serde(deserialize_with = "pairs")]
    kernels: Vec<[usize; 2]>,
    matched_separation: Option<f64>,
}

/// Left to itself, the TOML reader drops what follows the second number.
fn pairs<'de, D: serde::Deserializer<'de>, T: Deserialize<'de>>(deserializer: D) -> Result<Vec<[T; 2]>, D::Error> {
    let pair = |(index, entry): (usize, Vec<T>)| {
        let count = entry.len();
        entry
            .try_into()
            .map_err(|_| serde::de::Error::custom(format!("entry {} has {count} numbers; expected two", index + 1)))
    };
    Vec::<Vec<T>>::deserialize(deserializer)?.into_iter().enumerate().map(pair).collect()
}

/// A number, `[real, imaginary]`, or text such as `"0.5-0.5j"`.
fn complex(value: &toml::Value) -> Option<Complex64> {
    let real = |value: &toml::Value| value.as_float().or_else(|| Some(value.as_integer()? as f64));
    match value {
        toml::Value::Array(parts) if parts.len() == 2 => Some(Complex64::new(real(&parts[0])?, real(&parts[1])?)),
        toml::Value::String(text) => text.trim_matches(['(', ')', ' ']).parse().ok(),
        _ => real(value).map(Complex64::from),
    }
}

impl Array {
    /// The array that the settings describe.
    pub fn of(instrument: &Instrument) -> Result<Self> {
        match (&instrument.array_file, instrument.array) {
            (Some(path), _) => Self::read(Path::new(path)),
            (None, ArrayKind::Kernel3) => Ok(Self::polygon(3)),
            (None, ArrayKind::Kernel5) => Ok(Self::polygon(5)),
            (None, _) => Ok(Self::from(Rectangle::new(instrument.baseline_ratio))),
        }
    }

    /// An odd number of collectors on a regular polygon of side one, with the Fourier matrix as their combiner.
    pub(crate) fn polygon(count: usize) -> Self {
        let corners = count as f64;
        let root = |power: usize| {
            let (sin, cos) = libm::sincos(TAU * (power % count) as f64 / corners);
            Complex64::new(cos, sin)
        };
        let radius = 0.5 / libm::sin(PI / corners);
        let positions = (0..count).map(|k| [radius * root(k).re, radius * root(k).im]).collect();
        let combiner = (0..count).map(|j| (0..count).map(|k| root(j * k) / corners.sqrt()).collect()).collect();
        let kernels: Vec<_> = (1..=count / 2).map(|row| [row, count - row]).collect();
        Self::new(positions, combiner, &kernels, POLYGON_SEPARATION)
    }

    fn read(path: &Path) -> Result<Self> {
        let bytes = std::fs::read(path).in_input(path)?;
        let text = encoding_rs::UTF_8.decode(&bytes).0.replace("\r\n", "\n").replace('\r', "\n");
        let file: ArrayFile = toml::from_str(&text).in_input(path)?;
        let entry = |row: usize, (column, value): (usize, &toml::Value)| {
            let expected = r#"a number, [real, imaginary], or text such as "0.5-0.5j""#;
            complex(value).ok_or_else(|| {
                Error::in_file(path, format!("combiner row {row}, column {column} is {value}; expected {expected}"))
            })
        };
        let rows = file
            .combiner
            .iter()
            .enumerate()
            .map(|(row, values)| values.iter().enumerate().map(|value| entry(row, value)).collect());
        Self::checked(file.positions, rows.collect::<Result<_>>()?, &file.kernels, file.matched_separation)
            .in_input(path)
    }

    /// Any array, or what is wrong with it. Rows and collectors count from 0. Without a `matched_separation`
    /// it is that of the highest modulation efficiency.
    pub fn checked(
        positions: Vec<[f64; 2]>,
        mut combiner: Vec<Vec<Complex64>>,
        kernels: &[[usize; 2]],
        matched_separation: Option<f64>,
    ) -> Result<Self, String> {
        let count = positions.len();
        if !(3..=limits::COLLECTORS).contains(&count) {
            return Err(format!("has {count} positions; expected 3 to {}", limits::COLLECTORS));
        }
        if let Some(index) =
            positions.iter().position(|position| !position.iter().all(|value| COORDINATE.holds(*value)))
        {
            return Err(format!(
                "position {index} is {:?}; expected numbers {COORDINATE}, in units of the baseline",
                positions[index]
            ));
        }
        if let Some(row) =
            combiner.iter().position(|row| row.len() != count || !row.iter().all(|entry| entry.is_finite()))
        {
            return Err(format!(
                "combiner row {row} has {} entries; expected {count} finite ones, one for each position",
                combiner[row].len()
            ));
        }
        let gain = greatest_gain(&combiner);
        if gain > 1.0 + 2.0 * ROUNDING {
            return Err(format!(
                "the combiner creates light: some input comes out {gain:.3} times as bright; expected at most 1"
            ));
        }
        let dark = kernels.concat();
        if dark.is_empty()
            || dark.iter().enumerate().any(|(index, row)| *row >= combiner.len() || dark[..index].contains(row))
        {
            return Err(format!(
                "kernels is {kernels:?}; expected pairs of the combiner's {} rows, from 0, with no row twice",
                combiner.len()
            ));
        }
        for &row in &dark {
            let leak = combiner[row].iter().sum::<Complex64>() / count as f64;
            if leak.norm_sqr() > ROUNDING * ROUNDING {
                return Err(format!(
                    "output {row} does not null: it passes {:.2e} of the star's light; expected its entries to add up to 0",
                    leak.norm_sqr() * count as f64
                ));
            }
            combiner[row].iter_mut().for_each(|entry| *entry -= leak);
        }
        if let Some(separation) = matched_separation.filter(|separation| !Range(0.01, 100.0).holds(*separation)) {
            return Err(format!("matched_separation is {separation}; expected a number from 0.01 to 100"));
        }
        let mut array = Self::new(positions, combiner, kernels, 1.0);
        for (index, kernel) in kernels.iter().enumerate() {
            if !array.is_alike(index, PI, -1.0) {
                return Err(format!(
                    "kernel {kernel:?} is not odd, so the star and the discs would not cancel in it; expected two outputs whose maps mirror each other"
                ));
            }
            if array.kernels()[index].waves.iter().all(|wave| wave.amplitude.abs() * wave.length() < ROUNDING) {
                return Err(format!("kernel {kernel:?} is zero everywhere; expected two outputs with different maps"));
            }
        }
        array.matched_separation = matched_separation
            .unwrap_or_else(|| array.clone().in_natural_unit().best_separation() / array.natural_unit());
        Ok(array)
    }

    /// That of the highest modulation efficiency, out to 3 wavelengths over the baseline.
    fn best_separation(&self) -> f64 {
        let scan = |middle: f64, step: f64| {
            let nodes = (-150..=150)
                .map(|node| middle + step * f64::from(node))
                .map(|at| (self.modulation_efficiency(at.abs()), at));
            nodes.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(middle, |(_, at)| at)
        };
        scan(scan(scan(1.5, 1e-2), 1e-4), 1e-6)
    }
}

/// The most by which a combiner brightens any input: the largest eigenvalue of W†W, by the power method.
fn greatest_gain(combiner: &[Vec<Complex64>]) -> f64 {
    const STEPS: usize = 500;
    let count = combiner.first().map_or(0, Vec::len);
    let mut field: Vec<_> =
        (1..=count).map(|k| Complex64::new(libm::sin(k as f64), libm::cos((k * k) as f64))).collect();
    let mut gain = 0.0;
    for _ in 0..STEPS {
        let outputs: Vec<Complex64> =
            combiner.iter().map(|row| row.iter().zip(&field).map(|(w, e)| w * e).sum()).collect();
        field = (0..count)
            .map(|k| combiner.iter().zip(&outputs).map(|(row, output)| row[k].conj() * output).sum())
            .collect();
        gain = field.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt();
        field.iter_mut().for_each(|value| *value /= gain.max(1e-300));
    }
    gain
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn symmetry_and_best_separation_follow_from_the_array() {
        let x_array = Array::checked(Rectangle::new(6.0).positions(), Rectangle::combiner(), &[[2, 3]], None).unwrap();
        assert!((x_array.matched_separation() - Rectangle::BEST_SEPARATION).abs() < 1e-3);
        assert_eq!([x_array, Array::polygon(3), Array::polygon(5)].map(|array| array.symmetry()), [1, 3, 5]);
    }

    #[test]
    fn arrays_that_cannot_work_are_refused_with_the_reason() {
        let pentagon = Array::polygon(5);
        let refusal = |factor: f64, kernel: [usize; 2]| {
            let combiner =
                pentagon.combiner().iter().map(|row| row.iter().map(|entry| entry * factor).collect()).collect();
            Array::checked(pentagon.positions().to_vec(), combiner, &[kernel], None).unwrap_err()
        };
        assert!(refusal(1.01, [1, 4]).contains("creates light"));
        assert!(refusal(1.0, [0, 4]).contains("output 0 does not null"));
        assert!(refusal(1.0, [1, 2]).contains("is not odd"));
        assert!(refusal(1.0, [1, 5]).contains("5 rows") && refusal(1.0, [1, 1]).contains("no row twice"));
    }
}
