//! The tables of an inference, and its results over all observed universes.

use lifesurvey_analyse::{Series, Spread};
use lifesurvey_schemas::columns::UNIVERSE;
use lifesurvey_schemas::{Column, Table};
use lifesurvey_spectra::gas_in_words;
use rayon::prelude::*;
use serde::Serialize;

use crate::completeness::BinCounts;
use crate::estimates::{Estimate, Inference, Interval};
use crate::grid::{Bin, GROUPS};
use crate::question::Question;
use crate::response::Response;
use crate::truth::ATMOSPHERE;

const HOSTS: Column = Column::new("hosts", "", "The group of hosts: `FGK` or `M`");
const QUANTITY: Column = Column::new("quantity", "", "`habitable_per_star`, `share_atmosphere`, or `share_` and a gas");
const TRUTH: Column = Column::new("truth", "", "The value among all stars of the group in the observed universe");
const PERCENTILES: [(&str, &str); 4] =
    [("low", "16th percentile"), ("median", "Median"), ("high", "84th percentile"), ("upper_95", "95 % upper limit")];

/// What a survey would learn of one quantity, over all observed universes.
#[derive(Clone, Debug, Serialize)]
pub struct Forecast {
    pub hosts: &'static str,
    pub quantity: String,
    /// The quantity in words.
    #[serde(skip)]
    pub(crate) heading: String,
    /// The universes that give an estimate.
    pub universes: usize,
    pub truth: Spread,
    pub median: Spread,
    /// Half the way from the 16th to the 84th percentile.
    pub error: Spread,
    pub perfect_error: Spread,
    /// The share of those intervals that hold the truth.
    pub coverage: f64,
    /// For a share: its 95 % upper limit if no rocky planet has the trait.
    pub upper_95_if_none: Option<f64>,
    pub perfect_upper_95_if_none: Option<f64>,
    /// Each universe's error.
    #[serde(skip)]
    errors: Vec<(i64, f64)>,
}

fn half_width([low, _, high, _]: Interval) -> f64 {
    0.5 * (high - low)
}

impl Forecast {
    /// The error and the limit, as a sweep compares them. Of the shares, only that of ozone is shown on its page.
    pub fn series(&self) -> Vec<Series> {
        let Self { hosts, quantity, heading, .. } = self;
        let series = |what: &str, words: &str, values, is_shown| Series {
            name: format!("{what}_{quantity}_{hosts}"),
            heading: format!("{words}: {heading}, {hosts}"),
            values,
            is_shown,
        };
        let mut all = vec![series("error", "Error", self.errors.clone(), self.upper_95_if_none.is_none())];
        if let Some(limit) = self.upper_95_if_none {
            all.push(series("limit", "Limit", vec![(Series::ALL_UNIVERSES, limit)], quantity == "share_o3"));
        }
        all
    }
}

fn with_intervals(mut table: Table, prefix: &str, rows: &[Option<Interval>]) -> Table {
    for (index, (name, description)) in PERCENTILES.into_iter().enumerate() {
        let suffix = if prefix.is_empty() { "" } else { " if the kind of every detection were known" };
        let (name, description) = (format!("{prefix}{name}"), format!("{description}{suffix}"));
        table = table.numbers(Column::new(&name, "", &description), rows.iter().map(|row| Some((*row)?[index])));
    }
    table
}

fn with_limits(mut table: Table, bins: &[Bin]) -> Table {
    let columns = [
        Column::new("radius_min_earth", "earthRad", "Lower edge of the radius; null if the bin is open"),
        Column::new("radius_max_earth", "earthRad", "Upper edge of the radius; null if the bin is open"),
        Column::new("insolation_min_earth", "", "Lower edge of the insolation; null if the bin is open"),
        Column::new("insolation_max_earth", "", "Upper edge of the insolation; null if the bin is open"),
    ];
    for (index, column) in columns.into_iter().enumerate() {
        table = table.numbers(column, bins.iter().map(|bin| bin.limits().as_flattened()[index]));
    }
    table
}

