//! Settings from a file.

use std::path::Path;

use lifesurvey_schemas::{Result, Settings};

/// Applies a TOML file of settings. The paths in it are relative to the file.
pub fn configure(settings: &mut Settings, path: &Path) -> Result<()> {
    lifesurvey_studies::apply_from(settings, &lifesurvey_catalogs::read_toml(path)?, path)
}
