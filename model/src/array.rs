//! Collectors and their combiner: the definition of every transmission map.

use std::f64::consts::TAU;

use lifesurvey_numerics::elementary::sines_of_turns;
use lifesurvey_numerics::simd::*;
use lifesurvey_schemas::limits::COLLECTORS;
use num_complex::Complex64;

use crate::rectangle::Rectangle;

/// Baselines, and weights, that differ by less than this are the same.
pub(crate) const SAME: f64 = 1e-9;

/// Equal collectors, and the matrix that combines their fields into outputs.
///
/// Positions are in units of the baseline, and offsets on the sky in wavelengths over that baseline.
/// A collector at `p` sees a source at `θ` with the phase `+2π·p·θ`.
#[derive(Clone, Debug)]
pub struct Array {
    positions: Vec<[f64; 2]>,
    combiner: Vec<Vec<Complex64>>,
    kernels: Vec<Kernel>,
    dark_outputs: Vec<usize>,
    pub(crate) matched_separation: f64,
    rectangle: Option<Rectangle>,
}

/// The difference of two dark outputs, whose map is odd.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Kernel {
    /// The rows of the combiner that are added and subtracted.
    pub rows: [usize; 2],
    /// Their places among the dark outputs.
    pub outputs: [usize; 2],
    /// Its map.
    pub waves: Vec<PlaneWave>,
    /// The share of a round source in each of its outputs: a weighted sum of the fluxes that the source
    /// loses on baselines of several lengths.
    pub leakage: Vec<Term>,
    /// The mean squares over a rotation, of its map and of an output's, as weighted sums of J₀.
    pub(crate) squares: Vec<(f64, [f64; 2])>,
}

/// `amplitude · sin(2π · baseline · θ)`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PlaneWave {
    /// From one collector to another.
    pub baseline: [f64; 2],
    /// As a share of all collected light.
    pub amplitude: f64,
}

/// The weight of all baselines of one length.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Term {
    /// In units of the array's baseline.
    pub length: f64,
    /// Its weight.
    pub weight: f64,
}

impl PlaneWave {
    /// The length of its baseline.
    pub fn length(&self) -> f64 {
        libm::hypot(self.baseline[0], self.baseline[1])
    }
}

impl Array {
    pub(crate) fn new(
        positions: Vec<[f64; 2]>,
        combiner: Vec<Vec<Complex64>>,
        pairs: &[[usize; 2]],
        matched_separation: f64,
    ) -> Self {
        let mut dark_outputs = pairs.concat();
        dark_outputs.sort_unstable();
        let mut array =
            Self { positions, combiner, kernels: Vec::new(), dark_outputs, matched_separation, rectangle: None };
        array.kernels = pairs.iter().map(|&rows| array.kernel(rows)).collect();
        array
    }

    fn kernel(&self, rows: [usize; 2]) -> Kernel {
        let mut waves: Vec<PlaneWave> = Vec::new();
        let mut leakage: Vec<Term> = Vec::new();
        for [j, k] in self.pairs() {
            let [plus, minus] = rows.map(|row| self.coupling(row, j, k));
            let wave = PlaneWave { baseline: self.baseline(j, k), amplitude: -2.0 * (plus - minus).im };
            let term = Term { length: wave.length(), weight: -(plus + minus).re };
            let is_like = |other: &PlaneWave, sign: f64| {
                (0..2).all(|axis| (other.baseline[axis] - sign * wave.baseline[axis]).abs() < SAME)
            };
            let twin = |sign: f64| Some((waves.iter().position(|other| is_like(other, sign))?, sign));
            match twin(1.0).or_else(|| twin(-1.0)) {
                Some((index, sign)) => waves[index].amplitude += sign * wave.amplitude,
                None => waves.push(wave),
            }
            match leakage.iter_mut().find(|other| (other.length - term.length).abs() < SAME) {
                Some(other) => other.weight += term.weight,
                None => leakage.push(term),
            }
        }
        waves.retain(|wave| wave.amplitude.abs() > SAME);
        waves.sort_by(|a, b| a.length().total_cmp(&b.length()));
        leakage.retain(|term| term.weight.abs() > SAME);
        let outputs = rows.map(|row| self.dark_outputs.partition_point(|dark| *dark < row));
        Kernel { rows, outputs, waves, leakage, squares: self.squares(rows) }
    }

    /// An output's map is a sum of plane waves, and the product of two averages to a J₀.
    fn squares(&self, rows: [usize; 2]) -> Vec<(f64, [f64; 2])> {
        let count = self.positions.len();
        let waves = || {
            (0..count * count).map(|index| {
                (
                    self.baseline(index / count, index % count),
                    rows.map(|row| self.coupling(row, index / count, index % count)),
                )
            })
        };
        let mut terms = Vec::new();
        for (p, a) in waves() {
            terms.extend(waves().map(|(q, b)| {
                let weights = [((a[0] - a[1]) * (b[0] - b[1])).re, 0.5 * (a[0] * b[0] + a[1] * b[1]).re];
                (libm::hypot(p[0] + q[0], p[1] + q[1]), weights)
            }));
        }
        terms.sort_by(|a, b| a.0.total_cmp(&b.0));
        let merge =
            |alike: &[(f64, [f64; 2])]| (alike[0].0, [0, 1].map(|part| alike.iter().map(|term| term.1[part]).sum()));
        terms.chunk_by(|a, b| b.0 - a.0 < SAME).map(merge).collect()
    }

