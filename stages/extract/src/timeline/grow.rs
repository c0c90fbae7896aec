//! The model grows one source at a time, and all are refitted each time.
//!
//! Sources whose tracks come near each other are fitted as a group. Groups hardly affect each other, so fitting
//! each in turn, until none improves, is the joint fit of all. Whether a source is *reported* is for the detector
//! to say at the end.

use std::time::{Duration, Instant};

use lifesurvey_numerics::simd::Singles;

use super::data::Data;
use super::fit::{Effort, Fit, Fitter, LEAST_DAMPING};
use super::nominate::Nominator;
use super::normal::{Pass, Samples, misfit};
use super::prior::Prior;
use super::search::{Peak, Searcher};
use super::setup::Setup;
use super::source::{Fitted, Outline};
use super::threshold::GRID_SHARE;

/// Peaks that are climbed before one is chosen.
const RIVALS: usize = 5;
/// Pruning can undo an addition, so the rounds are bounded too, at this many per source.
const ROUNDS_PER_SOURCE: usize = 2;
/// Tracks whose likeness at this many beams passes these two are fitted together, and may be one source in two.
const NEAR_BEAMS: f64 = 3.0;
/// Motion tells apart even the tracks within those beams of the star, unless they keep within this share of their radius.
const NEAR_SHARE: f64 = 0.5;
const NEIGHBOURS: f64 = 0.25;
const COMPANIONS: f64 = 0.6;
const LARGEST_GROUP: usize = 5;
/// Two huge sources that nearly cancel can mimic a faint one. To tip the balance against them, a source
/// pays this much χ² for each e-fold of its SNR above the inverse of the scale.
const SIZE_PRICE: f64 = 2.0;
const SIZE_SCALE: f64 = 0.1;
/// A track has slipped off its planet if the parts of the visit disagree about its size by this much χ², plus
/// this share of its power. Noise alone gives 7.
const UNEVEN: f64 = 22.0;
const UNEVEN_SHARE: f64 = 0.01;
/// Below this SNR squared no spectrum departs enough from a black body to be freed.
const PLAIN_POWER: f64 = 100.0;
/// A peak that keeps this share of its value once a higher one is taken out is no side lobe of that.
const KEPT_SHARE: f64 = 0.7;
/// A source whose neighbours could take over this share of its power may be their ghost.
const GHOST_SHARE: f64 = 0.3;

/// Working memory.
#[derive(Clone, Debug, Default)]
pub(super) struct Work {
    pass: Pass,
    searcher: Searcher,
    residual: Vec<Singles>,
    target: Vec<Singles>,
    trial: Vec<Singles>,
}

pub(super) struct Model<'a> {
    pub(super) fitter: Fitter<'a>,
    pub(super) nominator: Nominator<'a>,
    /// In the order in which they were found.
    pub(super) sources: Vec<Fitted>,
    pub(super) residual: &'a mut Vec<Singles>,
    /// The residual with the group that is being changed put back.
    pub(super) target: &'a mut Vec<Singles>,
    /// The χ² of the residual.
    pub(super) misfit: f64,
    trial: &'a mut Vec<Singles>,
    searcher: &'a mut Searcher,
    pub(super) searching: Duration,
    /// The sources at each search, if they are wanted.
    pub(super) history: Option<Vec<Vec<Fitted>>>,
}

impl<'a> Model<'a> {
    pub(super) fn new(setup: &'a Setup, data: &'a Data, work: &'a mut Work, keeps_history: bool) -> Self {
        let start = Instant::now();
        let Work { pass, searcher, residual, target, trial } = work;
        residual.clone_from(&data.values);
        Self {
            fitter: Fitter { setup, data, pass, prior: Prior::loose(setup.settings.mass_error) },
            nominator: Nominator::new(setup, data),
            sources: Vec::new(),
            misfit: misfit(setup, data, residual),
            residual,
            target,
            trial,
            searcher,
            searching: start.elapsed(),
            history: keeps_history.then(Vec::new),
        }
    }

    pub(super) fn grow(&mut self) {
        let most = self.fitter.setup.settings.max_sources;
        for _ in 0..ROUNDS_PER_SOURCE * most {
            let start = Instant::now();
            let peaks = self.nominator.peaks(self.searcher, self.residual);
            self.searching += start.elapsed();
            self.history.iter_mut().for_each(|history| history.push(self.sources.clone()));
            let known = self.sources.len();
            if !self.add_best(&peaks) {
                break;
            }
            self.add_others(&peaks);
            if self.sources.len() > 1 {
                self.settle(Effort::CLEAN, known);
            }
            if self.sources.len() >= most {
                break;
            }
        }
    }

