//! Completeness and reliability over radius and insolation.

use crate::grid::{BINS, Bin};
use crate::question::Question;
use crate::response::Response;

/// One bin of the grid, summed over all universes.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct BinCounts {
    /// The planets that are truly in it, around all stars.
    pub(crate) planets: f64,
    /// Those of them whose star was searched.
    pub(crate) observed: f64,
    pub(crate) recovered: f64,
    /// The detections that are measured to be in it.
    pub(crate) detections: f64,
    /// Those of them that are of a planet.
    pub(crate) real: f64,
    /// Those of them whose planet is truly in this bin.
    pub(crate) in_place: f64,
}

impl BinCounts {
    /// Of every bin, from the response of [`Question::Rates`].
    pub(crate) fn all(response: &Response) -> Vec<Self> {
        let mut bins = vec![Self::default(); BINS];
        let false_kind = Question::Rates.false_kind();
        for kind in 0..false_kind {
            let bin = &mut bins[Question::bin_of(kind).0];
            bin.planets += response.planets[kind];
            bin.observed += response.observed[kind];
            bin.recovered += response.detected(kind);
        }
        for (cell, of_kinds) in response.detections.iter().enumerate().take(Question::Rates.cells() - 1) {
            let Bin(place) = Question::bin_of(cell);
            let all: f64 = of_kinds.iter().sum();
            bins[place].detections += all;
            bins[place].real += all - of_kinds[false_kind];
            bins[place].in_place += of_kinds[place] + of_kinds[BINS + place];
        }
        bins
    }

    /// This and the next two are NaN for an empty bin.
    pub(crate) fn completeness(&self) -> f64 {
        self.recovered / self.observed
    }

    pub(crate) fn reliability(&self) -> f64 {
        self.real / self.detections
    }

    pub(crate) fn purity(&self) -> f64 {
        self.in_place / self.detections
    }
}
