//! How many detections each kind of planet gives in each cell, counted in simulated universes.

use lifesurvey_numerics::random::Stream;

use crate::question::{Counts, Question};
use crate::sampler::{Cell, Problem};

/// The truth about one universe and group of hosts, as one question sorts it.
#[derive(Clone, Debug)]
pub(crate) struct Labels {
    /// Per kind, the planets around all stars of the catalogue.
    pub(crate) planets: Vec<u32>,
    /// Per kind, those around the stars that were searched.
    pub(crate) observed: Vec<u32>,
    /// The kind of each detection.
    pub(crate) kinds: Vec<u8>,
}

/// One universe and group of hosts, as one question sorts it.
#[derive(Clone, Debug)]
pub(crate) struct Sorted {
    /// The cell of each detection.
    pub(crate) cells: Vec<u16>,
    pub(crate) labels: Labels,
}

impl Sorted {
    pub(crate) fn new(question: Question) -> Self {
        let none = vec![0; question.kinds()];
        Self { cells: Vec::new(), labels: Labels { planets: none.clone(), observed: none, kinds: Vec::new() } }
    }
}

/// Sums over universes. They are whole numbers, so a universe that is taken out again leaves no trace.
#[derive(Clone, Debug)]
pub(crate) struct Response {
    pub(crate) question: Question,
    pub(crate) universes: f64,
    /// This and the next have one entry for each kind.
    pub(crate) planets: Vec<f64>,
    pub(crate) observed: Vec<f64>,
    /// By cell and kind.
    pub(crate) detections: Vec<Vec<f64>>,
}

impl Response {
    pub(crate) fn new(question: Question) -> Self {
        let none = vec![0.0; question.kinds()];
        let detections = vec![none.clone(); question.cells()];
        Self { question, universes: 0.0, planets: none.clone(), observed: none, detections }
    }

    /// Adds a universe with the `sign` 1, and takes it out with −1.
    pub(crate) fn add(&mut self, Sorted { cells, labels }: &Sorted, sign: f64) {
        self.universes += sign;
        for kind in 0..self.planets.len() {
            self.planets[kind] += sign * f64::from(labels.planets[kind]);
            self.observed[kind] += sign * f64::from(labels.observed[kind]);
        }
        for (cell, kind) in cells.iter().zip(&labels.kinds) {
            self.detections[usize::from(*cell)][usize::from(*kind)] += sign;
        }
    }

    /// The detections of a kind, in all cells.
    pub(crate) fn detected(&self, kind: usize) -> f64 {
        self.detections.iter().map(|cell| cell[kind]).sum()
    }

    /// That of a survey which finds the same planets, and is told the kind of each. Its cells are the kinds.
    pub(crate) fn with_perfect_labels(&self) -> Self {
        let mut detections = vec![vec![0.0; self.planets.len()]; self.planets.len()];
        for (kind, cell) in detections.iter_mut().enumerate() {
            cell[kind] = self.detected(kind);
        }
        Self { detections, ..self.clone() }
    }

    /// The counts that a universe has on average, if each kind is as common as simulated times a factor.
    pub(crate) fn expected(&self, factors: &[f64]) -> Counts {
        let mean = |cell: &Vec<f64>| cell.iter().zip(factors).map(|(count, factor)| count * factor).sum::<f64>();
        Counts::supposed(self.detections.iter().map(|cell| mean(cell) / self.universes).collect())
    }

    /// Draws from the posterior of the number of planets of each kind, in the universe that has given these counts.
    pub(crate) fn posterior(&self, counts: &Counts, draws: usize, stream: Stream) -> Vec<Vec<f64>> {
        let question = self.question;
        let kinds: Vec<usize> =
            (0..self.planets.len()).filter(|&kind| self.planets[kind] + self.detected(kind) > 0.0).collect();
        // The response is a sample too. That adds this share to the variance of each count, and so to that of the rates.
        let weight = 1.0 / (1.0 + 1.0 / self.universes);
        let mut cells = Vec::new();
        for (of_kinds, count) in self.detections.iter().zip(counts.values()) {
            let means = kinds.iter().map(|&kind| weight * of_kinds[kind] / self.universes);
            let means: Vec<(usize, f64)> = means.enumerate().filter(|(_, mean)| *mean > 0.0).collect();
            if !means.is_empty() {
                cells.push(Cell { count: weight * count, means });
            }
        }
        // A count of one is an exponential prior. With the same one on the planets with and without a trait, the
        // prior of their share is flat.
        for (place, &kind) in kinds.iter().enumerate() {
            if question != Question::Rates && kind != question.false_kind() {
                let share = self.planets[kind] / (self.planets[kind] + self.planets[kind ^ 1]);
                cells.push(Cell { count: 1.0, means: vec![(place, share)] });
            }
        }
        let covariance = kinds.iter().flat_map(|&one| kinds.iter().map(move |&other| question.covariance(one, other)));
        let mut posterior = Vec::with_capacity(draws);
        for factors in Problem::new(cells, &covariance.collect::<Vec<_>>()).draws(draws, stream) {
            let planets = posterior.push_mut(vec![0.0; self.planets.len()]);
            for (&kind, factor) in kinds.iter().zip(factors) {
                planets[kind] = factor * self.planets[kind] / self.universes;
            }
        }
        posterior
    }
}
