//! Scheduling alone, on invented requests.

use std::f64::consts::TAU;

use lifesurvey_allocate::DetectionCurve;
use lifesurvey_model::Orbit;
use lifesurvey_model::calendar::Visibility;
use lifesurvey_schemas::units::DAY;
use lifesurvey_schemas::{Settings, Star};

use super::sensitivity::Sensitivity;
use super::*;
use crate::{Purpose, Target, Visit};

fn limits(years: f64) -> Limits {
    let mut settings = Settings::default();
    settings.mission.duration_yr = years;
    Limits::new(&settings.mission_assumptions(), 62)
}

/// A star on the ecliptic, whose search takes a day. Its window of 37 days closes on this day.
fn target(closes_d: f64) -> Target {
    let longitude_deg = 180.0 + 360.0 * closes_d / 365.25 - 83.0;
    Target {
        star: Star::SUN_AT_10_PC,
        zone_au: [0.75, 1.77],
        mass_sun: 1.0,
        visibility: Visibility::new(&Settings::default().mission, longitude_deg, 0.0),
        search_s: DAY,
        baselines_m: vec![15.0, 20.0],
    }
}

/// A candidate whose spectrum needs so many days on the longer baseline, and twice that on the shorter.
fn request(probability: f64, days: f64) -> VisitRequest {
    const MISSING: f64 = 1800.0;
    let orbit = Orbit::new([0.1, 0.0], [0.0, 0.1 * TAU / 365.0], TAU / 365.0, [0.0; 2]);
    let rate = |baseline_m: f64, _| MISSING / (days * DAY) * if baseline_m > 15.0 { 1.0 } else { 0.5 };
    let mut request = VisitRequest::new(probability, &[orbit], 0.0, Sensitivity::new(&[15.0, 20.0], 0.2, rate));
    request.missing = MISSING;
    request
}

/// The first revisit, once every star is searched and has these requests.
fn first_revisit(years: f64, stars: Vec<(Target, Vec<VisitRequest>)>) -> Option<Visit> {
    let limits = limits(years);
    let (targets, requests): (Vec<_>, Vec<_>) = stars.into_iter().unzip();
    let mut scheduler = Scheduler::new(&limits, &targets, Vec::new());
    for _ in &targets {
        assert_eq!(scheduler.next_visit()?.purpose, Purpose::Search);
    }
    requests.into_iter().enumerate().for_each(|(star, requests)| scheduler.set_requests(star, requests));
    scheduler.next_visit()
}

#[test]
fn the_search_takes_the_closing_window_first_and_waits_for_one_that_is_too_short() {
    let limits = limits(1.0);
    let targets = [target(30.0), target(5.0), target(1.0)];
    let mut scheduler = Scheduler::new(&limits, &targets, Vec::new());
    let visits: Vec<Visit> = std::iter::from_fn(|| scheduler.next_visit()).collect();
    assert_eq!(visits.iter().map(|visit| visit.star).collect::<Vec<_>>(), [1, 0, 2]);
    for visit in visits {
        assert!(targets[visit.star].visibility.left_d(visit.start_d) >= 1.0);
    }
}

#[test]
fn a_revisit_goes_to_the_quicker_or_likelier_candidate_on_its_best_baseline() {
    for other in [request(0.9, 4.0), request(0.2, 2.0)] {
        let visit =
            first_revisit(3.0, vec![(target(30.0), vec![other]), (target(30.0), vec![request(0.9, 2.0)])]).unwrap();
        assert_eq!((visit.star, visit.baseline_m, visit.purpose), (1, 20.0, Purpose::Spectrum));
    }
}

#[test]
fn a_visit_that_serves_two_candidates_is_worth_both() {
    let stars = vec![(target(30.0), vec![request(0.9, 2.0)]), (target(30.0), vec![request(0.9, 3.0); 2])];
    assert_eq!(first_revisit(3.0, stars).unwrap().star, 1);
}

