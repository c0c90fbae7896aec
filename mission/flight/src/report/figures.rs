//! The figures of a whole mission.

use std::collections::HashMap;

use lifesurvey_plan::Purpose;
use lifesurvey_plot::{Axis, Figure, Layer, Panel};
use lifesurvey_studies::tally::Case;

use super::digest::{Booking, USES};

pub(super) fn timeline(cases: &[Case]) -> Figure {
    let count = Axis::linear("Habitable planets characterised").starting_at(0.0);
    let mut panel = Panel::new(Axis::linear("Mission time (years)"), count);
    for (index, case) in cases.iter().enumerate() {
        let line = |sigmas: f64| {
            let points =
                case.curve.iter().map(|(years, count)| (*years, count.mean + sigmas * count.spread.unwrap_or(0.0)));
            Layer::line(points.map(|(years, count)| (years, count.max(0.0)))).colour(index)
        };
        let mean = match case.knowledge {
            "estimates" => line(0.0).label("this mission"),
            "perfect" => line(0.0).label("perfect knowledge"),
            _ => line(0.0).dashed().label("formula"),
        };
        panel = if index == 0 {
            panel.with(mean).with(line(1.0).faint()).with(line(-1.0).faint())
        } else {
            panel.with(mean)
        };
    }
    let caption = "The mean over the universes. Faint lines are one standard deviation either side.";
    Figure::row("timeline", caption, vec![panel]).panel_size(460.0, 280.0)
}

/// `years` are per universe.
pub(super) fn uses(years: &[f64]) -> Figure {
    let mut panel = Panel::new(Axis::categories(USES.map(String::from)), Axis::linear("Years").starting_at(0.0));
    for (index, &years) in years.iter().enumerate() {
        panel = panel.with(Layer::boxes([[(index as f64 - 0.35, 0.0), (index as f64 + 0.35, years)]]).colour(index));
    }
    let caption = "Where the time went. Idle time follows from survey.efficiency; with no target, nothing worth a visit was in the field of regard.";
    Figure::row("time", caption, vec![panel]).panel_size(600.0, 220.0)
}

pub(super) fn calendar(universe: i64, bookings: &[Booking], duration_yr: f64) -> Figure {
    let mut ranks = HashMap::new();
    let mut boxes = vec![Vec::new(); Purpose::ALL.len()];
    for Booking { star, purpose, years: [start, end] } in bookings {
        let next = ranks.len() as f64 + 1.0;
        boxes[*purpose].push((*ranks.entry(star).or_insert(next), *start, *end));
    }
    // Neither a short visit nor a row among hundreds may vanish.
    let height = (ranks.len() as f64 / 300.0).max(0.4);
    let least_yr = duration_yr / 600.0;
    let stars = Axis::linear("Stars, in the order of their search").starting_at(0.0);
    let mut panel = Panel::new(Axis::linear("Mission time (years)").range(0.0, duration_yr), stars);
    for (purpose, boxes) in boxes.into_iter().enumerate() {
        let corners =
            |(rank, start, end): (f64, f64, f64)| [(start, rank - height), (end.max(start + least_yr), rank + height)];
        panel = panel.with(Layer::boxes(boxes.into_iter().map(corners)).colour(purpose).label(USES[purpose]));
    }
    Figure::row("calendar", &format!("Every visit in universe {universe}."), vec![panel]).panel_size(760.0, 380.0)
}
