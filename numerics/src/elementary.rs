//! Exponential, sine and logarithm of whole vectors.

use std::f64::consts::{LOG2_E, TAU};
use std::hint::black_box;

use crate::simd::*;

/// Adding this to a double of small magnitude leaves the nearest integer in its low bits.
const ROUNDING_SHIFT: f64 = 6_755_399_441_055_744.0;

/// Taylor coefficients `scale^n / n!` for `n = first, first + stride, …`, highest first, with the
/// signs alternating if `stride` is 2.
const fn taylor<const TERMS: usize>(scale: f64, first: usize, stride: usize) -> [f64; TERMS] {
    let mut coefficients = [0.0; TERMS];
    let mut term = 1.0;
    let mut n = 0;
    let mut index = 0;
    while index < TERMS {
        if n == first + index * stride {
            coefficients[TERMS - 1 - index] = if stride == 2 && index % 2 == 1 { -term } else { term };
            index += 1;
        }
        n += 1;
        term *= scale / n as f64;
    }
    coefficients
}

#[inline(always)]
fn polynomial<S: Simd, const TERMS: usize>(x: f64x8<S>, coefficients: &[f64; TERMS]) -> f64x8<S> {
    let mut sum = splat(x.simd, coefficients[0]);
    for &coefficient in &coefficients[1..] {
        sum = sum.fma(x, coefficient);
    }
    sum
}

/// `e^x − 1` to about 1e-13. The argument is clamped to ±700, so the result is finite.
#[inline(always)]
pub fn exp_m1<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let (scale, fraction) = split_exponential(x);
    scale.fma(fraction, scale - 1.0)
}

/// `e^x` to about 1e-13. The argument is clamped to ±700.
#[inline(always)]
pub fn exp<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let (scale, fraction) = split_exponential(x);
    scale.fma(fraction, scale)
}

/// `(2^k, f)` with `e^x = 2^k (1 + f)`.
#[inline(always)]
fn split_exponential<S: Simd>(x: f64x8<S>) -> (f64x8<S>, f64x8<S>) {
    const SERIES: [f64; 11] = taylor(1.0, 1, 1);
    let x = x.min(700.0).max(-700.0);
    let shifted = x.fma(LOG2_E, ROUNDING_SHIFT);
    let reduced = (shifted - ROUNDING_SHIFT).fma(-std::f64::consts::LN_2, x);
    let exponent: u64x8<S> = shifted.bitcast();
    (((exponent + 1023) << 52).bitcast(), polynomial(reduced, &SERIES) * reduced)
}

/// `sin(2π·turns)` to about 1e-11, and to full relative precision near zero.
#[inline(always)]
pub fn sin_turns<S: Simd>(turns: f64x8<S>) -> f64x8<S> {
    sines_of_turns([turns])[0]
}

/// [`sin_turns`] of several vectors. Their series advance together, so that none waits for its own last term.
#[inline(always)]
pub fn sines_of_turns<S: Simd, const N: usize>(turns: [f64x8<S>; N]) -> [f64x8<S>; N] {
    const SERIES: [f64; 8] = taylor(TAU, 1, 2);
    let mut signed = turns;
    let mut squares = turns;
    let mut sums = turns;
    for k in 0..N {
        let shifted = turns[k].fma(2.0, ROUNDING_SHIFT);
        let reduced = (shifted - ROUNDING_SHIFT).fma(-0.5, turns[k]);
        let (half_turns, bits): (u64x8<S>, u64x8<S>) = (shifted.bitcast(), reduced.bitcast());
        signed[k] = (bits ^ (half_turns << 63)).bitcast();
        squares[k] = reduced * reduced;
        sums[k] = splat(reduced.simd, SERIES[0]);
    }
    // Unrolled, the loop would be reordered into one series after another.
    for &coefficient in if N > 1 { black_box(&SERIES[1..]) } else { &SERIES[1..] } {
        for k in 0..N {
            sums[k] = sums[k].fma(squares[k], coefficient);
        }
    }
    for k in 0..N {
        sums[k] *= signed[k];
    }
    sums
}

/// `sin(2π·turns)` in single precision, for `turns` between −¼ and ¼.
#[inline(always)]
pub(crate) fn sin_quarter_turn<S: Simd>(turns: f32x16<S>) -> f32x16<S> {
    const SERIES: [f64; 6] = taylor(TAU, 1, 2);
    let square = turns * turns;
    let mut sum = f32x16::splat(turns.simd, SERIES[0] as f32);
    for &coefficient in &SERIES[1..] {
        sum = sum.fma(square, coefficient as f32);
    }
    sum * turns
}

/// The natural logarithm of positive, normal singles.
#[inline(always)]
pub(crate) fn ln<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    const ROOT_HALF: u32 = std::f32::consts::FRAC_1_SQRT_2.to_bits();
    let bits: u32x16<S> = x.bitcast();
    let offset = bits + (1f32.to_bits() - ROOT_HALF);
    let mantissa: f32x16<S> = ((offset & 0x007f_ffff) + ROOT_HALF).bitcast();
    let exponent: f32x16<S> = ((offset >> 23) | 8_388_608f32.to_bits()).bitcast();
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    let square = s * s;
    let series = square.fma(2.0 / 7.0, 2.0 / 5.0).fma(square, 2.0 / 3.0).fma(square, 2.0);
    (exponent - (8_388_608.0 + 127.0)).fma(std::f32::consts::LN_2, series * s)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vectorised;

    #[test]
    fn functions_match_libm_on_every_level() {
        for cpu in Cpu::available() {
            for i in -3000..3000 {
                let x = f64::from(i).powi(3) * 2e-8;
                let (e, m, s, l) = vectorised!(cpu, simd => {
                    let v = splat(simd, x);
                    (exp(v)[0], exp_m1(v)[3], sin_turns(v)[7], ln(f32x16::splat(simd, x.abs() as f32 + 1e-9))[9])
                });
                assert!((e / libm::exp(x) - 1.0).abs() < 2e-13, "exp {x}");
                assert!((m - libm::expm1(x)).abs() <= 2e-13 * m.abs(), "exp_m1 {x}");
                assert!((s - libm::sin(TAU * x)).abs() < 1e-11, "sin {x}");
                assert!((l - libm::logf(x.abs() as f32 + 1e-9)).abs() < 3e-6, "ln {x}");
            }
        }
    }
}
