//! Completes what is known of an orbit, consistently with where its planet is seen.
//!
//! The unknown elements are drawn until the separation is about right, as a real planet seen there would have
//! them, and are then moved the last bit of the way.

use std::f64::consts::{PI, TAU};

use lifesurvey_model::day_side::Illumination;
use lifesurvey_model::{Elements, Orbit, mean_motion};
use lifesurvey_numerics::random::{Purpose, Stream};
use lifesurvey_schemas::units::DAY;
use lifesurvey_schemas::{Planet, Star};

/// Drawn eccentricities stay below this.
const MOST_ECCENTRIC: f64 = 0.9;
/// Positions agree if they differ by less than this share of the semi-major axis, plus the rounding of the
/// five decimals that P-pop writes.
const TOLERANCE: f64 = 0.01;
const ROUNDING_ARCSEC: f64 = 2e-5;
/// A draw is taken once it is this share of the semi-major axis from the planet.
const NEAR: f64 = 0.03;
const DRAWS: usize = 300;
/// Catalogues take periods and masses from different papers. Beyond this ratio a unit must be wrong.
pub(crate) const PERIOD_RATIO: f64 = 1.5;

/// What an input says of an orbit.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Known {
    /// Eccentricity, inclination, node, argument of periapsis and true anomaly.
    pub elements: [Option<f64>; 5],
    /// The period.
    pub period_d: Option<f64>,
    /// The mass of the star.
    pub star_mass_sun: Option<f64>,
    /// Whether the planet's position angle counts.
    pub has_angle: bool,
}

/// All that the motion of a planet follows from.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Kepler {
    /// At mid-visit.
    pub elements: Elements,
    /// The period.
    pub period_d: f64,
    /// The mass of the star.
    pub star_mass_sun: f64,
}

pub(crate) fn rayleigh(scale: f64, stream: &mut Stream) -> f64 {
    let reach = -libm::expm1(-0.5 * (MOST_ECCENTRIC / scale).powi(2));
    scale * (-2.0 * libm::log1p(-reach * stream.uniform())).sqrt()
}

pub(crate) fn elements_of([eccentricity, inclination, node, periapsis, anomaly]: [f64; 5]) -> Elements {
    Elements { eccentricity, inclination, node, periapsis, anomaly }
}

impl Kepler {
    /// The orbit in arcseconds and seconds. It passes exactly through the planet's position.
    pub fn orbit(&self, planet: &Planet, star: &Star) -> Orbit {
        let mut orbit = self.elements.orbit(planet.semi_major_axis_au / star.distance_pc, TAU / (self.period_d * DAY));
        orbit.position = Orbit::still(planet.separation_arcsec, planet.position_angle_rad).position;
        orbit
    }

    /// The same orbit so many days later.
    #[doc(hidden)]
    #[must_use]
    pub fn later(mut self, days: f64) -> Self {
        let Elements { eccentricity, anomaly, .. } = self.elements;
        let (sin, cos) = libm::sincos(anomaly);
        let eccentric = libm::atan2((1.0 - eccentricity * eccentricity).sqrt() * sin, eccentricity + cos);
        let mean = eccentric - eccentricity * libm::sin(eccentric) + TAU * days / self.period_d;
        self.elements.anomaly = Elements::true_anomaly(eccentricity, mean.rem_euclid(TAU));
        self
    }

    /// How the planet is lit. It is behind its star, and shows us its day, after it has passed the ascending node.
    #[doc(hidden)]
    pub fn illumination(&self) -> Illumination {
        let Elements { inclination, periapsis, anomaly, .. } = self.elements;
        Illumination {
            phase: libm::sin(inclination) * libm::sin(periapsis + anomaly),
            star_mass_sun: self.star_mass_sun,
        }
    }

    /// The position angle that the elements give.
    pub fn position_angle_rad(&self) -> f64 {
        self.elements.orbit(1.0, 1.0).angle().rem_euclid(TAU)
    }
}

impl Known {
    /// The given mass, or that of the period, or that of the main sequence.
    pub fn mass_sun(&self, planet: &Planet, star: &Star) -> f64 {
        let of_period = |days: f64| (TAU / (days * DAY) / mean_motion(1.0, planet.semi_major_axis_au)).powi(2);
        let mass_sun = self.star_mass_sun.or_else(|| self.period_d.map(of_period).filter(|mass| *mass > 0.0));
        mass_sun.unwrap_or_else(|| crate::main_sequence::mass_sun(star.temperature_k))
    }

