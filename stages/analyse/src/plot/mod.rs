//! Figures as SVG, which need no font or display where they are made.
//!
//! Colours are Okabe and Ito's and viridis. Legends stand above their panel, so they never cover data.

mod axis;
mod draw;
mod figure;
mod layer;

pub use axis::Axis;
pub use figure::{Figure, Panel};
pub(crate) use layer::bin_of;
pub use layer::{Grid, Layer, Shades, histogram};
