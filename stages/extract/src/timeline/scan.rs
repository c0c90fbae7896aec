//! The sums of the maps along every track of a bank.
//!
//! They are bound by how fast the maps can be loaded, so those are rounded to 16 bits first.

use lifesurvey_numerics::simd::backend::{i16x16, i16x32};
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::vectorised;

use super::tracks::{COPIES, SAMPLED_RINGS, Tracks};
use super::zone::Zone;

/// A zone's peaks below this share of its highest are mostly side lobes, and wait for the next search. Tuned.
pub(super) const SIDE_LOBE_SHARE: f32 = 0.4;

/// The angles of two vectors, which as 16-bit numbers fill a register of AVX-512.
const PAIR: usize = 2 * SINGLE_LANES;
/// The pairs that are summed at once; with an odd one, as many as AVX2 has registers for.
const MOST_PAIRS: usize = 3;

/// A track at its best angle.
#[derive(Clone, Copy)]
pub(super) struct Hit {
    /// The square of the filter's SNR.
    pub(super) value: f32,
    /// The multiple of the filter that fits.
    pub(super) size: f32,
    pub(super) track: usize,
    /// In steps of the grid, up to twice the grid's.
    pub(super) angle: usize,
}

/// Lengthens a buffer whose contents are not needed. A wide zone's maps take tens of MiB, and growing them in place
/// would hold the old ones beside twice their size.
pub(super) fn make_room<T: Clone + Default>(buffer: &mut Vec<T>, length: usize) {
    if buffer.len() < length {
        *buffer = Vec::new();
        buffer.resize(length, T::default());
    }
}

/// The maps of a zone's segments, as whole numbers so small that no track's sum overflows.
#[derive(Clone, Debug, Default)]
pub(super) struct Rounded {
    /// Per segment and ring, its [`COPIES`].
    values: Vec<i16>,
    /// What one stands for.
    unit: f32,
}

impl Rounded {
    /// `maps` hold the angles of each ring of each segment. Only the rings that tracks pass through are read.
    #[inline(always)]
    pub(super) fn load<S: Simd>(&mut self, simd: S, zone: &Zone, tracks: &Tracks, maps: &[Singles]) {
        /// Adding this to a single of small magnitude leaves the nearest integer in its low bits.
        const ROUNDING_SHIFT: f32 = 12_582_912.0;
        let vectors = zone.angles / SINGLE_LANES;
        let used = |segment: usize| segment * zone.rings + tracks.first_rings[segment]..(segment + 1) * zone.rings;
        let segments = tracks.first_rings.len();
        let mut bound = 1e-30;
        for rings in (0..segments).map(used) {
            let mut highest = f32x16::splat(simd, 0.0);
            for vector in &maps[rings.start * vectors..rings.end * vectors] {
                highest = highest.max(vector.get(simd).abs());
            }
            bound += highest.reduce_max();
        }
        // Rounding adds up to a half for each segment.
        self.unit = bound / (i16::MAX as usize - segments) as f32;
        let scale = 1.0 / self.unit;
        make_room(&mut self.values, segments * zone.rings * COPIES * zone.angles);
        let values = self.values.as_chunks_mut::<SINGLE_LANES>().0;
        for ring in (0..segments).flat_map(used) {
            let copies = &mut values[ring * COPIES * vectors..][..COPIES * vectors];
            for (index, vector) in maps[ring * vectors..][..vectors].iter().enumerate() {
                let shifted = vector.get(simd).fma(scale, ROUNDING_SHIFT).to_array();
                let mut rounded = [0; SINGLE_LANES];
                for (whole, shifted) in rounded.iter_mut().zip(shifted) {
                    *whole = shifted.to_bits() as i16;
                }
                copies[index] = rounded;
                copies[vectors + index] = (-i16x16::load_array_ref(simd, &rounded)).to_array();
                copies[2 * vectors + index] = rounded;
            }
        }
    }
}

/// The best angles of the tracks that pass `floor`, highest first. `variances` are those of a track that keeps to one ring.
pub(super) fn scan(cpu: Cpu, zone: &Zone, tracks: &Tracks, maps: &Rounded, variances: &[f32], floor: f32) -> Vec<Hit> {
    let mut scan = Scan { maps, tracks, variances, angles: zone.angles, floor, hits: Vec::new() };
    let mut first = 0;
    // Until all angles are done, in pieces of as many sums as the registers hold.
    while first < zone.angles {
        first += vectorised!(cpu, simd => match (zone.angles - first) / SINGLE_LANES {
            1 => scan.sum::<_, 0, true>(simd, first),
            2 => scan.sum::<_, 1, false>(simd, first),
            3 | 5 | 6 => scan.sum::<_, 1, true>(simd, first),
            4 | 8 => scan.sum::<_, 2, false>(simd, first),
            _ => scan.sum::<_, MOST_PAIRS, true>(simd, first),
        });
    }
    scan.hits
        .sort_unstable_by(|a, b| b.value.total_cmp(&a.value).then(a.track.cmp(&b.track)).then(a.angle.cmp(&b.angle)));
    scan.hits
}

