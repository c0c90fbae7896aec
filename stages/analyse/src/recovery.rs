//! Recovery statistics of the sample, and their tables.

use std::f64::consts::{PI, TAU};

use arrow_array::RecordBatch;
use lifesurvey_schemas::columns::CLASS;
use lifesurvey_schemas::{Column, Result, Status, Table};
use polars::prelude::{ChunkAgg, ChunkQuantile, Float64Chunked, NewChunkedArray, QuantileMethod};

use crate::from_polars;
use crate::sample::{FAINTEST_SNR, Measured, Planet};
use crate::summary::*;

const SNR_EDGES: [f64; 18] =
    [FAINTEST_SNR, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0, 12.0, 15.0, 20.0, 50.0, 100.0, 300.0, 1e3, 1e4, 1e9];
const SEPARATION_EDGES_MAS: [f64; 13] = [0.0, 1.0, 2.0, 3.0, 5.0, 10.0, 20.0, 30.0, 50.0, 100.0, 200.0, 500.0, 1e8];

fn in_sample<'a>(planets: &'a [Planet], sample: &'a str) -> impl Iterator<Item = &'a Planet> + Clone {
    planets.iter().filter(move |planet| sample == "all" || planet.habitable)
}

/// Fills in the statistics of `summary`.
pub(crate) fn assess(summary: &mut Summary, planets: &[Planet], threshold: f64) -> Result<()> {
    for sample in ["habitable", "all"] {
        let detectable = in_sample(planets, sample).filter(|planet| planet.snr.truth >= threshold);
        summary.completeness_by_snr.extend(completeness(
            sample,
            &SNR_EDGES,
            in_sample(planets, sample).map(|planet| (planet.snr.truth, planet)),
        ));
        summary.completeness_by_separation.extend(completeness(
            sample,
            &SEPARATION_EDGES_MAS,
            detectable.clone().map(|planet| (1e3 * planet.separation.truth, planet)),
        ));
        let total = detectable.clone().count();
        for status in [Status::Recovered].into_iter().chain(Status::LOSSES) {
            let planets = detectable.clone().filter(|planet| planet.status == status).count();
            summary.losses.push(Loss {
                sample,
                status: status.name(),
                planets,
                share: (total > 0).then(|| planets as f64 / total as f64),
            });
        }
        let trusted: Vec<_> = detectable.filter(|planet| planet.is_recovered() && !planet.unresolved).collect();
        let by_ratio =
            |measured: Measured| (measured.ratio(), Some((measured.estimate - measured.truth).abs() <= measured.error));
        let by_difference = |angle: Measured| {
            let difference = (angle.estimate - angle.truth + PI).rem_euclid(TAU) - PI;
            (difference.to_degrees(), Some(difference.abs() <= angle.error))
        };
        summary.accuracy.extend([
            accuracy(sample, "snr", &trusted, |planet| (planet.snr.ratio(), None))?,
            accuracy(sample, "snr_debiased", &trusted, |planet| (planet.snr.error / planet.snr.truth, None))?,
            accuracy(sample, "temperature", &trusted, |planet| by_ratio(planet.temperature))?,
            accuracy(sample, "radius", &trusted, |planet| by_ratio(planet.radius))?,
            accuracy(sample, "separation", &trusted, |planet| by_ratio(planet.separation))?,
            accuracy(sample, "angle", &trusted, |planet| by_difference(planet.angle))?,
        ]);
    }
    for (criterion, also) in [("radius", None), ("radius_and_separation", Some(0)), ("radius_and_temperature", Some(1))]
    {
        let recovered = planets.iter().filter(|planet| planet.is_recovered());
        let accepted = recovered.clone().filter(|planet| {
            (0.5..=1.5).contains(&planet.radius.estimate) && also.is_none_or(|index: usize| planet.seems_in_zone[index])
        });
        let habitable_accepted = accepted.clone().filter(|planet| planet.habitable).count();
        let habitable = recovered.filter(|planet| planet.habitable).count();
        summary.classification.push(Classification {
            criterion,
            habitable,
            habitable_accepted,
            others_accepted: accepted.count() - habitable_accepted,
        });
    }
    Ok(())
}

fn completeness<'a>(
    sample: &'static str,
    edges: &[f64],
    planets: impl Iterator<Item = (f64, &'a Planet)>,
) -> Vec<Completeness> {
    let mut rows: Vec<_> = edges
        .windows(2)
        .map(|edge| Completeness { sample, low: edge[0], high: edge[1], planets: 0, recovered: 0 })
        .collect();
    for (value, planet) in planets {
        if let Some(row) = rows.get_mut(edges.partition_point(|edge| *edge <= value).wrapping_sub(1)) {
            row.planets += 1;
            row.recovered += usize::from(planet.is_recovered());
        }
    }
    rows
}

fn accuracy(
    sample: &'static str,
    quantity: &'static str,
    planets: &[&Planet],
    compare: impl Fn(&Planet) -> (f64, Option<bool>),
) -> Result<Accuracy> {
    let compared = || planets.iter().map(|planet| compare(planet)).filter(|(value, _)| value.is_finite());
    let values = Float64Chunked::from_iter_values(quantity.into(), compared().map(|(value, _)| value));
    let covered = Float64Chunked::from_iter_values(
        "covered".into(),
        compared().filter_map(|(_, covered)| covered).map(f64::from),
    );
    let [low, middle, high] =
        [0.16, 0.5, 0.84].map(|level| values.quantile(level, QuantileMethod::Linear).map_err(from_polars));
    Ok(Accuracy {
        sample,
        quantity,
        planets: values.len(),
        quantiles: [low?, middle?, high?],
        coverage: covered.mean(),
    })
}

