//! The detections that are taken for one planet, and what follows from them.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use lifesurvey_characterise::{Failure, Fix, Orbits, Posterior, Stack};
use lifesurvey_model::Orbit;
use serde::{Deserialize, Serialize};

use crate::prospect::Prospect;
use crate::rules::{Listed, Rules};
use crate::sensitivity::{Forecast, Sensitivity};

/// A candidate that is less likely than this to be a habitable planet is dropped.
const LEAST_PROBABILITY: f64 = 0.02;
/// Each detection that is flagged misleads this often. If all have, a candidate that seems not to be habitable still is so often.
const MISLEADING: f64 = 0.4;
const HABITABLE_ANYWAY: f64 = 0.15;
/// The odds that a candidate is real, once a second visit has found it. Three clear misses undo them.
const CONFIRMED_ODDS: f64 = 25.0;
/// Half of all planets of this SNR are found, and the step has this width. So many are lost however bright they are.
const HALF_SNR: f64 = 6.5;
const STEP_SNR: f64 = 1.3;
const LOST_SHARE: f64 = 0.1;
/// An orbit is settled with this relative error of its axis; or with the wider one, if it is this surely in the zone.
const FINE_ERROR: f64 = 0.05;
const COARSE_ERROR: f64 = 0.12;
const SURELY: f64 = 0.9;
/// Until then, visits are at least this share of a period apart, or else this many days.
const LEAST_ARC: f64 = 0.15;
const LONGEST_WAIT_D: f64 = 120.0;
/// A spectrum aims this far beyond its SNR, which is the noise in that, lest one more visit be needed.
const OVERSHOOT: f64 = 0.7;

/// The truth about a detection, for a mission with perfect knowledge.
#[derive(Clone, Copy, Debug)]
pub struct Tip {
    /// Which of its star's planets it is.
    pub planet: usize,
    pub is_habitable: bool,
    /// In arcseconds, and days from mid-visit.
    pub orbit: Orbit,
    pub semi_major_axis_au: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Status {
    Open,
    Characterised,
    Dropped,
}

impl Status {
    /// The value in the `status` column.
    pub fn name(self) -> &'static str {
        match self {
            Self::Open => "open",
            Self::Characterised => "characterised",
            Self::Dropped => "dropped",
        }
    }
}

/// A candidate as it was known after one of its detections.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Standing {
    /// The number of the visit at its star, and the detection's place in that visit.
    pub visit: usize,
    pub detection: usize,
    /// With its error.
    pub semi_major_axis_au: [f64; 2],
    /// The 16th, 50th and 84th percentiles.
    pub radius_earth: Option<[f64; 3]>,
}

/// What is reported of a candidate.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Verdict {
    /// One for each detection, oldest first.
    pub story: Vec<Standing>,
    pub snr: f64,
    pub status: Status,
    pub finished_d: Option<f64>,
    /// The number of detections with which its orbit was settled.
    pub orbit_visits: Option<usize>,
    pub posterior: Result<Posterior, Failure>,
}

/// One detection, with what its visit was.
#[derive(Clone, Debug)]
pub(crate) struct Clue {
    pub(crate) standing: Standing,
    pub(crate) fix: Fix,
    pub(crate) spectrum: Stack,
    pub(crate) snr: f64,
    pub(crate) is_flagged: bool,
    /// That it is a planet, on its own.
    pub(crate) odds: f64,
    pub(crate) time_s: f64,
    pub(crate) baseline_m: f64,
    pub(crate) tip: Option<Tip>,
}

#[derive(Clone, Debug)]
pub(crate) struct Candidate {
    /// Oldest first; never empty.
    pub(crate) clues: Vec<Clue>,
    pub(crate) orbits: Orbits,
    pub(crate) spectrum: Stack,
    /// That it is a planet.
    pub(crate) odds: f64,
    verdict: Verdict,
    /// While it is open.
    pub(crate) prospect: Option<Prospect>,
}

