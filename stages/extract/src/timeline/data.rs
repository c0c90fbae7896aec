//! The kernels in units of their noise.

use lifesurvey_model::mean_motion;
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::vectorised;
use lifesurvey_schemas::{Error, Planet, Recording, Result};

use super::setup::Setup;
use super::whitening::Whitening;
use crate::frames::Frames;
use crate::position::arcsec_per_radius;

/// No step is taken to be quieter than this share of its bin's mean variance.
const QUIETEST: f64 = 0.05;

/// When sixteen steps were taken, and how the array was turned.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Batch {
    /// From −½ to ½ over the visit.
    pub(super) time: Singles,
    pub(super) cos: Singles,
    pub(super) sin: Singles,
}

/// One visit. Samples run through the rows of one batch of steps after another, and the rows through the
/// kernels of one bin after another.
#[derive(Clone, Debug, Default)]
pub(super) struct Data {
    pub(super) rows: usize,
    pub(super) kernels: usize,
    pub(super) steps: usize,
    pub(super) batches: Vec<Batch>,
    /// Whitened, so that noise has unit variance.
    pub(super) values: Vec<Singles>,
    /// What a flux of one gives in each sample at a transmission of one; zero in the spare steps.
    pub(super) scales: Vec<Singles>,
    /// Per bin, the flux of one detected photon per second; zero for a bin without photons.
    pub(super) gain: Vec<f64>,
    pub(super) whitening: Whitening,
    /// The inverse covariance of the rows; empty without instrumental noise.
    pub(super) precision: Vec<f64>,
    /// Per row, the mean weight of a step.
    pub(super) weights: Vec<f64>,
    /// See [`lifesurvey_model::Response::evaluate`].
    pub(super) taper: f32,
    /// The angle that an orbit of radius one covers in the visit; zero if sources stand still.
    pub(super) arc: f64,
    /// The array's rotation at mid-visit and its rate, if it turns evenly under moving sources.
    pub(super) spin: Option<[f64; 2]>,
    pub(super) au_per_radius: f64,
    /// The solid angle of one Earth radius, if the distance is known.
    pub(super) earth: Option<f64>,
    star_mass_sun: Option<f64>,
}

impl Data {
    /// Sets all but the samples. `time` gives each step's.
    fn begin(&mut self, setup: &Setup, header: &Recording, steps: usize, time: impl Fn(usize) -> f64) -> Result<()> {
        self.kernels = setup.array.kernels().len();
        self.rows = self.kernels * setup.bins.count();
        self.steps = steps;
        self.taper = (setup.taper_m / header.baseline_m).powi(2) as f32;
        self.au_per_radius = arcsec_per_radius(header) * header.distance_pc;
        self.earth = Some(Planet::solid_angle(1.0, header.distance_pc));
        self.arc = 0.0;
        self.spin = None;
        self.star_mass_sun = header.star_mass_sun;
        if setup.follows_orbits {
            let lacking = || {
                Error::Input("a search along orbits needs the star's mass; give star_mass_sun, or set extraction.motion = \"none\"".into())
            };
            self.arc = mean_motion(header.star_mass_sun.ok_or_else(lacking)?, self.au_per_radius) * header.time_s;
        }
        let turn: Vec<_> = setup.rotations.iter().take(steps).map(|angle| libm::sincos(*angle)).collect();
        self.batches.clear();
        self.batches.resize(steps.div_ceil(SINGLE_LANES), Batch::default());
        for (step, (sin, cos)) in (0..steps).zip(turn.iter().cycle()) {
            let batch = &mut self.batches[step / SINGLE_LANES];
            batch.time.0[step % SINGLE_LANES] = time(step) as f32;
            batch.cos.0[step % SINGLE_LANES] = *cos as f32;
            batch.sin.0[step % SINGLE_LANES] = *sin as f32;
        }
        for samples in [&mut self.values, &mut self.scales] {
            samples.resize(self.rows * self.batches.len(), Singles::ZERO);
            samples[self.rows * (self.batches.len() - 1)..].fill(Singles::ZERO);
        }
        self.whitening = Whitening::default();
        self.precision.clear();
        self.weights = vec![0.0; self.rows];
        Ok(())
    }

