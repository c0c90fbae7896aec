//! The opacities of `data/`, on a grid of wavenumbers.

use std::ops::Range;
use std::sync::Arc;

use lifesurvey_numerics::simd::Padded;
use lifesurvey_numerics::statistics::interpolate;

use crate::gases::{GASES, Gas};

/// The ends of the grid in cm⁻¹, which are 500 and 3.57 µm.
const WAVENUMBERS: [usize; 2] = [20, 2800];
/// The short end of a generated spectrum.
pub const SHORTEST_UM: f64 = 1e4 / WAVENUMBERS[1] as f64;
/// The temperatures at which the continua are tabulated.
pub(crate) const CONTINUUM_TEMPERATURES_K: [f64; 4] = [150.0, 250.0, 350.0, 600.0];

/// A stretch of wavenumbers in which one gas has the optical depth `(C·W)^a`.
pub(crate) struct Band {
    /// The place of its gas in [`GASES`].
    pub(crate) gas: usize,
    /// Its points of the grid.
    pub(crate) points: Range<usize>,
    /// `C^a` at each of them.
    pub(crate) strengths: Vec<f64>,
    /// `a`, and the powers `n` of the pressure and `m` of the inverse temperature in `W`.
    pub(crate) exponents: [f64; 3],
}

/// The absorption that the collisions of two molecules cause.
pub(crate) struct Continuum {
    pub(crate) gas: Gas,
    /// Whether the other molecule is of the same gas, or of any other.
    pub(crate) is_with_itself: bool,
    /// At each of the tabulated temperatures, the logarithm of its coefficient in cm⁵ per molecule².
    pub(crate) ln_coefficients: [Padded; 4],
}

pub(crate) struct Opacities {
    /// Ascending, in cm⁻¹.
    pub(crate) wavenumbers: Padded,
    /// The same points in the other order, so that these ascend too.
    pub(crate) wavelengths_m: Arc<[f64]>,
    pub(crate) bands: Vec<Band>,
    pub(crate) continua: Vec<Continuum>,
}

/// The rows of one of the tables: a name, and five numbers of which the first is the wavenumber.
fn rows(table: &str) -> impl Iterator<Item = (&str, [f64; 5])> {
    table.lines().skip(1).filter_map(|line| {
        let (name, numbers) = line.split_once(',')?;
        let numbers: Vec<f64> = numbers.split(',').filter_map(|cell| cell.trim().parse().ok()).collect();
        Some((name, numbers.try_into().ok()?))
    })
}

impl Opacities {
    /// On a grid with this step in cm⁻¹, which must be a multiple of 5.
    pub(crate) fn new(step: usize) -> Self {
        let [first, last] = WAVENUMBERS;
        let wavenumbers: Padded = (first..=last).step_by(step).map(|wavenumber| wavenumber as f64).collect();

        let mut bands: Vec<Band> = Vec::new();
        for (name, [wavenumber, log_c, a, n, m]) in rows(include_str!("../data/bands.csv")) {
            let point = wavenumbers.binary_search_by(|other| other.total_cmp(&wavenumber));
            let (Ok(point), Some(gas)) = (point, GASES.iter().position(|gas| gas.0 == name)) else { continue };
            let strength = libm::exp10(a * log_c);
            match bands.last_mut() {
                Some(band) if (band.gas, band.points.end, band.exponents) == (gas, point, [a, n, m]) => {
                    band.points.end += 1;
                    band.strengths.push(strength);
                }
                _ => {
                    bands.push(Band { gas, points: point..point + 1, strengths: vec![strength], exponents: [a, n, m] })
                }
            }
        }

        let pairs = [
            ("h2o_h2o", Gas::Water, true),
            ("h2o_air", Gas::Water, false),
            ("co2_co2", Gas::CarbonDioxide, true),
            ("h2_h2", Gas::Hydrogen, true),
        ];
        let mut continua = Vec::new();
        for (pair, gas, is_with_itself) in pairs {
            let table: Vec<_> = rows(include_str!("../data/continua.csv")).filter(|row| row.0 == pair).collect();
            let column = |index: usize| table.iter().map(|row| row.1[index]).collect::<Vec<f64>>();
            let ln_coefficients = std::array::from_fn(|temperature| {
                let (tabulated, log_k) = (column(0), column(1 + temperature));
                wavenumbers.iter().map(|at| std::f64::consts::LN_10 * interpolate(&tabulated, &log_k, *at)).collect()
            });
            continua.push(Continuum { gas, is_with_itself, ln_coefficients });
        }
        let wavelengths_m = wavenumbers.iter().rev().map(|wavenumber| 0.01 / wavenumber).collect();
        Self { wavelengths_m, wavenumbers: wavenumbers.repeating_last(), bands, continua }
    }
}
