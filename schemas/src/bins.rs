//! The wavelength bins of the spectrograph.

use lifesurvey_numerics::planck::{LIGHT_SPEED, SECOND_RADIATION, occupation};
use lifesurvey_numerics::simd::{Padded, Simd, f64x8};

use crate::settings::Instrument;
use crate::units::MICRON;

/// Bins of constant resolution, the last cut at the maximum, and what the array collects in each.
#[derive(Clone, Debug)]
pub struct Bins {
    edges: Vec<f64>,
    centres: Padded,
    inverse_centres: Padded,
    collection: Padded,
    radiance_scale: Padded,
}

impl Bins {
    /// The bins of an instrument of four collectors, whose settings have been checked.
    pub fn new(instrument: &Instrument) -> Self {
        Self::of_collectors(instrument, 4)
    }

    /// The same for an array of any number of collectors.
    pub fn of_collectors(instrument: &Instrument, collectors: usize) -> Self {
        let edges: Vec<f64> = instrument.edges_um().map(|edge| edge * MICRON).collect();
        Self::of_bands(instrument, collectors, &edges.windows(2).map(|pair| [pair[0], pair[1]]).collect::<Vec<_>>())
    }

    /// For any ascending bands, by their ends in metres. Where they leave gaps, the edges are the lower ends and the last upper one.
    pub fn of_bands(instrument: &Instrument, collectors: usize, bands: &[[f64; 2]]) -> Self {
        let edges = bands.iter().map(|band| band[0]).chain(bands.last().map(|band| band[1])).collect();
        let centres: Padded = bands.iter().map(|pair| 0.5 * (pair[0] + pair[1])).collect();
        let area = std::f64::consts::PI * instrument.diameter_m * instrument.diameter_m * (0.25 * collectors as f64);
        let effective_area = area * instrument.throughput * instrument.quantum_efficiency;
        let collection: Padded = bands.iter().map(|pair| (pair[1] - pair[0]) * effective_area).collect();
        let scale = |(c, collection): (&f64, &f64)| collection * 2.0 * LIGHT_SPEED / ((c * c) * (c * c));
        Self {
            radiance_scale: centres.iter().zip(collection.iter()).map(scale).collect(),
            inverse_centres: centres.iter().map(|centre| 1.0 / centre).collect::<Padded>().repeating_last(),
            edges,
            centres,
            collection,
        }
    }

    /// The same bins, with a factor on the light that each collects.
    #[doc(hidden)]
    #[must_use]
    pub fn dimmed(mut self, factors: &[f64]) -> Self {
        for (bin, factor) in factors.iter().enumerate() {
            self.collection[bin] *= factor;
            self.radiance_scale[bin] *= factor;
        }
        self
    }

    /// The ends of a bin in metres.
    #[doc(hidden)]
    pub fn ends(&self, bin: usize) -> [f64; 2] {
        [self.edges[bin], 2.0 * self.centres[bin] - self.edges[bin]]
    }

    /// The number of bins.
    pub fn count(&self) -> usize {
        self.centres.len()
    }

    /// The number of vectors that hold one value per bin.
    pub fn vectors(&self) -> usize {
        self.centres.vectors().len()
    }

    /// The edges in metres, ascending.
    pub fn edges(&self) -> &[f64] {
        &self.edges
    }

    /// The centres in metres.
    pub fn centres(&self) -> &[f64] {
        &self.centres
    }

    /// The reciprocals of the centres; spare lanes repeat the last.
    pub fn inverse_centres(&self) -> &Padded {
        &self.inverse_centres
    }

    /// Detected photons per second for a flux of one photon per second, m² and metre of wavelength.
    pub fn collection(&self) -> &Padded {
        &self.collection
    }

    /// `hc/λkT` for one vector of bins.
    #[inline(always)]
    pub fn planck_argument<S: Simd>(&self, simd: S, vector: usize, temperature_k: f64) -> f64x8<S> {
        self.inverse_centres.vectors()[vector].get(simd) * (SECOND_RADIATION / temperature_k)
    }

    /// The same as [`Bins::black_body`], with a brightness temperature for each bin.
    #[doc(hidden)]
    #[inline(always)]
    pub fn radiance<S: Simd>(&self, simd: S, vector: usize, temperatures_k: f64x8<S>) -> f64x8<S> {
        let argument = self.inverse_centres.vectors()[vector].get(simd) * SECOND_RADIATION / temperatures_k;
        occupation(argument) * self.radiance_scale.vectors()[vector].get(simd)
    }

    /// Detected photons per second and steradian of a black body, before the nuller, for one vector
    /// of bins. Spare lanes hold zero.
    #[inline(always)]
    pub fn black_body<S: Simd>(&self, simd: S, vector: usize, temperature_k: f64) -> f64x8<S> {
        occupation(self.planck_argument(simd, vector, temperature_k)) * self.radiance_scale.vectors()[vector].get(simd)
    }
}
