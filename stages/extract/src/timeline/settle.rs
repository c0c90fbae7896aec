//! How the model settles after it has grown: each group is refitted, and needless sources are dropped.

use super::fit::{Fit, LEAST_DAMPING};
use super::fitter::Effort;
use super::model::Model;

/// Tuned, as are the next two.
const MOST_SWEEPS: usize = 5;
/// What one group gains lets the others gain this share of it at most.
const COUPLING: f64 = 0.02;
/// A source whose worth is below this share of its power may be the ghost of its neighbours.
const OWN_SHARE: f64 = 0.7;

impl Model<'_> {
    /// Sweeps over the groups. The sources from `newest` on have just been added.
    ///
    /// It stops when a sweep gains too little to unsettle any group, or after [`MOST_SWEEPS`]. Dropping a source
    /// changes the groups, and so starts another sweep; that can happen once for each source.
    pub(super) fn settle(&mut self, effort: Effort, newest: usize) {
        for sweep in 0..MOST_SWEEPS + self.sources.len() {
            let before = self.misfit;
            let has_dropped = self.sweep(effort, if sweep == 0 { newest } else { usize::MAX });
            let is_settled = COUPLING * (before - self.misfit) < effort.tolerance;
            if !has_dropped && (is_settled || sweep + 1 >= MOST_SWEEPS) {
                break;
            }
        }
    }

    /// Refits each group that would gain by it. It ends early, with `true`, once it has dropped a source.
    fn sweep(&mut self, effort: Effort, newest: usize) -> bool {
        for group in self.groups() {
            let fit = self.fitter.evaluate(self.members(&group), self.residual);
            let has_newcomer = group.iter().any(|index| *index >= newest);
            if self.drop_one(&group, &fit, has_newcomer, effort) {
                return true;
            }
            // A refit costs at least two passes, so it must promise twice what one step must.
            if fit.step(LEAST_DAMPING).gain > 2.0 * effort.tolerance {
                self.replace(&group, vec![fit.sources], effort);
            }
        }
        false
    }

    /// Drops the first source that the group does better without. Only those are tried that are worth less than
    /// the admission, or that a newcomer may have shown to be a ghost.
    fn drop_one(&mut self, group: &[usize], fit: &Fit, has_newcomer: bool, effort: Effort) -> bool {
        let growths = fit.normal.clone().solve_sizes();
        for (place, worth) in fit.worths().into_iter().enumerate() {
            let source = &fit.sources[place];
            // A forced source may have taken the side lobe of a planet that was found after it.
            let (worth, may_be_ghost) = match source.expectation {
                Some(_) => (worth * growths[place].max(0.0).powi(2), false),
                None => (worth, has_newcomer && worth < OWN_SHARE * source.power),
            };
            if worth < self.admission_of(source) || may_be_ghost {
                // The last of a group is the one that loses its place.
                let mut reordered = group.to_vec();
                reordered[place..].rotate_left(1);
                let rest = self.members(&reordered[..group.len() - 1]);
                if self.replace(&reordered, vec![rest], effort) {
                    return true;
                }
            }
        }
        false
    }
}