    fn price(&self, source: &Fitted) -> f64 {
        let size = SIZE_PRICE * libm::log((SIZE_SCALE * source.power.sqrt()).max(1.0));
        let spectrum = if source.is_free() { self.fitter.data.live_bins() as f64 } else { 0.0 };
        self.nominator.thresholds.admission
            + self.nominator.surcharge(source.orbit.separation())
            + source.penalty
            + size
            + spectrum
    }

    fn likeness(&self, a: &Outline, b: &Fitted, mirrored: bool) -> f64 {
        let Fitter { setup, data, .. } = self.fitter;
        let other = Outline::of(&b.orbit);
        let near_star = if data.arc > 0.0 { NEAR_SHARE * a.radius().max(other.radius()) } else { f64::INFINITY };
        a.likeness(&other, near_star.min(NEAR_BEAMS * setup.beam), setup.symmetry, mirrored)
    }

    /// The sources near a track, nearest first.
    fn neighbours(&self, outline: &Outline) -> Vec<usize> {
        let mut near: Vec<_> = self
            .sources
            .iter()
            .map(|source| self.likeness(outline, source, true))
            .zip(0..)
            .filter(|(likeness, _)| *likeness > NEIGHBOURS)
            .collect();
        near.sort_by(|a, b| b.0.total_cmp(&a.0));
        near.into_iter().map(|(_, index)| index).take(LARGEST_GROUP - 1).collect()
    }

    /// All sources, in the groups that are fitted together.
    pub(super) fn groups(&self) -> Vec<Vec<usize>> {
        let mut left: Vec<usize> = (0..self.sources.len()).collect();
        let mut groups = Vec::new();
        while let Some(last) = left.pop() {
            let mut group = vec![last];
            let mut next = 0;
            while let Some(&member) = group.get(next) {
                let near = self.neighbours(&Outline::of(&self.sources[member].orbit));
                let room = LARGEST_GROUP - group.len();
                group.extend(left.extract_if(.., |index| near.contains(index)).take(room));
                next += 1;
            }
            group.sort_unstable();
            groups.push(group);
        }
        groups
    }

    fn members(&self, group: &[usize]) -> Vec<Fitted> {
        group.iter().map(|&index| self.sources[index].clone()).collect()
    }

    /// Fits a peak alone to the residual.
    fn climb(&mut self, peak: &Peak, needed_gain: f64) -> Fit {
        let effort = Effort::ROUGH.needing(self.misfit - needed_gain);
        let mut fit = self.fitter.extend(peak.source.clone(), self.residual, peak.span.clone(), effort);
        let power = fit.sources[0].power;
        if fit.cost.is_finite()
            && self.fitter.data.arc > 0.0
            && power > PLAIN_POWER
            && fit.unevenness() > UNEVEN + UNEVEN_SHARE * power
        {
            let span = fit.best_span(self.fitter.data.batches.len());
            let again = self.fitter.extend(fit.sources[0].clone(), self.residual, span, Effort::ROUGH);
            if again.cost < fit.cost {
                fit = again;
            }
        }
        fit
    }

    /// Climbs the peaks that could be the highest, and adds the first of them that pays.
    fn add_best(&mut self, peaks: &[Peak]) -> bool {
        let admission = self.nominator.thresholds.admission;
        let mut climbed: Vec<(&Peak, Fit)> = Vec::new();
        let mut record = 0.0;
        for peak in peaks {
            if climbed.len() == RIVALS || peak.value < GRID_SHARE * record {
                break;
            }
            if climbed.iter().all(|(_, fit)| self.likeness(&peak.outline, &fit.sources[0], false) < 0.85) {
                let fit = self.climb(peak, f64::max(record, admission));
                record = f64::max(record, self.misfit - fit.cost);
                climbed.push((peak, fit));
            }
        }
        climbed.retain(|(_, fit)| fit.cost.is_finite());
        climbed.sort_by(|a, b| a.1.cost.total_cmp(&b.1.cost));
        climbed.into_iter().any(|(_, fit)| self.add(fit))
    }

