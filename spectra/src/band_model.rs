//! The light that leaves a column of plane-parallel layers, without scattering.
//!
//! From space down to a level, each band has the optical depth `τ = (C·W)^a` of LOWTRAN 7 (Pierluissi and
//! Maragoudakis 1986), where `W` adds up `1.66 · U · (P / 1 atm)^n · (273.15 K / T)^m` over the layers above and `U`
//! is a layer's amount. The flux is each layer's Planck function times the drop in transmission across it, plus the
//! ground's times what gets through.

use lifesurvey_numerics::elementary::exp;
use lifesurvey_numerics::planck::{SECOND_RADIATION, occupation};
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::vectorised;

use crate::gases::{GASES, Gas};
use crate::opacity::{CONTINUUM_TEMPERATURES_K, Opacities};

/// The mean slant of the paths that make up a flux (Elsasser 1942).
const DIFFUSIVITY: f64 = 1.66;
const ATMOSPHERE_BAR: f64 = 1.013_25;
const FREEZING_K: f64 = 273.15;
/// The molecules per cm² in the units of the bands' amounts: atm·cm, and for water g/cm².
const ATM_CM: f64 = 2.687e19;
const GRAM_OF_WATER: f64 = 3.343e22;
/// Boltzmann's constant in bar·cm³/K.
const BOLTZMANN: f64 = 1.380_649e-22;

/// One layer of an atmosphere.
#[derive(Clone, Debug)]
pub(crate) struct Layer {
    pub(crate) pressure_bar: f64,
    pub(crate) temperature_k: f64,
    /// Of all gases together.
    pub(crate) molecules_per_cm2: f64,
    /// The share of each of [`GASES`] in those.
    pub(crate) shares: [f64; GASES.len()],
    /// The optical depth of its grey cloud.
    pub(crate) cloud: f64,
}

/// The layers from the top down, over a black ground.
#[derive(Clone, Debug)]
pub(crate) struct Column {
    pub(crate) layers: Vec<Layer>,
    pub(crate) ground_k: f64,
}

impl Column {
    /// The molecules per cm² of each of [`GASES`].
    pub(crate) fn amounts(&self) -> [f64; GASES.len()] {
        std::array::from_fn(|gas| self.layers.iter().map(|layer| layer.shares[gas] * layer.molecules_per_cm2).sum())
    }

    /// At each wavenumber, the flux that leaves it as a photon occupation number, which for a black body is
    /// `1 / (exp(hcν/kT) − 1)`.
    pub(crate) fn emission(&self, cpu: Cpu, opacities: &Opacities) -> Padded {
        let count = opacities.wavenumbers.len();
        let mut paths = vec![0.0; opacities.bands.len()];
        let mut smooth_depths = Padded::zeros(count);
        let mut depths = Padded::zeros(count);
        let mut transmissions: Padded = std::iter::repeat_n(1.0, count).collect();
        let mut emission = Padded::zeros(count);
        for layer in &self.layers {
            layer.add_continua(cpu, opacities, &mut smooth_depths);
            depths.copy_from_slice(&smooth_depths);
            layer.add_bands(opacities, &mut paths, &mut depths);
            add_emission(cpu, opacities, layer.temperature_k, &depths, &mut transmissions, &mut emission);
        }
        depths.fill(f64::INFINITY);
        add_emission(cpu, opacities, self.ground_k, &depths, &mut transmissions, &mut emission);
        emission
    }
}

/// Adds the light of a slab that reaches down to these `depths`, and lowers the `transmissions` to its foot.
fn add_emission(
    cpu: Cpu,
    opacities: &Opacities,
    temperature_k: f64,
    depths: &Padded,
    transmissions: &mut Padded,
    emission: &mut Padded,
) {
    /// What lies deeper than this does not matter, and would only make subnormal numbers.
    const OPAQUE: f64 = 100.0;
    let per_wavenumber = 100.0 * SECOND_RADIATION / temperature_k;
    vectorised!(cpu, simd => for (vector, sum) in emission.vectors_mut().iter_mut().enumerate() {
        let planck = occupation(opacities.wavenumbers.vectors()[vector].get(simd) * per_wavenumber);
        let below = exp(-depths.vectors()[vector].get(simd).min(OPAQUE));
        let above = &mut transmissions.vectors_mut()[vector];
        sum.set(planck.fma(above.get(simd) - below, sum.get(simd)));
        above.set(below);
    });
}

impl Layer {
    /// Adds itself to each band's path `W`, and then the depths of those whole paths to `depths`.
    fn add_bands(&self, opacities: &Opacities, paths: &mut [f64], depths: &mut [f64]) {
        let ln_pressure = libm::log(self.pressure_bar / ATMOSPHERE_BAR);
        let ln_coldness = libm::log(FREEZING_K / self.temperature_k);
        for (band, path) in opacities.bands.iter().zip(paths).filter(|(band, _)| self.shares[band.gas] > 0.0) {
            let [a, n, m] = band.exponents;
            let unit = if band.gas == Gas::Water as usize { GRAM_OF_WATER } else { ATM_CM };
            let amount = self.shares[band.gas] * self.molecules_per_cm2 / unit;
            *path += DIFFUSIVITY * amount * libm::exp(n * ln_pressure + m * ln_coldness);
            let factor = libm::exp(a * libm::log(*path));
            for (depth, strength) in depths[band.points.clone()].iter_mut().zip(&band.strengths) {
                *depth += factor * strength;
            }
        }
    }

    /// Adds the depths of its continua and its cloud.
    fn add_continua(&self, cpu: Cpu, opacities: &Opacities, depths: &mut Padded) {
        let nodes = CONTINUUM_TEMPERATURES_K;
        let colder = nodes[1..3].partition_point(|node| *node < self.temperature_k);
        let share = ((self.temperature_k - nodes[colder]) / (nodes[colder + 1] - nodes[colder])).clamp(0.0, 1.0);
        let density_per_cm3 = self.pressure_bar / (BOLTZMANN * self.temperature_k);
        for continuum in opacities.continua.iter().filter(|continuum| self.shares[continuum.gas as usize] > 0.0) {
            let own = self.shares[continuum.gas as usize];
            let partner = if continuum.is_with_itself { own } else { 1.0 - own };
            let pairs = DIFFUSIVITY * own * partner * density_per_cm3 * self.molecules_per_cm2;
            let [low, high] = [colder, colder + 1].map(|node| continuum.ln_coefficients[node].vectors());
            vectorised!(cpu, simd => for (vector, depth) in depths.vectors_mut().iter_mut().enumerate() {
                let ln_coefficient = (high[vector].get(simd) - low[vector].get(simd)).fma(share, low[vector].get(simd));
                depth.set(exp(ln_coefficient).fma(pairs, depth.get(simd)));
            });
        }
        depths.iter_mut().for_each(|depth| *depth += self.cloud);
    }
}
