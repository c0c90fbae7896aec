//! Figures of the instrument as it is set up for one system.

use std::f64::consts::TAU;

use lifesurvey_analyse::plot::{Axis, Figure, Grid, Layer, Panel, Shades};
use lifesurvey_numerics::planck::PLANCK;
use lifesurvey_schemas::units::{ARCSEC, MICRON, REFERENCE_WAVELENGTH};
use lifesurvey_simulate::array::Array;
use lifesurvey_simulate::{local_zodi_radiance, modulation_efficiency};

use super::figures::sky_panel;
use crate::commands::evenly;
use crate::commands::experiment::Experiment;

const SHOWN_UM: [f64; 3] = [5.0, 10.0, 20.0];
const MAS: f64 = 1e-3 * ARCSEC;

pub(in crate::commands) fn all(experiment: &Experiment) -> Vec<Figure> {
    let (baseline_m, ratio) = (experiment.target.baseline_m, experiment.settings.instrument.baseline_ratio);
    let (array, unit_mas) = (Array::x_array(ratio), REFERENCE_WAVELENGTH / baseline_m / MAS);
    let offsets = evenly(-0.8 * unit_mas, 0.8 * unit_mas, 161);
    let image = |shades, bar: &str, value: &dyn Fn(f64, f64) -> f64| {
        sky_panel(offsets.clone(), Grid::from_fn(offsets.clone(), offsets.clone(), value).values, shades, bar)
    };
    let per_mas = |wavelength_um: f64| MAS * baseline_m / (wavelength_um * MICRON);
    let output = |index: usize, x: f64, y: f64| {
        array.transmission(Array::DARK_OUTPUTS[index], [x * per_mas(10.0), y * per_mas(10.0)])
    };
    let maps = vec![
        image(Shades::Rising, "Output 3", &|x, y| output(0, x, y)),
        image(Shades::Rising, "Output 4", &|x, y| output(1, x, y)),
        image(Shades::Signed, "Output 3 − output 4", &|x, y| output(0, x, y) - output(1, x, y)),
    ];

    let efficiency = SHOWN_UM.into_iter().enumerate().fold(
        Panel::new(Axis::linear("Separation (mas)"), Axis::linear("Modulation efficiency")),
        |panel, (colour, wavelength_um)| {
            let curve = evenly(0.0, 1.5 * unit_mas, 500)
                .into_iter()
                .map(|mas| (mas, modulation_efficiency(ratio, mas * per_mas(wavelength_um))));
            panel.with(Layer::line(curve).colour(colour).label(&format!("{wavelength_um} µm")))
        },
    );

    let source = [-0.45 * unit_mas, 0.0];
    let response = |wavelengths_um: &[f64], x: f64, y: f64| {
        wavelengths_um.iter().map(|&um| correlation(ratio, per_mas(um), source, [x, y])).sum::<f64>()
    };
    let all_bins: Vec<_> =
        experiment.wavelengths_um().into_iter().step_by(experiment.bins().count().div_ceil(31)).collect();
    let responses = [(&[10.0][..], "10 µm"), (&all_bins, "All wavelengths")].map(|(wavelengths, title)| {
        let peak = response(wavelengths, source[0], source[1]);
        image(Shades::Signed, "Response", &|x, y| response(wavelengths, x, y) / peak).title(title)
    });

    let zodi = SHOWN_UM.map(|wavelength_um| {
        let wavelength = wavelength_um * MICRON;
        let megajansky =
            |longitude, latitude| local_zodi_radiance(wavelength, longitude, latitude) * PLANCK * wavelength * 1e20;
        let grid = Grid::from_fn(evenly(45.0, 180.0, 91), evenly(-90.0, 90.0, 91), megajansky);
        let panel = Panel::new(Axis::linear("Longitude from the Sun (deg)"), Axis::linear("Ecliptic latitude (deg)"))
            .title(&format!("{wavelength_um} µm"));
        panel
            .with(Layer::image(grid, Shades::Rising, Axis::linear("MJy/sr")))
            .with(Layer::rings([(135.0, experiment.system.star.ecliptic_latitude_deg)]).colour(4))
    });
    vec![
        Figure::row("transmission", "The transmission of the two dark outputs at 10 µm, and their difference.", maps)
            .panel_size(190.0, 190.0),
        Figure::row("modulation_efficiency", "The rms of the differential map over a rotation.", vec![efficiency])
            .panel_size(460.0, 220.0),
        Figure::row(
            "point_response",
            "The correlation of a noiseless point source with the template of every position.",
            responses.into(),
        )
        .panel_size(290.0, 290.0),
        Figure::row("local_zodi", "The local zodiacal light. The circle marks this star.", zodi.into())
            .panel_size(190.0, 190.0),
    ]
}

/// The mean over a rotation of the product of two positions' differential maps. Each map is a sum of
/// plane waves, `Σ w·sin(k·θ)`, and two such waves average to a difference of two J₀.
fn correlation(ratio: f64, per_mas: f64, a: [f64; 2], b: [f64; 2]) -> f64 {
    let waves = [(0.0, 0.5), (1.0, -0.25), (-1.0, -0.25)];
    let turned = |at: [f64; 2], along: f64| [along * at[0] + ratio * at[1], ratio * at[0] - along * at[1]];
    let pairs = waves
        .into_iter()
        .flat_map(|first| waves.map(|second| (turned(a, first.0), turned(b, second.0), first.1 * second.1)));
    pairs
        .map(|(p, q, weight)| {
            [-1.0, 1.0]
                .map(|sign| {
                    -0.5 * sign * weight * libm::j0(TAU * per_mas * libm::hypot(p[0] + sign * q[0], p[1] + sign * q[1]))
                })
                .iter()
                .sum::<f64>()
        })
        .sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_closed_form_response_equals_the_sum_over_a_rotation() {
        let (array, a, b) = (Array::x_array(6.0), [0.5, 0.1], [0.43, -0.2]);
        let map = |at: [f64; 2], angle: f64| {
            let turned = [at[0] * angle.cos() + at[1] * angle.sin(), at[1] * angle.cos() - at[0] * angle.sin()];
            array.transmission(2, turned) - array.transmission(3, turned)
        };
        let direct =
            (0..360).map(|step| f64::from(step).to_radians()).map(|angle| map(a, angle) * map(b, angle)).sum::<f64>()
                / 360.0;
        assert!((correlation(6.0, 1.0, a, b) - direct).abs() < 1e-12);
    }
}
