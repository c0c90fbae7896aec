//! The second-order response to a perturbed array (Lay 2004).
//!
//! With `G_jk` the weight of a baseline in an output and `B_jk` the correlated flux of a round
//! source on it, an output's rate is
//!
//! ```text
//! N = Σ_jk (1 + a_j)(1 + a_k) · cos(ϑ_j − ϑ_k) · B_jk · Re[G_jk · exp i(φ_j − φ_k)]
//! ```
//!
//! for errors `a` in amplitude, `φ` in phase and `ϑ` in polarisation. The two dark outputs differ
//! only in `Im G`, so with `S_jk = −ΔIm G_jk · B_jk` their difference keeps
//!
//! ```text
//! δN = 2 Σ_j φ_j Σ_k S_jk  +  2 Σ_jk a_j (φ_j − φ_k) S_jk
//! ```
//!
//! Each of the two terms has, on the X-array, one pattern over the arms at all wavelengths. So it
//! is one time series times one spectrum, and that is how it is stored. For another array the
//! pattern is that of an unresolved star, and the part of its leakage that does not follow it is left out.

use std::f64::consts::{PI, TAU};

use lifesurvey_model::Array;
use lifesurvey_numerics::planck::photon_radiance;
use lifesurvey_numerics::simd::*;
use lifesurvey_schemas::Bins;
use lifesurvey_schemas::settings::Stability;
use lifesurvey_schemas::units::MICRON;

use crate::backgrounds::Sky;

/// Baselines that differ by less are equal but for rounding.
const SAME_LENGTH: f64 = 1e-12;

/// With a row and a column for each arm.
type Matrix = Vec<Vec<f64>>;

fn matrix(arms: usize, element: impl Fn(usize, usize) -> f64) -> Matrix {
    (0..arms).map(|j| (0..arms).map(|k| element(j, k)).collect()).collect()
}

/// A rate per bin that is linear in the zodi level.
#[derive(Clone, Debug)]
pub(crate) struct Linear {
    pub(crate) fixed: Padded,
    per_zodi: Padded,
}

impl Linear {
    fn from_parts([fixed, per_zodi]: [Padded; 2]) -> Self {
        Self { fixed, per_zodi }
    }

    pub(crate) fn at(&self, bin: usize, zodi_level: f64) -> f64 {
        self.fixed[bin] + zodi_level * self.per_zodi[bin]
    }

    #[inline(always)]
    pub(crate) fn vector<S: Simd>(&self, simd: S, vector: usize, zodi_level: f64) -> f64x8<S> {
        self.per_zodi.vectors()[vector].get(simd).fma(zodi_level, self.fixed.vectors()[vector].get(simd))
    }

    fn from_fn(bins: usize, rate: impl Fn(usize, f64) -> f64) -> Self {
        let fixed: Padded = (0..bins).map(|bin| rate(bin, 0.0)).collect();
        // A large level keeps the difference clear of rounding.
        let per_zodi = (0..bins).map(|bin| (rate(bin, 1e6) - fixed[bin]) / 1e6).collect();
        Self { fixed, per_zodi }
    }
}

/// What follows from the positions and the combiner alone.
#[derive(Clone, Debug)]
pub(crate) struct Patterns {
    array: Array,
    /// The combiner's row of either output.
    row: usize,
    lengths: Matrix,
    /// `−ΔIm G`.
    chopped: Matrix,
    /// The unit pattern of the first-order term over the arms.
    phase: Vec<f64>,
    /// The unit pattern of `a_j·φ_k`.
    pub(crate) cross: Matrix,
}

/// Photon rates per unit of each perturbation, for one star and baseline.
#[derive(Clone, Debug)]
pub(crate) struct Couplings {
    /// The chopped rate per radian of phase.
    phase: Linear,
    /// The chopped rate per unit of amplitude × phase.
    cross: Linear,
    /// One output's mean rate per variance of amplitude.
    incoherent: Linear,
    /// One output's mean rate per variance of phase or polarisation.
    decohered: Linear,
    /// One output's mean stellar rate per variance of position, in m².
    displaced: Padded,
}

impl Patterns {
    pub(crate) fn new(array: &Array, kernel: usize) -> Self {
        let arms = array.positions().len();
        let [plus, minus] = array.kernels()[kernel].rows;
        let chopped = matrix(arms, |j, k| (array.coupling(minus, j, k) - array.coupling(plus, j, k)).im);
        let lengths = matrix(arms, |j, k| libm::hypot(array.baseline(j, k)[0], array.baseline(j, k)[1]));
        // A small disc sets the first pattern and a point the second.
        let mut phase = vec![phase_coefficients(&matrix(arms, |j, k| -chopped[j][k] * lengths[j][k] * lengths[j][k]))];
        let mut cross = cross_coefficients(&chopped);
        for pattern in [&mut phase, &mut cross] {
            let norm = pattern.iter().flatten().map(|c| c * c).sum::<f64>().sqrt();
            // On a regular polygon the first-order term cancels.
            pattern.iter_mut().flatten().for_each(|c| *c = if norm > 1e-12 { *c / norm } else { 0.0 });
        }
        Self { array: array.clone(), row: plus, lengths, chopped, phase: phase.concat(), cross }
    }

