//! How a source gets off a side lobe.
//!
//! A planet's signal is much like that of a place a little further along its ring, on the other side of the star.
//! Beside other planets such a side lobe can be the highest peak, and no fit leads from there to the planet.

use super::fitter::{Effort, Target};
use super::model::Model;
use super::source::{Fitted, Outline};

/// Noise alone can lift a side lobe over a planet of less than this power. Tuned, as are the next three.
const FAINT: f64 = 80.0;
/// So can another planet, if its radius is within this many beams and it has this share of the power.
const RING_BEAMS: f64 = 5.0;
const RING_SHARE: f64 = 0.05;
/// A lobe is fitted in full unless its rough fit is this much worse in χ².
const SLACK: f64 = 3.0;

impl Model<'_> {
    /// Tries a source on both of its side lobes, if it may be on one itself. Returns whether it has moved.
    pub(super) fn try_side_lobes(&mut self, index: usize) -> bool {
        let outline = Outline::of(&self.sources[index].orbit);
        if !self.may_be_side_lobe(index, outline.radius()) {
            return false;
        }
        let mut group = self.neighbours(&outline);
        group.retain(|&other| other != index);
        group.insert(0, index);
        let taken = self.members(&group);
        let target = Target { residual: self.residual, taken: &taken };
        // A free spectrum has been bent to suit the place, so the places are compared as black bodies.
        let mut members = taken.clone();
        members.iter_mut().for_each(|source| source.excess.clear());
        let whole = self.fitter.data.whole();
        let mut record = self.fitter.refine(members.clone(), target, whole.clone(), Effort::ROUGH).cost + SLACK;
        let mut best = None;
        let angle = self.nominator.side_lobe(outline.radius());
        for angle in [angle, -angle] {
            let mut start = members.clone();
            start[0].orbit = start[0].orbit.turned(angle);
            let fit = self.fitter.refine(start, target, whole.clone(), Effort::ROUGH.needing(record));
            if fit.cost < record {
                record = fit.cost;
                best = Some(fit.sources);
            }
        }
        best.is_some_and(|start| self.replace(&group, vec![start], Effort::CLEAN))
    }

    fn may_be_side_lobe(&self, index: usize, radius: f64) -> bool {
        let power = self.sources[index].power;
        let shares_ring = |other: &Fitted| {
            let is_near = (Outline::of(&other.orbit).radius() - radius).abs() < RING_BEAMS * self.fitter.setup.beam;
            is_near && other.power > RING_SHARE * power
        };
        // It shares its own.
        power < FAINT || self.sources.iter().filter(|other| shares_ring(other)).count() > 1
    }
}