/// The orbits that some detections allow, which come oldest first.
fn orbits_of(clues: &[&Clue], rules: &Rules, listed: &Listed) -> Option<Orbits> {
    let latest = clues.last()?;
    if let Some(tip) = latest.tip {
        return Some(Orbits::known(tip.orbit, latest.fix.day, tip.semi_major_axis_au));
    }
    Orbits::through(&clues.iter().rev().map(|clue| &clue.fix).collect::<Vec<_>>(), &rules.gravity(listed))
}

impl Candidate {
    pub(crate) fn new(clue: Clue, rules: &Rules, listed: &Listed) -> Option<Self> {
        let verdict = Verdict {
            story: Vec::new(),
            snr: 0.0,
            status: Status::Open,
            finished_d: None,
            orbit_visits: None,
            posterior: Err(Failure::TooFewBins),
        };
        let mut candidate = Self {
            orbits: orbits_of(&[&clue], rules, listed)?,
            spectrum: clue.spectrum.clone(),
            odds: clue.odds,
            clues: vec![clue],
            verdict,
            prospect: None,
        };
        candidate.renew(rules, listed);
        Some(candidate)
    }

    /// Takes a detection if one orbit explains it with the others. Else an early detection, which was linked when
    /// little was known, may make way for it. Returns whether it was taken.
    pub(crate) fn adopt(&mut self, clue: &Clue, rules: &Rules, listed: &Listed) -> bool {
        /// With fewer, any that is left out leaves an orbit.
        const ENOUGH: usize = 3;
        let doubtful = if self.clues.len() >= ENOUGH { ENOUGH } else { 0 };
        for expelled in std::iter::once(None).chain((0..doubtful).map(Some)) {
            let kept = self.clues.iter().enumerate().filter(|(index, _)| Some(*index) != expelled);
            let clues: Vec<&Clue> = kept.map(|(_, clue)| clue).chain([clue]).collect();
            if let Some(orbits) = orbits_of(&clues, rules, listed) {
                self.clues = clues.into_iter().cloned().collect();
                self.orbits = orbits;
                self.odds = CONFIRMED_ODDS;
                self.renew(rules, listed);
                return true;
            }
        }
        false
    }

    /// The SNR² of all its detections, over the whole band.
    fn power(&self) -> f64 {
        self.clues.iter().map(|clue| clue.snr * clue.snr).sum()
    }

    fn renew(&mut self, rules: &Rules, listed: &Listed) {
        let bins = rules.characteriser.bins();
        self.spectrum = Stack::sum(&self.clues.iter().map(|clue| &clue.spectrum).collect::<Vec<_>>(), bins);
        self.verdict.posterior = rules.characteriser.of_visits(&self.spectrum, &self.orbits, &listed.star);
        self.verdict.snr = match rules.channel {
            None => self.power().sqrt(),
            Some(channel) => {
                let errors = self.clues.iter().filter_map(|clue| clue.spectrum.error_in(channel.bin));
                let weight: f64 = errors.map(|error| 1.0 / (error * error)).sum();
                self.spectrum.flux_in(channel.bin, bins) * (channel.share * weight).sqrt()
            }
        };
        let [au, error] = self.orbits.semi_major_axis_au();
        let count = self.clues.len();
        let standing = &mut self.clues[count - 1].standing;
        standing.semi_major_axis_au = [au, error];
        standing.radius_earth = self.verdict.posterior.as_ref().ok().map(|posterior| posterior.radius_earth);

        if self.verdict.status == Status::Characterised {
            return;
        }
        let is_inside = error < COARSE_ERROR * au && self.orbits.chance_within(listed.zone_au) > SURELY;
        let is_settled = self.clues[0].tip.is_some() || count > 1 && (error < FINE_ERROR * au || is_inside);
        self.verdict.orbit_visits = is_settled.then(|| self.verdict.orbit_visits.unwrap_or(count).min(count));
    }

    /// That it is real and habitable.
    fn probability(&self) -> f64 {
        let habitable = match (self.clues[0].tip, &self.verdict.posterior) {
            (Some(tip), _) => f64::from(tip.is_habitable),
            (None, Ok(posterior)) => {
                let doubt: f64 = self.clues.iter().map(|clue| if clue.is_flagged { MISLEADING } else { 0.0 }).product();
                posterior.probability_habitable.unwrap_or(0.0).max(doubt * HABITABLE_ANYWAY)
            }
            (None, Err(_)) => 0.0,
        };
        habitable * self.odds / (1.0 + self.odds)
    }

