//! Settings from a file.

use std::collections::BTreeMap;
use std::path::Path;

use lifesurvey_catalogs::read_toml;
use lifesurvey_schemas::{AtPath, Result, Settings};
use lifesurvey_studies::internal::beside;

/// Applies a TOML file of settings. The paths in it are relative to the file.
pub fn configure(settings: &mut Settings, path: &Path) -> Result<()> {
    let before: BTreeMap<_, _> = settings.paths_mut().map(|(key, path)| (key, path.clone())).collect();
    settings.apply(&read_toml(path)?).in_input(path)?;
    for (_, named) in settings.paths_mut().filter(|(key, named)| before.get(key) != Some(named)) {
        *named = beside(path, named).display().to_string();
    }
    Ok(())
}
