//! A bank of black bodies: starting temperatures for the fit, and the `blackbody` detector's filters.

use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::vectorised;
use lifesurvey_schemas::Bins;

use crate::data::Data;
use crate::extractor::Setup;

/// Spaced so that a planet between two of them loses about a percent of its SNR.
pub(crate) const TEMPERATURES: [f64; 8] = [92.0, 130.0, 176.0, 232.0, 305.0, 410.0, 600.0, 1200.0];

/// The bank's spectra in detected photons per second and steradian, one after another.
pub(crate) fn bank_rates(cpu: Cpu, bins: &Bins) -> Vec<Lanes> {
    let spectrum = |temperature_k| {
        (0..bins.vectors())
            .map(move |vector| vectorised!(cpu, simd => Lanes(bins.black_body(simd, vector, temperature_k).to_array())))
    };
    TEMPERATURES.into_iter().flat_map(spectrum).collect()
}

/// The bank in the units of one observation.
#[derive(Clone, Debug, Default)]
pub(crate) struct Bank {
    bins: usize,
    spectra: Vec<f64>,
}

impl Bank {
    pub(crate) fn load(&mut self, setup: &Setup, data: &Data) {
        self.bins = setup.bins.count();
        self.spectra.clear();
        for rates in setup.bank_rates.chunks_exact(setup.bins.vectors()) {
            let spectrum = flat(rates).iter().zip(data.gain.iter()).map(|(rate, gain)| rate * gain);
            let scale = 1.0 / spectrum.clone().fold(1e-290, f64::max);
            self.spectra.extend(spectrum.map(|value| if value * scale > 1e-30 { value * scale } else { 0.0 }));
        }
    }

    /// One spectrum, with a maximum of one.
    pub(crate) fn spectrum(&self, member: usize) -> &[f64] {
        &self.spectra[member * self.bins..][..self.bins]
    }
}
