//! The choice of each visit: the search first, and then whatever promises the most habitable spectra per hour.

use lifesurvey_schemas::units::DAY;

use super::limits::Limits;
use super::request::{Slot, VisitRequest};
use crate::target::Target;
use crate::visit::{Purpose, Visit};

/// With nothing to observe, the scheduler looks again after this many days. Chosen, as about one slew.
const WAIT_D: f64 = 0.5;
/// A candidate that needs all the days on which it can still be seen counts this much more. Chosen.
const URGENCY: f64 = 1.0;
/// One that needs more than this share of them will not get them. Chosen.
const MOST_PRESSURE: f64 = 0.8;

/// One mission's calendar, as far as it has come.
pub(crate) struct Scheduler<'a> {
    limits: &'a Limits,
    targets: &'a [Target],
    day: f64,
    unsearched: Vec<usize>,
    /// Per target, those of its open candidates.
    requests: Vec<Vec<VisitRequest>>,
}

impl<'a> Scheduler<'a> {
    pub(crate) fn new(limits: &'a Limits, targets: &'a [Target]) -> Self {
        let requests = vec![Vec::new(); targets.len()];
        Self { limits, targets, day: 0.0, unsearched: (0..targets.len()).collect(), requests }
    }

    /// Replaces what the candidates of one target ask for.
    pub(crate) fn set_requests(&mut self, star: usize, requests: Vec<VisitRequest>) {
        self.requests[star] = requests;
    }

    /// The next visit; none once the time is up, or nothing is left to do.
    pub(crate) fn next_visit(&mut self) -> Option<Visit> {
        while self.day < self.limits.end_d {
            if let Some(visit) = self.search().or_else(|| self.revisit()) {
                self.day = visit.end_d();
                return Some(visit);
            }
            if self.unsearched.is_empty() && self.requests.iter().all(Vec::is_empty) {
                break;
            }
            self.day += WAIT_D;
        }
        None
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
    fn revisit(&self) -> Option<Visit> {
        let Self { limits, day, .. } = *self;
        let mut best = (0.0, None);
        for (star, requests) in self.requests.iter().enumerate() {
            let mut weighted = Vec::new();
            for request in requests {
                let pressure = request.needs_d(limits) / self.targets[star].visibility.total_d(day, limits.end_d);
                // An unfinished spectrum counts for nothing, so one that cannot be finished is left.
                if (0.0..=MOST_PRESSURE).contains(&pressure) {
                    weighted.push((1.0 + URGENCY * pressure, request));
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
        best.1
    }
}
