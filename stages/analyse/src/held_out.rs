//! The yield of a schedule on universes that it was not made from, by cross-validation.

use lifesurvey_allocate::{Offer, TimeBudget, schedule};
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::settings::{Goal, Objective, SurveySettings};
use lifesurvey_schemas::{Column, Result};
use lifesurvey_storage::Stored;
use rayon::prelude::*;

use crate::summary::HeldOut;
use crate::targets::Schedule;
use crate::yields::spread;

const FOLDS: usize = 5;
/// More universes would only cost memory: with this many, the two yields all but agree.
const MOST_UNIVERSES: usize = 2000;
/// A held-out yield below this share of the usual one earns a warning.
const WIDELY: f64 = 0.8;

/// A wanted planet: the place of its star, the time that it needs, and the index of its universe.
pub(crate) type Demand = (usize, f64, usize);

pub(crate) struct Demands<'a> {
    survey: &'a SurveySettings,
    universes: &'a [i64],
    targets: &'a Schedule,
    /// Per star: the time that each wanted planet needs, and the index of its universe.
    stars: Vec<Vec<(f64, usize)>>,
}

impl<'a> Demands<'a> {
    pub(crate) const COLUMNS: [Column<'static>; 4] = [UNIVERSE, STAR, HABITABLE, TIME_REQUIRED];

    /// `None` if there is no universe to hold out, or no schedule that the stored times alone could make again.
    pub(crate) fn new(survey: &'a SurveySettings, universes: &'a [i64], targets: &'a Schedule) -> Option<Self> {
        let universes = &universes[..universes.len().min(MOST_UNIVERSES)];
        let is_fitted = survey.is_allocated() && survey.planning_universes.is_none();
        let is_plain = survey.objective == Objective::Predicted && !survey.optimise_baselines;
        (is_fitted && is_plain && universes.len() > 1).then_some(Self {
            survey,
            universes,
            targets,
            stars: vec![Vec::new(); targets.all.len()],
        })
    }

    /// Whether any universe from this one on takes part.
    pub(crate) fn wants(&self, universe: i64) -> bool {
        self.universes.last().is_some_and(|last| universe <= *last)
    }

    pub(crate) fn add(&mut self, demands: &[Demand]) {
        demands.iter().for_each(|&(star, required_s, universe)| self.stars[star].push((required_s, universe)));
    }

    pub(crate) fn of_part(&self, part: &Stored) -> Result<Vec<Demand>> {
        let mut demands = Vec::new();
        let universes = part.integers(UNIVERSE)?;
        let stars = part.integers(STAR)?;
        let habitable = part.flags(HABITABLE)?;
        for (row, required_s) in part.numbers(TIME_REQUIRED)?.iter().enumerate() {
            if let Some(required_s) = required_s.filter(|_| self.survey.goal == Goal::All || habitable.value(row))
                && let Ok(universe) = self.universes.binary_search(&universes.value(row))
            {
                demands.push((self.targets.place(stars.value(row))?, required_s, universe));
            }
        }
        Ok(demands)
    }

    pub(crate) fn score(mut self, usual: f64) -> HeldOut {
        let budget = TimeBudget::from(self.survey);
        let folds = FOLDS.min(self.universes.len());
        let mut counts = vec![0; self.universes.len()];
        self.stars.par_iter_mut().for_each(|planets| planets.sort_unstable_by(|a, b| a.0.total_cmp(&b.0)));
        let schedule_without = |fold: usize| {
            let offer = |planets: &Vec<(f64, usize)>| {
                Offer::new(
                    &mut planets
                        .iter()
                        .filter(|(_, universe)| universe % folds != fold)
                        .map(|(time_s, _)| *time_s)
                        .collect::<Vec<_>>(),
                    budget,
                )
            };
            schedule(&self.stars.par_iter().map(offer).collect::<Vec<_>>(), budget)
        };
        for (fold, times) in
            (0..folds).into_par_iter().map(schedule_without).collect::<Vec<_>>().into_iter().enumerate()
        {
            for (planets, time_s) in self.stars.iter().zip(times) {
                let reached = planets.iter().take_while(|(required_s, _)| *required_s <= time_s);
                reached
                    .filter(|(_, universe)| universe % folds == fold)
                    .for_each(|(_, universe)| counts[*universe] += 1);
            }
        }
        let held_out = spread(counts.into_iter());
        HeldOut {
            class: self.survey.goal.word().into(),
            universes: self.universes.len(),
            folds,
            held_out,
            differs_widely: held_out.mean < WIDELY * usual,
        }
    }
}
