//! A system, observed.

use lifesurvey_extract::SkyMap;
use lifesurvey_observe::{System, Trial};
use lifesurvey_schemas::{Recording, Result, Settings};
use lifesurvey_simulate::BinBudget;

use super::statistics::Statistics;
use crate::experiment::Experiment;

/// Along each side of a map; about two per fringe at the shortest wavelengths.
pub(crate) const PIXELS: usize = 220;

pub(crate) struct Observed {
    pub(crate) experiment: Experiment,
    pub(crate) trials: Vec<Trial>,
    /// Of the first repeat.
    pub(crate) counts: Recording,
    /// The same without noise.
    pub(crate) expected: Recording,
    /// Of the first repeat's iterations.
    pub(crate) maps: Vec<SkyMap>,
    /// Per planet.
    pub(crate) terms: Vec<Vec<BinBudget>>,
    pub(crate) statistics: Vec<Statistics>,
}

impl Observed {
    pub(crate) fn new(system: &System, settings: &Settings, repeats: u32, with_maps: bool) -> Result<Self> {
        Self::watched(system, settings, repeats, with_maps, &mut |_| Ok(()))
    }

    pub(crate) fn watched(
        system: &System,
        settings: &Settings,
        repeats: u32,
        with_maps: bool,
        tell: &mut dyn FnMut(u32) -> Result<()>,
    ) -> Result<Self> {
        let mut experiment = Experiment::new(system, settings)?;
        let trial = |repeat: u32| tell(repeat).and_then(|()| experiment.trial(repeat));
        let trials: Vec<_> = (0..repeats).map(trial).collect::<Result<_>>()?;
        let mut stability = settings.stability.clone();
        if !settings.observation.instrumental_noise {
            // What is then left of the thermal background is that of the optics.
            stability.detector_temperature_k = 0.0;
        }
        let planets = 0..system.bodies.len();
        Ok(Self {
            counts: experiment.counts(Some(0))?,
            expected: experiment.counts(None)?,
            maps: if with_maps { experiment.maps(0, PIXELS)? } else { Vec::new() },
            terms: planets.clone().map(|planet| experiment.budget(planet).bins(&stability)).collect(),
            statistics: planets.map(|planet| Statistics::new(&experiment, &trials, planet)).collect(),
            trials,
            experiment,
        })
    }

    /// The noise of one bin with the terms that the settings switch on.
    pub(crate) fn noise(&self, terms: &BinBudget) -> f64 {
        let is_perturbed = self.experiment.settings.observation.instrumental_noise;
        libm::hypot(terms.fundamental(), if is_perturbed { terms.instrumental() } else { terms.thermal_background })
    }
}
