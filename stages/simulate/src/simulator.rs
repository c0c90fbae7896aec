//! The instrument, pointed at a star.

use std::f64::consts::{PI, TAU};
use std::sync::{Arc, OnceLock};

use lifesurvey_model::day_side::Illumination;
use lifesurvey_model::{Array, Rectangle, Smearing, with_throughput_curve};
use lifesurvey_numerics::elementary::exp;
use lifesurvey_numerics::harmonics::Series;
use lifesurvey_numerics::planck::photon_radiance;
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::vectorised;
use lifesurvey_schemas::settings::Instrument;
use lifesurvey_schemas::units::{ARCSEC, REFERENCE_WAVELENGTH};
use lifesurvey_schemas::{Bins, Error, Planet, Result, Settings, Star};
use lifesurvey_spectra::{Library, OwnSpectrum};

use crate::atmospheres::Surface;
use crate::backgrounds::{Sky, local_zodi_ratio};
use crate::dust_table::DustTable;
use crate::efficiency::Efficiency;
use crate::jitter::Jitter;
use crate::perturbations::{Patterns, Perturbed};
use crate::snr::Correlated;
use crate::spectra::{Home, Spectra};

/// The forward model of one instrument. It holds working memory: clone one for each thread.
#[derive(Clone, Debug)]
pub struct Simulator {
    pub(crate) cpu: Cpu,
    pub(crate) settings: Settings,
    pub(crate) bins: Bins,
    pub(crate) array: Array,
    baseline_limits_m: [f64; 2],
    /// This and the next have one entry for each kernel.
    pub(crate) efficiency: Arc<[Efficiency]>,
    pub(crate) patterns: Vec<Patterns>,
    pub(crate) spectra: Spectra,
    pub(crate) smearing: Option<Smearing>,
    /// Cosine and sine of each step's rotation angle.
    pub(crate) rotation: Vec<[f64; 2]>,
    /// The steps after which the outputs of a still sky repeat.
    pub(crate) period: usize,
    pub(crate) series: Series,
    pub(crate) correlated: Vec<Correlated>,
    pub(crate) jitter: Jitter,
}

/// A star with its baseline and the backgrounds in one dark output of the first kernel, in photons per second and bin.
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
    /// The thermal light of the optics.
    pub(crate) optics: Option<Padded>,
    /// The same star in the further kernels.
    others: Vec<Target>,
    pub(crate) dust: OnceLock<DustTable>,
}

/// A point source beside the star.
#[derive(Clone, Debug, Default)]
pub struct Source {
    /// Separation from the star.
    pub separation_arcsec: f64,
    /// Angle from the nulling baseline at the first step.
    pub position_angle_rad: f64,
    /// Detected photons per second in each bin, before the field's taper and the nuller.
    pub rates: Padded,
}

impl Target {
    /// The star as each kernel sees it.
    pub fn kernels(&self) -> impl Iterator<Item = &Self> {
        std::iter::once(self).chain(&self.others)
    }

    /// The same star at an ecliptic longitude from the Sun, which the local zodi follows.
    #[doc(hidden)]
    #[must_use]
    pub fn at_longitude(&self, from_sun_deg: f64) -> Self {
        let ratio = local_zodi_ratio(from_sun_deg, self.star.ecliptic_latitude_deg);
        Self {
            local_zodi: self.local_zodi.iter().map(|rate| rate * ratio).collect(),
            others: self.others.iter().map(|other| other.at_longitude(from_sun_deg)).collect(),
            ..self.clone()
        }
    }

