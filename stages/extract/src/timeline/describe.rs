//! From the finished model to detections, orbits and maps.

use lifesurvey_model::Orbit;
use lifesurvey_numerics::simd::SINGLE_LANES;
use lifesurvey_schemas::{Detection, Recording};

use super::errors::Errors;
use super::fit::{Effort, Fit, Fitter, LEAST_DAMPING};
use super::grow::Model;
use super::normal::Samples;
use super::prior::{Prior, size_slopes};
use super::source::{Fitted, ORBIT, Outline, SIZE, TEMPERATURE};
use crate::bank::Bank;
use crate::detector::{Judge, Statistic};
use crate::estimates::{BodyFit, Estimate};
use crate::findings::{Extracted, Findings, SkyMap, Track};
use crate::measurement::Measurement;
use crate::position::{Position, arcsec_per_radius};

/// A fit that could gain less χ² than this for each of its numbers is final.
const SETTLED: f64 = 0.02;
/// Where the settings state none, errors allow for eccentricities of this scale.
const LIKELY_ECCENTRICITY: f64 = 0.06;
/// A position and a velocity suit two circular orbits. Only the track's bend tells them apart, so a semi-major
/// axis needs the mean motion to about this share, and is given only if its own error is within this one.
const BEND_ERROR: f64 = 0.2;
const WIDEST_ERROR: f64 = 0.2;
/// If no eccentricity is stated, at most this share of its variance may come from the one assumed.
const ASSUMED_SHARE: f64 = 0.3;
/// An orbit that loses this much χ² to the stated mass and eccentricity does not have them.
const CONTRADICTION: f64 = 16.0;

/// A source whose neighbours could take over all but this share of its power is not resolved from them.
const CROWDED_SHARE: f64 = 0.1;

/// Extended dust shows only at the longest wavelengths, and so seems colder than this share of what a planet
/// in its place would be.
const DUST_SHARE: f64 = 0.5;

/// Above this relative error of its separation, a source that stands still is fitted again with priors.
const VAGUE: f64 = 0.03;

/// A source that the detector accepts.
struct Accepted {
    index: usize,
    statistic: f64,
    threshold: f64,
    measurement: Measurement,
}

