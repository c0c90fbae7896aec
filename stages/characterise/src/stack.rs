//! The sum of one planet's spectra from several visits.

use lifesurvey_extract::SpectrumErrors;
use lifesurvey_numerics::cholesky::{Cholesky, inner};
use lifesurvey_schemas::{Bins, Detection};

use crate::spectrum::{black_body_flux, blur_slopes, covariance_with, flux_covariance};

/// A spectrum with its errors, from one visit or more.
#[derive(Clone, Debug)]
pub struct Stack {
    /// The best measured of the detections, with the spectrum of all.
    pub(crate) detection: Detection,
    pub(crate) errors: SpectrumErrors,
    /// Whether extraction has seen a visit's planet vary, and has already taken its day side out.
    pub(crate) is_evened: bool,
}

/// The root of a covariance. Bins without data are left out of whatever it solves.
fn factored(covariance: impl Iterator<Item = f64>) -> Cholesky {
    let mut root = Cholesky::default();
    root.load(&covariance.collect::<Vec<_>>());
    root.factor();
    root
}

impl Stack {
    /// The spectrum of one detection.
    pub fn new(detection: &Detection, errors: &SpectrumErrors) -> Self {
        Self {
            detection: errors.evened(detection),
            errors: SpectrumErrors { to_even: Vec::new(), ..errors.clone() },
            is_evened: !errors.to_even.is_empty(),
        }
    }

    /// The mean of some spectra, weighted by their whole covariances. Each visit has its own errors of position and
    /// neighbours, so those average out as the noise does. There must be at least one.
    pub fn sum(parts: &[&Self], bins: &Bins) -> Self {
        // A forced measurement may be too faint to have a black body or a place of its own.
        let vagueness = |Self { detection, errors, .. }: &Self| match detection.statistic >= detection.threshold {
            true if detection.black_body.is_ok() => errors.blur[0][0] + detection.snr.powi(-2),
            _ => f64::INFINITY,
        };
        let best = parts.iter().min_by(|a, b| vagueness(a).total_cmp(&vagueness(b))).unwrap_or(&parts[0]);
        let mut sum = (*best).clone();
        if parts.len() == 1 {
            return sum;
        }
        // With blurs of their own size, visits that have come out too faint would weigh more.
        let slopes = blur_slopes(&sum.detection, bins);
        let count = bins.count();
        let mut precision = vec![0.0; count * count];
        let mut fluxes = vec![0.0; count];
        for part in parts {
            let root = factored(part.covariance(&slopes));
            let mut weighted = part.fluxes();
            root.solve(&mut weighted);
            fluxes.iter_mut().zip(weighted).for_each(|(sum, value)| *sum += value);
            precision.iter_mut().zip(root.inverse()).for_each(|(sum, value)| *sum += value);
        }
        let root = factored(precision.into_iter());
        root.solve(&mut fluxes);
        let covariance = root.inverse();
        let errors: Vec<f64> = covariance.iter().step_by(count + 1).map(|variance| variance.sqrt()).collect();
        sum.detection.spectrum =
            fluxes.into_iter().zip(&errors).map(|(flux, &error)| (error > 0.0).then_some([flux, error])).collect();
        let correlation =
            |(index, entry): (usize, f64)| entry / (errors[index / count] * errors[index % count]).max(1e-300);
        let correlations = covariance.into_iter().enumerate().map(correlation).collect();
        sum.errors = SpectrumErrors { correlations, ..SpectrumErrors::default() };
        sum
    }

    fn fluxes(&self) -> Vec<f64> {
        self.detection.spectrum.iter().map(|bin| bin.map_or(0.0, |[flux, _]| flux)).collect()
    }

    /// Per bin, the flux; none where there are no data.
    pub fn measured_fluxes(&self) -> Vec<Option<f64>> {
        self.detection.spectrum.iter().map(|bin| bin.map(|[flux, _]| flux)).collect()
    }

    /// The whole covariance of those, row by row.
    pub fn flux_covariance(&self, bins: &Bins) -> Vec<Option<f64>> {
        flux_covariance(&self.detection, &self.errors, bins)
    }

    /// The SNR that this planet's black body should have in the noise of another spectrum, and the SNR that it has
    /// there. The second is linear in the fluxes, so it scatters by 1 about the first, and may be negative.
    pub fn snr_in(&self, other: &Self, bins: &Bins) -> [f64; 2] {
        self.snr_with(other, &vec![[0.0; 2]; bins.count()], bins)
    }

