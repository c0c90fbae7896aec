//! Fixed-width vectors, their storage, and the choice of instruction set at run time.
//!
//! A kernel is an `#[inline(always)]` function generic over [`Simd`], entered through
//! [`vectorised!`](crate::vectorised). Everything it calls on vectors must be inlined too, or it is
//! compiled without the wide instructions.

use std::ops::{Deref, DerefMut};

use bytemuck::{Pod, Zeroable};
use fearless_simd::Level;
pub use fearless_simd::prelude::*;
pub use fearless_simd::{f32x16, f64x4, f64x8, u32x16, u64x8};

/// Doubles in one vector. Most kernels put one wavelength bin in each lane.
pub const LANES: usize = 8;
/// Singles in one vector.
pub const SINGLE_LANES: usize = 16;

/// The instruction set that kernels run on.
#[derive(Clone, Copy, Debug)]
pub struct Cpu(Level);

impl Cpu {
    /// The widest set this processor has.
    pub fn best() -> Self {
        Self::avx512().or_else(Self::avx2).unwrap_or_else(Self::portable)
    }

    /// What every processor of this architecture has: NEON on ARM, SSE2 on x86-64.
    pub fn portable() -> Self {
        Self(Level::baseline())
    }

    /// AVX2 with fused multiply-add, if this processor has it.
    pub fn avx2() -> Option<Self> {
        #[cfg(target_arch = "x86_64")]
        return Level::new().as_avx2().map(|token| Self(Level::Avx2(token)));
        #[cfg(not(target_arch = "x86_64"))]
        None
    }

    /// AVX-512 as on Ice Lake, Zen 4 and later, if this processor has it.
    pub fn avx512() -> Option<Self> {
        #[cfg(target_arch = "x86_64")]
        return Level::new().as_avx512().map(|token| Self(Level::Avx512(token)));
        #[cfg(not(target_arch = "x86_64"))]
        None
    }

    /// Every set this processor has, narrowest first.
    pub fn available() -> Vec<Self> {
        [Some(Self::portable()), Self::avx2(), Self::avx512()].into_iter().flatten().collect()
    }

    /// The name that the `compute.simd` setting uses.
    pub fn name(self) -> &'static str {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Level::Avx512(_) => "avx512",
            #[cfg(target_arch = "x86_64")]
            Level::Avx2(_) => "avx2",
            _ => "portable",
        }
    }

    #[doc(hidden)]
    pub fn level(self) -> Level {
        self.0
    }
}

#[doc(hidden)]
pub use fearless_simd as backend;

