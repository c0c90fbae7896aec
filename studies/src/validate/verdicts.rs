//! The paper's results beside ours, and the bands within which they agree.
//!
//! No band is drawn round a result of ours. Each is the precision to which the paper gives its figure,
//! plus [`SIGMAS`] standard errors of the samples.

use lifesurvey_plot::significant;
use serde::Serialize;

/// With about 40 sampled rows, chance fails one validation in 400.
pub(super) const SIGMAS: f64 = 4.0;
/// LIFEsim sums its backgrounds over pixels, which moves an SNR by up to this share.
pub(super) const PIXEL_SUMS: f64 = 0.022;

pub(super) const PASS: &str = "pass";
pub(super) const FAIL: &str = "FAIL";
pub(super) const DIFFERS: &str = "differs";
pub(super) const EXPLAINS: &str = "explains";

#[derive(Clone, Debug, Serialize)]
pub(super) struct Verdict {
    pub(super) section: &'static str,
    pub(super) result: String,
    pub(super) paper: Option<f64>,
    pub(super) ours: Option<f64>,
    /// Where ours must lie. `None` for a result that is only shown.
    pub(super) accepted: Option<[f64; 2]>,
    pub(super) verdict: &'static str,
}

impl Verdict {
    pub(super) fn row(&self) -> Vec<String> {
        let accepted = self
            .accepted
            .map_or("–".into(), |[low, high]| format!("{} to {}", significant(low, 3), significant(high, 3)));
        let paper = self.paper.map_or("–".into(), |paper| {
            if paper == 0.0 || paper.abs() >= 0.01 { paper.to_string() } else { format!("{paper:e}") }
        });
        let digits = if self.ours.is_some_and(|ours| ours > 50.0) { 4 } else { 3 };
        vec![self.result.clone(), paper, significant(self.ours, digits), accepted, self.verdict.into()]
    }
}

/// The verdicts so far, and the section that new ones go into.
#[derive(Debug, Default)]
pub(super) struct Verdicts {
    pub(super) all: Vec<Verdict>,
    pub(super) section: &'static str,
}

impl Verdicts {
    fn push(
        &mut self,
        result: &str,
        paper: Option<f64>,
        ours: Option<f64>,
        accepted: Option<[f64; 2]>,
        verdict: &'static str,
    ) {
        self.all.push(Verdict { section: self.section, result: result.into(), paper, ours, accepted, verdict });
    }

    pub(super) fn between(&mut self, result: &str, paper: f64, ours: impl Into<Option<f64>>, [low, high]: [f64; 2]) {
        let ours = ours.into();
        let verdict = if ours.is_some_and(|ours| (low..=high).contains(&ours)) { PASS } else { FAIL };
        self.push(result, Some(paper), ours, Some([low, high]), verdict);
    }

    pub(super) fn near(&mut self, result: &str, paper: f64, ours: impl Into<Option<f64>>, tolerance: f64) {
        self.between(result, paper, ours, [paper - tolerance, paper + tolerance]);
    }

    /// For an estimate that may lie nearer to the `truth` than the paper's, but not farther by more than `tolerance`.
    pub(super) fn no_worse(&mut self, result: &str, paper: f64, ours: Option<f64>, truth: f64, tolerance: f64) {
        let reach = (paper - truth).abs() + tolerance;
        self.between(result, paper, ours, [truth - reach, truth + reach]);
    }

    /// For a difference that the manual gives the reason of.
    pub(super) fn show(&mut self, result: &str, paper: impl Into<Option<f64>>, ours: impl Into<Option<f64>>) {
        self.push(result, paper.into(), ours.into(), None, DIFFERS);
    }

    /// For a row that reconstructs a slip of the paper's. That it agrees says nothing of our physics.
    pub(super) fn explain(&mut self, result: &str, paper: f64, ours: f64) {
        self.push(result, Some(paper), Some(ours), None, EXPLAINS);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_outside_its_range_or_without_one_fails() {
        let mut verdicts = Verdicts::default();
        [Some(1.05), Some(1.2), Some(f64::NAN), None].into_iter().for_each(|ours| verdicts.near("x", 1.0, ours, 0.1));
        assert_eq!(verdicts.all.iter().map(|row| row.verdict).collect::<Vec<_>>(), [PASS, FAIL, FAIL, FAIL]);
    }
}
