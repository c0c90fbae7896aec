//! How planets' spectra depart from black bodies.

use lifesurvey_numerics::random::{Purpose, Stream};
use lifesurvey_schemas::units::MICRON;
use lifesurvey_schemas::{Bins, Error, Planet, Result, Settings};

/// The centre and standard deviation in µm of the Gaussian bands of CO₂, O₃, H₂O and CH₄.
const GASES: [&[[f64; 2]]; 4] =
    [&[[15.0, 1.0], [4.3, 0.12]], &[[9.6, 0.25]], &[[6.3, 0.7], [26.0, 4.5]], &[[7.7, 0.25]]];
/// Each gas takes a uniform share up to this at its bands' centres. Earth's are 0.4 to 0.8 deep.
const DEEPEST: f64 = 0.8;

#[derive(Clone, Debug)]
pub(crate) enum Spectra {
    BlackBody,
    /// Per gas and bin, the depth as a share of that at a band's centre.
    Absorbed {
        seed: u64,
        profiles: [Vec<f64>; GASES.len()],
    },
    /// Per bin, one factor for all planets.
    Tabulated(Vec<f64>),
}

impl Spectra {
    pub(crate) fn new(settings: &Settings, bins: &Bins, bands: Option<Vec<f64>>) -> Result<Self> {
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
        if !settings.observation.is_absorbed() {
            return Ok(Self::BlackBody);
        }
        let mean = |edges: &[f64], &[centre, width]: &[f64; 2]| {
            let [low, high] =
                [edges[0], edges[1]].map(|edge| (edge / MICRON - centre) / width * std::f64::consts::FRAC_1_SQRT_2);
            (libm::erf(high) - libm::erf(low)) / (high - low) / std::f64::consts::FRAC_2_SQRT_PI
        };
        let profile = |bands: &[[f64; 2]]| {
            bins.edges().windows(2).map(|edges| bands.iter().map(|band| mean(edges, band)).sum()).collect()
        };
        Ok(Self::Absorbed { seed: settings.seed, profiles: GASES.map(profile) })
    }

    /// Turns a planet's black body into its spectrum.
    pub(crate) fn apply(&self, planet: &Planet, rates: &mut [f64]) {
        match self {
            Self::BlackBody => {}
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
