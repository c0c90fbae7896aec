//! The quoted errors against the scatter, and the scatter against what the photons allow.

use lifesurvey_numerics::cholesky::Cholesky;
use lifesurvey_numerics::statistics::mean_and_deviation;
use lifesurvey_schemas::{Detection, Observation, Planet};
use lifesurvey_simulate::Exposure;

use crate::Bench;

/// Separation, angle, temperature and radius, each with its error.
fn estimates(detection: &Detection) -> Option<[[f64; 2]; 4]> {
    let errors = detection.position_errors?;
    let body = detection.black_body.ok()?;
    Some([
        [detection.separation_arcsec, errors[0]],
        [detection.position_angle_rad, errors[1]],
        [body.temperature_k, body.temperature_error_k],
        [body.radius_earth, body.radius_error_earth],
    ])
}

fn parameters(planet: &mut Planet) -> [&mut f64; 4] {
    [&mut planet.separation_arcsec, &mut planet.position_angle_rad, &mut planet.temperature_k, &mut planet.radius_earth]
}

/// The Cramér–Rao bounds from the Poisson likelihood of both outputs, by differences of the forward model.
fn bounds(bench: &Bench) -> [f64; 4] {
    let counts = |parameter: usize, factor: f64| {
        let mut planet = bench.planets[0].0;
        *parameters(&mut planet)[parameter] *= factor;
        let sources = [bench.simulator.source(&bench.target, &planet)];
        let mut observation = Observation::default();
        bench.simulator.expect(
            &Exposure { target: &bench.target, zodi_level: bench.zodi_level, sources: &sources, time_s: bench.time_s },
            &mut observation,
        );
        // The background is unknown too, so the mean of a bin says nothing.
        let cells = (0..31).flat_map(|bin| (0..360).map(move |step| (bin, step)));
        cells
            .map(|(bin, step)| [0, 1].map(|output| observation.outputs[output].get(bin, step)))
            .map(|[a, b]| (a - b, a + b))
            .collect::<Vec<_>>()
    };
    let mean = counts(0, 1.0);
    let slopes = [0, 1, 2, 3].map(|parameter| {
        counts(parameter, 1.0001)
            .iter()
            .zip(counts(parameter, 0.9999))
            .map(|(up, down)| (up.0 - down.0) / 2e-4)
            .collect::<Vec<_>>()
    });
    let mut information = Cholesky::default();
    information.reset(4);
    for (a, b) in (0..4).flat_map(|a| (0..=a).map(move |b| (a, b))) {
        *information.at(a, b) = (0..mean.len()).map(|cell| slopes[a][cell] * slopes[b][cell] / mean[cell].1).sum();
    }
    information.factor();
    let mut planet = bench.planets[0].0;
    let mut column = [0.0; 4];
    [0, 1, 2, 3].map(|parameter| {
        information.inverse_column(parameter, &mut column);
        column[parameter].sqrt() * *parameters(&mut planet)[parameter]
    })
}

#[test]
fn an_isolated_planet_of_snr_20_reaches_the_cramer_rao_bound() {
    // 3000 trials measure a scatter to 1.3 %.
    let mut bench = Bench::new(&[]).with(0.1, 1.0, 276.0, 20.0);
    let found: Vec<_> = bench.recoveries(0, 3000).0;
    for (parameter, bound) in bounds(&bench).into_iter().enumerate() {
        let scatter = mean_and_deviation(
            &found.iter().map(|detection| estimates(detection).unwrap()[parameter][0]).collect::<Vec<_>>(),
        )
        .1
        .unwrap();
        println!("parameter {parameter}: scatter ÷ bound = {:.3}", scatter / bound);
        assert!((scatter / bound - 1.0).abs() < 0.1);
    }
    let mean = |value: &dyn Fn(&Detection) -> f64| found.iter().map(value).sum::<f64>() / found.len() as f64;
    assert!((mean(&|d| d.snr_debiased) - 20.0).abs() < 0.15 && mean(&|d| d.snr) > 20.3);
}

#[test]
fn temperature_and_radius_are_as_correlated_as_quoted() {
    // At this SNR the errors are linear. 1000 trials measure a correlation of −0.98 to 0.0013.
    let mut bench = Bench::new(&[]).with(0.1, 1.0, 276.0, 200.0);
    let found = bench.recoveries(0, 1000).0;
    let mean = |value: &dyn Fn(&Detection) -> f64| found.iter().map(value).sum::<f64>() / found.len() as f64;
    let truth = bench.planets[0].0;
    let quoted = mean(&|d| d.black_body.unwrap().correlation);
    let pulls = |d: &Detection| {
        d.black_body
            .map(|b| {
                [
                    (b.temperature_k - truth.temperature_k) / b.temperature_error_k,
                    (b.radius_earth - truth.radius_earth) / b.radius_error_earth,
                ]
            })
            .unwrap()
    };
    let measured =
        mean(&|d| pulls(d)[0] * pulls(d)[1]) / (mean(&|d| pulls(d)[0].powi(2)) * mean(&|d| pulls(d)[1].powi(2))).sqrt();
    assert!((measured - quoted).abs() < 0.005, "{measured} against {quoted}");
}

#[test]
fn errors_cover_the_truth_with_and_without_instrumental_noise() {
    // 2 × 1000 estimates measure a coverage to 1 %.
    const TRIALS: usize = 1000;
    let noisy = "observation.instrumental_noise=true";
    for assignments in [&[][..], &[noisy], &[noisy, "stability.amplitude_rms=0.003", "stability.opd_rms_nm=4.7745"]] {
        let mut bench = Bench::new(assignments).with(0.03, 4.0, 550.0, 40.0).with(0.1, 1.0, 276.0, 15.0);
        let mut covered = [0.0; 4];
        let mut count = 0.0;
        for planet in 0..2 {
            let mut truth = bench.planets[planet].0;
            for estimates in bench.recoveries(planet, TRIALS).0.iter().filter_map(estimates) {
                count += 1.0;
                for ((covered, [estimate, error]), truth) in
                    covered.iter_mut().zip(estimates).zip(parameters(&mut truth))
                {
                    *covered += f64::from((estimate - *truth).abs() <= error);
                }
            }
        }
        println!("{assignments:?}: coverage {:.3?} of {count}", covered.map(|covered| covered / count));
        assert!(
            count > 1.99 * TRIALS as f64 && covered.iter().all(|covered| (0.645..0.72).contains(&(covered / count)))
        );
    }
}

#[test]
fn the_predicted_snr_is_what_whitened_extraction_reaches() {
    let mut bench =
        Bench::new(&["observation.instrumental_noise=true", "stability.opd_rms_nm=10"]).with(0.02, 1.0, 700.0, 30.0);
    let snrs: Vec<_> = bench.recoveries(0, 400).0.iter().map(|detection| detection.snr_debiased).collect();
    assert!((mean_and_deviation(&snrs).0.unwrap() - 30.0).abs() < 4.0 / 20.0 + 0.1);
}
