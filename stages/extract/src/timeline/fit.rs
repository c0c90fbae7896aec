//! One point of a fit, and what its normal equations say: the next step, and how well each source holds.

use std::ops::Range;

use lifesurvey_numerics::cholesky::{Cholesky, inner};

use super::normal::{Normal, PARTS, Part};
use super::source::Fitted;

/// About the rounding of the matrix, whose sums are in single precision.
pub(super) const LEAST_DAMPING: f64 = 1e-6;

/// A change of all the numbers of a fit.
pub(super) struct Step {
    pub(super) changes: Vec<f64>,
    /// The χ² that it would gain if the problem were linear.
    pub(super) gain: f64,
}

/// Sources at one point of a fit.
#[derive(Clone, Debug)]
pub(super) struct Fit {
    pub(super) sources: Vec<Fitted>,
    /// With the priors in its matrix and gradient.
    pub(super) normal: Normal,
    /// χ² and the priors' penalties; infinite if a source would need a negative size.
    pub(super) cost: f64,
}

impl Fit {
    /// The matrix, factored, with all numbers but the sizes damped.
    pub(super) fn system(&self, damping: f64) -> Cholesky {
        let size = self.normal.gradient.len();
        let mut system = Cholesky::default();
        system.load(&self.normal.matrix);
        let entry = |row: usize, column: usize| self.normal.entry(row, column);
        for number in (0..size).filter(|number| !self.normal.sizes.contains(number)) {
            // What a change of size makes up for is hardly damped, or no step could follow the valley.
            let own_size = self.normal.sizes[self.normal.owners[number]];
            let made_up = entry(number, own_size).powi(2) / entry(own_size, own_size).max(1e-300);
            *system.at(number, number) +=
                damping * entry(number, number) - (damping - LEAST_DAMPING).max(0.0) * made_up;
        }
        system.factor();
        system
    }

    /// The next step at this damping.
    pub(super) fn step(&self, damping: f64) -> Step {
        let mut changes = self.normal.gradient.clone();
        self.system(damping).solve(&mut changes);
        Step { gain: inner(&changes, &self.normal.gradient), changes }
    }

    /// The sources after a step, if each has `count` numbers besides those of its variation.
    pub(super) fn stepped(&self, step: &Step, count: usize) -> Vec<Fitted> {
        let (usual, mut further) = step.changes.split_at(count * self.sources.len());
        let mut sources = Vec::new();
        for (source, changes) in self.sources.iter().zip(usual.chunks(count)) {
            let (own, rest) = further.split_at(source.further_numbers());
            further = rest;
            sources.push_mut(source.stepped(changes)).variation.iter_mut().for_each(|variation| variation.step(own));
        }
        sources
    }

    /// Per source, its worth: the χ² that would be lost without it, if the others could change their sizes alone.
    pub(super) fn worths(&self) -> Vec<f64> {
        let system = self.normal.of_sizes();
        let mut column = vec![0.0; self.sources.len()];
        let mut worths = Vec::new();
        for source in 0..self.sources.len() {
            system.inverse_column(source, &mut column);
            worths.push(if column[source] > 0.0 { 1.0 / column[source] } else { 0.0 });
        }
        worths
    }

    /// The χ² that the last source would gain if its size could differ between the parts of the visit.
    pub(super) fn unevenness(&self) -> f64 {
        let mut whole = Part::default();
        let mut apart = 0.0;
        for part in &self.normal.profile {
            whole.pull += part.pull;
            whole.power += part.power;
            apart += part.pull * part.pull / part.power.max(1e-30);
        }
        apart - whole.pull * whole.pull / whole.power
    }

    /// The batches of the two neighbouring parts in which the last source has the highest SNR.
    pub(super) fn best_span(&self, batches: usize) -> Range<usize> {
        let snr = |first: &usize| {
            let parts = &self.normal.profile[*first..];
            let power = parts[0].power + parts[1].power;
            (parts[0].pull + parts[1].pull + power) / power.max(1e-30).sqrt()
        };
        let first = (0..PARTS - 1).max_by(|a, b| snr(a).total_cmp(&snr(b))).unwrap_or(0);
        first * batches / PARTS..((first + 2) * batches).div_ceil(PARTS)
    }
}
