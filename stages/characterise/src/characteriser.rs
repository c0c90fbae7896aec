//! From a spectrum and what is known of its orbit to a posterior.

use std::ops::RangeInclusive;
use std::sync::Arc;

use lifesurvey_extract::SpectrumErrors;
use lifesurvey_numerics::noise::fill_normal;
use lifesurvey_numerics::planck::photon_radiance;
use lifesurvey_numerics::simd::{Cpu, Padded};
use lifesurvey_schemas::settings::HabitableZone;
use lifesurvey_schemas::units::MICRON;
use lifesurvey_schemas::{Bins, Detection, Planet, Star};
use lifesurvey_spectra::Library;

use crate::cloud::{Cloud, Draw, Model, Shape, quantiles, stream};
use crate::energy::{Axis, EnergyBalance};
use crate::family::{Family, bare, mixture};
use crate::habitable::Habitability;
use crate::library::LibraryPrior;
use crate::phase_curve::PhaseCurve;
use crate::posterior::{Failure, Posterior};
use crate::spectrum::Spectrum;
use crate::stack::Stack;

/// The radii that planets have, in Earth radii: from a small moon to beyond the most inflated hot Jupiter.
const POSSIBLE_RADII: RangeInclusive<f64> = 0.1..=30.0;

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

/// What planets' spectra are taken to be.
#[derive(Clone, Debug)]
pub enum Prior {
    BlackBodies,
    /// Bare planets, and one simple family of atmospheres.
    Atmospheres,
    Library(Arc<Library>),
}

/// A prior with its tables for one instrument.
#[derive(Clone, Debug)]
enum Tables {
    BlackBodies,
    Family(Arc<Family>),
    Library(Arc<LibraryPrior>),
}

/// Gives posteriors for the spectra of one instrument.
#[derive(Clone, Debug)]
pub struct Characteriser {
    cpu: Cpu,
    bins: Bins,
    tables: Tables,
    zone: HabitableZone,
}

impl Characteriser {
    /// For spectra in these bins.
    pub fn new(cpu: Cpu, prior: Prior, bins: &Bins, zone: HabitableZone) -> Self {
        let tables = match prior {
            Prior::BlackBodies => Tables::BlackBodies,
            Prior::Atmospheres => Tables::Family(Arc::new(Family::new(cpu, bins))),
            Prior::Library(library) => Tables::Library(Arc::new(LibraryPrior::new(cpu, library, bins))),
        };
        Self { cpu, bins: bins.clone(), tables, zone }
    }

    /// The bins of its spectra.
    pub fn bins(&self) -> &Bins {
        &self.bins
    }

    /// The library that is its prior, if one is.
    pub fn library(&self) -> Option<&Library> {
        match &self.tables {
            Tables::Library(prior) => Some(&prior.library),
            _ => None,
        }
    }

    /// What is reported of a cloud, with so many of its draws.
    pub fn posterior(&self, cloud: &Cloud, draws: usize) -> Posterior {
        let mut posterior = Posterior::of(cloud, draws);
        match &self.tables {
            Tables::BlackBodies => {}
            Tables::Family(_) => posterior.add_family(cloud),
            Tables::Library(prior) => posterior.add_library(cloud, &prior.library),
        }
        posterior
    }

    /// The posterior of a planet that several visits have seen. Only a library allows for a locked planet's day side,
    /// because that takes the energy balance as a prior.
    pub fn of_visits(
        &self,
        sum: &Stack,
        locked: Option<&PhaseCurve>,
        axes: &[Axis],
        star: &Star,
    ) -> Result<Posterior, Failure> {
        let mut cloud = self.cloud_of_spectrum(&sum.detection, &sum.errors, star.distance_pc)?;
        if let (Tables::Library(prior), Some(curve)) = (&self.tables, locked) {
            curve.correct(&mut cloud, sum, &self.bins, |draw| prior.is_bare(draw));
        }
        Ok(self.posterior(&self.with_host(cloud, Host::Known(*star), axes), 0))
    }

    /// The weighted draws that a detection's posterior is made of. `axes` count only if the star is known.
    pub fn cloud(
        &self,
        detection: &Detection,
        errors: &SpectrumErrors,
        host: Host,
        axes: &[Axis],
    ) -> Result<Cloud, Failure> {
        let cloud = self.cloud_of_spectrum(&errors.evened(detection), errors, host.distance_pc())?;
        Ok(self.with_host(cloud, host, axes))
    }

