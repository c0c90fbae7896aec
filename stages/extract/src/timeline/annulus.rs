//! The harmonics of a source on a few neighbouring rings of a zone, side by side so that each load of the data's
//! harmonics feeds several sums.

use lifesurvey_numerics::simd::*;
use num_complex::Complex64;

/// In one annulus. The outermost is filled up with zeros.
pub(super) const RINGS: usize = 4;

#[derive(Debug)]
pub(super) struct Annulus {
    /// The most that any of its rings has.
    pub(super) harmonics: usize,
    /// Per vector of harmonics, their real and their imaginary parts. An array with a mirror has only one of them.
    pub(super) vectors: Vec<[Part; 2]>,
}

impl Annulus {
    /// `rings` hold the harmonics of each ring and row.
    pub(super) fn new(rings: &[Vec<Vec<Complex64>>]) -> Self {
        let harmonics = rings.iter().flatten().map(Vec::len).max().unwrap_or(0);
        let parts = |first: usize| [Part::new(rings, first, |z| z.re), Part::new(rings, first, |z| z.im)];
        Self { harmonics, vectors: (0..harmonics).step_by(SINGLE_LANES).map(parts).collect() }
    }
}

/// The real or the imaginary part of one vector of harmonics, in the rows where it is not zero on every ring.
#[derive(Debug, Default)]
pub(super) struct Part {
    rows: Vec<usize>,
    values: Vec<[Singles; RINGS]>,
}

impl Part {
    /// Of the vector that starts at the harmonic `first`.
    fn new(rings: &[Vec<Vec<Complex64>>], first: usize, part_of: fn(&Complex64) -> f64) -> Self {
        /// A part below this share of its harmonic is an error of rounding.
        const ROUNDING: f64 = 1e-7;
        let mut part = Self::default();
        for row in 0..rings[0].len() {
            let mut values = [Singles::ZERO; RINGS];
            for (values, ring) in values.iter_mut().zip(rings) {
                for (value, harmonic) in values.0.iter_mut().zip(ring[row].iter().skip(first)) {
                    let exact = part_of(harmonic);
                    *value = if exact.abs() > ROUNDING * harmonic.norm() + 1e-15 { exact as f32 } else { 0.0 };
                }
            }
            if values != [Singles::ZERO; RINGS] {
                part.rows.push(row);
                part.values.push(values);
            }
        }
        part
    }

    /// Each row from `first` on, with its values on each ring.
    #[inline(always)]
    pub(super) fn starting(&self, first: usize) -> impl Iterator<Item = (usize, &[Singles; RINGS])> {
        let skipped = self.rows.partition_point(|row| *row < first);
        self.rows[skipped..].iter().copied().zip(&self.values[skipped..])
    }
}
