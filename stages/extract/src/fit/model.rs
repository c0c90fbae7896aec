//! Sources at fixed positions, with one free flux per source and bin.

use std::f64::consts::PI;

use lifesurvey_numerics::cholesky::Cholesky;
use lifesurvey_numerics::harmonics::{Depth, Series};
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::vectorised;

use super::dense::Dense;
use super::gram::PerBin;
use super::template::Template;
use crate::black_body::{Bank, Smooth};
use crate::data::Data;
use crate::extractor::Setup;
use crate::wave::Position;

/// One source of a model.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Source {
    pub(crate) position: Position,
    /// Its SNR were it alone, which sets how far its series is followed.
    pub(crate) brightness: f64,
    /// The black body nearest to its spectrum.
    pub(crate) smooth: Smooth,
}

#[derive(Clone, Debug)]
pub(crate) struct Model {
    pub(crate) sources: Vec<Source>,
    /// At least one per source; spare ones keep their memory.
    pub(super) templates: Vec<Template>,
    series: Series,
    vectors: usize,
    coupled: bool,
    per_bin: PerBin,
    dense: Dense,
    /// Source by source: the fluxes, their variances, and the templates' norms².
    pub(super) flux: Vec<Lanes>,
    variances: Vec<Lanes>,
    norms: Vec<Lanes>,
    /// The χ² that the sources explain.
    pub(crate) explained: f64,
}

/// One source's spectrum, whatever the spectra of the others.
#[derive(Clone, Debug, Default)]
pub(crate) struct Measurement {
    pub(crate) flux: Vec<f64>,
    /// One over each flux's own error; zero for a bin without data.
    pub(crate) inverse_errors: Vec<f64>,
    /// The fluxes' covariance, if they are correlated.
    pub(crate) covariance: Option<Cholesky>,
    /// The whitened fluxes.
    pub(crate) z: Vec<f64>,
}

impl Measurement {
    /// Turns a spectrum into independent components of unit variance.
    pub(crate) fn whiten(&self, spectrum: &mut [f64]) {
        match &self.covariance {
            Some(covariance) => covariance.whiten(spectrum),
            None => spectrum.iter_mut().zip(&self.inverse_errors).for_each(|(value, weight)| *value *= weight),
        }
    }

    /// J′.
    pub(crate) fn unconstrained(&self) -> f64 {
        self.z.iter().map(|z| z * z).sum()
    }

    /// J″.
    pub(crate) fn positive(&self) -> f64 {
        self.z.iter().map(|z| z.max(0.0).powi(2)).sum()
    }
}

impl Model {
    pub(crate) fn new(setup: &Setup) -> Self {
        Self {
            sources: Vec::new(),
            templates: Vec::new(),
            series: Series::new(setup.ratio),
            vectors: setup.bins.vectors(),
            coupled: false,
            per_bin: PerBin::default(),
            dense: Dense::default(),
            flux: Vec::new(),
            variances: Vec::new(),
            norms: Vec::new(),
            explained: 0.0,
        }
    }

    /// Replaces the sources. The model is out of date until [`Model::solve`].
    pub(crate) fn set(&mut self, sources: impl IntoIterator<Item = Source>) {
        self.sources.clear();
        self.sources.extend(sources);
        self.explained = 0.0;
    }

    /// One source of about this SNR.
    pub(crate) fn set_single(&mut self, position: Position, brightness: f64) {
        self.set([Source { position, brightness, smooth: Smooth::default() }]);
    }

    /// Solves for the fluxes where the sources are.
    pub(crate) fn solve_in_place(&mut self, setup: &Setup, data: &Data) {
        self.explained = 0.0;
        if !self.sources.is_empty() {
            vectorised!(setup.cpu, simd => self.solve_fluxes(simd, setup, data));
        }
    }

    /// Solves for the fluxes and finds each source's black body. A source of negative flux moves to
    /// the opposite side of the star, where the same signal means positive flux.
    pub(crate) fn solve(&mut self, setup: &Setup, data: &Data, bank: &Bank) {
        for _ in 0..2 {
            self.solve_in_place(setup, data);
            let mut flipped = false;
            let spectra = self.flux.chunks_exact(self.vectors).zip(self.variances.chunks_exact(self.vectors));
            for (source, (flux, variances)) in self.sources.iter_mut().zip(spectra) {
                source.smooth = bank.nearest(setup.cpu, flux, variances);
                if source.smooth.amplitude < 0.0 {
                    source.position.angle += PI;
                    flipped = true;
                }
            }
            if !flipped {
                return;
            }
        }
    }

