//! How the model grows: search the residual, climb the highest peaks, and add those that pay.

use std::time::Instant;

use super::fit::Fit;
use super::fitter::{Effort, Target};
use super::model::{Model, PLAIN_POWER};
use super::query::Peak;
use super::source::{Fitted, Outline};
use super::threshold::GRID_SHARE;
use crate::growth::RIVALS;

/// Dropping a source can undo an addition, so the rounds are bounded too, at this many for each source allowed.
const ROUNDS_PER_SOURCE: usize = 3;
/// A peak of this likeness to a track that has been climbed, about a beam apart, would end on that track. Tuned.
const SAME_TRACK: f64 = 0.85;
/// Tracks of more than this likeness, within about 2.5 beams, may be the halves of one source. Tuned.
const COMPANIONS: f64 = 0.6;

/// A rough fit leaves this share of a bright source's power unexplained. Tuned.
const ROUGH_SHARE: f64 = 0.003;

/// Whether a track has slipped off its planet for a part of the visit, whose parts then disagree about its size.
fn has_slipped(fit: &Fit) -> bool {
    /// Noise alone gives a χ² of 7 degrees of freedom, and exceeds this once in 400 times.
    const BY_NOISE: f64 = 22.0;
    fit.unevenness() > BY_NOISE + ROUGH_SHARE * fit.sources[0].power
}

