//! The normal equations of free fluxes under instrumental noise, which couples all bins.

use std::sync::Arc;

use lifesurvey_numerics::simd::*;

use super::gram::RIDGE;
use super::products::Products;
use super::template::{Template, WAVES};
use crate::still::whitening::Whitening;

/// Columns handled together, so that each load feeds several multiply-adds.
const GROUP: usize = 4;

/// One unknown per source and lane. Matrices are stored by columns of `height` vectors.
#[derive(Clone, Debug, Default)]
pub(super) struct Dense {
    height: usize,
    root: Vec<Lanes>,
    inverse_root: Vec<Lanes>,
    reciprocals: Vec<f64>,
    /// Per source and vector of bins, each row of the template times each whitening direction.
    projected: Vec<Vec<Lanes>>,
    scratch: Vec<Lanes>,
}

impl Dense {
    /// Factors the weighted products of these sources' templates, and writes each flux's variance.
    #[inline(always)]
    pub(super) fn factor<S: Simd>(
        &mut self,
        simd: S,
        sources: &[usize],
        templates: &[Arc<Template>],
        products: &Products,
        whitening: &Whitening,
        variances: &mut [Lanes],
    ) {
        self.height = variances.len();
        self.form(simd, sources, templates, products, whitening);
        self.decompose(simd);
        self.invert(simd);
        for (column, variance) in flat_mut(variances).iter_mut().enumerate() {
            *variance = self.covariance(simd, column, column);
        }
    }

    /// The element of the inverse matrix at `row`, `column`, with `column <= row`.
    #[inline(always)]
    pub(super) fn covariance<S: Simd>(&self, simd: S, row: usize, column: usize) -> f64 {
        let below = |column: usize| &self.inverse_root[column * self.height..][row / LANES..self.height];
        total(dot(simd, below(row), below(column)))
    }

    #[inline(always)]
    fn form<S: Simd>(
        &mut self,
        simd: S,
        sources: &[usize],
        templates: &[Arc<Template>],
        products: &Products,
        whitening: &Whitening,
    ) {
        let height = self.height;
        let vectors = self.height / sources.len();
        let rows = |block: usize| &templates[sources[block / vectors]].waves[0].0[block % vectors];
        self.projected.resize_with(self.projected.len().max(height), Vec::new);
        for (block, projected) in self.projected[..height].iter_mut().enumerate() {
            projected.clear();
            for (pair, directions) in rows(block).chunks_exact(2).zip(whitening.directions(block % vectors)) {
                for k in 0..4 {
                    projected.push(Lanes((pair[k / 2].get(simd) * directions[k % 2].get(simd)).to_array()));
                }
            }
        }
        self.root.resize(height * height * LANES, Lanes::ZERO);
        for right in 0..height {
            for left in right..height {
                for first in (0..LANES).step_by(GROUP) {
                    let mut sums = [splat(simd, 0.0); GROUP];
                    for (a, b) in self.projected[left].iter().zip(&self.projected[right]) {
                        for (sum, &factor) in sums.iter_mut().zip(&b.0[first..first + GROUP]) {
                            *sum = a.get(simd).fma(factor, *sum);
                        }
                    }
                    for (k, sum) in sums.into_iter().enumerate() {
                        self.root[(right * LANES + first + k) * height + left].set(-sum);
                    }
                }
                if left % vectors == right % vectors {
                    let pair = products.pair(WAVES * sources[left / vectors], WAVES * sources[right / vectors])
                        [left % vectors];
                    for (lane, product) in pair.0.into_iter().enumerate() {
                        let product = if left == right { product * (1.0 + RIDGE) } else { product };
                        self.root[(right * LANES + lane) * height + left].0[lane] += product;
                    }
                }
            }
        }
    }

