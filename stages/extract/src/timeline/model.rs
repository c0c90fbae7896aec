//! The model of a visit: its sources, the residual that they leave, and the one way to change them.
//!
//! Sources whose tracks come near each other are fitted as a group. Groups hardly affect each other, so fitting
//! each in turn, until none improves, is the joint fit of all.

use std::time::{Duration, Instant};

use super::constants::remove_constants;
use super::data::Data;
use super::detail::Detail;
use super::fitter::{Effort, Fitter, Target};
use super::nominate::Nominator;
use super::pass::Pass;
use super::prior::Prior;
use super::search::Searcher;
use super::setup::Setup;
use super::source::{Fitted, Outline};
use super::templates::Templates;
use super::thinning::Series;
use crate::growth::size_price;

/// Tracks that stay this many beams apart have a likeness of a half: about the first zero of the point response.
const NEAR_BEAMS: f64 = 3.0;
/// Close to the star, motion tells even nearer tracks apart, unless they keep within this share of their radius. Tuned.
const NEAR_SHARE: f64 = 0.5;
/// Tracks of more than this likeness are in one group; for still sources that is within 7 beams. Tuned.
const NEIGHBOURS: f64 = 0.15;
/// A pass takes time as the square of the sources in a group. Tuned.
const LARGEST_GROUP: usize = 5;
/// Below this power, an SNR of 10, a spectrum cannot depart enough from a black body to be freed.
pub(super) const PLAIN_POWER: f64 = 100.0;

/// Working memory.
#[derive(Clone, Debug, Default)]
pub(super) struct Work {
    pass: Pass,
    templates: Templates,
    searcher: Searcher,
    residual: Series,
    best: Series,
    trial: Series,
}

/// The sources found so far in one visit.
pub(super) struct Model<'a> {
    pub(super) fitter: Fitter<'a>,
    pub(super) nominator: Nominator<'a>,
    /// In the order in which they were found.
    pub(super) sources: Vec<Fitted>,
    pub(super) residual: &'a mut Series,
    /// The χ² of the residual.
    pub(super) misfit: f64,
    /// The residual that the sources would leave which are being tried, and that of the best tried so far.
    pub(super) trial: &'a mut Series,
    best: &'a mut Series,
    pub(super) searcher: &'a mut Searcher,
    /// The time spent on searches.
    pub(super) searching: Duration,
    /// The sources at each search, if they are wanted.
    pub(super) history: Option<Vec<Vec<Fitted>>>,
}

impl<'a> Model<'a> {
    pub(super) fn new(setup: &'a Setup, data: &'a Data, work: &'a mut Work, keeps_history: bool) -> Self {
        let start = Instant::now();
        let Work { pass, templates, searcher, residual, best, trial } = work;
        templates.clear();
        residual.edit().clone_from(&data.values);
        remove_constants(setup, data, residual.edit());
        let nominator = Nominator::new(setup, data, pass);
        Self {
            fitter: Fitter { setup, data, pass, templates, prior: Prior::loose(setup.settings.mass_error) },
            nominator,
            sources: Vec::new(),
            misfit: residual.misfit(setup, data, 0),
            residual,
            best,
            trial,
            searcher,
            searching: start.elapsed(),
            history: keeps_history.then(Vec::new),
        }
    }

    /// Fits the constants again, which have taken the sources' own means.
    pub(super) fn refit_constants(&mut self) {
        let Fitter { setup, data, .. } = self.fitter;
        // A source's mean holds at most about a hundredth of its power.
        if self.sources.iter().any(|source| source.power > PLAIN_POWER) {
            self.misfit -= remove_constants(setup, data, self.residual.edit());
        }
    }

    /// The gain that a source must bring to be worth having. A free spectrum pays one for each bin, its degrees of freedom.
    fn price(&self, source: &Fitted) -> f64 {
        let size = size_price(source.power.sqrt());
        let spectrum = if source.is_free() { self.fitter.data.live_bins() as f64 } else { 0.0 };
        let variation = source.variation.as_ref().map_or(0.0, |variation| variation.price);
        let surcharge =
            if source.expectation.is_none() { self.nominator.surcharge(source.orbit.separation()) } else { 0.0 };
        self.admission_of(source) + surcharge + source.penalty + size + spectrum + variation
    }

    pub(super) fn admission(&self) -> f64 {
        self.nominator.thresholds.admission
    }

