//! What one thread needs to extract the turns of a still sky, and the steps that both methods share.

use std::sync::Arc;
use std::time::Instant;

use lifesurvey_schemas::Recording;

use super::data::Data;
use super::fit::{FittedSource, Model, Refiner};
use super::search::{Searcher, Shells};
use super::setup::Setup;
use crate::bank::Bank;
use crate::detector::Judge;
use crate::findings::Timings;

#[derive(Clone, Debug)]
pub(crate) struct Workspace {
    pub(crate) setup: Arc<Setup>,
    pub(crate) data: Data,
    pub(crate) residual: Data,
    /// The data less all sources but one.
    pub(crate) alone: Data,
    pub(crate) bank: Bank,
    pub(crate) searcher: Searcher,
    pub(crate) refiner: Refiner,
    pub(crate) judge: Judge,
    /// The accepted sources, a proposed change to them, and the best change so far.
    pub(crate) model: Model,
    pub(crate) trial: Model,
    pub(crate) best: Model,
    pub(crate) candidates: Vec<(f64, FittedSource)>,
    /// Of each detection so far, if a posterior will need them.
    pub(crate) correlations: Vec<Vec<f64>>,
    pub(crate) threshold: f64,
    pub(crate) widest_search: f64,
    /// The residual of each iteration, when maps are asked for.
    pub(crate) trace: Option<Vec<Data>>,
    pub(crate) timings: Timings,
}

impl Workspace {
    pub(crate) fn new(setup: Arc<Setup>, shells: Arc<Shells>) -> Self {
        Self {
            data: Data::default(),
            residual: Data::default(),
            alone: Data::default(),
            bank: Bank::default(),
            searcher: Searcher::new(&setup, shells),
            refiner: Refiner::default(),
            judge: Judge::default(),
            model: Model::new(&setup),
            trial: Model::new(&setup),
            best: Model::new(&setup),
            candidates: Vec::new(),
            correlations: Vec::new(),
            threshold: 0.0,
            widest_search: 0.0,
            trace: None,
            timings: Timings::default(),
            setup,
        }
    }

    pub(crate) fn load(&mut self, recording: &Recording) {
        self.data.load(self.setup.cpu, &self.setup.transform, self.setup.bins.count(), recording);
        self.start_from_data();
    }

    pub(crate) fn start_from_data(&mut self) {
        self.bank.load(&self.setup.optics, &self.data.gain);
        self.residual.copy_from(&self.data);
        self.model.set([]);
        self.update_residual();
    }

    pub(crate) fn update_residual(&mut self) {
        self.residual.restore(&self.data);
        self.model.add_to(self.setup.cpu, &mut self.residual, 0..self.model.sources.len(), -1.0, f64::NEG_INFINITY);
    }

    /// Searches the residual for at most `most` peaks.
    pub(crate) fn search(&mut self, floor: f64, most: usize) {
        let start = Instant::now();
        self.searcher.search(&self.setup, &self.residual, &self.bank, &self.model.sources, floor, most);
        self.widest_search = self.widest_search.max(self.searcher.radius);
        if let Some(trace) = &mut self.trace {
            trace.push(self.residual.clone());
        }
        self.timings.search += start.elapsed();
    }
}