    /// Left-looking Cholesky. What lies above the diagonal becomes zero.
    #[inline(always)]
    fn decompose<S: Simd>(&mut self, simd: S) {
        let height = self.height;
        self.reciprocals.resize(height * LANES, 0.0);
        for first in (0..height * LANES).step_by(GROUP) {
            let top = first / LANES;
            let lane = first % LANES;
            let (done, group) = self.root.split_at_mut(first * height);
            for block in top..height {
                let mut sums = [splat(simd, 0.0); GROUP];
                for column in done.chunks_exact(height) {
                    for (sum, &factor) in sums.iter_mut().zip(&column[top].0[lane..lane + GROUP]) {
                        *sum = column[block].get(simd).fma(factor, *sum);
                    }
                }
                for (k, sum) in sums.into_iter().enumerate() {
                    let entry = &mut group[k * height + block];
                    entry.set(entry.get(simd) - sum);
                }
            }
            for k in 0..GROUP {
                let (before, column) = group.split_at_mut(k * height);
                let column = &mut column[top..height];
                for earlier in before.chunks_exact(height) {
                    add_scaled(column, splat(simd, -earlier[top].0[lane + k]), &earlier[top..]);
                }
                let pivot = column[0].0[lane + k];
                let reciprocal = if pivot > 1e-290 { 1.0 / pivot.sqrt() } else { 0.0 };
                self.reciprocals[first + k] = reciprocal;
                for entry in column.iter_mut() {
                    entry.set(entry.get(simd) * reciprocal);
                }
                column[0].0[..lane + k].fill(0.0);
            }
        }
    }

    /// Solves `X·L = 1` from the last column to the first.
    #[inline(always)]
    fn invert<S: Simd>(&mut self, simd: S) {
        let height = self.height;
        let size = self.height * LANES;
        self.inverse_root.clear();
        self.inverse_root.resize(size * height, Lanes::ZERO);
        for first in (0..size).step_by(GROUP).rev() {
            let top = first / LANES;
            let (group, done) = self.inverse_root[first * height..].split_at_mut(GROUP * height);
            let factors: [&[f64]; GROUP] = std::array::from_fn(|k| flat(&self.root[(first + k) * height..][..height]));
            for block in top..height {
                let mut sums = [splat(simd, 0.0); GROUP];
                for (column, index) in done.chunks_exact(height).zip(first + GROUP..(block + 1) * LANES) {
                    for (sum, factors) in sums.iter_mut().zip(factors) {
                        *sum = column[block].get(simd).fma(factors[index], *sum);
                    }
                }
                for (k, sum) in sums.into_iter().enumerate() {
                    group[k * height + block].set(-sum);
                }
            }
            for k in (0..GROUP).rev() {
                let (column, after) = group[k * height..].split_at_mut(height);
                let column = &mut column[top..];
                column[0].0[first % LANES + k] += 1.0;
                for (later, &factor) in after.chunks_exact(height).zip(&factors[k][first + k + 1..]) {
                    add_scaled(column, splat(simd, -factor), &later[top..]);
                }
                for entry in column {
                    entry.set(entry.get(simd) * self.reciprocals[first + k]);
                }
            }
        }
    }

    /// Multiplies by the inverse root.
    #[inline(always)]
    pub(super) fn whiten<S: Simd>(&mut self, simd: S, values: &mut [Lanes]) {
        self.scratch.clear();
        self.scratch.extend_from_slice(values);
        for (block, value) in values.iter_mut().enumerate() {
            let mut sums = [splat(simd, 0.0); GROUP];
            for (columns, factors) in self
                .inverse_root
                .chunks_exact(GROUP * self.height)
                .zip(flat(&self.scratch[..=block]).as_chunks::<GROUP>().0)
            {
                for (k, sum) in sums.iter_mut().enumerate() {
                    *sum = columns[k * self.height + block].get(simd).fma(factors[k], *sum);
                }
            }
            value.set((sums[0] + sums[1]) + (sums[2] + sums[3]));
        }
    }

    /// Multiplies by the transpose of the inverse root.
    #[inline(always)]
    pub(super) fn whiten_transposed<S: Simd>(&self, simd: S, values: &mut [Lanes]) {
        for (index, column) in self.inverse_root.chunks_exact(self.height).enumerate() {
            let top = index / LANES;
            values[top].0[index % LANES] = total(dot(simd, &column[top..], &values[top..]));
        }
    }
}
