//! Thresholds that follow the size of the search.
//!
//! Noise alone gives `N(x) = Σ Cₖ·sizeₖ·x^βₖ·exp(−x/2)` fitted sources that gain more than `x` in χ², as a smooth
//! Gaussian field does. Each term has more dimensions than the last. The constants were fitted to empty visits,
//! and docs/motion.md has the check.

use lifesurvey_numerics::cholesky::inner;
use lifesurvey_numerics::statistics::{bisect, chi_squared_threshold};

use super::data::Data;
use super::draws::{DRAWS, Draws};
use super::setup::Setup;
use crate::bank::Bank;
use crate::detector::{DEFAULT_RATE, DEPARTURE_CHANCE, Judge, Statistic, exceeded_at_rate};
use crate::measurement::Measurement;

/// A source joins the model at the gain that noise reaches this often in a visit, unless the rate asked for is high.
const ADMITTED: f64 = 0.12;
/// The share that the search finds of the sources just above that gain. It finds nearly all that are ten times rarer.
const FOUND_AT_ADMISSION: f64 = 0.5;
/// A peak on the grid has at least this share of its fitted gain.
pub(super) const GRID_SHARE: f64 = 0.62;

/// `C` and `β` of each term, for a gain in units of the typical one.
const TERMS: [[f64; 2]; 3] = [[0.19, 1.0], [0.64, 1.5], [2.9, 4.5]];
const TYPICAL_GAIN: f64 = 32.0;

/// The search counted in beams: its positions; those times the path that a planet there covers; and its tracks that move.
pub(super) type Sizes = [f64; 3];

#[derive(Clone, Copy, Debug)]
pub(super) struct Thresholds {
    sizes: Sizes,
    /// The mean number of false alarms in a visit.
    rate: f64,
    pub(super) admission: f64,
    /// The χ² beyond which a spectrum is no black body.
    pub(super) departure: f64,
}

impl Thresholds {
    pub(super) fn new(setup: &Setup, data: &Data, sizes: Sizes) -> Self {
        let mut thresholds = Self {
            sizes,
            rate: -libm::log1p(-setup.settings.false_alarm.unwrap_or(DEFAULT_RATE)),
            admission: 0.0,
            departure: chi_squared_threshold(data.live_bins().saturating_sub(2).max(1), DEPARTURE_CHANCE),
        };
        let admitted = (10.0 * thresholds.rate).clamp(ADMITTED, 1.0).max(3.0 * thresholds.rate);
        thresholds.admission = thresholds.gain_at(admitted);
        thresholds
    }

    /// The logarithm of `N`.
    fn ln_count(&self, gain: f64) -> f64 {
        let terms = self
            .sizes
            .iter()
            .zip(TERMS)
            .map(|(size, [factor, power])| factor * size * libm::pow(gain / TYPICAL_GAIN, power));
        libm::log(terms.sum()) - 0.5 * gain
    }

    fn gain_at(&self, count: f64) -> f64 {
        bisect(4.0, 200.0, |gain| self.ln_count(gain) > libm::log(count))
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
        let mut direction = shape.to_vec();
        measured.whiten(&mut direction);
        let norm = inner(&direction, &direction).sqrt().max(1e-300);
        let Draws { noise, excesses } = &setup.draws;
        let live_bins = || {
            let bins = noise.chunks(DRAWS).zip(direction.iter().map(|part| (part / norm) as f32)).enumerate();
            bins.filter(|(bin, _)| measured.inverse_errors[*bin] > 0.0)
        };
        let scale = 1.0 / (self.ln_count(self.admission + 4.0) - self.ln_count(self.admission + 5.0));
        // Per draw, the multiple of the black body that brings the noise up to its gain.
        let mut lifts: Vec<f32> =
            excesses.iter().map(|excess| (self.admission as f32 + scale as f32 * excess).sqrt()).collect();
        for (_, (noise, part)) in live_bins() {
            lifts.iter_mut().zip(noise).for_each(|(lift, noise)| *lift -= noise * part);
        }
        let mut values: Vec<f64> = if statistic == Statistic::Positive {
            let mut sums = vec![0.0; DRAWS];
            for (_, (noise, part)) in live_bins() {
                for ((sum, noise), lift) in sums.iter_mut().zip(noise).zip(&lifts) {
                    *sum += (noise + lift * part).max(0.0).powi(2);
                }
            }
            sums.into_iter().map(f32::into).collect()
        } else {
            // The regularised statistic is judged as if the bins were independent.
            let mut judge = Judge::default();
            judge.measurement = Measurement { covariance: None, ..measured.clone() };
            let value = |(draw, lift): (usize, &f32)| {
                let Measurement { z, flux, inverse_errors, .. } = &mut judge.measurement;
                for (bin, (noise, part)) in live_bins() {
                    z[bin] = (noise[draw] + lift * part).into();
                    flux[bin] = z[bin] / inverse_errors[bin];
                }
                judge.evaluate(statistic, setup, &data.gain, bank)
            };
            lifts.iter().enumerate().map(value).collect()
        };
        exceeded_at_rate(&mut values, self.rate / (FOUND_AT_ADMISSION * libm::exp(self.ln_count(self.admission))))
    }
}