impl Model<'_> {
    /// Adds sources until no peak pays its price, or the model has `extraction.max_sources`, or the rounds run out.
    pub(super) fn grow(&mut self) {
        let most = self.fitter.setup.settings.max_sources;
        for _ in 0..ROUNDS_PER_SOURCE * most {
            let start = Instant::now();
            let peaks = self.nominator.peaks(self.searcher, self.residual);
            self.searching += start.elapsed();
            if let Some(history) = &mut self.history {
                history.push(self.sources.clone());
            }
            let known = self.sources.len();
            let varied = self.likeliest_variation();
            let has_grown = self.add_best(&peaks);
            if varied.is_some_and(|(index, members)| self.vary(index, members, known)) {
                self.refit_constants();
                self.settle(Effort::CLEAN, 0);
                continue;
            }
            if !has_grown {
                break;
            }
            self.add_others(&peaks);
            self.refit_constants();
            if self.sources.len() > 1 {
                self.settle(Effort::CLEAN, known);
            }
            let mut has_moved = false;
            for index in known..self.sources.len() {
                has_moved |= self.try_side_lobes(index);
            }
            if has_moved {
                self.settle(Effort::CLEAN, 0);
            }
            if self.sources.len() >= most {
                break;
            }
        }
    }

    /// Fits a peak alone to the residual. If its track has slipped, it is led out again from where it fits best.
    fn climb(&mut self, peak: &Peak, needed_gain: f64) -> Fit {
        // What a rough fit leaves of a bright source is no noise, and would pull its orbit to wild eccentricities.
        let prior = self.fitter.prior;
        self.fitter.prior = prior.weighted((ROUGH_SHARE * peak.value).max(1.0));
        let effort = Effort::ROUGH.needing(self.misfit - needed_gain);
        let mut fit = self.fitter.extend(peak.source.clone(), Target::of(self.residual), peak.span.clone(), effort);
        if self.is_astray(&fit) {
            let span = fit.best_span(self.fitter.data.full.batches.len());
            let again = self.fitter.extend(fit.sources[0].clone(), Target::of(self.residual), span, Effort::ROUGH);
            if again.cost < fit.cost {
                fit = again;
            }
        }
        self.fitter.prior = prior;
        fit
    }

    /// Whether a source is bright and moves, and its track has slipped.
    fn is_astray(&self, fit: &Fit) -> bool {
        fit.cost.is_finite() && fit.sources[0].power > PLAIN_POWER && self.fitter.data.arc > 0.0 && has_slipped(fit)
    }

    /// Climbs the peaks that could be the highest, and adds the best of them that pays.
    fn add_best(&mut self, peaks: &[Peak]) -> bool {
        /// The planet of a track that has gone astray may have a far lower peak, so its gain counts as this share of
        /// its own peak. Tuned.
        const ASTRAY_SHARE: f64 = 0.5;
        let mut climbed: Vec<Fit> = Vec::new();
        let mut record: f64 = 0.0;
        // Until there are enough rivals, or the peaks are too low to beat the best gain.
        for peak in peaks {
            if climbed.len() == RIVALS || peak.value < GRID_SHARE * record {
                break;
            }
            if climbed.iter().all(|fit| self.likeness(&peak.outline, &fit.sources[0], false) < SAME_TRACK) {
                let fit = self.climb(peak, record.max(self.admission()));
                let gain = if self.is_astray(&fit) { ASTRAY_SHARE * peak.value } else { self.misfit - fit.cost };
                record = record.max(gain);
                climbed.push(fit);
            }
        }
        climbed.retain(|fit| fit.cost.is_finite());
        climbed.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        climbed.iter().any(|fit| self.add(fit))
    }

    /// Saves a search for each further peak that is high, and far from every source.
    fn add_others(&mut self, peaks: &[Peak]) {
        /// A peak is high at this many admissions, and this share of the highest, whose side lobes lie below. Tuned.
        const LEAST_ADMISSIONS: f64 = 2.0;
        const LEAST_SHARE: f64 = 0.02;
        const MOST_FAILURES: usize = 2;

        let floor = (LEAST_ADMISSIONS * self.admission()).max(LEAST_SHARE * peaks[0].value);
        let mut failures = 0;
        // Until the peaks are low, or too many have failed, or the model is full.
        for peak in peaks.iter().take_while(|peak| peak.value > floor) {
            if failures == MOST_FAILURES || self.sources.len() >= self.fitter.setup.settings.max_sources {
                break;
            }
            if self.neighbours(&peak.outline).is_empty() && !self.add_if_still_there(peak) {
                failures += 1;
            }
        }
    }

    /// Adds a peak of an earlier residual, unless it was a side lobe of what has been taken out since.
    fn add_if_still_there(&mut self, peak: &Peak) -> bool {
        /// A source of its own keeps this share of its value. Tuned.
        const KEPT_SHARE: f64 = 0.7;
        let start =
            self.fitter.refine(vec![peak.source.clone()], Target::of(self.residual), peak.span.clone(), Effort::NONE);
        if !(start.cost.is_finite() && start.sources[0].power > KEPT_SHARE * peak.value) {
            return false;
        }
        let fit = self.climb(peak, self.admission());
        fit.cost.is_finite() && !has_slipped(&fit) && self.add(&fit)
    }

    /// Adds a climbed candidate if it pays.
    ///
    /// Alone, it gains in the joint fit what it gained in the residual. Beside a source it may gain far more, once
    /// that one gives back what it has soaked up; or the two may be one source split in half.
    fn add(&mut self, fit: &Fit) -> bool {
        /// A rough fit stops about this much χ² short of its best; see [`Effort::ROUGH`].
        const ROUGHNESS: f64 = 1.0;
        let candidate = &fit.sources[0];
        let outline = Outline::of(&candidate.orbit);
        let group = self.neighbours(&outline);
        let companion =
            group.iter().position(|&index| self.likeness(&outline, &self.sources[index], true) > COMPANIONS);
        if companion.is_none() && self.misfit - fit.cost < self.admission() - ROUGHNESS {
            return false;
        }
        let mut members = self.members(&group);
        if companion.is_some() {
            // A free spectrum would keep the light that belongs to the candidate.
            members.iter_mut().for_each(|source| source.excess.clear());
        }
        let with = |source: Fitted| members.iter().cloned().chain([source]).collect::<Vec<_>>();
        let mut starts = vec![with(candidate.clone())];
        starts.extend(candidate.alias(self.fitter.setup, self.fitter.data).map(with));
        if let Some(index) = companion {
            let mut split = with(Fitted { expectation: None, ..self.half(&members[index], candidate, 1.0) });
            split[index] = self.half(&members[index], candidate, -1.0);
            starts.push(split);
            if members[index].variation.is_some() {
                let mut steady = starts[0].clone();
                steady[index].variation = None;
                starts.push(steady);
            }
        }
        self.replace(&group, starts, Effort::CLEAN)
    }

    /// Half of a source, moved towards a candidate or away from it: by half a beam, or a quarter of its radius.
    fn half(&self, whole: &Fitted, candidate: &Fitted, sign: f64) -> Fitted {
        /// About ln ½.
        const HALVING: f64 = -0.7;
        let x = candidate.orbit.position[0] - whole.orbit.position[0];
        let y = candidate.orbit.position[1] - whole.orbit.position[1];
        let distance = (0.5 * self.fitter.setup.beam).min(0.25 * whole.orbit.separation());
        let share = sign * (distance / libm::hypot(x, y).max(1e-9));
        whole.stepped(&[HALVING, 0.0, share * x, share * y])
    }
}
