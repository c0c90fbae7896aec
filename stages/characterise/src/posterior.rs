//! What is reported of a posterior.

use std::collections::BTreeMap;

use lifesurvey_spectra::{BARE, Library};
use serde::{Deserialize, Serialize};

use crate::cloud::{Cloud, Draw, Shape};

/// The gases that every posterior has a probability for.
pub const NAMED_GASES: [&str; 4] = ["co2", "o3", "h2o", "ch4"];

/// The posterior of one detection. Quantiles are the 16th, 50th and 84th percentiles.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Posterior {
    /// NaN if the distance is not known.
    pub radius_earth: [f64; 3],
    /// The effective temperature.
    pub temperature_k: [f64; 3],
    pub surface_temperature_k: [f64; 3],
    pub probability_atmosphere: f64,
    /// Of the [`NAMED_GASES`]; NaN for one that the prior says nothing of.
    pub probability_gases: [f64; 4],
    /// If the star's zone is known.
    pub probability_habitable: Option<f64>,
    /// Whether no model explains the spectrum, or the radius is none that a planet has.
    pub poor_fit: bool,
    /// This and the next two come only from a library. It is the median of the error in brightness temperature.
    pub model_error: Option<f64>,
    /// By their names, those of all the library's gases and kinds.
    pub gases: BTreeMap<String, f64>,
    pub kinds: BTreeMap<String, f64>,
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
    /// All that every prior gives.
    pub(crate) fn of(cloud: &Cloud, draws: usize) -> Self {
        let draws = if draws > 0 { cloud.sample(draws) } else { Vec::new() };
        Self {
            radius_earth: cloud.quantiles(|draw| draw.radius_earth),
            temperature_k: cloud.quantiles(|draw| draw.temperature_k),
            surface_temperature_k: cloud.quantiles(|draw| draw.surface_temperature_k),
            probability_atmosphere: f64::NAN,
            probability_gases: [f64::NAN; 4],
            probability_habitable: cloud.probability_habitable,
            poor_fit: cloud.is_poor_fit,
            model_error: None,
            gases: BTreeMap::new(),
            kinds: BTreeMap::new(),
            draws: draws
                .iter()
                .map(|draw| [draw.radius_earth, draw.temperature_k, draw.surface_temperature_k])
                .collect(),
        }
    }

    pub(crate) fn add_family(&mut self, cloud: &Cloud) {
        self.probability_atmosphere = cloud.probability(|draw| matches!(draw.model.shape, Shape::Atmosphere(_)));
        for (gas, probability) in self.probability_gases.iter_mut().enumerate() {
            *probability =
                cloud.probability(|draw| matches!(draw.model.shape, Shape::Atmosphere(air) if air.amounts[gas] > 0.0));
        }
    }

    pub(crate) fn add_library(&mut self, cloud: &Cloud, library: &Library) {
        let row = |draw: &Draw| match draw.model.shape {
            Shape::Row { row, error } => Some((&library.rows[row], error)),
            _ => None,
        };
        for (gas, name) in library.gases.iter().enumerate() {
            self.gases.insert(
                name.clone(),
                cloud.probability(|draw| row(draw).is_some_and(|(row, _)| library.has(row, gas))),
            );
        }
        for (kind, name) in library.kinds.iter().enumerate() {
            self.kinds
                .insert(name.clone(), cloud.probability(|draw| row(draw).is_some_and(|(row, _)| row.kind == kind)));
        }
        self.probability_gases = NAMED_GASES.map(|name| self.gases.get(name).copied().unwrap_or(f64::NAN));
        self.probability_atmosphere = 1.0 - self.kinds.get(BARE).copied().unwrap_or(0.0);
        self.model_error = Some(cloud.quantiles(|draw| row(draw).map_or(0.0, |(_, error)| error))[1]);
    }
}
