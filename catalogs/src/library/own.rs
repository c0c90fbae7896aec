//! The spectra that a population gives its own planets.
//!
//! The column `spectrum` names a kind, a row of the library, or a file. A file's spectrum is put into the planet's
//! row as two lists, which a population may also bring itself. A run's tables then hold all that a replay needs.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Once};

use arrow_array::RecordBatch;
use lifesurvey_formats::Batch;
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::{Error, Planet, Result, Settings, Table};
use lifesurvey_spectra::{Library, OwnSpectrum};

use super::collect::Emission;
use super::lists;
use crate::cells::{Found, shared, texts_or_nulls};
use crate::names::Finder;

/// What a cell of the column `spectrum` means, unless it is a file.
fn named(cell: &str) -> OwnSpectrum {
    // pandas makes doubles of whole numbers.
    cell.strip_suffix(".0").unwrap_or(cell).parse().map_or_else(|_| OwnSpectrum::Kind(cell.into()), OwnSpectrum::Row)
}

/// For each row of a population that has been read with these settings, the spectrum that it gives its planet.
pub fn own_spectra(batch: &RecordBatch, settings: &Settings) -> Result<Vec<Option<OwnSpectrum>>> {
    let columns = [OWN_SPECTRUM, SPECTRUM_WAVELENGTHS, BRIGHTNESS_TEMPERATURES];
    let found =
        columns.map(|column| Some(Found::plain(batch.schema_ref().index_of(column.name).ok()?, column.name, column)));
    let ([Some(names), Some(wavelengths), Some(temperatures)], true) = (found, settings.observation.has_library())
    else {
        return Ok(vec![None; batch.num_rows()]);
    };
    let batch = Batch::new(batch.clone(), Path::new("the population"), 0);
    let given = lists::spectra(&[wavelengths, temperatures], &batch)?;
    Ok(given
        .into_iter()
        .zip(&names.texts(&batch)?)
        .map(|(given, name)| given.map(OwnSpectrum::Given).or(name.map(named)))
        .collect())
}

/// Where a population file has its planets' spectra.
pub(crate) struct OwnColumns {
    names: Option<Found>,
    lists: Option<[Found; 2]>,
    /// By the cell that names each, with its path.
    files: BTreeMap<String, (PathBuf, Emission)>,
    library: Arc<Library>,
    settings: Settings,
    temperature_warning: Once,
}

impl OwnColumns {
    /// None if the file has no such columns. It reads every file that they name.
    pub(crate) fn find(finder: &Finder, library: Arc<Library>, settings: &Settings) -> Result<Option<Self>> {
        let lists = match finder.optional(BRIGHTNESS_TEMPERATURES)? {
            Some(temperatures) => Some([finder.required(SPECTRUM_WAVELENGTHS)?, temperatures]),
            None => None,
        };
        let names = finder.optional(OWN_SPECTRUM)?;
        let mut files = BTreeMap::new();
        let mut input = settings.input.clone();
        input.table = None;
        for batch in finder.table.read_all().filter(|_| names.is_some()) {
            let cells = texts_or_nulls(names.as_ref(), &batch?)?;
            for cell in cells.iter().flatten().filter(|cell| library.refusal_of(&named(cell)).is_some()) {
                // A table from memory has no folder of its own.
                let places = [finder.table.path.with_file_name(cell), cell.into()];
                if !files.contains_key(cell)
                    && let Some(path) = places.into_iter().find(|path| path.is_file())
                {
                    let emission = Emission::read(&path, &input)?;
                    files.insert(cell.to_owned(), (path, emission));
                }
            }
        }
        let columns =
            Self { names, lists, files, library, settings: settings.clone(), temperature_warning: Once::new() };
        Ok((columns.names.is_some() || columns.lists.is_some()).then_some(columns))
    }

    pub(crate) fn found(&self) -> impl Iterator<Item = &Found> {
        self.names.iter().chain(self.lists.iter().flatten())
    }

    pub(crate) fn files(&self) -> Vec<PathBuf> {
        self.files.values().map(|(path, _)| path.clone()).collect()
    }

    /// Adds our three columns for a batch. `planet` gives that of a row, with its distance.
    pub(crate) fn tabulate(
        &self,
        table: Table,
        batch: &Batch,
        planet: impl Fn(usize) -> (Planet, f64),
    ) -> Result<Table> {
        let names = texts_or_nulls(self.names.as_ref(), batch)?;
        let mut spectra =
            self.lists.as_ref().map_or(Ok(vec![None; batch.data.num_rows()]), |lists| lists::spectra(lists, batch))?;
        for (row, (spectrum, name)) in spectra.iter_mut().zip(&names).enumerate() {
            let (planet, distance_pc) = planet(row);
            if let (None, Some(name), Some(found)) = (&spectrum, name, &self.names) {
                let solid_angle = Planet::solid_angle(planet.radius_earth, distance_pc);
                *spectrum = self.files.get(name).map(|(_, emission)| emission.brightness(solid_angle));
                if let (None, Some(expected)) = (&spectrum, self.library.refusal_of(&named(name))) {
                    return Err(found.refuse(batch, row, &format!("{expected}, or a spectrum's file that exists")));
                }
            }
            let Some(spectrum) = spectrum else { continue };
            let place = format!("{}, {}", batch.path.display(), batch.place(row));
            if let Some(problem) = lists::lack_of_band(spectrum, &self.settings) {
                return Err(Error::Input(format!("{place} {problem}")));
            }
            self.temperature_check(&place, spectrum.effective_k(1.0), planet.temperature_k);
        }
        let table = table.with(OWN_SPECTRUM, shared(names));
        Ok(lists::with_spectra(table, &spectra.iter().map(Option::as_ref).collect::<Vec<_>>()))
    }

    /// A spectrum that is far from the planet's temperature was probably made for another size or distance.
    fn temperature_check(&self, place: &str, radiated_k: f64, stated_k: f64) {
        const TOLERATED: f64 = 0.15;
        if (radiated_k / stated_k - 1.0).abs() > TOLERATED {
            self.temperature_warning.call_once(|| {
                tracing::warn!(
                    "{place}: its spectrum radiates as {radiated_k:.0} K, but temperature_k is {stated_k:.0}. A flux at the telescope is taken as that planet's own; \
                     to scale one spectrum to many planets, collect it with `lifesurvey library` and name its kind"
                );
            });
        }
    }
}
