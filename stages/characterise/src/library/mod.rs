//! A library of spectra as the prior.
//!
//! No real planet is in a library, so each row stands for the planets around it: in the logarithm of the brightness
//! temperature, they scatter about it as a Gaussian. Part of that scatter is shaped like the differences among rows of
//! the same kind, and fills the gaps between them. The rest is the error of the model itself. Both grow together
//! through the levels of `errors`, and the posterior sums over those.
//!
//! The rows are sorted into `slices` of temperature. In each slice that matters, `linear` makes the flux linear in the
//! logarithms of the size and of the brightness temperatures, about the spectrum that fits best. Then `weights` can
//! integrate the size, the temperature and the scatter out in closed form, for every row and level.

mod channels;
mod errors;
mod linear;
mod slices;
#[cfg(test)]
mod tests;
mod weights;

use std::sync::{Arc, OnceLock};

use channels::Channels;
use errors::{LEVELS, correlations};
use lifesurvey_numerics::noise::fill_normal;
use lifesurvey_numerics::random::Stream;
use lifesurvey_numerics::simd::{Cpu, Padded};
use lifesurvey_schemas::Bins;
use lifesurvey_spectra::{BARE, Library, Size};
use linear::Linear;
use slices::{SLICES, Slice};
use weights::Weights;

use crate::cloud::{Draw, Fit, Model, Shape};
use crate::posterior::Failure;
use crate::spectrum::Spectrum;

/// They fix a quantile to a fifteenth of a standard deviation.
const DRAWS: usize = 512;
/// A slice that is this many e-folds less likely than the best is the last in its direction. The next would be beyond 3σ.
const NEGLIGIBLE: f64 = 3.0;
/// Of each group of rows, this many are weighed for each unit of SNR. The noise of a faint planet hides the rest.
const ROWS_PER_SNR: f64 = 0.5;
/// Below this SNR the temperature is so uncertain that every second slice will do.
const FAINT_SNR: f64 = 30.0;
/// A band that stands out by this many standard deviations from all that the library allows makes a fit poor.
const FOREIGN_BAND: f64 = 4.5;

/// All bare planets have one shape, while the scatter about each other row is wider than real planets fill. That
/// favours bare ones by about the inverse of this. Tuned, for the calibration of `probability_atmosphere` in surveys.
const BARE_ODDS: f64 = 0.5;

/// A library with its tables for one instrument.
#[derive(Debug)]
pub(crate) struct LibraryPrior {
    cpu: Cpu,
    pub(crate) library: Arc<Library>,
    channels: Channels,
    /// The covariances of the model's errors between the channels, row by row.
    errors: Vec<[f64; 2]>,
    /// Each is made when it is first needed.
    slices: Vec<OnceLock<Slice>>,
}

impl LibraryPrior {
    pub(crate) fn new(cpu: Cpu, library: Arc<Library>, bins: &Bins) -> Self {
        let channels = Channels::new(bins);
        let slices = (0..SLICES).map(|_| OnceLock::new()).collect();
        Self { cpu, library, errors: correlations(&channels.centres_m), channels, slices }
    }

    fn slice(&self, index: usize) -> &Slice {
        self.slices[index].get_or_init(|| Slice::new(&self.library, index, &self.channels.edges_m))
    }

    /// `black_body` is the one that fits best, from which the search over temperatures starts.
    pub(crate) fn fit(&self, spectrum: &Spectrum, black_body: Model, stream: &mut Stream) -> Result<Fit, Failure> {
        /// A planet with an atmosphere is about this much colder than its black body.
        const COOLER: f64 = 0.9;
        let stride = if black_body.snr < FAINT_SNR { 2 } else { 1 };
        let data = self.channels.data(spectrum, &self.errors, slices::variance(stride)).ok_or(Failure::TooFewBins)?;
        let mut weights = Weights::new(self.cpu, &data, (ROWS_PER_SNR * black_body.snr) as usize);
        let first = slices::nearest(COOLER * black_body.temperature_k);
        let mut best = (f64::NEG_INFINITY, None);
        for outwards in
            [(first..SLICES).step_by(stride).collect::<Vec<_>>(), (0..=first).rev().step_by(stride).skip(1).collect()]
        {
            for index in outwards {
                let slice = self.slice(index);
                let linear = Linear::fit(&data, slice);
                let ln_evidence = weights.add(&data, slice, &linear);
                if ln_evidence > best.0 {
                    best = (ln_evidence, Some((slice, linear)));
                } else if ln_evidence < best.0 - NEGLIGIBLE || ln_evidence.is_nan() {
                    break;
                }
            }
        }
        let (slice, linear) = best.1.ok_or(Failure::NoPositiveFlux)?;

        let mut normals = Padded::zeros(2 * DRAWS);
        fill_normal(self.cpu, stream, normals.vectors_mut());
        let models = weights.draw(stream.uniform(), normals.as_chunks().0);
        let needs_the_most =
            |model: &&Model| matches!(model.shape, Shape::Row { error, .. } if error == LEVELS[LEVELS.len() - 1].error);
        let is_poor = 2 * models.iter().filter(needs_the_most).count() > DRAWS
            || linear.strongest_band(&data, slice) > FOREIGN_BAND;
        Ok(Fit { models: models.into_iter().map(|model| (1.0 / DRAWS as f64, model)).collect(), is_poor })
    }

    pub(crate) fn is_bare(&self, draw: &Draw) -> bool {
        matches!(draw.model.shape, Shape::Row { row, .. } if self.library.kinds[self.library.rows[row].kind] == BARE)
    }

    /// The prior of a draw's kind given its radius, over that without the radius.
    pub(crate) fn size_factor(&self, draw: &Draw) -> f64 {
        let Shape::Row { row, .. } = draw.model.shape else { return 1.0 };
        let slice = self.slice(slices::nearest(draw.model.temperature_k));
        let kind = self.library.rows[row].kind;
        let factor = slice.size_factors[kind][Size::of(draw.radius_earth) as usize];
        if self.is_bare(draw) { BARE_ODDS * factor } else { factor }
    }
}
