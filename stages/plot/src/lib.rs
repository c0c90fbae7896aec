//! Figures as SVG, which need no font or display where they are made, and the pages that show them.
//! Nothing here knows of surveys.
//!
//! Colours are Okabe and Ito's and viridis. Legends stand above their panel, so they never cover data.
//!
//! ```
//! use lifesurvey_plot::{Axis, Figure, Layer, Panel};
//!
//! let line = Layer::line([(1.0, 12.0), (2.0, 21.0), (3.5, 38.0)]).label("recovered");
//! let panel = Panel::new(Axis::linear("Diameter (m)"), Axis::linear("Planets")).with(line);
//! assert!(Figure::row("yield", "Yield against diameter.", vec![panel]).svg().starts_with("<svg"));
//! ```

mod axis;
#[doc(hidden)]
pub mod corner;
mod draw;
mod figure;
mod layer;
mod listing;
mod page;

pub use axis::Axis;
pub use figure::{Figure, Panel};
#[doc(hidden)]
pub use layer::bin_of;
pub use layer::{Grid, Layer, Shades, histogram};
#[doc(hidden)]
pub use listing::Listing;
pub use page::{Output, Page, decimals, significant};
