//! The instrument, pointed at a star.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use lifesurvey_model::{Array, Rectangle};
use lifesurvey_numerics::harmonics::Series;
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::vectorised;
use lifesurvey_schemas::units::{ARCSEC, REFERENCE_WAVELENGTH};
use lifesurvey_schemas::{Bins, Planet, Result, Settings, Star};

use crate::backgrounds::Sky;
use crate::efficiency::Efficiency;
use crate::jitter::Jitter;
use crate::perturbations::{Patterns, Perturbed};
use crate::snr::Correlated;

/// The forward model of one instrument. It holds working memory: clone one for each thread.
#[derive(Clone, Debug)]
pub struct Simulator {
    pub(crate) cpu: Cpu,
    pub(crate) settings: Settings,
    pub(crate) bins: Bins,
    pub(crate) array: Array,
    pub(crate) efficiency: Arc<Efficiency>,
    pub(crate) patterns: Patterns,
    /// Cosine and sine of each step's rotation angle.
    pub(crate) rotation: Vec<[f64; 2]>,
    pub(crate) series: Series,
    pub(crate) correlated: Correlated,
    pub(crate) jitter: Jitter,
}

/// A star with its baseline and the backgrounds in one dark output, in photons per second and bin.
#[derive(Clone, Debug)]
pub struct Target {
    /// The star.
    pub star: Star,
    /// The nulling baseline.
    pub baseline_m: f64,
    /// Geometric leakage of the stellar disc.
    pub stellar_leakage: Padded,
    /// The local zodiacal light.
    pub local_zodi: Padded,
    /// The exozodi, for a level of one.
    pub exozodi_per_zodi: Padded,
    pub(crate) perturbed: Option<Box<Perturbed>>,
}

/// A point source beside the star.
#[derive(Clone, Debug, Default)]
pub struct Source {
    /// Separation from the star.
    pub separation_arcsec: f64,
    /// Angle from the nulling baseline at the first step.
    pub position_angle_rad: f64,
    /// Detected photons per second in each bin, before the nuller.
    pub rates: Padded,
}

impl Target {
    /// The mean rate of everything but the planets in one dark output.
    #[inline(always)]
    pub(crate) fn background<S: Simd>(&self, simd: S, vector: usize, zodi_level: f64) -> f64x8<S> {
        let fixed = self.stellar_leakage.vectors()[vector].get(simd) + self.local_zodi.vectors()[vector].get(simd);
        let fundamental = self.exozodi_per_zodi.vectors()[vector].get(simd).fma(zodi_level, fixed);
        match &self.perturbed {
            Some(perturbed) => fundamental + perturbed.extra_rate.vector(simd, vector, zodi_level),
            None => fundamental,
        }
    }

    /// `x·λ = π·b·θ` of a source.
    pub(crate) fn phase_length(&self, source: &Source) -> f64 {
        PI * self.baseline_m * source.separation_arcsec * ARCSEC
    }
}

impl Simulator {
    /// Checks the settings and builds the instrument's tables.
    pub fn new(settings: &Settings) -> Result<Self> {
        settings.check()?;
        let array = Array::of(&settings.instrument)?;
        let steps = settings.instrument.rotation_steps;
        let angles = (0..steps).map(|step| libm::sincos(TAU * step as f64 / steps as f64));
        Ok(Self {
            cpu: settings.compute.cpu()?,
            settings: settings.clone(),
            bins: Bins::new(&settings.instrument),
            efficiency: Arc::new(Efficiency::new(&array, 0)),
            patterns: Patterns::new(&array),
            rotation: angles.map(|(sin, cos)| [cos, sin]).collect(),
            series: Rectangle::new(settings.instrument.baseline_ratio).series(),
            correlated: Correlated::default(),
            jitter: Jitter::default(),
            array,
        })
    }

    /// The wavelength bins.
    pub fn bins(&self) -> &Bins {
        &self.bins
    }

    /// The array.
    pub fn array(&self) -> &Array {
        &self.array
    }

    /// The fixed baseline if one is set; else the one that puts the highest efficiency at 15 µm on
    /// the middle of the habitable zone, within the array's limits.
    pub fn baseline_m(&self, star: &Star) -> f64 {
        let instrument = &self.settings.instrument;
        instrument.baseline_m.unwrap_or_else(|| {
            let [inner, outer] = star.habitable_zone_au(self.settings.survey.habitable_zone);
            let middle = 0.5 * (inner + outer) / star.distance_pc * ARCSEC;
            (self.array.matched_separation() * REFERENCE_WAVELENGTH / middle)
                .clamp(instrument.baseline_min_m, instrument.baseline_max_m)
        })
    }

    /// Points at a star with [`Simulator::baseline_m`].
    pub fn target(&self, star: &Star) -> Target {
        self.target_with_baseline(star, self.baseline_m(star))
    }

    /// Points at a star with any baseline.
    pub fn target_with_baseline(&self, star: &Star, baseline_m: f64) -> Target {
        let sky = self.sky(star);
        let dark = |lost: &dyn Fn(f64) -> Padded| {
            let mut rates = Padded::zeros(self.bins.count());
            for term in &self.array.kernels()[0].leakage {
                rates
                    .iter_mut()
                    .zip(lost(term.length * baseline_m).iter())
                    .for_each(|(rate, lost)| *rate += term.weight * lost);
            }
            rates
        };
        let perturbed = || {
            Box::new(Perturbed::new(&self.patterns.couplings(&sky, baseline_m), &self.bins, &self.settings.stability))
        };
        Target {
            star: *star,
            baseline_m,
            stellar_leakage: dark(&|length_m| sky.star_lost(length_m)),
            local_zodi: dark(&|length_m| sky.local_zodi_lost(length_m)),
            exozodi_per_zodi: dark(&|length_m| sky.exozodi_lost(length_m)),
            perturbed: self.settings.observation.instrumental_noise.then(perturbed),
        }
    }

    pub(crate) fn sky<'a>(&'a self, star: &'a Star) -> Sky<'a> {
        Sky { cpu: self.cpu, bins: &self.bins, diameter_m: self.settings.instrument.diameter_m, star }
    }

    /// A black-body planet as a source.
    pub fn source(&self, target: &Target, planet: &Planet) -> Source {
        let mut source = Source::default();
        self.set_source(target, planet, &mut source);
        source
    }

    /// Like [`Simulator::source`], reusing the memory of another source.
    pub fn set_source(&self, target: &Target, planet: &Planet, source: &mut Source) {
        if source.rates.len() != self.bins.count() {
            source.rates = Padded::zeros(self.bins.count());
        }
        source.separation_arcsec = planet.separation_arcsec;
        source.position_angle_rad = planet.position_angle_rad;
        let solid_angle = Planet::solid_angle(planet.radius_earth, target.star.distance_pc);
        vectorised!(self.cpu, simd => {
            for (vector, rates) in source.rates.vectors_mut().iter_mut().enumerate() {
                rates.set(self.bins.black_body(simd, vector, planet.temperature_k.abs()) * solid_angle);
            }
        });
    }
}
