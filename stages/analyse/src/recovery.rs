//! Recovery statistics of the sample, and their tables.

use std::f64::consts::{PI, TAU};

use arrow_array::RecordBatch;
use lifesurvey_numerics::statistics::quantile;
use lifesurvey_schemas::columns::CLASS;
use lifesurvey_schemas::{Column, Result, Status, Table};
use rayon::prelude::*;

use crate::plot::bin_of;
use crate::sample::{FAINTEST_SNR, Measured, Sample, SampledPlanet};
use crate::summary::*;

const SNR_EDGES: [f64; 18] =
    [FAINTEST_SNR, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0, 12.0, 15.0, 20.0, 50.0, 100.0, 300.0, 1e3, 1e4, 1e9];
const SEPARATION_EDGES_MAS: [f64; 13] = [0.0, 1.0, 2.0, 3.0, 5.0, 10.0, 20.0, 30.0, 50.0, 100.0, 200.0, 500.0, 1e8];

fn in_sample<'a>(planets: &'a Sample, sample: &'a str) -> impl Iterator<Item = &'a SampledPlanet> + Clone {
    planets.planets().filter(move |planet| sample == "all" || planet.habitable)
}

pub(crate) const SAMPLES: [&str; 2] = ["habitable", "all"];

/// A planet's estimate against its truth, and whether its error covers that.
type Comparison = fn(&SampledPlanet) -> (f64, Option<bool>);

const QUANTITIES: [(&str, Comparison); 6] = [
    ("snr", |planet| (planet.snr.ratio(), None)),
    ("snr_debiased", |planet| (planet.snr.error / planet.snr.truth, None)),
    ("temperature", |planet| by_ratio(planet.temperature)),
    ("radius", |planet| by_ratio(planet.radius)),
    ("separation", |planet| by_ratio(planet.separation)),
    ("angle", |planet| by_difference(planet.angle)),
];

fn by_ratio(measured: Measured) -> (f64, Option<bool>) {
    (measured.ratio(), Some((measured.estimate - measured.truth).abs() <= measured.error))
}

fn by_difference(angle: Measured) -> (f64, Option<bool>) {
    let difference = (angle.estimate - angle.truth + PI).rem_euclid(TAU) - PI;
    (difference.to_degrees(), Some(difference.abs() <= angle.error))
}

/// Fills in the statistics of `summary`.
pub(crate) fn assess(summary: &mut Summary, planets: &Sample, threshold: f64) {
    let detectable = SAMPLES.map(|sample| {
        (sample, in_sample(planets, sample).filter(|planet| planet.snr.truth >= threshold).collect::<Vec<_>>())
    });
    let Summary { completeness_by_snr, completeness_by_separation, losses, classification, .. } = summary;
    let count = || {
        for (sample, detectable) in &detectable {
            let by_snr = in_sample(planets, sample).map(|planet| (planet.snr.truth, planet));
            completeness_by_snr.extend(completeness(sample, &SNR_EDGES, by_snr));
            let by_separation = detectable.iter().map(|planet| (1e3 * planet.separation.truth, *planet));
            completeness_by_separation.extend(completeness(sample, &SEPARATION_EDGES_MAS, by_separation));
            losses.extend(fates(sample, detectable));
        }
        classification.extend(classify(planets));
    };
    let rows = detectable.par_iter().flat_map(|(sample, detectable)| {
        QUANTITIES.par_iter().map(|&(quantity, compare)| accuracy(sample, quantity, detectable, compare))
    });
    summary.accuracy = rayon::join(count, || rows.collect()).1;
}

fn fates(sample: &'static str, detectable: &[&SampledPlanet]) -> impl Iterator<Item = Loss> {
    [Status::Recovered].into_iter().chain(Status::LOSSES).map(move |status| {
        let planets = detectable.iter().filter(|planet| planet.status == status).count();
        let total = detectable.len();
        Loss { sample, status: status.name(), planets, share: (total > 0).then(|| planets as f64 / total as f64) }
    })
}

fn classify(planets: &Sample) -> [Classification; 3] {
    let mut rows = ["radius", "radius_and_separation", "radius_and_temperature"].map(|criterion| Classification {
        criterion,
        habitable: 0,
        habitable_accepted: 0,
        others_accepted: 0,
    });
    for planet in planets.planets().filter(|planet| planet.is_recovered()) {
        for (row, also) in rows.iter_mut().zip([true, planet.seems_in_zone[0], planet.seems_in_zone[1]]) {
            let accepted = (0.5..=1.5).contains(&planet.radius.estimate) && also;
            row.habitable += usize::from(planet.habitable);
            row.habitable_accepted += usize::from(accepted && planet.habitable);
            row.others_accepted += usize::from(accepted && !planet.habitable);
        }
    }
    rows
}

fn completeness<'a>(
    sample: &'static str,
    edges: &[f64],
    planets: impl Iterator<Item = (f64, &'a SampledPlanet)>,
) -> Vec<Completeness> {
    let mut rows: Vec<_> = edges
        .windows(2)
        .map(|edge| Completeness { sample, low: edge[0], high: edge[1], planets: 0, recovered: 0 })
        .collect();
    for (value, planet) in planets {
        if let Some(bin) = bin_of(edges, value) {
            rows[bin].planets += 1;
            rows[bin].recovered += usize::from(planet.is_recovered());
        }
    }
    rows
}

fn accuracy(
    sample: &'static str,
    quantity: &'static str,
    detectable: &[&SampledPlanet],
    compare: Comparison,
) -> Accuracy {
    let trusted = detectable.iter().filter(|planet| planet.is_recovered() && !planet.unresolved);
    let (mut values, covered): (Vec<_>, Vec<_>) =
        trusted.map(|planet| compare(planet)).filter(|(value, _)| value.is_finite()).unzip();
    values.sort_unstable_by(f64::total_cmp);
    let covered: Vec<bool> = covered.into_iter().flatten().collect();
    Accuracy {
        sample,
        quantity,
        planets: values.len(),
        quantiles: [0.16, 0.5, 0.84].map(|level| quantile(&values, level)),
        coverage: (!covered.is_empty())
            .then(|| covered.iter().filter(|covered| **covered).count() as f64 / covered.len() as f64),
    }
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
    let sample = column("sample", "all or habitable");
    let planets = column("planets", "Planets in this row's group");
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
