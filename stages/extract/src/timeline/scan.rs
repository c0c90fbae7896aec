//! The sums of the maps along every track of a bank.

use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::singles::all;
use lifesurvey_numerics::vectorised;

use super::tracks::{SAMPLED_RINGS, SUBTRACTED, Tracks};
use super::zone::Zone;

/// A zone's peaks below this share of its highest are mostly side lobes, and wait for the next search. Tuned.
pub(super) const SIDE_LOBE_SHARE: f32 = 0.4;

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

/// The best angles of the tracks that pass `floor`, highest first. `variances` are those of a track that keeps to one ring.
pub(super) fn scan(cpu: Cpu, zone: &Zone, tracks: &Tracks, maps: &[f32], variances: &[f32], floor: f32) -> Vec<Hit> {
    let mut scan = Scan { maps, tracks, variances, angles: zone.angles, floor, hits: Vec::new() };
    let mut first = 0;
    // Until all angles are done, in pieces of up to six vectors: as many sums as the registers hold.
    while first < zone.angles {
        first += SINGLE_LANES
            * vectorised!(cpu, simd => match (zone.angles - first) / SINGLE_LANES {
                1 => scan.sum::<_, 1>(simd, first),
                2 => scan.sum::<_, 2>(simd, first),
                3 | 5 | 7 | 9 => scan.sum::<_, 3>(simd, first),
                4 | 8 => scan.sum::<_, 4>(simd, first),
                _ => scan.sum::<_, 6>(simd, first),
            });
    }
    scan.hits
        .sort_unstable_by(|a, b| b.value.total_cmp(&a.value).then(a.track.cmp(&b.track)).then(a.angle.cmp(&b.angle)));
    scan.hits
}

/// A scan under way. Its floor rises with the highest hit.
struct Scan<'a> {
    maps: &'a [f32],
    tracks: &'a Tracks,
    variances: &'a [f32],
    angles: usize,
    floor: f32,
    hits: Vec<Hit>,
}

impl Scan<'_> {
    /// Scores every track at `N` vectors of angles. Returns `N`.
    #[inline(always)]
    fn sum<S: Simd, const N: usize>(&mut self, simd: S, first: usize) -> usize {
        let maps = &self.maps[first..];
        let stops = self.tracks.stops.chunks_exact(self.tracks.first_rings.len());
        for (track, (rings, stops)) in self.tracks.rings.iter().zip(stops).enumerate() {
            let mut sums = [all(simd, 0.0); N];
            for stop in stops {
                let start = (stop & !SUBTRACTED) as usize;
                let sign = f32::from_bits(1f32.to_bits() | stop & SUBTRACTED);
                let row = maps[start..start + N * SINGLE_LANES].as_chunks().0;
                for k in 0..N {
                    sums[k] = f32x16::load_array_ref(simd, &row[k]).fma(sign, sums[k]);
                }
            }
            let mut highest = sums[0].abs();
            for sum in &sums[1..] {
                highest = highest.max(sum.abs());
            }
            let variance =
                rings.iter().fold(1e-30, |sum, ring| sum + self.variances[usize::from(*ring)]) / SAMPLED_RINGS as f32;
            if (highest * highest).simd_gt(self.floor * variance).any_true() {
                let mut values = [[0.0; SINGLE_LANES]; N];
                for k in 0..N {
                    values[k] = sums[k].to_array();
                }
                self.note(track, first, values.as_flattened(), variance);
            }
        }
        N
    }

    /// Keeps the best of a track's sums, which start at the angle `first`.
    #[cold]
    fn note(&mut self, track: usize, first: usize, sums: &[f32], variance: f32) {
        let mut angle = 0;
        let mut best: f32 = 0.0;
        for (index, &sum) in sums.iter().enumerate() {
            if sum.abs() > best.abs() {
                angle = first + index;
                best = sum;
            }
        }
        let value = best * best / variance;
        self.hits.push(Hit {
            value,
            size: best.abs() / variance,
            track,
            angle: angle + if best < 0.0 { self.angles } else { 0 },
        });
        self.floor = self.floor.max(SIDE_LOBE_SHARE * value);
    }
}
