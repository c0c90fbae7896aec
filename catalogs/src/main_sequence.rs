//! Radius and mass of a dwarf from its temperature.

use lifesurvey_numerics::statistics::interpolate;

const TEMPERATURES: [f64; 10] = [2320.0, 3100.0, 3940.0, 4540.0, 5340.0, 5680.0, 6000.0, 6640.0, 7500.0, 9700.0];
const RADII: [f64; 10] = [0.104, 0.243, 0.552, 0.737, 0.876, 0.986, 1.18, 1.53, 1.81, 2.09];
const MASSES: [f64; 10] = [0.078, 0.18, 0.56, 0.71, 0.90, 0.99, 1.11, 1.39, 1.67, 2.30];

pub(crate) fn mass_sun(temperature_k: f64) -> f64 {
    interpolate(&TEMPERATURES, &MASSES, temperature_k)
}

pub(crate) fn radius_sun(temperature_k: f64) -> f64 {
    interpolate(&TEMPERATURES, &RADII, temperature_k)
}
