//! The tables of one instrument and one choice of settings, which all threads share.

use std::collections::HashMap;
use std::ops::Deref;
use std::sync::{Arc, Mutex, OnceLock, RwLock};

use lifesurvey_model::Rectangle;
use lifesurvey_numerics::random::{Purpose, Stream};
use lifesurvey_numerics::statistics::{FIVE_SIGMA, chi_squared_threshold, positive_chi_squared_threshold};
use lifesurvey_schemas::settings::{Extraction, Method, Search};

use super::data::Transform;
use super::precalibrated;
use crate::detector::{DEFAULT_RATE, DEPARTURE_CHANCE, Statistic};
use crate::optics::Optics;

/// Each shell of the search reaches this much farther than the last.
const GROWTH: f64 = 1.45;
/// Where in the spectrum the shape of the noise is read, as fractions of the bins.
pub(super) const ANCHORS: [f64; 4] = [0.0, 0.35, 0.65, 1.0];

/// At each anchor, the rounded logarithm of the sensitivity.
pub(super) type NoiseShape = [i32; ANCHORS.len()];

#[derive(Debug)]
pub(crate) struct Setup {
    pub(crate) optics: Optics,
    pub(crate) rectangle: Rectangle,
    pub(crate) statistic: Statistic,
    pub(crate) transform: Transform,
    pub(crate) search: Search,
    /// The outer radius of each shell of the search.
    pub(crate) radii: Vec<f64>,
    pub(crate) thresholds: Thresholds,
    /// The thresholds that need no calibration, by the shape of the noise.
    pub(super) precalibrated: &'static [(NoiseShape, f64)],
}

impl Deref for Setup {
    type Target = Optics;

    #[inline(always)]
    fn deref(&self) -> &Optics {
        &self.optics
    }
}

impl Setup {
    pub(crate) fn new(optics: Optics, rectangle: Rectangle) -> Self {
        let settings = &optics.settings;
        let limit = optics.aliasing_radius();
        let (search, widest) = match settings.method {
            Method::Joint => (settings.search, settings.search_radius_max.min(limit)),
            Method::Subtract => (Search::Full, 0.0),
        };
        let next = |radius: &f64| (*radius < widest).then(|| (radius * GROWTH).min(widest));
        Self {
            rectangle,
            statistic: Statistic::of(settings),
            transform: Transform::new(optics.steps_per_turn),
            search,
            radii: std::iter::successors(Some(settings.search_radius.min(limit)), next).collect(),
            thresholds: Thresholds::new(settings, optics.bins.count()),
            precalibrated: precalibrated::thresholds(&optics, rectangle),
            optics,
        }
    }

    /// The radius that is always searched.
    pub(crate) fn innermost(&self) -> f64 {
        self.radii[0]
    }

    pub(crate) fn outermost(&self) -> f64 {
        self.radii[self.radii.len() - 1]
    }
}

/// Where a threshold comes from.
#[derive(Clone, Copy, Debug)]
pub(super) enum Rule {
    /// The paper's.
    Fixed(f64),
    /// A rate per map to calibrate for.
    Calibrated(f64),
}

#[derive(Debug)]
pub(crate) struct Thresholds {
    pub(super) rule: Rule,
    /// The gain in χ² for which a source joins the model.
    pub(crate) admission: f64,
    /// The χ² about its black body at which a source may take a free spectrum.
    pub(crate) departure: f64,
    /// Map values below this are not worth climbing.
    pub(crate) floor: f64,
    pub(super) calibrated: Mutex<HashMap<NoiseShape, Arc<Calibration>>>,
}

impl Thresholds {
    pub(crate) fn new(settings: &Extraction, bins: usize) -> Self {
        let five_sigma = positive_chi_squared_threshold(bins, FIVE_SIGMA);
        let rule = match settings.false_alarm {
            None if Statistic::of(settings) == Statistic::Positive => Rule::Fixed(five_sigma),
            rate => Rule::Calibrated(rate.unwrap_or(DEFAULT_RATE)),
        };
        // Noise alone reaches about 17 on a banded map. The paper's threshold lies far above that, and
        // a calibrated one may not. Few bins have a low threshold of their own.
        let [floor, admission] = if matches!(rule, Rule::Fixed(_)) { [19.0, 24.0] } else { [15.0, 18.0] }
            .map(|value: f64| value.min(value * five_sigma / 30.0));
        Self {
            rule,
            admission,
            departure: chi_squared_threshold(bins, DEPARTURE_CHANCE),
            floor,
            calibrated: Mutex::default(),
        }
    }
}

/// One threshold, or the work towards it.
#[derive(Debug)]
pub(super) struct Calibration {
    /// The noise of the trials, and the number that have been begun.
    pub(super) noise: Mutex<(Stream, usize)>,
    /// Of each finished trial.
    pub(super) highest: Mutex<Vec<f64>>,
    /// Whoever does trials holds it for reading.
    pub(super) working: RwLock<()>,
    pub(super) threshold: OnceLock<f64>,
}

impl Default for Calibration {
    fn default() -> Self {
        Self {
            noise: Mutex::new((Stream::new(0, Purpose::Calibration, 0, 0), 0)),
            highest: Mutex::default(),
            working: RwLock::default(),
            threshold: OnceLock::new(),
        }
    }
}
