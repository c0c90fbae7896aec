//! The sky in zones that double in radius, each with a polar grid as fine as its planets need.

use std::f64::consts::PI;
use std::sync::OnceLock;

use lifesurvey_numerics::bessel;
use lifesurvey_numerics::simd::*;
use num_complex::Complex64;

use super::annulus::{Annulus, RINGS};
use crate::optics::Optics;

/// The innermost zone ends within this many beams of the star for each order of the array's lowest harmonic.
/// Further in, all sources give nearly the same signal. Tuned.
const INNERMOST_BEAMS: f64 = 1.5 / LOWEST_HARMONIC;
/// The radius that the optics' own beam suits. Planets inside it are hotter, and so have finer fringes.
const TEMPERATE_RADIUS: f64 = 0.6;
/// A zone's beam goes as the fourth root of its radius, since its planets' temperature falls as the square root and
/// the background holds their best wavelength back. It stays within these factors of the optics' own. Tuned.
const BEAM_FACTORS: [f64; 2] = [0.65, 1.4];
/// Close to the star a signal still changes with the angle, as the array's lowest harmonics do. For the X-array
/// those are the first and the third, and this is about their root mean square, √5.
const LOWEST_HARMONIC: f64 = 2.2;
/// A zone's typical radius, as a share of its outer one: a little inside the geometric middle. Tuned.
const TYPICAL_SHARE: f64 = 0.65;
/// A grid holds harmonics up to this many times that of its typical wavelength, and drops what is bluer. Tuned.
const BLUEST: f64 = 1.8;

/// When a zone is searched.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Role {
    /// Within `extraction.search_radius`.
    Main,
    /// The next, which is searched once the main ones hold nothing bright.
    Margin,
    /// Searched if its harmonics have too much power.
    Beyond,
}

/// The tracks whose greatest separation lies between `inner` and `outer`.
#[derive(Debug)]
pub(super) struct Zone {
    pub(super) role: Role,
    pub(super) inner: f64,
    pub(super) outer: f64,
    /// The spacing of its grid.
    pub(super) beam: f64,
    /// They run from the star to `outer`, since tracks leave the zone inwards.
    pub(super) rings: usize,
    /// Over the angle after which a map repeats with the other sign; whole vectors.
    pub(super) angles: usize,
    /// The number of odd multiples of the array's symmetry that it uses.
    pub(super) harmonics: usize,
    /// Per row, the vectors of harmonics that any ring uses.
    pub(super) reach: Vec<usize>,
    symmetry: usize,
    tables: OnceLock<Tables>,
}

/// What turns a segment's harmonics into a zone's map. They are made when the zone is first searched.
#[derive(Debug, Default)]
pub(super) struct Tables {
    /// From the star outwards.
    pub(super) annuli: Vec<Annulus>,
    /// Per ring and row, the mean square of its map.
    pub(super) powers: Vec<Vec<f64>>,
    /// Per vector of the first half of the angles, and per harmonic: `cos nφ` and `−sin nφ`.
    pub(super) waves: Vec<[Singles; 2]>,
}

impl Zone {
    pub(super) fn all(optics: &Optics, symmetry: usize) -> Vec<Self> {
        let widest = optics.settings.search_radius_max.min(optics.aliasing_radius());
        let main = optics.settings.search_radius.min(optics.aliasing_radius());
        let innermost = INNERMOST_BEAMS * LOWEST_HARMONIC.max(symmetry as f64) * optics.beam;
        let halves = std::iter::successors(Some(main), |outer| (*outer > innermost).then_some(0.5 * outer));
        let mut zones: Vec<_> =
            halves.map(|outer| Self::new(optics, symmetry, Role::Main, 0.5 * outer, outer)).collect();
        zones.reverse();
        let mut inner = main;
        // Doubling, until the widest radius is reached.
        while inner < widest {
            // A last sliver of under a fifth of its radius joins the zone before it.
            let outer = if 2.4 * inner < widest { 2.0 * inner } else { widest };
            zones.push(Self::new(
                optics,
                symmetry,
                if inner == main { Role::Margin } else { Role::Beyond },
                inner,
                outer,
            ));
            inner = outer;
        }
        zones
    }