    #[inline(always)]
    fn solve_fluxes<S: Simd>(&mut self, simd: S, setup: &Setup, data: &Data) {
        let (count, vectors) = (self.sources.len(), self.vectors);
        self.templates.resize_with(self.templates.len().max(count), Template::default);
        for buffer in [&mut self.flux, &mut self.variances, &mut self.norms] {
            buffer.resize(count * vectors, Lanes::ZERO);
        }
        let mut flux = std::mem::take(&mut self.flux);
        for ((source, template), flux) in self.sources.iter().zip(&mut self.templates).zip(flux.chunks_exact_mut(vectors)) {
            template.build(simd, setup, &mut self.series, source.position, Depth::for_snr(source.brightness));
            template.value.dot_per_bin(simd, data.weighted(), flux);
        }
        let templates = &self.templates[..count];
        self.coupled = data.whitening.is_some();
        match &data.whitening {
            Some(whitening) => self.dense.factor(simd, templates, whitening, &mut self.variances, &mut self.norms),
            None => self.per_bin.factor(simd, templates, vectors, &mut self.variances, &mut self.norms),
        }
        self.whiten(simd, &mut flux);
        self.explained = total(dot(simd, &flux, &flux));
        self.whiten_transposed(simd, &mut flux);
        for (source, (flux, norms)) in self.sources.iter_mut().zip(flux.chunks_exact(vectors).zip(self.norms.chunks_exact(vectors))) {
            let mut power = splat(simd, 0.0);
            for (flux, norm) in flux.iter().zip(norms) {
                power = (flux.get(simd) * flux.get(simd)).fma(norm.get(simd), power);
            }
            source.brightness = total(power).sqrt();
        }
        self.flux = flux;
    }

    /// Multiplies by the inverse root of the fluxes' normal matrix.
    #[inline(always)]
    pub(super) fn whiten<S: Simd>(&mut self, simd: S, values: &mut [Lanes]) {
        if self.coupled { self.dense.whiten(simd, values) } else { self.per_bin.whiten(simd, values) }
    }

    /// Multiplies by the transpose of that.
    #[inline(always)]
    pub(super) fn whiten_transposed<S: Simd>(&self, simd: S, values: &mut [Lanes]) {
        if self.coupled { self.dense.whiten_transposed(simd, values) } else { self.per_bin.whiten_transposed(simd, values) }
    }

    /// How well the model does: the χ² explained, less the cost of spectra unlike a black body.
    pub(crate) fn merit(&self) -> f64 {
        self.explained - self.sources.iter().map(|source| source.smooth.penalty).sum::<f64>()
    }

    pub(crate) fn flux(&self, source: usize) -> &[Lanes] {
        &self.flux[source * self.vectors..][..self.vectors]
    }

    pub(crate) fn measure(&self, setup: &Setup, data: &Data, source: usize, measurement: &mut Measurement) {
        let (bins, first) = (setup.bins.count(), source * self.vectors * LANES);
        measurement.flux.clear();
        measurement.flux.extend_from_slice(&flat(&self.flux)[first..][..bins]);
        let inverse_error = |(&variance, &gain): (&f64, &f64)| if variance > 0.0 && gain > 0.0 { 1.0 / variance.sqrt() } else { 0.0 };
        measurement.inverse_errors.clear();
        measurement.inverse_errors.extend(flat(&self.variances)[first..].iter().zip(data.gain.iter()).map(inverse_error));
        if self.coupled {
            let covariance = measurement.covariance.get_or_insert_default();
            covariance.reset(bins);
            vectorised!(setup.cpu, simd => {
                for row in (0..bins).filter(|&row| data.gain[row] > 0.0) {
                    for column in 0..=row {
                        *covariance.at(row, column) = self.dense.covariance(simd, first + row, first + column);
                    }
                }
            });
            covariance.factor();
        } else {
            measurement.covariance = None;
        }
        let mut z = std::mem::take(&mut measurement.z);
        z.clone_from(&measurement.flux);
        measurement.whiten(&mut z);
        measurement.z = z;
    }

    /// Takes the sources out of `data`, optionally with their fluxes clipped at zero.
    pub(crate) fn subtract_from(&self, cpu: Cpu, data: &mut Data, clipped: bool) {
        vectorised!(cpu, simd => {
            for (source, template) in self.templates[..self.sources.len()].iter().enumerate() {
                for ((rows, template), flux) in data.wave.0.iter_mut().zip(&template.value.0).zip(self.flux(source)) {
                    add_scaled(rows, -if clipped { positive(flux.get(simd)) } else { flux.get(simd) }, template);
                }
            }
        });
        data.weigh(cpu);
    }
}
