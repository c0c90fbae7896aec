//! The habitable planets that a survey would detect, without running it.

use lifesurvey_catalogs::Chunk;
use lifesurvey_observe::{Forward, System};
use lifesurvey_schemas::settings::Scene;
use lifesurvey_schemas::{Error, Result};
use lifesurvey_studies::HabitableSample;

use super::dataflow::block::Block;
use super::definition::Survey;
use super::planning::demand::{DemandEstimator, curve_of};
use super::planning::first_pass::Share;
use super::planning::plan::Plan;
use super::population::Origin;

/// The paper's schedule is made from this many.
const PLANNING_UNIVERSES: usize = 500;

impl Survey {
    pub(crate) fn habitable_sample(&self) -> Result<HabitableSample> {
        let Origin::Generated { generator, universes } = &self.population.origin else {
            return Err(Error::Input("a sample needs a generated population".into()));
        };
        let mut settings = self.settings().clone();
        settings.observation.scene = Scene::Isolated;
        let mut estimator = DemandEstimator {
            settings: settings.clone(),
            forward: Forward::new(&settings)?,
            curve: curve_of(&settings)?,
        };
        let planning = settings.survey.planning_universes.unwrap_or(PLANNING_UNIVERSES);
        let bids = generator
            .catalog()
            .hosts()
            .enumerate()
            .map(|(index, host)| estimator.plan(generator, index, host, planning));
        let plan = Plan::new(self, vec![Share { bids: bids.collect(), ..Share::default() }], &mut estimator)?;
        let mut systems = Vec::new();
        for universe in 0..i64::from(*universes) {
            let batch = generator.universes(universe..universe + 1)?;
            let chunk = Chunk { rows: vec![0; batch.num_rows()], batch, universes: Vec::new() };
            let mut block = Block::predict(chunk, &plan, &settings, &mut estimator.forward)?;
            let is_habitable = |system: &System| {
                system.bodies[0].planet.is_habitable(system.star.habitable_zone_au(settings.survey.habitable_zone))
            };
            systems.extend(block.systems(&[universe], &plan, &settings)?.into_iter().filter(is_habitable));
        }
        Ok(HabitableSample { systems, universes: *universes, source: self.population.description.clone() })
    }
}
