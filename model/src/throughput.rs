//! A throughput that depends on the wavelength.

use std::path::Path;

use lifesurvey_formats::read_curve;
use lifesurvey_schemas::settings::Instrument;
use lifesurvey_schemas::units::MICRON;
use lifesurvey_schemas::{Bins, Error, Range, Result};

/// A curve may end this share of a wavelength short of the band, as one with rounded wavelengths does.
const ROUNDING: f64 = 1e-6;

/// The mean of a curve over a range of wavelengths. It is linear between its points.
fn mean(points: &[[f64; 2]], [low, high]: [f64; 2]) -> f64 {
    let mut area = 0.0;
    for &[[start, first], [end, last]] in points.array_windows() {
        let (from, to) = (start.max(low), end.min(high));
        if from < to {
            area += (to - from) * (first + (last - first) * (0.5 * (from + to) - start) / (end - start));
        }
    }
    area / (high - low)
}

/// The bins as `instrument.throughput_curve` dims them, if it is set.
pub fn with_throughput_curve(bins: Bins, instrument: &Instrument) -> Result<Bins> {
    let Some(path) = instrument.throughput_curve.as_deref().map(Path::new) else { return Ok(bins) };
    let points = read_curve(path, Range(0.0, 1.0 / instrument.throughput))?;
    let [low, high] = [bins.ends(0)[0], bins.ends(bins.count() - 1)[1]];
    let [first, last] = [points.first(), points.last()].map(|point| point.map_or(0.0, |point| point[0]));
    if first > low * (1.0 + ROUNDING) || last < high * (1.0 - ROUNDING) {
        let [first, last, low, high] = [first, last, low, high].map(|metres| metres / MICRON);
        let problem = format!("covers {first:.4} to {last:.4} µm; expected it to cover {low:.4} to {high:.4} µm");
        return Err(Error::in_file(path, problem));
    }
    let factors: Vec<f64> = (0..bins.count()).map(|bin| mean(&points, bins.ends(bin))).collect();
    if let Some(bin) = factors.iter().position(|factor| *factor == 0.0) {
        let centre_um = bins.centres()[bin] / MICRON;
        let remedy = "narrow the band with instrument.wavelength_min_um or wavelength_max_um";
        return Err(Error::in_file(
            path,
            format!("is zero in the whole bin at {centre_um:.2} µm; expected some light, or {remedy}"),
        ));
    }
    Ok(bins.dimmed(&factors))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bin_has_the_mean_of_the_curve_across_slopes_and_steps() {
        let points = [[0.0, 0.0], [2.0, 1.0], [2.0, 0.5], [5.0, 0.5]];
        assert!((mean(&points, [1.0, 3.0]) - (0.75 + 0.5) / 2.0).abs() < 1e-12);
    }
}
