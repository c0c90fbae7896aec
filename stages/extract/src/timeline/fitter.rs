//! The fit of a group of sources, by Levenberg and Marquardt. Their sizes are solved for exactly at every step, which
//! straightens the valley in which a planet near its star trades flux for separation.

use std::borrow::Cow;
use std::ops::Range;

use super::data::Data;
use super::detail::Detail;
use super::expectation::TEMPERATURE_SCATTER;
use super::fit::{Fit, LEAST_DAMPING, Step};
use super::normal::Normal;
use super::pass::{Pass, Samples, Scope};
use super::prior::{Prior, conditions, of_place};
use super::setup::Setup;
use super::source::{Fitted, ORBIT, SIZE, TEMPERATURE};
use super::templates::Templates;
use super::thinning::Series;

/// When a fit stops, and how much of the data it needs. The steps and the shares are tuned.
#[derive(Clone, Copy, Debug)]
pub(super) struct Effort {
    steps: usize,
    /// A step that promises less χ² than this is not taken, nor one that promises this share of the sources' power.
    pub(super) tolerance: f64,
    share: f64,
    /// The share of a source's power that may lie in the bins that are left out.
    spare: f64,
    /// The fit is given up once it is unlikely to get its cost below this.
    needed: f64,
}

impl Effort {
    /// Enough to compare candidates.
    pub(super) const ROUGH: Self = Self { steps: 12, tolerance: 0.7, share: 0.003, spare: 0.01, needed: f64::INFINITY };
    /// Enough to leave nothing in the residual that could be taken for a source.
    pub(super) const CLEAN: Self = Self { steps: 20, tolerance: 0.5, share: 0.0, spare: 0.001, ..Self::ROUGH };
    /// To √0.05, or about a fifth, of a standard deviation.
    pub(super) const FINAL: Self = Self { steps: 40, tolerance: 0.05, ..Self::CLEAN };
    /// The start alone, with its best sizes.
    pub(super) const NONE: Self = Self { steps: 0, ..Self::ROUGH };

    pub(super) fn needing(self, needed: f64) -> Self {
        Self { needed, ..self }
    }
}

/// What fits sources to one visit.
pub(super) struct Fitter<'a> {
    pub(super) setup: &'a Setup,
    pub(super) data: &'a Data,
    pub(super) pass: &'a mut Pass,
    pub(super) templates: &'a mut Templates,
    pub(super) prior: Prior,
}

/// What a group is fitted to: a residual, with the sources that are to be put back into it.
///
/// They are put back after any thinning. So what thinning gets wrong is a share of their change, not of their signal.
#[derive(Clone, Copy)]
pub(super) struct Target<'a> {
    pub(super) residual: &'a Series,
    pub(super) taken: &'a [Fitted],
}

impl<'a> Target<'a> {
    /// For a source that is still in the residual.
    pub(super) fn of(residual: &'a Series) -> Self {
        Self { residual, taken: &[] }
    }
}

/// Samples in the detail that a fit needs.
struct Excerpt<'a> {
    samples: Samples<'a>,
    scope: Scope<'a>,
    /// The χ² that thinning has taken out of them.
    unseen: f64,
}

impl<'a> Excerpt<'a> {
    /// `samples` are made from the residual, in this detail.
    fn new(
        setup: &Setup,
        data: &'a Data,
        residual: &Series,
        samples: Samples<'a>,
        detail: Detail,
        span: Range<usize>,
    ) -> Self {
        Self {
            samples,
            scope: Scope { steps: data.level(detail.level), span: detail.span(span), first_bin: detail.first_bin },
            unseen: residual.misfit(setup, data, 0) - residual.misfit(setup, data, detail.level),
        }
    }
}

