//! Detection thresholds: the paper's closed form, or calibrated on simulated empty observations.
//!
//! A rate per map depends on the area searched, on the grid, and on how peaks are climbed. So the
//! calibration runs the very search that real data get, on noise. J″ needs it once. The other
//! statistics weight the bins by their noise, so they need it once for each shape of the noise
//! spectrum; shapes are rounded, and a threshold depends on nothing but its rounded shape.
//!
//! All workers that need a threshold share its trials. Their order does not matter to a quantile.

use std::sync::{Mutex, MutexGuard, PoisonError};

use lifesurvey_numerics::noise::fill_normal;
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::statistics::interpolate;
use lifesurvey_schemas::Recording;
use lifesurvey_schemas::settings::{Method, Search};

use super::setup::{ANCHORS, Calibration, NoiseShape, Rule};
use super::workspace::Workspace;
use crate::detector::{Statistic, exceeded_at_rate};

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Statistic {
    /// The step to which the logarithm of the noise is rounded. A matched filter has unit variance
    /// for any noise, so its threshold hardly depends on the shape.
    fn shape_step(self) -> f64 {
        if self == Self::BlackBody { 1.4 } else { 0.7 }
    }
}

impl Workspace {
    pub(crate) fn calibrated_threshold(&self, recording: &Recording) -> f64 {
        let rate = match self.setup.thresholds.rule {
            Rule::Fixed(threshold) => return threshold,
            Rule::Calibrated(rate) => rate,
        };
        let is_plain = self.setup.statistic == Statistic::Positive;
        let shape = if is_plain { NoiseShape::default() } else { self.noise_shape(recording) };
        match self.setup.precalibrated.iter().find(|(known, _)| *known == shape) {
            Some((_, threshold)) => *threshold,
            None => self.threshold_by_trials(shape, rate),
        }
    }

    fn threshold_by_trials(&self, shape: NoiseShape, rate: f64) -> f64 {
        let thresholds = &self.setup.thresholds;
        let calibration = locked(&thresholds.calibrated).entry(shape).or_default().clone();
        if calibration.threshold.get().is_none() {
            let working = calibration.working.read();
            Self::new(self.setup.clone(), self.searcher.shells.clone()).calibrate(shape, &calibration);
            drop(working);
        }
        *calibration.threshold.get_or_init(|| {
            let _all_done = calibration.working.write();
            let mut highest = std::mem::take(&mut *locked(&calibration.highest));
            exceeded_at_rate(&mut highest, rate).max(0.5 * thresholds.floor)
        })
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

    /// Does trials until all have been begun.
    fn calibrate(mut self, shape: NoiseShape, calibration: &Calibration) {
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
        loop {
            let mut noise = locked(&calibration.noise);
            let (stream, begun) = &mut *noise;
            if *begun == trials {
                return;
            }
            *begun += 1;
            for (rows, used) in self.data.wave.with_vectors(setup.bins.vectors()).iter_mut().zip(used.vectors()) {
                rows.resize(2 * setup.transform.harmonics(), Lanes::ZERO);
                fill_normal(setup.cpu, stream, rows);
                if used.0[LANES - 1] == 0.0 {
                    rows.iter_mut()
                        .for_each(|row| row.0.iter_mut().zip(used.0).for_each(|(value, used)| *value *= used));
                }
            }
            drop(noise);
            self.start_from_data();
            let highest = match setup.settings.method {
                Method::Joint => {
                    self.grow();
                    (0..self.model.sources.len())
                        .map(|source| self.isolate(source).max(self.climb()))
                        .fold(0.0, f64::max)
                }
                Method::Subtract => self.grid_peak(),
            };
            locked(&calibration.highest).push(highest);
        }
    }
}

#[cfg(test)]
mod tests {
    use lifesurvey_schemas::Settings;
    use lifesurvey_schemas::settings::Detector;

    use super::*;
    use crate::detector::DEFAULT_RATE;
    use crate::optics::Optics;

    fn workspace(change: impl Fn(&mut Settings)) -> Workspace {
        let mut settings = Settings::default();
        settings.extraction.detector = Detector::Blackbody;
        change(&mut settings);
        let optics = Optics::new(&settings.extraction_assumptions().unwrap()).unwrap();
        let rectangle = optics.array.rectangle().unwrap();
        Workspace::of(optics, rectangle)
    }

    #[test]
    fn the_stored_thresholds_have_the_bits_of_a_calibration_and_serve_no_other_instrument() {
        let usual = workspace(|_| ());
        assert!(!usual.setup.precalibrated.is_empty());
        for &(shape, threshold) in usual.setup.precalibrated {
            assert_eq!(usual.threshold_by_trials(shape, DEFAULT_RATE), threshold, "{shape:?}");
        }
        let changes: [fn(&mut Settings); 6] = [
            |settings| settings.instrument.diameter_m = 3.0,
            |settings| settings.instrument.baseline_ratio = 4.0,
            |settings| settings.instrument.rotation_steps = 180,
            |settings| settings.extraction.search_radius = 2.0,
            |settings| settings.extraction.false_alarm = Some(0.1),
            |settings| settings.extraction.detector = Detector::Free,
        ];
        assert!(changes.into_iter().all(|change| workspace(change).setup.precalibrated.is_empty()));
    }
}
