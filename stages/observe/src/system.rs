//! The truth about one visit: a star, its dust and its planets.

use std::collections::BTreeMap;
use std::path::PathBuf;

use lifesurvey_catalogs::{Kepler, Known, hosts_zodi_level};
use lifesurvey_extract::ExpectedTrack;
use lifesurvey_numerics::random::{Purpose, Stream};
use lifesurvey_schemas::{Error, Planet, Result, Settings, Star};
use lifesurvey_simulate::Home;
use lifesurvey_spectra::OwnSpectrum;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

/// The paper's Earth twin, in the upper right of its maps.
pub const EARTH_TWIN: Planet = Planet {
    radius_earth: 1.0,
    temperature_k: 276.0,
    separation_arcsec: 0.1,
    semi_major_axis_au: 1.0,
    position_angle_rad: std::f64::consts::FRAC_PI_4,
};

/// The order of a system's planets. It follows from their values, so the input's order cannot
/// reach a sum or a random draw.
pub fn planet_order(planet: &Planet) -> [u64; 5] {
    [
        planet.semi_major_axis_au,
        planet.radius_earth,
        planet.temperature_k,
        planet.separation_arcsec,
        planet.position_angle_rad,
    ]
    .map(|value| (value + 0.0).to_bits())
}

/// Names the random streams of one observation.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct VisitId {
    /// The number of the universe.
    pub universe: i64,
    /// That of the star.
    pub star: i64,
    /// The place in its system of the planet that is observed alone.
    pub isolated: Option<usize>,
    /// Its number among a mission's visits to this star.
    #[serde(default)]
    pub number: usize,
}

impl VisitId {
    /// Its system.
    pub fn home(self) -> Home {
        Home { universe: self.universe, star: self.star }
    }

    /// The survey's own observation is repeat 0.
    pub(crate) fn streams(self, seed: u64, repeat: u32) -> impl Fn(Purpose) -> Stream {
        let branch = (u64::from(repeat) << 32)
            + ((self.number as u64) << 12)
            + self.isolated.map_or(0, |place| place as u64 + 1);
        move |purpose| Stream::new(seed, purpose, self.universe, self.star).branch(branch)
    }

    /// The stream of something that a system keeps in all its visits. Branch 0 belongs to the population.
    pub(crate) fn system_stream(self, seed: u64, purpose: Purpose, repeat: u32) -> Stream {
        Stream::new(seed, purpose, self.universe, self.star).branch(1 + u64::from(repeat))
    }

    /// The zodi level of a system that has no row to give it one.
    pub fn empty_zodi_level(self, seed: u64, common: Option<f64>) -> f64 {
        common.unwrap_or_else(|| hosts_zodi_level(seed, self.universe, self.star))
    }
}

/// A planet with all that shapes its signal.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Body {
    /// As it is at mid-visit.
    pub planet: Planet,
    /// Its flux per bin in photons per second, m² and metre, if it is no black body.
    pub flux: Option<Vec<f64>>,
    /// What its population asks of the library, if anything.
    #[serde(default)]
    pub spectrum: Option<OwnSpectrum>,
    /// If the settings need it.
    pub orbit: Option<Kepler>,
    /// Zero until it has been predicted.
    pub snr_predicted: f64,
}

impl From<Planet> for Body {
    fn from(planet: Planet) -> Self {
        Self { planet, flux: None, spectrum: None, orbit: None, snr_predicted: 0.0 }
    }
}

/// A system whose values have been checked, with the time and baseline of its visit.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct System {
    /// The star.
    pub star: Star,
    /// The exozodi level.
    pub zodi_level: f64,
    /// The integration time.
    pub time_s: f64,
    /// The baseline, unless it is the one that the settings give.
    pub baseline_m: Option<f64>,
    /// The star's true mass, which a search along orbits needs.
    pub star_mass_sun: Option<f64>,
    #[doc(hidden)]
    pub bodies: Vec<Body>,
    /// The inclination and node of the disc, unless it lies in the plane of the first planet.
    #[doc(hidden)]
    pub plane: Option<[f64; 2]>,
    #[doc(hidden)]
    pub visit: VisitId,
    /// The star's ecliptic longitude less the Sun's, if the visit has a date.
    #[doc(hidden)]
    #[serde(default)]
    pub longitude_from_sun_deg: Option<f64>,
    /// What a mission's planner expects from its earlier visits. Extraction is told this, and it holds no truth.
    #[doc(hidden)]
    #[serde(default)]
    pub expected: Vec<ExpectedTrack>,
    /// The index of the planet whose SNR sets the baseline.
    #[doc(hidden)]
    pub best_baseline_for: Option<usize>,
    /// The spectra that it was read from.
    #[serde(skip)]
    pub files: Vec<PathBuf>,
    /// Where it comes from, in words; empty if a program has made it.
    #[doc(hidden)]
    #[serde(skip)]
    pub origin: String,
}

