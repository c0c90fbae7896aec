//! Detection maps for people to look at.

use lifesurvey_schemas::{Detection, Observation};

use crate::data::Data;
use crate::detector::Statistic;
use crate::extractor::arcsec_per_radius;
use crate::fit::Source;
use crate::wave::Position;
use crate::{Extracted, Extractor};

/// The weight of the regularised map when the settings give none.
const SHOWN_REGULARISATION: f64 = 10.0;

/// Every statistic of one iteration's residual on a square, row by row from the bottom left.
#[derive(Clone, Debug, Default)]
pub struct SkyMap {
    /// The offsets of the columns, and equally of the rows. Columns run along position angle zero.
    pub offsets_arcsec: Vec<f64>,
    /// J′.
    pub unconstrained: Vec<f64>,
    /// J″.
    pub positive: Vec<f64>,
    /// J″ with spectral regularisation.
    pub regularised: Vec<f64>,
    /// The `blackbody` detector's statistic.
    pub black_body: Vec<f64>,
}

/// One point of the grid that is searched.
#[derive(Clone, Copy, Debug)]
pub struct GridPoint {
    /// Its separation.
    pub separation_arcsec: f64,
    /// Its position angle.
    pub position_angle_rad: f64,
    /// J″ on a `full` grid; its analogue for bands on a `banded` one.
    pub value: f64,
}

impl Extractor {
    /// Extracts like [`Extractor::extract`], and also maps the residual that each iteration searched,
    /// on `pixels` × `pixels` points that cover the search radius and every detection.
    pub fn extract_with_maps(&mut self, observation: &Observation, pixels: usize) -> (Extracted, Vec<SkyMap>) {
        self.trace = Some(Vec::new());
        let extracted = self.extract(observation);
        let scale = arcsec_per_radius(observation);
        let reach = |detection: &Detection| 1.1 * detection.separation_arcsec / scale;
        let radius = extracted.detections.iter().map(reach).fold(self.setup.search.innermost(), f64::max);
        let residuals = self.trace.take().unwrap_or_default();
        (extracted, residuals.iter().map(|residual| self.sky_map(residual, radius, scale, pixels)).collect())
    }

    fn sky_map(&mut self, data: &Data, radius: f64, scale: f64, pixels: usize) -> SkyMap {
        let Self { setup, bank, judge, trial, .. } = self;
        let weight = Some(setup.settings.regularisation).filter(|weight| *weight > 0.0).unwrap_or(SHOWN_REGULARISATION);
        let offsets: Vec<f64> =
            (0..pixels).map(|pixel| radius * ((2 * pixel + 1) as f64 / pixels as f64 - 1.0)).collect();
        let mut map =
            SkyMap { offsets_arcsec: offsets.iter().map(|offset| offset * scale).collect(), ..SkyMap::default() };
        bank.load(setup, data);
        for (&y, &x) in offsets.iter().flat_map(|y| offsets.iter().map(move |x| (y, x))) {
            trial.set([Source::free(
                Position { radius: libm::hypot(x, y).max(0.1 * setup.beam), angle: libm::atan2(y, x) },
                1e3,
            )]);
            trial.solve(setup, data);
            trial.measure(setup, data, 0, &mut judge.measurement);
            map.unconstrained.push(judge.measurement.unconstrained());
            map.positive.push(judge.measurement.positive());
            map.regularised.push(judge.evaluate(Statistic::Regularised(weight), setup, data, bank));
            map.black_body.push(judge.evaluate(Statistic::BlackBody, setup, data, bank));
        }
        map
    }

    /// The map that the search itself computes of an observation, within the radius always searched.
    pub fn grid_map(&mut self, observation: &Observation) -> Vec<GridPoint> {
        self.load(observation);
        self.repeat_map();
        let scale = arcsec_per_radius(observation);
        let points = self.searcher.all_points(&self.setup).iter();
        points
            .map(|p| GridPoint {
                separation_arcsec: p.position.radius * scale,
                position_angle_rad: p.position.angle,
                value: p.value,
            })
            .collect()
    }

    /// For benchmarks: computes the map of the last observation again, and returns the
    /// floating-point operations of its angular sums.
    ///
    /// # Panics
    /// If there has been no observation.
    #[doc(hidden)]
    pub fn repeat_map(&mut self) -> usize {
        self.searcher.compute_first(&self.setup, &self.data)
    }
}