/// Evaluates an expression with `$simd` bound to the token of a [`Cpu`](crate::simd::Cpu).
///
/// Unlike `fearless_simd::dispatch!` it leaves out SSE4.2, and it keeps to a narrower set when
/// asked to.
#[macro_export]
macro_rules! vectorised {
    (@enter $token:expr, $simd:ident => $body:expr) => {{
        let $simd = $token;
        $crate::simd::Simd::vectorize($simd, #[inline(always)] || $body)
    }};
    ($cpu:expr, $simd:ident => $body:expr) => {{
        let level = $cpu.level();
        #[cfg(target_arch = "x86_64")]
        let result = match level {
            $crate::simd::backend::Level::Avx512(token) => $crate::vectorised!(@enter token, $simd => $body),
            $crate::simd::backend::Level::Avx2(token) => $crate::vectorised!(@enter token, $simd => $body),
            _ => $crate::vectorised!(@enter level.as_sse2().expect("x86-64 includes SSE2"), $simd => $body),
        };
        #[cfg(not(target_arch = "x86_64"))]
        let result = $crate::simd::backend::dispatch!(level, $simd => $body);
        result
    }};
}

/// One vector of doubles in memory, on a cache line of its own.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Lanes(pub [f64; LANES]);

impl Lanes {
    /// Zero in every lane.
    pub const ZERO: Self = Self([0.0; LANES]);

    /// Loads the vector.
    #[inline(always)]
    pub fn get<S: Simd>(&self, simd: S) -> f64x8<S> {
        f64x8::load_array_ref(simd, &self.0)
    }

    /// Stores a vector.
    #[inline(always)]
    pub fn set<S: Simd>(&mut self, value: f64x8<S>) {
        value.store_array(&mut self.0);
    }

    /// Loads half `0` or `1`, for a kernel with more sums than there are registers for whole vectors.
    #[inline(always)]
    pub fn half<S: Simd>(&self, simd: S, half: usize) -> f64x4<S> {
        f64x4::load_array_ref(simd, &self.0.as_chunks().0[half])
    }

    /// Stores half `0` or `1`.
    #[inline(always)]
    pub fn set_half<S: Simd>(&mut self, half: usize, value: f64x4<S>) {
        value.store_array(&mut self.0.as_chunks_mut().0[half]);
    }
}

/// One vector of singles in memory, on a cache line of its own.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Singles(pub [f32; SINGLE_LANES]);

impl Singles {
    /// Zero in every lane.
    pub const ZERO: Self = Self([0.0; SINGLE_LANES]);

    /// Loads the vector.
    #[inline(always)]
    pub fn get<S: Simd>(&self, simd: S) -> f32x16<S> {
        f32x16::load_array_ref(simd, &self.0)
    }

    /// Stores a vector.
    #[inline(always)]
    pub fn set<S: Simd>(&mut self, value: f32x16<S>) {
        value.store_array(&mut self.0);
    }

    /// The registers that one vector fills. A kernel with many sums works on one of them at a time, so that its sums
    /// stay in registers. Lanes are independent, so that changes no bit.
    #[doc(hidden)]
    #[inline(always)]
    pub fn registers<S: Simd>(_: S) -> std::ops::Range<usize> {
        0..SINGLE_LANES / S::f32s::LEN
    }

    /// Loads one of the [`Singles::registers`].
    #[doc(hidden)]
    #[inline(always)]
    pub fn register<S: Simd>(&self, simd: S, index: usize) -> S::f32s {
        S::f32s::from_slice(simd, &self.0[index * S::f32s::LEN..][..S::f32s::LEN])
    }

    /// Stores one of them.
    #[doc(hidden)]
    #[inline(always)]
    pub fn set_register<S: Simd>(&mut self, _: S, index: usize, value: S::f32s) {
        value.store_slice(&mut self.0[index * S::f32s::LEN..][..S::f32s::LEN]);
    }
}

/// Vectors of singles as one run of numbers.
#[inline(always)]
pub fn flat_singles(vectors: &[Singles]) -> &[f32] {
    bytemuck::cast_slice(vectors)
}

/// Vectors of singles as one run of numbers to write to.
#[inline(always)]
pub fn flat_singles_mut(vectors: &mut [Singles]) -> &mut [f32] {
    bytemuck::cast_slice_mut(vectors)
}

/// Vectors of doubles as one run of numbers.
#[inline(always)]
pub fn flat(vectors: &[Lanes]) -> &[f64] {
    bytemuck::cast_slice(vectors)
}

/// Vectors of doubles as one run of numbers to write to.
#[inline(always)]
pub fn flat_mut(vectors: &mut [Lanes]) -> &mut [f64] {
    bytemuck::cast_slice_mut(vectors)
}

/// A slice of doubles that is also a slice of whole vectors. The spare lanes start at zero.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Padded {
    vectors: Vec<Lanes>,
    len: usize,
}

impl Padded {
    /// `len` zeros.
    pub fn zeros(len: usize) -> Self {
        Self { vectors: vec![Lanes::ZERO; len.div_ceil(LANES)], len }
    }

    /// Repeats the last value in the spare lanes, for quantities that must not be zero.
    #[must_use]
    pub fn repeating_last(mut self) -> Self {
        let len = self.len;
        let last = self.last().copied().unwrap_or(0.0);
        flat_mut(&mut self.vectors)[len..].fill(last);
        self
    }

    /// The values and the spare lanes, as vectors.
    #[inline(always)]
    pub fn vectors(&self) -> &[Lanes] {
        &self.vectors
    }

    /// The values and the spare lanes, as vectors to write to.
    #[inline(always)]
    pub fn vectors_mut(&mut self) -> &mut [Lanes] {
        &mut self.vectors
    }
}

impl Deref for Padded {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        &flat(&self.vectors)[..self.len]
    }
}

impl DerefMut for Padded {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut flat_mut(&mut self.vectors)[..self.len]
    }
}

impl FromIterator<f64> for Padded {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        let values = values.into_iter();
        let mut vectors = Vec::with_capacity(values.size_hint().0.div_ceil(LANES));
        let mut len = 0;
        for value in values {
            if len % LANES == 0 {
                vectors.push(Lanes::ZERO);
            }
            vectors[len / LANES].0[len % LANES] = value;
            len += 1;
        }
        Self { vectors, len }
    }
}

