//! Tests of the engine's parts.

use lifesurvey_model::Orbit;
use lifesurvey_numerics::random::{Purpose, Stream};
use lifesurvey_numerics::simd::{Singles, flat_singles};
use lifesurvey_schemas::{Recording, Settings};

use super::data::Data;
use super::pass::{Pass, Samples};
use super::prior::{conditions, of_place};
use super::search::{Query, Searcher};
use super::setup::Setup;
use super::source::{Fitted, ORBIT};
use super::tracks::{draw_orbit, greatest_radius};
use super::zone::Role;
use crate::optics::Optics;

/// A visit of four turns on an M dwarf, without planet or noise.
fn visit(array: &str) -> (Setup, Data) {
    let mut settings = Settings::default();
    for assignment in [array, "extraction.motion=orbits", "instrument.field_taper=0.5"] {
        settings.assign(assignment).unwrap();
    }
    let setup = Setup::new(Optics::new(&settings.briefing().unwrap()).unwrap(), None);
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

fn signal(setup: &Setup, data: &Data, source: &Fitted) -> Vec<Singles> {
    let mut samples = vec![Singles::ZERO; data.values.len()];
    Pass::default().add(setup, data, source, 1.0, &mut samples);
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
        let normal = Pass::default().normal(&setup, &data, &sources, Samples::Residual(&residual), data.whole());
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
            searcher.load(&setup, &data, &samples);
            let tracks = setup.library.tracks(&setup.zones, index, query.division);
            let best = searcher.search(&setup, &data, &query, &tracks, 0.0)[0].value;
            missed += f64::from(best < LEAST_SHARE * product(flat_singles(&samples), flat_singles(&samples)));
        }
        // Drawing stops when 3 % of the orbits are still new; allow three standard deviations on that.
        let expected = 0.03 * ORBITS as f64;
        assert!(missed <= expected + 3.0 * expected.sqrt(), "{array}: {missed}");
    }
}
