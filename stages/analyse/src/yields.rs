//! Counts per universe and class.

use arrow_array::{Array, RecordBatch};
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::{Column, Error, Result, Table};
use lifesurvey_storage::Stored;

use crate::classes;
use crate::summary::{ClassYield, Spread};

pub(crate) fn spread(counts: impl Iterator<Item = u32>) -> Spread {
    Spread::of(&counts.map(f64::from).collect::<Vec<_>>())
}

/// Counts per universe and kind. A universe that is never counted stays at zero.
struct Tally {
    kinds: usize,
    counts: Vec<u32>,
}

impl Tally {
    fn new(universes: usize, kinds: usize) -> Self {
        Self { kinds, counts: vec![0; universes * kinds] }
    }

    fn place(&self, universe: usize, kind: usize) -> usize {
        universe * self.kinds + kind
    }

    fn add(&mut self, places: &[usize]) {
        places.iter().for_each(|&place| self.counts[place] += 1);
    }

    fn of_kind(&self, kind: usize) -> impl Iterator<Item = u32> {
        self.counts.iter().skip(kind).step_by(self.kinds).copied()
    }
}

/// The places that one part adds one to, in each tally.
#[derive(Default)]
pub(crate) struct Counts {
    planets: Vec<usize>,
    identified: Vec<usize>,
    detections: Vec<usize>,
}

pub(crate) struct Yields {
    universes: Vec<i64>,
    extracted: bool,
    /// Per class: predicted, recovered, both.
    planets: Tally,
    /// Per class, if the run has posteriors.
    identified: Option<Tally>,
    /// All, false, false and not flagged.
    detections: Tally,
}

