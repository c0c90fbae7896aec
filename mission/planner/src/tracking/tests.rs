//! Tracking alone, on invented detections around a Sun at 5 pc.

use std::f64::consts::TAU;

use lifesurvey_allocate::DetectionCurve;
use lifesurvey_characterise::{Characteriser, Prior};
use lifesurvey_extract::{Findings, SpectrumErrors};
use lifesurvey_model::Orbit;
use lifesurvey_numerics::planck::photon_radiance;
use lifesurvey_numerics::simd::Cpu;
use lifesurvey_schemas::units::{DAY, MICRON};
use lifesurvey_schemas::{Bins, BlackBody, Detection, Planet, Settings, Star};
use serde_json::json;

use super::*;
use crate::{Models, Purpose, Target, Visit};

const STAR: Star = Star { distance_pc: 5.0, ..Star::SUN_AT_10_PC };
const SNR: f64 = 12.0;

/// A planet of 255 K on a face-on circle of 1 au.
#[derive(Clone, Copy)]
struct Invented {
    radius_earth: f64,
    /// Its position angle on day 0.
    angle_rad: f64,
    /// The sense in which it goes round: 1 or −1.
    sense: f64,
    is_dust: bool,
}

const EARTH: Invented = Invented { radius_earth: 1.0, angle_rad: 0.0, sense: 1.0, is_dust: false };

impl Invented {
    fn detection(&self, day: f64, bins: &Bins) -> Detection {
        let solid_angle = Planet::solid_angle(self.radius_earth, STAR.distance_pc);
        let fluxes: Vec<f64> =
            bins.centres().iter().map(|centre| solid_angle * photon_radiance(*centre, 255.0) * MICRON).collect();
        let error = fluxes.iter().map(|flux| flux * flux).sum::<f64>().sqrt() / SNR;
        Detection {
            statistic: SNR * SNR,
            threshold: 40.0,
            snr: SNR,
            snr_debiased: SNR,
            separation_arcsec: 0.2,
            position_angle_rad: (self.angle_rad + self.sense * TAU * day / 365.25).rem_euclid(TAU),
            position_errors: Some([0.001, 0.005]),
            unresolved: self.is_dust,
            black_body: Ok(BlackBody {
                temperature_k: 255.0,
                temperature_error_k: 15.0,
                radius_earth: self.radius_earth,
                radius_error_earth: 0.1,
                correlation: -0.9,
            }),
            spectrum: fluxes.iter().map(|flux| Some([*flux, error])).collect(),
        }
    }
}

struct Bench {
    models: Models,
    target: Target,
    star: StarCandidates,
}

impl Bench {
    /// Its spectra are done at this SNR.
    fn new(spectrum_snr: f64) -> Self {
        let mut settings = Settings::default();
        settings.follow_up.snr = spectrum_snr;
        let bins = Bins::new(&settings.instrument);
        let characteriser = Characteriser::new(Cpu::best(), Prior::BlackBodies, &bins, settings.survey.habitable_zone);
        let completeness = DetectionCurve::fit(&[(4.0, false), (5.0, true), (6.0, false), (7.0, true)]);
        let models = Models::new(settings.mission_assumptions(), characteriser, completeness).unwrap();
        Self { target: models.target(STAR, 1.0, 0.0, DAY, None), models, star: StarCandidates::default() }
    }

    /// A visit of a day sees a planet at [`SNR`].
    fn visit_of(&mut self, days: f64, day: f64, seen: &[Invented], identities: Option<&[Option<TrueIdentity>]>) {
        let visit =
            Visit { star: 0, start_d: day - 0.5 * days, time_s: days * DAY, baseline_m: 15.0, purpose: Purpose::Orbit };
        let detections: Vec<_> =
            seen.iter().map(|planet| planet.detection(day, self.models.instrument.bins())).collect();
        let findings: Findings = serde_json::from_value(json!({
            "extracted": { "detections": detections, "searched_arcsec": 1.0, "resolution_arcsec": 0.02 },
            "tracks": [],
            "angle_symmetry": 1,
            "spectrum_errors": vec![SpectrumErrors::default(); seen.len()],
            "extended": seen.iter().map(|planet| planet.is_dust).collect::<Vec<_>>(),
        }))
        .unwrap();
        let measurements = Measurement::of_findings(&visit, self.star.visits(), &findings, identities);
        self.star.record(&self.models.tracker, &self.target, &visit, &measurements, &mut |_, _, _| 1.0);
    }

    fn visit(&mut self, day: f64, seen: &[Invented]) {
        self.visit_of(1.0, day, seen, None);
    }

    /// Visits that are 30 days apart, from day 0 on.
    fn visits(&mut self, count: u32, seen: &[Invented]) {
        (0..count).for_each(|visit| self.visit(30.0 * f64::from(visit), seen));
    }

    /// Per candidate, the place of each of its detections in their visits.
    fn links(&self) -> Vec<Vec<usize>> {
        self.star.reports().iter().map(|report| report.history.iter().map(|seen| seen.detection).collect()).collect()
    }

    fn odds(&self) -> Vec<f64> {
        self.star.open().map(|candidate| candidate.odds).collect()
    }

