//! The passes over the samples: a source's signal, and the normal equations of several.
//!
//! At each step a source has four series over the rows: its signal, and that signal's slopes in temperature
//! and along the array's two axes. Their products are summed over the rows first, and only then spread over
//! the orbit's numbers, which so cost next to nothing.

use std::ops::Range;

use lifesurvey_model::{Phases, Places};
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::singles::{all, sum};
use lifesurvey_numerics::vectorised;

use super::data::{Batch, Data};
use super::setup::Setup;
use super::source::{Fitted, ORBIT};

/// The visit is divided into this many parts to see where a source fits.
pub(super) const PARTS: usize = 8;

/// The normal equations of some sources' numbers, one source after another.
#[derive(Clone, Debug, Default)]
pub(super) struct Normal {
    pub(super) matrix: Vec<f64>,
    pub(super) gradient: Vec<f64>,
    /// χ².
    pub(super) misfit: f64,
    /// Of the last source, per part of the visit: its product with the residual, and with itself.
    pub(super) profile: [[f64; 2]; PARTS],
}

impl Normal {
    /// Expects a quantity to be zero. `slopes` are its own in the numbers from `first` on. Returns its χ².
    pub(super) fn expect(&mut self, first: usize, offset: f64, slopes: &[f64], weight: f64) -> f64 {
        let size = self.gradient.len();
        for (row, slope) in (first..).zip(slopes) {
            self.gradient[row] -= weight * slope * offset;
            for (column, other) in (first..).zip(slopes) {
                self.matrix[row * size + column] += weight * slope * other;
            }
        }
        weight * offset * offset
    }
}

