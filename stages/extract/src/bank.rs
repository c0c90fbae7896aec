//! A bank of black bodies: starting temperatures for the fit, and the `blackbody` detector's filters.

use lifesurvey_numerics::simd::*;

use crate::optics::Optics;

/// The bank in the units of one observation.
#[derive(Clone, Debug, Default)]
pub(crate) struct Bank {
    bins: usize,
    spectra: Vec<f64>,
}

impl Bank {
    pub(crate) fn load(&mut self, optics: &Optics, gain: &[f64]) {
        self.bins = optics.bins.count();
        self.spectra.clear();
        for rates in optics.bank_rates.chunks_exact(optics.bins.vectors()) {
            let spectrum = flat(rates).iter().zip(gain).map(|(rate, gain)| rate * gain);
            let scale = 1.0 / spectrum.clone().fold(1e-290, f64::max);
            self.spectra.extend(spectrum.map(|value| if value * scale > 1e-30 { value * scale } else { 0.0 }));
        }
    }

    /// One spectrum, with a maximum of one.
    pub(crate) fn spectrum(&self, member: usize) -> &[f64] {
        &self.spectra[member * self.bins..][..self.bins]
    }
}
