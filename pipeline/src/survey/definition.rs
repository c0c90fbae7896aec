//! What is to be run, checked and ready to use.

use std::path::Path;
use std::sync::Arc;

use lifesurvey_schemas::{Result, Settings};
use lifesurvey_storage::{Identity, Mode, Provenance};

use super::population::{Origin, Planets, Population};

/// A survey whose settings have been checked and whose input has been opened.
#[derive(Clone)]
pub struct Survey {
    pub(crate) identity: Identity,
    pub(crate) population: Arc<Population>,
}

impl Survey {
    /// Checks the settings and opens the input. With a file, `universes` takes its lowest-numbered ones.
    pub fn new(planets: &Planets, universes: Option<u32>, settings: Settings, mode: Mode) -> Result<Self> {
        settings.check()?;
        let population = Population::open(planets, universes, &settings)?;
        let inputs = population.inputs.iter().map(|input| Ok((input.role.to_owned(), input.hashed()?)));
        let identity = Identity {
            program_version: env!("CARGO_PKG_VERSION").into(),
            mode,
            inputs: inputs.collect::<Result<_>>()?,
            universes_requested: match population.origin {
                Origin::Generated { universes, .. } => Some(universes),
                Origin::File { .. } => universes,
            },
            settings,
        };
        Ok(Self { identity, population: Arc::new(population) })
    }

    pub(crate) fn settings(&self) -> &Settings {
        &self.identity.settings
    }

    pub(crate) fn provenance(&self) -> Provenance {
        Provenance::new(self.population.readings())
    }

    pub(crate) fn refuse_overlap(&self, out: &Path) -> Result<()> {
        self.population.refuse_overlap(out)
    }

    pub(crate) fn check_input(&self) -> Result<()> {
        self.population.check()
    }

    /// The number of the block that holds a universe.
    pub(crate) fn block_of(&self, universe: i64) -> i64 {
        universe.div_euclid(self.settings().output.block_universes as i64)
    }
}
