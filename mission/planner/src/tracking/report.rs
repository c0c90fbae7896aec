//! What is reported of a candidate.

use lifesurvey_characterise::{Failure, Posterior};
use serde::{Deserialize, Serialize};

/// What has become of a candidate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Status {
    Open,
    Characterised,
    Dropped,
}

impl Status {
    /// The value in the `status` column.
    pub fn name(self) -> &'static str {
        match self {
            Self::Open => "open",
            Self::Characterised => "characterised",
            Self::Dropped => "dropped",
        }
    }
}

/// A candidate as it was known after one of its detections.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Estimates {
    /// The number of the visit at its star, and the detection's place in that visit.
    pub visit: usize,
    pub detection: usize,
    /// With its error.
    pub semi_major_axis_au: [f64; 2],
    /// The 16th, 50th and 84th percentiles.
    pub radius_earth: Option<[f64; 3]>,
}

/// All that the mission has concluded of a candidate.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CandidateReport {
    /// One for each detection, oldest first.
    pub history: Vec<Estimates>,
    pub snr: f64,
    pub status: Status,
    pub finished_d: Option<f64>,
    /// The number of detections with which its orbit was settled.
    pub orbit_visits: Option<usize>,
    pub posterior: Result<Posterior, Failure>,
}
