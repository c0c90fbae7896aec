//! Whether the residual shows a source beyond the radius searched so far.
//!
//! A source at radius `r` has power up to a harmonic proportional to `r/λ`, and most of it near that
//! edge. So each shell has its own range of harmonics in each bin, and a sum of squares tests it.

use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::vectorised;

use crate::bank::Bank;
use crate::still::data::Data;
use crate::still::setup::Setup;

/// The members of the bank whose spectra weight the bins: a cold and a warm planet.
const WEIGHTS: [usize; 2] = [1, 3];

#[derive(Clone, Debug, Default)]
pub(super) struct Widening {
    /// Per shell beyond the first and per bin, its harmonics.
    ranges: Vec<Vec<[usize; 2]>>,
    /// Per vector of bins, the running sum of squares over the harmonics.
    cumulative: Vec<Lanes>,
}

impl Widening {
    pub(super) fn new(setup: &Setup) -> Self {
        let index = |x: f64| ((0.5 * setup.highest_harmonic(x)).round() as usize).min(setup.transform.harmonics());
        // Starting a little inside catches a source just past the shell's inner edge.
        let shell = |radii: &[f64]| {
            setup.x_per_radius.iter().map(|x| [index(0.85 * radii[0] * x), index(radii[1] * x)]).collect()
        };
        Self { ranges: setup.radii.windows(2).map(shell).collect(), cumulative: Vec::new() }
    }

    /// The number of shells to search, the first included.
    pub(super) fn shells(&mut self, setup: &Setup, data: &Data, bank: &Bank) -> usize {
        let stride = setup.transform.harmonics() + 1;
        self.cumulative.resize(setup.bins.vectors() * stride, Lanes::ZERO);
        vectorised!(setup.cpu, simd => {
            for (rows, cumulative) in data.weighted().0.iter().zip(self.cumulative.chunks_exact_mut(stride)) {
                let mut sum = splat(simd, 0.0);
                for (pair, slot) in rows.as_chunks::<2>().0.iter().zip(&mut cumulative[1..]) {
                    sum += pair[0].get(simd).fma(pair[0].get(simd), pair[1].get(simd) * pair[1].get(simd));
                    slot.set(sum);
                }
            }
        });
        let mut shells = 1;
        for (shell, ranges) in (1..).zip(&self.ranges) {
            let mut sums = [[0.0; 2]; WEIGHTS.len()];
            for (bin, &[low, high]) in ranges.iter().enumerate().filter(|(_, [low, high])| low < high) {
                let at = |index: usize| self.cumulative[bin / LANES * stride + index].0[bin % LANES];
                let degrees = 2.0 * (high - low) as f64;
                let excess = (at(high) - at(low)) / degrees - 1.0;
                for (sum, member) in sums.iter_mut().zip(WEIGHTS) {
                    let weight = bank.spectrum(member)[bin].powi(2);
                    *sum = [sum[0] + weight * excess, sum[1] + 2.0 * weight * weight / degrees];
                }
            }
            // Wider shells cost more to search, and so need more evidence. A shell wholly past the
            // Nyquist frequency has no harmonics of its own, and follows the one inside it.
            let needed = 2.0 + 0.5 * shell as f64;
            let aliased = sums.iter().all(|sum| sum[1] == 0.0) && shells == shell && shell > 1;
            if aliased || sums.iter().any(|[excess, variance]| *excess > needed * variance.sqrt()) {
                shells = shell + 1;
            }
        }
        shells
    }
}
