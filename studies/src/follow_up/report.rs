//! The tables and the page of a follow-up.

use lifesurvey_plot::{Axis, Figure, Layer, Listing, Page, Panel, decimals};
use lifesurvey_schemas::{Column, Result, Table};
use serde::Serialize;

use super::charge::{EPOCHS, Record, Tally};
use crate::study::Study;

const KNOWLEDGE: [&str; 2] = ["estimates", "perfect"];
const LEVELS: [f64; 2] = [0.5, 0.9];

/// One run, or one point of a sweep.
pub struct Point {
    /// The settings that differ between the points, with this one's values.
    pub varied: Vec<(String, String)>,
    /// Its follow-up.
    pub tally: Tally,
}

/// What every row says first.
#[derive(Clone, Copy)]
struct Case<'a> {
    index: usize,
    point: &'a Point,
    knowledge: usize,
    record: &'a Record,
}

#[derive(Serialize)]
struct Reach {
    point: usize,
    knowledge: &'static str,
    size: usize,
    hosts_k: [f64; 2],
    /// The share of the universes in which it is ever reached.
    share: f64,
    /// With each of [`LEVELS`] of probability.
    mission_yr: [Option<f64>; 2],
}

impl Case<'_> {
    fn search_yr(&self) -> f64 {
        self.point.tally.settings.survey.duration_yr
    }

    fn cells(&self) -> impl Iterator<Item = String> {
        self.point.varied.iter().map(|(_, value)| value.clone()).chain([KNOWLEDGE[self.knowledge].into()])
    }

    fn means(&self) -> [f64; 5] {
        let Record { targets, characterised, revisit_years, spectrum_years, lost_years, .. } = *self.record;
        [targets, characterised, revisit_years, spectrum_years, lost_years]
            .map(|sum| sum / self.point.tally.universes as f64)
    }

    /// Mission years, with the mean and the standard deviation of the habitable planets characterised by then.
    fn curve(&self) -> Vec<[f64; 3]> {
        let Tally { universes, settings, .. } = &self.point.tally;
        let count = *universes as f64;
        let epoch = |(epoch, [sum, squares]): (usize, &[f64; 2])| {
            let spread = ((squares - sum * sum / count).max(0.0) / (count - 1.0)).sqrt();
            [self.search_yr() + settings.follow_up.longest_yr * epoch as f64 / EPOCHS as f64, sum / count, spread]
        };
        self.record.curve.iter().enumerate().map(epoch).collect()
    }

    fn reaches(self) -> Vec<(Self, Reach)> {
        let reach = |(sample, years): (&super::charge::Sample, &Vec<f32>)| {
            let mut years = years.clone();
            years.sort_by(f32::total_cmp);
            let at = |level: f64| {
                Some(self.search_yr() + f64::from(years[(level * years.len() as f64).ceil() as usize - 1]))
                    .filter(|years| years.is_finite())
            };
            let share = years.iter().filter(|years| years.is_finite()).count() as f64 / years.len() as f64;
            (
                self,
                Reach {
                    point: self.index,
                    knowledge: KNOWLEDGE[self.knowledge],
                    size: sample.size,
                    hosts_k: sample.hosts_k,
                    share,
                    mission_yr: LEVELS.map(at),
                },
            )
        };
        self.point.tally.samples.iter().zip(&self.record.years).map(reach).collect()
    }
}

fn keys<'a>(points: &[Point], cases: impl Iterator<Item = Case<'a>> + Clone) -> Table {
    let mut table = Table::default();
    if points.len() > 1 {
        table =
            table.counts(Column::new("point", "", "Number of the sweep's point"), cases.clone().map(|case| case.index));
    }
    for (axis, (key, _)) in points[0].varied.iter().enumerate() {
        let column = Column::new(key, "", "The value of this setting");
        let values = cases.clone().map(|case| case.point.varied[axis].1.as_str());
        let numbers: Option<Vec<f64>> = values.clone().map(|value| value.parse().ok()).collect();
        table = if let Some(numbers) = numbers { table.numbers(column, numbers) } else { table.texts(column, values) };
    }
    table.texts(
        Column::new("knowledge", "", "`estimates`, or `perfect` if the true nature of every detection is known"),
        cases.map(|case| KNOWLEDGE[case.knowledge]),
    )
}

