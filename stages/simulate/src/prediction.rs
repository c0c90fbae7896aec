//! The SNR that a source is expected to reach.

use lifesurvey_model::Array;
use lifesurvey_numerics::bessel;
use lifesurvey_numerics::harmonics::Depth;
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::vectorised;
use lifesurvey_schemas::Star;
use num_complex::Complex64;

use crate::simulator::{Simulator, Source, Target};
use crate::snr::{Correlated, Prediction};

/// The cosine and the sine amplitude of each odd harmonic of a kernel's map, at eight values of `x`.
pub(crate) fn harmonic_parts(array: &Array, kernel: usize, x: [f64; LANES]) -> Vec<Lanes> {
    let edge = bessel::edge(2.0 * array.longest_baseline() * x.into_iter().fold(0.0, f64::max));
    let mut harmonics = vec![Complex64::ZERO; edge as usize / 2 + 1];
    let mut parts = vec![Lanes::ZERO; 2 * harmonics.len()];
    for (lane, x) in x.into_iter().enumerate() {
        array.harmonics(kernel, x, &mut harmonics);
        parts
            .iter_mut()
            .zip(harmonics.iter().flat_map(|c| [c.re, c.im]))
            .for_each(|(part, value)| part.0[lane] = value);
    }
    parts
}

impl Simulator {
    /// One kernel and vector of bins, with the target as that kernel sees it: the mean square of the chopped signal, and the variance per second.
    #[inline(always)]
    pub(crate) fn signal_and_variance<S: Simd>(
        &self,
        simd: S,
        [kernel, vector]: [usize; 2],
        target: &Target,
        zodi_level: f64,
        source: &Source,
    ) -> [f64x8<S>; 2] {
        let x = self.bins.inverse_centres().vectors()[vector].get(simd) * target.phase_length(source);
        let [efficiency, output] = self.efficiency[kernel].at(vector * LANES, x.to_array());
        let rate = self.rates(simd, vector, source);
        let one_output = rate.fma(Lanes(output).get(simd), target.background(simd, vector, zodi_level));
        [rate * rate * Lanes(efficiency).get(simd), one_output * 2.0]
    }

    /// Predicts a source's SNR as the paper does: alone, with its own photons in the noise.
    pub fn predict(&mut self, target: &Target, zodi_level: f64, source: &Source) -> Prediction<'_> {
        let rate = vectorised!(self.cpu, simd => {
            let mut sum = splat(simd, 0.0);
            for (kernel, seen) in target.kernels().enumerate() {
                for vector in 0..self.bins.vectors() {
                    let [signal, variance] = self.signal_and_variance(simd, [kernel, vector], seen, zodi_level, source);
                    sum = signal.fma(reciprocal_or_zero(variance), sum);
                }
            }
            total(sum)
        });
        for (kernel, seen) in target.kernels().enumerate().filter(|_| target.perturbed.is_some()) {
            vectorised!(self.cpu, simd => self.correlate(simd, kernel, seen, zodi_level, source));
        }
        Prediction {
            rate,
            correlated: if target.perturbed.is_some() { &self.correlated } else { &[] },
            settings: &self.settings,
        }
    }

    /// The baseline within the array's limits that gives a source its highest SNR.
    pub fn best_baseline_m(&mut self, star: &Star, zodi_level: f64, source: &Source, time_s: f64) -> f64 {
        // The efficiency has many local maxima, so scan and then narrow down.
        const POINTS: i32 = 100;
        let [mut low, mut high] = self.baseline_limits_m();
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
    fn correlate<S: Simd>(&mut self, simd: S, kernel: usize, target: &Target, zodi_level: f64, source: &Source) {
        /// Past this harmonic the pink spectra are too weak to matter to a source that reaches it.
        const HIGHEST: f64 = 4000.0;
        let Some(perturbed) = &target.perturbed else { return };
        let is_rectangle = self.array.rectangle().is_some();
        let mut overlaps = std::mem::take(&mut self.correlated[kernel].overlaps);
        overlaps.clear();
        self.correlated[kernel] =
            Correlated { overlaps, parts: if is_rectangle { 1 } else { 2 }, ..Correlated::default() };
        let highest_x = target.phase_length(source) * self.bins.inverse_centres()[0];
        if HIGHEST
            < if is_rectangle { self.series.edge(highest_x) } else { 2.0 * highest_x * self.array.longest_baseline() }
        {
            return;
        }
        for vector in 0..self.bins.vectors() {
            let weight =
                reciprocal_or_zero(self.signal_and_variance(simd, [kernel, vector], target, zodi_level, source)[1]);
            let terms = [
                perturbed.systematic[0].vector(simd, vector, zodi_level),
                perturbed.systematic[1].vector(simd, vector, zodi_level),
            ];
            let rate = self.rates(simd, vector, source) * std::f64::consts::FRAC_1_SQRT_2;
            let Correlated { overlaps, gram, signal, .. } = &mut self.correlated[kernel];
            for (sum, (a, b)) in gram.iter_mut().zip([(0, 0), (0, 1), (1, 1)]) {
                *sum += total(terms[a] * terms[b] * weight);
            }
            let x = self.bins.inverse_centres().vectors()[vector].get(simd) * target.phase_length(source);
            let series = if is_rectangle { Some(self.series.evaluate(x, Depth::COARSE)) } else { None };
            let parts = if is_rectangle { Vec::new() } else { harmonic_parts(&self.array, kernel, x.to_array()) };
            let count = series.as_ref().map_or(parts.len(), |series| series.count());
            overlaps.resize(overlaps.len().max(count), [0.0; 2]);
            let mut power = splat(simd, 0.0);
            for (index, overlap) in overlaps[..count].iter_mut().enumerate() {
                let component =
                    rate * if let Some(series) = &series { series.value(index) } else { parts[index].get(simd) };
                let weighted = component * weight;
                power = component.fma(weighted, power);
                *overlap = [overlap[0] + total(weighted * terms[0]), overlap[1] + total(weighted * terms[1])];
            }
            *signal += total(power);
        }
    }
}
