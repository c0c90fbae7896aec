//! The pass over the samples that sums the normal equations of several sources.
//!
//! At each step a source has four series over the rows: its signal, and that signal's slopes in temperature
//! and along the array's two axes. Their products are summed over the rows first, and only then spread over
//! the orbit's numbers, which so cost next to nothing.

use std::ops::Range;

use lifesurvey_model::{Phases, Places};
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::singles::{all, sum};
use lifesurvey_numerics::vectorised;

use super::data::{Data, Steps};
use super::normal::{Normal, PARTS, Part};
use super::products::{Products, cross_products, own_products};
use super::setup::Setup;
use super::source::{Fitted, ORBIT, singles};
use super::variation::MOST_TERMS;

/// What the samples that a pass gets are.
#[derive(Clone, Copy, Debug)]
pub(super) enum Samples<'a> {
    /// The sources are still in them.
    Target(&'a [Singles]),
    /// The sources have been taken out.
    Residual(&'a [Singles]),
    /// There are none, since only the matrix is wanted.
    Blank,
}

/// Which samples a pass goes over.
#[derive(Clone, Debug)]
pub(super) struct Scope<'a> {
    pub(super) steps: &'a Steps,
    /// Of their batches.
    pub(super) span: Range<usize>,
    /// The sources are taken to have no flux in the bins before this one.
    pub(super) first_bin: usize,
}

impl<'a> Scope<'a> {
    /// All bins in all these steps.
    pub(super) fn of(steps: &'a Steps) -> Self {
        Self { steps, span: 0..steps.batches.len(), first_bin: 0 }
    }
}

