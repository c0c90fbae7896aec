//! What the columns of a table mean: populations, star catalogues, spectra and NIFITS; and the synthesis of
//! populations. `lifesurvey-formats` reads the files.
//!
//! Every population, read or generated, becomes Arrow batches with the same columns, which
//! [`Rows`] gives typed access to.
//!
//! ```
//! use lifesurvey_catalogs::{Generator, Rows, StarCatalog};
//! use lifesurvey_schemas::Settings;
//!
//! let generator = Generator::new(StarCatalog::synthetic(), &Settings::default())?;
//! let batch = generator.universes(0..2)?;
//! let rows = Rows::new(&batch)?;
//! assert!(rows.count() > 8000 && rows.universe(rows.count() - 1) == 1);
//! # Ok::<(), lifesurvey_schemas::Error>(())
//! ```

mod cells;

mod host;
mod known;
mod library;
mod main_sequence;
mod names;
mod nifits;
mod orbits;
mod plausibility;
mod population;
mod schedule;
mod spectrum;
mod stars;
mod synthesis;

mod vocabulary;

pub use host::Host;
#[doc(hidden)]
pub use known::{KnownPlanet, KnownPlanets, SkippedPlanet};
#[doc(hidden)]
pub use library::{collect_spectra, gas_column_name, is_own_library, library_of, library_table, own_spectra};
pub use lifesurvey_formats::{UNIVERSE_COUNT_KEY, read_text, read_toml};
#[doc(hidden)]
pub use nifits::{Frame, Nifits};
pub use orbits::{Kepler, Known};
pub use population::{Checks, Chunk, PopulationFile, Rows};
pub use schedule::{Appointment, ScheduleFile};
#[doc(hidden)]
pub use spectrum::{Emitter, tabulated_bands};
pub use spectrum::{Spectrum, SpectrumUnits};
pub use stars::{SkippedStar, StarCatalog};
#[doc(hidden)]
pub use synthesis::rate_factor;
pub use synthesis::{Generator, hosts_zodi_level};
pub use vocabulary::{accepted_names, ranked_names};
