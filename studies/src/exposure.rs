//! The time that each known planet needs, over its orbit and over all that is not known of it.

use lifesurvey_analyse::add_basis_of_simulation;
use lifesurvey_catalogs::{Generator, Host, KnownPlanet};
use lifesurvey_observe::Forward;
use lifesurvey_plot::{Axis, Figure, Layer, Listing, Page, Panel, decimals, significant};
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::units::HOUR;
use lifesurvey_schemas::{Column, Error, Range, Result, Settings, Table};
use lifesurvey_simulate::{Home, Simulator, Source};

use crate::study::Study;

/// With this many universes, a median is right to an eighth of the range's half width.
const UNIVERSES: usize = 101;
/// The ranks of the 16th, 50th and 84th percentiles among them.
const RANKS: [usize; 3] = [16, 50, 84];
/// The baselines that are tried, evenly in the logarithm between the array's limits.
const BASELINES: u32 = 25;
/// Thirty million years stand for never.
pub(crate) const NEVER_S: f64 = 1e15;
/// The planets that the chart and the printed list show.
const SHOWN: usize = 40;

const INPUT_ROW: Column = Column::new("input_row", "", "Index of its row in the input, from 0");
const TIMES: [Column; 3] = [
    Column::new("time_low_s", "s", "16th percentile of the time that it needs"),
    Column::new("time_median_s", "s", "Median of that time; null if it is never reached"),
    Column::new("time_high_s", "s", "84th percentile of that time"),
];
const BEST_BASELINE: Column = Column::new("baseline_m", "m", "Nulling baseline that gives the shortest median time");

/// What an exposure must reach.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct ExposureGoal {
    /// The SNR. Unset: `survey.snr_threshold`.
    pub snr: Option<f64>,
    /// The centre of the one bin, of `instrument.spectral_resolution`, that must reach it. Unset: all bins together.
    pub wavelength_um: Option<f64>,
}

/// One planet's answer.
struct Timing<'a> {
    host: &'a Host,
    planet: &'a KnownPlanet,
    /// The medians of its radius, temperature and separation.
    medians: [f64; 3],
    baseline_m: f64,
    /// Infinite if the SNR is never reached.
    times_s: [f64; 3],
}

fn percentiles(mut values: Vec<f64>) -> [f64; 3] {
    values.sort_by(f64::total_cmp);
    RANKS.map(|rank| values[rank])
}

impl ExposureGoal {
    /// The instrument that counts, and the SNR.
    fn resolved(self, settings: &Settings) -> Result<(Simulator, f64)> {
        let snr = self.snr.unwrap_or(settings.survey.snr_threshold);
        let mut instrument = settings.instrument.clone();
        let band = Range(instrument.wavelength_min_um, instrument.wavelength_max_um);
        for (name, value, range) in [("snr", Some(snr), Range(0.01, 1e5)), ("wavelength_um", self.wavelength_um, band)]
        {
            if let Some(value) = value.filter(|value| !range.holds(*value)) {
                return Err(Error::Input(format!("{name} is {value}; expected a number {range}")));
            }
        }
        if let Some(centre_um) = self.wavelength_um {
            instrument.wavelength_min_um = centre_um * (1.0 - 0.5 / instrument.spectral_resolution);
            instrument.wavelength_max_um = centre_um * (1.0 + 0.5 / instrument.spectral_resolution);
        }
        Ok((Forward::with_instrument(settings, instrument)?.simulator, snr))
    }
}

/// The planets of the generator's `index`-th star. The baseline is chosen before the planet's place is known.
fn timings<'a>(
    generator: &'a Generator,
    (index, host): (usize, &'a Host),
    simulator: &mut Simulator,
    baselines_m: &[f64],
    snr: f64,
) -> Vec<Timing<'a>> {
    let systems: Vec<_> = (0..UNIVERSES as i64).map(|universe| generator.known_system(index, universe)).collect();
    let targets: Vec<_> =
        baselines_m.iter().map(|baseline_m| simulator.target_with_baseline(&host.star, *baseline_m)).collect();
    let mut timings = Vec::new();
    for (place, &(planet, ..)) in systems[0].1.iter().enumerate() {
        let mut sources = vec![Source::default(); UNIVERSES];
        for ((universe, (_, drawn)), source) in (0..).zip(&systems).zip(&mut sources) {
            let (_, body, orbit) = &drawn[place];
            simulator.set_source_in(
                Home { universe, star: host.number },
                &targets[0],
                body,
                None,
                Some(orbit.illumination()),
                source,
            );
        }
        let mut best = ([f64::INFINITY; 3], baselines_m[0]);
        for target in &targets {
            let time_s = |((zodi_level, _), source): (&(f64, _), &Source)| {
                simulator.predict(target, *zodi_level, source).time_to_reach(snr, NEVER_S).unwrap_or(f64::INFINITY)
            };
            let times_s = percentiles(systems.iter().zip(&sources).map(time_s).collect());
            if [times_s[1], times_s[0]] < [best.0[1], best.0[0]] {
                best = (times_s, target.baseline_m);
            }
        }
        let values = || {
            systems
                .iter()
                .map(|(_, drawn)| &drawn[place].1)
                .map(|body| [body.radius_earth, body.temperature_k, body.separation_arcsec])
        };
        let medians = [0, 1, 2].map(|part| percentiles(values().map(|values| values[part]).collect())[1]);
        timings.push(Timing { host, planet, medians, baseline_m: best.1, times_s: best.0 });
    }
    timings
}

