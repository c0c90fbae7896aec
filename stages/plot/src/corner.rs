//! A corner plot: the histogram of each variable, and every pair against each other.

use lifesurvey_numerics::statistics::quantile;

use crate::axis::Axis;
use crate::figure::{Figure, Panel};
use crate::layer::{Grid, Layer, bin_of, histogram};
use crate::page::decimals;

const BINS: usize = 32;
const MOST_POINTS: usize = 1200;
/// With fewer samples, contours would trace single points.
const FEWEST_FOR_CONTOURS: usize = 200;

/// One quantity of all samples.
pub struct Variable {
    pub axis: Axis,
    pub values: Vec<f64>,
    /// The decimals of its quantiles.
    pub places: usize,
}

/// A point to compare the samples with.
pub struct Mark {
    pub label: &'static str,
    pub colour: usize,
    /// One for each variable; NaN where it has none.
    pub values: Vec<f64>,
}

/// A variable with its bins.
struct Binned<'a> {
    values: &'a [f64],
    edges: Vec<f64>,
    quantiles: [Option<f64>; 3],
    axis: Axis,
}

impl<'a> Binned<'a> {
    /// The bins leave out a percent of a large sample at each end, but none of the `marked` values.
    fn new(variable: &'a Variable, marked: impl Iterator<Item = f64>) -> Self {
        let mut sorted = variable.values.clone();
        sorted.sort_by(f64::total_cmp);
        let tail = if sorted.len() < FEWEST_FOR_CONTOURS { 0.0 } else { 0.01 };
        let ends = [tail, 1.0 - tail].into_iter().filter_map(|level| quantile(&sorted, level));
        let around = marked.filter(|value| value.is_finite()).flat_map(|value| [0.98 * value, 1.02 * value]);
        let edges = variable.axis.bin_edges(ends.chain(around), BINS);
        Self {
            values: &variable.values,
            axis: variable.axis.clone().range(edges[0], edges[BINS]),
            edges,
            quantiles: [0.16, 0.5, 0.84].map(|level| quantile(&sorted, level)),
        }
    }

    fn marginal(&self, places: usize) -> Panel {
        let panel = Panel::new(self.axis.clone(), Axis::linear("").starting_at(0.0).bare())
            .with(Layer::steps(&self.edges, &histogram(&self.edges, self.values.iter().copied(), 1.0)));
        let [Some(low), Some(median), Some(high)] = self.quantiles else { return panel };
        let title = format!(
            "{} +{} −{}",
            decimals(median, places),
            decimals(high - median, places),
            decimals(median - low, places)
        );
        [low, median, high]
            .into_iter()
            .fold(panel.title(&title), |panel, x| panel.with(Layer::vertical(x).black().dashed()))
    }
}

fn joint(x: &Binned, y: &Binned) -> Panel {
    let pairs = || x.values.iter().copied().zip(y.values.iter().copied());
    let dots = Layer::points(pairs().step_by(x.values.len().div_ceil(MOST_POINTS).max(1)));
    let panel = Panel::new(x.axis.clone(), y.axis.clone());
    if x.values.len() < FEWEST_FOR_CONTOURS {
        return panel.with(dots);
    }
    let mut density = vec![0.0; BINS * BINS];
    let kernel: [[f64; 3]; 3] =
        std::array::from_fn(|i| std::array::from_fn(|j| libm::exp(-0.5 * (i * i + j * j) as f64)));
    let near = |centre: usize| centre.saturating_sub(2)..(centre + 3).min(BINS);
    for (column, row) in pairs().filter_map(|(a, b)| bin_of(&x.edges, a).zip(bin_of(&y.edges, b))) {
        for i in near(row) {
            near(column).for_each(|j| density[i * BINS + j] += kernel[i.abs_diff(row)][j.abs_diff(column)]);
        }
    }
    let mut descending = density.clone();
    descending.sort_by(|a, b| b.total_cmp(a));
    let centres = |variable: &Binned| variable.edges.windows(2).map(|edge| 0.5 * (edge[0] + edge[1])).collect();
    let total = descending.iter().sum::<f64>();
    let grid = Grid { xs: centres(x), ys: centres(y), values: density };
    [0.68, 0.95].into_iter().fold(panel.with(dots.faint()), |panel, share| {
        let mut enclosed = 0.0;
        let level = descending.iter().find(|value| {
            enclosed += **value;
            enclosed >= share * total
        });
        panel.with(Layer::contour(&grid, level.copied().unwrap_or(0.0)).black())
    })
}

/// The figure. `caption` says what the samples are; how they are drawn is added to it.
pub fn corner(name: &str, caption: &str, variables: &[Variable], marks: &[Mark]) -> Figure {
    let binned: Vec<_> = variables
        .iter()
        .enumerate()
        .map(|(index, variable)| Binned::new(variable, marks.iter().map(|mark| mark.values[index])))
        .collect();
    let mut panels = Vec::new();
    for (row, y) in binned.iter().enumerate() {
        for (column, x) in binned.iter().enumerate().take(row + 1) {
            let mut panel = if column == row { x.marginal(variables[row].places) } else { joint(x, y) };
            for mark in marks.iter().filter(|mark| (mark.values[row] + mark.values[column]).is_finite()) {
                let (x, y) = (mark.values[column], mark.values[row]);
                let layer = if column == row { Layer::vertical(x) } else { Layer::rings([(x, y)]) };
                panel = panel.with(layer.colour(mark.colour).label(if row == 0 { mark.label } else { "" }));
            }
            panels.push(Some(panel.bare(row + 1 < binned.len(), column > 0)));
        }
        panels.resize((row + 1) * binned.len(), None);
    }
    let contours =
        if variables[0].values.len() < FEWEST_FOR_CONTOURS { "" } else { " Contours hold about 68 and 95 %." };
    let caption = format!("{caption}{contours} Dashes and titles give the 16, 50 and 84 % quantiles.");
    Figure::sparse(name, &caption, binned.len(), panels)
}
