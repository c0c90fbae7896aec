//! The samples of one visit: its kernels in units of their noise, with the time and rotation of every step.

use std::ops::Range;

use lifesurvey_model::mean_motion;
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::vectorised;
use lifesurvey_schemas::{Error, Planet, Recording, Result};

use super::disc::disc_power;
use super::setup::Setup;
use super::whitening::Whitening;
use crate::frames::Frames;
use crate::transpose::by_bin;

/// No step is taken to be quieter than this share of its bin's mean variance, so that a step without a photon gets
/// no infinite weight. Tuned.
const QUIETEST: f64 = 0.05;

/// When sixteen steps were taken, and how the array was turned.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Batch {
    /// From −½ to ½ over the visit.
    pub(super) time: Singles,
    pub(super) cos: Singles,
    pub(super) sin: Singles,
}

impl Batch {
    /// An offset on the sky along the array's axes.
    #[inline(always)]
    pub(super) fn seen<S: Simd>(&self, [x, y]: [f32x16<S>; 2]) -> [f32x16<S>; 2] {
        let cos = self.cos.get(x.simd);
        let sin = self.sin.get(x.simd);
        [x.fma(cos, y * sin), y.fma(cos, -(x * sin))]
    }
}

/// The steps of a visit, or those that [thinning](super::thinning) keeps.
#[derive(Clone, Debug, Default)]
pub(super) struct Steps {
    pub(super) batches: Vec<Batch>,
    /// What a flux of one gives in each sample at a transmission of one; zero in the spare steps.
    pub(super) scales: Vec<Singles>,
}

/// How the array turns, with the visit as the unit of time.
#[derive(Clone, Copy, Debug)]
pub(super) struct Spin {
    /// Its angle at mid-visit.
    pub(super) middle: f64,
    pub(super) rate: f64,
}

impl Spin {
    fn of(steps: usize, steps_per_turn: usize) -> Self {
        let per_step = std::f64::consts::TAU / steps_per_turn as f64;
        Self { middle: 0.5 * (steps - 1) as f64 * per_step, rate: steps as f64 * per_step }
    }
}

/// The variance of a kernel, which is the sum of its two outputs.
struct Noise<S: Simd> {
    /// That sum's mean over the steps.
    mean: f64x8<S>,
    /// The share of its variance between steps that is real, as it is beside a bright planet or an inclined disc.
    real_share: f64x8<S>,
}

impl<S: Simd> Noise<S> {
    #[inline(always)]
    fn of(simd: S, plus: &[Lanes], minus: &[Lanes]) -> Self {
        let steps = plus.len() as f64;
        let mut sum = splat(simd, 0.0);
        let mut squares = splat(simd, 0.0);
        for (plus, minus) in plus.iter().zip(minus) {
            let both = plus.get(simd) + minus.get(simd);
            sum += both;
            squares = both.fma(both, squares);
        }
        let mean = sum / steps;
        let scatter = squares / steps - mean * mean;
        // Poisson noise alone has the mean as its variance, which n steps measure to √(2/n). Allow three times that.
        let of_photons = mean * (1.0 + 3.0 * (2.0 / steps).sqrt());
        Self { mean, real_share: positive((scatter - of_photons) * reciprocal_or_zero(scatter)) }
    }

    /// One over the variance of a step whose outputs add up to `sum`.
    #[inline(always)]
    fn weight(&self, sum: f64x8<S>) -> f64x8<S> {
        reciprocal_or_zero((sum - self.mean).fma(self.real_share, self.mean).max(self.mean * QUIETEST))
    }

    /// The weighted sum of the kernel at every `fold`-th step from `first` on, with alternating signs; and of the weights.
    #[inline(always)]
    fn folded(&self, plus: &[Lanes], minus: &[Lanes], first: usize, fold: usize) -> (f64x8<S>, f64x8<S>) {
        let simd = self.mean.simd;
        let mut weights = splat(simd, 0.0);
        let mut weighted = splat(simd, 0.0);
        let mut sign = 1.0;
        let mut step = first;
        while step < plus.len() {
            let weight = self.weight(plus[step].get(simd) + minus[step].get(simd));
            weights += weight;
            weighted += (plus[step].get(simd) - minus[step].get(simd)) * weight * sign;
            sign = -sign;
            step += fold;
        }
        (weighted, weights)
    }
}

