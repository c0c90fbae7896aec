//! A source's signal in the samples. The same track is taken out, measured and put back again, so the latest are kept.

use std::ops::Range;

use lifesurvey_model::{Orbit, Phases};
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::vectorised;

use super::data::Data;
use super::detail::Detail;
use super::setup::Setup;
use super::source::{Emission, Fitted, singles};
use super::variation::Variation;

/// Enough for a large group, before and after its fit.
const MOST_KEPT: usize = 12;
/// Of a long visit fewer are kept: 8 MiB.
const MOST_VECTORS: usize = 1 << 17;

/// The samples that a flux of one in every bin gives along a track, unwhitened.
#[derive(Clone, Debug, Default)]
struct Template {
    orbit: Orbit,
    variation: Option<Variation>,
    level: usize,
    span: Range<usize>,
    samples: Vec<Singles>,
}

/// The latest templates of one visit, the newest last.
#[derive(Clone, Debug, Default)]
pub(super) struct Templates {
    kept: Vec<Template>,
    phases: Phases,
}

impl Templates {
    /// Forgets those of the last visit.
    pub(super) fn clear(&mut self) {
        self.kept.clear();
    }

    /// The template of a track over these batches of a level.
    pub(super) fn of(
        &mut self,
        setup: &Setup,
        data: &Data,
        source: &Fitted,
        level: usize,
        span: Range<usize>,
    ) -> &[Singles] {
        let known = self.kept.iter().position(|kept| {
            kept.orbit == source.orbit && kept.variation == source.variation && kept.level == level && kept.span == span
        });
        let template = match known {
            Some(index) => self.kept.remove(index),
            None => {
                let is_full = self.kept.len() >= (MOST_VECTORS / data.values.len()).clamp(1, MOST_KEPT);
                let samples = if is_full { self.kept.remove(0).samples } else { Vec::new() };
                let mut template =
                    Template { orbit: source.orbit, variation: source.variation.clone(), level, span, samples };
                vectorised!(setup.cpu, simd => template.fill(simd, setup, data, &mut self.phases));
                template
            }
        };
        &self.kept.push_mut(template).samples
    }

    /// Adds a source, times `sign`, to all the samples.
    pub(super) fn add(&mut self, setup: &Setup, data: &Data, source: &Fitted, sign: f64, samples: &mut [Singles]) {
        let fluxes: Vec<f64> = source.fluxes(setup, data).iter().map(|flux| sign * flux).collect();
        self.add_spectrum(setup, data, source, &fluxes, Detail::default(), samples);
    }

    /// Adds any fluxes on a track to the samples of this detail.
    pub(super) fn add_spectrum(
        &mut self,
        setup: &Setup,
        data: &Data,
        source: &Fitted,
        fluxes: &[f64],
        detail: Detail,
        samples: &mut [Singles],
    ) {
        let spectrum = singles(&fluxes.iter().map(|&flux| Emission { flux, slope: 0.0 }).collect::<Vec<_>>());
        let mut fluxes = vec![0.0; data.rows];
        for row in detail.first_bin * data.kernels..data.rows {
            fluxes[row] = spectrum[row / data.kernels][0];
        }
        let template = self.of(setup, data, source, detail.level, detail.span(data.whole()));
        let mut rows = vec![[Singles::ZERO]; data.rows];
        vectorised!(setup.cpu, simd => {
            for (samples, template) in samples.chunks_mut(data.rows).zip(template.chunks(data.rows)) {
                if data.whitening.is_none() {
                    for (sample, (unit, &flux)) in samples.iter_mut().zip(template.iter().zip(&fluxes)) {
                        sample.set(unit.get(simd).fma(flux, sample.get(simd)));
                    }
                    continue;
                }
                for ([row], (unit, &flux)) in rows.iter_mut().zip(template.iter().zip(&fluxes)) {
                    row.set(unit.get(simd) * flux);
                }
                data.whitening.apply(simd, &mut rows);
                for (sample, [row]) in samples.iter_mut().zip(&rows) {
                    sample.set(sample.get(simd) + row.get(simd));
                }
            }
        });
    }
}

impl Template {
    #[inline(always)]
    fn fill<S: Simd>(&mut self, simd: S, setup: &Setup, data: &Data, phases: &mut Phases) {
        let steps = data.level(self.level);
        self.samples.clear();
        self.samples.reserve(self.span.len() * data.rows);
        for index in self.span.clone() {
            let batch = &steps.batches[index];
            let scales = &steps.scales[index * data.rows..][..data.rows];
            let place = batch.seen(self.orbit.places(batch.time.get(simd)).position);
            setup.response.evaluate(
                place,
                data.taper,
                0,
                phases,
                #[inline(always)]
                |row, _, map| self.samples.push(Singles((map[0] * scales[row].get(simd)).to_array())),
            );
            let Some(variation) = &self.variation else { continue };
            let swing = variation.at(batch.time.get(simd));
            let first = self.samples.len() - data.rows;
            for (rows, &colour) in self.samples[first..].chunks_mut(data.kernels).zip(&variation.colours) {
                let factor = swing.factor(colour);
                rows.iter_mut().for_each(|row| row.set(row.get(simd) * factor));
            }
        }
    }
}
