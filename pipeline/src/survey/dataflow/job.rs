//! The unit of work: one visit of a survey, or one universe of a mission.

use lifesurvey_flight::{Destination, Flight, Mission};
use lifesurvey_observe::{Observer, System, Trial, VisitId};
use lifesurvey_schemas::{Error, Result, Settings};
use serde::{Deserialize, Serialize};

use crate::survey::planning::first_pass::scatter;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Job {
    Visit(Box<System>),
    /// A universe, by its number.
    Mission(i64, Vec<Destination>),
}

/// What a job gives.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Outcome {
    Visit(Box<Trial>),
    Mission(Box<Flight>),
}

impl Job {
    /// Which of `peers` workers is to do it. Visits go by a hash to the `spread` workers from the `first` on.
    /// Universes are few and alike, so they go to all workers in turn.
    pub(crate) fn worker(&self, first: usize, spread: usize, peers: usize) -> usize {
        match self {
            Self::Visit(system) => {
                let VisitId { universe, star, isolated, .. } = system.visit;
                let key = scatter(star).wrapping_add(universe as u64).wrapping_add(isolated.unwrap_or(0) as u64);
                (first + (key % spread as u64) as usize) % peers
            }
            Self::Mission(universe, _) => universe.rem_euclid(peers as i64) as usize,
        }
    }

    /// `report_progress` hears of each observation, with the share of the job that it adds, and may break the job off.
    pub(crate) fn perform(
        &self,
        observer: &mut Observer,
        settings: &Settings,
        mission: Option<&Mission>,
        report_progress: &dyn Fn(f64) -> Result<()>,
    ) -> Result<Outcome> {
        match self {
            Self::Visit(system) => {
                let mut trial = observer.observe(system, 0)?;
                if !settings.output.spectra {
                    trial.drop_spectra();
                }
                report_progress(1.0)?;
                Ok(Outcome::Visit(Box::new(trial)))
            }
            Self::Mission(_, destinations) => {
                let mission = mission.ok_or_else(|| Error::Failed("a survey was sent the job of a mission".into()))?;
                let mut done = 0.0;
                let mut report_total = |share| report_progress(share - std::mem::replace(&mut done, share));
                let flight = mission.fly(observer, destinations, &mut report_total)?;
                Ok(Outcome::Mission(Box::new(flight)))
            }
        }
    }
}
