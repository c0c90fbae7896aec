//! From the finished model to detections, orbits and maps.

use lifesurvey_model::Orbit;
use lifesurvey_numerics::cholesky::inner;
use lifesurvey_numerics::simd::SINGLE_LANES;
use lifesurvey_schemas::Recording;

use super::fit::{Effort, Fit, Fitter, LEAST_DAMPING};
use super::grow::Model;
use super::normal::Samples;
use super::prior::{Prior, conditions, size_slopes};
use super::source::{Fitted, ORBIT, Outline, SIZE, TEMPERATURE};
use crate::bank::Bank;
use crate::detector::{Judge, Statistic};
use crate::estimates::{BodyFit, Estimate};
use crate::findings::{Extracted, Findings, SkyMap, Track};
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

/// The errors of one source's numbers, with those of the others marginalised.
struct Errors {
    /// Row by row.
    covariance: Vec<Vec<f64>>,
    /// Per condition of the prior: how far the numbers follow a change in what is expected.
    pulls: Vec<Vec<f64>>,
    prior: Prior,
}

impl Errors {
    fn new(fit: &Fit, place: usize, fitter: &Fitter) -> Self {
        let count = fitter.data.parameters();
        let system = fit.system(1e-9);
        let row = |number: usize| {
            let mut column = vec![0.0; count * fit.sources.len()];
            system.inverse_column(place * count + number, &mut column);
            column[place * count..][..count].to_vec()
        };
        let covariance: Vec<_> = (0..count).map(row).collect();
        let conditions = (fitter.data.arc > 0.0).then(|| conditions(&fit.sources[place].orbit, fitter.data.arc));
        let pulls = conditions.into_iter().flatten().zip(fitter.prior.deviations()).map(|(condition, deviation)| {
            covariance.iter().map(|row| inner(&row[ORBIT..], &condition.slopes) / (deviation * deviation)).collect()
        });
        Self { pulls: pulls.collect(), covariance, prior: fitter.prior }
    }

    /// The variance of a quantity with these slopes in the orbit's numbers, if real orbits scatter as `truth` says.
    /// Where that is less than the fit's prior allowed, the prior has cost less than the covariance shows.
    fn variance(&self, slopes: &[f64], truth: Prior) -> f64 {
        let formal: f64 =
            self.covariance[ORBIT..].iter().zip(slopes).map(|(row, slope)| slope * inner(&row[ORBIT..], slopes)).sum();
        let deviations = self.prior.deviations().into_iter().zip(truth.deviations());
        let saved =
            self.pulls.iter().zip(deviations).map(|(pull, (allowed, real))| {
                inner(&pull[ORBIT..], slopes).powi(2) * (allowed * allowed - real * real)
            });
        formal - saved.sum::<f64>()
    }
}

impl Model<'_> {
    pub(super) fn describe(&mut self, recording: &Recording) -> Findings {
        let Fitter { setup, data, .. } = self.fitter;
        let mut bank = Bank::default();
        bank.load(setup, &data.gain);
        let mut judge = Judge::default();
        let truth = Prior::stated(setup.settings.mass_error, setup.eccentricity.unwrap_or(LIKELY_ECCENTRICITY));
        // Near face-on the prior on the mean motion is too crooked to give back all that it seems to cost.
        let scatter = Prior { motion: truth.motion.max(0.7 * self.fitter.prior.motion), ..truth };
        let scale = arcsec_per_radius(recording);
        let mut detections = Vec::new();
        let mut tracks = Vec::new();
        if let Some(fit) = self.final_fit() {
            for (index, worth) in fit.worths().into_iter().enumerate() {
                let source = self.sources[index].clone();
                judge.measurement = self.fitter.measure(&source, self.residual, data.whole());
                let statistic = judge.evaluate(Statistic::of(&setup.settings), setup, &data.gain, &bank);
                let radius = source.orbit.separation().max(1e-9);
                let shape: Vec<f64> = source.spectrum(setup, data).into_iter().map(|parts| parts[0]).collect();
                let threshold = self.nominator.thresholds.of_detector(setup, data, &bank, &judge.measurement, &shape)
                    + self.nominator.surcharge(radius);
                if statistic < threshold || !statistic.is_finite() {
                    continue;
                }
                let errors = Errors::new(&fit, index, &self.fitter);
                let [x, y] = source.orbit.position.map(|part| part / (radius * radius));
                let sector = std::f64::consts::TAU / setup.symmetry as f64;
                let angle = source.orbit.angle().rem_euclid(sector);
                let estimate = Estimate {
                    statistic,
                    threshold,
                    position: Position { radius, angle },
                    position_errors: [[x, y], [-y, x]].map(|slopes| errors.variance(&slopes, scatter).sqrt()),
                    body: BodyFit {
                        solid_angle: source.solid_angle,
                        temperature_k: source.temperature_k,
                        covariance: [SIZE, TEMPERATURE].map(|a| [SIZE, TEMPERATURE].map(|b| errors.covariance[a][b])),
                    },
                    measurement: &judge.measurement,
                    gain: &data.gain,
                };
                let mut detection = estimate.detection(setup, recording);
                let mut track = None;
                if setup.follows_orbits {
                    let size = self.semi_major_axis(index, &errors, truth).filter(|_| !detection.unresolved);
                    let orbit = source.orbit.turned(angle - source.orbit.angle()).scaled(scale, recording.time_s);
                    track = Some(Track {
                        orbit,
                        semi_major_axis_au: size
                            .map(|[size, error]| [size, size * error].map(|value| value * data.au_per_radius)),
                    });
                }
                detection.unresolved |= worth < CROWDED_SHARE * fit.sources[index].power;
                let coldest_k =
                    data.equilibrium_k(Outline::of(&source.orbit).radius()).map_or(0.0, |kelvin| DUST_SHARE * kelvin);
                detection.unresolved |=
                    setup.expects_dust && (source.temperature_k < coldest_k || detection.black_body.is_err());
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

    /// Of all sources together, so that the errors allow for every other one, however far away.
    fn final_fit(&mut self) -> Option<Fit> {
        let joint = |model: &mut Self| {
            let whole = model.fitter.data.whole();
            (!model.sources.is_empty())
                .then(|| model.fitter.evaluate(model.sources.clone(), Samples::Residual(model.residual), whole))
        };
        let fit = joint(self)?;
        if fit.step(LEAST_DAMPING).1 < SETTLED * fit.normal.gradient.len() as f64 {
            return Some(fit);
        }
        self.settle(Effort::FINAL, usize::MAX);
        joint(self)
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
