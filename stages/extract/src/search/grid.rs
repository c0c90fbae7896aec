//! The rings of a detection map and their tables, which are the same for every star.

use std::f64::consts::FRAC_PI_2;
use std::ops::Range;

use lifesurvey_numerics::harmonics::{Depth, Series};
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::vectorised;
use lifesurvey_schemas::settings::Search;

use crate::extractor::Setup;

/// Bands of a banded map.
pub(super) const BANDS: usize = 4;

/// Neighbouring bins that share one flux in units of their noise.
#[derive(Debug)]
pub(super) struct Band {
    /// Each bin with the place of its template in the ring's `templates`.
    pub(super) bins: Vec<(usize, Range<usize>)>,
    pub(super) harmonics: usize,
}

#[derive(Debug)]
pub(super) struct Ring {
    pub(super) radius: f64,
    /// The distance to its neighbours.
    pub(super) spacing: f64,
    /// An even number of them, shortest wavelengths first.
    pub(super) bands: Vec<Band>,
    /// The coefficients `a_n` of each bin, scaled so that its band has unit norm.
    pub(super) templates: Vec<Singles>,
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
#[derive(Debug)]
pub(super) struct Shell {
    pub(super) rings: Vec<Ring>,
    pub(super) angles: Vec<Angles>,
}

impl Shell {
    pub(super) fn new(setup: &Setup, kind: Search, radii: Range<f64>) -> Self {
        let (mut series, mut shell) = (Series::new(setup.ratio), Self { rings: Vec::new(), angles: Vec::new() });
        let mut radius = radii.start.max(0.6 * setup.beam).min(0.99 * radii.end);
        while radius < radii.end {
            let (groups, spacing) = layout(setup, kind, radius);
            let mut ring = Ring { radius, spacing, bands: Vec::new(), templates: Vec::new(), angles: 0 };
            let coefficients = coefficients(setup, &mut series, radius, groups[0].start);
            groups.into_iter().for_each(|group| ring.add_band(&coefficients, group));

            // Large rings share tables, by rounding their angles up to three significant bits.
            let needed = (FRAC_PI_2 * radius / spacing / SINGLE_LANES as f64 - 0.15).ceil().max(1.0) as usize;
            let vectors = needed.next_multiple_of(1 << needed.ilog2().saturating_sub(2));
            ring.angles = shell.angles.iter().position(|angles| angles.vectors == vectors).unwrap_or_else(|| {
                shell.angles.push(Angles { vectors, harmonics: 0, table: Vec::new() });
                shell.angles.len() - 1
            });
            let harmonics = &mut shell.angles[ring.angles].harmonics;
            *harmonics = ring.bands.iter().map(|band| band.harmonics).fold(*harmonics, usize::max);
            shell.rings.push(ring);
            radius += spacing.min(if kind == Search::Full { 0.1 } else { 0.4 } * radius);
        }
        shell.angles.iter_mut().for_each(Angles::tabulate);
        shell
    }
}

/// The bins of each band, and the spacing of the grid.
///
/// Short wavelengths set how fine a grid must be, but carry signal only for hot planets, which lie
/// close in. So a banded map drops them ring by ring, and grows coarser as it does.
fn layout(setup: &Setup, kind: Search, radius: f64) -> (Vec<Range<usize>>, f64) {
    let centres = setup.bins.centres();
    let (count, longest) = (centres.len(), setup.reddest_m);
    if kind == Search::Full && radius < setup.search.innermost() {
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

impl Ring {
    fn add_band(&mut self, coefficients: &[Vec<f64>], bins: Range<usize>) {
        // A map of single bins is J″ itself and is kept accurate; a banded one only nominates.
        let (scale, negligible) = (1.0 / (bins.len() as f64).sqrt(), if bins.len() == 1 { 1e-5 } else { 0.03 });
        let mut band = Band { bins: Vec::new(), harmonics: 0 };
        for bin in bins {
            let count = coefficients[bin].iter().rposition(|a| a.abs() > negligible).map_or(0, |last| last + 1);
            let start = self.templates.len();
            self.templates.resize(start + count.div_ceil(SINGLE_LANES), Singles::ZERO);
            for (slot, a) in flat_singles_mut(&mut self.templates[start..]).iter_mut().zip(&coefficients[bin][..count])
            {
                *slot = (a * scale) as f32;
            }
            band.bins.push((bin, start..self.templates.len()));
            band.harmonics = band.harmonics.max(count);
        }
        self.bands.push(band);
    }
}
