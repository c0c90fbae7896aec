//! The tables, figures and page of a sweep.

use arrow_select::concat::concat_batches;
use lifesurvey_analyse::grouped::{Entry, paired_differences};
use lifesurvey_analyse::{ClassYield, Series, Spread, Summary, add_basis_of_simulation};
use lifesurvey_plot::{Figure, Listing, Page, decimals};
use lifesurvey_schemas::columns::{PREDICTED_COUNT, RECOVERED_COUNT, UNIVERSE};
use lifesurvey_schemas::{Column, Result, Settings};
use lifesurvey_storage::Stored;
use lifesurvey_studies::Study;

use serde::Serialize;

use super::grid::Grid;
use super::sweep_figures::{Line, against};
use super::sweep_series::{Comparison, INFERENCE, MISSIONS, listing, with_spread};

/// The places of the habitable planets, and of all, among the classes.
const SHOWN: [usize; 2] = [1, 0];

const YIELDS: [&str; 5] = ["Habitable predicted", "Habitable recovered", "All predicted", "All recovered", "Held out"];

/// A finished survey.
pub(super) struct Point {
    pub(super) summary: Summary,
    /// Its table of yields: universe by universe, each with all classes.
    pub(super) yields: Stored,
    /// The errors and limits that inference can expect of it.
    pub(super) inferred: Vec<Series>,
}

/// A point's yield less the first point's, universe by universe. The two share their planets, so its error
/// is far smaller than that of either.
#[derive(Serialize)]
struct Difference<'a> {
    class: &'a str,
    predicted: Option<Spread>,
    recovered: Option<Spread>,
}

impl Point {
    /// One of its counts, with the classes as groups; nothing where that count is null.
    fn entries(&self, count: Column) -> Result<Vec<Entry>> {
        let universes = self.yields.integers(UNIVERSE)?;
        let mut entries = Vec::new();
        for (row, value) in self.yields.integers(count)?.iter().enumerate() {
            let group = (row % self.summary.yields.len()) as u32;
            entries.extend(value.map(|value| Entry { universe: universes.value(row), group, value: value as f64 }));
        }
        Ok(entries)
    }

    fn differences(&self, first: &Self) -> Result<Vec<Difference<'_>>> {
        let of = |count: Column| paired_differences(&self.entries(count)?, &first.entries(count)?);
        let predicted = of(PREDICTED_COUNT)?;
        let recovered = of(RECOVERED_COUNT)?;
        let rows = self.summary.yields.iter().zip(0..).map(|(row, group)| Difference {
            class: &row.class,
            predicted: predicted.get(&group).copied(),
            recovered: recovered.get(&group).copied(),
        });
        Ok(rows.collect())
    }
}

/// `settings` are those of the first point.
pub(super) fn study(grid: &Grid, points: &[Point], settings: &Settings) -> Result<Study> {
    let summaries: Vec<&Summary> = points.iter().map(|point| &point.summary).collect();
    let differences: Vec<_> = points.iter().map(|point| point.differences(&points[0])).collect::<Result<_>>()?;
    let keys = |rows: fn(&Point) -> usize| {
        grid.table(
            &points
                .iter()
                .enumerate()
                .flat_map(|(index, point)| std::iter::repeat_n(index, rows(point)))
                .collect::<Vec<_>>(),
        )
    };
    let all_yields =
        concat_batches(points[0].yields.batch().schema_ref(), points.iter().map(|point| point.yields.batch()))?;
    let yields = keys(|point| point.yields.batch().num_rows())?.with_all(&all_yields);
    let means = ClassYield::tabulate(
        keys(|point| point.summary.yields.len())?,
        summaries.iter().flat_map(|summary| &summary.yields),
    );
    let held_out = summaries.iter().flat_map(|summary| {
        summary
            .yields
            .iter()
            .map(|row| summary.held_out.as_ref().filter(|held_out| held_out.class == row.class).map(|row| row.held_out))
    });
    let means = with_spread(means, "held_out", "Predicted yield on universes that the schedule has not seen", held_out);
    let rows = differences.iter().flatten();
    let means = with_spread(
        means,
        "predicted_difference",
        "Predicted yield less that of the first point",
        rows.clone().map(|row| row.predicted),
    );
    let means = with_spread(
        means,
        "recovered_difference",
        "Recovered yield less that of the first point",
        rows.map(|row| row.recovered),
    );

    let mut page = Page::new("Yields over a grid of settings");
    page.text(&format!(
        "A survey of {} in {} universes. Yields are per universe, with the Monte Carlo error of the mean.",
        summaries[0].source, summaries[0].universes
    ));
    let mut text = String::new();
    if let Some(warning) = summaries.iter().find_map(|summary| summary.warning()) {
        page.warning(warning);
        text += &format!("Warning: {warning}\n\n");
    }
    let mut tables = vec![("yields", yields), ("yields_by_class", means)];
    let of_missions = |point: &Point| point.summary.mission.iter().flat_map(|mission| mission.series.clone()).collect();
    if let Some(missions) = Comparison::new(MISSIONS, grid, points.iter().map(of_missions).collect())? {
        text += &missions.add_to(&mut page);
        tables.extend(missions.tables()?);
    }
    let of_yields = |point: usize| {
        let counts = SHOWN.map(|class| &summaries[point].yields[class]).map(|row| [Some(row.predicted), row.recovered]);
        [counts.as_flattened(), &[summaries[point].held_out.as_ref().map(|row| row.held_out)]].concat()
    };
    let of_differences =
        |point: usize| SHOWN.map(|class| &differences[point][class]).map(|row| [row.predicted, row.recovered]).concat();
    for (id, heading, listing) in [
        ("yields", "Yields", listing(grid, &YIELDS, 2, of_yields)),
        ("differences", "Paired differences from the first point", listing(grid, &YIELDS, 2, of_differences)),
    ] {
        page.heading(heading);
        listing.add_to(&mut page, id);
        text += &format!("{heading}\n{listing}\n");
    }
    (0..grid.varied.len()).for_each(|axis| page.figure(&yield_figure(grid, axis, &summaries)));
    if let Some(inference) = Comparison::new(INFERENCE, grid, points.iter().map(|it| it.inferred.clone()).collect())? {
        text += &inference.add_to(&mut page);
        tables.extend(inference.tables()?);
    }
    if let Some(listing) = cost_listing(grid, &summaries) {
        let heading = "What the yields cost";
        page.heading(heading);
        listing.add_to(&mut page, "costs");
        text += &format!("{heading}\n{listing}\n");
    }
    if !summaries[0].losses.is_empty() {
        let rows = || summaries.iter().flat_map(|summary| &summary.losses);
        let losses = keys(|point| point.summary.losses.len())?
            .texts(Column::new("sample", "", "all or habitable"), rows().map(|row| row.sample))
            .texts(
                Column::new("status", "", "What became of the planets at or above the threshold"),
                rows().map(|row| row.status),
            )
            .counts(Column::new("planets", "", "Their number"), rows().map(|row| row.planets))
            .numbers(Column::new("share", "", "Their share of the sample"), rows().map(|row| row.share));
        tables.push(("losses", losses));
        let heading = "What became of the predicted planets (%)";
        let listing = loss_listing(grid, &summaries);
        page.heading(heading);
        listing.add_to(&mut page, "losses");
        text += &format!("{heading}\n{listing}\n");
    }
    add_basis_of_simulation(&mut page, settings, &format!("{}; the rest is of the first point", summaries[0].source));
    let values = grid.points.iter().zip(&summaries).zip(&differences).map(|((point, summary), differences)| {
        serde_json::json!({ "settings": grid.assignments(point), "summary": summary, "differences": differences, "warning": summary.warning() })
    });
    Study::new(text, &values.collect::<Vec<_>>(), tables, page)
}

