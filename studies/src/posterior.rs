//! The posteriors of one visit on a page, beside the black bodies' answers.

use std::collections::BTreeMap;

use lifesurvey_characterise::{Characteriser, Cloud, Draw, Host, NAMED_GASES, Posterior, black_body_flux};
use lifesurvey_observe::{Interpreter, Sighting};
use lifesurvey_plot::corner::{Mark, Variable, corner};
use lifesurvey_plot::{Axis, Figure, Layer, Listing, Page, Panel, decimals};
use lifesurvey_schemas::columns::SHOWN_PROBABILITY;
use lifesurvey_schemas::units::MICRON;
use lifesurvey_schemas::{Detection, Settings};
use lifesurvey_spectra::gas_in_words;

use crate::observe::figures::{MOST_SHOWN, spectrum_panel};

/// Draws in a corner plot: enough for smooth contours.
const DRAWS: usize = 1500;

/// The planet that a detection matches.
pub(crate) struct Truth {
    pub(crate) flux: Vec<f64>,
    /// Its radius, its effective temperature and that of its surface; NaN where unknown.
    pub(crate) values: [f64; 3],
}

/// Adds a section to a page if there are posteriors, and returns its table as text.
pub(crate) fn show(
    page: &mut Page,
    interpreter: &Interpreter,
    sightings: &[Sighting],
    host: Host,
    settings: &Settings,
    truth_of: &dyn Fn(usize) -> Option<Truth>,
) -> String {
    if sightings.is_empty() || !settings.extraction.has_posterior() {
        return String::new();
    }
    let characteriser = &interpreter.characteriser;
    let heading = "Radii, temperatures and gases";
    let listing = listing(sightings);
    page.heading(heading);
    listing.add_to(page, "posteriors");
    let mut text = format!("\n{heading}\n{listing}");
    for sighting in sightings {
        let Some(posterior) = sighting.sampled() else { continue };
        let conclusion = format!("Detection {}: {}", sighting.index + 1, conclusion(posterior));
        if posterior.poor_fit {
            page.warning(&conclusion)
        } else {
            page.text(&conclusion)
        }
        text += &format!("{conclusion}\n");
    }
    if let Some(warning) = settings.posterior_warning() {
        page.warning(warning);
        text += &format!("Warning: {warning}\n");
    }
    let mut spectra = Vec::new();
    let mut corners = Vec::new();
    for sighting in sightings.iter().take(MOST_SHOWN) {
        let Some(Ok(cloud)) = interpreter.cloud(sighting, host) else { continue };
        let truth = truth_of(sighting.index);
        corners.push(corner_figure(&cloud, sighting, truth.as_ref()));
        let panel = band_panel(characteriser, &cloud, sighting.detection, truth);
        spectra.push(panel.title(&format!("Detection {}", sighting.index + 1)));
    }
    if !spectra.is_empty() {
        let caption = "The extracted spectra with 1σ errors. The band holds 68 % of the posterior's model spectra, without the error that it allows them.";
        page.figure(&Figure::grid("posterior_spectra", caption, 2, spectra));
    }
    corners.iter().for_each(|figure| page.figure(figure));
    text
}

/// Which kinds fit, and which gases are shown.
fn conclusion(posterior: &Posterior) -> String {
    /// Kinds that are less likely than this are not named.
    const LEAST_NAMED: f64 = 0.05;
    if posterior.poor_fit {
        return "the fit is poor. No model explains its spectrum with a radius that a planet can have, so its numbers must not be trusted.".into();
    }
    let mut kinds: Vec<_> = posterior.kinds.iter().filter(|(_, probability)| **probability >= LEAST_NAMED).collect();
    kinds.sort_by(|a, b| b.1.total_cmp(a.1));
    let kinds: Vec<_> =
        kinds.iter().map(|(kind, probability)| format!("{kind} ({:.0} %)", 100.0 * **probability)).collect();
    let mut gases: BTreeMap<&str, f64> = NAMED_GASES.into_iter().zip(posterior.probability_gases).collect();
    gases.extend(posterior.gases.iter().map(|(gas, probability)| (gas.as_str(), *probability)));
    let shown: Vec<_> = gases
        .iter()
        .filter(|(_, probability)| **probability >= SHOWN_PROBABILITY)
        .map(|(gas, _)| gas_in_words(gas))
        .collect();
    let shown = if shown.is_empty() { "no gas".into() } else { shown.join(", ") };
    let fitting =
        if kinds.is_empty() { String::new() } else { format!(" The kinds that fit are {}.", kinds.join(", ")) };
    format!("its spectrum shows {shown} with a probability of {SHOWN_PROBABILITY} or more.{fitting}")
}

