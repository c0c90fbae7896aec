//! From the findings of one visit to a posterior for each detection.

use lifesurvey_extract::{Findings, SpectrumErrors};
use lifesurvey_model::atmosphere::{BARE_SHARE, Bolometer, Opacities, ripple_correlation};
use lifesurvey_numerics::noise::fill_normal;
use lifesurvey_numerics::planck::photon_radiance;
use lifesurvey_numerics::simd::{Cpu, Padded};
use lifesurvey_numerics::statistics::mean_and_deviation;
use lifesurvey_schemas::settings::{HabitableZone, SpectrumModel};
use lifesurvey_schemas::units::MICRON;
use lifesurvey_schemas::{Bins, Detection, Planet, Star};

use crate::bare;
use crate::cloud::{Cloud, Draw, Hypothesis, Model, stream};
use crate::habitable::{Axis, Habitability, axes};
use crate::likelihood::{HOTTEST_K, Likelihood};
use crate::posterior::{Failure, Posterior};
use crate::sampler::{Guess, Sampler};
use crate::spectrum::Spectrum;
use crate::stack::Stack;

/// What is known of the star.
#[derive(Clone, Copy, Debug)]
pub enum Host {
    /// Nothing, so planets get no radius.
    Unknown,
    /// Its distance in parsecs.
    At(f64),
    /// Enough to place its habitable zone too.
    Known(Star),
}

impl Host {
    fn distance_pc(self) -> f64 {
        match self {
            Self::Unknown => f64::NAN,
            Self::At(distance_pc) => distance_pc,
            Self::Known(star) => star.distance_pc,
        }
    }
}

/// The tables of one instrument.
#[derive(Clone, Debug)]
pub struct Characteriser {
    cpu: Cpu,
    bins: Bins,
    opacities: Opacities,
    /// The ripple's correlations between the bins, row by row.
    ripples: Vec<f64>,
    bolometer: Bolometer,
    sampler: Sampler,
    /// If not, every planet is a black body.
    allows_atmospheres: bool,
    zone: HabitableZone,
    draws: usize,
}

impl Characteriser {
    /// For spectra in these bins. Each posterior will keep this many `draws`.
    pub fn new(cpu: Cpu, model: SpectrumModel, bins: &Bins, zone: HabitableZone, draws: usize) -> Self {
        let mut ripples = Vec::new();
        for &one in bins.centres() {
            ripples.extend(bins.centres().iter().map(|&other| ripple_correlation(one, other)));
        }
        Self {
            cpu,
            bins: bins.clone(),
            opacities: Opacities::new(bins.edges()),
            ripples,
            bolometer: Bolometer::default(),
            sampler: Sampler::new(cpu, stream(0).branch(2)),
            allows_atmospheres: model == SpectrumModel::Atmospheres,
            zone,
            draws,
        }
    }

    /// One for each detection. `eccentricity` is the Rayleigh scale that extraction assumes.
    pub fn posteriors(&self, findings: &Findings, host: Host, eccentricity: f64) -> Vec<Result<Posterior, Failure>> {
        let mut posteriors = Vec::new();
        for (index, (detection, errors)) in
            findings.extracted.detections.iter().zip(&findings.spectrum_errors).enumerate()
        {
            posteriors.push(self.cloud(detection, errors, host).map(|cloud| {
                let Host::Known(star) = host else { return Posterior::of(&cloud, None, self.draws) };
                let fitted_au = findings.tracks.get(index).and_then(|track| track.semi_major_axis_au);
                let habitable = detection.position_errors.and_then(|[error, _]| {
                    let axes = axes(fitted_au, [detection.separation_arcsec, error], star.distance_pc, eccentricity);
                    self.probability_habitable(&cloud, &axes, &star)
                });
                Posterior::of(&cloud, habitable, self.draws)
            }));
        }
        posteriors
    }

    /// The posterior of a planet that several visits have seen.
    pub fn of_visits(&self, stack: &Stack, axes: &[Axis], star: &Star) -> Result<Posterior, Failure> {
        let cloud = self.cloud(&stack.detection, &stack.errors, Host::Known(*star))?;
        let habitable = self.probability_habitable(&cloud, axes, star);
        let mut posterior = Posterior::of(&cloud, habitable, 0);
        if !self.allows_atmospheres {
            posterior.probability_atmosphere = f64::NAN;
            posterior.probability_gases.fill(f64::NAN);
        }
        Ok(posterior)
    }

    fn probability_habitable(&self, cloud: &Cloud, axes: &[Axis], star: &Star) -> Option<f64> {
        Some(Habitability::of_cloud(cloud, axes, star, star.habitable_zone_au(self.zone))?.probability)
    }

    /// The bins of its spectra.
    pub fn bins(&self) -> &Bins {
        &self.bins
    }

