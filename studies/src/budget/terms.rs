//! The terms of the noise budget, by name.

use lifesurvey_simulate::BinBudget;

type Term = (&'static str, &'static str, fn(&BinBudget) -> f64);

/// Each term's column, its name in words, and its value.
pub(crate) const TERMS: [Term; 16] = [
    ("signal", "planet signal", |bin| bin.signal),
    ("fundamental", "fundamental noise", BinBudget::fundamental),
    ("stellar_leakage", "stellar leakage", |bin| bin.stellar_leakage),
    ("local_zodi", "local zodi", |bin| bin.local_zodi),
    ("exozodi", "exozodi", |bin| bin.exozodi),
    ("planet_photons", "planet's photon noise", |bin| bin.planet),
    ("systematic", "systematic noise", BinBudget::systematic),
    ("first_order_phase", "first-order phase", |bin| bin.first_order_phase),
    ("amplitude_phase", "amplitude × phase", |bin| bin.amplitude_phase),
    ("instrumental_photons", "instrumental photon noise", BinBudget::instrumental_photons),
    ("null_floor", "null floor", |bin| bin.null_floor),
    ("polarisation", "polarisation", |bin| bin.polarisation),
    ("position", "collector position", |bin| bin.position),
    ("thermal_background", "thermal background", |bin| bin.thermal_background),
    ("dark_current", "dark current", |bin| bin.dark_current),
    ("instrumental", "instrumental noise", BinBudget::instrumental),
];

/// The SNR over all bins: of a perfect instrument, and with every term as if bins were independent.
pub(crate) fn total_snrs(terms: &[BinBudget]) -> [f64; 2] {
    [BinBudget::snr_fundamental, BinBudget::snr_total]
        .map(|snr| terms.iter().map(|bin| snr(bin).powi(2)).sum::<f64>().sqrt())
}
