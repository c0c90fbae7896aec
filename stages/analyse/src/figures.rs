//! The figures of a survey, apart from the corner plot.

use lifesurvey_plot::{Axis, Figure, Layer, Panel, histogram};
use lifesurvey_schemas::units::HOUR;

use crate::Analysis;
use crate::classes::{FIRST_HABITABLE_HOST, FIRST_HOST, FIRST_KIND, HOSTS, in_words};
use crate::recovery::SAMPLES;
use crate::sample::SampledPlanet;
use crate::summary::{ClassYield, Completeness, Summary};
use crate::targets::ScheduledStar;

/// Fewer habitable planets than this show too little, and all planets are shown instead.
const FEWEST_HABITABLE: usize = 10;

/// The habitable ones of these planets if there are enough, with a word for the choice.
pub(crate) fn prefer_habitable<'a>(
    planets: impl Iterator<Item = &'a SampledPlanet> + Clone,
) -> (Vec<&'a SampledPlanet>, &'static str) {
    match planets.clone().filter(|planet| planet.habitable).collect::<Vec<_>>() {
        habitable if habitable.len() >= FEWEST_HABITABLE => (habitable, "habitable planets"),
        _ => (planets.collect(), "planets"),
    }
}

pub(crate) fn yields(summary: &Summary) -> Figure {
    let panel = |title: &str, rows: &[ClassYield], label: &dyn Fn(&str) -> String| {
        let mut panel = Panel::new(
            Axis::linear("Planets per universe").starting_at(0.0),
            Axis::categories(rows.iter().map(|row| label(&row.class))),
        )
        .title(title);
        for (series, name) in ["predicted", "recovered"].into_iter().enumerate() {
            let counts = rows.iter().enumerate().filter_map(|(index, row)| {
                Some((index as f64 + 0.38 * series as f64 - 0.19, [Some(row.predicted), row.recovered][series]?))
            });
            let errors = counts
                .clone()
                .filter_map(|(y, count)| Some([(count.mean - count.error?, y), (count.mean + count.error?, y)]));
            panel = panel
                .with(
                    Layer::boxes(counts.map(|(y, count)| [(0.0, y - 0.18), (count.mean, y + 0.18)]))
                        .colour(series)
                        .label(name),
                )
                .with(Layer::segments(errors).black());
        }
        panel
    };
    let host = |class: &str| class.rsplit('_').next().unwrap_or(class).to_owned();
    let panels = vec![
        panel("Habitable, by host", &summary.yields[FIRST_HABITABLE_HOST..][..HOSTS.len()], &host),
        panel("All, by host", &summary.yields[FIRST_HOST..][..HOSTS.len()], &host),
        panel("All, by size and insolation", &summary.yields[FIRST_KIND..], &in_words),
    ];
    Figure::row("yields", "Yields by class. The black bars are the Monte Carlo errors of the means.", panels)
        .panel_size(215.0, 300.0)
}

pub(crate) fn detected_sample(analysis: &Analysis, threshold: f64) -> Figure {
    let (planets, kind) = prefer_habitable(
        analysis.sample.planets().filter(|planet| planet.snr.truth >= threshold || planet.is_recovered()),
    );
    let weight = 1.0 / analysis.sample.universes as f64;
    let panel = |axis: Axis, value: fn(&SampledPlanet) -> f64| {
        let edges = axis.bin_edges(planets.iter().map(|planet| value(planet)), 24);
        let counts = |keep: &dyn Fn(&SampledPlanet) -> bool| {
            histogram(&edges, planets.iter().filter(|planet| keep(planet)).map(|planet| value(planet)), weight)
        };
        let recovered = analysis
            .summary
            .false_detections
            .map(|_| Layer::steps(&edges, &counts(&SampledPlanet::is_recovered)).colour(1).label("recovered"));
        let panel = Panel::new(axis, Axis::linear("Planets per universe").starting_at(0.0))
            .with(Layer::steps(&edges, &counts(&|planet| planet.snr.truth >= threshold)).label("predicted"));
        recovered.into_iter().fold(panel, Panel::with)
    };
    let panels = vec![
        panel(Axis::log("Predicted SNR"), |planet| planet.snr.truth),
        panel(Axis::linear("Temperature (K)"), |planet| planet.temperature.truth),
        panel(Axis::linear("Radius (Earth radii)"), |planet| planet.radius.truth),
        panel(Axis::log("Separation (mas)"), |planet| 1e3 * planet.separation.truth),
    ];
    Figure::grid("detected_sample", &format!("The true properties of the detected {kind}."), 2, panels)
        .panel_size(330.0, 170.0)
}

