//! What can be drawn on a panel.

type Point = (f64, f64);

/// Okabe and Ito's colours, which stay apart for every common kind of colour blindness.
const COLOURS: [&str; 7] = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#777777"];

/// Values at the crossings of `xs` and `ys`, row by row from the first `y`.
#[derive(Clone, Debug)]
pub struct Grid {
    /// Ascending; evenly spaced on their axis, for an image.
    pub xs: Vec<f64>,
    /// The same for the rows.
    pub ys: Vec<f64>,
    /// One per crossing.
    pub values: Vec<f64>,
}

impl Grid {
    /// Evaluates a function of `x` and `y`.
    pub fn from_fn(xs: Vec<f64>, ys: Vec<f64>, mut value: impl FnMut(f64, f64) -> f64) -> Self {
        let values = ys.iter().flat_map(|&y| xs.iter().map(move |&x| (x, y))).map(|(x, y)| value(x, y)).collect();
        Self { xs, ys, values }
    }
}

/// The colour scale of an image.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shades {
    /// From dark to light.
    Rising,
    /// From blue through white at zero to red.
    Signed,
}

#[derive(Clone, Debug)]
pub(crate) enum Shape {
    Lines(Vec<Vec<Point>>),
    Points(Vec<Point>),
    Rings(Vec<Point>),
    Areas(Vec<Vec<Point>>),
    Image { grid: Grid, shades: Shades, bar: crate::axis::Axis },
}

/// One data series.
#[derive(Clone, Debug)]
#[must_use]
pub struct Layer {
    pub(crate) shape: Shape,
    pub(crate) colour: &'static str,
    pub(crate) label: String,
    pub(crate) is_dashed: bool,
    pub(crate) is_faint: bool,
}

/// The interval between two ascending edges that holds a value, its lower edge included.
pub fn bin_of(edges: &[f64], value: f64) -> Option<usize> {
    edges.partition_point(|edge| *edge <= value).checked_sub(1).filter(|bin| bin + 1 < edges.len())
}

/// The sum of `weight` over the values between each two edges.
pub fn histogram(edges: &[f64], values: impl Iterator<Item = f64>, weight: f64) -> Vec<f64> {
    let mut sums = vec![0.0; edges.len() - 1];
    values.filter_map(|value| bin_of(edges, value)).for_each(|bin| sums[bin] += weight);
    sums
}

impl Layer {
    fn new(shape: Shape) -> Self {
        Self { shape, colour: COLOURS[0], label: String::new(), is_dashed: false, is_faint: false }
    }

    /// A line through points.
    pub fn line(points: impl IntoIterator<Item = Point>) -> Self {
        Self::new(Shape::Lines(vec![points.into_iter().collect()]))
    }

    /// Separate strokes, such as error bars.
    pub fn segments(segments: impl IntoIterator<Item = [Point; 2]>) -> Self {
        Self::new(Shape::Lines(segments.into_iter().map(Vec::from).collect()))
    }

    /// A line from the bottom of the panel to its top.
    pub fn vertical(x: f64) -> Self {
        Self::line([(x, f64::NEG_INFINITY), (x, f64::INFINITY)])
    }

    /// A level between each two edges. Nothing is drawn if all are zero.
    pub fn steps(edges: &[f64], levels: &[f64]) -> Self {
        let any = levels.iter().any(|level| *level != 0.0);
        Self::line(
            edges
                .windows(2)
                .zip(levels)
                .filter(|_| any)
                .flat_map(|(edge, &level)| [(edge[0], level), (edge[1], level)]),
        )
    }

    /// Dots.
    pub fn points(points: impl IntoIterator<Item = Point>) -> Self {
        Self::new(Shape::Points(points.into_iter().collect()))
    }

    /// Open circles, which mark a place without hiding it.
    pub fn rings(points: impl IntoIterator<Item = Point>) -> Self {
        Self::new(Shape::Rings(points.into_iter().collect()))
    }

    /// Filled rectangles, each by two opposite corners.
    pub fn boxes(corners: impl IntoIterator<Item = [Point; 2]>) -> Self {
        Self::new(Shape::Areas(corners.into_iter().map(|[a, b]| vec![a, (a.0, b.1), b, (b.0, a.1)]).collect()))
    }

    /// A grid as an image, with a colour bar along `bar`.
    pub fn image(grid: Grid, shades: Shades, bar: crate::axis::Axis) -> Self {
        Self::new(Shape::Image { grid, shades, bar })
    }

    /// The line along which a grid crosses `level` (marching squares).
    pub fn contour(grid: &Grid, level: f64) -> Self {
        let columns = grid.xs.len();
        let mut segments = Vec::new();
        for (row, column) in (1..grid.ys.len()).flat_map(|row| (1..columns).map(move |column| (row, column))) {
            let corners = [(row - 1, column - 1), (row - 1, column), (row, column), (row, column - 1)]
                .map(|(i, j)| (grid.xs[j], grid.ys[i], grid.values[i * columns + j]));
            let sides = (0..4)
                .map(|side| (corners[side], corners[(side + 1) % 4]))
                .filter(|(a, b)| (a.2 < level) != (b.2 < level));
            let crossings: Vec<Point> = sides
                .map(|(a, b)| (a, b, (level - a.2) / (b.2 - a.2)))
                .map(|(a, b, t)| (a.0 + t * (b.0 - a.0), a.1 + t * (b.1 - a.1)))
                .collect();
            segments.extend_from_slice(crossings.as_chunks::<2>().0);
        }
        Self::segments(segments)
    }

    /// Takes the `index`-th colour; they repeat after seven.
    pub fn colour(self, index: usize) -> Self {
        Self { colour: COLOURS[index % COLOURS.len()], ..self }
    }

    /// Draws in black.
    pub fn black(self) -> Self {
        Self { colour: "#000000", ..self }
    }

    /// Dashes a line.
    pub fn dashed(self) -> Self {
        Self { is_dashed: true, ..self }
    }

    /// Draws thin and translucent.
    pub fn faint(self) -> Self {
        Self { is_faint: true, ..self }
    }

    /// Names the layer in the legend.
    pub fn label(self, label: &str) -> Self {
        Self { label: label.into(), ..self }
    }

    /// The points that the axes must hold.
    pub(crate) fn extent(&self) -> Box<dyn Iterator<Item = Point> + '_> {
        match &self.shape {
            Shape::Lines(paths) | Shape::Areas(paths) => Box::new(paths.iter().flatten().copied()),
            Shape::Points(points) | Shape::Rings(points) => Box::new(points.iter().copied()),
            Shape::Image { grid, .. } => Box::new(
                [grid.xs.first().zip(grid.ys.first()), grid.xs.last().zip(grid.ys.last())]
                    .into_iter()
                    .flatten()
                    .map(|(x, y)| (*x, *y)),
            ),
        }
    }
}
