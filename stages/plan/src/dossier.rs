//! One star's candidates, and the linking of each visit's detections to them.

use lifesurvey_characterise::{Fix, Stack};
use lifesurvey_extract::Findings;

use crate::appointment::Appointment;
use crate::candidate::{Candidate, Clue, Standing, Tip, Verdict};
use crate::prospect::Prospect;
use crate::rules::{Listed, Rules};
use crate::sensitivity::Forecast;

/// The sources that a visit finds for the first time, per e-fold in separation, in size and in temperature.
const NEWCOMERS: f64 = 0.02;
/// The odds that a detection at its threshold is a planet. They rise by an e-fold with this much of its statistic,
/// up to the highest, which is lower for one that is flagged.
const THRESHOLD_ODDS: f64 = 2.0;
const STATISTIC_SCALE: f64 = 4.0;
const HIGHEST_ODDS: f64 = 25.0;
const HIGHEST_FLAGGED_ODDS: f64 = 4.0;

/// A candidate and a clue, by their places, with the odds that they are one planet and not two.
struct Link {
    odds: f64,
    candidate: usize,
    clue: usize,
}

/// Whether another candidate that is still free would suit the link's clue almost as well, even if the two candidates
/// swapped their clues. Such a clue starts a candidate of its own: a spectrum is better short than mixed.
fn is_contested(link: &Link, links: &[Link], is_found: &[bool]) -> bool {
    const CLEAR_ODDS: f64 = 10.0;
    let odds = |candidate: usize, clue: usize| {
        links.iter().find(|link| (link.candidate, link.clue) == (candidate, clue)).map_or(1.0, |link| link.odds)
    };
    let mut rivals = links.iter().filter(|other| other.clue == link.clue && other.candidate != link.candidate);
    rivals.any(|rival| {
        let its_own = links.iter().find(|other| other.candidate == rival.candidate && other.clue != link.clue);
        let (kept, swapped) = its_own.map_or((1.0, 1.0), |own| (own.odds, odds(link.candidate, own.clue)));
        !is_found[rival.candidate] && CLEAR_ODDS * rival.odds * swapped > link.odds * kept
    })
}

/// All that a mission has learnt of one star.
#[derive(Clone, Debug, Default)]
pub struct Dossier {
    visits: usize,
    candidates: Vec<Candidate>,
}

impl Dossier {
    /// The visits so far, which is the number of the next.
    pub fn visits(&self) -> usize {
        self.visits
    }

    /// In the order in which they were first seen.
    pub fn verdicts(&self) -> Vec<Verdict> {
        self.candidates.iter().map(Candidate::verdict).collect()
    }

    pub(crate) fn prospects(&self) -> impl Iterator<Item = &Prospect> {
        self.candidates.iter().filter_map(|candidate| candidate.prospect.as_ref())
    }

    /// A detection as a clue; none if it looks like dust, or has no place or no black body.
    fn clue(&self, visit: &Appointment, findings: &Findings, index: usize) -> Option<Clue> {
        let detection = &findings.extracted.detections[index];
        if findings.extended.get(index) == Some(&true) || detection.black_body.is_err() {
            return None;
        }
        let odds = THRESHOLD_ODDS * libm::exp((detection.statistic - detection.threshold) / STATISTIC_SCALE);
        Some(Clue {
            standing: Standing { visit: self.visits, detection: index, ..Standing::default() },
            fix: Fix::new(findings, index, visit.middle_d())?,
            spectrum: Stack::new(detection, findings.spectrum_errors.get(index)?),
            snr: detection.snr_debiased.max(1.0),
            is_flagged: detection.unresolved,
            odds: odds.min(if detection.unresolved { HIGHEST_FLAGGED_ODDS } else { HIGHEST_ODDS }),
            time_s: visit.time_s,
            baseline_m: visit.baseline_m,
            tip: None,
        })
    }

    /// Adds a visit. With perfect knowledge there are `tips`: one for each detection, and none for a false one.
    pub fn record(
        &mut self,
        rules: &Rules,
        listed: &Listed,
        visit: &Appointment,
        findings: &Findings,
        tips: Option<&[Option<Tip>]>,
        forecast: &mut Forecast,
    ) {
        let mut clues = Vec::new();
        for index in 0..findings.extracted.detections.len() {
            let clue = self.clue(visit, findings, index);
            clues.push(match tips {
                Some(tips) => {
                    clue.zip(tips[index]).map(|(clue, tip)| Clue { tip: Some(tip), odds: HIGHEST_ODDS, ..clue })
                }
                None => clue,
            });
        }
        let mut is_found = vec![false; self.candidates.len()];
        let mut is_doubtful = vec![false; clues.len()];
        let links = self.links(&clues, rules);
        for link in &links {
            let Some(clue) = clues[link.clue].as_ref().filter(|_| !is_found[link.candidate] && !is_doubtful[link.clue])
            else {
                continue;
            };
            if is_contested(link, &links, &is_found) {
                is_doubtful[link.clue] = true;
            } else if self.candidates[link.candidate].adopt(clue, rules, listed) {
                is_found[link.candidate] = true;
                clues[link.clue] = None;
            }
        }
        for (candidate, _) in self.candidates.iter_mut().zip(is_found).filter(|(_, is_found)| !is_found) {
            candidate.miss(visit.middle_d(), visit.time_s, visit.baseline_m, forecast);
        }
        self.candidates.extend(clues.into_iter().filter_map(|clue| Candidate::new(clue?, rules, listed)));
        for candidate in &mut self.candidates {
            candidate.review(visit.end_d(), rules, listed, forecast);
        }
        self.visits += 1;
    }

    /// The pairs of a candidate and a clue that are more likely one planet than two; the best first.
    fn links(&self, clues: &[Option<Clue>], rules: &Rules) -> Vec<Link> {
        let mut links = Vec::new();
        for (index, clue) in clues.iter().enumerate() {
            let Some(clue) = clue else { continue };
            for (place, candidate) in self.candidates.iter().enumerate() {
                let odds = match clue.tip.zip(candidate.clues[0].tip) {
                    Some((one, other)) => 2.0 * f64::from(one.planet == other.planet),
                    None => {
                        let of_place = candidate.orbits.density(&clue.fix) * clue.fix.ring_area();
                        let of_light = candidate.spectrum.likeness(&clue.spectrum, rules.characteriser.bins());
                        candidate.odds / (1.0 + candidate.odds) * of_place * of_light / NEWCOMERS
                    }
                };
                if odds > 1.0 {
                    links.push(Link { odds, candidate: place, clue: index });
                }
            }
        }
        links.sort_by(|a, b| b.odds.total_cmp(&a.odds));
        links
    }
}
