//! The light of a planet with a day and a night side.
//!
//! Its air carries a share of the star's heat round, and that share leaves evenly, with the planet's own spectrum. The
//! rest leaves from a bare [day side](lifesurvey_model::day_side).

use lifesurvey_model::day_side::{Illumination, RINGS, ring_shares, ring_temperature_k};
use lifesurvey_numerics::simd::*;
use lifesurvey_schemas::Planet;
use lifesurvey_spectra::{BARE, Library, OwnSpectrum, Size};

use crate::simulator::{Simulator, Source, Target};
use crate::spectra::{Home, Spectra};

/// A locked planet, in detected photons per second and bin.
#[derive(Clone, Debug)]
pub struct DayAndNight {
    even: Padded,
    /// What each ring of the day side would give if it filled the disc.
    rings: [Padded; RINGS],
}

impl DayAndNight {
    /// At this cosine of the phase angle.
    pub fn rates(&self, phase: f64) -> Padded {
        let mut rates = self.even.clone();
        for (ring, share) in self.rings.iter().zip(ring_shares(phase)) {
            rates.iter_mut().zip(ring.iter()).for_each(|(rate, own)| *rate += share * own);
        }
        rates
    }
}

/// The share of the heat that air carries round. This is the scaling of Koll (2022, ApJ 924, 134), for an optical
/// depth of one per bar.
fn carried_share(pressure_bar: f64, temperature_k: f64) -> f64 {
    let mixing = pressure_bar * libm::pow(temperature_k / 600.0, -4.0 / 3.0);
    1.0 - 2.0 / (2.0 + mixing)
}

/// The surface pressure of a library's row. Air of no stated pressure has one bar.
fn pressure_of_row(library: &Library, row: usize) -> f64 {
    let row = &library.rows[row];
    if row.surface_pressure_bar.is_nan() {
        f64::from(library.kinds[row.kind] != BARE)
    } else {
        row.surface_pressure_bar
    }
}

impl Simulator {
    /// The surface pressure that a planet's spectrum implies. One with bands and no known air has one bar.
    fn pressure_bar(&self, home: Home, planet: &Planet, own: Option<&OwnSpectrum>) -> f64 {
        let surface = self.surface(home, planet, own);
        match (&self.spectra, surface.and_then(|surface| surface.row)) {
            (Spectra::Library { sky, .. }, Some(row)) => pressure_of_row(&sky.library, row),
            (Spectra::Atmospheres { .. }, _) => f64::from(surface.is_some_and(|surface| surface.atmosphere.is_some())),
            (Spectra::BlackBody, _) => 0.0,
            _ => 1.0,
        }
    }

    /// A planet's two sides. None without `observation.phases`, or if it is not locked, or is a giant, whose deep air
    /// carries all heat round, or if its very spectrum is given.
    #[doc(hidden)]
    pub fn day_and_night(
        &self,
        home: Home,
        target: &Target,
        planet: &Planet,
        own: Option<&OwnSpectrum>,
        lit: Illumination,
    ) -> Option<DayAndNight> {
        if !self.settings.observation.phases
            || !lit.is_locked(planet.semi_major_axis_au)
            || Size::of(planet.radius_earth) == Size::Giant
            || matches!(own, Some(OwnSpectrum::Given(_)))
        {
            return None;
        }
        let temperature_k = Some(planet.temperature_k.abs()).filter(|kelvin| *kelvin > 0.0)?;
        let carried = carried_share(self.pressure_bar(home, planet, own), temperature_k);
        let mut source = Source::default();
        self.set_source_in(home, target, planet, own, None, &mut source);
        let even = source.rates.iter().map(|rate| carried * rate).collect();
        let rings = std::array::from_fn(|ring| {
            let ground = Planet { temperature_k: ring_temperature_k(ring, temperature_k), ..*planet };
            self.set_black_body(target, &ground, &mut source);
            source.rates.iter().map(|rate| (1.0 - carried) * rate).collect()
        });
        Some(DayAndNight { even, rings })
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{PI, SQRT_2};

    use lifesurvey_schemas::{Settings, Star};

    use super::*;

    #[test]
    fn a_bare_planet_gives_the_sum_of_its_lit_ground_and_thick_air_evens_it_out() {
        const POINTS: u32 = 200;
        let mut settings = Settings::default();
        settings.observation.phases = true;
        let simulator =
            Simulator::of(&settings, lifesurvey_model::Array::of(&settings.instrument).unwrap(), None).unwrap();
        let target = simulator.target(&Star::SUN_AT_10_PC);
        let planet = Planet {
            radius_earth: 1.0,
            temperature_k: 500.0,
            separation_arcsec: 0.02,
            semi_major_axis_au: 0.3,
            position_angle_rad: 0.0,
        };
        let sides = |planet: &Planet| {
            simulator.day_and_night(
                Home::default(),
                &target,
                planet,
                None,
                Illumination { phase: 0.0, star_mass_sun: 1.0 },
            )
        };
        for angle in [0.3, 0.5 * PI, 2.3] {
            // A grid over the disc that we see.
            let mut expected = vec![0.0; simulator.bins().count()];
            for point in 0..POINTS * POINTS {
                let [x, y] = [point / POINTS, point % POINTS]
                    .map(|index| 2.0 * (f64::from(index) + 0.5) / f64::from(POINTS) - 1.0);
                let zenith = x * libm::sin(angle) + (1.0 - x * x - y * y).sqrt() * libm::cos(angle);
                if zenith > 0.0 {
                    let ground = Planet { temperature_k: SQRT_2 * 500.0 * zenith.sqrt().sqrt(), ..planet };
                    for (sum, rate) in expected.iter_mut().zip(simulator.source(&target, &ground).rates.iter()) {
                        *sum += rate * 4.0 / (PI * f64::from(POINTS * POINTS));
                    }
                }
            }
            let rates = sides(&planet).unwrap().rates(libm::cos(angle));
            assert!(rates.iter().zip(&expected).all(|(rate, sum)| (rate / sum - 1.0).abs() < 0.01), "{angle}");
        }
        assert!(sides(&Planet { semi_major_axis_au: 0.6, ..planet }).is_none());
        assert!(carried_share(0.01, 400.0) < 0.01 && carried_share(10.0, 400.0) > 0.85);
    }
}
