//! How far each perturbation may grow before it rivals the fundamental noise.

use lifesurvey_numerics::statistics::bisect;
use lifesurvey_plot::Grid;
use lifesurvey_schemas::settings::Stability;
use lifesurvey_simulate::NoiseBudget;
use serde::Serialize;

/// The factors by which the fundamental noise is to exceed the instrumental.
pub(crate) const FACTORS: [f64; 2] = [1.0, 5.0];
/// The paper's rows: at each of these OPD errors in nm, the amplitude error that is left.
pub(crate) const OPDS_NM: [f64; 7] = [0.75, 0.5, 0.16, 0.1, 0.05, 0.01, 0.0];

/// The ratio of fundamental to instrumental noise in one bin.
#[derive(Clone, Copy)]
pub(crate) struct Ratio<'a> {
    pub(crate) budget: &'a NoiseBudget,
    pub(crate) stability: &'a Stability,
    pub(crate) bin: usize,
}

/// The limits for one factor; `None` where even no perturbation would do, or where any would.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Limits {
    pub(crate) factor: f64,
    /// With no amplitude error.
    pub(crate) opd_rms_nm: Option<f64>,
    /// At each of [`OPDS_NM`].
    pub(crate) amplitude_rms: [Option<f64>; OPDS_NM.len()],
    /// With no dark current.
    pub(crate) detector_temperature_k: Option<f64>,
    /// With no thermal background.
    pub(crate) dark_current_per_s: Option<f64>,
}

/// The tolerances in one bin.
pub(super) struct Shown {
    pub(super) bin: usize,
    pub(super) wavelength_um: f64,
    pub(super) optics: Grid,
    pub(super) detector: Grid,
    pub(super) limits: [Limits; 2],
}

impl Ratio<'_> {
    /// Against all instrumental terms.
    pub(super) fn of_optics(self, opd_rms_nm: f64, amplitude_rms: f64) -> f64 {
        let mut stability = self.stability.clone();
        stability.opd_rms_nm = opd_rms_nm;
        stability.amplitude_rms = amplitude_rms;
        let terms = self.budget.bin(self.bin, &stability);
        terms.fundamental() / terms.instrumental()
    }

    /// Against the detector's two terms alone.
    pub(super) fn of_detector(self, temperature_k: f64, dark_current_per_s: f64) -> f64 {
        let mut stability = self.stability.clone();
        stability.detector_temperature_k = temperature_k;
        stability.dark_current_per_s = dark_current_per_s;
        let terms = self.budget.bin(self.bin, &stability);
        terms.fundamental() / libm::hypot(terms.dark_current, terms.thermal_background)
    }

    pub(crate) fn limits(self, factor: f64) -> Limits {
        let limit = |low: f64, high: f64, ratio: &dyn Fn(f64) -> f64| {
            (ratio(low) > factor && ratio(high) < factor)
                .then(|| libm::exp(bisect(libm::log(low), libm::log(high), |ln| ratio(libm::exp(ln)) > factor)))
        };
        Limits {
            factor,
            opd_rms_nm: limit(1e-6, 1e4, &|opd| self.of_optics(opd, 0.0)),
            amplitude_rms: OPDS_NM.map(|opd| limit(1e-9, 1.0, &|amplitude| self.of_optics(opd, amplitude))),
            detector_temperature_k: limit(1.0, 300.0, &|temperature| self.of_detector(temperature, 0.0)),
            dark_current_per_s: limit(1e-12, 1e12, &|current| self.of_detector(0.0, current)),
        }
    }
}
