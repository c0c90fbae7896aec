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
    /// In a visit of a day. Below 6 it is found only along an expected track, which must be the first.
    snr: f64,
    /// The share of its light that is measured.
    brightness: f64,
}

const EARTH: Invented =
    Invented { radius_earth: 1.0, angle_rad: 0.0, sense: 1.0, is_dust: false, snr: SNR, brightness: 1.0 };

impl Invented {
    fn detection(&self, day: f64, bins: &Bins) -> Detection {
        let solid_angle = Planet::solid_angle(self.radius_earth, STAR.distance_pc);
        let fluxes: Vec<f64> =
            bins.centres().iter().map(|centre| solid_angle * photon_radiance(*centre, 255.0) * MICRON).collect();
        let error = fluxes.iter().map(|flux| flux * flux).sum::<f64>().sqrt() / self.snr;
        let snr = self.snr * self.brightness;
        Detection {
            statistic: snr * snr,
            threshold: 36.0,
            snr,
            snr_debiased: snr,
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
            spectrum: fluxes.iter().map(|flux| Some([self.brightness * flux, error])).collect(),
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
        let target = models.target(STAR, 1.0, 0.0, DAY, None);
        Self { star: StarCandidates::new(&target), target, models }
    }

    /// A visit of a day sees a planet at [`SNR`].
    fn visit_of(&mut self, days: f64, day: f64, seen: &[Invented], identities: Option<&[Option<TrueIdentity>]>) {
        let visit =
            Visit { star: 0, start_d: day - 0.5 * days, time_s: days * DAY, baseline_m: 15.0, purpose: Purpose::Orbit };
        let detections: Vec<_> =
            seen.iter().map(|planet| planet.detection(day, self.models.instrument.bins())).collect();
        let expected: Vec<usize> = self.star.expected(&visit).into_iter().map(|(place, _)| place).collect();
        let forced = |found: &Detection| (found.snr < 6.0).then(|| json!({ "track": 0, "own_place": null }));
        let nature = |planet: &Invented| json!({ "probability_dust": if planet.is_dust { 0.8 } else { 0.0 } });
        let findings: Findings = serde_json::from_value(json!({
            "extracted": { "detections": detections, "searched_arcsec": 1.0, "resolution_arcsec": 0.05 },
            "tracks": [],
            "forced": detections.iter().map(forced).collect::<Vec<_>>(),
            "natures": seen.iter().map(nature).collect::<Vec<_>>(),
            "angle_symmetry": 1,
            "spectrum_errors": vec![SpectrumErrors::default(); seen.len()],
            "extended": seen.iter().map(|planet| planet.is_dust).collect::<Vec<_>>(),
        }))
        .unwrap();
        let measurements = Measurement::of_findings(&visit, self.star.visits(), &findings, &expected, identities);
        self.star.record(&self.models.tracker, &self.target, &visit, &measurements, &mut |_, _, _| 1.0);
    }

    fn visit(&mut self, day: f64, seen: &[Invented]) {
        self.visit_of(1.0, day, seen, None);
    }

    /// Visits that are 30 days apart, from day 0 on.
    fn visits(&mut self, count: u32, seen: &[Invented]) {
        (0..count).for_each(|visit| self.visit(30.0 * f64::from(visit), seen));
    }

    fn reports(&self) -> Vec<CandidateReport> {
        self.star.candidates.iter().map(|it| it.conclusion(&self.target, self.models.instrument.bins())).collect()
    }

    /// Per candidate, the place of each of its detections in their visits.
    fn links(&self) -> Vec<Vec<usize>> {
        self.reports().iter().map(|report| report.history.iter().map(|seen| seen.detection).collect()).collect()
    }

    fn odds(&self) -> Vec<f64> {
        self.star.candidates.iter().filter(|it| it.report.status == Status::Open).map(|it| it.odds).collect()
    }

    fn statuses(&self) -> Vec<Status> {
        self.reports().iter().map(|report| report.status).collect()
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
    let report = &bench.reports()[0];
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
fn flags_for_dust_lower_the_odds_until_the_candidate_is_dropped_and_a_clear_visit_restores_them() {
    let dust = Invented { is_dust: true, ..EARTH };
    let mut bench = Bench::new(1e3);
    bench.visit(0.0, &[dust]);
    assert!(bench.odds()[0] < 1.0);
    (1..4).for_each(|visit| bench.visit(30.0 * f64::from(visit), &[dust]));
    assert_eq!(bench.reports()[0].reason, Some(Reason::Dust));
    bench.visit(120.0, &[EARTH]);
    assert_eq!((bench.links(), bench.reports()[0].reason), (vec![vec![0; 5]], None));
}

#[test]
fn a_track_is_expected_only_once_the_orbit_predicts_it_and_then_lies_on_the_planet() {
    let visit =
        |day: f64| Visit { star: 0, start_d: day - 0.5, time_s: DAY, baseline_m: 15.0, purpose: Purpose::Spectrum };
    let mut bench = Bench::new(1e3);
    bench.visit(0.0, &[EARTH]);
    assert!(bench.star.expected(&visit(30.0)).is_empty());
    (1..5).for_each(|visit| bench.visit(30.0 * f64::from(visit), &[EARTH]));
    let (_, track) = bench.star.expected(&visit(150.0)).remove(0);
    let truth = Orbit::still(0.2, TAU * 150.0 / 365.25).position;
    for (axis, truth) in truth.iter().enumerate() {
        assert!((track.orbit.position[axis] - truth).abs() < track.covariance[axis][axis].sqrt());
    }
    assert!(bench.star.expected(&visit(36_500.0)).is_empty());
}

#[test]
fn faint_forced_measurements_add_to_the_spectrum_even_if_negative_but_a_missing_planet_counts_against_it() {
    let mut bench = Bench::new(1e3);
    bench.visits(5, &[EARTH]);
    let before = bench.reports().remove(0);
    bench.visit(125.0, &[Invented { snr: 1.0, brightness: -1.0, ..EARTH }]);
    bench.visit(126.0, &[Invented { snr: 1.0, brightness: 3.0, ..EARTH }]);
    let after = bench.reports().remove(0);
    assert!((after.snr.powi(2) - before.snr.powi(2) - 2.0).abs() < 0.05, "{} {}", before.snr, after.snr);
    assert!((after.fluxes[20].unwrap() / before.fluxes[20].unwrap() - 1.0).abs() < 1e-6);

    let odds = bench.odds()[0];
    bench.visit(127.0, &[Invented { brightness: 0.0, ..EARTH }]);
    assert!(bench.odds()[0] < 0.2 * odds && bench.links() == [[0; 7]]);
}

#[test]
fn a_dropped_candidate_says_why() {
    for (radius_earth, reason) in [(3.0, Reason::TooLarge), (0.2, Reason::TooSmall), (1.0, Reason::NotFoundAgain)] {
        let mut bench = Bench::new(1e3);
        bench.visit(0.0, &[Invented { radius_earth, ..EARTH }]);
        (1..=4).filter(|_| radius_earth == 1.0).for_each(|visit| bench.visit(30.0 * f64::from(visit), &[]));
        assert_eq!(bench.reports()[0].reason, Some(reason));
    }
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
    let probability = |bench: &Bench| bench.reports().remove(0).posterior.unwrap().probability_habitable;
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