    /// Saves a search for each further peak that is high and owes nothing to what has just been taken out.
    fn add_others(&mut self, peaks: &[Peak]) {
        let admission = self.nominator.thresholds.admission;
        let mut failures = 0;
        for peak in peaks.iter().take_while(|peak| peak.value > (2.0 * admission).max(0.02 * peaks[0].value)) {
            if failures == 2 || self.sources.len() >= self.fitter.setup.settings.max_sources {
                break;
            }
            if self.neighbours(&peak.outline).is_empty() {
                let start =
                    self.fitter.evaluate(vec![peak.source.clone()], Samples::Target(self.residual), peak.span.clone());
                let is_kept = start.cost.is_finite() && start.sources[0].power > KEPT_SHARE * peak.value;
                let is_added = is_kept && {
                    let fit = self.climb(peak, admission);
                    fit.cost.is_finite()
                        && fit.unevenness() < UNEVEN + UNEVEN_SHARE * fit.sources[0].power
                        && self.add(fit)
                };
                failures += usize::from(!is_added);
            }
        }
    }

    /// Alone, a candidate gains in the joint fit what it gained in the residual. Beside a source it may gain far
    /// more, once that one gives back what it has soaked up; or the two may be one source split in half.
    fn add(&mut self, fit: Fit) -> bool {
        let candidate = &fit.sources[0];
        let outline = Outline::of(&candidate.orbit);
        let group = self.neighbours(&outline);
        let companion =
            group.iter().position(|&index| self.likeness(&outline, &self.sources[index], true) > COMPANIONS);
        if companion.is_none() && self.misfit - fit.cost < self.nominator.thresholds.admission - 1.0 {
            return false;
        }
        let mut start = self.members(&group);
        if companion.is_some() {
            // A free spectrum would keep the light that belongs to the candidate.
            start.iter_mut().for_each(|source| source.excess.clear());
        }
        let mut starts = vec![[&start[..], std::slice::from_ref(candidate)].concat()];
        starts
            .extend(candidate.alias(self.fitter.setup, self.fitter.data).map(|alias| [&start[..], &[alias]].concat()));
        if let Some(index) = companion {
            let whole = start[index].clone();
            let towards = [0, 1].map(|axis| candidate.orbit.position[axis] - whole.orbit.position[axis]);
            let share = (0.5 * self.fitter.setup.beam).min(0.25 * whole.orbit.separation())
                / libm::hypot(towards[0], towards[1]).max(1e-9);
            let half = |sign: f64| whole.stepped(&[-0.7, 0.0, sign * share * towards[0], sign * share * towards[1]]);
            start[index] = half(-1.0);
            start.push(half(1.0));
            starts.push(start);
        }
        self.replace(&group, starts, Effort::CLEAN)
    }

    /// Sets the target to the residual with a group put back.
    pub(super) fn put_back(&mut self, group: &[usize]) {
        self.target.clone_from(self.residual);
        for &index in group {
            self.fitter.pass.add(self.fitter.setup, self.fitter.data, &self.sources[index], 1.0, self.target);
        }
    }

    /// Fits each of `starts` in the place of a group, and keeps the best if that is better. Its sources take the
    /// group's places in their order.
    fn replace(&mut self, group: &[usize], starts: Vec<Vec<Fitted>>, effort: Effort) -> bool {
        let Fitter { setup, data, .. } = self.fitter;
        self.put_back(group);
        let mut record = self.misfit + group.iter().map(|&index| self.price(&self.sources[index])).sum::<f64>();
        let mut best = None;
        for start in starts {
            let Some(sources) = self.fit_with_spectra(start, effort, record) else { continue };
            let misfit = misfit(setup, data, self.trial);
            let cost = misfit + sources.iter().map(|source| self.price(source)).sum::<f64>();
            if cost < record {
                record = cost;
                self.misfit = misfit;
                std::mem::swap(self.residual, self.trial);
                best = Some(sources);
            }
        }
        let Some(best) = best else { return false };
        let mut places = group.to_vec();
        let mut vacant = places.split_off(best.len().min(group.len()));
        for (place, source) in best.into_iter().enumerate() {
            match places.get(place) {
                Some(&index) => self.sources[index] = source,
                None => self.sources.push(source),
            }
        }
        vacant.sort_unstable();
        vacant.into_iter().rev().for_each(|index| drop(self.sources.remove(index)));
        true
    }

