//! `validate`: the results of Dannert et al. 2022, recomputed.

mod appendix;
mod check;
mod examples;
mod null;
mod sample;

use std::path::{Path, PathBuf};

use check::{Checks, FAIL};
use lifesurvey_analyse::Page;
use lifesurvey_schemas::settings::Method;
use lifesurvey_schemas::{Column, Error, Result, Settings, Table};

use super::{Answer, Destination, Listing, SystemFile, whereabouts};
use crate::{Mode, Planets, Survey};

const HEADER: [&str; 5] = ["Result", "Paper", "Ours", "Accepted", "Verdict"];

fn with_method(settings: &Settings, method: Method) -> Settings {
    let mut settings = settings.clone();
    settings.extraction.method = method;
    settings
}

pub(crate) fn validate(
    stars: Option<PathBuf>,
    earth: Option<&Path>,
    seed: u64,
    destination: &Destination,
) -> Result<Answer> {
    let mut settings = Settings::default();
    settings.assign(&format!("seed={seed}"))?;
    let twin = SystemFile::read(earth)?.system(&settings)?;
    if twin.bodies.len() != 1 {
        return Err(Error::Input(format!("--earth has {} planets; expected one", twin.bodies.len())));
    }
    let survey = Survey::new(
        &stars.map_or(Planets::AroundSyntheticStars, Planets::AroundStars),
        Some(sample::PLANNED_UNIVERSES),
        settings.clone(),
        Mode::Predict,
    )?;
    let mut facts = survey.identity.facts();
    facts.extend(twin.facts(&settings));
    survey.refuse_overlap(&destination.path)?;
    let folder = destination.open("validate", facts, &twin)?;

    let (mut checks, mut figures) = (Checks::default(), Vec::new());
    figures.extend(examples::earth_twin(&mut checks, &twin, &settings)?);
    figures.extend(null::distributions(&mut checks, &settings)?);
    figures.extend(examples::three_planets(&mut checks, &settings)?);
    sample::habitable_planets(&mut checks, &survey, &folder)?;
    appendix::tables(&mut checks, &twin, &settings)?;

    let (checks, count) =
        (&checks.all, |verdict: &str| checks.all.iter().filter(|check| check.verdict == verdict).count());
    let tally = format!(
        "{} results pass, {} fail, and {} differ for reasons that the manual gives.",
        count("pass"),
        count(FAIL),
        count("differs")
    );
    let (mut page, mut text) = (Page::new("Dannert et al. 2022 beside lifesurvey"), String::new());
    page.text(&format!("{tally} The habitable sample is of {}.", survey.population.description));
    for (index, section) in checks.chunk_by(|a, b| a.section == b.section).enumerate() {
        let listing = Listing::new(&HEADER, section.iter().map(check::Check::row));
        page.heading(section[0].section);
        listing.add_to(&mut page, &format!("section{index}"));
        text += &format!("{}\n{listing}\n", section[0].section);
    }
    page.heading("Figures");
    figures.iter().for_each(|figure| page.figure(figure));
    let column = |name, description| Column::new(name, "", description);
    let table = Table::default()
        .texts(column("section", "Part of the paper"), checks.iter().map(|check| check.section))
        .texts(column("result", "The quantity, with its unit"), checks.iter().map(|check| check.result.as_str()))
        .numbers(column("paper", "The paper's value"), checks.iter().map(|check| check.paper))
        .numbers(column("ours", "Our value"), checks.iter().map(|check| check.ours))
        .numbers(
            column("accepted_low", "Lowest value that passes"),
            checks.iter().map(|check| Some(check.accepted?[0])),
        )
        .numbers(
            column("accepted_high", "Highest value that passes"),
            checks.iter().map(|check| Some(check.accepted?[1])),
        )
        .texts(
            column("verdict", "pass, FAIL, or differs where the two are known not to be comparable"),
            checks.iter().map(|check| check.verdict),
        );
    folder.publish(vec![("checks", table)], page)?;

    let failure = (count(FAIL) > 0).then(|| format!("{} results lie outside their accepted range", count(FAIL)));
    Ok(Answer { failure, ..Answer::new(format!("{text}{tally}\n{}", whereabouts(&folder.path)), checks)? })
}
