//! Kernels that were taken at any rotations and wavelengths, as an exchange format holds them.

use std::f64::consts::TAU;

use lifesurvey_model::Array;
use lifesurvey_schemas::{Bins, Recording};

/// Frames of one star. Like a [`Recording`], they cannot hold the truth.
#[derive(Clone, Debug)]
pub struct Frames {
    /// The array at rotation zero, in units of `baseline_m`.
    pub array: Array,
    /// That unit.
    pub baseline_m: f64,
    /// The bins, with what the array collects in each.
    pub bins: Bins,
    /// Per frame, the angle by which the array is turned.
    pub rotations_rad: Vec<f64>,
    /// Per frame, the time from mid-visit, ascending.
    pub times_s: Vec<f64>,
    /// The length of the visit.
    pub time_s: f64,
    /// Per frame, bin and kernel, in detected photons per second.
    pub rates: Vec<f64>,
    /// Their standard deviations; infinite for a sample without data.
    pub errors: Vec<f64>,
    /// The distance of the star. Without it, radii are those at 1 pc.
    pub distance_pc: Option<f64>,
    /// Its mass, which a search along orbits needs.
    pub star_mass_sun: Option<f64>,
}

impl Frames {
    /// The frames in a turn, if the array turns from zero in equal steps at equal times, as it does in a [`Recording`].
    pub(crate) fn steps_per_turn(&self) -> Option<usize> {
        /// Angles and times may be off by this share of a step.
        const ROUNDING: f64 = 1e-3;
        let steps = (TAU / self.rotations_rad.get(1)?).round();
        let step_s = self.time_s / self.times_s.len() as f64;
        let is_even = self.rotations_rad.iter().zip(&self.times_s).enumerate().all(|(frame, (rotation, time_s))| {
            let turned = libm::remainder(rotation / TAU * steps - frame as f64, steps);
            let waited = (time_s - self.times_s[0]) / step_s - frame as f64;
            turned.abs() < ROUNDING && waited.abs() < ROUNDING
        });
        let steps = (is_even && steps >= 4.0).then_some(steps as usize)?;
        (steps.is_multiple_of(4) && self.times_s.len().is_multiple_of(steps)).then_some(steps)
    }

    /// A recording without counts that says the same of the visit.
    pub(crate) fn header(&self) -> Recording {
        let mut header = Recording::default();
        header.baseline_m = self.baseline_m;
        header.time_s = self.time_s;
        header.distance_pc = self.distance_pc.unwrap_or(1.0);
        header.star_mass_sun = self.star_mass_sun;
        header
    }
}
