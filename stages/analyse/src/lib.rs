//! Yields, recovery statistics, figures and the report of a run, from its tables alone.
//!
//! [`Analysis`] reads a run folder and returns what is to be written into it.

mod analysis;
mod basis;
mod classes;
mod corner;
mod coverage;
mod figures;
#[doc(hidden)]
pub mod grouped;
mod held_out;
mod idealisations;
mod recovery;
mod report;
mod sample;
mod statistics;
mod summary;
mod targets;
mod text;
mod yields;

pub use analysis::Analysis;
#[doc(hidden)]
pub use basis::{add_basis, add_basis_of_simulation};
#[doc(hidden)]
pub use classes::{HOSTS, host_index};
pub use lifesurvey_plot::{Output, Page, decimals, significant};
pub use summary::{
    Accuracy, ClassYield, Classification, Completeness, HeldOut, HostCompleteness, Loss, MissionSummary, Spread,
    Summary,
};
#[doc(hidden)]
pub use summary::{FORMULA_CAVEAT, Series};

/// The figures of `lifesurvey-plot`, under their earlier path.
pub mod plot {
    pub use lifesurvey_plot::{Axis, Figure, Grid, Layer, Panel, Shades, histogram};
}
