//! When a star can be seen. Days count from the start of the mission.

use lifesurvey_schemas::settings::{Date, Mission};

/// The days in which the Sun goes round.
const YEAR_D: f64 = 365.25;

/// The Sun's path along the ecliptic.
#[derive(Clone, Copy, Debug)]
pub struct Sun {
    /// The start of the mission in days from J2000. Without it, the Sun moves evenly from the March equinox on.
    start_d: Option<f64>,
}

impl Sun {
    /// The real one if the mission has a start date, and else an even one.
    pub fn of(mission: &Mission) -> Self {
        Self { start_d: mission.start_date.map(Date::days_from_j2000) }
    }

    /// Its apparent longitude, not wrapped. The real Sun's is the mean longitude and two terms of the equation of the
    /// centre (Astronomical Almanac, section C). Precession is taken out, since the stars' longitudes are of J2000.
    fn longitude_deg(self, day: f64) -> f64 {
        let Some(start_d) = self.start_d else { return 360.0 * day / YEAR_D };
        let days = start_d + day;
        let anomaly = (357.528 + 0.985_600_3 * days).to_radians();
        280.460 + 0.985_609_1 * days + 1.915 * libm::sin(anomaly) + 0.020 * libm::sin(2.0 * anomaly)
    }

    /// A star's ecliptic longitude less the Sun's.
    pub fn offset_deg(self, longitude_deg: f64, day: f64) -> f64 {
        (longitude_deg - self.longitude_deg(day)).rem_euclid(360.0)
    }

    /// The day on which an even Sun has this one's longitude.
    fn even_day(self, day: f64) -> f64 {
        if self.start_d.is_some() { self.longitude_deg(day) / 360.0 * YEAR_D } else { day }
    }

    /// The days from `day` on in which it moves as far as an even Sun does in `even_days`.
    fn days_for(self, day: f64, even_days: f64) -> f64 {
        /// Its speed is within 3.5 % of the even one, so each round gains a factor of 30.
        const ROUNDS: usize = 4;
        let mut days = even_days;
        if self.start_d.is_some() && even_days.is_normal() {
            let goal = self.even_day(day) + even_days;
            (0..ROUNDS).for_each(|_| days += goal - self.even_day(day + days));
        }
        days
    }
}

/// A stretch of every year, in the days of an even Sun.
#[derive(Clone, Copy, Debug)]
struct Window {
    start_d: f64,
    /// Infinite if it never closes.
    length_d: f64,
}

/// The days on which one star lies in the field of regard.
#[derive(Clone, Debug)]
pub struct Visibility {
    sun: Sun,
    windows: Vec<Window>,
}

impl Visibility {
    /// Of a star at these ecliptic coordinates.
    pub fn new(mission: &Mission, longitude_deg: f64, latitude_deg: f64) -> Self {
        // The cosine of the angle from the anti-Sun is that of the latitude times that of the longitude from opposition.
        let days_from_opposition = |angle_deg: f64| {
            let cosine = libm::cos(angle_deg.to_radians()) / libm::cos(latitude_deg.to_radians());
            libm::acos(cosine.clamp(-1.0, 1.0)) / std::f64::consts::TAU * YEAR_D
        };
        let near = days_from_opposition(mission.antisun_min_deg);
        let far = days_from_opposition(mission.antisun_max_deg);
        let opposition_d = (longitude_deg - 180.0) / 360.0 * YEAR_D;
        let window = |start_d: f64, length_d: f64| Window { start_d: opposition_d + start_d, length_d };
        let windows = match (near == 0.0, far == 0.5 * YEAR_D) {
            _ if far <= near => Vec::new(),
            (true, true) => vec![window(0.0, f64::INFINITY)],
            (true, false) => vec![window(-far, 2.0 * far)],
            (false, true) => vec![window(near, YEAR_D - 2.0 * near)],
            (false, false) => vec![window(-far, far - near), window(near, far - near)],
        };
        Self { sun: Sun::of(mission), windows }
    }

    /// The days for which the star stays in the field from this one on; zero if it is outside.
    pub fn left_d(&self, day: f64) -> f64 {
        let even_day = self.sun.even_day(day);
        let left = |window: &Window| window.length_d - (even_day - window.start_d).rem_euclid(YEAR_D);
        self.sun.days_for(day, self.windows.iter().map(left).fold(0.0, f64::max))
    }

    /// The length of its longest window.
    pub fn longest_d(&self) -> f64 {
        self.windows.iter().map(|window| window.length_d).fold(0.0, f64::max)
    }

    /// The days between these two on which it is in the field, as an even Sun would give them.
    pub fn total_d(&self, first_d: f64, last_d: f64) -> f64 {
        let until = |window: &Window, day: f64| {
            let length_d = window.length_d.min(YEAR_D);
            let since = self.sun.even_day(day) - window.start_d;
            since.div_euclid(YEAR_D) * length_d + since.rem_euclid(YEAR_D).min(length_d)
        };
        self.windows.iter().map(|window| until(window, last_d) - until(window, first_d)).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_windows_hold_exactly_the_days_on_which_the_angle_is_allowed() {
        for [least, most] in [[46.0, 83.0], [0.0, 180.0], [0.0, 60.0], [70.0, 180.0], [85.0, 120.0]] {
            let mut mission = Mission::default();
            (mission.antisun_min_deg, mission.antisun_max_deg) = (least, most);
            for latitude in [0.0, -30.0, 47.0, 82.0, 84.0, 90.0_f64] {
                let visibility = Visibility::new(&mission, 100.0, latitude);
                let mut seen = 0.0;
                for day in (0..1000).map(|day| f64::from(day) + 0.5) {
                    let longitude = Sun::of(&mission).offset_deg(100.0, day).to_radians();
                    let angle = libm::acos(-libm::cos(longitude) * libm::cos(latitude.to_radians())).to_degrees();
                    assert_eq!(visibility.left_d(day) > 0.0, (least..=most).contains(&angle), "{latitude} {day}");
                    seen += f64::from(visibility.left_d(day) > 0.0);
                }
                // Counting whole days misses at most one in each of six windows.
                assert!((visibility.total_d(0.0, 1000.0) - seen).abs() <= 6.0);
            }
        }
    }

    #[test]
    fn a_star_has_two_short_windows_on_the_ecliptic_one_long_one_above_and_none_at_the_pole() {
        let longest = |latitude| Visibility::new(&Mission::default(), 0.0, latitude).longest_d().round();
        assert_eq!([0.0, 47.0, 84.0].map(longest), [38.0, 162.0, 0.0]);
    }
}