fn with_spreads(table: Table, prefix: &str, spreads: &[Option<Spread>]) -> Table {
    let column = |table: Table, suffix: &str, description: &str, get: fn(Spread) -> Option<f64>| {
        table.numbers(
            Column::new(&format!("{prefix}_{suffix}"), "", description),
            spreads.iter().map(|spread| spread.and_then(get)),
        )
    };
    let table = column(table, "mean", "Planets per universe", |spread| Some(spread.mean));
    let table = column(table, "spread", "Standard deviation between universes", |spread| spread.spread);
    column(table, "error", "Monte Carlo error of the mean", |spread| spread.error)
}

impl ClassYield {
    /// Adds the class, and the mean, spread and error of each count, to a table.
    pub fn tabulate<'a>(table: Table, rows: impl Iterator<Item = &'a Self> + Clone) -> Table {
        let table = table.texts(CLASS, rows.clone().map(|row| row.class.as_str()));
        let table = with_spreads(table, "predicted", &rows.clone().map(|row| Some(row.predicted)).collect::<Vec<_>>());
        let table = with_spreads(table, "recovered", &rows.clone().map(|row| row.recovered).collect::<Vec<_>>());
        with_spreads(table, "predicted_and_recovered", &rows.map(|row| row.predicted_and_recovered).collect::<Vec<_>>())
    }
}

/// The tables of `statistics/`, by name.
pub(crate) fn tables(summary: &Summary) -> Result<Vec<(&'static str, RecordBatch)>> {
    let column = |name, description| Column::new(name, "", description);
    let (sample, planets) = (column("sample", "all or habitable"), column("planets", "Planets in this row's group"));
    let completeness = |rows: &[Completeness], unit| {
        Table::default()
            .texts(sample, rows.iter().map(|row| row.sample))
            .numbers(Column::new("low", unit, "Lower end of the interval, included"), rows.iter().map(|row| row.low))
            .numbers(Column::new("high", unit, "Upper end of the interval"), rows.iter().map(|row| row.high))
            .counts(planets, rows.iter().map(|row| row.planets))
            .counts(column("recovered", "Those recovered"), rows.iter().map(|row| row.recovered))
            .numbers(
                column("completeness", "Their share"),
                rows.iter().map(|row| row.recovered as f64 / row.planets as f64),
            )
    };
    let Summary { held_out, losses, accuracy, classification, .. } = summary;
    let plan = Table::default()
        .texts(CLASS, held_out.iter().map(|row| row.class.as_str()))
        .counts(column("universes", "Universes used"), held_out.iter().map(|row| row.universes))
        .counts(
            column("folds", "Each fold is scored with a schedule made from the others"),
            held_out.iter().map(|row| row.folds),
        );
    let quantile = |table: Table, (index, name)| {
        table.numbers(
            column(name, "Quantile of estimate ÷ truth; for the angle, of estimate − truth in degrees"),
            accuracy.iter().map(|row| row.quantiles[index]),
        )
    };
    let estimates = Table::default()
        .texts(sample, accuracy.iter().map(|row| row.sample))
        .texts(column("quantity", "The estimated quantity"), accuracy.iter().map(|row| row.quantity))
        .counts(planets, accuracy.iter().map(|row| row.planets))
        .numbers(column("coverage", "Share whose 1σ error covers the truth"), accuracy.iter().map(|row| row.coverage));
    let tables = [
        ("yields_by_class", ClassYield::tabulate(Table::default(), summary.yields.iter())),
        (
            "held_out",
            with_spreads(plan, "held_out", &held_out.iter().map(|row| Some(row.held_out)).collect::<Vec<_>>()),
        ),
        ("completeness_by_snr", completeness(&summary.completeness_by_snr, "")),
        ("completeness_by_separation", completeness(&summary.completeness_by_separation, "mas")),
        (
            "losses",
            Table::default()
                .texts(sample, losses.iter().map(|row| row.sample))
                .texts(
                    column("status", "What became of the planets at or above the threshold"),
                    losses.iter().map(|row| row.status),
                )
                .counts(planets, losses.iter().map(|row| row.planets))
                .numbers(column("share", "Their share of the sample"), losses.iter().map(|row| row.share)),
        ),
        ("accuracy", ["q16", "q50", "q84"].into_iter().enumerate().fold(estimates, quantile)),
        (
            "classification",
            Table::default()
                .texts(
                    column("criterion", "What is asked of the estimates"),
                    classification.iter().map(|row| row.criterion),
                )
                .counts(
                    column("habitable", "Recovered planets that are truly habitable"),
                    classification.iter().map(|row| row.habitable),
                )
                .counts(
                    column("habitable_accepted", "Those that meet the criterion"),
                    classification.iter().map(|row| row.habitable_accepted),
                )
                .counts(
                    column("others_accepted", "Other recovered planets that meet it"),
                    classification.iter().map(|row| row.others_accepted),
                ),
        ),
    ];
    tables.into_iter().map(|(name, table)| Ok((name, table.finish()?))).collect()
}
