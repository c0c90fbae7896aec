//! The figures of `budget`.

use lifesurvey_plot::{Axis, Figure, Grid, Layer, Panel, Shades};
use lifesurvey_simulate::BinBudget;

use super::terms::TERMS;
use super::tolerances::Shown;
use crate::experiment::Experiment;
use crate::observe::figures::{per_bin, wavelength_axis};

pub(super) fn all(experiment: &Experiment, terms: &[BinBudget], shown: &[Shown]) -> Vec<Figure> {
    let rates = |names: &[&str]| {
        let chosen = names.iter().filter_map(|name| TERMS.iter().find(|term| term.0 == *name)).enumerate();
        chosen.fold(
            Panel::new(wavelength_axis(), Axis::log("Photons per second")),
            |panel, (colour, (_, label, term))| {
                panel.with(per_bin(experiment, terms.iter().map(term)).colour(colour).label(label))
            },
        )
    };
    let snr = Panel::new(wavelength_axis(), Axis::linear("SNR per bin").starting_at(0.0))
        .with(per_bin(experiment, terms.iter().map(BinBudget::snr_fundamental)).label("fundamental noise only"))
        .with(per_bin(experiment, terms.iter().map(BinBudget::snr_total)).colour(1).label("all terms"));
    let panels = vec![
        rates(&["stellar_leakage", "local_zodi", "exozodi"]),
        rates(&[
            "first_order_phase",
            "amplitude_phase",
            "null_floor",
            "polarisation",
            "position",
            "thermal_background",
            "dark_current",
        ]),
        rates(&["signal", "fundamental", "instrumental"]),
        snr,
    ];

    let ratios = |grid: fn(&Shown) -> &Grid, x: Axis, y: Axis, set: (f64, f64)| -> Vec<Panel> {
        let panel = |shown: &Shown| {
            let grid = grid(shown);
            let title = format!("{:.1} µm", shown.wavelength_um);
            let logarithms = Grid {
                values: grid.values.iter().map(|ratio| libm::log10(*ratio).clamp(-30.0, 30.0)).collect(),
                ..grid.clone()
            };
            let inside = [(&grid.xs, set.0), (&grid.ys, set.1)]
                .iter()
                .all(|(nodes, value)| (0.999 * nodes[0]..=nodes[nodes.len() - 1]).contains(value));
            (Panel::new(x.clone(), y.clone()).title(&title))
                .with(Layer::image(
                    grid.clone(),
                    Shades::Rising,
                    Axis::log("Fundamental ÷ instrumental").range(1e-3, 1e2),
                ))
                .with(Layer::contour(&logarithms, 0.0).black().label("×1"))
                .with(Layer::contour(&logarithms, libm::log10(5.0)).colour(4).label("×5"))
                .with(Layer::rings(inside.then_some(set)).black())
        };
        shown.iter().map(panel).collect()
    };
    let stability = &experiment.settings.stability;
    let optics = ratios(
        |shown| &shown.optics,
        Axis::log("OPD rms (nm)"),
        Axis::log("Amplitude rms at 10 µm"),
        (stability.opd_rms_nm, stability.amplitude_rms),
    );
    let set = (stability.detector_temperature_k, stability.dark_current_per_s);
    let detector = ratios(
        |shown| &shown.detector,
        Axis::linear("Temperature (K)"),
        Axis::log("Dark current (s⁻¹ per pixel)"),
        set,
    );
    vec![
        Figure::grid(
            "terms",
            "The fundamental terms, the instrumental terms, their sums beside the signal, and the SNR, for planet 1.",
            2,
            panels,
        )
        .panel_size(380.0, 220.0),
        Figure::row(
            "optics_grid",
            "Fundamental over instrumental noise against OPD and amplitude errors. The circle marks the settings.",
            optics,
        )
        .panel_size(185.0, 200.0),
        Figure::row(
            "detector_grid",
            "Fundamental noise over that of the detector. The circle marks the settings.",
            detector,
        )
        .panel_size(185.0, 200.0),
    ]
}