/// The results of one run, or of every point of a sweep.
pub fn report(points: &[Point]) -> Result<Study> {
    let of_point = |(index, point): (usize, _)| {
        [0, 1].map(|knowledge| Case { index, point, knowledge, record: &Point::records(point)[knowledge] })
    };
    let cases: Vec<Case> = points.iter().enumerate().flat_map(of_point).collect();
    let reaches: Vec<_> = cases.iter().flat_map(|case| case.reaches()).collect();
    let curves: Vec<_> =
        cases.iter().flat_map(|case| case.curve().into_iter().map(move |epoch| (*case, epoch))).collect();
    let years = |name, description| Column::new(name, "yr", description);
    let of_totals = [
        Column::new("candidates", "", "Targets per universe"),
        Column::new(
            "habitable_characterised",
            "",
            "Habitable planets characterised per universe, once all targets are done",
        ),
        years("revisit_yr", "Mean time of the revisits"),
        years("characterisation_yr", "Mean time of the spectra"),
        years("lost_yr", "Mean time of both that goes to targets which are no habitable planets"),
    ];
    let totals = of_totals.iter().enumerate().fold(keys(points, cases.iter().copied()), |table, (index, column)| {
        table.numbers(*column, cases.iter().map(|case| case.means()[index]))
    });
    let of_curves = [
        years("mission_yr", "Time since the start of the search"),
        Column::new("habitable_mean", "", "Habitable planets characterised by then, per universe"),
        Column::new("habitable_spread", "", "Standard deviation between universes"),
    ];
    let timeline =
        of_curves.iter().enumerate().fold(keys(points, curves.iter().map(|row| row.0)), |table, (index, column)| {
            table.numbers(*column, curves.iter().map(|row| row.1[index]))
        });
    let rows = || reaches.iter().map(|(_, reach)| reach);
    let samples = keys(points, reaches.iter().map(|row| row.0))
        .counts(Column::new("size", "", "Habitable planets in the sample"), rows().map(|row| row.size))
        .numbers(Column::new("host_min_k", "K", "Coolest host"), rows().map(|row| row.hosts_k[0]))
        .numbers(Column::new("host_max_k", "K", "Hosts are cooler than this"), rows().map(|row| row.hosts_k[1]))
        .numbers(
            Column::new("share_reached", "", "Share of the universes in which the sample is ever reached"),
            rows().map(|row| row.share),
        )
        .numbers(
            years("mission_yr_50", "Mission time that reaches it with 50 % probability; null if it is out of reach"),
            rows().map(|row| row.mission_yr[0]),
        )
        .numbers(years("mission_yr_90", "The same with 90 %"), rows().map(|row| row.mission_yr[1]));

    let header = |names: &[&'static str]| {
        points[0]
            .varied
            .iter()
            .map(|(key, _)| key.as_str())
            .chain(["Knowledge"])
            .chain(names.iter().copied())
            .collect::<Vec<_>>()
    };
    let of_reach = |(case, reach): &(Case, Reach)| {
        let sample = [
            format!("{} at {} to {} K", reach.size, reach.hosts_k[0], reach.hosts_k[1]),
            decimals(100.0 * reach.share, 0),
        ];
        case.cells()
            .chain(sample)
            .chain(reach.mission_yr.map(|years| years.map_or("out of reach".into(), |years| decimals(years, 1))))
            .collect()
    };
    let listings = [
        (
            "totals",
            "Per universe",
            Listing::new(
                &header(&["Targets", "Habitable characterised", "Revisits (yr)", "Spectra (yr)", "Lost (yr)"]),
                cases.iter().map(|case| case.cells().chain(case.means().map(|mean| decimals(mean, 2))).collect()),
            ),
        ),
        (
            "samples",
            "Mission time for a sample",
            Listing::new(
                &header(&["Sample", "Ever reached (%)", "50 % (yr)", "90 % (yr)"]),
                reaches.iter().map(of_reach),
            ),
        ),
    ];
    let mut page = Page::new("The follow-up of a survey");
    page.text(
        "Candidates are chosen and ordered by their estimates, and charged the time of the true planets. Revisits and spectra are costed by predicted SNR, \
         not simulated. With perfect knowledge, exactly the habitable planets that the search has recovered are pursued. Mission time includes the search.",
    );
    let mut text = String::new();
    for (id, heading, listing) in &listings {
        page.heading(heading);
        listing.add_to(&mut page, id);
        text += &format!("{heading}\n{listing}\n");
    }
    page.figure(&timeline_figure(&cases));
    if points.len() > 1 {
        page.figure(&sweep_figure(points, &reaches));
    }
    let totals_json = cases.iter().map(|case| {
        let means = of_totals.iter().zip(case.means()).map(|(column, mean)| (column.name.to_owned(), mean.into()));
        means
            .chain([("point".into(), case.index.into()), ("knowledge".into(), KNOWLEDGE[case.knowledge].into())])
            .collect::<serde_json::Map<_, _>>()
    });
    let values =
        serde_json::json!({ "totals": totals_json.collect::<Vec<_>>(), "samples": rows().collect::<Vec<_>>() });
    Study::new(text, &values, vec![("totals", totals), ("timeline", timeline), ("samples", samples)], page)
}

