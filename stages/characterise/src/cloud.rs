//! A posterior as weighted draws.

use lifesurvey_model::atmosphere::Atmosphere;
use lifesurvey_numerics::random::Stream;

/// One planet that could have given the spectrum.
#[derive(Clone, Copy, Debug)]
pub struct Draw {
    /// The weights of a cloud add up to one.
    pub weight: f64,
    /// NaN if the distance is not known.
    pub radius_earth: f64,
    /// The effective temperature.
    pub temperature_k: f64,
    pub surface_temperature_k: f64,
    pub(crate) model: Model,
}

/// How a planet's spectrum departs from a black body.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Shape {
    BlackBody,
    Atmosphere(Atmosphere),
    /// A row of the library, which is wrong by this share of its brightness temperature.
    Row {
        row: usize,
        error: f64,
    },
}

/// A planet as it seems, if its track and its neighbours are just as they were fitted.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Model {
    /// That of the surface under an atmosphere of the family, and otherwise the effective one.
    pub(crate) temperature_k: f64,
    pub(crate) shape: Shape,
    /// The solid angle that fits best, and the SNR with which it does. That is infinite if the noise is already drawn.
    pub(crate) solid_angle: f64,
    pub(crate) snr: f64,
}

/// What a prior makes of a spectrum.
pub(crate) struct Fit {
    /// With weights that add up to one.
    pub(crate) models: Vec<(f64, Model)>,
    /// Whether none of its planets explains the spectrum.
    pub(crate) is_poor: bool,
}

/// Equally likely models of one hypothesis.
pub(crate) struct Hypothesis {
    pub(crate) models: Vec<Model>,
    /// The logarithm of its evidence, but for what both hypotheses share.
    pub(crate) ln_evidence: f64,
    /// The χ² of no planet, with the errors that this hypothesis allows. A model takes its SNR² from that.
    pub(crate) power: f64,
}

impl Hypothesis {
    /// A typical model.
    pub(crate) fn middle(&self) -> Model {
        self.models[self.models.len() / 2]
    }
}

/// The posterior of one detection.
#[derive(Clone, Debug)]
pub struct Cloud {
    pub draws: Vec<Draw>,
    /// If the star's zone is known.
    pub(crate) probability_habitable: Option<f64>,
    pub(crate) is_poor_fit: bool,
    /// Names its random streams.
    pub(crate) key: i64,
}

impl Cloud {
    /// The 16th, 50th and 84th percentiles of a quantity.
    pub fn quantiles(&self, quantity: impl Fn(&Draw) -> f64) -> [f64; 3] {
        quantiles(self.draws.iter().map(|draw| (quantity(draw), draw.weight)).collect())
    }

    /// The probability of a statement.
    pub fn probability(&self, holds: impl Fn(&Draw) -> bool) -> f64 {
        self.draws.iter().filter(|draw| holds(draw)).fold(0.0, |sum, draw| sum + draw.weight).min(1.0)
    }

    /// Multiplies each draw's weight by a factor, and makes the weights add up to one again.
    pub(crate) fn reweigh(&mut self, mut factor: impl FnMut(&Draw) -> f64) {
        self.draws.iter_mut().for_each(|draw| draw.weight *= factor(draw));
        let total: f64 = self.draws.iter().map(|draw| draw.weight).sum();
        self.draws.iter_mut().for_each(|draw| draw.weight /= total);
    }

    /// This many draws of equal weight, in no order.
    pub fn sample(&self, count: usize) -> Vec<Draw> {
        let mut stream = stream(self.key).branch(1);
        let weights: Vec<f64> = self.draws.iter().map(|draw| draw.weight).collect();
        let mut chosen = resampled(&weights, count, stream.uniform());
        for last in (1..count).rev() {
            chosen.swap(last, (stream.uniform() * (last + 1) as f64) as usize);
        }
        chosen.into_iter().map(|index| Draw { weight: 1.0 / count as f64, ..self.draws[index] }).collect()
    }
}

/// The 16th, 50th and 84th percentiles of values, each with a weight. The weights add up to one.
pub(crate) fn quantiles(mut values: Vec<(f64, f64)>) -> [f64; 3] {
    values.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
    let mut below = 0.0;
    for (_, weight) in &mut values {
        below += *weight;
        *weight = below;
    }
    [0.16, 0.5, 0.84].map(|level| values[values.partition_point(|value| value.1 < level).min(values.len() - 1)].0)
}

/// The random numbers of one detection. They follow from its spectrum alone, so the same counts give the same
/// posterior in every command.
pub fn stream(key: i64) -> Stream {
    Stream::new(0, lifesurvey_numerics::random::Purpose::Calibration, 3, key)
}

/// Systematic resampling: the indices at `count` equal steps through the weights, the first at `start` of a step.
pub fn resampled(weights: &[f64], count: usize, start: f64) -> Vec<usize> {
    let step = weights.iter().sum::<f64>() / count as f64;
    let mut chosen = Vec::with_capacity(count);
    let mut index = 0;
    let mut reached = weights[0];
    for place in 0..count {
        while reached < (place as f64 + start) * step && index + 1 < weights.len() {
            index += 1;
            reached += weights[index];
        }
        chosen.push(index);
    }
    chosen
}