/// The habitable planets and all planets against one setting.
fn yield_figure(grid: &Grid, axis: usize, summaries: &[&Summary]) -> Figure {
    let panel = |(class, label): (usize, &str)| {
        let rows = || summaries.iter().map(|summary| &summary.yields[class]);
        let lines = [
            Line { label: "predicted", is_dashed: true, values: rows().map(|row| Some(row.predicted)).collect() },
            Line { label: "recovered", is_dashed: false, values: rows().map(|row| row.recovered).collect() },
        ];
        against(grid, axis, label, &lines)
    };
    let caption = format!(
        "Yield against {}: recovered as solid lines, predicted as dashed ones. Bars are Monte Carlo errors.",
        grid.varied[axis].key
    );
    let panels = SHOWN.into_iter().zip(["Habitable planets per universe", "All planets per universe"]).map(panel);
    Figure::row(&format!("yield_{}", axis + 1), &caption, panels.collect())
}

/// The years of each search and its false detections per universe; none if the sweep has neither.
fn cost_listing(grid: &Grid, summaries: &[&Summary]) -> Option<Listing> {
    const NAMES: [&str; 3] = ["Years of search", "False detections", "Of those, not flagged"];
    let cells = |summary: &Summary| {
        let counts =
            [summary.false_detections, summary.false_detections_unflagged].map(|count| Some(count?.to_string()));
        [[summary.duration_yr.map(|years| decimals(years, 2))].as_slice(), &counts].concat()
    };
    let mut rows = Vec::new();
    for (point, summary) in grid.points.iter().zip(summaries) {
        let values = grid.varied.iter().zip(point).map(|(varied, &index)| varied.values[index].to_owned());
        rows.push(values.chain(cells(summary).into_iter().map(|cell| cell.unwrap_or("–".into()))).collect());
    }
    let header: Vec<_> = grid.varied.iter().map(|varied| varied.key).chain(NAMES).collect();
    Some(Listing::new(&header, rows).without_columns_of(&["–"])).filter(|it| it.header.len() > grid.varied.len())
}

fn loss_listing(grid: &Grid, summaries: &[&Summary]) -> Listing {
    let rows = grid.points.iter().zip(summaries).flat_map(|(point, summary)| {
        summary.losses.chunk_by(|a, b| a.sample == b.sample).map(move |losses| {
            let values = grid.varied.iter().zip(point).map(|(varied, &index)| varied.values[index].to_owned());
            let shares = losses.iter().map(|row| decimals(row.share.map(|share| 100.0 * share), 1));
            values.chain([losses[0].sample.into()]).chain(shares).collect()
        })
    });
    let names = ["Planets", "Recovered", "Too faint", "Blended", "Misplaced", "Outside the search", "Not searched"];
    let names = names.into_iter().take(1 + summaries[0].losses.len() / 2);
    let header: Vec<_> = grid.varied.iter().map(|varied| varied.key).chain(names).collect();
    Listing::new(&header, rows).without_columns_of(&["0.0"])
}
