//! Black bodies as spectral templates: a bank for quick use, and the fit of temperature and radius.

use lifesurvey_numerics::cholesky::{Cholesky, inner};
use lifesurvey_numerics::planck::occupation;
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::vectorised;
use lifesurvey_schemas::{Bins, BlackBody, FitFailure, Planet};

use crate::data::Data;
use crate::extractor::Setup;
use crate::fit::Measurement;

/// The bank. Every second temperature from the third on makes up the `blackbody` detector's.
pub(crate) const TEMPERATURES: [f64; 18] =
    [60.0, 76.0, 92.0, 110.0, 130.0, 152.0, 176.0, 202.0, 232.0, 265.0, 305.0, 352.0, 410.0, 490.0, 600.0, 800.0, 1200.0, 2500.0];
/// The temperatures between which a fit must end.
const FIT_RANGE: [f64; 2] = [20.0, 20_000.0];

/// The bank's spectra in detected photons per second and steradian, one after another.
pub(crate) fn bank_rates(cpu: Cpu, bins: &Bins) -> Vec<Lanes> {
    let spectrum = |temperature_k| (0..bins.vectors()).map(move |vector| vectorised!(cpu, simd => Lanes(bins.black_body(simd, vector, temperature_k).to_array())));
    TEMPERATURES.into_iter().flat_map(spectrum).collect()
}

/// The member of the bank nearest to a spectrum.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Smooth {
    pub(crate) member: usize,
    pub(crate) amplitude: f64,
    /// The square of the black body's SNR.
    pub(crate) statistic: f64,
    /// The share of the departure from the black body that is more than noise.
    pub(crate) real_share: f64,
    /// The departure's χ², growing only logarithmically once it is clearly real.
    pub(crate) penalty: f64,
}

/// The bank in the units of one observation.
#[derive(Clone, Debug, Default)]
pub(crate) struct Bank {
    vectors: usize,
    spectra: Vec<Lanes>,
    /// The χ² that noise alone rarely passes.
    noise_limit: f64,
}

impl Bank {
    pub(crate) fn load(&mut self, setup: &Setup, data: &Data) {
        self.vectors = setup.bins.vectors();
        self.spectra.clone_from(&setup.bank_rates);
        for spectrum in self.spectra.chunks_exact_mut(self.vectors) {
            let spectrum = flat_mut(spectrum);
            spectrum.iter_mut().zip(data.gain.iter()).for_each(|(value, gain)| *value *= gain);
            let scale = 1.0 / spectrum.iter().fold(1e-290, |a: f64, b| a.max(*b));
            spectrum.iter_mut().for_each(|value| *value = if *value * scale > 1e-30 { *value * scale } else { 0.0 });
        }
        let bins = data.live_bins() as f64;
        self.noise_limit = bins + 2.0 * (2.0 * bins).sqrt() + 1.0;
    }

    /// One spectrum, with a maximum of one.
    pub(crate) fn spectrum(&self, member: usize) -> &[Lanes] {
        &self.spectra[member * self.vectors..][..self.vectors]
    }

    /// The member that, with either sign, fits best.
    pub(crate) fn nearest(&self, cpu: Cpu, flux: &[Lanes], variances: &[Lanes]) -> Smooth {
        let (mut best, power) = vectorised!(cpu, simd => {
            let zero = splat(simd, 0.0);
            let (mut sums, mut power) = ([[zero; 2]; TEMPERATURES.len()], zero);
            for (vector, (flux, variance)) in flux.iter().zip(variances).enumerate() {
                let weight = reciprocal_or_zero(variance.get(simd));
                let weighted = flux.get(simd) * weight;
                power = weighted.fma(flux.get(simd), power);
                for (sum, spectrum) in sums.iter_mut().zip(self.spectra.chunks_exact(self.vectors)) {
                    let shape = spectrum[vector].get(simd);
                    *sum = [shape.fma(weighted, sum[0]), (shape * shape).fma(weight, sum[1])];
                }
            }
            let mut best = Smooth::default();
            for (member, sum) in sums.into_iter().enumerate() {
                let (product, norm) = (total(sum[0]), total(sum[1]));
                if norm > 0.0 && product * product > best.statistic * norm {
                    best = Smooth { member, amplitude: product / norm, statistic: product * product / norm, ..best };
                }
            }
            (best, total(power))
        });
        let (departure, limit) = (power - best.statistic, self.noise_limit);
        best.penalty = departure;
        if departure > limit {
            (best.real_share, best.penalty) = (1.0 - limit / departure, limit * (1.0 + libm::log(departure / limit)));
        }
        best
    }

    /// Shrinks a spectrum towards its black body, keeping the real share of the departure.
    #[inline(always)]
    pub(crate) fn shrink<S: Simd>(&self, simd: S, smooth: Smooth, flux: &mut [Lanes]) {
        for (flux, shape) in flux.iter_mut().zip(self.spectrum(smooth.member)) {
            flux.set(flux.get(simd).fma(smooth.real_share, shape.get(simd) * (smooth.amplitude * (1.0 - smooth.real_share))));
        }
    }
}

