//! Normal and Poisson draws, a vector at a time.

use std::hint::black_box;

use crate::elementary::{exp, ln, sin_quarter_turn};
use crate::random::Stream;
use crate::simd::*;
use crate::vectorised;

/// Vectors of normal draws made from one request to the stream.
const BATCH: usize = 32;
/// Below this mean a count is drawn exactly. Above it a rounded normal with the Poisson mean,
/// variance and skewness stands in.
const EXACT_BELOW: f64 = 16.0;

/// Fills `target` with standard normal draws.
pub fn fill_normal(cpu: Cpu, stream: &mut Stream, target: &mut [Lanes]) {
    vectorised!(cpu, simd => {

        for batch in target.chunks_mut(BATCH) {
            let draws = normal_batch(simd, stream);
            for (target, &draw) in flat_mut(batch).iter_mut().zip(flat_singles(&draws)) {
                *target = f64::from(draw);
            }
        }
    });
}

/// Replaces each mean by a count drawn from its Poisson distribution. Negative means count as zero.
/// Only the first `used` lanes of each vector are drawn; the others become zero.
pub fn draw_counts(cpu: Cpu, stream: &mut Stream, means: &mut [Lanes], used: usize) {
    let used = Lanes(std::array::from_fn(|lane| f64::from(lane < used)));
    vectorised!(cpu, simd => {
        // A spare lane is given a high mean, to keep it off the slow exact path.
        let (used, spare) = (used.get(simd), (splat(simd, 1.0) - used.get(simd)) * EXACT_BELOW);
        let mut kept_means = [Lanes::ZERO; BATCH];
        for batch in means.chunks_mut(BATCH) {
            let mut least = splat(simd, EXACT_BELOW);
            let draws = normal_batch(simd, stream);
            for ((slot, kept), draw) in batch.iter_mut().zip(&mut kept_means).zip(flat_singles(&draws).as_chunks::<LANES>().0) {
                let mean = slot.get(simd).max(0.0) + spare;
                let normal = f64x8::from_fn(simd, |lane| draw[lane].into());
                least = least.min(mean);
                kept.set(mean);
                slot.set(rounded_normal(mean, normal) * used);
            }
            if least.simd_lt(EXACT_BELOW).any_true() {
                for (slot, mean) in batch.iter_mut().zip(&kept_means) {
                    let (mean, is_low) = (mean.get(simd), mean.get(simd).simd_lt(EXACT_BELOW));
                    if is_low.any_true() {
                        let exact = by_inversion(is_low.select(mean, splat(simd, 0.0)), stream);
                        slot.set(is_low.select(exact * used, slot.get(simd)));
                    }
                }
            }
        }
    });
}

/// Cornish–Fisher, for means that are not low. The skew term adds 1/18 to the variance and rounding adds 1/12.
#[inline(always)]
fn rounded_normal<S: Simd>(mean: f64x8<S>, normal: f64x8<S>) -> f64x8<S> {
    let skewed = (normal * normal).fma(1.0 / 6.0, mean - 1.0 / 6.0);
    (mean - 5.0 / 36.0).sqrt().fma(normal, skewed).max(0.0).round_ties_even()
}

/// Exact Poisson draws, from one word per lane.
#[inline(always)]
fn by_inversion<S: Simd>(mean: f64x8<S>, stream: &mut Stream) -> f64x8<S> {
    let simd = mean.simd;
    let mut words = [0; LANES];
    stream.fill(&mut words);
    let mut term = exp(-mean);
    let mut rest = f64x8::from_fn(simd, |lane| (f64::from(words[lane]) + 0.5) / 4_294_967_296.0) - term;
    let mut exact = splat(simd, 0.0);
    for next in 1..100 {
        let more = rest.simd_gt(0.0);
        if more.all_false() {
            break;
        }
        exact = more.select(exact + 1.0, exact);
        term *= mean * (1.0 / f64::from(next));
        rest -= term;
    }
    exact
}

