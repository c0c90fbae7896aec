//! A tabulated spectrum as bands on a black body, which any planet can then be given.

use std::path::Path;

use lifesurvey_numerics::cholesky::inner;
use lifesurvey_numerics::planck::photon_radiance;
use lifesurvey_schemas::{Bins, Error, Result, Settings};

use super::table::{Purpose, Spectrum, SpectrumUnits};

/// A black body of any size.
#[derive(Clone, Copy)]
struct Continuum {
    temperature_k: f64,
    size: f64,
}

fn radiances(bins: &Bins, temperature_k: f64) -> Vec<f64> {
    bins.centres().iter().map(|centre| photon_radiance(*centre, temperature_k)).collect()
}

/// The black body that fits best by least squares, among 2000 from 100 to 5400 K.
fn continuum(flux: &[f64], bins: &Bins) -> Option<Continuum> {
    let mut best = None;
    let mut record = f64::MIN_POSITIVE;
    for step in 0..2000 {
        let temperature_k = 100.0 * libm::pow(1.002, step.into());
        let shape = radiances(bins, temperature_k);
        let size = inner(&shape, flux) / inner(&shape, &shape);
        let explained = size * inner(&shape, flux);
        if explained >= record {
            record = explained;
            best = Some(Continuum { temperature_k, size });
        }
    }
    best
}

/// If `observation.planet_spectra` names a table: in each of `bins`, its flux over that of a black body.
///
/// The black body is fitted over the instrument's whole band, whatever the `bins`, so a narrow one keeps its depth.
pub fn tabulated_bands(settings: &Settings, bins: &Bins) -> Result<Option<Vec<f64>>> {
    let Some(path) = settings.observation.spectra_path().map(Path::new) else { return Ok(None) };
    if !path.exists() {
        let expected = r#""blackbody", "library", "atmospheres", "absorbed" or the path of a spectrum"#;
        return Err(Error::in_file(path, format!("is no file; expected observation.planet_spectra to be {expected}")));
    }
    let spectrum = Spectrum::read_as(path, &SpectrumUnits::default(), &settings.input, Purpose::Shape)?;
    let band = Bins::new(&settings.instrument);
    let Continuum { temperature_k, size } = continuum(&spectrum.rebin(band.edges())?, &band)
        .ok_or_else(|| Error::in_file(path, "has no flux in the instrument's band; expected some"))?;
    let flux = spectrum.rebin(bins.edges())?;
    Ok(Some(flux.iter().zip(radiances(bins, temperature_k)).map(|(flux, radiance)| flux / (size * radiance)).collect()))
}
