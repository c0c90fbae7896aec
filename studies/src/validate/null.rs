//! J′ and J″ of empty systems against their theoretical distributions.

use lifesurvey_numerics::spacing::evenly;
use lifesurvey_numerics::statistics::*;
use lifesurvey_observe::System;
use lifesurvey_plot::{Axis, Figure, Layer, Panel, histogram};
use lifesurvey_schemas::{Result, Settings};

use super::verdicts::Verdicts;
use crate::experiment::Experiment;
use crate::observe::figures::map_panel;

const OBSERVATIONS: u32 = 1500;
/// A map of this many pixels a side has them many beams apart. Half of them are independent; the
/// others mirror those.
const COARSE: usize = 4;
/// The Kolmogorov–Smirnov distance times √n that chance exceeds as rarely as four standard errors.
const KS_LIMIT: f64 = 2.3;

pub(super) fn distributions(verdicts: &mut Verdicts, settings: &Settings) -> Result<Vec<Figure>> {
    verdicts.section = "Detection criterion";
    let mut experiment = Experiment::new(&System::around_the_sun([]), settings)?;
    let bins = experiment.bins().count();
    let mut samples = [Vec::new(), Vec::new()];
    for repeat in 0..OBSERVATIONS {
        let maps = experiment.maps(repeat, COARSE)?;
        for (sample, values) in samples.iter_mut().zip([&maps[0].unconstrained, &maps[0].positive]) {
            sample.extend_from_slice(&values[..COARSE * COARSE / 2]);
        }
    }
    type Theory = fn(usize, f64) -> f64;
    let theories: [(_, _, Theory, Theory); 2] = [
        ("J′", 87.0, chi_squared_threshold, chi_squared_tail),
        ("J″", 65.0, positive_chi_squared_threshold, positive_chi_squared_tail),
    ];
    let edges = evenly(0.0, 90.0, 61);
    let mut panel = Panel::new(Axis::linear("Statistic"), Axis::linear("Probability density").starting_at(0.0));
    for (colour, ((name, paper, threshold, tail), sample)) in theories.into_iter().zip(&mut samples).enumerate() {
        let threshold = threshold(bins, FIVE_SIGMA);
        let count = sample.len() as f64;
        verdicts.near(&format!("5σ threshold of {name}"), paper, threshold, 0.5);
        sample.sort_by(f64::total_cmp);
        let distance = sample
            .iter()
            .zip(0u32..)
            .map(|(value, rank)| (1.0 - tail(bins, *value) - (f64::from(rank) + 0.5) / count).abs())
            .fold(0.0, f64::max);
        verdicts.between(
            &format!("{name} of noise: KS distance from theory"),
            0.0,
            distance,
            [0.0, KS_LIMIT / count.sqrt()],
        );
        let density =
            evenly(0.5, 90.0, 200).into_iter().map(|x| (x, (tail(bins, x - 0.05) - tail(bins, x + 0.05)) / 0.1));
        panel = panel
            .with(
                Layer::steps(&edges, &histogram(&edges, sample.iter().copied(), 1.0 / (count * edges[1])))
                    .colour(colour)
                    .label(name),
            )
            .with(Layer::line(density).black().faint().label(if colour == 1 { "theory" } else { "" }))
            .with(Layer::vertical(threshold).colour(colour).dashed());
    }
    let maps = experiment.maps(OBSERVATIONS - 1, 200)?;
    let images = vec![map_panel(&maps[0], &maps[0].unconstrained, "J′"), map_panel(&maps[0], &maps[0].positive, "J″")];
    Ok(vec![
        Figure::row("null_maps", "J′ and J″ of a system without planets.", images).panel_size(290.0, 290.0),
        Figure::row(
            "null_distributions",
            "The statistics of noise against theory. Dashes mark the 5σ thresholds.",
            vec![panel],
        )
        .panel_size(460.0, 230.0),
    ])
}
