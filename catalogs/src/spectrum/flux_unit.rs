//! Units of flux density and of radiance.

use lifesurvey_numerics::planck::{LIGHT_SPEED, PLANCK};

use crate::units::factor;

/// A unit of flux density.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct FluxUnit {
    size: f64,
    is_energy: bool,
    interval: Interval,
    /// Whether it is per steradian.
    pub(super) is_radiance: bool,
}

/// What the density is per.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Interval {
    Wavelength,
    Frequency,
    Wavenumber,
}

impl FluxUnit {
    /// Reads products such as `ph / (s m2 um)`, `W m-2 um-1`, `erg/s/cm^2/Hz` and `mJy`.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let cleaned = text
            .replace("**", "")
            .replace(['^', '{', '}'], "")
            .replace(['⁻', '−'], "-")
            .replace('¹', "1")
            .replace('²', "2")
            .replace('³', "3")
            .replace("(cm-1)-1", "cm")
            .replace("(1/cm)", "cm-1");
        let mut steradians = 0;
        // Powers of photons, joules, seconds, metres and hertz.
        let mut size = 1.0;
        let mut powers = [0; 5];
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
                if name == "sr" {
                    steradians += exponent;
                    continue;
                }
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
        let interval = match powers[2..] {
            [-1, -3, 0] => Interval::Wavelength,
            [-1, -2, -1] => Interval::Frequency,
            [-1, -1, 0] => Interval::Wavenumber,
            _ => return None,
        };
        let known =
            matches!(powers[..2], [1, 0] | [0, 1]) && matches!(steradians, 0 | -1) && size > 0.0 && size.is_finite();
        known.then_some(Self { size, is_energy: powers[1] == 1, interval, is_radiance: steradians == -1 })
    }

    /// Photons per second, square metre and metre of wavelength.
    pub(super) fn photons(self, value: f64, wavelength_m: f64) -> f64 {
        let per_wavelength = match self.interval {
            Interval::Wavelength => 1.0,
            Interval::Frequency => LIGHT_SPEED / (wavelength_m * wavelength_m),
            Interval::Wavenumber => 1.0 / (wavelength_m * wavelength_m),
        };
        value * self.size * per_wavelength * if self.is_energy { wavelength_m / (PLANCK * LIGHT_SPEED) } else { 1.0 }
    }
}
