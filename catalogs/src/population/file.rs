//! A population file or folder.

use std::path::{Path, PathBuf};
use std::sync::Once;

use arrow_array::{Array, BooleanArray, Float64Array, RecordBatch};
use arrow_schema::Field;
use arrow_select::filter::filter_record_batch;
use lifesurvey_formats::{Batch, TableFile, strict_cast};
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::settings::Selection;
use lifesurvey_schemas::{AtPath, Error, Range, Readings, Result, Settings, Table, limits};
use lifesurvey_spectra::Use;

use super::columns::{Columns, PLANET_RANGES, STAR_RANGES};
use super::motion::MotionColumns;
use super::rows::{Chunk, Rows, all};
use super::{carried, position_angle, universes};
use crate::cells::{Found, shared, spectral_types, texts_or_nulls, together};
use crate::host::{RIGHT_ASCENSION, ecliptic_latitude_deg, is_selected};
use crate::library::{OwnColumns, library_of};
use crate::names::{Finder, readings};
use crate::orbits::Kepler;
use crate::vocabulary::OF_POPULATIONS;

/// An open population file or folder.
pub struct PopulationFile {
    table: TableFile,
    columns: Columns,
    /// If planets take their spectra from a library, and the file chooses them.
    spectra: Option<OwnColumns>,
    carried: Vec<(usize, Field)>,
    selection: Selection,
    universe_count: Option<usize>,
    /// For a file without a column of them.
    zodi_level: Option<f64>,
    separation_warning: Once,
    gap_notice: Once,
}

impl PopulationFile {
    /// Opens the file and finds its columns.
    pub fn open(path: &Path, settings: &Settings) -> Result<Self> {
        let mut finder = Finder::open(path, &settings.input, OF_POPULATIONS)?;
        // Beside these, `z` is a coordinate and not P-pop's zodi level.
        if ["x", "y"].iter().all(|name| !finder.called(name).is_empty()) {
            finder.foreign = &["z"];
        }
        let columns = Columns::find(&finder, settings)?;
        columns.judge(&finder);
        let sky = library_of(settings, Use::Sky)?;
        let spectra = sky.map(|library| OwnColumns::find(&finder, library, settings)).transpose()?.flatten();
        let replaced =
            columns.replaced().chain(spectra.iter().flat_map(OwnColumns::found)).map(|found| found.index).collect();
        carried::warn_of_unused(&finder, &replaced, settings);
        let mut further = Vec::new();
        further.extend(settings.beyond_the_paper().map(|_| FURTHER_ESTIMATES));
        further.extend(settings.extraction.has_posterior().then_some([POSTERIOR, POSTERIOR_FIT]).into_iter().flatten());
        further.extend(settings.is_mission().then_some(FATES));
        further.extend(settings.observation.has_surfaces().then_some(SURFACES));
        further.extend(settings.observation.phases.then_some(PHASES));
        further.extend(settings.observation.has_library().then_some(&[KIND, LIBRARY_ROW, SPECTRUM_WAVELENGTHS][..]));
        if let Some(motion) = &columns.motion {
            further.extend([ORBIT, &[PERIOD, INCLINATION]]);
            if !motion.lacking().is_empty() {
                let names = motion.lacking().join(", ");
                tracing::info!(
                    "{} lacks {names}; they are derived or drawn to suit each planet's position",
                    path.display()
                );
            }
        }
        Ok(Self {
            gap_notice: Once::new(),
            carried: carried::fields(&finder.schema, &replaced, &further.concat(), settings).in_input(path)?,
            selection: settings.stars.clone(),
            universe_count: universes::stated_count(&finder.table, &settings.input, &columns.universe, &columns.star)?,
            zodi_level: settings.population.zodi_level,
            separation_warning: Once::new(),
            table: finder.table,
            spectra,
            columns,
        })
    }

