//! What every method of extraction knows of the instrument.

use std::f64::consts::{PI, TAU};

use lifesurvey_model::{Array, with_throughput_curve};
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::vectorised;
use lifesurvey_schemas::settings::{Extraction, ExtractionAssumptions};
use lifesurvey_schemas::units::{ARCSEC, REFERENCE_WAVELENGTH};
use lifesurvey_schemas::{Bins, Recording, Result};

/// The temperatures of the bank of black bodies, spaced so that a planet between two of them loses about a percent of its SNR.
pub(crate) const TEMPERATURES: [f64; 8] = [92.0, 130.0, 176.0, 232.0, 305.0, 410.0, 600.0, 1200.0];
/// Past this wavelength the local zodi drowns what a longer band would add.
const REDDEST_M: f64 = 20e-6;
/// The beam is that of this share of the reddest wavelength, where a temperate planet has the most signal.
const TYPICAL_SHARE: f64 = 0.6;

#[derive(Clone, Debug)]
pub(crate) struct Optics {
    pub(crate) cpu: Cpu,
    pub(crate) settings: Extraction,
    /// In units of its shortest baseline, so that no result depends on the unit that it was written in.
    pub(crate) array: Array,
    /// That baseline, in units of a recording's.
    unit: f64,
    pub(crate) bins: Bins,
    pub(crate) steps_per_turn: usize,
    /// Whether the bins and the steps wash out the fringes.
    pub(crate) is_smeared: bool,
    /// `w·π·D` of the field's taper, or zero.
    pub(crate) taper_m: f64,
    /// `x = π·b·θ/λ` per unit of radius.
    pub(crate) x_per_radius: Padded,
    /// The longest wavelength at which planets are expected to shine; it sets how coarse a grid may be.
    pub(crate) reddest_m: f64,
    /// The distance over which the finest fringes advance one radian, at a typical wavelength.
    pub(crate) beam: f64,
    /// The bank's spectra in detected photons per second and steradian, one after another.
    pub(crate) bank_rates: Vec<Lanes>,
    longest_baseline: f64,
}

impl Optics {
    pub(crate) fn new(assumptions: &ExtractionAssumptions) -> Result<Self> {
        let array = Array::of(&assumptions.instrument)?;
        let bins = Bins::of_collectors(&assumptions.instrument, array.positions().len());
        Ok(Self::of(assumptions, array, with_throughput_curve(bins, &assumptions.instrument)?))
    }

    pub(crate) fn of(assumptions: &ExtractionAssumptions, array: Array, bins: Bins) -> Self {
        let ExtractionAssumptions { instrument, extraction, cpu, .. } = assumptions;
        let cpu = *cpu;
        let unit = array.natural_unit();
        let array = array.in_natural_unit();
        let x_per_radius: Padded =
            bins.inverse_centres().iter().map(|inverse| PI * REFERENCE_WAVELENGTH * inverse).collect();
        let spectrum = |temperature_k| {
            let bins = &bins;
            (0..bins.vectors()).map(
                move |vector| vectorised!(cpu, simd => Lanes(bins.black_body(simd, vector, temperature_k).to_array())),
            )
        };
        let mut optics = Self {
            cpu,
            settings: extraction.clone(),
            steps_per_turn: instrument.rotation_steps,
            is_smeared: instrument.smearing,
            taper_m: instrument.field_taper.unwrap_or(0.0) * PI * instrument.diameter_m,
            x_per_radius: x_per_radius.repeating_last(),
            reddest_m: bins.centres()[bins.count() - 1].min(REDDEST_M).max(bins.centres()[0]),
            beam: 0.0,
            bank_rates: TEMPERATURES.into_iter().flat_map(spectrum).collect(),
            longest_baseline: array.longest_baseline(),
            array,
            unit,
            bins,
        };
        optics.beam = optics.beam_at(TYPICAL_SHARE * optics.reddest_m);
        optics
    }

    /// The shortest baseline of a recording.
    pub(crate) fn baseline_m(&self, recording: &Recording) -> f64 {
        self.unit * recording.baseline_m
    }

    /// Arcseconds per unit of radius.
    pub(crate) fn arcsec_per_radius(&self, recording: &Recording) -> f64 {
        REFERENCE_WAVELENGTH / self.baseline_m(recording) / ARCSEC
    }

    /// The separation within which two sources blend: the first zero of the point response.
    pub(crate) fn resolution(&self) -> f64 {
        const BEAMS: f64 = 2.5;
        BEAMS * self.beam
    }

    pub(crate) fn beam_at(&self, wavelength_m: f64) -> f64 {
        wavelength_m / (REFERENCE_WAVELENGTH * TAU * self.longest_baseline)
    }

    /// The harmonic of the rotation past which a source at `x` has no power.
    pub(crate) fn highest_harmonic(&self, x: f64) -> f64 {
        2.0 * self.longest_baseline * x
    }

    /// The radius past which even the longest wavelength is aliased beyond use.
    pub(crate) fn aliasing_radius(&self) -> f64 {
        self.steps_per_turn as f64 / self.highest_harmonic(self.x_per_radius[self.bins.count() - 1])
    }
}
