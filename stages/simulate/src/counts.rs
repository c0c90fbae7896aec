//! Photon counts in both dark outputs over one rotation.

use std::array::from_mut;
use std::f64::consts::TAU;

use lifesurvey_model::Rectangle;
use lifesurvey_numerics::noise::draw_counts;
use lifesurvey_numerics::random::{Purpose, Stream};
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::vectorised;
use lifesurvey_schemas::{Counts, Observation, Recording, Systematic};

use crate::pink::Pink;
use crate::simulator::{Simulator, Source, Target};

/// Steps that are computed together: as many as the registers hold.
const STEPS: usize = 3;

/// One observation to simulate.
#[derive(Clone, Copy, Debug)]
pub struct Exposure<'a> {
    /// The star and baseline.
    pub target: &'a Target,
    /// The exozodi level.
    pub zodi_level: f64,
    /// The planets. Their order sets the last bits of the sums.
    pub sources: &'a [Source],
    /// The time of the one rotation.
    pub time_s: f64,
}

impl Simulator {
    /// Writes the expected counts, without any noise, to `observation`.
    pub fn expect(&self, exposure: &Exposure, observation: &mut Observation) {
        let mut recording = Recording::of_observation(std::mem::take(observation), self.bins.count());
        self.record_expected(exposure, &mut recording);
        *observation = recording.into();
    }

    /// Writes noisy counts to `observation`, drawing from the streams that `streams` makes.
    pub fn observe(&mut self, exposure: &Exposure, streams: impl Fn(Purpose) -> Stream, observation: &mut Observation) {
        let mut recording = Recording::of_observation(std::mem::take(observation), self.bins.count());
        self.record(exposure, streams, &mut recording);
        *observation = recording.into();
    }

    /// Writes the expected counts of any array and turns, without any noise.
    pub fn record_expected(&self, exposure: &Exposure, observation: &mut Recording) {
        observation.bins = self.bins.count();
        observation.steps_per_turn = self.rotation.len();
        observation.outputs.resize(self.array.dark_outputs().len(), Counts::default());
        let target = exposure.target;
        let steps = self.rotation.len();
        observation.baseline_m = target.baseline_m;
        observation.time_s = exposure.time_s;
        observation.distance_pc = target.star.distance_pc;
        // The stated stability acting on the known star. The exozodi's share stays unknown.
        observation.systematics = target
            .perturbed
            .iter()
            .map(|perturbed| {
                let powers = Pink::new(self.settings.stability.cutoff_hz, exposure.time_s).powers();
                let powers: Vec<_> = powers.take(steps / 2 + 1).collect();
                [0, 1].map(|term| Systematic {
                    amplitude: perturbed.systematic[term].fixed.clone(),
                    power: powers.iter().map(|power| power[term]).collect(),
                })
            })
            .collect();
        observation.outputs.iter_mut().for_each(|output| output.reshape(self.bins.count(), steps));
        let half_turn = &self.rotation[..steps / 2];
        let mut directions = Vec::with_capacity(exposure.sources.len() * half_turn.len());
        for source in exposure.sources {
            let (sin, cos) = libm::sincos(source.position_angle_rad);
            directions.extend(
                half_turn.iter().map(|array| [cos * array[0] + sin * array[1], sin * array[0] - cos * array[1]]),
            );
        }
        let [third, fourth] = &mut observation.outputs[..] else { return };
        vectorised!(self.cpu, simd => {
            for vector in 0..self.bins.vectors() {
                self.expect_vector(simd, vector, exposure, &directions, [third.series_mut(vector), fourth.series_mut(vector)]);
            }
        });
    }

    /// `directions` has, per source and step of half a turn, its cosines to the two baselines.
    #[inline(always)]
    fn expect_vector<S: Simd>(
        &self,
        simd: S,
        vector: usize,
        exposure: &Exposure,
        directions: &[[f64; 2]],
        [third, fourth]: [&mut [Lanes]; 2],
    ) {
        let half = self.rotation.len() / 2;
        let step_s = exposure.time_s / self.rotation.len() as f64;
        let (third, third_later) = third.split_at_mut(half);
        let (fourth, fourth_later) = fourth.split_at_mut(half);
        let background = Lanes((exposure.target.background(simd, vector, exposure.zodi_level) * step_s).to_array());
        third.fill(background);
        fourth.fill(background);
        for (source, directions) in exposure.sources.iter().zip(directions.chunks_exact(half)) {
            let turns =
                self.bins.inverse_centres().vectors()[vector].get(simd) * (exposure.target.phase_length(source) / TAU);
            let photons = source.rates.vectors()[vector].get(simd) * step_s;
            let fringes = Rectangle::new(self.settings.instrument.baseline_ratio).fringes(turns, photons);
            let (directions, rest) = directions.as_chunks::<STEPS>();
            let (thirds, third_rest) = third.as_chunks_mut();
            let (fourths, fourth_rest) = fourth.as_chunks_mut();
            for ((third, fourth), directions) in thirds.iter_mut().zip(fourths).zip(directions) {
                fringes.add(directions, third, fourth);
            }
            for ((third, fourth), direction) in third_rest.iter_mut().zip(fourth_rest).zip(rest) {
                fringes.add(&[*direction], from_mut(third), from_mut(fourth));
            }
        }
        // Half a turn later the two outputs have swapped their maps.
        third_later.copy_from_slice(fourth);
        fourth_later.copy_from_slice(third);
    }

    /// Writes noisy counts of any array and turns, drawing from the streams that `streams` makes.
    pub fn record(&mut self, exposure: &Exposure, streams: impl Fn(Purpose) -> Stream, observation: &mut Recording) {
        self.record_expected(exposure, observation);
        if let Some(perturbed) = &exposure.target.perturbed {
            let pink = Pink::new(self.settings.stability.cutoff_hz, exposure.time_s);
            self.jitter.draw(self.cpu, &mut streams(Purpose::Perturbations), pink, &self.patterns, &self.rotation);
            let half_step_s = 0.5 * exposure.time_s / self.rotation.len() as f64;
            let [third, fourth] = &mut observation.outputs[..] else { return };
            vectorised!(self.cpu, simd => {
                for vector in 0..self.bins.vectors() {
                    let phase = perturbed.systematic[0].vector(simd, vector, exposure.zodi_level) * half_step_s;
                    let cross = perturbed.systematic[1].vector(simd, vector, exposure.zodi_level) * half_step_s;
                    let steps = third.series_mut(vector).iter_mut().zip(fourth.series_mut(vector));
                    for ((third, fourth), terms) in steps.zip(&self.jitter.terms) {
                        let shift = phase.fma(terms.0[0], cross * terms.0[1]);
                        third.set(third.get(simd) + shift);
                        fourth.set(fourth.get(simd) - shift);
                    }
                }
            });
        }
        let mut stream = streams(Purpose::Photons);
        for output in &mut observation.outputs {
            for vector in 0..self.bins.vectors() {
                let used = self.bins.count() - vector * LANES;
                draw_counts(self.cpu, &mut stream, output.series_mut(vector), used);
            }
        }
    }
}
