//! A library from files that each hold one planet's spectrum.

use std::path::{Path, PathBuf};

use lifesurvey_numerics::spacing::geometrically;
use lifesurvey_schemas::settings::Input;
use lifesurvey_schemas::units::MICRON;
use lifesurvey_schemas::{Error, Result};
use lifesurvey_spectra::{Brightness, Library, Row, brightness_temperature_k};

use crate::spectrum::Spectrum;

/// Below this wavelength a planet's light is mostly its star's, and has no brightness temperature worth the name.
const SHORTEST_M: f64 = 3.0 * MICRON;
/// A finer spectrum is averaged into so many bins.
const MOST_POINTS: usize = 600;
/// A brightness temperature is at least this share of the spectrum's highest, since files round faint fluxes to zero.
const LEAST_SHARE: f64 = 0.2;

/// The thermal part of a file's spectrum, which becomes brightness temperatures once the planet's size is known.
#[derive(Debug)]
pub(super) struct Emission {
    /// Wavelengths with photons per second, m² and metre.
    points: Vec<[f64; 2]>,
    /// Whether those are per steradian too, and so hold for a planet of any size.
    is_radiance: bool,
}

impl Emission {
    pub(super) fn read(path: &Path, input: &Input) -> Result<Self> {
        let spectrum = Spectrum::read_of_any_size(path, input)?;
        let mut points: Vec<[f64; 2]> =
            spectrum.points.iter().copied().filter(|point| point[0] >= SHORTEST_M).collect();
        points.dedup_by(|later, earlier| later[0] == earlier[0]);
        if points.len() < 2 || points.iter().all(|point| point[1] == 0.0) {
            return Err(Error::in_file(path, "has no flux beyond 3 µm; expected a planet's thermal spectrum"));
        }
        if points.len() > MOST_POINTS {
            let edges = geometrically(points[0][0], points[points.len() - 1][0], MOST_POINTS as u32 + 1);
            points = edges
                .windows(2)
                .zip(spectrum.rebin(&edges)?)
                .map(|(edges, flux)| [0.5 * (edges[0] + edges[1]), flux])
                .collect();
        }
        Ok(Self { points, is_radiance: spectrum.is_radiance })
    }

    /// For a planet of this solid angle.
    pub(super) fn brightness(&self, solid_angle: f64) -> Brightness {
        let steradians = if self.is_radiance { 1.0 } else { solid_angle };
        let temperatures_k: Vec<f64> =
            self.points.iter().map(|[at_m, flux]| brightness_temperature_k(*at_m, flux / steradians)).collect();
        let least_k = LEAST_SHARE * temperatures_k.iter().copied().fold(0.0, f64::max);
        Brightness {
            wavelengths_m: self.points.iter().map(|point| point[0]).collect(),
            temperatures_k: temperatures_k.iter().map(|kelvin| kelvin.max(least_k)).collect(),
        }
    }
}

/// One row for each file. Its `kind` is the file's name unless one is given. A flux at the telescope is taken to be
/// that of a planet of this solid angle.
pub fn collect_spectra(paths: &[PathBuf], kind: Option<&str>, solid_angle: f64, input: &Input) -> Result<Library> {
    let mut library = Library::default();
    for path in paths {
        let spectrum = Emission::read(path, input)?.brightness(solid_angle);
        let kind = library.place_of_kind(kind.unwrap_or(&path.file_stem().unwrap_or_default().to_string_lossy()));
        let temperature_k = spectrum.effective_k(1.0);
        tracing::info!("{}: the effective temperature is {temperature_k:.0} K", path.display());
        library.rows.push(Row {
            kind,
            temperature_k,
            weight: 1.0,
            surface_temperature_k: f64::NAN,
            surface_pressure_bar: f64::NAN,
            columns_per_cm2: Vec::new(),
            spectrum,
        });
    }
    Ok(library)
}
