//! The built-in stars: a synthetic neighbourhood with the statistics of LTC3 (Quanz et al. 2022).

use lifesurvey_numerics::random::{Purpose, Stream};
use lifesurvey_numerics::statistics::interpolate;
use lifesurvey_schemas::Star;

use crate::host::{Host, ecliptic_latitude_deg};
use crate::main_sequence;
use crate::stars::{Entry, StarCatalog};

const SHELLS_PC: [f64; 3] = [10.0, 15.0, 20.0];
/// No star is nearer than LTC3's nearest.
const NEAREST_PC: f64 = 1.8;
const QUANTILES: [f64; 5] = [0.0, 0.1, 0.5, 0.9, 1.0];
/// Each type's stars within each shell, and its temperatures at the quantiles.
const TYPES: [(&str, [usize; 3], [f64; 5]); 5] = [
    ("A", [4, 5, 7], [7500.0, 7680.0, 8550.0, 9400.0, 9700.0]),
    ("F", [5, 18, 48], [6000.0, 6000.0, 6340.0, 6810.0, 7220.0]),
    ("G", [7, 24, 65], [5340.0, 5340.0, 5680.0, 5920.0, 5920.0]),
    ("K", [26, 92, 245], [3940.0, 4070.0, 4540.0, 5140.0, 5240.0]),
    ("M", [177, 629, 1367], [2320.0, 3000.0, 3250.0, 3650.0, 3800.0]),
];

impl StarCatalog {
    /// 1732 invented stars within 20 pc, the same for every seed.
    pub fn synthetic() -> Self {
        let mut stream = Stream::new(0, Purpose::Stars, 0, 0);
        let mut catalog = Self::default();
        for (letter, within, temperatures) in TYPES {
            for index in 0..within[2] {
                // Evenly filled volumes and a golden-ratio sequence keep so few stars close to the statistics.
                let shell = within.partition_point(|&count| count <= index);
                let (first, inner) =
                    if shell == 0 { (0, NEAREST_PC) } else { (within[shell - 1], SHELLS_PC[shell - 1]) };
                let share = ((index - first) as f64 + stream.uniform()) / (within[shell] - first) as f64;
                let distance_pc = libm::cbrt(inner.powi(3) + share * (SHELLS_PC[shell].powi(3) - inner.powi(3)));
                let temperature_k =
                    interpolate(&QUANTILES, &temperatures, (0.5 + index as f64 * 0.618_033_988_749_895).fract());
                let ra_deg = 360.0 * stream.uniform();
                let dec_deg = libm::asin(2.0 * stream.uniform() - 1.0).to_degrees();
                let radius_sun = main_sequence::radius_sun(temperature_k);
                let star = Star {
                    temperature_k,
                    radius_sun,
                    distance_pc,
                    ecliptic_latitude_deg: ecliptic_latitude_deg(ra_deg, dec_deg),
                };
                let number = catalog.entries.len() as i64;
                let name = Some(format!("synthetic {number}"));
                let spectral_type = Some(letter.to_owned());
                let host = Host { number, star, name, spectral_type, ra_deg: Some(ra_deg), dec_deg: Some(dec_deg) };
                catalog.entries.push(Entry {
                    host,
                    mass_sun: main_sequence::mass_sun(temperature_k),
                    companion_au: None,
                });
            }
        }
        catalog
    }
}