impl Yields {
    pub(crate) const PLANET_COLUMNS: [Column<'static>; 7] =
        [UNIVERSE, HOST_CLASS, HABITABLE, RADIUS, INSOLATION, SNR_PREDICTED, RECOVERED];
    pub(crate) const DETECTION_COLUMNS: [Column<'static>; 4] = [UNIVERSE, PLANET_ROW, UNRESOLVED, VISIT];

    pub(crate) fn new(universes: Vec<i64>, extracted: bool, has_posteriors: bool) -> Self {
        Self {
            identified: has_posteriors.then(|| Tally::new(universes.len(), classes::names().len())),
            planets: Tally::new(universes.len(), 3 * classes::names().len()),
            detections: Tally::new(universes.len(), 3),
            universes,
            extracted,
        }
    }

    fn index(&self, universe: i64) -> Result<usize> {
        self.universes
            .binary_search(&universe)
            .map_err(|_| Error::Input(format!("a table holds universe {universe}, which the manifest does not list")))
    }

    pub(crate) fn count(&self, planets: &Stored, detections: Option<&Stored>, threshold: f64) -> Result<Counts> {
        let detections = detections.map_or(Ok(Vec::new()), |part| self.count_detections(part))?;
        Ok(Counts { detections, ..self.count_planets(planets, threshold)? })
    }

    pub(crate) fn add(&mut self, counts: &Counts) {
        self.planets.add(&counts.planets);
        self.identified.iter_mut().for_each(|tally| tally.add(&counts.identified));
        self.detections.add(&counts.detections);
    }

    fn count_planets(&self, part: &Stored, threshold: f64) -> Result<Counts> {
        let universes = part.integers(UNIVERSE)?;
        let hosts = part.texts(HOST_CLASS)?;
        let habitable = part.flags(HABITABLE)?;
        let recovered = part.flags(RECOVERED)?;
        let radii = part.numbers(RADIUS)?;
        let insolations = part.numbers(INSOLATION)?;
        let probabilities = self.identified.as_ref().map(|_| part.numbers(PROBABILITY_HABITABLE)).transpose()?;
        let mut counts = Counts::default();
        for (row, (snr, recovered)) in part.numbers(SNR_PREDICTED)?.iter().zip(recovered).enumerate() {
            let predicted = snr.is_some_and(|snr| snr >= threshold);
            let recovered = recovered == Some(true);
            if predicted || recovered {
                let universe = self.index(universes.value(row))?;
                let insolation = insolations.is_valid(row).then(|| insolations.value(row));
                // One row per class; the three overlapping counts are sums of these disjoint ones.
                let state = if predicted && recovered { 2 } else { usize::from(recovered) };
                let is_identified =
                    probabilities.is_some_and(|column| column.is_valid(row) && column.value(row) >= 0.5);
                for class in classes::of_planet(hosts.value(row), habitable.value(row), radii.value(row), insolation) {
                    counts.planets.push(self.planets.place(universe, 3 * class + state));
                    counts.identified.extend(
                        self.identified.as_ref().filter(|_| is_identified).map(|tally| tally.place(universe, class)),
                    );
                }
            }
        }
        Ok(counts)
    }

    fn count_detections(&self, part: &Stored) -> Result<Vec<usize>> {
        let matches = part.integers(PLANET_ROW)?;
        let unresolved = part.flags(UNRESOLVED)?;
        let mut rows = Vec::new();
        for (row, &universe) in part.integers(UNIVERSE)?.values().iter().enumerate() {
            let universe = self.index(universe)?;
            let last = if matches.is_valid(row) { 0 } else { 2 - usize::from(unresolved.value(row)) };
            rows.extend((0..=last).map(|kind| self.detections.place(universe, kind)));
        }
        Ok(rows)
    }

    /// Predicted, recovered and both, for each universe and class.
    fn counts(&self) -> impl Iterator<Item = [u32; 3]> + Clone {
        self.planets
            .counts
            .as_chunks::<3>()
            .0
            .iter()
            .map(|&[predicted, recovered, both]| [predicted + both, recovered + both, both])
    }

    pub(crate) fn by_class(&self) -> Vec<ClassYield> {
        let names = classes::names();
        let of = |class: usize, which: usize| {
            spread(self.counts().skip(class).step_by(names.len()).map(|counts| counts[which]))
        };
        let row = |(index, class): (usize, &String)| {
            let [recovered, predicted_and_recovered] = [1, 2].map(|which| self.extracted.then(|| of(index, which)));
            let identified = self.identified.as_ref().map(|tally| spread(tally.of_kind(index)));
            ClassYield { class: class.clone(), identified, predicted: of(index, 0), recovered, predicted_and_recovered }
        };
        names.iter().enumerate().map(row).collect()
    }

    /// All false detections, and those that are not flagged.
    pub(crate) fn false_detections(&self) -> [Option<Spread>; 2] {
        [1, 2].map(|kind| self.extracted.then(|| spread(self.detections.of_kind(kind))))
    }

    pub(crate) fn table(&self) -> Result<RecordBatch> {
        let names = classes::names();
        let counts = |which: usize| {
            self.counts().map(move |counts| (which == 0 || self.extracted).then(|| i64::from(counts[which])))
        };
        let table = Table::default()
            .integers(UNIVERSE, self.universes.iter().flat_map(|&universe| std::iter::repeat_n(universe, names.len())))
            .texts(CLASS, self.universes.iter().flat_map(|_| names.iter().map(String::as_str)))
            .integers(PREDICTED_COUNT, counts(0))
            .integers(RECOVERED_COUNT, counts(1))
            .integers(BOTH_COUNT, counts(2));
        match &self.identified {
            Some(tally) => {
                table.integers(IDENTIFIED_COUNT, tally.counts.iter().map(|count| i64::from(*count))).finish()
            }
            None => table.finish(),
        }
    }

    pub(crate) fn detections_table(&self) -> Result<RecordBatch> {
        let counts = |kind| self.detections.of_kind(kind).map(i64::from);
        Table::default()
            .integers(UNIVERSE, self.universes.iter().copied())
            .integers(Column::new("detections", "", "All detections"), counts(0))
            .integers(Column::new("false", "", "Detections that match no planet"), counts(1))
            .integers(Column::new("false_unflagged", "", "False detections that are not flagged unresolved"), counts(2))
            .finish()
    }
}
