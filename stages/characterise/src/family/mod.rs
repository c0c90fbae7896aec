//! The prior of one simple family of atmospheres.
//!
//! A planet is either bare or has an atmosphere of `lifesurvey_model::atmosphere`, with its ripple. Each hypothesis is
//! sampled on its own, and the two are mixed by their evidence. The radius only scales a spectrum, and is integrated
//! out in closed form. The surface temperature is log-uniform from 20 to 20,000 K.

pub(crate) mod bare;
mod likelihood;
mod sampler;

use lifesurvey_model::atmosphere::{Atmosphere, BARE_SHARE, Bolometer, Opacities, ripple_correlation};
use lifesurvey_numerics::random::Stream;
use lifesurvey_numerics::simd::{Cpu, Padded};
use lifesurvey_numerics::statistics::{chi_squared_tail, mean_and_deviation};
use lifesurvey_schemas::Bins;
use likelihood::{HOTTEST_K, Likelihood};
use sampler::{Guess, Sampler};

use crate::cloud::{Fit, Hypothesis, stream};
use crate::spectrum::Spectrum;

/// A fit is poor if the noise leaves so large a χ² less often than this.
const POOR_CHANCE: f64 = 1e-3;

/// The family's tables for one instrument.
#[derive(Clone, Debug)]
pub(crate) struct Family {
    cpu: Cpu,
    opacities: Opacities,
    /// The ripple's correlations between the bins, row by row.
    ripples: Vec<f64>,
    bolometer: Bolometer,
    sampler: Sampler,
}

impl Family {
    pub(crate) fn new(cpu: Cpu, bins: &Bins) -> Self {
        let mut ripples = Vec::new();
        for &one in bins.centres() {
            ripples.extend(bins.centres().iter().map(|&other| ripple_correlation(one, other)));
        }
        let sampler = Sampler::new(cpu, stream(0).branch(2));
        Self { cpu, opacities: Opacities::new(bins.edges()), ripples, bolometer: Bolometer::default(), sampler }
    }

    /// Adds the hypothesis of an atmosphere to that of a `bare` planet.
    pub(crate) fn fit(&self, spectrum: &Spectrum, bare: Hypothesis, stream: &mut Stream) -> Fit {
        // A black body gives a planet with an atmosphere about half its solid angle.
        let mut likelihood = Likelihood::new(spectrum, &self.opacities, &self.ripples, 2.0 * bare.middle().solid_angle);
        let covered = self.sampler.hypothesis(&mut likelihood, guess(&bare), stream);
        let odds = (1.0 - BARE_SHARE) / BARE_SHARE * libm::exp(covered.ln_evidence - bare.ln_evidence);
        // No quantile feels less than a millionth, and a hypothesis without a share needs no draws.
        let bare_share = (1e6 / (1.0 + odds)).round() / 1e6;
        mixture(vec![(bare, bare_share), (covered, 1.0 - bare_share)], spectrum)
    }

    /// Per bin, the brightness temperature over that of the surface.
    pub(crate) fn brightness(&self, atmosphere: &Atmosphere) -> Padded {
        self.opacities.brightness(self.cpu, atmosphere)
    }

    /// The effective temperature of a planet with this surface.
    pub(crate) fn effective_k(&self, atmosphere: &Atmosphere, surface_k: f64) -> f64 {
        let brightness = self.bolometer.opacities.brightness(self.cpu, atmosphere);
        surface_k * self.bolometer.effective_share(self.cpu, &brightness, surface_k)
    }
}

/// The models of some hypotheses, each of which has a share.
pub(crate) fn mixture(hypotheses: Vec<(Hypothesis, f64)>, spectrum: &Spectrum) -> Fit {
    let mut models = Vec::new();
    let mut least_chi_squared = f64::INFINITY;
    for (hypothesis, share) in hypotheses.into_iter().filter(|(_, share)| *share != 0.0) {
        let weight = share / hypothesis.models.len() as f64;
        for model in hypothesis.models {
            least_chi_squared = least_chi_squared.min(hypothesis.power - model.snr * model.snr);
            models.push((weight, model));
        }
    }
    // The size and the temperature are fitted.
    let freedom = spectrum.points.len().saturating_sub(2);
    Fit { models, is_poor: freedom > 0 && chi_squared_tail(freedom, least_chi_squared.max(0.0)) < POOR_CHANCE }
}

/// Where the surface under an atmosphere may be: up to a quarter colder than the black body, and less certain.
fn guess(bare: &Hypothesis) -> Guess {
    let logarithms: Vec<f64> = bare.models.iter().map(|model| libm::log(model.temperature_k / HOTTEST_K)).collect();
    let (mean, deviation) = mean_and_deviation(&logarithms);
    Guess {
        mean: mean.unwrap_or(0.0) as f32 - 0.1,
        deviation: libm::hypot(0.15, 1.5 * deviation.unwrap_or(0.0)) as f32,
    }
}
