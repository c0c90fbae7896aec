//! An orbit at a whole vector of times: precisely for simulation, and with its slopes for a fit.

use std::f64::consts::TAU;

use lifesurvey_numerics::elementary::sines_of_turns;
use lifesurvey_numerics::simd::*;
use lifesurvey_numerics::singles::{HalfAngle, all};

use crate::orbit::Orbit;

/// Places on an orbit, and how they change with it.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Places<S: Simd> {
    /// The offsets from the star.
    pub position: [f32x16<S>; 2],
    /// Their slopes in the orbit's position (2), its velocity (2), the logarithm of its mean motion, and
    /// its eccentricity (2).
    pub slopes: [[f32x16<S>; 2]; 7],
}

impl Orbit {
    /// The steps of Newton's method that solve Kepler's equation in single precision. One more doubles the digits.
    fn newton_steps(&self) -> usize {
        let [h, k] = self.eccentricity;
        match (h * h + k * k).sqrt() {
            0.0 => 0,
            ..0.12 => 2,
            ..0.35 => 3,
            ..0.7 => 6,
            _ => 12,
        }
    }

    /// [`Orbit::at`] for eight times.
    #[inline(always)]
    pub fn at_lanes<S: Simd>(&self, times: f64x8<S>) -> [f64x8<S>; 2] {
        if self.mean_motion == 0.0 {
            return [splat(times.simd, self.position[0]), splat(times.simd, self.position[1])];
        }
        let [h, k] = self.eccentricity;
        let mean = times * self.mean_motion;
        let mut advance = mean;
        let [mut sin, mut cos] = sines_of_turns([advance / TAU, advance / TAU + 0.25]);
        for _ in 0..2 * self.newton_steps() {
            let step = (mean - advance + sin * h + (cos - 1.0) * k) / (sin * k - cos * h + 1.0);
            advance += step.min(1.0).max(-1.0);
            [sin, cos] = sines_of_turns([advance / TAU, advance / TAU + 0.25]);
        }
        let f = (cos - h) / (1.0 - h);
        let g = (sin * (1.0 - h) - (cos - 1.0) * k) / self.mean_motion;
        [f * self.position[0] + g * self.velocity[0], f * self.position[1] + g * self.velocity[1]]
    }

    /// The places at sixteen times, in single precision.
    #[inline(always)]
    pub fn places<S: Simd>(&self, times: f32x16<S>) -> Places<S> {
        let zero = all(times.simd, 0.0);
        let [x, y] = self.position.map(|value| value as f32);
        if self.mean_motion == 0.0 {
            let mut slopes = [[zero; 2]; 7];
            slopes[0][0] += 1.0;
            slopes[1][1] += 1.0;
            return Places { position: [zero + x, zero + y], slopes };
        }
        let [h, k] = self.eccentricity.map(|value| value as f32);
        let [u, v] = self.velocity.map(|value| value as f32);
        let per_turn = (1.0 / TAU) as f32;
        let period = (1.0 / self.mean_motion) as f32;
        let mean = times * self.mean_motion as f32;
        let mut advance = mean;
        let mut angle = HalfAngle::of_turns(advance * per_turn);
        for _ in 0..self.newton_steps() {
            let step = (mean - advance + angle.sin() * h - angle.haversine * (2.0 * k))
                / (angle.sin() * k - angle.cos() * h + 1.0);
            advance += step.min(1.0).max(-1.0);
            angle = HalfAngle::of_turns(advance * per_turn);
        }
        let sin = angle.sin();
        let cos = angle.cos();
        let versine = angle.haversine * 2.0;
        let stretch = 1.0 / (1.0 - h);
        let f = versine.fma(-stretch, 1.0);
        let g = sin.fma(1.0 - h, versine * k) * period;
        // The slopes of f and g in the mean anomaly.
        let rate = all(times.simd, 1.0) / (sin * k - cos * h + 1.0);
        let f_rate = sin * rate * -stretch;
        let g_rate = cos.fma(1.0 - h, sin * k) * rate * period;
        let pairs = [
            [f, g],
            [f_rate * mean, g_rate * mean - g],
            [f_rate * sin - versine * (stretch * stretch), (g_rate - period) * sin],
            [-(f_rate * versine), -((g_rate - period) * versine)],
        ];
        let mut offsets = pairs;
        for (offset, [f, g]) in offsets.iter_mut().zip(pairs) {
            *offset = [f.fma(x, g * u), f.fma(y, g * v)];
        }
        Places {
            position: offsets[0],
            slopes: [[f, zero], [zero, f], [g, zero], [zero, g], offsets[1], offsets[2], offsets[3]],
        }
    }

    /// The step that takes it to another orbit; see [`Orbit::stepped`].
    #[doc(hidden)]
    pub fn step_to(&self, other: &Self) -> [f64; 7] {
        let numbers = |&Self { position: [x, y], velocity: [u, v], mean_motion, eccentricity: [h, k] }: &Self| {
            [x, y, u, v, libm::log(mean_motion.max(f64::MIN_POSITIVE)), h, k]
        };
        let [from, to] = [numbers(self), numbers(other)];
        std::array::from_fn(|number| to[number] - from[number])
    }

    /// The orbit after a step in the seven numbers of [`Places::slopes`].
    #[must_use]
    pub fn stepped(&self, step: [f64; 7]) -> Self {
        let add = |values: [f64; 2], first: usize| [values[0] + step[first], values[1] + step[first + 1]];
        Self::new(
            add(self.position, 0),
            add(self.velocity, 2),
            self.mean_motion * libm::exp(step[4]),
            add(self.eccentricity, 5),
        )
    }
}

#[cfg(test)]
mod tests {
    use lifesurvey_numerics::vectorised;

    use super::*;

    #[test]
    fn vectors_of_places_and_their_slopes_follow_the_orbit() {
        for eccentricity in [[0.0, 0.0], [0.08, -0.08], [-0.2, 0.28], [0.5, 0.45], [0.85, 0.1]] {
            let orbit = Orbit::new([0.3, -0.1], [0.5, 1.1], 9.0, eccentricity);
            for time in (-16..=16).map(|index| f64::from(index) / 32.0) {
                vectorised!(Cpu::best(), simd => {
                    let places = orbit.places(all(simd, time as f32));
                    for axis in 0..2 {
                        assert!((orbit.at_lanes(splat(simd, time))[axis][0] - orbit.at(time)[axis]).abs() < 1e-9);
                        assert!((f64::from(places.position[axis][0]) - orbit.at(time)[axis]).abs() < 5e-5);
                        for (index, slope) in places.slopes.iter().enumerate() {
                            let at = |step: f64| orbit.stepped(std::array::from_fn(|other| if other == index { step } else { 0.0 })).at(time)[axis];
                            let expected = (at(1e-5) - at(-1e-5)) / 2e-5;
                            assert!((f64::from(slope[axis][0]) - expected).abs() < 1e-3 * (1.0 + expected.abs()), "{index}");
                        }
                    }
                });
            }
        }
    }
}