    /// Adds what the star and the orbit say.
    fn with_host(&self, mut cloud: Cloud, host: Host, axes: &[Axis]) -> Cloud {
        if let (Tables::Library(prior), true) = (&self.tables, host.distance_pc().is_finite()) {
            cloud.reweigh(|draw| prior.size_factor(draw));
        }
        if let Host::Known(star) = host {
            let mut balance = EnergyBalance::new(axes, &star, star.habitable_zone_au(self.zone));
            cloud.probability_habitable = Habitability::of_cloud(&cloud, &mut balance).map(|it| it.probability);
            if self.library().is_some() && cloud.probability_habitable.is_some() {
                cloud.reweigh(|draw| balance.at(draw.temperature_k).density);
            }
        }
        let is_impossible = |draw: &Draw| draw.radius_earth.is_finite() && !POSSIBLE_RADII.contains(&draw.radius_earth);
        cloud.is_poor_fit |= cloud.probability(is_impossible) > 0.5;
        cloud
    }

    /// The draws that the spectrum alone allows.
    fn cloud_of_spectrum(
        &self,
        detection: &Detection,
        errors: &SpectrumErrors,
        distance_pc: f64,
    ) -> Result<Cloud, Failure> {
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
        if bare.middle().snr < FAINTEST_SNR {
            return Err(Failure::NoPositiveFlux);
        }
        let fit = match &self.tables {
            Tables::BlackBodies => mixture(vec![(bare, 1.0)], &spectrum),
            Tables::Family(family) => family.fit(&spectrum, bare, &mut stream),
            Tables::Library(prior) => prior.fit(&spectrum, bare.middle(), &mut stream)?,
        };
        let earth = Planet::solid_angle(1.0, distance_pc);
        let mut normals = Padded::zeros(3 * fit.models.len());
        fill_normal(self.cpu, &mut stream, normals.vectors_mut());
        let mut draws = Vec::with_capacity(fit.models.len());
        for ((weight, model), normals) in fit.models.into_iter().zip(normals.as_chunks().0) {
            draws.push(Draw { weight, ..self.blurred(model, errors.blur, *normals, earth) });
        }
        Ok(Cloud { draws, probability_habitable: None, is_poor_fit: fit.is_poor, key })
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
        let own_k = model.temperature_k * libm::exp(warming * normals[1]);
        let [temperature_k, surface_temperature_k] = match (&self.tables, model.shape) {
            (Tables::Family(family), Shape::Atmosphere(atmosphere)) => [family.effective_k(&atmosphere, own_k), own_k],
            (Tables::Library(prior), Shape::Row { row, .. }) => {
                let row = &prior.library.rows[row];
                [own_k, own_k * row.surface_temperature_k / row.temperature_k]
            }
            _ => [own_k; 2],
        };
        let radius_earth = (model.solid_angle * libm::exp(growth) / earth).sqrt();
        Draw { weight: 1.0, radius_earth, temperature_k, surface_temperature_k, model }
    }

    /// Per bin, the quantiles of the flux of a cloud's models, in photons per second, m² and µm.
    pub fn band(&self, cloud: &Cloud) -> Vec<[f64; 3]> {
        let mut fluxes = vec![Vec::new(); self.bins.count()];
        for Draw { weight, model, .. } in &cloud.draws {
            let shares = match (&self.tables, model.shape) {
                (Tables::Family(family), Shape::Atmosphere(atmosphere)) => family.brightness(&atmosphere).to_vec(),
                (Tables::Library(prior), Shape::Row { row, .. }) => {
                    let row = &prior.library.rows[row];
                    row.spectrum.in_bins(self.bins.edges()).iter().map(|kelvin| kelvin / row.temperature_k).collect()
                }
                _ => vec![1.0; self.bins.count()],
            };
            for ((fluxes, centre), share) in fluxes.iter_mut().zip(self.bins.centres()).zip(shares) {
                fluxes.push((
                    model.solid_angle * photon_radiance(*centre, share * model.temperature_k) * MICRON,
                    *weight,
                ));
            }
        }
        fluxes.into_iter().map(quantiles).collect()
    }
}
