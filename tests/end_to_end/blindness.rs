//! Extraction knows the counts, the instrument and its own section, and nothing of how the sky was made.

use crate::*;

/// Replays the visit of a survey's last detection, strips its counts of all metadata, and extracts them with `told` alone.
#[track_caller]
fn assert_blind(survey: &str, told: &str) {
    let sandbox = Sandbox::with_fixtures("0.2.0");
    let dust =
        "--set observation.exozodi_offset=0.05 --set observation.exozodi_clump=0.01 --set population.zodi_level=100";
    sandbox.ok(&format!("run --stars stars.csv --universes 1 --set survey.fixed_time_h=24 {dust} {survey} --out run"));
    let survey = sandbox.table("run/detections");
    let stars = survey.integers(named("star")).unwrap().values();
    let star = stars[stars.len() - 1];
    sandbox.ok(&format!("observe --from-run run --universe 0 --star {star} --out replay"));

    let mut series = sandbox.table("replay/time_series.parquet").batch().clone();
    let visit: serde_json::Value = serde_json::from_str(&series.schema_ref().metadata()["lifesurvey.visit"]).unwrap();
    series.schema_metadata_mut().clear();
    write_table(&sandbox.path("bare.parquet"), &series).unwrap();
    let mut flags = String::new();
    for name in ["time_s", "baseline_m", "distance_pc", "star_mass_sun"] {
        flags += &format!(" --{} {}", name.replace('_', "-"), visit[name]);
    }
    sandbox.ok(&format!("extract bare.parquet {flags} {told} --out found"));

    let found = sandbox.table("found/detections.parquet");
    let first = stars.iter().position(|other| *other == star).unwrap();
    let expected = survey.batch().slice(first, stars.len() - first);
    for (field, column) in found.batch().schema_ref().fields().iter().zip(found.batch().columns()) {
        assert!(expected.column_by_name(field.name()) == Some(column), "{} differs", field.name());
    }
}

#[test]
fn the_counts_of_a_dusty_moving_sky_give_the_surveys_detections() {
    let instrument = "--set instrument.rotation_h=12 --set instrument.field_taper=0.5";
    let search = "--set extraction.motion=orbits --set extraction.detector=blackbody";
    let assumed = "--set extraction.mass_error=0.05 --set extraction.eccentricity=0.1";
    assert_blind("--preset realistic", &format!("{instrument} {search} {assumed}"));
}

#[test]
fn so_do_those_of_a_dusty_still_sky_in_either_engine() {
    assert_blind("", "");
    assert_blind("--set extraction.engine=timeline", "--set extraction.engine=timeline");
}

#[test]
fn the_report_lists_the_eccentricity_that_the_population_implies() {
    let sandbox = Sandbox::with_fixtures("0.2.0");
    sandbox.ok("report complete");
    assert!(sandbox.text("complete/report.html").contains("Rayleigh scale of 0.1 (extraction.eccentricity)"));
}
