//! The paper's method: take the peak of the grid, subtract it, and repeat.

use lifesurvey_numerics::simd::*;
use lifesurvey_schemas::{Detection, Recording};

use super::estimates::Solution;
use super::workspace::Workspace;
use crate::detector::Statistic;
use crate::still::fit::FittedSource;

/// Peaks of J″ at which another detector's statistic is evaluated.
const NOMINEES: usize = 12;

impl Workspace {
    pub(crate) fn extract_by_subtraction(&mut self, recording: &Recording) -> Vec<Detection> {
        let mut detections = Vec::new();
        while detections.len() < self.setup.settings.max_sources {
            // Under instrumental noise the scatter is not white, and the stated covariance stands.
            if self.residual.whitening.is_none() {
                self.rescale_to_scatter();
            }
            let statistic = self.grid_peak();
            if statistic < self.threshold {
                break;
            }
            self.alone.clone_from(&self.residual);
            let source = self.model.sources[0];
            self.model.measure(&self.setup, &self.alone, 0, &mut self.judge.measurement);
            let body = self.fit_alone(source);
            detections.push(self.describe(recording, statistic, Solution { source, ..body }, body));
            self.model.add_to(self.setup.cpu, &mut self.residual, 0..1, -1.0, 0.0);
        }
        detections
    }

    /// Takes each bin's variance from the scatter of the residual, the planets' modulation included.
    fn rescale_to_scatter(&mut self) {
        let data = &mut self.residual;
        let degrees = 4 * self.setup.transform.harmonics() - 1;
        for bin in 0..data.gain.len() {
            let rows = &mut data.wave.0[bin / LANES];
            let lane = bin % LANES;
            let squares = data.even_power[bin] + rows.iter().map(|row| row.0[lane].powi(2)).sum::<f64>();
            let scale = if squares > 0.0 { (degrees as f64 / squares).sqrt() } else { 0.0 };
            rows.iter_mut().for_each(|row| row.0[lane] *= scale);
            data.gain[bin] *= scale;
            data.even_power[bin] *= scale * scale;
        }
        self.bank.load(&self.setup, &self.residual.gain);
    }

    /// Puts the model's one source on the best point of the grid. Returns its statistic.
    pub(crate) fn grid_peak(&mut self) -> f64 {
        let exact = self.setup.statistic == Statistic::Positive && self.residual.whitening.is_none();
        self.search(0.0, if exact { 1 } else { NOMINEES });
        let mut best = 0.0;
        for peak in &self.searcher.peaks {
            self.trial.set([FittedSource::free(peak.position, peak.value.sqrt())]);
            self.trial.solve(&self.setup, &self.residual);
            let statistic = self.trial.assess(&self.setup, &self.residual, &self.bank, &mut self.judge);
            if statistic > best {
                best = statistic;
                std::mem::swap(&mut self.trial, &mut self.model);
            }
        }
        best
    }
}
