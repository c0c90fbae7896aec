//! Planets with atmospheres, and the posterior.

use arrow_array::cast::AsArray;

use crate::*;

const BOTH: &str = "observation.planet_spectra=atmospheres extraction.spectrum_model=atmospheres";
const NEARBY: &str = "stars.distance_max_pc=5 survey.duration_yr=0.2 output.block_universes=1";

/// The share of the rows with an interval whose truth lies in it, and their number.
fn coverage(planets: &Stored, quantity: &str, unit: &str) -> (f64, f64) {
    let [truth, low, high] = ["", "_low", "_high"].map(|end| numbers(planets, &format!("{quantity}{end}_{unit}")));
    let unresolved = planets.flags(named("unresolved")).unwrap();
    let rows = (0..truth.len()).filter(|&row| low[row].is_some() && !unresolved.value(row));
    let covered: Vec<bool> = rows.map(|row| low[row] <= truth[row] && truth[row] <= high[row]).collect();
    (covered.iter().filter(|covered| **covered).count() as f64 / covered.len() as f64, covered.len() as f64)
}

#[test]
fn a_surveys_intervals_and_probabilities_are_calibrated() {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("run --universes 30 --set stars.distance_max_pc=7 {} --out run", sets(BOTH)));
    let planets = sandbox.table("run/planets");
    for (quantity, unit) in [("radius", "earth"), ("temperature", "k"), ("surface_temperature", "k")] {
        let (share, count) = coverage(&planets, quantity, unit);
        // The claim is 62 to 76 %.
        assert!(count > 1000.0 && (share - 0.69).abs() < 0.07 + 3.0 * (0.22 / count).sqrt(), "{quantity}: {share}");
    }
    let habitable = planets.flags(named("habitable")).unwrap().iter().map(Option::unwrap).collect();
    let has = |gas: &str| numbers(&planets, gas).iter().map(|amount| *amount > Some(0.0)).collect::<Vec<_>>();
    for (name, truths) in [("habitable", habitable), ("co2", has("amount_co2")), ("o3", has("amount_o3"))] {
        let mut fifths = [[0.0; 3]; 5];
        for (stated, truth) in numbers(&planets, &format!("probability_{name}")).into_iter().zip(truths) {
            let Some(stated) = stated else { continue };
            let [count, sum, true_ones] = &mut fifths[((5.0 * stated) as usize).min(4)];
            (*count, *sum, *true_ones) = (*count + 1.0, *sum + stated, *true_ones + f64::from(truth));
        }
        for [count, sum, true_ones] in fifths {
            assert!((sum - true_ones).abs() <= 0.1 * count + 1.5 * count.sqrt(), "{name}: {fifths:?}");
        }
    }
    assert!(sandbox.table("run/yields.parquet").batch().column_by_name("identified").is_some());
}

#[test]
fn the_posterior_leaves_the_black_bodys_columns_and_the_photons_as_they_are() {
    let sandbox = Sandbox::new();
    let run = format!("run --universes 2 {} --set observation.planet_spectra=atmospheres", sets(NEARBY));
    let timeline = "--set extraction.engine=timeline";
    sandbox.ok(&format!("{run} {timeline} --out plain"));
    sandbox.ok(&format!("{run} {timeline} --set extraction.spectrum_model=atmospheres --out sampled"));
    let [plain, sampled] = ["plain", "sampled"].map(|run| sandbox.table(&format!("{run}/detections")).batch().clone());
    assert!(plain.num_rows() > 10 && sampled.num_columns() > plain.num_columns());
    for (field, column) in plain.schema_ref().fields().iter().zip(plain.columns()) {
        assert!(sampled.column_by_name(field.name()) == Some(column), "{}", field.name());
    }
}

