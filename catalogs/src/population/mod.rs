//! Population files, as batches with our columns first and the file's other columns after them.

mod checks;
mod rows;

use std::collections::HashSet;
use std::f64::consts::TAU;
use std::path::{Path, PathBuf};

use arrow_array::{Array, BooleanArray, Float64Array, RecordBatch};
use arrow_schema::{DataType, Field};
use arrow_select::filter::filter_record_batch;
pub use checks::Checks;
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::settings::Selection;
use lifesurvey_schemas::{AtPath, Column, Error, Range, Result, Settings, Table, limits};
pub use rows::Rows;

use crate::cells::{plain_type, shared, spectral_types, strict_cast, texts_or_nulls};
use crate::formats::{Batch, TableFile};
use crate::names::{self, Finder, Found, Wanted, declared_unit};
use crate::stars::{Place, RIGHT_ASCENSION, ecliptic_latitude_deg, is_selected};

/// The key in a Parquet file's schema metadata that gives its number of universes, so that those
/// without any planet still count.
pub const UNIVERSE_COUNT_KEY: &str = "lifesurvey.universe_count";

const NODE: Column = Column::new("ascending_node_rad", "rad", "Longitude of the ascending node");
const PERIAPSIS: Column = Column::new("periapsis_argument_rad", "rad", "Argument of periapsis");
const ANOMALY: Column = Column::new("true_anomaly_rad", "rad", "True anomaly");

/// Our names, then P-pop's current and old ones, then LIFEsim's.
pub(crate) const WANTED: &[Wanted] = &[
    Wanted::number(UNIVERSE, &["Nuniverse", "nMC"]),
    Wanted::number(STAR, &["Nstar"]),
    Wanted::text(STAR_NAME, &["name", "name_s"]),
    Wanted::text(SPECTRAL_TYPE, &["Stype"]),
    Wanted::number(STAR_TEMPERATURE, &["Ts", "temp_s"]),
    Wanted::number(STAR_RADIUS, &["Rs", "radius_s"]),
    Wanted::number(DISTANCE, &["Ds", "dist", "distance_s"]),
    Wanted::number(RA, &["RA"]),
    Wanted::number(DEC, &["Dec"]),
    Wanted::number(ECLIPTIC_LATITUDE, &["lat [rad]"]),
    Wanted::number(ZODI_LEVEL, &["z", "zodis"]),
    Wanted::number(RADIUS, &["Rp", "radius_p"]),
    Wanted::number(TEMPERATURE, &["Tp", "temp_p"]),
    Wanted::number(SEPARATION, &["AngSep", "ang_sep"]),
    Wanted::number(SEMI_MAJOR_AXIS, &["ap", "a", "semimajor_p"]),
    Wanted::number(POSITION_ANGLE, &[]),
    Wanted::number(INCLINATION, &["ip", "inc", "inc_p"]),
    Wanted::number(NODE, &["Omegap", "Omega", "large_omega_p"]),
    Wanted::number(PERIAPSIS, &["omegap", "omega", "small_omega_p"]),
    Wanted::number(ANOMALY, &["thetap", "theta", "theta_p"]),
];

