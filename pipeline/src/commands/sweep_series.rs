//! Results that each point of a sweep has in each universe: their means, paired differences, tables and figures.

use std::collections::{BTreeMap, BTreeSet};

use lifesurvey_analyse::grouped::{Entry, paired_differences, spreads};
use lifesurvey_analyse::{FORMULA_CAVEAT, Series, Spread};
use lifesurvey_plot::{Figure, Listing, Page, decimals};
use lifesurvey_schemas::columns::UNIVERSE;
use lifesurvey_schemas::{Column, Result, Table};

use super::grid::Grid;
use super::sweep_figures::{Line, against};

/// What some results are about.
#[derive(Clone, Copy)]
pub(super) struct Topic {
    /// Of the table with a row for each point, and of that with one for each point and universe.
    names: [&'static str; 2],
    heading: &'static str,
    /// What its figures show.
    axis: &'static str,
    /// The decimals of its listings.
    digits: usize,
    /// What is said below them.
    remark: &'static str,
}

pub(super) const MISSIONS: Topic = Topic {
    names: ["missions", "missions_by_universe"],
    heading: "Habitable planets characterised",
    axis: "Planets per universe",
    digits: 2,
    remark: FORMULA_CAVEAT,
};
pub(super) const INFERENCE: Topic = Topic {
    names: ["inference", "inference_by_universe"],
    heading: "Expected 1σ errors, and 95 % upper limits if no planet has the gas",
    axis: "Error or limit",
    digits: 3,
    remark: "These are the errors with which one real survey would know the population. The command infer explains them.",
};

/// The results of one topic at all points.
pub(super) struct Comparison<'a> {
    topic: Topic,
    grid: &'a Grid<'a>,
    /// Every result that any point has. Their values are not used.
    results: Vec<Series>,
    /// Per point, with the places of the results as groups.
    entries: Vec<Vec<Entry>>,
    /// Per point, by the place of the result.
    means: Vec<BTreeMap<u32, Spread>>,
    /// The same, less the first point's in the same universes.
    differences: Vec<BTreeMap<u32, Spread>>,
}

impl<'a> Comparison<'a> {
    /// None if no point has any result.
    pub(super) fn new(topic: Topic, grid: &'a Grid, points: Vec<Vec<Series>>) -> Result<Option<Self>> {
        let mut results: Vec<Series> = Vec::new();
        let mut entries = Vec::new();
        for point in points {
            let own = entries.push_mut(Vec::new());
            for series in point {
                let place = results.iter().position(|known| known.name == series.name).unwrap_or(results.len());
                own.extend(series.values.iter().map(|&(universe, value)| Entry {
                    universe,
                    group: place as u32,
                    value,
                }));
                match results.get_mut(place) {
                    Some(known) => known.is_shown |= series.is_shown,
                    None => results.push(series),
                }
            }
        }
        let means = entries.iter().map(|own| spreads(own)).collect::<Result<_>>()?;
        let differences = entries.iter().map(|own| paired_differences(own, &entries[0])).collect::<Result<_>>()?;
        Ok((!results.is_empty()).then_some(Self { topic, grid, results, entries, means, differences }))
    }

