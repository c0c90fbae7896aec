//! What is reported of a posterior.

use serde::{Deserialize, Serialize};

use crate::cloud::Cloud;

/// The posterior of one detection. Quantiles are the 16th, 50th and 84th percentiles.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Posterior {
    /// NaN if the distance is not known.
    pub radius_earth: [f64; 3],
    /// The effective temperature.
    pub temperature_k: [f64; 3],
    pub surface_temperature_k: [f64; 3],
    pub probability_atmosphere: f64,
    /// Of CO₂, O₃, H₂O and CH₄.
    pub probability_gases: [f64; 4],
    /// If the star's zone is known.
    pub probability_habitable: Option<f64>,
    /// Each of the radius, the effective temperature and that of the surface.
    pub draws: Vec<[f64; 3]>,
}

/// Why a detection has no posterior.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Failure {
    /// Fewer than two bins hold data.
    TooFewBins,
    /// No black body of positive size fits clearly better than none.
    NoPositiveFlux,
    /// The data do not say where the source is, and so not how bright.
    PositionUnconstrained,
}

impl Failure {
    /// The value in the `posterior_status` column.
    pub fn name(self) -> &'static str {
        match self {
            Self::TooFewBins => "too_few_bins",
            Self::NoPositiveFlux => "no_positive_flux",
            Self::PositionUnconstrained => "position_unconstrained",
        }
    }
}

impl Posterior {
    pub(crate) fn of(cloud: &Cloud, probability_habitable: Option<f64>, draws: usize) -> Self {
        let has =
            |gas: usize| cloud.probability(|draw| draw.model.atmosphere.is_some_and(|air| air.amounts[gas] > 0.0));
        let draws = if draws > 0 { cloud.sample(draws) } else { Vec::new() };
        Self {
            radius_earth: cloud.quantiles(|draw| draw.radius_earth),
            temperature_k: cloud.quantiles(|draw| draw.temperature_k),
            surface_temperature_k: cloud.quantiles(|draw| draw.surface_temperature_k),
            probability_atmosphere: cloud.probability(|draw| draw.model.atmosphere.is_some()),
            probability_gases: std::array::from_fn(has),
            probability_habitable,
            draws: draws
                .iter()
                .map(|draw| [draw.radius_earth, draw.temperature_k, draw.surface_temperature_k])
                .collect(),
        }
    }
}
