//! The rings of a detection map and their tables, which are the same for every star.

use std::f64::consts::FRAC_PI_2;
use std::ops::Range;

use lifesurvey_numerics::harmonics::{Depth, Series};
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::vectorised;
use lifesurvey_schemas::settings::Search;

use crate::still::setup::Setup;

/// Bands of a banded map.
pub(super) const BANDS: usize = 4;

/// The sum over a band's bins, each times its template, for one vector of harmonics. A band is a run
/// of bins that share one flux in units of their noise.
#[derive(Debug)]
pub(super) struct Sum {
    /// The band's place in its ring.
    pub(super) band: u32,
    pub(super) vector: u32,
    /// Those of its bins that reach these harmonics.
    pub(super) bins: Range<u32>,
}

/// Its ranges are places in the shell's tables, which a map reads from end to end.
#[derive(Debug)]
pub(super) struct Ring {
    pub(super) radius: f64,
    /// The distance to its neighbours.
    pub(super) spacing: f64,
    /// Its bands two by two, shortest wavelengths first.
    pub(super) pairs: Range<usize>,
    pub(super) sums: Range<usize>,
    pub(super) templates: Range<usize>,
    /// Which of the shell's `angles` it uses.
    pub(super) angles: usize,
}

/// Angles in the first quadrant; the other three follow from symmetry.
#[derive(Debug)]
pub(super) struct Angles {
    pub(super) vectors: usize,
    pub(super) harmonics: usize,
    /// Per vector of angles and harmonic: `sin nψ`, `cos nψ`.
    pub(super) table: Vec<[Singles; 2]>,
}

impl Angles {
    pub(super) fn angle(&self, index: usize) -> f64 {
        FRAC_PI_2 * (index as f64 + 0.5) / (self.vectors * SINGLE_LANES) as f64
    }

    fn tabulate(&mut self) {
        self.table = Vec::with_capacity(self.vectors * self.harmonics);
        for vector in 0..self.vectors {
            let mut phases: [_; SINGLE_LANES] =
                std::array::from_fn(|lane| libm::sincos(self.angle(vector * SINGLE_LANES + lane)));
            let turns = phases.map(|(sin, cos)| (2.0 * sin * cos, cos * cos - sin * sin));
            for _ in 0..self.harmonics {
                self.table
                    .push([Singles(phases.map(|phase| phase.0 as f32)), Singles(phases.map(|phase| phase.1 as f32))]);
                for ((sin, cos), turn) in phases.iter_mut().zip(turns) {
                    (*sin, *cos) = (*sin * turn.1 + *cos * turn.0, *cos * turn.1 - *sin * turn.0);
                }
            }
        }
    }
}

/// The rings between two radii.
#[derive(Debug, Default)]
pub(super) struct Shell {
    pub(super) rings: Vec<Ring>,
    pub(super) angles: Vec<Angles>,
    /// Per pair of bands, the harmonics that either reaches.
    pub(super) pairs: Vec<usize>,
    pub(super) sums: Vec<Sum>,
    /// Per sum and bin, the coefficients `a_n`, scaled so that the band has unit norm.
    pub(super) templates: Vec<Singles>,
}

impl Shell {
    pub(super) fn new(setup: &Setup, kind: Search, radii: Range<f64>) -> Self {
        let mut series = setup.rectangle.series();
        let mut shell = Self::default();
        for radius in ring_radii(setup, kind, radii) {
            let (bands, spacing) = layout(setup, kind, radius);
            let pairs = shell.pairs.len();
            let sums = shell.sums.len();
            let templates = shell.templates.len();
            shell.add_bands(&coefficients(setup, &mut series, radius, bands[0].start), &bands);

            // Large rings share tables, by rounding their angles up to three significant bits.
            let needed = (FRAC_PI_2 * radius / spacing / SINGLE_LANES as f64 - 0.15).ceil().max(1.0) as usize;
            let vectors = needed.next_multiple_of(1 << needed.ilog2().saturating_sub(2));
            let angles = shell.angles.iter().position(|angles| angles.vectors == vectors).unwrap_or_else(|| {
                shell.angles.push(Angles { vectors, harmonics: 0, table: Vec::new() });
                shell.angles.len() - 1
            });
            let harmonics = &mut shell.angles[angles].harmonics;
            *harmonics = shell.pairs[pairs..].iter().copied().fold(*harmonics, usize::max);
            shell.rings.push(Ring {
                radius,
                spacing,
                pairs: pairs..shell.pairs.len(),
                sums: sums..shell.sums.len(),
                templates: templates..shell.templates.len(),
                angles,
            });
        }
        shell.angles.iter_mut().for_each(Angles::tabulate);
        shell
    }

    /// About the bytes that [`Shell::new`] would take.
    pub(super) fn size(setup: &Setup, kind: Search, radii: Range<f64>) -> f64 {
        let ring = |radius: f64| {
            let bins = setup.x_per_radius[layout(setup, kind, radius).0[0].start..].iter();
            bins.map(|x| 0.5 * setup.highest_harmonic(x * radius) / SINGLE_LANES as f64 + 1.0).sum::<f64>()
        };
        ring_radii(setup, kind, radii).map(ring).sum::<f64>() * (size_of::<Singles>() + size_of::<Sum>()) as f64
    }

