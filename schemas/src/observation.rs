//! What an observation hands to extraction. Nothing here can hold a planet, a zodi level or a true
//! variance, and that is what keeps extraction blind.

use lifesurvey_numerics::simd::{LANES, Lanes, Padded};

/// Photon counts of one output, per wavelength bin and rotation step.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Counts {
    steps: usize,
    vectors: Vec<Lanes>,
}

impl Counts {
    /// Sets the shape, keeping the memory. The values are then arbitrary.
    pub fn reshape(&mut self, bins: usize, steps: usize) {
        self.steps = steps;
        self.vectors.resize(bins.div_ceil(LANES) * steps, Lanes::ZERO);
    }

    /// The number of steps.
    pub fn steps(&self) -> usize {
        self.steps
    }

    /// Whether it has the vectors that this many bins take.
    pub(crate) fn holds(&self, bins: usize) -> bool {
        self.vectors.len() == bins.div_ceil(LANES) * self.steps
    }

    /// The count in one bin at one step.
    pub fn get(&self, bin: usize, step: usize) -> f64 {
        self.series(bin / LANES)[step].0[bin % LANES]
    }

    /// All steps of one vector of bins.
    #[inline(always)]
    pub fn series(&self, vector: usize) -> &[Lanes] {
        &self.vectors[vector * self.steps..][..self.steps]
    }

    /// All steps of one vector of bins, to write to.
    #[inline(always)]
    pub fn series_mut(&mut self, vector: usize) -> &mut [Lanes] {
        &mut self.vectors[vector * self.steps..][..self.steps]
    }
}

/// One instrumental term of the chopped signal, as the instrument's stated stability and the known
/// star predict it: a single random time series that enters every bin with its own amplitude.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Systematic {
    /// Photons per second in each bin for a series of unit variance.
    pub amplitude: Padded,
    /// The share of that variance in harmonic `n` of the rotation, from 0 to half the steps.
    /// Harmonic `−n` holds as much again.
    pub power: Vec<f64>,
}

/// One rotation of the X-array on one star: the simplest [`Recording`](crate::Recording).
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Observation {
    /// Outputs 3 and 4. At step `k` of `N`, the nulling baseline is at position angle `2πk/N`.
    pub outputs: [Counts; 2],
    /// The nulling baseline.
    pub baseline_m: f64,
    /// The integration time.
    pub time_s: f64,
    /// The distance of the star.
    pub distance_pc: f64,
    /// The first-order phase term and the amplitude × phase term, if the instrument is perturbed.
    pub systematics: Option<[Systematic; 2]>,
}
