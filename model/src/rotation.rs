//! What an array sees of a fixed point as it turns: means, harmonics and symmetry.

use std::f64::consts::{PI, TAU};

use lifesurvey_numerics::bessel;
use num_complex::Complex64;

use crate::array::{Array, PlaneWave, SAME};

/// Means over a rotation, for a point at a fixed separation.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct MeanSquares {
    /// Of a kernel's map: the square of the modulation efficiency.
    pub kernel: f64,
    /// Of the map of either of its outputs.
    pub output: f64,
}

impl Array {
    /// For a kernel and a source at `x = π·b·θ/λ`.
    pub fn mean_squares(&self, kernel: usize, x: f64) -> MeanSquares {
        if let Some(rectangle) = self.rectangle() {
            let [kernel, output] = rectangle.mean_squares(x);
            return MeanSquares { kernel, output };
        }
        if x > 1.0 {
            let terms =
                self.kernels()[kernel].squares.iter().map(|(length, weights)| (libm::j0(2.0 * x * length), weights));
            let [kernel, output] =
                terms.fold([0.0; 2], |sums, (j0, weights)| [sums[0] + j0 * weights[0], sums[1] + j0 * weights[1]]);
            return MeanSquares { kernel: kernel.max(0.0), output };
        }
        // Near the star that sum cancels. The midpoint rule is exact with more nodes than the squares have harmonics.
        let nodes = (2.2 * x * self.longest_baseline() + 12.0).ceil();
        let mut sums = MeanSquares { kernel: 0.0, output: 0.0 };
        for node in 0..nodes as u32 {
            let (sin, cos) = libm::sincos(PI * (f64::from(node) + 0.5) / nodes);
            let [plus, minus] =
                self.kernels()[kernel].rows.map(|row| self.transmission(row, [x / PI * cos, x / PI * sin]));
            sums.kernel += (plus - minus) * (plus - minus) / nodes;
            sums.output += 0.5 * (plus * plus + minus * minus) / nodes;
        }
        sums
    }

    /// The rms over a rotation of all kernels together, at a separation.
    pub fn modulation_efficiency(&self, separation: f64) -> f64 {
        (0..self.kernels().len()).map(|kernel| self.mean_squares(kernel, PI * separation).kernel).sum::<f64>().sqrt()
    }

    /// The mean over a rotation of the product of two offsets' maps, summed over the kernels. Two
    /// plane waves average to a difference of two J₀.
    pub fn correlation(&self, a: [f64; 2], b: [f64; 2]) -> f64 {
        let seen = |at: [f64; 2], wave: &PlaneWave| {
            Complex64::new(at[0], at[1]) * Complex64::new(wave.baseline[0], -wave.baseline[1])
        };
        let j0 = |phase: Complex64| libm::j0(TAU * phase.norm_sqr().sqrt());
        let pairs = self
            .kernels()
            .iter()
            .flat_map(|kernel| kernel.waves.iter().flat_map(|p| kernel.waves.iter().map(move |q| (p, q))));
        pairs
            .map(|(p, q)| 0.5 * p.amplitude * q.amplitude * (j0(seen(a, p) - seen(b, q)) - j0(seen(a, p) + seen(b, q))))
            .sum()
    }

    /// Whether turning the sky by `angle` multiplies a kernel's map by `sign`, to the rounding of a typed matrix.
    pub(crate) fn is_alike(&self, kernel: usize, angle: f64, sign: f64) -> bool {
        const TOLERANCE: f64 = 5e-3;
        let map = |radius: f64, angle: f64| {
            let (sin, cos) = libm::sincos(angle);
            let [plus, minus] =
                self.kernels()[kernel].rows.map(|row| self.transmission(row, [radius * cos, radius * sin]));
            plus - minus
        };
        (1..=40)
            .map(f64::from)
            .all(|node| (map(0.04 * node, node + angle) - sign * map(0.04 * node, node)).abs() < TOLERANCE)
    }

    /// The number of position angles that give the same kernels, and that the array so cannot tell apart.
    pub fn symmetry(&self) -> usize {
        let is_symmetric =
            |order: &usize| (0..self.kernels().len()).all(|kernel| self.is_alike(kernel, TAU / *order as f64, 1.0));
        (2..=self.positions().len()).rev().find(is_symmetric).unwrap_or(1)
    }

    /// The number of times that every dark output repeats exactly within a turn of so many steps.
    pub fn repeats_in(&self, steps: usize) -> usize {
        let repeats = |order: &usize| {
            let is_same = |row: usize, node: f64| {
                let [here, there] = [node, node + TAU / *order as f64]
                    .map(libm::sincos)
                    .map(|(sin, cos)| self.transmission(row, [0.04 * node * cos, 0.04 * node * sin]));
                (here - there).abs() < SAME
            };
            self.dark_outputs().iter().all(|&row| (1..=40).all(|node| is_same(row, node.into())))
        };
        (2..=self.positions().len()).rev().filter(|order| steps.is_multiple_of(*order)).find(repeats).unwrap_or(1)
    }

    /// Writes the first odd harmonics of a kernel's map at `x = π·b·θ/λ`. At the angle `α` from the array's
    /// first axis, the map is the real part of `Σ cₙ·exp(inα)` over `n = 1, 3, 5, …`.
    pub fn harmonics(&self, kernel: usize, x: f64, harmonics: &mut [Complex64]) {
        harmonics.fill(Complex64::ZERO);
        let mut bessels = vec![0.0; 2 * harmonics.len()];
        let mut filled_for = -1.0;
        for wave in &self.kernels()[kernel].waves {
            let length = wave.length().max(SAME);
            if (length - filled_for).abs() > SAME {
                bessel::fill(2.0 * x * length, &mut bessels);
                filled_for = length;
            }
            let direction = Complex64::new(wave.baseline[0], -wave.baseline[1]) / length;
            let mut factor = 2.0 * wave.amplitude * direction;
            for (harmonic, orders) in harmonics.iter_mut().zip(bessels.chunks(2)) {
                *harmonic += factor * orders[1];
                factor *= -direction * direction;
            }
        }
    }
}
