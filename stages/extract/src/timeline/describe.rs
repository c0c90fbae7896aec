//! The detections of a finished model: which sources the detector accepts, and what is reported of each.

use std::sync::Arc;

use lifesurvey_model::Orbit;
use lifesurvey_schemas::{Detection, Recording};

use super::errors::Errors;
use super::expectation::Expectation;
use super::fit::{Fit, LEAST_DAMPING};
use super::fitter::{Effort, Fitter, Target};
use super::model::Model;
use super::prior::{Prior, size_slopes};
use super::source::{Emission, Fitted, ORBIT, SIZE, TEMPERATURE, black_body};
use super::{day_side, extent, guard};
use crate::bank::Bank;
use crate::detector::{Judge, Statistic};
use crate::estimates::{BodyFit, Estimate, blur};
use crate::expected::Forced;
use crate::findings::{Extracted, Findings, Goodness, Nature, SpectrumErrors, Track};
use crate::measurement::Measurement;
use crate::position::Position;

/// A fit that could gain less χ² than this for each of its numbers, a seventh of a standard deviation, is final.
const SETTLED: f64 = 0.02;
/// Where the settings state none, errors allow for eccentricities of this scale: between circles and the fit's prior. Tuned.
const LIKELY_ECCENTRICITY: f64 = 0.06;
/// Near face-on the prior on the mean motion is too crooked to give back all that it seems to cost, so errors
/// keep this share of its width. Tuned, for their coverage.
const KEPT_WIDTH: f64 = 0.7;
/// A position and a velocity suit two circular orbits. Only the track's bend tells them apart, so a semi-major
/// axis needs the mean motion to this share, which is less than its prior allows.
const BEND_ERROR: f64 = 0.2;
/// A semi-major axis with a wider relative error than this is no linear problem, and is not given.
const WIDEST_ERROR: f64 = 0.2;
/// If no eccentricity is stated, at most this share of that variance may come from the one assumed. Tuned.
const ASSUMED_SHARE: f64 = 0.3;
/// An orbit that loses this much χ², or 4σ, to the stated mass and eccentricity does not have them.
const CONTRADICTION: f64 = 16.0;
/// A source whose worth is below this share of its power has errors three times those of one alone, and is flagged.
const CROWDED_SHARE: f64 = 0.1;
/// Above this relative error of its separation, a source that stands still is fitted again with priors. Near the
/// star its flux is then uncertain by a tenth or more. Tuned.
const VAGUE: f64 = 0.03;

/// A source with the detector's verdict.
struct Judged {
    index: usize,
    statistic: f64,
    threshold: f64,
    measurement: Measurement,
}

impl Judged {
    fn is_detected(&self) -> bool {
        self.statistic >= self.threshold && self.statistic.is_finite()
    }
}