    /// The whole orbit, or why there is none. Unknown eccentricities have the Rayleigh scale `eccentricity`
    /// where the separation allows. `key` holds the seed, the universe and the star.
    pub fn complete(
        &self,
        planet: &Planet,
        star: &Star,
        eccentricity: f64,
        key: (u64, i64, i64),
    ) -> Result<Kepler, String> {
        let star_mass_sun = self.mass_sun(planet, star);
        let kepler_d = (TAU / mean_motion(star_mass_sun, planet.semi_major_axis_au) / DAY).max(1e-3);
        let period_d = self.period_d.unwrap_or(kepler_d);
        if !(1.0 / PERIOD_RATIO..PERIOD_RATIO).contains(&(period_d / kepler_d)) {
            return Err(format!(
                "period_d is {period_d}; expected about {kepler_d:.4} for its semi-major axis and the star's mass"
            ));
        }
        let size = (planet.semi_major_axis_au / star.distance_pc).max(1e-30);
        let search =
            Search { known: self, separation: planet.separation_arcsec / size, angle: planet.position_angle_rad };
        // The draws follow from the planet's own values, so the order of the rows does not reach them.
        let values = [planet.radius_earth, planet.semi_major_axis_au, planet.separation_arcsec];
        let branch = values.into_iter().fold(0u64, |hash, value| hash.rotate_left(21) ^ value.to_bits());
        let mut stream = Stream::new(key.0, Purpose::Angles, key.1, key.2).branch(branch | 1);
        let mut nearest = f64::INFINITY;
        for attempt in 0..if self.elements.contains(&None) { 8 } else { 1 } {
            // Only if the usual eccentricities cannot reach the planet is any other allowed.
            let (miss, elements) = search.attempt(Some(eccentricity).filter(|_| attempt < 4), &mut stream);
            if miss <= TOLERANCE + ROUNDING_ARCSEC / size {
                return Ok(Kepler { elements: elements_of(elements), period_d, star_mass_sun });
            }
            nearest = nearest.min(miss);
        }
        let angle = if self.has_angle {
            format!(" at position_angle_rad {:.4}", planet.position_angle_rad)
        } else {
            String::new()
        };
        Err(format!(
            "separation_arcsec is {}{angle}, which contradicts its orbital elements; expected a place on the orbit, but the nearest is {:.3e} arcsec away",
            planet.separation_arcsec,
            nearest * size
        ))
    }
}

/// Lengths are in units of the semi-major axis.
struct Search<'a> {
    known: &'a Known,
    separation: f64,
    angle: f64,
}

