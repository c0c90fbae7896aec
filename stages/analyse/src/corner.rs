//! The corner plot: predicted SNR against the ratios of estimate to truth.

use lifesurvey_plot::corner::{Variable, corner};
use lifesurvey_plot::{Axis, Figure};

use crate::figures::prefer_habitable;
use crate::sample::{Sample, SampledPlanet};

const LABELS: [&str; 5] = ["Predicted SNR", "SNR est./pred.", "T est./true", "R est./true", "Separation est./true"];

pub(crate) fn figure(sample: &Sample, threshold: f64) -> Figure {
    let values = |planet: &SampledPlanet| {
        [
            planet.snr.truth,
            planet.snr.ratio(),
            planet.temperature.ratio(),
            planet.radius.ratio(),
            planet.separation.ratio(),
        ]
    };
    let (planets, kind) = prefer_habitable(sample.planets().filter(|planet| {
        planet.snr.truth >= threshold && !planet.unresolved && values(planet).iter().all(|value| value.is_finite())
    }));
    let mut variables = Vec::new();
    for (index, label) in LABELS.into_iter().enumerate() {
        let (axis, places) = if index == 0 { (Axis::log(label), 1) } else { (Axis::linear(label), 3) };
        variables.push(Variable { axis, values: planets.iter().map(|planet| values(planet)[index]).collect(), places });
    }
    let caption = format!(
        "The black bodies' estimates against the truth, for the recovered {kind} that were predicted and are not flagged."
    );
    corner("corner", &caption, &variables, &[]).panel_size(140.0, 140.0)
}