/// For `"population"`, `"stars"` and `"occurrence_table"`: each column that is read, with its other names.
pub fn accepted_names(role: &str) -> impl Iterator<Item = (Column<'static>, &'static [&'static str])> {
    let tables =
        [("population", WANTED), ("stars", crate::stars::WANTED), ("occurrence_table", crate::synthesis::WANTED)];
    tables
        .into_iter()
        .filter(move |(name, _)| *name == role)
        .flat_map(|(_, wanted)| wanted)
        .map(|wanted| (wanted.column, wanted.aliases))
}

/// The position angle of a planet on its orbit, from the ascending node's direction at zero.
pub(crate) fn position_angle(inclination: f64, node: f64, from_node: f64) -> f64 {
    let (sin, cos) = libm::sincos(from_node);
    (node + libm::atan2(libm::cos(inclination) * sin, cos)).rem_euclid(TAU)
}

/// Checked rows of a population.
#[derive(Clone, Debug)]
pub struct Chunk {
    /// The rows whose stars are selected.
    pub batch: RecordBatch,
    /// The index of each in the input.
    pub rows: Vec<i64>,
    /// The universes met, those of stars that are not selected too; unordered, with repeats.
    pub universes: Vec<i64>,
}

/// An open population file or folder.
pub struct PopulationFile {
    table: TableFile,
    selection: Selection,
    universe_count: Option<usize>,
    numbers: [Found; 2],
    texts: [Option<Found>; 2],
    star: [Found; 3],
    place: Place,
    planet: [Found; 5],
    angle: Option<Found>,
    /// Inclination, node, periapsis and anomaly.
    elements: Option<[Found; 4]>,
    carried: Vec<(usize, Field)>,
}

fn all<T, const N: usize>(items: [Result<T>; N]) -> Result<[T; N]> {
    let items: Vec<T> = items.into_iter().collect::<Result<_>>()?;
    Ok(items.try_into().unwrap_or_else(|_| unreachable!("an array keeps its length")))
}

impl PopulationFile {
    /// Opens the file and finds its columns.
    pub fn open(path: &Path, settings: &Settings) -> Result<Self> {
        let table = names::open(path, &settings.input, WANTED)?;
        let schema = table.schema();
        let finder = Finder { path, schema: &schema, input: &settings.input, wanted: WANTED };
        let stored_count = schema.metadata().get(UNIVERSE_COUNT_KEY).and_then(|count| count.parse().ok());
        let mut file = Self {
            selection: settings.stars.clone(),
            universe_count: settings
                .input
                .universe_count
                .or(stored_count.filter(|count| *count <= limits::UNIVERSES as usize)),
            numbers: all([UNIVERSE, STAR].map(|column| finder.required(column)))?,
            texts: all([STAR_NAME, SPECTRAL_TYPE].map(|column| finder.optional(column)))?,
            star: all([STAR_TEMPERATURE, STAR_RADIUS, DISTANCE].map(|column| finder.required(column)))?,
            place: Place::find(&finder)?,
            planet: all(
                [ZODI_LEVEL, RADIUS, TEMPERATURE, SEPARATION, SEMI_MAJOR_AXIS].map(|column| finder.required(column))
            )?,
            angle: finder.optional(POSITION_ANGLE)?,
            elements: None,
            carried: Vec::new(),
            table,
        };
        if file.angle.is_none() {
            match all([INCLINATION, NODE, PERIAPSIS, ANOMALY].map(|column| finder.optional(column)))? {
                [Some(a), Some(b), Some(c), Some(d)] => file.elements = Some([a, b, c, d]),
                [_, None, None, None] => {}
                _ => tracing::warn!(
                    "{} has only some of the four orbital angles, so position angles are drawn at random",
                    path.display()
                ),
            }
        }
        file.carried = file.carried_fields(schema.fields());
        Ok(file)
    }

    /// The columns that are not ours, under names that are unique and that no output uses.
    fn carried_fields(&self, fields: &arrow_schema::Fields) -> Vec<(usize, Field)> {
        let optional =
            self.texts.iter().chain([&self.place.ra, &self.place.dec, &self.place.latitude, &self.angle]).flatten();
        let used: HashSet<_> = self
            .numbers
            .iter()
            .chain(&self.star)
            .chain(&self.planet)
            .chain(optional)
            .map(|found| found.index)
            .collect();
        let mut taken: HashSet<String> =
            [POPULATION, OUTCOME, ESTIMATES].concat().iter().map(|column| column.name.to_owned()).collect();
        let carried = fields.iter().enumerate().filter(|(index, _)| !used.contains(index)).map(|(index, field)| {
            let mut name = if field.name().is_empty() { format!("column_{}", index + 1) } else { field.name().clone() };
            while !taken.insert(name.clone()) {
                name.insert_str(0, "input_");
            }
            let description =
                field.metadata().get("description").map_or("Carried through from the input", String::as_str);
            let data_type = if field.data_type().is_null() { DataType::Utf8 } else { plain_type(field.data_type()) };
            (index, Column::new(&name, declared_unit(field), description).field(data_type))
        });
        carried.collect()
    }

    /// The path that was opened.
    pub fn path(&self) -> &Path {
        &self.table.path
    }

    /// The files that the population consists of, in the order of its rows.
    pub fn files(&self) -> &[PathBuf] {
        &self.table.files
    }

    /// The number of universes, if the file or the settings state it. They are then numbered from 0.
    pub fn universe_count(&self) -> Option<usize> {
        self.universe_count
    }

    /// The number of parts that can be read independently.
    pub fn pieces(&self) -> usize {
        self.table.pieces()
    }

    /// Streams one piece, checking each cell. What spans rows is left to [`Checks`].
    pub fn read(&self, piece: usize) -> impl Iterator<Item = Result<Chunk>> {
        self.table.read(piece).map(|batch| self.convert(&batch?))
    }

    /// A chunk with this population's columns and no rows.
    pub fn no_rows(&self) -> Result<Chunk> {
        self.convert(&Batch::new(RecordBatch::new_empty(self.table.schema()), self.path(), 0))
    }

    /// The error for a population in which no row was found.
    pub fn empty(&self) -> Error {
        let selected = if self.selection == Selection::default() { "" } else { " around the selected stars" };
        Error::in_file(self.path(), format!("has no planets{selected}; expected at least one row"))
    }

    fn convert(&self, batch: &Batch) -> Result<Chunk> {
        let universes = self.numbers[0].integers(batch)?;
        if let Some(count) = self.universe_count
            && let Some(row) = universes.values().iter().position(|number| !(0..count as i64).contains(number))
        {
            return Err(self.numbers[0].refuse(
                batch,
                row,
                &format!("0 to {}, as input.universe_count or the file's metadata states", count - 1),
            ));
        }
        let mut table = Table::default()
            .with(UNIVERSE, shared(universes.clone()))
            .with(STAR, shared(self.numbers[1].integers(batch)?))
            .with(STAR_NAME, shared(texts_or_nulls(self.texts[0].as_ref(), batch)?))
            .with(SPECTRAL_TYPE, shared(spectral_types(self.texts[1].as_ref(), batch)?));
        for (found, range) in self.star.iter().zip([limits::STAR_TEMPERATURE, limits::STAR_RADIUS, limits::DISTANCE]) {
            table = table.with(found.column, shared(found.within(batch, range)?));
        }
        for (column, values) in [RA, DEC, ECLIPTIC_LATITUDE].into_iter().zip(self.coordinates(batch)?) {
            table = table.with(column, shared(values));
        }
        let ranges = [
            limits::ZODI_LEVEL,
            limits::PLANET_RADIUS,
            limits::PLANET_TEMPERATURE,
            limits::SEPARATION,
            limits::SEMI_MAJOR_AXIS,
        ];
        for (found, range) in self.planet.iter().zip(ranges) {
            table = table.with(found.column, shared(found.within(batch, range)?));
        }
        table = table.with(POSITION_ANGLE, shared(self.angles(batch)?));
        for (index, field) in &self.carried {
            table = table.with_field(
                field.clone(),
                strict_cast(batch.data.column(*index), field.data_type()).in_input(&batch.path)?,
            );
        }
        let mut universes = universes.values().to_vec();
        universes.dedup();
        let rows = (0..batch.data.num_rows() as i64).map(|row| (batch.first_row as i64).wrapping_add(row)).collect();
        self.select(Chunk { batch: table.finish()?, rows, universes })
    }

    fn select(&self, mut chunk: Chunk) -> Result<Chunk> {
        if self.selection != Selection::default() {
            let rows = Rows::new(&chunk.batch)?;
            let keep = (0..rows.count())
                .map(|row| is_selected(&self.selection, &rows.star(row), rows.spectral_type(row), rows.dec_deg(row)));
            let keep: Vec<bool> = keep.collect::<Result<_>>()?;
            chunk.rows = chunk.rows.into_iter().zip(&keep).filter(|(_, keep)| **keep).map(|(row, _)| row).collect();
            chunk.batch = filter_record_batch(&chunk.batch, &BooleanArray::from(keep))?;
        }
        Ok(chunk)
    }

    /// RA, Dec and ecliptic latitude. A latitude that is given wins over the one that follows from the others.
    fn coordinates(&self, batch: &Batch) -> Result<[Float64Array; 3]> {
        let read = |found: &Option<Found>, range: Range| match found {
            Some(found) if self.place.latitude.is_none() => found.within(batch, range),
            Some(found) => found.optional_within(batch, range),
            None => Ok(Float64Array::new_null(batch.data.num_rows())),
        };
        let (ra, dec) = (read(&self.place.ra, RIGHT_ASCENSION)?, read(&self.place.dec, limits::LATITUDE)?);
        let latitude = match &self.place.latitude {
            Some(found) => found.within(batch, limits::LATITUDE)?,
            None => {
                // Neighbouring rows mostly share their star.
                let mut last = ([f64::NAN; 2], 0.0);
                Float64Array::from_iter_values(ra.values().iter().zip(dec.values()).map(|(&ra, &dec)| {
                    if last.0 != [ra, dec] {
                        last = ([ra, dec], ecliptic_latitude_deg(ra, dec));
                    }
                    last.1
                }))
            }
        };
        Ok([ra, dec, latitude])
    }

    /// Null where the input has neither an angle nor all the elements.
    fn angles(&self, batch: &Batch) -> Result<Float64Array> {
        match (&self.angle, &self.elements) {
            (Some(found), _) => found.optional_within(batch, limits::ANGLE),
            (None, Some(elements)) => {
                let elements = all(elements.each_ref().map(|found| found.optional_within(batch, limits::ANGLE)))?;
                let angle = |row| {
                    let [inclination, node, periapsis, anomaly] =
                        elements.each_ref().map(|values| values.is_valid(row).then(|| values.value(row)));
                    Some(position_angle(inclination?, node?, periapsis? + anomaly?))
                };
                Ok((0..batch.data.num_rows()).map(angle).collect())
            }
            (None, None) => Ok(Float64Array::new_null(batch.data.num_rows())),
        }
    }
}
