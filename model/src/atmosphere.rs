//! A family of simple atmospheres, in brightness temperature, so that one set of bands suits every temperature:
//!
//! ```text
//! T_b(λ) = T_surface · [top + (1 − top) / (1 + τ(λ))]        τ = Σ amount · κ(λ)
//! ```
//!
//! Its numbers were chosen by eye from model Earths. It is a stand-in, and no radiative transfer.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI, PI};

use lifesurvey_numerics::planck::{SECOND_RADIATION, occupation};
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::vectorised;
use lifesurvey_schemas::units::MICRON;
use serde::{Deserialize, Serialize};

/// The share of the planets that are bare black bodies.
pub const BARE_SHARE: f64 = 0.25;
/// [`Atmosphere::top`] is uniform in this range.
pub const TOPS: [f64; 2] = [0.68, 0.95];
/// No real planet is in the family. Its brightness temperature ripples about the family's by this share,
pub const RIPPLE: f64 = 0.012;
/// with a correlation that falls by a factor e over this difference of ln λ.
const RIPPLE_LENGTH: f64 = 0.08;

/// The correlation of the ripple between two wavelengths.
pub fn ripple_correlation(one_m: f64, other_m: f64) -> f64 {
    libm::exp(-libm::log(one_m / other_m).abs() / RIPPLE_LENGTH)
}

/// A Gaussian in wavelength.
pub struct Band {
    pub centre_um: f64,
    pub deviation_um: f64,
    pub height: f64,
}

const fn band(centre_um: f64, deviation_um: f64, height: f64) -> Band {
    Band { centre_um, deviation_um, height }
}

impl Band {
    /// Its mean between two wavelengths in metres.
    pub fn mean(&self, edges: &[f64]) -> f64 {
        let scaled = |edge: f64| (edge / MICRON - self.centre_um) / self.deviation_um * FRAC_1_SQRT_2;
        let (low, high) = (scaled(edges[0]), scaled(edges[1]));
        self.height * (libm::erf(high) - libm::erf(low)) / (high - low) / FRAC_2_SQRT_PI
    }
}

/// One absorber.
pub struct Gas {
    pub name: &'static str,
    /// The share of the atmospheres that have it.
    pub share: f64,
    /// Where it is present, its amount is log-uniform in this range.
    pub amounts: [f64; 2],
    /// Its κ is the sum of these and the continuum.
    bands: &'static [Band],
    continuum: f64,
}

pub const GASES: [Gas; 4] = [
    Gas {
        name: "CO₂",
        share: 0.9,
        amounts: [0.5, 300.0],
        bands: &[band(15.0, 0.85, 1.0), band(4.3, 0.1, 3.0), band(10.4, 0.4, 0.0004), band(9.4, 0.3, 0.0004)],
        continuum: 0.0,
    },
    Gas { name: "O₃", share: 0.5, amounts: [0.05, 3.0], bands: &[band(9.6, 0.2, 1.0)], continuum: 0.0 },
    Gas {
        name: "H₂O",
        share: 0.7,
        amounts: [0.2, 30.0],
        bands: &[band(6.3, 0.6, 1.0), band(26.0, 3.6, 2.0)],
        continuum: 0.002,
    },
    Gas { name: "CH₄", share: 0.5, amounts: [0.1, 10.0], bands: &[band(7.7, 0.22, 1.0)], continuum: 0.0 },
];

impl Gas {
    /// The amount that this share of all atmospheres exceed; zero beyond [`Gas::share`].
    pub fn amount_at(&self, level: f64) -> f64 {
        if level >= self.share {
            return 0.0;
        }
        self.amounts[1] * libm::exp(level / self.share * libm::log(self.amounts[0] / self.amounts[1]))
    }
}

/// One member of the family.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Atmosphere {
    /// The temperature that an opaque band shows, over that of the surface.
    pub top: f64,
    /// In the order of [`GASES`].
    pub amounts: [f64; 4],
}

impl Atmosphere {
    /// The member at five levels from 0 to 1, for the top and each gas. Uniform levels give the family's distribution.
    pub fn at_levels(levels: [f64; 5]) -> Self {
        Self {
            top: TOPS[0] + (TOPS[1] - TOPS[0]) * levels[0],
            amounts: std::array::from_fn(|gas| GASES[gas].amount_at(levels[1 + gas])),
        }
    }
}

/// Per gas, its mean κ in each of some wavelength bins.
#[derive(Clone, Debug)]
pub struct Opacities(pub [Padded; 4]);