/// What the samples that a pass gets are.
#[derive(Clone, Copy, Debug)]
pub(super) enum Samples<'a> {
    /// The sources are still in them.
    Target(&'a [Singles]),
    /// The sources have been taken out.
    Residual(&'a [Singles]),
}

/// Working memory.
#[derive(Clone, Debug, Default)]
pub(super) struct Pass {
    /// The normal equations take the sources to have no flux in the bins before this one.
    pub(super) first_bin: usize,
    phases: Phases,
    /// Per source and row.
    series: Vec<[Singles; 4]>,
    /// Per source, the slopes of its place along the array's axes.
    slopes: Vec<[[Singles; 2]; 7]>,
    rest: Vec<Singles>,
    sums: Vec<Singles>,
}

impl Batch {
    /// An offset on the sky along the array's axes.
    #[inline(always)]
    fn seen<S: Simd>(&self, [x, y]: [f32x16<S>; 2]) -> [f32x16<S>; 2] {
        let cos = self.cos.get(x.simd);
        let sin = self.sin.get(x.simd);
        [x.fma(cos, y * sin), y.fma(cos, -(x * sin))]
    }
}

/// Fluxes far below the highest would only make subnormal products.
fn singles(spectrum: Vec<[f64; 2]>) -> Vec<[f32; 2]> {
    let least = 1e-8 * spectrum.iter().map(|parts| parts[0].abs()).fold(1e-6, f64::max);
    spectrum.into_iter().map(|parts| parts.map(|part| if part.abs() > least { part as f32 } else { 0.0 })).collect()
}

/// The χ² of samples.
pub(super) fn misfit(setup: &Setup, data: &Data, samples: &[Singles]) -> f64 {
    vectorised!(setup.cpu, simd => {
        let mut misfit = 0.0;
        for rows in samples.chunks(data.rows) {
            misfit += squares(simd, rows);
        }
        misfit
    })
}

#[inline(always)]
fn squares<S: Simd>(simd: S, rows: &[Singles]) -> f64 {
    let mut squares = all(simd, 0.0);
    for row in rows {
        squares = row.get(simd).fma(row.get(simd), squares);
    }
    sum(&Singles(squares.to_array()))
}

impl Pass {
    /// Hands `visit` each batch's number, and the samples that a flux of one in every bin gives there, unwhitened.
    #[inline(always)]
    pub(super) fn templates<S: Simd>(
        &mut self,
        simd: S,
        setup: &Setup,
        data: &Data,
        source: &Fitted,
        span: Range<usize>,
        mut visit: impl FnMut(usize, &mut [Singles]),
    ) {
        self.rest.resize(data.rows, Singles::ZERO);
        for index in span {
            let batch = &data.batches[index];
            let scales = &data.scales[index * data.rows..][..data.rows];
            let place = batch.seen(source.orbit.places(batch.time.get(simd)).position);
            let rows = &mut self.rest[..data.rows];
            setup.response.evaluate(
                place,
                data.taper,
                0,
                &mut self.phases,
                #[inline(always)]
                |row, _, map| rows[row].set(map[0] * scales[row].get(simd)),
            );
            visit(index, rows);
        }
    }

    /// Adds a source, times `sign`, to samples.
    pub(super) fn add(&mut self, setup: &Setup, data: &Data, source: &Fitted, sign: f64, samples: &mut [Singles]) {
        let fluxes: Vec<f64> = source.spectrum(setup, data).into_iter().map(|parts| sign * parts[0]).collect();
        self.add_spectrum(setup, data, source, &fluxes, samples);
    }

    /// Adds any fluxes on a source's track to samples.
    pub(super) fn add_spectrum(
        &mut self,
        setup: &Setup,
        data: &Data,
        source: &Fitted,
        fluxes: &[f64],
        samples: &mut [Singles],
    ) {
        let spectrum = singles(fluxes.iter().map(|flux| [*flux, 0.0]).collect());
        let fluxes: Vec<f32> = (0..data.rows).map(|row| spectrum[row / data.kernels][0]).collect();
        vectorised!(setup.cpu, simd => self.templates(simd, setup, data, source, data.whole(), #[inline(always)] |index, rows| {
            for (row, &flux) in rows.iter_mut().zip(&fluxes) {
                row.set(row.get(simd) * flux);
            }
            data.whitening.apply(simd, rows.as_chunks_mut::<1>().0);
            for (sample, row) in samples[index * data.rows..].iter_mut().zip(rows) {
                sample.set(sample.get(simd) + row.get(simd));
            }
        }));
    }

    /// The normal equations of `sources` over the batches in `span`.
    pub(super) fn normal(
        &mut self,
        setup: &Setup,
        data: &Data,
        sources: &[Fitted],
        samples: Samples,
        span: Range<usize>,
    ) -> Normal {
        let count = data.parameters();
        let size = count * sources.len();
        let spectra: Vec<_> = sources.iter().map(|source| singles(source.spectrum(setup, data))).collect();
        self.series.resize(sources.len() * data.rows, [Singles::ZERO; 4]);
        self.slopes.resize(sources.len(), [[Singles::ZERO; 2]; 7]);
        self.rest.resize(data.rows, Singles::ZERO);
        // The matrix, and the gradient as one more row.
        self.sums.clear();
        self.sums.resize((size + 1) * size, Singles::ZERO);
        let mut profile = [[Singles::ZERO; 2]; PARTS];
        let mut normal = Normal::default();
        let skipped = self.first_bin * data.kernels;
        let (Samples::Target(values) | Samples::Residual(values)) = samples;
        vectorised!(setup.cpu, simd => for index in span {
            let rest = &mut self.rest[skipped..data.rows];
            let (blue, mut values) = values[index * data.rows..][..data.rows].split_at(skipped);
            normal.misfit += squares(simd, blue);
            for (((source, spectrum), series), slopes) in sources.iter().zip(&spectra).zip(self.series.chunks_exact_mut(data.rows)).zip(&mut self.slopes) {
                let batch = &data.batches[index];
                let Places { position, slopes: on_sky, .. } = source.orbit.places(batch.time.get(simd));
                for (slope, on_sky) in slopes.iter_mut().zip(on_sky) {
                    let [x, y] = batch.seen(on_sky);
                    slope[0].set(x);
                    slope[1].set(y);
                }
                let scales = &data.scales[index * data.rows..][..data.rows];
                setup.response.evaluate(batch.seen(position), data.taper, self.first_bin, &mut self.phases, #[inline(always)] |row, bin, map| {
                    let scale = scales[row].get(simd);
                    let flux = scale * spectrum[bin][0];
                    let series = &mut series[row];
                    series[0].set(map[0] * flux);
                    series[1].set(map[0] * scale * spectrum[bin][1]);
                    series[2].set(map[1] * flux);
                    series[3].set(map[2] * flux);
                });
                data.whitening.apply(simd, series);
            }
            if matches!(samples, Samples::Target(_)) {
                for (row, (rest, value)) in (skipped..).zip(rest.iter_mut().zip(values)) {
                    let mut left = value.get(simd);
                    for source in 0..sources.len() {
                        left -= self.series[source * data.rows + row][0].get(simd);
                    }
                    rest.set(left);
                }
                values = rest;
            }
            for (first, series) in self.series.chunks_exact(data.rows).enumerate() {
                let own = &self.slopes[first];
                let series = &series[skipped..];
                let (products, along, squares) = own_products(simd, series, values);
                if first + 1 == sources.len() {
                    normal.misfit += sum(&Singles(squares.to_array()));
                    let part = &mut profile[index * PARTS / data.batches.len()];
                    part[0].set(part[0].get(simd) + along[0]);
                    part[1].set(part[1].get(simd) + products[0][0]);
                }
                spread(along, own, &mut self.sums[size * size + first * count..][..count]);
                for second in 0..=first {
                    let products = if second == first { products } else { cross_products(simd, series, &self.series[second * data.rows..][skipped..data.rows]) };
                    for number in 0..count {
                        let mut row = products[number.min(1)];
                        if number >= ORBIT {
                            let [x, y] = &own[number - ORBIT];
                            for k in 0..4 {
                                row[k] = products[2][k].fma(x.get(simd), products[3][k] * y.get(simd));
                            }
                        }
                        let columns = if second == first { (number + 1).max(ORBIT) } else { count };
                        spread(row, &self.slopes[second], &mut self.sums[(first * count + number) * size + second * count..][..columns]);
                    }
                }
            }
        });
        normal.matrix = vec![0.0; size * size];
        for (row, column) in (0..size).flat_map(|row| (0..=row).map(move |column| (row, column))) {
            normal.matrix[row * size + column] = sum(&self.sums[row * size + column]);
            normal.matrix[column * size + row] = normal.matrix[row * size + column];
        }
        normal.gradient = self.sums[size * size..].iter().map(sum).collect();
        normal.profile = profile.map(|part| part.map(|lanes| sum(&lanes)));
        normal
    }
}

