//! Moves sources off the grid, with every spectrum solved linearly at each step (variable projection).
//!
//! The derivative of a source's signal by its position needs its spectrum. The fitted fluxes would
//! do for a bright source, but for a faint one they are mostly noise at short wavelengths, exactly
//! where the fringes are finest. So the derivative is taken with a *steering* spectrum: the nearest
//! black body, plus as much of the departure from it as the data show to be real. The estimate stays
//! unbiased for any true spectrum, and reaches the Cramér–Rao bound for a smooth one.

use lifesurvey_numerics::cholesky::{Cholesky, inner};
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::vectorised;

use super::model::{Model, Source};
use crate::black_body::Bank;
use crate::data::Data;
use crate::detector::Judge;
use crate::extractor::Setup;
use crate::wave::Wave;

/// Inside this radius the template's shape no longer changes.
const SMALLEST_RADIUS: f64 = 0.004;

/// When to stop refining.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Goal {
    /// The gain in χ² that is not worth another step.
    tolerance: f64,
    steps: usize,
}

impl Goal {
    /// Enough to rank candidates.
    pub(crate) const ROUGH: Self = Self { tolerance: 1.0, steps: 5 };
    /// Enough to leave a clean residual.
    pub(crate) const CLEAN: Self = Self { tolerance: 0.5, steps: 30 };
    /// A small fraction of the errors.
    pub(crate) const FINAL: Self = Self { tolerance: 0.03, steps: 12 };
}

/// The parameters are the logarithm of each source's radius and its angle, source by source.
#[derive(Clone, Debug, Default)]
pub(crate) struct Refiner {
    steering: Vec<Lanes>,
    slopes: Vec<Wave>,
    weighted: Wave,
    /// Per parameter, the products of its slope with the templates, whitened.
    couplings: Vec<Lanes>,
    /// The parameters' information, with the fluxes marginalised; row by row.
    information: Vec<f64>,
    gradient: Vec<f64>,
    limits: Vec<f64>,
    pub(crate) system: Cholesky,
    step: Vec<f64>,
    start: Vec<Source>,
}

impl Refiner {
    /// Refines all positions together, and leaves the model solved at the last.
    pub(crate) fn refine(&mut self, setup: &Setup, data: &Data, bank: &Bank, model: &mut Model, goal: Goal) {
        model.solve(setup, data, bank);
        let mut trust = 1.0;
        for _ in 0..goal.steps {
            if model.sources.is_empty() {
                return;
            }
            self.linearise_smoothly(setup, data, bank, model);
            if self.propose(setup, model, trust) < goal.tolerance {
                return;
            }
            self.start.clone_from(&model.sources);
            // The steps aim at the merit's peak only approximately, so a small loss is let pass.
            let (before, slack) = (model.merit(), 1.0 + 1e-13 * model.explained);
            loop {
                self.advance(setup, model, None);
                model.solve(setup, data, bank);
                if model.merit() > before - slack {
                    trust = if model.merit() > before { f64::min(2.0 * trust, 1.0) } else { 0.4 * trust.min(self.reach()) };
                    break;
                }
                model.sources.clone_from(&self.start);
                trust = 0.3 * self.reach();
                if trust < 1e-5 || self.propose(setup, model, trust) < goal.tolerance {
                    return model.solve(setup, data, bank);
                }
            }
        }
    }

    /// Moves one source up the detector's own statistic. Returns the highest value met, and leaves
    /// the model out of date.
    pub(crate) fn climb(&mut self, setup: &Setup, data: &Data, bank: &Bank, judge: &mut Judge, model: &mut Model, source: usize) -> f64 {
        let mut best = judge.assess(setup, data, bank, model, source);
        for _ in 0..4 {
            self.steering.clear();
            self.steering.resize(model.flux.len(), Lanes::ZERO);
            let first = source * setup.bins.vectors() * LANES;
            flat_mut(&mut self.steering)[first..][..setup.bins.count()].copy_from_slice(judge.spectrum());
            vectorised!(setup.cpu, simd => self.linearise(simd, data, model));
            if self.propose(setup, model, 0.7) < 0.03 {
                break;
            }
            self.advance(setup, model, Some(source));
            model.solve_in_place(setup, data);
            best = best.max(judge.assess(setup, data, bank, model, source));
        }
        best
    }

