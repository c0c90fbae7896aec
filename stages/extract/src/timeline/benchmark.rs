//! The engine's inner loops one by one, for benchmarks.

use std::hint::black_box;

use lifesurvey_model::Orbit;
use lifesurvey_numerics::simd::SINGLE_LANES;

use super::annulus::{Annulus, RINGS};
use super::data::Data;
use super::pass::{Pass, Samples, Scope};
use super::query::Query;
use super::scan::scan;
use super::search::Searcher;
use super::setup::Setup;
use super::source::Fitted;
use super::thinning::Series;
use super::zone::Role;

/// Is handed a loop's name, its floating-point operations, and a call that runs it once.
pub(crate) type Timer<'a> = dyn FnMut(&str, usize, &mut dyn FnMut()) + 'a;

/// For each sample of the X-array: 44 for two sines with their cosines, 14 for the series, and 30 for their products.
const NORMAL_OPERATIONS: usize = 88;

/// Runs them on the outermost main zone, and on one planet there.
pub(super) fn time_kernels(setup: &Setup, data: &Data, timer: &mut Timer) {
    let Some(index) = setup.zones.iter().rposition(|zone| zone.role == Role::Main) else { return };
    let zone = &setup.zones[index];
    let query = Query::new(setup, data, zone, 270.0);
    let tracks = setup.library.tracks(&setup.zones, index, query.division);
    let mut searcher = Searcher::default();
    let mut residual = Series::default();
    residual.edit().clone_from(&data.values);

    let of_annulus = |annulus: &Annulus| {
        let parts = annulus.vectors.as_flattened();
        let rows: usize = parts.iter().map(|part| part.starting(query.first_row).count()).sum();
        RINGS * (4 * SINGLE_LANES * rows + 2 * annulus.harmonics * zone.angles)
    };
    let annuli = tracks.first_rings.iter().flat_map(|first| &zone.tables(setup).annuli[first / RINGS..]);
    timer("maps of segments", annuli.map(of_annulus).sum(), &mut || {
        black_box(searcher.maps(setup, data, &query, &tracks, &residual));
    });

    let maps = searcher.maps(setup, data, &query, &tracks, &residual);
    let variances = vec![1.0; zone.rings];
    timer("sums along tracks", tracks.stops.len() * zone.angles, &mut || {
        black_box(scan(setup.cpu, zone, &tracks, maps, &variances, f32::INFINITY));
    });

    let orbit = Orbit::new([zone.inner, 0.0], [0.0, zone.inner], 1.0, [0.05, 0.0]);
    let sources = [Fitted { orbit, temperature_k: 270.0, solid_angle: 1e-21, ..Fitted::default() }];
    let mut pass = Pass::default();
    timer("normal equations", NORMAL_OPERATIONS * SINGLE_LANES * data.values.len(), &mut || {
        black_box(pass.normal(setup, data, &sources, Samples::Target(&data.values), &Scope::of(&data.full)));
    });
}
