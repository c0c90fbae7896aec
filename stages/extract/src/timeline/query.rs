//! What one visit has a zone searched for, and what the search's hits stand for.

use std::ops::Range;

use lifesurvey_numerics::simd::SINGLE_LANES;

use super::annulus::RINGS;
use super::data::Data;
use super::scan::Hit;
use super::setup::Setup;
use super::source::{Fitted, Outline, black_body};
use super::tracks::{Division, Tracks};
use super::zone::Zone;

/// A row with less than this share of the best row's signal to noise, squared, is left out. Together such rows hold
/// about a percent of the power.
const FAINTEST_ROW: f64 = 0.01;
/// A segment keeps at least this many steps, or thinning would blur it with its neighbours. Tuned.
const FEWEST_STEPS: usize = 4;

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
    pub(super) filter: Vec<f32>,
    /// The first row that is not left out.
    pub(super) first_row: usize,
    /// Per row, the variance of the filter's sum if the map is one.
    pub(super) weights: Vec<f64>,
    /// The best row's signal from one steradian.
    unit: f64,
    /// The steps that are searched.
    steps: Range<usize>,
    /// They are [thinned](super::thinning) to this level.
    pub(super) level: usize,
}

impl<'a> Query<'a> {
    pub(super) fn new(setup: &Setup, data: &Data, zone: &'a Zone, temperature_k: f64) -> Self {
        let division = Division::new(zone, data.arc);
        let spectrum = black_body(setup, data, temperature_k);
        let flux = |row: usize| if zone.reach[row] > 0 { spectrum[row / data.kernels].flux } else { 0.0 };
        let signal = |row: usize| flux(row) * data.weights[row].sqrt();
        let unit = (0..data.rows).map(signal).fold(1e-300, f64::max);
        let filter: Vec<f32> = (0..data.rows)
            .map(|row| if (signal(row) / unit).powi(2) > FAINTEST_ROW { (flux(row) / unit) as f32 } else { 0.0 })
            .collect();
        let margin = (0.5 * (1.0 - division.window) * data.steps as f64) as usize;
        let steps = margin..data.steps - margin;
        let first_row = filter.iter().position(|part| *part != 0.0).unwrap_or(0);
        let weight = |row: usize| steps.len() as f64 * data.weights[row] * f64::from(filter[row]).powi(2);
        let weights = (0..data.rows).map(weight).collect();
        let level = data
            .level_for(setup, zone.outer, data.arc / libm::pow(zone.middle(), 1.5), first_row / data.kernels)
            .min(setup.phasors.len() - 1)
            .min((steps.len() / (FEWEST_STEPS * division.segments)).max(1).ilog2() as usize);
        Self { zone, division, temperature_k, filter, first_row, weights, unit, steps, level }
    }

    /// The source that a hit of the scan stands for.
    pub(super) fn peak(&self, data: &Data, tracks: &Tracks, hit: &Hit) -> Peak {
        let angle = self.zone.angle(hit.angle);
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

    /// The angle from a source at this radius to its highest side lobe. Another lies at the opposite angle.
    pub(super) fn side_lobe(&self, setup: &Setup, radius: f64) -> f64 {
        let Self { zone, .. } = *self;
        let tables = zone.tables(setup);
        let mut powers = vec![0.0; zone.harmonics.next_multiple_of(SINGLE_LANES)];
        let ring = zone.ring(radius);
        for (parts, powers) in tables.annuli[ring / RINGS].vectors.iter().zip(powers.chunks_mut(SINGLE_LANES)) {
            for (row, values) in parts.iter().flat_map(|part| part.starting(self.first_row)) {
                for (power, value) in powers.iter_mut().zip(values[ring % RINGS].0) {
                    *power += self.weights[row] as f32 * value * value;
                }
            }
        }
        // The signal's likeness to itself at each angle of the grid. Its lowest is the highest on the other side.
        let likeness = |angle: &usize| -> f32 {
            let waves = &tables.waves[angle / SINGLE_LANES * zone.harmonics..][..zone.harmonics];
            waves.iter().zip(&powers).map(|([cos, _], power)| cos.0[angle % SINGLE_LANES] * power).sum()
        };
        let lowest = (0..zone.angles / 2).min_by(|a, b| likeness(a).total_cmp(&likeness(b))).unwrap_or(0);
        zone.angle(lowest + zone.angles)
    }

    /// The steps of one segment.
    pub(super) fn segment(&self, index: usize) -> Range<usize> {
        let edge = |index: usize| self.steps.start + self.steps.len() * index / self.division.segments;
        edge(index)..edge(index + 1)
    }
}
