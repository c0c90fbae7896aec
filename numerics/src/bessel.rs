//! Bessel functions of many orders at once.

/// The order past which `Jₙ(z)` is below about a thousandth of its highest value.
pub fn edge(z: f64) -> f64 {
    z + 3.0 * libm::cbrt(z) + 2.0
}

/// Fills `values` with `J₀(z), J₁(z), …`, for `z` from zero up, by Miller's downward recurrence.
pub fn fill(z: f64, values: &mut [f64]) {
    /// Values are scaled down by this whenever they pass it.
    const LARGE: f64 = 1e100;
    let z = z.max(1e-30);
    values.fill(0.0);
    let mut above = 0.0;
    let mut value = 1.0 / LARGE;
    let mut norm = 0.0;
    for order in (0..(z + 9.0 * libm::cbrt(z) + 14.0) as usize).rev() {
        (value, above) = (2.0 * (order + 1) as f64 / z * value - above, value);
        if let Some(slot) = values.get_mut(order) {
            *slot = value;
        }
        if order % 2 == 0 {
            norm += if order == 0 { value } else { 2.0 * value };
        }
        if value.abs() > LARGE {
            values.iter_mut().chain([&mut value, &mut above, &mut norm]).for_each(|value| *value /= LARGE);
        }
    }
    values.iter_mut().for_each(|value| *value /= norm);
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_order_matches_libm() {
        for z in [0.0, 1e-4, 0.7, 31.0, 400.0] {
            let mut values = [0.0; 450];
            super::fill(z, &mut values);
            assert!((0..).zip(values).all(|(order, value)| (value - libm::jn(order, z)).abs() < 1e-11), "{z}");
        }
    }
}