/// `value` in every lane.
#[inline(always)]
pub fn splat<S: Simd>(simd: S, value: f64) -> f64x8<S> {
    f64x8::splat(simd, value)
}

/// Multiply-add with one rounding on every processor.
pub trait Fused<S: Simd>: Sized {
    /// `self * factor + addend`.
    fn fma(self, factor: impl SimdInto<Self, S>, addend: impl SimdInto<Self, S>) -> Self;
}

macro_rules! fused {
    ($vector:ident) => {
        impl<S: Simd> Fused<S> for $vector<S> {
            #[inline(always)]
            fn fma(self, factor: impl SimdInto<Self, S>, addend: impl SimdInto<Self, S>) -> Self {
                let factor = factor.simd_into(self.simd);
                let addend = addend.simd_into(self.simd);
                if is_emulated(self.simd) {
                    #[inline(never)]
                    fn emulated<S: Simd>(a: $vector<S>, b: $vector<S>, c: $vector<S>) -> $vector<S> {
                        a.mul_add_precise(b, c)
                    }
                    return emulated(self, factor, addend);
                }
                self.mul_add_precise(factor, addend)
            }
        }
    };
}
fused!(f64x4);
fused!(f64x8);
fused!(f32x16);

/// [`Fused::fma`] of the [`Singles::registers`].
#[doc(hidden)]
#[inline(always)]
pub fn register_fma<S: Simd>(simd: S, a: S::f32s, factor: impl SimdInto<S::f32s, S>, addend: S::f32s) -> S::f32s {
    #[inline(never)]
    fn emulated<S: Simd>(a: S::f32s, b: S::f32s, c: S::f32s) -> S::f32s {
        a.mul_add_precise(b, c)
    }
    let factor = factor.simd_into(simd);
    if is_emulated(simd) { emulated::<S>(a, factor, addend) } else { a.mul_add_precise(factor, addend) }
}

/// SSE2 emulates a multiply-add at length; inlining that everywhere takes minutes to compile.
#[inline(always)]
fn is_emulated<S: Simd>(simd: S) -> bool {
    match simd.level() {
        #[cfg(target_arch = "x86_64")]
        Level::Sse2(_) => true,
        _ => false,
    }
}

/// The sum of the lanes, in an order that does not depend on the instruction set.
#[inline(always)]
pub fn total<S: Simd>(vector: f64x8<S>) -> f64 {
    let v = vector.to_array();
    ((v[0] + v[4]) + (v[2] + v[6])) + ((v[1] + v[5]) + (v[3] + v[7]))
}

/// The lanes that are above zero; zero in the others, also for NaN.
#[inline(always)]
pub fn positive<S: Simd>(vector: f64x8<S>) -> f64x8<S> {
    let zero = splat(vector.simd, 0.0);
    vector.simd_gt(zero).select(vector, zero)
}

/// `1 / vector` in the lanes above zero; zero in the others.
#[inline(always)]
pub fn reciprocal_or_zero<S: Simd>(vector: f64x8<S>) -> f64x8<S> {
    let simd = vector.simd;
    vector.simd_gt(1e-290).select(splat(simd, 1.0) / vector, splat(simd, 0.0))
}

/// Lane-wise `Σ a·b` over the shorter of two runs of vectors.
#[inline(always)]
pub fn dot<S: Simd>(simd: S, a: &[Lanes], b: &[Lanes]) -> f64x8<S> {
    let len = a.len().min(b.len());
    let (a_pairs, a_rest) = a[..len].as_chunks::<2>();
    let (b_pairs, b_rest) = b[..len].as_chunks::<2>();
    let mut even = splat(simd, 0.0);
    let mut odd = splat(simd, 0.0);
    for (a, b) in a_pairs.iter().zip(b_pairs) {
        even = a[0].get(simd).fma(b[0].get(simd), even);
        odd = a[1].get(simd).fma(b[1].get(simd), odd);
    }
    if let ([a], [b]) = (a_rest, b_rest) {
        even = a.get(simd).fma(b.get(simd), even);
    }
    even + odd
}

/// `target += factor · source`, over the shorter of the two.
#[inline(always)]
pub fn add_scaled<S: Simd>(target: &mut [Lanes], factor: f64x8<S>, source: &[Lanes]) {
    let simd = factor.simd;
    for (target, source) in target.iter_mut().zip(source) {
        target.set(factor.fma(source.get(simd), target.get(simd)));
    }
}