/// Adds products with a source's four series to the sums of its first numbers.
#[inline(always)]
fn spread<S: Simd>(products: [f32x16<S>; 4], slopes: &[[Singles; 2]; 7], sums: &mut [Singles]) {
    let simd = products[0].simd;
    let (spectral, orbital) = sums.split_at_mut(ORBIT);
    for (sum, product) in spectral.iter_mut().zip(products) {
        sum.set(sum.get(simd) + product);
    }
    for (sum, [x, y]) in orbital.iter_mut().zip(slopes) {
        sum.set(products[2].fma(x.get(simd), products[3].fma(y.get(simd), sum.get(simd))));
    }
}

type Products<S> = [[f32x16<S>; 4]; 4];

/// Over the rows: the products of a source's series with each other and with the residual, and the residual's square.
#[inline(always)]
fn own_products<S: Simd>(
    simd: S,
    series: &[[Singles; 4]],
    residual: &[Singles],
) -> (Products<S>, [f32x16<S>; 4], f32x16<S>) {
    let mut products = [[all(simd, 0.0); 4]; 4];
    let mut along = [all(simd, 0.0); 4];
    let mut squares = all(simd, 0.0);
    for (row, left) in series.iter().zip(residual) {
        squares = left.get(simd).fma(left.get(simd), squares);
        for a in 0..4 {
            along[a] = row[a].get(simd).fma(left.get(simd), along[a]);
            for b in 0..4 {
                if b <= a {
                    products[a][b] = row[a].get(simd).fma(row[b].get(simd), products[a][b]);
                }
            }
        }
    }
    for [a, b] in [[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]] {
        products[a][b] = products[b][a];
    }
    (products, along, squares)
}

#[inline(always)]
fn cross_products<S: Simd>(simd: S, first: &[[Singles; 4]], second: &[[Singles; 4]]) -> Products<S> {
    let mut products = [[all(simd, 0.0); 4]; 4];
    for (first, second) in first.iter().zip(second) {
        for a in 0..4 {
            for b in 0..4 {
                products[a][b] = first[a].get(simd).fma(second[b].get(simd), products[a][b]);
            }
        }
    }
    products
}
