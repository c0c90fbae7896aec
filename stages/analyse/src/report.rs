//! The report of a survey: the headline first, the provenance last.

use lifesurvey_plot::{Output, Page, decimals};
use lifesurvey_schemas::Result;
use lifesurvey_schemas::settings::SpectrumModel;
use lifesurvey_storage::{Mode, layout};

use crate::basis::add_basis_of_simulation;
use crate::classes::{ALL, FIRST_HABITABLE_HOST, FIRST_KIND, HABITABLE, in_words};
use crate::summary::Summary;
use crate::{Analysis, corner, coverage, figures};

impl Analysis {
    /// [`Analysis::tables`], and the statistics, the figures and the report.
    pub fn outputs(&self) -> Result<Vec<(String, Output)>> {
        self.outputs_after(Page::new("LIFE survey report"))
    }

    /// The same, on a page that has been begun.
    #[doc(hidden)]
    pub fn outputs_after(&self, begun: Page) -> Result<Vec<(String, Output)>> {
        let mut outputs = self.tables()?;
        let mut statistics = crate::statistics::tables(&self.summary)?;
        if self.manifest.identity.mode == Mode::Run {
            statistics.push(("false_detections", self.yields.detections_table()?));
        }
        outputs.extend(
            statistics
                .into_iter()
                .map(|(name, table)| (format!("{}/{name}.parquet", layout::STATISTICS), Output::Table(table))),
        );
        outputs.extend(page(begun, self).finish());
        Ok(outputs)
    }
}

fn percent(share: Option<f64>) -> String {
    decimals(share.map(|share| 100.0 * share), 1)
}

fn page(mut page: Page, analysis: &Analysis) -> Page {
    let summary = &analysis.summary;

    let threshold = analysis.manifest.identity.settings.survey.snr_threshold;
    summary.warning().into_iter().for_each(|warning| page.warning(warning));
    page.cards("headline", &headline(summary));
    page.text(&format!(
        "A survey of {}. Yields are per universe, with the Monte Carlo error of the mean.",
        summary.source
    ));
    let sizes = [
        summary.universes as u64,
        summary.planets,
        summary.stars as u64,
        summary.stars_visited as u64,
        summary.observations,
    ];
    page.table(
        "size",
        &["Universes", "Planets", "Stars", "Stars visited", "Observations"],
        [sizes.map(|size| size.to_string()).into()],
    );

    page.heading("Yields");
    page.text(&format!(
        "Predicted planets have a predicted SNR of at least {threshold}. Recovered planets are matched by a blind detection, whatever their predicted SNR. \
         The spread is the standard deviation between universes. Sizes and insolations follow Kopparapu et al. 2018; classes without a planet are left out."
    ));
    page.figure(&figures::yields(summary));
    let shown = summary.yields.iter().enumerate().filter(|(index, row)| {
        *index <= HABITABLE || row.predicted.mean > 0.0 || row.recovered.is_some_and(|r| r.mean > 0.0)
    });
    let rows = shown.map(|(index, row)| {
        let cells = [Some(row.predicted), row.recovered].map(|count| {
            [
                count.map_or(decimals(None, 0), |count| count.to_string()),
                decimals(count.and_then(|count| count.spread), 2),
            ]
        });
        (index, [in_words(&row.class)].into_iter().chain(cells.into_iter().flatten()).collect())
    });
    let (first, rest): (Vec<_>, Vec<_>) =
        rows.partition(|(index, _)| *index <= HABITABLE || (FIRST_HABITABLE_HOST..FIRST_KIND).contains(index));
    let header = ["Planets", "Predicted", "Spread", "Recovered", "Spread"];
    page.table("yields", &header, first.into_iter().map(|(_, row)| row));
    page.folded("All planets by host, size and insolation", |page| {
        page.table("more_yields", &header, rest.into_iter().map(|(_, row)| row))
    });
    page.figure(&figures::detected_sample(analysis, threshold));
    if summary.false_detections.is_some() {
        recovery(&mut page, analysis, threshold);
    }
    page.heading("Schedule");
    page.figure(&figures::time_per_star(&analysis.targets));

    add_basis_of_simulation(&mut page, &analysis.manifest.identity.settings, &summary.source);
    if analysis.manifest.identity.mode == Mode::Run {
        page.heading("What extraction assumes");
        page.list("assumptions", analysis.manifest.identity.settings.assumptions().iter().map(String::as_str));
    }
    page.heading("Provenance");
    let identity = &analysis.manifest.identity;
    let mut rows = vec![
        vec!["program".into(), format!("lifesurvey {}", identity.program_version)],
        vec!["source".into(), summary.source.clone()],
    ];
    rows.extend(
        identity
            .inputs
            .iter()
            .map(|(role, file)| vec![role.clone(), format!("{}, SHA-256 {}", file.path, file.sha256)]),
    );
    rows.extend(
        identity
            .settings
            .flat()
            .into_iter()
            .filter(|(key, _)| !key.starts_with("compute."))
            .map(|(key, value)| vec![key, value]),
    );
    page.folded("The program, the inputs and every setting", |page| page.table("provenance", &["Item", "Value"], rows));
    page
}