/// Whether the rotations are spread so evenly that a planet's signal averages to nothing. Only then can a constant be
/// told from a planet. The folds of a still sky are not, but their constants have cancelled already.
fn are_balanced(rotations: impl Iterator<Item = f64>, symmetry: usize) -> bool {
    /// A planet then has a hundredth of its power in common with a constant.
    const MOST_MEAN: f64 = 0.1;
    let [mut along, mut across, mut count] = [0.0; 3];
    for rotation in rotations {
        let (sin, cos) = libm::sincos(symmetry as f64 * rotation);
        [along, across, count] = [along + cos, across + sin, count + 1.0];
    }
    libm::hypot(along, across) < MOST_MEAN * count
}

/// Sixteen steps of eight bins as eight bins of sixteen steps.
#[inline(always)]
fn transposed<S: Simd>(simd: S, steps: &[[f32; LANES]; SINGLE_LANES]) -> [f32x16<S>; LANES] {
    let mut vectors = [f32x16::splat(simd, 0.0); LANES];
    for (vector, numbers) in vectors.iter_mut().zip(steps.as_flattened().as_chunks().0) {
        *vector = f32x16::load_array_ref(simd, numbers);
    }
    by_bin(vectors)
}

/// One visit. Samples run through the rows of one batch of steps after another, and the rows through the
/// kernels of one bin after another.
#[derive(Clone, Debug, Default)]
pub(super) struct Data {
    pub(super) rows: usize,
    pub(super) kernels: usize,
    pub(super) steps: usize,
    pub(super) full: Steps,
    /// From level 1 on; empty unless a moving sky was recorded in even steps, with photon noise alone.
    pub(super) thinned: Vec<Steps>,
    /// Whitened, so that noise has unit variance.
    pub(super) values: Vec<Singles>,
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
    /// If the array turns evenly under moving sources.
    pub(super) spin: Option<Spin>,
    /// Whether each row is fitted with a [constant](super::constants).
    pub(super) has_constants: bool,
    /// See [`disc_power`]; none if the outputs' sums are not known.
    pub(super) disc_power: Option<f64>,
    pub(super) au_per_radius: f64,
    /// The solid angle of one Earth radius, if the distance is known.
    pub(super) earth: Option<f64>,
    star_mass_sun: Option<f64>,
}

impl Data {
    /// Sets all but the samples, for sources that stand still. `time` gives each step's.
    fn begin(&mut self, setup: &Setup, header: &Recording, steps: usize, time: impl Fn(usize) -> f64) {
        self.kernels = setup.array.kernels().len();
        self.rows = self.kernels * setup.bins.count();
        self.steps = steps;
        self.taper = (setup.taper_m / setup.baseline_m(header)).powi(2) as f32;
        self.au_per_radius = setup.arcsec_per_radius(header) * header.distance_pc;
        self.earth = Some(Planet::solid_angle(1.0, header.distance_pc));
        self.arc = 0.0;
        self.spin = None;
        self.has_constants = are_balanced(setup.rotations.iter().take(steps).copied(), setup.symmetry);
        self.disc_power = None;
        self.star_mass_sun = header.star_mass_sun;

        let turn: Vec<_> = setup.rotations.iter().take(steps).map(|angle| libm::sincos(*angle)).collect();
        self.full.batches.clear();
        self.full.batches.resize(steps.div_ceil(SINGLE_LANES), Batch::default());
        for (step, (sin, cos)) in (0..steps).zip(turn.iter().cycle()) {
            let batch = &mut self.full.batches[step / SINGLE_LANES];
            batch.time.0[step % SINGLE_LANES] = time(step) as f32;
            batch.cos.0[step % SINGLE_LANES] = *cos as f32;
            batch.sin.0[step % SINGLE_LANES] = *sin as f32;
        }
        for samples in [&mut self.values, &mut self.full.scales] {
            samples.resize(self.rows * self.full.batches.len(), Singles::ZERO);
            samples[self.rows * (self.full.batches.len() - 1)..].fill(Singles::ZERO);
        }
        self.thinned.clear();
        self.whitening = Whitening::default();
        self.precision.clear();
        self.weights = vec![0.0; self.rows];
    }

