//! The search of one zone: a matched filter along every track of its bank, at every position angle.
//!
//! Each segment of the visit gives a polar map from its odd harmonics. The maps are linear in the data, so a
//! track's filter is the sum of one ring from each. Turning the track on the sky only shifts those rings.

use std::ops::Range;

use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::singles::all;
use lifesurvey_numerics::vectorised;

use super::data::Data;
use super::scan::{Hit, SIDE_LOBE_SHARE, scan};
use super::setup::Setup;
use super::source::{Fitted, Outline, black_body};
use super::tracks::{Division, Tracks};
use super::zone::{Ring, Tables, Zone};

/// Rows, and rings, that are worked on together so that each load feeds several sums.
const GROUP: usize = 4;
/// A row with less than this share of the best row's signal to noise, squared, is left out. Together such rows hold
/// about a percent of the power.
const FAINTEST_ROW: f64 = 0.01;
/// Peaks within about this many beams of a higher one are its shoulders: the point response first vanishes at 2.5.
const SHOULDER_BEAMS: f64 = 2.0;
/// The peaks that a zone hands on, and the hits that they are looked for among. A bright planet's shoulders are
/// many, and the next search finds what they hide. Tuned.
const MOST_HITS: usize = 48;
const PEAKS_PER_ZONE: usize = 4;

/// A place worth fitting.
#[derive(Clone, Debug)]
pub(super) struct Peak {
    /// The square of the filter's SNR.
    pub(super) value: f64,
    pub(super) source: Fitted,
    pub(super) outline: Outline,
    /// The batches that it was found in.
    pub(super) span: Range<usize>,
}

/// One zone as one visit has it searched.
pub(super) struct Query<'a> {
    pub(super) zone: &'a Zone,
    pub(super) division: Division,
    temperature_k: f64,
    /// Per row, the spectrum searched for, over `unit`; zero for a row that is left out.
    filter: Vec<f32>,
    /// The best row's signal from one steradian.
    unit: f64,
    /// The steps that are searched.
    steps: Range<usize>,
}

impl<'a> Query<'a> {
    pub(super) fn new(setup: &Setup, data: &Data, zone: &'a Zone, temperature_k: f64) -> Self {
        let division = Division::new(zone, data.arc);
        let spectrum = black_body(setup, data, temperature_k);
        let flux = |row: usize| if zone.reach[row] > 0 { spectrum[row / data.kernels].flux } else { 0.0 };
        let signal = |row: usize| flux(row) * data.weights[row].sqrt();
        let unit = (0..data.rows).map(signal).fold(1e-300, f64::max);
        let filter = (0..data.rows)
            .map(|row| if (signal(row) / unit).powi(2) > FAINTEST_ROW { (flux(row) / unit) as f32 } else { 0.0 });
        let margin = (0.5 * (1.0 - division.window) * data.steps as f64) as usize;
        Self { zone, division, temperature_k, filter: filter.collect(), unit, steps: margin..data.steps - margin }
    }

    /// The source that a hit of the scan stands for.
    fn peak(&self, data: &Data, tracks: &Tracks, hit: &Hit) -> Peak {
        let angle = hit.angle as f64 * self.zone.angle_step();
        let mut orbit = tracks.orbits[hit.track].scaled(1.0, self.division.window).turned(angle);
        if orbit.mean_motion == 0.0 {
            // A track that hardly moves is still an orbit.
            orbit.mean_motion = data.arc / libm::pow(orbit.separation(), 1.5);
        }
        let source = Fitted {
            orbit,
            temperature_k: self.temperature_k,
            solid_angle: f64::from(hit.size) / self.unit,
            power: hit.value.into(),
            ..Fitted::default()
        };
        let span = self.steps.start / SINGLE_LANES..self.steps.end.div_ceil(SINGLE_LANES);
        Peak { value: hit.value.into(), source, outline: Outline::of(&orbit), span }
    }

    /// The steps of one segment.
    fn segment(&self, index: usize) -> Range<usize> {
        let edge = |index: usize| self.steps.start + self.steps.len() * index / self.division.segments;
        edge(index)..edge(index + 1)
    }
}

/// Working memory.
#[derive(Clone, Debug, Default)]
pub(super) struct Searcher {
    /// Row by row, the residual times its weight.
    series: Vec<Singles>,
    /// Row by row, the folds of one segment added up.
    folded: Vec<f32>,
    /// Of one segment: per vector of harmonics and row.
    harmonics: Vec<[Singles; 2]>,
    /// Per ring of a group and vector of harmonics.
    sums: Vec<[Singles; 2]>,
    /// Per segment and ring: the map, and the same with the other sign.
    maps: Vec<Singles>,
}