    /// Adds its listings and figures to the page, and returns the listings as text.
    pub(super) fn add_to(&self, page: &mut Page) -> String {
        let Topic { names: [name, _], heading, axis: label, digits, remark } = self.topic;
        let shown: Vec<(u32, &Series)> = (0..).zip(&self.results).filter(|(_, result)| result.is_shown).collect();
        let names: Vec<&str> = shown.iter().map(|(_, result)| result.heading.as_str()).collect();
        let mut text = String::new();
        for (id, heading, values) in [
            (name.to_owned(), heading, &self.means),
            (
                format!("{name}_differences"),
                "The same, less the first point's in the same universes",
                &self.differences,
            ),
        ] {
            let row = |point: usize| shown.iter().map(|(place, _)| values[point].get(place).copied()).collect();
            let listing = listing(self.grid, &names, digits, row);
            page.heading(heading);
            listing.add_to(page, &id);
            text += &format!("{heading}\n{listing}\n");
        }
        page.text(remark);
        text += &format!("{remark}\n\n");
        for (axis, varied) in self.grid.varied.iter().enumerate().filter(|_| !shown.is_empty()) {
            let panel = |(place, result): &(u32, &Series)| {
                let values = self.means.iter().map(|means| means.get(place).copied()).collect();
                against(self.grid, axis, label, &[Line { label: "", is_dashed: false, values }]).title(&result.heading)
            };
            let caption = format!("{heading}, against {}. Bars are Monte Carlo errors.", varied.key);
            page.figure(&Figure::grid(&format!("{name}_{}", axis + 1), &caption, 2, shown.iter().map(panel).collect()));
        }
        text
    }

    /// Its two tables by their names.
    pub(super) fn tables(&self) -> Result<[(&'static str, Table); 2]> {
        let mut values = BTreeMap::new();
        for (point, entries) in self.entries.iter().enumerate() {
            let of_universes = entries.iter().filter(|entry| entry.universe != Series::ALL_UNIVERSES);
            values.extend(of_universes.map(|entry| ((entry.group, point, entry.universe), entry.value)));
        }
        let rows: BTreeSet<(usize, i64)> = values.keys().map(|&(_, point, universe)| (point, universe)).collect();
        let mut by_point = self.grid.table(&(0..self.entries.len()).collect::<Vec<_>>())?;
        let mut by_universe = self.grid.table(&rows.iter().map(|row| row.0).collect::<Vec<_>>())?;
        by_universe = by_universe.integers(UNIVERSE, rows.iter().map(|row| row.1));
        for (place, Series { name, heading, .. }) in (0..).zip(&self.results) {
            let description = format!("{}: {heading}", self.topic.heading);
            by_point = with_spread(by_point, name, &description, self.means.iter().map(|it| it.get(&place).copied()));
            let differences = self.differences.iter().map(|it| it.get(&place).copied());
            by_point = with_spread(by_point, &format!("{name}_difference"), "That less the first point's", differences);
            let column: Vec<_> =
                rows.iter().map(|&(point, universe)| values.get(&(place, point, universe)).copied()).collect();
            if column.iter().any(Option::is_some) {
                by_universe = by_universe.numbers(Column::new(name, "", &description), column);
            }
        }
        Ok([(self.topic.names[0], by_point), (self.topic.names[1], by_universe)])
    }
}

/// Adds a mean and its error.
pub(super) fn with_spread(
    table: Table,
    name: &str,
    description: &str,
    rows: impl Iterator<Item = Option<Spread>> + Clone,
) -> Table {
    table
        .numbers(Column::new(name, "", description), rows.clone().map(|row| Some(row?.mean)))
        .numbers(Column::new(&format!("{name}_error"), "", "Its Monte Carlo error"), rows.map(|row| row?.error))
}

/// A row for each point: its settings, and its `counts` under these names.
pub(super) fn listing(
    grid: &Grid,
    names: &[&str],
    digits: usize,
    counts: impl Fn(usize) -> Vec<Option<Spread>>,
) -> Listing {
    let cell = |Spread { mean, error, .. }| {
        decimals(mean, digits) + &error.map(|error| format!(" ± {}", decimals(error, digits))).unwrap_or_default()
    };
    let rows = grid.points.iter().enumerate().map(|(index, point)| {
        let counts = counts(index).into_iter().map(|count| count.map_or("–".into(), cell));
        grid.varied.iter().zip(point).map(|(varied, &index)| varied.values[index].to_owned()).chain(counts).collect()
    });
    let header: Vec<_> =
        grid.varied.iter().map(|varied| varied.key).chain(names.iter().copied().take(counts(0).len())).collect();
    Listing::new(&header, rows).without_columns_of(&["–"])
}
