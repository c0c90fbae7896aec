//! One system in front of one instrument, to be observed as often as wanted.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use lifesurvey_extract::SkyMap;
use lifesurvey_observe::{Body, EARTH_TWIN, Interpreter, Observer, System, Trial, with_surfaces};
use lifesurvey_schemas::columns::LOCKED;
use lifesurvey_schemas::units::MICRON;
use lifesurvey_schemas::{Bins, Planet, Recording, Result, Settings, Table};
use lifesurvey_simulate::{BinBudget, NoiseBudget, Simulator, Source, Target};

pub(crate) struct Experiment {
    /// With its baseline chosen and its planets predicted.
    pub(crate) system: System,
    pub(crate) settings: Settings,
    pub(crate) target: Target,
    observer: Observer,
    sources: Vec<Source>,
    /// Per planet, the time to `survey.snr_threshold`, if it is ever reached.
    pub(crate) required_s: Vec<Option<f64>>,
}

impl Experiment {
    pub(crate) fn new(system: &System, settings: &Settings) -> Result<Self> {
        let mut system = system.clone();
        system.complete(settings)?;
        let mut observer = Observer::new(settings)?;
        let (simulator, target) = observer.forward.aim(system.visit.star, &system.star, system.baseline_m);
        let shine = |body: &Body| {
            let mut source = Source::default();
            body.shine(system.visit.home(), simulator, target, &mut source);
            source
        };
        let sources: Vec<Source> = system.bodies.iter().map(shine).collect();
        if let Some(planet) = system.best_baseline_for {
            system.baseline_m =
                Some(simulator.best_baseline_m(&system.star, system.zodi_level, &sources[planet], system.time_s));
        }
        let (simulator, target) = observer.forward.aim(system.visit.star, &system.star, system.baseline_m);
        let mut required_s = Vec::new();
        for (body, source) in system.bodies.iter_mut().zip(&sources) {
            let prediction = simulator.predict(target, system.zodi_level, source);
            body.snr_predicted = prediction.snr(system.time_s);
            required_s.push(prediction.time_to_reach(settings.survey.snr_threshold, crate::exposure::NEVER_S));
        }
        Ok(Self { target: target.clone(), system, settings: settings.clone(), observer, sources, required_s })
    }

    pub(crate) fn simulator(&self) -> &Simulator {
        &self.observer.forward.simulator
    }

    pub(crate) fn interpreter(&self) -> &Interpreter {
        &self.observer.interpreter
    }

    /// Adds the truth about the planets' atmospheres and phases, if the settings give them any.
    pub(crate) fn with_surfaces(&self, mut table: Table) -> Table {
        if self.settings.observation.phases {
            table = table.flags(LOCKED, self.system.bodies.iter().map(Body::is_locked));
        }
        if self.settings.observation.has_surfaces() {
            with_surfaces(table, &self.system.surfaces(self.simulator()), self.simulator().library())
        } else {
            table
        }
    }

    pub(crate) fn bins(&self) -> &Bins {
        self.simulator().bins()
    }

    pub(crate) fn planets(&self) -> impl Iterator<Item = &Planet> + Clone {
        self.system.bodies.iter().map(|body| &body.planet)
    }

    pub(crate) fn wavelengths_um(&self) -> Vec<f64> {
        self.bins().centres().iter().map(|centre| centre / MICRON).collect()
    }

    /// Detected photons per second as a flux in photons per second, m² and µm.
    pub(crate) fn as_flux(&self, rates: &[f64]) -> Vec<f64> {
        rates.iter().zip(self.bins().collection().iter()).map(|(rate, collection)| rate / collection * MICRON).collect()
    }

    pub(crate) fn true_flux(&self, planet: usize) -> Vec<f64> {
        self.as_flux(&self.sources[planet].rates)
    }

    /// The flux of any black body beside this star.
    pub(crate) fn black_body_flux(&self, temperature_k: f64, radius_earth: f64) -> Vec<f64> {
        let planet = Planet { temperature_k, radius_earth, ..EARTH_TWIN };
        let mut source = Source::default();
        self.simulator().set_black_body(&self.target, &planet, &mut source);
        self.as_flux(&source.rates)
    }

    pub(crate) fn budget(&mut self, planet: usize) -> NoiseBudget {
        let System { zodi_level, time_s, .. } = self.system;
        self.observer.forward.simulator.budget(&self.target, zodi_level, &self.sources[planet], time_s)
    }

    pub(crate) fn terms(&mut self, planet: usize) -> Vec<BinBudget> {
        self.budget(planet).bins(&self.settings.stability)
    }

    /// The trials of so many repeats, on so many threads. `tell` hears about how many are done.
    pub(crate) fn trials(
        &mut self,
        repeats: u32,
        workers: usize,
        tell: &mut dyn FnMut(u32) -> Result<()>,
    ) -> Result<Vec<Trial>> {
        let next = AtomicU32::new(0);
        let work = |observer: &mut Observer, tell: &mut dyn FnMut(u32) -> Result<()>| {
            let claimed = std::iter::repeat_with(|| next.fetch_add(1, Relaxed)).take_while(|repeat| *repeat < repeats);
            let trial = |repeat: u32| Ok((repeat, tell(repeat).and_then(|()| observer.observe(&self.system, repeat))?));
            // After an error the other threads find nothing left to do.
            claimed.map(trial).collect::<Result<Vec<_>>>().inspect_err(|_| next.store(repeats, Relaxed))
        };
        let helpers = vec![self.observer.clone(); workers - 1];
        let mut trials = std::thread::scope(|scope| {
            let threads: Vec<_> = helpers
                .into_iter()
                .map(|mut observer| scope.spawn(move || work(&mut observer, &mut |_| Ok(()))))
                .collect();
            let mut trials = work(&mut self.observer, tell)?;
            for thread in threads {
                trials.extend(thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?);
            }
            Result::<_>::Ok(trials)
        })?;
        trials.sort_by_key(|(repeat, _)| *repeat);
        Ok(trials.into_iter().map(|(_, trial)| trial).collect())
    }

    /// The counts of a repeat; without one, their expectation.
    pub(crate) fn counts(&mut self, repeat: Option<u32>) -> Result<Recording> {
        self.observer.expose(&self.system, repeat).cloned()
    }

    /// The residual that each iteration of a repeat searched.
    pub(crate) fn maps(&mut self, repeat: u32, pixels: usize) -> Result<Vec<SkyMap>> {
        self.observer.maps(&self.system, repeat, pixels)
    }
}
