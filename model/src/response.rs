//! The kernels' maps and their slopes in single precision, at sixteen places at once.

use std::f32::consts::{LN_2, TAU};

use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::singles::{HalfAngle, all, exp2};
use lifesurvey_schemas::limits::COLLECTORS;

use crate::array::Array;
use crate::smearing::Smearing;

const PAIRS: usize = COLLECTORS * (COLLECTORS - 1) / 2;

/// A map's value, and its slopes along the array's two axes.
pub type Sloped<S> = [f32x16<S>; 3];

/// An array at several wavelengths. Its rows run through the kernels of one bin after another.
#[derive(Clone, Debug)]
pub struct Response {
    /// That of the X-array, whose closed form is then used.
    ratio: Option<f32>,
    /// Relative to the first.
    collectors: Vec<[f32; 2]>,
    pairs: Vec<[usize; 2]>,
    /// Kernel by kernel and pair by pair: the amplitude of the wave, and of its two slopes.
    waves: Vec<[f32; 3]>,
    scales: Vec<Scale>,
    /// Per bin, [`Smearing::half_widths`] and [`Smearing::half_step`], times its scale; empty without smearing.
    smears: Vec<[f32; 2]>,
}

/// The wavelengths over the baseline in one unit of offset, for one bin; and the multiples of that which a loop needs.
#[derive(Clone, Copy, Debug)]
struct Scale {
    turns: f32,
    squared: f32,
    radians: f32,
}

/// The field's taper at sixteen offsets, for a scale of one.
#[derive(Clone, Copy)]
struct Taper<S: Simd> {
    /// The logarithm of the intensity, with the other sign.
    depth: f32x16<S>,
    /// The slopes of that logarithm.
    slopes: [f32x16<S>; 2],
}

/// Working memory for the sine and cosine on each baseline.
#[derive(Clone, Debug)]
pub struct Phases(Box<[[Singles; 2]; PAIRS]>);

impl Default for Phases {
    fn default() -> Self {
        Self(Box::new([[Singles::ZERO; 2]; PAIRS]))
    }
}

impl Response {
    /// `scales` has, per bin, the wavelengths over the baseline in one unit of offset.
    pub fn new(array: &Array, scales: impl Iterator<Item = f64>) -> Self {
        let wave = |rows: [usize; 2], [j, k]: [usize; 2]| {
            let amplitude = -2.0 * (array.coupling(rows[0], j, k) - array.coupling(rows[1], j, k)).im as f32;
            let [x, y] = array.baseline(j, k).map(|length| amplitude * TAU * length as f32);
            [amplitude, x, y]
        };
        Self {
            ratio: array.rectangle().map(|rectangle| rectangle.ratio() as f32),
            collectors: (0..array.positions().len())
                .map(|j| array.baseline(j, 0).map(|length| length as f32))
                .collect(),
            pairs: array.pairs().collect(),
            waves: array
                .kernels()
                .iter()
                .flat_map(|kernel| array.pairs().map(|pair| wave(kernel.rows, pair)))
                .collect(),
            scales: scales
                .map(|scale| scale as f32)
                .map(|turns| Scale { turns, squared: turns * turns, radians: TAU * turns })
                .collect(),
            smears: Vec::new(),
        }
    }

    /// The same with its fringes smeared.
    #[doc(hidden)]
    #[must_use]
    pub fn smeared(self, smearing: &Smearing) -> Self {
        let smear = |(scale, half_width): (&Scale, &f64)| {
            [*half_width, smearing.half_step].map(|half| half as f32 * scale.radians)
        };
        Self { smears: self.scales.iter().zip(smearing.half_widths.iter()).map(smear).collect(), ..self }
    }

