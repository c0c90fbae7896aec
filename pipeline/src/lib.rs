//! A Monte Carlo survey for the LIFE nulling interferometer that extracts every system.
//!
//! This crate is the `lifesurvey` command, and the same survey as a library:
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
mod facts;
mod folder;
mod memory;
mod survey;

pub use cli::run_command_line;
pub use lifesurvey_analyse::Summary;
pub use lifesurvey_cluster::{Shard, Topology};
pub use lifesurvey_schemas::{Error, Result, Settings};
pub use lifesurvey_storage::Mode;
pub use survey::{Ending, Execution, Planets, Survey, report};

fn panic_text(payload: &(dyn std::any::Any + Send)) -> String {
    let text = payload.downcast_ref::<&str>().copied().or_else(|| payload.downcast_ref::<String>().map(String::as_str));
    text.unwrap_or("a panic without a message").to_owned()
}
