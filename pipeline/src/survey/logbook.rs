//! The missions of one block, and their tables.

use std::collections::HashMap;
use std::ops::Range;

use arrow_array::RecordBatch;
use lifesurvey_observe::{Flight, Judged, Sighting, Trial, Visit};
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::{Error, Result, Table};

/// A system's search, with the places of its planets in the block's order.
type Search = (Visit, Range<usize>);

pub(super) struct Logbook {
    /// Universe by universe, each with the same stars.
    searches: Vec<Search>,
    /// Per universe, once it has come back.
    flights: Vec<Option<Flight>>,
}

impl Logbook {
    pub(super) fn new(searches: Vec<Search>, universes: usize) -> Self {
        Self { searches, flights: vec![None; universes] }
    }

    pub(super) fn record(&mut self, universe: usize, flight: Flight) {
        self.flights[universe] = Some(flight);
    }

    /// Each flight with the searches of its universe.
    fn flights(&self) -> impl Iterator<Item = (&Flight, &[Search])> {
        let stars = (self.searches.len() / self.flights.len()).max(1);
        self.flights.iter().flatten().zip(self.searches.chunks(stars))
    }

    fn candidates(&self) -> Vec<(&Judged, &Search)> {
        let mut candidates = Vec::new();
        for (flight, searches) in self.flights() {
            candidates.extend(flight.candidates.iter().map(|candidate| (candidate, &searches[candidate.star])));
        }
        candidates
    }

    /// Every visit that was made, by universe, star and number.
    pub(super) fn observations(&self) -> Result<Vec<(Visit, Range<usize>, &Trial)>> {
        if self.flights.iter().any(Option::is_none) {
            return Err(Error::Failed("a universe's mission never came back".into()));
        }
        let mut observations = Vec::new();
        for (flight, searches) in self.flights() {
            for flown in &flight.visits {
                let (search, members) = &searches[flown.appointment.star];
                observations.push((Visit { number: flown.number, ..*search }, members.clone(), &flown.trial));
            }
        }
        observations.sort_by_key(|(visit, ..)| (visit.universe, visit.star, visit.number));
        Ok(observations)
    }

    /// Adds the [`FATES`] to the planets, whose indices come in the block's `order`.
    pub(super) fn with_finishes(&self, table: Table, order: &[usize]) -> Table {
        let mut own = vec![None; order.len()];
        let mut if_known = own.clone();
        for (flight, searches) in self.flights() {
            for (days, finishes) in [(&mut own, &flight.finishes()), (&mut if_known, &flight.if_known)] {
                for (&(star, planet), &day) in finishes {
                    days[order[searches[star].1.start + planet]] = Some(day);
                }
            }
        }
        table.numbers(CHARACTERISED, own).numbers(CHARACTERISED_IF_KNOWN, if_known)
    }

    /// Adds to each detection its visit, its candidate and the [`STORY`].
    pub(super) fn with_stories(&self, table: Table, visits: &[Visit], sightings: &[Sighting]) -> Table {
        let mut links = HashMap::new();
        for (candidate, (search, _)) in self.candidates() {
            for standing in &candidate.verdict.story {
                links.insert(
                    (search.universe, search.star, standing.visit, standing.detection),
                    (candidate.number, standing),
                );
            }
        }
        let link = |(visit, sighting): (&Visit, &Sighting)| {
            links.get(&(visit.universe, visit.star, visit.number, sighting.index))
        };
        let rows: Vec<_> = visits.iter().zip(sightings).map(link).collect();
        let mut table = table
            .counts(VISIT, visits.iter().map(|visit| visit.number))
            .integers(CANDIDATE, rows.iter().map(|row| row.map(|(number, _)| *number as i64)));
        for (index, column) in [STORY_AXIS, STORY_AXIS_ERROR].into_iter().enumerate() {
            table = table.numbers(column, rows.iter().map(|row| Some((*row)?.1.semi_major_axis_au[index])));
        }
        for (index, column) in [STORY_RADIUS_LOW, STORY_RADIUS_MEDIAN, STORY_RADIUS_HIGH].into_iter().enumerate() {
            table = table.numbers(column, rows.iter().map(|row| Some((*row)?.1.radius_earth?[index])));
        }
        table
    }

    /// By universe, in the order of the calendar.
    pub(super) fn visits_table(&self) -> Result<RecordBatch> {
        let mut rows = Vec::new();
        for (flight, searches) in self.flights() {
            rows.extend(flight.visits.iter().map(|flown| (searches[flown.appointment.star].0, flown)));
        }
        let appointments = || rows.iter().map(|(_, flown)| flown.appointment);
        Table::default()
            .integers(UNIVERSE, rows.iter().map(|(search, _)| search.universe))
            .integers(STAR, rows.iter().map(|(search, _)| search.star))
            .counts(VISIT, rows.iter().map(|(_, flown)| flown.number))
            .numbers(START, appointments().map(|appointment| appointment.start_d))
            .numbers(VISIT_TIME, appointments().map(|appointment| appointment.time_s))
            .numbers(BASELINE, appointments().map(|appointment| appointment.baseline_m))
            .texts(PURPOSE, appointments().map(|appointment| appointment.purpose.name()))
            .finish()
    }

    /// `truth` gives the input's row of the planet at a place in the block's order, and whether it is habitable.
    pub(super) fn candidates_table(&self, truth: impl Fn(usize) -> (i64, bool)) -> Result<RecordBatch> {
        let rows = self.candidates();
        let verdicts = || rows.iter().map(|(candidate, _)| &candidate.verdict);
        let axes = |index: usize| verdicts().map(move |verdict| Some(verdict.story.last()?.semi_major_axis_au[index]));
        let planets = || rows.iter().map(|(candidate, (_, members))| Some(truth(members.start + candidate.planet?)));
        let table = Table::default()
            .integers(UNIVERSE, rows.iter().map(|(_, (search, _))| search.universe))
            .integers(STAR, rows.iter().map(|(_, (search, _))| search.star))
            .counts(CANDIDATE, rows.iter().map(|(candidate, _)| candidate.number))
            .counts(CANDIDATE_VISITS, verdicts().map(|verdict| verdict.story.len()))
            .numbers(CANDIDATE_SNR, verdicts().map(|verdict| verdict.snr))
            .texts(CANDIDATE_STATUS, verdicts().map(|verdict| verdict.status.name()))
            .numbers(FINISHED, verdicts().map(|verdict| verdict.finished_d))
            .numbers(CANDIDATE_AXIS, axes(0))
            .numbers(SEMI_MAJOR_AXIS_ERROR, axes(1))
            .integers(ORBIT_VISITS, verdicts().map(|verdict| verdict.orbit_visits.map(|count| count as i64)));
        Sighting::with_posteriors(table, &verdicts().map(|verdict| Some(&verdict.posterior)).collect::<Vec<_>>())
            .integers(CANDIDATE_ROW, planets().map(|planet| planet.map(|(row, _)| row)))
            .flags(HABITABLE, planets().map(|planet| planet.is_some_and(|(_, is_habitable)| is_habitable)))
            .flags(MIXED, rows.iter().map(|(candidate, _)| candidate.is_mixed))
            .finish()
    }
}