    /// Lets sources move, as Kepler's third law has them.
    fn set_arc(&mut self, time_s: f64) -> Result<()> {
        let remedy = "give star_mass_sun, or set extraction.motion = \"none\"";
        let mass_sun = self
            .star_mass_sun
            .ok_or_else(|| Error::Input(format!("a search along orbits needs the star's mass; {remedy}")))?;
        self.arc = mean_motion(mass_sun, self.au_per_radius) * time_s;
        Ok(())
    }

    /// Loads one turn of a still sky. Nothing is lost if its folds are added with their weights.
    pub(super) fn load_still(&mut self, setup: &Setup, recording: &Recording) {
        self.load(setup, recording, setup.fold);
    }

    /// Loads every step of every turn.
    pub(super) fn load_moving(&mut self, setup: &Setup, recording: &Recording) -> Result<()> {
        let steps = recording.steps();
        self.load(setup, recording, steps);
        self.spin = Some(Spin::of(steps, setup.steps_per_turn));
        if self.whitening.is_none() {
            self.thinned = self.full.thinned(setup, self.rows);
        }
        self.set_arc(recording.time_s)
    }

    /// Keeps `kept` steps, and adds each later stretch of as many to them with alternating signs.
    fn load(&mut self, setup: &Setup, recording: &Recording, kept: usize) {
        self.begin(setup, recording, kept, |step| (step as f64 + 0.5) / kept as f64 - 0.5);
        let step_s = recording.time_s / recording.steps() as f64;
        let mut deviations = vec![0.0; self.rows];
        let mut gains = Padded::zeros(setup.bins.count());
        vectorised!(setup.cpu, simd => for vector in 0..setup.bins.vectors() {
            let unit = self.load_bins(simd, setup, recording, vector, &mut deviations);
            gains.vectors_mut()[vector].set(reciprocal_or_zero(unit) * step_s);
        });
        self.gain = gains.to_vec();
        self.disc_power = Some(disc_power(setup, recording));
        self.whiten(setup, recording, &deviations);
    }

    /// Loads one vector of bins, and returns their units of flux in counts. `deviations` get each row's noise.
    #[inline(always)]
    fn load_bins<S: Simd>(
        &mut self,
        simd: S,
        setup: &Setup,
        recording: &Recording,
        vector: usize,
        deviations: &mut [f64],
    ) -> f64x8<S> {
        let used = (setup.bins.count() - vector * LANES).min(LANES);
        let mut first_mean = splat(simd, 0.0);
        for (index, kernel) in setup.array.kernels().iter().enumerate() {
            let plus = recording.outputs[kernel.outputs[0]].series(vector);
            let minus = recording.outputs[kernel.outputs[1]].series(vector);
            let noise = Noise::of(simd, plus, minus);
            // The first kernel with photons sets the bin's unit of flux.
            first_mean = first_mean.simd_gt(0.0).select(first_mean, noise.mean);
            let unit = first_mean.sqrt();
            let first_row = vector * LANES * self.kernels + index;
            let mut weights = splat(simd, 0.0);
            for batch in self.whole() {
                let mut values = [[0.0; LANES]; SINGLE_LANES];
                let mut scales = values;
                for (lane, step) in (0..SINGLE_LANES).zip(batch * SINGLE_LANES..self.steps) {
                    let (weighted, weight) = noise.folded(plus, minus, step, self.steps);
                    let root = weight.sqrt();
                    let scale = root * unit;
                    weights = scale.fma(scale, weights);
                    values[lane] = (weighted * reciprocal_or_zero(root)).to_array().map(|value| value as f32);
                    scales[lane] = scale.to_array().map(|scale| scale as f32);
                }
                let (values, scales) = (transposed(simd, &values), transposed(simd, &scales));
                for lane in (0..LANES).take(used) {
                    let sample = batch * self.rows + first_row + lane * self.kernels;
                    self.values[sample].set(values[lane]);
                    self.full.scales[sample].set(scales[lane]);
                }
            }
            for lane in 0..used {
                self.weights[first_row + lane * self.kernels] = weights[lane] / self.steps as f64;
                deviations[first_row + lane * self.kernels] = noise.mean[lane].sqrt();
            }
        }
        first_mean.sqrt()
    }

