//! The chopped counts as harmonics in units of their noise.

use std::f64::consts::TAU;

use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::vectorised;
use lifesurvey_schemas::Recording;

use crate::still::wave::Wave;
use crate::still::whitening::Whitening;

/// Harmonics that are summed together, so that each load feeds several multiply-adds.
const GROUP: usize = 5;

/// The Fourier transform onto odd harmonics, in which alone a planet has power.
///
/// Folding the rotation by its symmetries leaves a matrix small enough that the plain product, with bins in the
/// lanes, beats an FFT per bin and gives the same bits everywhere.
#[derive(Debug)]
pub(crate) struct Transform {
    steps: usize,
    /// Per group of harmonics of the lower half and folded step: their cosines and their minus sines.
    table: Vec<[[f64; GROUP]; 2]>,
}

/// A quarter turn with both its ends, made up to an even number.
fn folded_steps(steps: usize) -> usize {
    (steps / 4 + 1).next_multiple_of(2)
}

impl Transform {
    pub(crate) fn new(steps: usize) -> Self {
        let entry = |first: usize, step: usize| {
            let phases: [_; GROUP] = std::array::from_fn(|k| {
                libm::sincos(TAU * ((2 * (first + k) + 1) * step % steps) as f64 / steps as f64)
            });
            [phases.map(|(_, cos)| cos), phases.map(|(sin, _)| -sin)]
        };
        let groups = (0..(steps / 4).div_ceil(2)).step_by(GROUP);
        let table = groups.flat_map(|first| (0..folded_steps(steps)).map(move |step| entry(first, step)));
        Self { steps, table: table.collect() }
    }

    /// The number of odd harmonics below the Nyquist frequency.
    pub(crate) fn harmonics(&self) -> usize {
        self.steps / 4
    }

    /// The index of the sampled harmonic that harmonic `2·index + 1` falls on, and the sign of its sine.
    #[inline(always)]
    pub(crate) fn alias(&self, index: usize) -> (usize, f64) {
        let folded = index % (self.steps / 2);
        if folded < self.steps / 4 { (folded, 1.0) } else { (self.steps / 2 - 1 - folded, -1.0) }
    }
}

/// The cosine or sine sums of a group of harmonics over the even or the odd steps.
#[inline(always)]
fn sums_of_steps<S: Simd>(
    simd: S,
    folded: &[[Lanes; 2]],
    table: &[[[f64; GROUP]; 2]],
    part: usize,
    parity: usize,
) -> [f64x8<S>; GROUP] {
    let mut sums = [splat(simd, 0.0); GROUP];
    for (folded, entries) in folded.as_chunks::<2>().0.iter().zip(table.as_chunks::<2>().0) {
        for k in 0..GROUP {
            sums[k] = folded[parity][part].get(simd).fma(entries[parity][part][k], sums[k]);
        }
    }
    sums
}

/// One observation, ready to be fitted.
#[derive(Clone, Debug, Default)]
pub(crate) struct Data {
    /// The harmonics. Photon noise gives each row unit variance.
    pub(crate) wave: Wave,
    /// The wave times its inverse covariance; empty when the noise is white.
    weighted: Wave,
    pub(crate) whitening: Option<Whitening>,
    /// The flux in the wave's units of one detected photon per second; zero for a bin without photons.
    pub(crate) gain: Padded,
    /// The sum of squares of the even harmonics, which hold only noise, in the wave's units.
    pub(crate) even_power: Padded,
    /// In a copy, the rows at the start of the wave that sources have been added to or taken from.
    pub(crate) changed_rows: usize,
    folded: Vec<[Lanes; 2]>,
}

impl Data {
    /// Transforms the counts. Each bin's variance is the mean of the summed outputs, which a
    /// planet's modulation cannot inflate.
    pub(crate) fn load(&mut self, cpu: Cpu, transform: &Transform, bins: usize, recording: &Recording) {
        if self.gain.len() != bins {
            self.gain = Padded::zeros(bins);
            self.even_power = Padded::zeros(bins);
        }
        self.wave.with_vectors(self.gain.vectors().len());
        vectorised!(cpu, simd => {
            for vector in 0..self.gain.vectors().len() {
                self.load_vector(simd, transform, recording, vector);
            }
        });
        self.whitening =
            recording.systematics.first().and_then(|terms| Whitening::new(terms, &self.gain, transform.harmonics()));
        self.weigh(cpu);
    }

