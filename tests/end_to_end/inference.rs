//! `infer`, the true shares of gases, and the factors on the rates.

use arrow_array::Float64Array;

use crate::*;

/// A still survey of the nearest stars, whose planets have atmospheres.
fn survey(universes: usize) -> String {
    let spectra = "observation.planet_spectra=atmospheres extraction.spectrum_model=atmospheres";
    let settings = sets(&format!("stars.distance_max_pc=5 survey.fixed_time_h=100 instrument.diameter_m=4 {spectra}"));
    format!("--universes {universes} {settings}")
}

/// One column of the estimates of a quantity for M dwarfs.
fn of_m_dwarfs(estimates: &Stored, quantity: &str, column: &str) -> Vec<f64> {
    let [hosts, quantities] = ["hosts", "quantity"].map(|name| estimates.texts(named(name)).unwrap());
    let rows = numbers(estimates, column).into_iter().enumerate();
    rows.filter(|(row, _)| hosts.value(*row) == "M" && quantities.value(*row) == quantity)
        .filter_map(|it| it.1)
        .collect()
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

#[test]
fn another_sky_is_inferred_without_its_truth() {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("run {} --out run", survey(20)));
    let other = sets("population.model=sag13_pessimistic observation.gas_shares.o3=0");
    sandbox.ok(&format!("run {} {other} --seed 5 --out other", survey(12)));
    sandbox.ok("infer run --observed other --out inferred");
    let estimates = sandbox.table("inferred/estimates.parquet");

    // The run has three times the habitable planets. The mean's error follows from the errors that are claimed.
    let [low, median, high, truth] =
        ["low", "median", "high", "truth"].map(|name| mean(&of_m_dwarfs(&estimates, "habitable_per_star", name)));
    let error = 0.5 * (high - low) * (1.0 / 12.0 + 1.0 / 20.0f64).sqrt();
    assert!((median - truth).abs() < 3.5 * error && 3.5 * error < truth, "{median} for {truth}, ± {error}");
    assert!(of_m_dwarfs(&estimates, "share_o3", "truth").iter().all(|share| *share == 0.0));
    let [measured, perfect] = ["upper_95", "perfect_upper_95"].map(|it| mean(&of_m_dwarfs(&estimates, "share_o3", it)));
    assert!(perfect < measured && measured < 0.9, "{perfect} {measured}");

    // With another truth in the observed folder, only the truth and the perfect labels may change.
    for part in sandbox.parts("other/planets") {
        let planets = read_table(&part, None).unwrap().batch().clone();
        let mut columns = planets.columns().to_vec();
        let radii = Float64Array::from(vec![0.6; planets.num_rows()]);
        columns[planets.schema().index_of("radius_earth").unwrap()] = std::sync::Arc::new(radii);
        write_table(&part, &RecordBatch::try_new(planets.schema(), columns).unwrap()).unwrap();
    }
    sandbox.ok("infer run --observed other --out again");
    let again = sandbox.table("again/estimates.parquet");
    assert_eq!(numbers(&again, "median"), numbers(&estimates, "median"));
    assert_ne!(numbers(&again, "perfect_median"), numbers(&estimates, "perfect_median"));
}

