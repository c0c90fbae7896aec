//! One observation: simulate, extract, match.

use std::time::{Duration, Instant};

use lifesurvey_characterise::Host;
use lifesurvey_extract::{Extractor, Findings, SkyMap, Timings};
use lifesurvey_schemas::settings::{Engine, SpectrumModel};
use lifesurvey_schemas::{Recording, Result, Settings};
use lifesurvey_simulate::{Exposure, Source, View};

use crate::forward::Forward;
use crate::interpreter::Interpreter;
use crate::system::{Body, System};
use crate::trial::Trial;

/// One worker's means of observing.
#[derive(Clone, Debug)]
pub struct Observer {
    /// What simulates.
    pub forward: Forward,
    extractor: Extractor,
    /// For a mission's forced measurements, if the first extractor cannot make them and the settings allow another.
    forcing: Option<Extractor>,
    /// What adds the posteriors.
    pub interpreter: Interpreter,
    settings: Settings,
    sources: Vec<Source>,
    /// The counts of the latest exposure.
    recording: Recording,
}

impl Observer {
    /// Checks the settings and builds the tables.
    pub fn new(settings: &Settings) -> Result<Self> {
        let forward = Forward::new(settings)?;
        let mut assumptions = settings.extraction_assumptions()?;
        if settings.is_mission() {
            // To extraction this only means that it reports the spectra's whole errors, which adding them up needs.
            assumptions.extraction.spectrum_model = SpectrumModel::Atmospheres;
        }
        let extractor = Extractor::of(&assumptions)?;
        let mut forcing = None;
        if settings.forces_measurements() && assumptions.extraction.engine == Engine::Still {
            assumptions.extraction.engine = Engine::Timeline;
            forcing = Some(Extractor::of(&assumptions)?);
        }
        Ok(Self {
            interpreter: Interpreter::new(settings, forward.simulator.bins())?,
            forward,
            extractor,
            forcing,
            settings: settings.clone(),
            sources: Vec::new(),
            recording: Recording::default(),
        })
    }

    /// Simulates the counts of a repeat; without one, their expectation.
    pub fn expose(&mut self, system: &System, repeat: Option<u32>) -> Result<&Recording> {
        let (simulator, target) = self.forward.aim(system.visit.star, &system.star, system.baseline_m);
        self.sources.resize_with(self.sources.len().max(system.bodies.len()), Source::default);
        for (body, source) in system.bodies.iter().zip(&mut self.sources) {
            body.shine(system.visit.home(), simulator, target, source);
        }
        let sources = &self.sources[..system.bodies.len()];
        let exposure = Exposure { target, zodi_level: system.zodi_level, sources, time_s: system.time_s };
        let orbits: Vec<_> = system.orbits(&self.settings).collect();
        let moving = system.bodies.iter().take(orbits.len());
        let light_curve = |body: &Body| body.light_curve(system.visit.home(), simulator, target, system.time_s);
        let light_curves: Vec<_> = moving.map(|body| light_curve(body).unwrap_or_default()).collect();
        let mut view = View::from(exposure);
        view.light_curves = &light_curves;
        view.orbits = &orbits;
        view.disc = system.disc(&self.settings);
        view.longitude_from_sun_deg = system.longitude_from_sun_deg;
        match repeat {
            Some(repeat) => {
                simulator.record(&view, system.visit.streams(self.settings.seed, repeat), &mut self.recording)?
            }
            None => simulator.record_expected(&view, &mut self.recording)?,
        }
        self.recording.star_mass_sun =
            system.told_mass_sun(&self.settings, self.settings.extraction.mass_error, repeat.unwrap_or(0));
        Ok(&self.recording)
    }

    /// Extracts the latest exposure. Of the system it takes only the tracks that a mission's planner expects.
    fn extract(&mut self, system: &System, pixels: Option<usize>) -> Result<(Findings, Vec<SkyMap>, Timings)> {
        let expected = if self.settings.forces_measurements() { &system.expected[..] } else { &[] };
        let extractor = self.forcing.as_mut().filter(|_| !expected.is_empty()).unwrap_or(&mut self.extractor);
        let (findings, maps) = extractor.run(&self.recording, expected, pixels)?;
        Ok((findings, maps, extractor.take_timings()))
    }

    /// The residual that each iteration of a repeat searched, on `pixels` × `pixels` points.
    pub fn maps(&mut self, system: &System, repeat: u32, pixels: usize) -> Result<Vec<SkyMap>> {
        self.expose(system, Some(repeat))?;
        Ok(self.extract(system, Some(pixels))?.1)
    }

    /// Observes with the noise of one repeat.
    pub fn observe(&mut self, system: &System, repeat: u32) -> Result<Trial> {
        let start = Instant::now();
        self.expose(system, Some(repeat))?;
        let simulated = start.elapsed();
        let (findings, _, timings) = self.extract(system, None)?;
        let planets: Vec<_> = system.bodies.iter().map(|body| (body.planet, body.snr_predicted)).collect();
        let outcomes = findings.match_planets(&planets);
        let fit = timings.total.saturating_sub(timings.transform + timings.search);
        let start = Instant::now();
        let seen = self.interpreter.interpret(findings, Host::Known(system.star));
        let posterior = if seen.posteriors.is_empty() { Duration::ZERO } else { start.elapsed() };
        Ok(Trial { seen, outcomes, spent: [simulated, timings.transform, timings.search, fit, posterior] })
    }
}