/// Working memory.
#[derive(Clone, Debug, Default)]
pub(super) struct Pass {
    phases: Phases,
    /// Per source and bin, the flux and its slope in temperature.
    spectra: Vec<Vec<[f32; 2]>>,
    /// Per source and row of the scope, its four series.
    series: Vec<[Singles; 4]>,
    /// Per source, the slopes of its place along the array's axes.
    slopes: Vec<[[Singles; 2]; 7]>,
    /// Per source that varies, the terms of its variation.
    terms: Vec<[Singles; MOST_TERMS]>,
    /// The count of all numbers.
    size: usize,
    /// One batch of the target, less the sources.
    rest: Vec<Singles>,
    /// The lower half of the matrix, and the gradient as one more row; each still spread over the lanes.
    sums: Vec<Singles>,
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
    /// The normal equations of `sources`.
    pub(super) fn normal(
        &mut self,
        setup: &Setup,
        data: &Data,
        sources: &[Fitted],
        samples: Samples,
        scope: &Scope,
    ) -> Normal {
        let mut normal = Normal::new(sources, data.parameters());
        let size = normal.owners.len();
        self.size = size;
        self.spectra = sources.iter().map(|source| singles(&source.spectrum(setup, data))).collect();
        let skipped = scope.first_bin * data.kernels;
        self.series.resize(sources.len() * (data.rows - skipped), [Singles::ZERO; 4]);
        self.slopes.resize(sources.len(), [[Singles::ZERO; 2]; 7]);
        self.terms.resize(sources.len(), [Singles::ZERO; MOST_TERMS]);
        self.sums.clear();
        self.sums.resize((size + 1) * size, Singles::ZERO);

        let mut profile = [[Singles::ZERO; 2]; PARTS];
        let blank = vec![Singles::ZERO; data.rows];
        vectorised!(setup.cpu, simd => for batch in scope.span.clone() {
            for numbered in sources.iter().enumerate() {
                self.fill_series(simd, setup, data, scope, batch, numbered);
            }
            let values = match samples {
                Samples::Target(values) | Samples::Residual(values) => &values[batch * data.rows..][..data.rows],
                Samples::Blank => &blank[..],
            };
            let (blue, values) = values.split_at(skipped);
            let part = &mut profile[batch * PARTS / scope.steps.batches.len()];
            normal.misfit += squares(simd, blue);
            let holds_sources = matches!(samples, Samples::Target(_));
            normal.misfit += self.add_batch(simd, data, values, holds_sources, part);
            if size > data.parameters() * sources.len() {
                self.add_variations(simd, data, sources, values, holds_sources);
            }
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
        scope: &Scope,
        batch: usize,
        (index, source): (usize, &Fitted),
    ) {
        let rows = scope.first_bin * data.kernels..data.rows;
        let scales = &scope.steps.scales[batch * data.rows..][..data.rows];
        let batch = &scope.steps.batches[batch];
        let Places { position, slopes, .. } = source.orbit.places(batch.time.get(simd));
        for (slope, on_sky) in self.slopes[index].iter_mut().zip(slopes) {
            let seen = batch.seen(on_sky);
            slope[0].set(seen[0]);
            slope[1].set(seen[1]);
        }
        let spectrum = &self.spectra[index][..];
        let series = &mut self.series[index * rows.len()..][..rows.len()];
        setup.response.evaluate(
            batch.seen(position),
            data.taper,
            scope.first_bin,
            &mut self.phases,
            #[inline(always)]
            |row, bin, map| {
                let scale = scales[row].get(simd);
                let flux = scale * spectrum[bin][0];
                let series = &mut series[row - rows.start];
                series[0].set(map[0] * flux);
                series[1].set(map[0] * scale * spectrum[bin][1]);
                series[2].set(map[1] * flux);
                series[3].set(map[2] * flux);
            },
        );
        if let Some(variation) = &source.variation {
            let swing = variation.at(batch.time.get(simd));
            self.terms[index].iter_mut().zip(swing.terms).for_each(|(kept, term)| kept.set(term));
            for (rows, &colour) in series.chunks_mut(data.kernels).zip(&variation.colours[scope.first_bin..]) {
                let factor = swing.factor(colour);
                for row in rows {
                    let signal = row[0].get(simd) * factor;
                    row[0].set(signal);
                    row[1].set(signal * colour);
                    row[2].set(row[2].get(simd) * factor);
                    row[3].set(row[3].get(simd) * factor);
                }
            }
        }
        data.whitening.apply(simd, series);
    }

    /// Adds the products of the series, with each other and with the residual, to the sums, and returns the misfit.
    /// `values` are the batch's in the scope's rows. `part` gets the last source's pull and power.
    #[inline(always)]
    fn add_batch<S: Simd>(
        &mut self,
        simd: S,
        data: &Data,
        values: &[Singles],
        holds_sources: bool,
        part: &mut [Singles; 2],
    ) -> f64 {
        let count = data.parameters();
        let sources = self.slopes.len();
        let size = self.size;
        let rows = values.len();
        let mut residual = values;
        let mut misfit = 0.0;
        if holds_sources {
            self.rest.clear();
            self.rest.extend_from_slice(values);
            for series in self.series.chunks_exact(rows) {
                for (rest, row) in self.rest.iter_mut().zip(series) {
                    rest.set(rest.get(simd) - row[0].get(simd));
                }
            }
            residual = &self.rest;
        }
        for (first, series) in self.series.chunks_exact(rows).enumerate() {
            let own = own_products(simd, series, residual);
            if first + 1 == sources {
                misfit = sum(&own.misfit);
                part[0].set(part[0].get(simd) + own.pulls[0].get(simd));
                part[1].set(part[1].get(simd) + own.products[0][0].get(simd));
            }
            spread(
                loaded(simd, &own.pulls),
                &self.slopes[first],
                &mut self.sums[size * size + first * count..][..count],
            );
            for second in 0..=first {
                let other = &self.series[second * rows..][..rows];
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
        misfit
    }

    /// Adds the rows of the variations' numbers, after [`Pass::add_batch`]. The signal's slope in one of those is a
    /// term times one of the source's first two series.
    #[inline(always)]
    fn add_variations<S: Simd>(
        &mut self,
        simd: S,
        data: &Data,
        sources: &[Fitted],
        values: &[Singles],
        holds_sources: bool,
    ) {
        let (count, size, rows) = (data.parameters(), self.size, values.len());
        let residual = if holds_sources { &self.rest[..] } else { values };
        let mut first_row = count * sources.len();
        for (first, source) in sources.iter().enumerate().filter(|(_, source)| source.variation.is_some()) {
            let series = &self.series[first * rows..][..rows];
            let own = own_products(simd, series, residual);
            let mut first_column = count * sources.len();
            for (second, other) in sources.iter().enumerate() {
                let products = if second == first {
                    own.products
                } else {
                    cross_products(simd, series, &self.series[second * rows..][..rows])
                };
                for number in 0..source.further_numbers() {
                    let term = self.terms[first][number / 2].get(simd);
                    let [a, b, c, d] = loaded(simd, &products[number % 2]);
                    let crossed = [a * term, b * term, c * term, d * term];
                    let sums = &mut self.sums[(first_row + number) * size..][..=first_row + number];
                    spread(crossed, &self.slopes[second], &mut sums[second * count..][..count]);
                    for (column, sum) in sums.iter_mut().skip(first_column).take(other.further_numbers()).enumerate() {
                        sum.set(crossed[column % 2].fma(self.terms[second][column / 2].get(simd), sum.get(simd)));
                    }
                    if second == first {
                        let pull = &mut self.sums[size * size + first_row + number];
                        pull.set(own.pulls[number % 2].get(simd).fma(term, pull.get(simd)));
                    }
                }
                first_column += other.further_numbers();
            }
            first_row += source.further_numbers();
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
