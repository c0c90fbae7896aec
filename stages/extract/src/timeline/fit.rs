//! Levenberg–Marquardt over a group of sources. Their sizes are solved for exactly at every step, which
//! straightens the valley in which a planet near its star trades flux for separation.

use std::ops::Range;

use lifesurvey_numerics::cholesky::{Cholesky, inner};
use lifesurvey_numerics::simd::Singles;

use super::data::Data;
use super::normal::{Normal, PARTS, Pass, Samples};
use super::prior::{Condition, Prior, conditions, of_place};
use super::setup::Setup;
use super::source::{Fitted, ORBIT, SIZE, black_body};

/// About the rounding of the matrix.
pub(super) const LEAST_DAMPING: f64 = 1e-6;

/// When to stop.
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
    /// Within a fifth of a standard deviation.
    pub(super) const FINAL: Self = Self { steps: 40, tolerance: 0.05, ..Self::CLEAN };

    pub(super) fn needing(self, needed: f64) -> Self {
        Self { needed, ..self }
    }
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
        let entry = |row: usize, column: usize| self.normal.matrix[row * size + column];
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

    /// The next step, and the χ² that it promises.
    pub(super) fn step(&self, damping: f64) -> (Vec<f64>, f64) {
        let mut step = self.normal.gradient.clone();
        self.system(damping).solve(&mut step);
        let promise = inner(&step, &self.normal.gradient);
        (step, promise)
    }

    /// The part of the matrix that concerns the sizes, factored.
    fn sizes(normal: &Normal, count: usize) -> Cholesky {
        let size = normal.gradient.len();
        let rows = (SIZE..size).step_by(count);
        let mut system = Cholesky::default();
        system.load(
            &rows
                .clone()
                .flat_map(|row| rows.clone().map(move |column| normal.matrix[row * size + column]))
                .collect::<Vec<_>>(),
        );
        system.factor();
        system
    }

    /// Per source, the χ² that would be lost without it if the others kept their places.
    pub(super) fn worths(&self) -> Vec<f64> {
        let system = Self::sizes(&self.normal, self.normal.gradient.len() / self.sources.len());
        let mut column = vec![0.0; self.sources.len()];
        let worth = |source: usize| {
            system.inverse_column(source, &mut column);
            if column[source] > 0.0 { 1.0 / column[source] } else { 0.0 }
        };
        (0..self.sources.len()).map(worth).collect()
    }

    /// The χ² that the last source would gain if its size could differ between the parts of the visit.
    pub(super) fn unevenness(&self) -> f64 {
        let [along, own] = [0, 1].map(|which| self.normal.profile.iter().map(|part| part[which]).sum::<f64>());
        self.normal.profile.iter().map(|part| part[0] * part[0] / part[1].max(1e-30)).sum::<f64>() - along * along / own
    }

    /// The batches of the two neighbouring parts in which the last source fits best.
    pub(super) fn best_span(&self, batches: usize) -> Range<usize> {
        let strength = |first: &usize| {
            let [along, own] =
                [0, 1].map(|which| self.normal.profile[*first][which] + self.normal.profile[first + 1][which]);
            (along + own) / own.max(1e-30).sqrt()
        };
        let first = (0..PARTS - 1).max_by(|a, b| strength(a).total_cmp(&strength(b))).unwrap_or(0);
        first * batches / PARTS..((first + 2) * batches).div_ceil(PARTS)
    }
}

/// A fit's surroundings.
pub(super) struct Fitter<'a> {
    pub(super) setup: &'a Setup,
    pub(super) data: &'a Data,
    pub(super) pass: &'a mut Pass,
    pub(super) prior: Prior,
}

