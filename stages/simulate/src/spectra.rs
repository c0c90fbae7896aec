//! How planets' spectra depart from black bodies.

use std::sync::Arc;

use lifesurvey_model::atmosphere::Band;
use lifesurvey_numerics::random::{Purpose, Stream};
use lifesurvey_numerics::simd::Padded;
use lifesurvey_schemas::{Bins, Error, Planet, Result, Settings};
use lifesurvey_spectra::{Library, OwnSpectrum, Use};

use crate::atmospheres::{Atmospheres, GAS_NAMES, Surface, with_gases};
use crate::gas_shares::GasShares;
use crate::library::LibrarySky;

/// The centre and standard deviation in µm of the Gaussian bands of CO₂, O₃, H₂O and CH₄.
const GASES: [&[[f64; 2]]; 4] =
    [&[[15.0, 1.0], [4.3, 0.12]], &[[9.6, 0.25]], &[[6.3, 0.7], [26.0, 4.5]], &[[7.7, 0.25]]];
/// Each gas takes a uniform share up to this at its bands' centres. Earth's are 0.4 to 0.8 deep.
const DEEPEST: f64 = 0.8;

/// The system that a planet belongs to, by its numbers.
#[derive(Clone, Copy, Debug, Default)]
pub struct Home {
    /// The number of its universe.
    pub universe: i64,
    /// That of its star.
    pub star: i64,
}

impl Home {
    /// The stream of a planet's atmosphere. Neither its place on its orbit nor its row has a part in that, so it
    /// keeps its atmosphere in every visit, and whatever the order of the input.
    fn stream(self, seed: u64, planet: &Planet) -> Stream {
        let values = [planet.radius_earth, planet.temperature_k, planet.semi_major_axis_au];
        let key = values
            .iter()
            .fold(0u64, |key, value| (key.rotate_left(29) ^ value.to_bits()).wrapping_mul(0x9e37_79b9_7f4a_7c15));
        Stream::new(seed, Purpose::Planets, self.universe, self.star).branch(key | 1 << 63)
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Spectra {
    BlackBody,
    /// Per gas and bin, the depth as a share of that at a band's centre.
    Absorbed {
        seed: u64,
        profiles: [Vec<f64>; GASES.len()],
    },
    Atmospheres {
        seed: u64,
        family: Arc<Atmospheres>,
        shares: GasShares,
    },
    Library {
        seed: u64,
        sky: Arc<LibrarySky>,
    },
    /// Per bin, one factor for all planets.
    Tabulated(Vec<f64>),
}

impl Spectra {
    pub(crate) fn new(
        settings: &Settings,
        bins: &Bins,
        bands: Option<Vec<f64>>,
        library: Option<Arc<Library>>,
    ) -> Result<Self> {
        if settings.observation.has_library() {
            let library = match (library, &settings.observation.library) {
                (Some(library), _) => library,
                (None, None) => Library::built_in(settings.compute.cpu()?, Use::Sky),
                (None, Some(_)) => {
                    return Err(Error::Input(
                        "observation.library names a file; expected Simulator::new, which reads it".into(),
                    ));
                }
            };
            let shares = GasShares::new(settings, &library.gases)?;
            return Ok(Self::Library { seed: settings.seed, sky: Arc::new(LibrarySky::new(library, bins, shares)?) });
        }
        match (settings.observation.spectra_path(), bands) {
            (Some(_), Some(factors)) if factors.len() == bins.count() => return Ok(Self::Tabulated(factors)),
            (None, None) => {}
            _ => {
                let expected = "a factor for each bin if observation.planet_spectra names a table, and none otherwise";
                return Err(Error::Input(format!(
                    "the simulator's bands do not suit its settings; expected {expected}"
                )));
            }
        }
        if settings.observation.has_atmospheres() {
            return Ok(Self::Atmospheres {
                seed: settings.seed,
                family: Arc::new(Atmospheres::new(settings.compute.cpu()?, bins)),
                shares: GasShares::new(settings, &GAS_NAMES)?,
            });
        }
        if !settings.observation.is_absorbed() {
            return Ok(Self::BlackBody);
        }
        let mean = |edges: &[f64], &[centre_um, deviation_um]: &[f64; 2]| {
            Band { centre_um, deviation_um, height: 1.0 }.mean(edges)
        };
        let profile = |bands: &[[f64; 2]]| {
            bins.edges().windows(2).map(|edges| bands.iter().map(|band| mean(edges, band)).sum()).collect()
        };
        Ok(Self::Absorbed { seed: settings.seed, profiles: GASES.map(profile) })
    }

    pub(crate) fn surface(&self, home: Home, planet: &Planet, own: Option<&OwnSpectrum>) -> Option<Surface> {
        match self {
            Self::Atmospheres { seed, family, shares } => {
                Some(family.draw(with_gases(shares, planet, home.stream(*seed, planet)), planet.temperature_k.abs()).0)
            }
            Self::Library { seed, sky } => {
                let (row, scale) = sky.row_of(planet, own, home.stream(*seed, planet))?;
                Some(Surface {
                    temperature_k: scale * sky.library.rows[row].surface_temperature_k,
                    atmosphere: None,
                    row: Some(row),
                })
            }
            _ => None,
        }
    }

    /// Per bin, a planet's brightness temperature, if it has that from a library or as its `own`.
    pub(crate) fn brightness_k(&self, home: Home, planet: &Planet, own: Option<&OwnSpectrum>) -> Option<Vec<f64>> {
        let Self::Library { seed, sky } = self else { return None };
        sky.temperatures_k(planet, own, home.stream(*seed, planet))
    }

    /// Turns a planet's black body into its spectrum.
    pub(crate) fn apply(&self, home: Home, planet: &Planet, bins: &Bins, rates: &mut Padded) {
        match self {
            Self::Atmospheres { seed, family, shares } => {
                let stream = with_gases(shares, planet, home.stream(*seed, planet));
                family.apply(stream, planet.temperature_k.abs(), bins, rates)
            }
            Self::BlackBody | Self::Library { .. } => {}
            Self::Tabulated(factors) => rates.iter_mut().zip(factors).for_each(|(rate, factor)| *rate *= factor),
            Self::Absorbed { seed, profiles } => {
                // The depths follow from the planet's own values, so it has them wherever it is met.
                let [first, second] =
                    [planet.temperature_k, planet.semi_major_axis_au].map(|value| value.to_bits() as i64);
                let mut stream =
                    Stream::new(*seed, Purpose::Planets, first, second).branch(planet.radius_earth.to_bits() | 1 << 63);
                for profile in profiles {
                    let depth = DEEPEST * stream.uniform();
                    rates.iter_mut().zip(profile).for_each(|(rate, share)| *rate *= 1.0 - depth * share);
                }
            }
        }
    }
}
