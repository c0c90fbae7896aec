//! One observation: simulate, extract, match.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use lifesurvey_extract::{Extractor, Findings, Outcome};
use lifesurvey_model::Orbit;
use lifesurvey_numerics::random::Purpose;
use lifesurvey_schemas::settings::Exozodi;
use lifesurvey_schemas::{Detection, Recording, Result, Settings, Star};
use lifesurvey_simulate::{Disc, Exposure, Simulator, Source, Target, View};
use serde::{Deserialize, Serialize};

use crate::sighting::Sighting;
use crate::system::{Body, System};

/// By the star's number and the bits of its baseline.
type TargetCache = HashMap<(i64, Option<u64>), Arc<Target>>;

/// One worker's forward model. Each star's backgrounds are computed once, and shared among all clones.
#[derive(Clone, Debug)]
pub struct Forward {
    /// Its own, since it holds working memory.
    pub simulator: Simulator,
    shared: Arc<Mutex<TargetCache>>,
    /// What this clone has seen, which it finds without a lock.
    own: TargetCache,
}

impl Forward {
    /// Checks the settings and builds the tables.
    pub fn new(settings: &Settings) -> Result<Self> {
        Ok(Self { simulator: Simulator::new(settings)?, shared: Arc::default(), own: TargetCache::new() })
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

impl Body {
    /// Makes `source` this planet.
    pub fn shine(&self, simulator: &Simulator, target: &Target, source: &mut Source) {
        simulator.set_source(target, &self.planet, source);
        if let Some(flux) = &self.flux {
            source.rates = flux
                .iter()
                .zip(simulator.bins().collection().iter())
                .map(|(flux, collection)| flux * collection)
                .collect();
        }
    }
}

impl System {
    /// Those of the planets in arcseconds and seconds; none if they stand still.
    pub(crate) fn orbits(&self, settings: &Settings) -> impl Iterator<Item = Orbit> {
        let moving = if settings.observation.orbital_motion { &self.bodies[..] } else { &[] };
        moving.iter().filter_map(|body| Some(body.orbit?.orbit(&body.planet, &self.star)))
    }

    fn disc(&self, settings: &Settings) -> Option<Disc> {
        let is_inclined = settings.observation.exozodi == Exozodi::Inclined;
        if !is_inclined && !settings.observation.has_uneven_dust() {
            return None;
        }
        let mut stream = self.visit.streams(settings.seed, 0)(Purpose::Zodi).branch(1);
        let mut disc = Disc::default();
        disc.offset_rad = stream.angle();
        disc.clump_rad = stream.angle();
        if is_inclined {
            let of_planet = self
                .bodies
                .first()
                .and_then(|body| body.orbit)
                .map(|orbit| [orbit.elements.inclination, orbit.elements.node]);
            let drawn = || [libm::acos(2.0 * stream.uniform() - 1.0), stream.angle()];
            [disc.inclination_rad, disc.node_rad] = self.plane.or(of_planet).unwrap_or_else(drawn);
        }
        Some(disc)
    }

    /// Its error is log-normal, and new in each universe and repeat.
    fn told_mass_sun(&self, settings: &Settings, repeat: u32) -> Option<f64> {
        let mass_sun = self.star_mass_sun.filter(|_| settings.needs_orbits())?;
        let mut stream = self.visit.streams(settings.seed, 0)(Purpose::Stars).branch(1 + u64::from(repeat));
        Some(mass_sun * libm::exp(settings.extraction.mass_error * stream.normal()))
    }
}

/// What one observation gave.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Trial {
    /// What extraction found.
    pub findings: Findings,
    /// Per planet.
    pub outcomes: Vec<Outcome>,
    /// On each of [`Trial::STAGES`].
    spent: [Duration; 4],
}

impl Trial {
    const STAGES: [&str; 4] = ["simulate", "transform", "search", "fit"];

