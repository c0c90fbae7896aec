//! One mission's planner: it hears what each visit has found, and chooses the next.

use lifesurvey_extract::{ExpectedTrack, Findings};
use lifesurvey_simulate::{Simulator, Target as Backgrounds};

use crate::forecast::forecast_at;
use crate::models::Models;
use crate::scheduling::{Prospects, Scheduler, VisitRequest};
use crate::target::Target;
use crate::tracking::{CandidateReport, Measurement, StarCandidates, Status, TrueIdentity};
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
    /// The places of the candidates whose tracks were given out for the present visit.
    expected: Vec<usize>,
}

impl<'a> Planner<'a> {
    pub fn new(models: &'a Models, targets: &'a [Target]) -> Self {
        let mut instrument = models.instrument.clone();
        let mut backgrounds = vec![Vec::new(); targets.len()];
        let mut prospects = Vec::new();
        for (target, known) in targets.iter().zip(&mut backgrounds).filter(|_| models.limits.uses_spare_time) {
            let mut forecast = forecast_at(&target.star, &mut instrument, known);
            prospects.push(Prospects::new(target, &models.limits, models.tracker.completeness, &mut forecast));
        }
        Self {
            models,
            targets,
            scheduler: Scheduler::new(&models.limits, targets, prospects),
            instrument,
            candidates: targets.iter().map(StarCandidates::new).collect(),
            backgrounds,
            expected: Vec::new(),
        }
    }

    /// The next visit, with the tracks that extraction is to measure along; none once the time is up, or nothing is
    /// left to do.
    pub fn next_visit(&mut self) -> Option<(Visit, Vec<ExpectedTrack>)> {
        let visit = self.scheduler.next_visit()?;
        let is_forced = self.models.assumptions.forces_measurements;
        let expected = if is_forced { self.candidates[visit.star].expected(&visit) } else { Vec::new() };
        let (places, tracks) = expected.into_iter().unzip();
        self.expected = places;
        Some((visit, tracks))
    }

    /// Takes what a visit has found. With perfect knowledge there are `identities`: one for each detection, and none
    /// for a false one.
    pub fn record(&mut self, visit: &Visit, findings: &Findings, identities: Option<&[Option<TrueIdentity>]>) {
        let Models { tracker, limits, .. } = self.models;
        let target = &self.targets[visit.star];
        let star = &mut self.candidates[visit.star];
        let mut forecast = forecast_at(&target.star, &mut self.instrument, &mut self.backgrounds[visit.star]);

        let measurements = Measurement::of_findings(visit, star.visits(), findings, &self.expected, identities);
        star.record(tracker, target, visit, &measurements, &mut forecast);

        let mut requests = Vec::new();
        for candidate in star.candidates.iter().filter(|candidate| candidate.report.status != Status::Dropped) {
            requests.push(VisitRequest::of(candidate, visit.end_d(), limits, target, &mut forecast));
        }
        self.scheduler.set_requests(visit.star, requests);
    }

    /// The number of the next visit to a target.
    pub fn visits(&self, star: usize) -> usize {
        self.candidates[star].visits()
    }

    /// What the mission concludes of a target's candidates, in the order in which they were first seen.
    pub fn candidates(&mut self, star: usize) -> Vec<CandidateReport> {
        let target = &self.targets[star];
        let mut forecast = forecast_at(&target.star, &mut self.instrument, &mut self.backgrounds[star]);
        let mut reports = Vec::new();
        for candidate in &self.candidates[star].candidates {
            let report = reports.push_mut(candidate.conclusion(target, self.models.instrument.bins()));
            if report.status == Status::Open {
                let day = candidate.orbits.epoch;
                let request = VisitRequest::of(candidate, day, &self.models.limits, target, &mut forecast);
                report.reason = Some(self.scheduler.why_open(star, &request, day));
            }
        }
        reports
    }
}
