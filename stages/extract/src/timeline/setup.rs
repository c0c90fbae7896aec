//! What the method knows before any data: the instrument, the zones, and the banks of tracks made so far.

use std::f64::consts::{PI, TAU};
use std::ops::Deref;

use lifesurvey_model::Response;
use lifesurvey_numerics::simd::*;
use lifesurvey_schemas::Settings;
use lifesurvey_schemas::units::REFERENCE_WAVELENGTH;

use super::draws::Draws;
use super::tracks::Library;
use super::zone::Zone;
use crate::optics::Optics;

#[derive(Debug)]
pub(crate) struct Setup {
    pub(crate) optics: Optics,
    pub(super) response: Response,
    pub(super) follows_orbits: bool,
    /// Whether dust may leak into the kernels.
    pub(super) expects_dust: bool,
    /// The Rayleigh scale of eccentricities that a semi-major axis may rely on.
    pub(super) eccentricity: Option<f64>,
    /// `w·π·D`, or zero.
    pub(super) taper_m: f64,
    pub(super) symmetry: usize,
    /// From the star outwards.
    pub(super) zones: Vec<Zone>,
    pub(super) library: Library,
    pub(super) draws: Draws,
    /// The rotation angles until they repeat.
    pub(super) rotations: Vec<f64>,
    /// The steps after which a still source repeats with the other sign: half a turn over the symmetry, or else all.
    pub(super) fold: usize,
    /// Per vector of harmonics and step of a fold: the real and imaginary part of `exp(−inψ)`.
    pub(super) phasors: Vec<[Singles; 2]>,
}

impl Deref for Setup {
    type Target = Optics;

    fn deref(&self) -> &Optics {
        &self.optics
    }
}

impl Setup {
    /// Without `rotations` the array turns evenly.
    pub(crate) fn new(optics: Optics, settings: &Settings, rotations: Option<&[f64]>) -> Self {
        let steps = optics.steps_per_turn;
        let symmetry = optics.array.symmetry();
        let even_fold = if steps.is_multiple_of(2 * symmetry) { steps / (2 * symmetry) } else { steps / 2 };
        let fold = rotations.map_or(even_fold, <[f64]>::len);
        let rotations = rotations
            .map_or_else(|| (0..steps).map(|step| TAU * step as f64 / steps as f64).collect(), <[f64]>::to_vec);
        let zones = Zone::all(&optics, symmetry);
        let harmonic_vectors = zones.iter().map(|zone| zone.harmonics.div_ceil(SINGLE_LANES)).max().unwrap_or(1);
        let phasor = |rotation: f64, vector: usize| {
            let phases: [_; SINGLE_LANES] = std::array::from_fn(|lane| {
                libm::sincos((symmetry * (2 * (vector * SINGLE_LANES + lane) + 1)) as f64 * rotation)
            });
            [Singles(phases.map(|(_, cos)| cos as f32)), Singles(phases.map(|(sin, _)| -sin as f32))]
        };
        Self {
            response: Response::new(
                &optics.array,
                optics.bins.centres().iter().map(|centre| REFERENCE_WAVELENGTH / centre),
            ),
            follows_orbits: settings.searches_orbits(),
            expects_dust: settings.observation.has_uneven_dust(),
            eccentricity: settings
                .extraction
                .eccentricity
                .or(Some(settings.population.eccentricity).filter(|scale| *scale > 0.0)),
            taper_m: settings.instrument.field_taper.unwrap_or(0.0) * PI * settings.instrument.diameter_m,
            phasors: (0..harmonic_vectors)
                .flat_map(|vector| rotations[..fold].iter().map(move |&rotation| phasor(rotation, vector)))
                .collect(),
            library: Library::default(),
            draws: Draws::new(optics.cpu, optics.bins.count()),
            optics,
            symmetry,
            zones,
            rotations,
            fold,
        }
    }
}
