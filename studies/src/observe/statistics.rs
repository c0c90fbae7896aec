//! What many repeats say about one planet.

use std::f64::consts::TAU;

use lifesurvey_numerics::statistics::mean_and_deviation;
use lifesurvey_observe::{Body, Trial};
use lifesurvey_schemas::Detection;
use serde::Serialize;

use crate::experiment::Experiment;

/// One quantity over the repeats in which the planet was recovered.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Scatter {
    pub(crate) quantity: &'static str,
    pub(crate) truth: Option<f64>,
    pub(crate) mean: Option<f64>,
    pub(crate) deviation: Option<f64>,
    /// The mean of the quoted 1σ errors.
    pub(crate) error: Option<f64>,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Statistics {
    pub(crate) snr_predicted: f64,
    pub(crate) recovered_share: f64,
    /// SNR, debiased SNR, separation, angle, temperature, radius.
    pub(crate) scatters: [Scatter; 6],
    /// Per bin, the mean and the standard deviation of the extracted flux.
    #[serde(skip)]
    pub(crate) spectrum: Vec<(Option<f64>, Option<f64>)>,
}

impl Statistics {
    pub(crate) fn new(experiment: &Experiment, trials: &[Trial], index: usize) -> Self {
        let Body { planet, snr_predicted, .. } = experiment.system.bodies[index];
        let found: Vec<_> = trials.iter().filter_map(|trial| trial.of(index)).collect();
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
        let sector = TAU / trials[0].seen.findings.angle_symmetry as f64;
        let unwrapped = |angle: f64| {
            planet.position_angle_rad + (angle - planet.position_angle_rad + 0.5 * sector).rem_euclid(sector)
                - 0.5 * sector
        };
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
