//! Extraction of a still sky seen by the X-array, in harmonics of the rotation. It is the paper's model,
//! and its bits are released: no operation may change its order.

mod calibration;
mod data;
mod estimates;
mod fit;
mod joint;
mod maps;
mod precalibrated;
mod search;
mod setup;
mod subtract;
mod wave;
mod whitening;
mod workspace;

use std::sync::Arc;
use std::time::Instant;

use lifesurvey_model::Rectangle;
use lifesurvey_numerics::simd::LANES;
use lifesurvey_numerics::simd::Lanes;
use lifesurvey_schemas::settings::Method;
use lifesurvey_schemas::{Detection, Recording};
use search::Shells;
use setup::Setup;
pub(crate) use workspace::Workspace;

use crate::findings::Goodness;
use crate::findings::SkyMap;
use crate::optics::Optics;

impl Workspace {
    pub(crate) fn of(optics: Optics, rectangle: Rectangle) -> Self {
        let setup = Setup::new(optics, rectangle);
        let shells = Shells::new(&setup);
        Self::new(Arc::new(setup), Arc::new(shells))
    }

    /// Finds and measures the sources. With `pixels`, it also maps the residual that each iteration searched.
    pub(crate) fn extract(&mut self, recording: &Recording, pixels: Option<usize>) -> (Vec<Detection>, Vec<SkyMap>) {
        let start = Instant::now();
        let stacked = (recording.turns() > 1).then(|| recording.stacked());
        let recording = stacked.as_ref().unwrap_or(recording);
        self.trace = pixels.map(|_| Vec::new());
        self.load(recording);
        self.timings.transform += start.elapsed();
        self.threshold = self.calibrated_threshold(recording);
        self.widest_search = 0.0;
        let detections = match self.setup.settings.method {
            Method::Joint => self.extract_jointly(recording),
            Method::Subtract => self.extract_by_subtraction(recording),
        };
        self.timings.total += start.elapsed();
        let blank = SkyMap::blank(&self.setup, recording, &detections, pixels.unwrap_or(0));
        let residuals = self.trace.take().unwrap_or_default();
        let maps = residuals.iter().map(|residual| self.sky_map(residual, blank.clone(), recording)).collect();
        (detections, maps)
    }

    /// Of the last extraction.
    pub(crate) fn goodness(&mut self) -> Option<Goodness> {
        if self.setup.settings.method == Method::Subtract {
            return None;
        }
        self.residual.weigh(self.setup.cpu);
        let mut sums = [0.0; LANES];
        for (rows, weighted) in self.residual.wave.0.iter().zip(&self.residual.weighted().0) {
            for (row, weighted) in rows.iter().zip(weighted) {
                for (lane, sum) in sums.iter_mut().enumerate() {
                    *sum += row.0[lane] * weighted.0[lane];
                }
            }
        }
        let samples = 2 * self.setup.transform.harmonics() * self.data.live_bins();
        Some(Goodness { chi_squared: sums.iter().sum(), samples, unexplained: 0.0 })
    }

    /// About the bytes of the shared tables, once the widest search has built them.
    pub(crate) fn shared_bytes(&self) -> f64 {
        Shells::size(&self.setup)
    }

    pub(crate) fn working_bytes(&self) -> f64 {
        /// The data and its copies, and three waves for each of a dozen templates.
        const WAVES: usize = 48;
        (WAVES * self.setup.bins.vectors() * 2 * self.setup.transform.harmonics() * size_of::<Lanes>()) as f64
    }
}
