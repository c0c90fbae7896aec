//! The model of a visit: its sources, the residual that they leave, and the one way to change them.
//!
//! Sources whose tracks come near each other are fitted as a group. Groups hardly affect each other, so fitting
//! each in turn, until none improves, is the joint fit of all.

use std::time::{Duration, Instant};

use lifesurvey_numerics::simd::Singles;

use super::data::Data;
use super::fit::{Effort, Fitter};
use super::nominate::Nominator;
use super::pass::{Pass, misfit};
use super::prior::Prior;
use super::search::Searcher;
use super::setup::Setup;
use super::source::{Fitted, Outline};
use crate::growth::size_price;

/// Tracks that stay this many beams apart have a likeness of a half: about the first zero of the point response.
const NEAR_BEAMS: f64 = 3.0;
/// Close to the star, motion tells even nearer tracks apart, unless they keep within this share of their radius. Tuned.
const NEAR_SHARE: f64 = 0.5;
/// Tracks of more than this likeness are in one group; for still sources that is within 5 beams. Tuned.
const NEIGHBOURS: f64 = 0.25;
/// A pass takes time as the square of the sources in a group. Tuned.
const LARGEST_GROUP: usize = 5;
/// Below this power, an SNR of 10, a spectrum cannot depart enough from a black body to be freed.
pub(super) const PLAIN_POWER: f64 = 100.0;

/// Working memory.
#[derive(Clone, Debug, Default)]
pub(super) struct Work {
    pass: Pass,
    searcher: Searcher,
    residual: Vec<Singles>,
    target: Vec<Singles>,
    trial: Vec<Singles>,
}

/// The sources found so far in one visit.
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
    /// The target less the sources that are being tried.
    trial: &'a mut Vec<Singles>,
    pub(super) searcher: &'a mut Searcher,
    /// The time spent on searches.
    pub(super) searching: Duration,
    /// The sources at each search, if they are wanted.
    pub(super) history: Option<Vec<Vec<Fitted>>>,
}

