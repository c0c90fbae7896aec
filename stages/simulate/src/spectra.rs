//! How planets' spectra depart from black bodies.

use std::path::Path;

use lifesurvey_catalogs::{Spectrum, SpectrumUnits};
use lifesurvey_numerics::cholesky::inner;
use lifesurvey_numerics::planck::photon_radiance;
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
    pub(crate) fn new(settings: &Settings, bins: &Bins) -> Result<Self> {
        if let Some(path) = settings.observation.spectra_path().map(Path::new) {
            if !path.exists() {
                let problem = r#"is no file; expected observation.planet_spectra to be "blackbody", "absorbed" or the path of a spectrum"#;
                return Err(Error::in_file(path, problem));
            }
            let flux = Spectrum::read_of_disc(path, &SpectrumUnits::default(), &settings.input, Some(1.0))?
                .rebin(bins.edges())?;
            return over_black_body(&flux, bins)
                .map(Self::Tabulated)
                .ok_or_else(|| Error::in_file(path, "has no flux in the instrument's band; expected some"));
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

/// A spectrum over the black body that fits it best by least squares.
fn over_black_body(flux: &[f64], bins: &Bins) -> Option<Vec<f64>> {
    let fit = |step: u32| {
        let temperature_k = 100.0 * libm::pow(1.002, step.into());
        let shape: Vec<f64> = bins.centres().iter().map(|centre| photon_radiance(*centre, temperature_k)).collect();
        let size = inner(&shape, flux) / inner(&shape, &shape);
        (size * inner(&shape, flux), flux.iter().zip(&shape).map(|(flux, shape)| flux / (size * shape)).collect())
    };
    (0..2000)
        .map(fit)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .filter(|(explained, _)| *explained > 0.0)
        .map(|(_, factors)| factors)
}
