//! What extraction gives back.

use std::time::Duration;

use lifesurvey_model::Orbit;
use lifesurvey_schemas::Detection;
use serde::{Deserialize, Serialize};

use crate::expected::Forced;

/// What one observation gave.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Extracted {
    /// In the order in which they were found.
    pub detections: Vec<Detection>,
    /// The widest radius that was searched.
    pub searched_arcsec: f64,
    /// The separation within which two sources blend: about the first zero of the point response.
    pub resolution_arcsec: f64,
}

/// Where an extractor's time has gone.
#[derive(Clone, Copy, Debug, Default)]
pub struct Timings {
    /// Transforming the counts.
    pub transform: Duration,
    /// Computing maps and finding their peaks.
    pub search: Duration,
    /// Everything, those two included.
    pub total: Duration,
}

/// Every statistic of one iteration's residual on a square, row by row from the bottom left.
#[derive(Clone, Debug, Default)]
pub struct SkyMap {
    /// The offsets of the columns, and equally of the rows. Columns run along position angle zero.
    pub offsets_arcsec: Vec<f64>,
    /// J′.
    pub unconstrained: Vec<f64>,
    /// J″.
    pub positive: Vec<f64>,
    /// J″ with spectral regularisation.
    pub regularised: Vec<f64>,
    /// The `blackbody` detector's statistic.
    pub black_body: Vec<f64>,
}

/// One point of the grid that is searched.
#[derive(Clone, Copy, Debug)]
pub struct GridPoint {
    /// Its separation.
    pub separation_arcsec: f64,
    /// Its position angle.
    pub position_angle_rad: f64,
    /// J″ on a `full` grid; its analogue for bands on a `banded` one.
    pub value: f64,
}

/// What one recording gave.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Findings {
    /// The detections, and how far and how finely the sky was searched.
    pub extracted: Extracted,
    /// One for each detection after a search along orbits; else none.
    pub tracks: Vec<Track>,
    /// The number of position angles that the array cannot tell apart. Each detection is given at the lowest.
    pub angle_symmetry: usize,
    /// One for each detection with `extraction.spectrum_model = "atmospheres"`; else none.
    #[doc(hidden)]
    #[serde(default)]
    pub spectrum_errors: Vec<SpectrumErrors>,
    /// From the `timeline` engine, one for each detection: whether it is extended light and no point. Else none.
    #[doc(hidden)]
    #[serde(default)]
    pub extended: Vec<bool>,
    /// From the `timeline` engine, one for each detection. Else none.
    #[doc(hidden)]
    #[serde(default)]
    pub natures: Vec<Nature>,
    /// If any track was expected, one for each detection. Else none.
    #[doc(hidden)]
    #[serde(default)]
    pub forced: Vec<Option<Forced>>,
    /// How well the sources and the noise explain the counts. None for the method `subtract`, which takes the noise from what is left.
    #[serde(default)]
    pub goodness: Option<Goodness>,
}

/// Whether a detection is something other than a steady planet.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Nature {
    /// That it is dust.
    pub probability_dust: f64,
    /// That its brightness changes; none without a search along orbits.
    pub probability_variable: Option<f64>,
}

/// What the model leaves of the data.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Goodness {
    /// The sum of the squared residuals, in units of their noise.
    pub chi_squared: f64,
    /// Their number. The fitted numbers are few beside it, and are not taken off.
    pub samples: usize,
    /// The χ² of a pattern in the residuals that noise cannot explain, or zero. Only the `timeline` engine looks for one.
    #[serde(default)]
    pub unexplained: f64,
}

impl Goodness {
    /// The χ² per sample, which is one for a right model.
    pub fn reduced(self) -> f64 {
        self.chi_squared / self.samples.max(1) as f64
    }

    /// Says so if the model does not explain the counts.
    pub fn warning(self) -> Option<String> {
        /// Chance stays within this many standard deviations, and the noise is known to this share.
        const DEVIATIONS: f64 = 5.0;
        const KNOWN_TO: f64 = 0.02;
        let reduced = self.reduced();
        let allowed = KNOWN_TO + DEVIATIONS * (2.0 / self.samples as f64).sqrt();
        if self.unexplained > 0.0 {
            let snr = self.unexplained.sqrt();
            return Some(format!(
                "the model does not explain the counts: the residuals hold a pattern of SNR {snr:.0}, from dust, a drift or a source that the fit has no term for. Detections that it could explain are flagged unresolved"
            ));
        }
        ((reduced - 1.0).abs() > allowed).then(|| {
            let causes = if reduced > 1.0 {
                "They may be scaled and no photons, or hold motion, dust or noise that extraction was not told of"
            } else {
                "They may be scaled and no photons, or be without noise"
            };
            format!("the model does not explain the counts: χ² per sample is {reduced:.2} instead of 1. {causes}")
        })
    }
}

/// What the errors of a detection's single bins leave out.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SpectrumErrors {
    /// The correlations of the bins' noise, row by row; empty if they are independent.
    pub correlations: Vec<f64>,
    /// The covariance that the source's uncertain track and its neighbours add to the logarithms of its size and
    /// temperature. They scale and tilt the whole spectrum, which was measured with both held fixed.
    pub blur: [[f64; 2]; 2],
    /// Per bin, the factor from the measured flux of a source that varies to that of the same planet without a day
    /// side. It is empty for a steady source.
    #[serde(default)]
    pub to_even: Vec<f64>,
}

impl SpectrumErrors {
    /// The detection as a posterior needs it, which takes every planet to be equally warm all round.
    pub fn evened(&self, detection: &Detection) -> Detection {
        let mut even = detection.clone();
        for (bin, factor) in even.spectrum.iter_mut().zip(&self.to_even) {
            *bin = bin.map(|values| values.map(|value| value * factor));
        }
        even
    }
}

/// The path of a detection.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Track {
    /// In arcseconds, and seconds from mid-visit. It describes the visit, and may say little of other times.
    pub orbit: Orbit,
    /// With its 1σ error, where the arc is long enough.
    pub semi_major_axis_au: Option<[f64; 2]>,
    /// The 1σ errors of the orbit's velocity, away from the star and around it.
    #[doc(hidden)]
    #[serde(default)]
    pub velocity_errors: [f64; 2],
}