impl Opacities {
    /// For the bins between these edges, in metres.
    pub fn new(edges: &[f64]) -> Self {
        Self(GASES.map(|gas| {
            let mean = |edges: &[f64]| gas.continuum + gas.bands.iter().map(|band| band.mean(edges)).sum::<f64>();
            // The far wings would only make subnormal products.
            edges.windows(2).map(mean).map(|opacity| if opacity > 1e-12 { opacity } else { 0.0 }).collect()
        }))
    }

    /// Per bin, the brightness temperature over that of the surface.
    pub fn brightness(&self, cpu: Cpu, atmosphere: &Atmosphere) -> Padded {
        let mut shares = Padded::zeros(self.0[0].len());
        vectorised!(cpu, simd => for (vector, share) in shares.vectors_mut().iter_mut().enumerate() {
            let mut depth = splat(simd, 0.0);
            for (opacities, amount) in self.0.iter().zip(atmosphere.amounts) {
                depth = opacities.vectors()[vector].get(simd).fma(amount, depth);
            }
            share.set(depth.fma(atmosphere.top, 1.0) / (depth + 1.0));
        });
        shares
    }
}

/// All wavelengths, for the energy that a spectrum radiates.
///
/// The nodes lie 3.5 % apart at 10 µm and ever farther towards 0.04 and 2400 µm. Their spacing changes smoothly, so
/// a plain sum gives a black body's σT⁴ to 1e-4 from 30 to 20,000 K.
#[derive(Clone, Debug)]
pub struct Bolometer {
    pub wavelengths_m: Vec<f64>,
    pub opacities: Opacities,
    /// `hc/λk`.
    arguments_k: Padded,
    /// What an occupation number of one adds to T⁴.
    weights: Padded,
}

impl Default for Bolometer {
    fn default() -> Self {
        const HALF: i32 = 56;
        let wavelength_m = |node: f64| 10.0 * MICRON * libm::exp(0.035 * node + 2e-5 * node * node * node);
        let nodes = || (-HALF..HALF).map(f64::from);
        let edges: Vec<f64> = (-HALF..=HALF).map(|node| wavelength_m(f64::from(node) - 0.5)).collect();
        let argument_k = |node: f64| SECOND_RADIATION / wavelength_m(node);
        // ∫ x⁴/(eˣ − 1) d ln x = π⁴/15.
        let weight = |node: f64| 15.0 * (argument_k(node) / PI).powi(4) * (0.035 + 6e-5 * node * node);
        Self {
            wavelengths_m: nodes().map(wavelength_m).collect(),
            opacities: Opacities::new(&edges),
            arguments_k: nodes().map(argument_k).collect(),
            weights: nodes().map(weight).collect(),
        }
    }
}

impl Bolometer {
    /// The effective temperature over that of the surface, for this `brightness` at each node.
    pub fn effective_share(&self, cpu: Cpu, brightness: &Padded, surface_k: f64) -> f64 {
        // Beyond this range a spectrum lies clear of every band, and the share no longer changes.
        let surface_k = surface_k.clamp(30.0, 20_000.0);
        let fourth_power = vectorised!(cpu, simd => {
            let mut sum = splat(simd, 0.0);
            for (vector, share) in brightness.vectors().iter().enumerate() {
                let argument = self.arguments_k.vectors()[vector].get(simd) / (share.get(simd) * surface_k);
                sum = occupation(argument).fma(self.weights.vectors()[vector].get(simd), sum);
            }
            total(sum)
        });
        fourth_power.sqrt().sqrt() / surface_k
    }

    /// The surface temperature at which a spectrum radiates as much as a black body of `effective_k`.
    pub fn surface_k(&self, cpu: Cpu, brightness: &Padded, effective_k: f64) -> f64 {
        /// The share changes at most a tenth as fast as the temperature, so each round gains a digit.
        const ROUNDS: usize = 3;
        let mut surface_k = effective_k;
        for _ in 0..ROUNDS {
            surface_k = effective_k / self.effective_share(cpu, brightness, surface_k);
        }
        surface_k
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_black_body_has_its_own_temperature_and_an_opaque_planet_that_of_its_top() {
        let bolometer = Bolometer::default();
        for (amount, expected) in [(0.0, 1.0), (1e12, 0.7)] {
            let brightness =
                bolometer.opacities.brightness(Cpu::best(), &Atmosphere { top: 0.7, amounts: [amount; 4] });
            for temperature_k in [45.0, 255.0, 1500.0, 20_000.0] {
                let share = bolometer.effective_share(Cpu::best(), &brightness, temperature_k);
                assert!((share - expected).abs() < 1e-4, "{share} at {temperature_k} K");
            }
        }
    }
}
