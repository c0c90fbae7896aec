//! Stars, planets and detections.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use crate::settings::HabitableZone;
use crate::units::{EARTH_RADIUS, PARSEC, SUN_RADIUS};

/// What is known of a star before it is observed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Star {
    /// Effective temperature.
    pub temperature_k: f64,
    /// Radius in solar radii.
    pub radius_sun: f64,
    /// Distance.
    pub distance_pc: f64,
    /// Ecliptic latitude.
    pub ecliptic_latitude_deg: f64,
}

impl Star {
    /// The paper's example: a Sun at 10 pc, 45° above the ecliptic.
    pub const SUN_AT_10_PC: Self =
        Self { temperature_k: 5778.0, radius_sun: 1.0, distance_pc: 10.0, ecliptic_latitude_deg: 45.0 };

    /// Luminosity in solar units, with the 5780 K Sun of the habitable-zone fits.
    pub fn luminosity_sun(&self) -> f64 {
        let ratio = self.temperature_k / 5780.0;
        let root = self.radius_sun * ratio * ratio;
        root * root
    }

    /// Angular radius in radians.
    pub fn angular_radius(&self) -> f64 {
        self.radius_sun * SUN_RADIUS / (self.distance_pc * PARSEC)
    }

    /// The inner and outer edge of the habitable zone in au.
    ///
    /// The temperature is held where the fits stop being usable: Kaltenegger's cubics turn over near
    /// 10,000 K, and Kopparapu's quartics are stated for 2600 to 7200 K.
    pub fn habitable_zone_au(&self, model: HabitableZone) -> [f64; 2] {
        let (edges, coolest, hottest) = match model {
            HabitableZone::Empirical => (
                [[1.7665, 1.3351e-4, 3.1515e-9, -3.3488e-12, 0.0], [0.3240, 5.3221e-5, 1.4288e-9, -1.1049e-12, 0.0]],
                2000.0,
                10_000.0,
            ),
            HabitableZone::Conservative => (
                [
                    [1.107, 1.332e-4, 1.580e-8, -8.308e-12, -1.931e-15],
                    [0.356, 6.171e-5, 1.698e-9, -3.198e-12, -5.575e-16],
                ],
                2600.0,
                7200.0,
            ),
            HabitableZone::Optimistic => (
                [
                    [1.776, 2.136e-4, 2.533e-8, -1.332e-11, -3.097e-15],
                    [0.320, 5.547e-5, 1.526e-9, -2.874e-12, -5.011e-16],
                ],
                2600.0,
                7200.0,
            ),
        };
        let t = self.temperature_k.clamp(coolest, hottest) - 5780.0;
        edges.map(|fit| (self.luminosity_sun() / fit.iter().rev().fold(0.0, |sum, c| sum * t + c)).sqrt())
    }

    /// The host class: the letter of the spectral type if there is one, else by temperature.
    pub fn class(&self, spectral_type: Option<&str>) -> char {
        // Lower-case prefixes such as "sd" and "k" qualify the letter that follows.
        let letter = spectral_type.and_then(|text| text.chars().find(char::is_ascii_uppercase));
        letter.filter(|letter| "OBAFGKMLTYD".contains(*letter)).unwrap_or_else(|| {
            let floors = [(31_500.0, 'O'), (10_000.0, 'B'), (7300.0, 'A'), (6000.0, 'F'), (5300.0, 'G'), (3900.0, 'K')];
            floors.into_iter().find(|(floor, _)| self.temperature_k >= *floor).map_or('M', |(_, letter)| letter)
        })
    }
}

/// The truth about a planet.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Planet {
    /// Radius in Earth radii.
    pub radius_earth: f64,
    /// Black-body temperature.
    pub temperature_k: f64,
    /// Projected separation from the star.
    pub separation_arcsec: f64,
    /// Semi-major axis.
    pub semi_major_axis_au: f64,
    /// Angle from the nulling baseline at the first rotation step.
    pub position_angle_rad: f64,
}

impl Planet {
    /// The radii of a habitable planet, in Earth radii.
    #[doc(hidden)]
    pub const HABITABLE_RADII: RangeInclusive<f64> = 0.5..=1.5;

    /// Whether it has 0.5 to 1.5 Earth radii and orbits between the edges of the zone.
    pub fn is_habitable(&self, [inner_au, outer_au]: [f64; 2]) -> bool {
        Self::HABITABLE_RADII.contains(&self.radius_earth)
            && inner_au < self.semi_major_axis_au
            && self.semi_major_axis_au < outer_au
    }

