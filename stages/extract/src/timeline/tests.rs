//! Tests of the engine's parts.

use lifesurvey_model::Orbit;
use lifesurvey_numerics::random::{Purpose, Stream};
use lifesurvey_numerics::simd::flat_singles;
use lifesurvey_schemas::{Recording, Settings};

use super::data::Data;
use super::detail::Detail;
use super::fit::{Fit, LEAST_DAMPING};
use super::model::{Model, Work};
use super::pass::{Pass, Samples, Scope};
use super::prior::{conditions, of_place};
use super::query::Query;
use super::search::Searcher;
use super::setup::Setup;
use super::source::{Fitted, ORBIT};
use super::templates::Templates;
use super::thinning::Series;
use super::tracks::{draw_orbit, greatest_radius};
use super::zone::Role;
use crate::optics::Optics;

/// A visit of four turns on an M dwarf, without planet or noise.
fn visit(array: &str) -> (Setup, Data) {
    let mut settings = Settings::default();
    for assignment in [array, "extraction.motion=orbits", "instrument.field_taper=0.5"] {
        settings.assign(assignment).unwrap();
    }
    let setup = Setup::new(Optics::new(&settings.extraction_assumptions().unwrap()).unwrap(), None);
    let shape = [setup.array.dark_outputs().len(), setup.bins.count(), 4 * 360];
    let mut recording = Recording::from_counts(&vec![1e4; shape.iter().product()], shape, 360).unwrap();
    recording.baseline_m = 70.0;
    recording.time_s = 2e5;
    recording.distance_pc = 6.0;
    recording.star_mass_sun = Some(0.3);
    let mut data = Data::default();
    data.load_moving(&setup, &recording).unwrap();
    (setup, data)
}

fn planet(orbit: Orbit) -> Fitted {
    Fitted { orbit, temperature_k: 270.0, solid_angle: 1e-20, ..Fitted::default() }
}

fn signal(setup: &Setup, data: &Data, source: &Fitted) -> Series {
    let mut samples = Series::default();
    samples.edit().resize(data.values.len(), Default::default());
    Templates::default().add(setup, data, source, 1.0, samples.edit());
    samples
}

fn product(a: &[f32], b: &[f32]) -> f64 {
    a.iter().zip(b).map(|(a, b)| f64::from(*a) * f64::from(*b)).sum()
}

/// A step in one of nine numbers.
fn step(number: usize, length: f64) -> [f64; 9] {
    std::array::from_fn(|index| if index == number { length } else { 0.0 })
}

#[test]
fn the_normal_equations_are_the_products_of_finite_differences() {
    const STEP: f64 = 2e-4;
    for array in ["instrument.array=x_array", "instrument.array=kernel5"] {
        let (setup, data) = visit(array);
        let sources = [
            planet(Orbit::new([0.3, -0.1], [0.2, 0.5], 1.7, [0.1, -0.2])),
            planet(Orbit::new([0.32, -0.08], [0.1, 0.4], 1.2, [0.0, 0.05])),
        ];
        let residual = signal(&setup, &data, &planet(Orbit::new([0.31, -0.1], [0.2, 0.45], 1.5, [0.0; 2])));
        let normal =
            Pass::default().normal(&setup, &data, &sources, Samples::Residual(&residual), &Scope::of(&data.full));
        let mut slopes: Vec<Vec<f32>> = Vec::new();
        for index in 0..18 {
            let moved = |length: f64| signal(&setup, &data, &sources[index / 9].stepped(&step(index % 9, length)));
            let (after, before) = (moved(STEP), moved(-STEP));
            let pairs = flat_singles(&after).iter().zip(flat_singles(&before));
            slopes.push(pairs.map(|(after, before)| (after - before) / (2.0 * STEP as f32)).collect());
        }
        // The differences of single-precision signals are good to about 1e-6 over the step.
        let tolerance = 1e-6 / STEP;
        for (row, slope) in slopes.iter().enumerate() {
            let pull = product(slope, flat_singles(&residual));
            assert!((normal.gradient[row] - pull).abs() < tolerance * (normal.entry(row, row) * normal.misfit).sqrt());
            for (column, other) in slopes.iter().enumerate() {
                let scale = (normal.entry(row, row) * normal.entry(column, column)).sqrt();
                let miss = (normal.entry(row, column) - product(slope, other)) / scale;
                assert!(miss.abs() < tolerance, "{array}, row {row}, column {column}: {miss}");
            }
        }
    }
}

