//! Units of flux density and of radiance.

use lifesurvey_formats::units::factor;
use lifesurvey_numerics::planck::{LIGHT_SPEED, PLANCK, photon_radiance};

/// A unit of flux density.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct FluxUnit {
    size: f64,
    is_energy: bool,
    /// Whether it is a brightness temperature, which stands for a radiance.
    is_temperature: bool,
    interval: Interval,
    /// Whether it is per steradian.
    pub(super) is_radiance: bool,
    /// Whether it is per area. If not, it is of the whole planet, and gives only the shape of what a telescope sees.
    pub(super) has_area: bool,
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
        let size = |unit: &str| factor(text, unit);
        if let Some(size) = size("K") {
            let interval = Interval::Wavelength;
            return Some(Self {
                size,
                is_energy: false,
                is_temperature: true,
                interval,
                is_radiance: true,
                has_area: true,
            });
        }
        for (interval, per) in [(Interval::Wavelength, "m"), (Interval::Frequency, "Hz"), (Interval::Wavenumber, "m-1")]
        {
            for (is_energy, amount) in [(false, "ph"), (true, "J")] {
                let density = size(&format!("{amount} / (s m2 {per})"));
                if let Some(size) = density.or_else(|| size(&format!("{amount} / (s m2 sr {per})"))) {
                    // `W/sr/um` has the dimensions of `W/m2/sr/cm-1`.
                    let has_area = interval != Interval::Wavenumber || text.contains(['2', '²']);
                    let interval = if has_area { interval } else { Interval::Wavelength };
                    return Some(Self {
                        size,
                        is_energy,
                        is_temperature: false,
                        interval,
                        is_radiance: density.is_none(),
                        has_area,
                    });
                }
            }
        }
        None
    }

    /// The same for a spectrum against the wavenumber. Astropy cancels the lengths in `erg/s/cm²/cm⁻¹`, which leaves
    /// `erg / (cm s)`; and no one gives a whole planet's light per centimetre or metre of wavelength.
    pub(super) fn parse_per_wavenumber(text: &str) -> Option<Self> {
        let unit = Self::parse(text)?;
        let has_short_length = ["um", "µm", "μm", "mic", "nm", "Ang", "AA"].iter().any(|length| text.contains(length));
        Some(if unit.has_area || has_short_length {
            unit
        } else {
            Self { interval: Interval::Wavenumber, has_area: true, ..unit }
        })
    }

    /// Photons per second, square metre and metre of wavelength.
    pub(super) fn photons(self, value: f64, wavelength_m: f64) -> f64 {
        if self.is_temperature {
            return photon_radiance(wavelength_m, value * self.size);
        }
        let per_wavelength = match self.interval {
            Interval::Wavelength => 1.0,
            Interval::Frequency => LIGHT_SPEED / (wavelength_m * wavelength_m),
            Interval::Wavenumber => 1.0 / (wavelength_m * wavelength_m),
        };
        value * self.size * per_wavelength * if self.is_energy { wavelength_m / (PLANCK * LIGHT_SPEED) } else { 1.0 }
    }
}
