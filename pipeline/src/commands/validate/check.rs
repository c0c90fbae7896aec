//! One of the paper's results beside ours.

use lifesurvey_analyse::significant;
use serde::Serialize;

#[derive(Clone, Debug, Serialize)]
pub(super) struct Check {
    pub(super) section: &'static str,
    pub(super) result: String,
    pub(super) paper: Option<f64>,
    pub(super) ours: Option<f64>,
    /// Where ours must lie. `None` for a result that is known not to be comparable, and only shown.
    pub(super) accepted: Option<[f64; 2]>,
    pub(super) verdict: &'static str,
}

pub(super) const FAIL: &str = "FAIL";

impl Check {
    pub(super) fn row(&self) -> Vec<String> {
        let accepted = self
            .accepted
            .map_or("–".into(), |[low, high]| format!("{} to {}", significant(low, 3), significant(high, 3)));
        let paper = self.paper.map_or("–".into(), |paper| {
            if paper == 0.0 || paper.abs() >= 0.01 { paper.to_string() } else { format!("{paper:e}") }
        });
        vec![
            self.result.clone(),
            paper,
            significant(self.ours, if self.ours.is_some_and(|ours| ours > 50.0) { 4 } else { 3 }),
            accepted,
            self.verdict.into(),
        ]
    }
}

/// The checks so far, and the section that new ones go into.
#[derive(Debug, Default)]
pub(super) struct Checks {
    pub(super) all: Vec<Check>,
    pub(super) section: &'static str,
}

impl Checks {
    fn push(&mut self, result: &str, paper: Option<f64>, ours: Option<f64>, accepted: Option<[f64; 2]>) {
        let verdict = match accepted {
            Some([low, high]) if ours.is_some_and(|ours| (low..=high).contains(&ours)) => "pass",
            Some(_) => FAIL,
            None => "differs",
        };
        self.all.push(Check { section: self.section, result: result.into(), paper, ours, accepted, verdict });
    }

    pub(super) fn between(
        &mut self,
        result: &str,
        paper: impl Into<Option<f64>>,
        ours: impl Into<Option<f64>>,
        accepted: [f64; 2],
    ) {
        self.push(result, paper.into(), ours.into(), Some(accepted));
    }

    pub(super) fn near(&mut self, result: &str, paper: f64, ours: impl Into<Option<f64>>, tolerance: f64) {
        self.between(result, paper, ours, [paper - tolerance, paper + tolerance]);
    }

    pub(super) fn within_factor(&mut self, result: &str, paper: f64, ours: impl Into<Option<f64>>, factor: f64) {
        self.between(result, paper, ours, [paper / factor, paper * factor]);
    }

    /// For a difference that the manual explains.
    pub(super) fn show(&mut self, result: &str, paper: impl Into<Option<f64>>, ours: impl Into<Option<f64>>) {
        self.push(result, paper.into(), ours.into(), None);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_outside_its_range_or_without_one_fails() {
        let mut checks = Checks::default();
        [Some(1.05), Some(1.2), Some(f64::NAN), None].into_iter().for_each(|ours| checks.near("x", 1.0, ours, 0.1));
        assert_eq!(checks.all.iter().map(|check| check.verdict).collect::<Vec<_>>(), ["pass", FAIL, FAIL, FAIL]);
    }
}
