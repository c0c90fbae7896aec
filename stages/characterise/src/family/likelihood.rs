//! The likelihood of sixteen atmospheres at once, in single precision.
//!
//! The ripple is integrated out, as a further covariance of the bins. It also bounds the SNR that a model can reach
//! at about 100, which is why single precision will do for the brightest planet.

use std::f32::consts::LOG2_E;

use lifesurvey_model::atmosphere::{GASES, Opacities, RIPPLE, TOPS};
use lifesurvey_numerics::cholesky::inner;
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::singles::{all, exp2, ln};

use crate::spectrum::{Spectrum, Whitener, ln_determinant};

/// An atmosphere's coordinates: the logarithm of its surface temperature, and the five levels of
/// [`Atmosphere::at_levels`](lifesurvey_model::atmosphere::Atmosphere::at_levels).
pub(crate) const COORDINATES: usize = 6;
/// The logarithm is that of the temperature over this, which no surface exceeds.
pub(crate) const HOTTEST_K: f64 = super::bare::TEMPERATURES_K[1];

/// How well sixteen atmospheres fit.
#[derive(Clone, Copy)]
pub(crate) struct Scores<S: Simd> {
    pub(crate) ln_likelihood: f32x16<S>,
    pub(crate) snr: f32x16<S>,
    /// See [`Likelihood::solid_angle`].
    pub(crate) size: f32x16<S>,
}

struct Bin {
    /// `hc/λk` over [`HOTTEST_K`], for powers of two.
    argument: f32,
    opacities: [f32; 4],
}

/// Rows of the triangle that are summed together, so that each load feeds several sums.
const ROWS: usize = 4;

/// That many rows of the matrix that turns occupation numbers into whitened values.
struct Strip {
    /// Column by column up to the diagonal, over the likelihood's `scale`.
    columns: Vec<[f32; ROWS]>,
    /// The data, whitened.
    values: [f32; ROWS],
}

pub(crate) struct Likelihood {
    bins: Vec<Bin>,
    strips: Vec<Strip>,
    scale: f64,
    /// Per gas: the binary logarithm of the least amount over the greatest, per unit of its level.
    spans: [f32; 4],
    /// The logarithm of the factor that all atmospheres share.
    pub(crate) constant: f64,
    /// The χ² of no planet.
    pub(crate) power: f64,
    /// Working memory: per bin, the occupation numbers.
    shapes: Vec<Singles>,
}

impl Likelihood {
    /// `ripples` are the ripple's correlations between all the instrument's bins, and `solid_angle` a rough guess.
    pub(crate) fn new(spectrum: &Spectrum, opacities: &Opacities, ripples: &[f64], solid_angle: f64) -> Self {
        let points = &spectrum.points;
        // What the ripple does to each bin follows from its own flux. A wrong size changes that only as a logarithm.
        let mut swings = Vec::new();
        for point in points {
            let occupation = (point.value / (point.gain * solid_angle)).max(1e-30);
            swings.push(RIPPLE * point.value.max(0.0) * libm::log1p(1.0 / occupation) * (1.0 + occupation));
        }
        let mut covariance = spectrum.correlations.clone();
        let all_bins = opacities.0[0].len();
        for (row, entries) in covariance.chunks_mut(points.len()).enumerate() {
            for (column, entry) in entries.iter_mut().enumerate() {
                *entry += swings[row] * swings[column] * ripples[points[row].bin * all_bins + points[column].bin];
            }
        }
        let whitener = Whitener::new(&covariance);
        let columns = whitener.columns();
        let mut whitened: Vec<f64> = points.iter().map(|point| point.value).collect();
        whitener.apply(&mut whitened);

        let entry = |row: usize, column: usize| columns[column][row] * points[column].gain;
        let scale = (0..points.len()).map(|row| entry(row, row)).fold(f64::MIN_POSITIVE, f64::max);
        // Smaller entries would only make subnormal products.
        let single = |row: usize, column: usize| match row < points.len() && entry(row, column).abs() > 1e-14 * scale {
            true => (entry(row, column) / scale) as f32,
            false => 0.0,
        };
        let mut strips = Vec::new();
        for first in (0..points.len()).step_by(ROWS) {
            let column = |column: usize| std::array::from_fn(|row| single(first + row, column));
            strips.push(Strip {
                columns: (0..points.len().min(first + ROWS)).map(column).collect(),
                values: std::array::from_fn(|row| whitened.get(first + row).map_or(0.0, |value| *value as f32)),
            });
        }
        let mut bins = Vec::new();
        for point in points {
            let argument = (point.argument_k / HOTTEST_K) as f32 * LOG2_E;
            bins.push(Bin { argument, opacities: std::array::from_fn(|gas| opacities.0[gas][point.bin] as f32) });
        }
        Self {
            shapes: vec![Singles::ZERO; bins.len()],
            spans: GASES.map(|gas| (libm::log2(gas.amounts[0] / gas.amounts[1]) / gas.share) as f32),
            constant: ln_determinant(&columns) - 0.5 * inner(&whitened, &whitened),
            power: inner(&whitened, &whitened),
            bins,
            strips,
            scale,
        }
    }

