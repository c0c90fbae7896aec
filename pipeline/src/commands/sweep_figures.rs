//! A sweep's results against one of the settings that it varies.

use lifesurvey_analyse::Spread;
use lifesurvey_plot::{Axis, Layer, Panel};
use lifesurvey_schemas::Settings;

use super::grid::Grid;

/// One result at every point of the grid.
pub(super) struct Line<'a> {
    pub(super) label: &'a str,
    pub(super) is_dashed: bool,
    pub(super) values: Vec<Option<Spread>>,
}

/// The values of the settings other than the one at `axis`, without their sections.
fn others_in_words(grid: &Grid, axis: usize, point: &[usize]) -> String {
    let mut assignments = grid.assignments(point);
    assignments.remove(axis);
    let short = assignments.iter().map(|assignment| match assignment.split_once('.') {
        Some((section, rest)) if !section.contains('=') => rest,
        _ => assignment,
    });
    short.collect::<Vec<_>>().join(", ")
}

/// Some results against the setting at `axis`, in one colour for each combination of the other settings. The last
/// result that has values gets markers and error bars.
pub(super) fn against(grid: &Grid, axis: usize, label: &str, lines: &[Line]) -> Panel {
    const MOST_COLOURS: usize = 7;
    let varied = &grid.varied[axis];
    let (x, places) = match varied.numbers() {
        Some(numbers) => (Axis::linear(&Settings::label(varied.key)), numbers),
        None => (
            Axis::categories(varied.values.iter().map(|value| value.chars().take(40 / varied.values.len()).collect()))
                .label(&Settings::label(varied.key)),
            (0..varied.values.len()).map(|index| index as f64).collect(),
        ),
    };
    let others = |point: &[usize]| [&point[..axis], &point[axis + 1..]].concat();
    let mut panel = Panel::new(x, Axis::linear(label).starting_at(0.0));
    for (colour, start) in grid.points.iter().filter(|point| point[axis] == 0).take(MOST_COLOURS).enumerate() {
        let mut marked = Vec::new();
        for line in lines {
            let own = grid.points.iter().zip(&line.values).filter(|(point, _)| others(point) == others(start));
            let mut values: Vec<_> = own.filter_map(|(point, value)| Some((places[point[axis]], (*value)?))).collect();
            values.sort_by(|a, b| a.0.total_cmp(&b.0));
            let layer = Layer::line(values.iter().map(|(x, value)| (*x, value.mean))).colour(colour);
            let layer = layer.label(if colour == 0 { line.label } else { "" });
            panel = panel.with(if line.is_dashed { layer.dashed() } else { layer });
            if !values.is_empty() {
                marked = values;
            }
        }
        let bars = marked.iter().filter_map(|(x, it)| Some([(*x, it.mean - it.error?), (*x, it.mean + it.error?)]));
        let markers = Layer::points(marked.iter().map(|(x, value)| (*x, value.mean))).colour(colour);
        panel =
            panel.with(markers.label(&others_in_words(grid, axis, start))).with(Layer::segments(bars).colour(colour));
    }
    panel
}