    /// Hands `emit` each row's number, bin and map at these offsets, from `first_bin` on. The intensity falls as
    /// `exp(−taper·θ²)`, with `θ` in wavelengths over the baseline.
    #[inline(always)]
    pub fn evaluate<S: Simd>(
        &self,
        [x, y]: [f32x16<S>; 2],
        taper: f32,
        first_bin: usize,
        phases: &mut Phases,
        mut emit: impl FnMut(usize, usize, Sloped<S>),
    ) {
        let simd = x.simd;
        let is_tapered = taper != 0.0;
        let taper = Taper { depth: x.fma(x, y * y) * taper, slopes: [x * (-2.0 * taper), y * (-2.0 * taper)] };
        let scales = (first_bin..).zip(&self.scales[first_bin..]);
        if let Some(ratio) = self.ratio {
            let stretched = y * ratio;
            for (bin, scale) in scales {
                let nulling = HalfAngle::of_turns(x * scale.turns);
                let imaging = HalfAngle::of_turns(stretched * scale.turns);
                let fringe = imaging.sin();
                let along = nulling.half_sine * fringe * scale.radians;
                let across = nulling.haversine * imaging.haversine.fma(-2.0 * ratio, ratio) * scale.radians;
                let mut map = [nulling.haversine * fringe, along, across];
                if let Some(&smear) = self.smears.get(bin) {
                    // The map is ½·sin Y − ¼·sin(Y + X) − ¼·sin(Y − X), of the phases on the two baselines.
                    let [of_imaging, of_sum, of_difference] = [
                        washed_out([x, y], [0.0, ratio], smear),
                        washed_out([x, y], [1.0, ratio], smear),
                        washed_out([x, y], [-1.0, ratio], smear),
                    ];
                    let even = (of_sum + of_difference).fma(0.25, of_imaging * -0.5) * nulling.cos();
                    let odd = (of_sum - of_difference) * nulling.half_sine * 0.5;
                    let kept = -of_imaging + 1.0;
                    map = [map[0].fma(kept, even.fma(fringe, odd * imaging.cos())), along * kept, across * kept];
                }
                emit(bin, bin, if is_tapered { taper.apply(map, scale) } else { map });
            }
            return;
        }
        let mut fields = [[all(simd, 0.0), all(simd, 1.0)]; COLLECTORS];
        let mut row = first_bin * self.waves.len() / self.pairs.len();
        for (bin, scale) in scales {
            let seen = [x * scale.turns, y * scale.turns];
            for (field, collector) in fields.iter_mut().zip(&self.collectors).skip(1) {
                let phase = HalfAngle::of_turns(seen[0].fma(collector[0], seen[1] * collector[1]));
                *field = [phase.sin(), phase.cos()];
            }
            for (phase, &[j, k]) in phases.0.iter_mut().zip(&self.pairs) {
                phase[0].set(fields[j][0].fma(fields[k][1], -(fields[j][1] * fields[k][0])));
                phase[1].set(fields[j][1].fma(fields[k][1], fields[j][0] * fields[k][0]));
            }
            for (phase, &[j, k]) in phases.0.iter_mut().zip(&self.pairs).filter(|_| !self.smears.is_empty()) {
                let baseline = [0, 1].map(|axis| self.collectors[j][axis] - self.collectors[k][axis]);
                let kept = -washed_out([x, y], baseline, self.smears[bin]) + 1.0;
                phase[0].set(phase[0].get(simd) * kept);
                phase[1].set(phase[1].get(simd) * kept);
            }
            for waves in self.waves.chunks_exact(self.pairs.len()) {
                let mut map = [all(simd, 0.0); 3];
                for (wave, phase) in waves.iter().zip(phases.0.iter()) {
                    let cos = phase[1].get(simd);
                    map = [phase[0].get(simd).fma(wave[0], map[0]), cos.fma(wave[1], map[1]), cos.fma(wave[2], map[2])];
                }
                let map = [map[0], map[1] * scale.turns, map[2] * scale.turns];
                emit(row, bin, if is_tapered { taper.apply(map, scale) } else { map });
                row += 1;
            }
        }
    }
}

/// The share of the wave on one baseline that smearing takes away. Its slow change with the offset is left out of the
/// maps' slopes, which only guide a fit.
#[inline(always)]
fn washed_out<S: Simd>([x, y]: [f32x16<S>; 2], [along, across]: [f32; 2], [of_bin, of_step]: [f32; 2]) -> f32x16<S> {
    let first = one_less_sinc(x.fma(along * of_bin, y * (across * of_bin)));
    let second = one_less_sinc(y.fma(along * of_step, x * (-across * of_step)));
    first + second - first * second
}

