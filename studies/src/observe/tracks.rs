//! The paths of planets and detections on the sky.

use lifesurvey_extract::Findings;
use lifesurvey_model::Orbit;
use lifesurvey_numerics::spacing::evenly;
use lifesurvey_plot::{Axis, Figure, Layer, Panel};

/// `truths` are in arcseconds and seconds. There is no figure if nothing moves.
pub(crate) fn figure(truths: &[Orbit], findings: &Findings, time_s: f64) -> Option<Figure> {
    let path = |orbit: &Orbit| {
        let points = (20.0 * orbit.mean_motion * time_s).clamp(20.0, 600.0) as u32;
        evenly(-0.5 * time_s, 0.5 * time_s, points)
            .into_iter()
            .map(|time| orbit.at(time))
            .map(|[x, y]| (1e3 * x, 1e3 * y))
            .collect::<Vec<_>>()
    };
    let fitted: Vec<Orbit> = findings.tracks.iter().map(|track| track.orbit).collect();
    let within = |orbit: &&Orbit| orbit.separation() < findings.extracted.searched_arcsec;
    let reach = 1.1
        * truths
            .iter()
            .filter(within)
            .chain(&fitted)
            .flat_map(path)
            .map(|(x, y)| x.abs().max(y.abs()))
            .reduce(f64::max)?
            .max(0.1);
    let mut panel =
        Panel::new(Axis::linear("x (mas)").range(-reach, reach), Axis::linear("y (mas)").range(-reach, reach))
            .with(Layer::points([(0.0, 0.0)]).black());
    let middle = |orbit: &Orbit| (1e3 * orbit.position[0], 1e3 * orbit.position[1]);
    for (index, orbit) in truths.iter().enumerate() {
        panel = panel
            .with(Layer::line(path(orbit)).colour(0).label(if index == 0 { "true" } else { "" }))
            .with(Layer::rings([middle(orbit)]).colour(0));
    }
    for (index, orbit) in fitted.iter().enumerate() {
        panel = panel
            .with(Layer::line(path(orbit)).colour(1).dashed().label(if index == 0 { "fitted" } else { "" }))
            .with(Layer::points([middle(orbit)]).colour(1));
    }
    Some(
        Figure::row(
            "tracks",
            "The tracks during the visit, with marks at its middle. The star is at the centre.",
            vec![panel],
        )
        .panel_size(400.0, 400.0),
    )
}
