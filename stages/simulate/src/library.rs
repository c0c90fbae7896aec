//! Planets that take their spectra from a library.
//!
//! Each takes a row of a kind that suits its radius, and of nearly its temperature. The row's brightness temperatures
//! are then scaled, so that the planet radiates as much as a black body of its `temperature_k`.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use lifesurvey_numerics::random::Stream;
use lifesurvey_schemas::{Bins, Error, Planet, Result};
use lifesurvey_spectra::{Library, OwnSpectrum, Row, Size};

use crate::gas_shares::{GasShares, Pattern};

/// A planet chooses among the rows within this of the logarithm of its temperature. Where those are few, it chooses
/// among this many of the nearest, or a quarter of a small library.
const NEAR: f64 = 0.04;
const LEAST_CHOICE: usize = 12;
/// Up to this logarithm of the factor on a row, a parabola gives the logarithm of its effective temperature.
const SMALL_SCALING: f64 = 0.1;

/// Some rows by their temperatures, to draw from.
#[derive(Debug, Default)]
struct Shelf {
    rows: Vec<usize>,
    ln_temperatures: Vec<f64>,
    /// The sum of the weights before each row, and at the end that of all.
    sums: Vec<f64>,
}

/// One row, as one instrument sees it.
#[derive(Debug)]
struct Binned {
    temperatures_k: Vec<f64>,
    /// The effective temperature goes as this power of a small change of scale. It is not one, since bands stay in their places.
    power: f64,
    /// Half the slope of that power in the logarithm of the scale. It is large for a planet with narrow, hot windows.
    bend: f64,
}

#[derive(Debug)]
pub(crate) struct LibrarySky {
    pub(crate) library: Arc<Library>,
    edges_m: Vec<f64>,
    by_size: [Shelf; 3],
    by_kind: Vec<Shelf>,
    shares: GasShares,
    /// The rocky rows, for each combination of gases that those shares can ask for.
    by_gases: BTreeMap<Pattern, Shelf>,
    /// Each is made when its row is first drawn.
    binned: Vec<OnceLock<Binned>>,
}

impl Shelf {
    /// Of the rows that are `wanted` and have a weight; none if there are none.
    fn new(library: &Library, wanted: impl Fn(&Row) -> bool) -> Option<Self> {
        let all = &library.rows;
        let mut rows: Vec<usize> = (0..all.len()).filter(|&row| all[row].weight > 0.0 && wanted(&all[row])).collect();
        rows.sort_by(|a, b| all[*a].temperature_k.total_cmp(&all[*b].temperature_k));
        let mut sums = vec![0.0];
        for &row in &rows {
            sums.push(sums[sums.len() - 1] + all[row].weight);
        }
        let ln_temperatures = rows.iter().map(|&row| libm::log(all[row].temperature_k)).collect();
        (!rows.is_empty()).then_some(Self { rows, ln_temperatures, sums })
    }

    fn draw(&self, temperature_k: f64, stream: &mut Stream) -> Option<usize> {
        let ln_temperature = libm::log(temperature_k);
        let distance =
            |place: usize| self.ln_temperatures.get(place).map_or(f64::INFINITY, |own| (own - ln_temperature).abs());
        let mut start = self.ln_temperatures.partition_point(|own| *own < ln_temperature - NEAR);
        let mut end = self.ln_temperatures.partition_point(|own| *own <= ln_temperature + NEAR);
        while end - start < LEAST_CHOICE.min(self.rows.len().div_ceil(4)) {
            if start > 0 && (end == self.rows.len() || distance(start - 1) < distance(end)) {
                start -= 1;
            } else {
                end += 1;
            }
        }
        let sums = self.sums.get(start..=end)?;
        let level = sums[0] + stream.uniform() * (sums[end - start] - sums[0]);
        Some(self.rows[(start + sums[1..].partition_point(|sum| *sum < level)).min(end - 1)])
    }
}

impl LibrarySky {
    pub(crate) fn new(library: Arc<Library>, bins: &Bins, shares: GasShares) -> Result<Self> {
        let mut by_gases = BTreeMap::new();
        for pattern in shares.possible() {
            let suits = |row: &Row| {
                Size::Rocky.suits(&library.kinds[row.kind]) && shares.pattern(|gas| library.has(row, gas)) == pattern
            };
            let lacking = || {
                Error::Input(format!(
                    "setting observation.gas_shares asks for rocky planets {}, but the library has none; expected other shares, or another observation.library",
                    shares.in_words(pattern, &library.gases)
                ))
            };
            by_gases.insert(pattern, Shelf::new(&library, suits).ok_or_else(lacking)?);
        }
        let of_size = |size: Size| {
            Shelf::new(&library, |row| size.suits(&library.kinds[row.kind])).or_else(|| Shelf::new(&library, |_| true))
        };
        Ok(Self {
            shares,
            by_gases,
            edges_m: bins.edges().to_vec(),
            by_size: Size::ALL.map(|size| of_size(size).unwrap_or_default()),
            by_kind: (0..library.kinds.len())
                .map(|kind| Shelf::new(&library, |row| row.kind == kind).unwrap_or_default())
                .collect(),
            binned: library.rows.iter().map(|_| OnceLock::new()).collect(),
            library,
        })
    }