impl Fitter<'_> {
    /// The fit at one point, of sources that have been taken out of a residual.
    pub(super) fn evaluate(&mut self, sources: Vec<Fitted>, residual: &Series) -> Fit {
        let detail = Detail::of(self.setup, self.data, &sources, Effort::FINAL.spare);
        let samples = Samples::Residual(residual.values(self.setup, self.data, detail.level));
        self.evaluate_in(sources, &Excerpt::new(self.setup, self.data, residual, samples, detail, self.data.whole()))
    }

    /// The square of a source's SNR.
    pub(super) fn power(&mut self, source: Fitted) -> f64 {
        let excerpt = Excerpt { samples: Samples::Blank, scope: Scope::of(&self.data.full), unseen: 0.0 };
        self.evaluate_in(vec![source], &excerpt).sources[0].power
    }

    /// In a target the sources get their best sizes; in a residual they keep those that were taken out.
    fn evaluate_in(&mut self, mut sources: Vec<Fitted>, excerpt: &Excerpt) -> Fit {
        let Excerpt { samples, ref scope, unseen } = *excerpt;
        let count = self.data.parameters();
        let mut normal = self.pass.normal(self.setup, self.data, &sources, samples, scope);
        let mut is_possible = true;
        if matches!(samples, Samples::Target(_)) {
            for (source, factor) in sources.iter_mut().zip(normal.solve_sizes()) {
                source.solid_angle *= factor;
                is_possible &= factor > 0.0;
            }
        }
        let mut further = count * sources.len();
        for (index, source) in sources.iter_mut().enumerate() {
            let first = index * count;
            source.power = normal.entry(first + SIZE, first + SIZE);
            source.penalty = self.add_priors(source, first, &mut normal);
            let Some(variation) = &source.variation else { continue };
            for (number, amplitude) in variation.amplitudes().iter().enumerate() {
                source.penalty += normal.expect(further, *amplitude, &[1.0], variation.deviation(number).powi(-2));
                further += 1;
            }
        }
        let cost = unseen + normal.misfit + sources.iter().map(|source| source.penalty).sum::<f64>();
        Fit { sources, normal, cost: if is_possible && cost.is_finite() { cost } else { f64::INFINITY } }
    }

    /// Adds the priors of a source whose numbers start at `first`, and returns their χ².
    fn add_priors(&self, source: &Fitted, first: usize, normal: &mut Normal) -> f64 {
        let mut penalty = 0.0;
        if let Some(expectation) = &source.expectation {
            for (offset, slopes) in expectation.conditions(&source.orbit) {
                penalty += normal.expect(first + ORBIT, offset, slopes, 1.0);
            }
            let warming = libm::log(source.temperature_k / expectation.temperature_k);
            penalty += normal.expect(first + TEMPERATURE, warming, &[1.0], TEMPERATURE_SCATTER.powi(-2));
        }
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

    /// Fits sources to a target.
    ///
    /// It stops when a source would need a negative size, when the next step promises less than the effort asks,
    /// when the cost can no longer get as low as is needed, or after the effort's steps.
    pub(super) fn refine(&mut self, sources: Vec<Fitted>, target: Target, span: Range<usize>, effort: Effort) -> Fit {
        /// The steps to come gain up to this many times what the next one promises. Tuned.
        const HOPE: f64 = 3.0;
        let Self { setup, data, .. } = *self;
        let detail = Detail::of(setup, data, &[&sources, target.taken].concat(), effort.spare);
        let mut values = Cow::from(target.residual.values(setup, data, detail.level));
        for source in target.taken {
            let fluxes = source.fluxes(setup, data);
            self.templates.add_spectrum(setup, data, source, &fluxes, detail, values.to_mut());
        }
        let excerpt = Excerpt::new(setup, data, target.residual, Samples::Target(&values), detail, span);
        let mut fit = self.evaluate_in(sources, &excerpt);
        let mut damping = LEAST_DAMPING;
        for _ in 0..effort.steps {
            let step = fit.step(damping);
            let least = effort.tolerance + effort.share * fit.sources.iter().map(|source| source.power).sum::<f64>();
            if fit.cost.is_infinite() || step.gain < least || fit.cost - HOPE * step.gain > effort.needed {
                break;
            }
            let next = self.evaluate_in(fit.stepped(&step, data.parameters()), &excerpt);
            let kept_share = (fit.cost - next.cost) / step.gain;
            damping = next_damping(&fit, &step, damping, kept_share);
            if kept_share > 0.0 {
                fit = next;
            }
        }
        fit
    }

    /// Fits a source over `span`, and then over ever more of the visit. A track that is right for a while is
    /// so led along the planet's whole path, where a fit of everything at once would slip off it.
    pub(super) fn extend(&mut self, source: Fitted, target: Target, mut span: Range<usize>, effort: Effort) -> Fit {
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
            span = span.start.saturating_sub(more)..(span.end + more).min(self.data.full.batches.len());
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
