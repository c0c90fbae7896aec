//! What earlier visits predict of a planet, and what a forced measurement adds to that.

use lifesurvey_model::Orbit;
use serde::{Deserialize, Serialize};

/// Where a planet that earlier visits have found should be during this one. It comes from their measurements, never
/// from the truth.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ExpectedTrack {
    /// In arcseconds, and seconds from mid-visit.
    pub orbit: Orbit,
    /// That of the seven numbers of [`Orbit::stepped`].
    pub covariance: [[f64; 7]; 7],
    /// The temperature of the black body that has fitted the planet so far.
    pub temperature_k: f64,
}

impl ExpectedTrack {
    /// The length of [`ExpectedTrack::numbers`].
    pub const NUMBERS: usize = 57;

    /// The form in which a table stores it: position, velocity, mean motion, eccentricity, temperature and covariance.
    pub fn numbers(&self) -> Vec<f64> {
        let Orbit { position, velocity, mean_motion, eccentricity, .. } = self.orbit;
        [&position[..], &velocity, &[mean_motion], &eccentricity, &[self.temperature_k], self.covariance.as_flattened()]
            .concat()
    }

    /// The reverse of [`ExpectedTrack::numbers`].
    pub fn from_numbers(numbers: &[f64; Self::NUMBERS]) -> Self {
        let [x, y, u, v, mean_motion, h, k, temperature_k, ref covariance @ ..] = *numbers;
        Self {
            orbit: Orbit::new([x, y], [u, v], mean_motion, [h, k]),
            covariance: std::array::from_fn(|row| std::array::from_fn(|column| covariance[7 * row + column])),
            temperature_k,
        }
    }
}

/// The mark of a detection that was measured along an [`ExpectedTrack`], whether or not it reaches the threshold.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Forced {
    /// The place of its track among the expected ones.
    pub track: usize,
    /// None if the source is too faint to be placed.
    pub own_place: Option<OwnPlace>,
}

/// Where the counts of one visit put a source without the help of its expected track. An orbit must be fitted to
/// this, because the detection's own position has counted the earlier visits already.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct OwnPlace {
    /// In arcseconds, and seconds from mid-visit.
    pub orbit: Orbit,
    /// Of the separation in arcseconds, and of the position angle.
    pub position_errors: [f64; 2],
    /// Away from the star and around it; none if sources stand still.
    pub velocity_errors: Option<[f64; 2]>,
}