    /// The brightness of another spectrum over that of this one's black body, and its variance with the other's blur.
    pub(crate) fn brightness_of(&self, other: &Self, bins: &Bins) -> (f64, f64) {
        let [expected, measured] = self.snr_with(other, &blur_slopes(&self.detection, bins), bins);
        let expected = expected.max(1e-6);
        (measured / expected, expected.powi(-2))
    }

    fn snr_with(&self, other: &Self, slopes: &[[f64; 2]], bins: &Bins) -> [f64; 2] {
        let root = factored(other.covariance(slopes));
        let mut expected = black_body_flux(&self.detection, bins);
        let mut measured = other.fluxes();
        expected.resize(measured.len(), 0.0);
        root.whiten(&mut expected);
        root.whiten(&mut measured);
        let snr = inner(&expected, &expected).sqrt();
        [snr, inner(&expected, &measured) / snr.max(f64::MIN_POSITIVE)]
    }

    fn covariance(&self, slopes: &[[f64; 2]]) -> impl Iterator<Item = f64> + use<> {
        covariance_with(&self.detection, &self.errors, slopes).into_iter().map(|entry| entry.unwrap_or(0.0))
    }

    /// The temperature of the black body that fits its best part.
    pub fn temperature_k(&self) -> Option<f64> {
        self.detection.black_body.ok().map(|body| body.temperature_k)
    }

    /// The flux in one bin. Where the noise is large it leans on the black body, which bands miss by about half.
    pub fn flux_in(&self, bin: usize, bins: &Bins) -> f64 {
        let smooth = black_body_flux(&self.detection, bins).get(bin).copied().unwrap_or(0.0);
        let Some([flux, error]) = self.detection.spectrum[bin] else { return 0.0 };
        let trust = 1.0 / (1.0 + (2.0 * error / smooth).powi(2));
        (trust * flux + (1.0 - trust) * smooth).max(0.0)
    }

    /// Per bin, the error of its flux.
    pub fn error_in(&self, bin: usize) -> Option<f64> {
        self.detection.spectrum[bin].map(|[_, error]| error)
    }

    /// If both spectra are of one planet: the probability density of their difference, per e-fold in size and in
    /// temperature. Its tails are those of Student's t, since a neighbour can spoil a spectrum.
    pub fn likeness(&self, other: &Self, bins: &Bins) -> f64 {
        const FREEDOM: f64 = 8.0;
        /// No two visits agree better than this in either logarithm.
        const FLOOR: f64 = 0.01;
        /// This share of planets has a day and a night side. Between two phases their size and temperature seem to
        /// change by this much. Chosen, from the light curve of a bare planet.
        const PHASED_SHARE: f64 = 0.2;
        const PHASED_SCATTER: [f64; 2] = [0.6, 0.15];
        let slopes = blur_slopes(&self.detection, bins);
        let root = factored(self.covariance(&slopes).zip(other.covariance(&slopes)).map(|(one, other)| one + other));
        let whitened = |mut values: Vec<f64>| {
            root.whiten(&mut values);
            values
        };
        let difference = whitened(self.fluxes().iter().zip(other.fluxes()).map(|(one, other)| one - other).collect());
        let larger = whitened(slopes.iter().map(|slope| slope[0]).collect());
        let warmer = whitened(slopes.iter().map(|slope| slope[1]).collect());

        let mixed = inner(&larger, &warmer);
        let information = factored([inner(&larger, &larger), mixed, mixed, inner(&warmer, &warmer)].into_iter());
        let mut change = [inner(&larger, &difference), inner(&warmer, &difference)];
        information.solve(&mut change);
        let density = |[of_size, of_temperature]: [f64; 2]| {
            let floors = [of_size * of_size, 0.0, 0.0, of_temperature * of_temperature];
            let scatter = factored(information.inverse().into_iter().zip(floors).map(|(entry, floor)| entry + floor));
            let mut change = change;
            scatter.whiten(&mut change);
            libm::pow(1.0 + inner(&change, &change) / FREEDOM, -0.5 * FREEDOM - 1.0)
                / (std::f64::consts::TAU * scatter.root_determinant())
        };
        (1.0 - PHASED_SHARE) * density([FLOOR; 2]) + PHASED_SHARE * density(PHASED_SCATTER)
    }
}
