//! A constant rate in each row, which is what two outputs of unequal gain make of the background.

use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::singles::sum;
use lifesurvey_numerics::vectorised;

use super::data::Data;
use super::setup::Setup;

/// Takes the best constant out of each row, and returns the χ² that this gains.
pub(super) fn remove_constants(setup: &Setup, data: &Data, samples: &mut [Singles]) -> f64 {
    if !data.has_constants {
        return 0.0;
    }
    let mut sums = vec![[Singles::ZERO; 2]; data.rows];
    let scales = || data.full.scales.chunks(data.rows);
    vectorised!(setup.cpu, simd => for (samples, scales) in samples.chunks(data.rows).zip(scales()) {
        for ([pull, power], (sample, scale)) in sums.iter_mut().zip(samples.iter().zip(scales)) {
            pull.set(sample.get(simd).fma(scale.get(simd), pull.get(simd)));
            power.set(scale.get(simd).fma(scale.get(simd), power.get(simd)));
        }
    });
    let constants: Vec<f64> = sums.iter().map(|[pull, power]| sum(pull) / sum(power).max(1e-30)).collect();
    vectorised!(setup.cpu, simd => for (samples, scales) in samples.chunks_mut(data.rows).zip(scales()) {
        for ((sample, scale), constant) in samples.iter_mut().zip(scales).zip(&constants) {
            sample.set(scale.get(simd).fma(-*constant as f32, sample.get(simd)));
        }
    });
    constants.iter().zip(&sums).map(|(constant, [pull, _])| constant * sum(pull)).sum()
}
