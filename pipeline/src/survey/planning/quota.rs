//! The schedule for `survey.samples`.

use std::collections::HashMap;

use lifesurvey_allocate::samples::{Order, OutOfReach, shortest_search};
use lifesurvey_allocate::{Offer, TimeBudget};
use lifesurvey_catalogs::Generator;
use lifesurvey_schemas::settings::Sample;
use lifesurvey_schemas::units::YEAR;
use lifesurvey_schemas::{Error, Result};

use super::demand::{Bid, DemandEstimator};

/// The time of each bid's star. Those that get any have their planning universes drawn once more, planet by planet.
pub(crate) fn times_s(
    samples: &[Sample],
    bids: &[Bid],
    generator: &Generator,
    estimator: &mut DemandEstimator,
) -> Result<Vec<f64>> {
    let survey = estimator.settings.survey.clone();
    let universes = survey
        .planning_universes
        .ok_or_else(|| Error::Input("survey.samples needs survey.planning_universes".into()))?;
    let order = |sample: &Sample| Order {
        size: sample.size,
        is_host: bids.iter().map(|bid| sample.has_host(bid.host.star.temperature_k)).collect(),
    };
    let orders: Vec<_> = samples.iter().map(order).collect();
    let offers: Vec<Offer> = bids.iter().map(|bid| bid.offer.clone()).collect();
    let places: HashMap<i64, usize> = generator.catalog().hosts().map(|host| host.number).zip(0..).collect();
    let mut needs =
        |star: usize| estimator.needs(generator, places[&bids[star].host.number], &bids[star].host, universes);
    let found = shortest_search(&offers, &orders, TimeBudget::from(&survey), universes, survey.confidence, &mut needs);
    found.map_err(|OutOfReach { sizes }| {
        let verdict = |(sample, size): (&Sample, usize)| {
            if size < sample.size { format!("of {sample}, {size} can be reached") } else { format!("{sample} can be reached alone") }
        };
        Error::Input(format!(
            "survey.samples cannot all be completed in {:.1} % of the universes, even with {:.0} years for each: {}. Expected smaller \
             samples, more stars or a lower survey.confidence",
            100.0 * survey.confidence,
            survey.budget_s() / survey.efficiency / YEAR,
            samples.iter().zip(sizes).map(verdict).collect::<Vec<_>>().join("; "),
        ))
    })
}
