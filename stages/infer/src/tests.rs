//! The inference alone, on invented responses and counts.

use lifesurvey_numerics::random::{Purpose, Stream};
use lifesurvey_numerics::statistics::quantile;

use crate::estimates::Inference;
use crate::grid::{BINS, Bin};
use crate::question::{Counts, Question};
use crate::response::Response;

/// So many universes that the response has no error of its own.
const UNIVERSES: f64 = 1e6;

fn stream(number: i64) -> Stream {
    Stream::new(7, Purpose::Calibration, 0, number)
}

/// Each entry is a kind, its planets per universe, and its detections per universe in the first cells.
fn response(question: Question, kinds: &[(usize, f64, &[f64])]) -> Response {
    let mut response = Response { universes: UNIVERSES, ..Response::new(question) };
    for (kind, planets, detections) in kinds {
        response.planets[*kind] = UNIVERSES * planets;
        for (cell, count) in detections.iter().enumerate() {
            response.detections[cell][*kind] = UNIVERSES * count;
        }
    }
    response
}

#[test]
fn perfect_labels_without_a_positive_give_the_binomial_limit_and_confused_ones_a_weaker() {
    for planets in [10.0, 40.0, 80.0] {
        let (right, wrong) = (0.4 * planets, 0.1 * planets);
        let response = response(Question::Share(0), &[(0, 500.0, &[right, wrong]), (1, 500.0, &[wrong, right])]);
        let [measured, perfect] = Inference::limits_if_none(&response).unwrap();
        let exact = 1.0 - libm::pow(0.05, 1.0 / (planets + 1.0));
        // 10,000 draws give an exponential's 95th percentile to 1.5 %, or to 2.5 % since they are correlated.
        assert!((perfect / exact - 1.0).abs() < 0.1, "{perfect} for {exact}");
        assert!(measured > 1.2 * exact, "{measured} for {exact}");
    }
}

#[test]
fn rare_habitable_planets_are_not_confused_with_the_neighbours_that_spill_in() {
    const SKIES: i64 = 200;
    let [habitable, larger] = [BINS + Bin::of(1.3, 0.7).0, Bin::of(1.7, 0.7).0];
    let response = response(Question::Rates, &[(habitable, 1000.0, &[120.0, 30.0]), (larger, 1000.0, &[40.0, 160.0])]);
    let mut factors = vec![1.0; Question::Rates.kinds()];
    factors[habitable] = 1.0 / 3.0;
    let (mut medians, mut held) = (Vec::new(), 0.0);
    for sky in 0..SKIES {
        let mut dice = stream(sky);
        let counts = response.expected(&factors).values().iter().map(|mean| dice.poisson(*mean) as f64).collect();
        let draws = response.posterior(&Counts::supposed(counts), 300, dice);
        let mut ratios: Vec<f64> = draws.iter().map(|planets| 3.0 * planets[habitable] / 1000.0).collect();
        ratios.sort_by(f64::total_cmp);
        let [low, median, high] = [0.1587, 0.5, 0.8413].map(|level| quantile(&ratios, level).unwrap());
        medians.push(median);
        held += f64::from(low < 1.0 && 1.0 < high);
    }
    // One sky has an error of 0.25, so the mean has one of 0.018. That of the coverage is 0.033. Counting would give 1.5.
    let mean = medians.iter().sum::<f64>() / SKIES as f64;
    assert!((mean - 1.0).abs() < 0.07 && (held / SKIES as f64 - 0.683).abs() < 0.13, "{mean} {held}");
}
