//! Sources at fixed positions and temperatures, and the fluxes that fit them best.
//!
//! A source is a black body of one free size, unless the data show that it is none; then it has a
//! free flux in every bin. Free spectra for all would let each source soak up part of its neighbours.

use std::f64::consts::PI;

use lifesurvey_numerics::cholesky::{Cholesky, inner};
use lifesurvey_numerics::planck::occupation;
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::vectorised;

use super::gram::RIDGE;
use super::normal::{FreeSpectra, Normal};
use super::products::Products;
use super::source::FittedSource;
use super::store::Store;
use super::template::WAVES;
use crate::bank::Bank;
use crate::detector::Judge;
use crate::measurement::Measurement;
use crate::still::data::Data;
use crate::still::setup::Setup;

#[derive(Clone, Debug)]
pub(crate) struct Model {
    pub(crate) sources: Vec<FittedSource>,
    templates: Store,
    vectors: usize,
    products: Products,
    free: FreeSpectra,
    pub(super) normal: Normal,
    /// Whether `normal` holds the plain [`Model::linearise`] of the last solution.
    is_linearised: bool,
    sizes: Cholesky,
    solution: Vec<f64>,
    /// FittedSource by source.
    flux: Vec<Lanes>,
    free_flux: Vec<Lanes>,
    /// The χ² that the sources explain.
    pub(crate) explained: f64,
}

impl Model {
    pub(crate) fn new(setup: &Setup) -> Self {
        Self {
            sources: Vec::new(),
            templates: Store::new(setup),
            vectors: setup.bins.vectors(),
            products: Products::default(),
            free: FreeSpectra::default(),
            normal: Normal::default(),
            is_linearised: false,
            sizes: Cholesky::default(),
            solution: Vec::new(),
            flux: Vec::new(),
            free_flux: Vec::new(),
            explained: 0.0,
        }
    }

    /// Replaces the sources. The model is out of date until [`Model::solve`].
    pub(crate) fn set(&mut self, sources: impl IntoIterator<Item = FittedSource>) {
        self.sources.clear();
        self.sources.extend(sources);
        self.explained = 0.0;
    }

    /// Lets the next solution use the templates of `other`, for the sources that they share.
    pub(crate) fn borrow_templates(&mut self, other: &Self) {
        self.templates.borrow(&other.templates);
    }

    /// Solves for the fluxes. A black body of negative size moves to the opposite side of the star,
    /// where the same signal means a positive one.
    pub(crate) fn solve(&mut self, setup: &Setup, data: &Data) {
        self.explained = 0.0;
        for attempt in 0..2 {
            if self.sources.is_empty() || attempt > 0 && self.sources.iter().all(|source| source.solid_angle >= 0.0) {
                return;
            }
            for source in self.sources.iter_mut().filter(|source| source.solid_angle < 0.0) {
                source.position.angle += PI;
            }
            vectorised!(setup.cpu, simd => self.solve_fluxes(simd, setup, data));
        }
    }

    #[inline(always)]
    fn solve_fluxes<S: Simd>(&mut self, simd: S, setup: &Setup, data: &Data) {
        let count = self.sources.len();
        let vectors = self.vectors;
        let whitening = data.whitening.as_ref();
        self.templates.update(simd, setup, &self.sources);
        self.is_linearised = false;
        self.flux.resize(count * vectors, Lanes::ZERO);
        self.free.sources.clear();
        self.normal.clear();
        for (index, (source, shape)) in self.sources.iter().zip(self.flux.chunks_exact_mut(vectors)).enumerate() {
            if source.is_free {
                self.free.sources.push(index);
                continue;
            }
            for (vector, (shape, gain)) in shape.iter_mut().zip(data.gain.vectors()).enumerate() {
                shape.set(setup.bins.black_body(simd, vector, source.temperature_k) * gain.get(simd));
            }
            self.normal.push(index, 0, shape);
        }
        let templates = &self.templates.current[..];
        self.products.of_templates(simd, templates, data);
        self.free.factor(simd, templates, &self.products, whitening);
        self.normal.build(simd, templates, &self.products, &mut self.free, whitening);

        self.sizes.load(&self.normal.matrix);
        (0..self.normal.right.len()).for_each(|a| *self.sizes.at(a, a) *= 1.0 + RIDGE);
        self.sizes.factor();
        self.solution.clone_from(&self.normal.right);
        self.sizes.solve(&mut self.solution);
        self.explained = total(dot(simd, &self.free.data, &self.free.data)) + inner(&self.solution, &self.normal.right);

        self.free_flux.clone_from(&self.free.data);
        if !self.free_flux.is_empty() {
            for (coupling, size) in self.normal.couplings.chunks_exact(self.free_flux.len()).zip(&self.solution) {
                add_scaled(&mut self.free_flux, splat(simd, -size), coupling);
            }
            self.free.whiten_transposed(simd, &mut self.free_flux);
        }
        let mut sizes = self.solution.iter();
        let mut free_flux = self.free_flux.chunks_exact(vectors);
        for (index, (source, flux)) in self.sources.iter_mut().zip(self.flux.chunks_exact_mut(vectors)).enumerate() {
            source.solid_angle = if source.is_free { 0.0 } else { sizes.next().copied().unwrap_or(0.0) };
            let mut power = splat(simd, 0.0);
            let free_flux = if source.is_free { free_flux.next() } else { None };
            for (vector, (flux, norm)) in
                flux.iter_mut().zip(self.products.pair(WAVES * index, WAVES * index)).enumerate()
            {
                let value = match free_flux {
                    Some(free_flux) => free_flux[vector].get(simd),
                    None => flux.get(simd) * source.solid_angle,
                };
                flux.set(value);
                power = (value * value).fma(norm.get(simd), power);
            }
            source.brightness = total(power).sqrt();
        }
    }