    /// The closed forms, if this is the X-array.
    #[inline(always)]
    pub fn rectangle(&self) -> Option<Rectangle> {
        self.rectangle
    }

    /// The positions of the collectors.
    pub fn positions(&self) -> &[[f64; 2]] {
        &self.positions
    }

    /// One row per output, one column per collector.
    pub fn combiner(&self) -> &[Vec<Complex64>] {
        &self.combiner
    }

    /// The kernels.
    pub fn kernels(&self) -> &[Kernel] {
        &self.kernels
    }

    /// The rows of the combiner that are in a kernel, ascending.
    pub fn dark_outputs(&self) -> &[usize] {
        &self.dark_outputs
    }

    /// The separation that a matched baseline puts the middle of the habitable zone at.
    pub fn matched_separation(&self) -> f64 {
        self.matched_separation
    }

    /// Each two collectors, once.
    pub fn pairs(&self) -> impl Iterator<Item = [usize; 2]> + use<> {
        (0..self.positions.len()).flat_map(|j| (0..j).map(move |k| [j, k]))
    }

    /// The vector from collector `k` to `j`.
    #[inline]
    pub fn baseline(&self, j: usize, k: usize) -> [f64; 2] {
        [0, 1].map(|axis| self.positions[j][axis] - self.positions[k][axis])
    }

    /// The distance between each two collectors.
    fn distances(&self) -> impl Iterator<Item = f64> {
        self.pairs().map(|[j, k]| self.baseline(j, k)).map(|[x, y]| libm::hypot(x, y))
    }

    /// The longest distance between two collectors.
    #[doc(hidden)]
    pub fn extent(&self) -> f64 {
        self.distances().fold(0.0, f64::max)
    }

    /// The shortest distance between two collectors that stand apart. Unlike the unit that the positions are written
    /// in, it belongs to the array. It is exactly one for the built-in arrays.
    #[doc(hidden)]
    pub fn natural_unit(&self) -> f64 {
        let shortest = self.distances().filter(|distance| *distance > SAME).fold(f64::INFINITY, f64::min);
        if (shortest - 1.0).abs() < SAME { 1.0 } else { shortest }
    }

    /// The same array with its positions in that unit.
    #[doc(hidden)]
    #[must_use]
    pub fn in_natural_unit(self) -> Self {
        let unit = self.natural_unit();
        if unit == 1.0 {
            return self;
        }
        let positions = self.positions.iter().map(|position| position.map(|length| length / unit)).collect();
        let pairs: Vec<_> = self.kernels.iter().map(|kernel| kernel.rows).collect();
        Self::new(positions, self.combiner, &pairs, self.matched_separation * unit)
    }

    /// The same array, with the X-array's closed forms if it has that one's collectors, combiner and kernel.
    #[doc(hidden)]
    #[must_use]
    pub fn recognised(self) -> Self {
        let ratio = self.pairs().map(|[j, k]| self.baseline(j, k)[1].abs()).fold(1.0, f64::max);
        let twin = Self::from(Rectangle::new(ratio));
        let numbers = |array: &Self| {
            let mut numbers: Vec<f64> = array.pairs().flat_map(|[j, k]| array.baseline(j, k)).collect();
            numbers.extend(array.combiner.iter().flatten().flat_map(|weight| [weight.re, weight.im]));
            numbers.extend(array.kernels.iter().flat_map(|kernel| kernel.rows).map(|row| row as f64));
            numbers
        };
        let (own, twins) = (numbers(&self), numbers(&twin));
        let is_twin = own.len() == twins.len() && own.iter().zip(twins).all(|(a, b)| (a - b).abs() < SAME);
        if is_twin { twin } else { self }
    }

    /// The longest baseline that a kernel uses. It sets the angular resolution.
    pub fn longest_baseline(&self) -> f64 {
        let lengths = self.kernels.iter().flat_map(|kernel| &kernel.waves).map(PlaneWave::length);
        self.rectangle.map_or_else(|| lengths.fold(0.0, f64::max), Rectangle::diagonal)
    }

    /// The weight of the baseline from collector `k` to `j` in the photon rate of `output`.
    pub fn coupling(&self, output: usize, j: usize, k: usize) -> Complex64 {
        self.combiner[output][j] * self.combiner[output][k].conj() / self.positions.len() as f64
    }

    /// The share of all collected light that reaches `output` from a point at `offset`.
    pub fn transmission(&self, output: usize, offset: [f64; 2]) -> f64 {
        Self::share(&self.positions, &self.combiner[output], offset)
    }

