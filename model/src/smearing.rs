//! How the width of a bin and the rotation during a step wash out the fringes.
//!
//! An output is a sum of waves, one for each baseline. Each is multiplied by `sinc(φ · Δλ / 2λ)` for its phase φ, and
//! by `sinc(Δφ / 2)` for the change of that phase while the array turns through one step.

use std::f64::consts::{PI, TAU};

use lifesurvey_numerics::elementary::{sin_turns, sines_of_turns};
use lifesurvey_numerics::simd::*;
use lifesurvey_schemas::Bins;
use lifesurvey_schemas::settings::Instrument;
use num_complex::Complex64;

use crate::array::Array;

/// The waves of one array's dark outputs, and the widths that smear them.
#[derive(Clone, Debug)]
pub struct Smearing {
    /// Per bin, half its width over its centre.
    pub half_widths: Padded,
    /// Half the angle of one step.
    pub half_step: f64,
    /// Each distinct baseline, with the complex amplitude of its wave in each dark output.
    waves: Vec<([f64; 2], Vec<Complex64>)>,
}

/// `1 − sinc(2π · turns)`. It keeps its precision near zero, where the null is far deeper than any one wave.
#[inline(always)]
fn washed_out<S: Simd>(turns: f64x8<S>) -> f64x8<S> {
    let angle = turns * TAU;
    let square = angle * angle;
    let series = square * square.fma(-1.0 / 362_880.0, 1.0 / 5040.0).fma(square, -1.0 / 120.0).fma(square, 1.0 / 6.0);
    let is_wide = square.simd_gt(1.0);
    if !is_wide.any_true() {
        return series;
    }
    is_wide.select(-(sin_turns(turns) / angle) + 1.0, series)
}

impl Smearing {
    /// That of an instrument, if it has `smearing`.
    pub fn of(instrument: &Instrument, array: &Array, bins: &Bins) -> Option<Self> {
        instrument.smearing.then(|| Self::new(array, bins, TAU / instrument.rotation_steps as f64))
    }

    /// For steps of this angle.
    pub fn new(array: &Array, bins: &Bins, step_rad: f64) -> Self {
        let mut waves: Vec<([f64; 2], Vec<Complex64>)> = Vec::new();
        for [j, k] in array.pairs() {
            let baseline = array.baseline(j, k);
            let amplitudes = array.dark_outputs().iter().map(|&row| 2.0 * array.coupling(row, j, k));
            match waves.iter_mut().find(|(known, _)| *known == baseline) {
                Some((_, sums)) => sums.iter_mut().zip(amplitudes).for_each(|(sum, amplitude)| *sum += amplitude),
                None => waves.push((baseline, amplitudes.collect())),
            }
        }
        let half_width = |bin: usize| 1.0 - bins.ends(bin)[0] / bins.centres()[bin];
        Self { half_widths: (0..bins.count()).map(half_width).collect(), half_step: 0.5 * step_rad, waves }
    }

    /// Hands `emit` the place of a dark output, and a part of what smearing takes from its [`Array::shares`] at
    /// eight offsets. Each lane has its own half width.
    #[inline(always)]
    pub fn losses<S: Simd>(&self, [x, y]: [f64x8<S>; 2], half_widths: f64x8<S>, mut emit: impl FnMut(usize, f64x8<S>)) {
        for ([along, across], amplitudes) in &self.waves {
            let turns = x.fma(*along, y * *across);
            let of_bin = washed_out(turns * half_widths);
            let of_step = washed_out(y.fma(*along, x * -*across) * self.half_step);
            let lost = of_bin + of_step - of_bin * of_step;
            let [sin, cos] = sines_of_turns([turns, turns + 0.25]);
            for (output, amplitude) in amplitudes.iter().enumerate() {
                emit(output, cos.fma(amplitude.re, sin * -amplitude.im) * lost);
            }
        }
    }

    /// The share of a kernel's mean square over a rotation that is left at `x = π·b·θ/λ`, in one bin.
    #[inline(always)]
    pub fn kept_power<S: Simd>(&self, simd: S, array: &Array, [kernel, bin]: [usize; 2], x: f64) -> f64 {
        /// Half a turn is enough, since a kernel's map is odd. These many angles resolve the fringes that are kept.
        const VECTORS: usize = 64;
        let half_widths = splat(simd, self.half_widths[bin]);
        let [plus, minus] = array.kernels()[kernel].outputs;
        let sign = |output: usize| f64::from(output == plus) - f64::from(output == minus);
        let [mut sharp_power, mut smeared_power] = [splat(simd, 0.0); 2];
        for vector in 0..VECTORS {
            let places = Lanes([0.5, 1.5, 2.5, 3.5, 4.5, 5.5, 6.5, 7.5]).get(simd) + (vector * LANES) as f64;
            let turns = places / (2 * VECTORS * LANES) as f64;
            let [sin, cos] = sines_of_turns([turns, turns + 0.25]);
            let offset = [cos * (x / PI), sin * (x / PI)];
            let mut map = splat(simd, 0.0);
            array.shares(
                offset,
                #[inline(always)]
                |output, share| map = share.fma(sign(output), map),
            );
            sharp_power = map.fma(map, sharp_power);
            self.losses(
                offset,
                half_widths,
                #[inline(always)]
                |output, loss| map = loss.fma(-sign(output), map),
            );
            smeared_power = map.fma(map, smeared_power);
        }
        total(smeared_power) / total(sharp_power)
    }
}

#[cfg(test)]
mod tests {
    use lifesurvey_numerics::vectorised;
    use lifesurvey_schemas::Settings;

    use super::*;
    use crate::Rectangle;

    #[test]
    fn a_smeared_output_is_the_mean_over_its_bin_and_its_step() {
        const POINTS: u32 = 200;
        let bins = Bins::new(&Settings::default().instrument);
        for array in [Array::from(Rectangle::new(6.0)), Array::polygon(3), Array::polygon(5)] {
            let smearing = Smearing::new(&array, &bins, TAU / 360.0);
            let half_width = smearing.half_widths[3];
            let mut smeared: Vec<f64> =
                array.dark_outputs().iter().map(|&row| array.transmission(row, [1.7, 0.9])).collect();
            let sharp = smeared.clone();
            vectorised!(Cpu::best(), simd => {
                smearing.losses([splat(simd, 1.7), splat(simd, 0.9)], splat(simd, half_width), |output, loss| smeared[output] -= loss[0]);
            });
            let spread = |point: u32| 2.0 * (f64::from(point) + 0.5) / f64::from(POINTS) - 1.0;
            for (output, &row) in array.dark_outputs().iter().enumerate() {
                let mut mean = 0.0;
                for point in 0..POINTS * POINTS {
                    let scale = 1.0 + half_width * spread(point / POINTS);
                    let (sin, cos) = libm::sincos(smearing.half_step * spread(point % POINTS));
                    let offset = [1.7 * cos + 0.9 * sin, 0.9 * cos - 1.7 * sin].map(|part| part * scale);
                    mean += array.transmission(row, offset) / f64::from(POINTS * POINTS);
                }
                let error = (smeared[output] - mean).abs();
                assert!(error < 1e-4 + 0.02 * (sharp[output] - mean).abs(), "{smeared:?} {mean} {sharp:?}");
            }
        }
    }
}
