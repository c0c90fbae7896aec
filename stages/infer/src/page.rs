//! The page of an inference, and the text that the command prints.

use lifesurvey_plot::{Axis, Figure, Grid, Layer, Listing, Page, Panel, Shades, decimals};

use crate::completeness::BinCounts;
use crate::estimates::Inference;
use crate::grid::{Bin, COLUMNS, GROUPS, ROWS};
use crate::question::Question;
use crate::tables::Forecast;

const METHOD: &str = "Each observed universe is taken in turn as the real sky. Its detections are compared with those \
    that planets of each kind give in the other universes. Errors are 1σ, and honest ones hold the truth in 68 % of the \
    universes. With perfect labels the same planets are detected, and the true nature of each is known.";
const NO_GASES: &str = "No shares of gases are inferred. They need planets with atmospheres and a posterior, as the \
    presets reference and physical have them.";
const NOTHING: &str = "Nothing is inferred, because the survey detects no habitable planet around F, G, K or M stars.";
/// The first so many universes are shown with their intervals.
const SHOWN_UNIVERSES: usize = 60;

fn listing(forecasts: &[Forecast]) -> Listing {
    let header = [
        "Hosts",
        "Quantity",
        "Truth",
        "Inferred",
        "Error",
        "Perfect labels",
        "Held (%)",
        "Limit if none",
        "Perfect labels",
    ];
    let row = |it: &Forecast| {
        let mut row = vec![it.hosts.into(), it.heading.clone()];
        row.extend([it.truth, it.median, it.error, it.perfect_error].map(|value| decimals(value.mean, 3)));
        row.push(decimals(100.0 * it.coverage, 0));
        row.extend([it.upper_95_if_none, it.perfect_upper_95_if_none].map(|limit| decimals(limit, 3)));
        row
    };
    Listing::new(&header, forecasts.iter().map(row)).without_columns_of(&["–"])
}

/// The bins along the radius (0) or the insolation (1), each by its limits.
fn axis(along: usize) -> Axis {
    let name = |bin: usize| match Bin(bin * [COLUMNS, 1][along]).limits()[along] {
        [Some(low), Some(high)] => format!("{low}–{high}"),
        [Some(low), None] => format!("> {low}"),
        [None, high] => format!("< {}", high.unwrap_or_default()),
    };
    // Categories run downwards, so the largest radii come first.
    let bins: Vec<usize> = if along == 0 { (0..ROWS).rev().collect() } else { (0..COLUMNS).collect() };
    Axis::categories(bins.into_iter().map(name)).label(["Radius (Earth radii)", "Insolation (Earth's)"][along])
}

impl Inference<'_> {
    /// The text and the page. `source` says in words what was read.
    pub fn report(&self, forecasts: &[Forecast], source: &str) -> (String, Page) {
        let mut page = Page::new("What the survey would teach");
        let mut cards = Vec::new();
        for it in forecasts {
            if it.quantity == "habitable_per_star" {
                let what = format!("habitable planets per {} star", it.hosts);
                cards.push((what, format!("{} ± {}", decimals(it.median.mean, 2), decimals(it.error.mean, 2))));
            }
            if let Some(limit) = it.upper_95_if_none.filter(|_| it.quantity == "share_o3") {
                let what = format!("of {} stars' habitable planets can have O₃, if none shows it", it.hosts);
                cards.push((what, format!("< {} %", decimals(100.0 * limit, 0))));
            }
        }
        page.cards("headline", &cards);
        let mut text: String = cards.iter().map(|(what, value)| format!("{value} {what}\n")).collect();
        page.text(&format!("From {source}. {METHOD}"));
        let notes = [(forecasts.is_empty(), NOTHING), (self.run.traits.is_empty(), NO_GASES)];
        if !forecasts.is_empty() {
            listing(forecasts).add_to(&mut page, "forecast");
            text += &format!("\nMeans over the observed universes; limits are at 95 %.\n{}\n", listing(forecasts));
            page.figure(&self.intervals());
        }
        for (_, note) in notes.into_iter().filter(|(holds, _)| *holds) {
            page.text(note);
            text += &format!("{note}\n");
        }
        page.heading("Completeness and reliability");
        page.figure(&self.maps());
        (text, page)
    }

    fn groups(&self) -> impl Iterator<Item = (usize, &'static str)> {
        GROUPS.into_iter().enumerate().filter(|(group, _)| self.run.stars[*group] > 0.0)
    }

    fn intervals(&self) -> Figure {
        let panel = |(group, hosts): (usize, &str)| {
            let own = self.estimates.iter().filter(|it| (it.group, it.question) == (group, Question::Rates));
            let rows = own.take(SHOWN_UNIVERSES).filter_map(|it| Some((it.universe as f64, it.blind.ok()?, it.truth?)));
            Panel::new(Axis::linear("Observed universe"), Axis::linear("Habitable planets per star").starting_at(0.0))
                .title(&format!("{hosts} stars"))
                .with(Layer::segments(rows.clone().map(|(x, [low, _, high, _], _)| [(x, low), (x, high)])))
                .with(Layer::points(rows.clone().map(|(x, interval, _)| (x, interval[1]))).label("inferred"))
                .with(Layer::line(rows.map(|(x, _, truth)| (x, truth))).black().dashed().label("truth"))
        };
        let caption = "What each universe's survey concludes, with its 1σ interval.";
        Figure::row("occurrence", caption, self.groups().map(panel).collect())
    }

    fn maps(&self) -> Figure {
        type Value = fn(&BinCounts) -> f64;
        let values: [(&str, Value); 2] =
            [("Completeness", BinCounts::completeness), ("Reliability", BinCounts::reliability)];
        let places = |count: usize| (0..count).map(|place| place as f64).collect();
        let mut panels = Vec::new();
        for (group, hosts) in self.groups() {
            let rising = BinCounts::all(&self.responses[group][0]);
            let bins: Vec<&BinCounts> = rising.chunks(COLUMNS).rev().flatten().collect();
            for (name, value) in values {
                let values = bins.iter().map(|bin| value(bin).max(0.0)).collect();
                let grid = Grid { xs: places(COLUMNS), ys: places(ROWS), values };
                let empty = (0..bins.len()).filter(|&bin| value(bins[bin]).is_nan());
                let panel = Panel::new(axis(1), axis(0))
                    .title(&format!("{name}, {hosts} stars"))
                    .with(Layer::image(grid, Shades::Rising, Axis::linear("Share").range(0.0, 1.0)))
                    .with(Layer::rings(empty.map(|bin| ((bin % COLUMNS) as f64, (bin / COLUMNS) as f64))).colour(1));
                panels.push(panel);
            }
        }
        let caption = "Completeness is the share of the searched stars' planets that is detected, by their true radius and \
            insolation. Reliability is the share of the detections that are planets, by their measured ones. Rings mark empty bins.";
        Figure::grid("completeness", caption, 2, panels).panel_size(340.0, 240.0)
    }
}
