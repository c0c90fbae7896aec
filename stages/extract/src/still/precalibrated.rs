//! What calibration gives for the `blackbody` detector on the default instrument, so that no process has to repeat it.
//!
//! Any other instrument or search is calibrated when it is first used. A test in `calibration` repeats every
//! calibration, and compares the bits.

use lifesurvey_model::{Array, Rectangle};
use lifesurvey_schemas::settings::{Detector, Extraction};
use lifesurvey_schemas::{Bins, Settings};

use crate::optics::Optics;

/// The shapes of the noise that nearby stars have, each with its threshold.
const THRESHOLDS: &[([i32; 4], f64)] = &[
    ([-1, -1, 0, 0], 27.579064441093614),
    ([-1, 0, 0, 0], 27.436114563063466),
    ([-2, -1, -1, 0], 27.181346354225504),
    ([-2, -1, 0, 0], 27.266052274830567),
    ([-2, -2, -1, 0], 27.075687764553383),
    ([0, 0, 0, 0], 27.543529924895104),
    ([0, 1, 0, 0], 27.714878917165123),
    ([1, 1, 0, 0], 27.756220832606022),
];

/// All that a threshold depends on, besides the shape of the noise.
fn conditions(extraction: &Extraction, bins: &Bins, steps_per_turn: usize) -> impl PartialEq + use<> {
    let Extraction { method, detector, false_alarm, search, search_radius, search_radius_max, max_sources, .. } =
        *extraction;
    let bins = [bins.centres().to_vec(), bins.collection().to_vec()];
    (method, detector, false_alarm, search, search_radius, search_radius_max, max_sources, bins, steps_per_turn)
}

/// The thresholds that hold for these optics, by the shape of the noise.
pub(super) fn thresholds(optics: &Optics, rectangle: Rectangle) -> &'static [([i32; 4], f64)] {
    let Settings { instrument, mut extraction, .. } = Settings::default();
    extraction.detector = Detector::Blackbody;
    let usual = conditions(&extraction, &Bins::new(&instrument), instrument.rotation_steps);
    let is_usual = conditions(&optics.settings, &optics.bins, optics.steps_per_turn) == usual
        && Array::of(&instrument).is_ok_and(|array| array.rectangle() == Some(rectangle));
    if is_usual { THRESHOLDS } else { &[] }
}