    /// The instrument's model for this candidate, scaled to the SNRs that it has had. The scale takes up its size and
    /// the dust of its system.
    fn rate(&self, forecast: &mut Forecast) -> impl FnMut(f64, f64) -> f64 {
        let temperature_k = self.spectrum.temperature_k().unwrap_or(0.0);
        let expected = |clue: &Clue| clue.time_s * forecast(clue.baseline_m, temperature_k, clue.fix.separation());
        let scale = self.power() / self.clues.iter().map(expected).sum::<f64>().max(1e-300);
        move |baseline_m, separation_arcsec| scale * forecast(baseline_m, temperature_k, separation_arcsec)
    }

    /// Counts a visit that has not found it against it, as far as it should have.
    pub(crate) fn miss(&mut self, day: f64, time_s: f64, baseline_m: f64, forecast: &mut Forecast) {
        self.odds *= LOST_SHARE + (1.0 - LOST_SHARE) * self.chance_of_hiding(day, time_s, baseline_m, forecast);
    }

    /// That it was too faint for a visit, wherever on its orbits it was.
    fn chance_of_hiding(&self, day: f64, time_s: f64, baseline_m: f64, forecast: &mut Forecast) -> f64 {
        const PLACES: usize = 24;
        let mut rate = self.rate(forecast);
        let mut chances = Vec::new();
        for separation in self.orbits.separations(day).take(PLACES) {
            let snr = (rate(baseline_m, separation) * time_s).sqrt();
            chances.push(0.5 * libm::erfc((snr - HALF_SNR) / STEP_SNR * FRAC_1_SQRT_2));
        }
        chances.iter().sum::<f64>() / chances.len() as f64
    }

    /// Decides after a visit, which ended on `day`, what it is and what it still needs. A finished spectrum stays so.
    pub(crate) fn review(&mut self, day: f64, rules: &Rules, listed: &Listed, forecast: &mut Forecast) {
        let probability = self.probability();
        let Verdict { snr, orbit_visits, status: before, .. } = self.verdict;
        let status = match before {
            Status::Characterised => return,
            _ if probability < LEAST_PROBABILITY => Status::Dropped,
            _ if snr >= rules.snr && orbit_visits.is_some() => Status::Characterised,
            _ => Status::Open,
        };
        if status != before {
            self.verdict.status = status;
            self.verdict.finished_d = (status != Status::Open).then_some(day);
        }
        self.prospect = (status == Status::Open).then(|| {
            let [au, error] = self.orbits.semi_major_axis_au();
            let reach_arcsec = 1.4 * (au + error) / listed.star.distance_pc;
            let sensitivity = Sensitivity::new(&listed.baselines_m, reach_arcsec, self.rate(forecast));
            let mut prospect = Prospect::new(probability, &self.orbits.draws, self.orbits.epoch, sensitivity);
            if snr < rules.snr {
                let wanted = (rules.snr / snr.max(1e-3) * self.power().sqrt() + OVERSHOOT).powi(2);
                prospect.missing = wanted - self.power();
            }
            if orbit_visits.is_none() {
                prospect.orbit_visits = if self.clues.len() == 1 { 2 } else { 1 };
                let wait_d = LEAST_ARC * TAU / self.orbits.draws[0].mean_motion;
                prospect.earliest_d = day.max(self.orbits.epoch + wait_d.min(LONGEST_WAIT_D));
            }
            prospect
        });
    }

    pub(crate) fn verdict(&self) -> Verdict {
        let mut verdict = self.verdict.clone();
        verdict.story = self.clues.iter().map(|clue| clue.standing).collect();
        if let Ok(Posterior { probability_habitable: Some(probability), .. }) = &mut verdict.posterior {
            *probability *= self.odds / (1.0 + self.odds);
        }
        verdict
    }
}
