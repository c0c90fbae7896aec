//! The engine as the extractor calls it, with its working memory.

use std::sync::Arc;
use std::time::Instant;

use lifesurvey_schemas::{Recording, Result};

use super::benchmark::{self, Timer};
use super::data::Data;
use super::expectation::Expectation;
use super::model::{Model, Work};
use super::setup::Setup;
use crate::expected::ExpectedTrack;
use crate::findings::{Findings, GridPoint, SkyMap, Timings};
use crate::frames::Frames;
use crate::position::wrapped;

/// One thread's engine. All clones share the setup.
#[derive(Clone, Debug)]
pub(crate) struct Timeline {
    pub(crate) setup: Arc<Setup>,
    data: Data,
    work: Work,
}

impl Timeline {
    /// The banks of tracks at their limit, and the zones' tables.
    pub(crate) const SHARED_BYTES: f64 = 130e6;

    /// About the bytes of the counts, their copies, the maps and the kept templates, in a visit of thirty turns.
    pub(crate) fn working_bytes(&self) -> f64 {
        // Each sample takes two counts of 8 bytes, 4 bytes in each of six copies, and 4 more in four that are thinned.
        (30 * 56 * self.setup.steps_per_turn * self.setup.bins.count() * self.setup.array.kernels().len()) as f64 + 18e6
    }

    pub(crate) fn new(setup: Setup) -> Self {
        Self { setup: Arc::new(setup), data: Default::default(), work: Default::default() }
    }

    /// Finds and measures the sources. With `pixels`, it also maps the residual that each iteration searched.
    pub(crate) fn extract(
        &mut self,
        recording: &Recording,
        expected: &[ExpectedTrack],
        pixels: Option<usize>,
        timings: &mut Timings,
    ) -> Result<(Findings, Vec<SkyMap>)> {
        let start = Instant::now();
        if self.setup.follows_orbits {
            self.data.load_moving(&self.setup, recording)?;
        } else {
            let stacked = (recording.turns() > 1).then(|| recording.stacked());
            self.data.load_still(&self.setup, stacked.as_ref().unwrap_or(recording));
        }
        timings.transform += start.elapsed();
        let found = self.analyse(recording, expected, pixels, timings);
        timings.total += start.elapsed();
        Ok(found)
    }

    /// The same for the frames that the setup was made for.
    pub(crate) fn extract_frames(&mut self, frames: &Frames, pixels: Option<usize>) -> Result<(Findings, Vec<SkyMap>)> {
        self.data.load_frames(&self.setup, frames)?;
        Ok(self.analyse(&frames.header(), &[], pixels, &mut Timings::default()))
    }

    /// J″ of a source that stands still, on a square grid within the search radius.
    pub(crate) fn grid_map(&mut self, recording: &Recording) -> Vec<GridPoint> {
        /// About one for each beam of the default array.
        const PIXELS: usize = 128;
        self.data.load_still(&self.setup, &recording.stacked());
        let blank = SkyMap::blank(&self.setup, recording, &[], PIXELS);
        let map = Model::new(&self.setup, &self.data, &mut self.work, false).map_without(&[], &blank, recording);
        let mut points = Vec::new();
        for (pixel, &value) in map.positive.iter().enumerate() {
            let x = map.offsets_arcsec[pixel % PIXELS];
            let y = map.offsets_arcsec[pixel / PIXELS];
            let point = GridPoint {
                separation_arcsec: libm::hypot(x, y),
                position_angle_rad: wrapped(libm::atan2(y, x)),
                value,
            };
            if point.separation_arcsec <= map.offsets_arcsec[PIXELS - 1] {
                points.push(point);
            }
        }
        points
    }

    /// Times the inner loops on the data of the last visit.
    pub(crate) fn time_kernels(&self, timer: &mut Timer) {
        benchmark::time_kernels(&self.setup, &self.data, timer);
    }

    fn analyse(
        &mut self,
        recording: &Recording,
        expected: &[ExpectedTrack],
        pixels: Option<usize>,
        timings: &mut Timings,
    ) -> (Findings, Vec<SkyMap>) {
        let mut model = Model::new(&self.setup, &self.data, &mut self.work, pixels.is_some());
        let expectations = Expectation::all(expected, &self.setup, &self.data, recording);
        model.add_expected(&expectations);
        model.grow();
        // A faint planet may show only now that its bright neighbours are out of the residual.
        model.add_expected(&expectations);
        timings.search += model.searching;
        let findings = model.describe(recording, &expectations);
        let maps = pixels.map(|pixels| {
            model.maps(SkyMap::blank(&self.setup, recording, &findings.extracted.detections, pixels), recording)
        });
        (findings, maps.unwrap_or_default())
    }
}
