//! The SNR that a source is expected to reach.

use lifesurvey_numerics::harmonics::Depth;
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::vectorised;
use lifesurvey_schemas::Star;

use crate::simulator::{Simulator, Source, Target};
use crate::snr::{Correlated, Prediction};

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

    /// The baseline within the array's limits that gives a source its highest SNR.
    pub fn best_baseline_m(&mut self, star: &Star, zodi_level: f64, source: &Source, time_s: f64) -> f64 {
        // The efficiency has many local maxima, so scan and then narrow down.
        const POINTS: i32 = 100;
        let mut low = self.settings.instrument.baseline_min_m;
        let mut high = self.settings.instrument.baseline_max_m;
        let mut best = (f64::NEG_INFINITY, low);
        for _ in 0..2 {
            let step = libm::pow(high / low, 1.0 / f64::from(POINTS));
            for baseline_m in (0..=POINTS).map(|point| (low * libm::pow(step, point.into())).min(high)) {
                let target = self.target_with_baseline(star, baseline_m);
                let snr = self.predict(&target, zodi_level, source).snr(time_s);
                if snr > best.0 {
                    best = (snr, baseline_m);
                }
            }
            low = low.max(best.1 / step);
            high = high.min(best.1 * step);
        }
        best.1
    }

    #[inline(always)]
    fn correlate<S: Simd>(&mut self, simd: S, target: &Target, zodi_level: f64, source: &Source) {
        /// Past this harmonic the pink spectra are too weak to matter to a source that reaches it.
        const HIGHEST: f64 = 4000.0;
        let Some(perturbed) = &target.perturbed else { return };
        self.correlated.overlaps.clear();
        self.correlated.gram = [0.0; 3];
        self.correlated.signal = 0.0;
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