/// Generalised least squares for temperature and radius, with its working memory.
#[derive(Clone, Debug, Default)]
pub(crate) struct Fitter {
    /// Whitened spectra that errors of the positions add to the fluxes, each with unit variance.
    pub(crate) nuisances: Vec<f64>,
    system: Cholesky,
    /// The data, the black body and its derivative by ln T: whitened, and projected on the nuisances.
    spectra: [(Vec<Lanes>, Vec<f64>); 3],
}

/// The fit at one temperature.
#[derive(Clone, Copy)]
struct Trial {
    ln_temperature: f64,
    solid_angle: f64,
    explained: f64,
    step: f64,
    /// The information on ln(solid angle) and ln T: first, mixed, second.
    information: [f64; 3],
}

impl Fitter {
    pub(crate) fn fit(&mut self, setup: &Setup, data: &Data, measurement: &Measurement, start: Smooth, distance_pc: f64) -> Result<BlackBody, FitFailure> {
        if measurement.inverse_errors.iter().filter(|weight| **weight > 0.0).count() < 2 {
            return Err(FitFailure::TooFewBins);
        }
        let bins = setup.bins.count();
        self.system.reset(self.nuisances.len() / bins);
        for (a, first) in self.nuisances.chunks_exact(bins).enumerate() {
            for (b, second) in self.nuisances.chunks_exact(bins).enumerate().take(a + 1) {
                *self.system.at(a, b) = inner(first, second) + f64::from(a == b);
            }
        }
        self.system.factor();
        self.spectra.iter_mut().for_each(|(spectrum, _)| spectrum.resize(setup.bins.vectors(), Lanes::ZERO));
        flat_mut(&mut self.spectra[0].0)[..bins].copy_from_slice(&measurement.flux);
        self.prepare(0, measurement);

        let [lowest, highest] = FIT_RANGE.map(libm::log);
        let mut best = self.trial(setup, data, measurement, libm::log(TEMPERATURES[start.member]));
        let mut reach = 0.4;
        for _ in 0..50 {
            let step = best.step.clamp(-reach, reach);
            let [first, mixed, second] = best.information;
            if step * step * (second - mixed * mixed / first) < 1e-4 && step.abs() < 0.01 {
                break;
            }
            let next = (best.ln_temperature + step).clamp(lowest, highest);
            match self.trial(setup, data, measurement, next) {
                trial if trial.explained > best.explained => best = trial,
                _ => reach = 0.3 * step.abs(),
            }
        }

        let [first, mixed, second] = best.information;
        let determinant = first * second - mixed * mixed;
        if best.explained <= 0.0 {
            return Err(FitFailure::NoPositiveFlux);
        }
        if best.ln_temperature <= lowest || best.ln_temperature >= highest || determinant.is_nan() || determinant <= 1e-14 * first * second {
            return Err(FitFailure::TemperatureUnbounded);
        }
        let temperature_k = libm::exp(best.ln_temperature);
        let radius_earth = (best.solid_angle / Planet::solid_angle(1.0, distance_pc)).sqrt();
        Ok(BlackBody {
            temperature_k,
            temperature_error_k: temperature_k * (first / determinant).sqrt(),
            radius_earth,
            radius_error_earth: 0.5 * radius_earth * (second / determinant).sqrt(),
            correlation: -mixed / (first * second).sqrt(),
        })
    }

    fn prepare(&mut self, index: usize, measurement: &Measurement) {
        let (spectrum, projection) = &mut self.spectra[index];
        let spectrum = &mut flat_mut(spectrum)[..measurement.flux.len()];
        measurement.whiten(spectrum);
        projection.clear();
        projection.extend(self.nuisances.chunks_exact(spectrum.len()).map(|nuisance| inner(nuisance, spectrum)));
        self.system.whiten(projection);
    }

    /// The product of two of the spectra under the full covariance.
    fn product(&self, a: usize, b: usize) -> f64 {
        inner(flat(&self.spectra[a].0), flat(&self.spectra[b].0)) - inner(&self.spectra[a].1, &self.spectra[b].1)
    }

    fn trial(&mut self, setup: &Setup, data: &Data, measurement: &Measurement, ln_temperature: f64) -> Trial {
        let temperature_k = libm::exp(ln_temperature);
        vectorised!(setup.cpu, simd => {
            for (vector, gain) in data.gain.vectors().iter().enumerate() {
                let (x, shape) = (setup.bins.planck_argument(simd, vector, temperature_k), setup.bins.black_body(simd, vector, temperature_k) * gain.get(simd));
                self.spectra[1].0[vector].set(shape);
                self.spectra[2].0[vector].set(shape * x * (occupation(x) + 1.0));
            }
        });
        self.prepare(1, measurement);
        self.prepare(2, measurement);
        let (first, mixed, second, overlap) = (self.product(1, 1), self.product(1, 2), self.product(2, 2), self.product(0, 1));
        let solid_angle = overlap / first;
        let step = (self.product(0, 2) / solid_angle - mixed) / (second - mixed * mixed / first);
        let usable = solid_angle > 0.0 && step.is_finite();
        Trial {
            ln_temperature,
            solid_angle,
            explained: if usable { solid_angle * overlap } else { 0.0 },
            step: if usable { step } else { 0.0 },
            information: [first, mixed, second].map(|product| product * solid_angle * solid_angle),
        }
    }
}
