//! Evenly spaced numbers.

/// `count` values from `low` to `high` in equal steps.
pub fn evenly(low: f64, high: f64, count: u32) -> Vec<f64> {
    (0..count).map(|index| low + (high - low) * f64::from(index) / f64::from(count - 1)).collect()
}

/// The same in equal ratios.
pub fn geometrically(low: f64, high: f64, count: u32) -> Vec<f64> {
    evenly(libm::log(low), libm::log(high), count).into_iter().map(libm::exp).collect()
}
