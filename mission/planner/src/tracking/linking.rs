//! One star's candidates, and the linking of each visit's detections to them.

use lifesurvey_extract::ExpectedTrack;

use super::candidate::Candidate;
use super::measurement::Measurement;
use super::report::Status;
use super::tracker::Tracker;
use crate::forecast::Forecast;
use crate::target::Target;
use crate::visit::Visit;

/// The sources that a visit finds for the first time, per e-fold in separation, in size and in temperature.
/// Chosen, as about one source in the 50 such cells that can hold one.
const NEWCOMERS: f64 = 0.02;

/// A detection that no candidate takes spares about this many of those that it suits from a miss. Chosen: it may be a
/// blend of two planets whose odds differ a little. If it spared all, repeats of one planet would never be dropped.
const BLENDED: f64 = 3.0;

/// A characterised candidate takes a further detection only at these odds. Chosen, so that about one in a thousand is wrong.
const FINISHED_ODDS: f64 = 1000.0;

/// A candidate and a measurement, by their places, with the odds that they are one planet and not two.
struct Link {
    odds: f64,
    candidate: usize,
    measurement: usize,
}

/// All that a mission has learnt of one star.
#[derive(Clone, Debug)]
pub(crate) struct StarCandidates {
    visits: usize,
    /// In the order in which they were first seen.
    pub(crate) candidates: Vec<Candidate>,
}

impl StarCandidates {
    /// Those of a star that has no visit yet. Without a search, which is visit 0, its first visit is number 1.
    pub(crate) fn new(target: &Target) -> Self {
        Self { visits: usize::from(target.is_left_out()), candidates: Vec::new() }
    }

    /// The number of the next visit.
    pub(crate) fn visits(&self) -> usize {
        self.visits
    }

    /// The tracks that are known well enough for a visit, each with the place of its candidate. The strongest come first.
    pub(crate) fn expected(&self, visit: &Visit) -> Vec<(usize, ExpectedTrack)> {
        let track = |(place, candidate): (usize, &Candidate)| Some((place, candidate.expected_track(visit)?));
        let mut tracks: Vec<_> = self.candidates.iter().enumerate().filter_map(track).collect();
        tracks.sort_by(|(a, _), (b, _)| self.candidates[*b].power.total_cmp(&self.candidates[*a].power));
        tracks
    }

    /// Adds a visit. Each of its measurements joins a candidate or starts one, and candidates that it has not seen lose odds.
    pub(crate) fn record(
        &mut self,
        tracker: &Tracker,
        target: &Target,
        visit: &Visit,
        measurements: &[Measurement],
        forecast: &mut Forecast,
    ) {
        let mut is_found = vec![false; self.candidates.len()];
        let mut is_taken = vec![false; measurements.len()];
        let mut is_contested = vec![false; measurements.len()];
        let links = self.links(measurements, tracker);
        for link in &links {
            let measurement = &measurements[link.measurement];
            if is_found[link.candidate] || is_taken[link.measurement] || is_contested[link.measurement] {
                continue;
            }
            // A finished spectrum gains little from a doubtful detection, and could be spoilt by it.
            let is_spared = self.candidates[link.candidate].report.status == Status::Characterised
                && measurement.identity.is_none()
                && link.odds < FINISHED_ODDS;
            // A candidate that has been measured along its own track needs no other's measurement.
            let is_served =
                |candidate| is_found[candidate] || measurements.iter().any(|it| it.forced_for == Some(candidate));
            if self.has_rival(link, &links, is_served, tracker.assumptions.mission.link_odds) {
                is_contested[link.measurement] = true;
            } else if is_spared || self.candidates[link.candidate].adopt(measurement, tracker, target) {
                is_found[link.candidate] = true;
                is_taken[link.measurement] = true;
            }
        }
        for measurement in measurements.iter().filter(|measurement| measurement.as_detection().is_none()) {
            if let Some(own) = measurement.forced_for.filter(|own| !is_found[*own]) {
                self.candidates[own].adopt_faint(measurement, tracker, target);
                is_found[own] = true;
            }
        }
        // A detection that no candidate may take can still be the planet of one that it suits, or a blend of two.
        let mut chances_seen: Vec<f64> = is_found.iter().copied().map(f64::from).collect();
        for link in links.iter().filter(|link| is_contested[link.measurement]) {
            let of_all: f64 =
                links.iter().filter(|other| other.measurement == link.measurement).map(|other| other.odds).sum();
            chances_seen[link.candidate] += BLENDED * link.odds / of_all;
        }
        for (candidate, chance_seen) in self.candidates.iter_mut().zip(chances_seen).filter(|(_, chance)| *chance < 1.0)
        {
            candidate.miss(visit, 1.0 - chance_seen, tracker, forecast);
        }
        for (measurement, is_taken) in measurements.iter().zip(is_taken) {
            if !is_taken && measurement.as_detection().is_some() {
                self.candidates.extend(Candidate::new(measurement.clone(), tracker, target));
            }
        }
        for candidate in &mut self.candidates {
            candidate.review(visit.end_d(), tracker);
        }
        self.visits += 1;
    }

    /// Whether another planet's candidate that is still free would suit the link's measurement almost as well, even if
    /// the two swapped their measurements. Such a measurement starts a candidate of its own, since a short spectrum is
    /// better than a mixed one. Candidates that no visit has seen together may be one planet, and are no rivals.
    fn has_rival(&self, link: &Link, links: &[Link], is_served: impl Fn(usize) -> bool, clear_odds: f64) -> bool {
        let odds_of = |measurement: usize| {
            let same = links.iter().find(|other| (other.candidate, other.measurement) == (link.candidate, measurement));
            same.map_or(1.0, |other| other.odds)
        };
        let mut rivals =
            links.iter().filter(|other| other.measurement == link.measurement && other.candidate != link.candidate);
        rivals.any(|rival| {
            let its_own =
                links.iter().find(|other| other.candidate == rival.candidate && other.measurement != link.measurement);
            let (kept, swapped) = its_own.map_or((1.0, 1.0), |own| (own.odds, odds_of(own.measurement)));
            !is_served(rival.candidate)
                && clear_odds * rival.odds * swapped > link.odds * kept
                && self.candidates[link.candidate].was_seen_with(&self.candidates[rival.candidate])
        })
    }

    /// The pairs of a candidate and a detection that are more likely one planet than two. Those along the candidate's
    /// own track come first, and then the likeliest.
    fn links(&self, measurements: &[Measurement], tracker: &Tracker) -> Vec<Link> {
        let mut links = Vec::new();
        for (index, measurement) in measurements.iter().enumerate() {
            let Some(fix) = measurement.as_detection() else { continue };
            for (place, candidate) in self.candidates.iter().enumerate() {
                let odds = match measurement.identity.zip(candidate.measurements[0].identity) {
                    Some((one, other)) => 2.0 * f64::from(one.planet == other.planet),
                    None => {
                        let of_place = candidate.orbits.density(fix) * fix.ring_area();
                        let of_light = candidate.spectrum.likeness(&measurement.spectrum, tracker.characteriser.bins());
                        candidate.odds / (1.0 + candidate.odds) * of_place * of_light / NEWCOMERS
                    }
                };
                if odds > 1.0 {
                    links.push(Link { odds, candidate: place, measurement: index });
                }
            }
        }
        let is_own = |link: &Link| measurements[link.measurement].forced_for == Some(link.candidate);
        links.sort_by(|a, b| is_own(b).cmp(&is_own(a)).then(b.odds.total_cmp(&a.odds)));
        links
    }
}
