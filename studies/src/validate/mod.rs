//! `validate`: the results of Dannert et al. 2022, recomputed.

mod appendix;
mod examples;
mod null;
mod sample;
mod verdicts;

use lifesurvey_analyse::add_basis_of_simulation;
use lifesurvey_observe::System;
use lifesurvey_plot::{Listing, Page};
use lifesurvey_schemas::{Column, Result, Settings, Table};
pub use sample::HabitableSample;
use verdicts::{DIFFERS, EXPLAINS, FAIL, PASS, Verdict, Verdicts};

use crate::study::Study;

const HEADER: [&str; 5] = ["Result", "Paper", "Ours", "Accepted", "Verdict"];

/// `twin` has one planet. Other settings than the paper's show what the verdicts can detect.
pub fn validate(twin: &System, sample: &HabitableSample, settings: &Settings) -> Result<Study> {
    let mut verdicts = Verdicts::default();
    let mut figures = examples::earth_twin(&mut verdicts, twin, settings)?;
    figures.extend(null::distributions(&mut verdicts, settings)?);
    figures.extend(examples::three_planets(&mut verdicts, settings)?);
    sample::habitable_planets(&mut verdicts, sample, settings)?;
    appendix::tables(&mut verdicts, twin, settings)?;

    let verdicts = &verdicts.all;
    let count = |verdict: &str| verdicts.iter().filter(|row| row.verdict == verdict).count();
    let tally = format!(
        "{} results pass, {} fail, {} differ for reasons that the manual gives, and {} only explains a slip of the paper's.",
        count(PASS),
        count(FAIL),
        count(DIFFERS),
        count(EXPLAINS)
    );
    let mut page = Page::new("Dannert et al. 2022 beside lifesurvey");
    let mut text = String::new();
    page.text(&format!("{tally} The habitable sample is of {}.", sample.source));
    for (index, section) in verdicts.chunk_by(|a, b| a.section == b.section).enumerate() {
        let listing = Listing::new(&HEADER, section.iter().map(Verdict::row));
        page.heading(section[0].section);
        listing.add_to(&mut page, &format!("section{index}"));
        text += &format!("{}\n{listing}\n", section[0].section);
    }
    page.heading("Figures");
    figures.iter().for_each(|figure| page.figure(figure));
    let column = |name, description| Column::new(name, "", description);
    let table = Table::default()
        .texts(column("section", "Part of the paper"), verdicts.iter().map(|check| check.section))
        .texts(column("result", "The quantity, with its unit"), verdicts.iter().map(|check| check.result.as_str()))
        .numbers(column("paper", "The paper's value"), verdicts.iter().map(|check| check.paper))
        .numbers(column("ours", "Our value"), verdicts.iter().map(|check| check.ours))
        .numbers(
            column("accepted_low", "Lowest value that passes"),
            verdicts.iter().map(|check| Some(check.accepted?[0])),
        )
        .numbers(
            column("accepted_high", "Highest value that passes"),
            verdicts.iter().map(|check| Some(check.accepted?[1])),
        )
        .texts(
            column("verdict", "pass or FAIL; differs where the two are not comparable; explains where ours repeats a slip of the paper's"),
            verdicts.iter().map(|check| check.verdict),
        );

    add_basis_of_simulation(&mut page, settings, &format!("{}; and {}", twin.in_words(), sample.source));
    let failure = (count(FAIL) > 0).then(|| format!("{} results lie outside their accepted range", count(FAIL)));
    Ok(Study { failure, ..Study::new(text + &tally, verdicts, vec![("checks", table)], page)? })
}
