//! Where a population's file has each of our columns.

use std::collections::BTreeMap;

use arrow_array::{Array, Float64Array};
use lifesurvey_formats::Batch;
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::{Error, Range, Result, Settings, limits};

use super::motion::MotionColumns;
use super::rows::all;
use crate::cells::{Found, together};
use crate::host::Place;
use crate::names::Finder;
use crate::orbits::elements_of;
use crate::plausibility;

/// So many stars are hardly all giants.
const FAIR_SAMPLE: usize = 10;
pub(super) const STAR_RANGES: [Range; 3] = [limits::STAR_TEMPERATURE, limits::STAR_RADIUS, limits::DISTANCE];
pub(super) const PLANET_RANGES: [Range; 3] =
    [limits::PLANET_RADIUS, limits::PLANET_TEMPERATURE, limits::SEMI_MAJOR_AXIS];

/// Where the file has each of our columns.
pub(super) struct Columns {
    pub(super) universe: Found,
    pub(super) star: Found,
    pub(super) name: Option<Found>,
    pub(super) spectral_type: Option<Found>,
    /// Temperature, radius and distance.
    pub(super) of_star: [Found; 3],
    pub(super) place: Place,
    pub(super) zodi_level: Option<Found>,
    /// Radius, temperature and semi-major axis.
    pub(super) of_planet: [Found; 3],
    /// Without it, the elements place the planet.
    pub(super) separation: Option<Found>,
    pub(super) eccentricity: Option<Found>,
    pub(super) angle: Option<Found>,
    /// Inclination, node, periapsis and anomaly.
    pub(super) elements: Option<[Found; 4]>,
    /// If the settings need the orbits.
    pub(super) motion: Option<MotionColumns>,
}

impl Columns {
    pub(super) fn find(finder: &Finder, settings: &Settings) -> Result<Self> {
        let has_elements = [INCLINATION, NODE, PERIAPSIS, ANOMALY].iter().all(|column| finder.has(*column));
        let always = [UNIVERSE, STAR, STAR_TEMPERATURE, STAR_RADIUS, DISTANCE, RADIUS, TEMPERATURE, SEMI_MAJOR_AXIS];
        let mut needs: Vec<_> = always.into_iter().map(|column| (column, "")).chain(Place::needs(finder)).collect();
        needs.extend((!has_elements).then_some((SEPARATION, ", or all four angles of the orbit")));
        let one_level = ", or one level for all with --set population.zodi_level=3";
        needs.extend(settings.population.zodi_level.is_none().then_some((ZODI_LEVEL, one_level)));
        finder.require(&needs)?;
        let mut columns = Self {
            universe: finder.required(UNIVERSE)?,
            star: finder.required(STAR)?,
            name: finder.optional(STAR_NAME)?,
            spectral_type: finder.optional(SPECTRAL_TYPE)?,
            of_star: all([STAR_TEMPERATURE, STAR_RADIUS, DISTANCE].map(|column| finder.required(column)))?,
            place: Place::find(finder)?,
            zodi_level: finder.optional(ZODI_LEVEL)?,
            of_planet: all([RADIUS, TEMPERATURE, SEMI_MAJOR_AXIS].map(|column| finder.required(column)))?,
            separation: finder.optional(SEPARATION)?,
            eccentricity: if finder.has(SEPARATION) { None } else { finder.optional(ECCENTRICITY)? },
            angle: finder.optional(POSITION_ANGLE)?,
            elements: None,
            motion: settings.needs_orbits().then(|| MotionColumns::find(finder, settings)).transpose()?,
        };
        if columns.angle.is_none() || columns.separation.is_none() {
            match all([INCLINATION, NODE, PERIAPSIS, ANOMALY].map(|column| finder.optional(column)))? {
                [Some(a), Some(b), Some(c), Some(d)] => columns.elements = Some([a, b, c, d]),
                [_, None, None, None] => {}
                _ if columns.motion.is_some() => {}
                _ => tracing::warn!(
                    "{} has only some of the four orbital angles, so position angles are drawn at random",
                    finder.table.path.display()
                ),
            }
        }
        Ok(columns)
    }