#[test]
fn a_moving_survey_with_draws_has_the_same_bytes_everywhere_and_replays_and_is_followed_up() {
    let sandbox = Sandbox::new();
    let further = "survey.planning_universes=50 output.posterior_draws=20 output.spectra=true";
    let run = format!("run --preset realistic --universes 2 {}", sets(&format!("{BOTH} {NEARBY} {further}")));
    sandbox.ok(&format!("{run} --workers 1 --out one"));
    sandbox.ok(&format!("{run} --workers 2 --shard 1/2 --out two"));
    sandbox.ok(&format!("{run} --workers 3 --out two"));
    sandbox.assert_identical("two", "one");
    assert_replays(&sandbox, "one");
    let detections = sandbox.table("one/detections");
    let replayed = sandbox.table("one_replay/detections.parquet");
    assert_eq!(numbers(&replayed, "radius_median_earth")[0], numbers(&detections, "radius_median_earth")[0]);

    let list = |name: &str| {
        let first = detections.batch().column_by_name(name).unwrap().as_list::<i32>().value(0);
        first.as_primitive::<arrow_array::types::Float64Type>().values().to_vec()
    };
    let (errors, covariance) = (list("flux_error"), list("flux_covariance"));
    assert_eq!((list("radius_draws_earth").len(), covariance.len()), (20, errors.len().pow(2)));
    // The position and the neighbours only add to a bin's variance.
    assert!(errors.iter().enumerate().all(|(bin, error)| covariance[bin * (errors.len() + 1)] > 0.999 * error * error));

    sandbox.ok("follow-up one --out follow_up");
    let stated = numbers(&detections, "probability_habitable");
    let used = numbers(&sandbox.table("follow_up/candidates.parquet"), "probability");
    assert!(!used.is_empty() && used.iter().all(|probability| stated.contains(probability)));
}

#[test]
fn each_planet_of_each_universe_has_its_own_atmosphere() {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("predict --universes 3 --set population.model=earth_twin {} --out run", sets(BOTH)));
    let planets = sandbox.table("run/planets");
    let mut tops: Vec<f64> =
        numbers(&planets, "atmosphere_top").into_iter().flatten().filter(|top| *top < 1.0).collect();
    let [rows, covered] = [planets.batch().num_rows(), tops.len()];
    assert!((covered as f64 / rows as f64 - 0.75).abs() < 4.0 * (0.75 * 0.25 / rows as f64).sqrt());
    tops.sort_by(f64::total_cmp);
    tops.dedup();
    assert_eq!(tops.len(), covered);
}

#[test]
fn it_works_with_every_other_way_of_observing_and_from_files_of_counts() {
    let sandbox = Sandbox::new();
    sandbox.write("twin.toml", "time_h = 500\n");
    for other in [
        "instrument.array=kernel5",
        "instrument.array=kernel3",
        "observation.instrumental_noise=true",
        "extraction.method=subtract",
        "instrument.wavelength_min_um=9 instrument.wavelength_max_um=12 instrument.spectral_resolution=50",
        "instrument.field_taper=0.5",
    ] {
        sandbox.ok(&format!("observe twin.toml {} --overwrite --out twin", sets(&format!("{BOTH} {other}"))));
        let found = sandbox.table("twin/detections.parquet");
        let [low, high] = ["radius_low_earth", "radius_high_earth"].map(|name| numbers(&found, name)[0].unwrap());
        // Within four standard deviations.
        assert!(low < high && libm::log(low * high).abs() < 4.0 * libm::log(high / low), "{other}: {low} to {high}");
    }
    assert!(sandbox.text("twin/report.html").contains("posterior"));
    let median =
        |folder: &str| numbers(&sandbox.table(&format!("{folder}/detections.parquet")), "radius_median_earth")[0];
    sandbox.ok("extract twin/time_series.parquet --out table");
    assert_eq!(median("table"), median("twin"));
    sandbox.ok("extract twin/time_series.nifits --set extraction.spectrum_model=atmospheres --out nifits");
    assert!((median("nifits").unwrap() / median("twin").unwrap() - 1.0).abs() < 0.05);
}