    /// Takes the recording's instrumental terms down to the photon noise, which has these `deviations`.
    fn whiten(&mut self, setup: &Setup, recording: &Recording, deviations: &[f64]) {
        let steps = recording.steps() as f64;
        for (kernel, terms) in recording.systematics.iter().enumerate() {
            for term in terms {
                let lowest_harmonic = term.power[setup.symmetry.min(term.power.len() - 1)];
                let counts = recording.time_s / steps * (steps * lowest_harmonic).sqrt();
                let mut rows = vec![0.0; self.rows];
                for row in (kernel..self.rows).step_by(self.kernels).filter(|row| deviations[*row] > 0.0) {
                    rows[row] = term.amplitude[row / self.kernels] * counts / deviations[row];
                }
                self.whitening.add(rows);
            }
        }
        if self.whitening.is_none() {
            return;
        }
        vectorised!(setup.cpu, simd => for rows in self.values.chunks_mut(self.rows) {
            self.whitening.apply(simd, rows.as_chunks_mut::<1>().0);
        });
        self.precision = self.whitening.inverse_covariance(self.rows);
        for (row, weight) in self.weights.iter_mut().enumerate() {
            *weight *= self.precision[row * self.rows + row];
        }
    }

    /// Loads frames, which state their own errors.
    pub(super) fn load_frames(&mut self, setup: &Setup, frames: &Frames) -> Result<()> {
        let header = frames.header();
        self.begin(setup, &header, frames.times_s.len(), |step| frames.times_s[step] / header.time_s);
        if setup.follows_orbits {
            self.set_arc(header.time_s)?;
            self.spin = frames.steps_per_turn().map(|steps_per_turn| Spin::of(frames.times_s.len(), steps_per_turn));
        }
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
            self.full.scales[slot].0[step % SINGLE_LANES] = scale as f32;
            self.weights[row] += scale * scale / self.steps as f64;
        }
        Ok(())
    }

    /// The temperature of a planet like Earth, 255 K at 1 au from the Sun, at this radius. The luminosity is that of
    /// the main sequence, by the usual two power laws that meet at 0.43 solar masses.
    pub(super) fn equilibrium_k(&self, radius: f64) -> Option<f64> {
        let mass = self.star_mass_sun?;
        let luminosity = if mass < 0.43 { 0.23 * libm::pow(mass, 2.3) } else { mass.powi(4) };
        Some(255.0 * (luminosity.sqrt() / (radius * self.au_per_radius)).sqrt())
    }

    /// The numbers that are fitted for each source: size, temperature, and an orbit or a place.
    pub(super) fn parameters(&self) -> usize {
        if self.arc > 0.0 { 9 } else { 4 }
    }

    /// The steps of one level.
    pub(super) fn level(&self, level: usize) -> &Steps {
        if level == 0 { &self.full } else { &self.thinned[level - 1] }
    }

    /// All batches.
    pub(super) fn whole(&self) -> Range<usize> {
        0..self.full.batches.len()
    }

    /// Those that hold data.
    pub(super) fn samples(&self) -> usize {
        flat_singles(&self.values).iter().filter(|value| **value != 0.0).count()
    }

    pub(super) fn live_bins(&self) -> usize {
        self.gain.iter().filter(|gain| **gain > 0.0).count()
    }
}