impl System {
    /// Black bodies around a star, with the 3 zodis and 200,000 s of the paper's example.
    pub fn new(star: Star, planets: impl IntoIterator<Item = Planet>) -> Self {
        Self {
            star,
            zodi_level: 3.0,
            time_s: 2e5,
            baseline_m: None,
            star_mass_sun: None,
            plane: None,
            bodies: planets.into_iter().map(Body::from).collect(),
            visit: VisitId::default(),
            longitude_from_sun_deg: None,
            expected: Vec::new(),
            best_baseline_for: None,
            files: Vec::new(),
            origin: String::new(),
        }
    }

    #[doc(hidden)]
    pub fn around_the_sun(planets: impl IntoIterator<Item = Planet>) -> Self {
        Self::new(Star::SUN_AT_10_PC, planets)
    }

    /// Asks for the baseline that gives a planet, counted from 1, its highest SNR.
    pub fn set_best_baseline_for(&mut self, planet: usize) -> Result<()> {
        if !(1..=self.bodies.len()).contains(&planet) {
            let count = self.bodies.len();
            return Err(Error::Input(format!("the best baseline is asked for planet {planet}; expected 1 to {count}")));
        }
        self.best_baseline_for = Some(planet - 1);
        Ok(())
    }

    /// What it is and where it comes from, in words.
    #[doc(hidden)]
    pub fn in_words(&self) -> String {
        let Star { temperature_k, distance_pc, .. } = self.star;
        let what = format!("a star of {temperature_k:.0} K at {distance_pc:.1} pc (planets: {})", self.bodies.len());
        if self.origin.is_empty() { what } else { format!("{}, {what}", self.origin) }
    }

    /// What makes a study of this system the same study.
    #[doc(hidden)]
    pub fn facts(&self, settings: &Settings) -> BTreeMap<String, String> {
        // Stored studies hold the hash of exactly this text, so further values are facts of their own.
        let bodies = self
            .bodies
            .iter()
            .map(|body| format!(r#"{{"planet":{},"flux":{}}}"#, json(&body.planet), json(&body.flux)));
        let VisitId { universe, star, isolated, number } = self.visit;
        let visit = format!(r#"{{"universe":{universe},"star":{star},"isolated":{}}}"#, json(&isolated));
        let text = format!(
            r#"{{"star":{},"zodi_level":{},"time_s":{},"bodies":[{}],"best_baseline_for":{},"visit":{visit}}}"#,
            json(&self.star),
            json(&self.zodi_level),
            json(&self.time_s),
            bodies.collect::<Vec<_>>().join(","),
            json(&self.best_baseline_for),
        );
        let hash = |text: String| hex::encode(&Sha256::digest(text)[..8]);
        let mut facts = settings.flat();
        facts.insert("the system's hash".into(), hash(text));
        facts.extend((number > 0).then(|| ("--visit".into(), number.to_string())));
        facts.extend(self.baseline_m.map(|baseline_m| ("the baseline".into(), baseline_m.to_string())));
        facts.extend(
            self.longitude_from_sun_deg.map(|longitude| ("the longitude from the Sun".into(), longitude.to_string())),
        );
        facts.extend(
            (!self.expected.is_empty()).then(|| ("the expected tracks' hash".into(), hash(json(&self.expected)))),
        );
        let spectra: Vec<_> = self.bodies.iter().map(|body| &body.spectrum).collect();
        facts.extend(
            spectra.iter().any(|own| own.is_some()).then(|| ("the spectra's hash".into(), hash(json(&spectra)))),
        );
        if settings.needs_orbits() {
            let orbits: Vec<_> = self.bodies.iter().map(|body| body.orbit).collect();
            facts.insert("the orbits' hash".into(), hash(json(&(orbits, self.star_mass_sun, self.plane))));
        }
        facts
    }

    /// Gives the star a mass and every planet an orbit, if the settings need them and they have none.
    #[doc(hidden)]
    pub fn complete(&mut self, settings: &Settings) -> Result<()> {
        if !settings.needs_orbits() {
            return Ok(());
        }
        let mut known = Known::default();
        known.has_angle = true;
        known.star_mass_sun = Some(*self.star_mass_sun.get_or_insert(known.mass_sun(&EARTH_TWIN, &self.star)));
        for (body, number) in self.bodies.iter_mut().zip(1..).filter(|(body, _)| body.orbit.is_none()) {
            let key = (settings.seed, self.visit.universe, self.visit.star);
            let orbit = face_on_if_possible(known, &body.planet, &self.star).complete(
                &body.planet,
                &self.star,
                settings.population.eccentricity,
                key,
            );
            body.orbit = Some(orbit.map_err(|problem| Error::Input(format!("planet {number}: {problem}")))?);
        }
        Ok(())
    }
}

/// A planet that is described by hand, at the separation of its semi-major axis, is meant to be seen face-on.
pub fn face_on_if_possible(mut known: Known, planet: &Planet, star: &Star) -> Known {
    let is_at_full_distance =
        (planet.separation_arcsec * star.distance_pc / planet.semi_major_axis_au - 1.0).abs() < 1e-6;
    if is_at_full_distance && known.elements == [None; 5] {
        known.elements = [Some(0.0), Some(0.0), None, Some(0.0), Some(0.0)];
    }
    known
}

fn json(value: &impl Serialize) -> String {
    serde_json::to_string(value).unwrap_or_default()
}
