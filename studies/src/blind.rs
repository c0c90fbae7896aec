//! `extract`: counts from anywhere, with no truth to compare them with.

use std::path::Path;

use lifesurvey_analyse::add_basis;
use lifesurvey_catalogs::Nifits;
use lifesurvey_characterise::Host;
use lifesurvey_extract::Goodness;
use lifesurvey_extract::{Extractor, Findings, SkyMap};
use lifesurvey_observe::{Interpreter, Sighting};
use lifesurvey_plot::{Figure, Page};
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::units::MICRON;
use lifesurvey_schemas::{AtPath, Bins, Column, Error, Recording, Result, Settings, Table, limits};

use crate::exchange::{Circumstances, frames};
use crate::listing;
use crate::observe::figures::{MOST_SHOWN, map_panel, spectrum_panel};
use crate::observe::observed::map_pixels;
use crate::observe::tables::maps;
use crate::observe::tracks;
use crate::posterior;
use crate::study::Study;

/// One for each source, and one that holds only noise.
const USUAL_MAPS: usize = 4;
/// What a NIFITS file does not say of its instrument.
const NOT_IN_NIFITS: [&str; 2] = ["instrument.smearing", "instrument.throughput_curve"];
const EAST_OF_NORTH: Column = Column::new(
    "position_angle_east_of_north_deg",
    "deg",
    "Position angle as astronomers count it, from north through east",
);

/// Extracts one recording, which was read from `path`.
pub fn extract_recording(
    path: &Path,
    recording: &Recording,
    host: Host,
    bins: &Bins,
    settings: &Settings,
) -> Result<Study> {
    let pixels = map_pixels(settings, settings.instrument.is_x_array(), USUAL_MAPS);
    let (findings, maps) = Extractor::new(settings)?.find_with_maps(recording, pixels)?;
    study(findings, host, &maps, Counted { path, bins, time_s: recording.time_s, is_oriented: false }, settings, "")
}

/// Extracts a NIFITS file, which brings its own instrument, times and rotations.
pub fn extract_nifits(path: &Path, given: Circumstances, settings: &Settings) -> Result<Study> {
    let has_visit = given.time_s.or(given.baseline_m).is_some();
    let defaults = Settings::default().flat();
    let changed =
        settings.flat().into_iter().filter(|(key, value)| defaults.get(key) != Some(value)).map(|(key, _)| key);
    let refused = changed
        .filter(|key| !NOT_IN_NIFITS.contains(&key.as_str()))
        .find(|key| key.starts_with("instrument.") || key == "observation.instrumental_noise");
    if let Some(name) = refused.or(has_visit.then(|| "a time or a baseline".into())) {
        return Err(Error::in_file(
            path,
            format!("is NIFITS, which brings its own instrument, times and noise; {name} cannot be given with it"),
        ));
    }
    let file = Nifits::read(path)?;
    let distance_pc = given.distance_pc.or(file.distance_pc);
    let star_mass_sun = given.star_mass_sun.or(file.star_mass_sun);
    for (name, value, range) in
        [("distance_pc", distance_pc, limits::DISTANCE), ("star_mass_sun", star_mass_sun, limits::STAR_MASS)]
    {
        if value.map_or(settings.searches_orbits(), |value| !range.holds(value)) {
            let value = value.map_or("not known, and a search along orbits needs it".into(), |value| value.to_string());
            return Err(Error::in_file(path, format!("{name} is {value}; expected a number {range}")));
        }
    }
    let mut settings = settings.clone();
    let frames = frames(&file, distance_pc, star_mass_sun, &mut settings).in_input(path)?;
    let pixels = map_pixels(&settings, frames.array.rectangle().is_some(), USUAL_MAPS);
    let (mut findings, maps) = Extractor::find_in_frames(&settings, &frames, pixels).in_input(path)?;
    let mut remark = "";
    if distance_pc.is_none() {
        remark = "The star's distance is not known, so the radii are null; --distance-pc gives it.";
        for body in findings.extracted.detections.iter_mut().flat_map(|detection| &mut detection.black_body) {
            body.radius_earth = f64::NAN;
            body.radius_error_earth = f64::NAN;
        }
    }
    settings.instrument.array_file = Some(path.display().to_string());
    study(
        findings,
        Circumstances { distance_pc, ..given }.host()?,
        &maps,
        Counted { path, bins: &frames.bins, time_s: frames.time_s, is_oriented: true },
        &settings,
        remark,
    )
}

