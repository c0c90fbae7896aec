//! One realisation of the two instrumental time series.
//!
//! The first-order term is Gaussian. The amplitude × phase term is not: its slow part, from
//! harmonics up to a quarter of the steps, is a true product of drawn series and keeps the heavy
//! tails. What faster harmonics beat down into the sampled band is a sum of very many products, and
//! is drawn as a Gaussian with the spectrum that remains.

use lifesurvey_numerics::noise::fill_normal;
use lifesurvey_numerics::random::Stream;
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::vectorised;

use crate::perturbations::Patterns;
use crate::pink::Pink;

/// Working memory, and the result.
#[derive(Clone, Debug, Default)]
pub(crate) struct Jitter {
    coefficients: Vec<Lanes>,
    /// Series in groups of eight: first the arms' amplitudes, then their phases.
    arms: Vec<Vec<Lanes>>,
    /// Lane 0 holds the first-order term, lane 1 the amplitude × phase term.
    pub(crate) terms: Vec<Lanes>,
}

impl Jitter {
    /// Draws the slow part of every arm. `rotation` divides the whole visit into its steps.
    pub(crate) fn draw_arms(&mut self, cpu: Cpu, stream: &mut Stream, pink: Pink, arms: usize, rotation: &[[f64; 2]]) {
        let steps = rotation.len();
        let (slow, share) = pink.slow_part(steps / 4 - 1);
        self.arms.resize((2 * arms).div_ceil(LANES), Vec::new());
        for group in 0..self.arms.len() {
            let arm_powers = slow.powers().take(steps / 4).map(|[power, _]| Lanes([share * power; LANES]));
            self.coefficients(cpu, stream, steps / 4, arm_powers);
            synthesise(cpu, &self.coefficients, rotation, &mut self.arms[group]);
        }
    }

    /// Draws the terms of one kernel.
    pub(crate) fn draw_terms(
        &mut self,
        cpu: Cpu,
        stream: &mut Stream,
        pink: Pink,
        patterns: &Patterns,
        rotation: &[[f64; 2]],
    ) {
        let steps = rotation.len();
        let (slow, share) = pink.slow_part(steps / 4 - 1);
        let term_powers = pink.powers().zip(slow.powers()).map(|(all, slow)| {
            let mut powers = Lanes::ZERO;
            (powers.0[0], powers.0[1]) = (all[0], (all[1] - share * share * slow[1]).max(0.0));
            powers
        });
        self.coefficients(cpu, stream, steps / 2, term_powers);
        synthesise(cpu, &self.coefficients, rotation, &mut self.terms);
        let arms = patterns.cross.len();
        for (step, terms) in self.terms.iter_mut().enumerate() {
            let series = |index: usize| self.arms[index / LANES][step].0[index % LANES];
            for (arm, row) in patterns.cross.iter().enumerate() {
                terms.0[1] += series(arm) * row.iter().zip(arms..).map(|(c, phase)| c * series(phase)).sum::<f64>();
            }
        }
    }

    /// Draws the cosine and sine amplitudes of harmonics 0 to `count − 1`.
    fn coefficients(&mut self, cpu: Cpu, stream: &mut Stream, count: usize, powers: impl Iterator<Item = Lanes>) {
        self.coefficients.resize(2 * count, Lanes::ZERO);
        fill_normal(cpu, stream, &mut self.coefficients);
        for (n, (pair, power)) in self.coefficients.chunks_mut(2).zip(powers).enumerate() {
            let deviations = power.0.map(|power| (if n == 0 { power } else { 2.0 * power }).sqrt());
            flat_mut(pair).iter_mut().zip(deviations.iter().cycle()).for_each(|(value, deviation)| *value *= deviation);
        }
    }
}

/// Sums eight Fourier series at every step.
fn synthesise(cpu: Cpu, coefficients: &[Lanes], rotation: &[[f64; 2]], series: &mut Vec<Lanes>) {
    let steps = rotation.len();
    series.resize(steps, Lanes::ZERO);
    vectorised!(cpu, simd => {
        for step in 0..=steps / 4 {
            // Even and odd harmonics apart, so that one pass serves four mirrored steps.
            let mut sums = [[splat(simd, 0.0); 2]; 2];
            let mut index = 0;
            for pair in coefficients.as_chunks::<2>().0.chunks(2) {
                for (sum, harmonic) in sums.iter_mut().zip(pair) {
                    sum[0] = harmonic[0].get(simd).fma(rotation[index][0], sum[0]);
                    sum[1] = harmonic[1].get(simd).fma(rotation[index][1], sum[1]);
                    index += step;
                    index -= if index >= steps { steps } else { 0 };
                }
            }
            let [[even_cos, even_sin], [odd_cos, odd_sin]] = sums;
            series[step].set((even_cos + odd_cos) + (even_sin + odd_sin));
            series[(steps - step) % steps].set((even_cos + odd_cos) - (even_sin + odd_sin));
            series[steps / 2 + step].set((even_cos - odd_cos) + (even_sin - odd_sin));
            series[steps / 2 - step].set((even_cos - odd_cos) - (even_sin - odd_sin));
        }
    });
}
