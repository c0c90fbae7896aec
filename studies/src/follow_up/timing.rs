//! The time that a planet needs, by its predicted SNR.

use lifesurvey_model::day_side::Illumination;
use lifesurvey_numerics::spacing::geometrically;
use lifesurvey_observe::Forward;
use lifesurvey_schemas::{Planet, Result, Settings, Star};
use lifesurvey_simulate::{Home, Simulator, Source, Target};
use lifesurvey_spectra::OwnSpectrum;

/// Baselines are tried on a grid of this many, on which the best is within a thousandth of the highest SNR.
const BASELINES: u32 = 101;
/// They are compared at this time, which matters only with instrumental noise.
const TYPICAL_S: f64 = 1e6;

/// A star as the search has observed it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Visited {
    pub(super) number: i64,
    pub(super) star: Star,
    pub(super) zone_au: [f64; 2],
    pub(super) baseline_m: f64,
    pub(super) time_s: f64,
}

/// A planet whose time is wanted, with the dust of its system.
#[derive(Clone, Copy, Debug)]
pub(super) struct Subject<'a> {
    pub(super) planet: Planet,
    pub(super) spectrum: Option<&'a OwnSpectrum>,
    pub(super) lit: Option<Illumination>,
    pub(super) zodi_level: f64,
    /// That of a true planet. An imagined one has none, and is a black body, since its bands are not known.
    pub(super) universe: Option<i64>,
}

impl Subject<'_> {
    fn shine(&self, host: &Visited, simulator: &Simulator, target: &Target, source: &mut Source) {
        match self.universe {
            Some(universe) => simulator.set_source_in(
                Home { universe, star: host.number },
                target,
                &self.planet,
                self.spectrum,
                self.lit,
                source,
            ),
            None => simulator.set_black_body(target, &self.planet, source),
        }
    }
}

pub(super) struct Timer {
    search: Forward,
    /// The whole band, or the one bin that counts.
    spectroscopy: Forward,
    baselines_m: Vec<f64>,
    source: Source,
}

impl Timer {
    pub(super) fn new(settings: &Settings) -> Result<Self> {
        let mut narrowed = settings.instrument.clone();
        if let Some(centre_um) = settings.follow_up.wavelength_um {
            let resolution = settings.follow_up.spectral_resolution.unwrap_or(settings.instrument.spectral_resolution);
            narrowed.spectral_resolution = resolution;
            narrowed.wavelength_min_um = centre_um * (1.0 - 0.5 / resolution);
            narrowed.wavelength_max_um = centre_um * (1.0 + 0.5 / resolution);
        }
        let search = Forward::new(settings)?;
        let [shortest_m, longest_m] = search.simulator.baseline_limits_m();
        Ok(Self {
            search,
            spectroscopy: Forward::with_instrument(settings, narrowed)?,
            baselines_m: geometrically(shortest_m, longest_m, BASELINES),
            source: Source::default(),
        })
    }

    /// The time to an SNR where the search saw the planet, on the search's baseline.
    pub(super) fn search_s(&mut self, host: &Visited, subject: &Subject, snr: f64, limit_s: f64) -> Option<f64> {
        let (simulator, target) = self.search.aim(host.number, &host.star, Some(host.baseline_m));
        subject.shine(host, simulator, target, &mut self.source);
        simulator.predict(target, subject.zodi_level, &self.source).time_to_reach(snr, limit_s)
    }

    /// The time to an SNR at the separation of its semi-major axis, on the baseline that suits it.
    pub(super) fn spectrum_s(&mut self, host: &Visited, subject: &Subject, snr: f64, limit_s: f64) -> Option<f64> {
        let mut subject = *subject;
        subject.planet.separation_arcsec = subject.planet.semi_major_axis_au / host.star.distance_pc;
        let mut best = (f64::NEG_INFINITY, self.baselines_m[0]);
        for (index, &baseline_m) in self.baselines_m.iter().enumerate() {
            let (simulator, target) = self.spectroscopy.aim(host.number, &host.star, Some(baseline_m));
            if index == 0 {
                subject.shine(host, simulator, target, &mut self.source);
            }
            let reached = simulator.predict(target, subject.zodi_level, &self.source).snr(TYPICAL_S);
            if reached > best.0 {
                best = (reached, baseline_m);
            }
        }
        let (simulator, target) = self.spectroscopy.aim(host.number, &host.star, Some(best.1));
        simulator.predict(target, subject.zodi_level, &self.source).time_to_reach(snr, limit_s)
    }
}