#[test]
fn a_candidate_whose_last_window_is_closing_goes_first_and_stays_inside_it() {
    let stars = vec![(target(35.0), vec![request(0.9, 2.5)]), (target(11.0), vec![request(0.9, 3.0)])];
    let visit = first_revisit(0.2, stars).unwrap();
    assert!(visit.star == 1 && visit.end_d() <= 11.0, "{visit:?}");
}

#[test]
fn a_spectrum_that_cannot_be_finished_is_not_begun() {
    assert_eq!(first_revisit(0.2, vec![(target(20.0), vec![request(0.9, 20.0)])]), None);
}

#[test]
fn a_visit_for_an_orbit_waits_until_the_planet_has_moved() {
    let mut waiting = request(0.9, 2.0);
    (waiting.orbit_visits, waiting.earliest_d) = (2, 20.0);
    let visit = first_revisit(3.0, vec![(target(35.0), vec![waiting])]).unwrap();
    assert!(visit.purpose == Purpose::Orbit && (20.0..21.0).contains(&visit.start_d), "{visit:?}");
}

#[test]
fn a_faint_planet_on_a_known_track_gets_visits_that_could_not_find_it() {
    let faint = |known_until_d: f64| {
        let mut faint = request(0.9, 1000.0);
        (faint.missing, faint.known_until_d) = (10.0, known_until_d);
        first_revisit(3.0, vec![(target(30.0), vec![faint])]).map(|visit| visit.time_s / DAY)
    };
    assert!(faint(100.0).is_some_and(|days| (days - 1e4 / 1800.0).abs() < 0.01), "{:?}", faint(100.0));
    assert!(faint(0.0).is_none_or(|days| days > 30.0));
}

#[test]
fn only_hosts_of_an_incomplete_sample_are_revisited_and_the_mission_ends_with_it() {
    let mut settings = Settings::default();
    settings.assign("survey.samples=[{size=1, host_min_k=5000}]").unwrap();
    let limits = Limits::new(&settings.mission_assumptions(), 62);
    let dwarf = Target { star: Star { temperature_k: 3000.0, ..Star::SUN_AT_10_PC }, ..target(30.0) };
    let targets = [dwarf, target(30.0)];
    let mut scheduler = Scheduler::new(&limits, &targets, Vec::new());
    assert!([(); 2].map(|()| scheduler.next_visit()).iter().all(Option::is_some));
    scheduler.set_requests(0, vec![request(0.9, 0.5)]);
    scheduler.set_requests(1, vec![request(0.9, 5.0)]);
    assert_eq!(scheduler.next_visit().unwrap().star, 1);
    let mut finished = request(1.0, 5.0);
    finished.is_finished = true;
    scheduler.set_requests(1, vec![finished]);
    assert_eq!(scheduler.next_visit(), None);
    assert_eq!(scheduler.why_open(0, &request(0.9, 0.5), 0.0), crate::Reason::NotInSample);
}

#[test]
fn spare_time_goes_to_second_searches_and_to_stars_that_were_left_out() {
    let limits = limits(3.0);
    let targets = [target(100.0), Target { search_s: 0.0, ..target(150.0) }];
    let completeness = DetectionCurve::fit(&[(4.0, false), (5.0, true), (6.0, false), (7.0, true)]);
    let prospects = targets.iter().map(|it| Prospects::new(it, &limits, completeness, &mut |_, _, _| 300.0 / DAY));
    let mut scheduler = Scheduler::new(&limits, &targets, prospects.collect());
    let visits: Vec<Visit> = std::iter::from_fn(|| scheduler.next_visit()).collect();
    let first = |star: usize| visits.iter().position(|it| (it.star, it.purpose) == (star, Purpose::SecondSearch));
    assert!(visits.iter().all(|visit| visit.star == 0 || visit.purpose == Purpose::SecondSearch));
    assert!(first(1).is_some() && first(0).is_some() && visits.last().unwrap().end_d() > 900.0, "{visits:?}");
}
