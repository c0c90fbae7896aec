//! The `joint` method: the model grows one source at a time, and all are refitted each time.
//!
//! A source joins the model when it lowers χ² enough. Whether it is *reported* is for the detector
//! to say at the end, so a planet just under the threshold is still fitted and disturbs no other.

use lifesurvey_schemas::{Detection, Recording};

use super::workspace::Workspace;
use crate::growth::{RIVALS, size_price};
use crate::position::Position;
use crate::still::fit::{Effort, FittedSource, Model};

/// Sources within this many beams of each other, or of each other's mirror image, can trade flux.
const CROWDED_BEAMS: f64 = 6.0;

/// Within this many beams of a source there is little room for noise to peak, so a companion there
/// joins the model for this share of the usual gain.
const COMPANION_BEAMS: f64 = 3.0;
const COMPANION_PRICE: f64 = 0.65;
/// Pruning can undo an addition, so the rounds are bounded too, at this many per source.
const ROUNDS_PER_SOURCE: usize = 3;
/// A peak below this share of a rival that has been climbed is its side lobe.
const SIDE_LOBE_SHARE: f64 = 0.5;
/// Candidates that end within this many beams of each other are one.
const SAME_BEAMS: f64 = 0.5;
/// A trial is refined for as long as it might come within this share of a source's price of the record.
const HOPE_SHARE: f64 = 0.5;
/// A rough fit can fall this far short of the final gain, so a candidate is tried from this share of its price.
const ROUGH_SHARE: f64 = 0.8;
/// A far higher peak elsewhere casts side lobes that look like a halo; a true one reaches this share of it.
const HALO_SHARE: f64 = 0.3;
/// Among rivals, one that explains less than this share of the best's gain only fits the others' errors.
const RIVAL_WORTH: f64 = 0.1;
/// The halves of a split source start this many beams from it, but within this share of its radius.
const SPLIT_BEAMS: f64 = 0.5;
const SPLIT_SHARE: f64 = 0.25;

impl Workspace {
    pub(crate) fn extract_jointly(&mut self, recording: &Recording) -> Vec<Detection> {
        self.grow();
        self.describe_model(recording)
    }

    /// Builds the model of the data, and leaves its residual.
    pub(crate) fn grow(&mut self) {
        let most = self.setup.settings.max_sources;
        for _ in 0..ROUNDS_PER_SOURCE * most {
            self.nominate();
            if !self.take_best_change(self.model.sources.len() < most) {
                break;
            }
            self.prune();
            self.update_residual();
        }
        self.refiner.refine(&self.setup, &self.data, &mut self.model, Effort::FINAL);
        self.update_residual();
    }

    /// Climbs the highest peaks of the residual, each alone, and ranks them.
    fn nominate(&mut self) {
        self.search(self.setup.thresholds.floor, RIVALS);
        self.candidates.clear();
        let Self { setup, residual, bank, judge, trial, .. } = self;
        for peak in &self.searcher.peaks {
            if self.candidates.iter().any(|(gain, _)| peak.value < SIDE_LOBE_SHARE * gain) {
                break;
            }
            trial.set([FittedSource::free(peak.position, peak.value.sqrt())]);
            trial.solve(setup, residual);
            trial.measure(setup, residual, 0, &mut judge.measurement);
            trial.sources[0] =
                FittedSource { is_free: false, temperature_k: judge.nearest_temperature_k(bank), ..trial.sources[0] };
            self.refiner.refine(setup, residual, trial, Effort::ROUGH);
            let found = trial.sources[0];
            if self
                .candidates
                .iter()
                .all(|(_, other)| other.position.distance(found.position) > SAME_BEAMS * setup.beam)
            {
                self.candidates.push((trial.explained, found));
            }
        }
        self.candidates.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
    }

    fn are_crowded(&self, a: Position, b: Position) -> bool {
        let reach = CROWDED_BEAMS * self.setup.beam;
        (a.radius - b.radius).abs() < reach && a.folded_distance(b) < reach
    }

    fn is_crowded(&self, candidate: Position) -> bool {
        self.model.sources.iter().any(|source| self.are_crowded(source.position, candidate))
    }

    /// The χ² explained, less a price for each source and each free spectrum.
    fn merit(&self, model: &Model) -> f64 {
        let price = |(index, source): (usize, &FittedSource)| {
            let is_companion = model.sources[..index]
                .iter()
                .any(|other| other.position.distance(source.position) < COMPANION_BEAMS * self.setup.beam);
            let place = self.setup.thresholds.admission * if is_companion { COMPANION_PRICE } else { 1.0 };
            let size = size_price(source.brightness);
            place + size + if source.is_free { self.data.live_bins() as f64 } else { 0.0 }
        };
        model.explained - model.sources.iter().enumerate().map(price).sum::<f64>()
    }

    /// Refines the trial, and keeps it as the best if it beats `record`.
    fn attempt(&mut self, record: &mut f64) {
        let needed =
            *record + self.trial.explained - self.merit(&self.trial) - HOPE_SHARE * self.setup.thresholds.admission;
        self.trial.borrow_templates(&self.model);
        self.refiner.refine(&self.setup, &self.data, &mut self.trial, Effort::CLEAN.needing(needed));
        if self.merit(&self.trial) > *record {
            *record = self.merit(&self.trial);
            std::mem::swap(&mut self.trial, &mut self.best);
        }
    }

    /// Makes the best trial the model, if there was one.
    fn adopt(&mut self, record: f64) -> bool {
        let improved = record > self.merit(&self.model);
        if improved {
            std::mem::swap(&mut self.model, &mut self.best);
        }
        improved
    }

