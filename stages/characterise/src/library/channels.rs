//! A spectrum in the channels that the library is compared in. Those are the instrument's bins, unless it has many.

use lifesurvey_numerics::planck::SECOND_RADIATION;
use lifesurvey_schemas::Bins;

use crate::spectrum::{Spectrum, unit_flux};

/// More bins than this are averaged in groups, since the cost grows as the cube of their number. A band model has
/// little to say beyond the resolution of 50 that this allows.
const MOST_CHANNELS: usize = 80;

#[derive(Debug)]
pub(super) struct Channels {
    bins_in_each: usize,
    pub(super) edges_m: Vec<f64>,
    pub(super) centres_m: Vec<f64>,
}

/// The channels of one detection that hold data, in units of their noise.
pub(super) struct Data {
    /// Their places among all channels.
    pub(super) places: Vec<usize>,
    /// `hc/λk`.
    pub(super) arguments_k: Vec<f64>,
    pub(super) values: Vec<f64>,
    /// What one steradian with an occupation number of one would give.
    pub(super) gains: Vec<f64>,
    /// The correlations of the noise, and the covariances of the model's errors, each row by row.
    pub(super) noise: Vec<f64>,
    pub(super) errors: Vec<[f64; 2]>,
    /// That of the logarithm of the temperature within each slice that it is compared with.
    pub(super) variance: f64,
}

impl Channels {
    pub(super) fn new(bins: &Bins) -> Self {
        let bins_in_each = bins.count().div_ceil(MOST_CHANNELS);
        let starts = bins.edges()[..bins.count()].iter().step_by(bins_in_each);
        Self {
            bins_in_each,
            edges_m: starts.chain(bins.edges().last()).copied().collect(),
            centres_m: bins
                .centres()
                .chunks(bins_in_each)
                .map(|bins| bins.iter().sum::<f64>() / bins.len() as f64)
                .collect(),
        }
    }

    /// None if fewer than two channels hold data. `errors` is the covariance of the model's error between all channels.
    pub(super) fn data(&self, spectrum: &Spectrum, errors: &[[f64; 2]], variance: f64) -> Option<Data> {
        let points = &spectrum.points;
        let numbers: Vec<usize> = (0..points.len()).collect();
        let place = |point: usize| points[point].bin / self.bins_in_each;
        let members: Vec<&[usize]> = numbers.chunk_by(|a, b| place(*a) == place(*b)).collect();
        let flux_errors: Vec<f64> =
            points.iter().map(|point| unit_flux(SECOND_RADIATION / point.argument_k) / point.gain).collect();
        // Of the mean fluxes of two channels.
        let covariance = |one: &[usize], other: &[usize]| {
            let mut sum = 0.0;
            for &a in one {
                for &b in other {
                    sum += flux_errors[a] * flux_errors[b] * spectrum.correlations[a * points.len() + b];
                }
            }
            sum / (one.len() * other.len()) as f64
        };
        let deviations: Vec<f64> = members.iter().map(|own| covariance(own, own).sqrt()).collect();

        let places: Vec<usize> = members.iter().map(|own| place(own[0])).collect();
        let mut data = Data {
            variance,
            places,
            arguments_k: Vec::new(),
            values: Vec::new(),
            gains: Vec::new(),
            noise: Vec::new(),
            errors: Vec::new(),
        };
        for (own, deviation) in members.iter().zip(&deviations) {
            let centre_m = self.centres_m[place(own[0])];
            let flux =
                own.iter().map(|&point| points[point].value * flux_errors[point]).sum::<f64>() / own.len() as f64;
            data.arguments_k.push(SECOND_RADIATION / centre_m);
            data.values.push(flux / deviation);
            data.gains.push(unit_flux(centre_m) / deviation);
            data.noise
                .extend(members.iter().zip(&deviations).map(|(other, its)| covariance(own, other) / (deviation * its)));
        }
        data.errors = data.select(errors);
        (members.len() > 1).then_some(data)
    }
}

impl Data {
    /// From a matrix between all channels, the part between those that hold data.
    pub(super) fn select<T: Copy>(&self, matrix: &[T]) -> Vec<T> {
        let all = matrix.len().isqrt();
        let mut selected = Vec::with_capacity(self.places.len().pow(2));
        for row in &self.places {
            selected.extend(self.places.iter().map(|column| matrix[row * all + column]));
        }
        selected
    }
}