impl Timing<'_> {
    fn name(&self) -> String {
        self.planet.name.clone().unwrap_or_else(|| format!("row {}", self.planet.row + 1))
    }

    fn time_s(&self, part: usize) -> Option<f64> {
        Some(self.times_s[part]).filter(|time_s| time_s.is_finite())
    }
}

fn table(timings: &[Timing]) -> Table {
    let table = Table::default()
        .texts(PLANET_NAME, timings.iter().map(|timing| timing.planet.name.as_deref()))
        .integers(INPUT_ROW, timings.iter().map(|timing| timing.planet.row));
    let mut table = Host::tabulate(table, timings.iter().map(|timing| timing.host));
    for (part, column) in [RADIUS, TEMPERATURE, SEPARATION].into_iter().enumerate() {
        table = table.numbers(column, timings.iter().map(|timing| timing.medians[part]));
    }
    for (part, column) in TIMES.into_iter().enumerate() {
        table = table.numbers(column, timings.iter().map(|timing| timing.time_s(part)));
    }
    table.numbers(BEST_BASELINE, timings.iter().map(|timing| timing.time_s(0).map(|_| timing.baseline_m)))
}

fn chart(timings: &[Timing]) -> Figure {
    let reached: Vec<_> = timings.iter().filter(|timing| timing.time_s(1).is_some()).collect();
    let rows = || (0..).map(f64::from).zip(&reached);
    let point = |row: f64, timing: &Timing, part: usize| (timing.time_s(part).unwrap_or(timing.times_s[1]) / HOUR, row);
    let panel = Panel::new(Axis::log("Time (h)"), Axis::categories(reached.iter().map(|timing| timing.name())))
        .with(Layer::segments(rows().map(|(row, timing)| [point(row, timing, 0), point(row, timing, 2)])))
        .with(Layer::points(rows().map(|(row, timing)| point(row, timing, 1))));
    let caption = "The quickest planets. A point is the median time, and its line spans the middle 68 % of the cases.";
    Figure::row("times", caption, vec![panel]).panel_size(520.0, 60.0 + 16.0 * reached.len() as f64)
}

/// Times the known planets of a generator. `input` says where they come from, and `skipped` lists those that were left
/// out. `tell` hears how many stars are done, and may end the work with an error.
pub fn exposure(
    generator: &Generator,
    (input, skipped): (&str, Option<Table>),
    goal: ExposureGoal,
    settings: &Settings,
    tell: &mut dyn FnMut(usize) -> Result<()>,
) -> Result<Study> {
    let (mut simulator, snr) = goal.resolved(settings)?;
    let [shortest_m, longest_m] = simulator.baseline_limits_m();
    let tried = |step: u32| shortest_m * libm::pow(longest_m / shortest_m, f64::from(step) / f64::from(BASELINES - 1));
    let baselines_m =
        settings.instrument.baseline_m.map_or_else(|| (0..BASELINES).map(tried).collect(), |fixed| vec![fixed]);
    let mut all = Vec::new();
    for (index, host) in generator.catalog().hosts().enumerate() {
        tell(index)?;
        all.extend(timings(generator, (index, host), &mut simulator, &baselines_m, snr));
    }
    all.sort_by(|a, b| a.times_s[1].total_cmp(&b.times_s[1]));

    let band = goal.wavelength_um.map_or("over the whole band".into(), |centre_um| {
        format!("in a bin at {centre_um} µm of resolution {}", settings.instrument.spectral_resolution)
    });
    let introduction = format!(
        "The time to a predicted SNR of {snr} {band}. Planets: {}. Each range covers the place on the orbit, the dust, and whatever the table leaves open.",
        all.len()
    );
    let shown = &all[..all.len().min(SHOWN)];
    let cells = |timing: &Timing| {
        let hours = [1, 0, 2].map(|part| significant(timing.time_s(part).map(|time_s| time_s / HOUR), 3));
        [timing.name()].into_iter().chain(hours).chain([decimals(timing.baseline_m, 1)]).collect()
    };
    let listing =
        Listing::new(&["Planet", "Median (h)", "Low (h)", "High (h)", "Baseline (m)"], shown.iter().map(cells));
    let mut page = Page::new("Exposure times");
    page.text(&introduction);
    if shown[0].time_s(1).is_some() {
        page.figure(&chart(shown));
    }
    listing.add_to(&mut page, "times");
    add_basis_of_simulation(&mut page, settings, input);

    let value = |timing: &Timing| {
        let [low, median, high] = [0, 1, 2].map(|part| timing.time_s(part));
        serde_json::json!({ "planet_name": timing.planet.name, "time_low_s": low, "time_median_s": median, "time_high_s": high, "baseline_m": timing.baseline_m })
    };
    let values = serde_json::json!({ "snr": snr, "wavelength_um": goal.wavelength_um, "planets": all.iter().map(value).collect::<Vec<_>>() });
    let tables = [("planets", table(&all))].into_iter().chain(skipped.map(|table| ("skipped_planets", table)));
    Study::new(format!("{introduction}\n\n{listing}"), &values, tables.collect(), page)
}
