//! What a mission knows of a star before it looks.

use lifesurvey_model::calendar::Visibility;
use lifesurvey_schemas::Star;

/// A star in the mission's list.
#[derive(Clone, Debug)]
pub struct Target {
    pub star: Star,
    pub zone_au: [f64; 2],
    /// The mass as the mission is told it.
    pub mass_sun: f64,
    pub visibility: Visibility,
    /// The time of its search; zero for a star that only spare time may go to.
    pub search_s: f64,
    /// The baselines that it may be seen on. The first is that of the search.
    pub baselines_m: Vec<f64>,
}

impl Target {
    /// Whether the schedule of the search has left it out.
    pub(crate) fn is_left_out(&self) -> bool {
        self.search_s == 0.0
    }
}
