//! The habitable planets that a star may still hold unseen, and what a further search for them is worth.

use lifesurvey_allocate::DetectionCurve;
use lifesurvey_schemas::Planet;
use lifesurvey_schemas::units::{DAY, HOUR};

use super::limits::{LONG_VISIT_S, Limits, MOST_PRESSURE};
use crate::forecast::Forecast;
use crate::target::Target;
use crate::visit::Visit;

/// The habitable planets per star that the planner expects. Chosen, within the range that Kepler's planets allow
/// (Bryson et al. 2021; Dressing & Charbonneau 2015).
const PLANETS_PER_STAR: f64 = 0.35;
/// They stand on a grid of so many orbits and radii, evenly in the logarithms. Chosen for speed.
const ORBITS: usize = 3;
const RADII: usize = 5;
/// The projected separation over the orbit's radius, in the middle of each third of all directions. Derived.
const PROJECTIONS: [f64; 3] = [0.553, 0.866, 0.986];
/// The temperature of a planet with the Earth's insolation and albedo.
const EARTH_K: f64 = 255.0;
/// The lengths that a second search may have. Chosen, from about one slew up.
const TIMES_S: [f64; 5] = [10.0 * HOUR, 24.0 * HOUR, 55.0 * HOUR, 120.0 * HOUR, LONG_VISIT_S];
/// A planet that hid behind its star has moved on after so many days. Chosen, as an M dwarf's habitable period.
const WAIT_D: f64 = 30.0;
/// A planet whose spectrum can no longer be finished is worth this share of one that can. Chosen.
const DETECTION_WORTH: f64 = 0.02;
/// A habitable planet takes this many times the time of its spectrum, for its orbit and for the candidates that come
/// with it and prove not to be habitable. Chosen.
const OVERHEAD: f64 = 2.0;

/// One kind of planet that a star may have.
#[derive(Clone, Debug)]
struct Unseen {
    /// Its SNR² per second at each of the [`PROJECTIONS`].
    rates: [f64; 3],
    /// The expected number of such planets that no visit has found.
    expected: f64,
    /// The chance that a search finds it, for each of the [`TIMES_S`].
    chances: [f64; TIMES_S.len()],
}

fn chance(rates: [f64; 3], time_s: f64, completeness: DetectionCurve) -> f64 {
    rates.iter().map(|rate| completeness.at((rate * time_s).sqrt())).sum::<f64>() / rates.len() as f64
}

/// What one star may still hold.
#[derive(Clone, Debug)]
pub(crate) struct Prospects {
    planets: Vec<Unseen>,
    completeness: DetectionCurve,
    /// A search before this would see the sky as the last visit did.
    pub(super) earliest_d: f64,
    /// The highest worth that a search can have, if there is time for every spectrum.
    pub(super) best_worth: f64,
}

impl Prospects {
    /// Before any visit.
    pub(crate) fn new(target: &Target, limits: &Limits, completeness: DetectionCurve, forecast: &mut Forecast) -> Self {
        let between = |[low, high]: [f64; 2], index: usize, count: usize| {
            low * libm::pow(high / low, (index as f64 + 0.5) / count as f64)
        };
        let radii = [*Planet::HABITABLE_RADII.start(), *Planet::HABITABLE_RADII.end()];
        let mut planets = Vec::new();
        for orbit in 0..ORBITS {
            let au = between(target.zone_au, orbit, ORBITS);
            let temperature_k = EARTH_K * (target.star.luminosity_sun() / (au * au)).sqrt().sqrt();
            let of_earth = PROJECTIONS
                .map(|share| forecast(target.baselines_m[0], temperature_k, share * au / target.star.distance_pc));
            for radius in 0..RADII {
                let rates = of_earth.map(|rate| rate * between(radii, radius, RADII).powi(4));
                let chances = TIMES_S.map(|time_s| chance(rates, time_s, completeness));
                planets.push(Unseen { rates, expected: PLANETS_PER_STAR / (ORBITS * RADII) as f64, chances });
            }
        }
        let earliest_d = if target.is_left_out() { 0.0 } else { f64::INFINITY };
        let mut prospects = Self { planets, completeness, earliest_d, best_worth: 0.0 };
        prospects.renew(limits);
        prospects
    }

    /// Takes off the planets that a visit would have found.
    pub(super) fn record(&mut self, visit: &Visit, limits: &Limits) {
        for planet in &mut self.planets {
            planet.expected *= 1.0 - chance(planet.rates, visit.time_s, self.completeness);
        }
        self.earliest_d = visit.end_d() + WAIT_D;
        self.renew(limits);
    }

    fn renew(&mut self, limits: &Limits) {
        self.best_worth = self.searches(limits, f64::INFINITY).map(|(_, worth)| worth).fold(0.0, f64::max);
    }

    /// Each length of search with the habitable spectra that it gains per second, its follow-up included, if the star
    /// can still be seen on so many days.
    pub(super) fn searches(&self, limits: &Limits, visible_d: f64) -> impl Iterator<Item = (f64, f64)> {
        let most_s = MOST_PRESSURE * visible_d * DAY * limits.efficiency;
        TIMES_S.into_iter().enumerate().map(move |(index, time_s)| {
            let mut gain = 0.0;
            let mut cost_s = time_s + limits.slew_s;
            for planet in &self.planets {
                let found = planet.expected * planet.chances[index];
                let rate = planet.rates.into_iter().fold(f64::MIN_POSITIVE, f64::max);
                let follow_up_s = OVERHEAD * (limits.band_snr.powi(2) / rate + 2.0 * limits.slew_s);
                if time_s + follow_up_s < most_s {
                    gain += found;
                    cost_s += found * follow_up_s;
                } else {
                    gain += DETECTION_WORTH * found;
                }
            }
            (time_s, gain / cost_s)
        })
    }
}
