//! Orbits that nearly share a plane.

use std::f64::consts::TAU;

use lifesurvey_numerics::random::Stream;

/// The cosine of the inclination and the node of an orbit that is tilted against a plane, in any direction, by
/// an angle from a Rayleigh distribution of this scale.
pub(super) fn tilted(cos_inclination: f64, node: f64, scale_rad: f64, stream: &mut Stream) -> [f64; 2] {
    let (sin_tilt, cos_tilt) = libm::sincos(scale_rad * (-2.0 * libm::log(stream.uniform())).sqrt());
    let (sin_way, cos_way) = libm::sincos(stream.angle());
    let sin_inclination = (1.0 - cos_inclination * cos_inclination).sqrt();
    // The orbit's pole: towards us, on the sky along the plane's own pole, and across that.
    let towards = cos_inclination * cos_tilt - sin_inclination * sin_tilt * cos_way;
    let along = sin_inclination * cos_tilt + cos_inclination * sin_tilt * cos_way;
    let across = sin_tilt * sin_way;
    [towards.clamp(-1.0, 1.0), (node + libm::atan2(across, along)).rem_euclid(TAU)]
}

#[cfg(test)]
mod tests {
    use lifesurvey_numerics::random::Purpose;

    use super::*;

    #[test]
    fn tilts_have_their_scale_from_any_side() {
        const DRAWS: u32 = 4000;
        let mut stream = Stream::new(1, Purpose::Planets, 0, 0);
        for cosine in [-1.0f64, 0.0, 0.6, 0.9999] {
            let mut squares = 0.0;
            for _ in 0..DRAWS {
                let [other, node] = tilted(cosine, 1.0, 0.03, &mut stream);
                let sines = ((1.0 - cosine * cosine) * (1.0 - other * other)).sqrt();
                squares += libm::acos((cosine * other + sines * libm::cos(node - 1.0)).min(1.0)).powi(2);
            }
            // The square is exponential, with a mean of twice the scale's.
            let ratio = squares / f64::from(DRAWS) / (2.0 * 0.03 * 0.03);
            assert!((ratio - 1.0).abs() < 4.0 / f64::from(DRAWS).sqrt(), "{ratio} at {cosine}");
        }
    }
}
