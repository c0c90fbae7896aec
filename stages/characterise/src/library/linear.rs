//! The flux as a linear function of the logarithms of the size and of the brightness temperatures.
//!
//! It is made linear about the spectrum that fits best. Where a channel is well measured that is the measured flux,
//! so the model's error acts on the logarithm of the flux there, as it must for a bright planet.

use lifesurvey_numerics::cholesky::{Cholesky, inner};

use super::channels::Data;
use super::errors::ORDINARY;
use super::slices::Slice;

/// The fit ends when no channel's flux changes by more than this many e-folds, or after so many steps.
const SETTLED: f64 = 0.1;
const MOST_STEPS: usize = 8;
/// No step changes the logarithm of the size, or lowers that of a flux, by more than this.
const LONGEST_STEP: f64 = 1.5;

/// One spectrum, with its slopes.
pub(super) struct Linear {
    /// The logarithms of its solid angle, and of each channel's brightness temperature.
    pub(super) ln_size: f64,
    ln_temperatures: Vec<f64>,
    /// Per channel, in units of the noise: its flux, which is also the slope in `ln_size`; and the other slope.
    pub(super) fluxes: Vec<f64>,
    pub(super) slopes: Vec<f64>,
}

impl Linear {
    fn at(data: &Data, ln_size: f64, ln_temperatures: Vec<f64>) -> Self {
        /// A flux beyond this argument of Planck's law is as good as none.
        const FAINTEST: f64 = 200.0;
        let size = libm::exp(ln_size);
        let mut fluxes = Vec::with_capacity(ln_temperatures.len());
        let mut slopes = Vec::with_capacity(ln_temperatures.len());
        for ((argument_k, gain), ln_temperature) in data.arguments_k.iter().zip(&data.gains).zip(&ln_temperatures) {
            let argument = (argument_k * libm::exp(-ln_temperature)).min(FAINTEST);
            let occupation = 1.0 / libm::expm1(argument);
            fluxes.push(size * gain * occupation);
            slopes.push(size * gain * occupation * argument * (1.0 + occupation));
        }
        Self { ln_size, ln_temperatures, fluxes, slopes }
    }

    /// The spectrum that fits best, if a slice's shapes were one Gaussian. By the method of Gauss and Newton.
    pub(super) fn fit(data: &Data, slice: &Slice) -> Self {
        let expected: Vec<f64> =
            data.places.iter().map(|&place| slice.ln_temperature + slice.moments.mean[place]).collect();
        let unit = Self::at(data, 0.0, expected.clone());
        let projection = inner(&unit.fluxes, &data.values).max(inner(&unit.fluxes, &unit.fluxes).sqrt());
        let mut linear = Self::at(data, libm::log(projection / inner(&unit.fluxes, &unit.fluxes)), expected.clone());
        let scatter = ordinary_scatter(data, slice);
        for _ in 0..MOST_STEPS {
            let root = linear.root(data, &scatter);
            let mut pulls = linear.residuals(data, slice, &slice.moments.mean);
            let mut of_size = linear.fluxes.clone();
            root.solve(&mut of_size);
            let growth = inner(&of_size, &pulls) / inner(&of_size, &linear.fluxes);
            root.solve(&mut pulls);
            for ((pull, of_size), slope) in pulls.iter_mut().zip(of_size).zip(&linear.slopes) {
                *pull = slope * (*pull - growth * of_size);
            }

            let taken = growth.clamp(-LONGEST_STEP, LONGEST_STEP);
            let mut ln_temperatures = linear.ln_temperatures.clone();
            let mut largest: f64 = 0.0;
            for (channel, entries) in scatter.chunks(pulls.len()).enumerate() {
                let steepness = linear.slopes[channel] / linear.fluxes[channel];
                let change =
                    growth + steepness * (expected[channel] + inner(entries, &pulls) - ln_temperatures[channel]);
                // The linear model gives the change of the flux itself, and not that of its logarithm.
                let change = if change > 0.0 { libm::log1p(change) } else { change.max(-LONGEST_STEP) };
                ln_temperatures[channel] += (change - taken) / steepness;
                largest = largest.max(change.abs());
            }
            linear = Self::at(data, linear.ln_size + taken, ln_temperatures);
            if largest.max(growth.abs()) < SETTLED {
                break;
            }
        }
        linear
    }

    /// The data less the flux of a `shape` at a slice's temperature and at this size.
    pub(super) fn residuals(&self, data: &Data, slice: &Slice, shape: &[f64]) -> Vec<f64> {
        let residual = |(channel, &place): (usize, &usize)| {
            let warming = slice.ln_temperature + shape[place] - self.ln_temperatures[channel];
            data.values[channel] - self.fluxes[channel] - self.slopes[channel] * warming
        };
        data.places.iter().enumerate().map(residual).collect()
    }

    /// The root of the data's covariance, if the logarithms of the brightness temperatures have this `scatter`.
    fn root(&self, data: &Data, scatter: &[f64]) -> Cholesky {
        let count = self.slopes.len();
        let mut root = Cholesky::default();
        root.reset(count);
        for row in 0..count {
            for column in 0..=row {
                let entry = row * count + column;
                *root.at(row, column) = data.noise[entry] + self.slopes[row] * scatter[entry] * self.slopes[column];
            }
        }
        root.factor();
        root
    }

    /// The significance of the strongest band, in absorption or in emission, that no mixture of a slice's rows explains.
    pub(super) fn strongest_band(&self, data: &Data, slice: &Slice) -> f64 {
        /// Bands are tried from one channel wide up to this width in ln λ.
        const WIDEST: f64 = 0.2;
        let root = self.root(data, &ordinary_scatter(data, slice));
        let mut of_size = self.fluxes.clone();
        root.whiten(&mut of_size);
        // The size is free, so only what lies across it counts.
        let whitened = |mut values: Vec<f64>| {
            root.whiten(&mut values);
            let along = inner(&values, &of_size) / inner(&of_size, &of_size);
            values.iter_mut().zip(&of_size).for_each(|(value, part)| *value -= along * part);
            values
        };
        let residuals = whitened(self.residuals(data, slice, &slice.moments.mean));
        let count = residuals.len();
        let mut strongest: f64 = 0.0;
        for first in 0..count {
            let mut band = vec![0.0; count];
            for last in
                (first..count).take_while(|&last| data.arguments_k[first] < (1.0 + WIDEST) * data.arguments_k[last])
            {
                band[last] = self.slopes[last];
                let band = whitened(band.clone());
                strongest = strongest.max(inner(&band, &residuals).abs() / inner(&band, &band).sqrt().max(1e-9));
            }
        }
        strongest
    }
}

/// The covariance of the logarithms of the brightness temperatures, for an ordinary planet anywhere in a slice.
fn ordinary_scatter(data: &Data, slice: &Slice) -> Vec<f64> {
    let mut scatter = data.select(&slice.moments.covariance);
    for (entry, [of_bands, of_bend]) in scatter.iter_mut().zip(&data.errors) {
        *entry += data.variance + ORDINARY.error.powi(2) * of_bands + ORDINARY.bend.powi(2) * of_bend;
    }
    scatter
}
