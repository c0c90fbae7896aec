//! The unit of work: one visit of a survey, or one universe of a mission.

use lifesurvey_observe::{Destination, Flight, Observer, System, Trial, Visit};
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
    /// Which of `peers` workers is to do it. Visits go by a hash to the `spread` workers from the `first` on.
    /// Universes are few and alike, so they go to all workers in turn.
    pub(super) fn worker(&self, first: usize, spread: usize, peers: usize) -> usize {
        match self {
            Self::Visit(system) => {
                let Visit { universe, star, isolated, .. } = system.visit;
                let key = scatter(star).wrapping_add(universe as u64).wrapping_add(isolated.unwrap_or(0) as u64);
                (first + (key % spread as u64) as usize) % peers
            }
            Self::Mission(universe, _) => universe.rem_euclid(peers as i64) as usize,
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
