//! The simulator with the files that it needs read, and with each star's backgrounds kept.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use lifesurvey_catalogs::{library_of, tabulated_bands};
use lifesurvey_model::Array;
use lifesurvey_schemas::settings::Instrument;
use lifesurvey_schemas::{Bins, Result, Settings, Star};
use lifesurvey_simulate::{Simulator, Target};
use lifesurvey_spectra::Use;

/// By the star's number and the bits of its baseline.
type TargetCache = HashMap<(i64, Option<u64>), Arc<Target>>;

/// One worker's forward model. Each star's backgrounds are computed once, and shared among all clones.
#[derive(Clone, Debug)]
pub struct Forward {
    /// This clone's simulator, which holds working memory and so is not shared.
    pub simulator: Simulator,
    shared: Arc<Mutex<TargetCache>>,
    /// What this clone has seen, which it finds without a lock.
    own: TargetCache,
}

impl Forward {
    /// Checks the settings, reads the files that they name, and builds the tables.
    pub fn new(settings: &Settings) -> Result<Self> {
        Self::with_instrument(settings, settings.instrument.clone())
    }

    /// The same sky, seen by another instrument.
    pub fn with_instrument(settings: &Settings, instrument: Instrument) -> Result<Self> {
        let mut changed = settings.clone();
        changed.instrument = instrument;
        changed.check()?;
        let bands = tabulated_bands(settings, &Bins::new(&changed.instrument))?;
        let simulator =
            Simulator::with_library(&changed, Array::of(&changed.instrument)?, bands, library_of(&changed, Use::Sky)?)?;
        Ok(Self { simulator, shared: Arc::default(), own: TargetCache::new() })
    }

    /// The simulator, pointed at the star of this number.
    pub fn aim(&mut self, number: i64, star: &Star, baseline_m: Option<f64>) -> (&mut Simulator, &Target) {
        let key = (number, baseline_m.map(f64::to_bits));
        let target = self.own.entry(key).or_insert_with(|| {
            let shared = || self.shared.lock().unwrap_or_else(PoisonError::into_inner);
            let known = shared().get(&key).cloned();
            known.unwrap_or_else(|| {
                let baseline_m = baseline_m.unwrap_or_else(|| self.simulator.baseline_m(star));
                let target = Arc::new(self.simulator.target_with_baseline(star, baseline_m));
                shared().insert(key, target.clone());
                target
            })
        });
        (&mut self.simulator, target)
    }
}
