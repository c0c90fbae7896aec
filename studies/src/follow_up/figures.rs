//! The figures of a follow-up.

use lifesurvey_plot::{Axis, Figure, Layer, Panel};
use lifesurvey_schemas::Settings;

use super::tally::Case;

/// More lines than this have no colours of their own, and are in the tables only.
const MOST_LINES: usize = 7;

/// The values of the varied settings, from the `first` of them on.
fn name(case: &Case, first: usize) -> String {
    case.point.varied.iter().skip(first).map(|(_, value)| value.as_str()).collect::<Vec<_>>().join(", ")
}

/// Says which settings those values are of, if there are any.
fn legend(cases: &[Case], first: usize) -> String {
    let keys: Vec<&str> = cases[0].point.varied.iter().skip(first).map(|(key, _)| key.as_str()).collect();
    if keys.is_empty() { String::new() } else { format!(" Lines are named by {}.", keys.join(", ")) }
}

/// The habitable planets characterised, against time.
pub(crate) fn timeline(cases: &[Case]) -> Figure {
    let count = Axis::linear("Habitable planets characterised").starting_at(0.0);
    let mut panel = Panel::new(Axis::linear("Mission time (years)"), count);
    let is_alone = cases[0].point.varied.is_empty();
    for case in cases.iter().filter(|case| case.index < MOST_LINES) {
        let line = |sigmas: f64| {
            let points =
                case.curve.iter().map(|(years, count)| (*years, count.mean + sigmas * count.spread.unwrap_or(0.0)));
            Layer::line(points.map(|(years, count)| (years, count.max(0.0)))).colour(case.index)
        };
        panel = match (case.is_perfect(), is_alone) {
            (true, _) => panel.with(line(0.0).dashed().label(if case.index == 0 { "perfect knowledge" } else { "" })),
            (false, true) => panel.with(line(0.0).label("estimates")).with(line(1.0).faint()).with(line(-1.0).faint()),
            (false, false) => panel.with(line(0.0).label(&name(case, 0))),
        };
    }
    let spread = if is_alone { " Faint lines are one standard deviation either side." } else { "" };
    let caption = &format!("The mean over the universes; dashes show perfect knowledge.{spread}{}", legend(cases, 0));
    Figure::row("timeline", caption, vec![panel]).panel_size(460.0, 280.0)
}

/// The time of each sample against the first setting of a sweep, with a line for each value of the others.
pub(crate) fn samples(cases: &[Case]) -> Figure {
    let legend = legend(cases, 1);
    let cases: Vec<&Case> = cases.iter().filter(|case| !case.is_perfect()).collect();
    let key = &Settings::label(cases[0].point.varied.first().map_or("", |(key, _)| key));
    let value = |case: &Case| case.point.varied.first().map_or(String::new(), |(_, value)| value.clone());
    let values = distinct(cases.iter().map(|case| value(case)));
    let lines = distinct(cases.iter().map(|case| name(case, 1)));
    let numbers: Option<Vec<f64>> = values.iter().map(|value| value.parse().ok()).collect();
    let axis = if numbers.is_some() { Axis::linear(key) } else { Axis::categories(values.clone()).label(key) };
    let place = |case: &Case| {
        let index = values.iter().position(|other| *other == value(case)).unwrap_or(0);
        numbers.as_ref().map_or(index as f64, |numbers| numbers[index])
    };

    let mut panels = Vec::new();
    for (index, sample) in cases[0].point.tally.samples.iter().enumerate() {
        let mut panel = Panel::new(axis.clone(), Axis::linear("Mission time (years)").starting_at(0.0))
            .title(&format!("{} around {}", sample.size, sample.hosts()));
        for (colour, line) in lines.iter().enumerate().take(MOST_LINES) {
            for (level, share) in ["50 %", "90 %"].into_iter().enumerate() {
                let members = cases.iter().filter(|case| name(case, 1) == *line);
                let mut points: Vec<_> = members
                    .filter_map(|case| Some((place(case), case.reaches.get(index)?.mission_yr[level]?)))
                    .collect();
                points.sort_by(|a, b| a.0.total_cmp(&b.0));
                let layer = Layer::line(points.clone())
                    .colour(colour)
                    .label(format!("{line}: {share}").trim_start_matches(": "));
                panel = panel
                    .with(if level == 0 { layer } else { layer.dashed() })
                    .with(Layer::points(points).colour(colour));
            }
        }
        panels.push(panel);
    }
    let caption = "The mission time that completes each sample in 50 and in 90 % of the universes. A point that is out of reach is left out.";
    Figure::row("samples", &format!("{caption}{legend}"), panels)
}

/// Each text once, in the order in which they first come.
fn distinct(texts: impl Iterator<Item = String>) -> Vec<String> {
    let mut distinct = Vec::new();
    for text in texts {
        if !distinct.contains(&text) {
            distinct.push(text);
        }
    }
    distinct
}
