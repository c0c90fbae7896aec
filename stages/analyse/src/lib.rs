//! Yields, recovery statistics, figures and the report of a run, from its tables alone.
//!
//! [`Analysis`] reads a run folder and returns what is to be written into it. The [`plot`] and
//! [`Page`] that it draws with serve the other commands too.
//!
//! ```
//! use lifesurvey_analyse::plot::{Axis, Figure, Layer, Panel};
//!
//! let line = Layer::line([(1.0, 12.0), (2.0, 21.0), (3.5, 38.0)]).label("recovered");
//! let panel = Panel::new(Axis::linear("Diameter (m)"), Axis::linear("Planets")).with(line);
//! assert!(Figure::row("yield", "Yield against diameter.", vec![panel]).svg().starts_with("<svg"));
//! ```

mod analysis;
mod classes;
mod corner;
mod figures;
mod held_out;
mod idealisations;
mod page;
pub mod plot;
mod recovery;
mod report;
mod sample;
mod statistics;
mod summary;
mod targets;
mod yields;

pub use analysis::Analysis;
pub use page::{Output, Page, decimals, significant};
pub use summary::{
    Accuracy, ClassYield, Classification, Completeness, HeldOut, HostCompleteness, Loss, Spread, Summary,
};