impl Searcher {
    /// Takes the residual that the next searches are of.
    pub(super) fn load(&mut self, setup: &Setup, data: &Data, residual: &[Singles]) {
        let batches = data.batches.len();
        let mut rows = vec![Singles::ZERO; data.rows];
        self.series.resize(residual.len(), Singles::ZERO);
        vectorised!(setup.cpu, simd => for (batch, mut left) in residual.chunks(data.rows).enumerate() {
            if !data.whitening.is_none() {
                rows.copy_from_slice(left);
                data.whitening.apply_transposed(simd, &mut rows);
                left = &rows;
            }
            for (row, (left, scale)) in left.iter().zip(&data.scales[batch * data.rows..]).enumerate() {
                self.series[row * batches + batch].set(left.get(simd) * scale.get(simd));
            }
        });
    }

    /// Adds up the folds of a segment that is longer than one, with alternating signs.
    #[inline(always)]
    fn fold(&mut self, fold: usize, data: &Data, query: &Query, steps: Range<usize>) {
        let stride = data.batches.len() * SINGLE_LANES;
        self.folded.resize(data.rows * fold, 0.0);
        for row in (0..data.rows).filter(|row| query.filter[*row] != 0.0) {
            let folded = &mut self.folded[row * fold..][..fold];
            folded.fill(0.0);
            let mut sign = 1.0;
            for piece in flat_singles(&self.series)[row * stride..][steps.clone()].chunks(fold) {
                folded.iter_mut().zip(piece).for_each(|(sum, value)| *sum += sign * value);
                sign = -sign;
            }
        }
    }

    /// Makes the harmonics of one segment, times the filter.
    #[inline(always)]
    fn transform<S: Simd>(&mut self, simd: S, setup: &Setup, data: &Data, query: &Query, steps: Range<usize>) {
        let fold = setup.fold;
        let stride = data.batches.len() * SINGLE_LANES;
        let length = steps.len().min(fold);
        let first = steps.start % fold;
        let is_used = |row: &usize| query.filter[*row] != 0.0;
        // Folded steps start at `first` within the fold. Those that wrap around its end have the other sign.
        let sign = if (steps.start / fold).is_multiple_of(2) { 1.0 } else { -1.0 };
        let is_folded = steps.len() > fold;
        if is_folded {
            self.fold(fold, data, query, steps.clone());
        }
        let series = |row: usize| {
            if is_folded {
                &self.folded[row * fold..][..length]
            } else {
                &flat_singles(&self.series)[row * stride + steps.start..][..length]
            }
        };
        let vectors = query.zone.harmonics.div_ceil(SINGLE_LANES);
        self.harmonics.clear();
        self.harmonics.resize(vectors * data.rows, [Singles::ZERO; 2]);
        let wrap = (fold - first).min(length);
        for (vector, (harmonics, phasors)) in
            self.harmonics.chunks_mut(data.rows).zip(setup.phasors.chunks(fold)).enumerate()
        {
            let mut rows = (0..data.rows).filter(is_used).filter(|row| query.zone.reach[*row] > vector);
            // The last group is filled up with copies of its first row.
            while let Some(row) = rows.next() {
                let group: [usize; GROUP] =
                    std::array::from_fn(|k| if k == 0 { row } else { rows.next().unwrap_or(row) });
                for part in Singles::registers(simd) {
                    let mut sums = [[S::f32s::splat(simd, 0.0); 2]; GROUP];
                    for (piece, phasors) in [(0..wrap, &phasors[first..]), (wrap..length, phasors)] {
                        let [a, b, c, d] = group.map(|row| &series(row)[piece.clone()]);
                        for (((([cos, sin], a), b), c), d) in phasors.iter().zip(a).zip(b).zip(c).zip(d) {
                            for (sum, value) in sums.iter_mut().zip([*a, *b, *c, *d]) {
                                *sum = [
                                    register_fma(simd, cos.register(simd, part), value, sum[0]),
                                    register_fma(simd, sin.register(simd, part), value, sum[1]),
                                ];
                            }
                        }
                        for sum in &mut sums {
                            *sum = [-sum[0], -sum[1]];
                        }
                    }
                    for (row, sum) in group.into_iter().zip(sums) {
                        harmonics[row][0].set_register(simd, part, sum[0] * (sign * query.filter[row]));
                        harmonics[row][1].set_register(simd, part, sum[1] * (sign * query.filter[row]));
                    }
                }
            }
        }
    }