    /// Fits `start` in the place of a group, whether or not that is better.
    pub(super) fn impose(&mut self, group: &[usize], start: Vec<Fitted>) {
        self.put_back(group);
        if let Some(sources) = self.fit_with_spectra(start, Effort::FINAL, f64::INFINITY) {
            std::mem::swap(self.residual, self.trial);
            self.misfit = misfit(self.fitter.setup, self.fitter.data, self.residual);
            group.iter().zip(sources).for_each(|(&index, source)| self.sources[index] = source);
        }
    }

    /// Fits sources to the target, freeing the spectra that need it, and leaves what remains in the trial.
    /// It gives up on sources that cannot beat `record`.
    fn fit_with_spectra(&mut self, mut sources: Vec<Fitted>, effort: Effort, record: f64) -> Option<Vec<Fitted>> {
        /// Places and spectra are fitted in turn, at most this often.
        const TURNS: usize = 4;
        let Fitter { setup, data, .. } = self.fitter;
        let is_plain = sources.iter().all(|source| source.power < PLAIN_POWER);
        let needed = if is_plain {
            record - self.nominator.thresholds.admission * (sources.len() as f64 - 0.2)
        } else {
            f64::INFINITY
        };
        for _ in 0..TURNS {
            if !sources.is_empty() {
                let fit = self.fitter.refine(sources, self.target, data.whole(), effort.needing(needed));
                sources = (fit.cost < needed).then_some(fit.sources)?;
            }
            self.trial.clone_from(self.target);
            sources.iter().for_each(|source| self.fitter.pass.add(setup, data, source, -1.0, self.trial));
            let mut change = 0.0;
            for source in sources.iter_mut().filter(|source| source.power > PLAIN_POWER || source.is_free()) {
                let measurement = self.fitter.measure(source, self.trial, data.whole());
                let (mut freed, departure) = self.fitter.freed(source, &measurement);
                if departure < self.nominator.thresholds.departure || !departure.is_finite() {
                    freed.excess.clear();
                }
                if freed.is_free() || source.is_free() {
                    let mut difference: Vec<f64> = freed
                        .spectrum(setup, data)
                        .iter()
                        .zip(source.spectrum(setup, data))
                        .map(|(new, old)| new[0] - old[0])
                        .collect();
                    self.fitter.pass.add_spectrum(
                        setup,
                        data,
                        source,
                        &difference.iter().map(|flux| -flux).collect::<Vec<_>>(),
                        self.trial,
                    );
                    measurement.whiten(&mut difference);
                    change += difference.iter().map(|z| z * z).sum::<f64>();
                    *source = freed;
                }
            }
            // A new spectrum moves the places by a small share of what it gains.
            if change < 50.0 * effort.tolerance {
                break;
            }
        }
        Some(sources)
    }

    /// Refits every group that would gain by it, and drops the sources that those from `newest` on have made needless.
    pub(super) fn settle(&mut self, effort: Effort, newest: usize) {
        const SWEEPS: usize = 5;
        /// A group's gain unsettles the others by this share at most.
        const COUPLING: f64 = 0.02;
        'sweeps: for sweep in 0..SWEEPS + self.sources.len() {
            let before = self.misfit;
            for group in self.groups() {
                let fit = self.fitter.evaluate(
                    self.members(&group),
                    Samples::Residual(self.residual),
                    self.fitter.data.whole(),
                );
                let worths = fit.worths();
                let is_ghost = |place: &usize| {
                    sweep == 0
                        && group.iter().any(|index| *index >= newest)
                        && worths[*place] < (1.0 - GHOST_SHARE) * fit.sources[*place].power
                };
                let needless = (0..group.len())
                    .filter(|place| worths[*place] < self.nominator.thresholds.admission || is_ghost(place));
                for place in needless.collect::<Vec<_>>() {
                    let mut rest = group.clone();
                    let dropped = rest.remove(place);
                    if self.replace(&[&rest[..], &[dropped]].concat(), vec![self.members(&rest)], effort) {
                        continue 'sweeps;
                    }
                }
                if fit.step(LEAST_DAMPING).1 > 2.0 * effort.tolerance {
                    self.replace(&group, vec![fit.sources], effort);
                }
            }
            if COUPLING * (before - self.misfit) < effort.tolerance || sweep + 1 >= SWEEPS {
                break;
            }
        }
    }
}
