//! The unit of work: one visit of a survey, or one universe of a mission.

use lifesurvey_observe::{Destination, Flight, Observer, System, Trial};
use lifesurvey_schemas::{Result, Settings};
use serde::{Deserialize, Serialize};

use super::first_pass::scatter;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum Job {
    Visit(Box<System>),
    /// A universe, by its number.
    Mission(i64, Vec<Destination>),
}

/// What a job gives.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum Outcome {
    Visit(Box<Trial>),
    Mission(Box<Flight>),
}

impl Job {
    /// Deals the jobs to the workers. Universes are few and alike, so they go in turn.
    pub(super) fn key(&self) -> u64 {
        match self {
            Self::Visit(system) => {
                let visit = system.visit;
                scatter(visit.star).wrapping_add(visit.universe as u64).wrapping_add(visit.isolated.unwrap_or(0) as u64)
            }
            Self::Mission(universe, _) => *universe as u64,
        }
    }

    /// `herald` hears of each observation, with the share of the job that it adds, and may break the job off.
    pub(super) fn perform(
        &self,
        observer: &mut Observer,
        settings: &Settings,
        herald: &dyn Fn(f64) -> Result<()>,
    ) -> Result<Outcome> {
        match self {
            Self::Visit(system) => {
                let mut trial = observer.observe(system, 0)?;
                if !settings.output.spectra {
                    trial.drop_spectra();
                }
                herald(1.0)?;
                Ok(Outcome::Visit(Box::new(trial)))
            }
            Self::Mission(_, destinations) => {
                let mut done = 0.0;
                let flight =
                    observer.fly(destinations, &mut |share| herald(share - std::mem::replace(&mut done, share)))?;
                Ok(Outcome::Mission(Box::new(flight)))
            }
        }
    }
}