/// Box–Muller in single precision. The radius has 31 bits, so the tails reach 6.6σ.
#[inline(always)]
fn normal_batch<S: Simd>(simd: S, stream: &mut Stream) -> [Singles; BATCH / 2] {
    let mut words = [[0; SINGLE_LANES]; BATCH / 2];
    let mut draws = [Singles::ZERO; BATCH / 2];
    stream.fill(words.as_flattened_mut());
    // In short loops the processor overlaps several turns; one long one would wait for each result.
    for (pair, words) in draws.as_chunks_mut::<2>().0.iter_mut().zip(words.as_chunks::<2>().0) {
        let integer: backend::i32x16<S> = (u32x16::load_array_ref(simd, &words[0]) >> 1).bitcast();
        pair[0].set(ln((integer.to_float::<f32x16<S>>() + 0.5) * (1.0 / 2_147_483_648.0)));
    }
    for (pair, words) in black_box(&mut draws).as_chunks_mut::<2>().0.iter_mut().zip(words.as_chunks::<2>().0) {
        let radius = (pair[0].get(simd) * -2.0).abs().sqrt();
        let word = u32x16::load_array_ref(simd, &words[1]);
        let one_to_two: f32x16<S> = ((word >> 9) | 1f32.to_bits()).bitcast();
        let turns = (one_to_two - 1.5) * 0.5;
        let cosine: u32x16<S> = sin_quarter_turn(-turns.abs() + 0.25).bitcast();
        let signed_cosine: f32x16<S> = (cosine ^ (word << 31)).bitcast();
        pair[0].set(radius * sin_quarter_turn(turns));
        pair[1].set(radius * signed_cosine);
    }
    draws
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Purpose;

    const VECTORS: usize = 50_000;
    const DRAWS: f64 = (VECTORS * LANES) as f64;

    fn stream() -> Stream {
        Stream::new(1, Purpose::Photons, 0, 0)
    }

    fn moment(values: &[Lanes], centre: f64, power: i32) -> f64 {
        flat(values).iter().map(|v| (v - centre).powi(power)).sum::<f64>() / DRAWS
    }

    #[test]
    fn normals_have_the_first_four_moments_and_no_correlation() {
        let mut values = vec![Lanes::ZERO; VECTORS];
        fill_normal(Cpu::best(), &mut stream(), &mut values);
        for (power, expected, variance) in [(1, 0.0, 1.0), (2, 1.0, 2.0), (3, 0.0, 15.0), (4, 3.0, 96.0)] {
            assert!((moment(&values, 0.0, power) - expected).abs() < 4.0 * (variance / DRAWS).sqrt());
        }
        let all = flat(&values);
        let partners = all.iter().zip(&all[SINGLE_LANES..]).map(|(a, b)| a * b).sum::<f64>() / DRAWS;
        assert!(partners.abs() < 4.0 / DRAWS.sqrt());
    }

    #[test]
    fn counts_are_poisson_on_both_sides_of_the_switch() {
        for mean in [0.01, 0.7, 15.9, 16.0, 1e3, 1e9] {
            let mut values = vec![Lanes([mean; LANES]); VECTORS];
            draw_counts(Cpu::best(), &mut stream(), &mut values, LANES);
            assert!(flat(&values).iter().all(|v| *v >= 0.0 && v.fract() == 0.0));
            let second = 2.0 * mean * mean + mean;
            let third = 15.0 * mean.powi(3) + 24.0 * mean * mean + mean;
            for (power, expected, variance) in [(1, 0.0, mean), (2, mean, second), (3, mean, third)] {
                let error = moment(&values, mean, power) - expected;
                assert!(error.abs() < 4.0 * (variance / DRAWS).sqrt(), "mean {mean}, moment {power}");
            }
        }
    }

    #[test]
    fn every_level_draws_the_same_counts() {
        let means: Vec<_> =
            (0..999).map(|i| Lanes(std::array::from_fn(|k| f64::from(i) * 0.01 * (k * k) as f64))).collect();
        let draw = |cpu| {
            let mut values = means.clone();
            draw_counts(cpu, &mut stream(), &mut values, LANES - 1);
            values
        };
        for cpu in Cpu::available() {
            assert_eq!(draw(cpu), draw(Cpu::portable()), "{}", cpu.name());
        }
    }
}
