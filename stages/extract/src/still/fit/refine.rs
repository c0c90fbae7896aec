//! Moves sources off the grid and adjusts their temperatures, with every flux solved linearly at
//! each step (variable projection).

use lifesurvey_numerics::cholesky::{Cholesky, inner};

use super::model::Model;
use super::source::FittedSource;
use crate::estimates::TEMPERATURE_RANGE;
use crate::still::data::Data;
use crate::still::setup::Setup;

/// Per source: the logarithms of its size, temperature and radius, and its angle.
pub(crate) const PARAMETERS: usize = 4;
/// Inside this many beams the template's shape no longer changes.
const INNERMOST_BEAMS: f64 = 0.2;

/// When to stop refining.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Effort {
    /// The gain in χ² that is not worth another step.
    tolerance: f64,
    steps: usize,
    moves: bool,
    /// The χ² to explain, short of which the result is of no use.
    needed: f64,
}

impl Effort {
    /// Enough to rank candidates.
    pub(crate) const ROUGH: Self = Self { tolerance: 1.5, steps: 4, ..Self::FINAL };
    /// Enough to leave a clean residual.
    pub(crate) const CLEAN: Self = Self { tolerance: 0.5, steps: 30, ..Self::FINAL };
    /// A small fraction of the errors.
    pub(crate) const FINAL: Self = Self { tolerance: 0.02, steps: 20, moves: true, needed: 0.0 };
    /// The same for the temperatures alone.
    pub(crate) const IN_PLACE: Self = Self { moves: false, ..Self::FINAL };

    /// Gives up once explaining this much χ² is out of reach.
    pub(crate) fn needing(self, needed: f64) -> Self {
        Self { needed, ..self }
    }
}

/// Working memory for Gauss–Newton steps within a trust region.
#[derive(Clone, Debug, Default)]
pub(crate) struct Refiner {
    information: Vec<f64>,
    gradient: Vec<f64>,
    /// Per parameter, the change over which the model stays about linear.
    limits: Vec<f64>,
    system: Cholesky,
    step: Vec<f64>,
    start: Vec<FittedSource>,
}

impl Refiner {
    /// Refines all sources together, and leaves the model solved.
    pub(crate) fn refine(&mut self, setup: &Setup, data: &Data, model: &mut Model, effort: Effort) {
        model.solve(setup, data);
        let mut trust = 1.0;
        for step in 0..effort.steps {
            if model.sources.is_empty() {
                return;
            }
            self.linearise(setup, data, model, None);
            if !effort.moves {
                self.limits.chunks_exact_mut(PARAMETERS).for_each(|limits| limits[2..].fill(1e-20));
            }
            let gain = self.propose(trust);
            if gain < effort.tolerance || step > 0 && model.explained + 4.0 * gain < effort.needed {
                return;
            }
            self.start.clone_from(&model.sources);
            let before = model.explained;
            loop {
                self.advance(setup, model);
                model.solve(setup, data);
                if model.explained > before {
                    trust = f64::min(2.0 * trust, 1.0);
                    break;
                }
                model.sources.clone_from(&self.start);
                trust = 0.3 * self.reach();
                if trust < 1e-5 || self.propose(trust) < effort.tolerance {
                    return model.solve(setup, data);
                }
            }
        }
    }

    /// Moves a lone free source one step towards the best fit of the spectrum `steering`. Returns
    /// whether the step was worth taking.
    pub(crate) fn steer(&mut self, setup: &Setup, data: &Data, model: &mut Model, steering: &[f64]) -> bool {
        self.linearise(setup, data, model, Some(steering));
        let worthwhile = self.propose(0.7) >= 0.03;
        if worthwhile {
            self.advance(setup, model);
            model.solve(setup, data);
        }
        worthwhile
    }

    /// Writes the covariance of all parameters of a solved model, row by row. What the data do not
    /// constrain has a variance of zero or a very large one.
    pub(crate) fn covariance(&mut self, setup: &Setup, data: &Data, model: &mut Model, covariance: &mut Vec<f64>) {
        self.linearise(setup, data, model, None);
        self.factor(1e-6);
        let count = self.gradient.len();
        covariance.resize(count * count, 0.0);
        covariance.chunks_exact_mut(count).enumerate().for_each(|(index, row)| self.system.inverse_column(index, row));
    }

    /// The matrix that the last [`Refiner::covariance`] inverted.
    pub(crate) fn information(&self) -> &[f64] {
        &self.information
    }

    fn linearise(&mut self, setup: &Setup, data: &Data, model: &mut Model, steering: Option<&[f64]>) {
        model.linearise(setup, data, steering);
        self.information.clone_from(&model.normal.matrix);
        // The derivative by the logarithm of a size is that source's own signal.
        let rows = self.information.chunks_exact(model.normal.right.len()).zip(&model.normal.right);
        self.gradient.clear();
        self.gradient.extend(rows.map(|(row, right)| right - row.iter().step_by(PARAMETERS).sum::<f64>()));
        self.limits.clear();
        self.limits.extend(model.sources.iter().flat_map(|source| {
            let on_sky = f64::min(0.4, setup.beam / source.position.radius);
            [f64::INFINITY, 0.4, on_sky, on_sky]
        }));
    }

    /// Factors the information plus a prior of `weight` over each limit squared.
    fn factor(&mut self, weight: f64) {
        self.system.load(&self.information);
        for (a, limit) in self.limits.iter().enumerate() {
            *self.system.at(a, a) += weight / (limit * limit);
        }
        self.system.factor();
    }

    /// Finds a step within `trust` times the limits. Returns the gain in χ² to expect.
    fn propose(&mut self, trust: f64) -> f64 {
        let mut weight = 0.3;
        for _ in 0..60 {
            self.factor(weight);
            self.step.clone_from(&self.gradient);
            self.system.solve(&mut self.step);
            if self.reach() <= trust {
                return Some(inner(&self.step, &self.gradient)).filter(|gain| gain.is_finite()).unwrap_or(0.0);
            }
            weight *= f64::max(4.0, self.reach() / trust);
        }
        0.0
    }

    /// The length of the proposed step, in limits.
    fn reach(&self) -> f64 {
        self.step.iter().zip(&self.limits).map(|(step, limit)| step.abs() / limit).fold(0.0, f64::max)
    }

    fn advance(&self, setup: &Setup, model: &mut Model) {
        for (source, step) in model.sources.iter_mut().zip(self.step.chunks_exact(PARAMETERS)) {
            source.temperature_k =
                (source.temperature_k * libm::exp(step[1])).clamp(TEMPERATURE_RANGE[0], TEMPERATURE_RANGE[1]);
            let radius = source.position.radius * libm::exp(step[2]);
            source.position.radius = radius.max(INNERMOST_BEAMS * setup.beam).min(1.2 * setup.outermost());
            source.position.angle += step[3];
        }
    }
}
