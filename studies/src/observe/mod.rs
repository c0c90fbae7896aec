//! `observe`: one system in depth.

pub(crate) mod figures;
pub(crate) mod instrument_figures;
pub(crate) mod observed;
pub(crate) mod statistics;
pub(crate) mod tables;
pub(crate) mod tracks;

use lifesurvey_analyse::add_basis_of_simulation;
use lifesurvey_characterise::Host;
use lifesurvey_extract::TOO_WIDE;
use lifesurvey_observe::{Body, System};
use lifesurvey_plot::{Listing, Output, Page, decimals, significant};
use lifesurvey_schemas::Status;
use lifesurvey_schemas::units::HOUR;
use lifesurvey_schemas::{Error, Result, Settings};
use observed::Observed;

use crate::exchange;
use crate::listing;
use crate::posterior::{self, Truth};

use crate::study::Study;

impl Observed {
    fn planets(&self) -> Listing {
        let rows =
            self.experiment.system.bodies.iter().zip(&self.statistics).zip(&self.trials[0].outcomes).zip(1..).map(
                |(((Body { planet, snr_predicted, .. }, statistics), outcome), number): (_, usize)| {
                    let numbers = [
                        decimals(1e3 * planet.separation_arcsec, 1),
                        decimals(planet.temperature_k, 0),
                        decimals(planet.radius_earth, 2),
                        decimals(*snr_predicted, 2),
                        significant(self.experiment.required_s[number - 1].map(|time_s| time_s / HOUR), 3),
                    ];
                    let fate = if self.trials.len() == 1 {
                        outcome.status.name().into()
                    } else {
                        format!("{} % recovered", decimals(100.0 * statistics.recovered_share, 1))
                    };
                    [number.to_string()].into_iter().chain(numbers).chain([fate]).collect()
                },
            );
        let needed = format!("To SNR {} (h)", self.experiment.settings.survey.snr_threshold);
        Listing::new(&["Planet", "Separation (mas)", "T (K)", "R (Earth)", "Predicted SNR", &needed, "Outcome"], rows)
    }

    /// Adds those of the first repeat to a page, and returns them as text.
    fn show_posteriors(&self, page: &mut Page) -> String {
        let Self { experiment, trials, .. } = self;
        let surfaces = experiment.system.surfaces(experiment.simulator());
        let truth_of = |detection: usize| {
            let index = trials[0].planet_of(detection)?;
            let planet = experiment.system.bodies[index].planet;
            let surface_k = surfaces[index].map_or(f64::NAN, |surface| surface.temperature_k);
            Some(Truth {
                flux: experiment.true_flux(index),
                values: [planet.radius_earth, planet.temperature_k, surface_k],
            })
        };
        let sightings: Vec<_> = trials[0].sightings().collect();
        posterior::show(
            page,
            experiment.interpreter(),
            &sightings,
            Host::Known(experiment.system.star),
            &experiment.settings,
            &truth_of,
        )
    }

    fn scatters(&self) -> Listing {
        let rows = self.statistics.iter().zip(1..).flat_map(|(statistics, number): (_, usize)| {
            statistics.scatters.iter().map(move |s| {
                vec![
                    number.to_string(),
                    s.quantity.into(),
                    significant(s.truth, 4),
                    significant(s.mean, 4),
                    significant(s.deviation, 2),
                    significant(s.error, 2),
                ]
            })
        });
        Listing::new(&["Planet", "Quantity", "Truth", "Mean", "Scatter", "Quoted error"], rows)
    }
}

/// Observes a system `repeats` times, with new noise each time.
pub fn observe(system: &System, settings: &Settings, repeats: u32) -> Result<Study> {
    observe_watched(system, settings, repeats, 1, &mut |_| Ok(()))
}

