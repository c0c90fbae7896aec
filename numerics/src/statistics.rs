//! The null distributions of J′ and J″, and summaries of samples.

use std::f64::consts::LN_2;

/// The probability that a normal variable exceeds five standard deviations.
pub const FIVE_SIGMA: f64 = 2.866_515_718_791_933e-7;

/// `P(χ² > x)` for 1, 2, … `degrees` degrees of freedom.
fn chi_squared_tails(degrees: usize, x: f64) -> impl Iterator<Item = f64> {
    let half = 0.5 * x.max(1e-300);
    // Q(a + 1, y) = Q(a, y) + y^a e^−y / Γ(a + 1), from Q(0, y) = 0 and Q(½, y) = erfc √y.
    let mut tails = [0.0, libm::erfc(half.sqrt())];
    (1..=degrees).map(move |k| {
        if k >= 2 {
            let a = 0.5 * (k - 2) as f64;
            tails[k % 2] += libm::exp(a * libm::log(half) - half - libm::lgamma(a + 1.0));
        }
        tails[k % 2]
    })
}

/// `P(J′ > x)` at one position of an empty map: χ² with one degree of freedom per bin.
pub fn chi_squared_tail(bins: usize, x: f64) -> f64 {
    chi_squared_tails(bins, x).last().unwrap_or(0.0)
}

/// `P(J″ > x)` at one position of an empty map: a binomial mixture of χ² (Dannert et al. 2022).
pub fn positive_chi_squared_tail(bins: usize, x: f64) -> f64 {
    let ln_factorial = |n: usize| libm::lgamma(n as f64 + 1.0);
    let weight = |k| libm::exp(ln_factorial(bins) - ln_factorial(k) - ln_factorial(bins - k) - bins as f64 * LN_2);
    chi_squared_tails(bins, x).zip(1..).map(|(tail, k)| weight(k) * tail).sum()
}

/// The J′ that noise exceeds at one position with this probability.
pub fn chi_squared_threshold(bins: usize, probability: f64) -> f64 {
    bisect(0.0, 3.0 * bins as f64 + 2000.0, |x| chi_squared_tail(bins, x) > probability)
}

/// The J″ that noise exceeds at one position with this probability.
pub fn positive_chi_squared_threshold(bins: usize, probability: f64) -> f64 {
    bisect(0.0, 3.0 * bins as f64 + 2000.0, |x| positive_chi_squared_tail(bins, x) > probability)
}

/// The point between `low` and `high` at which `below` turns false.
pub fn bisect(mut low: f64, mut high: f64, mut below: impl FnMut(f64) -> bool) -> f64 {
    for _ in 0..56 {
        let middle = 0.5 * (low + high);
        *(if below(middle) { &mut low } else { &mut high }) = middle;
    }
    0.5 * (low + high)
}

/// The mean and the sample standard deviation, each `None` where there are too few values.
pub fn mean_and_deviation(values: &[f64]) -> (Option<f64>, Option<f64>) {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let squares = values.iter().map(|value| (value - mean) * (value - mean)).sum::<f64>();
    ((count > 0.0).then_some(mean), (count > 1.0).then(|| (squares / (count - 1.0)).sqrt()))
}

/// The quantile of ascending values, interpolated linearly.
pub fn quantile(sorted: &[f64], level: f64) -> Option<f64> {
    let position = level * sorted.len().checked_sub(1)? as f64;
    let below = sorted[position.floor() as usize];
    let above = sorted[position.ceil() as usize];
    Some(below + (above - below) * position.fract())
}

/// Linear interpolation in a table with ascending `xs`, constant beyond its ends.
pub fn interpolate(xs: &[f64], ys: &[f64], x: f64) -> f64 {
    let upper = xs.partition_point(|&node| node < x).clamp(1, xs.len() - 1);
    let fraction = ((x - xs[upper - 1]) / (xs[upper] - xs[upper - 1])).clamp(0.0, 1.0);
    ys[upper - 1] + fraction * (ys[upper] - ys[upper - 1])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn five_sigma_thresholds_have_their_check_values() {
        assert!((chi_squared_threshold(31, FIVE_SIGMA) - 87.363).abs() < 1e-3);
        for (bins, expected) in [(1, 25.0), (21, 54.594), (31, 64.997), (38, 71.780), (77, 105.707)] {
            assert!((positive_chi_squared_threshold(bins, FIVE_SIGMA) - expected).abs() < 1e-3, "{bins} bins");
        }
    }

    #[test]
    fn summaries_of_short_samples() {
        assert_eq!(mean_and_deviation(&[]), (None, None));
        assert_eq!(mean_and_deviation(&[2.0]), (Some(2.0), None));
        assert_eq!(mean_and_deviation(&[1.0, 2.0, 3.0]), (Some(2.0), Some(1.0)));
        assert_eq!(quantile(&[], 0.5), None);
        assert_eq!(quantile(&[1.0, 2.0, 6.0], 0.75), Some(4.0));
    }
}
