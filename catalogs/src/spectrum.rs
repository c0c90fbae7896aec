//! Tabulated spectra, and their rebinning with the flux conserved.

use std::path::{Path, PathBuf};

use lifesurvey_numerics::planck::{LIGHT_SPEED, PLANCK};
use lifesurvey_schemas::settings::Input;
use lifesurvey_schemas::units::MICRON;
use lifesurvey_schemas::{Column, Error, Range, Result, quoted};

use crate::formats::{Hints, TableFile};
use crate::names::{Found, declared_unit};
use crate::units::{factor, split_unit};

/// A step this many times wider than both of its neighbours is a gap, if it is also wider than a bin.
const GAP_FACTOR: f64 = 5.0;
/// How the names of the two columns start, with the unit that a name implies.
const AXIS_NAMES: [(&str, &str); 8] = [
    ("wavelength_um", "um"),
    ("wavelength_nm", "nm"),
    ("wavelength_m", "m"),
    ("frequency_hz", "Hz"),
    ("wave", ""),
    ("lam", ""),
    ("wl", ""),
    ("freq", ""),
];
const FLUX_NAMES: [(&str, &str); 6] =
    [("flux_jy", "Jy"), ("flux", ""), ("flam", ""), ("f_lam", ""), ("fnu", ""), ("f_nu", "")];

/// The units of a spectrum whose file declares none.
#[derive(Clone, Debug, Default)]
pub struct SpectrumUnits {
    /// Of the wavelengths or frequencies.
    pub axis: Option<String>,
    /// Of the flux density at the telescope.
    pub flux: Option<String>,
}

/// A unit of flux density.
#[derive(Clone, Copy, Debug, PartialEq)]
struct FluxUnit {
    size: f64,
    is_energy: bool,
    per_frequency: bool,
}

impl FluxUnit {
    /// Reads products such as `ph / (s m2 um)`, `W m-2 um-1`, `erg/s/cm^2/Hz` and `mJy`.
    fn parse(text: &str) -> Option<Self> {
        let cleaned = text
            .replace("**", "")
            .replace(['^', '{', '}'], "")
            .replace(['⁻', '−'], "-")
            .replace('¹', "1")
            .replace('²', "2")
            .replace('³', "3");
        // Powers of photons, joules, seconds, metres and hertz.
        let (mut size, mut powers) = (1.0, [0; 5]);
        for (index, group) in cleaned.split('/').enumerate() {
            for token in group.split([' ', '(', ')', '*', '·', '.']).filter(|token| !token.is_empty() && *token != "1")
            {
                if let Ok(scale) = token.parse::<f64>() {
                    size *= if index == 0 { scale } else { 1.0 / scale };
                    continue;
                }
                let (name, exponent) =
                    token.split_at(token.find(|c: char| c == '-' || c.is_ascii_digit()).unwrap_or(token.len()));
                let exponent = if exponent.is_empty() { 1 } else { i32::from(exponent.parse::<i8>().ok()?) }
                    * if index == 0 { 1 } else { -1 };
                let (unit, dimensions) = match name {
                    "ph" | "photon" | "photons" => (1.0, [1, 0, 0, 0, 0]),
                    "J" => (1.0, [0, 1, 0, 0, 0]),
                    "erg" | "ergs" => (1e-7, [0, 1, 0, 0, 0]),
                    "W" => (1.0, [0, 1, -1, 0, 0]),
                    "s" | "sec" => (1.0, [0, 0, 1, 0, 0]),
                    "Hz" => (1.0, [0, 0, 0, 0, 1]),
                    "A" => (1e-10, [0, 0, 0, 1, 0]),
                    _ => match name.strip_suffix("Jy") {
                        Some(prefix) => (
                            [("", 1e-26), ("m", 1e-29), ("u", 1e-32), ("µ", 1e-32), ("μ", 1e-32), ("n", 1e-35)]
                                .into_iter()
                                .find(|(p, _)| *p == prefix)?
                                .1,
                            [0, 1, -1, -2, -1],
                        ),
                        None => (factor(name, "m")?, [0, 0, 0, 1, 0]),
                    },
                };
                size *= unit.powi(exponent);
                powers.iter_mut().zip(dimensions).for_each(|(power, dimension)| *power += dimension * exponent);
            }
        }
        let known = matches!(powers[..2], [1, 0] | [0, 1])
            && matches!(powers[2..], [-1, -3, 0] | [-1, -2, -1])
            && size > 0.0
            && size.is_finite();
        known.then_some(Self { size, is_energy: powers[1] == 1, per_frequency: powers[4] == -1 })
    }