fn listing(sightings: &[Sighting]) -> Listing {
    let interval = |[low, median, high]: [f64; 3], places: usize| {
        format!("{} +{} −{}", decimals(median, places), decimals(high - median, places), decimals(median - low, places))
    };
    let mut header = vec!["Detection", "R (Earth)", "T (K)", "Surface (K)", "Habitable", "Atmosphere"];
    header.extend(NAMED_GASES.map(gas_in_words));
    let mut listing = Listing::new(&header, []);
    for sighting in sightings {
        let mut cells = vec![(sighting.index + 1).to_string()];
        match sighting.posterior {
            Some(Ok(posterior)) => {
                cells.extend([
                    interval(posterior.radius_earth, 2),
                    interval(posterior.temperature_k, 0),
                    interval(posterior.surface_temperature_k, 0),
                ]);
                cells.extend([
                    decimals(posterior.probability_habitable, 2),
                    decimals(posterior.probability_atmosphere, 2),
                ]);
                cells.extend(posterior.probability_gases.map(|probability| decimals(probability, 2)));
            }
            Some(Err(failure)) => cells.push(failure.name().replace('_', " ")),
            None => {}
        }
        cells.resize(header.len(), decimals(None, 0));
        listing.rows.push(cells);
    }
    listing
}

fn band_panel(characteriser: &Characteriser, cloud: &Cloud, detection: &Detection, truth: Option<Truth>) -> Panel {
    let bins = characteriser.bins();
    let wavelengths: Vec<f64> = bins.centres().iter().map(|centre| centre / MICRON).collect();
    let band = characteriser.band(cloud);
    let boxes = bins
        .edges()
        .windows(2)
        .zip(&band)
        .map(|(edges, band)| [(edges[0] / MICRON, band[0]), (edges[1] / MICRON, band[2])]);
    let panel = spectrum_panel(&wavelengths, &detection.spectrum, truth.map(|truth| truth.flux), None);
    let black_body = Layer::line(wavelengths.iter().copied().zip(black_body_flux(detection, bins)));
    panel
        .with(Layer::boxes(boxes).colour(3).faint().label("posterior"))
        .with(black_body.colour(1).dashed().label("black body"))
}

fn corner_figure(cloud: &Cloud, sighting: &Sighting, truth: Option<&Truth>) -> Figure {
    let values = |draw: &Draw| [draw.radius_earth, draw.temperature_k, draw.surface_temperature_k];
    let draws = cloud.sample(DRAWS);
    // Without a distance there is no radius.
    let first = usize::from(draws[0].radius_earth.is_nan());
    let mut marks = Vec::new();
    if let Ok(body) = sighting.detection.black_body {
        marks.push(Mark {
            label: "black body",
            colour: 1,
            values: [body.radius_earth, body.temperature_k, body.temperature_k][first..].to_vec(),
        });
    }
    marks.extend(truth.map(|truth| Mark { label: "truth", colour: 2, values: truth.values[first..].to_vec() }));
    let mut variables = Vec::new();
    for (index, (label, places)) in
        [("Radius (Earth radii)", 2), ("Effective T (K)", 0), ("Surface T (K)", 0)].into_iter().enumerate().skip(first)
    {
        variables.push(Variable {
            axis: Axis::linear(label),
            values: draws.iter().map(|draw| values(draw)[index]).collect(),
            places,
        });
    }
    let number = sighting.index + 1;
    corner(&format!("posterior_{number}"), &format!("The posterior of detection {number}."), &variables, &marks)
        .panel_size(170.0, 170.0)
}
