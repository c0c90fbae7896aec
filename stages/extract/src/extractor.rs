//! The extractor, which checks a recording and hands it to the method that suits the settings.

use lifesurvey_model::Rectangle;
use lifesurvey_schemas::{Observation, Recording, Result, Settings};

use crate::findings::{Extracted, Findings, GridPoint, SkyMap, Timings};
use crate::optics::Optics;
use crate::position::arcsec_per_radius;
use crate::still::Workspace;

/// The first zero of the point response lies this many beams out.
const RESOLUTION_BEAMS: f64 = 2.5;

/// Extracts the visits of one instrument. It holds working memory: clone one for each thread.
#[derive(Clone, Debug)]
pub struct Extractor {
    still: Workspace,
}

impl Extractor {
    /// Checks the settings and builds the tables.
    pub fn new(settings: &Settings) -> Result<Self> {
        settings.check()?;
        Ok(Self { still: Workspace::of(Optics::new(settings)?, Rectangle::new(settings.instrument.baseline_ratio)) })
    }

    /// Finds and measures the sources of a recording, unless this instrument cannot have made it.
    pub fn find(&mut self, recording: &Recording) -> Result<Findings> {
        Ok(self.run(recording, None)?.0)
    }

    /// Like [`Extractor::find`], and also maps the residual that each iteration searched, on `pixels` ×
    /// `pixels` points that cover the search radius and every detection.
    pub fn find_with_maps(&mut self, recording: &Recording, pixels: usize) -> Result<(Findings, Vec<SkyMap>)> {
        self.run(recording, Some(pixels))
    }

    fn optics(&self) -> &Optics {
        &self.still.setup
    }

    fn run(&mut self, recording: &Recording, pixels: Option<usize>) -> Result<(Findings, Vec<SkyMap>)> {
        let optics = self.optics();
        recording.check(optics.array.dark_outputs().len(), optics.bins.count(), optics.steps_per_turn)?;
        let scale = arcsec_per_radius(recording);
        let resolution_arcsec = RESOLUTION_BEAMS * optics.beam * scale;
        let (detections, maps) = self.still.extract(recording, pixels);
        let extracted = Extracted { detections, searched_arcsec: self.still.widest_search * scale, resolution_arcsec };
        Ok((Findings { extracted }, maps))
    }

    fn recording(&self, observation: &Observation) -> Recording {
        Recording::of_observation(observation.clone(), self.optics().bins.count())
    }

    /// [`Extractor::find`] for one turn of the X-array.
    ///
    /// # Panics
    /// If the observation has other bins or steps than the instrument.
    pub fn extract(&mut self, observation: &Observation) -> Extracted {
        self.find(&self.recording(observation)).unwrap_or_else(|error| panic!("{error}")).extracted
    }

    /// [`Extractor::find_with_maps`] for one turn of the X-array.
    ///
    /// # Panics
    /// If the observation has other bins or steps than the instrument.
    pub fn extract_with_maps(&mut self, observation: &Observation, pixels: usize) -> (Extracted, Vec<SkyMap>) {
        let found = self.find_with_maps(&self.recording(observation), pixels);
        let (findings, maps) = found.unwrap_or_else(|error| panic!("{error}"));
        (findings.extracted, maps)
    }

    /// The map that the search of a still sky computes of an observation, within the radius always searched.
    pub fn grid_map(&mut self, observation: &Observation) -> Vec<GridPoint> {
        let recording = self.recording(observation);
        self.still.grid_map(&recording)
    }

    /// For benchmarks: computes the map of the last observation again, and returns the
    /// floating-point operations of its angular sums.
    ///
    /// # Panics
    /// If there has been no observation.
    #[doc(hidden)]
    pub fn repeat_map(&mut self) -> usize {
        self.still.repeat_map()
    }

    /// About the bytes of the tables that all clones share, once the widest search has built them.
    #[doc(hidden)]
    pub fn shared_bytes(&self) -> f64 {
        self.still.shared_bytes()
    }

    /// About the bytes that each clone works in.
    #[doc(hidden)]
    pub fn working_bytes(&self) -> f64 {
        self.still.working_bytes()
    }

    /// The time spent since the last call.
    pub fn take_timings(&mut self) -> Timings {
        std::mem::take(&mut self.still.timings)
    }
}
