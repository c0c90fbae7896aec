//! The search of one zone: a matched filter along every track of its bank, at every position angle.
//!
//! Each segment of the visit gives a polar map from its odd harmonics. The maps are linear in the data, so a
//! track's filter is the sum of one ring from each. Turning the track on the sky only shifts those rings.

use lifesurvey_numerics::cholesky::inner;
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::singles::all;
use lifesurvey_numerics::vectorised;

use super::data::Data;
use super::harmonics::Harmonics;
use super::query::{Peak, Query};
use super::scan::{Rounded, SIDE_LOBE_SHARE, scan};
use super::setup::Setup;
use super::thinning::Series;
use super::tracks::Tracks;
use super::zone::{Part, Ring, Tables};

/// Rings that are worked on together so that each load feeds several sums.
const GROUP: usize = 4;
/// Peaks within about this many beams of a higher one are its shoulders: the point response first vanishes at 2.5.
const SHOULDER_BEAMS: f64 = 2.0;
/// The peaks that a zone hands on, and the hits that they are looked for among. A bright planet's shoulders are
/// many, and the next search finds what they hide. Tuned.
const MOST_HITS: usize = 48;
const PEAKS_PER_ZONE: usize = 4;

/// Working memory.
#[derive(Clone, Debug, Default)]
pub(super) struct Searcher {
    pub(super) harmonics: Harmonics,
    /// Per ring of a group and vector of harmonics.
    sums: Vec<[Singles; 2]>,
    /// Per segment and ring, the map at every angle.
    maps: Vec<Singles>,
    rounded: Rounded,
}

impl Searcher {
    /// Makes the maps of a group of rings from the harmonics.
    #[inline(always)]
    fn map<S: Simd>(&mut self, simd: S, query: &Query, tables: &Tables, rings: &[Ring], first_slot: usize) {
        let zone = query.zone;
        let rows = zone.reach.len();
        let vectors = zone.harmonics.div_ceil(SINGLE_LANES);
        self.sums.clear();
        self.sums.resize(GROUP * vectors, [Singles::ZERO; 2]);
        // First each harmonic of the data is multiplied by that of the ring's map, and summed over the rows.
        for (ring, sums) in rings.iter().zip(self.sums.chunks_mut(vectors)) {
            for (([real, imaginary], harmonics), sum) in
                ring.vectors.iter().zip(self.harmonics.values.chunks(rows)).zip(sums)
            {
                let by_real = weighted(simd, real, query.first_row, harmonics);
                let by_imaginary = weighted(simd, imaginary, query.first_row, harmonics);
                sum[0].set(by_real[0] - by_imaginary[1]);
                sum[1].set(by_real[1] + by_imaginary[0]);
            }
        }
        // Then each ring is the Fourier series of those sums, at every angle. Its harmonics are odd, so from the
        // other end the angles have the same sines, and the cosines with the other sign.
        let count = rings.iter().map(|ring| ring.harmonics).max().unwrap_or(0);
        let angles = zone.angles / SINGLE_LANES;
        for (angle, waves) in tables.waves.chunks(zone.harmonics).enumerate() {
            for part in Singles::registers(simd) {
                let mut values = [[S::f32s::splat(simd, 0.0); 2]; GROUP];
                for (vector, waves) in waves[..count].chunks(SINGLE_LANES).enumerate() {
                    let sums: [_; GROUP] = std::array::from_fn(|k| &self.sums[k * vectors + vector]);
                    for (lane, [cos, sin]) in (0..SINGLE_LANES).zip(waves) {
                        for (value, sum) in values.iter_mut().zip(sums) {
                            value[0] = register_fma(simd, cos.register(simd, part), sum[0].0[lane], value[0]);
                            value[1] = register_fma(simd, sin.register(simd, part), sum[1].0[lane], value[1]);
                        }
                    }
                }
                let mirrored = Singles::registers(simd).end - 1 - part;
                for (ring, [cosines, sines]) in
                    self.maps[first_slot * angles..].chunks_mut(angles).zip(values).take(rings.len())
                {
                    ring[angle].set_register(simd, part, sines + cosines);
                    if 2 * angle + 1 < angles {
                        ring[angles - 1 - angle].set_register(simd, mirrored, (sines - cosines).reverse());
                    }
                }
            }
        }
    }

    /// Makes the maps of every segment that the tracks pass through, and returns them.
    pub(super) fn maps(
        &mut self,
        setup: &Setup,
        data: &Data,
        query: &Query,
        tracks: &Tracks,
        residual: &Series,
    ) -> &Rounded {
        let Query { zone, division, .. } = *query;
        let tables = zone.tables(setup);
        let length = division.segments * zone.rings * zone.angles / SINGLE_LANES;
        self.maps.resize(self.maps.len().max(length), Singles::ZERO);
        self.harmonics.begin(setup, data, query, residual);
        vectorised!(setup.cpu, simd => {
            for (segment, &first_ring) in tracks.first_rings.iter().enumerate() {
                self.harmonics.transform(simd, setup, data, query, segment);
                for ring in (first_ring..zone.rings).step_by(GROUP) {
                    let rings = &tables.rings[ring..zone.rings.min(ring + GROUP)];
                    self.map(simd, query, tables, rings, segment * zone.rings + ring);
                }
            }
            self.rounded.load(simd, zone, tracks, &self.maps);
        });
        &self.rounded
    }

    /// The highest distinct peaks above `floor`.
    pub(super) fn search(
        &mut self,
        setup: &Setup,
        data: &Data,
        query: &Query,
        tracks: &Tracks,
        residual: &Series,
        floor: f64,
    ) -> Vec<Peak> {
        let zone = query.zone;
        let tables = zone.tables(setup);
        let variances: Vec<f32> = tables.rings.iter().map(|ring| inner(&ring.powers, &query.weights) as f32).collect();
        let hits =
            scan(setup.cpu, zone, tracks, self.maps(setup, data, query, tracks, residual), &variances, floor as f32);
        let mut peaks: Vec<Peak> = Vec::new();
        // Until the zone has its peaks, or the hits are side lobes of the first.
        for hit in hits.iter().take(MOST_HITS).take_while(|hit| hit.value > SIDE_LOBE_SHARE * hits[0].value) {
            let peak = query.peak(data, tracks, hit);
            let is_shoulder = |higher: &Peak| {
                higher.outline.likeness(&peak.outline, SHOULDER_BEAMS * zone.beam, setup.symmetry, false) >= 0.5
            };
            if !peaks.iter().any(is_shoulder) {
                peaks.push(peak);
            }
            if peaks.len() == PEAKS_PER_ZONE {
                break;
            }
        }
        peaks
    }
}

/// The sum over the rows of a part of a ring's harmonics, times the real and the imaginary part of the data's.
#[inline(always)]
fn weighted<S: Simd>(simd: S, part: &Part, first_row: usize, harmonics: &[[Singles; 2]]) -> [f32x16<S>; 2] {
    let mut sums = [all(simd, 0.0); 2];
    for (row, values) in part.starting(first_row) {
        sums[0] = values.get(simd).fma(harmonics[row][0].get(simd), sums[0]);
        sums[1] = values.get(simd).fma(harmonics[row][1].get(simd), sums[1]);
    }
    sums
}
