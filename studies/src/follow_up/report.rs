//! The tables and the page of a follow-up.

use lifesurvey_analyse::{FORMULA_CAVEAT, add_basis_of_simulation};
use lifesurvey_plot::{Listing, Page, decimals};
use lifesurvey_schemas::{Column, Result, Table};
use serde_json::{Value, json};

use super::figures;
use super::tally::{Case, Point, Reach, TOTALS};
use crate::study::Study;

const METHOD: &str = "Candidates are chosen and ordered by their estimates, and charged the time of the true planets. \
    Revisits and spectra are costed by predicted SNR, not simulated. With perfect knowledge, exactly the habitable \
    planets that the search has recovered are pursued. Mission time includes the search.";

/// The results of one run, or of every point of a sweep. `input` says in words what was followed up.
pub fn report(points: &[Point], input: &str) -> Result<Study> {
    let mut cases = Vec::new();
    for (index, point) in points.iter().enumerate() {
        cases.extend(point.cases(index)?);
    }
    let mut page = Page::new("The follow-up of a survey");
    page.text(METHOD);
    page.warning(FORMULA_CAVEAT);
    let mut text = String::new();
    let listings = [
        ("totals", "Per universe", totals_listing(&cases)),
        ("samples", "Mission time for a sample", samples_listing(&cases)),
    ];
    for (id, heading, listing) in &listings {
        page.heading(heading);
        listing.add_to(&mut page, id);
        text += &format!("{heading}\n{listing}\n");
    }
    text += &format!("{FORMULA_CAVEAT}\n");
    page.figure(&figures::timeline(&cases));
    if points.len() > 1 {
        page.figure(&figures::samples(&cases));
    }
    let which = if points.len() > 1 { "; the rest is of the first point" } else { "" };
    add_basis_of_simulation(&mut page, &points[0].tally.settings, &format!("{input}{which}"));
    let tables = vec![("totals", totals(&cases)), ("timeline", timeline(&cases)), ("samples", samples(&cases))];
    Study::new(text, &values(&cases), tables, page)
}

/// Starts a table in which each case has so many rows, with the columns that say which case a row is of.
fn keys(cases: &[Case], count: fn(&Case) -> usize) -> Table {
    let rows: Vec<&Case> = cases.iter().flat_map(|case| std::iter::repeat_n(case, count(case))).collect();
    let mut table = Table::default();
    if cases.iter().any(|case| case.index > 0) {
        table =
            table.counts(Column::new("point", "", "Number of the sweep's point"), rows.iter().map(|case| case.index));
    }
    for (axis, (key, _)) in cases[0].point.varied.iter().enumerate() {
        let column = Column::new(key, "", "The value of this setting");
        let values = rows.iter().map(|case| case.point.varied[axis].1.as_str());
        let numbers: Option<Vec<f64>> = values.clone().map(|value| value.parse().ok()).collect();
        table = if let Some(numbers) = numbers { table.numbers(column, numbers) } else { table.texts(column, values) };
    }
    let knowledge =
        Column::new("knowledge", "", "`estimates`, or `perfect` if the true nature of every detection is known");
    table.texts(knowledge, rows.iter().map(|case| case.knowledge))
}

fn totals(cases: &[Case]) -> Table {
    let mut table = keys(cases, |_| 1);
    for (index, column) in TOTALS.into_iter().enumerate() {
        table = table.numbers(column, cases.iter().map(|case| case.totals[index]));
    }
    table
}

pub fn timeline(cases: &[Case]) -> Table {
    let rows = || cases.iter().flat_map(|case| &case.curve);
    keys(cases, |case| case.curve.len())
        .numbers(Column::new("mission_yr", "yr", "Time since the start of the search"), rows().map(|row| row.0))
        .numbers(
            Column::new("habitable_mean", "", "Habitable planets characterised by then, per universe"),
            rows().map(|row| row.1.mean),
        )
        .numbers(
            Column::new("habitable_spread", "", "Standard deviation between universes"),
            rows().map(|row| row.1.spread),
        )
}

pub fn samples(cases: &[Case]) -> Table {
    let rows = || cases.iter().flat_map(|case| &case.reaches);
    let share = Column::new("share_reached", "", "Share of the universes in which the sample is ever reached");
    let median = Column::new(
        "mission_yr_50",
        "yr",
        "Mission time that reaches it with 50 % probability; null if it is out of reach",
    );
    keys(cases, |case| case.reaches.len())
        .counts(Column::new("size", "", "Habitable planets in the sample"), rows().map(|row| row.sample.size))
        .numbers(Column::new("host_min_k", "K", "Coolest host"), rows().map(|row| row.sample.hosts_k[0]))
        .numbers(Column::new("host_max_k", "K", "Hosts are cooler than this"), rows().map(|row| row.sample.hosts_k[1]))
        .numbers(share, rows().map(|row| row.share))
        .numbers(median, rows().map(|row| row.mission_yr[0]))
        .numbers(Column::new("mission_yr_90", "yr", "The same with 90 %"), rows().map(|row| row.mission_yr[1]))
}

/// An empty listing whose rows start with [`cells`].
fn listing(cases: &[Case], names: &[&str]) -> Listing {
    let varied = cases[0].point.varied.iter().map(|(key, _)| key.as_str());
    Listing::new(&varied.chain(["Knowledge"]).chain(names.iter().copied()).collect::<Vec<_>>(), [])
}

fn cells(case: &Case) -> Vec<String> {
    case.point.varied.iter().map(|(_, value)| value.clone()).chain([case.knowledge.into()]).collect()
}

fn totals_listing(cases: &[Case]) -> Listing {
    let mut listing =
        listing(cases, &["Targets", "Habitable characterised", "Revisits (yr)", "Spectra (yr)", "Lost (yr)"]);
    for case in cases {
        let mut row = cells(case);
        row.extend(case.totals.iter().map(|mean| decimals(*mean, 2)));
        listing.rows.push(row);
    }
    listing
}

pub fn samples_listing(cases: &[Case]) -> Listing {
    let mut listing = listing(cases, &["Sample", "Ever reached (%)", "50 % (yr)", "90 % (yr)"]);
    for case in cases {
        for Reach { sample, share, mission_yr } in &case.reaches {
            let mut row = cells(case);
            row.extend([format!("{} around {}", sample.size, sample.hosts()), decimals(100.0 * share, 0)]);
            row.extend(mission_yr.map(|years| years.map_or("out of reach".into(), |years| decimals(years, 1))));
            listing.rows.push(row);
        }
    }
    listing
}

/// What `--json` prints.
fn values(cases: &[Case]) -> Value {
    let mut totals = Vec::new();
    let mut samples = Vec::new();
    for case in cases {
        let key = json!({ "point": case.index, "knowledge": case.knowledge });
        let mut row = key.clone();
        for (column, mean) in TOTALS.iter().zip(&case.totals) {
            row[column.name] = json!(mean);
        }
        totals.push(row);
        for reach in &case.reaches {
            let mut row = key.clone();
            row["size"] = json!(reach.sample.size);
            row["hosts_k"] = json!(reach.sample.hosts_k);
            row["share"] = json!(reach.share);
            row["mission_yr"] = json!(reach.mission_yr);
            samples.push(row);
        }
    }
    json!({ "totals": totals, "samples": samples })
}
