//! A Monte Carlo survey for the LIFE nulling interferometer that extracts every system.
//!
//! This crate is the `lifesurvey` command, and every command as a function:
//!
//! ```
//! use lifesurvey::{Ending, Execution, Mode, Planets, Settings, Survey};
//!
//! let mut settings = Settings::default();
//! settings.assign("stars.distance_max_pc=5")?;
//! let survey = Survey::new(&Planets::AroundSyntheticStars, Some(2), settings, Mode::Run)?;
//! let folder = tempfile::tempdir().unwrap();
//! let Ending::Complete(summary) = survey.run(&Execution::new(folder.path()))? else { unreachable!() };
//! assert_eq!(summary.universes, 2);
//! # Ok::<(), lifesurvey::Error>(())
//! ```

mod cli;
mod commands;
mod configure;
mod facts;
mod folder;
mod memory;
mod panic;
mod survey;
mod warnings;

pub use cli::{run_command_line, run_command_line_with};
pub use commands::{
    Analyst, Destination, LibrarySource, Sweep, Written, budget, exposure, extract, follow_up, import, infer, library,
    observe, observe_on, population, refuse_to_replace, validate,
};
pub use configure::configure;
pub use lifesurvey_analyse::Summary;
pub use lifesurvey_cluster::{Shard, Topology};
pub use lifesurvey_schemas::settings::Preset;
pub use lifesurvey_schemas::{Error, Result, Settings};
pub use lifesurvey_storage::Mode;
pub use lifesurvey_studies::{Circumstances, ExposureGoal, Simulation, Study, System, SystemFile};
pub use survey::{
    Ending, Execution, Planets, Progress, Survey, Watcher, replay, replay_visit, report, report_on, summary,
};
