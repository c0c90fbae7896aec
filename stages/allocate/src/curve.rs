//! A detector's completeness against predicted SNR.

/// The steps in the logarithm of time at which counts are worked out.
const STEP: f64 = 0.04;
/// This many widths from its middle, the curve has reached its ends.
const REACH: f64 = 4.0;

/// The chance to recover a planet: a normal distribution function of its SNR.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct DetectionCurve {
    /// The SNR at which half are recovered.
    pub middle: f64,
    /// The standard deviation.
    pub width: f64,
}

impl DetectionCurve {
    /// The likeliest curve, given the SNRs of some planets and whether each was recovered.
    pub fn fit(trials: &[(f64, bool)]) -> Self {
        /// Blends and misplaced peaks lose a few planets at any SNR; they must not bend the curve.
        const MISHAPS: f64 = 0.01;
        let likelihood = |curve: &Self| {
            let chance = |&(snr, recovered): &(f64, bool)| if recovered { curve.at(snr) } else { 1.0 - curve.at(snr) };
            trials.iter().map(|trial| libm::log(MISHAPS + chance(trial))).sum::<f64>()
        };
        let grid = (10..=200).flat_map(|middle| {
            (5..=20).map(move |width| Self { middle: 0.1 * f64::from(middle), width: 0.1 * f64::from(width) })
        });
        let best = grid.map(|curve| (likelihood(&curve), curve)).max_by(|a, b| a.0.total_cmp(&b.0));
        best.map_or(Self { middle: 7.0, width: 1.0 }, |(_, curve)| curve)
    }

    /// The chance at one SNR.
    pub fn at(self, snr: f64) -> f64 {
        0.5 * libm::erfc((self.middle - snr) / self.width * std::f64::consts::FRAC_1_SQRT_2)
    }

    /// Ascending times, each with the expected number recovered of planets that reach `snr` in
    /// `required_s`. Their SNR is taken to grow as the root of the time.
    pub(crate) fn expected_counts(self, required_s: &[f64], snr: f64, longest_s: f64) -> Vec<[f64; 2]> {
        let level = |time_s: f64| (libm::log(time_s) / STEP).round() as i64;
        let offset_at = |reached: f64| level((reached / snr).powi(2));
        let earliest = offset_at((self.middle - REACH * self.width).max(0.1 * self.middle));
        let latest = offset_at(self.middle + REACH * self.width);
        let chance = |offset: i64| self.at(snr * libm::exp(0.5 * STEP * offset as f64));
        let increments: Vec<f64> = (earliest..=latest).map(|offset| chance(offset) - chance(offset - 1)).collect();
        let Some(first) = required_s.iter().copied().reduce(f64::min).map(level) else { return Vec::new() };
        let mut planets = vec![0u32; (level(longest_s) - first).max(0) as usize + 1];
        let last = planets.len() - 1;
        required_s.iter().for_each(|&time_s| planets[((level(time_s) - first) as usize).min(last)] += 1);
        let mut gains = vec![0.0; planets.len() + increments.len()];
        for (index, &count) in planets.iter().enumerate().filter(|(_, count)| **count > 0) {
            gains[index..]
                .iter_mut()
                .zip(&increments)
                .for_each(|(gain, increment)| *gain += f64::from(count) * increment);
        }
        let mut sum = 0.0;
        let point = |(level, gain): (i64, f64)| {
            sum += gain;
            [libm::exp(STEP * level as f64), sum]
        };
        (first + earliest..).zip(gains).map(point).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn expected_counts_are_the_sum_of_the_chances() {
        let curve = DetectionCurve { middle: 5.5, width: 1.1 };
        let required_s = [1e3, 4e3, 4.1e3, 9e4];
        for [time_s, count] in curve.expected_counts(&required_s, 7.0, 1e6) {
            let direct: f64 = required_s.iter().map(|required_s| curve.at(7.0 * (time_s / required_s).sqrt())).sum();
            // Half a step is 1 % of SNR, and so at most 0.02 of each of two like planets.
            assert!((count - direct).abs() < 0.045, "{count} against {direct} at {time_s} s");
        }
    }

    #[test]
    fn a_fit_finds_the_curve_that_made_the_trials() {
        let curve = DetectionCurve { middle: 6.0, width: 1.0 };
        let trial = |index: u32| {
            let snr = 2.0 + f64::from(index) / 100.0;
            (snr, (f64::from(index) * 0.618_034).fract() < curve.at(snr))
        };
        let fitted = DetectionCurve::fit(&(0..1000).map(trial).collect::<Vec<_>>());
        assert!((fitted.middle - 6.0).abs() < 0.15 && (fitted.width - 1.0).abs() < 0.15, "{fitted:?}");
    }
}