    /// The solid angle of a disc of `radius_earth` at `distance_pc`.
    pub fn solid_angle(radius_earth: f64, distance_pc: f64) -> f64 {
        let angle = radius_earth * EARTH_RADIUS / (distance_pc * PARSEC);
        std::f64::consts::PI * angle * angle
    }
}

/// A source found in the data, true or false. Errors are 1σ.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Detection {
    /// The detector's statistic.
    pub statistic: f64,
    /// The threshold that the statistic had to reach.
    pub threshold: f64,
    /// The paper's estimate: √J″.
    pub snr: f64,
    /// The estimate without the noise's share: √(J′ − bins).
    pub snr_debiased: f64,
    /// Separation from the star.
    pub separation_arcsec: f64,
    /// Position angle, from 0 to 2π.
    pub position_angle_rad: f64,
    /// The errors of separation (arcsec) and angle (rad), if the data constrain them.
    pub position_errors: Option<[f64; 2]>,
    /// Whether it is too close to the star or to another source for its errors to be trusted.
    pub unresolved: bool,
    /// Temperature and radius, or why there are none.
    pub black_body: Result<BlackBody, FitFailure>,
    /// Per bin, the flux and its error in photons s⁻¹ m⁻² µm⁻¹; `None` for a bin without data.
    pub spectrum: Vec<Option<[f64; 2]>>,
}

/// A black body fitted to a spectrum.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct BlackBody {
    /// Temperature.
    pub temperature_k: f64,
    /// Its 1σ error.
    pub temperature_error_k: f64,
    /// Radius in Earth radii.
    pub radius_earth: f64,
    /// Its 1σ error.
    pub radius_error_earth: f64,
    /// The correlation coefficient of the two.
    pub correlation: f64,
}

/// Why a spectrum has no black-body fit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum FitFailure {
    /// Fewer than two bins hold data.
    TooFewBins,
    /// No black body of positive size fits better than none.
    NoPositiveFlux,
    /// The best temperature lies at an end of the range searched.
    TemperatureUnbounded,
}

impl FitFailure {
    /// The value in the `fit_status` column.
    pub fn name(self) -> &'static str {
        match self {
            Self::TooFewBins => "too_few_bins",
            Self::NoPositiveFlux => "no_positive_flux",
            Self::TemperatureUnbounded => "temperature_unbounded",
        }
    }
}

/// What became of a planet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Status {
    /// A detection matches it.
    Recovered,
    /// Its star has no time in the schedule.
    NotObserved,
    /// Nothing was found near it, and nothing but noise hid it.
    TooFaint,
    /// It shares a detection with a neighbour, or lies within a beam of one.
    Blended,
    /// A detection stands for it but misses the matching tolerance.
    Misplaced,
    /// It lies beyond the radius that was searched.
    OutsideSearch,
    /// Its star is in the schedule, but the run stopped after the prediction.
    NotExtracted,
}

impl Status {
    /// The reasons for which an observed planet is lost.
    pub const LOSSES: [Self; 4] = [Self::TooFaint, Self::Blended, Self::Misplaced, Self::OutsideSearch];

    /// The value in the `status` column.
    pub fn name(self) -> &'static str {
        match self {
            Self::Recovered => "recovered",
            Self::NotObserved => "not_observed",
            Self::TooFaint => "too_faint",
            Self::Blended => "blended",
            Self::Misplaced => "misplaced",
            Self::OutsideSearch => "outside_search",
            Self::NotExtracted => "not_extracted",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn zones_have_their_published_edges_and_stay_ordered_for_any_star() {
        let sun = Star { temperature_k: 5780.0, ..Star::SUN_AT_10_PC };
        let models = [HabitableZone::Empirical, HabitableZone::Conservative, HabitableZone::Optimistic];
        for (model, expected) in models.into_iter().zip([[0.752, 1.757], [0.950, 1.676], [0.750, 1.768]]) {
            let edges = sun.habitable_zone_au(model);
            assert!((edges[0] - expected[0]).abs() < 1e-3 && (edges[1] - expected[1]).abs() < 1e-3);
            for temperature_k in [100.0, 2300.0, 9700.0, 26_000.0, 1e6] {
                let [inner, outer] = Star { temperature_k, ..sun }.habitable_zone_au(model);
                assert!(0.0 < inner && inner < outer && outer.is_finite());
            }
        }
    }

    #[test]
    fn the_class_comes_from_the_type_or_else_the_temperature() {
        let class = |text| Star::SUN_AT_10_PC.class(text);
        assert_eq!(
            [Some("sdM3.5"), Some("K1.5III"), Some("DA2"), Some("nan"), None].map(class),
            ['M', 'K', 'D', 'G', 'G']
        );
    }
}
