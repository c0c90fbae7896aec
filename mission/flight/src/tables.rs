//! The missions of one block, and their tables.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_array::builder::{Float64Builder, ListBuilder};
use lifesurvey_extract::ExpectedTrack;
use lifesurvey_observe::{Interpreter, Sighting, Trial, VisitId};
use lifesurvey_plan::Reason;
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::units::MICRON;
use lifesurvey_schemas::{Error, Result, Table};

use crate::flight::Flight;
use crate::scoring::ScoredCandidate;

/// A system's search, with the places of its planets in the block's order.
type Search = (VisitId, Range<usize>);

/// The flights of a block of universes, from which its tables are made.
pub struct MissionTables {
    /// Universe by universe, each with the same stars.
    searches: Vec<Search>,
    /// Per universe, once it has come back.
    flights: Vec<Option<Flight>>,
}

impl MissionTables {
    pub fn new(searches: Vec<Search>, universes: usize) -> Self {
        Self { searches, flights: vec![None; universes] }
    }

    pub fn record(&mut self, universe: usize, flight: Flight) {
        self.flights[universe] = Some(flight);
    }

    /// Each flight with the searches of its universe.
    fn flights(&self) -> impl Iterator<Item = (&Flight, &[Search])> {
        let stars = (self.searches.len() / self.flights.len()).max(1);
        self.flights.iter().flatten().zip(self.searches.chunks(stars))
    }

    fn candidates(&self) -> Vec<(&ScoredCandidate, &Search)> {
        let mut candidates = Vec::new();
        for (flight, searches) in self.flights() {
            candidates.extend(flight.candidates.iter().map(|candidate| (candidate, &searches[candidate.star])));
        }
        candidates
    }

    /// Every visit that was made, by universe, star and number.
    pub fn observations(&self) -> Result<Vec<(VisitId, Range<usize>, &Trial)>> {
        if self.flights.iter().any(Option::is_none) {
            return Err(Error::Failed("a universe's mission never came back".into()));
        }
        let mut observations = Vec::new();
        for (flight, searches) in self.flights() {
            for flown in &flight.visits {
                let (search, members) = &searches[flown.planned.star];
                observations.push((VisitId { number: flown.number, ..*search }, members.clone(), &flown.trial));
            }
        }
        observations.sort_by_key(|(visit, ..)| (visit.universe, visit.star, visit.number));
        Ok(observations)
    }

    /// Adds the [`FATES`] to the planets, whose indices come in the block's `order`.
    pub fn with_finishes(&self, table: Table, order: &[usize]) -> Table {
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
    pub fn with_histories(&self, table: Table, visits: &[VisitId], sightings: &[Sighting]) -> Table {
        let mut links = HashMap::new();
        for (candidate, (search, _)) in self.candidates() {
            for estimates in &candidate.report.history {
                links.insert(
                    (search.universe, search.star, estimates.visit, estimates.detection),
                    (candidate.number, estimates),
                );
            }
        }
        let link = |(visit, sighting): (&VisitId, &Sighting)| {
            links.get(&(visit.universe, visit.star, visit.number, sighting.index))
        };
        let rows: Vec<_> = visits.iter().zip(sightings).map(link).collect();
        let mut table = table
            .counts(VISIT, visits.iter().map(|visit| visit.number))
            .flags(FORCED, sightings.iter().map(|sighting| sighting.forced))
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
    pub fn visits_table(&self) -> Result<RecordBatch> {
        let mut rows = Vec::new();
        for (flight, searches) in self.flights() {
            rows.extend(flight.visits.iter().map(|flown| (searches[flown.planned.star].0, flown)));
        }
        let planned_visits = || rows.iter().map(|(_, flown)| flown.planned);
        Table::default()
            .integers(UNIVERSE, rows.iter().map(|(search, _)| search.universe))
            .integers(STAR, rows.iter().map(|(search, _)| search.star))
            .counts(VISIT, rows.iter().map(|(_, flown)| flown.number))
            .numbers(START, planned_visits().map(|planned| planned.start_d))
            .numbers(VISIT_TIME, planned_visits().map(|planned| planned.time_s))
            .numbers(BASELINE, planned_visits().map(|planned| planned.baseline_m))
            .texts(PURPOSE, planned_visits().map(|planned| planned.purpose.name()))
            .lists(
                EXPECTED_TRACKS,
                rows.iter().map(|(_, flown)| flown.expected.iter().flat_map(ExpectedTrack::numbers).map(Some)),
            )
            .finish()
    }

    /// `truth` gives the input's row of the planet at a place in the block's order, and whether it is habitable.
    pub fn candidates_table(
        &self,
        interpreter: &Interpreter,
        truth: impl Fn(usize) -> (i64, bool),
    ) -> Result<RecordBatch> {
        let rows = self.candidates();
        let reports = || rows.iter().map(|(candidate, _)| &candidate.report);
        let axes = |index: usize| reports().map(move |report| Some(report.history.last()?.semi_major_axis_au[index]));
        let planets = || rows.iter().map(|(candidate, (_, members))| Some(truth(members.start + candidate.planet?)));
        let mut table = Table::default()
            .integers(UNIVERSE, rows.iter().map(|(_, (search, _))| search.universe))
            .integers(STAR, rows.iter().map(|(_, (search, _))| search.star))
            .counts(CANDIDATE, rows.iter().map(|(candidate, _)| candidate.number))
            .counts(CANDIDATE_VISITS, reports().map(|report| report.history.len()))
            .numbers(CANDIDATE_SNR, reports().map(|report| report.snr))
            .texts(CANDIDATE_STATUS, reports().map(|report| report.status.name()))
            .numbers(FINISHED, reports().map(|report| report.finished_d))
            .numbers(CANDIDATE_AXIS, axes(0))
            .numbers(SEMI_MAJOR_AXIS_ERROR, axes(1))
            .integers(ORBIT_VISITS, reports().map(|report| report.orbit_visits.map(|count| count as i64)))
            .texts(REASON, reports().map(|report| report.reason.map(Reason::name)));
        for (index, column) in CANDIDATE_ORBIT.iter().enumerate() {
            let elements = reports().map(|report| [report.period_d, report.eccentricity, report.inclination_rad]);
            table = table.numbers(*column, elements.map(|elements| elements.as_flattened()[index]));
        }
        let centres = interpreter.characteriser.bins().centres();
        // These are most of a mission's memory, and a list that grew by doubling would take up to three times as much.
        let mut covariances = ListBuilder::new(Float64Builder::with_capacity(rows.len() * centres.len().pow(2)));
        covariances.extend(reports().map(|report| Some(report.flux_covariance())));
        interpreter
            .with_posteriors(table, &reports().map(|report| Some(&report.posterior)).collect::<Vec<_>>())
            .integers(CANDIDATE_ROW, planets().map(|planet| planet.map(|(row, _)| row)))
            .flags(HABITABLE, planets().map(|planet| planet.is_some_and(|(_, is_habitable)| is_habitable)))
            .flags(MIXED, rows.iter().map(|(candidate, _)| candidate.is_mixed))
            .lists(WAVELENGTH, reports().map(|_| centres.iter().map(|centre| Some(centre / MICRON))))
            .lists(FLUX, reports().map(|report| report.fluxes.iter().copied()))
            .with(FLUX_COVARIANCE, Arc::new(covariances.finish()))
            .finish()
    }
}