    /// Hands `emit` the place of each dark output and its [`Array::transmission`] at eight offsets.
    #[inline(always)]
    pub fn shares<S: Simd>(&self, [x, y]: [f64x8<S>; 2], mut emit: impl FnMut(usize, f64x8<S>)) {
        let zero = splat(x.simd, 0.0);
        let mut fields = [[zero, zero + 1.0]; COLLECTORS];
        for (collector, field) in fields[..self.positions.len()].iter_mut().enumerate().skip(1) {
            let baseline = self.baseline(collector, 0);
            let turns = x.fma(baseline[0], y * baseline[1]);
            *field = sines_of_turns([turns, turns + 0.25]);
        }
        for (output, &row) in self.dark_outputs.iter().enumerate() {
            let [mut real, mut imaginary] = [zero; 2];
            for (weight, [sin, cos]) in self.combiner[row].iter().zip(&fields) {
                real = cos.fma(weight.re, sin.fma(-weight.im, real));
                imaginary = cos.fma(weight.im, sin.fma(weight.re, imaginary));
            }
            emit(output, real.fma(real, imaginary * imaginary) * (1.0 / self.positions.len() as f64));
        }
    }

    /// The same for any collectors, and one row of their combiner.
    pub fn share(positions: &[[f64; 2]], row: &[Complex64], offset: [f64; 2]) -> f64 {
        let field = positions.iter().zip(row).map(|(position, weight)| {
            let (sin, cos) = libm::sincos(TAU * (position[0] * offset[0] + position[1] * offset[1]));
            weight * Complex64::new(cos, sin)
        });
        field.sum::<Complex64>().norm_sqr() / positions.len() as f64
    }
}

impl From<Rectangle> for Array {
    fn from(rectangle: Rectangle) -> Self {
        let mut array = Self::new(
            rectangle.positions(),
            Rectangle::combiner(),
            &[Rectangle::DARK_OUTPUTS],
            Rectangle::BEST_SEPARATION,
        );
        array.kernels[0].leakage = vec![Term { length: 1.0, weight: Rectangle::LEAKAGE }];
        Self { rectangle: Some(rectangle), ..array }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_closed_forms_are_what_positions_and_combiner_give() {
        let fast = Array::from(Rectangle::new(6.0));
        let general = Array::new(fast.positions.clone(), fast.combiner.clone(), &[[2, 3]], 1.0);
        for x in [0.01, 0.3, 1.85, 20.0] {
            let [a, b] = [&fast, &general].map(|array| array.mean_squares(0, x));
            assert!((a.kernel / b.kernel - 1.0).abs() < 1e-8 && (a.output / b.output - 1.0).abs() < 1e-8, "{x}");
        }
        assert_eq!(general.kernels[0].leakage, fast.kernels[0].leakage);
        assert!((general.longest_baseline() - fast.longest_baseline()).abs() < 1e-12);
    }

    #[test]
    fn only_the_x_array_is_recognised_as_that() {
        let rectangle = Rectangle::new(4.5);
        let found = |positions, combiner, rows| Array::new(positions, combiner, &[rows], 1.0).recognised().rectangle();
        let mut positions: Vec<_> = rectangle.positions().iter().map(|&[x, y]| [x + 1.0, y]).collect();
        assert_eq!(found(positions.clone(), Rectangle::combiner(), [2, 3]), Some(rectangle));
        assert_eq!(found(positions.clone(), Rectangle::combiner(), [3, 2]), None);
        let conjugate = Rectangle::combiner().iter().map(|row| row.iter().map(Complex64::conj).collect()).collect();
        assert_eq!(found(positions.clone(), conjugate, [2, 3]), None);
        positions[0][0] += 1e-3;
        assert_eq!(found(positions, Rectangle::combiner(), [2, 3]), None);
        assert_eq!(Array::polygon(5).recognised().rectangle(), None);
    }

    #[test]
    fn plane_waves_give_the_map_and_its_correlation() {
        let array = Array::from(Rectangle::new(6.0));
        let map = |at: [f64; 2], angle: f64| {
            let (sin, cos) = libm::sincos(angle);
            let turned = [at[0] * cos + at[1] * sin, at[1] * cos - at[0] * sin];
            array.transmission(2, turned) - array.transmission(3, turned)
        };
        let [a, b] = [[0.5, 0.1], [0.43, -0.2]];
        let wave =
            |wave: &PlaneWave| wave.amplitude * libm::sin(TAU * (wave.baseline[0] * b[0] + wave.baseline[1] * b[1]));
        assert!((array.kernels[0].waves.iter().map(wave).sum::<f64>() - map(b, 0.0)).abs() < 1e-12);
        let mut harmonics = [Complex64::ZERO; 30];
        array.harmonics(0, 0.5 * TAU * libm::hypot(b[0], b[1]), &mut harmonics);
        let direction = Complex64::new(b[0], b[1]) / libm::hypot(b[0], b[1]);
        let series: f64 = (0..).zip(harmonics).map(|(index, c)| (c * direction.powu(2 * index + 1)).re).sum();
        assert!((series - map(b, 0.0)).abs() < 1e-10);
        let products = (0..360).map(|step| f64::from(step).to_radians()).map(|angle| map(a, angle) * map(b, angle));
        assert!((array.correlation(a, b) - products.sum::<f64>() / 360.0).abs() < 1e-12);
    }
}
