//! The brightness of the disc, as the counts measure it.

use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::vectorised;
use lifesurvey_schemas::Recording;

use super::setup::Setup;

/// The χ² with which an inclined disc changes the sum of the dark outputs as the array turns.
///
/// The star's leakage, the local zodi and a face-on disc are the same at every rotation, so this measures the very
/// dust that can look like a planet, without a model of any of them.
pub(super) fn disc_power(setup: &Setup, recording: &Recording) -> f64 {
    let wave = |rotation: &f64| libm::sincos(2.0 * setup.symmetry as f64 * rotation);
    let waves: Vec<(f64, f64)> = setup.rotations.iter().map(wave).collect();
    let mut power = 0.0;
    for kernel in setup.array.kernels() {
        vectorised!(setup.cpu, simd => for vector in 0..setup.bins.vectors() {
            let [plus, minus] = kernel.outputs.map(|output| recording.outputs[output].series(vector));
            let [mut counts, mut along, mut across] = [splat(simd, 0.0); 3];
            for ((plus, minus), &(sin, cos)) in plus.iter().zip(minus).zip(waves.iter().cycle()) {
                let both = plus.get(simd) + minus.get(simd);
                [counts, along, across] = [counts + both, both.fma(cos, along), both.fma(sin, across)];
            }
            // Noise alone gives each bin with photons a χ² of two.
            power += total((along.fma(along, across * across) - counts) * reciprocal_or_zero(counts) * 2.0);
        });
    }
    power
}