    /// Computes the gradient and the information of a solved model.
    pub(crate) fn linearise_smoothly(&mut self, setup: &Setup, data: &Data, bank: &Bank, model: &mut Model) {
        self.steering.clone_from(&model.flux);
        vectorised!(setup.cpu, simd => {
            for (source, steering) in model.sources.iter().zip(self.steering.chunks_exact_mut(setup.bins.vectors())) {
                bank.shrink(simd, source.smooth, steering);
            }
            self.linearise(simd, data, model);
        });
    }

    #[inline(always)]
    fn linearise<S: Simd>(&mut self, simd: S, data: &Data, model: &mut Model) {
        let (count, size) = (2 * model.sources.len(), model.flux.len());
        let vectors = size / model.sources.len();
        self.slopes.resize_with(self.slopes.len().max(count), Wave::default);
        self.couplings.resize(count * size, Lanes::ZERO);
        self.information.resize(count * count, 0.0);
        self.gradient.resize(count, 0.0);
        for a in 0..count {
            let (earlier, slope) = self.slopes.split_at_mut(a);
            let slope = &mut slope[0];
            slope.set_scaled(simd, &model.templates[a / 2].slopes[a % 2], &self.steering[a / 2 * vectors..]);
            let weighted = match &data.whitening {
                Some(whitening) => {
                    whitening.weigh(simd, slope, &mut self.weighted);
                    &self.weighted
                }
                None => &*slope,
            };
            let (earlier_couplings, coupling) = self.couplings[..(a + 1) * size].split_at_mut(a * size);
            for (template, products) in model.templates.iter().zip(coupling.chunks_exact_mut(vectors)) {
                template.value.dot_per_bin(simd, weighted, products);
            }
            self.gradient[a] = slope.dot(simd, data.weighted()) - total(dot(simd, coupling, &model.flux));
            model.whiten(simd, coupling);
            for (b, (other, other_coupling)) in earlier.iter().zip(earlier_couplings.chunks_exact(size)).enumerate() {
                self.information[a * count + b] = other.dot(simd, weighted) - total(dot(simd, other_coupling, coupling));
            }
            self.information[a * count + a] = slope.dot(simd, weighted) - total(dot(simd, coupling, coupling));
        }
    }

    /// Factors the information plus a prior of `weight` over each limit squared.
    pub(crate) fn factor(&mut self, setup: &Setup, model: &Model, weight: f64) {
        let count = self.gradient.len();
        self.limits.clear();
        self.limits.extend(model.sources.iter().flat_map(|source| [f64::min(0.4, setup.beam / source.position.radius); 2]));
        self.system.reset(count);
        for a in 0..count {
            for b in 0..=a {
                *self.system.at(a, b) = self.information[a * count + b];
            }
            *self.system.at(a, a) += weight / (self.limits[a] * self.limits[a]);
        }
        self.system.factor();
    }

    /// Finds a step within `trust` times the limits, over which the fringes stay about linear.
    /// Returns the gain in χ² to expect.
    fn propose(&mut self, setup: &Setup, model: &Model, trust: f64) -> f64 {
        let mut weight = 0.3;
        for _ in 0..60 {
            self.factor(setup, model, weight);
            self.step.clone_from(&self.gradient);
            self.system.solve(&mut self.step);
            if self.reach() <= trust {
                return inner(&self.step, &self.gradient);
            }
            weight *= f64::max(3.0, self.reach() / trust);
        }
        0.0
    }

    /// The length of the proposed step, in limits.
    fn reach(&self) -> f64 {
        self.step.iter().zip(&self.limits).map(|(step, limit)| step.abs() / limit).fold(0.0, f64::max)
    }

    fn advance(&self, setup: &Setup, model: &mut Model, only: Option<usize>) {
        for (index, (source, step)) in model.sources.iter_mut().zip(self.step.chunks_exact(2)).enumerate() {
            if only.is_none_or(|only| only == index) {
                let radius = source.position.radius * libm::exp(step[0]);
                source.position.radius = radius.clamp(SMALLEST_RADIUS * setup.beam / 0.02, 1.2 * setup.search.outermost());
                source.position.angle += step[1];
            }
        }
    }

    /// After [`Refiner::linearise_smoothly`]: per parameter, how all fluxes answer a change of it.
    pub(crate) fn flux_responses(&mut self, cpu: Cpu, model: &Model) -> &[Lanes] {
        vectorised!(cpu, simd => {
            for coupling in self.couplings.chunks_exact_mut(model.flux.len()) {
                model.whiten_transposed(simd, coupling);
            }
        });
        &self.couplings
    }
}
