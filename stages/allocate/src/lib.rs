//! The schedule of the search phase (Quanz et al. 2022).
//!
//! The rule is to extend, again and again, the star that gains the most planets per second, looking
//! ahead over any number of its next planets. The extensions that this rule can choose are the
//! corners of the concave hull of a star's count against time. So each star is reduced to its hull
//! on its own, and the schedule is one pass over all hull segments, steepest first.
//!
//! ```
//! use lifesurvey_allocate::{TimeBudget, Offer, schedule};
//!
//! let budget = TimeBudget { total_s: 100.0, slew_s: 10.0 };
//! let offers = [Offer::new(&mut [20.0, 30.0, 500.0], budget), Offer::new(&mut [80.0], budget)];
//! assert_eq!(schedule(&offers, budget), [30.0, 0.0]);
//! ```

mod curve;
#[doc(hidden)]
pub mod samples;

pub use curve::DetectionCurve;
use lifesurvey_schemas::settings::SurveySettings;
use lifesurvey_schemas::units::HOUR;
use serde::{Deserialize, Serialize};

pub use self::TimeBudget as Budget;

/// The time to share out.
#[derive(Clone, Copy, Debug)]
pub struct TimeBudget {
    /// Seconds for slews and integration together.
    pub total_s: f64,
    /// Seconds that the visit of a star costs before it integrates.
    pub slew_s: f64,
}

impl From<&SurveySettings> for TimeBudget {
    fn from(survey: &SurveySettings) -> Self {
        Self { total_s: survey.budget_s(), slew_s: survey.slew_h * HOUR }
    }
}

/// One extension of a star's visit.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Step {
    time_s: f64,
    planets: f64,
    /// The way of observing that it is for; see [`Offer::best_of`].
    choice: usize,
}

/// The integration times worth considering for one star.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Offer(Vec<Step>);

impl Offer {
    /// From the positive time that each wanted planet of the star needs, over all universes. Sorts them.
    pub fn new(required_s: &mut [f64], budget: TimeBudget) -> Self {
        required_s.sort_unstable_by(f64::total_cmp);
        Self::hull(
            required_s.iter().zip(1u32..).map(|(&time_s, count)| Step { time_s, planets: count.into(), choice: 0 }),
            budget,
        )
    }

    /// Like [`Offer::new`], counting each planet by its chance to be recovered. `snr` is the one that it
    /// reaches in the time that it needs.
    pub fn expected(required_s: &[f64], snr: f64, curve: DetectionCurve, budget: TimeBudget) -> Self {
        let counts = curve.expected_counts(required_s, snr, budget.total_s);
        Self::hull(counts.into_iter().map(|[time_s, planets]| Step { time_s, planets, choice: 0 }), budget)
    }

    /// The best, at each time, of several ways to observe one star. Ties go to the earlier way.
    pub fn best_of(offers: &[Self], budget: TimeBudget) -> Self {
        let tagged = offers
            .iter()
            .enumerate()
            .flat_map(|(choice, offer)| offer.0.iter().map(move |step| Step { choice, ..*step }));
        let mut steps: Vec<_> = tagged.collect();
        steps.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
        Self::hull(steps.into_iter(), budget)
    }

    /// The index of the way of [`Offer::best_of`] that a scheduled time is meant for.
    pub fn choice_at(&self, time_s: f64) -> usize {
        self.0.iter().take_while(|step| step.time_s <= time_s).last().map_or(0, |step| step.choice)
    }

    /// `steps` ascend in time.
    fn hull(steps: impl Iterator<Item = Step>, budget: TimeBudget) -> Self {
        let mut hull = vec![origin(budget)];
        for step in steps.take_while(|step| step.time_s + budget.slew_s <= budget.total_s) {
            if step.planets <= hull[hull.len() - 1].planets {
                continue;
            }
            while let [.., before, last] = hull[..]
                && gain(last, step) >= gain(before, last)
            {
                hull.pop();
            }
            hull.push(step);
        }
        Self(hull.split_off(1))
    }
}

/// A star that is not visited: one slew short of a visit of no length.
fn origin(budget: TimeBudget) -> Step {
    Step { time_s: -budget.slew_s, planets: 0.0, choice: 0 }
}

fn gain(from: Step, to: Step) -> f64 {
    (to.planets - from.planets) / (to.time_s - from.time_s)
}

/// One star's visit made longer.
#[derive(Clone, Copy, Debug)]
struct Extension {
    star: usize,
    from_s: f64,
    to_s: f64,
}