    /// The weighted draws that a detection's posterior is made of.
    pub fn cloud(&self, detection: &Detection, errors: &SpectrumErrors, host: Host) -> Result<Cloud, Failure> {
        /// Below this SNR, the closed form for the size no longer holds.
        const FAINTEST_SNR: f64 = 2.0;
        /// A blur of this many e-folds in size or temperature says nothing of either.
        const WIDEST_BLUR: f64 = 10.0;
        let spectrum = Spectrum::new(detection, errors, &self.bins);
        if spectrum.points.len() < 2 {
            return Err(Failure::TooFewBins);
        }
        if detection.position_errors.is_none()
            || !errors.blur.as_flattened().iter().all(|entry| entry.abs().sqrt() < WIDEST_BLUR)
        {
            return Err(Failure::PositionUnconstrained);
        }
        let key = spectrum.points.iter().fold(0u64, |key, point| key.rotate_left(7) ^ point.value.to_bits()) as i64;
        let mut stream = stream(key);
        let bare = bare::hypothesis(self.cpu, &spectrum, &mut stream);
        let middle = bare.models[bare.models.len() / 2];
        if middle.snr < FAINTEST_SNR {
            return Err(Failure::NoPositiveFlux);
        }
        let mut hypotheses = vec![(bare, 1.0)];
        if self.allows_atmospheres {
            let (bare, bare_share) = &mut hypotheses[0];
            // A black body gives a planet with an atmosphere about half its solid angle.
            let mut likelihood = Likelihood::new(&spectrum, &self.opacities, &self.ripples, 2.0 * middle.solid_angle);
            let covered = self.sampler.hypothesis(&mut likelihood, guess(bare), &mut stream);
            let odds = (1.0 - BARE_SHARE) / BARE_SHARE * libm::exp(covered.ln_evidence - bare.ln_evidence);
            // No quantile feels less than a millionth, and a hypothesis without a share needs no draws.
            *bare_share = (1e6 / (1.0 + odds)).round() / 1e6;
            let rest = 1.0 - *bare_share;
            hypotheses.push((covered, rest));
        }
        let earth = Planet::solid_angle(1.0, host.distance_pc());
        let mut draws = Vec::new();
        for (hypothesis, share) in hypotheses {
            if share == 0.0 {
                continue;
            }
            let mut normals = Padded::zeros(3 * hypothesis.models.len());
            fill_normal(self.cpu, &mut stream, normals.vectors_mut());
            let weight = share / hypothesis.models.len() as f64;
            for (model, normals) in hypothesis.models.into_iter().zip(normals.as_chunks().0) {
                draws.push(Draw { weight, ..self.blurred(model, errors.blur, *normals, earth) });
            }
        }
        Ok(Cloud { draws, key })
    }

    /// A planet that may seem like a model, given the noise in its size and the blur of its track and neighbours.
    /// The priors are uniform in the logarithms, so a blur only shifts those.
    fn blurred(&self, mut model: Model, blur: [[f64; 2]; 2], normals: [f64; 3], earth: f64) -> Draw {
        /// Keeps the faintest source's size positive.
        const LEAST_SHARE: f64 = 0.05;
        // The size is normal about the best one, which the prior lowers by one part in the SNR squared.
        model.solid_angle *= (1.0 + (normals[0] - 1.0 / model.snr) / model.snr).max(LEAST_SHARE);
        let warming = blur[1][1].sqrt();
        let shared = if warming > 0.0 { blur[0][1] / warming } else { 0.0 };
        let growth = shared * normals[1] + (blur[0][0] - shared * shared).max(0.0).sqrt() * normals[2];
        let surface_temperature_k = model.surface_k * libm::exp(warming * normals[1]);
        let effective_share = model.atmosphere.map_or(1.0, |atmosphere| {
            let brightness = self.bolometer.opacities.brightness(self.cpu, &atmosphere);
            self.bolometer.effective_share(self.cpu, &brightness, surface_temperature_k)
        });
        Draw {
            weight: 1.0,
            radius_earth: (model.solid_angle * libm::exp(growth) / earth).sqrt(),
            temperature_k: surface_temperature_k * effective_share,
            surface_temperature_k,
            model,
        }
    }

    /// Per bin, the quantiles of the flux of a cloud's models, in photons per second, m² and µm.
    pub fn band(&self, cloud: &Cloud) -> Vec<[f64; 3]> {
        let flux = |draw: &Draw, bin: usize| {
            let Model { surface_k, atmosphere, solid_angle, .. } = draw.model;
            let share = atmosphere.map_or(1.0, |atmosphere| self.opacities.brightness(self.cpu, &atmosphere)[bin]);
            solid_angle * photon_radiance(self.bins.centres()[bin], share * surface_k) * MICRON
        };
        (0..self.bins.count()).map(|bin| cloud.quantiles(|draw| flux(draw, bin))).collect()
    }
}

/// Where the surface under an atmosphere may be: up to a quarter colder than the black body, and less certain.
fn guess(bare: &Hypothesis) -> Guess {
    let logarithms: Vec<f64> = bare.models.iter().map(|model| libm::log(model.surface_k / HOTTEST_K)).collect();
    let (mean, deviation) = mean_and_deviation(&logarithms);
    Guess {
        mean: mean.unwrap_or(0.0) as f32 - 0.1,
        deviation: libm::hypot(0.15, 1.5 * deviation.unwrap_or(0.0)) as f32,
    }
}