impl Model<'_> {
    /// Finishes the fit, and reports the sources that the detector accepts and those that are forced.
    pub(super) fn describe(&mut self, recording: &Recording, expectations: &[Arc<Expectation>]) -> Findings {
        let Fitter { setup, data, .. } = self.fitter;
        let scale = setup.arcsec_per_radius(recording);
        let mut detections = Vec::new();
        let mut tracks = Vec::new();
        let mut spectrum_errors = Vec::new();
        let mut extended = Vec::new();
        let mut natures = Vec::new();
        let mut forced = Vec::new();
        let mut unexplained = guard::in_stretches(setup, data, self.residual);
        if let Some(mut fit) = self.final_fit() {
            let mut accepted = self.judged(&self.sources.clone());
            accepted.retain(|source| source.is_detected() || self.sources[source.index].expectation.is_some());
            if !accepted.is_empty() && self.place(&fit) {
                fit = self.joint_fit();
                for Judged { index, measurement, .. } in &mut accepted {
                    *measurement = self.fitter.measure(&self.sources[*index], self.residual, data.whole());
                }
            }
            let mut signs = Vec::new();
            for source in &accepted {
                let sectors = self.fitter.sectors(&fit.sources[source.index], self.residual);
                unexplained = unexplained.max(guard::in_sectors(&sectors));
                signs.push(self.fitter.signs(&fit, source.index, &sectors));
            }
            let suspects = guard::suspects(unexplained, &fit.sources);
            for (source, probability_dust) in accepted.iter().zip(extent::probabilities(&signs)) {
                let errors =
                    Errors::new(&fit, source.index, &self.fitter).with_confusion(setup.symmetry, fit.sources.len());
                let body = self.body(source, &fit, &errors);
                let (mut detection, mut track) = self.report(source, &fit, &errors, body, recording);
                let fitted = &fit.sources[source.index];
                let is_dust = probability_dust >= 0.5;
                if is_dust || suspects[source.index] {
                    detection.unresolved = true;
                    track.iter_mut().for_each(|track| track.semi_major_axis_au = None);
                }
                extended.push(is_dust);
                let probability_variable = fitted.ln_odds_variable.map(|ln_odds| 1.0 / (1.0 + libm::exp(-ln_odds)));
                natures.push(Nature { probability_dust, probability_variable });
                detections.push(detection);
                tracks.extend(track);
                let own_place = || self.own_place(&fit, source.index, recording);
                forced.push(fitted.expectation.as_ref().map(|it| Forced { track: it.track, own_place: own_place() }));
                if setup.settings.has_posterior() {
                    spectrum_errors.push(self.spectrum_errors(source, &fit, body));
                }
            }
        }
        let faint: Vec<Fitted> = expectations
            .iter()
            .filter_map(|expectation| self.missing(expectation))
            .map(|source| Fitted { solid_angle: 0.0, ..source })
            .collect();
        for (source, judged) in faint.iter().zip(self.judged(&faint)) {
            let (detection, track) = self.report_faint(source, &judged, recording);
            detections.push(detection);
            tracks.extend(track);
            extended.push(false);
            natures.push(Nature { probability_dust: 0.0, probability_variable: None });
            forced.push(source.expectation.as_ref().map(|it| Forced { track: it.track, own_place: None }));
            let errors =
                SpectrumErrors { correlations: judged.measurement.correlations(), ..SpectrumErrors::default() };
            spectrum_errors.extend(setup.settings.has_posterior().then_some(errors));
        }
        forced.truncate(if expectations.is_empty() { 0 } else { detections.len() });
        let extracted = Extracted {
            detections,
            // Beyond half the aliasing radius the steps sample no wavelength fully, and only a bright planet is found.
            searched_arcsec: self.nominator.widest.min(0.5 * setup.aliasing_radius()) * scale,
            resolution_arcsec: setup.resolution() * scale,
        };
        let goodness = Some(Goodness { chi_squared: self.misfit, samples: data.samples(), unexplained });
        Findings {
            extracted,
            tracks,
            angle_symmetry: setup.symmetry,
            spectrum_errors,
            extended,
            natures,
            forced,
            goodness,
        }
    }

    /// What the detector makes of sources that have been taken out of the residual.
    fn judged(&mut self, sources: &[Fitted]) -> Vec<Judged> {
        let Fitter { setup, data, .. } = self.fitter;
        let mut bank = Bank::default();
        bank.load(setup, &data.gain);
        let mut judge = Judge::default();
        let mut judged = Vec::new();
        for (index, source) in sources.iter().enumerate() {
            judge.measurement = self.fitter.measure(source, self.residual, data.whole());
            let statistic = judge.evaluate(Statistic::of(&setup.settings), setup, &data.gain, &bank);
            let measurement = std::mem::take(&mut judge.measurement);
            let shape = if source.solid_angle > 0.0 {
                source.fluxes(setup, data)
            } else {
                Fitted { solid_angle: 1.0, ..source.clone() }.fluxes(setup, data)
            };
            let threshold = self.nominator.thresholds.of_detector(setup, data, &bank, &measurement, &shape)
                + self.nominator.surcharge(source.orbit.separation());
            judged.push(Judged { index, statistic, threshold, measurement });
        }
        judged
    }

    /// Near the star only the array's lowest harmonic is left, and a small warm planet then looks like a huge cool
    /// one further in. Such sources are fitted again with priors, once the detector has judged them without.
    /// Returns whether there were any.
    fn place(&mut self, fit: &Fit) -> bool {
        let Fitter { setup, data, prior, .. } = self.fitter;
        if data.arc > 0.0 {
            return false;
        }
        for (index, source) in self.sources.iter_mut().enumerate() {
            let [radial, _] = Errors::new(fit, index, &self.fitter).of_position(&source.orbit, prior);
            source.is_vague = !(f64::MIN_POSITIVE..VAGUE).contains(&radial);
        }
        // Very near the star the templates are too faint for single precision to lead a fit out again.
        let lifted = |mut source: Fitted| {
            let lift = setup.zones[0].outer / source.orbit.separation().max(1e-9);
            if source.is_vague && lift > 1.0 {
                source.orbit = source.orbit.scaled(lift, 1.0);
                source.solid_angle *= (source.power / self.fitter.power(source.clone())).sqrt();
            }
            source
        };
        let starts: Vec<_> = self.sources.iter().cloned().map(lifted).collect();
        for group in self.groups() {
            if group.iter().any(|&index| self.sources[index].is_vague) {
                self.impose(&group, group.iter().map(|&index| starts[index].clone()).collect());
            }
        }
        self.sources.iter().any(|source| source.is_vague)
    }

    fn report(
        &mut self,
        accepted: &Judged,
        fit: &Fit,
        errors: &Errors,
        body: BodyFit,
        recording: &Recording,
    ) -> (Detection, Option<Track>) {
        let Fitter { setup, data, prior, .. } = self.fitter;
        let Judged { index, statistic, threshold, ref measurement } = *accepted;
        let source = &fit.sources[index];
        let truth =
            Prior::stated(setup.settings.mass_error, setup.settings.eccentricity.unwrap_or(LIKELY_ECCENTRICITY));
        let scatter = Prior { motion: truth.motion.max(KEPT_WIDTH * prior.motion), ..truth };
        let angle = source.orbit.angle().rem_euclid(std::f64::consts::TAU / setup.symmetry as f64);
        let estimate = Estimate {
            statistic,
            threshold,
            position: Position { radius: source.orbit.separation().max(1e-9), angle },
            position_errors: errors.of_position(&source.orbit, scatter),
            body,
            measurement,
            gain: &data.gain,
        };
        let mut detection = estimate.detection(setup, recording);
        let track = setup.follows_orbits.then(|| {
            // A forced track owes its size to earlier visits.
            let is_own = !detection.unresolved && source.expectation.is_none();
            let size = if is_own { self.semi_major_axis(index, errors, truth) } else { None };
            let orbit = source.orbit.turned(angle - source.orbit.angle());
            Track {
                orbit: orbit.scaled(setup.arcsec_per_radius(recording), recording.time_s),
                semi_major_axis_au: size
                    .map(|[size, error]| [size, size * error].map(|value| value * data.au_per_radius)),
                velocity_errors: errors
                    .of_velocity(&source.orbit)
                    .map(|error| error * setup.arcsec_per_radius(recording) / recording.time_s),
            }
        });
        detection.unresolved |= fit.worths()[index] < CROWDED_SHARE * source.power;
        (detection, track)
    }

    /// A forced source that is too faint for the model has a spectrum, but neither a place nor a body of its own.
    fn report_faint(&self, source: &Fitted, judged: &Judged, recording: &Recording) -> (Detection, Option<Track>) {
        let Fitter { setup, data, .. } = self.fitter;
        let Judged { statistic, threshold, ref measurement, .. } = *judged;
        let angle = source.orbit.angle().rem_euclid(std::f64::consts::TAU / setup.symmetry as f64);
        let estimate = Estimate {
            statistic,
            threshold,
            position: Position { radius: source.orbit.separation().max(1e-9), angle },
            position_errors: [0.0; 2],
            body: BodyFit { solid_angle: 0.0, temperature_k: source.temperature_k, covariance: [[0.0; 2]; 2] },
            measurement,
            gain: &data.gain,
        };
        let orbit = source
            .orbit
            .turned(angle - source.orbit.angle())
            .scaled(setup.arcsec_per_radius(recording), recording.time_s);
        let track = Track { orbit, semi_major_axis_au: None, velocity_errors: [0.0; 2] };
        (estimate.detection(setup, recording), setup.follows_orbits.then_some(track))
    }

    /// `even` is the body that is reported, which differs from the fitted one if the source varies.
    fn spectrum_errors(&self, accepted: &Judged, fit: &Fit, even: BodyFit) -> SpectrumErrors {
        let Fitter { setup, data, .. } = self.fitter;
        let source = &fit.sources[accepted.index];
        let first = accepted.index * data.parameters();
        let information =
            [SIZE, TEMPERATURE].map(|a| [SIZE, TEMPERATURE].map(|b| fit.normal.entry(first + a, first + b)));
        let mut to_even = Vec::new();
        if source.variation.is_some() {
            let [fitted, evened] =
                [source.temperature_k, even.temperature_k].map(|kelvin| black_body(setup, data, kelvin));
            let growth = even.solid_angle / source.solid_angle;
            let ratio =
                |(from, to): (&Emission, &Emission)| if from.flux > 0.0 { growth * to.flux / from.flux } else { 1.0 };
            to_even = fitted.iter().zip(&evened).map(ratio).collect();
        }
        let correlations = accepted.measurement.correlations();
        SpectrumErrors { correlations, blur: blur(even.covariance, information), to_even }
    }

    /// The size and the temperature of a source, with any day side allowed for.
    fn body(&self, accepted: &Judged, fit: &Fit, errors: &Errors) -> BodyFit {
        let source = &fit.sources[accepted.index];
        let fitted = BodyFit {
            solid_angle: source.solid_angle,
            temperature_k: source.temperature_k,
            covariance: errors.of_body(),
        };
        day_side::corrected(self.fitter.setup, self.fitter.data, source, &accepted.measurement, fitted)
    }

    /// The fit of all sources together, so that the errors allow for every other one, however far away.
    fn joint_fit(&mut self) -> Fit {
        self.fitter.evaluate(self.sources.clone(), self.residual)
    }

    fn final_fit(&mut self) -> Option<Fit> {
        let fit = (!self.sources.is_empty()).then(|| self.joint_fit())?;
        if fit.step(LEAST_DAMPING).gain < SETTLED * fit.normal.gradient.len() as f64 {
            return Some(fit);
        }
        self.settle(Effort::FINAL, usize::MAX);
        (!self.sources.is_empty()).then(|| self.joint_fit())
    }

    /// A source's semi-major axis in units of radius, with its relative error; from a second fit that trusts the stated mass.
    fn semi_major_axis(&mut self, index: usize, loose: &Errors, truth: Prior) -> Option<[f64; 2]> {
        let Fitter { setup, data, prior, .. } = self.fitter;
        let source = self.sources[index].clone();
        let is_measured = |errors: &Errors, orbit: &Orbit| {
            let slopes = size_slopes(orbit);
            let variance = errors.variance(&slopes, truth);
            let assumed = errors.variance(&slopes, errors.prior)
                - errors.variance(&slopes, Prior { eccentricity: 0.0, ..errors.prior });
            let is_own = setup.settings.eccentricity.is_some()
                || assumed < ASSUMED_SHARE * errors.variance(&slopes, errors.prior);
            (is_own && variance > 0.0 && variance < WIDEST_ERROR * WIDEST_ERROR)
                .then(|| [orbit.semi_major_axis(), variance.sqrt()])
        };
        if loose.covariance[ORBIT + 4][ORBIT + 4] > BEND_ERROR * BEND_ERROR {
            return None;
        }
        let free = is_measured(loose, &source.orbit);
        // Once the track gives its own size three times better than the mass does, a second fit has nothing to add,
        // unless the stated eccentricity is under half the first fit's.
        if setup.settings.eccentricity.is_none()
            || free.is_some_and(|[_, error]| error < truth.motion / 3.0)
                && truth.eccentricity > 0.5 * prior.eccentricity
        {
            return free;
        }
        let target = Target { residual: self.residual, taken: &self.sources[index..=index] };
        self.fitter.prior = truth;
        let fit = self.fitter.refine(vec![source], target, data.whole(), Effort::FINAL);
        let tight = is_measured(&Errors::new(&fit, 0, &self.fitter), &fit.sources[0].orbit);
        self.fitter.prior = prior;
        if fit.cost < self.misfit + CONTRADICTION { tight } else { free }
    }
}
