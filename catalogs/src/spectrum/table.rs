//! Tabulated spectra, and their rebinning with the flux conserved.

use std::f64::consts::PI;
use std::path::{Path, PathBuf};

use lifesurvey_formats::units::factor;
use lifesurvey_numerics::planck::LIGHT_SPEED;
use lifesurvey_schemas::settings::Input;
use lifesurvey_schemas::units::{MICRON, PARSEC, SUN_RADIUS};
use lifesurvey_schemas::{Error, Range, Result, Star, quoted};

use super::columns;
use super::flux_unit::FluxUnit;
use crate::cells::Found;
use crate::names::stated_unit;

/// A step this many times wider than both of its neighbours is a gap, if it is also wider than a bin.
const GAP_FACTOR: f64 = 5.0;

/// Half a step, and a little more since steps may grow from one to the next.
const HALF_STEP: f64 = 0.55;

/// The units of a spectrum whose file declares none.
#[derive(Clone, Debug, Default)]
pub struct SpectrumUnits {
    /// Of the wavelengths or frequencies.
    pub axis: Option<String>,
    /// Of the flux density at the telescope.
    pub flux: Option<String>,
}

/// What is known of the planet that a spectrum is of.
#[derive(Clone, Copy, Debug, Default)]
pub struct Emitter {
    /// Its solid angle, which a radiance or a flux at its surface needs.
    pub solid_angle: Option<f64>,
    /// Its star, which a contrast needs.
    pub star: Option<Star>,
    /// Whether the flux is that which leaves the top of its atmosphere.
    pub is_at_surface: bool,
    /// A factor on all values.
    pub scale: Option<f64>,
}

/// What a spectrum is read for.
#[derive(Clone, Copy)]
pub(super) enum Purpose {
    /// Its flux at the telescope.
    Flux(Emitter),
    /// Its shape alone.
    Shape,
}

/// A flux density at the telescope, linear between its points.
#[derive(Clone, Debug)]
pub struct Spectrum {
    path: PathBuf,
    /// Ascending wavelengths in metres, with photons per second, square metre and metre.
    pub(crate) points: Vec<[f64; 2]>,
    /// Whether the file gave it per steradian.
    pub(crate) is_radiance: bool,
    /// The wavelengths up to which the first and the last point hold.
    reach: [f64; 2],
}

/// The unit that a column declares or that is given for it. If there are both, they must be the same.
fn unit_of(path: &Path, found: &Found, given: Option<&String>, input: &Input) -> Result<String> {
    let key = found.column.name;
    let refuse = |problem: String| Error::in_file(path, format!("column {} {problem}", quoted(&found.name)));
    let photons = |unit: &str| FluxUnit::parse(unit).map(|unit| (unit.photons(1.0, 1e-5), unit.is_radiance));
    let same = |a: &str, b: &str| {
        let alike = photons(a).zip(photons(b)).is_some_and(|(a, b)| (a.0 / b.0 - 1.0).abs() < 1e-9 && a.1 == b.1);
        a == b || factor(a, b) == Some(1.0) || alike
    };
    let declared = Some(found.unit.clone()).filter(|unit| !unit.is_empty());
    let stated = stated_unit(path, &found.name, declared, input.units.get(key).filter(|_| given.is_none()), same);
    match (stated.unwrap_or_default().as_str(), given) {
        ("", None) => Err(refuse(format!(
            "declares no unit; expected {key}_unit in the system file, or the setting input.units.{key}"
        ))),
        ("", Some(given)) => Ok(given.clone()),
        (declared, Some(given)) if !same(declared, given) => {
            Err(refuse(format!("declares the unit {}, but {key}_unit is {}", quoted(declared), quoted(given))))
        }
        (declared, _) => Ok(declared.to_owned()),
    }
}

/// Turns a wavelength, a frequency or a wavenumber in this unit into a wavelength in metres.
fn wavelength_from(unit: &str) -> Option<Box<dyn Fn(f64) -> f64>> {
    if let Some(metres) = factor(unit, "m") {
        return Some(Box::new(move |length| length * metres));
    }
    let frequency = factor(unit, "Hz").map(|hertz| (LIGHT_SPEED, hertz));
    let (product, scale) = frequency.or_else(|| Some((1.0, factor(unit, "1/m")?)))?;
    Some(Box::new(move |position| product / (position * scale)))
}

