//! Figures of the instrument as it is set up for one system.

use lifesurvey_numerics::planck::PLANCK;
use lifesurvey_numerics::spacing::evenly;
use lifesurvey_plot::{Axis, Figure, Grid, Layer, Panel, Shades};
use lifesurvey_schemas::units::{ARCSEC, MICRON, REFERENCE_WAVELENGTH};
use lifesurvey_simulate::local_zodi_radiance;

use super::figures::sky_panel;
use crate::experiment::Experiment;

const SHOWN_UM: [f64; 3] = [5.0, 10.0, 20.0];
const MAS: f64 = 1e-3 * ARCSEC;

pub(crate) fn all(experiment: &Experiment) -> Vec<Figure> {
    let baseline_m = experiment.target.baseline_m;
    let array = experiment.simulator().array();
    let unit_mas = REFERENCE_WAVELENGTH / baseline_m / MAS;
    let sampled = |pixels: u32, shades, bar: &str, value: &dyn Fn(f64, f64) -> f64| {
        let offsets = evenly(-0.8 * unit_mas, 0.8 * unit_mas, pixels);
        sky_panel(offsets.clone(), Grid::from_fn(offsets.clone(), offsets.clone(), value).values, shades, bar)
    };
    let image = |shades, bar: &str, value: &dyn Fn(f64, f64) -> f64| sampled(161, shades, bar, value);
    let per_mas = |wavelength_um: f64| MAS * baseline_m / (wavelength_um * MICRON);
    let output = |row: usize, x: f64, y: f64| array.transmission(row, [x * per_mas(10.0), y * per_mas(10.0)]);
    let maps = array.kernels().iter().map(|kernel| kernel.rows).flat_map(|[plus, minus]| {
        [
            image(Shades::Rising, &format!("Output {}", plus + 1), &|x, y| output(plus, x, y)),
            image(Shades::Rising, &format!("Output {}", minus + 1), &|x, y| output(minus, x, y)),
            image(Shades::Signed, &format!("Output {} − output {}", plus + 1, minus + 1), &|x, y| {
                output(plus, x, y) - output(minus, x, y)
            }),
        ]
    });

    let efficiency = SHOWN_UM.into_iter().enumerate().fold(
        Panel::new(Axis::linear("Separation (mas)"), Axis::linear("Modulation efficiency")),
        |panel, (colour, wavelength_um)| {
            let curve = evenly(0.0, 1.5 * unit_mas, 500)
                .into_iter()
                .map(|mas| (mas, array.modulation_efficiency(mas * per_mas(wavelength_um))));
            panel.with(Layer::line(curve).colour(colour).label(&format!("{wavelength_um} µm")))
        },
    );

    let source = [-0.45 * unit_mas, 0.0];
    let response = |wavelengths_um: &[f64], x: f64, y: f64| {
        wavelengths_um
            .iter()
            .map(|&um| array.correlation(source.map(|mas| mas * per_mas(um)), [x, y].map(|mas| mas * per_mas(um))))
            .sum::<f64>()
    };
    // The work grows as the square of the plane waves.
    let most_bins = (280 / array.kernels().iter().map(|kernel| kernel.waves.len().pow(2)).sum::<usize>()).max(4);
    let all_bins: Vec<_> =
        experiment.wavelengths_um().into_iter().step_by(experiment.bins().count().div_ceil(most_bins)).collect();
    // About eight to a fringe.
    let pixels = ((18.0 * array.extent()) as u32).clamp(41, 161);
    let responses = [(&[10.0][..], "10 µm"), (&all_bins, "All wavelengths")].map(|(wavelengths, title)| {
        let peak = response(wavelengths, source[0], source[1]);
        sampled(pixels, Shades::Signed, "Response", &|x, y| response(wavelengths, x, y) / peak).title(title)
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
        Figure::grid(
            "transmission",
            "The transmission of each kernel's two dark outputs at 10 µm, and their difference.",
            3,
            maps.collect(),
        )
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
