//! The choice of each visit: the search first, and then whatever promises the most habitable spectra per hour.

use lifesurvey_schemas::units::DAY;

use crate::appointment::{Appointment, Purpose};
use crate::dossier::Dossier;
use crate::prospect::{Offer, Prospect};
use crate::rules::{Listed, Rules};

/// With nothing to observe, the planner looks again after this many days.
const WAIT_D: f64 = 0.5;
/// A candidate that needs all the days on which it can still be seen counts this much more.
const URGENCY: f64 = 1.0;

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

    fn revisit(&self, dossiers: &[Dossier]) -> Option<Appointment> {
        let Self { rules, day, .. } = *self;
        let mut best: Option<(Offer, usize, &Prospect)> = None;
        for (star, dossier) in dossiers.iter().enumerate() {
            for prospect in dossier.prospects() {
                let pressure = prospect.needs_d(rules) / self.stars[star].visibility.total_d(day, rules.end_d);
                let boost = 1.0 + URGENCY * pressure;
                let to_beat = best.map_or(0.0, |(offer, ..)| offer.worth);
                // An unfinished spectrum counts for nothing, so one that cannot be finished is left.
                if !(0.0..=1.0).contains(&pressure) || boost * prospect.best_worth(rules) <= to_beat {
                    continue;
                }
                let offer = prospect.offer(rules, day, |start_d| self.room_s(star, start_d));
                if let Some(offer) = offer.filter(|offer| boost * offer.worth > to_beat) {
                    best = Some((Offer { worth: boost * offer.worth, ..offer }, star, prospect));
                }
            }
        }
        let (Offer { time_s, baseline, .. }, star, prospect) = best?;
        Some(Appointment {
            star,
            start_d: day + rules.lead_d(time_s),
            time_s,
            baseline_m: self.stars[star].baselines_m[baseline],
            purpose: if prospect.orbit_visits > 0 { Purpose::Orbit } else { Purpose::Spectrum },
        })
    }
}
