//! The day side of a tidally locked planet without air.
//!
//! Where the star stands at the cosine μ from the zenith, the ground has `√2 · μ^¼` times the temperature of a planet
//! that is equally warm everywhere. The night side is dark. The day side is summed in rings of equal μ.

use std::f64::consts::{FRAC_2_PI, SQRT_2};

/// With this many, the flux is right to 0.2 % of that at full phase.
pub const RINGS: usize = 32;

/// How a planet is lit.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Illumination {
    /// The cosine of the phase angle: 1 if we see all of its day side, and −1 if we see its night.
    pub phase: f64,
    /// The mass of its star.
    pub star_mass_sun: f64,
}

impl Illumination {
    /// Whether tides have locked a planet at this distance (Kasting et al. 1993, Icarus 101, 108).
    pub fn is_locked(self, semi_major_axis_au: f64) -> bool {
        semi_major_axis_au < 0.5 * libm::cbrt(self.star_mass_sun)
    }
}

/// The square root of a ring's μ. The rings crowd at the terminator, which is all that a thin crescent shows.
fn root(ring: usize) -> f64 {
    (ring as f64 + 0.5) / RINGS as f64
}

/// The temperature of a ring, for a planet of this effective temperature.
pub fn ring_temperature_k(ring: usize, temperature_k: f64) -> f64 {
    SQRT_2 * root(ring).sqrt() * temperature_k
}

/// The share of the planet's disc that each ring covers, at this cosine of the phase angle.
pub fn ring_shares(phase: f64) -> [f64; RINGS] {
    std::array::from_fn(|ring| {
        let zenith = root(ring) * root(ring);
        // Around the ring, the cosine of the angle to us is `mean + swing · cos φ`. We see where that is positive.
        let mean = zenith * phase;
        let swing = ((1.0 - zenith * zenith) * (1.0 - phase * phase)).max(1e-300).sqrt();
        let edge = (-mean / swing).clamp(-1.0, 1.0);
        let seen = FRAC_2_PI * (mean * libm::acos(edge) + swing * (1.0 - edge * edge).sqrt());
        seen * 2.0 * root(ring) / RINGS as f64
    })
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    #[test]
    fn the_whole_flux_follows_lamberts_law() {
        for angle in [0.0, 0.6, 0.5 * PI, 2.5, PI] {
            let shares = ring_shares(libm::cos(angle));
            let flux: f64 = (0..RINGS).map(|ring| shares[ring] * ring_temperature_k(ring, 1.0).powi(4)).sum();
            let lambert = 8.0 / 3.0 * (libm::sin(angle) + (PI - angle) * libm::cos(angle)) / PI;
            assert!((flux - lambert).abs() < 0.002 * 8.0 / 3.0, "{flux} {lambert}");
        }
    }
}
