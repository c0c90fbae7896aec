//! The gains at which a source joins the model and is reported, from the size of the search.

use lifesurvey_numerics::cholesky::inner;
use lifesurvey_numerics::statistics::bisect;

use super::data::Data;
use super::draws::{DRAWS, Draws};
use super::setup::Setup;
use super::trials::Trials;
use crate::bank::Bank;
use crate::detector::{DEFAULT_RATE, Judge, Statistic, exceeded_at_rate};
use crate::measurement::Measurement;

/// A source joins the model at the gain that noise reaches this often in a visit, unless the rate asked for is high.
/// Tuned.
const ADMITTED: f64 = 0.12;
/// The share that the search finds of the sources just above that gain. It finds nearly all that are ten times rarer.
const FOUND_AT_ADMISSION: f64 = 0.5;
/// A peak on the grid has at least this share of its fitted gain. Tuned.
pub(super) const GRID_SHARE: f64 = 0.62;

#[derive(Clone, Copy, Debug)]
pub(super) struct Thresholds {
    trials: Trials,
    /// The mean number of false alarms in a visit.
    rate: f64,
    pub(super) admission: f64,
}

impl Thresholds {
    pub(super) fn new(setup: &Setup, trials: Trials) -> Self {
        let mut thresholds =
            Self { trials, rate: -libm::log1p(-setup.settings.false_alarm.unwrap_or(DEFAULT_RATE)), admission: 0.0 };
        // Ten times the rate, so that the search is complete at the threshold; at rates near one, three times must do.
        let admitted = (10.0 * thresholds.rate).clamp(ADMITTED, 1.0).max(3.0 * thresholds.rate);
        thresholds.admission = thresholds.gain_at(admitted);
        thresholds
    }

    fn gain_at(&self, count: f64) -> f64 {
        bisect(4.0, 200.0, |gain| self.trials.ln_count(gain) > libm::log(count))
    }

    /// That of the detector, for a source with the errors of this measurement.
    ///
    /// Any statistic but the black body's also sees the noise in the spectrum's other directions. So spectra are
    /// drawn as the search would admit them: a black body of the gain that noise gives, and free noise across it.
    pub(super) fn of_detector(
        &self,
        setup: &Setup,
        data: &Data,
        bank: &Bank,
        measured: &Measurement,
        shape: &[f64],
    ) -> f64 {
        let statistic = Statistic::of(&setup.settings);
        if statistic == Statistic::BlackBody {
            return self.gain_at(self.rate);
        }
        let spectra = self.admitted_noise(&setup.draws, measured, shape);
        let mut values = Vec::with_capacity(DRAWS);
        if statistic == Statistic::Positive {
            let mut sums = vec![0.0; DRAWS];
            for bin in spectra.chunks(DRAWS) {
                for (sum, z) in sums.iter_mut().zip(bin) {
                    *sum += z.max(0.0).powi(2);
                }
            }
            values.extend(sums.into_iter().map(f64::from));
        } else {
            // The regularised statistic is judged as if the bins were independent.
            let mut judge = Judge::default();
            judge.measurement = Measurement { covariance: None, ..measured.clone() };
            for draw in 0..DRAWS {
                let Measurement { z, flux, inverse_errors, .. } = &mut judge.measurement;
                for bin in (0..z.len()).filter(|bin| inverse_errors[*bin] > 0.0) {
                    z[bin] = spectra[bin * DRAWS + draw].into();
                    flux[bin] = z[bin] / inverse_errors[bin];
                }
                values.push(judge.evaluate(statistic, setup, &data.gain, bank));
            }
        }
        let admitted = FOUND_AT_ADMISSION * libm::exp(self.trials.ln_count(self.admission));
        exceeded_at_rate(&mut values, self.rate / admitted)
    }

    /// [`DRAWS`] spectra of noise that the search would admit for this shape, in units of the errors, bin by bin.
    /// Bins without data hold zero.
    fn admitted_noise(&self, draws: &Draws, measured: &Measurement, shape: &[f64]) -> Vec<f32> {
        let mut direction = shape.to_vec();
        measured.whiten(&mut direction);
        let norm = inner(&direction, &direction).sqrt().max(1e-300);
        let live_bins = || (0..direction.len()).filter(|bin| measured.inverse_errors[*bin] > 0.0);
        let part = |bin: usize| (direction[bin] / norm) as f32;
        let noise = |bin: usize| &draws.noise[bin * DRAWS..][..DRAWS];

        // Gains fall off exponentially above the admission. Their scale is taken where thresholds lie, 4 to 5 higher.
        let scale = 1.0 / (self.trials.ln_count(self.admission + 4.0) - self.trials.ln_count(self.admission + 5.0));
        // Per draw, the multiple of the black body that brings the noise up to its gain.
        let mut lifts: Vec<f32> =
            draws.excesses.iter().map(|excess| (self.admission as f32 + scale as f32 * excess).sqrt()).collect();
        for bin in live_bins() {
            let part = part(bin);
            for (lift, noise) in lifts.iter_mut().zip(noise(bin)) {
                *lift -= noise * part;
            }
        }
        let mut spectra = vec![0.0; direction.len() * DRAWS];
        for bin in live_bins() {
            let part = part(bin);
            for ((z, noise), lift) in spectra[bin * DRAWS..].iter_mut().zip(noise(bin)).zip(&lifts) {
                *z = noise + lift * part;
            }
        }
        spectra
    }
}
