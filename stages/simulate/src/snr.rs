//! The SNR of one source against time.

use lifesurvey_schemas::Settings;

use crate::pink::Pink;

/// How much of a source the two instrumental terms could mimic, weighted by the photon noise.
#[derive(Clone, Debug, Default)]
pub(crate) struct Correlated {
    /// Per odd harmonic, the product of the signal with each term's spectrum.
    pub(crate) overlaps: Vec<[f64; 2]>,
    /// The entries that one harmonic takes there.
    pub(crate) parts: usize,
    /// The products of the two spectra: first with first, first with second, second with second.
    pub(crate) gram: [f64; 3],
    /// The product of the signal with itself.
    pub(crate) signal: f64,
}

/// The SNR of one source as a function of time.
#[derive(Clone, Copy, Debug)]
pub struct Prediction<'a> {
    /// SNR² per second with photon noise alone.
    pub(crate) rate: f64,
    /// Per kernel; empty without instrumental noise.
    pub(crate) correlated: &'a [Correlated],
    pub(crate) settings: &'a Settings,
}

impl Prediction<'_> {
    /// The SNR over all bins after a visit of `time_s`.
    ///
    /// With instrumental noise it is that of the filter that knows the noise's covariance, as
    /// extraction does. It then grows more slowly than √t.
    pub fn snr(&self, time_s: f64) -> f64 {
        (self.rate * time_s * self.kept(time_s)).sqrt()
    }

    /// The share of SNR² that survives whitening (Woodbury's identity, harmonic by harmonic).
    fn kept(&self, time_s: f64) -> f64 {
        let signal: f64 = self.correlated.iter().map(|kernel| kernel.signal).sum();
        if signal <= 0.0 {
            return 1.0;
        }
        let lost = |Correlated { overlaps, gram, parts, .. }: &Correlated| {
            let powers = Pink::of_odd_harmonics(
                self.settings.stability.cutoff_hz,
                time_s,
                self.settings.instrument.turns(time_s),
            );
            let lost =
                overlaps.iter().zip(powers.flat_map(|power| std::iter::repeat_n(power, *parts))).map(|(q, power)| {
                    let [a, b] = power.map(|power| power * time_s);
                    let first = 1.0 + a * gram[0];
                    let second = 1.0 + b * gram[2];
                    let mixed = a * b * gram[1];
                    (a * q[0] * q[0] * second + b * q[1] * q[1] * first - 2.0 * mixed * q[0] * q[1])
                        / (first * second - mixed * gram[1])
                });
            lost.sum::<f64>()
        };
        (1.0 - self.correlated.iter().map(lost).sum::<f64>() / signal).max(0.0)
    }

    /// The time at which [`Prediction::snr`] reaches `snr`, if that is at most `limit_s`.
    pub fn time_to_reach(&self, snr: f64, limit_s: f64) -> Option<f64> {
        // The margin keeps rounding from leaving the SNR just below the threshold at this time.
        let mut low = snr * snr / self.rate * (1.0 + 1e-12);
        if low > limit_s {
            return None;
        }
        let shortfall = |time_s: f64| libm::log(self.snr(time_s).max(1e-300) / snr);
        if self.snr(low) >= snr {
            return Some(low);
        }
        let mut high = limit_s;
        let mut below = shortfall(low);
        let mut above = shortfall(high);
        if above < 0.0 {
            return None;
        }
        // False position on logarithms, where the curve is nearly straight and bends downward.
        for _ in 0..60 {
            let time_s = low * libm::pow(high / low, (below - 1e-7) / (below - above)).min(high / low);
            match shortfall(time_s) {
                1e-12..1e-5 => return Some(time_s),
                excess @ 1e-5.. => (high, above, below) = (time_s, excess, 0.7 * below),
                lack => (low, below) = (time_s, lack),
            }
        }
        Some(high)
    }
}
