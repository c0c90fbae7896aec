//! Photon counts in the dark outputs over a visit.

use std::f64::consts::TAU;

use lifesurvey_numerics::noise::draw_counts;
use lifesurvey_numerics::random::{Purpose, Stream};
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::vectorised;
use lifesurvey_schemas::{Counts, Observation, Recording, Result, Systematic, limits};

use crate::pink::Pink;
use crate::simulator::{Simulator, Target};
use crate::view::{Exposure, View};

impl Simulator {
    /// [`Simulator::record_expected`] for a still sky and the X-array, with the turns stacked.
    ///
    /// # Panics
    /// If the visit has too many turns, or the array more outputs than the two that an observation holds.
    pub fn expect(&self, exposure: &Exposure, observation: &mut Observation) {
        let mut recording = self.recording_of(observation);
        self.record_expected(&View::from(*exposure), &mut recording).unwrap_or_else(|error| panic!("{error}"));
        *observation = recording.into();
    }

    /// [`Simulator::record`] for a still sky and the X-array, with the turns stacked.
    ///
    /// # Panics
    /// If the visit has too many turns, or the array more outputs than the two that an observation holds.
    pub fn observe(&mut self, exposure: &Exposure, streams: impl Fn(Purpose) -> Stream, observation: &mut Observation) {
        let mut recording = self.recording_of(observation);
        self.record(&View::from(*exposure), streams, &mut recording).unwrap_or_else(|error| panic!("{error}"));
        *observation = recording.into();
    }

    /// A recording that reuses an observation's memory.
    fn recording_of(&self, observation: &mut Observation) -> Recording {
        let outputs = self.array.dark_outputs().len();
        assert!(
            outputs == 2,
            "this array has {outputs} dark outputs, and an Observation holds 2; use Simulator::record"
        );
        Recording::of_observation(std::mem::take(observation), self.bins.count())
    }

    /// Writes the expected counts, without any noise, unless there would be too many.
    pub fn record_expected(&self, view: &View, recording: &mut Recording) -> Result<()> {
        let Exposure { target, zodi_level, time_s, .. } = view.exposure;
        let turns = self.settings.instrument.turns(time_s);
        let outputs = self.array.dark_outputs().len();
        limits::check_counts(outputs, self.bins.count(), turns as f64 * self.rotation.len() as f64)?;
        let steps = turns * self.rotation.len();
        recording.bins = self.bins.count();
        recording.steps_per_turn = self.rotation.len();
        recording.baseline_m = target.baseline_m;
        recording.time_s = time_s;
        recording.distance_pc = target.star.distance_pc;
        recording.systematics = self.systematics(target, time_s, turns);
        recording.outputs.resize(outputs, Counts::default());
        recording.outputs.iter_mut().for_each(|output| output.reshape(self.bins.count(), steps));
        self.shine(view, &mut recording.outputs);
        if let Some(disc) = view.disc {
            self.add_dust(target, disc, zodi_level, time_s, &mut recording.outputs);
        }
        Ok(())
    }

    /// What extraction is told of the instrumental noise: the stated stability acting on the known star.
    /// The exozodi's share stays unknown. It is empty without `observation.instrumental_noise`.
    pub fn systematics(&self, target: &Target, time_s: f64, turns: usize) -> Vec<[Systematic; 2]> {
        let factor = self.settings.extraction.stability_factor;
        let of_kernel = |seen: &Target| {
            let perturbed = seen.perturbed.as_ref()?;
            let powers = Pink::new(self.settings.stability.cutoff_hz, time_s).of_turns(turns);
            let powers: Vec<_> = powers.take(self.rotation.len() / 2 + 1).collect();
            Some([(0, factor), (1, factor * factor)].map(|(term, factor)| Systematic {
                amplitude: perturbed.systematic[term].fixed.iter().map(|rate| rate * factor).collect(),
                power: powers.iter().map(|power| power[term]).collect(),
            }))
        };
        target.kernels().filter_map(of_kernel).collect()
    }

    /// Writes noisy counts, drawing from the streams that `streams` makes.
    pub fn record(
        &mut self,
        view: &View,
        streams: impl Fn(Purpose) -> Stream,
        recording: &mut Recording,
    ) -> Result<()> {
        self.record_expected(view, recording)?;
        if view.exposure.target.perturbed.is_some() {
            self.perturb(&view.exposure, &mut streams(Purpose::Perturbations), recording);
        }
        if self.settings.instrument.gain_error > 0.0 {
            // The gains come from the stream of a purpose that no visit has any other use for.
            self.amplify(&mut streams(Purpose::Calibration), recording);
        }
        let mut stream = streams(Purpose::Photons);
        for output in &mut recording.outputs {
            for vector in 0..self.bins.vectors() {
                let used = self.bins.count() - vector * LANES;
                draw_counts(self.cpu, &mut stream, output.series_mut(vector), used);
            }
        }
        Ok(())
    }

    /// Gives each output its own gain in each bin.
    fn amplify(&self, stream: &mut Stream, recording: &mut Recording) {
        let error = self.settings.instrument.gain_error;
        for output in &mut recording.outputs {
            let gains: Padded = (0..self.bins.count()).map(|_| libm::exp(error * stream.normal())).collect();
            vectorised!(self.cpu, simd => for (vector, gain) in gains.vectors().iter().enumerate() {
                output.series_mut(vector).iter_mut().for_each(|counts| counts.set(counts.get(simd) * gain.get(simd)));
            });
        }
    }

    fn perturb(&mut self, exposure: &Exposure, stream: &mut Stream, recording: &mut Recording) {
        let steps = recording.steps();
        let pink = Pink::new(self.settings.stability.cutoff_hz, exposure.time_s);
        let phases = (0..steps).map(|step| libm::sincos(TAU * step as f64 / steps as f64)).map(|(sin, cos)| [cos, sin]);
        let of_visit: Option<Vec<_>> = (steps > self.rotation.len()).then(|| phases.collect());
        let phases = of_visit.as_ref().unwrap_or(&self.rotation);
        self.jitter.draw_arms(self.cpu, stream, pink, self.array.positions().len(), phases);
        let half_step_s = 0.5 * exposure.time_s / steps as f64;
        for ((kernel, patterns), seen) in self.array.kernels().iter().zip(&self.patterns).zip(exposure.target.kernels())
        {
            let (Some(perturbed), Ok([plus, minus])) =
                (&seen.perturbed, recording.outputs.get_disjoint_mut(kernel.outputs))
            else {
                continue;
            };
            self.jitter.draw_terms(self.cpu, stream, pink, patterns, phases);
            vectorised!(self.cpu, simd => {
                for vector in 0..self.bins.vectors() {
                    let phase = perturbed.systematic[0].vector(simd, vector, exposure.zodi_level) * half_step_s;
                    let cross = perturbed.systematic[1].vector(simd, vector, exposure.zodi_level) * half_step_s;
                    let steps = plus.series_mut(vector).iter_mut().zip(minus.series_mut(vector));
                    for ((plus, minus), terms) in steps.zip(&self.jitter.terms) {
                        let shift = phase.fma(terms.0[0], cross * terms.0[1]);
                        plus.set(plus.get(simd) + shift);
                        minus.set(minus.get(simd) - shift);
                    }
                }
            });
        }
    }
}
