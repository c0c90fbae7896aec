//! The search of a residual for candidate sources.

mod grid;
mod map;
mod spectra;
mod widening;

use std::ops::Range;
use std::sync::OnceLock;

use grid::Shell;
use lifesurvey_schemas::settings::{Extraction, Method, Search};
pub(crate) use map::Peak;
use map::{Map, Wanted};
use widening::Widening;

use crate::bank::Bank;
use crate::data::Data;
use crate::extractor::Setup;
use crate::fit::Source;

/// Each shell reaches this much farther than the last.
const GROWTH: f64 = 1.45;
/// A peak is a rival of the highest if it reaches this share of it. The grid alone can cost a third.
const RIVAL_SHARE: f64 = 0.6;

/// A banded map of noise rarely reaches this.
const RIM_PEAK: f64 = 24.0;

/// Two sources fitted as one leave a halo of this radius, in beams, and at least this height.
const HALO_BEAMS: f64 = 3.0;
const HALO_FLOOR: f64 = 11.0;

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
    shells[index]
        .get_or_init(|| Shell::new(setup, *kind, index.checked_sub(1).map_or(0.0, |inner| radii[inner])..radii[index]))
}

/// About the bytes of all shells.
pub(crate) fn tables_size(setup: &Setup) -> f64 {
    let Shells { kind, radii, .. } = &setup.search;
    let inner = [0.0].into_iter().chain(radii.iter().copied());
    inner.zip(radii).map(|(inner, &outer)| Shell::size(setup, *kind, inner..outer)).sum()
}

/// Searches maps, with its working memory.
#[derive(Clone, Debug)]
pub(crate) struct Searcher {
    widening: Widening,
    map: Map,
    points: Vec<Peak>,
    /// The peaks of the last search, highest first.
    pub(crate) peaks: Vec<Peak>,
    nearby: Vec<Peak>,
    /// Per source, the radii that its halo covers.
    halo_radii: Vec<Range<f64>>,
    /// Per source, the highest value of the map close around it; zero if that is low.
    pub(crate) halos: Vec<f64>,
    /// The radius of the last search.
    pub(crate) radius: f64,
}

impl Searcher {
    pub(crate) fn new(setup: &Setup) -> Self {
        Self {
            widening: Widening::new(setup),
            map: Map::default(),
            points: Vec::new(),
            peaks: Vec::new(),
            nearby: Vec::new(),
            halo_radii: Vec::new(),
            halos: Vec::new(),
            radius: 0.0,
        }
    }

    /// Finds the highest peak and up to `most − 1` rivals, all above `floor`.
    pub(crate) fn search(
        &mut self,
        setup: &Setup,
        data: &Data,
        bank: &Bank,
        sources: &[Source],
        floor: f64,
        most: usize,
    ) {
        self.halos.clear();
        self.halos.resize(sources.len(), 0.0);
        let (shells, radii) = (self.widening.shells(setup, data, bank), &setup.search.radii);
        self.points.clear();
        let (mut floor, share, reach) =
            (floor.max(1e-6), if most == 1 { 1.0 } else { RIVAL_SHARE }, HALO_BEAMS * setup.beam);
        self.halo_radii.clear();
        self.halo_radii
            .extend(sources.iter().map(|source| source.position.radius - reach..source.position.radius + reach));
        for (index, &radius) in radii.iter().enumerate() {
            // A peak near the rim may be the side lobe of a source just beyond it.
            let near_rim =
                |point: &Peak| point.value >= floor.max(RIM_PEAK) && point.position.radius > 0.8 * self.radius;
            if index >= shells && !self.points.iter().any(near_rim) {
                break;
            }
            self.radius = radius;
            self.map.compute(setup, shell(setup, index), data, Wanted { floor, share, radii: &self.halo_radii });
            floor = floor.max(share * self.map.highest());
            self.map.collect(shell(setup, index), floor, 0.0..f64::INFINITY, &mut self.points);
            for ((source, radii), halo) in sources.iter().zip(&self.halo_radii).zip(&mut self.halos) {
                self.nearby.clear();
                self.map.collect(shell(setup, index), HALO_FLOOR, radii.clone(), &mut self.nearby);
                *halo = self
                    .nearby
                    .iter()
                    .filter(|point| point.value > *halo && point.position.folded_distance(source.position) < reach)
                    .fold(*halo, |most, point| most.max(point.value));
            }
        }
        self.points.retain(|point| point.value >= f64::from(floor as f32));
        self.peaks.clear();
        while self.peaks.len() < most
            && let Some(peak) = self.points.iter().copied().max_by(|a, b| a.value.total_cmp(&b.value))
        {
            let reach = 2.2 * peak.spacing.max(0.8 * setup.beam);
            self.points.retain(|point| {
                (point.position.radius - peak.position.radius).abs() > reach
                    || point.position.distance(peak.position) > reach
            });
            self.peaks.push(peak);
        }
    }

    /// Computes the map of the first shell. Returns the floating-point operations of its angular sums.
    pub(crate) fn compute_first(&mut self, setup: &Setup, data: &Data) -> usize {
        self.map.compute(setup, shell(setup, 0), data, Wanted::ALL);
        shell(setup, 0).operations()
    }

    /// Every point of the map that [`Searcher::compute_first`] made.
    pub(crate) fn all_points(&mut self, setup: &Setup) -> &[Peak] {
        self.points.clear();
        self.map.collect(shell(setup, 0), f64::NEG_INFINITY, 0.0..f64::INFINITY, &mut self.points);
        &self.points
    }
}