    /// The solid angle of a [`Scores::size`], which leaves out the Boltzmann factor of the reddest bin so that
    /// a cold planet does not underflow.
    pub(crate) fn solid_angle(&self, size: f32, surface_k: f64) -> f64 {
        let reddest = f64::from(self.bins[self.bins.len() - 1].argument);
        f64::from(size) / self.scale * libm::exp2(reddest * HOTTEST_K / surface_k)
    }

    #[inline(always)]
    pub(crate) fn scores<S: Simd>(&mut self, coordinates: [f32x16<S>; COORDINATES]) -> Scores<S> {
        let simd = coordinates[0].simd;
        let coldness = all(simd, 1.0) / exp2(coordinates[0] * LOG2_E);
        let top = coordinates[1].fma((TOPS[1] - TOPS[0]) as f32, TOPS[0] as f32);
        let mut amounts = [all(simd, 0.0); 4];
        for (index, gas) in GASES.iter().enumerate() {
            let level = coordinates[2 + index];
            let amount = exp2(level * self.spans[index]) * gas.amounts[1] as f32;
            amounts[index] = level.simd_lt(gas.share as f32).select(amount, all(simd, 0.0));
        }

        let reddest = coldness * self.bins[self.bins.len() - 1].argument;
        let boltzmann = exp2(-reddest);
        for (bin, shape) in self.bins.iter().zip(&mut self.shapes) {
            let mut depth = amounts[0] * bin.opacities[0];
            for (amount, opacity) in amounts.iter().zip(bin.opacities).skip(1) {
                depth = amount.fma(opacity, depth);
            }
            let argument = coldness * bin.argument * (depth + 1.0) / depth.fma(top, 1.0);
            shape.set((reddest - argument).min(0.0));
        }
        // In short loops the processor overlaps the work on several bins.
        for shape in &mut self.shapes {
            shape.set(exp2(shape.get(simd)));
        }
        for shape in &mut self.shapes {
            shape.set(shape.get(simd) / (-shape.get(simd)).fma(boltzmann, 1.0));
        }

        let mut product = all(simd, 0.0);
        let mut square = all(simd, 1e-30);
        for strip in &self.strips {
            let mut rows = [all(simd, 0.0); ROWS];
            for (shape, entries) in self.shapes.iter().zip(&strip.columns) {
                for row in 0..ROWS {
                    rows[row] = shape.get(simd).fma(entries[row], rows[row]);
                }
            }
            for (row, value) in rows.into_iter().zip(strip.values) {
                product = row.fma(value, product);
                square = row.fma(row, square);
            }
        }
        let norm = square.sqrt();
        let snr = (product / norm).max(1.0);
        Scores { ln_likelihood: (snr * snr).fma(0.5, -ln(snr)), snr, size: snr / norm }
    }
}