#[test]
fn a_run_that_cannot_serve_is_refused_with_the_reason() {
    let sandbox = Sandbox::new();
    let near = "--universes 6 --set stars.distance_max_pc=4";
    sandbox.ok(&format!("run {near} --set survey.fixed_time_h=50 --out run"));
    for (command, settings, parts) in [
        ("run", "survey.fixed_time_h=50 instrument.diameter_m=3", &["instrument.diameter_m", "3.0"][..]),
        ("run", "survey.fixed_time_h=40", &["144000 s", "180000 s", "survey.schedule"]),
        ("predict", "survey.fixed_time_h=50", &["holds a prediction"]),
    ] {
        sandbox.ok(&format!("{command} {near} {} --overwrite --out other", sets(settings)));
        sandbox.fails("infer run --observed other --out inferred", 2, parts);
    }
    sandbox.ok("run --universes 5 --set stars.distance_max_pc=4 --out few");
    sandbox.fails("infer few --out inferred", 2, &["has 5 universes", "at least 6"]);
    assert!(!sandbox.path("inferred").exists());

    // A black-body run has rates and a completeness, but no gases.
    assert!(sandbox.ok("infer run --out inferred").contains("No shares of gases"));
    let sum = |table: &str, column: &str| -> i64 {
        sandbox.table(table).integers(named(column)).unwrap().iter().flatten().sum()
    };
    let planets = sandbox.table("run/planets");
    let hosts = planets.texts(named("host_class")).unwrap().iter().flatten();
    let rows = hosts.zip(planets.flags(named("recovered")).unwrap());
    let recovered = rows.filter(|(host, found)| ["F", "G", "K", "M"].contains(host) && *found == Some(true)).count();
    assert_eq!(sum("inferred/completeness.parquet", "recovered"), recovered as i64);

    sandbox.ok(&format!("run {near} --set survey.fixed_time_h=1e-4 --out blind"));
    assert!(sandbox.ok("infer blind --out nothing").contains("Nothing is inferred"));
}

#[test]
fn a_longer_search_has_a_smaller_error_in_a_sweep() {
    let sandbox = Sandbox::new();
    let settings = survey(6).replace("--set survey.fixed_time_h=100", "");
    sandbox.ok(&format!("sweep {settings} --vary survey.fixed_time_h=2,200 --out sweep"));
    let inference = sandbox.table("sweep/inference.parquet");
    for name in ["error_habitable_per_star_M", "limit_share_o3_M"] {
        let values = numbers(&inference, name);
        assert!(values[1].unwrap() < values[0].unwrap(), "{name}: {values:?}");
    }
    assert!(sandbox.path("sweep/figures/inference_1.svg").exists());
}

#[test]
fn a_share_of_a_gas_holds_for_rocky_temperate_planets_in_either_kind_of_sky() {
    let sandbox = Sandbox::new();
    for (spectra, column, least) in [("atmospheres", "amount_o3", 0.0), ("library", "column_o3_per_cm2", 1e17)] {
        let settings = sets(&format!("stars.distance_max_pc=8 observation.planet_spectra={spectra}"));
        let predict = format!("predict --universes 20 {settings} --out {spectra} --set observation.gas_shares");
        sandbox.fails(&format!("{predict}.xenon=0.1"), 2, &["observation.gas_shares", "xenon", "o3"]);
        sandbox.ok(&format!("{predict}.o3=0.1"));
        let planets = sandbox.table(&format!("{spectra}/planets"));
        let rows = planets.flags(named("habitable")).unwrap().iter().zip(numbers(&planets, column));
        let has: Vec<f64> = rows.filter(|row| row.0 == Some(true)).map(|row| f64::from(row.1 > Some(least))).collect();
        let error = (0.1 * 0.9 / has.len() as f64).sqrt();
        assert!((mean(&has) - 0.1).abs() < 4.0 * error && error < 0.02, "{spectra}: {}", mean(&has));
    }
    sandbox.fails("predict --set observation.gas_shares.o3=0.1 --out none", 2, &["observation.planet_spectra"]);
}

#[test]
fn the_recorded_factor_on_the_rates_is_the_one_that_drew_the_planets() {
    let sandbox = Sandbox::new();
    sandbox.ok("predict --universes 8 --set population.rate_error=0.5 --out run");
    let factors = numbers(&sandbox.table("run/rate_factors.parquet"), "rate_factor");
    let planets = sandbox.table("run/planets");
    let universes = planets.integers(named("universe")).unwrap().values();
    let per_factor = universes.len() as f64 / factors.iter().flatten().sum::<f64>();
    for (universe, factor) in (0..).zip(factors) {
        let expected = per_factor * factor.unwrap();
        let count = universes.iter().filter(|number| **number == universe).count() as f64;
        assert!((count - expected).abs() < 4.0 * expected.sqrt(), "{count} for {expected}");
    }
}
