//! The normal equations of free fluxes under white noise: one small system per bin, a bin per lane.

use lifesurvey_numerics::simd::*;

use super::products::Products;
use super::template::WAVES;

/// Added to the diagonal in proportion, so that coincident sources share their flux.
pub(super) const RIDGE: f64 = 1e-12;

/// Vectors over sources and bins are laid out source by source.
#[derive(Clone, Debug, Default)]
pub(super) struct PerBin {
    sources: usize,
    vectors: usize,
    /// Per vector of bins, the inverse of the Cholesky root, row by row.
    inverse_roots: Vec<Lanes>,
}

impl PerBin {
    /// Factors the products of these sources' templates, and writes each flux's variance.
    #[inline(always)]
    pub(super) fn factor<S: Simd>(&mut self, simd: S, sources: &[usize], products: &Products, variances: &mut [Lanes]) {
        let count = sources.len();
        let vectors = variances.len() / sources.len();
        self.sources = count;
        self.vectors = vectors;
        self.inverse_roots.resize(vectors * count * count, Lanes::ZERO);
        for (vector, root) in self.inverse_roots.chunks_exact_mut(count * count).enumerate() {
            // The diagonal holds reciprocals from the start.
            for i in 0..count {
                for j in 0..=i {
                    let mut sum = products.pair(WAVES * sources[i], WAVES * sources[j])[vector].get(simd);
                    if i == j {
                        sum *= 1.0 + RIDGE;
                    }
                    for p in 0..j {
                        sum = (-root[i * count + p].get(simd)).fma(root[j * count + p].get(simd), sum);
                    }
                    let entry =
                        if i == j { reciprocal_or_zero(sum).sqrt() } else { sum * root[j * count + j].get(simd) };
                    root[i * count + j].set(entry);
                }
            }
            for j in 0..count {
                let mut variance = root[j * count + j].get(simd) * root[j * count + j].get(simd);
                for i in j + 1..count {
                    let mut sum = splat(simd, 0.0);
                    for p in j..i {
                        sum = root[i * count + p].get(simd).fma(root[p * count + j].get(simd), sum);
                    }
                    let entry = -sum * root[i * count + i].get(simd);
                    root[i * count + j].set(entry);
                    variance = entry.fma(entry, variance);
                }
                variances[j * vectors + vector].set(variance);
            }
        }
    }

    /// Multiplies by the inverse root.
    #[inline(always)]
    pub(super) fn whiten<S: Simd>(&self, simd: S, values: &mut [Lanes]) {
        let count = self.sources;
        let vectors = self.vectors;
        for (vector, root) in self.inverse_roots.chunks_exact(count * count).enumerate() {
            for i in (0..count).rev() {
                let mut sum = splat(simd, 0.0);
                for j in 0..=i {
                    sum = root[i * count + j].get(simd).fma(values[j * vectors + vector].get(simd), sum);
                }
                values[i * vectors + vector].set(sum);
            }
        }
    }

    /// Multiplies by the transpose of the inverse root.
    #[inline(always)]
    pub(super) fn whiten_transposed<S: Simd>(&self, simd: S, values: &mut [Lanes]) {
        let count = self.sources;
        let vectors = self.vectors;
        for (vector, root) in self.inverse_roots.chunks_exact(count * count).enumerate() {
            for j in 0..count {
                let mut sum = splat(simd, 0.0);
                for i in j..count {
                    sum = root[i * count + j].get(simd).fma(values[i * vectors + vector].get(simd), sum);
                }
                values[j * vectors + vector].set(sum);
            }
        }
    }
}
