//! Which zones of a visit are searched, and for what temperatures.

use super::data::Data;
use super::pass::Pass;
use super::query::{Peak, Query};
use super::search::Searcher;
use super::setup::Setup;
use super::thinning::Series;
use super::threshold::{GRID_SHARE, Thresholds};
use super::trials::Trials;
use super::zone::{Role, Zone};

/// Along orbits a zone is searched for one temperature in this range, by the star's mass; a still sky for all of these.
const LIKELY_K: [f64; 2] = [130.0, 700.0];
const ALL_TEMPERATURES: [f64; 3] = [150.0, 270.0, 520.0];
/// A zone beyond the margin is searched if its power is too high by this many standard deviations.
const EVIDENCE: f64 = 3.0;
/// While the main zones hold a peak this many times the admission, the outer ones wait unless they show evidence.
const BRIGHT: f64 = 3.0;
/// A zone that is searched over a part of the visit lowers its floor by that share, but no further than this. Tuned.
const LEAST_WINDOW: f64 = 0.7;

/// The one temperature that a zone is searched for along orbits: that of a planet well inside its outer edge.
fn likely_k(data: &Data, zone: &Zone) -> Option<f64> {
    const INSIDE: f64 = 0.8;
    let temperature_k = data.equilibrium_k(INSIDE * zone.outer).filter(|_| data.arc > 0.0)?;
    Some(temperature_k.clamp(LIKELY_K[0], LIKELY_K[1]))
}

pub(super) struct Nominator<'a> {
    setup: &'a Setup,
    data: &'a Data,
    /// Per zone.
    queries: Vec<Vec<Query<'a>>>,
    /// Per zone, its peaks once a search has found only low ones. Taking out sources that left no more than that in
    /// the zone changes them little, so it is not searched again.
    settled: Vec<Option<Vec<Peak>>>,
    pub(super) thresholds: Thresholds,
    /// Whether the outer zones showed evidence when they were last looked at.
    is_wary: bool,
    /// The widest radius that has been searched.
    pub(super) widest: f64,
}

impl<'a> Nominator<'a> {
    pub(super) fn new(setup: &'a Setup, data: &'a Data, pass: &mut Pass) -> Self {
        let queries = |zone: &'a Zone| match likely_k(data, zone) {
            None => ALL_TEMPERATURES.map(|temperature_k| Query::new(setup, data, zone, temperature_k)).into(),
            Some(temperature_k) => vec![Query::new(setup, data, zone, temperature_k)],
        };
        let trials = Trials::new(setup, data, pass, |zone| likely_k(data, zone).unwrap_or(ALL_TEMPERATURES[1]));
        let thresholds = Thresholds::new(setup, trials);
        Self {
            setup,
            data,
            queries: setup.zones.iter().map(queries).collect(),
            settled: vec![None; setup.zones.len()],
            thresholds,
            is_wary: true,
            widest: 0.0,
        }
    }

    /// The peaks of a residual, highest first.
    pub(super) fn peaks(&mut self, searcher: &mut Searcher, residual: &Series) -> Vec<Peak> {
        let Self { setup, data, .. } = *self;
        let admission = self.thresholds.admission;
        let was_wary = std::mem::take(&mut self.is_wary);
        let mut peaks: Vec<Peak> = Vec::new();
        searcher.harmonics.forget();
        for (index, (zone, queries)) in setup.zones.iter().zip(&self.queries).enumerate() {
            if let Some(settled) = &self.settled[index] {
                peaks.extend_from_slice(settled);
                continue;
            }
            let is_quiet = peaks.iter().all(|peak| peak.value < BRIGHT * admission);
            if zone.role == Role::Beyond || zone.role == Role::Margin && !is_quiet {
                if !(was_wary || is_quiet) {
                    continue;
                }
                if searcher.harmonics.evidence(setup, data, &queries[0], residual) < EVIDENCE {
                    // No source further in has these harmonics, so taking one out will bring no evidence.
                    self.settled[index] = (zone.role == Role::Beyond).then(Vec::new);
                    continue;
                }
                self.is_wary = true;
            }
            self.widest = self.widest.max(zone.outer);
            let known = peaks.len();
            for query in queries {
                let tracks = setup.library.tracks(&setup.zones, index, query.division);
                let floor = GRID_SHARE * admission * query.division.window.max(LEAST_WINDOW);
                peaks.extend(searcher.search(setup, data, query, &tracks, residual, floor));
            }
            self.settled[index] =
                peaks[known..].iter().all(|peak| peak.value < admission).then(|| peaks[known..].to_vec());
        }
        peaks.sort_by(|a, b| b.value.total_cmp(&a.value));
        peaks
    }

    /// See [`Query::side_lobe`].
    pub(super) fn side_lobe(&self, radius: f64) -> f64 {
        let index = self.setup.zones.iter().position(|zone| radius < zone.outer).unwrap_or(self.queries.len() - 1);
        let queries = &self.queries[index];
        queries[queries.len() / 2].side_lobe(self.setup, radius)
    }

    /// What a source at this radius pays on top of any threshold: a zone beyond the margin is a further search.
    pub(super) fn surcharge(&self, radius: f64) -> f64 {
        /// In χ², which is a factor e in false alarms. Tuned.
        const PER_ZONE: f64 = 2.0;
        PER_ZONE
            * self.setup.zones.iter().filter(|zone| zone.role == Role::Beyond && radius > zone.inner).count() as f64
    }
}
