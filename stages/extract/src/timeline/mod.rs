//! Extraction along the time series, for any array and for planets that move.
//!
//! A moving source has no fixed harmonics, so this method fits the counts step by step, sixteen steps to a
//! vector and in single precision. Harmonics return only in the search, over stretches of the visit that
//! are short enough for a planet to stand still in.

mod benchmark;
mod data;
mod describe;
mod draws;
mod errors;
mod fit;
mod grow;
mod nominate;
mod normal;
mod prior;
mod scan;
mod search;
mod setup;
mod source;
mod spectrum;
mod threshold;
mod tracks;
mod whitening;
mod zone;

use std::sync::Arc;
use std::time::Instant;

pub(crate) use benchmark::Timer;
use grow::Model;
use lifesurvey_schemas::{Recording, Result};
pub(crate) use setup::Setup;

use crate::findings::{Findings, SkyMap, Timings};
use crate::frames::Frames;

/// The method, with its working memory.
#[derive(Clone, Debug)]
pub(crate) struct Timeline {
    pub(crate) setup: Arc<Setup>,
    data: data::Data,
    work: grow::Work,
}

impl Timeline {
    /// The banks of tracks at their limit, and the zones' tables.
    pub(crate) const SHARED_BYTES: f64 = 130e6;

    /// About the bytes of the counts, their six copies and the maps, in a visit of thirty turns.
    pub(crate) fn working_bytes(&self) -> f64 {
        (30 * 40 * self.setup.steps_per_turn * self.setup.bins.count() * self.setup.array.kernels().len()) as f64 + 10e6
    }

    pub(crate) fn new(setup: Setup) -> Self {
        Self { setup: Arc::new(setup), data: Default::default(), work: Default::default() }
    }

    /// Finds and measures the sources. With `pixels`, it also maps the residual that each iteration searched.
    pub(crate) fn extract(
        &mut self,
        recording: &Recording,
        pixels: Option<usize>,
        timings: &mut Timings,
    ) -> Result<(Findings, Vec<SkyMap>)> {
        let start = Instant::now();
        let stacked = (recording.turns() > 1 && !self.setup.follows_orbits).then(|| recording.stacked());
        self.data.load(&self.setup, stacked.as_ref().unwrap_or(recording))?;
        timings.transform += start.elapsed();
        let found = self.analyse(recording, pixels, timings);
        timings.total += start.elapsed();
        Ok(found)
    }

    /// The same for the frames that the setup was made for.
    pub(crate) fn extract_frames(&mut self, frames: &Frames, pixels: Option<usize>) -> Result<(Findings, Vec<SkyMap>)> {
        self.data.load_frames(&self.setup, frames)?;
        Ok(self.analyse(&frames.header(), pixels, &mut Timings::default()))
    }

    /// With the data of the last visit.
    pub(crate) fn time_kernels(&self, timer: &mut Timer) {
        benchmark::time_kernels(&self.setup, &self.data, timer);
    }

    fn analyse(
        &mut self,
        recording: &Recording,
        pixels: Option<usize>,
        timings: &mut Timings,
    ) -> (Findings, Vec<SkyMap>) {
        let mut model = Model::new(&self.setup, &self.data, &mut self.work, pixels.is_some());
        model.grow();
        timings.search += model.searching;
        let findings = model.describe(recording);
        let maps = pixels.map(|pixels| {
            model.maps(SkyMap::blank(&self.setup, recording, &findings.extracted.detections, pixels), recording)
        });
        (findings, maps.unwrap_or_default())
    }
}
