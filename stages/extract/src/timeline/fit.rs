//! The fit of a group of sources, by Levenberg and Marquardt. Their sizes are solved for exactly at every step, which
//! straightens the valley in which a planet near its star trades flux for separation.

use std::ops::Range;

use lifesurvey_numerics::cholesky::{Cholesky, inner};
use lifesurvey_numerics::simd::Singles;

use super::data::Data;
use super::normal::{Normal, PARTS, Part};
use super::pass::{Pass, Samples};
use super::prior::{Prior, conditions, of_place};
use super::setup::Setup;
use super::source::{Fitted, ORBIT, SIZE, black_body};

/// About the rounding of the matrix, whose sums are in single precision.
pub(super) const LEAST_DAMPING: f64 = 1e-6;

/// When a fit stops. The numbers of steps are tuned.
#[derive(Clone, Copy, Debug)]
pub(super) struct Effort {
    steps: usize,
    /// A step that promises less χ² than this is not taken, nor one that promises this share of the sources' power.
    pub(super) tolerance: f64,
    share: f64,
    /// The fit is given up once it is unlikely to get its cost below this.
    needed: f64,
}

impl Effort {
    /// Enough to compare candidates.
    pub(super) const ROUGH: Self = Self { steps: 12, tolerance: 0.7, share: 0.003, needed: f64::INFINITY };
    /// Enough to leave nothing in the residual that could be taken for a source.
    pub(super) const CLEAN: Self = Self { steps: 20, tolerance: 0.5, share: 0.0, ..Self::ROUGH };
    /// To √0.05, or about a fifth, of a standard deviation.
    pub(super) const FINAL: Self = Self { steps: 40, tolerance: 0.05, ..Self::CLEAN };

    pub(super) fn needing(self, needed: f64) -> Self {
        Self { needed, ..self }
    }
}