    /// In the order in which they were found.
    pub fn detections(&self) -> &[Detection] {
        &self.findings.extracted.detections
    }

    /// All that is known of each detection.
    pub fn sightings(&self) -> impl Iterator<Item = Sighting<'_>> {
        Sighting::all(&self.findings)
    }

    /// The one that matches a planet.
    pub fn sighting_of(&self, planet: usize) -> Option<Sighting<'_>> {
        self.sightings().nth(self.outcomes[planet].detection?)
    }

    /// The detection that matches a planet.
    pub fn of(&self, planet: usize) -> Option<&Detection> {
        self.outcomes[planet].detection.map(|index| &self.detections()[index])
    }

    /// The planet that a detection matches.
    pub fn planet_of(&self, detection: usize) -> Option<usize> {
        self.outcomes.iter().position(|outcome| outcome.detection == Some(detection))
    }

    /// Makes it small enough to send.
    pub fn drop_spectra(&mut self) {
        self.findings.extracted.detections.iter_mut().for_each(|detection| detection.spectrum = Vec::new());
    }

    /// Adds its time to that of each stage.
    pub fn add_seconds(&self, stages: &mut BTreeMap<&'static str, Duration>) {
        for (stage, spent) in Self::STAGES.into_iter().zip(self.spent) {
            *stages.entry(stage).or_default() += spent;
        }
    }
}

/// One worker's means of observing.
#[derive(Clone, Debug)]
pub struct Observer {
    /// What simulates.
    pub forward: Forward,
    pub(crate) extractor: Extractor,
    settings: Settings,
    sources: Vec<Source>,
    /// The counts of the latest exposure.
    pub(crate) recording: Recording,
}

impl Observer {
    /// Checks the settings and builds the tables.
    pub fn new(settings: &Settings) -> Result<Self> {
        Ok(Self {
            forward: Forward::new(settings)?,
            extractor: Extractor::new(settings)?,
            settings: settings.clone(),
            sources: Vec::new(),
            recording: Recording::default(),
        })
    }

    /// Simulates the counts of a repeat; without one, their expectation.
    pub(crate) fn expose(&mut self, system: &System, repeat: Option<u32>) -> Result<&Recording> {
        let (simulator, target) = self.forward.aim(system.visit.star, &system.star, system.baseline_m);
        self.sources.resize_with(self.sources.len().max(system.bodies.len()), Source::default);
        for (body, source) in system.bodies.iter().zip(&mut self.sources) {
            body.shine(simulator, target, source);
        }
        let sources = &self.sources[..system.bodies.len()];
        let exposure = Exposure { target, zodi_level: system.zodi_level, sources, time_s: system.time_s };
        let orbits: Vec<_> = system.orbits(&self.settings).collect();
        let mut view = View::from(exposure);
        view.orbits = &orbits;
        view.disc = system.disc(&self.settings);
        match repeat {
            Some(repeat) => {
                simulator.record(&view, system.visit.streams(self.settings.seed, repeat), &mut self.recording)?
            }
            None => simulator.record_expected(&view, &mut self.recording)?,
        }
        self.recording.star_mass_sun = system.told_mass_sun(&self.settings, repeat.unwrap_or(0));
        Ok(&self.recording)
    }

    /// Observes with the noise of one repeat.
    pub fn observe(&mut self, system: &System, repeat: u32) -> Result<Trial> {
        let start = Instant::now();
        self.expose(system, Some(repeat))?;
        let simulated = start.elapsed();
        let findings = self.extractor.find(&self.recording)?;
        let planets: Vec<_> = system.bodies.iter().map(|body| (body.planet, body.snr_predicted)).collect();
        let outcomes = findings.match_planets(&planets);
        let timings = self.extractor.take_timings();
        let fit = timings.total.saturating_sub(timings.transform + timings.search);
        Ok(Trial { findings, outcomes, spent: [simulated, timings.transform, timings.search, fit] })
    }
}
