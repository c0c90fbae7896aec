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
use super::normal::{Normal, PARTS, Part};
use super::products::{Products, cross_products, own_products};
use super::setup::Setup;
use super::source::{Emission, Fitted, ORBIT};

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
    /// Per source and bin, the flux and its slope in temperature.
    spectra: Vec<Vec<[f32; 2]>>,
    /// Per source and row, its four series.
    series: Vec<[Singles; 4]>,
    /// Per source, the slopes of its place along the array's axes.
    slopes: Vec<[[Singles; 2]; 7]>,
    /// One batch of the target, less the sources.
    rest: Vec<Singles>,
    /// The lower half of the matrix, and the gradient as one more row; each still spread over the lanes.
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

/// A spectrum in single precision. Fluxes below its rounding would only make subnormal products, which are slow.
fn singles(spectrum: &[Emission]) -> Vec<[f32; 2]> {
    let least = 1e-8 * spectrum.iter().map(|bin| bin.flux.abs()).fold(1e-6, f64::max);
    let single = |value: f64| if value.abs() > least { value as f32 } else { 0.0 };
    spectrum.iter().map(|bin| [single(bin.flux), single(bin.slope)]).collect()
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
        let fluxes: Vec<f64> = source.fluxes(setup, data).iter().map(|flux| sign * flux).collect();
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
        let spectrum = singles(&fluxes.iter().map(|&flux| Emission { flux, slope: 0.0 }).collect::<Vec<_>>());
        let fluxes: Vec<f32> = (0..data.rows).map(|row| spectrum[row / data.kernels][0]).collect();
        vectorised!(setup.cpu, simd => self.add_rows(simd, setup, data, source, &fluxes, samples));
    }

    #[inline(always)]
    fn add_rows<S: Simd>(
        &mut self,
        simd: S,
        setup: &Setup,
        data: &Data,
        source: &Fitted,
        fluxes: &[f32],
        samples: &mut [Singles],
    ) {
        self.templates(
            simd,
            setup,
            data,
            source,
            data.whole(),
            #[inline(always)]
            |index, rows| {
                for (row, &flux) in rows.iter_mut().zip(fluxes) {
                    row.set(row.get(simd) * flux);
                }
                data.whitening.apply(simd, rows.as_chunks_mut::<1>().0);
                for (sample, row) in samples[index * data.rows..].iter_mut().zip(rows) {
                    sample.set(sample.get(simd) + row.get(simd));
                }
            },
        );
    }

    /// The normal equations of `sources` over these batches.
    pub(super) fn normal(
        &mut self,
        setup: &Setup,
        data: &Data,
        sources: &[Fitted],
        samples: Samples,
        batches: impl Iterator<Item = usize>,
    ) -> Normal {
        let size = data.parameters() * sources.len();
        self.spectra = sources.iter().map(|source| singles(&source.spectrum(setup, data))).collect();
        self.series.resize(sources.len() * data.rows, [Singles::ZERO; 4]);
        self.slopes.resize(sources.len(), [[Singles::ZERO; 2]; 7]);
        self.rest.resize(data.rows, Singles::ZERO);
        self.sums.clear();
        self.sums.resize((size + 1) * size, Singles::ZERO);

        let mut profile = [[Singles::ZERO; 2]; PARTS];
        let mut normal = Normal { matrix: vec![0.0; size * size], ..Normal::default() };
        vectorised!(setup.cpu, simd => for batch in batches {
            for (index, source) in sources.iter().enumerate() {
                self.fill_series(simd, setup, data, batch, index, source);
            }
            let part = &mut profile[batch * PARTS / data.batches.len()];
            self.add_batch(simd, data, samples, batch, part, &mut normal.misfit);
        });

        for row in 0..size {
            for column in 0..=row {
                let entry = sum(&self.sums[row * size + column]);
                normal.matrix[row * size + column] = entry;
                normal.matrix[column * size + row] = entry;
            }
        }
        normal.gradient = self.sums[size * size..].iter().map(sum).collect();
        normal.profile = profile.map(|part| Part { pull: sum(&part[0]), power: sum(&part[1]) });
        normal
    }

    /// Computes the four series of the `index`-th source in one batch, and the slopes of its place.
    #[inline(always)]
    fn fill_series<S: Simd>(
        &mut self,
        simd: S,
        setup: &Setup,
        data: &Data,
        batch: usize,
        index: usize,
        source: &Fitted,
    ) {
        let scales = &data.scales[batch * data.rows..][..data.rows];
        let batch = &data.batches[batch];
        let Places { position, slopes, .. } = source.orbit.places(batch.time.get(simd));
        for (slope, on_sky) in self.slopes[index].iter_mut().zip(slopes) {
            let seen = batch.seen(on_sky);
            slope[0].set(seen[0]);
            slope[1].set(seen[1]);
        }
        let spectrum = &self.spectra[index][..];
        let series = &mut self.series[index * data.rows..][..data.rows];
        setup.response.evaluate(
            batch.seen(position),
            data.taper,
            self.first_bin,
            &mut self.phases,
            #[inline(always)]
            |row, bin, map| {
                let scale = scales[row].get(simd);
                let flux = scale * spectrum[bin][0];
                let series = &mut series[row];
                series[0].set(map[0] * flux);
                series[1].set(map[0] * scale * spectrum[bin][1]);
                series[2].set(map[1] * flux);
                series[3].set(map[2] * flux);
            },
        );
        data.whitening.apply(simd, series);
    }

    /// Adds the products of the series, with each other and with the residual, to the sums. `part` gets the last
    /// source's pull and power.
    #[inline(always)]
    fn add_batch<S: Simd>(
        &mut self,
        simd: S,
        data: &Data,
        samples: Samples,
        batch: usize,
        part: &mut [Singles; 2],
        misfit: &mut f64,
    ) {
        let count = data.parameters();
        let sources = self.slopes.len();
        let size = count * sources;
        let skipped = self.first_bin * data.kernels;
        let (Samples::Target(values) | Samples::Residual(values)) = samples;
        let (blue, mut residual) = values[batch * data.rows..][..data.rows].split_at(skipped);
        *misfit += squares(simd, blue);
        if matches!(samples, Samples::Target(_)) {
            let rest = &mut self.rest[skipped..data.rows];
            for (row, (rest, value)) in (skipped..).zip(rest.iter_mut().zip(residual)) {
                let mut left = value.get(simd);
                for source in 0..sources {
                    left -= self.series[source * data.rows + row][0].get(simd);
                }
                rest.set(left);
            }
            residual = rest;
        }
        for (first, series) in self.series.chunks_exact(data.rows).enumerate() {
            let series = &series[skipped..];
            let own = own_products(simd, series, residual);
            if first + 1 == sources {
                *misfit += sum(&own.misfit);
                part[0].set(part[0].get(simd) + own.pulls[0].get(simd));
                part[1].set(part[1].get(simd) + own.products[0][0].get(simd));
            }
            spread(
                loaded(simd, &own.pulls),
                &self.slopes[first],
                &mut self.sums[size * size + first * count..][..count],
            );
            for second in 0..=first {
                let other = &self.series[second * data.rows..][skipped..data.rows];
                let crossed;
                let products = if second == first {
                    &own.products
                } else {
                    crossed = cross_products(simd, series, other);
                    &crossed
                };
                for number in 0..count {
                    let row = of_number(simd, products, &self.slopes[first], number);
                    let columns = if second == first { (number + 1).max(ORBIT) } else { count };
                    let start = (first * count + number) * size + second * count;
                    spread(row, &self.slopes[second], &mut self.sums[start..][..columns]);
                }
            }
        }
    }
}

#[inline(always)]
fn loaded<S: Simd>(simd: S, [a, b, c, d]: &[Singles; 4]) -> [f32x16<S>; 4] {
    [a.get(simd), b.get(simd), c.get(simd), d.get(simd)]
}

/// The products of the signal's slope in one of a source's numbers with the four series of another source.
#[inline(always)]
fn of_number<S: Simd>(simd: S, products: &Products, slopes: &[[Singles; 2]; 7], number: usize) -> [f32x16<S>; 4] {
    let mut row = loaded(simd, &products[number.min(1)]);
    if number >= ORBIT {
        let [x, y] = &slopes[number - ORBIT];
        for k in 0..4 {
            row[k] = products[2][k].get(simd).fma(x.get(simd), products[3][k].get(simd) * y.get(simd));
        }
    }
    row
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
