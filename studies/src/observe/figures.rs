//! The figures of one observed system.

use std::f64::consts::TAU;

use lifesurvey_extract::SkyMap;
use lifesurvey_numerics::spacing::evenly;
use lifesurvey_plot::{Axis, Figure, Grid, Layer, Panel, Shades, histogram};
use lifesurvey_schemas::BlackBody;
use lifesurvey_schemas::units::MICRON;
use lifesurvey_simulate::BinBudget;

use super::observed::Observed;
use crate::experiment::Experiment;

/// Planets, detections and iterations beyond this many are in the tables only.
pub(crate) const MOST_SHOWN: usize = 6;
const FLUX_LABEL: &str = "Flux (photons s⁻¹ m⁻² µm⁻¹)";

pub(crate) fn wavelength_axis() -> Axis {
    Axis::linear("Wavelength (µm)")
}

pub(crate) fn sky_panel(offsets_mas: Vec<f64>, values: Vec<f64>, shades: Shades, bar: &str) -> Panel {
    let grid = Grid { xs: offsets_mas.clone(), ys: offsets_mas, values };
    Panel::new(Axis::linear("x (mas)"), Axis::linear("y (mas)")).with(Layer::image(grid, shades, Axis::linear(bar)))
}

pub(crate) fn map_panel(map: &SkyMap, values: &[f64], bar: &str) -> Panel {
    sky_panel(map.offsets_arcsec.iter().map(|offset| 1e3 * offset).collect(), values.to_vec(), Shades::Rising, bar)
}

/// A level per wavelength bin.
pub(crate) fn per_bin(experiment: &Experiment, levels: impl IntoIterator<Item = f64>) -> Layer {
    let edges: Vec<_> = experiment.bins().edges().iter().map(|edge| edge / MICRON).collect();
    Layer::steps(&edges, &levels.into_iter().collect::<Vec<_>>())
}

/// The maps, the spectra and the fits. `prefix` starts the names of their files.
pub(crate) fn of_extraction(observed: &Observed, prefix: &str) -> Vec<Figure> {
    let Observed { experiment, trials, maps, statistics, .. } = observed;
    let name = |name: &str| format!("{prefix}{name}");
    let truths = experiment
        .planets()
        .map(|planet| (planet.separation_arcsec * 1e3, libm::sincos(planet.position_angle_rad)))
        .map(|(mas, (sin, cos))| (mas * cos, mas * sin));
    let marked = |map: &SkyMap, values: &[f64], bar: &str| {
        let reach = 1e3 * map.offsets_arcsec.last().copied().unwrap_or(0.0);
        map_panel(map, values, bar)
            .with(Layer::rings(truths.clone().filter(|(x, y)| x.abs().max(y.abs()) < reach)).colour(4))
    };
    let iterations = maps
        .iter()
        .take(MOST_SHOWN)
        .zip(1..)
        .map(|(map, number)| marked(map, &map.positive, "J″").title(&format!("Iteration {number}")));
    let first = maps.iter().take(1).flat_map(|map| {
        [
            (&map.unconstrained, "J′"),
            (&map.positive, "J″"),
            (&map.regularised, "Regularised J″"),
            (&map.black_body, "Black-body statistic"),
        ]
        .map(|(values, bar)| marked(map, values, bar))
    });
    let mut figures = vec![
        Figure::grid(
            &name("detection_maps"),
            "The detection statistic J″ of the residual that each iteration searched. Where the search follows \
             orbits, it is that of the middle turn alone. Circles mark the true planets.",
            2,
            iterations.collect(),
        )
        .panel_size(290.0, 290.0),
        Figure::grid(&name("statistics_maps"), "The first iteration under each statistic.", 2, first.collect())
            .panel_size(290.0, 290.0),
    ];
    let spectra: Vec<_> = (trials[0].detections().iter().enumerate().take(MOST_SHOWN))
        .map(|(index, detection)| {
            let fit =
                detection.black_body.ok().map(|body| experiment.black_body_flux(body.temperature_k, body.radius_earth));
            let truth = trials[0].planet_of(index).map(|planet| experiment.true_flux(planet));
            spectrum_panel(&experiment.wavelengths_um(), &detection.spectrum, truth, fit)
                .title(&format!("Detection {}", index + 1))
        })
        .collect();
    if !spectra.is_empty() {
        figures.push(Figure::grid(
            &name("spectra"),
            "The extracted spectra with 1σ errors, and the fitted black bodies.",
            2,
            spectra,
        ));
        figures.push(Figure::row(
            &name("temperature_radius"),
            "Fitted temperatures and radii with their 1σ ellipses. Circles mark the truth.",
            vec![ellipses(observed)],
        ));
    }
    if trials.len() > 1 && !statistics.is_empty() {
        let panels = statistics.iter().enumerate().take(MOST_SHOWN).flat_map(|(planet, statistics)| {
            let separations = trials.iter().filter_map(|trial| Some(1e3 * trial.of(planet)?.separation_arcsec));
            let axis = Axis::linear("Estimated separation (mas)");
            let title = format!("Planet {}", planet + 1);
            let edges = axis.bin_edges(separations.clone(), 15);
            let spread = Panel::new(axis, Axis::linear("Repeats").starting_at(0.0))
                .with(Layer::steps(&edges, &histogram(&edges, separations, 1.0)));
            let truth = Layer::vertical(1e3 * experiment.system.bodies[planet].planet.separation_arcsec)
                .black()
                .dashed()
                .label("truth");
            let mean: Vec<_> =
                statistics.spectrum.iter().map(|(mean, deviation)| Some([(*mean)?, (*deviation)?])).collect();
            [
                spread.with(truth).title(&title),
                spectrum_panel(&experiment.wavelengths_um(), &mean, Some(experiment.true_flux(planet)), None)
                    .title(&title),
            ]
        });
        figures.push(Figure::grid(
            &name("repeats"),
            "Over the repeats: the estimated separation, and the mean and scatter of the extracted spectrum.",
            2,
            panels.collect(),
        ));
    }
    figures
}

