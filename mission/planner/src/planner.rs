//! One mission's planner: it hears what each visit has found, and chooses the next.

use lifesurvey_extract::Findings;
use lifesurvey_simulate::{Simulator, Target as Backgrounds};

use crate::forecast::forecast_at;
use crate::models::Models;
use crate::scheduling::{Scheduler, VisitRequest};
use crate::target::Target;
use crate::tracking::{CandidateReport, Measurement, StarCandidates, TrueIdentity};
use crate::visit::Visit;

/// All that one mission has learnt and planned so far.
pub struct Planner<'a> {
    models: &'a Models,
    targets: &'a [Target],
    scheduler: Scheduler<'a>,
    /// A copy of the instrument's model, which holds working memory.
    instrument: Simulator,
    /// This and the next have one entry for each target.
    candidates: Vec<StarCandidates>,
    backgrounds: Vec<Vec<Backgrounds>>,
}

impl<'a> Planner<'a> {
    pub fn new(models: &'a Models, targets: &'a [Target]) -> Self {
        Self {
            models,
            targets,
            scheduler: Scheduler::new(&models.limits, targets),
            instrument: models.instrument.clone(),
            candidates: vec![StarCandidates::default(); targets.len()],
            backgrounds: vec![Vec::new(); targets.len()],
        }
    }

    /// The next visit; none once the time is up, or nothing is left to do.
    pub fn next_visit(&mut self) -> Option<Visit> {
        self.scheduler.next_visit()
    }

    /// Takes what a visit has found. With perfect knowledge there are `identities`: one for each detection, and none
    /// for a false one.
    pub fn record(&mut self, visit: &Visit, findings: &Findings, identities: Option<&[Option<TrueIdentity>]>) {
        let Models { tracker, limits, .. } = self.models;
        let target = &self.targets[visit.star];
        let star = &mut self.candidates[visit.star];
        let mut forecast = forecast_at(&target.star, &mut self.instrument, &mut self.backgrounds[visit.star]);

        let measurements = Measurement::of_findings(visit, star.visits(), findings, identities);
        star.record(tracker, target, visit, &measurements, &mut forecast);

        let mut requests = Vec::new();
        for candidate in star.open() {
            requests.push(VisitRequest::of(candidate, visit.end_d(), limits, target, &mut forecast));
        }
        self.scheduler.set_requests(visit.star, requests);
    }

    /// The visits to a target so far, which is the number of the next.
    pub fn visits(&self, star: usize) -> usize {
        self.candidates[star].visits()
    }

    /// The candidates of a target, in the order in which they were first seen.
    pub fn candidates(&self, star: usize) -> Vec<CandidateReport> {
        self.candidates[star].reports()
    }
}