impl Model<'_> {
    pub(super) fn describe(&mut self, recording: &Recording) -> Findings {
        let Fitter { setup, data, .. } = self.fitter;
        let scale = arcsec_per_radius(recording);
        let mut detections = Vec::new();
        let mut tracks = Vec::new();
        if let Some(mut fit) = self.final_fit() {
            let mut accepted = self.accepted();
            if !accepted.is_empty() && self.place(&fit) {
                fit = self.joint_fit();
                for Accepted { index, measurement, .. } in &mut accepted {
                    *measurement = self.fitter.measure(&self.sources[*index], self.residual, data.whole());
                }
            }
            for source in &accepted {
                let (detection, track) = self.report(source, &fit, recording);
                detections.push(detection);
                tracks.extend(track);
            }
        }
        let extracted = Extracted {
            detections,
            searched_arcsec: self.nominator.widest * scale,
            resolution_arcsec: setup.resolution() * scale,
        };
        Findings { extracted, tracks, angle_symmetry: setup.symmetry }
    }

    fn accepted(&mut self) -> Vec<Accepted> {
        let Fitter { setup, data, .. } = self.fitter;
        let mut bank = Bank::default();
        bank.load(setup, &data.gain);
        let mut judge = Judge::default();
        let judged = |(index, source): (usize, &Fitted)| {
            judge.measurement = self.fitter.measure(source, self.residual, data.whole());
            let statistic = judge.evaluate(Statistic::of(&setup.settings), setup, &data.gain, &bank);
            let measurement = std::mem::take(&mut judge.measurement);
            let shape: Vec<f64> = source.spectrum(setup, data).into_iter().map(|parts| parts[0]).collect();
            let threshold = self.nominator.thresholds.of_detector(setup, data, &bank, &measurement, &shape)
                + self.nominator.surcharge(source.orbit.separation());
            (statistic >= threshold && statistic.is_finite()).then_some(Accepted {
                index,
                statistic,
                threshold,
                measurement,
            })
        };
        self.sources.iter().enumerate().filter_map(judged).collect()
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
                source.solid_angle *= (source.power / self.fitter.power(source.clone(), self.residual)).sqrt();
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

    fn report(&mut self, accepted: &Accepted, fit: &Fit, recording: &Recording) -> (Detection, Option<Track>) {
        let Fitter { setup, data, prior, .. } = self.fitter;
        let Accepted { index, statistic, threshold, ref measurement } = *accepted;
        let source = &fit.sources[index];
        let truth = Prior::stated(setup.settings.mass_error, setup.eccentricity.unwrap_or(LIKELY_ECCENTRICITY));
        // Near face-on the prior on the mean motion is too crooked to give back all that it seems to cost.
        let scatter = Prior { motion: truth.motion.max(0.7 * prior.motion), ..truth };
        let errors = Errors::new(fit, index, &self.fitter);
        let angle = source.orbit.angle().rem_euclid(std::f64::consts::TAU / setup.symmetry as f64);
        let estimate = Estimate {
            statistic,
            threshold,
            position: Position { radius: source.orbit.separation().max(1e-9), angle },
            position_errors: errors.of_position(&source.orbit, scatter),
            body: BodyFit {
                solid_angle: source.solid_angle,
                temperature_k: source.temperature_k,
                covariance: [SIZE, TEMPERATURE].map(|a| [SIZE, TEMPERATURE].map(|b| errors.covariance[a][b])),
            },
            measurement,
            gain: &data.gain,
        };
        let mut detection = estimate.detection(setup, recording);
        let track = setup.follows_orbits.then(|| {
            let size = self.semi_major_axis(index, &errors, truth).filter(|_| !detection.unresolved);
            let orbit = source.orbit.turned(angle - source.orbit.angle());
            Track {
                orbit: orbit.scaled(arcsec_per_radius(recording), recording.time_s),
                semi_major_axis_au: size
                    .map(|[size, error]| [size, size * error].map(|value| value * data.au_per_radius)),
            }
        });
        detection.unresolved |= fit.worths()[index] < CROWDED_SHARE * source.power;
        let coldest_k =
            data.equilibrium_k(Outline::of(&source.orbit).radius()).map_or(0.0, |kelvin| DUST_SHARE * kelvin);
        detection.unresolved |=
            setup.expects_dust && (source.temperature_k < coldest_k || detection.black_body.is_err());
        (detection, track)
    }

    /// Of all sources together, so that the errors allow for every other one, however far away.
    fn joint_fit(&mut self) -> Fit {
        self.fitter.evaluate(self.sources.clone(), Samples::Residual(self.residual), self.fitter.data.whole())
    }

    fn final_fit(&mut self) -> Option<Fit> {
        let fit = (!self.sources.is_empty()).then(|| self.joint_fit())?;
        if fit.step(LEAST_DAMPING).1 < SETTLED * fit.normal.gradient.len() as f64 {
            return Some(fit);
        }
        self.settle(Effort::FINAL, usize::MAX);
        (!self.sources.is_empty()).then(|| self.joint_fit())
    }

    /// In units of radius, with its relative error; from a second fit that trusts the stated mass.
    fn semi_major_axis(&mut self, index: usize, loose: &Errors, truth: Prior) -> Option<[f64; 2]> {
        let Fitter { setup, data, prior, .. } = self.fitter;
        let source = self.sources[index].clone();
        let is_measured = |errors: &Errors, orbit: &Orbit| {
            let slopes = size_slopes(orbit);
            let variance = errors.variance(&slopes, truth);
            let assumed = errors.variance(&slopes, errors.prior)
                - errors.variance(&slopes, Prior { eccentricity: 0.0, ..errors.prior });
            let is_own =
                setup.eccentricity.is_some() || assumed < ASSUMED_SHARE * errors.variance(&slopes, errors.prior);
            (is_own && variance > 0.0 && variance < WIDEST_ERROR * WIDEST_ERROR)
                .then(|| [orbit.semi_major_axis(), variance.sqrt()])
        };
        if loose.covariance[ORBIT + 4][ORBIT + 4] > BEND_ERROR * BEND_ERROR {
            return None;
        }
        let free = is_measured(loose, &source.orbit);
        // Once the track gives its own size this well, the mass has nothing to add.
        if setup.eccentricity.is_none()
            || free.is_some_and(|[_, error]| error < truth.motion / 3.0)
                && truth.eccentricity > 0.5 * prior.eccentricity
        {
            return free;
        }
        self.put_back(&[index]);
        let misfit = self.misfit;
        self.fitter.prior = truth;
        let fit = self.fitter.refine(vec![source], self.target, data.whole(), Effort::FINAL);
        let tight = is_measured(&Errors::new(&fit, 0, &self.fitter), &fit.sources[0].orbit);
        self.fitter.prior = prior;
        if fit.cost < misfit + CONTRADICTION { tight } else { free }
    }

    /// The statistics of a source that stands still, in the residual that each iteration searched. If the
    /// planets move, they are those of the middle turn.
    pub(super) fn maps(&mut self, blank: SkyMap, recording: &Recording) -> Vec<SkyMap> {
        let Fitter { setup, data, .. } = self.fitter;
        let mut bank = Bank::default();
        bank.load(setup, &data.gain);
        let mut judge = Judge::default();
        let margin =
            if data.arc > 0.0 { data.steps.saturating_sub(setup.rotations.len()) / (2 * SINGLE_LANES) } else { 0 };
        let span = margin..data.batches.len() - margin;
        let mut maps = Vec::new();
        for sources in self.history.take().unwrap_or_default() {
            self.target.clone_from(&data.values);
            sources.iter().for_each(|source| self.fitter.pass.add(setup, data, source, -1.0, self.target));
            let mut map = blank.clone();
            for Position { radius, angle } in blank.positions(setup, recording) {
                let source = Fitted { orbit: Orbit::still(radius, angle), temperature_k: 300.0, ..Fitted::default() };
                judge.measurement = self.fitter.measure(&source, self.target, span.clone());
                map.push(&mut judge, setup, &data.gain, &bank);
            }
            maps.push(map);
        }
        maps
    }
}
