//! One detection with all that is known of it.

use lifesurvey_characterise::{Failure, Posterior};
use lifesurvey_extract::{Nature, SpectrumErrors, Track};
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::{Detection, Table};

/// One detection with all that is known of it.
#[derive(Clone, Copy, Debug)]
pub struct Sighting<'a> {
    /// Its place among its observation's, from 0.
    pub index: usize,
    /// What a still sky would give too.
    pub detection: &'a Detection,
    /// From a search along orbits.
    pub track: Option<&'a Track>,
    /// The number of position angles that it may have.
    pub angle_symmetry: usize,
    /// Whether it looks like dust.
    pub extended: bool,
    /// The probabilities that it is dust and that it varies, from the `timeline` engine.
    pub nature: Option<&'a Nature>,
    /// Whether it was measured along an expected track, whatever its SNR.
    pub forced: bool,
    /// Whether its visit's residuals are too large.
    pub poor_visit: bool,
    /// What a posterior needs besides the spectrum.
    pub spectrum_errors: Option<&'a SpectrumErrors>,
    /// If the settings ask for one.
    pub posterior: Option<&'a Result<Posterior, Failure>>,
}

impl<'a> Sighting<'a> {
    /// Its posterior, unless there is none or that has failed.
    pub fn sampled(&self) -> Option<&'a Posterior> {
        self.posterior?.as_ref().ok()
    }

    /// The spectra with a row for each bin. `keys` may add columns after the rank.
    pub fn long_spectra(rows: &[Self], wavelengths_um: &[f64], keys: impl FnOnce(Table) -> Table) -> Table {
        let part = |index: usize| {
            rows.iter().flat_map(move |row| row.detection.spectrum.iter().map(move |bin| bin.map(|bin| bin[index])))
        };
        keys(
            Table::default()
                .counts(RANK, rows.iter().flat_map(|row| std::iter::repeat_n(row.index + 1, wavelengths_um.len()))),
        )
        .numbers(WAVELENGTH, wavelengths_um.repeat(rows.len()))
        .numbers(FLUX, part(0))
        .numbers(FLUX_ERROR, part(1))
    }
}