impl Point {
    fn records(&self) -> &[Record; 2] {
        &self.tally.records
    }

    fn name(&self) -> String {
        self.varied.iter().map(|(_, value)| value.as_str()).collect::<Vec<_>>().join(", ")
    }
}

fn timeline_figure(cases: &[Case]) -> Figure {
    const MOST_POINTS: usize = 7;
    let mut panel = Panel::new(
        Axis::linear("Mission time (years)"),
        Axis::linear("Habitable planets characterised").starting_at(0.0),
    );
    for case in cases.iter().take(2 * MOST_POINTS) {
        let line = |sigmas: f64| {
            Layer::line(case.curve().into_iter().map(|[years, mean, spread]| {
                (years, if sigmas == 0.0 { mean } else { (mean + sigmas * spread).max(0.0) })
            }))
            .colour(case.index)
        };
        panel = match case.knowledge {
            0 => panel.with(line(0.0).label(&case.point.name())).with(line(1.0).faint()).with(line(-1.0).faint()),
            _ => panel.with(line(0.0).dashed()),
        };
    }
    let caption = "The mean over the universes. Faint lines are one standard deviation either side, and dashes show perfect knowledge.";
    Figure::row("timeline", caption, vec![panel]).panel_size(460.0, 280.0)
}

fn sweep_figure(points: &[Point], reaches: &[(Case, Reach)]) -> Figure {
    let label = points[0].varied.iter().map(|(key, _)| key.as_str()).collect::<Vec<_>>().join(", ");
    let numbers: Option<Vec<f64>> = points.iter().map(|point| point.name().parse().ok()).collect();
    let axis = if numbers.is_some() {
        Axis::linear(&label)
    } else {
        Axis::categories(points.iter().map(Point::name)).label(&label)
    };
    let panel = |sample: &super::charge::Sample| {
        let mut panel = Panel::new(axis.clone(), Axis::linear("Mission time (years)").starting_at(0.0))
            .title(&format!("{} planets, {} to {} K", sample.size, sample.hosts_k[0], sample.hosts_k[1]));
        for (level, name) in ["50 %", "90 %"].into_iter().enumerate() {
            let rows = reaches.iter().filter(|(case, reach)| case.knowledge == 0 && reach.hosts_k == sample.hosts_k);
            let places: Vec<_> = rows
                .filter_map(|(case, reach)| {
                    Some((
                        numbers.as_ref().map_or(case.index as f64, |numbers| numbers[case.index]),
                        reach.mission_yr[level]?,
                    ))
                })
                .collect();
            panel = panel
                .with(Layer::line(places.clone()).colour(level))
                .with(Layer::points(places).colour(level).label(name));
        }
        panel
    };
    Figure::row(
        "samples",
        "The mission time for each sample. A point that is out of reach is left out.",
        points[0].tally.samples.iter().map(panel).collect(),
    )
}
