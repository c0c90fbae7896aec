//! The hypothesis of an atmosphere, by sequential Monte Carlo (Del Moral, Doucet and Jasra 2006).
//!
//! A fixed bank of atmospheres runs out of members above an SNR of 50, where most of a survey's planets are. So a
//! population is drawn from the prior, and the likelihood is turned on in stages. Each stage reweights, resamples, and
//! moves every member along the difference of two others (ter Braak 2006), which follows any valley.

use std::f32::consts::LOG2_E;
use std::f64::consts::TAU;

use lifesurvey_model::atmosphere::Atmosphere;
use lifesurvey_numerics::random::Stream;
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::singles::{all, exp2, ln, sum};
use lifesurvey_numerics::vectorised;

use super::bare::TEMPERATURES_K;
use super::likelihood::{COORDINATES, HOTTEST_K, Likelihood};
use crate::cloud::{Hypothesis, Model, Shape, resampled};

/// They fix a quantile to about a seventh of a standard deviation.
const VECTORS: usize = 16;
const MEMBERS: usize = VECTORS * SINGLE_LANES;
/// A stage leaves this share of the members effective, as is usual.
const EFFECTIVE_SHARE: f64 = 0.5;
/// About a quarter of the moves are accepted, so after this many most members have left their copies.
const MOVES: usize = 4;
/// The brightest planets need about ten stages. The last that is allowed goes the rest of the way.
const MOST_STAGES: usize = 30;
/// A move is up to this share of the difference. Half of it is near the best for six coordinates, 2.38/√12.
const LONGEST_MOVE: f32 = 1.1;
/// Random numbers are read from a table of this many, from a random place, which is far cheaper than drawing them.
const TABLE: usize = 8192;

/// The columns of a population, after the coordinates.
const EXCESS: usize = COORDINATES;
const SNR: usize = COORDINATES + 1;
const SIZE: usize = COORDINATES + 2;
type Population = [[Singles; VECTORS]; COORDINATES + 3];

/// The normal distribution that the logarithm of the temperature is first drawn from. The likelihood is turned on
/// as this is turned off, so it leaves no trace in the result.
#[derive(Clone, Copy)]
pub(crate) struct Guess {
    pub(crate) mean: f32,
    pub(crate) deviation: f32,
}

impl Guess {
    /// The logarithm of its density, but for a constant.
    #[inline(always)]
    fn ln_density<S: Simd>(self, value: f32x16<S>) -> f32x16<S> {
        let offset = (value - self.mean) * (1.0 / self.deviation);
        offset * offset * -0.5
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Sampler {
    cpu: Cpu,
    uniforms: Vec<f32>,
    normals: Vec<f32>,
}

/// One run of the sampler.
struct Run<'a> {
    sampler: &'a Sampler,
    likelihood: &'a mut Likelihood,
    guess: Guess,
    stream: &'a mut Stream,
    /// Its column `EXCESS` is the logarithm of the likelihood over the guess's density.
    population: Box<Population>,
}

/// Sixteen numbers in a row, from a random place.
#[inline(always)]
fn anywhere<S: Simd>(simd: S, table: &[f32], stream: &mut Stream) -> f32x16<S> {
    let start = (stream.uniform() * (table.len() - SINGLE_LANES + 1) as f64) as usize;
    f32x16::from_slice(simd, &table[start..start + SINGLE_LANES])
}

impl Sampler {
    pub(crate) fn new(cpu: Cpu, mut stream: Stream) -> Self {
        let uniforms = (0..TABLE).map(|_| (stream.uniform() as f32).min(1.0 - f32::EPSILON)).collect();
        Self { cpu, uniforms, normals: (0..TABLE).map(|_| stream.normal() as f32).collect() }
    }

    pub(crate) fn hypothesis(&self, likelihood: &mut Likelihood, guess: Guess, stream: &mut Stream) -> Hypothesis {
        let population = Box::new([[Singles::ZERO; VECTORS]; COORDINATES + 3]);
        let mut ln_evidence = likelihood.constant + libm::log(f64::from(guess.deviation) * TAU.sqrt());
        let mut run = Run { sampler: self, likelihood, guess, stream, population };
        vectorised!(self.cpu, simd => run.start(simd));
        let mut power = 0.0;
        // Until the likelihood has its full power.
        for stage in 1..=MOST_STAGES {
            let rest = 1.0 - power;
            let step = if stage < MOST_STAGES { run.longest_step(rest) } else { rest };
            ln_evidence += run.resample(step);
            power = if step == rest { 1.0 } else { power + step };
            vectorised!(self.cpu, simd => for _ in 0..MOVES {
                run.sweep(simd, power);
            });
            if power == 1.0 {
                break;
            }
        }
        Hypothesis {
            models: (0..MEMBERS).map(|member| run.model(member)).collect(),
            ln_evidence,
            power: run.likelihood.power,
        }
    }
}

impl Run<'_> {
    /// The columns of sixteen members. Those beyond the prior's temperatures are all but impossible.
    #[inline(always)]
    fn members<S: Simd>(&mut self, mut coordinates: [f32x16<S>; COORDINATES]) -> [f32x16<S>; COORDINATES + 3] {
        let simd = coordinates[0].simd;
        let wanted = coordinates[0];
        coordinates[0] = wanted.max(libm::log(TEMPERATURES_K[0] / HOTTEST_K) as f32).min(0.0);
        let scores = self.likelihood.scores(coordinates);
        let mut columns = [scores.snr; COORDINATES + 3];
        columns[..COORDINATES].copy_from_slice(&coordinates);
        let excess = scores.ln_likelihood - self.guess.ln_density(wanted);
        columns[EXCESS] = wanted.simd_eq(coordinates[0]).select(excess, all(simd, -1e20));
        columns[SIZE] = scores.size;
        columns
    }