    pub(crate) fn couplings(&self, sky: &Sky, baseline_m: f64) -> Couplings {
        let arms = self.cross.len();
        let pairs = || (0..arms).flat_map(|j| (0..arms).map(move |k| (j, k)));
        let mut lengths = self.lengths.concat();
        lengths.sort_by(f64::total_cmp);
        lengths.dedup_by(|longer, shorter| *longer - *shorter < SAME_LENGTH);
        let lost = |length: f64| match length {
            0.0 => Linear::from_fn(sky.bins.count(), |_, _| 0.0),
            _ => Linear::from_parts([sky.star_lost(length * baseline_m), sky.exozodi_lost(length * baseline_m)]),
        };
        let lost: Vec<_> = lengths.iter().map(|&length| lost(length)).collect();
        let total = Linear::from_parts([sky.star_total(), sky.exozodi_total()]);
        let correlated = |j: usize, k: usize, bin, zodi_level| {
            total.at(bin, zodi_level)
                - lost[lengths.partition_point(|&length| length < self.lengths[j][k] - SAME_LENGTH)].at(bin, zodi_level)
        };
        let antisymmetric =
            |bin, zodi_level| matrix(arms, |j, k| self.chopped[j][k] * correlated(j, k, bin, zodi_level));
        let project = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum();
        let weight = |j, k| self.array.coupling(self.row, j, k).re;
        let own: f64 = (0..arms).map(|j| weight(j, j)).sum();
        let bins = sky.bins.count();
        Couplings {
            phase: Linear::from_fn(bins, |bin, z| project(&phase_coefficients(&antisymmetric(bin, z)), &self.phase)),
            cross: Linear::from_fn(bins, |bin, z| {
                project(&cross_coefficients(&antisymmetric(bin, z)).concat(), &self.cross.concat())
            }),
            incoherent: Linear::from_fn(bins, |bin, z| own * total.at(bin, z)),
            decohered: Linear::from_fn(bins, |bin, z| {
                -pairs().filter(|(j, k)| j != k).map(|(j, k)| weight(j, k) * correlated(j, k, bin, z)).sum::<f64>()
            }),
            // Each baseline varies by 2σ² along each axis, and an unresolved disc has ∇²B = −F·(2πθ*/λ)²/2.
            displaced: (0..bins)
                .map(|bin| {
                    0.5 * own * total.fixed[bin] * (TAU * sky.star.angular_radius() / sky.bins.centres()[bin]).powi(2)
                })
                .collect(),
        }
    }
}

fn phase_coefficients(s: &Matrix) -> Vec<f64> {
    s.iter().map(|row| 2.0 * row.iter().sum::<f64>()).collect()
}

fn cross_coefficients(s: &Matrix) -> Matrix {
    let diagonal = phase_coefficients(s);
    matrix(s.len(), |j, k| if j == k { diagonal[j] } else { -2.0 * s[j][k] })
}

/// The instrumental terms of one bin, in photons per second.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rates {
    /// The rms of the two chopped terms over all frequencies, signed.
    pub(crate) systematic: [f64; 2],
    /// In one output: null floor, polarisation, position, dark current, thermal background.
    pub(crate) photons: [f64; 5],
}

impl Couplings {
    pub(crate) fn rates(
        &self,
        bins: &Bins,
        stability: &Stability,
        thermal_rate: f64,
        bin: usize,
        zodi_level: f64,
    ) -> Rates {
        let wavelength = bins.centres()[bin];
        let amplitude = stability.amplitude_rms * libm::pow(wavelength / (10.0 * MICRON), stability.amplitude_exponent);
        let phase = TAU * stability.opd_rms_nm * 1e-9 / wavelength;
        let decohered = self.decohered.at(bin, zodi_level).max(0.0);
        Rates {
            systematic: [phase * self.phase.at(bin, zodi_level), amplitude * phase * self.cross.at(bin, zodi_level)],
            photons: [
                amplitude * amplitude * self.incoherent.at(bin, zodi_level) + phase * phase * decohered,
                stability.polarisation_rms_rad.powi(2) * decohered,
                stability.position_rms_m.powi(2) * self.displaced[bin],
                stability.dark_current_per_s * stability.pixels_per_bin,
                thermal_rate,
            ],
        }
    }
}

/// Photons per second that the pixels of one bin absorb from a hemisphere at the temperature of
/// their surroundings, at all wavelengths up to the detector's cutoff.
pub(crate) fn thermal_rate(stability: &Stability) -> f64 {
    const INTERVALS: u32 = 200;
    if stability.detector_temperature_k == 0.0 {
        return 0.0;
    }
    // Midpoints in wavenumber, over the 40 e-foldings that matter.
    let first = 1.0 / (stability.detector_cutoff_um * MICRON);
    let step =
        40.0 * stability.detector_temperature_k / lifesurvey_numerics::planck::SECOND_RADIATION / f64::from(INTERVALS);
    let wavelengths = (0..INTERVALS).map(|index| 1.0 / (first + (f64::from(index) + 0.5) * step));
    let radiance: f64 = wavelengths.map(|w| photon_radiance(w, stability.detector_temperature_k) * w * w * step).sum();
    PI * radiance * stability.pixels_per_bin * (stability.pixel_pitch_um * MICRON).powi(2)
}

/// What the perturbations add to a target.
#[derive(Clone, Debug)]
pub(crate) struct Perturbed {
    /// The mean rate added to one output.
    pub(crate) extra_rate: Linear,
    /// The rms of the first-order phase term and of the amplitude × phase term.
    pub(crate) systematic: [Linear; 2],
}

impl Perturbed {
    pub(crate) fn new(couplings: &Couplings, bins: &Bins, stability: &Stability) -> Self {
        let thermal_rate = thermal_rate(stability);
        let rates = |bin, zodi_level| couplings.rates(bins, stability, thermal_rate, bin, zodi_level);
        Self {
            extra_rate: Linear::from_fn(bins.count(), |bin, z| rates(bin, z).photons.iter().sum()),
            systematic: [0, 1].map(|term| Linear::from_fn(bins.count(), |bin, z| rates(bin, z).systematic[term])),
        }
    }
}
