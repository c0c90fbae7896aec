//! What an open candidate still needs, and what a visit on a given day is worth to it.

use lifesurvey_model::Orbit;
use lifesurvey_schemas::units::{DAY, HOUR};

use crate::rules::Rules;
use crate::sensitivity::Sensitivity;

/// A visit aims at this SNR or more, to find its planet again blindly. One that cannot reach the second is not made.
const FINDING_SNR: f64 = 9.0;
const LEAST_SNR: f64 = 7.5;
/// Only a planet that cannot be found in less gets a longer visit. Extraction costs more per hour in long ones.
const LONG_VISIT_S: f64 = 240.0 * HOUR;
const SHORTEST_VISIT_S: f64 = 0.5 * HOUR;
/// A candidate that is no habitable planet is dropped after about this share of its time.
const WASTED_SHARE: f64 = 0.5;
/// So many places stand for a candidate during a visit.
const PLACES: usize = 16;

/// An open candidate, as the planner sees it.
#[derive(Clone, Debug)]
pub(crate) struct Prospect {
    /// That it is real and habitable.
    pub(crate) probability: f64,
    /// The SNR², over the whole band, that its spectrum lacks.
    pub(crate) missing: f64,
    /// The visits that its orbit is expected to need.
    pub(crate) orbit_visits: usize,
    /// A visit before this would tell little of the orbit.
    pub(crate) earliest_d: f64,
    epoch_d: f64,
    orbits: Vec<Orbit>,
    sensitivity: Sensitivity,
    /// The SNR² per second on a good day.
    good_rate: f64,
}

/// A visit that could be made.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Request {
    pub(crate) start_d: f64,
    pub(crate) time_s: f64,
    /// Its place among the star's.
    pub(crate) baseline: usize,
}

impl Prospect {
    /// One that needs nothing yet. The orbits are equally likely, and their time zero is `epoch_d`.
    pub(crate) fn new(probability: f64, orbits: &[Orbit], epoch_d: f64, sensitivity: Sensitivity) -> Self {
        let orbits: Vec<Orbit> = orbits.iter().cycle().take(PLACES).copied().collect();
        let mut rates = Vec::new();
        for (index, orbit) in orbits.iter().enumerate() {
            let [x, y] = orbit.at(std::f64::consts::TAU / orbit.mean_motion * index as f64 / PLACES as f64);
            rates.push(sensitivity.best(&[libm::hypot(x, y)]).1);
        }
        rates.sort_by(f64::total_cmp);
        let good_rate = rates[3 * PLACES / 4];
        Self {
            probability,
            missing: 0.0,
            orbit_visits: 0,
            earliest_d: epoch_d,
            epoch_d,
            orbits,
            sensitivity,
            good_rate,
        }
    }

    /// The length of the next visit. More visits cost more slews, and fewer waste more time on a wrong candidate;
    /// the square root is where the two balance.
    fn visit_s(&self, rules: &Rules, rate: f64) -> f64 {
        let whole_s = self.missing / rate;
        let balanced_s = (2.0 * rules.slew_s * whole_s / (1.0 - self.probability).max(0.01)).sqrt();
        let visits = (whole_s / balanced_s.min(LONG_VISIT_S)).round().max(self.orbit_visits as f64).max(1.0);
        let finding_visits = (self.missing / (FINDING_SNR * FINDING_SNR)).floor().max(1.0);
        (whole_s / visits.min(finding_visits)).max(FINDING_SNR * FINDING_SNR / rate).max(SHORTEST_VISIT_S)
    }

    /// The seconds of slews and integration that it still needs.
    fn remaining_s(&self, rules: &Rules, rate: f64) -> f64 {
        let visit_s = self.visit_s(rules, rate);
        let visits = (self.missing / rate / visit_s).max(self.orbit_visits as f64).max(1.0);
        visits * (visit_s + rules.slew_s)
    }

    /// The days of the calendar that it needs at best.
    pub(crate) fn needs_d(&self, rules: &Rules) -> f64 {
        self.remaining_s(rules, self.good_rate) / rules.efficiency / DAY
    }

    /// Its chance of being a habitable planet, over the share of its time that it is expected to get.
    fn promise(&self) -> f64 {
        self.probability / (self.probability + (1.0 - self.probability) * WASTED_SHARE)
    }

    /// About the highest worth that any visit has for it.
    pub(crate) fn best_worth(&self, rules: &Rules) -> f64 {
        self.promise() / self.remaining_s(rules, self.good_rate)
    }

    /// Where it may be during a visit.
    fn separations(&self, start_d: f64, time_s: f64) -> [f64; PLACES] {
        std::array::from_fn(|index| {
            let [x, y] =
                self.orbits[index].at(start_d - self.epoch_d + time_s / DAY * (index as f64 + 0.5) / PLACES as f64);
            (x * x + y * y).sqrt()
        })
    }

    /// The visit that it asks for, if the slew begins on `day`. `room_s` gives the seconds for which a visit that
    /// starts on some day can go on.
    pub(crate) fn request(&self, rules: &Rules, day: f64, room_s: impl Fn(f64) -> f64) -> Option<Request> {
        let guess_s = self.visit_s(rules, self.good_rate).min(rules.longest_s);
        let (baseline, rate) = self.sensitivity.best(&self.separations(day + rules.lead_d(guess_s), guess_s));
        let wanted_s = self.visit_s(rules, rate).min(rules.longest_s);
        let time_s = wanted_s.min(room_s(day + rules.lead_d(wanted_s)));
        let start_d = day + rules.lead_d(time_s);
        (time_s > 0.0 && room_s(start_d) >= time_s).then_some(Request { start_d, time_s, baseline })
    }

    /// The habitable spectra per second that a visit gains through this candidate, whichever has asked for it.
    pub(crate) fn worth(&self, rules: &Rules, Request { start_d, time_s, baseline }: Request) -> f64 {
        let separations = self.separations(start_d, time_s);
        let rate = separations.iter().map(|&separation| self.sensitivity.at(baseline, separation)).sum::<f64>()
            / PLACES as f64;
        if start_d < self.earliest_d || rate * time_s < LEAST_SNR * LEAST_SNR {
            return 0.0;
        }
        let useful_s = time_s.min(self.visit_s(rules, rate).max(self.missing / rate / self.orbit_visits.max(1) as f64));
        // Time on a poor day is lost twice: to this candidate, and to the one that could have had it.
        let pace = (self.remaining_s(rules, self.good_rate) / self.remaining_s(rules, rate)).min(1.0);
        let fullness = (useful_s / (time_s + rules.slew_s))
            / (self.visit_s(rules, rate) / (self.visit_s(rules, rate) + rules.slew_s));
        self.best_worth(rules) * pace * pace * fullness.min(1.0)
    }
}
