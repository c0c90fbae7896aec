//! The choice of each visit: the search first, and then whatever promises the most habitable spectra per hour.

use lifesurvey_schemas::units::DAY;

use crate::appointment::{Appointment, Purpose};
use crate::dossier::Dossier;
use crate::prospect::Request;
use crate::rules::{Listed, Rules};

/// With nothing to observe, the planner looks again after this many days.
const WAIT_D: f64 = 0.5;
/// A candidate that needs all the days on which it can still be seen counts this much more.
const URGENCY: f64 = 1.0;
/// One that needs more than this share of them will not get them.
const MOST_PRESSURE: f64 = 0.8;

/// One mission's calendar, as far as it has come.
pub struct Planner<'a> {
    rules: &'a Rules,
    stars: &'a [Listed],
    day: f64,
    unsearched: Vec<usize>,
}

impl<'a> Planner<'a> {
    pub fn new(rules: &'a Rules, stars: &'a [Listed]) -> Self {
        Self { rules, stars, day: 0.0, unsearched: (0..stars.len()).collect() }
    }

    /// The next visit, given a dossier for each star; none once the time is up, or nothing is left to do.
    pub fn next(&mut self, dossiers: &[Dossier]) -> Option<Appointment> {
        while self.day < self.rules.end_d {
            if let Some(appointment) = self.search().or_else(|| self.revisit(dossiers)) {
                self.day = appointment.end_d();
                return Some(appointment);
            }
            if self.unsearched.is_empty() && dossiers.iter().all(|dossier| dossier.prospects().next().is_none()) {
                break;
            }
            self.day += WAIT_D;
        }
        None
    }

    /// The seconds for which a star can be observed from a day on.
    fn room_s(&self, star: usize, start_d: f64) -> f64 {
        self.stars[star].visibility.left_d(start_d).min(self.rules.end_d - start_d) * DAY
    }

    /// Of the stars whose search fits in today, the one whose window closes first.
    fn search(&mut self) -> Option<Appointment> {
        let mut best: Option<(f64, usize, Appointment)> = None;
        for (place, &star) in self.unsearched.iter().enumerate() {
            let Listed { search_s: time_s, ref baselines_m, ref visibility, .. } = self.stars[star];
            let start_d = self.day + self.rules.lead_d(time_s);
            let spare_d = visibility.left_d(start_d) - time_s / DAY;
            if self.room_s(star, start_d) >= time_s && best.is_none_or(|(least_d, ..)| spare_d < least_d) {
                let appointment =
                    Appointment { star, start_d, time_s, baseline_m: baselines_m[0], purpose: Purpose::Search };
                best = Some((spare_d, place, appointment));
            }
        }
        let (_, place, appointment) = best?;
        self.unsearched.remove(place);
        Some(appointment)
    }

    /// Of the visits that candidates ask for, the one that is worth most to all the candidates of its star.
    fn revisit(&self, dossiers: &[Dossier]) -> Option<Appointment> {
        let Self { rules, day, .. } = *self;
        let mut best = (0.0, None);
        for (star, dossier) in dossiers.iter().enumerate() {
            let mut weighted = Vec::new();
            for prospect in dossier.prospects() {
                let pressure = prospect.needs_d(rules) / self.stars[star].visibility.total_d(day, rules.end_d);
                // An unfinished spectrum counts for nothing, so one that cannot be finished is left.
                if (0.0..=MOST_PRESSURE).contains(&pressure) {
                    weighted.push((1.0 + URGENCY * pressure, prospect));
                }
            }
            if weighted.iter().map(|(weight, prospect)| weight * prospect.best_worth(rules)).sum::<f64>() <= best.0 {
                continue;
            }
            for (_, asking) in &weighted {
                let Some(request) = asking.request(rules, day, |start_d| self.room_s(star, start_d)) else { continue };
                let worth: f64 =
                    weighted.iter().map(|(weight, prospect)| weight * prospect.worth(rules, request)).sum();
                if worth > best.0 {
                    let Request { start_d, time_s, baseline } = request;
                    let purpose = if asking.orbit_visits > 0 { Purpose::Orbit } else { Purpose::Spectrum };
                    let baseline_m = self.stars[star].baselines_m[baseline];
                    best = (worth, Some(Appointment { star, start_d, time_s, baseline_m, purpose }));
                }
            }
        }
        best.1
    }
}
