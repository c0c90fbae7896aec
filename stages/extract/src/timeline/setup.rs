//! What the engine knows before any data: the instrument, the zones, and the banks of tracks made so far.

use std::f64::consts::TAU;
use std::ops::Deref;
use std::sync::OnceLock;

use lifesurvey_model::{Response, Smearing};
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::statistics::chi_squared_threshold;
use lifesurvey_schemas::settings::Motion;
use lifesurvey_schemas::units::REFERENCE_WAVELENGTH;

use super::draws::Draws;
use super::tracks::Library;
use super::zone::Zone;
use crate::detector::DEPARTURE_CHANCE;
use crate::optics::Optics;

/// How often [thinning](super::thinning) may halve the steps.
pub(super) const LEVELS: usize = 4;

/// The tables that all threads share.
#[derive(Debug)]
pub(crate) struct Setup {
    pub(crate) optics: Optics,
    pub(super) response: Response,
    pub(super) follows_orbits: bool,
    /// The number of position angles that the array cannot tell apart.
    pub(super) symmetry: usize,
    /// From the star outwards.
    pub(super) zones: Vec<Zone>,
    pub(super) library: Library,
    pub(super) draws: Draws,
    /// By the number of bins with data.
    departures: Vec<OnceLock<f64>>,
    /// The rotation angles until they repeat.
    pub(super) rotations: Vec<f64>,
    /// The steps in a fold: half a turn over the symmetry, or all of them if the array does not turn evenly.
    pub(super) fold: usize,
    /// Per level of thinning that leaves a fold whole steps, vector of harmonics, and step of a fold: the real and imaginary part of `exp(−inψ)`.
    pub(super) phasors: Vec<Vec<[Singles; 2]>>,
}

impl Deref for Setup {
    type Target = Optics;

    fn deref(&self) -> &Optics {
        &self.optics
    }
}

impl Setup {
    /// Without `rotations` the array turns evenly.
    pub(crate) fn new(optics: Optics, rotations: Option<&[f64]>) -> Self {
        let steps = optics.steps_per_turn;
        let symmetry = optics.array.symmetry();
        let fold = match rotations {
            Some(rotations) => rotations.len(),
            None if steps.is_multiple_of(2 * symmetry) => steps / (2 * symmetry),
            None => steps / 2,
        };
        let rotations = match rotations {
            Some(rotations) => rotations.to_vec(),
            None => (0..steps).map(|step| TAU * step as f64 / steps as f64).collect(),
        };
        let zones = Zone::all(&optics, symmetry);
        let harmonics = zones.iter().map(|zone| zone.harmonics).max().unwrap_or(1);
        let scales = optics.bins.centres().iter().map(|centre| REFERENCE_WAVELENGTH / centre);
        let mut response = Response::new(&optics.array, scales);
        if optics.is_smeared {
            response = response.smeared(&Smearing::new(&optics.array, &optics.bins, usual_step(&rotations)));
        }
        Self {
            response,
            follows_orbits: optics.settings.motion == Motion::Orbits,
            phasors: (0..=fold.trailing_zeros().min(LEVELS as u32))
                .map(|level| phasors(harmonics, symmetry, &rotations[..fold], 1 << level))
                .collect(),
            library: Library::default(),
            draws: Draws::new(optics.cpu, optics.bins.count()),
            departures: vec![OnceLock::new(); optics.bins.count() + 1],
            optics,
            symmetry,
            zones,
            rotations,
            fold,
        }
    }

    /// The χ² beyond which a spectrum of this many bins is no black body.
    pub(super) fn departure(&self, bins: usize) -> f64 {
        *self.departures[bins].get_or_init(|| chi_squared_threshold(bins.saturating_sub(2).max(1), DEPARTURE_CHANCE))
    }
}

/// The median angle between one rotation and the next.
fn usual_step(rotations: &[f64]) -> f64 {
    let angle = |&[from, to]: &[f64; 2]| libm::remainder(to - from, TAU).abs();
    let mut steps: Vec<f64> = rotations.array_windows().map(angle).collect();
    steps.sort_by(f64::total_cmp);
    steps.get(steps.len() / 2).copied().unwrap_or(0.0)
}

/// A kernel's map is odd and has the array's symmetry, so its harmonics are the odd multiples of that.
fn phasors(harmonics: usize, symmetry: usize, rotations: &[f64], stride: usize) -> Vec<[Singles; 2]> {
    let mut phasors = Vec::new();
    for first in (0..harmonics).step_by(SINGLE_LANES) {
        for rotation in rotations.iter().step_by(stride) {
            let mut phasor = [Singles::ZERO; 2];
            for lane in 0..SINGLE_LANES {
                let (sin, cos) = libm::sincos((symmetry * (2 * (first + lane) + 1)) as f64 * rotation);
                phasor[0].0[lane] = cos as f32;
                phasor[1].0[lane] = -sin as f32;
            }
            phasors.push(phasor);
        }
    }
    phasors
}