impl Fitter<'_> {
    /// In a target the sources get their best sizes. In a residual they keep those that were taken out.
    pub(super) fn evaluate(&mut self, mut sources: Vec<Fitted>, samples: Samples, span: Range<usize>) -> Fit {
        let count = self.data.parameters();
        let size = count * sources.len();
        let mut normal = self.pass.normal(self.setup, self.data, &sources, samples, span);
        let mut is_possible = true;
        if matches!(samples, Samples::Target(_)) {
            let pulls: Vec<f64> = normal.gradient.iter().step_by(count).copied().collect();
            let mut growths = pulls.clone();
            Fit::sizes(&normal, count).solve(&mut growths);
            is_possible = growths.iter().all(|growth| *growth > -1.0);
            normal.misfit -= inner(&growths, &pulls);
            for (row, (gradient, matrix)) in normal.gradient.iter_mut().zip(normal.matrix.chunks_mut(size)).enumerate()
            {
                let factor = 1.0 + growths[row / count];
                *gradient = factor
                    * (*gradient
                        - matrix
                            .iter()
                            .step_by(count)
                            .zip(&growths)
                            .map(|(entry, growth)| entry * growth)
                            .sum::<f64>());
                matrix
                    .iter_mut()
                    .enumerate()
                    .for_each(|(column, entry)| *entry *= factor * (1.0 + growths[column / count]));
            }
            sources.iter_mut().zip(&growths).for_each(|(source, growth)| source.solid_angle *= 1.0 + growth);
        }
        for (index, source) in sources.iter_mut().enumerate() {
            source.power = normal.matrix[index * count * (size + 1)];
            source.penalty = 0.0;
            if self.data.arc > 0.0 {
                let conditions = conditions(&source.orbit, self.data.arc).into_iter().zip(self.prior.deviations());
                for (Condition { offset, slopes }, deviation) in conditions {
                    source.penalty +=
                        normal.expect(index * count + ORBIT, offset, &slopes, 1.0 / (deviation * deviation));
                }
            } else if source.is_vague {
                for (offset, slopes) in of_place(source, self.data.earth) {
                    source.penalty += normal.expect(index * count, offset, &slopes, 1.0);
                }
            }
        }
        let cost = normal.misfit + sources.iter().map(|source| source.penalty).sum::<f64>();
        Fit { sources, normal, cost: if is_possible && cost.is_finite() { cost } else { f64::INFINITY } }
    }

    /// The square of a source's SNR. Any samples will do.
    pub(super) fn power(&mut self, source: Fitted, samples: &[Singles]) -> f64 {
        self.evaluate(vec![source], Samples::Residual(samples), self.data.whole()).sources[0].power
    }

    /// Fits sources to a target that holds them.
    pub(super) fn refine(
        &mut self,
        sources: Vec<Fitted>,
        target: &[Singles],
        span: Range<usize>,
        effort: Effort,
    ) -> Fit {
        /// The steps to come gain up to this many times what the next one promises.
        const HOPE: f64 = 3.0;
        /// After a step has failed, the next may promise this share of it. Damping costs far less than a pass.
        const RETREAT: f64 = 0.7;
        const MOST_DAMPING: f64 = 1e3;
        self.pass.first_bin = sources.iter().map(|source| self.first_bin(source, effort)).min().unwrap_or(0);
        let mut fit = self.evaluate(sources, Samples::Target(target), span.clone());
        let mut damping = LEAST_DAMPING;
        for _ in 0..effort.steps {
            let (step, promise) = fit.step(damping);
            let least = effort.tolerance + effort.share * fit.sources.iter().map(|source| source.power).sum::<f64>();
            if fit.cost.is_infinite() || promise < least || fit.cost - HOPE * promise > effort.needed {
                break;
            }
            let stepped =
                fit.sources.iter().zip(step.chunks(self.data.parameters())).map(|(source, step)| source.stepped(step));
            let next = self.evaluate(stepped.collect(), Samples::Target(target), span.clone());
            let kept = (fit.cost - next.cost) / promise;
            damping = if kept > 0.4 {
                (0.1 * damping).max(LEAST_DAMPING)
            } else {
                (6.0 * damping).max(if kept > 0.0 { 1e-4 } else { 3e-3 })
            };
            if kept > 0.0 {
                fit = next;
                continue;
            }
            while damping < MOST_DAMPING && fit.step(damping).1 > RETREAT * promise {
                damping *= 3.0;
            }
        }
        self.pass.first_bin = 0;
        fit
    }

    /// The bins before this one hold too little of a source's power to matter at this effort.
    fn first_bin(&self, source: &Fitted, effort: Effort) -> usize {
        /// The source may yet turn out this much warmer.
        const MARGIN: f64 = 1.1;
        if source.is_free() || !self.data.whitening.is_none() {
            return 0;
        }
        let spectrum = black_body(self.setup, self.data, MARGIN * source.temperature_k);
        // Near the star the null passes far more of the blue: as the cube of the separation, or a higher power for a
        // polygon, whose signal also peaks further out.
        let order = self.setup.symmetry.max(3) as i32;
        let passed = |x: f64| (x * source.orbit.separation() / f64::from(order - 2)).min(1.0).powi(2 * order);
        let powers: Vec<f64> = spectrum
            .iter()
            .zip(self.setup.x_per_radius.iter())
            .map(|(parts, x)| parts[0] * parts[0] * passed(*x))
            .collect();
        let mut left = powers.iter().sum::<f64>() * (effort.share + 0.5 * effort.tolerance / source.power.max(30.0));
        powers
            .iter()
            .position(|power| {
                left -= power;
                left <= 0.0
            })
            .unwrap_or(0)
    }

    /// Fits a source over `span`, and then over ever more of the visit. A track that is right for a while is
    /// so led along the planet's whole path, where a fit of everything at once would slip off it.
    pub(super) fn extend(&mut self, source: Fitted, target: &[Singles], mut span: Range<usize>, effort: Effort) -> Fit {
        let mut sources = vec![source];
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
