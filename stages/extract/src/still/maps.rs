//! Detection maps for people to look at.

use lifesurvey_schemas::Recording;

use super::data::Data;
use super::fit::FittedSource;
use super::workspace::Workspace;
use crate::findings::{GridPoint, SkyMap};

impl Workspace {
    /// Every statistic of a residual, at the points of a blank map.
    pub(crate) fn sky_map(&mut self, data: &Data, mut map: SkyMap, recording: &Recording) -> SkyMap {
        let Self { setup, bank, judge, trial, .. } = self;
        /// Deep enough for the series of any source that a map can show.
        const BRIGHTNESS: f64 = 1e3;
        bank.load(setup, &data.gain);
        for position in map.positions(setup, recording) {
            trial.set([FittedSource::free(position, BRIGHTNESS)]);
            trial.solve(setup, data);
            trial.measure(setup, data, 0, &mut judge.measurement);
            map.push(judge, setup, &data.gain, bank);
        }
        map
    }

    /// The map that the search itself computes of an observation, within the radius always searched.
    pub(crate) fn grid_map(&mut self, recording: &Recording) -> Vec<GridPoint> {
        self.load(recording);
        self.repeat_map();
        let scale = self.setup.arcsec_per_radius(recording);
        let points = self.searcher.all_points(&self.setup).iter();
        points
            .map(|p| GridPoint {
                separation_arcsec: p.position.radius * scale,
                position_angle_rad: p.position.angle,
                value: p.value,
            })
            .collect()
    }

    /// Computes that map again, and returns the floating-point operations of its angular sums.
    pub(crate) fn repeat_map(&mut self) -> usize {
        self.searcher.compute_first(&self.setup, &self.data)
    }
}
