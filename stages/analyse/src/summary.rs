//! The numbers of a run, as `summary.json` holds them.

use std::collections::BTreeMap;
use std::fmt;

use lifesurvey_plot::decimals;
use serde::Serialize;

use crate::classes::{ALL, HABITABLE};

/// A count per universe.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Spread {
    /// The mean over all universes.
    pub mean: f64,
    /// The standard deviation between universes; `None` for a single one.
    pub spread: Option<f64>,
    /// The Monte Carlo error of the mean.
    pub error: Option<f64>,
}

/// The yield of one class of planet.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ClassYield {
    /// The class.
    pub class: String,
    /// Planets whose predicted SNR reaches the threshold.
    pub predicted: Spread,
    /// Planets that a detection matches; `None` after `predict`.
    pub recovered: Option<Spread>,
    /// Planets that are both.
    pub predicted_and_recovered: Option<Spread>,
    /// With posteriors: recovered planets that are habitable with a probability of at least a half.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub identified: Option<Spread>,
}

impl ClassYield {
    /// The share of the identified planets that are truly habitable, if any are identified.
    pub(crate) fn purity(classes: &[Self]) -> Option<f64> {
        Some(classes[HABITABLE].identified?.mean / classes[ALL].identified?.mean).filter(|share| share.is_finite())
    }
}

/// The predicted yield of the wanted planets on universes that the schedule has not seen.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct HeldOut {
    /// The class that the schedule is made for.
    pub class: String,
    /// The universes used.
    pub universes: usize,
    /// Each fold is scored with a schedule made from the others.
    pub folds: usize,
    /// The yield that results.
    pub held_out: Spread,
    /// Whether it is so far below the usual yield that the latter misleads.
    pub differs_widely: bool,
}

/// The planets recovered in one interval of a quantity.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Completeness {
    /// `all` or `habitable`.
    pub sample: &'static str,
    /// The interval's lower end, which is inside it.
    pub low: f64,
    /// Its upper end.
    pub high: f64,
    /// Observed planets in it.
    pub planets: usize,
    /// Those recovered.
    pub recovered: usize,
}

/// The planets recovered around one class of host.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct HostCompleteness {
    /// `all` or `habitable`.
    pub sample: &'static str,
    /// The letter of the class, or `other`.
    pub host: &'static str,
    /// Planets at or above the threshold.
    pub planets: usize,
    /// Those recovered.
    pub recovered: usize,
    /// Those of them that have an estimated semi-major axis.
    pub with_orbit: usize,
}

/// The planets of predicted SNR at or above the threshold that ended in one status.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Loss {
    /// `all` or `habitable`.
    pub sample: &'static str,
    /// The status.
    pub status: &'static str,
    /// Their number.
    pub planets: usize,
    /// Their share of the sample, unless that is empty.
    pub share: Option<f64>,
}

/// How well one quantity is estimated, for recovered planets at or above the threshold that are not flagged.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Accuracy {
    /// `all` or `habitable`.
    pub sample: &'static str,
    /// The quantity.
    pub quantity: &'static str,
    /// Planets with an estimate of it.
    pub planets: usize,
    /// The 16, 50 and 84 % quantiles of estimate ÷ truth; for the angle, of estimate − truth in degrees.
    pub quantiles: [Option<f64>; 3],
    /// The share whose 1σ error covers the truth.
    pub coverage: Option<f64>,
}

/// How often recovered planets would be called habitable from their estimates.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Classification {
    /// What is asked of the estimates.
    pub criterion: &'static str,
    /// Recovered planets that are truly habitable.
    pub habitable: usize,
    /// Those of them that meet the criterion.
    pub habitable_accepted: usize,
    /// Recovered planets that are not habitable but meet it.
    pub others_accepted: usize,
}

/// One result of a survey in each of its universes.
#[derive(Clone, Debug)]
pub struct Series {
    /// The name of its column.
    pub name: String,
    /// What it is, in a few words.
    pub heading: String,
    /// By universe.
    pub values: Vec<(i64, f64)>,
    /// Whether a sweep's page shows it. Its tables always have it.
    pub is_shown: bool,
}

impl Series {
    /// What stands for the universe of a result that is of all universes together.
    pub const ALL_UNIVERSES: i64 = i64::MIN;
}

/// What must be said wherever the formula of `follow-up` gives a yield.
pub const FORMULA_CAVEAT: &str = "The formula charges every candidate a fixed number of revisits and finishes one before it begins the next. \
    It gives about 40 % fewer planets around F, G and K stars than a simulated mission does; quote the command mission for those.";

/// The numbers of a mission. Counts are per universe, and of habitable planets.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct MissionSummary {
    /// Those with a finished spectrum.
    pub characterised: Spread,
    /// The same with perfect knowledge.
    pub with_perfect_knowledge: Spread,
    /// The same by the formula of `follow-up`, for the mission's length.
    pub by_formula: Spread,
    /// The first less that, universe by universe.
    pub above_formula: Spread,
    /// The characterised ones whose CO₂ is shown: it has a probability of 0.95 or more, and the fit is not poor.
    pub with_co2: Option<Spread>,
    /// The same for O₃.
    pub with_o3: Option<Spread>,
    /// Characterised candidates of every kind.
    pub candidates: Spread,
    /// The share of those that mix planets, or are false.
    pub mixed_or_false: Option<f64>,
    /// The median relative error of their semi-major axes.
    pub semi_major_axis_error: Option<f64>,
    /// The share whose 1σ error covers the true semi-major axis.
    pub semi_major_axis_coverage: Option<f64>,
    /// The same for the radius.
    pub radius_coverage: Option<f64>,
    /// Stars of the schedule whose search found no place in the calendar.
    pub stars_not_searched: Spread,
    /// The characterised ones by the class of their host. Classes without any are left out.
    pub characterised_by_host: BTreeMap<&'static str, Spread>,
    /// The share of the mission in which it had no target. With samples, it is over after its last visit.
    pub idle_share: f64,
    /// The counts in each universe, for a sweep to compare.
    #[doc(hidden)]
    #[serde(skip)]
    pub series: Vec<Series>,
}