    /// Builds the normal equations of each source's size, temperature, radius and angle, the first
    /// three as logarithms. `steering` stands in for the first source's spectrum in its slopes.
    pub(super) fn linearise(&mut self, setup: &Setup, data: &Data, steering: Option<&[f64]>) {
        if self.is_linearised && steering.is_none() {
            return;
        }
        self.is_linearised = steering.is_none();
        let templates = &self.templates.current[..];
        self.normal.clear();
        vectorised!(setup.cpu, simd => {
            for (index, (source, flux)) in self.sources.iter().zip(self.flux.chunks_exact(self.vectors)).enumerate() {
                if source.is_free {
                    (0..2).for_each(|_| self.normal.push(index, 0, flux).fill(Lanes::ZERO));
                } else {
                    self.normal.push(index, 0, flux);
                    for (vector, by_temperature) in self.normal.push(index, 0, flux).iter_mut().enumerate() {
                        let x = setup.bins.planck_argument(simd, vector, source.temperature_k);
                        by_temperature.set(by_temperature.get(simd) * x * (occupation(x) + 1.0));
                    }
                }
                for kind in 1..WAVES {
                    let spectrum = self.normal.push(index, kind, flux);
                    if let (0, Some(steering)) = (index, steering) {
                        flat_mut(spectrum)[..steering.len()].copy_from_slice(steering);
                    }
                }
            }
            self.products.of_slopes(simd, templates);
            self.normal.build(simd, templates, &self.products, &mut self.free, data.whitening.as_ref());
        });
    }

    /// The black body that would cost least to remove at these positions, with that cost in χ².
    pub(crate) fn least_needed(&mut self) -> Option<(usize, f64)> {
        let bodies = self.sources.iter().enumerate().filter(|(_, source)| !source.is_free);
        let costs = bodies.enumerate().map(|(place, (index, source))| {
            self.sizes.inverse_column(place, &mut self.solution);
            (index, if self.solution[place] > 0.0 { source.solid_angle.powi(2) / self.solution[place] } else { 0.0 })
        });
        costs.min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// The χ² that a free spectrum for this source would take out of the residual.
    pub(crate) fn departure(&self, cpu: Cpu, residual: &Data, source: usize) -> f64 {
        vectorised!(cpu, simd => {
            let mut sum = splat(simd, 0.0);
            for ((template, rows), norm) in self.templates.current[source].waves[0].0.iter().zip(&residual.weighted().0).zip(self.products.pair(WAVES * source, WAVES * source)) {
                let product = dot(simd, template, rows);
                sum = (product * product).fma(reciprocal_or_zero(norm.get(simd)), sum);
            }
            total(sum)
        })
    }

    pub(crate) fn flux(&self, source: usize) -> &[Lanes] {
        &self.flux[source * self.vectors..][..self.vectors]
    }

    /// Measures a free source, whatever the fluxes of the other free ones.
    pub(crate) fn measure(&self, setup: &Setup, data: &Data, source: usize, measurement: &mut Measurement) {
        let bins = setup.bins.count();
        let first = self.free.sources.partition_point(|free| *free < source) * self.vectors * LANES;
        measurement.flux.clear();
        measurement.flux.extend_from_slice(&flat(self.flux(source))[..bins]);
        let inverse_error =
            |(&variance, &gain): (&f64, &f64)| if variance > 0.0 && gain > 0.0 { 1.0 / variance.sqrt() } else { 0.0 };
        measurement.inverse_errors.clear();
        measurement
            .inverse_errors
            .extend(flat(&self.free.variances)[first..].iter().zip(data.gain.iter()).map(inverse_error));
        if self.free.coupled {
            let covariance = measurement.covariance.get_or_insert_default();
            covariance.reset(bins);
            vectorised!(setup.cpu, simd => {
                for row in (0..bins).filter(|&row| data.gain[row] > 0.0) {
                    for column in 0..=row {
                        *covariance.at(row, column) = self.free.dense.covariance(simd, first + row, first + column);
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

    /// Measures the first source, which is free, and returns the chosen detector's statistic.
    pub(crate) fn assess(&self, setup: &Setup, data: &Data, bank: &Bank, judge: &mut Judge) -> f64 {
        self.measure(setup, data, 0, &mut judge.measurement);
        judge.evaluate(setup.statistic, setup, &data.gain, bank)
    }

    /// Adds `sign` times the signals of some sources to `data`, with fluxes below `least` raised to it.
    pub(crate) fn add_to(&self, cpu: Cpu, data: &mut Data, sources: std::ops::Range<usize>, sign: f64, least: f64) {
        vectorised!(cpu, simd => {
            for source in sources {
                for ((rows, template), flux) in data.wave.0.iter_mut().zip(&self.templates.current[source].waves[0].0).zip(self.flux(source)) {
                    add_scaled(rows, flux.get(simd).max(least) * sign, template);
                    data.changed_rows = data.changed_rows.max(template.len());
                }
            }
        });
        data.weigh(cpu);
    }
}