/// The recovered planets where they are, and where they seem to be.
pub(crate) fn radius_and_insolation(analysis: &Analysis) -> Figure {
    /// More points would hide each other.
    const MOST_PLANETS: usize = 1500;
    const RADII: [f64; 2] = [0.3, 20.0];
    const INSOLATIONS: [f64; 2] = [0.01, 1000.0];
    let recovered = analysis.sample.planets().filter(|planet| planet.is_recovered() && planet.radius.estimate > 0.0);
    let panel = |(index, title): (usize, &str)| {
        let points = |is_habitable: bool| {
            let planets = recovered.clone().take(MOST_PLANETS).filter(move |planet| planet.habitable == is_habitable);
            planets.map(move |it| (f64::from(it.insolations[index]), [it.radius.truth, it.radius.estimate][index]))
        };
        let insolation = Axis::log("Insolation (Earth's)").range(INSOLATIONS[0], INSOLATIONS[1]);
        Panel::new(insolation, Axis::log("Radius (Earth radii)").range(RADII[0], RADII[1]))
            .title(title)
            .with(Layer::points(points(false)).faint().label("other planets"))
            .with(Layer::points(points(true)).colour(1).label("truly habitable"))
    };
    let caption = format!(
        "Up to {MOST_PLANETS} recovered planets. The measured radius is that of the fitted black body. The measured insolation \
         is that at the fitted semi-major axis, or else at the projected separation."
    );
    Figure::row("radius_insolation", &caption, ["True", "Measured"].into_iter().enumerate().map(panel).collect())
}

pub(crate) fn completeness(summary: &Summary) -> Figure {
    let panel = |label: &str, rows: &[Completeness]| {
        SAMPLES.into_iter().enumerate().fold(
            Panel::new(Axis::log(label), Axis::linear("Share recovered").range(-0.03, 1.03)),
            |panel, (colour, sample)| {
                let points = rows.iter().filter(|row| row.sample == sample && row.planets > 0).map(|row| {
                    // Wilson's 68 % interval, which keeps a width at 0 and at 1. The open-ended intervals are drawn near their closed end.
                    let planets = row.planets as f64;
                    let recovered = row.recovered as f64;
                    let centre = (recovered + 0.5) / (planets + 1.0);
                    let half = (recovered * (planets - recovered) / planets + 0.25).sqrt() / (planets + 1.0);
                    let x = (row.low.max(0.5 * row.high.min(1.0)) * row.high.min(4.0 * row.low.max(1.0))).sqrt();
                    ((x, recovered / planets), [(x, centre - half), (x, centre + half)])
                });
                let line = Layer::line(points.clone().map(|point| point.0)).colour(colour).label(sample);
                panel
                    .with(line)
                    .with(Layer::points(points.clone().map(|point| point.0)).colour(colour))
                    .with(Layer::segments(points.map(|point| point.1)).colour(colour))
            },
        )
    };
    let mut panels = vec![
        panel("Predicted SNR", &summary.completeness_by_snr),
        panel("Separation (mas)", &summary.completeness_by_separation),
    ];
    panels.extend(
        (!summary.completeness_by_arc.is_empty())
            .then(|| panel("Arc of orbit in the visit (rad)", &summary.completeness_by_arc)),
    );
    Figure::grid(
        "completeness",
        "The share of observed planets that is recovered; except against SNR, only for predicted planets. Bars are 68 % intervals.",
        2,
        panels,
    )
}

pub(crate) fn time_per_star(targets: &[ScheduledStar]) -> Figure {
    let visited = |host: usize| {
        targets
            .iter()
            .filter(move |target| target.host == host && target.time_s > 0.0)
            .map(|target| (target.distance_pc, target.time_s / HOUR))
    };
    let layers = [4, 3, 2, 1, 0, 5]
        .into_iter()
        .enumerate()
        .map(|(colour, host)| Layer::points(visited(host)).colour(colour).label(HOSTS[host]));
    let panel = layers.fold(
        Panel::new(Axis::linear("Distance (pc)").starting_at(0.0), Axis::log("Integration time (h)")),
        Panel::with,
    );
    Figure::row("time_per_star", "The time on each star that is visited, by host class.", vec![panel])
        .panel_size(460.0, 260.0)
}
