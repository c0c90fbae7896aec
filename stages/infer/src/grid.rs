//! The groups of hosts, and the grid over radius and insolation.

/// The groups of hosts, each by the letters of its classes.
pub(crate) const GROUPS: [&str; 2] = ["FGK", "M"];

/// The inner edges of the bins; the outermost bins are open. The radii include the limits of a habitable planet.
const RADII_EARTH: [f64; 7] = [0.5, 0.75, 1.0, 1.25, 1.5, 2.0, 3.0];
const INSOLATIONS_EARTH: [f64; 6] = [0.2, 0.5, 1.0, 2.0, 5.0, 20.0];

pub(crate) const ROWS: usize = RADII_EARTH.len() + 1;
pub(crate) const COLUMNS: usize = INSOLATIONS_EARTH.len() + 1;
pub(crate) const BINS: usize = ROWS * COLUMNS;

/// The place of a class of host among the [`GROUPS`].
pub(crate) fn group_of(class: &str) -> Option<usize> {
    GROUPS.iter().position(|letters| class.len() == 1 && letters.contains(class))
}

/// One bin of the grid, by its number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Bin(pub(crate) usize);

fn limits(edges: &[f64], bin: usize) -> [Option<f64>; 2] {
    [bin.checked_sub(1).map(|edge| edges[edge]), edges.get(bin).copied()]
}

impl Bin {
    pub(crate) fn of(radius_earth: f64, insolation_earth: f64) -> Self {
        let row = RADII_EARTH.partition_point(|edge| *edge <= radius_earth);
        Self(row * COLUMNS + INSOLATIONS_EARTH.partition_point(|edge| *edge <= insolation_earth))
    }

    /// The limits of its radii and of its insolations; none where it is open.
    pub(crate) fn limits(self) -> [[Option<f64>; 2]; 2] {
        [limits(&RADII_EARTH, self.0 / COLUMNS), limits(&INSOLATIONS_EARTH, self.0 % COLUMNS)]
    }

    /// The logarithms of a typical radius and insolation.
    pub(crate) fn centre(self) -> [f64; 2] {
        /// An open bin counts as reaching this factor beyond its edge.
        const OPEN: f64 = 2.0;
        self.limits().map(|limits| match limits {
            [Some(low), Some(high)] => 0.5 * libm::log(low * high),
            [Some(low), None] => 0.5 * libm::log(low * low * OPEN),
            [None, high] => 0.5 * libm::log(high.unwrap_or(1.0).powi(2) / OPEN),
        })
    }
}
