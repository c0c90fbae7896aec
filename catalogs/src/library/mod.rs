//! Libraries of spectra, and the spectra that a population gives its own planets, as tables.

mod collect;
mod lists;
mod own;
mod read;
mod write;

use std::path::Path;
use std::sync::Arc;

pub use collect::collect_spectra;
use lifesurvey_schemas::settings::SpectrumModel;
use lifesurvey_schemas::{Error, Result, Settings};
use lifesurvey_spectra::{Library, Use};
pub(crate) use own::OwnColumns;
pub use own::own_spectra;
pub(crate) use read::gas_of;
pub use read::{gas_column_name, is_own_library};
pub use write::library_table;

/// The library of the sky or of the prior, if the settings use one.
///
/// The two never share a planet. Where both settings name the same table, each has half of its rows.
pub fn library_of(settings: &Settings, of: Use) -> Result<Option<Arc<Library>>> {
    let Settings { observation, extraction, .. } = settings;
    let (is_used, path, other) = match of {
        Use::Sky => (observation.has_library(), &observation.library, &extraction.library),
        Use::Prior => (extraction.spectrum_model == SpectrumModel::Library, &extraction.library, &observation.library),
    };
    if !is_used {
        return Ok(None);
    }
    let Some(path) = path.as_deref().map(Path::new) else {
        return Ok(Some(Library::built_in(settings.compute.cpu()?, of)));
    };
    let mut library = read::read(path, settings)?;
    // Counts that are extracted elsewhere may come without the sky's file.
    if other.as_ref().is_some_and(|other| read::read(Path::new(other), settings).is_ok_and(|other| other == library)) {
        library = library.half(of);
    }
    if library.rows.iter().all(|row| row.weight == 0.0) {
        let expected = "a row with a weight above 0, and two of one kind if it is both the sky and the prior";
        return Err(Error::in_file(path, format!("has no planet to use; expected {expected}")));
    }
    Ok(Some(Arc::new(library)))
}
