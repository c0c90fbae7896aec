//! What a candidate still needs, and what a visit on a given day is worth to it.

use std::f64::consts::TAU;

use lifesurvey_model::Orbit;
use lifesurvey_schemas::units::{DAY, HOUR};

use super::limits::{LONG_VISIT_S, Limits};
use super::sensitivity::Sensitivity;
use crate::forecast::Forecast;
use crate::target::Target;
use crate::tracking::{Candidate, Status};

/// A visit that cannot reach this share of `mission.redetection_snr` is not made. Chosen: by default that is an SNR of
/// 7.5, where about nine planets in ten are found.
const LEAST_SNR_SHARE: f64 = 5.0 / 6.0;
/// A visit to a planet on a known track aims for at least this SNR. Chosen: the visit then still improves the orbit,
/// which keeps the track known.
const FORCED_SNR: f64 = 6.0;
/// A finished spectrum that gets twice its light is worth this share of a new one. Chosen, so that it gets only time
/// which nothing else wants.
const DEEPER_WORTH: f64 = 0.005;
/// Chosen; beside a slew of hours, a shorter visit would save nothing.
const SHORTEST_VISIT_S: f64 = 0.5 * HOUR;
/// A new candidate that is no habitable planet is dropped after about this share of its time. Chosen, as halfway.
const WASTED_SHARE: f64 = 0.5;
/// So many places stand for a candidate during a visit. Chosen for speed.
const PLACES: usize = 16;
/// Until an orbit is settled, visits are at least this share of a period apart, or else this many days. Chosen: the
/// planet then moves by about a radian, and a slow one is not held up beyond its star's next window.
const LEAST_ARC: f64 = 0.15;
const LONGEST_WAIT_D: f64 = 120.0;
/// A spectrum aims this far beyond its SNR, so that noise seldom makes one more visit necessary. Derived: a measured
/// SNR scatters by 1, so three visits in four then reach the aim.
const OVERSHOOT: f64 = 0.7;
/// A candidate's sensitivity is tabulated out to this many semi-major axes. Chosen to hold eccentricities up to 0.4.
const REACH: f64 = 1.4;

/// What a candidate asks for.
#[derive(Clone, Debug)]
pub(crate) struct VisitRequest {
    /// The probability that it is real and habitable.
    pub(super) probability: f64,
    /// The SNR², over the whole band, that its spectrum lacks.
    pub(super) missing: f64,
    /// The share of its spectrum that it has, once its orbit is settled.
    progress: f64,
    /// The visits that its orbit is expected to need.
    pub(super) orbit_visits: usize,
    /// A visit before this would tell little of the orbit.
    pub(super) earliest_d: f64,
    /// Up to this day its track is known so well that a visit need not find it again.
    pub(super) known_until_d: f64,
    /// Whether that holds on the scheduler's present day.
    pub(super) is_track_known: bool,
    /// Whether its spectrum is finished, and would only be deepened.
    pub(super) is_finished: bool,
    epoch_d: f64,
    orbits: Vec<Orbit>,
    sensitivity: Sensitivity,
    /// The SNR² per second on a good day.
    good_rate: f64,
}

/// A visit that could be made.
#[derive(Clone, Copy, Debug)]
pub(super) struct Slot {
    pub(super) start_d: f64,
    pub(super) time_s: f64,
    /// Its place among the star's.
    pub(super) baseline: usize,
}

impl VisitRequest {
    /// That of an open or a characterised candidate, after a visit that ended on `day`.
    pub(crate) fn of(
        candidate: &Candidate,
        day: f64,
        limits: &Limits,
        target: &Target,
        forecast: &mut Forecast,
    ) -> Self {
        let orbits = &candidate.orbits;
        let [au, error] = orbits.semi_major_axis_au();
        let reach_arcsec = REACH * (au + error) / target.star.distance_pc;
        let sensitivity = Sensitivity::new(&target.baselines_m, reach_arcsec, candidate.rate(forecast));
        let mut request = Self::new(candidate.probability(), &orbits.draws, orbits.epoch, sensitivity);
        let snr = candidate.report.snr;
        request.is_finished = candidate.report.status == Status::Characterised;
        if request.is_finished {
            request.missing = candidate.power;
        } else if snr < limits.spectrum_snr {
            let wanted = (limits.spectrum_snr / snr.max(1e-3) * candidate.power.sqrt() + OVERSHOOT).powi(2);
            request.missing = wanted - candidate.power;
        }
        if candidate.report.orbit_visits.is_none() {
            request.orbit_visits = if candidate.detections().count() == 1 { 2 } else { 1 };
            let wait_d = LEAST_ARC * TAU / orbits.draws[0].mean_motion;
            request.earliest_d = day.max(orbits.epoch + wait_d.min(LONGEST_WAIT_D));
            return request;
        }
        request.progress = candidate.power / (candidate.power + request.missing);
        if limits.forces_measurements {
            request.known_until_d =
                orbits.narrow_until_d(candidate.known_within_arcsec(target.baselines_m[0]), limits.end_d);
        }
        request
    }

