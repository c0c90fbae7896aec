//! One visit in the calendar.

use lifesurvey_schemas::units::DAY;
use serde::{Deserialize, Serialize};

/// Why a visit is made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Purpose {
    Search,
    /// Its candidate's orbit is not settled.
    Orbit,
    Spectrum,
    /// It looks for planets that no earlier visit has found.
    SecondSearch,
}

impl Purpose {
    pub const ALL: [Self; 4] = [Self::Search, Self::Orbit, Self::Spectrum, Self::SecondSearch];

    /// The value in the `purpose` column.
    pub fn name(self) -> &'static str {
        match self {
            Self::Search => "search",
            Self::Orbit => "orbit",
            Self::Spectrum => "spectrum",
            Self::SecondSearch => "second_search",
        }
    }
}

/// Where the array points, when, and for how long.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Visit {
    /// The place of its star among the targets.
    pub star: usize,
    /// Of the integration.
    pub start_d: f64,
    pub time_s: f64,
    pub baseline_m: f64,
    pub purpose: Purpose,
}

impl Visit {
    pub fn middle_d(&self) -> f64 {
        self.start_d + 0.5 * self.time_s / DAY
    }

    pub fn end_d(&self) -> f64 {
        self.start_d + self.time_s / DAY
    }
}
