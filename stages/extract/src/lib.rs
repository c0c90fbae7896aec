//! Blind extraction: from photon counts to positions, spectra, temperatures and radii.
//!
//! An [`Extractor`] sees only a [`Recording`](lifesurvey_schemas::Recording). The truth comes
//! back in [`match_planets`], after extraction has ended.
//!
//! ```
//! use lifesurvey_extract::Extractor;
//! use lifesurvey_numerics::random::Stream;
//! use lifesurvey_schemas::{Observation, Planet, Settings, Star};
//! use lifesurvey_simulate::{Exposure, Simulator};
//!
//! let settings = Settings::default();
//! let mut simulator = Simulator::new(&settings)?;
//! let target = simulator.target(&Star::SUN_AT_10_PC);
//! let planet = Planet {
//!     radius_earth: 2.0,
//!     temperature_k: 276.0,
//!     separation_arcsec: 0.1,
//!     semi_major_axis_au: 1.0,
//!     position_angle_rad: 1.0,
//! };
//! let sources = [simulator.source(&target, &planet)];
//! let exposure = Exposure { target: &target, zodi_level: 3.0, sources: &sources, time_s: 2e5 };
//! let mut observation = Observation::default();
//! simulator.observe(&exposure, |purpose| Stream::new(0, purpose, 0, 0), &mut observation);
//!
//! let found = Extractor::new(&settings)?.extract(&observation);
//! assert!((found.detections[0].separation_arcsec - 0.1).abs() < 0.002);
//! # Ok::<(), lifesurvey_schemas::Error>(())
//! ```

mod bank;
mod detector;
mod estimates;
mod expected;
mod extractor;
mod findings;
mod frames;
mod growth;
mod maps;
mod matching;
mod measurement;
mod optics;
mod position;
mod still;
mod timeline;
mod transpose;

#[doc(hidden)]
pub use expected::{ExpectedTrack, Forced, OwnPlace};
pub use extractor::Extractor;
pub use findings::{Extracted, Findings, Goodness, GridPoint, SkyMap, Timings, Track};
#[doc(hidden)]
pub use findings::{Nature, SpectrumErrors};
pub use frames::Frames;
#[doc(hidden)]
pub use matching::TOO_WIDE;
pub use matching::{Outcome, match_planets};