    /// The mean rate of everything but the planets in one dark output.
    #[inline(always)]
    pub(crate) fn background<S: Simd>(&self, simd: S, vector: usize, zodi_level: f64) -> f64x8<S> {
        let fixed = self.stellar_leakage.vectors()[vector].get(simd) + self.local_zodi.vectors()[vector].get(simd);
        let mut fundamental = self.exozodi_per_zodi.vectors()[vector].get(simd).fma(zodi_level, fixed);
        if let Some(optics) = &self.optics {
            fundamental += optics.vectors()[vector].get(simd);
        }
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
    /// [`Simulator::of`] with the array and the spectra that the settings name. A tabulated spectrum needs the
    /// default feature `read-spectra`.
    pub fn new(settings: &Settings) -> Result<Self> {
        settings.check()?;
        #[cfg(feature = "read-spectra")]
        let (bands, library) = (
            lifesurvey_catalogs::tabulated_bands(settings, &Bins::new(&settings.instrument))?,
            lifesurvey_catalogs::library_of(settings, lifesurvey_spectra::Use::Sky)?,
        );
        #[cfg(not(feature = "read-spectra"))]
        let (bands, library) = (None, None);
        Self::with_library(settings, Array::of(&settings.instrument)?, bands, library)
    }

    /// Checks the settings and builds the instrument's tables, from plain data. If `observation.planet_spectra`
    /// names a table, `bands` are its factors on a black body, bin by bin.
    pub fn of(settings: &Settings, array: Array, bands: Option<Vec<f64>>) -> Result<Self> {
        Self::with_library(settings, array, bands, None)
    }

    /// The same with the library that `observation.library` names.
    #[doc(hidden)]
    pub fn with_library(
        settings: &Settings,
        array: Array,
        bands: Option<Vec<f64>>,
        library: Option<Arc<Library>>,
    ) -> Result<Self> {
        settings.check()?;
        let Instrument { baseline_min_m, baseline_max_m, extent_max_m, .. } = settings.instrument;
        let longest_m = extent_max_m.map_or(baseline_max_m, |extent_m| extent_m / array.extent());
        if longest_m < baseline_min_m {
            return Err(Error::Input(format!(
                "setting instrument.extent_max_m allows baselines up to {longest_m:.2} m; expected at least instrument.baseline_min_m ({baseline_min_m})"
            )));
        }
        let steps = settings.instrument.rotation_steps;
        let angles = (0..steps).map(|step| libm::sincos(TAU * step as f64 / steps as f64));
        let bins = Bins::of_collectors(&settings.instrument, array.positions().len());
        let bins = with_throughput_curve(bins, &settings.instrument)?;
        let smearing = Smearing::of(&settings.instrument, &array, &bins);
        let kernels = 0..array.kernels().len();
        let cpu = settings.compute.cpu()?;
        Ok(Self {
            cpu,
            settings: settings.clone(),
            spectra: Spectra::new(settings, &bins, bands, library)?,
            bins,
            efficiency: kernels.clone().map(|kernel| Efficiency::new(cpu, &array, kernel, smearing.as_ref())).collect(),
            smearing,
            patterns: kernels.clone().map(|kernel| Patterns::new(&array, kernel)).collect(),
            rotation: angles.map(|(sin, cos)| [cos, sin]).collect(),
            period: steps / array.repeats_in(steps),
            series: Rectangle::new(settings.instrument.baseline_ratio).series(),
            correlated: vec![Correlated::default(); kernels.len()],
            jitter: Jitter::default(),
            baseline_limits_m: [baseline_min_m, longest_m],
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

    /// The shortest and the longest baseline that the array can have.
    #[doc(hidden)]
    pub fn baseline_limits_m(&self) -> [f64; 2] {
        self.baseline_limits_m
    }

    /// The fixed baseline if one is set; else the one that puts the highest efficiency at 15 µm on
    /// the middle of the habitable zone, within the array's limits.
    pub fn baseline_m(&self, star: &Star) -> f64 {
        let instrument = &self.settings.instrument;
        instrument.baseline_m.unwrap_or_else(|| {
            let [inner, outer] = star.habitable_zone_au(self.settings.survey.habitable_zone);
            let middle = 0.5 * (inner + outer) / star.distance_pc * ARCSEC;
            let separation = instrument.matched_separation.unwrap_or(self.array.matched_separation());
            (separation * REFERENCE_WAVELENGTH / middle).clamp(self.baseline_limits_m[0], self.baseline_limits_m[1])
        })
    }

    /// Points at a star with [`Simulator::baseline_m`].
    pub fn target(&self, star: &Star) -> Target {
        self.target_with_baseline(star, self.baseline_m(star))
    }

    /// Points at a star with any baseline.
    pub fn target_with_baseline(&self, star: &Star, baseline_m: f64) -> Target {
        let others = (1..self.patterns.len()).map(|kernel| self.target_in(kernel, star, baseline_m)).collect();
        Target { others, ..self.target_in(0, star, baseline_m) }
    }

    fn target_in(&self, kernel: usize, star: &Star, baseline_m: f64) -> Target {
        let sky = self.sky(star);
        let dark = |lost: &dyn Fn(f64) -> Padded| {
            let mut rates = Padded::zeros(self.bins.count());
            for term in &self.array.kernels()[kernel].leakage {
                rates
                    .iter_mut()
                    .zip(lost(term.length * baseline_m).iter())
                    .for_each(|(rate, lost)| *rate += term.weight * lost);
            }
            rates
        };
        let perturbed = || {
            Box::new(Perturbed::new(
                &self.patterns[kernel].couplings(&sky, baseline_m),
                &self.bins,
                &self.settings.stability,
            ))
        };
        Target {
            star: *star,
            baseline_m,
            stellar_leakage: dark(&|length_m| sky.star_lost(length_m)),
            local_zodi: dark(&|length_m| sky.local_zodi_lost(length_m)),
            exozodi_per_zodi: dark(&|length_m| sky.exozodi_lost(length_m)),
            perturbed: self.settings.observation.instrumental_noise.then(perturbed),
            optics: self.optics_light(kernel),
            others: Vec::new(),
            dust: OnceLock::new(),
        }
    }

    /// Each collector's optics fill one mode, of étendue λ², and their light does not interfere.
    fn optics_light(&self, kernel: usize) -> Option<Padded> {
        let instrument = &self.settings.instrument;
        let row = &self.array.combiner()[self.array.kernels()[kernel].rows[0]];
        let share = row.iter().map(|weight| weight.norm_sqr()).sum::<f64>()
            * instrument.throughput
            * instrument.quantum_efficiency;
        let rate = |(&centre, edges): (&f64, &[f64])| {
            share
                * instrument.optics_emissivity
                * photon_radiance(centre, instrument.optics_temperature_k)
                * centre
                * centre
                * (edges[1] - edges[0])
        };
        (instrument.optics_emissivity > 0.0)
            .then(|| self.bins.centres().iter().zip(self.bins.edges().windows(2)).map(rate).collect())
    }

    /// The logarithm of the field's taper at a separation, if it has one.
    #[inline(always)]
    pub(crate) fn ln_taper<S: Simd>(&self, simd: S, vector: usize, separation_arcsec: f64) -> Option<f64x8<S>> {
        let instrument = &self.settings.instrument;
        let length = instrument.field_taper? * PI * instrument.diameter_m * separation_arcsec * ARCSEC;
        let root = self.bins.inverse_centres().vectors()[vector].get(simd) * length;
        Some(-(root * root))
    }

    /// A source's photons per second that the field lets through to the nuller.
    #[inline(always)]
    pub(crate) fn rates<S: Simd>(&self, simd: S, vector: usize, source: &Source) -> f64x8<S> {
        let rates = source.rates.vectors()[vector].get(simd);
        match self.ln_taper(simd, vector, source.separation_arcsec) {
            Some(ln_taper) => rates * exp(ln_taper.max(-100.0)),
            None => rates,
        }
    }

    pub(crate) fn sky<'a>(&'a self, star: &'a Star) -> Sky<'a> {
        Sky {
            cpu: self.cpu,
            bins: &self.bins,
            diameter_m: self.settings.instrument.diameter_m,
            taper: self.settings.instrument.field_taper,
            star,
        }
    }

    /// A planet as a source, with the spectrum that `observation.planet_spectra` gives it.
    pub fn source(&self, target: &Target, planet: &Planet) -> Source {
        let mut source = Source::default();
        self.set_source(target, planet, &mut source);
        source
    }

    /// Like [`Simulator::source`], reusing the memory of another source.
    pub fn set_source(&self, target: &Target, planet: &Planet, source: &mut Source) {
        self.set_source_in(Home::default(), target, planet, None, None, source);
    }

    /// Like [`Simulator::set_source`], for a planet of any system. Its atmosphere differs from one system to the next.
    #[doc(hidden)]
    pub fn set_source_in(
        &self,
        home: Home,
        target: &Target,
        planet: &Planet,
        own: Option<&OwnSpectrum>,
        lit: Option<Illumination>,
        source: &mut Source,
    ) {
        self.set_black_body(target, planet, source);
        if let Some(lit) = lit
            && let Some(sides) = self.day_and_night(home, target, planet, own, lit)
        {
            source.rates = sides.rates(lit.phase);
            return;
        }
        match self.spectra.brightness_k(home, planet, own) {
            Some(temperatures_k) => {
                let solid_angle = Planet::solid_angle(planet.radius_earth, target.star.distance_pc);
                let temperatures_k = temperatures_k.into_iter().collect::<Padded>().repeating_last();
                vectorised!(self.cpu, simd => for (vector, rates) in source.rates.vectors_mut().iter_mut().enumerate() {
                    rates.set(self.bins.radiance(simd, vector, temperatures_k.vectors()[vector].get(simd)) * solid_angle);
                });
            }
            None => self.spectra.apply(home, planet, &self.bins, &mut source.rates),
        }
    }

    /// What lies under that planet's spectrum, if the settings give planets atmospheres.
    #[doc(hidden)]
    pub fn surface(&self, home: Home, planet: &Planet, own: Option<&OwnSpectrum>) -> Option<Surface> {
        self.spectra.surface(home, planet, own)
    }

    /// The library that planets take their spectra from, if they do.
    #[doc(hidden)]
    pub fn library(&self) -> Option<&Library> {
        match &self.spectra {
            Spectra::Library { sky, .. } => Some(&sky.library),
            _ => None,
        }
    }

    /// Like [`Simulator::set_source`], whatever the settings say of spectra.
    pub fn set_black_body(&self, target: &Target, planet: &Planet, source: &mut Source) {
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
