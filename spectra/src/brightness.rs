//! A spectrum as the temperature of the black body that has the planet's flux at each wavelength.

use std::sync::Arc;

use lifesurvey_numerics::planck::{LIGHT_SPEED, SECOND_RADIATION, photon_radiance};
use lifesurvey_numerics::statistics::interpolate;
use serde::{Deserialize, Serialize};

/// The brightness temperature of a radiance in photons per second, m², steradian and metre.
pub fn brightness_temperature_k(wavelength_m: f64, radiance: f64) -> f64 {
    SECOND_RADIATION / (wavelength_m * libm::log1p(2.0 * LIGHT_SPEED / (wavelength_m.powi(4) * radiance)))
}

/// Brightness temperatures that are linear between their wavelengths, and constant beyond the ends.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Brightness {
    /// Ascending, and at least two. The rows of a library mostly share them.
    pub wavelengths_m: Arc<[f64]>,
    pub temperatures_k: Vec<f64>,
}

impl Brightness {
    /// The part of a band that it does not cover, as a share of that band's span in the logarithm. Its points may
    /// be the centres of bins, so each end reaches half a step further.
    pub fn missing_share(&self, [low_m, high_m]: [f64; 2]) -> f64 {
        let points = &self.wavelengths_m;
        let last = points.len() - 1;
        let start_m = points[0] - 0.55 * (points[1] - points[0]);
        let end_m = points[last] + 0.55 * (points[last] - points[last - 1]);
        let covered = libm::log(end_m.min(high_m) / start_m.max(low_m)).max(0.0);
        1.0 - covered / libm::log(high_m / low_m)
    }

    fn at(&self, wavelength_m: f64) -> f64 {
        interpolate(&self.wavelengths_m, &self.temperatures_k, wavelength_m)
    }

    /// Per bin between these edges, the temperature of the black body whose flux at the centre is the bin's mean flux.
    pub fn in_bins(&self, edges_m: &[f64]) -> Vec<f64> {
        let mut temperatures_k = Vec::with_capacity(edges_m.len() - 1);
        for edges in edges_m.windows(2) {
            let inside = |edge_m: f64| self.wavelengths_m.partition_point(|point_m| *point_m <= edge_m);
            let corners = self.wavelengths_m[inside(edges[0])..inside(edges[1])].iter().chain(&edges[1..]);
            let centre_m = 0.5 * (edges[0] + edges[1]);
            // Taken at the centre, so that a black body keeps its temperature in any bin.
            let radiance_at = |wavelength_m: f64| photon_radiance(centre_m, self.at(wavelength_m));
            let mut radiance = 0.0;
            let (mut from_m, mut from) = (edges[0], radiance_at(edges[0]));
            for &to_m in corners {
                let to = radiance_at(to_m);
                radiance += (to_m - from_m) * 0.5 * (from + to);
                (from_m, from) = (to_m, to);
            }
            temperatures_k.push(brightness_temperature_k(centre_m, radiance / (edges[1] - edges[0])));
        }
        temperatures_k
    }

    /// The temperature of the black body that radiates as much, once every brightness temperature is multiplied by `scale`.
    pub fn effective_k(&self, scale: f64) -> f64 {
        let last = self.wavelengths_m.len() - 1;
        let mut fourth_power = 0.0;
        // Each point stands for the wavelengths that are nearest to it.
        for (index, temperature_k) in self.temperatures_k.iter().map(|kelvin| scale * kelvin).enumerate() {
            let share_below = |point: usize| {
                let edge_m = 0.5 * (self.wavelengths_m[point] + self.wavelengths_m[point + 1]);
                share_below(SECOND_RADIATION / (edge_m * temperature_k))
            };
            let upper = if index < last { share_below(index) } else { 1.0 };
            let lower = if index > 0 { share_below(index - 1) } else { 0.0 };
            fourth_power += temperature_k.powi(4) * (upper - lower);
        }
        fourth_power.sqrt().sqrt()
    }
}

/// The share of a black body's energy at wavelengths shorter than that of `x = hc/λkT`, to a millionth.
fn share_below(x: f64) -> f64 {
    const WHOLE: f64 = std::f64::consts::PI * std::f64::consts::PI * std::f64::consts::PI * std::f64::consts::PI / 15.0;
    if x < 2.0 {
        // The integral of t³/(eᵗ − 1) from zero, by Bernoulli's series.
        let square = x * x;
        let series = 1.0 / 60.0 + square * (-1.0 / 5040.0 + square * (1.0 / 272_160.0 - square / 13_305_600.0));
        return 1.0 - square * x * (1.0 / 3.0 - x / 8.0 + square * series) / WHOLE;
    }
    let boltzmann = libm::exp(-x);
    let mut power = 1.0;
    let mut sum = 0.0;
    for order in [1.0, 2.0, 3.0, 4.0, 5.0, 6.0] {
        power *= boltzmann;
        let y = order * x;
        sum += power * (((y + 3.0) * y + 6.0) * y + 6.0) * (1.0 / (order * order * order * order));
    }
    sum / WHOLE
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_energy_and_the_bins_are_those_of_a_direct_integration() {
        let wavelengths_m: Arc<[f64]> = (0..200).map(|point| 4e-6 + 1e-7 * f64::from(point)).collect();
        let banded = |wavelength_m: &f64| 280.0 - 60.0 * libm::exp(-((wavelength_m - 15e-6) / 1e-6).powi(2));
        let spectrum = Brightness { temperatures_k: wavelengths_m.iter().map(banded).collect(), wavelengths_m };
        let energy = |temperature_k: &dyn Fn(f64) -> f64| -> f64 {
            let wavelengths_m = (0..20_000).map(|step| 1e-7 * libm::exp(5e-4 * f64::from(step)));
            wavelengths_m.map(|wavelength_m| photon_radiance(wavelength_m, temperature_k(wavelength_m))).sum()
        };
        for scale in [0.3, 1.0, 5.0] {
            let ratio = energy(&|_| spectrum.effective_k(scale)) / energy(&|at_m| scale * spectrum.at(at_m));
            assert!((ratio - 1.0).abs() < 1e-3, "{ratio}");
        }
        let mean: f64 = (0..500)
            .map(|step| 13.5e-6 + 1e-9 * f64::from(step))
            .map(|at_m| photon_radiance(at_m, spectrum.at(at_m)) / 500.0)
            .sum();
        let binned = photon_radiance(13.75e-6, spectrum.in_bins(&[13.5e-6, 14e-6])[0]);
        assert!((binned / mean - 1.0).abs() < 3e-3, "{binned} {mean}");
    }
}
