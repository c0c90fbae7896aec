//! The statistics that decide whether a measured spectrum is a source.

use lifesurvey_numerics::cholesky::{Cholesky, inner};
use lifesurvey_schemas::settings::{Detector, Extraction};

use crate::bank::Bank;
use crate::measurement::Measurement;
use crate::optics::{Optics, TEMPERATURES};

/// False alarms per visit, for the statistics and searches that the paper has no threshold for.
pub(crate) const DEFAULT_RATE: f64 = 0.01;
/// A spectrum is freed if noise would take a black body that far from itself less often than this.
pub(crate) const DEPARTURE_CHANCE: f64 = 1e-4;

/// A statistic on the scale of SNR squared.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Statistic {
    /// J″.
    Positive,
    /// J″ of the spectrum smoothed with this weight, as in the paper's second appendix.
    Regularised(f64),
    /// The best matched filter of eight black bodies.
    BlackBody,
}

impl Statistic {
    pub(crate) fn of(settings: &Extraction) -> Self {
        match settings.detector {
            Detector::Blackbody => Self::BlackBody,
            Detector::Free if settings.regularisation > 0.0 => Self::Regularised(settings.regularisation),
            Detector::Free => Self::Positive,
        }
    }
}

/// Evaluates statistics, with its working memory.
#[derive(Clone, Debug, Default)]
pub(crate) struct Judge {
    pub(crate) measurement: Measurement,
    spectrum: Vec<f64>,
    units: Vec<f64>,
    work: Vec<f64>,
    system: Cholesky,
}

impl Judge {
    /// The spectrum that gave the last statistic.
    pub(crate) fn spectrum(&self) -> &[f64] {
        &self.spectrum
    }

    /// Any statistic of the last measurement.
    pub(crate) fn evaluate(&mut self, statistic: Statistic, optics: &Optics, gain: &[f64], bank: &Bank) -> f64 {
        match statistic {
            Statistic::Positive => {
                self.spectrum.clear();
                self.spectrum.extend(self.measurement.flux.iter().map(|flux| flux.max(0.0)));
                self.measurement.positive()
            }
            Statistic::Regularised(weight) => self.regularised(optics, gain, weight),
            Statistic::BlackBody => self.matched(bank).0,
        }
    }

    /// The temperature of the bank that fits the last measurement best.
    pub(crate) fn nearest_temperature_k(&mut self, bank: &Bank) -> f64 {
        TEMPERATURES[self.matched(bank).1]
    }

    /// The highest statistic of the bank, and its member.
    fn matched(&mut self, bank: &Bank) -> (f64, usize) {
        let mut best = (0.0, 0.0, TEMPERATURES.len() / 2);
        for member in 0..TEMPERATURES.len() {
            self.work.clear();
            self.work.extend_from_slice(bank.spectrum(member));
            self.measurement.whiten(&mut self.work);
            let product = inner(&self.work, &self.measurement.z);
            let norm = inner(&self.work, &self.work);
            if product > 0.0 && product * product > best.0 * norm {
                best = (product * product / norm, product / norm, member);
            }
        }
        self.spectrum.clear();
        self.spectrum.extend(bank.spectrum(best.2).iter().map(|shape| shape * best.1));
        (best.0, best.2)
    }

    /// `F = (B + μ·D²)⁻¹ c` and `J″ = F₊·c`, with `F` in photons per wavelength and `μ` equal to
    /// `weight` times the mean of `B`'s diagonal, so that one setting suits every star.
    fn regularised(&mut self, optics: &Optics, gain: &[f64], weight: f64) -> f64 {
        let Self { measurement, spectrum, units, work, system } = self;
        let bins = measurement.flux.len();
        units.clear();
        units.extend(gain.iter().zip(optics.bins.collection().iter()).map(|(gain, collection)| gain * collection));
        work.clone_from(&measurement.z);
        match &measurement.covariance {
            Some(covariance) => {
                covariance.whiten_transposed(work);
                system.reset(bins);
                spectrum.resize(bins, 0.0);
                for row in 0..bins {
                    covariance.inverse_column(row, spectrum);
                    (0..=row)
                        .for_each(|column| *system.at(row, column) = spectrum[column] * units[row] * units[column]);
                }
            }
            None => {
                measurement.whiten(work);
                system.reset_banded(bins, 2);
                (0..bins).for_each(|bin| *system.at(bin, bin) = (measurement.inverse_errors[bin] * units[bin]).powi(2));
            }
        }
        let roughness = weight * (0..bins).map(|bin| *system.at(bin, bin)).sum::<f64>() / bins as f64;
        for centre in 0..bins {
            let first = centre.saturating_sub(1);
            let last = (centre + 1).min(bins - 1);
            let difference = |bin: usize| if bin == centre { -((last - first) as f64) } else { 1.0 };
            for row in first..=last {
                (first..=row)
                    .for_each(|column| *system.at(row, column) += roughness * difference(row) * difference(column));
            }
        }
        system.factor();
        spectrum.clear();
        spectrum.extend(work.iter().zip(units.iter()).map(|(c, unit)| c * unit));
        system.solve(spectrum);
        spectrum.iter_mut().zip(units.iter()).for_each(|(flux, unit)| *flux = flux.max(0.0) * unit);
        inner(spectrum, work)
    }
}

/// The value that a share `rate` of the samples' distribution exceeds. Rare rates extend the highest
/// samples as an exponential tail, which is a little heavier than the true one and so errs safe.
pub(crate) fn exceeded_at_rate(samples: &mut [f64], rate: f64) -> f64 {
    const TAIL: usize = 100;
    let descending = |a: &f64, b: &f64| b.total_cmp(a);
    let expected = rate * samples.len() as f64;
    let (higher, &mut value, _) = samples.select_nth_unstable_by(TAIL.max(expected as usize), descending);
    if expected >= TAIL as f64 {
        return value;
    }
    higher.sort_unstable_by(descending);
    let mean_excess = higher.iter().sum::<f64>() / TAIL as f64 - value;
    value + mean_excess * libm::log(TAIL as f64 / expected)
}