#[inline(always)]
fn one_less_sinc<S: Simd>(angle: f32x16<S>) -> f32x16<S> {
    /// Up to this square of the angle, the series is right to 2e-5.
    const NEAR: f32 = 3.0;
    let square = angle * angle;
    let series = square * square.fma(-1.0 / 362_880.0, 1.0 / 5040.0).fma(square, -1.0 / 120.0).fma(square, 1.0 / 6.0);
    let is_wide = square.simd_gt(NEAR);
    if !is_wide.any_true() {
        return series;
    }
    is_wide.select(-(HalfAngle::of_turns(angle * (1.0 / TAU)).sin() / angle) + 1.0, series)
}

impl<S: Simd> Taper<S> {
    #[inline(always)]
    fn apply(&self, map: Sloped<S>, scale: &Scale) -> Sloped<S> {
        /// Below this exponent four terms of the series are as good as the whole.
        const SLIGHT: f32 = 0.1;
        let depth = self.depth * scale.squared;
        let share = if depth.simd_gt(SLIGHT).any_true() {
            exp2(depth * (-1.0 / LN_2))
        } else {
            depth.fma(-1.0 / 6.0, 0.5).fma(depth, -1.0).fma(depth, 1.0)
        };
        let fall = map[0] * scale.squared;
        [map[0] * share, fall.fma(self.slopes[0], map[1]) * share, fall.fma(self.slopes[1], map[2]) * share]
    }
}

#[cfg(test)]
mod tests {
    use lifesurvey_numerics::vectorised;

    use super::*;
    use crate::Rectangle;

    #[test]
    fn a_smeared_map_is_the_simulators() {
        let bins = lifesurvey_schemas::Bins::new(&lifesurvey_schemas::Settings::default().instrument);
        for array in [Array::from(Rectangle::new(6.0)), Array::polygon(3), Array::polygon(5)] {
            let smearing = Smearing::new(&array, &bins, 0.02);
            let response = Response::new(&array, [1.5].into_iter()).smeared(&smearing);
            for [x, y] in [[0.02, 0.03], [0.31, -0.52], [2.4, 3.1]] {
                let mut outputs: Vec<f64> =
                    array.dark_outputs().iter().map(|&row| array.transmission(row, [1.5 * x, 1.5 * y])).collect();
                vectorised!(Cpu::best(), simd => {
                    let offset = [splat(simd, 1.5 * x), splat(simd, 1.5 * y)];
                    smearing.losses(offset, splat(simd, smearing.half_widths[0]), |output, loss| outputs[output] -= loss[0]);
                    response.evaluate([all(simd, x as f32), all(simd, y as f32)], 0.0, 0, &mut Phases::default(), |row, _, map| {
                        let [plus, minus] = array.kernels()[row].outputs.map(|output| outputs[output]);
                        assert!((f64::from(map[0][0]) - (plus - minus)).abs() < 5e-5, "{x} {}", plus - minus);
                    });
                });
            }
        }
    }

    #[test]
    fn maps_and_slopes_are_those_of_positions_and_combiner() {
        for array in [Array::from(Rectangle::new(6.0)), Array::polygon(3), Array::polygon(5)] {
            let exact = |kernel: usize, x: f64, y: f64| {
                let [plus, minus] = array.kernels()[kernel].rows.map(|row| array.transmission(row, [1.5 * x, 1.5 * y]));
                (plus - minus) * libm::exp(-0.2 * 2.25 * (x * x + y * y))
            };
            let mut rows = 0;
            vectorised!(Cpu::best(), simd => {
                Response::new(&array, [1.5].into_iter()).evaluate([all(simd, 0.31), all(simd, -0.52)], 0.2, 0, &mut Phases::default(), |row, _, map| {
                    let slope = |dx: f64, dy: f64| (exact(row, 0.31 + dx, -0.52 + dy) - exact(row, 0.31 - dx, -0.52 - dy)) / 2e-6;
                    let expected = [exact(row, 0.31, -0.52), slope(1e-6, 0.0), slope(0.0, 1e-6)];
                    assert!((0..3).all(|part| (f64::from(map[part][0]) - expected[part]).abs() < [1e-5, 3e-4, 3e-4][part]), "{expected:?}");
                    rows += 1;
                });
            });
            assert_eq!(rows, array.kernels().len());
        }
    }
}
