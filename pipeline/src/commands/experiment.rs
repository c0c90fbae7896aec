//! One system in front of one instrument, to be observed as often as wanted.

use lifesurvey_extract::{Extracted, Extractor, Outcome, match_planets};
use lifesurvey_schemas::units::MICRON;
use lifesurvey_schemas::{Bins, Detection, Observation, Planet, Result, Settings};
use lifesurvey_simulate::{BinBudget, Budget, Exposure, Simulator, Source, Target};

use super::system::System;

pub(super) struct Experiment {
    pub(super) system: System,
    pub(super) settings: Settings,
    simulator: Simulator,
    pub(super) extractor: Extractor,
    pub(super) target: Target,
    sources: Vec<Source>,
    /// Each planet with its predicted SNR.
    pub(super) planets: Vec<(Planet, f64)>,
    /// The counts of the latest repeat.
    pub(super) observation: Observation,
}

/// What one repeat gave.
pub(super) struct Trial {
    pub(super) extracted: Extracted,
    pub(super) outcomes: Vec<Outcome>,
}

impl Trial {
    /// The detection that matches a planet.
    pub(super) fn of(&self, planet: usize) -> Option<&Detection> {
        self.outcomes[planet].detection.map(|index| &self.extracted.detections[index])
    }

    /// The planet that a detection matches.
    pub(super) fn planet_of(&self, detection: usize) -> Option<usize> {
        self.outcomes.iter().position(|outcome| outcome.detection == Some(detection))
    }
}

impl Experiment {
    pub(super) fn new(system: &System, settings: &Settings) -> Result<Self> {
        let mut simulator = Simulator::new(settings)?;
        let mut target = simulator.target(&system.star);
        let sources: Vec<Source> = (system.bodies.iter())
            .map(|body| match &body.flux {
                None => simulator.source(&target, &body.planet),
                Some(flux) => {
                    let rates = flux
                        .iter()
                        .zip(simulator.bins().collection().iter())
                        .map(|(flux, collection)| flux * collection)
                        .collect();
                    Source {
                        separation_arcsec: body.planet.separation_arcsec,
                        position_angle_rad: body.planet.position_angle_rad,
                        rates,
                    }
                }
            })
            .collect();
        if let Some(planet) = system.best_baseline_for {
            let baseline_m =
                simulator.best_baseline_m(&system.star, system.zodi_level, &sources[planet], system.time_s);
            target = simulator.target_with_baseline(&system.star, baseline_m);
        }
        let planets = system
            .bodies
            .iter()
            .zip(&sources)
            .map(|(body, source)| {
                (body.planet, simulator.predict(&target, system.zodi_level, source).snr(system.time_s))
            })
            .collect();
        Ok(Self {
            system: system.clone(),
            settings: settings.clone(),
            extractor: Extractor::new(settings)?,
            simulator,
            target,
            sources,
            planets,
            observation: Observation::default(),
        })
    }

    pub(super) fn bins(&self) -> &Bins {
        self.simulator.bins()
    }

    pub(super) fn wavelengths_um(&self) -> Vec<f64> {
        self.bins().centres().iter().map(|centre| centre / MICRON).collect()
    }

    /// Detected photons per second as a flux in photons per second, m² and µm.
    pub(super) fn as_flux(&self, rates: &[f64]) -> Vec<f64> {
        rates.iter().zip(self.bins().collection().iter()).map(|(rate, collection)| rate / collection * MICRON).collect()
    }

    pub(super) fn true_flux(&self, planet: usize) -> Vec<f64> {
        self.as_flux(&self.sources[planet].rates)
    }

    /// The flux of any black body beside this star.
    pub(super) fn black_body_flux(&self, temperature_k: f64, radius_earth: f64) -> Vec<f64> {
        self.as_flux(
            &self
                .simulator
                .source(&self.target, &Planet { temperature_k, radius_earth, ..super::system::EARTH_TWIN })
                .rates,
        )
    }

    pub(super) fn budget(&mut self, planet: usize) -> Budget {
        self.simulator.budget(&self.target, self.system.zodi_level, &self.sources[planet], self.system.time_s)
    }

    pub(super) fn terms(&mut self, planet: usize) -> Vec<BinBudget> {
        self.budget(planet).bins(&self.settings.stability)
    }

    /// The counts without noise.
    pub(super) fn expectation(&self) -> Observation {
        let mut observation = Observation::default();
        self.simulator.expect(
            &Exposure {
                target: &self.target,
                zodi_level: self.system.zodi_level,
                sources: &self.sources,
                time_s: self.system.time_s,
            },
            &mut observation,
        );
        observation
    }

    pub(super) fn expose(&mut self, repeat: u32) {
        let exposure = Exposure {
            target: &self.target,
            zodi_level: self.system.zodi_level,
            sources: &self.sources,
            time_s: self.system.time_s,
        };
        self.simulator.observe(&exposure, self.system.visit.streams(self.settings.seed, repeat), &mut self.observation);
    }

    pub(super) fn trials(&mut self, repeats: u32) -> Vec<Trial> {
        let trial = |repeat| {
            self.expose(repeat);
            let extracted = self.extractor.extract(&self.observation);
            Trial { outcomes: match_planets(&self.planets, &extracted), extracted }
        };
        (0..repeats).map(trial).collect()
    }
}
