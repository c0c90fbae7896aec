//! Compares detections with the truth. Nothing here feeds back into extraction.

use lifesurvey_schemas::{Detection, Planet, Status};
use serde::{Deserialize, Serialize};

use crate::findings::{Extracted, Findings};
use crate::position::{Position, angle_between};

/// The paper's tolerances: 15 % in separation and 10° in angle.
const TOLERANCES: [f64; 2] = [0.15, 10.0 * std::f64::consts::PI / 180.0];
/// Below this predicted SNR a planet would be lost even alone.
const TOO_FAINT: f64 = 5.0;

/// What the status `outside_search` means, and what to do about it.
pub const TOO_WIDE: &str = "too far out for the search or for its steps (status outside_search); raise instrument.rotation_steps or extraction.search_radius_max";

/// What became of one planet.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Outcome {
    /// The index of the detection that matches it.
    pub detection: Option<usize>,
    /// Recovered, or why not.
    pub status: Status,
}

/// The planet, and the nearest to it of the detection's `images` around the star.
fn positions(planet: &Planet, detection: &Detection, images: usize) -> [Position; 2] {
    let sector = std::f64::consts::TAU / images as f64;
    let turns =
        if images > 1 { ((planet.position_angle_rad - detection.position_angle_rad) / sector).round() } else { 0.0 };
    [
        Position { radius: planet.separation_arcsec, angle: planet.position_angle_rad },
        Position { radius: detection.separation_arcsec, angle: detection.position_angle_rad + turns * sector },
    ]
}

impl Findings {
    /// Matches planets, each with its predicted SNR, to the detections: one to one, nearest first,
    /// and modulo the array's symmetry.
    pub fn match_planets(&self, planets: &[(Planet, f64)]) -> Vec<Outcome> {
        match_modulo(planets, &self.extracted, self.angle_symmetry)
    }
}

/// Matches planets, each with its predicted SNR, to detections: one to one, nearest first.
pub fn match_planets(planets: &[(Planet, f64)], extracted: &Extracted) -> Vec<Outcome> {
    match_modulo(planets, extracted, 1)
}

fn match_modulo(planets: &[(Planet, f64)], extracted: &Extracted, symmetry: usize) -> Vec<Outcome> {
    let detections = &extracted.detections;
    let mut pairs = Vec::new();
    for (index, (planet, _)) in planets.iter().enumerate() {
        for (other, detection) in detections.iter().enumerate() {
            let [truth, found] = positions(planet, detection, symmetry);
            if (detection.separation_arcsec - planet.separation_arcsec).abs()
                <= TOLERANCES[0] * planet.separation_arcsec
                && angle_between(found.angle, truth.angle) <= TOLERANCES[1]
            {
                pairs.push((truth.distance(found), index, other));
            }
        }
    }
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut outcomes = vec![Outcome { detection: None, status: Status::TooFaint }; planets.len()];
    let mut taken = vec![false; detections.len()];
    for (_, planet, detection) in pairs {
        if outcomes[planet].detection.is_none() && !std::mem::replace(&mut taken[detection], true) {
            outcomes[planet] = Outcome { detection: Some(detection), status: Status::Recovered };
        }
    }

    // Brighter planets have the first claim on the detections that are left.
    let mut lost: Vec<usize> = (0..planets.len())
        .filter(|&index| outcomes[index].detection.is_none() && planets[index].1 >= TOO_FAINT)
        .collect();
    lost.sort_by(|&a, &b| planets[b].1.total_cmp(&planets[a].1));
    for index in lost {
        let planet = &planets[index].0;
        let apart = |detection: &usize| {
            let [truth, found] =
                positions(planet, &detections[*detection], if symmetry > 1 { 2 * symmetry } else { 1 });
            truth.folded_distance(found)
        };
        let nearest = |wanted: bool| {
            (0..detections.len())
                .filter(|&detection| taken[detection] == wanted)
                .min_by(|a, b| apart(a).total_cmp(&apart(b)))
        };
        let claimed = nearest(true);
        let free = nearest(false);
        let close = |detection: Option<usize>| {
            detection.is_some_and(|detection| apart(&detection) < extracted.resolution_arcsec)
        };
        outcomes[index].status = match free {
            _ if planet.separation_arcsec > extracted.searched_arcsec => Status::OutsideSearch,
            _ if close(claimed) && !close(free) => Status::Blended,
            Some(detection) => {
                taken[detection] = true;
                Status::Misplaced
            }
            None => Status::TooFaint,
        };
    }
    outcomes
}

#[cfg(test)]
mod tests {
    use lifesurvey_schemas::FitFailure;

    use super::*;

    fn statuses(planets: &[(f64, f64, f64)], detections: &[(f64, f64)]) -> Vec<Status> {
        let planet = |&(separation_arcsec, position_angle_rad, snr): &(f64, f64, f64)| {
            (
                Planet {
                    radius_earth: 1.0,
                    temperature_k: 300.0,
                    separation_arcsec,
                    semi_major_axis_au: 1.0,
                    position_angle_rad,
                },
                snr,
            )
        };
        let detection = |&(separation_arcsec, position_angle_rad): &(f64, f64)| Detection {
            statistic: 100.0,
            threshold: 65.0,
            snr: 10.0,
            snr_debiased: 9.0,
            separation_arcsec,
            position_angle_rad,
            position_errors: None,
            unresolved: false,
            black_body: Err(FitFailure::TooFewBins),
            spectrum: Vec::new(),
        };
        let extracted = Extracted {
            detections: detections.iter().map(detection).collect(),
            searched_arcsec: 0.3,
            resolution_arcsec: 0.01,
        };
        match_planets(&planets.iter().map(planet).collect::<Vec<_>>(), &extracted)
            .iter()
            .map(|outcome| outcome.status)
            .collect()
    }

    #[test]
    fn the_tolerances_hold_on_both_sides_and_across_zero() {
        for (found, status) in [
            ((0.114, 6.2), Status::Recovered),
            ((0.116, 0.05), Status::Misplaced),
            ((0.084, 0.05), Status::Misplaced),
            ((0.1, 0.23), Status::Misplaced),
        ] {
            assert_eq!(statuses(&[(0.1, 0.05, 9.0)], &[found]), [status]);
        }
    }

    #[test]
    fn each_loss_has_its_reason() {
        let planets =
            [(0.105, 1.0, 50.0), (0.1, 1.0, 50.0), (0.5, 1.0, 9.0), (0.5, 2.0, 1.0), (0.2, 3.0, 7.0), (0.0, 0.0, 0.0)];
        let expected = [
            Status::Blended,
            Status::Recovered,
            Status::OutsideSearch,
            Status::TooFaint,
            Status::TooFaint,
            Status::TooFaint,
        ];
        assert_eq!(statuses(&planets, &[(0.101, 1.0)]), expected);
    }
}
