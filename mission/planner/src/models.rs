//! What follows from a mission's assumptions before its first visit.

use lifesurvey_allocate::DetectionCurve;
use lifesurvey_characterise::Characteriser;
use lifesurvey_model::calendar::Visibility;
use lifesurvey_schemas::settings::MissionAssumptions;
use lifesurvey_schemas::{Result, Star};
use lifesurvey_simulate::Simulator;

use crate::forecast::instrument_model;
use crate::scheduling::Limits;
use crate::target::Target;
use crate::tracking::Tracker;

/// Revisits may change the search's baseline by these powers of this ratio. Derived: they reach a factor of two
/// either way, which is the span of a habitable zone.
const BASELINE_STEPS: [i32; 6] = [-3, -2, -1, 1, 2, 3];
const BASELINE_RATIO: f64 = 1.25;

/// The models of the instrument and of planets that the planners of all universes share.
#[derive(Clone, Debug)]
pub struct Models {
    pub assumptions: MissionAssumptions,
    pub(crate) instrument: Simulator,
    pub(crate) tracker: Tracker,
    pub(crate) limits: Limits,
}

impl Models {
    /// `completeness` is measured on the extractor that the mission uses.
    pub fn new(
        assumptions: MissionAssumptions,
        characteriser: Characteriser,
        completeness: DetectionCurve,
    ) -> Result<Self> {
        let instrument = instrument_model(&assumptions)?;
        let counts_per_step = instrument.array().dark_outputs().len() * instrument.bins().count();
        Ok(Self {
            tracker: Tracker::new(&assumptions, characteriser, completeness),
            limits: Limits::new(&assumptions, counts_per_step),
            instrument,
            assumptions,
        })
    }

    /// A star at an ecliptic longitude, whose search takes `search_s` on a given baseline or else the matched one.
    pub fn target(
        &self,
        star: Star,
        mass_sun: f64,
        longitude_deg: f64,
        search_s: f64,
        baseline_m: Option<f64>,
    ) -> Target {
        let searched_m = baseline_m.unwrap_or_else(|| self.instrument.baseline_m(&star));
        let [shortest_m, longest_m] = self.instrument.baseline_limits_m();
        let mut baselines_m = vec![searched_m];
        for step in BASELINE_STEPS.into_iter().filter(|_| self.assumptions.instrument.baseline_m.is_none()) {
            let baseline_m = (searched_m * libm::pow(BASELINE_RATIO, step.into())).clamp(shortest_m, longest_m);
            if !baselines_m.contains(&baseline_m) {
                baselines_m.push(baseline_m);
            }
        }
        Target {
            star,
            zone_au: star.habitable_zone_au(self.assumptions.habitable_zone),
            mass_sun,
            visibility: Visibility::new(&self.assumptions.mission, longitude_deg, star.ecliptic_latitude_deg),
            search_s,
            baselines_m,
        }
    }
}