impl MissionSummary {
    /// Says so if the mission ends before its search does.
    pub fn warning(&self) -> Option<String> {
        let stars = self.stars_not_searched.mean;
        (stars > 0.0).then(|| {
            format!(
                "On average {stars:.1} stars of the schedule are never searched, because the mission ends before their search fits into the field of regard. Their planets have the status not_observed. Raise mission.duration_yr to reach them."
            )
        })
    }
}

/// The numbers of a run.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// Where the planets come from.
    pub source: String,
    /// The universes that yields are divided by.
    pub universes: usize,
    /// All stars.
    pub stars: usize,
    /// Stars with time in the schedule; in a mission, those that are searched in any universe.
    pub stars_visited: usize,
    /// With `survey.samples`, the length of the search that completes them, in years of 365 days.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub duration_yr: Option<f64>,
    /// What a mission achieves after its search, to which all other numbers belong.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mission: Option<MissionSummary>,
    /// All planets.
    pub planets: u64,
    /// Simulated observations.
    pub observations: u64,
    /// Per class, the yield per universe. The first two classes are `all` and `habitable`.
    pub yields: Vec<ClassYield>,
    /// The share of the identified planets that are truly habitable.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub identified_purity: Option<f64>,
    /// Detections without a planet, per universe.
    pub false_detections: Option<Spread>,
    /// Those of them that are not flagged `unresolved`.
    pub false_detections_unflagged: Option<Spread>,
    /// Whether the schedule was fitted to the planets, as it is unless it was given or planned on others.
    pub schedule_fitted: bool,
    /// `None` for one universe, or a schedule that was not fitted to predicted planets at matched baselines.
    pub held_out: Option<HeldOut>,
    /// The universes behind the statistics that follow: all, unless the run is very large.
    pub sampled_universes: usize,
    /// Completeness against predicted SNR.
    pub completeness_by_snr: Vec<Completeness>,
    /// Completeness against separation in mas, at or above the threshold.
    pub completeness_by_separation: Vec<Completeness>,
    /// If the planets move: completeness against the radians of orbit covered in the visit, at or above the threshold.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub completeness_by_arc: Vec<Completeness>,
    /// If they move: completeness by the class of the host, at or above the threshold.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub completeness_by_host: Vec<HostCompleteness>,
    /// What became of the planets at or above the threshold.
    pub losses: Vec<Loss>,
    /// The estimates against the truth.
    pub accuracy: Vec<Accuracy>,
    /// Habitability from the estimates.
    pub classification: Vec<Classification>,
}

impl Spread {
    /// Of one value per universe.
    pub fn of(values: &[f64]) -> Self {
        let (mean, spread) = lifesurvey_numerics::statistics::mean_and_deviation(values);
        Self { mean: mean.unwrap_or(0.0), spread, error: spread.map(|spread| spread / (values.len() as f64).sqrt()) }
    }
}

impl fmt::Display for Spread {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let error = self.error.map(|error| format!(" ± {}", decimals(error, 2))).unwrap_or_default();
        f.pad(&format!("{}{error}", decimals(self.mean, 2)))
    }
}

impl Summary {
    /// What the reader should know before quoting the yields, if anything.
    pub fn warning(&self) -> Option<&'static str> {
        match &self.held_out {
            None if self.schedule_fitted && self.universes == 1 => Some(
                "The schedule is fitted to the planets of this one universe, as if they were known beforehand, which flatters the yield. Set survey.planning_universes, or run more universes.",
            ),
            None if self.schedule_fitted => Some(
                "The schedule is fitted to the very planets that it is scored on, which flatters the yield. Set survey.planning_universes for one that can be quoted.",
            ),
            Some(held_out) if held_out.differs_widely => Some(
                "The schedule is fitted to the very planets that it is scored on, and with so few universes that flatters the yield. Trust the held-out figure, or set survey.planning_universes.",
            ),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_yield_that_misleads_is_printed_after_the_held_out_one_and_the_warning() {
        let spread = |mean| Spread { mean, ..Spread::default() };
        let row = |class: &str| ClassYield {
            class: class.into(),
            predicted: spread(33.0),
            recovered: None,
            predicted_and_recovered: None,
            identified: None,
        };
        let held_out = HeldOut {
            class: "habitable".into(),
            universes: 10,
            folds: 5,
            held_out: spread(11.0),
            differs_widely: true,
        };
        let yields = vec![row("all"), row("habitable")];
        let text =
            Summary { yields, held_out: Some(held_out), schedule_fitted: true, ..Summary::default() }.to_string();
        let places = ["11.00", "Warning", "too high", "33.00"].map(|words| text.find(words).unwrap());
        assert!(places.is_sorted(), "{text}");
    }

    #[test]
    fn one_universe_earns_a_warning_unless_the_time_is_fixed() {
        let warning = |schedule_fitted| Summary { universes: 1, schedule_fitted, ..Summary::default() }.warning();
        assert!(warning(true).is_some_and(|text| text.contains("one universe")));
        assert_eq!(warning(false), None);
    }
}
