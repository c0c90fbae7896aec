//! How much of a visit's samples a fit needs: which bins hold its sources' power, and how fast that changes.

use std::ops::Range;

use lifesurvey_model::Orbit;

use super::data::Data;
use super::setup::Setup;
use super::source::{Fitted, black_body};
use super::tracks::greatest_radius;

/// The samples that a fit goes over. The default is all of them.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Detail {
    /// The bins before this one are left out. The red ones stay, since they tell a temperature from a separation.
    pub(super) first_bin: usize,
    /// The steps are [thinned](super::thinning) to this level.
    pub(super) level: usize,
}

impl Detail {
    /// The least that leaves out no more than the `spare` share of any source's power.
    pub(super) fn of(setup: &Setup, data: &Data, sources: &[Fitted], spare: f64) -> Self {
        if !data.whitening.is_none() {
            return Self::default();
        }
        let mut detail = Self { first_bin: data.gain.len() - 1, level: data.thinned.len() };
        for source in sources {
            let Orbit { velocity: [u, v], mean_motion, .. } = source.orbit;
            let radius = greatest_radius(&source.orbit).max(1e-9);
            let motion = mean_motion.max(libm::hypot(u, v) / radius);
            let motion =
                motion * source.variation.as_ref().map_or(1.0, |variation| 1.0 + 0.5 * variation.harmonics() as f64);
            let first_bin = first_bin(setup, data, source, spare);
            detail.first_bin = detail.first_bin.min(first_bin);
            detail.level = detail.level.min(data.level_for(setup, radius, motion, first_bin));
        }
        detail
    }

    /// The batches of its level that cover these of the full steps.
    pub(super) fn span(self, full: Range<usize>) -> Range<usize> {
        full.start >> self.level..full.end.div_ceil(1 << self.level)
    }
}

/// The bins before this one hold less than the `spare` share of a source's power.
fn first_bin(setup: &Setup, data: &Data, source: &Fitted, spare: f64) -> usize {
    /// The source may yet turn out this much warmer. Tuned.
    const MARGIN: f64 = 1.1;
    // Near the star the null passes far more of the blue: as the cube of the separation, or a higher power for a
    // polygon, whose signal also peaks further out.
    let order = setup.symmetry.max(3) as i32;
    let separation = source.orbit.separation();
    let mut powers = Vec::new();
    for (bin, x) in black_body(setup, data, MARGIN * source.temperature_k).iter().zip(setup.x_per_radius.iter()) {
        let passed = (x * separation / f64::from(order - 2)).min(1.0).powi(2 * order);
        powers.push(bin.flux * bin.flux * passed);
    }
    let mut spare = spare * powers.iter().sum::<f64>();
    for (bin, power) in powers.iter().enumerate() {
        spare -= power;
        if spare <= 0.0 {
            return bin;
        }
    }
    0
}
