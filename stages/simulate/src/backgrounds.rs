//! The round sources: the star, the local zodi and the exozodi, in detected photons per second.
//!
//! A round source of flux `F` and visibility `V` sends `¼·F·(1 − V)` into each dark output, so each
//! function here returns the *lost flux* `F·(1 − V)` on a baseline, without cancellation.

use std::f64::consts::{PI, TAU};

use lifesurvey_numerics::planck::{LIGHT_SPEED, SECOND_RADIATION, occupation, photon_radiance};
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::vectorised;
use lifesurvey_schemas::units::{ARCSEC, AU, MICRON, SUN_RADIUS};
use lifesurvey_schemas::{Bins, Star};

/// Five-point Gauss–Legendre nodes and weights on (0, 1).
const GAUSS: [(f64, f64); 5] = [
    (0.046_910_077_030_668, 0.118_463_442_528_095),
    (0.230_765_344_947_158, 0.239_314_335_249_683),
    (0.5, 0.284_444_444_444_444),
    (0.769_234_655_052_842, 0.239_314_335_249_683),
    (0.953_089_922_969_332, 0.118_463_442_528_095),
];

/// The ecliptic longitude from the Sun at which a star is seen, unless a calendar says otherwise.
const USUAL_LONGITUDE_DEG: f64 = 135.0;

/// The local zodi at an ecliptic longitude from the Sun, over the usual one. That is the same at every wavelength.
pub(crate) fn local_zodi_ratio(longitude_deg: f64, latitude_deg: f64) -> f64 {
    /// The model has a pole at the Sun.
    const MOST: f64 = 30.0;
    let at = |longitude_deg: f64| local_zodi_radiance(10.0 * MICRON, longitude_deg, latitude_deg);
    (at(longitude_deg) / at(USUAL_LONGITUDE_DEG)).min(MOST)
}

/// The zodiacal light in photons per second, m², steradian and metre of wavelength (the DarwinSim
/// model), at an ecliptic longitude relative to the Sun and an ecliptic latitude.
pub fn local_zodi_radiance(wavelength_m: f64, longitude_deg: f64, latitude_deg: f64) -> f64 {
    let dilution = SUN_RADIUS / (1.5 * AU);
    let spectrum =
        photon_radiance(wavelength_m, 265.0) + 0.22 * photon_radiance(wavelength_m, 5778.0) * dilution * dilution;
    let (sin, cos) = libm::sincos(latitude_deg.to_radians());
    let elongation = libm::acos(libm::cos(longitude_deg.to_radians()) * cos);
    let flattening = sin * sin + 0.36 * libm::pow(wavelength_m / (11.0 * MICRON), -0.8) * cos * cos;
    4e-8 * spectrum * (PI / elongation / flattening).sqrt()
}

/// `1 − 2J₁(k)/k`.
fn disc_loss(k: f64) -> f64 {
    let square = k * k;
    if k < 0.1 { square / 8.0 * (1.0 - square / 24.0 * (1.0 - square / 48.0)) } else { 1.0 - 2.0 * libm::j1(k) / k }
}

/// `1 − J₀(k)`.
fn ring_loss(k: f64) -> f64 {
    let square = k * k;
    if k < 0.1 { square / 4.0 * (1.0 - square / 16.0 * (1.0 - square / 36.0)) } else { 1.0 - libm::j0(k) }
}

/// One star as the collectors see it.
#[derive(Clone, Copy)]
pub(crate) struct Sky<'a> {
    pub(crate) cpu: Cpu,
    pub(crate) bins: &'a Bins,
    pub(crate) diameter_m: f64,
    /// The `w` of a tapered field.
    pub(crate) taper: Option<f64>,
    pub(crate) star: &'a Star,
}

