//! Functions of vectors of singles, good to about a millionth.

use crate::simd::*;

/// Adding this to a single of small magnitude leaves the nearest integer in its low bits.
const ROUNDING_SHIFT: f32 = 12_582_912.0;

/// `value` in every lane.
#[inline(always)]
pub fn all<S: Simd>(simd: S, value: f32) -> f32x16<S> {
    f32x16::splat(simd, value)
}

/// An angle by the sine of its half, from which its own sine and cosine follow without cancellation.
#[derive(Clone, Copy)]
pub struct HalfAngle<S: Simd> {
    /// `(1 − cos) / 2`.
    pub haversine: f32x16<S>,
    /// `sin / 2`.
    pub half_sine: f32x16<S>,
}

impl<S: Simd> HalfAngle<S> {
    /// Of the angle `2π·turns`.
    #[inline(always)]
    pub fn of_turns(turns: f32x16<S>) -> Self {
        let rest = turns - ((turns + ROUNDING_SHIFT) - ROUNDING_SHIFT);
        let square = rest * rest;
        // Chebyshev fits of sin(πx)/x and cos(πx) for |x| ≤ ½.
        let sin = square.fma(-0.559_462_4, 2.544_010_4).fma(square, -5.167_406_6).fma(square, 3.141_590_4) * rest;
        let cos =
            square.fma(0.219_689_61, -1.331_876_5).fma(square, 4.058_411).fma(square, -4.934_793).fma(square, 1.0);
        Self { haversine: sin * sin, half_sine: sin * cos }
    }

    /// Its sine.
    #[inline(always)]
    pub fn sin(self) -> f32x16<S> {
        self.half_sine + self.half_sine
    }

    /// Its cosine.
    #[inline(always)]
    pub fn cos(self) -> f32x16<S> {
        self.haversine.fma(-2.0, 1.0)
    }
}

/// `2^x`, for `x` up to zero. It does not fall below 2⁻⁴⁰.
#[inline(always)]
pub fn exp2<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    let x = x.max(-40.0);
    let shifted = x + ROUNDING_SHIFT;
    let rest = (x - (shifted - ROUNDING_SHIFT)) * std::f32::consts::LN_2;
    let series = rest.fma(1.0 / 120.0, 1.0 / 24.0).fma(rest, 1.0 / 6.0).fma(rest, 0.5).fma(rest, 1.0).fma(rest, 1.0);
    let exponent: u32x16<S> = shifted.bitcast();
    let scale: f32x16<S> = ((exponent + 127) << 23).bitcast();
    scale * series
}

/// The natural logarithm of a positive, normal number, to about 1e-5.
#[doc(hidden)]
#[inline(always)]
pub fn ln<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    let bits: u32x16<S> = x.bitcast();
    // The exponent's bits under those of 2²³ are the number 2²³ + 127 + exponent.
    let exponent: f32x16<S> = ((bits >> 23) | 0x4b00_0000).bitcast();
    let mantissa: f32x16<S> = ((bits & 0x007f_ffff) | 0x3f80_0000).bitcast();
    // ln m = 2·artanh((m − 1)/(m + 1)).
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    let square = ratio * ratio;
    let series = square.fma(2.0 / 7.0, 2.0 / 5.0).fma(square, 2.0 / 3.0).fma(square, 2.0);
    (exponent - 8_388_735.0).fma(std::f32::consts::LN_2, series * ratio)
}

/// The sum of the lanes, in an order that does not depend on the instruction set.
#[inline(always)]
pub fn sum(lanes: &Singles) -> f64 {
    let halves: [f32; 8] = std::array::from_fn(|lane| lanes.0[lane] + lanes.0[lane + 8]);
    let quarters: [f64; 4] = std::array::from_fn(|lane| f64::from(halves[lane]) + f64::from(halves[lane + 4]));
    (quarters[0] + quarters[2]) + (quarters[1] + quarters[3])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vectorised;

    #[test]
    fn functions_match_libm_on_every_level() {
        for cpu in Cpu::available() {
            for x in (-3000..3000i16).map(|index| f32::from(index) * 0.003_7) {
                let [sin, cos, power] = vectorised!(cpu, simd => {
                    let angle = HalfAngle::of_turns(all(simd, x));
                    [angle.sin()[0], angle.cos()[9], exp2(all(simd, -x.abs()))[15]].map(f64::from)
                });
                let expected = libm::sincos(std::f64::consts::TAU * f64::from(x));
                assert!((sin - expected.0).abs() < 3e-6 && (cos - expected.1).abs() < 6e-6, "{x}");
                assert!((power / libm::exp2(-f64::from(x.abs())) - 1.0).abs() < 5e-6, "{x}");
            }
        }
    }
}
