//! The published models of occurrence, as P-pop draws them.

use lifesurvey_schemas::settings::PlanetModel;

use super::occurrence::{Axis, Occurrence, PowerLaw};

/// `None` for a model without occurrence rates.
pub(super) fn occurrence(model: PlanetModel) -> Option<Occurrence> {
    Some(match model {
        PlanetModel::Baseline => sag13([[2.42, -0.19, 0.26], [0.25, -1.18, 0.59]]),
        PlanetModel::Pessimistic => sag13([[1.14, 0.277, 0.204], [0.14, -1.56, 0.51]]),
        PlanetModel::Optimistic => sag13([[5.60, -0.68, 0.32], [0.46, -0.82, 0.67]]),
        PlanetModel::BrysonLow => bryson(1.11, [-1.08, -0.84, -2.67]),
        PlanetModel::BrysonHigh => bryson(1.59, [-1.18, -1.19, -1.38]),
        PlanetModel::Dressing => dressing(),
        _ => return None,
    })
}

/// For small and for large planets: their number per star, and the exponents of radius and period per logarithm.
fn sag13(branches: [[f64; 3]; 2]) -> Occurrence {
    let mut occurrence = Occurrence::default();
    for ([count, alpha, beta], radii) in branches.into_iter().zip([[0.5, 3.4], [3.4, 16.0]]) {
        occurrence.push(count, [PowerLaw::new(radii, alpha), PowerLaw::new([0.5, 500.0], beta)]);
    }
    occurrence
}

/// Bryson et al. 2021 (AJ 161, 36), model 1, for "hab2" stars. The exponents are of radius and insolation, per unit of
/// each, and of the star's temperature.
fn bryson(count: f64, [alpha, beta, gamma]: [f64; 3]) -> Occurrence {
    /// The count is the mean over this range.
    const TEMPERATURES_K: std::ops::RangeInclusive<u32> = 3900..=6300;
    let total: f64 = TEMPERATURES_K.map(|kelvin| bryson_weight(kelvin.into(), gamma)).sum();
    let mut occurrence = Occurrence::default();
    occurrence.axis = Axis::Insolation;
    occurrence.temperature_law = Some((bryson_weight, gamma));
    let cell = [PowerLaw::new([0.5, 2.5], alpha + 1.0), PowerLaw::new([0.2, 2.2], beta + 1.0)];
    occurrence.push(count * TEMPERATURES_K.count() as f64 / total, cell);
    occurrence
}

fn bryson_weight(temperature_k: f64, gamma: f64) -> f64 {
    let (decades, exponent) = if temperature_k < 5117.0 { (-11.84, 3.16) } else { (-16.77, 4.49) };
    libm::pow(temperature_k / 5778.0, gamma) * libm::exp10(decades) * libm::pow(temperature_k, exponent)
}

/// Dressing and Charbonneau 2015 (ApJ 807, 45), with P-pop's values in the cells that have no measurement.
fn dressing() -> Occurrence {
    const PERIODS_D: [f64; 6] = [0.5, 1.7, 5.5, 18.2, 60.3, 200.0];
    /// Planets per 100 stars. The rows start at 0.5 Earth radii, and are 0.5 wide.
    const RATES: [[f64; 5]; 7] = [
        [1.38, 8.42, 20.59, 25.59, 12.76],
        [1.95, 9.94, 36.00, 26.85, 28.85],
        [0.41, 4.15, 23.41, 24.59, 19.98],
        [0.36, 2.72, 18.73, 27.58, 18.08],
        [0.15, 1.59, 8.29, 14.51, 8.61],
        [0.06, 0.65, 3.25, 3.37, 1.97],
        [0.03, 0.38, 1.05, 0.56, 1.35],
    ];
    let mut occurrence = Occurrence::default();
    for (rates, row) in RATES.iter().zip(1u8..) {
        let radii = PowerLaw::new([row, row + 1].map(|edge| 0.5 * f64::from(edge)), 0.0);
        for (rate, periods) in rates.iter().zip(PERIODS_D.windows(2)) {
            occurrence.push(rate / 100.0, [radii, PowerLaw::new([periods[0], periods[1]], 0.0)]);
        }
    }
    occurrence
}