    fn new(optics: &Optics, symmetry: usize, role: Role, inner: f64, outer: f64) -> Self {
        let beam = optics.beam * (outer / TEMPERATE_RADIUS).sqrt().sqrt().clamp(BEAM_FACTORS[0], BEAM_FACTORS[1]);
        let highest = bessel::edge(BLUEST * outer / beam).min(optics.steps_per_turn as f64);
        let beam = beam.min(TYPICAL_SHARE * outer / LOWEST_HARMONIC.max(symmetry as f64));
        let mut zone = Self {
            role,
            inner,
            outer,
            beam,
            rings: ((outer / beam).ceil() as usize).max(4),
            angles: ((PI * outer / beam / symmetry as f64) as usize + 1).next_multiple_of(SINGLE_LANES),
            harmonics: (highest as usize / symmetry).div_ceil(2).max(1),
            reach: Vec::new(),
            symmetry,
            tables: OnceLock::new(),
        };
        let reach = |bin: usize| {
            (0..zone.rings).map(|ring| zone.harmonics_of(optics, ring, bin)).max().unwrap_or(0).div_ceil(SINGLE_LANES)
        };
        let is_seen = |bin: &usize| zone.harmonics_of(optics, zone.rings / 2, *bin) > 0;
        let kernels = optics.array.kernels().len();
        zone.reach = (0..kernels * optics.bins.count())
            .map(|row| Some(row / kernels).filter(is_seen).map_or(0, reach))
            .collect();
        zone
    }

    /// The radius halfway between the edges of a zone that doubles.
    pub(super) fn middle(&self) -> f64 {
        0.75 * self.outer
    }

    pub(super) fn radius(&self, ring: usize) -> f64 {
        (ring as f64 + 0.5) * self.outer / self.rings as f64
    }

    pub(super) fn ring(&self, radius: f64) -> usize {
        ((radius / self.outer * self.rings as f64) as usize).min(self.rings - 1)
    }

    pub(super) fn angle_step(&self) -> f64 {
        PI / (self.symmetry * self.angles) as f64
    }

    /// The angles lie in the middles of their steps.
    pub(super) fn angle(&self, index: usize) -> f64 {
        (index as f64 + 0.5) * self.angle_step()
    }

    /// The harmonics of one bin on one ring; none for a bin whose fringes are too fine for the grid.
    fn harmonics_of(&self, optics: &Optics, ring: usize, bin: usize) -> usize {
        let highest = optics.highest_harmonic(self.radius(ring) * optics.x_per_radius[bin]);
        if highest > (2 * self.harmonics * self.symmetry) as f64 {
            return 0;
        }
        (bessel::edge(highest) as usize / self.symmetry).div_ceil(2).clamp(1, self.harmonics)
    }

    pub(super) fn tables(&self, optics: &Optics) -> &Tables {
        let wave = |vector: usize, harmonic: usize| {
            let phases: [_; SINGLE_LANES] = std::array::from_fn(|lane| {
                libm::sincos(((2 * harmonic + 1) * self.symmetry) as f64 * self.angle(vector * SINGLE_LANES + lane))
            });
            [Singles(phases.map(|(_, cos)| cos as f32)), Singles(phases.map(|(sin, _)| -sin as f32))]
        };
        self.tables.get_or_init(|| {
            let mut tables = Tables::default();
            for first in (0..self.rings).step_by(RINGS) {
                let rings: Vec<_> = (first..self.rings).take(RINGS).map(|ring| self.ring_table(optics, ring)).collect();
                let power = |row: &Vec<Complex64>| 0.5 * row.iter().map(Complex64::norm_sqr).sum::<f64>();
                tables.powers.extend(rings.iter().map(|rows| rows.iter().map(power).collect()));
                tables.annuli.push(Annulus::new(&rings));
            }
            for vector in 0..self.angles.div_ceil(2 * SINGLE_LANES) {
                tables.waves.extend((0..self.harmonics).map(|harmonic| wave(vector, harmonic)));
            }
            tables
        })
    }

    /// Per row, the harmonics of a source on one ring.
    fn ring_table(&self, optics: &Optics, ring: usize) -> Vec<Vec<Complex64>> {
        let kernels = optics.array.kernels().len();
        let mut rows = Vec::new();
        for (row, &reach) in self.reach.iter().enumerate() {
            let count = self.harmonics_of(optics, ring, row / kernels).min(reach * SINGLE_LANES);
            let mut odd = vec![Complex64::ZERO; count * self.symmetry];
            optics.array.harmonics(row % kernels, self.radius(ring) * optics.x_per_radius[row / kernels], &mut odd);
            rows.push(odd.into_iter().skip(self.symmetry / 2).step_by(self.symmetry).collect());
        }
        rows
    }
}
