//! The SNR that a source is expected to reach.

use lifesurvey_numerics::harmonics::Depth;
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::vectorised;

use crate::pink::Pink;
use crate::{Simulator, Source, Target};

/// How much of a source the two instrumental terms could mimic, weighted by the photon noise.
#[derive(Clone, Debug, Default)]
pub(crate) struct Correlated {
    /// Per odd harmonic, the product of the signal with each term's spectrum.
    overlaps: Vec<[f64; 2]>,
    /// The products of the two spectra: first with first, first with second, second with second.
    gram: [f64; 3],
    /// The product of the signal with itself.
    signal: f64,
}

/// The SNR of one source as a function of time.
#[derive(Clone, Copy, Debug)]
pub struct Prediction<'a> {
    /// SNR² per second with photon noise alone.
    rate: f64,
    correlated: Option<&'a Correlated>,
    cutoff_hz: f64,
}

impl Prediction<'_> {
    /// The SNR over all bins after one rotation of `time_s`.
    ///
    /// With instrumental noise it is that of the filter that knows the noise's covariance, as
    /// extraction does. It then grows more slowly than √t.
    pub fn snr(&self, time_s: f64) -> f64 {
        (self.rate * time_s * self.kept(time_s)).sqrt()
    }

    /// The share of SNR² that survives whitening (Woodbury's identity, harmonic by harmonic).
    fn kept(&self, time_s: f64) -> f64 {
        let Some(Correlated { overlaps, gram, signal }) = self.correlated.filter(|c| c.signal > 0.0) else {
            return 1.0;
        };
        let odd_powers = Pink::new(self.cutoff_hz, time_s).powers().skip(1).step_by(2);
        let lost = overlaps.iter().zip(odd_powers).map(|(q, power)| {
            let [a, b] = power.map(|power| power * time_s);
            let (first, second, mixed) = (1.0 + a * gram[0], 1.0 + b * gram[2], a * b * gram[1]);
            (a * q[0] * q[0] * second + b * q[1] * q[1] * first - 2.0 * mixed * q[0] * q[1])
                / (first * second - mixed * gram[1])
        });
        (1.0 - lost.sum::<f64>() / signal).max(0.0)
    }

    /// The time at which [`Prediction::snr`] reaches `snr`, if that is at most `limit_s`.
    pub fn time_to_reach(&self, snr: f64, limit_s: f64) -> Option<f64> {
        // The margin keeps rounding from leaving the SNR just below the threshold at this time.
        let mut low = snr * snr / self.rate * (1.0 + 1e-12);
        if low > limit_s {
            return None;
        }
        let shortfall = |time_s: f64| libm::log(self.snr(time_s).max(1e-300) / snr);
        if self.snr(low) >= snr {
            return Some(low);
        }
        let mut high = limit_s;
        let (mut below, mut above) = (shortfall(low), shortfall(high));
        if above < 0.0 {
            return None;
        }
        // False position on logarithms, where the curve is nearly straight and bends downward.
        for _ in 0..60 {
            let time_s = low * libm::pow(high / low, (below - 1e-7) / (below - above)).min(high / low);
            match shortfall(time_s) {
                1e-12..1e-5 => return Some(time_s),
                excess @ 1e-5.. => (high, above, below) = (time_s, excess, 0.7 * below),
                lack => (low, below) = (time_s, lack),
            }
        }
        Some(high)
    }
}

impl Simulator {
    /// One vector of bins: the mean square of the chopped signal, and the variance per second.
    #[inline(always)]
    pub(crate) fn signal_and_variance<S: Simd>(
        &self,
        simd: S,
        vector: usize,
        target: &Target,
        zodi_level: f64,
        source: &Source,
    ) -> [f64x8<S>; 2] {
        let x = self.bins.inverse_centres().vectors()[vector].get(simd) * target.phase_length(source);
        let [efficiency, output] = self.efficiency.at(x.to_array());
        let rate = source.rates.vectors()[vector].get(simd);
        let one_output = rate.fma(Lanes(output).get(simd), target.background(simd, vector, zodi_level));
        [rate * rate * Lanes(efficiency).get(simd), one_output * 2.0]
    }

    /// Predicts a source's SNR as the paper does: alone, with its own photons in the noise.
    pub fn predict(&mut self, target: &Target, zodi_level: f64, source: &Source) -> Prediction<'_> {
        let rate = vectorised!(self.cpu, simd => {
            let mut sum = splat(simd, 0.0);
            for vector in 0..self.bins.vectors() {
                let [signal, variance] = self.signal_and_variance(simd, vector, target, zodi_level, source);
                sum = signal.fma(reciprocal_or_zero(variance), sum);
            }
            total(sum)
        });
        if target.perturbed.is_some() {
            vectorised!(self.cpu, simd => self.correlate(simd, target, zodi_level, source));
        }
        let correlated = target.perturbed.is_some().then_some(&self.correlated);
        Prediction { rate, correlated, cutoff_hz: self.settings.stability.cutoff_hz }
    }

    #[inline(always)]
    fn correlate<S: Simd>(&mut self, simd: S, target: &Target, zodi_level: f64, source: &Source) {
        /// Past this harmonic the pink spectra are too weak to matter to a source that reaches it.
        const HIGHEST: f64 = 4000.0;
        let Some(perturbed) = &target.perturbed else { return };
        self.correlated.overlaps.clear();
        (self.correlated.gram, self.correlated.signal) = ([0.0; 3], 0.0);
        if self.series.edge(target.phase_length(source) * self.bins.inverse_centres()[0]) > HIGHEST {
            return;
        }
        for vector in 0..self.bins.vectors() {
            let weight = reciprocal_or_zero(self.signal_and_variance(simd, vector, target, zodi_level, source)[1]);
            let terms = [
                perturbed.systematic[0].vector(simd, vector, zodi_level),
                perturbed.systematic[1].vector(simd, vector, zodi_level),
            ];
            let Correlated { overlaps, gram, signal } = &mut self.correlated;
            for (sum, (a, b)) in gram.iter_mut().zip([(0, 0), (0, 1), (1, 1)]) {
                *sum += total(terms[a] * terms[b] * weight);
            }
            let x = self.bins.inverse_centres().vectors()[vector].get(simd) * target.phase_length(source);
            let series = self.series.evaluate(x, Depth::COARSE);
            overlaps.resize(overlaps.len().max(series.count()), [0.0; 2]);
            let rate = source.rates.vectors()[vector].get(simd) * std::f64::consts::FRAC_1_SQRT_2;
            let mut power = splat(simd, 0.0);
            for (index, overlap) in overlaps[..series.count()].iter_mut().enumerate() {
                let component = series.value(index) * rate;
                let weighted = component * weight;
                power = component.fma(weighted, power);
                *overlap = [overlap[0] + total(weighted * terms[0]), overlap[1] + total(weighted * terms[1])];
            }
            *signal += total(power);
        }
    }
}