    #[inline(always)]
    fn start<S: Simd>(&mut self, simd: S) {
        for vector in 0..VECTORS {
            let normal = anywhere(simd, &self.sampler.normals, self.stream);
            let mut coordinates = [normal.fma(self.guess.deviation, self.guess.mean); COORDINATES];
            for level in &mut coordinates[1..] {
                *level = anywhere(simd, &self.sampler.uniforms, self.stream);
            }
            let members = self.members(coordinates);
            for (column, values) in self.population.iter_mut().zip(members) {
                column[vector].set(values);
            }
        }
    }

    /// The members' weights for a step in the likelihood's power, over the greatest; and the logarithm of that.
    fn weights(&self, step: f32) -> ([Singles; VECTORS], f64) {
        let mut weights = self.population[EXCESS];
        let greatest = flat_singles(&weights)
            .iter()
            .fold(f32::MIN, |greatest, &excess| if excess > greatest { excess } else { greatest });
        vectorised!(self.sampler.cpu, simd => for weight in &mut weights {
            weight.set(exp2((weight.get(simd) - greatest) * (step * LOG2_E)));
        });
        (weights, f64::from(greatest) * f64::from(step))
    }

    /// The longest step, up to `rest`, that leaves enough members effective. It shrinks until one does, or is tiny.
    fn longest_step(&self, rest: f32) -> f32 {
        const SHRINKING: f32 = 0.6;
        const SHORTEST: f32 = 1e-5;
        let mut step = rest;
        while step > SHORTEST {
            let mut sums = [Singles::ZERO; 2];
            let weights = self.weights(step).0;
            vectorised!(self.sampler.cpu, simd => for weight in &weights {
                sums[0].set(sums[0].get(simd) + weight.get(simd));
                sums[1].set(weight.get(simd).fma(weight.get(simd), sums[1].get(simd)));
            });
            if sum(&sums[0]).powi(2) >= EFFECTIVE_SHARE * MEMBERS as f64 * sum(&sums[1]) {
                break;
            }
            step *= SHRINKING;
        }
        step
    }

    /// Takes a step in the likelihood's power, and returns what that adds to the logarithm of the evidence.
    fn resample(&mut self, step: f32) -> f64 {
        let (weights, ln_greatest) = self.weights(step);
        let weights: Vec<f64> = flat_singles(&weights).iter().map(|weight| f64::from(*weight)).collect();
        let chosen = resampled(&weights, MEMBERS, self.stream.uniform());
        for column in self.population.iter_mut() {
            let old = *column;
            for (value, &member) in flat_singles_mut(column).iter_mut().zip(&chosen) {
                *value = flat_singles(&old)[member];
            }
        }
        ln_greatest + libm::log(weights.iter().sum::<f64>() / MEMBERS as f64)
    }

    /// One Metropolis move of every member, at this power of the likelihood.
    #[inline(always)]
    fn sweep<S: Simd>(&mut self, simd: S, power: f32) {
        for vector in 0..VECTORS {
            let length = anywhere(simd, &self.sampler.uniforms, self.stream) * LONGEST_MOVE;
            let mut place = || (self.stream.uniform() * (MEMBERS - SINGLE_LANES + 1) as f64) as usize;
            let (from, to) = (place(), place());
            let mut coordinates = [length; COORDINATES];
            for (index, coordinate) in coordinates.iter_mut().enumerate() {
                let column = &self.population[index];
                let others = flat_singles(column);
                let difference = f32x16::from_slice(simd, &others[to..to + SINGLE_LANES])
                    - f32x16::from_slice(simd, &others[from..from + SINGLE_LANES]);
                let moved = difference.fma(length, column[vector].get(simd));
                // A level wraps around, which keeps the move symmetric.
                *coordinate = if index == 0 { moved } else { moved - moved.floor() };
            }
            let proposed = self.members(coordinates);
            let old = &self.population;
            let of_guess = self.guess.ln_density(proposed[0]) - self.guess.ln_density(old[0][vector].get(simd));
            let gain = (proposed[EXCESS] - old[EXCESS][vector].get(simd)).fma(power, of_guess);
            let is_accepted = gain.simd_gt(ln(anywhere(simd, &self.sampler.uniforms, self.stream)));
            for (column, values) in self.population.iter_mut().zip(proposed) {
                column[vector].set(is_accepted.select(values, column[vector].get(simd)));
            }
        }
    }

    fn model(&self, member: usize) -> Model {
        let value = |column: usize| flat_singles(&self.population[column])[member];
        let surface_k = HOTTEST_K * libm::exp(value(0).into());
        Model {
            temperature_k: surface_k,
            shape: Shape::Atmosphere(Atmosphere::at_levels(std::array::from_fn(|level| value(1 + level).into()))),
            solid_angle: self.likelihood.solid_angle(value(SIZE), surface_k),
            snr: value(SNR).into(),
        }
    }
}
