//! What is to be run, checked and ready to use.

use std::path::Path;
use std::sync::Arc;

use lifesurvey_catalogs::{ScheduleFile, library_of};
use lifesurvey_schemas::settings::PLANNING_UNIVERSES;
use lifesurvey_schemas::{Error, Result, Settings};
use lifesurvey_spectra::Use;
use lifesurvey_storage::{Identity, Mode, Provenance};

use super::population::{Input, Origin, Planets, Population};

/// A survey whose settings have been checked and whose input has been opened.
#[derive(Clone)]
pub struct Survey {
    pub(crate) identity: Identity,
    pub(crate) population: Arc<Population>,
    pub(super) schedule: Option<Arc<ScheduleFile>>,
}

impl Survey {
    /// Checks the settings and opens the input. With a file, `universes` takes its lowest-numbered ones.
    ///
    /// With [`Settings::for_mission`] it goes on after the search, to the end of the mission.
    pub fn new(planets: &Planets, universes: Option<u32>, mut settings: Settings, mode: Mode) -> Result<Self> {
        settings.check()?;
        if settings.is_mission() && mode == Mode::Predict {
            return Err(Error::Input(
                "a mission cannot stop after the prediction; expected only one of the two".into(),
            ));
        }
        // A search that was fitted to the planets would hand the mission knowledge that it has not measured.
        if settings.is_mission() && settings.survey.is_allocated() && !matches!(planets, Planets::FromFile(_)) {
            settings.survey.planning_universes.get_or_insert(PLANNING_UNIVERSES);
        }
        let mut population = Population::open(planets, universes, &settings)?;
        let schedule = settings
            .survey
            .schedule
            .as_ref()
            .map(|path| ScheduleFile::read(Path::new(path), &settings.input))
            .transpose()?;
        if let (Some(path), Some(file)) = (&settings.survey.schedule, &schedule) {
            if settings.instrument.baseline_m.is_some() && file.has_baselines() {
                let problem = "gives baselines, which cannot go with the setting instrument.baseline_m; unset that, or drop the column";
                return Err(Error::in_file(Path::new(path), problem));
            }
            population.inputs.push(Input {
                role: "schedule",
                path: path.into(),
                files: file.files().to_vec(),
                readings: file.readings().clone(),
            });
        }
        // They are read here too, so that a bad one is refused before any folder is touched.
        let model_files = super::storing::model_files::inputs(&settings);
        if !model_files.is_empty() || settings.instrument.extent_max_m.is_some() {
            lifesurvey_observe::Forward::new(&settings)?;
        }
        if settings.extraction.library.is_some() {
            library_of(&settings, Use::Prior)?;
        }
        population.inputs.extend(model_files);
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
        Ok(Self { identity, population: Arc::new(population), schedule: schedule.map(Arc::new) })
    }

    pub(crate) fn settings(&self) -> &Settings {
        &self.identity.settings
    }

    pub(crate) fn provenance(&self) -> Provenance {
        let mut provenance = Provenance::new(self.population.readings());
        provenance.timeline_version = self.identity.timeline_version();
        provenance.mission_version = self.identity.mission_version();
        provenance.posterior_version = self.identity.posterior_version();
        provenance
    }

    pub(crate) fn refuse_overlap(&self, out: &Path) -> Result<()> {
        self.population.refuse_overlap(out)
    }

    pub(crate) fn check_input(&self) -> Result<()> {
        if let (Some(file), Origin::Generated { generator, .. }) = (&self.schedule, &self.population.origin) {
            file.appointments(&generator.catalog().hosts().collect::<Vec<_>>())?;
        }
        self.population.check()
    }

    /// The number of the block that holds a universe.
    pub(crate) fn block_of(&self, universe: i64) -> i64 {
        universe.div_euclid(self.settings().output.block_universes as i64)
    }
}
