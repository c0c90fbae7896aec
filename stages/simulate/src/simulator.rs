//! The instrument, pointed at a star.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use lifesurvey_numerics::harmonics::Series;
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::vectorised;
use lifesurvey_schemas::units::{ARCSEC, REFERENCE_WAVELENGTH};
use lifesurvey_schemas::{Bins, Planet, Result, Settings, Star};

use crate::backgrounds::Sky;
use crate::efficiency::Efficiency;
use crate::jitter::Jitter;
use crate::perturbations::{Patterns, Perturbed};
use crate::prediction::Correlated;

/// The separation of the highest modulation efficiency for a baseline ratio of 6, in λ/b.
const BEST_SEPARATION: f64 = 0.589_645;

/// The forward model of one instrument. It holds working memory: clone one for each thread.
#[derive(Clone, Debug)]
pub struct Simulator {
    pub(crate) cpu: Cpu,
    pub(crate) settings: Settings,
    pub(crate) bins: Bins,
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
        let (ratio, steps) = (settings.instrument.baseline_ratio, settings.instrument.rotation_steps);
        let angles = (0..steps).map(|step| libm::sincos(TAU * step as f64 / steps as f64));
        Ok(Self {
            cpu: settings.compute.cpu()?,
            settings: settings.clone(),
            bins: Bins::new(&settings.instrument),
            efficiency: Arc::new(Efficiency::new(ratio)),
            patterns: Patterns::new(ratio),
            rotation: angles.map(|(sin, cos)| [cos, sin]).collect(),
            series: Series::new(ratio),
            correlated: Correlated::default(),
            jitter: Jitter::default(),
        })
    }

    /// The wavelength bins.
    pub fn bins(&self) -> &Bins {
        &self.bins
    }

    /// The fixed baseline if one is set; else the one that puts the highest efficiency at 15 µm on
    /// the middle of the habitable zone, within the array's limits.
    pub fn baseline_m(&self, star: &Star) -> f64 {
        let instrument = &self.settings.instrument;
        instrument.baseline_m.unwrap_or_else(|| {
            let [inner, outer] = star.habitable_zone_au(self.settings.survey.habitable_zone);
            let middle = 0.5 * (inner + outer) / star.distance_pc * ARCSEC;
            (BEST_SEPARATION * REFERENCE_WAVELENGTH / middle)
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
        let dark = |lost: Padded| lost.iter().map(|rate| 0.25 * rate).collect();
        let perturbed = || {
            Box::new(Perturbed::new(&self.patterns.couplings(&sky, baseline_m), &self.bins, &self.settings.stability))
        };
        Target {
            star: *star,
            baseline_m,
            stellar_leakage: dark(sky.star_lost(baseline_m)),
            local_zodi: dark(sky.local_zodi_lost(baseline_m)),
            exozodi_per_zodi: dark(sky.exozodi_lost(baseline_m)),
            perturbed: self.settings.observation.instrumental_noise.then(perturbed),
        }
    }

    pub(crate) fn sky<'a>(&'a self, star: &'a Star) -> Sky<'a> {
        Sky { cpu: self.cpu, bins: &self.bins, diameter_m: self.settings.instrument.diameter_m, star }
    }

    /// The baseline within the array's limits that gives a source its highest SNR.
    pub fn best_baseline_m(&mut self, star: &Star, zodi_level: f64, source: &Source, time_s: f64) -> f64 {
        // The efficiency has many local maxima, so scan and then narrow down.
        const POINTS: i32 = 100;
        let (mut low, mut high) = (self.settings.instrument.baseline_min_m, self.settings.instrument.baseline_max_m);
        let mut best = (f64::NEG_INFINITY, low);
        for _ in 0..2 {
            let step = libm::pow(high / low, 1.0 / f64::from(POINTS));
            for baseline_m in (0..=POINTS).map(|point| (low * libm::pow(step, point.into())).min(high)) {
                let target = self.target_with_baseline(star, baseline_m);
                let snr = self.predict(&target, zodi_level, source).snr(time_s);
                if snr > best.0 {
                    best = (snr, baseline_m);
                }
            }
            (low, high) = (low.max(best.1 / step), high.min(best.1 * step));
        }
        best.1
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
        (source.separation_arcsec, source.position_angle_rad) = (planet.separation_arcsec, planet.position_angle_rad);
        let solid_angle = Planet::solid_angle(planet.radius_earth, target.star.distance_pc);
        vectorised!(self.cpu, simd => {
            for (vector, rates) in source.rates.vectors_mut().iter_mut().enumerate() {
                rates.set(self.bins.black_body(simd, vector, planet.temperature_k.abs()) * solid_angle);
            }
        });
    }
}