impl Sky<'_> {
    fn per_bin(&self, radiance_times_solid_angle: impl Fn(f64) -> f64) -> Padded {
        let bins = self.bins.centres().iter().zip(self.bins.collection().iter());
        bins.map(|(&wavelength, collection)| collection * radiance_times_solid_angle(wavelength)).collect()
    }

    fn stellar_flux(&self, wavelength: f64) -> f64 {
        let radius = self.star.angular_radius();
        PI * radius * radius * photon_radiance(wavelength, self.star.temperature_k)
    }

    /// The radius of the field of view.
    fn field(&self, wavelength: f64) -> f64 {
        0.5 * wavelength / self.diameter_m
    }

    /// The star's whole flux.
    pub(crate) fn star_total(&self) -> Padded {
        self.per_bin(|wavelength| self.stellar_flux(wavelength))
    }

    pub(crate) fn star_lost(&self, baseline_m: f64) -> Padded {
        let phase = TAU * baseline_m * self.star.angular_radius();
        self.per_bin(|wavelength| self.stellar_flux(wavelength) * disc_loss(phase / wavelength))
    }

    pub(crate) fn local_zodi_lost(&self, baseline_m: f64) -> Padded {
        // A Gaussian field has 4/(πw)² times the solid angle of the hard one, and a Gaussian visibility.
        let of_taper = |w: f64| -libm::expm1(-(baseline_m / (w * self.diameter_m)).powi(2)) * 4.0 / (PI * w).powi(2);
        let loss = self.taper.map_or_else(|| disc_loss(PI * baseline_m / self.diameter_m), of_taper);
        self.per_bin(|wavelength| {
            let field = self.field(wavelength);
            loss * PI
                * field
                * field
                * local_zodi_radiance(wavelength, USUAL_LONGITUDE_DEG, self.star.ecliptic_latitude_deg)
        })
    }

    /// The whole flux of one zodi within the field of view.
    pub(crate) fn exozodi_total(&self) -> Padded {
        self.exozodi(1.0, |_| 1.0)
    }

    pub(crate) fn exozodi_lost(&self, baseline_m: f64) -> Padded {
        let phase = PI * baseline_m / self.diameter_m;
        self.exozodi(1.2 * TAU / phase, |y| ring_loss(phase * y))
    }

    /// Integrates the disc of Kennedy et al. 2015 over rings weighted by `weight(y)`, in panels of
    /// at most `widest`. `y` is the radius in fields of view, in which all bins share their fringes.
    fn exozodi(&self, widest: f64, weight: impl Fn(f64) -> f64) -> Padded {
        // Radii in units of √L au, at the edge of each bin's field.
        let scale = self.star.distance_pc / ARCSEC / self.star.luminosity_sun().sqrt();
        let outer: Padded = self.bins.centres().iter().map(|&wavelength| self.field(wavelength) * scale).collect();
        let inner: Padded = outer.iter().map(|outer| 0.034_422_6 / outer).collect();
        let planck = SECOND_RADIATION / 278.3;
        let edge_argument: Padded = outer
            .iter()
            .zip(self.bins.centres())
            .map(|(r, wavelength)| planck * r.sqrt() / wavelength)
            .collect::<Padded>()
            .repeating_last();
        let ring = |y: f64| {
            libm::exp(0.66 * libm::log(y))
                * weight(y)
                * self.taper.map_or(1.0, |w| libm::exp(-(0.5 * PI * w * y).powi(2)))
        };

        let mut sums = Padded::zeros(self.bins.count());
        // Beyond this a taper passes less than a ten-thousandth.
        let mut high = self.taper.map_or(1.0, |w| 6.1 / (PI * w));
        let lowest = inner[inner.len() - 1];
        while high > lowest {
            let low = f64::max(0.5 * high, high - widest);
            let nodes = GAUSS.map(|(node, share)| {
                let y = low + node * (high - low);
                (y.sqrt(), share * (high - low) * ring(y))
            });
            vectorised!(self.cpu, simd => {
                for (vector, sum) in sums.vectors_mut().iter_mut().enumerate() {
                    let mut panel = splat(simd, 0.0);
                    for (root, factor) in nodes {
                        panel = occupation(edge_argument.vectors()[vector].get(simd) * root).fma(factor, panel);
                    }
                    sum.set(inner.vectors()[vector].get(simd).simd_le(low).select(sum.get(simd) + panel, sum.get(simd)));
                }
            });
            for bin in (0..inner.len()).filter(|&bin| low < inner[bin] && inner[bin] < high) {
                let width = high - inner[bin];
                for (node, share) in GAUSS {
                    let y = inner[bin] + node * width;
                    sums[bin] += share * width * ring(y) / libm::expm1(edge_argument[bin] * y.sqrt());
                }
            }
            high = low;
        }

        let factors = self.per_bin(|wavelength| {
            let field = self.field(wavelength);
            let square = wavelength * wavelength;
            let density = 7.118_89e-8 * libm::pow(field * scale, -0.34);
            density * TAU * field * field * 2.0 * LIGHT_SPEED / (square * square)
        });
        sums.iter().zip(factors.iter()).map(|(sum, factor)| sum * factor).collect()
    }
}
