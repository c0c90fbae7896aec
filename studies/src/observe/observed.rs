//! A system, observed.

use lifesurvey_extract::SkyMap;
use lifesurvey_observe::{System, Trial};
use lifesurvey_schemas::{Bins, Recording, Result, Settings};
use lifesurvey_simulate::BinBudget;

use super::statistics::Statistics;
use crate::experiment::Experiment;

/// The pixels along the side of each of so many maps.
///
/// The `timeline` engine measures a spectrum for every pixel, so its maps get coarser as that gets dearer. Together
/// they then take one or two seconds. The array is given beside the settings, since a NIFITS file brings its own.
pub(crate) fn map_pixels(settings: &Settings, is_x_array: bool, maps: usize) -> usize {
    const FINEST: usize = 220;
    const COARSEST: usize = 32;
    /// In pixels of the X-array with photon noise, and how many of those a pixel costs otherwise.
    const BUDGET: usize = 80_000;
    const OTHER_ARRAY: usize = 4;
    const CORRELATED_NOISE: usize = 7;
    if is_x_array && settings.beyond_the_paper().is_none() {
        return FINEST;
    }
    let of_array = if is_x_array { 1 } else { OTHER_ARRAY };
    let of_noise = if settings.observation.instrumental_noise { CORRELATED_NOISE } else { 1 };
    (BUDGET / (maps * of_array * of_noise)).isqrt().clamp(COARSEST, FINEST)
}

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
        Self::watched(system, settings, repeats, 1, with_maps, &mut |_| Ok(()))
    }

    pub(crate) fn watched(
        system: &System,
        settings: &Settings,
        repeats: u32,
        workers: usize,
        with_maps: bool,
        tell: &mut dyn FnMut(u32) -> Result<()>,
    ) -> Result<Self> {
        /// With more bins than this, each stage can take a minute.
        const MANY_BINS: usize = 300;
        let bins = Bins::new(&settings.instrument).count();
        let announce = |stage: &str| {
            if bins > MANY_BINS {
                tracing::info!("{stage}, in {bins} bins");
            }
        };
        announce("preparing the search");
        let mut experiment = Experiment::new(system, settings)?;
        announce("calibrating the threshold and extracting");
        let trials = experiment.trials(repeats, workers, tell)?;
        announce("making the maps and the noise budget");
        let mut stability = settings.stability.clone();
        if !settings.observation.instrumental_noise {
            // What is then left of the thermal background is that of the optics.
            stability.detector_temperature_k = 0.0;
        }
        let planets = 0..system.bodies.len();
        Ok(Self {
            counts: experiment.counts(Some(0))?,
            expected: experiment.counts(None)?,
            maps: if with_maps {
                let maps = trials[0].detections().len() + 1;
                experiment.maps(0, map_pixels(settings, settings.instrument.is_x_array(), maps))?
            } else {
                Vec::new()
            },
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
