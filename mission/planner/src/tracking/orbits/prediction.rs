//! Where a planet's orbits put it during a later visit.

use lifesurvey_model::Orbit;
use lifesurvey_schemas::units::DAY;

use super::Orbits;

/// So many draws tell how far the orbits have drifted apart. Chosen; they give that to a sixth.
const PLACES: usize = 16;
/// The covariance of the draws is widened by this factor, since they are few and their errors only nearly Gaussian. Chosen.
const WIDENING: f64 = 1.5;
/// No number of a track is known to a smaller share of its scale. Chosen, as twice the floor of a position.
const FLOOR: f64 = 0.002;

impl Orbits {
    /// The rms distance of the draws from their centre on a day, in arcseconds.
    pub(crate) fn scatter(&self, day: f64) -> f64 {
        let places: Vec<[f64; 2]> = self.draws.iter().take(PLACES).map(|orbit| orbit.at(day - self.epoch)).collect();
        let count = places.len() as f64;
        let variance = |axis: usize| {
            let centre = places.iter().map(|place| place[axis]).sum::<f64>() / count;
            places.iter().map(|place| (place[axis] - centre).powi(2)).sum::<f64>() / count
        };
        (variance(0) + variance(1)).sqrt()
    }

    /// The day up to which that scatter stays below a width, looking no further than `last_d`.
    pub(crate) fn narrow_until_d(&self, width_arcsec: f64, last_d: f64) -> f64 {
        /// Each step of the look ahead is this much longer than the last. Chosen.
        const GROWTH: f64 = 1.5;
        let mut known_d = self.epoch;
        let mut ahead_d = 1.0;
        while known_d < last_d && self.scatter(self.epoch + ahead_d) < width_arcsec {
            known_d = self.epoch + ahead_d;
            ahead_d *= GROWTH;
        }
        known_d
    }

    /// The mean orbit in arcseconds and seconds from a day on, with the covariance of the numbers of [`Orbit::stepped`].
    pub(crate) fn track_on(&self, day: f64) -> (Orbit, [[f64; 7]; 7]) {
        let draws: Vec<Orbit> = self.draws.iter().map(|orbit| orbit.later(day - self.epoch).scaled(1.0, DAY)).collect();
        let count = draws.len() as f64;
        let steps: Vec<[f64; 7]> = draws.iter().map(|orbit| draws[0].step_to(orbit)).collect();
        let mean: [f64; 7] = std::array::from_fn(|number| steps.iter().map(|step| step[number]).sum::<f64>() / count);
        let orbit = draws[0].stepped(mean);
        let size = orbit.semi_major_axis();
        let speed = size * orbit.mean_motion;
        let mut covariance = [[0.0; 7]; 7];
        for (row, scale) in [size, size, speed, speed, 1.0, 1.0, 1.0].into_iter().enumerate() {
            for column in 0..7 {
                let sum: f64 = steps.iter().map(|step| (step[row] - mean[row]) * (step[column] - mean[column])).sum();
                covariance[row][column] = WIDENING * sum / count;
            }
            covariance[row][row] += (FLOOR * scale).powi(2);
        }
        (orbit, covariance)
    }
}
