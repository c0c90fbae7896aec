//! What the wanted planets of each star ask of the schedule.

use lifesurvey_allocate::samples::Need;
use lifesurvey_allocate::{DetectionCurve, Offer, TimeBudget};
use lifesurvey_catalogs::{Generator, Host};
use lifesurvey_model::day_side::Illumination;
use lifesurvey_numerics::random::{Purpose, Stream};
use lifesurvey_observe::{Forward, detection_curve};
use lifesurvey_schemas::settings::{Goal, Objective};
use lifesurvey_schemas::{Planet, Result, Settings};
use lifesurvey_simulate::{Home, Source};
use lifesurvey_spectra::OwnSpectrum;
use serde::{Deserialize, Serialize};

/// Baselines are tried in steps of this ratio. Half a step costs a planet about 1 % of its SNR.
const BASELINE_STEP: f64 = 1.15;
/// They reach a factor 2 either side of the matched one, the span of a habitable zone.
const BASELINE_STEPS: i32 = 5;

/// The times worth spending on one star.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Bid {
    pub(crate) host: Host,
    pub(crate) offer: Offer,
    /// The baseline of each of the offer's choices; `None` is the one that the settings give.
    pub(crate) baselines_m: Vec<Option<f64>>,
}

/// The times that one star's wanted planets need, on each baseline that is tried.
pub(crate) struct Demand {
    host: Host,
    pub(crate) zone_au: [f64; 2],
    ways: Vec<(Option<f64>, Vec<f64>)>,
}

/// Turns planets into bids.
pub(crate) struct DemandEstimator {
    pub(crate) settings: Settings,
    pub(crate) forward: Forward,
    pub(crate) curve: Option<DetectionCurve>,
}

/// The completeness that the objective counts planets by, unless it is a step at the threshold.
pub(crate) fn curve_of(settings: &Settings) -> Result<Option<DetectionCurve>> {
    (settings.survey.objective == Objective::Recovered).then(|| detection_curve(settings)).transpose()
}

pub(crate) fn is_wanted(goal: Goal, planet: &Planet, zone_au: [f64; 2]) -> bool {
    goal == Goal::All || planet.is_habitable(zone_au)
}

impl DemandEstimator {
    /// That of a star without planets.
    pub(crate) fn demand(&self, host: Host) -> Demand {
        let survey = &self.settings.survey;
        let [shortest_m, longest_m] = self.forward.simulator.baseline_limits_m();
        let matched_m = self.forward.simulator.baseline_m(&host.star);
        let mut ways = vec![(None, Vec::new())];
        for step in (1..=BASELINE_STEPS).flat_map(|step| [step, -step]).filter(|_| survey.optimise_baselines) {
            let baseline_m = (matched_m * libm::pow(BASELINE_STEP, step.into())).clamp(shortest_m, longest_m);
            if ways.iter().all(|(other_m, _)| other_m.unwrap_or(matched_m) != baseline_m) {
                ways.push((Some(baseline_m), Vec::new()));
            }
        }
        Demand { zone_au: host.star.habitable_zone_au(survey.habitable_zone), host, ways }
    }

    /// `source` is working memory.
    pub(crate) fn add(
        &mut self,
        demand: &mut Demand,
        universe: i64,
        zodi_level: f64,
        (planet, spectrum, lit): (&Planet, Option<&OwnSpectrum>, Option<Illumination>),
        source: &mut Source,
    ) {
        let survey = &self.settings.survey;
        for (way, (baseline_m, required_s)) in demand.ways.iter_mut().enumerate() {
            let (simulator, target) = self.forward.aim(demand.host.number, &demand.host.star, *baseline_m);
            if way == 0 {
                simulator.set_source_in(
                    Home { universe, star: demand.host.number },
                    target,
                    planet,
                    spectrum,
                    lit,
                    source,
                );
            }
            required_s.extend(
                simulator.predict(target, zodi_level, source).time_to_reach(survey.snr_threshold, survey.budget_s()),
            );
        }
    }

    pub(crate) fn bid(&self, demand: Demand) -> Bid {
        let budget = TimeBudget::from(&self.settings.survey);
        let offer = |(baseline_m, mut required_s): (Option<f64>, Vec<f64>)| match self.curve {
            Some(curve) => {
                (baseline_m, Offer::expected(&required_s, self.settings.survey.snr_threshold, curve, budget))
            }
            None => (baseline_m, Offer::new(&mut required_s, budget)),
        };
        let (baselines_m, mut offers): (Vec<_>, Vec<_>) = demand.ways.into_iter().map(offer).unzip();
        let offer = if offers.len() == 1 { offers.remove(0) } else { Offer::best_of(&offers, budget) };
        Bid { host: demand.host, offer, baselines_m }
    }

    /// The bid of the generator's `index`-th star, from this many universes that are never scored.
    pub(crate) fn plan(&mut self, generator: &Generator, index: usize, host: &Host, universes: usize) -> Bid {
        let demand = self.planned(generator, index, host, universes).0;
        self.bid(demand)
    }

    /// Its demand, and the universe of each time on the first baseline.
    fn planned(&mut self, generator: &Generator, index: usize, host: &Host, universes: usize) -> (Demand, Vec<usize>) {
        let mut demand = self.demand(host.clone());
        let goal = self.settings.survey.goal;
        let zone_au = demand.zone_au;
        let wanted = |radius_earth, semi_major_axis_au| {
            let planet = Planet {
                radius_earth,
                semi_major_axis_au,
                temperature_k: 0.0,
                separation_arcsec: 0.0,
                position_angle_rad: 0.0,
            };
            is_wanted(goal, &planet, zone_au)
        };
        let mut source = Source::default();
        let mut homes = Vec::new();
        // Even twins must differ in their atmospheres, so each planet gets a universe that no run has.
        let mut own = i64::MIN;
        let bounds = (goal != Goal::All).then_some([Planet::HABITABLE_RADII.into_inner().into(), zone_au]);
        generator.plan_by_universe(index, universes, bounds, wanted, |universe, zodi_level, planet, orbit| {
            own += 1;
            self.add(&mut demand, own, zodi_level, (planet, None, Some(orbit.illumination())), &mut source);
            homes.resize(demand.ways[0].1.len(), universe);
        });
        (demand, homes)
    }

    /// The planets of [`DemandEstimator::plan`] one by one. With a curve, each is found at an SNR that is drawn from it.
    pub(crate) fn needs(&mut self, generator: &Generator, index: usize, host: &Host, universes: usize) -> Vec<Need> {
        let (demand, homes) = self.planned(generator, index, host, universes);
        let mut luck = Stream::new(self.settings.seed, Purpose::Calibration, i64::MIN, host.number);
        let mut needs = Vec::new();
        for (universe, &required_s) in homes.into_iter().zip(&demand.ways[0].1) {
            let mut time_s = required_s;
            if let Some(curve) = self.curve {
                let normal = luck.normal();
                time_s *= ((curve.middle + curve.width * normal).max(0.0) / self.settings.survey.snr_threshold).powi(2);
            }
            needs.push(Need { universe, time_s });
        }
        needs
    }
}