    /// A forced source has not been searched for, and so joins the model at an SNR of 3.
    pub(super) fn admission_of(&self, source: &Fitted) -> f64 {
        const FORCED: f64 = 9.0;
        if source.expectation.is_some() { FORCED } else { self.admission() }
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

    /// Fits each of `starts` in the place of a group, and keeps the best if it lowers the misfit and the prices
    /// together. Returns whether one did.
    pub(super) fn replace(&mut self, group: &[usize], starts: Vec<Vec<Fitted>>, effort: Effort) -> bool {
        let record = self.misfit + group.iter().map(|&index| self.price(&self.sources[index])).sum::<f64>();
        self.replace_below(record, group, starts, effort)
    }

    /// Fits `start` in the place of a group, whether or not that is better.
    pub(super) fn impose(&mut self, group: &[usize], start: Vec<Fitted>) {
        self.replace_below(f64::INFINITY, group, vec![start], Effort::FINAL);
    }

    fn replace_below(&mut self, mut record: f64, group: &[usize], starts: Vec<Vec<Fitted>>, effort: Effort) -> bool {
        let Fitter { setup, data, .. } = self.fitter;
        let mut best = None;
        for start in starts {
            let Some(sources) = self.fit_with_spectra(self.members(group), start, effort, record) else { continue };
            let cost = self.trial.misfit(setup, data, 0) + sources.iter().map(|source| self.price(source)).sum::<f64>();
            if cost < record {
                record = cost;
                std::mem::swap(self.best, self.trial);
                best = Some(sources);
            }
        }
        let Some(sources) = best else { return false };
        std::mem::swap(self.residual, self.best);
        self.misfit = self.residual.misfit(setup, data, 0);
        self.install(group, sources);
        true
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

    /// Fits sources in the place of those `taken` out, freeing the spectra that need it, and leaves what remains in the trial.
    /// It gives up on faint sources that cannot beat `record`.
    fn fit_with_spectra(
        &mut self,
        mut taken: Vec<Fitted>,
        mut sources: Vec<Fitted>,
        effort: Effort,
        record: f64,
    ) -> Option<Vec<Fitted>> {
        /// Tuned, as are the next two.
        const MOST_ROUNDS: usize = 4;
        /// A fit goes on while it may come within this share of one admission of the record.
        const HOPE_SHARE: f64 = 0.2;
        /// A change of spectrum is worth this many times the χ² that it then lets the tracks gain.
        const SPECTRUM_TO_TRACKS: f64 = 50.0;

        let Fitter { setup, data, .. } = self.fitter;
        let is_plain = sources.iter().all(|source| source.power < PLAIN_POWER);
        let forced = sources.iter().map(|source| self.admission() - self.admission_of(source)).sum::<f64>();
        let admissions = self.admission() * (sources.len() as f64 - HOPE_SHARE) - forced;
        let needed = if is_plain { record - admissions } else { f64::INFINITY };
        // Tracks and spectra are fitted in turn, until the spectra change too little to move the tracks.
        for round in 0..MOST_ROUNDS {
            if !sources.is_empty() {
                let target = Target { residual: if round == 0 { self.residual } else { self.trial }, taken: &taken };
                let fit = self.fitter.refine(sources, target, data.whole(), effort.needing(needed));
                sources = (fit.cost < needed).then_some(fit.sources)?;
            }
            if round == 0 {
                self.residual[..].clone_into(self.trial.edit());
            }
            for source in &taken {
                self.fitter.templates.add(setup, data, source, 1.0, self.trial.edit());
            }
            for source in &sources {
                self.fitter.templates.add(setup, data, source, -1.0, self.trial.edit());
            }
            let mut change = 0.0;
            for source in sources.iter_mut().filter(|source| source.power > PLAIN_POWER || source.is_free()) {
                change += self.refit_spectrum(source);
            }
            if change < SPECTRUM_TO_TRACKS * effort.tolerance {
                break;
            }
            taken.clone_from(&sources);
        }
        Some(sources)
    }

    /// Gives a source in the trial a free spectrum if a black body will not do, or takes it back if one will.
    /// Returns the χ² of the change.
    fn refit_spectrum(&mut self, source: &mut Fitted) -> f64 {
        let Fitter { setup, data, .. } = self.fitter;
        let measurement = self.fitter.measure(source, self.trial, data.whole());
        let (mut freed, departure) = self.fitter.freed(source, &measurement);
        if departure < setup.departure(data.live_bins()) || !departure.is_finite() {
            freed.excess.clear();
        }
        if !freed.is_free() && !source.is_free() {
            return 0.0;
        }
        let mut surplus = source.fluxes(setup, data);
        for (old, new) in surplus.iter_mut().zip(freed.fluxes(setup, data)) {
            *old -= new;
        }
        self.fitter.templates.add_spectrum(setup, data, source, &surplus, Detail::default(), self.trial.edit());
        *source = freed;
        measurement.whiten(&mut surplus);
        surplus.iter().map(|z| z * z).sum()
    }
}