#[test]
fn the_priors_have_the_slopes_of_their_offsets() {
    const STEP: f64 = 1e-6;
    let source = planet(Orbit::new([0.3, -0.1], [0.2, 0.5], 1.7, [0.1, -0.2]));
    let assert_slope =
        |after: f64, before: f64, slope: f64| assert!(((after - before) / STEP - slope).abs() < 1e-3, "{slope}");
    for number in 0..9 {
        let moved = source.stepped(&step(number, STEP));
        for (after, before) in conditions(&moved.orbit, 0.3).iter().zip(conditions(&source.orbit, 0.3)) {
            assert_slope(after.offset, before.offset, if number < ORBIT { 0.0 } else { before.slopes[number - ORBIT] });
        }
        for (after, before) in of_place(&moved, Some(1e-21)).iter().zip(of_place(&source, Some(1e-21))) {
            assert_slope(after.offset, before.offset, before.slopes.get(number).copied().unwrap_or(0.0));
        }
    }
}

#[test]
fn the_bank_holds_a_track_near_nearly_every_orbit() {
    const ORBITS: usize = 60;
    /// The search must see half of a planet's power, or an SNR of 7 would sink among the peaks of noise.
    const LEAST_SHARE: f64 = 0.5;
    for array in ["instrument.array=x_array", "instrument.array=kernel5"] {
        let (setup, data) = visit(array);
        let mut stream = Stream::new(5, Purpose::Planets, 0, 0);
        let mut searcher = Searcher::default();
        let mut missed = 0.0;
        for _ in 0..ORBITS {
            let orbit = draw_orbit(&mut stream, [0.15, 1.2], data.arc).turned(stream.angle());
            let samples = signal(&setup, &data, &planet(orbit));
            let index = setup.zones.iter().position(|zone| zone.outer > greatest_radius(&orbit)).unwrap();
            assert!(setup.zones[index].role != Role::Beyond);
            let query = Query::new(&setup, &data, &setup.zones[index], 270.0);
            searcher.harmonics.forget();
            let tracks = setup.library.tracks(&setup.zones, index, query.division);
            let best = searcher.search(&setup, &data, &query, &tracks, &samples, 0.0)[0].value;
            missed += f64::from(best < LEAST_SHARE * product(flat_singles(&samples), flat_singles(&samples)));
        }
        // Drawing stops when 3 % of the orbits are still new; allow three standard deviations on that.
        let expected = 0.03 * ORBITS as f64;
        assert!(missed <= expected + 3.0 * expected.sqrt(), "{array}: {missed}");
    }
}

#[test]
fn thinned_steps_lead_to_the_fit_of_all_steps() {
    /// The interpolation errs by 4e-4, and the two ends of a visit by a part of one step in some hundreds. A fit
    /// whose signal is wrong by this share of it is wrong by the square of that in χ².
    const SHARE: f64 = 5e-3;
    for array in ["instrument.array=x_array", "instrument.array=kernel5"] {
        let (setup, data) = visit(array);
        let mut stream = Stream::new(5, Purpose::Planets, 0, 0);
        let mut levels = std::collections::BTreeSet::new();
        for _ in 0..40 {
            let sources = vec![planet(draw_orbit(&mut stream, [0.03, 1.2], data.arc).turned(stream.angle()))];
            let samples = signal(&setup, &data, &sources[0]);
            let Detail { level, first_bin } = Detail::of(&setup, &data, &sources, 1e-3);
            let scope = Scope { first_bin, ..Scope::of(data.level(level)) };
            let thinned = Samples::Target(samples.values(&setup, &data, level));
            let normal = Pass::default().normal(&setup, &data, &sources, thinned, &scope);
            let power = samples.misfit(&setup, &data, 0);
            assert!((normal.entry(0, 0) / power - 1.0).abs() < 4.0 * SHARE, "{array}: {sources:?}");
            let gain = Fit { sources, normal, cost: 0.0 }.step(LEAST_DAMPING).gain;
            assert!(gain < SHARE * SHARE * power, "{array}, level {level}: {}", gain / power);
            levels.insert(level);
        }
        assert!(levels.len() > 1, "{array}: {levels:?}");
    }
}

#[test]
fn a_source_on_a_side_lobe_gets_to_its_planet() {
    let (setup, mut data) = visit("instrument.array=x_array");
    for (radius, side) in [(0.5, 1.0), (0.8, -1.0), (1.1, 1.0)] {
        let motion = data.arc / (radius * f64::sqrt(radius));
        let mut truth = planet(Orbit::new([radius, 0.0], [0.0, radius * motion], motion, [0.0; 2]).turned(1.0));
        truth.solid_angle *= (75.0 / signal(&setup, &data, &truth).misfit(&setup, &data, 0)).sqrt();
        data.values = signal(&setup, &data, &truth).to_vec();
        let mut work = Work::default();
        let mut model = Model::new(&setup, &data, &mut work, false);
        let start = Fitted { orbit: truth.orbit.turned(side * model.nominator.side_lobe(radius)), ..truth.clone() };
        let miss = |model: &Model| (model.sources[0].orbit.angle() - 1.0).abs();

        model.impose(&[], vec![start]);
        assert!(miss(&model) > 2.0, "{radius}");
        assert!(model.try_side_lobes(0), "{radius}");
        assert!(miss(&model) < setup.beam / radius, "{radius}");
    }
}