/// How well the model explains the counts, in words. A poor fit is logged as a warning too.
pub(crate) fn remark_on(goodness: Goodness) -> String {
    let mut remark = format!("χ² per sample is {:.3}, for {} samples.", goodness.reduced(), goodness.samples);
    if let Some(warning) = goodness.warning() {
        tracing::warn!("{warning}");
        remark += &format!(" Warning: {warning}.");
    }
    remark
}

/// The counts that were extracted.
struct Counted<'a> {
    path: &'a Path,
    bins: &'a Bins,
    time_s: f64,
    /// Whether the array's first axis points east, and its second north.
    is_oriented: bool,
}

fn study(
    findings: Findings,
    host: Host,
    sky_maps: &[SkyMap],
    Counted { path, bins, time_s, is_oriented }: Counted,
    settings: &Settings,
    remark: &str,
) -> Result<Study> {
    let interpreter = Interpreter::new(settings, bins)?;
    let seen = interpreter.interpret(findings, host);
    let findings = &seen.findings;
    let sightings: Vec<_> = seen.sightings().collect();
    let wavelengths: Vec<f64> = bins.centres().iter().map(|centre| centre / MICRON).collect();
    let listing = listing::of_detections(&sightings, None);
    let mut introduction = format!(
        "Detections: {}. The sky was searched out to {:.0} mas. {remark}",
        sightings.len(),
        1e3 * findings.extracted.searched_arcsec
    );
    if let Some(goodness) = findings.goodness {
        introduction += &format!(" {}", remark_on(goodness));
    }
    if findings.angle_symmetry > 1 {
        introduction +=
            &format!(" This array gives position angles modulo {:.0}°.", 360.0 / findings.angle_symmetry as f64);
    }
    let mut page = Page::new("Blind extraction");
    page.text(&introduction);
    let mut text = format!("{introduction}\n");
    text += &posterior::show(&mut page, &interpreter, &sightings, host, settings, &|_| None);
    page.heading("Detections");
    listing.add_to(&mut page, "detections");
    text += &format!("\n{listing}");
    let iterations = sky_maps
        .iter()
        .take(MOST_SHOWN)
        .zip(1..)
        .map(|(map, number): (_, usize)| map_panel(map, &map.positive, "J″").title(&format!("Iteration {number}")));
    page.figure(
        &Figure::grid(
            "detection_maps",
            "The detection statistic J″ of the residual that each iteration searched. Where the search follows \
             orbits, it is that of the middle turn alone.",
            2,
            iterations.collect(),
        )
        .panel_size(290.0, 290.0),
    );
    tracks::figure(&[], findings, time_s).iter().for_each(|figure| page.figure(figure));
    let spectra = sightings.iter().take(MOST_SHOWN).map(|row| {
        spectrum_panel(&wavelengths, &row.detection.spectrum, None, None).title(&format!("Detection {}", row.index + 1))
    });
    if !sightings.is_empty() {
        page.figure(&Figure::grid("spectra", "The extracted spectra with 1σ errors.", 2, spectra.collect()));
    }
    add_basis(&mut page, settings, &format!("the counts in {}", path.display()));
    page.heading("What extraction assumes");
    page.list("assumptions", settings.assumptions().iter().map(String::as_str));
    let mut detections = interpreter.tabulate(Table::default().counts(RANK, 1..=sightings.len()), &sightings);
    if is_oriented {
        let east_of_north = |row: &Sighting| (90.0 - row.detection.position_angle_rad.to_degrees()).rem_euclid(360.0);
        detections = detections.numbers(EAST_OF_NORTH, sightings.iter().map(east_of_north));
    }
    let tables = vec![
        ("detections", interpreter.spectra(detections, &sightings)),
        ("spectra", Sighting::long_spectra(&sightings, &wavelengths, |table| table)),
        ("maps", maps(sky_maps)),
    ];
    let mut values = serde_json::json!({ "detections": findings.extracted.detections, "tracks": findings.tracks, "angle_symmetry": findings.angle_symmetry });
    values["goodness_of_fit"] = serde_json::json!(findings.goodness);
    if settings.extraction.has_posterior() {
        values["posteriors"] = serde_json::json!(seen.posteriors);
    }
    Study::new(text, &values, tables, page)
}
