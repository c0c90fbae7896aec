//! The extractor, which checks a recording and hands it to the method that suits the settings.

use lifesurvey_schemas::settings::{Engine, ExtractionAssumptions};
use lifesurvey_schemas::{Error, Observation, Recording, Result, Settings, settings};

use crate::expected::ExpectedTrack;
use crate::findings::{Extracted, Findings, GridPoint, SkyMap, Timings};
use crate::frames::Frames;
use crate::optics::Optics;
use crate::still::Workspace;
use crate::timeline::{Setup, Timeline, Timer};

#[derive(Clone, Debug)]
enum Method {
    /// The paper's model, in harmonics.
    Still(Box<Workspace>),
    /// Everything else.
    Timeline(Box<Timeline>),
}

/// Extracts the visits of one instrument. It holds working memory: clone one for each thread.
#[derive(Clone, Debug)]
pub struct Extractor {
    method: Method,
    timings: Timings,
}

impl Extractor {
    /// Checks the settings, and builds the tables from their [`Settings::assumptions`].
    pub fn new(settings: &Settings) -> Result<Self> {
        Self::of(&settings.extraction_assumptions()?)
    }

    /// Builds the tables.
    pub fn of(assumptions: &ExtractionAssumptions) -> Result<Self> {
        let optics = Optics::new(assumptions)?;
        let method = match optics.array.rectangle().filter(|_| assumptions.extraction.engine == Engine::Still) {
            Some(rectangle) => Method::Still(Box::new(Workspace::of(optics, rectangle))),
            None => Method::Timeline(Box::new(Timeline::new(Setup::new(optics, None)))),
        };
        Ok(Self { method, timings: Timings::default() })
    }

    /// [`Extractor::find_with_maps`] for frames, which bring their own array, bins and rotations.
    pub fn find_in_frames(settings: &Settings, frames: &Frames, pixels: usize) -> Result<(Findings, Vec<SkyMap>)> {
        let assumptions = settings.extraction_assumptions()?;
        let count = frames.times_s.len();
        let samples = count * frames.bins.count() * frames.array.kernels().len();
        if samples == 0
            || frames.rotations_rad.len() != count
            || [frames.rates.len(), frames.errors.len()] != [samples; 2]
        {
            return Err(Error::Input(format!(
                "the frames have {} rates; expected {samples}, one for each frame, bin and kernel",
                frames.rates.len()
            )));
        }
        if assumptions.extraction.method != settings::Method::Joint
            || assumptions.extraction.search != settings::Search::Banded
            || settings.extraction.engine == Engine::Still
        {
            return Err(Error::Input(
                "extraction.engine, extraction.method and extraction.search cannot be set for frames with their own array".into(),
            ));
        }
        let mut optics = Optics::of(&assumptions, frames.array.clone(), frames.bins.clone());
        // Even turns are folded, which makes a long search along orbits many times quicker.
        let even = frames.steps_per_turn().filter(|_| settings.searches_orbits());
        optics.steps_per_turn = even.unwrap_or(optics.steps_per_turn);
        Timeline::new(Setup::new(optics, even.is_none().then_some(&frames.rotations_rad)))
            .extract_frames(frames, Some(pixels))
    }

    /// Finds and measures the sources of a recording, unless this instrument cannot have made it.
    pub fn find(&mut self, recording: &Recording) -> Result<Findings> {
        Ok(self.run(recording, &[], None)?.0)
    }

    /// Like [`Extractor::find`], and also maps the residual that each iteration searched, on `pixels` ×
    /// `pixels` points that cover the search radius and every detection.
    pub fn find_with_maps(&mut self, recording: &Recording, pixels: usize) -> Result<(Findings, Vec<SkyMap>)> {
        self.run(recording, &[], Some(pixels))
    }

    fn optics(&self) -> &Optics {
        match &self.method {
            Method::Still(still) => &still.setup,
            Method::Timeline(timeline) => &timeline.setup,
        }
    }

    fn check(&self, recording: &Recording) -> Result<()> {
        let optics = self.optics();
        recording.check(optics.array.dark_outputs().len(), optics.bins.count(), optics.steps_per_turn)
    }

    /// The general form of [`Extractor::find`] and [`Extractor::find_with_maps`]. Each expected track is measured
    /// whatever its SNR, which only the `timeline` engine can do.
    #[doc(hidden)]
    pub fn run(
        &mut self,
        recording: &Recording,
        expected: &[ExpectedTrack],
        pixels: Option<usize>,
    ) -> Result<(Findings, Vec<SkyMap>)> {
        self.check(recording)?;
        match &mut self.method {
            Method::Timeline(timeline) => timeline.extract(recording, expected, pixels, &mut self.timings),
            Method::Still(_) if !expected.is_empty() => {
                Err(Error::Failed("the still engine cannot force a measurement".into()))
            }
            Method::Still(still) => {
                let scale = still.setup.arcsec_per_radius(recording);
                let (detections, maps) = still.extract(recording, pixels);
                let spectrum_errors = still.spectrum_errors(&detections, recording);
                let extracted = Extracted {
                    detections,
                    searched_arcsec: still.widest_search * scale,
                    resolution_arcsec: still.setup.resolution() * scale,
                };
                Ok((
                    Findings {
                        extracted,
                        tracks: Vec::new(),
                        angle_symmetry: 1,
                        spectrum_errors,
                        extended: Vec::new(),
                        natures: Vec::new(),
                        forced: Vec::new(),
                        goodness: still.goodness(),
                    },
                    maps,
                ))
            }
        }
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

    /// The map of a source that stands still, within the radius always searched. The still engine gives the grid
    /// that it searches; the `timeline` engine, which has one for each zone, gives J″ on a square grid.
    ///
    /// # Panics
    /// If the observation has other bins or steps than the instrument.
    pub fn grid_map(&mut self, observation: &Observation) -> Vec<GridPoint> {
        let recording = self.recording(observation);
        self.check(&recording).unwrap_or_else(|error| panic!("{error}"));
        match &mut self.method {
            Method::Still(still) => still.grid_map(&recording),
            Method::Timeline(timeline) => timeline.grid_map(&recording),
        }
    }

    /// For benchmarks: hands `timer` each kernel of the method, to be run on the last observation.
    #[doc(hidden)]
    pub fn time_kernels(&mut self, timer: &mut Timer) {
        match &mut self.method {
            Method::Still(still) => timer("map of a still sky", still.repeat_map(), &mut || _ = still.repeat_map()),
            Method::Timeline(timeline) => timeline.time_kernels(timer),
        }
    }

    /// About the bytes of the tables that all clones share, once the widest search has built them.
    #[doc(hidden)]
    pub fn shared_bytes(&self) -> f64 {
        match &self.method {
            Method::Still(still) => still.shared_bytes(),
            Method::Timeline(_) => Timeline::SHARED_BYTES,
        }
    }

    /// About the bytes that each clone works in.
    #[doc(hidden)]
    pub fn working_bytes(&self) -> f64 {
        match &self.method {
            Method::Still(still) => still.working_bytes(),
            Method::Timeline(timeline) => timeline.working_bytes(),
        }
    }

    /// The time spent since the last call.
    pub fn take_timings(&mut self) -> Timings {
        std::mem::take(match &mut self.method {
            Method::Still(still) => &mut still.timings,
            Method::Timeline(_) => &mut self.timings,
        })
    }
}