    #[inline(always)]
    fn load_vector<S: Simd>(&mut self, simd: S, transform: &Transform, recording: &Recording, vector: usize) {
        let steps = transform.steps;
        let zero = splat(simd, 0.0);
        let half = steps / 2;
        let quarter = steps / 4;
        let third = recording.outputs[0].series(vector);
        let fourth = recording.outputs[1].series(vector);
        self.folded.clear();
        self.folded.resize(folded_steps(steps), [Lanes::ZERO; 2]);
        let mut photons = zero;
        let mut even_sum = zero;
        let mut even_squares = zero;
        for step in 0..half {
            let now = [third[step].get(simd), fourth[step].get(simd)];
            let later = [third[step + half].get(simd), fourth[step + half].get(simd)];
            photons += (now[0] + now[1]) + (later[0] + later[1]);
            let even = (now[0] - now[1]) + (later[0] - later[1]);
            let odd = (now[0] - now[1]) - (later[0] - later[1]);
            even_sum += even;
            even_squares = even.fma(even, even_squares);
            // An odd harmonic's cosine changes sign about a quarter turn; its sine does not.
            let (slot, sign) =
                if step <= quarter { (&mut self.folded[step], 1.0) } else { (&mut self.folded[half - step], -1.0) };
            slot[0].set(odd.fma(sign, slot[0].get(simd)));
            slot[1].set(odd + slot[1].get(simd));
        }
        let weight = reciprocal_or_zero(photons);
        let scale = (weight * 2.0).sqrt();
        self.gain.vectors_mut()[vector].set(scale * (0.5 * recording.time_s));
        self.even_power.vectors_mut()[vector].set((even_squares * half as f64 - even_sum * even_sum) * weight);

        let rows = &mut self.wave.0[vector];
        rows.resize(2 * quarter, Lanes::ZERO);
        for (group, table) in transform.table.chunks_exact(self.folded.len()).enumerate() {
            for part in 0..2 {
                let [even, odd] = [
                    sums_of_steps(simd, &self.folded, table, part, 0),
                    sums_of_steps(simd, &self.folded, table, part, 1),
                ];
                // Harmonics n and N/2 − n differ only in the sign of every second step.
                for (k, index) in (GROUP * group..quarter.div_ceil(2)).take(GROUP).enumerate() {
                    let mirrored = if part == 0 { even[k] - odd[k] } else { odd[k] - even[k] };
                    rows[2 * (quarter - 1 - index) + part].set(mirrored * scale);
                    rows[2 * index + part].set((even[k] + odd[k]) * scale);
                }
            }
        }
    }

    /// Brings [`Data::weighted`] up to date with the wave.
    pub(crate) fn weigh(&mut self, cpu: Cpu) {
        if let Some(whitening) = &self.whitening {
            vectorised!(cpu, simd => whitening.weigh(simd, &self.wave, &mut self.weighted));
        }
    }

    /// The wave times its inverse covariance.
    pub(crate) fn weighted(&self) -> &Wave {
        if self.whitening.is_some() { &self.weighted } else { &self.wave }
    }

    /// Makes the wave of a copy that of the original again.
    pub(crate) fn restore(&mut self, original: &Self) {
        self.wave.copy_rows_from(&original.wave, std::mem::take(&mut self.changed_rows));
    }

    /// Becomes a copy, but for [`Data::weighted`].
    pub(crate) fn copy_from(&mut self, other: &Self) {
        self.wave.copy_from(&other.wave);
        self.changed_rows = 0;
        self.whitening.clone_from(&other.whitening);
        self.gain.clone_from(&other.gain);
        self.even_power.clone_from(&other.even_power);
    }

    /// The number of bins that hold photons.
    pub(crate) fn live_bins(&self) -> usize {
        self.gain.iter().filter(|gain| **gain > 0.0).count()
    }
}
