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

/// Why a candidate is dropped, or is still open when the mission ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Reason {
    TooLarge,
    TooSmall,
    OutsideZone,
    NotFoundAgain,
    Dust,
    NoPosterior,
    NotInSample,
    TooLittleTime,
    OthersFirst,
}

impl Reason {
    /// The value in the `reason` column.
    pub fn name(self) -> &'static str {
        match self {
            Self::TooLarge => "too_large",
            Self::TooSmall => "too_small",
            Self::OutsideZone => "outside_zone",
            Self::NotFoundAgain => "not_found_again",
            Self::Dust => "dust",
            Self::NoPosterior => "no_posterior",
            Self::NotInSample => "not_in_sample",
            Self::TooLittleTime => "too_little_time",
            Self::OthersFirst => "others_first",
        }
    }
}

/// A candidate as it was known after one of its measurements.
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
    /// One for each measurement, oldest first.
    pub history: Vec<Estimates>,
    pub snr: f64,
    pub status: Status,
    pub finished_d: Option<f64>,
    /// The number of detections with which its orbit was settled.
    pub orbit_visits: Option<usize>,
    pub posterior: Result<Posterior, Failure>,
    /// This and all that follows is filled in when the mission ends. A characterised candidate has no reason.
    pub reason: Option<Reason>,
    /// This and the next two have their errors.
    pub period_d: [f64; 2],
    pub eccentricity: [f64; 2],
    pub inclination_rad: [f64; 2],
    /// Per bin, the summed spectrum.
    pub fluxes: Vec<Option<f64>>,
    /// The lower triangle of its covariance, row by row. Bins without data have zeros.
    pub covariance: Vec<f64>,
}

impl Default for CandidateReport {
    fn default() -> Self {
        Self {
            history: Vec::new(),
            snr: 0.0,
            status: Status::Open,
            finished_d: None,
            orbit_visits: None,
            posterior: Err(Failure::TooFewBins),
            reason: None,
            period_d: [0.0; 2],
            eccentricity: [0.0; 2],
            inclination_rad: [0.0; 2],
            fluxes: Vec::new(),
            covariance: Vec::new(),
        }
    }
}

impl CandidateReport {
    /// The whole covariance of its fluxes, row by row; none for a bin without data.
    pub fn flux_covariance(&self) -> impl Iterator<Item = Option<f64>> {
        let count = self.fluxes.len();
        (0..count * count).map(move |index| {
            let (row, column) = ((index / count).max(index % count), (index / count).min(index % count));
            self.fluxes[row].and(self.fluxes[column]).map(|_| self.covariance[row * (row + 1) / 2 + column])
        })
    }
}