/// All that are on offer, those that gain the most planets per second first.
fn extensions(offers: &[Offer], budget: TimeBudget) -> Vec<Extension> {
    let mut extensions = Vec::new();
    for (star, Offer(steps)) in offers.iter().enumerate() {
        let starts = std::iter::once(origin(budget)).chain(steps.iter().copied());
        for (from, &to) in starts.zip(steps) {
            extensions.push((gain(from, to), Extension { star, from_s: from.time_s, to_s: to.time_s }));
        }
    }
    extensions.sort_by(|a, b| b.0.total_cmp(&a.0));
    extensions.into_iter().map(|(_, extension)| extension).collect()
}

/// The integration time of each star, without its slew. Ties go to the earlier star.
///
/// An extension that no longer fits closes its star, and the others go on. What is left at the end
/// goes to the first visited star that was closed. Times and slews never exceed the budget.
pub fn schedule(offers: &[Offer], budget: TimeBudget) -> Vec<f64> {
    // The margin covers rounding, in whatever order the times are added up later.
    let mut left_s = budget.total_s * (1.0 - 1e-12);
    let mut times = vec![0.0; offers.len()];
    let mut closed = vec![false; offers.len()];
    let mut first_cut = None;
    for Extension { star, from_s, to_s } in extensions(offers, budget) {
        closed[star] |= to_s - from_s > left_s;
        if !closed[star] {
            left_s -= to_s - from_s;
            times[star] = to_s;
        } else if times[star] > 0.0 {
            first_cut.get_or_insert(star);
        }
    }
    if let Some(star) = first_cut {
        times[star] += left_s;
    }
    times
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    /// The rule as it is worded, one extension at a time.
    fn step_by_step(stars: &[Vec<f64>], budget: TimeBudget) -> Vec<f64> {
        let mut times = vec![0.0; stars.len()];
        let mut closed = vec![false; stars.len()];
        let mut left = budget.total_s;
        let mut cut = Vec::new();
        loop {
            let mut best: Option<(f64, usize, f64, f64)> = None;
            for (star, needs) in stars.iter().enumerate().filter(|(star, _)| !closed[*star]) {
                let now = times[star];
                for &time in needs.iter().filter(|&&time| time > now && time + budget.slew_s <= budget.total_s) {
                    let cost = time - now + if now == 0.0 { budget.slew_s } else { 0.0 };
                    let rate = needs.iter().filter(|&&need| now < need && need <= time).count() as f64 / cost;
                    if best.is_none_or(|best| rate > best.0) {
                        best = Some((rate, star, time, cost));
                    }
                }
            }
            match best {
                None => {
                    cut.into_iter()
                        .find(|&star: &usize| times[star] > 0.0)
                        .into_iter()
                        .for_each(|star| times[star] += left);
                    return times;
                }
                Some((_, star, _, cost)) if cost > left => {
                    closed[star] = true;
                    cut.push(star);
                }
                Some((_, star, time, cost)) => (times[star], left) = (time, left - cost),
            }
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(3), failure_persistence: None, ..Default::default() })]

        #[test]
        fn the_hulls_give_the_greedy_schedule_within_the_budget(mut stars in vec(vec(0.1..300.0f64, 0..12), 0..12), total_s in 0.0..900.0f64, slew_s in 0.0..40.0f64) {
            let budget = TimeBudget { total_s, slew_s };
            let offers: Vec<_> = stars.iter_mut().map(|needs| Offer::new(needs, budget)).collect();
            let times = schedule(&offers, budget);
            prop_assert!(times.iter().filter(|&&time| time > 0.0).map(|time| time + slew_s).sum::<f64>() <= total_s);
            prop_assert!(times.iter().zip(step_by_step(&stars, budget)).all(|(time, expected)| (time - expected).abs() < 1e-6));
        }
    }

    #[test]
    fn the_best_of_two_ways_is_the_one_that_suits_the_time() {
        let budget = |total_s| TimeBudget { total_s, slew_s: 0.0 };
        let ways = [Offer::new(&mut [10.0, 500.0], budget(1e3)), Offer::new(&mut [30.0, 40.0], budget(1e3))];
        let best = [Offer::best_of(&ways, budget(1e3))];
        assert_eq!([20.0, 45.0].map(|total_s| best[0].choice_at(schedule(&best, budget(total_s))[0])), [0, 1]);
    }

    #[test]
    fn planets_that_need_the_same_time_count_together() {
        let budget = TimeBudget { total_s: 60.0, slew_s: 0.0 };
        let offers = [Offer::new(&mut [20.0], budget), Offer::new(&mut [50.0; 3], budget)];
        assert_eq!(schedule(&offers, budget), [0.0, 50.0]);
    }
}
