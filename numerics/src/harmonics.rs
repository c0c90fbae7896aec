//! The X-array's differential map as a sine series in odd harmonics of the rotation.
//!
//! With `x = π·b·θ/λ` and `r = √(q² + 1)`:
//!
//! ```text
//! T_dif(x, φ) = Σ a_n(x) sin nφ        a_n(x) = J_n(2qx) − J_n(2rx) · cos(n · atan(1/q))
//! ```
//!
//! One downward Bessel recurrence (Miller's) yields every harmonic and its slope for eight
//! wavelengths at once, which is faster than interpolating a table and exact at any separation.

use crate::simd::*;

/// Below this `x` the map is under 1e-14 and its series is lost in rounding.
const SMALLEST_X: f64 = 1e-5;

/// The series of one baseline ratio, with the buffers that evaluate it.
#[derive(Clone, Debug)]
pub struct Series {
    ratio: f64,
    diagonal: f64,
    mixing: Vec<f64>,
    /// Per odd harmonic: `J_n` and `J_{n−1} − J_{n+1}` of both arguments, not yet normalised.
    raw: Vec<[Lanes; 4]>,
}

/// The coefficients of one vector of `x`, as left by [`Series::evaluate`].
#[derive(Debug)]
pub struct Terms<'a, S: Simd> {
    raw: &'a [[Lanes; 4]],
    mixing: &'a [f64],
    scales: [f64x8<S>; 4],
}

impl<S: Simd> Terms<'_, S> {
    /// The number of odd harmonics that matter.
    #[inline(always)]
    pub fn count(&self) -> usize {
        self.raw.len()
    }

    /// `a_n` for `n = 2·index + 1`.
    #[inline(always)]
    pub fn value(&self, index: usize) -> f64x8<S> {
        self.mix(index, 0)
    }

    /// `x · da_n/dx` for `n = 2·index + 1`.
    #[inline(always)]
    pub fn slope(&self, index: usize) -> f64x8<S> {
        self.mix(index, 2)
    }

    #[inline(always)]
    fn mix(&self, index: usize, first: usize) -> f64x8<S> {
        let simd = self.scales[0].simd;
        let raw = &self.raw[index];
        let diagonal = raw[first + 1].get(simd) * self.scales[first + 1];
        diagonal.fma(-self.mixing[index], raw[first].get(simd) * self.scales[first])
    }
}

/// Miller's recurrence for both arguments `z`.
struct Recurrence<S: Simd> {
    /// `2/z`.
    steps: [f64x8<S>; 2],
    odd: [f64x8<S>; 2],
    even: [f64x8<S>; 2],
    /// Of the even orders so far.
    sums: [f64x8<S>; 2],
}

impl<S: Simd> Recurrence<S> {
    /// Goes down from orders `n + 2` and `n + 1` to `n` and `n − 1`.
    #[inline(always)]
    fn descend(&mut self, n: f64, raw: &mut [Lanes; 4]) {
        for k in 0..2 {
            let above = self.even[k];
            self.sums[k] += above;
            self.odd[k] = (self.steps[k] * (n + 1.0)).fma(above, -self.odd[k]);
            self.even[k] = (self.steps[k] * n).fma(self.odd[k], -above);
            raw[k].set(self.odd[k]);
            raw[k + 2].set(self.even[k] - above);
        }
    }
}

/// How far past the last large harmonic a series is followed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Depth(f64);

impl Depth {
    /// Good to about 1e-3 of the map's rms: for searching, and for faint sources.
    pub const COARSE: Self = Self(2.5);
    /// Good to about 1e-7.
    pub const FINE: Self = Self(6.0);

    /// Deep enough that a source of this SNR leaves far less than the noise behind.
    pub fn for_snr(snr: f64) -> Self {
        if snr > 19.0 { Self(Self::COARSE.0.max(1.2 + libm::log10(snr))) } else { Self::COARSE }
    }
}

impl Series {
    /// The series for an imaging baseline `ratio` times the nulling baseline.
    pub fn new(ratio: f64) -> Self {
        Self { ratio, diagonal: (ratio * ratio + 1.0).sqrt(), mixing: Vec::new(), raw: Vec::new() }
    }

    /// The harmonic past which the series of a source at `x` dies off.
    #[inline(always)]
    pub fn edge(&self, x: f64) -> f64 {
        2.0 * self.diagonal * x
    }

