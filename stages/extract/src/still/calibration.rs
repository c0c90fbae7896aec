//! Detection thresholds: the paper's closed form, or calibrated on simulated empty observations.
//!
//! A rate per map depends on the area searched, on the grid, and on how peaks are climbed. So the
//! calibration runs the very search that real data get, on noise. J″ needs it once. The other
//! statistics weight the bins by their noise, so they need it once for each shape of the noise
//! spectrum; shapes are rounded, and a threshold depends on nothing but its rounded shape.

use std::sync::PoisonError;

use lifesurvey_numerics::noise::fill_normal;
use lifesurvey_numerics::random::{Purpose, Stream};
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::statistics::interpolate;
use lifesurvey_schemas::Recording;
use lifesurvey_schemas::settings::{Method, Search};

use super::setup::{ANCHORS, NoiseShape, Rule};
use super::workspace::Workspace;
use crate::detector::{Statistic, exceeded_at_rate};

impl Statistic {
    /// The step to which the logarithm of the noise is rounded. A matched filter has unit variance
    /// for any noise, so its threshold hardly depends on the shape.
    fn shape_step(self) -> f64 {
        if self == Self::BlackBody { 1.4 } else { 0.7 }
    }
}

impl Workspace {
    pub(crate) fn calibrated_threshold(&self, recording: &Recording) -> f64 {
        let thresholds = &self.setup.thresholds;
        let rate = match thresholds.rule {
            Rule::Fixed(threshold) => return threshold,
            Rule::Calibrated(rate) => rate,
        };
        let is_plain = self.setup.statistic == Statistic::Positive;
        let shape = if is_plain { NoiseShape::default() } else { self.noise_shape(recording) };
        let cell =
            thresholds.calibrated.lock().unwrap_or_else(PoisonError::into_inner).entry(shape).or_default().clone();
        *cell.get_or_init(|| Self::new(self.setup.clone(), self.searcher.shells.clone()).calibrate(shape, rate))
    }

    /// The rounded logarithm of each anchor's sensitivity to flux, relative to the last.
    fn noise_shape(&self, recording: &Recording) -> NoiseShape {
        let bins = &self.setup.bins;
        let typical_harmonic = self.setup.transform.harmonics() / 4 * 2 + 1;
        let sensitivities = ANCHORS.map(|anchor| {
            // The last bin is cut short, and so is unlike its neighbours.
            let bin = (anchor * bins.count().saturating_sub(2) as f64).round() as usize;
            let gain = self.data.gain[bin];
            let terms = recording.systematics.iter().flatten();
            let variance = 1.0
                + terms
                    .map(|term| 2.0 * term.power[typical_harmonic] * (term.amplitude[bin] * gain).powi(2))
                    .sum::<f64>();
            libm::log((gain * bins.collection()[bin].sqrt() / variance.sqrt()).max(1e-300))
        });
        sensitivities.map(|value| {
            ((value - sensitivities[ANCHORS.len() - 1]) / self.setup.statistic.shape_step()).round().clamp(-20.0, 20.0)
                as i32
        })
    }

    fn calibrate(mut self, shape: NoiseShape, rate: f64) -> f64 {
        let setup = self.setup.clone();
        let bins = setup.bins.count();
        let shape = shape.map(|level| f64::from(level) * self.setup.statistic.shape_step());
        let gain = |bin: usize| {
            libm::exp(interpolate(&ANCHORS, &shape, bin as f64 / bins.saturating_sub(2).max(1) as f64))
                / setup.bins.collection()[bin].sqrt()
        };
        self.data.gain = (0..bins).map(gain).collect();
        let used: Padded = std::iter::repeat_n(1.0, bins).collect();
        let trials = match (setup.search, setup.statistic) {
            (Search::Full, _) => 2_500,
            (Search::Banded, Statistic::Positive) => 24_000,
            (Search::Banded, _) => 12_000,
        };
        let mut stream = Stream::new(0, Purpose::Calibration, 0, 0);
        let mut highest = Vec::with_capacity(trials);
        for _ in 0..trials {
            for (rows, used) in self.data.wave.with_vectors(setup.bins.vectors()).iter_mut().zip(used.vectors()) {
                rows.resize(2 * setup.transform.harmonics(), Lanes::ZERO);
                fill_normal(setup.cpu, &mut stream, rows);
                if used.0[LANES - 1] == 0.0 {
                    rows.iter_mut()
                        .for_each(|row| row.0.iter_mut().zip(used.0).for_each(|(value, used)| *value *= used));
                }
            }
            self.start_from_data();
            highest.push(match setup.settings.method {
                Method::Joint => {
                    self.grow();
                    (0..self.model.sources.len())
                        .map(|source| self.isolate(source).max(self.climb()))
                        .fold(0.0, f64::max)
                }
                Method::Subtract => self.grid_peak(),
            });
        }
        exceeded_at_rate(&mut highest, rate).max(0.5 * setup.thresholds.floor)
    }
}