    /// Makes the maps of a group of rings from the harmonics.
    #[inline(always)]
    fn map<S: Simd>(&mut self, simd: S, zone: &Zone, tables: &Tables, rings: &[Ring], first_slot: usize) {
        let rows = zone.reach.len();
        let vectors = zone.harmonics.div_ceil(SINGLE_LANES);
        self.sums.clear();
        self.sums.resize(GROUP * vectors, [Singles::ZERO; 2]);
        // First each harmonic of the data is multiplied by that of the ring's map, and summed over the rows.
        for (ring, sums) in rings.iter().zip(self.sums.chunks_mut(vectors)) {
            for (((members, maps), harmonics), sum) in ring.vectors.iter().zip(self.harmonics.chunks(rows)).zip(sums) {
                let mut parts = [all(simd, 0.0); 4];
                for (&row, [real, imaginary]) in members.iter().zip(maps) {
                    let [a, b] = &harmonics[row];
                    parts[0] = real.get(simd).fma(a.get(simd), parts[0]);
                    parts[1] = imaginary.get(simd).fma(b.get(simd), parts[1]);
                    parts[2] = real.get(simd).fma(b.get(simd), parts[2]);
                    parts[3] = imaginary.get(simd).fma(a.get(simd), parts[3]);
                }
                sum[0].set(parts[0] - parts[1]);
                sum[1].set(parts[2] + parts[3]);
            }
        }
        // Then each ring is the Fourier series of those sums, at every angle.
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
                for (k, value) in values.into_iter().enumerate().take(rings.len()) {
                    let slot = (first_slot + k) * 2 * angles + angle;
                    self.maps[slot].set_register(simd, part, value[0] + value[1]);
                    self.maps[slot + angles].set_register(simd, part, -(value[0] + value[1]));
                }
            }
        }
    }

    /// Makes the maps of every segment that the tracks pass through, and returns them.
    pub(super) fn maps(&mut self, setup: &Setup, data: &Data, query: &Query, tracks: &Tracks) -> &[f32] {
        let Query { zone, division, .. } = *query;
        let tables = zone.tables(setup);
        let length = division.segments * zone.rings * 2 * zone.angles / SINGLE_LANES;
        self.maps.resize(self.maps.len().max(length), Singles::ZERO);
        vectorised!(setup.cpu, simd => {
            for (segment, &first_ring) in tracks.first_rings.iter().enumerate() {
                self.transform(simd, setup, data, query, query.segment(segment));
                for ring in (first_ring..zone.rings).step_by(GROUP) {
                    let rings = &tables.rings[ring..zone.rings.min(ring + GROUP)];
                    self.map(simd, zone, tables, rings, segment * zone.rings + ring);
                }
            }
        });
        flat_singles(&self.maps)
    }

    /// The highest distinct peaks above `floor`.
    pub(super) fn search(
        &mut self,
        setup: &Setup,
        data: &Data,
        query: &Query,
        tracks: &Tracks,
        floor: f64,
    ) -> Vec<Peak> {
        let zone = query.zone;
        let tables = zone.tables(setup);
        let mut variances = Vec::new();
        for ring in &tables.rings {
            let mut per_step = 0.0;
            for (row, filter) in query.filter.iter().enumerate() {
                per_step += ring.powers[row] * data.weights[row] * f64::from(filter * filter);
            }
            variances.push((query.steps.len() as f64 * per_step) as f32);
        }
        let hits = scan(setup.cpu, zone, tracks, self.maps(setup, data, query, tracks), &variances, floor as f32);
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

    /// By how many standard deviations the harmonics that only this zone's sources reach have too much power.
    pub(super) fn evidence(&mut self, setup: &Setup, data: &Data, query: &Query) -> f64 {
        /// Starting a little inside catches a source just past the zone's inner edge. Tuned.
        const START: f64 = 0.85;
        let index = |radius: f64, row: usize| {
            let harmonic = setup
                .highest_harmonic(radius * setup.x_per_radius[row / data.kernels])
                .min(0.5 * setup.steps_per_turn as f64);
            ((0.5 * harmonic) as usize / setup.symmetry)
                .min(query.zone.harmonics)
                .min(query.zone.reach[row] * SINGLE_LANES)
        };
        let [mut excess, mut variance] = [0.0; 2];
        for segment in (0..query.division.segments).map(|segment| query.segment(segment)) {
            vectorised!(setup.cpu, simd => self.transform(simd, setup, data, query, segment.clone()));
            for row in 0..data.rows {
                let expected = segment.len() as f64 * data.weights[row] * f64::from(query.filter[row]).powi(2);
                for harmonic in index(START * query.zone.inner, row)..index(query.zone.outer, row) {
                    let [real, imaginary] = self.harmonics[harmonic / SINGLE_LANES * data.rows + row]
                        .each_ref()
                        .map(|part| part.0[harmonic % SINGLE_LANES]);
                    excess += f64::from(real * real + imaginary * imaginary) - expected;
                    // In less than a fold, neighbouring harmonics share their noise.
                    variance += expected * expected * (setup.fold as f64 / segment.len().max(1) as f64).max(1.0);
                }
            }
        }
        excess / f64::sqrt(variance).max(1e-300)
    }
}