    fn add_bands(&mut self, coefficients: &[Vec<f64>], bands: &[Range<usize>]) {
        for (first, pair) in (0..).step_by(2).zip(bands.as_chunks::<2>().0) {
            let kept = pair.clone().map(|bins| significant(&coefficients[bins]));
            let harmonics = kept.iter().flatten().map(Vec::len).max().unwrap_or(0);
            self.pairs.push(harmonics);
            for ((band, kept), bins) in (first..).zip(&kept).zip(pair) {
                for (vector, lowest) in (0..).zip((0..harmonics).step_by(SINGLE_LANES)) {
                    let reaching = kept.iter().rposition(|bin| bin.len() > lowest).map_or(0, |last| last + 1);
                    let template =
                        |bin: &Vec<f32>| Singles(std::array::from_fn(|lane| *bin.get(lowest + lane).unwrap_or(&0.0)));
                    self.templates.extend(kept[..reaching].iter().map(template));
                    self.sums.push(Sum { band, vector, bins: bins.start as u32..(bins.start + reaching) as u32 });
                }
            }
        }
    }

    /// The vectors of harmonics that any ring reaches.
    pub(super) fn harmonic_vectors(&self) -> usize {
        self.angles.iter().map(|angles| angles.harmonics).max().unwrap_or(0).div_ceil(SINGLE_LANES).max(1)
    }

    /// The floating-point operations of the angular sums of one map.
    pub(super) fn operations(&self) -> usize {
        let ring =
            |ring: &Ring| self.pairs[ring.pairs.clone()].iter().sum::<usize>() * self.angles[ring.angles].vectors;
        8 * SINGLE_LANES * self.rings.iter().map(ring).sum::<usize>()
    }
}

fn ring_radii(setup: &Setup, kind: Search, radii: Range<f64>) -> impl Iterator<Item = f64> {
    let first = radii.start.max(0.6 * setup.beam).min(0.99 * radii.end);
    let largest_step = if kind == Search::Full { 0.1 } else { 0.4 };
    let next = move |&radius: &f64| Some(radius + layout(setup, kind, radius).1.min(largest_step * radius));
    std::iter::successors(Some(first), next).take_while(move |radius| *radius < radii.end)
}

/// The bins of each band, and the spacing of the grid.
///
/// Short wavelengths set how fine a grid must be, but carry signal only for hot planets, which lie
/// close in. So a banded map drops them ring by ring, and grows coarser as it does.
fn layout(setup: &Setup, kind: Search, radius: f64) -> (Vec<Range<usize>>, f64) {
    let centres = setup.bins.centres();
    let count = centres.len();
    let longest = setup.reddest_m;
    if kind == Search::Full && radius < setup.innermost() {
        return (
            (0..count.next_multiple_of(2)).map(|bin| bin.min(count)..(bin + 1).min(count)).collect(),
            0.4 * setup.beam,
        );
    }
    let shortest = longest * (0.5 * radius.sqrt()).min(0.55);
    let first = centres.partition_point(|&centre| centre < shortest).min(count.saturating_sub(BANDS));
    let edge = |band: usize| first + ((count - first) * band).div_ceil(BANDS);
    let typical = (centres[first] * longest).sqrt();
    ((0..BANDS).map(|band| edge(band)..edge(band + 1)).collect(), 0.95 * setup.beam_at(typical))
}

/// Per bin from `first` on, the coefficients that matter, with unit norm.
fn coefficients(setup: &Setup, series: &mut Series, radius: f64, first: usize) -> Vec<Vec<f64>> {
    let mut bins = vec![Vec::new(); setup.bins.vectors() * LANES];
    for (vector, x) in setup.x_per_radius.vectors().iter().enumerate().skip(first / LANES) {
        vectorised!(setup.cpu, simd => {
            let terms = series.evaluate(x.get(simd) * radius, Depth::FINE);
            for index in 0..terms.count() {
                for (bin, value) in bins[vector * LANES..].iter_mut().zip(terms.value(index).to_array()) {
                    bin.push(value);
                }
            }
        });
    }
    for bin in &mut bins {
        let norm = bin.iter().map(|a| a * a).sum::<f64>().sqrt();
        bin.iter_mut().for_each(|a| *a /= norm);
    }
    bins
}

/// The coefficients of one band's bins without their tails, scaled so that the band has unit norm.
fn significant(bins: &[Vec<f64>]) -> Vec<Vec<f32>> {
    // A map of single bins is J″ itself and is kept accurate; a banded one only nominates.
    let scale = 1.0 / (bins.len() as f64).sqrt();
    let negligible = if bins.len() == 1 { 1e-5 } else { 0.03 };
    let kept = |bin: &Vec<f64>| {
        let count = bin.iter().rposition(|a| a.abs() > negligible).map_or(0, |last| last + 1);
        bin[..count].iter().map(|a| (a * scale) as f32).collect()
    };
    bins.iter().map(kept).collect()
}
