//! The counts of one system, with their truth.

use arrow_array::RecordBatch;
use lifesurvey_observe::System;
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::{Recording, Result, Settings, Table};

use crate::exchange::Circumstances;
use crate::experiment::Experiment;
use crate::observe::tables::PLANET;

/// Simulates one system as often as wanted.
pub struct Simulation(Experiment);

impl Simulation {
    /// Checks the settings, and chooses the baseline.
    pub fn new(system: &System, settings: &Settings) -> Result<Self> {
        Experiment::new(system, settings).map(Self)
    }

    /// The counts of a repeat, as `observe` has them, or without one their expectation; and what extraction may know.
    pub fn counts(&mut self, repeat: Option<u32>) -> Result<(Recording, Circumstances)> {
        let counts = self.0.counts(repeat)?;
        let circumstances = Circumstances::of(&counts, &self.0.system.star);
        Ok((counts, circumstances))
    }

    /// The true planets.
    pub fn planets(&self) -> Result<RecordBatch> {
        let planets = || self.0.planets();
        let table = Table::default()
            .counts(PLANET, 1..=planets().count())
            .numbers(RADIUS, planets().map(|planet| planet.radius_earth))
            .numbers(TEMPERATURE, planets().map(|planet| planet.temperature_k))
            .numbers(SEPARATION, planets().map(|planet| planet.separation_arcsec))
            .numbers(POSITION_ANGLE, planets().map(|planet| planet.position_angle_rad))
            .numbers(SEMI_MAJOR_AXIS, planets().map(|planet| planet.semi_major_axis_au))
            .numbers(SNR_PREDICTED, self.0.system.bodies.iter().map(|body| body.snr_predicted));
        self.0.with_surfaces(table).finish()
    }
}