pub(crate) fn spectrum_panel(
    wavelengths: &[f64],
    spectrum: &[Option<[f64; 2]>],
    truth: Option<Vec<f64>>,
    fit: Option<Vec<f64>>,
) -> Panel {
    let points = || {
        wavelengths
            .iter()
            .zip(spectrum)
            .filter_map(|(&wavelength, bin)| bin.map(|[flux, error]| (wavelength, flux, error)))
    };
    // The axis follows the signal. A bin's noise counts only up to twice that of a typical bin.
    let mut errors: Vec<f64> = points().map(|(_, _, error)| error).collect();
    errors.sort_by(f64::total_cmp);
    let typical = errors.get(errors.len() / 2).copied().unwrap_or(0.0);
    let signal = points().map(|(_, flux, error)| flux - 3.0 * (error - 2.0 * typical).max(0.0));
    let highest = signal.chain(truth.iter().chain(&fit).flatten().copied()).fold(0.0, f64::max) + 2.0 * typical;
    let mut flux_axis = Axis::linear(FLUX_LABEL);
    if highest > 0.0 {
        flux_axis = flux_axis.range(-2.0 * typical - 0.05 * highest, 1.1 * highest);
    }
    let mut panel = Panel::new(wavelength_axis(), flux_axis);
    for (flux, colour, label) in [(truth, 2, "truth"), (fit, 1, "fit")] {
        panel = panel
            .with(Layer::line(wavelengths.iter().copied().zip(flux.unwrap_or_default())).colour(colour).label(label));
    }
    let bars = Layer::segments(points().map(|(x, flux, error)| [(x, flux - error), (x, flux + error)])).faint();
    panel.with(bars).with(Layer::points(points().map(|(x, flux, _)| (x, flux))).label("extracted"))
}

fn ellipses(Observed { experiment, trials, .. }: &Observed) -> Panel {
    let truths = experiment
        .planets()
        .enumerate()
        .filter(|(planet, _)| trials[0].of(*planet).is_some())
        .map(|(_, planet)| (planet.temperature_k, planet.radius_earth));
    let panel = Panel::new(Axis::linear("Temperature (K)"), Axis::linear("Radius (Earth radii)"))
        .with(Layer::rings(truths).black());
    let bodies = trials[0]
        .detections()
        .iter()
        .enumerate()
        .take(MOST_SHOWN)
        .filter_map(|(index, detection)| Some((index, detection.black_body.ok()?)));
    bodies.fold(panel, |panel, (index, BlackBody { temperature_k, temperature_error_k, radius_earth, radius_error_earth, correlation })| {
        let outline = evenly(0.0, TAU, 90).into_iter().map(|angle| (temperature_k + temperature_error_k * libm::cos(angle), radius_earth + radius_error_earth * libm::cos(angle + libm::acos(correlation))));
        panel.with(Layer::line(outline).colour(index).label(&format!("detection {}", index + 1))).with(Layer::points([(temperature_k, radius_earth)]).colour(index))
    })
}

