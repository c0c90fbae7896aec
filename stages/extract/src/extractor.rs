//! The extractor: what is shared between threads, and what each keeps for itself.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;
use std::time::{Duration, Instant};

use lifesurvey_numerics::harmonics::Series;
use lifesurvey_numerics::simd::*;
use lifesurvey_schemas::settings::{Extraction, Method};
use lifesurvey_schemas::units::{ARCSEC, REFERENCE_WAVELENGTH};
use lifesurvey_schemas::{Bins, Detection, Observation, Result, Settings};

use crate::bank::{Bank, bank_rates};
use crate::calibration::Thresholds;
use crate::data::{Data, Transform};
use crate::detector::{Judge, Statistic};
use crate::fit::{Model, Refiner, Source};
use crate::search::{Searcher, Shells};

/// The tables of one instrument and one choice of settings.
#[derive(Debug)]
pub(crate) struct Setup {
    pub(crate) cpu: Cpu,
    pub(crate) settings: Extraction,
    pub(crate) statistic: Statistic,
    pub(crate) bins: Bins,
    pub(crate) ratio: f64,
    /// `x = π·b·θ/λ` per unit of radius.
    pub(crate) x_per_radius: Padded,
    /// The longest wavelength at which planets are expected to shine; it sets how coarse a grid may be.
    pub(crate) reddest_m: f64,
    /// The distance over which the imaging fringes advance one radian, at 60 % of that wavelength.
    pub(crate) beam: f64,
    pub(crate) transform: Transform,
    pub(crate) bank_rates: Vec<Lanes>,
    pub(crate) search: Shells,
    pub(crate) thresholds: Thresholds,
}

impl Setup {
    pub(crate) fn beam_at(&self, wavelength_m: f64) -> f64 {
        beam_at(self.ratio, wavelength_m)
    }
}

fn beam_at(ratio: f64, wavelength_m: f64) -> f64 {
    wavelength_m / (REFERENCE_WAVELENGTH * TAU * (ratio * ratio + 1.0).sqrt())
}

/// Arcseconds per unit of radius.
pub(crate) fn arcsec_per_radius(observation: &Observation) -> f64 {
    REFERENCE_WAVELENGTH / observation.baseline_m / ARCSEC
}

/// What one observation gave.
#[derive(Clone, Debug, PartialEq)]
pub struct Extracted {
    /// In the order in which they were found.
    pub detections: Vec<Detection>,
    /// The widest radius that was searched.
    pub searched_arcsec: f64,
    /// The separation within which two sources blend: about the first zero of the point response.
    pub resolution_arcsec: f64,
}

/// Where an extractor's time has gone.
#[derive(Clone, Copy, Debug, Default)]
pub struct Timings {
    /// Transforming the counts.
    pub transform: Duration,
    /// Computing maps and finding their peaks.
    pub search: Duration,
    /// Everything, those two included.
    pub total: Duration,
}

/// Extracts observations of one instrument. It holds working memory: clone one for each thread.
#[derive(Clone, Debug)]
pub struct Extractor {
    pub(crate) setup: Arc<Setup>,
    pub(crate) data: Data,
    pub(crate) residual: Data,
    /// The data less all sources but one.
    pub(crate) alone: Data,
    pub(crate) bank: Bank,
    pub(crate) searcher: Searcher,
    pub(crate) refiner: Refiner,
    pub(crate) judge: Judge,
    /// The accepted sources, a proposed change to them, and the best change so far.
    pub(crate) model: Model,
    pub(crate) trial: Model,
    pub(crate) best: Model,
    pub(crate) candidates: Vec<(f64, Source)>,
    pub(crate) threshold: f64,
    pub(crate) widest_search: f64,
    /// The residual of each iteration, when maps are asked for.
    pub(crate) trace: Option<Vec<Data>>,
    pub(crate) timings: Timings,
}

