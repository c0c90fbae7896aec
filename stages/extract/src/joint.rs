//! The `joint` method: sources are added one at a time, and all are refitted each time.

use lifesurvey_schemas::{Detection, Observation};

use crate::Extractor;
use crate::fit::{Goal, Source};

/// Peaks that are climbed before one is chosen.
const RIVALS: usize = 4;
/// A statistic below this share of the threshold cannot reach it by moving to its own peak.
const WITHIN_REACH: f64 = 0.8;

impl Extractor {
    pub(crate) fn extract_jointly(&mut self, observation: &Observation) -> Vec<Detection> {
        let most = self.setup.settings.max_sources;
        // Pruning can undo an addition, so the rounds are bounded too.
        for _ in 0..2 * most + 2 {
            if self.model.sources.len() >= most {
                break;
            }
            self.nominate();
            if !self.add_source() {
                break;
            }
            self.prune();
            self.update_residual();
        }
        self.refiner.refine(&self.setup, &self.data, &self.bank, &mut self.model, Goal::FINAL);
        self.prune();
        let statistics: Vec<f64> = (0..self.model.sources.len()).map(|source| self.significance(source, self.threshold)).collect();
        self.describe(observation, &statistics, false)
    }

    /// Climbs the highest peaks of the residual, each alone, and ranks them.
    pub(crate) fn nominate(&mut self) {
        self.search(self.setup.thresholds.floor, RIVALS);
        self.candidates.clear();
        for peak in &self.searcher.peaks {
            self.trial.set_single(peak.position, peak.value.sqrt());
            self.refiner.refine(&self.setup, &self.residual, &self.bank, &mut self.trial, Goal::ROUGH);
            let found = self.trial.sources[0];
            if self.candidates.iter().all(|(_, other)| other.position.distance(found.position) > 0.5 * self.setup.beam) {
                self.candidates.push((self.trial.merit(), found));
            }
        }
        self.candidates.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
    }

    /// Whether a source can trade flux with one of the model, so that the residual understates it.
    fn is_crowded(&self, candidate: &Source) -> bool {
        let reach = 6.0 * self.setup.beam;
        let overlaps = |other: &Source| (other.position.radius - candidate.position.radius).abs() < reach && {
            let opposite = crate::wave::Position { angle: other.position.angle + std::f64::consts::PI, ..other.position };
            candidate.position.distance(other.position).min(candidate.position.distance(opposite)) < reach
        };
        self.model.sources.iter().any(overlaps)
    }

    /// Fits the candidates together with the model, and keeps the best if it is significant.
    fn add_source(&mut self) -> bool {
        let mut best_merit = None;
        for rank in 0..self.candidates.len() {
            let (merit, candidate) = self.candidates[rank];
            let crowded = self.is_crowded(&candidate);
            if !crowded && (rank > 0 && !self.is_crowded(&self.candidates[0].1) || merit < self.setup.thresholds.floor - 4.0) {
                continue;
            }
            self.trial.set(self.model.sources.iter().copied().chain([candidate]));
            self.refiner.refine(&self.setup, &self.data, &self.bank, &mut self.trial, Goal::CLEAN);
            if best_merit.is_none_or(|best| self.trial.merit() > best) {
                best_merit = Some(self.trial.merit());
                std::mem::swap(&mut self.trial, &mut self.best);
            }
        }
        if best_merit.is_none() {
            return false;
        }
        let gain = self.best.explained - self.model.explained;
        std::mem::swap(&mut self.model, &mut self.best);
        let new = self.model.sources.len() - 1;
        let own = self.judge_unconstrained(new);
        // A source that only splits another has a large statistic but explains nothing new.
        let clearly_new = gain >= self.setup.thresholds.unconstrained;
        let accepted = clearly_new && gain > 1.5 * own || (clearly_new || gain >= 0.8 * own) && self.significance(new, self.threshold) >= self.threshold;
        if !accepted {
            std::mem::swap(&mut self.model, &mut self.best);
        }
        accepted
    }

    fn judge_unconstrained(&mut self, source: usize) -> f64 {
        self.model.measure(&self.setup, &self.data, source, &mut self.judge.measurement);
        self.judge.measurement.unconstrained()
    }

    /// The statistic of one source of the model. One just short of `threshold` is taken at its own
    /// peak, which lies a little off the best position.
    pub(crate) fn significance(&mut self, source: usize, threshold: f64) -> f64 {
        let statistic = self.judge.assess(&self.setup, &self.data, &self.bank, &self.model, source);
        if statistic >= threshold || statistic < WITHIN_REACH * threshold && threshold.is_finite() {
            return statistic;
        }
        self.trial.set(self.model.sources.iter().copied());
        self.trial.solve_in_place(&self.setup, &self.data);
        self.refiner.climb(&self.setup, &self.data, &self.bank, &mut self.judge, &mut self.trial, source)
    }

    /// Drops sources that are no longer significant, the weakest first.
    fn prune(&mut self) {
        loop {
            let statistics = (0..self.model.sources.len()).map(|source| (self.significance(source, self.threshold), source));
            match statistics.min_by(|a, b| a.0.total_cmp(&b.0)) {
                Some((statistic, source)) if statistic < self.threshold => self.model.sources.remove(source),
                _ => return,
            };
            self.refiner.refine(&self.setup, &self.data, &self.bank, &mut self.model, Goal::CLEAN);
        }
    }

    /// The statistic that a first detection would have in the data.
    pub(crate) fn first_joint_statistic(&mut self) -> f64 {
        self.nominate();
        let Some(&(_, candidate)) = self.candidates.first().filter(|(merit, _)| *merit >= self.setup.thresholds.floor - 4.0) else { return 0.0 };
        self.model.set([candidate]);
        self.refiner.refine(&self.setup, &self.data, &self.bank, &mut self.model, Goal::CLEAN);
        self.significance(0, f64::INFINITY)
    }
}