fn headline(summary: &Summary) -> Vec<(String, String)> {
    let remark = if summary.warning().is_some() { " (too high: fitted schedule)" } else { "" };
    let mut cards = Vec::new();
    for (class, name) in [(HABITABLE, "habitable planets"), (ALL, "planets of all kinds")] {
        let row = &summary.yields[class];
        cards.extend(row.recovered.map(|recovered| (format!("{name} recovered{remark}"), recovered)));
        cards.push((format!("{name} predicted{remark}"), row.predicted));
        if let Some(held_out) = summary.held_out.as_ref().filter(|held_out| held_out.class == row.class) {
            let place = if held_out.differs_widely { 0 } else { cards.len() };
            cards.insert(place, (format!("{name} predicted, held out"), held_out.held_out));
        }
    }
    cards.extend(summary.false_detections.map(|count| ("false detections".into(), count)));
    cards.extend(
        summary.false_detections_unflagged.map(|count| ("false detections not flagged unresolved".into(), count)),
    );
    let mut cards: Vec<_> = cards.into_iter().map(|(what, count)| (what, count.to_string())).collect();
    if let Some(identified) = summary.yields[ALL].identified {
        let what = format!("planets identified as habitable, of which {} % are", percent(summary.identified_purity));
        cards.insert(1, (what, identified.to_string()));
    }
    if let Some(years) = summary.duration_yr {
        cards.insert(0, ("years of search complete the samples".into(), format!("{years:.2}")));
    }
    cards
}

fn recovery(page: &mut Page, analysis: &Analysis, threshold: f64) {
    let summary = &analysis.summary;
    page.heading("Recovery");
    if summary.sampled_universes < summary.universes {
        page.text(&format!(
            "The statistics and figures of single planets use the first {} universes.",
            summary.sampled_universes
        ));
    }
    page.figure(&figures::completeness(summary));
    page.text("What became of the predicted planets:");
    let rows =
        summary.losses.iter().filter(|row| row.planets > 0).map(|row| {
            vec![row.sample.into(), row.status.replace('_', " "), row.planets.to_string(), percent(row.share)]
        });
    page.table("losses", &["Sample", "Status", "Planets", "Share (%)"], rows);

    let hosts = summary.completeness_by_host.iter().filter(|row| row.planets > 0).map(|row| {
        let shares = [row.recovered, row.with_orbit].map(|count| percent(Some(count as f64 / row.planets as f64)));
        [row.sample.into(), row.host.into(), row.planets.to_string()].into_iter().chain(shares).collect()
    });
    if !summary.completeness_by_host.is_empty() {
        page.text("The predicted planets by their host, and how many of them one visit gives a semi-major axis:");
        page.table("hosts", &["Sample", "Host", "Planets", "Recovered (%)", "With a semi-major axis (%)"], hosts);
    }

    page.heading("Estimates");
    page.figure(&figures::radius_and_insolation(analysis));
    page.figure(&corner::figure(&analysis.sample, threshold));
    page.text("Estimate ÷ truth for predicted planets that are recovered and not flagged; for the angle, estimate − truth in degrees. Honest 1σ errors cover 68 %.");
    let settings = &analysis.manifest.identity.settings;
    let is_generated = settings.observation.library.is_none() && settings.extraction.library.is_none();
    let is_own_sky = match settings.extraction.spectrum_model {
        SpectrumModel::Atmospheres => settings.observation.has_atmospheres(),
        SpectrumModel::Library => settings.observation.has_library() && is_generated,
        _ => false,
    };
    if is_own_sky {
        page.text("The posterior is judged here on planets from the same model as its prior; the manual judges it on other people's spectra.");
    }
    settings.posterior_warning().iter().for_each(|warning| page.warning(warning));
    let rows = summary.accuracy.iter().filter(|row| row.planets > 0).map(|row| {
        let quantiles = row.quantiles.map(|quantile| decimals(quantile, 3));
        [
            row.sample.into(),
            row.quantity.replace("semi_", "semi-").replace("snr", "SNR").replace('_', " "),
            row.planets.to_string(),
        ]
        .into_iter()
        .chain(quantiles)
        .chain([percent(row.coverage)])
        .collect()
    });
    page.table("accuracy", &["Sample", "Quantity", "Planets", "16 %", "Median", "84 %", "Covered (%)"], rows);
    coverage::warning(analysis).iter().for_each(|text| page.warning(text));
    page.text(
        "Recovered planets that would be classed as habitable from one visit: by an estimated radius of 0.5 to 1.5 Earth radii; \
         with a projected separation inside the zone too; with a temperature that the zone allows for albedos of 0 to 0.8; or, after a search along orbits, with a fitted semi-major axis inside the zone.",
    );
    let rows = summary.classification.iter().map(|row| {
        let share = percent(Some(row.habitable_accepted as f64 / row.habitable as f64));
        vec![
            row.criterion.replace("semi_", "semi-").replace('_', " "),
            row.habitable.to_string(),
            row.habitable_accepted.to_string(),
            share,
            row.others_accepted.to_string(),
        ]
    });
    page.table("classification", &["Criterion", "Truly habitable", "Accepted", "Share (%)", "Others accepted"], rows);
}