    /// A planet's row, with the factor on its brightness temperatures. None if it has a spectrum of its own.
    pub(crate) fn row_of(
        &self,
        planet: &Planet,
        own: Option<&OwnSpectrum>,
        mut stream: Stream,
    ) -> Option<(usize, f64)> {
        let temperature_k = Some(planet.temperature_k.abs()).filter(|kelvin| *kelvin > 0.0)?;
        let row = match own {
            None => match self.shares.draw(planet, &mut stream) {
                Some(pattern) => self.by_gases[&pattern].draw(temperature_k, &mut stream)?,
                None => self.by_size[Size::of(planet.radius_earth) as usize].draw(temperature_k, &mut stream)?,
            },
            Some(OwnSpectrum::Kind(kind)) => self.by_kind[self.library.kinds.iter().position(|known| known == kind)?]
                .draw(temperature_k, &mut stream)?,
            Some(OwnSpectrum::Row(row)) => Some(*row).filter(|row| *row < self.binned.len())?,
            Some(OwnSpectrum::Given(_)) => return None,
        };
        Some((row, self.scale(row, temperature_k)))
    }

    /// The factor on a row's brightness temperatures that gives it this effective temperature.
    fn scale(&self, row: usize, temperature_k: f64) -> f64 {
        /// Each round gains about a digit.
        const ROUNDS: usize = 5;
        let Row { spectrum, temperature_k: own_k, .. } = &self.library.rows[row];
        let ln_ratio = libm::log(temperature_k / own_k);
        let Binned { power, bend, .. } = *self.binned(row);
        let first_guess = (ln_ratio / power).clamp(-SMALL_SCALING, SMALL_SCALING);
        let mut scale = libm::exp(ln_ratio / (power + bend * first_guess));
        if ln_ratio.abs() > SMALL_SCALING {
            // A row may lack some wavelengths, so its own temperature counts, and the integral only for the change.
            let wanted_k = spectrum.effective_k(1.0) * temperature_k / own_k;
            (0..ROUNDS).for_each(|_| scale *= libm::pow(wanted_k / spectrum.effective_k(scale), 1.0 / power));
        }
        scale
    }

    fn binned(&self, row: usize) -> &Binned {
        const CHANGE: f64 = 1.05;
        self.binned[row].get_or_init(|| {
            let spectrum = &self.library.rows[row].spectrum;
            let [below, own, above] = [1.0 / CHANGE, 1.0, CHANGE].map(|scale| libm::log(spectrum.effective_k(scale)));
            let step = libm::log(CHANGE);
            let (power, bend) = ((above - below) / (2.0 * step), (above + below - 2.0 * own) / (2.0 * step * step));
            Binned { temperatures_k: spectrum.in_bins(&self.edges_m), power, bend }
        })
    }

    /// Per bin, a planet's brightness temperature. None for one that has no temperature.
    pub(crate) fn temperatures_k(
        &self,
        planet: &Planet,
        own: Option<&OwnSpectrum>,
        stream: Stream,
    ) -> Option<Vec<f64>> {
        if let Some(OwnSpectrum::Given(spectrum)) = own {
            return Some(spectrum.in_bins(&self.edges_m));
        }
        let (row, scale) = self.row_of(planet, own, stream)?;
        if libm::log(scale).abs() > SMALL_SCALING {
            // A bin's mean is of the flux, so a row that changes much is scaled before it is binned.
            let mut spectrum = self.library.rows[row].spectrum.clone();
            spectrum.temperatures_k.iter_mut().for_each(|kelvin| *kelvin *= scale);
            return Some(spectrum.in_bins(&self.edges_m));
        }
        Some(self.binned(row).temperatures_k.iter().map(|kelvin| scale * kelvin).collect())
    }
}

#[cfg(test)]
mod tests {
    use lifesurvey_numerics::planck::photon_radiance;
    use lifesurvey_numerics::random::Purpose;
    use lifesurvey_numerics::simd::Cpu;
    use lifesurvey_schemas::Settings;

    use super::*;

    #[test]
    fn every_planet_gets_a_kind_that_suits_it_and_radiates_as_its_black_body_does() {
        let mut instrument = Settings::default().instrument;
        (instrument.wavelength_min_um, instrument.wavelength_max_um, instrument.spectral_resolution) =
            (0.1, 3000.0, 100.0);
        let bins = Bins::new(&instrument);
        let sky =
            LibrarySky::new(Arc::new(Library::generate(Cpu::best(), 4, 400)), &bins, GasShares::default()).unwrap();
        for number in 0..120 {
            let temperature_k = 30.0 * libm::pow(100.0, number as f64 / 120.0);
            let radius_earth = if number % 2 == 0 { 1.0 } else { 4.0 };
            let planet = Planet {
                radius_earth,
                temperature_k,
                separation_arcsec: 0.1,
                semi_major_axis_au: 1.0,
                position_angle_rad: 0.0,
            };
            let stream = || Stream::new(1, Purpose::Planets, 0, number);
            let (row, _) = sky.row_of(&planet, None, stream()).unwrap();
            assert_eq!(sky.library.kinds[sky.library.rows[row].kind] == "hydrogen", radius_earth > 2.0);

            // The bins are equal in ln λ, so each holds an energy in proportion to its photon radiance.
            let own = bins.centres().iter().zip(sky.temperatures_k(&planet, None, stream()).unwrap());
            let energy: f64 = own.map(|(centre, kelvin)| photon_radiance(*centre, kelvin)).sum();
            let ratio =
                energy / bins.centres().iter().map(|centre| photon_radiance(*centre, temperature_k)).sum::<f64>();
            assert!((ratio - 1.0).abs() < 0.01, "{ratio} at {temperature_k} K");
        }
    }
}
