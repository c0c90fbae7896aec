//! The forward model: from a star and its planets to predicted SNR and photon counts.
//!
//! ```
//! use lifesurvey_schemas::{Planet, Settings, Star};
//! use lifesurvey_simulate::Simulator;
//!
//! let mut simulator = Simulator::new(&Settings::default())?;
//! let target = simulator.target(&Star::SUN_AT_10_PC);
//! let earth = Planet {
//!     radius_earth: 1.0,
//!     temperature_k: 276.0,
//!     separation_arcsec: 0.1,
//!     semi_major_axis_au: 1.0,
//!     position_angle_rad: 0.0,
//! };
//! let source = simulator.source(&target, &earth);
//! let snr = simulator.predict(&target, 3.0, &source).snr(55.0 * 3600.0);
//! assert!((snr - 10.44).abs() < 0.02);
//! # Ok::<(), lifesurvey_schemas::Error>(())
//! ```

pub mod array;
mod atmospheres;
mod backgrounds;
mod budget;
mod counts;
mod dust;
mod dust_table;
mod efficiency;
mod gas_shares;
mod jitter;
mod library;
mod perturbations;
mod phases;
mod pink;
mod planets;
mod prediction;
mod simulator;
mod snr;
mod spectra;
mod view;

pub use backgrounds::local_zodi_radiance;
pub use budget::{BinBudget, NoiseBudget, NoiseBudget as Budget};
pub use dust::Disc;
pub use efficiency::modulation_efficiency;
#[doc(hidden)]
pub use phases::DayAndNight;
pub use simulator::{Simulator, Source, Target};
pub use snr::Prediction;
pub use view::{Exposure, View};
#[doc(hidden)]
pub use {atmospheres::Surface, spectra::Home};