    /// The odd harmonics that each lane needs. The coefficients depend on the depth through these alone.
    #[inline(always)]
    pub fn lengths<S: Simd>(&self, x: f64x8<S>, depth: Depth) -> f64x8<S> {
        let diagonal = x.max(SMALLEST_X) * (2.0 * self.diagonal);
        // The fall past the edge has a width of z^⅓; z^(3/8) is near enough and needs only roots.
        let root = diagonal.sqrt().sqrt();
        ((root * root.sqrt()).fma(depth.0, diagonal + (1.0 + 0.5 * depth.0)) * 0.5).ceil()
    }

    /// Evaluates the series at eight values of `x`. Time and memory grow in proportion to `x`.
    #[inline(always)]
    pub fn evaluate<S: Simd>(&mut self, x: f64x8<S>, depth: Depth) -> Terms<'_, S> {
        self.evaluate_to(x, self.lengths(x, depth))
    }

    /// Like [`Series::evaluate`], given the [`Series::lengths`].
    #[inline(always)]
    pub fn evaluate_to<S: Simd>(&mut self, x: f64x8<S>, lengths: f64x8<S>) -> Terms<'_, S> {
        let simd = x.simd;
        let x = x.max(SMALLEST_X);
        let imaging = x * (2.0 * self.ratio);
        let diagonal = x * (2.0 * self.diagonal);
        let count = lengths.reduce_max() as usize;
        self.reserve(count);

        let zero = splat(simd, 0.0);
        let mut n = (2 * count) as f64 - 1.0;
        let steps = [splat(simd, 2.0) / imaging, splat(simd, 2.0) / diagonal];
        let mut recurrence = Recurrence { steps, odd: [zero; 2], even: [zero; 2], sums: [zero; 2] };
        let (shared, upper) =
            self.raw[..count].split_at_mut((lengths.reduce_min() as usize).saturating_sub(1).min(count));
        for raw in upper.iter_mut().rev() {
            // Each lane starts at its own harmonic, so that none overflows.
            let seed = lengths.simd_eq(0.5 * (n + 1.0)).select(splat(simd, 1e-100), zero);
            recurrence.even = [recurrence.even[0] + seed, recurrence.even[1] + seed];
            recurrence.descend(n, raw);
            n -= 2.0;
        }
        for raw in shared.iter_mut().rev() {
            recurrence.descend(n, raw);
            n -= 2.0;
        }
        let Recurrence { even, sums, .. } = recurrence;
        // J_0 + 2 Σ J_2k = 1.
        let norms = [splat(simd, 1.0) / sums[0].fma(2.0, even[0]), splat(simd, 1.0) / sums[1].fma(2.0, even[1])];
        let scales = [norms[0], norms[1], norms[0] * imaging * 0.5, norms[1] * diagonal * 0.5];
        Terms { raw: &self.raw[..count], mixing: &self.mixing[..count], scales }
    }

    fn reserve(&mut self, count: usize) {
        for index in self.mixing.len()..count {
            self.mixing.push(libm::cos((2 * index + 1) as f64 * libm::atan(1.0 / self.ratio)));
            self.raw.push([Lanes::ZERO; 4]);
        }
    }
}

#[cfg(test)]
#[allow(clippy::disallowed_methods, reason = "the system's functions are an independent check")]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::vectorised;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn the_series_sums_to_the_map_and_its_slope(ln_x in -5.0..4.5f64, angle in 0.0..6.3f64, ratio in 1.0..12.0f64) {
            let x = Lanes(std::array::from_fn(|lane| ln_x.exp() / (1.0 + lane as f64)));
            let (values, slopes) = vectorised!(Cpu::best(), simd => {
                let mut series = Series::new(ratio);
                let terms = series.evaluate(x.get(simd), Depth(11.0));
                let mut value = splat(simd, 0.0);
                let mut slope = splat(simd, 0.0);
                for index in 0..terms.count() {
                    let sine = ((2 * index + 1) as f64 * angle).sin();
                    value += terms.value(index) * sine;
                    slope += terms.slope(index) * sine;
                }
                (value.to_array(), slope.to_array())
            });
            for lane in 0..LANES {
                let a = x.0[lane] * angle.cos();
                let b = 2.0 * ratio * x.0[lane] * angle.sin();
                prop_assert!((values[lane] - a.sin().powi(2) * b.sin()).abs() < 1e-11);
                let slope = a * (2.0 * a).sin() * b.sin() + b * a.sin().powi(2) * b.cos();
                prop_assert!((slopes[lane] - slope).abs() < 1e-8);
            }
        }
    }
}