impl Inference<'_> {
    /// A question's quantity, by its name and in words.
    fn quantity(&self, question: Question) -> (String, String) {
        let Question::Share(place) = question else {
            return ("habitable_per_star".into(), "habitable planets per star".into());
        };
        let name = &self.run.traits[place];
        let words = if name == ATMOSPHERE { "an atmosphere" } else { gas_in_words(name) };
        (format!("share_{name}"), format!("share with {words}"))
    }

    /// One for each group of hosts and quantity that any universe gives an estimate of.
    pub fn forecasts(&self) -> Vec<Forecast> {
        let responses =
            self.responses.iter().enumerate().flat_map(|(group, all)| all.iter().map(move |it| (group, it)));
        let forecast = |&(group, response): &(usize, &Response)| {
            let own = self.estimates.iter().filter(|it| (it.group, it.question) == (group, response.question));
            let rows: Vec<(&Estimate, Interval)> = own.filter_map(|it| Some((it, it.blind.ok()?))).collect();
            let spread = |value: &dyn Fn(&Estimate, Interval) -> Option<f64>| {
                Spread::of(&rows.iter().filter_map(|(estimate, blind)| value(estimate, *blind)).collect::<Vec<_>>())
            };
            let (quantity, heading) = self.quantity(response.question);
            let limits = Self::limits_if_none(response);
            (!rows.is_empty()).then(|| Forecast {
                hosts: GROUPS[group],
                quantity,
                heading,
                universes: rows.len(),
                truth: spread(&|estimate, _| estimate.truth),
                median: spread(&|_, blind| Some(blind[1])),
                error: spread(&|_, blind| Some(half_width(blind))),
                perfect_error: spread(&|estimate, _| estimate.perfect.map(half_width)),
                coverage: spread(&|estimate, blind| Some((blind[0]..=blind[2]).contains(&estimate.truth?).into())).mean,
                upper_95_if_none: limits.map(|limits| limits[0]),
                perfect_upper_95_if_none: limits.map(|limits| limits[1]),
                errors: rows.iter().map(|(estimate, blind)| (estimate.universe, half_width(*blind))).collect(),
            })
        };
        responses.collect::<Vec<_>>().par_iter().filter_map(forecast).collect()
    }

    /// All tables by their names.
    pub fn tables(&self, forecasts: &[Forecast]) -> Vec<(&'static str, Table)> {
        vec![
            ("estimates", self.estimates_table()),
            ("rates", self.rates_table()),
            ("completeness", self.completeness_table()),
            ("forecast", forecast_table(forecasts)),
        ]
    }

    fn estimates_table(&self) -> Table {
        let rows = || self.estimates.iter();
        let quantities: Vec<String> = rows().map(|row| self.quantity(row.question).0).collect();
        let table = Table::default()
            .integers(UNIVERSE, rows().map(|row| row.universe))
            .texts(HOSTS, rows().map(|row| GROUPS[row.group]))
            .texts(QUANTITY, quantities.iter().map(String::as_str));
        let table = with_intervals(table, "", &rows().map(|row| row.blind.ok()).collect::<Vec<_>>());
        let table = table.numbers(TRUTH, rows().map(|row| row.truth));
        let status = "`inferred`, or why not: the other universes detect no habitable planet (`none_detected`), or all or none of those have the gas (`all_alike`)";
        with_intervals(table, "perfect_", &rows().map(|row| row.perfect).collect::<Vec<_>>())
            .texts(Column::new("status", "", status), rows().map(|row| row.blind.err().unwrap_or("inferred")))
    }

    fn rates_table(&self) -> Table {
        let rows = || self.estimates.iter().flat_map(|estimate| estimate.bins.iter().map(move |bin| (estimate, bin)));
        let table = Table::default()
            .integers(UNIVERSE, rows().map(|(estimate, _)| estimate.universe))
            .texts(HOSTS, rows().map(|(estimate, _)| GROUPS[estimate.group]));
        let table = with_limits(table, &rows().map(|(_, bin)| bin.0).collect::<Vec<_>>());
        with_intervals(table, "", &rows().map(|(_, bin)| Some(bin.1)).collect::<Vec<_>>())
            .numbers(TRUTH, rows().map(|(_, bin)| bin.2))
    }

    fn completeness_table(&self) -> Table {
        type Value = fn(&BinCounts) -> f64;
        let counts: [(&str, &str, Value); 4] = [
            ("planets", "Planets in the bin around all stars, in all universes", |bin| bin.planets),
            ("observed", "Those of them whose star was searched", |bin| bin.observed),
            ("recovered", "Those of them that the search has detected", |bin| bin.recovered),
            ("detections", "Detections whose estimates are in the bin", |bin| bin.detections),
        ];
        let shares: [(&str, &str, Value); 3] = [
            ("completeness", "The share of the observed planets that is recovered", BinCounts::completeness),
            ("reliability", "The share of the detections that are of a planet", BinCounts::reliability),
            ("purity", "The share of the detections whose planet is truly in the bin", BinCounts::purity),
        ];
        let mut rows = Vec::new();
        for (hosts, responses) in GROUPS.into_iter().zip(&self.responses) {
            let bins = BinCounts::all(&responses[0]).into_iter().enumerate();
            rows.extend(bins.filter(|(_, it)| it.planets + it.detections > 0.0).map(|(bin, it)| (hosts, Bin(bin), it)));
        }
        let table = Table::default().texts(HOSTS, rows.iter().map(|row| row.0));
        let mut table = with_limits(table, &rows.iter().map(|row| row.1).collect::<Vec<_>>());
        for (name, description, value) in counts {
            table = table.counts(Column::new(name, "", description), rows.iter().map(|row| value(&row.2) as usize));
        }
        for (name, description, value) in shares {
            table = table.numbers(Column::new(name, "", description), rows.iter().map(|row| value(&row.2)));
        }
        table
    }
}

fn forecast_table(rows: &[Forecast]) -> Table {
    type Value = fn(&Forecast) -> Option<f64>;
    let columns: [(&str, &str, Value); 8] = [
        ("truth", "Mean of the truth over the observed universes", |row| Some(row.truth.mean)),
        ("median", "Mean of the inferred median", |row| Some(row.median.mean)),
        ("spread", "Its standard deviation between universes", |row| row.median.spread),
        ("error", "Mean of the 1σ error", |row| Some(row.error.mean)),
        ("coverage", "Share of the 1σ intervals that hold the truth", |row| Some(row.coverage)),
        ("upper_95_if_none", "95 % upper limit if no rocky planet has the gas", |row| row.upper_95_if_none),
        ("perfect_error", "The error with perfect labels", |row| Some(row.perfect_error.mean)),
        ("perfect_upper_95_if_none", "That limit with perfect labels", |row| row.perfect_upper_95_if_none),
    ];
    let mut table = Table::default()
        .texts(HOSTS, rows.iter().map(|row| row.hosts))
        .texts(QUANTITY, rows.iter().map(|row| row.quantity.as_str()));
    for (name, description, value) in columns {
        table = table.numbers(Column::new(name, "", description), rows.iter().map(value));
    }
    table
}