    /// Photons per second, square metre and metre of wavelength.
    fn photons(self, value: f64, wavelength_m: f64) -> f64 {
        let per_wavelength = if self.per_frequency { LIGHT_SPEED / (wavelength_m * wavelength_m) } else { 1.0 };
        value * self.size * per_wavelength * if self.is_energy { wavelength_m / (PLANCK * LIGHT_SPEED) } else { 1.0 }
    }
}

/// A flux density at the telescope, linear between its points.
#[derive(Clone, Debug)]
pub struct Spectrum {
    path: PathBuf,
    /// Ascending wavelengths in metres, with photons per second, square metre and metre.
    points: Vec<[f64; 2]>,
}

impl Spectrum {
    /// Reads the columns named like a wavelength and a flux, or else the first two, of any supported table.
    pub fn read(path: &Path, units: &SpectrumUnits, input: &Input) -> Result<Self> {
        let named = |names: &[(&str, &'static str)], header: &str| {
            let header = split_unit(header).0.to_lowercase();
            names
                .iter()
                .find(|(name, unit)| if unit.is_empty() { header.starts_with(name) } else { header == *name })
                .map(|(_, unit)| *unit)
                .filter(|_| !header.contains("err"))
        };
        let is_known = |header: &str| named(&AXIS_NAMES, header).or(named(&FLUX_NAMES, header)).is_some();
        let table = TableFile::open(path, &Hints { input, is_known: &is_known, is_text: &|_| false })?;
        let schema = table.schema();
        let find = |names: &[(&str, &'static str)]| {
            schema.fields().iter().enumerate().find_map(|(index, field)| Some((index, named(names, field.name())?)))
        };
        let (axis, flux) = match (find(&AXIS_NAMES), find(&FLUX_NAMES), schema.fields().len()) {
            (Some(axis), Some(flux), _) => (axis, flux),
            (Some(axis), None, 2) => (axis, (1 - axis.0, "")),
            (None, Some(flux), 2) => ((1 - flux.0, ""), flux),
            (None, None, 2..) if schema.fields().len() == 2 || schema.field(1).name().is_empty() => ((0, ""), (1, "")),
            (.., count) => {
                return Err(Error::in_file(
                    path,
                    format!("has {count} columns; expected two, or columns named wavelength and flux"),
                ));
            }
        };
        let column = |(index, implied): (usize, &'static str), given: &Option<String>, key: &'static str| {
            let field = schema.field(index);
            let name = if field.name().is_empty() { (index + 1).to_string() } else { field.name().clone() };
            let declared = [declared_unit(field), implied].into_iter().find(|unit| !unit.is_empty());
            let unit = declared.or(given.as_deref()).ok_or_else(|| {
                Error::in_file(
                    path,
                    format!("column {} declares no unit; expected {key}_unit in the system file", quoted(&name)),
                )
            })?;
            let same = |other: &str| {
                factor(other, unit) == Some(1.0)
                    || FluxUnit::parse(other)
                        .zip(FluxUnit::parse(unit))
                        .is_some_and(|(a, b)| (a.photons(1.0, 1e-5) / b.photons(1.0, 1e-5) - 1.0).abs() < 1e-9)
            };
            match given.as_deref().filter(|given| *given != unit && !same(given)) {
                Some(given) => Err(Error::in_file(
                    path,
                    format!(
                        "column {} declares the unit {}, but {key}_unit is {}",
                        quoted(&name),
                        quoted(unit),
                        quoted(given)
                    ),
                )),
                None => Ok((Found { index, name, column: Column::new(key, "", ""), factor: 1.0 }, unit.to_owned())),
            }
        };
        let ((axis, axis_unit), (flux, flux_unit)) =
            (column(axis, &units.axis, "wavelength")?, column(flux, &units.flux, "flux")?);
        let unknown = |unit: &str, expected: &str| {
            Error::in_file(path, format!("has the unit {}; expected {expected}", quoted(unit)))
        };
        let (scale, is_frequency) = match (factor(&axis_unit, "m"), factor(&axis_unit, "Hz")) {
            (Some(scale), _) => (scale, false),
            (None, scale) => (
                scale.ok_or_else(|| unknown(&axis_unit, "a length such as um, nm or m, or a frequency such as Hz"))?,
                true,
            ),
        };
        let flux_unit = FluxUnit::parse(&flux_unit)
            .ok_or_else(|| unknown(&flux_unit, "a flux density such as ph/s/m2/um, W/m2/um, erg/s/cm2/Hz or Jy"))?;

        let mut points: Vec<[f64; 2]> = Vec::new();
        for batch in table.read_all() {
            let batch = batch?;
            let (positions, values) =
                (axis.within(&batch, Range(1e-30, 1e30))?, flux.within(&batch, Range(0.0, 1e100))?);
            for (row, (&position, &value)) in positions.values().iter().zip(values.values()).enumerate() {
                let wavelength = if is_frequency { LIGHT_SPEED / (position * scale) } else { position * scale };
                if let [first, .., last] = points[..]
                    && (wavelength - last[0]) * (last[0] - first[0]) < 0.0
                {
                    return Err(axis.refuse(&batch, row, "values that only ascend or only descend"));
                }
                points.push([wavelength, flux_unit.photons(value, wavelength)]);
            }
        }
        match points[..] {
            [first, .., last] if first[0] > last[0] => points.reverse(),
            [_, _, ..] => {}
            _ => return Err(Error::in_file(path, format!("has {} rows; expected at least two", points.len()))),
        }
        Ok(Self { path: path.to_owned(), points })
    }

    /// The mean flux density between each two `edges`, in photons per second, square metre and metre.
    pub fn rebin(&self, edges: &[f64]) -> Result<Vec<f64>> {
        let points = &self.points;
        let gap = |from: f64, to: f64| {
            let [from, to, low, high] =
                [from, to, edges[0], edges[edges.len() - 1]].map(|wavelength| wavelength / MICRON);
            Error::in_file(
                &self.path,
                format!("has no data from {from:.4} to {to:.4} µm; expected it to cover {low:.4} to {high:.4} µm"),
            )
        };
        let (first, last, low, high) = (points[0][0], points[points.len() - 1][0], edges[0], edges[edges.len() - 1]);
        if first > low * (1.0 + 1e-9) {
            return Err(gap(low, first.min(high)));
        }
        if last < high * (1.0 - 1e-9) {
            return Err(gap(last.max(low), high));
        }
        let step = |index: usize| points.get(index..index.saturating_add(2)).map(|pair| pair[1][0] - pair[0][0]);
        let bin = |edge: &[f64]| {
            let start = points.partition_point(|point| point[0] <= edge[0]).saturating_sub(1);
            let mut photons = 0.0;
            for (index, pair) in points.windows(2).enumerate().skip(start).take_while(|(_, pair)| pair[0][0] < edge[1])
            {
                let ([from, at_from], [to, at_to]) = (pair[0], pair[1]);
                let usual = [step(index.wrapping_sub(1)), step(index + 1)].into_iter().flatten().reduce(f64::max);
                if usual.is_some_and(|usual| to - from > GAP_FACTOR * usual) && to - from > edge[1] - edge[0] {
                    return Err(gap(from, to));
                }
                let (left, right) = (from.max(edge[0]), to.min(edge[1]));
                if right > left {
                    photons +=
                        (right - left) * (at_from + (at_to - at_from) * (0.5 * (left + right) - from) / (to - from));
                }
            }
            Ok(photons / (edge[1] - edge[0]))
        };
        edges.windows(2).map(bin).collect()
    }
}
