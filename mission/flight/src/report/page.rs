//! The part of a mission's page that follows its search.

use lifesurvey_analyse::{FORMULA_CAVEAT, MissionSummary};
use lifesurvey_plot::{Page, decimals};
use lifesurvey_schemas::Settings;
use lifesurvey_schemas::columns::SHOWN_PROBABILITY;
use lifesurvey_studies::tally::Case;
use lifesurvey_studies::timelines::samples_listing;

use super::digest::Digest;
use super::figures;
use super::history::CandidateHistory;

const METHOD: &str = "Every visit is simulated and extracted blindly. With perfect knowledge the planner is told the truth about each planet \
    once it is detected; unless that is this mission's own setting, most of its revisits are predicted and not simulated. The formula is that of the command follow-up, which has no calendar.";
/// Orbits that needed this many detections or more are counted together.
const MANY_VISITS: i64 = 5;

fn percent(share: Option<f64>) -> String {
    decimals(share.map(|share| 100.0 * share), 1)
}

pub(super) fn page(
    summary: &MissionSummary,
    cases: &[Case],
    digest: &Digest,
    history: Option<&CandidateHistory>,
    settings: &Settings,
    is_first_planner: bool,
) -> Page {
    let mission = &settings.mission;
    let mut page = Page::new("LIFE mission report");
    let cards = [
        ("habitable planets characterised".into(), Some(summary.characterised)),
        ("with perfect knowledge".into(), Some(summary.with_perfect_knowledge)),
        ("by the formula".into(), Some(summary.by_formula)),
        (format!("with CO₂ shown (probability {SHOWN_PROBABILITY} or more)"), summary.with_co2),
        ("with O₃ shown".into(), summary.with_o3),
    ];
    let cards: Vec<_> = cards.into_iter().filter_map(|(what, count)| Some((what, count?.to_string()))).collect();
    page.cards("mission", &cards);
    page.text(&format!(
        "The mission lasts {} years, and points {}° to {}° from the direction opposite the Sun. Counts are per universe, with the Monte Carlo error of the mean. {METHOD} {FORMULA_CAVEAT}",
        mission.duration_yr, mission.antisun_min_deg, mission.antisun_max_deg
    ));
    summary.warning().iter().for_each(|warning| page.warning(warning));
    if summary.with_co2.is_none() {
        page.text("Gases are counted only with extraction.spectrum_model = \"library\".");
    }
    settings.posterior_warning().iter().for_each(|warning| page.warning(warning));
    page.figure(&figures::timeline(cases));
    let by_host = summary.characterised_by_host.iter().map(|(host, count)| vec![host.to_string(), count.to_string()]);
    page.table("characterised_by_host", &["Class of host", "Habitable planets characterised"], by_host);
    page.text("The years from the start until a sample is complete in half of the universes, and in 90 % of them:");
    samples_listing(cases).add_to(&mut page, "samples");

    page.heading("The calendar");
    page.figure(&figures::uses(&digest.years.map(|years| years.max(0.0) / digest.candidates.len() as f64)));
    if let Some((universe, bookings)) = &digest.calendar {
        page.figure(&figures::calendar(*universe, bookings, mission.duration_yr));
    }

    page.heading("The characterised candidates");
    history.iter().for_each(|history| page.figure(&history.figure(!settings.instrument.is_x_array())));
    let mut rows = vec![
        ("Per universe, habitable or not".into(), summary.candidates.to_string()),
        ("Mixed of several planets, or false (%)".into(), percent(summary.mixed_or_false)),
        ("Median error of the semi-major axis (%)".into(), percent(summary.semi_major_axis_error)),
        ("Semi-major axes within 1σ (%)".into(), percent(summary.semi_major_axis_coverage)),
        ("Radii within 1σ (%)".into(), percent(summary.radius_coverage)),
    ];
    for visits in 2..=MANY_VISITS {
        let count = digest
            .finished
            .iter()
            .filter(|it| it.orbit_visits.map(|count| count.min(MANY_VISITS)) == Some(visits))
            .count();
        if count == 0 {
            continue;
        }
        let more = if visits == MANY_VISITS { " or more" } else { "" };
        rows.push((
            format!("Orbits settled by {visits}{more} detections (%)"),
            percent(Some(count as f64 / digest.finished.len() as f64)),
        ));
    }
    page.table(
        "candidates",
        &["Quantity", "Value"],
        rows.into_iter().map(|(what, value): (String, String)| vec![what, value]),
    );
    page.heading("What the planner assumes");
    if is_first_planner {
        page.text("This mission was flown by the planner of 0.3.0, which took its eccentricities and masses from the settings of the sky.");
    } else {
        page.list("planner", settings.mission_assumptions().in_words().iter().map(String::as_str));
    }
    page.heading("The search");
    page
}
