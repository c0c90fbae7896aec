//! Samples with fewer steps, for sources whose signal changes slowly.
//!
//! Such a signal at every second step follows from its neighbours by interpolation. So those steps can be dropped,
//! if each one's weight and weighted count are shared among its neighbours by the same coefficients: a fit then
//! finds the χ² of all steps, less a constant. Each *level* halves the steps once more.

use std::f64::consts::PI;
use std::ops::Deref;
use std::sync::OnceLock;

use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::singles::all;
use lifesurvey_numerics::vectorised;

use super::data::{Batch, Data, Steps};
use super::pass::misfit;
use super::setup::{LEVELS, Setup};

/// The shares of the nearest neighbours on either side, and of the next five. They are the least-squares fit to
/// all waves of up to 0.7 of the highest frequency that the kept steps can hold, and err by 4e-4 there.
const SHARES: [f32; 6] = [0.625_216, -0.179_981, 0.079_603, -0.034_753, 0.012_838, -0.003_232];
/// The radians by which a signal may advance from one kept step to the next. Its very fastest part then errs by 5 %.
const FASTEST: f64 = 0.8 * PI;
/// The ends of a visit have neighbours on one side only, so they must stay a small part of it.
const FEWEST_BATCHES: usize = 8;

/// Whitened samples, with their thinned forms as far as those have been asked for.
#[derive(Clone, Debug, Default)]
pub(super) struct Series {
    values: Vec<Singles>,
    /// From level 0, which has no values of its own.
    levels: [OnceLock<Level>; LEVELS + 1],
}

#[derive(Clone, Debug)]
struct Level {
    values: Vec<Singles>,
    misfit: f64,
}

impl Deref for Series {
    type Target = [Singles];

    fn deref(&self) -> &[Singles] {
        &self.values
    }
}

impl Series {
    /// The samples, to be changed.
    pub(super) fn edit(&mut self) -> &mut Vec<Singles> {
        self.levels = Default::default();
        &mut self.values
    }

    /// The samples of one level.
    pub(super) fn values(&self, setup: &Setup, data: &Data, level: usize) -> &[Singles] {
        if level == 0 { &self.values } else { &self.level(setup, data, level).values }
    }

    /// Their χ².
    pub(super) fn misfit(&self, setup: &Setup, data: &Data, level: usize) -> f64 {
        self.level(setup, data, level).misfit
    }

    fn level(&self, setup: &Setup, data: &Data, level: usize) -> &Level {
        self.levels[level].get_or_init(|| {
            if level == 0 {
                return Level { values: Vec::new(), misfit: misfit(setup, data, &self.values) };
            }
            let finer = self.values(setup, data, level - 1);
            let values = vectorised!(setup.cpu, simd => {
                let mut values = shared_out(simd, data.rows, finer, &data.level(level - 1).scales);
                for (value, scale) in values.iter_mut().zip(&data.level(level).scales) {
                    value.set(scale.get(simd).simd_gt(0.0).select(value.get(simd) / scale.get(simd), all(simd, 0.0)));
                }
                values
            });
            Level { misfit: misfit(setup, data, &values), values }
        })
    }
}

impl Data {
    /// The highest level that holds the signal of a source in this bin and the redder ones, if the source stays within
    /// `radius` and moves around the star at up to this angular speed.
    pub(super) fn level_for(&self, setup: &Setup, radius: f64, motion: f64, bin: usize) -> usize {
        let Some(spin) = self.spin else { return 0 };
        // The lowest harmonics are there however near the star it is.
        let harmonic = setup.highest_harmonic(radius * setup.x_per_radius[bin]) + setup.symmetry.max(3) as f64;
        let advance = harmonic * (spin.rate + motion) / self.steps as f64;
        (1..=self.thinned.len()).take_while(|level| advance * f64::from(1 << level) < FASTEST).count()
    }
}

impl Steps {
    /// Each level from 1 on, as far as the visit is long enough.
    pub(super) fn thinned(&self, setup: &Setup, rows: usize) -> Vec<Self> {
        let mut levels: Vec<Self> = Vec::new();
        while levels.len() < LEVELS && self.batches.len() >> (levels.len() + 1) >= FEWEST_BATCHES {
            let finer = levels.last().unwrap_or(self);
            levels.push(vectorised!(setup.cpu, simd => finer.halved(simd, rows)));
        }
        levels
    }

    #[inline(always)]
    fn halved<S: Simd>(&self, simd: S, rows: usize) -> Self {
        let mut batches = Vec::new();
        for pair in self.batches.chunks(2) {
            let (first, second) = (pair[0], pair.get(1).copied().unwrap_or_default());
            let mut batch = Batch::default();
            batch.time.set(first.time.get(simd).unzip_low(second.time.get(simd)));
            batch.cos.set(first.cos.get(simd).unzip_low(second.cos.get(simd)));
            batch.sin.set(first.sin.get(simd).unzip_low(second.sin.get(simd)));
            batches.push(batch);
        }
        let mut scales = shared_out(simd, rows, &self.scales, &self.scales);
        for scale in &mut scales {
            scale.set(scale.get(simd).max(0.0).sqrt());
        }
        Self { batches, scales }
    }
}

/// The products of two series of samples at the even steps, with those at the odd steps shared among them.
#[inline(always)]
fn shared_out<S: Simd>(simd: S, rows: usize, values: &[Singles], scales: &[Singles]) -> Vec<Singles> {
    let batches = (values.len() / rows).div_ceil(2);
    let mut kept = Vec::with_capacity(batches * rows);
    // Per row, the even steps of the batch in hand, and the odd steps of the one before it and of itself.
    let mut held = vec![[Singles::ZERO; 3]; rows];
    for next in 0..=batches {
        for (row, [even, before, odd]) in held.iter_mut().enumerate() {
            let early = product(simd, values, scales, 2 * next * rows + row);
            let late = product(simd, values, scales, (2 * next + 1) * rows + row);
            let (next_even, next_odd) = early.deinterleave(late);
            if next > 0 {
                let sum = with_shares(even.get(simd), [before.get(simd), odd.get(simd), next_odd]);
                kept.push(Singles(sum.to_array()));
            }
            even.set(next_even);
            *before = *odd;
            odd.set(next_odd);
        }
    }
    kept
}

/// Zero past the end.
#[inline(always)]
fn product<S: Simd>(simd: S, values: &[Singles], scales: &[Singles], index: usize) -> f32x16<S> {
    match values.get(index) {
        Some(value) => value.get(simd) * scales[index].get(simd),
        None => all(simd, 0.0),
    }
}

/// Sixteen even steps with their shares of the odd steps in three batches, of which theirs is the middle one.
#[inline(always)]
fn with_shares<S: Simd>(even: f32x16<S>, [before, odd, after]: [f32x16<S>; 3]) -> f32x16<S> {
    let neighbours = [
        before.slide::<15>(odd) + odd,
        before.slide::<14>(odd) + odd.slide::<1>(after),
        before.slide::<13>(odd) + odd.slide::<2>(after),
        before.slide::<12>(odd) + odd.slide::<3>(after),
        before.slide::<11>(odd) + odd.slide::<4>(after),
        before.slide::<10>(odd) + odd.slide::<5>(after),
    ];
    let mut sum = even;
    for (pair, share) in neighbours.into_iter().zip(SHARES) {
        sum = pair.fma(share, sum);
    }
    sum
}