impl Search<'_> {
    /// From the planet to the place of these elements. A node that is unknown can always be turned to suit.
    fn miss(&self, elements: [f64; 5]) -> [f64; 2] {
        let orbit = elements_of(elements).orbit(1.0, 1.0);
        if !self.known.has_angle || self.known.elements[2].is_none() {
            return [orbit.separation() - self.separation, 0.0];
        }
        let seen = Orbit::still(self.separation, self.angle).position;
        [orbit.position[0] - seen[0], orbit.position[1] - seen[1]]
    }

    fn distance(&self, elements: [f64; 5]) -> f64 {
        let [x, y] = self.miss(elements);
        (x * x + y * y).sqrt()
    }

    fn draw(&self, scale: Option<f64>, stream: &mut Stream) -> [f64; 5] {
        let [e, inclination, node, periapsis, anomaly] = self.known.elements;
        let e = e.unwrap_or_else(|| match scale {
            Some(scale) => rayleigh(scale, stream),
            None => 0.99 * stream.uniform(),
        });
        [
            e,
            inclination.unwrap_or_else(|| libm::acos(2.0 * stream.uniform() - 1.0)),
            node.unwrap_or_else(|| stream.angle()),
            periapsis.unwrap_or_else(|| stream.angle()),
            anomaly.unwrap_or_else(|| Elements::true_anomaly(e, stream.angle())),
        ]
    }

    fn attempt(&self, scale: Option<f64>, stream: &mut Stream) -> (f64, [f64; 5]) {
        const POLISHES: usize = 40;
        let mut best = (f64::INFINITY, [0.0; 5]);
        for _ in 0..if self.known.elements.contains(&None) { DRAWS } else { 1 } {
            let elements = self.draw(scale, stream);
            if self.distance(elements) < best.0 {
                best = (self.distance(elements), elements);
            }
            if best.0 < NEAR {
                break;
            }
        }
        let is_free = |index: usize| self.known.elements[index].is_none() && (index > 0 || scale != Some(0.0));
        let mut damping = 1e-4;
        for _ in 0..POLISHES {
            if best.0 < 1e-9 || !(0..5).any(is_free) {
                break;
            }
            let moved = self.polished(best.1, is_free, damping);
            if self.distance(moved) < best.0 {
                best = (self.distance(moved), moved);
            } else {
                damping *= 10.0;
            }
        }
        let (miss, mut elements) = best;
        if self.known.elements[1].is_none() {
            elements[1] = ((elements[1] + PI).rem_euclid(TAU) - PI).abs();
        }
        if self.known.has_angle && self.known.elements[2].is_none() {
            elements[2] += self.angle - elements_of(elements).orbit(1.0, 1.0).angle();
        }
        (2..5).filter(|index| is_free(*index)).for_each(|index| elements[index] = elements[index].rem_euclid(TAU));
        (miss, elements)
    }

    /// The smallest change of the free elements that would close the gap if it were linear in them.
    fn polished(&self, mut elements: [f64; 5], is_free: impl Fn(usize) -> bool, damping: f64) -> [f64; 5] {
        const STEP: f64 = 1e-6;
        let miss = self.miss(elements);
        let slopes: [[f64; 2]; 5] = std::array::from_fn(|index| {
            let mut moved = elements;
            moved[index] += STEP;
            let moved = if is_free(index) { self.miss(moved) } else { miss };
            [(moved[0] - miss[0]) / STEP, (moved[1] - miss[1]) / STEP]
        });
        let [xx, xy, yy] = [[0, 0], [0, 1], [1, 1]].map(|[a, b]| {
            slopes.iter().map(|slope| slope[a] * slope[b]).sum::<f64>() + if a == b { damping } else { 0.0 }
        });
        let pull = [yy * miss[0] - xy * miss[1], xx * miss[1] - xy * miss[0]].map(|value| value / (xx * yy - xy * xy));
        elements
            .iter_mut()
            .zip(slopes)
            .for_each(|(element, slope)| *element -= slope[0] * pull[0] + slope[1] * pull[1]);
        elements[0] = elements[0].clamp(0.0, 0.99);
        elements
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const STAR: Star = Star::SUN_AT_10_PC;

    fn seen(elements: [f64; 5]) -> Planet {
        let orbit = elements_of(elements).orbit(0.1, 1.0);
        Planet {
            radius_earth: 1.0,
            temperature_k: 250.0,
            separation_arcsec: orbit.separation(),
            semi_major_axis_au: 1.0,
            position_angle_rad: orbit.angle(),
        }
    }

    #[test]
    fn any_subset_of_the_elements_is_kept_and_completed_to_the_position() {
        let mut stream = Stream::new(1, Purpose::Angles, 0, 0);
        for (case, subset) in (0..640).map(|case| (case, case % 32)) {
            let truth = Search { known: &Known::default(), separation: 0.0, angle: 0.0 }.draw(Some(0.2), &mut stream);
            let elements = std::array::from_fn(|index| (subset >> index & 1 == 1).then_some(truth[index]));
            let planet = seen(truth);
            let whole = Known { elements, has_angle: true, ..Known::default() }
                .complete(&planet, &STAR, 0.0, (0, case, 0))
                .unwrap();
            let Elements { eccentricity, inclination, node, periapsis, anomaly } = whole.elements;
            let found = [eccentricity, inclination, node, periapsis, anomaly];
            assert!((0..5).all(|index| elements[index].is_none_or(|given| given == found[index])));
            let [a, b] = [found, truth].map(|elements| elements_of(elements).orbit(1.0, 1.0).position);
            assert!(libm::hypot(a[0] - b[0], a[1] - b[1]) <= TOLERANCE + 2e-4, "{case}");
        }
    }

    #[test]
    fn contradictions_are_refused() {
        let truth = [0.3, 1.0, 0.5, 0.7, 0.9];
        let known = Known { elements: truth.map(Some), has_angle: true, ..Known::default() };
        let refusal = |known: Known, planet: Planet| known.complete(&planet, &STAR, 0.0, (0, 0, 0)).unwrap_err();
        assert!(refusal(known, Planet { position_angle_rad: 3.0, ..seen(truth) }).contains("contradicts"));
        assert!(refusal(Known::default(), Planet { separation_arcsec: 0.21, ..seen(truth) }).contains("contradicts"));
        assert!(
            refusal(Known { period_d: Some(1.0), star_mass_sun: Some(1.0), ..known }, seen(truth))
                .contains("about 365.2")
        );
    }
}