/// `tell` hears how many repeats are done, and may end the work with an error.
pub fn observe_watched(
    system: &System,
    settings: &Settings,
    repeats: u32,
    workers: usize,
    tell: &mut dyn FnMut(u32) -> Result<()>,
) -> Result<Study> {
    const MOST_REPEATS: u32 = 100_000;
    if !(1..=MOST_REPEATS).contains(&repeats) {
        return Err(Error::Input(format!("repeats is {repeats}; expected 1 to {MOST_REPEATS}")));
    }
    let observed = Observed::watched(system, settings, repeats, workers, true, tell)?;
    tell(repeats)?;

    let star = &system.star;
    let baseline_m = observed.experiment.target.baseline_m;
    let introduction = format!(
        "A {:.0} K star at {:.2} pc with {} zodis, observed for {} h on a nulling baseline of {baseline_m:.3} m.",
        star.temperature_k,
        star.distance_pc,
        significant(system.zodi_level, 3),
        significant(system.time_s / HOUR, 3)
    );
    let mut listings = vec![
        ("planets", "Planets".to_owned(), observed.planets()),
        (
            "detections",
            if settings.extraction.has_posterior() { "Detections as black bodies" } else { "Detections" }.to_owned(),
            listing::of_detections(
                &observed.trials[0].sightings().collect::<Vec<_>>(),
                Some(&|index| observed.trials[0].planet_of(index)),
            ),
        ),
    ];
    if repeats > 1 {
        listings[1].1 += " of the first repeat";
        listings.push(("repeats", format!("Estimates over {repeats} repeats"), observed.scatters()));
    }
    let mut page = Page::new("One system in depth");
    let mut text = format!("{introduction}\n");
    page.text(&introduction);
    for (outcome, number) in observed.trials[0].outcomes.iter().zip(1..) {
        if outcome.status == Status::OutsideSearch {
            tracing::warn!("planet {number} is {TOO_WIDE}");
            page.warning(&format!("Planet {number} is {TOO_WIDE}."));
        }
    }
    text += &observed.show_posteriors(&mut page);
    for (id, heading, listing) in &listings {
        page.heading(heading);
        listing.add_to(&mut page, id);
        text += &format!("\n{heading}\n{listing}");
    }
    page.heading("Extraction");
    let Observed { experiment, counts, expected, trials, .. } = &observed;
    let orbits: Vec<_> = experiment.system.orbits(settings).collect();
    tracks::figure(&orbits, &trials[0].seen.findings, system.time_s).iter().for_each(|figure| page.figure(figure));
    figures::of_extraction(&observed, "").iter().for_each(|figure| page.figure(figure));
    page.heading("Signal and noise");
    figures::of_signal(&observed).iter().for_each(|figure| page.figure(figure));
    page.heading("The instrument");
    instrument_figures::all(&observed.experiment).iter().for_each(|figure| page.figure(figure));

    page.heading("What extraction assumes");
    page.list("assumptions", settings.assumptions().iter().map(String::as_str));
    let mut json = serde_json::json!({ "baseline_m": baseline_m, "time_s": system.time_s, "repeats": repeats, "planets": observed.statistics, "detections": observed.trials[0].detections() });
    if settings.beyond_the_paper().is_some() {
        json["tracks"] = serde_json::json!(trials[0].seen.findings.tracks);
        json["angle_symmetry"] = trials[0].seen.findings.angle_symmetry.into();
    }
    if settings.extraction.has_posterior() {
        json["posteriors"] = serde_json::json!(trials[0].seen.posteriors);
    }
    if let Some(goodness) = trials[0].seen.findings.goodness {
        json["goodness_of_fit"] = serde_json::json!(goodness);
        let remark = crate::blind::remark_on(goodness);
        page.text(&remark);
        text += &format!("\n{remark}\n");
    }
    add_basis_of_simulation(&mut page, settings, &system.in_words());
    let mut study = Study::new(text, &json, tables::all(&observed), page)?;
    let time_series = exchange::time_series(counts, expected, star, experiment.simulator(), settings)?;
    study.files.push(("time_series.parquet".into(), Output::Table(time_series)));
    study.nifits = Some(exchange::nifits(counts, experiment.simulator(), settings).to_bytes());
    Ok(study)
}