impl<'a> Model<'a> {
    pub(super) fn new(setup: &'a Setup, data: &'a Data, work: &'a mut Work, keeps_history: bool) -> Self {
        let start = Instant::now();
        let Work { pass, searcher, residual, target, trial } = work;
        residual.clone_from(&data.values);
        let nominator = Nominator::new(setup, data, pass);
        Self {
            fitter: Fitter { setup, data, pass, prior: Prior::loose(setup.settings.mass_error) },
            nominator,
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

    /// The gain that a source must bring to be worth having. A free spectrum pays one for each bin, its degrees of freedom.
    fn price(&self, source: &Fitted) -> f64 {
        let size = size_price(source.power.sqrt());
        let spectrum = if source.is_free() { self.fitter.data.live_bins() as f64 } else { 0.0 };
        self.admission() + self.nominator.surcharge(source.orbit.separation()) + source.penalty + size + spectrum
    }

    pub(super) fn admission(&self) -> f64 {
        self.nominator.thresholds.admission
    }

    /// The [`Outline::likeness`] of a track and a source's, on the scale of this array and visit.
    pub(super) fn likeness(&self, a: &Outline, b: &Fitted, mirrored: bool) -> f64 {
        let Fitter { setup, data, .. } = self.fitter;
        let other = Outline::of(&b.orbit);
        let near_star = if data.arc > 0.0 { NEAR_SHARE * a.radius().max(other.radius()) } else { f64::INFINITY };
        a.likeness(&other, near_star.min(NEAR_BEAMS * setup.beam), setup.symmetry, mirrored)
    }

    /// The sources near a track, nearest first, and few enough to be fitted with it.
    pub(super) fn neighbours(&self, outline: &Outline) -> Vec<usize> {
        let mut near = Vec::new();
        for (index, source) in self.sources.iter().enumerate() {
            let likeness = self.likeness(outline, source, true);
            if likeness > NEIGHBOURS {
                near.push((likeness, index));
            }
        }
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
            // The group is whole once every member has brought in its neighbours.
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

    pub(super) fn members(&self, group: &[usize]) -> Vec<Fitted> {
        group.iter().map(|&index| self.sources[index].clone()).collect()
    }

    /// Sets the target to the residual with a group put back.
    pub(super) fn put_back(&mut self, group: &[usize]) {
        self.target.clone_from(self.residual);
        for &index in group {
            self.fitter.pass.add(self.fitter.setup, self.fitter.data, &self.sources[index], 1.0, self.target);
        }
    }

    /// Fits each of `starts` in the place of a group, and keeps the best if it lowers the misfit and the prices
    /// together. Returns whether one did.
    pub(super) fn replace(&mut self, group: &[usize], starts: Vec<Vec<Fitted>>, effort: Effort) -> bool {
        self.put_back(group);
        let mut record = self.misfit + group.iter().map(|&index| self.price(&self.sources[index])).sum::<f64>();
        let mut best = None;
        for start in starts {
            let Some(sources) = self.fit_with_spectra(start, effort, record) else { continue };
            let misfit = misfit(self.fitter.setup, self.fitter.data, self.trial);
            let cost = misfit + sources.iter().map(|source| self.price(source)).sum::<f64>();
            if cost < record {
                record = cost;
                self.accept_trial(misfit);
                best = Some(sources);
            }
        }
        best.map(|sources| self.install(group, sources)).is_some()
    }

    /// Fits `start` in the place of a group, whether or not that is better.
    pub(super) fn impose(&mut self, group: &[usize], start: Vec<Fitted>) {
        self.put_back(group);
        if let Some(sources) = self.fit_with_spectra(start, Effort::FINAL, f64::INFINITY) {
            self.accept_trial(misfit(self.fitter.setup, self.fitter.data, self.trial));
            self.install(group, sources);
        }
    }

    fn accept_trial(&mut self, misfit: f64) {
        self.misfit = misfit;
        std::mem::swap(self.residual, self.trial);
    }

    /// Gives sources the places of a group, in their order. Further ones go to the end, and spare places are closed.
    fn install(&mut self, group: &[usize], sources: Vec<Fitted>) {
        let mut spare = group[sources.len().min(group.len())..].to_vec();
        for (place, source) in sources.into_iter().enumerate() {
            match group.get(place) {
                Some(&index) => self.sources[index] = source,
                None => self.sources.push(source),
            }
        }
        spare.sort_unstable();
        for &index in spare.iter().rev() {
            self.sources.remove(index);
        }
    }

    /// Fits sources to the target, freeing the spectra that need it, and leaves what remains in the trial.
    /// It gives up on faint sources that cannot beat `record`.
    fn fit_with_spectra(&mut self, mut sources: Vec<Fitted>, effort: Effort, record: f64) -> Option<Vec<Fitted>> {
        /// Tuned, as are the next two.
        const MOST_ROUNDS: usize = 4;
        /// A fit goes on while it may come within this share of one admission of the record.
        const HOPE_SHARE: f64 = 0.2;
        /// A change of spectrum is worth this many times the χ² that it then lets the tracks gain.
        const SPECTRUM_TO_TRACKS: f64 = 50.0;

        let Fitter { setup, data, .. } = self.fitter;
        let is_plain = sources.iter().all(|source| source.power < PLAIN_POWER);
        let needed =
            if is_plain { record - self.admission() * (sources.len() as f64 - HOPE_SHARE) } else { f64::INFINITY };
        // Tracks and spectra are fitted in turn, until the spectra change too little to move the tracks.
        for _ in 0..MOST_ROUNDS {
            if !sources.is_empty() {
                let fit = self.fitter.refine(sources, self.target, data.whole(), effort.needing(needed));
                sources = (fit.cost < needed).then_some(fit.sources)?;
            }
            self.trial.clone_from(self.target);
            for source in &sources {
                self.fitter.pass.add(setup, data, source, -1.0, self.trial);
            }
            let mut change = 0.0;
            for source in sources.iter_mut().filter(|source| source.power > PLAIN_POWER || source.is_free()) {
                change += self.refit_spectrum(source);
            }
            if change < SPECTRUM_TO_TRACKS * effort.tolerance {
                break;
            }
        }
        Some(sources)
    }

    /// Gives a source in the trial a free spectrum if a black body will not do, or takes it back if one will.
    /// Returns the χ² of the change.
    fn refit_spectrum(&mut self, source: &mut Fitted) -> f64 {
        let Fitter { setup, data, .. } = self.fitter;
        let measurement = self.fitter.measure(source, self.trial, data.whole());
        let (mut freed, departure) = self.fitter.freed(source, &measurement);
        if departure < self.nominator.thresholds.departure || !departure.is_finite() {
            freed.excess.clear();
        }
        if !freed.is_free() && !source.is_free() {
            return 0.0;
        }
        let mut surplus = source.fluxes(setup, data);
        for (old, new) in surplus.iter_mut().zip(freed.fluxes(setup, data)) {
            *old -= new;
        }
        self.fitter.pass.add_spectrum(setup, data, source, &surplus, self.trial);
        *source = freed;
        measurement.whiten(&mut surplus);
        surplus.iter().map(|z| z * z).sum()
    }
}
