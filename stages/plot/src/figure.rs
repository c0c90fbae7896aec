//! Panels, and figures made of them.

use crate::axis::Axis;
use crate::layer::Layer;

/// One pair of axes with what is drawn on them.
#[derive(Clone, Debug)]
#[must_use]
pub struct Panel {
    pub(crate) x: Axis,
    pub(crate) y: Axis,
    pub(crate) title: String,
    pub(crate) layers: Vec<Layer>,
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
    pub(crate) columns: usize,
    pub(crate) panels: Vec<Option<Panel>>,
    pub(crate) panel_size: [f64; 2],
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
