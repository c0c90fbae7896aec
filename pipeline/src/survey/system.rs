//! One observation of the survey: simulate, extract, match.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use lifesurvey_catalogs::hosts_zodi_level;
use lifesurvey_extract::{Extractor, match_planets};
use lifesurvey_numerics::random::{Purpose, Stream};
use lifesurvey_schemas::{Detection, Observation, Planet, Star, Status};
use lifesurvey_simulate::{Exposure, Simulator, Source, Target};
use serde::{Deserialize, Serialize};

/// The order of a system's planets. It follows from their values, so the input's order cannot
/// reach a sum or a random draw.
pub(crate) fn planet_order(planet: &Planet) -> [u64; 5] {
    [
        planet.semi_major_axis_au,
        planet.radius_earth,
        planet.temperature_k,
        planet.separation_arcsec,
        planet.position_angle_rad,
    ]
    .map(|value| (value + 0.0).to_bits())
}

/// Names the random streams of one observation.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Visit {
    pub(crate) universe: i64,
    pub(crate) star: i64,
    /// The place in its system of the planet that is observed alone.
    pub(crate) isolated: Option<usize>,
}

impl Visit {
    /// The survey's own observation is repeat 0.
    pub(crate) fn streams(self, seed: u64, repeat: u32) -> impl Fn(Purpose) -> Stream {
        let branch = (u64::from(repeat) << 32) + self.isolated.map_or(0, |place| place as u64 + 1);
        move |purpose| Stream::new(seed, purpose, self.universe, self.star).branch(branch)
    }

    /// The zodi level of a system that has no row to give it one.
    pub(crate) fn empty_zodi_level(self, seed: u64, common: Option<f64>) -> f64 {
        common.unwrap_or_else(|| hosts_zodi_level(seed, self.universe, self.star))
    }
}

/// An observation to make.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Job {
    pub(crate) visit: Visit,
    pub(crate) star: Star,
    pub(crate) time_s: f64,
    pub(crate) zodi_level: f64,
    /// Each planet with its predicted SNR.
    pub(crate) planets: Vec<(Planet, f64)>,
}

/// What an observation gave.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Finding {
    pub(crate) detections: Vec<Detection>,
    /// Per planet, its detection and its status.
    pub(crate) outcomes: Vec<(Option<usize>, Status)>,
    /// Simulation, transform, search, fit.
    spent: [Duration; 4],
}

impl Finding {
    pub(crate) fn add_seconds(&self, stages: &mut BTreeMap<&'static str, Duration>) {
        for (stage, spent) in ["simulate", "transform", "search", "fit"].into_iter().zip(self.spent) {
            *stages.entry(stage).or_default() += spent;
        }
    }
}

/// Each star's backgrounds, computed once per process. A clone shares them, and keeps its own index.
#[derive(Clone, Debug, Default)]
pub(crate) struct Targets {
    shared: Arc<Mutex<HashMap<i64, Arc<Target>>>>,
    own: HashMap<i64, Arc<Target>>,
}

impl Targets {
    pub(crate) fn get(&mut self, simulator: &Simulator, number: i64, star: &Star) -> &Target {
        self.own.entry(number).or_insert_with(|| {
            let shared = || self.shared.lock().unwrap_or_else(PoisonError::into_inner);
            let known = shared().get(&number).cloned();
            known.unwrap_or_else(|| {
                let target = Arc::new(simulator.target(star));
                shared().insert(number, target.clone());
                target
            })
        })
    }
}

/// One worker's forward model.
#[derive(Clone, Debug)]
pub(crate) struct Instrument {
    pub(crate) simulator: Simulator,
    pub(crate) targets: Targets,
}

/// One worker's means of observing.
pub(crate) struct Observer {
    instrument: Instrument,
    extractor: Extractor,
    seed: u64,
    keep_spectra: bool,
    sources: Vec<Source>,
    observation: Observation,
}

impl Observer {
    pub(crate) fn new(instrument: Instrument, extractor: Extractor, seed: u64, keep_spectra: bool) -> Self {
        Self { instrument, extractor, seed, keep_spectra, sources: Vec::new(), observation: Observation::default() }
    }

    pub(crate) fn observe(&mut self, job: &Job) -> Finding {
        let (start, Instrument { simulator, targets }) = (Instant::now(), &mut self.instrument);
        let target = targets.get(simulator, job.visit.star, &job.star);
        self.sources.resize_with(self.sources.len().max(job.planets.len()), Source::default);
        for ((planet, _), source) in job.planets.iter().zip(&mut self.sources) {
            simulator.set_source(target, planet, source);
        }
        let exposure = Exposure {
            target,
            zodi_level: job.zodi_level,
            sources: &self.sources[..job.planets.len()],
            time_s: job.time_s,
        };
        simulator.observe(&exposure, job.visit.streams(self.seed, 0), &mut self.observation);
        let simulated = start.elapsed();

        let mut extracted = self.extractor.extract(&self.observation);
        let outcomes = match_planets(&job.planets, &extracted)
            .into_iter()
            .map(|outcome| (outcome.detection, outcome.status))
            .collect();
        if !self.keep_spectra {
            extracted.detections.iter_mut().for_each(|detection| detection.spectrum = Vec::new());
        }
        let timings = self.extractor.take_timings();
        let fit = timings.total.saturating_sub(timings.transform + timings.search);
        Finding {
            detections: extracted.detections,
            outcomes,
            spent: [simulated, timings.transform, timings.search, fit],
        }
    }
}