/// A change of all the numbers of a fit.
pub(super) struct Step {
    changes: Vec<f64>,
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
        let count = size / self.sources.len();
        let entry = |row: usize, column: usize| self.normal.entry(row, column);
        for number in (0..size).filter(|number| number % count != SIZE) {
            // What a change of size makes up for is hardly damped, or no step could follow the valley.
            let own_size = number - number % count + SIZE;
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

    /// Per source, its worth: the χ² that would be lost without it, if the others could change their sizes alone.
    pub(super) fn worths(&self) -> Vec<f64> {
        let system = self.normal.of_sizes(self.normal.gradient.len() / self.sources.len());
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

/// What fits sources to one visit.
pub(super) struct Fitter<'a> {
    pub(super) setup: &'a Setup,
    pub(super) data: &'a Data,
    pub(super) pass: &'a mut Pass,
    pub(super) prior: Prior,
}

impl Fitter<'_> {
    /// The fit at one point. In a target the sources get their best sizes; in a residual they keep those that were taken out.
    pub(super) fn evaluate(&mut self, mut sources: Vec<Fitted>, samples: Samples, span: Range<usize>) -> Fit {
        let count = self.data.parameters();
        let mut normal = self.pass.normal(self.setup, self.data, &sources, samples, span);
        let mut is_possible = true;
        if matches!(samples, Samples::Target(_)) {
            for (source, factor) in sources.iter_mut().zip(normal.solve_sizes(count)) {
                source.solid_angle *= factor;
                is_possible &= factor > 0.0;
            }
        }
        for (index, source) in sources.iter_mut().enumerate() {
            let first = index * count;
            source.power = normal.entry(first + SIZE, first + SIZE);
            source.penalty = self.add_priors(source, first, &mut normal);
        }
        let cost = normal.misfit + sources.iter().map(|source| source.penalty).sum::<f64>();
        Fit { sources, normal, cost: if is_possible && cost.is_finite() { cost } else { f64::INFINITY } }
    }

    /// Adds the priors of a source whose numbers start at `first`, and returns their χ².
    fn add_priors(&self, source: &Fitted, first: usize, normal: &mut Normal) -> f64 {
        let mut penalty = 0.0;
        if self.data.arc > 0.0 {
            for (condition, deviation) in conditions(&source.orbit, self.data.arc).iter().zip(self.prior.deviations()) {
                penalty +=
                    normal.expect(first + ORBIT, condition.offset, &condition.slopes, 1.0 / (deviation * deviation));
            }
        } else if source.is_vague {
            for condition in of_place(source, self.data.earth) {
                penalty += normal.expect(first, condition.offset, &condition.slopes, 1.0);
            }
        }
        penalty
    }

    /// The square of a source's SNR. Any samples will do.
    pub(super) fn power(&mut self, source: Fitted, samples: &[Singles]) -> f64 {
        self.evaluate(vec![source], Samples::Residual(samples), self.data.whole()).sources[0].power
    }

    /// Fits sources to a target that holds them.
    ///
    /// It stops when a source would need a negative size, when the next step promises less than the effort asks,
    /// when the cost can no longer get as low as is needed, or after the effort's steps.
    pub(super) fn refine(
        &mut self,
        sources: Vec<Fitted>,
        target: &[Singles],
        span: Range<usize>,
        effort: Effort,
    ) -> Fit {
        /// The steps to come gain up to this many times what the next one promises. Tuned.
        const HOPE: f64 = 3.0;
        self.pass.first_bin = sources.iter().map(|source| self.first_bin(source, effort)).min().unwrap_or(0);
        let mut fit = self.evaluate(sources, Samples::Target(target), span.clone());
        let mut damping = LEAST_DAMPING;
        for _ in 0..effort.steps {
            let step = fit.step(damping);
            let least = effort.tolerance + effort.share * fit.sources.iter().map(|source| source.power).sum::<f64>();
            if fit.cost.is_infinite() || step.gain < least || fit.cost - HOPE * step.gain > effort.needed {
                break;
            }
            let changes = step.changes.chunks(self.data.parameters());
            let stepped = fit.sources.iter().zip(changes).map(|(source, changes)| source.stepped(changes));
            let next = self.evaluate(stepped.collect(), Samples::Target(target), span.clone());
            let kept_share = (fit.cost - next.cost) / step.gain;
            damping = next_damping(&fit, &step, damping, kept_share);
            if kept_share > 0.0 {
                fit = next;
            }
        }
        self.pass.first_bin = 0;
        fit
    }

    /// The bins before this one hold too little of a source's power to matter at this effort.
    fn first_bin(&self, source: &Fitted, effort: Effort) -> usize {
        /// The source may yet turn out this much warmer, and is taken to have at least about the admission's power. Tuned.
        const MARGIN: f64 = 1.1;
        const LEAST_POWER: f64 = 30.0;
        if source.is_free() || !self.data.whitening.is_none() {
            return 0;
        }
        // Near the star the null passes far more of the blue: as the cube of the separation, or a higher power for a
        // polygon, whose signal also peaks further out.
        let order = self.setup.symmetry.max(3) as i32;
        let mut powers = Vec::new();
        for (bin, x) in
            black_body(self.setup, self.data, MARGIN * source.temperature_k).iter().zip(self.setup.x_per_radius.iter())
        {
            let passed = (x * source.orbit.separation() / f64::from(order - 2)).min(1.0).powi(2 * order);
            powers.push(bin.flux * bin.flux * passed);
        }
        // The bins that are left out may cost half the tolerance.
        let mut spare =
            powers.iter().sum::<f64>() * (effort.share + 0.5 * effort.tolerance / source.power.max(LEAST_POWER));
        for (bin, power) in powers.iter().enumerate() {
            spare -= power;
            if spare <= 0.0 {
                return bin;
            }
        }
        0
    }

    /// Fits a source over `span`, and then over ever more of the visit. A track that is right for a while is
    /// so led along the planet's whole path, where a fit of everything at once would slip off it.
    pub(super) fn extend(&mut self, source: Fitted, target: &[Singles], mut span: Range<usize>, effort: Effort) -> Fit {
        let mut sources = vec![source];
        // The span grows by a third at each end, until it is the whole visit or the source has vanished.
        loop {
            let fit = self.refine(
                sources,
                target,
                span.clone(),
                if span == self.data.whole() { effort } else { Effort::ROUGH },
            );
            if span == self.data.whole() || fit.cost.is_infinite() {
                return fit;
            }
            let more = span.len() / 3 + 1;
            span = span.start.saturating_sub(more)..(span.end + more).min(self.data.batches.len());
            sources = fit.sources;
        }
    }
}

/// The damping after a step that kept this share of its promise. All its numbers are tuned.
fn next_damping(fit: &Fit, step: &Step, damping: f64, kept_share: f64) -> f64 {
    const GOOD_SHARE: f64 = 0.4;
    /// After a step has failed, the next may promise this share of it.
    const RETREAT: f64 = 0.7;
    const MOST_DAMPING: f64 = 1e3;
    if kept_share > GOOD_SHARE {
        return (0.1 * damping).max(LEAST_DAMPING);
    }
    if kept_share > 0.0 {
        return (6.0 * damping).max(1e-4);
    }
    // Damping costs far less than a pass, so it rises until the step is really shorter.
    let mut damping = (6.0 * damping).max(3e-3);
    while damping < MOST_DAMPING && fit.step(damping).gain > RETREAT * step.gain {
        damping *= 3.0;
    }
    damping
}