    /// Warns of what is implausible in the first rows. Faults in them are left to the reading.
    pub(super) fn judge(&self, finder: &Finder) {
        let mut batches = finder.table.read_all();
        let Some(Ok(batch)) = batches.next() else { return };
        plausibility::warn_of_rivals(
            finder,
            self.of_star.iter().chain(&self.of_planet).chain(&self.separation),
            &batch,
        );
        let [temperature, radius, _] = &self.of_star;
        let Ok(numbers) = self.star.integers(&batch) else { return };
        let rows: BTreeMap<i64, usize> = numbers.values().iter().copied().zip(0..).collect();
        let of_stars = |found: &Found| -> Vec<f64> {
            let values = found.numbers(&batch).unwrap_or_else(|_| Float64Array::new_null(numbers.len()));
            rows.values().map(|&row| if values.is_valid(row) { values.value(row) } else { f64::NAN }).collect()
        };
        // The start of a long file may hold only its first few stars.
        let is_whole = batches.next().is_none();
        if is_whole || rows.len() >= FAIR_SAMPLE {
            let stars: Vec<[f64; 2]> =
                of_stars(temperature).into_iter().zip(of_stars(radius)).map(Into::into).collect();
            plausibility::warn_of_stars(&batch.path, temperature, radius, &stars);
        }
        if let Some(ra) = self.place.ra.as_ref().filter(|_| is_whole) {
            plausibility::warn_of_hours(&batch.path, ra, &of_stars(ra));
        }
    }

    /// Checks every cell that must hold a number, and reports all that are wrong.
    pub(super) fn check(&self, batch: &Batch) -> Result<()> {
        let numbers = [&self.universe, &self.star].map(|found| found.integers(batch).map(drop));
        let of_star = self.of_star.iter().zip(STAR_RANGES);
        let optional = [(&self.separation, limits::SEPARATION), (&self.zodi_level, limits::ZODI_LEVEL)];
        let optional = optional.into_iter().filter_map(|(found, range)| Some((found.as_ref()?, range)));
        let needed = of_star.chain(self.of_planet.iter().zip(PLANET_RANGES)).chain(optional);
        together(numbers.into_iter().chain(needed.map(|(found, range)| found.within(batch, range).map(drop))))
    }

    /// The separations that the file gives, or that follow from its elements.
    pub(super) fn separations(&self, batch: &Batch, axes_au: &Float64Array) -> Result<Float64Array> {
        let Some(elements) = self.elements.as_ref().filter(|_| self.separation.is_none()) else {
            let given = self.separation.as_ref().map(|found| found.within(batch, limits::SEPARATION));
            return given.unwrap_or_else(|| Err(Error::Failed("a population has no separations".into())));
        };
        let angles = all(elements.each_ref().map(|found| found.within(batch, limits::ANGLE)))?;
        let eccentricities =
            self.eccentricity.as_ref().map(|found| found.within(batch, limits::ECCENTRICITY)).transpose()?;
        let distances_pc = self.of_star[2].within(batch, limits::DISTANCE)?;
        let separation = |row: usize| {
            let [inclination, node, periapsis, anomaly] = angles.each_ref().map(|values| values.value(row));
            let eccentricity = eccentricities.as_ref().map_or(0.0, |values| values.value(row));
            let elements = elements_of([eccentricity, inclination, node, periapsis, anomaly]);
            elements.orbit(axes_au.value(row) / distances_pc.value(row), 1.0).separation()
        };
        Ok((0..batch.data.num_rows()).map(separation).collect())
    }

    /// Those that our own columns take the place of.
    pub(super) fn replaced(&self) -> impl Iterator<Item = &Found> {
        let optional =
            [&self.name, &self.spectral_type, &self.zodi_level, &self.separation, &self.angle].into_iter().flatten();
        let required = [&self.universe, &self.star].into_iter().chain(&self.of_star).chain(&self.of_planet);
        required.chain(optional).chain(self.place.columns()).chain(self.motion.iter().flat_map(MotionColumns::found))
    }
}