/// A scan under way. Its floor rises with the highest hit.
struct Scan<'a> {
    maps: &'a Rounded,
    tracks: &'a Tracks,
    variances: &'a [f32],
    angles: usize,
    floor: f32,
    hits: Vec<Hit>,
}

impl Scan<'_> {
    /// Scores every track at the angles of one [`Sum`], and returns how many those are.
    #[inline(always)]
    fn sum<S: Simd, const PAIRS: usize, const ODD: bool>(&mut self, simd: S, first: usize) -> usize {
        let width = Sum::<S, PAIRS, ODD>::WIDTH;
        let maps = &self.maps.values[first..];
        let stops = self.tracks.stops.chunks_exact(self.tracks.first_rings.len());
        for (track, (rings, stops)) in self.tracks.rings.iter().zip(stops).enumerate() {
            let mut sum = Sum::<S, PAIRS, ODD>::new(simd);
            // An addition is so short that the loop's own counting would show.
            let (fours, rest) = stops.as_chunks::<4>();
            for four in fours {
                for &stop in four {
                    sum.add(maps, stop);
                }
            }
            for &stop in rest {
                sum.add(maps, stop);
            }
            let highest = f32::from(sum.highest()) * self.maps.unit;
            let variance =
                rings.iter().fold(1e-30, |sum, ring| sum + self.variances[usize::from(*ring)]) / SAMPLED_RINGS as f32;
            if highest * highest > self.floor * variance {
                self.note(track, first, &sum.values().as_flattened()[..width], variance);
            }
        }
        width
    }

    /// Keeps the best of a track's sums, which start at the angle `first`.
    #[cold]
    fn note(&mut self, track: usize, first: usize, sums: &[i16], variance: f32) {
        let Some((angle, best)) = (first..).zip(sums).max_by_key(|(_, sum)| sum.abs()) else { return };
        let height = f32::from(best.abs()) * self.maps.unit;
        let value = height * height / variance;
        let angle = angle + if *best < 0 { self.angles } else { 0 };
        self.hits.push(Hit { value, size: height / variance, track, angle });
        self.floor = self.floor.max(SIDE_LOBE_SHARE * value);
    }
}

/// One track's sums at `PAIRS` pairs of vectors of angles, and at one more vector if `ODD`.
struct Sum<S: Simd, const PAIRS: usize, const ODD: bool> {
    pairs: [i16x32<S>; PAIRS],
    odd: i16x16<S>,
}

impl<S: Simd, const PAIRS: usize, const ODD: bool> Sum<S, PAIRS, ODD> {
    const WIDTH: usize = PAIRS * PAIR + ODD as usize * SINGLE_LANES;

    #[inline(always)]
    fn new(simd: S) -> Self {
        Self { pairs: [i16x32::splat(simd, 0); PAIRS], odd: i16x16::splat(simd, 0) }
    }

    #[inline(always)]
    fn add(&mut self, maps: &[i16], stop: u32) {
        let simd = self.odd.simd;
        let (pairs, odd) = maps[stop as usize..stop as usize + Self::WIDTH].as_chunks::<PAIR>();
        for (sum, pair) in self.pairs.iter_mut().zip(pairs) {
            *sum += i16x32::load_array_ref(simd, pair);
        }
        if ODD {
            self.odd += i16x16::from_slice(simd, odd);
        }
    }

    /// The greatest magnitude.
    #[inline(always)]
    fn highest(&self) -> i16 {
        let mut highest = self.odd.abs();
        for pair in self.pairs {
            let (low, high) = pair.abs().split();
            highest = highest.max(low.max(high));
        }
        highest.reduce_max()
    }

    /// Filled up with zeros.
    #[inline(always)]
    fn values(&self) -> [[i16; PAIR]; MOST_PAIRS + 1] {
        let mut values = [[0; PAIR]; MOST_PAIRS + 1];
        for (values, pair) in values.iter_mut().zip(self.pairs) {
            *values = pair.to_array();
        }
        self.odd.store_slice(&mut values[PAIRS][..SINGLE_LANES]);
        values
    }
}
