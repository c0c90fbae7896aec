//! The corner plot: predicted SNR against the ratios of estimate to truth.

use lifesurvey_numerics::statistics::quantile;
use lifesurvey_plot::{Axis, Figure, Grid, Layer, Panel, bin_of, decimals, histogram};

use crate::figures::prefer_habitable;
use crate::sample::{Sample, SampledPlanet};

const LABELS: [&str; 5] = ["Predicted SNR", "SNR est./pred.", "T est./true", "R est./true", "Separation est./true"];
const BINS: usize = 32;
const MOST_POINTS: usize = 1200;
/// With fewer planets, contours would trace single points.
const FEWEST_FOR_CONTOURS: usize = 200;

struct Variable {
    values: Vec<f64>,
    edges: Vec<f64>,
    quantiles: [Option<f64>; 3],
    axis: Axis,
}

impl Variable {
    fn new(index: usize, values: Vec<f64>) -> Self {
        let mut sorted = values.clone();
        sorted.sort_by(f64::total_cmp);
        let axis = if index == 0 { Axis::log(LABELS[0]) } else { Axis::linear(LABELS[index]) };
        let tail = if values.len() < FEWEST_FOR_CONTOURS { 0.0 } else { 0.01 };
        let edges = axis.bin_edges(
            [if index == 0 { 0.0 } else { tail }, 1.0 - tail].into_iter().filter_map(|level| quantile(&sorted, level)),
            BINS,
        );
        Self {
            values,
            axis: axis.range(edges[0], edges[BINS]),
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

fn joint(x: &Variable, y: &Variable) -> Panel {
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
    let centres = |variable: &Variable| variable.edges.windows(2).map(|edge| 0.5 * (edge[0] + edge[1])).collect();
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

pub(crate) fn figure(sample: &Sample, threshold: f64) -> Figure {
    let values = |planet: &SampledPlanet| {
        [
            planet.snr.truth,
            planet.snr.ratio(),
            planet.temperature.ratio(),
            planet.radius.ratio(),
            planet.separation.ratio(),
        ]
    };
    let (planets, kind) = prefer_habitable(sample.planets().filter(|planet| {
        planet.snr.truth >= threshold && !planet.unresolved && values(planet).iter().all(|value| value.is_finite())
    }));
    let variables: Vec<_> = (0..LABELS.len())
        .map(|index| Variable::new(index, planets.iter().map(|planet| values(planet)[index]).collect()))
        .collect();
    let mut panels = Vec::new();
    for (row, y) in variables.iter().enumerate() {
        for (column, x) in variables.iter().enumerate() {
            let panel = (column <= row)
                .then(|| if column == row { x.marginal(if row == 0 { 1 } else { 3 }) } else { joint(x, y) });
            panels.push(panel.map(|panel| panel.bare(row + 1 < LABELS.len(), column > 0)));
        }
    }
    let caption = format!(
        "Estimates against the truth for the recovered {kind} that were predicted and are not flagged. Contours hold about 68 and 95 %; dashes and titles give the 16, 50 and 84 % quantiles."
    );
    Figure::sparse("corner", &caption, LABELS.len(), panels).panel_size(140.0, 140.0)
}