    /// Whether a file is a population that `population` or `import` wrote, and so can be made again.
    #[doc(hidden)]
    pub fn is_our_own(path: &Path) -> bool {
        let input = Settings::default().input;
        let Ok(finder) = Finder::open(path, &input, OF_POPULATIONS) else { return false };
        POPULATION.iter().all(|column| finder.has_our(column)) && !finder.has_our(&SNR_PREDICTED)
    }

    /// The column and unit that each quantity is read from.
    pub fn readings(&self) -> Readings {
        readings(self.columns.replaced().chain(self.columns.elements.iter().flatten()))
    }

    /// Warns if, with these planets in `filled` of the `universes`, the others cannot be empty by chance.
    pub fn warn_of_empty_universes(&self, universes: usize, filled: usize, planets: u64) {
        universes::warn_of_empty(self.path(), universes, filled, planets);
    }

    /// The path that was opened.
    pub fn path(&self) -> &Path {
        &self.table.path
    }

    /// The files that the population consists of, in the order of its rows.
    pub fn files(&self) -> &[PathBuf] {
        &self.table.files
    }

    /// The files that its column `spectrum` names.
    #[doc(hidden)]
    pub fn spectrum_files(&self) -> Vec<PathBuf> {
        self.spectra.as_ref().map(OwnColumns::files).unwrap_or_default()
    }

    /// The number of universes, if the file or the settings state it. They are then numbered from 0.
    pub fn universe_count(&self) -> Option<usize> {
        self.universe_count
    }

    /// The number of parts that can be read independently.
    pub fn pieces(&self) -> usize {
        self.table.pieces()
    }

    /// Streams one piece, checking each cell. What spans rows is left to [`crate::Checks`].
    pub fn read(&self, piece: usize) -> impl Iterator<Item = Result<Chunk>> {
        self.table.read(piece).map(|batch| {
            let batch = batch?;
            self.convert(&batch).or_else(|first| together([self.columns.check(&batch), Err(first)]).and(self.no_rows()))
        })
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
        let universes = self.columns.universe.integers(batch)?;
        if let Some(count) = self.universe_count
            && let Some(row) = universes.values().iter().position(|number| !(0..count as i64).contains(number))
        {
            return Err(self.columns.universe.refuse(
                batch,
                row,
                &format!("0 to {}, as input.universe_count or the file's metadata states", count - 1),
            ));
        }
        let mut table = Table::default()
            .with(UNIVERSE, shared(universes.clone()))
            .with(STAR, shared(self.columns.star.integers(batch)?))
            .with(STAR_NAME, shared(texts_or_nulls(self.columns.name.as_ref(), batch)?))
            .with(SPECTRAL_TYPE, shared(spectral_types(self.columns.spectral_type.as_ref(), batch)?));
        for (found, range) in self.columns.of_star.iter().zip(STAR_RANGES) {
            table = table.with(found.column, shared(found.within(batch, range)?));
        }
        for (column, values) in [RA, DEC, ECLIPTIC_LATITUDE].into_iter().zip(self.coordinates(batch)?) {
            table = table.with(column, shared(values));
        }
        let zodi_levels = match &self.columns.zodi_level {
            Some(found) => found.within(batch, limits::ZODI_LEVEL)?,
            None => std::iter::repeat_n(self.zodi_level, batch.data.num_rows()).collect(),
        };
        table = table.with(ZODI_LEVEL, shared(zodi_levels));
        let [radii, temperatures, axes] =
            all([0, 1, 2].map(|index| self.columns.of_planet[index].within(batch, PLANET_RANGES[index])))?;
        table = table.with(RADIUS, shared(radii)).with(TEMPERATURE, shared(temperatures));
        table =
            table.with(SEPARATION, shared(self.columns.separations(batch, &axes)?)).with(SEMI_MAJOR_AXIS, shared(axes));
        table = table.with(POSITION_ANGLE, shared(self.angles(batch)?));
        if let Some(motion) = &self.columns.motion {
            table = self.with_orbits(table.finish()?, motion, batch)?;
        }
        if let Some(spectra) = &self.spectra {
            let known = table.finish()?;
            let rows = Rows::new(&known)?;
            table = spectra.tabulate(Table::default().with_all(&known), batch, |row| {
                (rows.planet(row), rows.star(row).distance_pc)
            })?;
        }
        for (index, field) in &self.carried {
            table = table.with_field(
                field.clone(),
                strict_cast(batch.data.column(*index), field.data_type()).in_input(&batch.path)?,
            );
        }
        let mut universes = universes.values().to_vec();
        universes.dedup();
        let rows = (0..batch.data.num_rows() as i64).map(|row| (batch.first_row as i64).wrapping_add(row)).collect();
        let chunk = Chunk { batch: table.finish()?, rows, universes };
        self.warn_of_separations(batch, &Rows::new(&chunk.batch)?);
        self.select(chunk)
    }

