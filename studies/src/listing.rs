//! Detections as a table for people to read.

use lifesurvey_observe::Sighting;
use lifesurvey_plot::{Listing, decimals};

/// `planet_of` gives the planet that a detection matches, if the truth is known.
pub(crate) fn of_detections(rows: &[Sighting], planet_of: Option<&dyn Fn(usize) -> Option<usize>>) -> Listing {
    let has_tracks = rows.iter().any(|row| row.track.is_some());
    let mut header = vec!["Detection"];
    header.extend(planet_of.map(|_| "Planet"));
    header.extend(["SNR", "Separation (mas)", "Angle (deg)", "T (K)", "R (Earth)"]);
    header.extend(has_tracks.then_some("Semi-major axis (au)"));

    let mut listing = Listing::new(&header, []);
    for &Sighting { index, detection, track, extended, .. } in rows {
        let body = detection.black_body.ok();
        let errors = detection.position_errors;
        let flag = match (extended, detection.unresolved) {
            (true, _) => " (extended)",
            (false, true) => " (unresolved)",
            (false, false) => "",
        };
        let mut cells = vec![format!("{}{flag}", index + 1)];
        if let Some(planet_of) = planet_of {
            cells.push(planet_of(index).map_or("none".into(), |planet| (planet + 1).to_string()));
        }
        cells.extend([
            decimals(detection.snr, 1),
            with_error(Some(1e3 * detection.separation_arcsec), errors.map(|errors| 1e3 * errors[0]), 2),
            with_error(Some(detection.position_angle_rad.to_degrees()), errors.map(|errors| errors[1].to_degrees()), 1),
            with_error(body.map(|body| body.temperature_k), body.map(|body| body.temperature_error_k), 0),
            with_error(body.map(|body| body.radius_earth), body.map(|body| body.radius_error_earth), 2),
        ]);
        if has_tracks {
            let axis = track.and_then(|track| track.semi_major_axis_au);
            cells.push(axis.map_or(decimals(None, 0), |[axis, error]| with_error(Some(axis), Some(error), 4)));
        }
        listing.rows.push(cells);
    }
    listing
}

fn with_error(value: Option<f64>, error: Option<f64>, places: usize) -> String {
    format!("{} ± {}", decimals(value, places), decimals(error, places))
}
