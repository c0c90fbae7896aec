//! What many repeats say about one planet.

use std::f64::consts::{PI, TAU};

use lifesurvey_numerics::statistics::mean_and_deviation;
use lifesurvey_schemas::Detection;
use serde::Serialize;

use crate::commands::experiment::{Experiment, Trial};

/// One quantity over the repeats in which the planet was recovered.
#[derive(Clone, Debug, Serialize)]
pub(in crate::commands) struct Scatter {
    pub(in crate::commands) quantity: &'static str,
    pub(in crate::commands) truth: Option<f64>,
    pub(in crate::commands) mean: Option<f64>,
    pub(in crate::commands) deviation: Option<f64>,
    /// The mean of the quoted 1σ errors.
    pub(in crate::commands) error: Option<f64>,
}

#[derive(Clone, Debug, Serialize)]
pub(in crate::commands) struct Statistics {
    pub(in crate::commands) snr_predicted: f64,
    pub(in crate::commands) recovered_share: f64,
    /// SNR, debiased SNR, separation, angle, temperature, radius.
    pub(in crate::commands) scatters: [Scatter; 6],
    /// Per bin, the mean and the standard deviation of the extracted flux.
    #[serde(skip)]
    pub(in crate::commands) spectrum: Vec<(Option<f64>, Option<f64>)>,
}

impl Statistics {
    pub(in crate::commands) fn new(experiment: &Experiment, trials: &[Trial], index: usize) -> Self {
        let ((planet, snr_predicted), found) =
            (experiment.planets[index], trials.iter().filter_map(|trial| trial.of(index)).collect::<Vec<_>>());
        let summarise = |value: &dyn Fn(&Detection) -> Option<f64>| {
            mean_and_deviation(&found.iter().filter_map(|detection| value(detection)).collect::<Vec<_>>())
        };
        let scatter = |quantity,
                       truth: f64,
                       value: &dyn Fn(&Detection) -> Option<f64>,
                       error: &dyn Fn(&Detection) -> Option<f64>| {
            let (mean, deviation) = summarise(value);
            Scatter {
                quantity,
                truth: Some(truth).filter(|truth| truth.is_finite()),
                mean,
                deviation,
                error: summarise(error).0,
            }
        };
        let unwrapped =
            |angle: f64| planet.position_angle_rad + (angle - planet.position_angle_rad + PI).rem_euclid(TAU) - PI;
        Self {
            snr_predicted,
            recovered_share: found.len() as f64 / trials.len() as f64,
            scatters: [
                scatter("snr", snr_predicted, &|d| Some(d.snr), &|_| None),
                scatter("snr_debiased", snr_predicted, &|d| Some(d.snr_debiased), &|_| None),
                scatter("separation_arcsec", planet.separation_arcsec, &|d| Some(d.separation_arcsec), &|d| {
                    Some(d.position_errors?[0])
                }),
                scatter(
                    "position_angle_rad",
                    planet.position_angle_rad,
                    &|d| Some(unwrapped(d.position_angle_rad)),
                    &|d| Some(d.position_errors?[1]),
                ),
                scatter("temperature_k", planet.temperature_k, &|d| Some(d.black_body.ok()?.temperature_k), &|d| {
                    Some(d.black_body.ok()?.temperature_error_k)
                }),
                scatter("radius_earth", planet.radius_earth, &|d| Some(d.black_body.ok()?.radius_earth), &|d| {
                    Some(d.black_body.ok()?.radius_error_earth)
                }),
            ],
            spectrum: (0..experiment.bins().count()).map(|bin| summarise(&|d| Some(d.spectrum[bin]?[0]))).collect(),
        }
    }
}
