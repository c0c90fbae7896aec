//! The choice of each visit: the search first, and then whatever promises the most habitable spectra per hour.

use lifesurvey_schemas::units::DAY;

use super::limits::{Limits, MOST_PRESSURE};
use super::prospects::Prospects;
use super::request::{Slot, VisitRequest};
use super::samples;
use crate::target::Target;
use crate::tracking::Reason;
use crate::visit::{Purpose, Visit};

/// With nothing to observe, the scheduler looks again after this many days. Chosen, as about one slew.
const WAIT_D: f64 = 0.5;
/// A candidate that needs all the days on which it can still be seen counts this much more. Chosen.
const URGENCY: f64 = 1.0;

/// One mission's calendar, as far as it has come.
pub(crate) struct Scheduler<'a> {
    limits: &'a Limits,
    targets: &'a [Target],
    day: f64,
    unsearched: Vec<usize>,
    /// Per target, those of its candidates.
    requests: Vec<Vec<VisitRequest>>,
    /// One for each target; none if spare time stays idle.
    prospects: Vec<Prospects>,
    /// Per target, the probability of each characterised candidate that it is a habitable planet.
    finished: Vec<Vec<f64>>,
    /// Per target, how much its planets count.
    weights: Vec<f64>,
}

/// A visit with its worth.
type Choice = (f64, Option<Visit>);

impl<'a> Scheduler<'a> {
    pub(crate) fn new(limits: &'a Limits, targets: &'a [Target], prospects: Vec<Prospects>) -> Self {
        let finished = vec![Vec::new(); targets.len()];
        Self {
            limits,
            targets,
            day: 0.0,
            unsearched: (0..targets.len()).filter(|&star| !targets[star].is_left_out()).collect(),
            requests: vec![Vec::new(); targets.len()],
            prospects,
            weights: samples::weights(&limits.samples, targets, &finished),
            finished,
        }
    }

    /// Replaces what the open and the characterised candidates of one target ask for.
    pub(crate) fn set_requests(&mut self, star: usize, mut requests: Vec<VisitRequest>) {
        let finished: Vec<f64> = requests.iter().filter(|it| it.is_finished).map(|it| it.probability).collect();
        if finished != self.finished[star] {
            self.finished[star] = finished;
            self.weights = samples::weights(&self.limits.samples, self.targets, &self.finished);
        }
        requests.retain(|request| self.limits.uses_spare_time || !request.is_finished);
        self.requests[star] = requests;
    }

    /// The next visit; none once the time is up, or nothing is left to do.
    pub(crate) fn next_visit(&mut self) -> Option<Visit> {
        while self.day < self.limits.end_d {
            for request in self.requests.iter_mut().flatten() {
                request.is_track_known = self.day < request.known_until_d;
            }
            if let Some(visit) = self.search().or_else(|| self.second_search(self.revisit()).1) {
                self.day = visit.end_d();
                self.prospects.get_mut(visit.star).into_iter().for_each(|it| it.record(&visit, self.limits));
                return Some(visit);
            }
            let is_wanted = |star: usize| {
                self.weights[star] > 0.0 && (!self.prospects.is_empty() || !self.requests[star].is_empty())
            };
            if self.unsearched.is_empty() && !(0..self.targets.len()).any(is_wanted) {
                break;
            }
            self.day += WAIT_D;
        }
        None
    }

    /// Why a request of this star has not been met since the `day` of its last visit.
    pub(crate) fn why_open(&self, star: usize, request: &VisitRequest, day: f64) -> Reason {
        match self.pressure(star, request, day) {
            _ if self.weights[star] == 0.0 => Reason::NotInSample,
            Some(_) => Reason::OthersFirst,
            None => Reason::TooLittleTime,
        }
    }

    /// The share of its star's remaining days that a request needs; none if it needs too many. An unfinished spectrum
    /// counts for nothing, whereas any light deepens a finished one.
    fn pressure(&self, star: usize, request: &VisitRequest, day: f64) -> Option<f64> {
        if request.is_finished {
            return Some(0.0);
        }
        let pressure = request.needs_d(self.limits) / self.targets[star].visibility.total_d(day, self.limits.end_d);
        (0.0..=MOST_PRESSURE).contains(&pressure).then_some(pressure)
    }

    /// The seconds for which a star can be observed from a day on.
    fn room_s(&self, star: usize, start_d: f64) -> f64 {
        self.targets[star].visibility.left_d(start_d).min(self.limits.end_d - start_d) * DAY
    }

    /// Of the stars whose search fits in today, the one whose window closes first.
    fn search(&mut self) -> Option<Visit> {
        let mut best: Option<(f64, usize, Visit)> = None;
        for (place, &star) in self.unsearched.iter().enumerate() {
            let Target { search_s: time_s, ref baselines_m, ref visibility, .. } = self.targets[star];
            let start_d = self.day + self.limits.lead_d(time_s);
            let spare_d = visibility.left_d(start_d) - time_s / DAY;
            if self.room_s(star, start_d) >= time_s && best.is_none_or(|(least_d, ..)| spare_d < least_d) {
                let visit = Visit { star, start_d, time_s, baseline_m: baselines_m[0], purpose: Purpose::Search };
                best = Some((spare_d, place, visit));
            }
        }
        let (_, place, visit) = best?;
        self.unsearched.remove(place);
        Some(visit)
    }

    /// Of the visits that candidates ask for, the one that is worth most to all the candidates of its star.
    fn revisit(&self) -> Choice {
        let Self { limits, day, .. } = *self;
        let mut best = (0.0, None);
        for (star, requests) in self.requests.iter().enumerate() {
            let mut weighted = Vec::new();
            for request in requests {
                if let Some(pressure) = self.pressure(star, request, day) {
                    weighted.push((self.weights[star] * (1.0 + URGENCY * pressure), request));
                }
            }
            if weighted.iter().map(|(weight, request)| weight * request.best_worth(limits)).sum::<f64>() <= best.0 {
                continue;
            }
            for (_, asking) in &weighted {
                let Some(slot) = asking.slot(limits, day, |start_d| self.room_s(star, start_d)) else { continue };
                let worth: f64 = weighted.iter().map(|(weight, request)| weight * request.worth(limits, slot)).sum();
                if worth > best.0 {
                    let Slot { start_d, time_s, baseline } = slot;
                    let purpose = if asking.orbit_visits > 0 { Purpose::Orbit } else { Purpose::Spectrum };
                    let baseline_m = self.targets[star].baselines_m[baseline];
                    best = (worth, Some(Visit { star, start_d, time_s, baseline_m, purpose }));
                }
            }
        }
        best
    }

    /// The search for further planets that is worth most, if it is worth more than the `best` visit so far.
    fn second_search(&self, mut best: Choice) -> Choice {
        let Self { limits, day, .. } = *self;
        for (star, prospects) in self.prospects.iter().enumerate() {
            if day < prospects.earliest_d || self.weights[star] * prospects.best_worth <= best.0 {
                continue;
            }
            let Target { visibility, baselines_m, .. } = &self.targets[star];
            for (time_s, worth) in prospects.searches(limits, visibility.total_d(day, limits.end_d)) {
                let start_d = day + limits.lead_d(time_s);
                let worth = self.weights[star] * worth;
                if worth > best.0 && time_s <= self.room_s(star, start_d).min(limits.longest_s) {
                    let purpose = Purpose::SecondSearch;
                    best = (worth, Some(Visit { star, start_d, time_s, baseline_m: baselines_m[0], purpose }));
                }
            }
        }
        best
    }
}