impl Spectrum {
    /// Reads the columns named like a wavelength and a flux, or else the first two, of any supported table.
    pub fn read(path: &Path, units: &SpectrumUnits, input: &Input) -> Result<Self> {
        Self::read_of_disc(path, units, input, None)
    }

    /// Like [`Spectrum::read`], for a source that may be given by its radiance if its solid angle is known.
    pub fn read_of_disc(path: &Path, units: &SpectrumUnits, input: &Input, solid_angle: Option<f64>) -> Result<Self> {
        Self::read_of(path, units, input, Emitter { solid_angle, ..Emitter::default() })
    }

    /// The same for a flux in any of the forms that a system file allows. The result does not have the `scale`.
    #[doc(hidden)]
    pub fn read_of(path: &Path, units: &SpectrumUnits, input: &Input, emitter: Emitter) -> Result<Self> {
        /// Photons per second, square metre and micron. The Earth at 10 pc has 0.3, and a hot Jupiter at 1 pc a million.
        const PLANETS: Range = Range(1e-6, 1e7);
        let spectrum = Self::read_as(path, units, input, Purpose::Flux(emitter))?;
        let peak =
            spectrum.points.iter().fold(0.0, |peak, point| point[1].max(peak)) * MICRON * emitter.scale.unwrap_or(1.0);
        if peak > 0.0 && !PLANETS.holds(peak) {
            let may_be_at_surface = peak > PLANETS.1 && !emitter.is_at_surface;
            let hint = if may_be_at_surface {
                ". If it is the flux that leaves the atmosphere, add flux_at = \"surface\""
            } else {
                ""
            };
            tracing::warn!(
                "{}: the flux peaks at {peak:.1e} ph/s/m2/um, far from any planet's; the Earth at 10 pc has 0.3. Its column or its unit may be wrong{hint}",
                path.display()
            );
        }
        Ok(spectrum)
    }

    /// For a source whose size is not yet known. A radiance stays per steradian.
    pub(crate) fn read_of_any_size(path: &Path, input: &Input) -> Result<Self> {
        Self::read_as(
            path,
            &SpectrumUnits::default(),
            input,
            Purpose::Flux(Emitter { solid_angle: Some(1.0), ..Emitter::default() }),
        )
    }