    /// A kernel's variance is the sum of its two outputs. Each step's own sum counts as far as the sums
    /// vary by more than their noise, which they do beside a bright planet or an inclined disc.
    pub(super) fn load(&mut self, setup: &Setup, recording: &Recording) -> Result<()> {
        let steps = recording.steps();
        // Nothing is lost if the steps at which a still sky repeats are added with their weights.
        let kept = if setup.follows_orbits { steps } else { setup.fold };
        self.begin(setup, recording, kept, |step| (step as f64 + 0.5) / kept as f64 - 0.5)?;
        let per_step = std::f64::consts::TAU / setup.steps_per_turn as f64;
        self.spin = setup.follows_orbits.then_some([0.5 * (steps - 1) as f64 * per_step, steps as f64 * per_step]);
        let step_s = recording.time_s / steps as f64;
        let bins = setup.bins.count();
        let mut deviations = vec![0.0; self.rows];
        let mut gains = Padded::zeros(bins);
        vectorised!(setup.cpu, simd => for vector in 0..setup.bins.vectors() {
            let mut least = splat(simd, 0.0);
            for (index, kernel) in setup.array.kernels().iter().enumerate() {
                let [plus, minus] = kernel.outputs.map(|output| recording.outputs[output].series(vector));
                let [mut sum, mut squares] = [splat(simd, 0.0); 2];
                for (plus, minus) in plus.iter().zip(minus) {
                    let both = plus.get(simd) + minus.get(simd);
                    sum += both;
                    squares = both.fma(both, squares);
                }
                let mean = sum / steps as f64;
                let scatter = squares / steps as f64 - mean * mean;
                let trust = positive((scatter - mean * (1.0 + 3.0 * (2.0 / steps as f64).sqrt())) * reciprocal_or_zero(scatter));
                // The first kernel with photons sets the bin's unit of flux.
                least = least.simd_gt(0.0).select(least, mean);
                let unit = least.sqrt();
                let first_row = vector * LANES * self.kernels + index;
                let used = (bins - vector * LANES).min(LANES);
                let mut weights = splat(simd, 0.0);
                for step in 0..kept {
                    let [mut weight, mut weighted] = [splat(simd, 0.0); 2];
                    let mut sign = 1.0;
                    for step in (step..steps).step_by(kept) {
                        let [plus, minus] = [plus[step].get(simd), minus[step].get(simd)];
                        let own = reciprocal_or_zero((plus + minus - mean).fma(trust, mean).max(mean * QUIETEST));
                        weight += own;
                        weighted += (plus - minus) * own * sign;
                        sign = -sign;
                    }
                    let root = weight.sqrt();
                    let scales = root * unit;
                    weights = scales.fma(scales, weights);
                    let [values, scales] = [weighted * reciprocal_or_zero(root), scales].map(|lanes| lanes.to_array().map(|value| value as f32));
                    for lane in 0..used {
                        let sample = step / SINGLE_LANES * self.rows + first_row + lane * self.kernels;
                        self.values[sample].0[step % SINGLE_LANES] = values[lane];
                        self.scales[sample].0[step % SINGLE_LANES] = scales[lane];
                    }
                }
                for lane in 0..used {
                    self.weights[first_row + lane * self.kernels] = weights[lane] / kept as f64;
                    deviations[first_row + lane * self.kernels] = mean[lane].sqrt();
                }
            }
            gains.vectors_mut()[vector].set(reciprocal_or_zero(least.sqrt()) * step_s);
        });
        self.gain = gains.to_vec();

        for (kernel, terms) in recording.systematics.iter().enumerate() {
            for term in terms {
                let counts = step_s * (steps as f64 * term.power[setup.symmetry.min(term.power.len() - 1)]).sqrt();
                let of_row = |row: usize| {
                    if row % self.kernels == kernel && deviations[row] > 0.0 {
                        term.amplitude[row / self.kernels] * counts / deviations[row]
                    } else {
                        0.0
                    }
                };
                self.whitening.add((0..self.rows).map(of_row).collect());
            }
        }
        if !self.whitening.is_none() {
            vectorised!(setup.cpu, simd => for rows in self.values.chunks_mut(self.rows) {
                self.whitening.apply(simd, rows.as_chunks_mut::<1>().0);
            });
            self.precision = self.whitening.inverse_covariance(self.rows);
            self.weights
                .iter_mut()
                .zip(self.precision.iter().step_by(self.rows + 1))
                .for_each(|(weight, precision)| *weight *= precision);
        }
        Ok(())
    }

    pub(super) fn load_frames(&mut self, setup: &Setup, frames: &Frames) -> Result<()> {
        let header = frames.header();
        self.begin(setup, &header, frames.times_s.len(), |step| frames.times_s[step] / header.time_s)?;
        self.earth = frames.distance_pc.and(self.earth);
        let inverse =
            |sample: usize| Some(1.0 / frames.errors[sample]).filter(|inverse| inverse.is_finite()).unwrap_or(0.0);
        let greatest = |bin: usize| {
            (0..frames.errors.len())
                .filter(|sample| sample % self.rows / self.kernels == bin)
                .map(inverse)
                .fold(0.0, f64::max)
        };
        self.gain = (0..setup.bins.count()).map(greatest).collect();
        for (sample, rate) in frames.rates.iter().enumerate() {
            let (step, row) = (sample / self.rows, sample % self.rows);
            let scale = inverse(sample) / self.gain[row / self.kernels].max(1e-300);
            let slot = step / SINGLE_LANES * self.rows + row;
            self.values[slot].0[step % SINGLE_LANES] = if scale > 0.0 { (rate * inverse(sample)) as f32 } else { 0.0 };
            self.scales[slot].0[step % SINGLE_LANES] = scale as f32;
            self.weights[row] += scale * scale / self.steps as f64;
        }
        Ok(())
    }

    /// That of a planet like Earth at this radius, by the luminosity of a dwarf of the star's mass.
    pub(super) fn equilibrium_k(&self, radius: f64) -> Option<f64> {
        let mass = self.star_mass_sun?;
        let luminosity = if mass < 0.43 { 0.23 * libm::pow(mass, 2.3) } else { mass.powi(4) };
        Some(255.0 * (luminosity.sqrt() / (radius * self.au_per_radius)).sqrt())
    }

    /// The numbers that are fitted for each source.
    pub(super) fn parameters(&self) -> usize {
        if self.arc > 0.0 { 9 } else { 4 }
    }

    /// All batches.
    pub(super) fn whole(&self) -> std::ops::Range<usize> {
        0..self.batches.len()
    }

    pub(super) fn live_bins(&self) -> usize {
        self.gain.iter().filter(|gain| **gain > 0.0).count()
    }
}
