//! The points of a map for people to look at, and its statistics.

use lifesurvey_schemas::{Detection, Recording};

use crate::bank::Bank;
use crate::detector::{Judge, Statistic};
use crate::findings::SkyMap;
use crate::optics::Optics;
use crate::position::Position;

/// The weight of the regularised map when the settings give none.
const SHOWN_REGULARISATION: f64 = 10.0;
/// A map reaches this much farther than its farthest detection.
const MARGIN: f64 = 1.1;
/// On the star itself a template vanishes, so the middle pixel is taken this many beams off.
const LEAST_BEAMS: f64 = 0.1;

impl SkyMap {
    /// A map without values that covers the search radius and every detection.
    pub(crate) fn blank(optics: &Optics, recording: &Recording, detections: &[Detection], pixels: usize) -> Self {
        let scale = optics.arcsec_per_radius(recording);
        let searched = optics.settings.search_radius.min(optics.aliasing_radius());
        let radius =
            detections.iter().map(|detection| MARGIN * detection.separation_arcsec / scale).fold(searched, f64::max);
        let offset = |pixel: usize| radius * ((2 * pixel + 1) as f64 / pixels as f64 - 1.0) * scale;
        Self { offsets_arcsec: (0..pixels).map(offset).collect(), ..Self::default() }
    }

    pub(crate) fn positions(&self, optics: &Optics, recording: &Recording) -> Vec<Position> {
        let offsets: Vec<f64> =
            self.offsets_arcsec.iter().map(|offset| offset / optics.arcsec_per_radius(recording)).collect();
        let at = |x: f64, y: f64| Position {
            radius: libm::hypot(x, y).max(LEAST_BEAMS * optics.beam),
            angle: libm::atan2(y, x),
        };
        offsets.iter().flat_map(|&y| offsets.iter().map(move |&x| at(x, y))).collect()
    }

    /// Adds the judge's measurement as the next pixel.
    pub(crate) fn push(&mut self, judge: &mut Judge, optics: &Optics, gain: &[f64], bank: &Bank) {
        let weight =
            Some(optics.settings.regularisation).filter(|weight| *weight > 0.0).unwrap_or(SHOWN_REGULARISATION);
        self.unconstrained.push(judge.measurement.unconstrained());
        self.positive.push(judge.measurement.positive());
        self.regularised.push(judge.evaluate(Statistic::Regularised(weight), optics, gain, bank));
        self.black_body.push(judge.evaluate(Statistic::BlackBody, optics, gain, bank));
    }
}
