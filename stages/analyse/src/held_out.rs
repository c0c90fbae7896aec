//! The yield of a schedule on universes that it was not made from, by cross-validation.

use std::collections::BTreeMap;

use lifesurvey_allocate::{Budget, Offer, schedule};
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::settings::{Goal, Survey};
use lifesurvey_schemas::{Column, Result};
use lifesurvey_storage::Stored;

use crate::summary::HeldOut;
use crate::yields::spread;

const FOLDS: usize = 5;
/// More universes would only cost memory: with this many, the two yields all but agree.
const MOST_UNIVERSES: usize = 2000;
/// A held-out yield below this share of the usual one earns a warning.
const WIDELY: f64 = 0.8;

pub(crate) struct Demands<'a> {
    survey: &'a Survey,
    universes: &'a [i64],
    /// Per star: the time that each wanted planet needs, and the index of its universe.
    stars: BTreeMap<i64, Vec<(f64, usize)>>,
}

impl<'a> Demands<'a> {
    pub(crate) const COLUMNS: [Column<'static>; 4] = [UNIVERSE, STAR, HABITABLE, TIME_REQUIRED];

    /// `None` if no schedule was fitted, or there is no universe to hold out.
    pub(crate) fn new(survey: &'a Survey, universes: &'a [i64]) -> Option<Self> {
        let universes = &universes[..universes.len().min(MOST_UNIVERSES)];
        (survey.fixed_time_h.is_none() && universes.len() > 1).then_some(Self {
            survey,
            universes,
            stars: BTreeMap::new(),
        })
    }

    pub(crate) fn add(&mut self, part: &Stored) -> Result<()> {
        let (universes, stars, habitable) = (part.integers(UNIVERSE)?, part.integers(STAR)?, part.flags(HABITABLE)?);
        for (row, required_s) in part.numbers(TIME_REQUIRED)?.iter().enumerate() {
            if let Some(required_s) = required_s.filter(|_| self.survey.goal == Goal::All || habitable.value(row))
                && let Ok(universe) = self.universes.binary_search(&universes.value(row))
            {
                self.stars.entry(stars.value(row)).or_default().push((required_s, universe));
            }
        }
        Ok(())
    }

    pub(crate) fn score(mut self, usual: f64) -> HeldOut {
        let budget = Budget::from(self.survey);
        let (folds, mut counts) = (FOLDS.min(self.universes.len()), vec![0; self.universes.len()]);
        self.stars.values_mut().for_each(|planets| planets.sort_unstable_by(|a, b| a.0.total_cmp(&b.0)));
        for fold in 0..folds {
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
            let times = schedule(&self.stars.values().map(offer).collect::<Vec<_>>(), budget);
            for (planets, time_s) in self.stars.values().zip(times) {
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