    fn statuses(&self) -> Vec<Status> {
        self.star.reports().iter().map(|report| report.status).collect()
    }
}

/// Two planets that go opposite ways, and meet on day 120.
fn crossing() -> [Invented; 2] {
    [EARTH, Invented { angle_rad: 2.0 * TAU * 120.0 / 365.25, sense: -1.0, ..EARTH }]
}

#[test]
fn a_lone_planet_is_linked_gets_its_orbit_and_is_finished_by_its_summed_spectrum() {
    let mut bench = Bench::new(1.9 * SNR);
    bench.visits(3, &[EARTH]);
    assert_eq!(bench.statuses(), [Status::Open]);
    bench.visit(90.0, &[EARTH]);
    let report = &bench.star.reports()[0];
    let [au, error] = report.history[3].semi_major_axis_au;
    assert_eq!((report.status, report.snr, report.finished_d), (Status::Characterised, 2.0 * SNR, Some(90.5)));
    assert!((au - 1.0).abs() < error && error < 0.12, "{au} ± {error}");
}

#[test]
fn two_planets_that_cross_keep_their_own_detections() {
    let mut bench = Bench::new(1e3);
    for day in [0.0, 30.0, 60.0, 90.0, 150.0, 180.0] {
        bench.visit(day, &crossing());
    }
    assert_eq!(bench.links(), [[0; 6], [1; 6]]);
}

#[test]
fn a_detection_that_two_candidates_suit_joins_neither_and_counts_against_neither() {
    let mut bench = Bench::new(1e3);
    bench.visits(4, &crossing());
    let before = bench.odds();
    bench.visit(120.0, &[EARTH]);
    assert_eq!(bench.links(), [vec![0; 4], vec![1; 4], vec![0]]);
    assert_eq!(bench.odds()[..2], before);
}

#[test]
fn a_detection_that_looks_like_dust_starts_no_candidate_and_is_no_miss_for_the_one_that_it_suits() {
    let mut bench = Bench::new(1e3);
    bench.visits(3, &[EARTH]);
    let before = bench.odds();
    bench.visit(90.0, &[Invented { is_dust: true, ..EARTH }]);
    assert_eq!((bench.links(), bench.odds()), (vec![vec![0; 3]], before));
}

#[test]
fn perfect_knowledge_keeps_a_planet_that_looks_like_dust_and_no_false_detection() {
    let mut bench = Bench::new(1e3);
    let orbit = Orbit::new([0.2, 0.0], [0.0, 0.2 * TAU / 365.25], TAU / 365.25, [0.0; 2]);
    let identity = TrueIdentity { planet: 0, is_habitable: true, orbit, semi_major_axis_au: 1.0 };
    let seen = [Invented { is_dust: true, ..EARTH }, Invented { angle_rad: 2.0, ..EARTH }];
    bench.visit_of(1.0, 0.0, &seen, Some(&[Some(identity), None]));
    assert_eq!(bench.links(), [[0]]);
}

#[test]
fn a_false_alarm_is_dropped_by_visits_that_should_have_seen_it_and_not_by_short_ones() {
    for (days, status) in [(1.0, Status::Dropped), (0.01, Status::Open)] {
        let mut bench = Bench::new(1e3);
        bench.visit(0.0, &[EARTH]);
        (1..=4).for_each(|visit| bench.visit_of(days, 30.0 * f64::from(visit), &[], None));
        assert_eq!(bench.statuses(), [status]);
    }
}

#[test]
fn a_planet_that_is_missed_once_is_linked_again() {
    let mut bench = Bench::new(1e3);
    bench.visits(2, &[EARTH]);
    let before = bench.odds()[0];
    bench.visit(60.0, &[]);
    assert!(bench.odds()[0] < 0.2 * before);
    bench.visit(90.0, &[EARTH]);
    assert_eq!(bench.links(), [[0; 3]]);
}

#[test]
fn a_planet_that_is_seen_ten_times_is_surely_real() {
    let mut bench = Bench::new(1e3);
    bench.visits(10, &[EARTH]);
    assert!(bench.odds()[0] > 500.0, "{:?}", bench.odds());
}

#[test]
fn a_miss_does_not_count_against_a_finished_candidate() {
    let mut bench = Bench::new(1.9 * SNR);
    bench.visits(4, &[EARTH]);
    let probability = |bench: &Bench| bench.star.reports().remove(0).posterior.unwrap().probability_habitable;
    let before = probability(&bench);
    bench.visit(120.0, &[]);
    assert_eq!((bench.statuses(), probability(&bench)), (vec![Status::Characterised], before));
}

#[test]
fn two_candidates_of_one_planet_do_not_keep_each_other_from_its_detections() {
    let mut bench = Bench::new(1e3);
    bench.visit(0.0, &[EARTH]);
    let mut twin = bench.star.candidates[0].clone();
    twin.measurements[0].estimates.visit = usize::MAX;
    bench.star.candidates.push(twin);
    (2..12).for_each(|day| bench.visit(f64::from(day), &[EARTH]));
    assert_eq!((bench.links().len(), bench.odds().len()), (2, 1), "{:?}", bench.links());
}