    /// Adds the completed orbits, and the position angles that follow from them where there were none.
    fn with_orbits(&self, mut known: RecordBatch, motion: &MotionColumns, batch: &Batch) -> Result<Table> {
        let rows = Rows::new(&known)?;
        let (orbits, gaps) = motion.read(batch, &rows)?;
        if gaps > 0 {
            self.gap_notice.call_once(|| {
                tracing::info!("{} has empty orbital elements; they are derived or drawn", self.path().display())
            });
        }
        let angles = orbits
            .iter()
            .enumerate()
            .map(|(row, orbit)| rows.position_angle_rad(row).unwrap_or_else(|| orbit.position_angle_rad()));
        let angles: Vec<f64> = angles.collect();
        known.remove_column(POPULATION.len() - 1);
        Ok(Kepler::tabulate(Table::default().with_all(&known).numbers(POSITION_ANGLE, angles), &orbits, |_| true))
    }

    /// A separation in another unit than was assumed lies beyond its orbit, or far inside it in every row.
    fn warn_of_separations(&self, batch: &Batch, rows: &Rows) {
        /// A bound planet stays within twice its semi-major axis; the rest allows for rounding.
        const FARTHEST: f64 = 2.1;
        /// One planet in two million comes this close to its star on the sky.
        const NEAREST: f64 = 1e-3;
        /// P-pop writes five decimals.
        const ROUNDING_ARCSEC: f64 = 1e-5;
        let orbit_arcsec = |row: usize| rows.planet(row).semi_major_axis_au / rows.star(row).distance_pc;
        let separation = |row: usize| rows.planet(row).separation_arcsec;
        let all_rows = || 0..rows.count();
        let too_far = all_rows().find(|&row| separation(row) > FARTHEST * orbit_arcsec(row) + ROUNDING_ARCSEC);
        let too_near = || all_rows().find(|&row| separation(row) > 0.0);
        let are_all_near = all_rows().all(|row| separation(row) < NEAREST * orbit_arcsec(row));
        if let Some((row, found)) =
            too_far.or_else(|| too_near().filter(|_| are_all_near)).zip(self.columns.separation.as_ref())
        {
            let expected = format!("about {:.3e} arcsec for its orbit and distance", orbit_arcsec(row));
            self.separation_warning.call_once(|| {
                let complaint = found.refuse(batch, row, &expected);
                tracing::warn!(
                    "{complaint}. If a unit is wrong, give it as in --set input.units.separation_arcsec=mas"
                );
            });
        }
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
            Some(found) if self.columns.place.latitude.is_none() => found.within(batch, range),
            Some(found) => found.optional_within(batch, range),
            None => Ok(Float64Array::new_null(batch.data.num_rows())),
        };
        let ra = read(&self.columns.place.ra, RIGHT_ASCENSION)?;
        let dec = read(&self.columns.place.dec, limits::LATITUDE)?;
        let latitude = match &self.columns.place.latitude {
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
        match (&self.columns.angle, &self.columns.elements) {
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
