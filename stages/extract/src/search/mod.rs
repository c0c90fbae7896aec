//! The search of a residual for candidate sources.

mod grid;
mod map;
mod widening;

use std::sync::OnceLock;

use grid::Shell;
use lifesurvey_schemas::settings::{Extraction, Method, Search};
use map::Map;
pub(crate) use map::Peak;
use widening::Widening;

use crate::black_body::Bank;
use crate::data::Data;
use crate::extractor::Setup;

/// Each shell reaches this much farther than the last.
const GROWTH: f64 = 1.45;
/// A peak is a rival of the highest if it reaches this share of it. The grid alone can cost a third.
const RIVAL_SHARE: f64 = 0.6;

/// The shells of the sky, each built when it is first needed.
#[derive(Debug)]
pub(crate) struct Shells {
    pub(crate) kind: Search,
    /// The outer radius of each.
    radii: Vec<f64>,
    shells: Vec<OnceLock<Shell>>,
}

impl Shells {
    /// `limit` is the radius past which even the longest wavelength is aliased beyond use.
    pub(crate) fn new(settings: &Extraction, limit: f64) -> Self {
        let (kind, widest) = match settings.method {
            Method::Joint => (settings.search, settings.search_radius_max.min(limit)),
            Method::Subtract => (Search::Full, 0.0),
        };
        let next = |radius: &f64| (*radius < widest).then(|| (radius * GROWTH).min(widest));
        let radii: Vec<f64> = std::iter::successors(Some(settings.search_radius.min(limit)), next).collect();
        Self { kind, shells: radii.iter().map(|_| OnceLock::new()).collect(), radii }
    }

    /// The radius that is always searched.
    pub(crate) fn innermost(&self) -> f64 {
        self.radii[0]
    }

    pub(crate) fn outermost(&self) -> f64 {
        self.radii[self.radii.len() - 1]
    }
}

fn shell(setup: &Setup, index: usize) -> &Shell {
    let Shells { kind, radii, shells } = &setup.search;
    shells[index].get_or_init(|| Shell::new(setup, *kind, index.checked_sub(1).map_or(0.0, |inner| radii[inner])..radii[index]))
}

/// Searches maps, with its working memory.
#[derive(Clone, Debug)]
pub(crate) struct Searcher {
    widening: Widening,
    map: Map,
    points: Vec<Peak>,
    /// The peaks of the last search, highest first.
    pub(crate) peaks: Vec<Peak>,
    /// The radius of the last search.
    pub(crate) radius: f64,
}

impl Searcher {
    pub(crate) fn new(setup: &Setup) -> Self {
        Self { widening: Widening::new(setup), map: Map::default(), points: Vec::new(), peaks: Vec::new(), radius: 0.0 }
    }

    /// Finds the highest peak and up to `most − 1` rivals, all above `floor`.
    pub(crate) fn search(&mut self, setup: &Setup, data: &Data, bank: &Bank, floor: f64, most: usize) {
        let shells = self.widening.shells(setup, data, bank);
        self.radius = setup.search.radii[shells - 1];
        self.points.clear();
        let mut floor = floor.max(1e-6);
        for shell in (0..shells).map(|index| shell(setup, index)) {
            self.map.compute(setup, shell, data);
            floor = floor.max(if most == 1 { 1.0 } else { RIVAL_SHARE } * self.map.highest());
            self.map.collect(shell, floor, &mut self.points);
        }
        self.points.retain(|point| point.value >= f64::from(floor as f32));
        self.peaks.clear();
        while self.peaks.len() < most
            && let Some(peak) = self.points.iter().copied().max_by(|a, b| a.value.total_cmp(&b.value))
        {
            let reach = 2.2 * peak.spacing.max(0.8 * setup.beam);
            self.points.retain(|point| (point.position.radius - peak.position.radius).abs() > reach || point.position.distance(peak.position) > reach);
            self.peaks.push(peak);
        }
    }

    /// Computes the map of the first shell. Returns the floating-point operations of its angular sums.
    pub(crate) fn compute_first(&mut self, setup: &Setup, data: &Data) -> usize {
        self.map.compute(setup, shell(setup, 0), data);
        shell(setup, 0).operations()
    }

    /// Every point of the map that [`Searcher::compute_first`] made.
    pub(crate) fn all_points(&mut self, setup: &Setup) -> &[Peak] {
        self.points.clear();
        self.map.collect(shell(setup, 0), f64::NEG_INFINITY, &mut self.points);
        &self.points
    }
}
