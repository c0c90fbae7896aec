//! Pink noise in harmonics of the visit, and the spectrum of a product of two such series.

/// `1 + ½ + … + 1/n`.
fn harmonic_number(n: f64) -> f64 {
    const EULER: f64 = 0.577_215_664_901_532_9;
    match n {
        ..20.0 => (1..=n as u32).map(|k| 1.0 / f64::from(k)).sum(),
        _ => libm::log(n) + EULER + 0.5 / n - 1.0 / (12.0 * n * n) + 1.0 / (120.0 * n * n * n * n),
    }
}

/// A series of unit variance with power ∝ 1/k in harmonics 1 to a cutoff.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pink {
    cutoff: f64,
    sum: f64,
}

impl Pink {
    /// For a visit of `time_s`. The first harmonic is always there.
    pub(crate) fn new(cutoff_hz: f64, time_s: f64) -> Self {
        Self::up_to((cutoff_hz * time_s).floor().max(1.0))
    }

    /// [`Pink::powers`] at the odd harmonics of the rotation, in a visit of this many turns.
    pub(crate) fn of_odd_harmonics(cutoff_hz: f64, time_s: f64, turns: usize) -> impl Iterator<Item = [f64; 2]> {
        Self::new(cutoff_hz, time_s).of_turns(turns).skip(1).step_by(2)
    }

    /// The same at all harmonics of the rotation.
    pub(crate) fn of_turns(self, turns: usize) -> impl Iterator<Item = [f64; 2]> {
        let Self { cutoff, sum } = self;
        let direct = move |n: f64| {
            if n > cutoff {
                return [0.0, 0.5 / (sum * sum) * (sum - harmonic_number(n - cutoff - 1.0)).max(0.0) / n];
            }
            let lost = sum - harmonic_number(cutoff - n);
            [0.5 / n / sum, 0.5 / (sum * sum) * (2.0 * harmonic_number(n) - 1.0 / n - lost) / n]
        };
        // Stepping through every harmonic of a long visit would take as much longer.
        let mut powers = self.powers();
        (0usize..)
            .map_while(move |n| if turns == 1 || n == 0 { powers.next() } else { Some(direct((n * turns) as f64)) })
    }

    fn up_to(cutoff: f64) -> Self {
        Self { cutoff, sum: harmonic_number(cutoff) }
    }

    /// The harmonics up to `highest` as a series of its own, and their share of the variance.
    pub(crate) fn slow_part(self, highest: usize) -> (Self, f64) {
        let slow = Self::up_to(self.cutoff.min(highest as f64));
        (slow, slow.sum / self.sum)
    }

    /// For `n = 0, 1, 2, …`: the two-sided power in harmonic `n` of the series, and of the product
    /// of two independent such series. The second is the first convolved with itself.
    pub(crate) fn powers(self) -> impl Iterator<Item = [f64; 2]> {
        let Self { cutoff, sum } = self;
        let product_scale = 0.5 / (sum * sum);
        let inverse_squares = match cutoff {
            ..20.0 => (1..=cutoff as u32).map(|k| 1.0 / f64::from(k * k)).sum(),
            _ => std::f64::consts::PI.powi(2) / 6.0 - 1.0 / (cutoff + 0.5),
        };
        // H(n), and H(cutoff) − H(cutoff − n), carried along.
        let mut rising = 0.0;
        let mut lost = 0.0;
        let higher = (1u32..).map(f64::from).map(move |n| {
            if n > cutoff {
                let overlap = if n <= 2.0 * cutoff { sum - harmonic_number(n - cutoff - 1.0) } else { 0.0 };
                return [0.0, product_scale * overlap / n];
            }
            let inverse = 1.0 / n;
            rising += inverse;
            lost += 1.0 / (cutoff - n + 1.0);
            [0.5 * inverse / sum, product_scale * (2.0 * rising - inverse - lost) * inverse]
        });
        std::iter::once([0.0, product_scale * inverse_squares]).chain(higher)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_product_spectrum_is_the_convolution_and_both_have_unit_variance() {
        for cutoff in [1, 7, 60] {
            let powers: Vec<_> = Pink::up_to(cutoff as f64).powers().take(4 * cutoff as usize).collect();
            let single = |k: i32| powers.get(k.unsigned_abs() as usize).map_or(0.0, |power| power[0]);
            for (n, power) in (0..).zip(&powers) {
                let direct: f64 = (-cutoff..=cutoff).map(|k| single(k) * single(n - k)).sum();
                assert!((power[1] - direct).abs() < 1e-7, "cutoff {cutoff}, harmonic {n}");
            }
            for (power, expected) in Pink::up_to(cutoff as f64).of_turns(3).zip(powers.iter().step_by(3)) {
                assert!((0..2).all(|term| (power[term] - expected[term]).abs() < 1e-9));
            }
            for term in 0..2 {
                assert!((2.0 * powers.iter().map(|p| p[term]).sum::<f64>() - powers[0][term] - 1.0).abs() < 1e-7);
            }
        }
    }
}
