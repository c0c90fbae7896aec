//! `observe`: one system in depth.

pub(crate) mod figures;
pub(crate) mod instrument_figures;
pub(crate) mod observed;
pub(crate) mod statistics;
pub(crate) mod tables;

use lifesurvey_analyse::{Page, decimals, significant};
use lifesurvey_schemas::units::HOUR;
use lifesurvey_schemas::{Error, Result, Settings};
use observed::Observed;

use crate::study::{Listing, Study};
use crate::system::{Body, System};

impl Observed {
    fn planets(&self) -> Listing {
        let rows =
            self.experiment.system.bodies.iter().zip(&self.statistics).zip(&self.trials[0].outcomes).zip(1..).map(
                |(((Body { planet, snr_predicted, .. }, statistics), outcome), number)| {
                    let numbers = [
                        decimals(1e3 * planet.separation_arcsec, 1),
                        decimals(planet.temperature_k, 0),
                        decimals(planet.radius_earth, 2),
                        decimals(*snr_predicted, 2),
                    ];
                    let fate = if self.trials.len() == 1 {
                        outcome.status.name().into()
                    } else {
                        format!("{} % recovered", decimals(100.0 * statistics.recovered_share, 1))
                    };
                    [number.to_string()].into_iter().chain(numbers).chain([fate]).collect()
                },
            );
        Listing::new(&["Planet", "Separation (mas)", "T (K)", "R (Earth)", "Predicted SNR", "Outcome"], rows)
    }

    fn detections(&self) -> Listing {
        let with_error = |value: Option<f64>, error: Option<f64>, places| {
            format!("{} ± {}", decimals(value, places), decimals(error, places))
        };
        let rows = self.trials[0].detections().iter().enumerate().map(|(index, detection)| {
            let body = detection.black_body.ok();
            vec![
                format!("{}{}", index + 1, if detection.unresolved { " (unresolved)" } else { "" }),
                self.trials[0].planet_of(index).map_or("none".into(), |planet| (planet + 1).to_string()),
                decimals(detection.snr, 1),
                with_error(
                    Some(1e3 * detection.separation_arcsec),
                    detection.position_errors.map(|errors| 1e3 * errors[0]),
                    2,
                ),
                with_error(
                    Some(detection.position_angle_rad.to_degrees()),
                    detection.position_errors.map(|errors| errors[1].to_degrees()),
                    1,
                ),
                with_error(body.map(|body| body.temperature_k), body.map(|body| body.temperature_error_k), 0),
                with_error(body.map(|body| body.radius_earth), body.map(|body| body.radius_error_earth), 2),
            ]
        });
        Listing::new(&["Detection", "Planet", "SNR", "Separation (mas)", "Angle (deg)", "T (K)", "R (Earth)"], rows)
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
    if repeats == 0 {
        return Err(Error::Input("repeats is 0; expected at least 1".into()));
    }
    let observed = Observed::new(system, settings, repeats, true)?;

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
        ("detections", "Detections".to_owned(), observed.detections()),
    ];
    if repeats > 1 {
        listings[1].1 += " of the first repeat";
        listings.push(("repeats", format!("Estimates over {repeats} repeats"), observed.scatters()));
    }
    let mut page = Page::new("One system in depth");
    let mut text = format!("{introduction}\n");
    page.text(&introduction);
    for (id, heading, listing) in &listings {
        page.heading(heading);
        listing.add_to(&mut page, id);
        text += &format!("\n{heading}\n{listing}");
    }
    page.heading("Extraction");
    figures::of_extraction(&observed, "").iter().for_each(|figure| page.figure(figure));
    page.heading("Signal and noise");
    figures::of_signal(&observed).iter().for_each(|figure| page.figure(figure));
    page.heading("The instrument");
    instrument_figures::all(&observed.experiment).iter().for_each(|figure| page.figure(figure));

    let json = serde_json::json!({ "baseline_m": baseline_m, "time_s": system.time_s, "repeats": repeats, "planets": observed.statistics, "detections": observed.trials[0].detections() });
    Study::new(text, &json, tables::all(&observed), page)
}