/// Noise and SNR per bin, and the time series.
pub(crate) fn of_signal(observed: &Observed) -> Vec<Figure> {
    let Observed { experiment, terms, counts, expected, .. } = observed;
    let time_s = experiment.system.time_s;
    let target = &experiment.target;
    let exozodi: Vec<_> = target.exozodi_per_zodi.iter().map(|rate| rate * experiment.system.zodi_level).collect();
    let backgrounds =
        [(&target.stellar_leakage[..], "star"), (&target.local_zodi, "local zodi"), (&exozodi, "exozodi")]
            .into_iter()
            .enumerate();
    let noise = |rate: &f64| (2.0 * rate * time_s).sqrt();
    let mut photons = backgrounds.fold(
        Panel::new(wavelength_axis(), Axis::log("Noise or signal (photons)")),
        |panel, (colour, (rates, label))| {
            panel.with(per_bin(experiment, rates.iter().map(noise)).colour(colour).label(label))
        },
    );
    let mut snr = Panel::new(wavelength_axis(), Axis::linear("SNR per bin").starting_at(0.0));
    let strength = |terms: &&Vec<BinBudget>| terms.iter().map(BinBudget::snr_fundamental).sum::<f64>();
    let brightest = terms.iter().max_by(|a, b| strength(a).total_cmp(&strength(b)));
    if let Some(terms) = brightest {
        photons = photons
            .with(per_bin(experiment, terms.iter().map(|bin| observed.noise(bin) * time_s)).black().label("all noise"));
        // Where the signal is under a photon, it would only stretch the axis.
        let signal = experiment
            .wavelengths_um()
            .into_iter()
            .zip(terms)
            .map(|(wavelength, bin)| (wavelength, bin.signal * time_s))
            .filter(|(_, photons)| *photons >= 1.0);
        photons = photons.with(Layer::line(signal).colour(4).dashed().label("brightest planet"));
    }
    for (planet, terms) in terms.iter().enumerate().take(MOST_SHOWN) {
        snr = snr.with(
            per_bin(experiment, terms.iter().map(|bin| bin.signal / observed.noise(bin)))
                .colour(planet)
                .label(&format!("planet {}", planet + 1)),
        );
    }

    let best_bin = brightest.and_then(|terms| {
        (0..terms.len()).max_by(|&a, &b| terms[a].snr_fundamental().total_cmp(&terms[b].snr_fundamental()))
    });
    let bin = best_bin.unwrap_or(experiment.bins().count() / 2);
    let steps = counts.steps_per_turn;
    let kernel = &experiment.simulator().array().kernels()[0];
    let chopped = |outputs: &[lifesurvey_schemas::Counts]| {
        Layer::line((0..steps).map(|step| {
            (
                360.0 * step as f64 / steps as f64,
                outputs[kernel.outputs[0]].get(bin, step) - outputs[kernel.outputs[1]].get(bin, step),
            )
        }))
    };
    let series = Panel::new(
        Axis::linear("Rotation (deg)").range(0.0, 360.0),
        Axis::linear(&format!("Output {} − output {} (photons)", kernel.rows[0] + 1, kernel.rows[1] + 1)),
    )
    .with(chopped(&counts.outputs).faint().label("observed"))
    .with(chopped(&expected.outputs).colour(4).label("without noise"));
    let caption = format!("The chopped counts at {:.1} µm over the first turn.", experiment.wavelengths_um()[bin]);
    vec![
        Figure::row(
            "noise_and_snr",
            "The noise of each background and the signal, over the whole integration; and the SNR that results.",
            vec![photons, snr],
        ),
        Figure::row("time_series", &caption, vec![series]).panel_size(520.0, 200.0),
    ]
}
