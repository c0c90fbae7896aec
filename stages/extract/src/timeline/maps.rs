//! Maps for people to look at: the statistics of a source that stands still, pixel by pixel.

use lifesurvey_model::Orbit;
use lifesurvey_numerics::simd::SINGLE_LANES;
use lifesurvey_schemas::Recording;

use super::fitter::Fitter;
use super::model::Model;
use super::source::Fitted;
use crate::bank::Bank;
use crate::detector::Judge;
use crate::findings::SkyMap;
use crate::position::Position;

impl Model<'_> {
    /// The map of the residual that each round searched.
    pub(super) fn maps(&mut self, blank: SkyMap, recording: &Recording) -> Vec<SkyMap> {
        let history = self.history.take().unwrap_or_default();
        history.iter().map(|sources| self.map_without(sources, &blank, recording)).collect()
    }

    /// The map of the data less these sources. If planets move, it is that of the middle turn.
    pub(super) fn map_without(&mut self, sources: &[Fitted], blank: &SkyMap, recording: &Recording) -> SkyMap {
        let Fitter { setup, data, .. } = self.fitter;
        let mut bank = Bank::default();
        bank.load(setup, &data.gain);
        let mut judge = Judge::default();
        let other_steps = if data.arc > 0.0 { data.steps.saturating_sub(setup.rotations.len()) } else { 0 };
        let margin = other_steps / (2 * SINGLE_LANES);

        self.trial.edit().clone_from(&data.values);
        for source in sources {
            self.fitter.templates.add(setup, data, source, -1.0, self.trial.edit());
        }
        let mut map = blank.clone();
        for Position { radius, angle } in blank.positions(setup, recording) {
            // It has no size, so any temperature will do.
            let probe = Fitted { orbit: Orbit::still(radius, angle), temperature_k: 300.0, ..Fitted::default() };
            judge.measurement = self.fitter.measure(&probe, self.trial, margin..data.full.batches.len() - margin);
            map.push(&mut judge, setup, &data.gain, &bank);
        }
        map
    }
}
