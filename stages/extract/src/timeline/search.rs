//! The search of one zone: a matched filter along every track of its bank, at every position angle.
//!
//! Each segment of the visit gives a polar map from its odd harmonics. The maps are linear in the data, so a
//! track's filter is the sum of one ring from each. Turning the track on the sky only shifts those rings.

use std::ops::Range;

use lifesurvey_numerics::cholesky::inner;
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::vectorised;

use super::annulus::{Annulus, Part, RINGS};
use super::data::Data;
use super::harmonics::Harmonics;
use super::query::{Peak, Query};
use super::scan::{Rounded, SIDE_LOBE_SHARE, make_room, scan};
use super::setup::Setup;
use super::thinning::Series;
use super::tracks::Tracks;
use super::zone::{Tables, Zone};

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
    /// Per vector of harmonics and ring of one annulus, the real and the imaginary part of the ring's map.
    sums: Vec<[[Singles; 2]; RINGS]>,
    /// Per segment and ring, the map at every angle.
    maps: Vec<Singles>,
    rounded: Rounded,
}

impl Searcher {
    /// Multiplies each harmonic of the data by that of each ring's map, and sums over the rows.
    #[inline(always)]
    fn correlate<S: Simd>(&mut self, simd: S, query: &Query, annulus: &Annulus) {
        let rows = query.zone.reach.len();
        self.sums.resize(annulus.vectors.len(), Default::default());
        for (vector, [real, imaginary]) in annulus.vectors.iter().enumerate() {
            let harmonics = &self.harmonics.values[vector * rows..][..rows];
            for part in Singles::registers(simd) {
                let by_real = weighted(simd, part, real, query.first_row, harmonics);
                let by_imaginary = weighted(simd, part, imaginary, query.first_row, harmonics);
                for (ring, sum) in self.sums[vector].iter_mut().enumerate() {
                    sum[0].set_register(simd, part, by_real[ring][0] - by_imaginary[ring][1]);
                    sum[1].set_register(simd, part, by_real[ring][1] + by_imaginary[ring][0]);
                }
            }
        }
    }

    /// Makes the maps in the first of these `slots`, each as the Fourier series of its ring's first `count` sums.
    #[inline(always)]
    fn synthesise<S: Simd>(&mut self, simd: S, zone: &Zone, tables: &Tables, count: usize, slots: Range<usize>) {
        let angles = zone.angles / SINGLE_LANES;
        for angle in 0..angles.div_ceil(2) {
            let waves = &tables.waves[angle * zone.harmonics..][..count];
            for part in Singles::registers(simd) {
                let mut values = [[S::f32s::splat(simd, 0.0); 2]; RINGS];
                for (waves, sums) in waves.chunks(SINGLE_LANES).zip(&self.sums) {
                    for (lane, [cos, sin]) in (0..SINGLE_LANES).zip(waves) {
                        for (value, sum) in values.iter_mut().zip(sums) {
                            value[0] = register_fma(simd, cos.register(simd, part), sum[0].0[lane], value[0]);
                            value[1] = register_fma(simd, sin.register(simd, part), sum[1].0[lane], value[1]);
                        }
                    }
                }
                // The harmonics are odd, so from the other end the angles have the same sines, and the cosines with
                // the other sign.
                let mirrored = Singles::registers(simd).end - 1 - part;
                for ([cosines, sines], slot) in values.into_iter().zip(slots.clone()) {
                    let ring = &mut self.maps[slot * angles..][..angles];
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
        make_room(&mut self.maps, length);
        self.harmonics.begin(setup, data, query, residual);
        vectorised!(setup.cpu, simd => {
            for (segment, &first_ring) in tracks.first_rings.iter().enumerate() {
                self.harmonics.transform(simd, setup, data, query, segment);
                for (index, annulus) in tables.annuli.iter().enumerate().skip(first_ring / RINGS) {
                    let slots = segment * zone.rings + index * RINGS..(segment + 1) * zone.rings;
                    self.correlate(simd, query, annulus);
                    self.synthesise(simd, zone, tables, annulus.harmonics, slots);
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
        let variances: Vec<f32> = tables.powers.iter().map(|powers| inner(powers, &query.weights) as f32).collect();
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

/// Per ring, the sum over the rows of a part of its harmonics, times the real and the imaginary part of the data's.
#[inline(always)]
fn weighted<S: Simd>(
    simd: S,
    register: usize,
    part: &Part,
    first_row: usize,
    harmonics: &[[Singles; 2]],
) -> [[S::f32s; 2]; RINGS] {
    let mut sums = [[S::f32s::splat(simd, 0.0); 2]; RINGS];
    for (row, rings) in part.starting(first_row) {
        let [real, imaginary] = &harmonics[row];
        for (sum, ring) in sums.iter_mut().zip(rings) {
            let values = ring.register(simd, register);
            sum[0] = register_fma(simd, values, real.register(simd, register), sum[0]);
            sum[1] = register_fma(simd, values, imaginary.register(simd, register), sum[1]);
        }
    }
    sums
}
