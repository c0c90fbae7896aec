//! Extraction of simulated observations. Every test is seeded; the statistical ones print what they measure.

#![allow(clippy::disallowed_methods, reason = "the system's functions are an independent check")]

mod accuracy;
mod crowding;
mod extremes;
mod false_alarms;
mod oracle;
mod timeline;

use lifesurvey_extract::{Extracted, Extractor, Outcome};
use lifesurvey_numerics::random::Stream;
use lifesurvey_schemas::{Detection, Observation, Planet, Recording, Settings, Star};
use lifesurvey_simulate::{Exposure, Simulator, Source, Target};

const SUN: Star = Star::SUN_AT_10_PC;
const M_DWARF: Star = Star { temperature_k: 3250.0, radius_sun: 0.29, distance_pc: 6.0, ecliptic_latitude_deg: 10.0 };

fn settings(assignments: &[&str]) -> Settings {
    let mut settings = Settings::default();
    assignments.iter().for_each(|assignment| settings.assign(assignment).unwrap());
    settings
}

fn proptest_config(cases: u32) -> proptest::prelude::ProptestConfig {
    proptest::prelude::ProptestConfig {
        cases,
        rng_seed: proptest::test_runner::RngSeed::Fixed(4),
        failure_persistence: None,
        ..Default::default()
    }
}

/// A scene in front of an instrument.
struct Bench {
    simulator: Simulator,
    extractor: Extractor,
    target: Target,
    zodi_level: f64,
    time_s: f64,
    planets: Vec<(Planet, f64)>,
    sources: Vec<Source>,
    recording: Recording,
}

impl Bench {
    fn new(assignments: &[&str]) -> Self {
        let simulator = Simulator::new(&settings(assignments)).unwrap();
        let extractor = Extractor::new(&settings(assignments)).unwrap();
        let target = simulator.target(&SUN);
        Self {
            simulator,
            extractor,
            target,
            zodi_level: 3.0,
            time_s: 2e5,
            planets: Vec::new(),
            sources: Vec::new(),
            recording: Recording::default(),
        }
    }

    fn point_at(&mut self, star: &Star, zodi_level: f64) {
        self.target = self.simulator.target(star);
        self.zodi_level = zodi_level;
    }

    /// Adds a planet, sized to have about this SNR.
    fn with(mut self, separation_arcsec: f64, position_angle_rad: f64, temperature_k: f64, snr: f64) -> Self {
        let mut planet =
            Planet { radius_earth: 1.0, temperature_k, separation_arcsec, semi_major_axis_au: 1.0, position_angle_rad };
        let mut predicted = 0.0;
        for round in 0..6 {
            if round > 0 && predicted > 0.0 {
                planet.radius_earth *= f64::sqrt(snr / predicted);
            }
            let source = self.simulator.source(&self.target, &planet);
            predicted = self.simulator.predict(&self.target, self.zodi_level, &source).snr(self.time_s);
        }
        self.sources.push(self.simulator.source(&self.target, &planet));
        self.planets.push((planet, predicted));
        self
    }

    fn expose(&mut self, trial: usize) {
        let exposure =
            Exposure { target: &self.target, zodi_level: self.zodi_level, sources: &self.sources, time_s: self.time_s };
        let streams = |purpose| Stream::new(11, purpose, trial as i64, 0);
        self.simulator.record(&exposure.into(), streams, &mut self.recording).unwrap();
        self.recording.star_mass_sun = Some(1.0);
    }

    fn observation(&self) -> Observation {
        self.recording.clone().into()
    }

    fn trial(&mut self, trial: usize) -> (Extracted, Vec<Outcome>) {
        self.expose(trial);
        let findings = self.extractor.find(&self.recording).unwrap();
        let outcomes = findings.match_planets(&self.planets);
        (findings.extracted, outcomes)
    }

    /// The detections of one planet over many trials, and the number of all false detections.
    fn recoveries(&mut self, planet: usize, trials: usize) -> (Vec<Detection>, usize) {
        let mut found = Vec::new();
        let mut ghosts = 0;
        for trial in 0..trials {
            let (extracted, outcomes) = self.trial(trial);
            found.extend(outcomes[planet].detection.map(|index| extracted.detections[index].clone()));
            ghosts +=
                extracted.detections.len() - outcomes.iter().filter(|outcome| outcome.detection.is_some()).count();
        }
        (found, ghosts)
    }
}