    /// One that needs nothing yet. The orbits are equally likely, and their time zero is `epoch_d`.
    pub(super) fn new(probability: f64, orbits: &[Orbit], epoch_d: f64, sensitivity: Sensitivity) -> Self {
        let orbits: Vec<Orbit> = orbits.iter().cycle().take(PLACES).copied().collect();
        let mut rates = Vec::new();
        for (index, orbit) in orbits.iter().enumerate() {
            let [x, y] = orbit.at(TAU / orbit.mean_motion * index as f64 / PLACES as f64);
            rates.push(sensitivity.best(&[libm::hypot(x, y)]).1);
        }
        rates.sort_by(f64::total_cmp);
        let good_rate = rates[3 * PLACES / 4];
        Self {
            probability,
            missing: 0.0,
            progress: 0.0,
            orbit_visits: 0,
            earliest_d: epoch_d,
            known_until_d: f64::NEG_INFINITY,
            is_track_known: false,
            is_finished: false,
            epoch_d,
            orbits,
            sensitivity,
            good_rate,
        }
    }

    /// The SNR that each of its visits should reach.
    fn visit_snr(&self, limits: &Limits) -> f64 {
        if self.is_track_known { FORCED_SNR.min(limits.redetection_snr) } else { limits.redetection_snr }
    }

    /// The length of the next visit. More visits cost more slews, and fewer waste more time on a wrong candidate;
    /// the square root is where the two balance.
    fn visit_s(&self, limits: &Limits, rate: f64) -> f64 {
        let whole_s = self.missing / rate;
        let balanced_s = (2.0 * limits.slew_s * whole_s / (1.0 - self.probability).max(0.01)).sqrt();
        let visits = (whole_s / balanced_s.min(LONG_VISIT_S)).round().max(self.orbit_visits as f64).max(1.0);
        let least_power = self.visit_snr(limits).powi(2);
        let most_visits = (self.missing / least_power).floor().max(1.0);
        let least_s = if self.is_track_known { SHORTEST_VISIT_S } else { SHORTEST_VISIT_S.max(least_power / rate) };
        (whole_s / visits.min(most_visits)).max(least_s)
    }

    /// The seconds of slews and integration that it still needs.
    fn remaining_s(&self, limits: &Limits, rate: f64) -> f64 {
        let visit_s = self.visit_s(limits, rate);
        let visits = (self.missing / rate / visit_s).max(self.orbit_visits as f64).max(1.0);
        visits * (visit_s + limits.slew_s)
    }

    /// The days of the calendar that it needs at best.
    pub(super) fn needs_d(&self, limits: &Limits) -> f64 {
        self.remaining_s(limits, self.good_rate) / limits.efficiency / DAY
    }

    /// Its chance of being a habitable planet, over the share of its time that it is expected to get.
    fn promise(&self) -> f64 {
        if self.is_finished {
            return DEEPER_WORTH * self.probability;
        }
        // A doubt that has outlasted most of the spectrum will outlast the rest.
        let wasted_share = WASTED_SHARE + (1.0 - WASTED_SHARE) * self.progress;
        self.probability / (self.probability + (1.0 - self.probability) * wasted_share)
    }

    /// About the highest worth that any visit has for it.
    pub(super) fn best_worth(&self, limits: &Limits) -> f64 {
        self.promise() / self.remaining_s(limits, self.good_rate)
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
    pub(super) fn slot(&self, limits: &Limits, day: f64, room_s: impl Fn(f64) -> f64) -> Option<Slot> {
        let guess_s = self.visit_s(limits, self.good_rate).min(limits.longest_s);
        let (baseline, rate) = self.sensitivity.best(&self.separations(day + limits.lead_d(guess_s), guess_s));
        let wanted_s = self.visit_s(limits, rate).min(limits.longest_s);
        let time_s = wanted_s.min(room_s(day + limits.lead_d(wanted_s)));
        let start_d = day + limits.lead_d(time_s);
        (time_s > 0.0 && room_s(start_d) >= time_s).then_some(Slot { start_d, time_s, baseline })
    }

    /// The habitable spectra per second that a visit gains through this candidate, whichever has asked for it.
    pub(super) fn worth(&self, limits: &Limits, Slot { start_d, time_s, baseline }: Slot) -> f64 {
        let separations = self.separations(start_d, time_s);
        let rate = separations.iter().map(|&separation| self.sensitivity.at(baseline, separation)).sum::<f64>()
            / PLACES as f64;
        let is_found = self.is_track_known || rate * time_s >= (LEAST_SNR_SHARE * limits.redetection_snr).powi(2);
        if start_d < self.earliest_d || !is_found {
            return 0.0;
        }
        let useful_s =
            time_s.min(self.visit_s(limits, rate).max(self.missing / rate / self.orbit_visits.max(1) as f64));
        // Time on a poor day is lost twice: to this candidate, and to the one that could have had it.
        let pace = (self.remaining_s(limits, self.good_rate) / self.remaining_s(limits, rate)).min(1.0);
        let fullness = (useful_s / (time_s + limits.slew_s))
            / (self.visit_s(limits, rate) / (self.visit_s(limits, rate) + limits.slew_s));
        self.best_worth(limits) * pace * pace * fullness.min(1.0)
    }
}
