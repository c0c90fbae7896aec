//! Figures as SVG, which need no font or display where they are made.
//!
//! Colours are Okabe and Ito's and viridis. Legends stand above their panel, so they never cover data.

mod axis;
mod draw;
mod layer;

pub use axis::Axis;
pub(crate) use layer::bin_of;
pub use layer::{Grid, Layer, Shades, histogram};

/// One pair of axes with what is drawn on them.
#[derive(Clone, Debug)]
#[must_use]
pub struct Panel {
    x: Axis,
    y: Axis,
    title: String,
    layers: Vec<Layer>,
}

impl Panel {
    /// An empty panel.
    pub fn new(x: Axis, y: Axis) -> Self {
        Self { x, y, title: String::new(), layers: Vec::new() }
    }

    /// Sets a short title.
    pub fn title(self, title: &str) -> Self {
        Self { title: title.into(), ..self }
    }

    /// Draws a layer over the earlier ones.
    pub fn with(mut self, layer: Layer) -> Self {
        self.layers.push(layer);
        self
    }

    /// Leaves off the labels of axes that a neighbour has too.
    pub(crate) fn bare(self, x: bool, y: bool) -> Self {
        Self { x: if x { self.x.bare() } else { self.x }, y: if y { self.y.bare() } else { self.y }, ..self }
    }
}

/// Panels on a grid.
#[derive(Clone, Debug)]
#[must_use]
pub struct Figure {
    pub(crate) name: String,
    pub(crate) caption: String,
    columns: usize,
    panels: Vec<Option<Panel>>,
    panel_size: [f64; 2],
}

impl Figure {
    /// Panels side by side. `name` is that of the file, without its extension.
    pub fn row(name: &str, caption: &str, panels: Vec<Panel>) -> Self {
        Self::grid(name, caption, panels.len(), panels)
    }

    /// Panels in rows of `columns`.
    pub fn grid(name: &str, caption: &str, columns: usize, panels: Vec<Panel>) -> Self {
        Self::sparse(name, caption, columns, panels.into_iter().map(Some).collect())
    }

    pub(crate) fn sparse(name: &str, caption: &str, columns: usize, panels: Vec<Option<Panel>>) -> Self {
        Self {
            name: name.into(),
            caption: caption.into(),
            columns: columns.min(panels.len()).max(1),
            panels,
            panel_size: [330.0, 230.0],
        }
    }

    /// Sets the size of each panel's frame in pixels.
    pub fn panel_size(self, width: f64, height: f64) -> Self {
        Self { panel_size: [width, height], ..self }
    }
}