    /// Tries adding each candidate, splitting a source in two, and freeing the spectrum that fits worst.
    fn take_best_change(&mut self, may_add: bool) -> bool {
        let mut record = self.merit(&self.model);
        for rank in (0..self.candidates.len()).filter(|_| may_add) {
            // Alone, a candidate gains in the joint fit what it gained in the residual. Beside a
            // source it may gain far more, once that one gives back what it has soaked up.
            let (gain, candidate) = self.candidates[rank];
            if self.is_crowded(candidate.position) || rank == 0 && gain > ROUGH_SHARE * self.setup.thresholds.admission
            {
                self.trial.set(self.model.sources.iter().copied().chain([candidate]));
                self.attempt(&mut record);
            }
        }
        if may_add && self.gather_rivals() {
            self.attempt(&mut record);
        }
        let haloed = self
            .searcher
            .halos
            .iter()
            .enumerate()
            .filter(|(_, halo)| may_add && **halo > 0.0)
            .max_by(|a, b| a.1.total_cmp(b.1));
        if let Some((index, _)) =
            haloed.filter(|(_, halo)| self.searcher.peaks.first().is_none_or(|peak| **halo > HALO_SHARE * peak.value))
        {
            for direction in [[1.0, 0.0], [0.0, 1.0]] {
                self.split(index, direction);
                self.attempt(&mut record);
            }
        }
        let bodies = (0..self.model.sources.len()).filter(|&source| !self.model.sources[source].is_free);
        let departures = bodies.map(|source| (source, self.model.departure(self.setup.cpu, &self.residual, source)));
        if let Some((source, departure)) = departures.max_by(|a, b| a.1.total_cmp(&b.1))
            && (departure > self.setup.thresholds.departure || self.may_be_split_by_bands(source, record))
        {
            self.trial.set(self.model.sources.iter().copied());
            self.trial.sources[source].is_free = true;
            self.attempt(&mut record);
        }
        self.adopt(record)
    }

    /// Whether the best change so far sets a companion beside a source, where an atmosphere is allowed for. Two
    /// black bodies can mimic its bands at an SNR that is too low to free the spectrum unprompted.
    fn may_be_split_by_bands(&self, source: usize, record: f64) -> bool {
        let place = self.model.sources[source].position;
        let is_near = |other: &&FittedSource| other.position.distance(place) < COMPANION_BEAMS * self.setup.beam;
        self.setup.settings.has_posterior()
            && record > self.merit(&self.model)
            && self.best.sources.iter().filter(is_near).count() > 1
    }

    /// Sets the trial to the model with those candidates that hold their own beside each other, and
    /// says whether that is more than one. The side lobes of two planets on one ring can add up to
    /// a peak higher than either, which only their joint fit exposes.
    fn gather_rivals(&mut self) -> bool {
        let known = self.model.sources.len();
        let admission = self.setup.thresholds.admission;
        let rivals =
            self.candidates.iter().filter(|(gain, _)| *gain > admission.max(SIDE_LOBE_SHARE * self.candidates[0].0));
        self.trial.set(
            self.model
                .sources
                .iter()
                .copied()
                .chain(rivals.map(|(_, source)| *source))
                .take(self.setup.settings.max_sources),
        );
        while self.trial.sources.len() > known + 1 {
            self.trial.borrow_templates(&self.model);
            self.trial.solve(&self.setup, &self.data);
            match self.trial.least_needed() {
                Some((source, cost)) if cost < admission.max(RIVAL_WORTH * self.candidates[0].0) && source >= known => {
                    self.trial.sources.remove(source)
                }
                _ => return true,
            };
        }
        false
    }

    /// Sets the trial to the model with one source as two, apart in radius or in angle.
    fn split(&mut self, index: usize, [radial, angular]: [f64; 2]) {
        let whole = FittedSource { is_free: false, ..self.model.sources[index] };
        let offset = f64::min(SPLIT_SHARE, SPLIT_BEAMS * self.setup.beam / whole.position.radius);
        let [first, second] = [offset, -offset].map(|offset| {
            let position = Position {
                radius: whole.position.radius * (1.0 + radial * offset),
                angle: whole.position.angle + angular * offset,
            };
            FittedSource { position, ..whole }
        });
        self.trial.set(self.model.sources.iter().copied().chain([second]));
        self.trial.sources[index] = first;
    }

    /// Undoes what later sources have made needless: earlier sources, and their free spectra.
    fn prune(&mut self) {
        loop {
            let count = self.model.sources.len();
            let mut record = self.merit(&self.model);
            let least_needed = self.model.least_needed().filter(|(_, cost)| *cost < self.setup.thresholds.admission);
            for index in 0..count {
                let source = self.model.sources[index];
                let others = || {
                    self.model
                        .sources
                        .iter()
                        .enumerate()
                        .filter(move |(other, _)| *other != index)
                        .map(|(_, other)| *other)
                };
                let crowded = count > 2
                    && index + 1 < count
                    && others().any(|other| self.are_crowded(other.position, source.position));
                if crowded || least_needed.is_some_and(|(least, _)| least == index) {
                    self.trial.set(others());
                    self.attempt(&mut record);
                }
                if source.is_free && count > 1 {
                    self.trial.set(self.model.sources.iter().copied());
                    self.trial.sources[index].is_free = false;
                    self.attempt(&mut record);
                }
            }
            if !self.adopt(record) {
                return;
            }
        }
    }
}
