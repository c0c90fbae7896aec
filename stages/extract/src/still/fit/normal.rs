//! The normal equations of any set of components, with the free spectra projected out.
//!
//! A component is one of a source's three waves (its template or a slope of it) times a spectrum.
//! The waves' products are taken once per bin, and the spectra weight them afterwards.

use std::sync::Arc;

use lifesurvey_numerics::cholesky::inner;
use lifesurvey_numerics::simd::*;

use super::dense::Dense;
use super::gram::PerBin;
use super::products::Products;
use super::template::{Template, WAVES};
use crate::still::whitening::Whitening;

/// The sources whose flux is free in every bin. Vectors over them are laid out source by source.
#[derive(Clone, Debug, Default)]
pub(super) struct FreeSpectra {
    pub(super) sources: Vec<usize>,
    pub(super) coupled: bool,
    per_bin: PerBin,
    pub(super) dense: Dense,
    pub(super) variances: Vec<Lanes>,
    /// The products of their templates with the data, whitened.
    pub(super) data: Vec<Lanes>,
}

impl FreeSpectra {
    #[inline(always)]
    pub(super) fn factor<S: Simd>(
        &mut self,
        simd: S,
        templates: &[Arc<Template>],
        products: &Products,
        whitening: Option<&Whitening>,
    ) {
        let mut data = std::mem::take(&mut self.data);
        data.clear();
        if !self.sources.is_empty() {
            self.sources.iter().for_each(|source| data.extend_from_slice(products.with_data(WAVES * source)));
            self.variances.resize(data.len(), Lanes::ZERO);
            self.coupled = whitening.is_some();
            match whitening {
                Some(whitening) => {
                    self.dense.factor(simd, &self.sources, templates, products, whitening, &mut self.variances)
                }
                None => self.per_bin.factor(simd, &self.sources, products, &mut self.variances),
            }
            self.whiten(simd, &mut data);
        }
        self.data = data;
    }

    /// Multiplies by the inverse root of their normal matrix.
    #[inline(always)]
    fn whiten<S: Simd>(&mut self, simd: S, values: &mut [Lanes]) {
        if self.coupled { self.dense.whiten(simd, values) } else { self.per_bin.whiten(simd, values) }
    }

    /// Multiplies by the transpose of that.
    #[inline(always)]
    pub(super) fn whiten_transposed<S: Simd>(&self, simd: S, values: &mut [Lanes]) {
        if self.coupled {
            self.dense.whiten_transposed(simd, values)
        } else {
            self.per_bin.whiten_transposed(simd, values)
        }
    }
}

/// Components and their normal equations.
#[derive(Clone, Debug, Default)]
pub(super) struct Normal {
    waves: Vec<usize>,
    spectra: Vec<Lanes>,
    /// Per component, its products with the whitening directions of each row.
    projections: Vec<Vec<f64>>,
    /// Per component, its products with the free templates, whitened.
    pub(super) couplings: Vec<Lanes>,
    /// Row by row; symmetric.
    pub(super) matrix: Vec<f64>,
    /// The products with the data.
    pub(super) right: Vec<f64>,
}

impl Normal {
    pub(super) fn clear(&mut self) {
        self.waves.clear();
        self.spectra.clear();
    }

    /// Adds a component, and returns its spectrum for changing. They come in the order of their waves.
    #[inline(always)]
    pub(super) fn push(&mut self, source: usize, kind: usize, spectrum: &[Lanes]) -> &mut [Lanes] {
        let start = self.spectra.len();
        self.waves.push(WAVES * source + kind);
        self.spectra.extend_from_slice(spectrum);
        &mut self.spectra[start..]
    }

    #[inline(always)]
    pub(super) fn build<S: Simd>(
        &mut self,
        simd: S,
        templates: &[Arc<Template>],
        products: &Products,
        free: &mut FreeSpectra,
        whitening: Option<&Whitening>,
    ) {
        let count = self.waves.len();
        let vectors = products.vectors;
        let size = free.data.len();
        self.matrix.resize(count * count, 0.0);
        self.right.resize(count, 0.0);
        self.couplings.resize(count * size, Lanes::ZERO);
        self.projections.resize_with(self.projections.len().max(count), Vec::new);
        for (a, (&wave, spectrum)) in self.waves.iter().zip(self.spectra.chunks_exact(vectors)).enumerate() {
            self.projections[a].clear();
            if let Some(whitening) = whitening {
                whitening.project(
                    simd,
                    &templates[wave / WAVES].waves[wave % WAVES],
                    spectrum,
                    &mut self.projections[a],
                );
            }
            let coupling = &mut self.couplings[a * size..][..size];
            for (&source, coupling) in free.sources.iter().zip(coupling.chunks_exact_mut(vectors)) {
                for (vector, coupling) in coupling.iter_mut().enumerate() {
                    let mut product =
                        products.pair(WAVES * source, wave)[vector].get(simd) * spectrum[vector].get(simd);
                    if let Some(whitening) = whitening {
                        product -= whitening.against(
                            simd,
                            vector,
                            &templates[source].waves[0].0[vector],
                            &self.projections[a],
                        );
                    }
                    coupling.set(product);
                }
            }
            if size > 0 {
                free.whiten(simd, coupling);
            }
            let coupling = &self.couplings[a * size..][..size];
            self.right[a] = total(dot(simd, spectrum, products.with_data(wave)) - dot(simd, coupling, &free.data));
            let row = products.row(wave);
            let earlier = self.waves[..=a].iter().zip(self.spectra.chunks_exact(vectors));
            for (b, (other_wave, other)) in earlier.enumerate() {
                let mut sum = splat(simd, -0.0);
                if size > 0 {
                    sum = -dot(simd, coupling, &self.couplings[b * size..][..size]);
                }
                for ((spectrum, other), product) in
                    spectrum.iter().zip(other).zip(&row[other_wave * vectors..][..vectors])
                {
                    sum = (spectrum.get(simd) * other.get(simd)).fma(product.get(simd), sum);
                }
                let mut element = total(sum);
                if whitening.is_some() {
                    element -= inner(&self.projections[a], &self.projections[b]);
                }
                (self.matrix[a * count + b], self.matrix[b * count + a]) = (element, element);
            }
        }
    }
}
