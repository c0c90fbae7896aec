//! The search of a residual for candidate sources.

mod grid;
mod map;
mod spectra;
mod widening;

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use grid::Shell;
pub(crate) use map::Peak;
use map::{Map, Wanted};
use widening::Widening;

use crate::bank::Bank;
use crate::still::data::Data;
use crate::still::fit::FittedSource;
use crate::still::setup::Setup;

/// A peak is a rival of the highest if it reaches this share of it. The grid alone can cost a third.
const RIVAL_SHARE: f64 = 0.6;

/// A banded map of noise rarely reaches this.
const RIM_PEAK: f64 = 24.0;

/// Two sources fitted as one leave a halo of this radius, in beams, and at least this height.
const HALO_BEAMS: f64 = 3.0;
const HALO_FLOOR: f64 = 11.0;

/// The tables of the sky's shells, each built when it is first needed.
#[derive(Debug)]
pub(crate) struct Shells(Vec<OnceLock<Shell>>);

impl Shells {
    pub(crate) fn new(setup: &Setup) -> Self {
        Self(setup.radii.iter().map(|_| OnceLock::new()).collect())
    }

    fn radii(setup: &Setup, index: usize) -> Range<f64> {
        index.checked_sub(1).map_or(0.0, |inner| setup.radii[inner])..setup.radii[index]
    }

    fn get(&self, setup: &Setup, index: usize) -> &Shell {
        self.0[index].get_or_init(|| Shell::new(setup, setup.search, Self::radii(setup, index)))
    }

    /// About the bytes of all of them.
    pub(crate) fn size(setup: &Setup) -> f64 {
        (0..setup.radii.len()).map(|index| Shell::size(setup, setup.search, Self::radii(setup, index))).sum()
    }
}

/// Searches maps, with its working memory.
#[derive(Clone, Debug)]
pub(crate) struct Searcher {
    pub(crate) shells: Arc<Shells>,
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
    pub(crate) fn new(setup: &Setup, shells: Arc<Shells>) -> Self {
        Self {
            shells,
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
        sources: &[FittedSource],
        floor: f64,
        most: usize,
    ) {
        self.halos.clear();
        self.halos.resize(sources.len(), 0.0);
        let shells = self.widening.shells(setup, data, bank);
        let radii = &setup.radii;
        self.points.clear();
        let mut floor = floor.max(1e-6);
        let share = if most == 1 { 1.0 } else { RIVAL_SHARE };
        let reach = HALO_BEAMS * setup.beam;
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
            self.map.compute(
                setup,
                self.shells.get(setup, index),
                data,
                Wanted { floor, share, radii: &self.halo_radii },
            );
            floor = floor.max(share * self.map.highest());
            self.map.collect(self.shells.get(setup, index), floor, 0.0..f64::INFINITY, &mut self.points);
            for ((source, radii), halo) in sources.iter().zip(&self.halo_radii).zip(&mut self.halos) {
                self.nearby.clear();
                self.map.collect(self.shells.get(setup, index), HALO_FLOOR, radii.clone(), &mut self.nearby);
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
        self.map.compute(setup, self.shells.get(setup, 0), data, Wanted::ALL);
        self.shells.get(setup, 0).operations()
    }

    /// Every point of the map that [`Searcher::compute_first`] made.
    pub(crate) fn all_points(&mut self, setup: &Setup) -> &[Peak] {
        self.points.clear();
        self.map.collect(self.shells.get(setup, 0), f64::NEG_INFINITY, 0.0..f64::INFINITY, &mut self.points);
        &self.points
    }
}
