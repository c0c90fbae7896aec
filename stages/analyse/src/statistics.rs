//! The summary as tables.

use arrow_array::RecordBatch;
use lifesurvey_schemas::columns::CLASS;
use lifesurvey_schemas::{Column, Result, Table};

use crate::summary::{ClassYield, Completeness, Spread, Summary};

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
        let table = with_spreads(
            table,
            "predicted_and_recovered",
            &rows.clone().map(|row| row.predicted_and_recovered).collect::<Vec<_>>(),
        );
        let identified: Vec<_> = rows.map(|row| row.identified).collect();
        if identified.iter().any(Option::is_some) { with_spreads(table, "identified", &identified) } else { table }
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
    let hosts = &summary.completeness_by_host;
    let by_host = Table::default()
        .texts(sample, hosts.iter().map(|row| row.sample))
        .texts(column("host_class", "Letter of the host's class, or other"), hosts.iter().map(|row| row.host))
        .counts(planets, hosts.iter().map(|row| row.planets))
        .counts(column("recovered", "Those recovered"), hosts.iter().map(|row| row.recovered))
        .counts(
            column("with_orbit", "Those of them with an estimated semi-major axis"),
            hosts.iter().map(|row| row.with_orbit),
        );
    let of_motion =
        [("completeness_by_arc", completeness(&summary.completeness_by_arc, "rad")), ("completeness_by_host", by_host)];
    tables
        .into_iter()
        .chain(of_motion.into_iter().filter(|_| !summary.completeness_by_arc.is_empty()))
        .map(|(name, table)| Ok((name, table.finish()?)))
        .collect()
}