    pub(super) fn read_as(path: &Path, units: &SpectrumUnits, input: &Input, purpose: Purpose) -> Result<Self> {
        let (table, [axis, flux]) = columns::open(path, input)?;
        let axis_unit = unit_of(path, &axis, units.axis.as_ref(), input)?;
        let flux_name = unit_of(path, &flux, units.flux.as_ref(), input)?;
        let unknown = |unit: &str, expected: &str| {
            Error::in_file(path, format!("has the unit {}; expected {expected}", quoted(unit)))
        };
        let wavelength_m = wavelength_from(&axis_unit).ok_or_else(|| {
            unknown(&axis_unit, "a length such as um, a frequency such as Hz, or a wavenumber such as cm-1")
        })?;
        let emitter = match purpose {
            Purpose::Flux(emitter) => Some(emitter),
            Purpose::Shape => None,
        };
        // A contrast is a share of the star's flux, which is the radiance of its temperature times its solid angle.
        let star = emitter.and_then(|emitter| emitter.star).filter(|_| flux_name.eq_ignore_ascii_case("contrast"));
        let is_per_wavenumber = factor(&axis_unit, "1/m").is_some();
        let parse = if is_per_wavenumber { FluxUnit::parse_per_wavenumber } else { FluxUnit::parse };
        let flux_unit = parse(if star.is_some() { "K" } else { &flux_name })
            .ok_or_else(|| unknown(&flux_name, "a flux density such as ph/s/m2/um, W/m2/um, erg/s/cm2/Hz or Jy"))?;
        let needs_radius = |beside: &str| {
            unknown(&flux_name, &format!("a flux density, or the planet's radius_earth beside {beside}"))
        };
        let steradians = match (emitter, star) {
            (Some(Emitter { is_at_surface: true, .. }), Some(_)) => {
                return Err(unknown(&flux_name, "a flux density beside flux_at"));
            }
            (_, Some(star)) => PI * (star.radius_sun * SUN_RADIUS / (star.distance_pc * PARSEC)).powi(2),
            (Some(_), _) if !flux_unit.has_area => return Err(unknown(&flux_name, "a flux density at the telescope")),
            (Some(emitter), _) if flux_unit.is_radiance => {
                emitter.solid_angle.ok_or_else(|| needs_radius("a radiance"))?
            }
            (Some(emitter), _) if emitter.is_at_surface => {
                emitter.solid_angle.ok_or_else(|| needs_radius("flux_at"))? / PI
            }
            _ => 1.0,
        };
        let photons = |value: f64, wavelength_m: f64| match star {
            Some(star) => value * flux_unit.photons(star.temperature_k, wavelength_m),
            None => flux_unit.photons(value, wavelength_m),
        };
        tracing::info!(
            "{}: the axis is {} ({axis_unit}), the flux {} ({flux_name})",
            path.display(),
            quoted(&axis.name),
            quoted(&flux.name)
        );

        let mut points: Vec<[f64; 2]> = Vec::new();
        for batch in table.read_all() {
            let batch = batch?;
            let positions = axis.within(&batch, Range(1e-30, 1e30))?;
            let values = flux.within(&batch, Range(0.0, 1e100))?;
            for (row, (&position, &value)) in positions.values().iter().zip(values.values()).enumerate() {
                let wavelength = wavelength_m(position);
                if let [first, .., last] = points[..]
                    && (wavelength - last[0]) * (last[0] - first[0]) < 0.0
                {
                    return Err(axis.refuse(&batch, row, "values that only ascend or only descend"));
                }
                points.push([wavelength, photons(value, wavelength) * steradians]);
            }
        }
        match points[..] {
            [first, .., last] if first[0] > last[0] => points.reverse(),
            [_, _, ..] => {}
            _ => return Err(Error::in_file(path, format!("has {} rows; expected at least two", points.len()))),
        }
        // The points may be the centres of bins, so each end holds for half a step more. A gap is no such step.
        let steps: Vec<f64> = points.windows(2).map(|pair| pair[1][0] - pair[0][0]).collect();
        let half_step = |step: f64, next: Option<&f64>| HALF_STEP * step.min(GAP_FACTOR * next.unwrap_or(&0.0));
        let (first, last) = (points[0], points[points.len() - 1]);
        let start = first[0] - half_step(steps[0], steps.get(1));
        let end = last[0] + half_step(steps[steps.len() - 1], steps.get(steps.len().wrapping_sub(2)));
        Ok(Self { path: path.to_owned(), points, is_radiance: flux_unit.is_radiance, reach: [start, end] })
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
        let first = points[0][0];
        let last = points[points.len() - 1][0];
        let low = edges[0];
        let high = edges[edges.len() - 1];
        if self.reach[0] > low * (1.0 + 1e-9) {
            return Err(gap(low, first.min(high)));
        }
        if self.reach[1] < high * (1.0 - 1e-9) {
            return Err(gap(last.max(low), high));
        }
        let step = |index: usize| points.get(index..index.saturating_add(2)).map(|pair| pair[1][0] - pair[0][0]);
        let bin = |edge: &[f64]| {
            let start = points.partition_point(|point| point[0] <= edge[0]).saturating_sub(1);
            let before = (first.min(edge[1]) - edge[0]).max(0.0);
            let after = (edge[1] - last.max(edge[0])).max(0.0);
            let mut photons = before * points[0][1] + after * points[points.len() - 1][1];
            for (index, pair) in points.windows(2).enumerate().skip(start).take_while(|(_, pair)| pair[0][0] < edge[1])
            {
                let [from, at_from] = pair[0];
                let [to, at_to] = pair[1];
                let usual = [step(index.wrapping_sub(1)), step(index + 1)].into_iter().flatten().reduce(f64::max);
                if usual.is_some_and(|usual| to - from > GAP_FACTOR * usual) && to - from > edge[1] - edge[0] {
                    return Err(gap(from, to));
                }
                let left = from.max(edge[0]);
                let right = to.min(edge[1]);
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
