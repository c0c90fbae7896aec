//! Libraries of spectra.

use std::sync::{Arc, OnceLock};

use lifesurvey_numerics::planck::SECOND_RADIATION;
use lifesurvey_numerics::random::{Purpose, Stream};
use lifesurvey_numerics::simd::Cpu;
use serde::{Deserialize, Serialize};

use crate::band_model::Column;
use crate::brightness::Brightness;
use crate::gases::{GASES, has_gas};
use crate::kinds::{Dice, KINDS};
use crate::opacity::Opacities;

/// The layers of a generated atmosphere, and the step of its spectrum in cm⁻¹. Finer ones change less than 1 %.
pub(crate) const LAYERS: usize = 30;
pub(crate) const STEP: usize = 10;

/// One planet of a library.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    /// The place of its kind among the library's.
    pub kind: usize,
    /// The effective temperature.
    pub temperature_k: f64,
    /// How common it is beside the other rows of its temperature.
    pub weight: f64,
    /// NaN if it is not known.
    pub surface_temperature_k: f64,
    /// NaN if it is not known.
    pub surface_pressure_bar: f64,
    /// One for each of the library's gases.
    pub columns_per_cm2: Vec<f64>,
    pub spectrum: Brightness,
}

/// A table of planets' spectra.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Library {
    /// The names of its kinds, and of the gases whose columns it gives.
    pub kinds: Vec<String>,
    pub gases: Vec<String>,
    /// Never empty.
    pub rows: Vec<Row>,
}

/// What a library is used as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Use {
    Sky,
    Prior,
}

/// The spectrum that a population gives one of its planets.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum OwnSpectrum {
    /// Any row of this kind in the sky's library.
    Kind(String),
    /// The row of this number.
    Row(usize),
    /// This very spectrum, whatever the planet's `temperature_k`.
    Given(Brightness),
}

/// The mean light of some columns.
pub(crate) fn spectrum_of(cpu: Cpu, opacities: &Opacities, columns: &[Column]) -> Brightness {
    let emissions: Vec<_> = columns.iter().map(|column| column.emission(cpu, opacities)).collect();
    let mut temperatures_k = Vec::with_capacity(opacities.wavenumbers.len());
    for (point, wavenumber) in opacities.wavenumbers.iter().enumerate().rev() {
        let occupation = emissions.iter().map(|emission| emission[point]).sum::<f64>() / columns.len() as f64;
        temperatures_k.push(100.0 * SECOND_RADIATION * wavenumber / libm::log1p(1.0 / occupation));
    }
    Brightness { wavelengths_m: opacities.wavelengths_m.clone(), temperatures_k }
}

/// The planet that a stream draws.
fn draw(cpu: Cpu, opacities: &Opacities, mut stream: Stream) -> Row {
    let mut rest = stream.uniform();
    let mut kind = 0;
    while rest > KINDS[kind].1 && kind + 1 < KINDS.len() {
        rest -= KINDS[kind].1;
        kind += 1;
    }
    let mut dice = Dice(stream);
    let atmosphere = KINDS[kind].2.map(|recipe| recipe(&mut dice));
    let columns = match &atmosphere {
        Some(atmosphere) => atmosphere.halves(LAYERS).to_vec(),
        None => vec![Column { layers: Vec::new(), ground_k: dice.temperature_k([160.0, 420.0], [40.0, 2500.0]) }],
    };
    let mean = |of: &dyn Fn(&Column) -> f64| columns.iter().map(of).sum::<f64>() / columns.len() as f64;
    let spectrum = spectrum_of(cpu, opacities, &columns);
    Row {
        kind,
        temperature_k: spectrum.effective_k(1.0),
        weight: 1.0,
        surface_temperature_k: mean(&|column| column.ground_k),
        surface_pressure_bar: atmosphere.map_or(0.0, |atmosphere| atmosphere.surface_bar),
        columns_per_cm2: (0..GASES.len()).map(|gas| mean(&|column| column.amounts()[gas])).collect(),
        spectrum,
    }
}

impl Library {
    /// A library of so many random planets. A longer one of the same seed begins with the same rows.
    pub fn generate(cpu: Cpu, seed: u64, count: usize) -> Self {
        Self::of_family(cpu, seed, 0, count)
    }

    /// The library that is used if the settings name none. The two share no row with each other, nor with any
    /// that [`Library::generate`] makes.
    pub fn built_in(cpu: Cpu, of: Use) -> Arc<Self> {
        static LIBRARIES: [OnceLock<Arc<Library>>; 2] = [const { OnceLock::new() }; 2];
        let (family, count) = match of {
            Use::Sky => (1, 3000),
            Use::Prior => (2, 6000),
        };
        LIBRARIES[of as usize].get_or_init(|| Arc::new(Self::of_family(cpu, 0, family, count))).clone()
    }

    fn of_family(cpu: Cpu, seed: u64, family: i64, count: usize) -> Self {
        let opacities = Opacities::new(STEP);
        // No population has these universes.
        let stream = |row: i64| Stream::new(seed, Purpose::Calibration, i64::MAX - family, row);
        Self {
            kinds: KINDS.map(|kind| kind.0.into()).into(),
            gases: GASES.map(|gas| gas.0.into()).into(),
            rows: (0..count as i64).map(|row| draw(cpu, &opacities, stream(row))).collect(),
        }
    }

    /// The same library with no weight on every second row of each kind, so that one file can be both the sky and the prior.
    #[must_use]
    pub fn half(mut self, of: Use) -> Self {
        let mut seen = vec![of as usize; self.kinds.len()];
        for row in self.rows.iter_mut().filter(|row| row.weight > 0.0) {
            row.weight *= f64::from(seen[row.kind].is_multiple_of(2));
            seen[row.kind] += 1;
        }
        self
    }

    /// The place of a kind among the library's, to which it is added if it is new.
    pub fn place_of_kind(&mut self, name: &str) -> usize {
        self.kinds.iter().position(|known| known == name).unwrap_or_else(|| {
            self.kinds.push(name.into());
            self.kinds.len() - 1
        })
    }

    /// Says what was expected, if this library cannot give a planet that spectrum.
    pub fn refusal_of(&self, own: &OwnSpectrum) -> Option<String> {
        let has_kind = |kind: &String| self.rows.iter().any(|row| row.weight > 0.0 && self.kinds[row.kind] == *kind);
        match own {
            OwnSpectrum::Kind(kind) if !has_kind(kind) => {
                Some(format!("one of the library's kinds ({})", self.kinds.join(", ")))
            }
            OwnSpectrum::Row(row) if *row >= self.rows.len() => {
                Some(format!("a row of the library, from 0 to {}", self.rows.len() - 1))
            }
            _ => None,
        }
    }

    /// Whether a row has the gas at this place among the library's.
    pub fn has(&self, row: &Row, gas: usize) -> bool {
        has_gas(&self.gases[gas], row.columns_per_cm2[gas])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_instruction_set_gives_the_same_library_and_every_spectrum_is_finite() {
        let library = Library::generate(Cpu::best(), 1, 100);
        for cpu in Cpu::available() {
            assert!(Library::generate(cpu, 1, 20).rows == library.rows[..20], "{}", cpu.name());
        }
        for row in &library.rows {
            assert!(row.spectrum.temperatures_k.iter().all(|kelvin| (10.0..1e4).contains(kelvin)), "{row:?}");
        }
        assert!(Library::generate(Cpu::best(), 2, 1).rows[0] != library.rows[0]);
    }
}