impl Extractor {
    /// Checks the settings and builds the tables.
    pub fn new(settings: &Settings) -> Result<Self> {
        settings.check()?;
        let (cpu, bins, instrument) = (settings.compute.cpu()?, Bins::new(&settings.instrument), &settings.instrument);
        let x_per_radius = bins
            .inverse_centres()
            .iter()
            .map(|inverse| PI * REFERENCE_WAVELENGTH * inverse)
            .collect::<Padded>()
            .repeating_last();
        let (ratio, last) = (instrument.baseline_ratio, bins.count() - 1);
        // Past 20 µm the local zodi drowns what a longer band would add.
        let reddest_m = bins.centres()[last].min(20e-6).max(bins.centres()[0]);
        Ok(Self::with_setup(Arc::new(Setup {
            cpu,
            settings: settings.extraction.clone(),
            statistic: Statistic::of(&settings.extraction),
            ratio,
            reddest_m,
            beam: beam_at(ratio, 0.6 * reddest_m),
            transform: Transform::new(instrument.rotation_steps),
            bank_rates: bank_rates(cpu, &bins),
            search: Shells::new(
                &settings.extraction,
                instrument.rotation_steps as f64 / Series::new(ratio).edge(x_per_radius[last]),
            ),
            thresholds: Thresholds::new(&settings.extraction, bins.count()),
            x_per_radius,
            bins,
        })))
    }

    pub(crate) fn with_setup(setup: Arc<Setup>) -> Self {
        Self {
            data: Data::default(),
            residual: Data::default(),
            alone: Data::default(),
            bank: Bank::default(),
            searcher: Searcher::new(&setup),
            refiner: Refiner::default(),
            judge: Judge::default(),
            model: Model::new(&setup),
            trial: Model::new(&setup),
            best: Model::new(&setup),
            candidates: Vec::new(),
            threshold: 0.0,
            widest_search: 0.0,
            trace: None,
            timings: Timings::default(),
            setup,
        }
    }

    /// Finds and measures the sources of an observation made with this extractor's instrument.
    ///
    /// # Panics
    /// If the observation has fewer bins or steps than the instrument.
    pub fn extract(&mut self, observation: &Observation) -> Extracted {
        let start = Instant::now();
        self.load(observation);
        self.timings.transform += start.elapsed();
        self.threshold = self.calibrated_threshold(observation);
        self.widest_search = 0.0;
        let detections = match self.setup.settings.method {
            Method::Joint => self.extract_jointly(observation),
            Method::Subtract => self.extract_by_subtraction(observation),
        };
        self.timings.total += start.elapsed();
        let scale = arcsec_per_radius(observation);
        Extracted {
            detections,
            searched_arcsec: self.widest_search * scale,
            resolution_arcsec: 2.5 * self.setup.beam * scale,
        }
    }

    pub(crate) fn load(&mut self, observation: &Observation) {
        self.data.load(self.setup.cpu, &self.setup.transform, self.setup.bins.count(), observation);
        self.start_from_data();
    }

    pub(crate) fn start_from_data(&mut self) {
        self.bank.load(&self.setup, &self.data);
        self.residual.copy_from(&self.data);
        self.model.set([]);
        self.update_residual();
    }

    pub(crate) fn update_residual(&mut self) {
        self.residual.restore(&self.data);
        self.model.add_to(self.setup.cpu, &mut self.residual, 0..self.model.sources.len(), -1.0, f64::NEG_INFINITY);
    }

    /// Searches the residual for at most `most` peaks.
    pub(crate) fn search(&mut self, floor: f64, most: usize) {
        let start = Instant::now();
        self.searcher.search(&self.setup, &self.residual, &self.bank, &self.model.sources, floor, most);
        self.widest_search = self.widest_search.max(self.searcher.radius);
        if let Some(trace) = &mut self.trace {
            trace.push(self.residual.clone());
        }
        self.timings.search += start.elapsed();
    }

    /// About the bytes of the tables that all clones share, once the widest search has built them.
    pub fn shared_bytes(&self) -> f64 {
        crate::search::tables_size(&self.setup)
    }

    /// About the bytes that each clone works in.
    pub fn working_bytes(&self) -> f64 {
        /// The data and its copies, and three waves for each of a dozen templates.
        const WAVES: usize = 48;
        (WAVES * self.setup.bins.vectors() * 2 * self.setup.transform.harmonics() * size_of::<Lanes>()) as f64
    }

    /// The time spent since the last call.
    pub fn take_timings(&mut self) -> Timings {
        std::mem::take(&mut self.timings)
    }
}
