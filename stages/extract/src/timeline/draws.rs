//! The noise that the thresholds of the free detectors are set from.

use lifesurvey_numerics::noise::fill_normal;
use lifesurvey_numerics::random::{Purpose, Stream};
use lifesurvey_numerics::simd::*;

/// Spectra of noise that a threshold is set from.
pub(super) const DRAWS: usize = 2000;

/// The random numbers of those spectra, which are the same for every source.
#[derive(Debug)]
pub(super) struct Draws {
    /// Standard normal, bin by bin.
    pub(super) noise: Vec<f32>,
    /// The quantiles of an exponential distribution.
    pub(super) excesses: Vec<f32>,
}

impl Draws {
    pub(super) fn new(cpu: Cpu, bins: usize) -> Self {
        let mut noise = vec![Lanes::ZERO; DRAWS * bins / LANES];
        fill_normal(cpu, &mut Stream::new(0, Purpose::Calibration, 2, 0), &mut noise);
        Self {
            noise: flat(&noise).iter().map(|draw| *draw as f32).collect(),
            excesses: (0..DRAWS).map(|index| -libm::log((index as f64 + 0.5) / DRAWS as f64) as f32).collect(),
        }
    }
}
