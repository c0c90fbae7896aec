//! Planets drawn around a catalogue's stars, as P-pop's defaults do (Kammerer & Quanz 2018).

mod flat;
mod models;
mod neighbourhood;
mod occurrence;

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

use arrow_array::RecordBatch;
use lifesurvey_model::Elements;
use lifesurvey_numerics::random::{Purpose, Stream};
use lifesurvey_numerics::statistics::interpolate;
use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::settings::PopulationSettings;
use lifesurvey_schemas::units::{AU, SUN_RADIUS};
use lifesurvey_schemas::{Error, Planet, Readings, Result, Settings, Table};
use occurrence::{Axis, MOST_PER_STAR, Occurrence, Window};

use crate::host::{Host, is_selected};
use crate::known::{KnownPlanet, KnownPlanets};
use crate::orbits::{Kepler, rayleigh};
use crate::population::position_angle;
use crate::stars::{Entry, StarCatalog};

/// The temperature of the paper's Earth twin.
const EARTH_TWIN_K: f64 = 276.0;
/// A companion nearer than this suppresses planets.
const CLOSE_COMPANION_AU: f64 = 50.0;
/// Bond albedos are uniform up to this.
pub(crate) const HIGHEST_ALBEDO: f64 = 0.8;
const DAYS_PER_YEAR: f64 = 365.256_898;

/// The zodi level of one system, from the HOSTS survey's nominal distribution (Ertel et al. 2020).
pub fn hosts_zodi_level(seed: u64, universe: i64, star: i64) -> f64 {
    hosts_quantile(Stream::new(seed, Purpose::Zodi, universe, star).uniform())
}

fn hosts_quantile(level: f64) -> f64 {
    const QUANTILES: [f64; 15] = [0.001, 0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 0.999];
    const LEVELS: [f64; 15] =
        [0.0037, 0.038, 0.19, 0.37, 0.74, 1.2, 1.9, 3.2, 5.0, 8.3, 152.0, 257.0, 278.0, 620.0, 688.0];
    static LOGARITHMS: std::sync::LazyLock<[f64; 15]> = std::sync::LazyLock::new(|| LEVELS.map(libm::log));
    libm::exp(interpolate(&QUANTILES, &*LOGARITHMS, level))
}

/// The factor that `population.rate_error` puts on all rates of a generated universe.
#[doc(hidden)]
pub fn rate_factor(settings: &Settings, universe: i64) -> f64 {
    abundance(settings.population.rate_error, &mut abundances(settings.seed, universe))
}

/// The stream of a universe's [`abundance`], which is no star's.
fn abundances(seed: u64, universe: i64) -> Stream {
    Stream::new(seed, Purpose::Planets, universe, i64::MIN)
}

fn abundance(rate_error: f64, stream: &mut Stream) -> f64 {
    if rate_error == 0.0 { 1.0 } else { libm::exp(rate_error * stream.normal()) }
}

/// By Kepler's third law.
fn period_d(semi_major_axis_au: f64, star_mass_sun: f64) -> f64 {
    DAYS_PER_YEAR * (semi_major_axis_au.powi(3) / star_mass_sun).sqrt()
}

#[derive(Clone, Copy)]
struct Draw {
    radius_earth: f64,
    period_d: f64,
    semi_major_axis_au: f64,
}

struct Row<'a> {
    universe: i64,
    entry: &'a Entry,
    zodi_level: f64,
    placed: Placed<'a>,
}

pub(crate) struct Placed<'a> {
    pub(crate) planet: Planet,
    pub(crate) orbit: Kepler,
    pub(crate) bond_albedo: Option<f64>,
    pub(crate) known: Option<&'a KnownPlanet>,
}

/// Draws populations. A system depends only on the seed, its universe and its star.
#[derive(Clone, Debug)]
pub struct Generator {
    catalog: StarCatalog,
    seed: u64,
    options: PopulationSettings,
    /// Whether the tables get every orbital element.
    with_orbits: bool,
    /// `None` for Earth twins.
    occurrence: Option<Occurrence>,
    /// The same for hosts of class M.
    of_m_dwarfs: Option<Occurrence>,
    /// By the number of their star, the planets that take the place of any model.
    known: BTreeMap<i64, Vec<KnownPlanet>>,
}

/// What all systems of one star share.
struct Prospect<'a> {
    entry: &'a Entry,
    /// `None` for Earth twins.
    occurrence: Option<&'a Occurrence>,
    mean_count: f64,
    luminosity_sun: f64,
    /// Where the planets lie that are worth working out; `None` for all.
    window: Option<Window>,
}

/// The streams of what a system has only with some settings, so that its planets are otherwise the same with and without.
struct Extras {
    shapes: Option<Stream>,
    tilts: Option<Stream>,
}

impl Generator {
    /// Selects the catalogue's stars, and reads the occurrence table if there is one.
    pub fn new(mut catalog: StarCatalog, settings: &Settings) -> Result<Self> {
        let keep = catalog
            .hosts()
            .map(|host| is_selected(&settings.stars, &host.star, host.spectral_type.as_deref(), host.dec_deg));
        let mut keep = keep.collect::<Result<Vec<_>>>()?.into_iter();
        catalog.entries.retain(|_| keep.next() == Some(true));
        if catalog.entries.is_empty() {
            return Err(Error::Input("the settings in [stars] select no star; expected at least one".into()));
        }
        let occurrence = match &settings.population.occurrence_table {
            Some(path) => Some(Occurrence::read(Path::new(path), &settings.input)?),
            None => models::occurrence(settings.planet_model()),
        };
        let of_m_dwarfs = settings.population.m_dwarf_model.map_or_else(|| occurrence.clone(), models::occurrence);
        Ok(Self {
            catalog,
            seed: settings.seed,
            options: settings.population.clone(),
            with_orbits: settings.needs_orbits()
                || settings.population.eccentricity > 0.0
                || settings.population.mutual_inclination_deg.is_some(),
            occurrence,
            of_m_dwarfs,
            known: BTreeMap::new(),
        })
    }

    /// One whose every universe has the same known planets, with all that is not known of them drawn anew.
    #[doc(hidden)]
    pub fn of_known(known: KnownPlanets, settings: &Settings) -> Result<Self> {
        Ok(Self { known: known.planets, with_orbits: true, ..Self::new(known.stars, settings)? })
    }

    /// The known planets of a star, as one universe has them: its zodi level, and each with its orbit.
    #[doc(hidden)]
    pub fn known_system(&self, index: usize, universe: i64) -> (f64, Vec<(&KnownPlanet, Planet, Kepler)>) {
        let (zodi_level, placed) = self.draw_known(&self.catalog.entries[index], universe).unwrap_or_default();
        (
            zodi_level,
            placed.into_iter().filter_map(|placed| Some((placed.known?, placed.planet, placed.orbit))).collect(),
        )
    }

    fn draw_known(&self, entry: &Entry, universe: i64) -> Option<(f64, Vec<Placed<'_>>)> {
        let (star, system) = self.known.get_key_value(&entry.host.number)?;
        let given = KnownPlanet::zodi_level(system).or(self.options.zodi_level);
        let mut stream = Stream::new(self.seed, Purpose::Planets, universe, *star);
        let placed = KnownPlanet::draw(system, entry, self.options.eccentricity, &mut stream);
        Some((given.unwrap_or_else(|| hosts_zodi_level(self.seed, universe, *star)), placed))
    }

    /// The selected stars.
    pub fn catalog(&self) -> &StarCatalog {
        &self.catalog
    }

    /// The number and the mass of each selected star.
    pub fn masses_sun(&self) -> impl Iterator<Item = (i64, f64)> {
        self.catalog.entries.iter().map(|entry| (entry.host.number, entry.mass_sun))
    }

    /// The columns and units of the occurrence table; none without one.
    pub fn occurrence_readings(&self) -> Readings {
        self.occurrence.as_ref().map(|occurrence| occurrence.readings.clone()).unwrap_or_default()
    }

    /// The planets of these universes, star by star.
    pub fn universes(&self, universes: Range<i64>) -> Result<RecordBatch> {
        let mut rows = Vec::new();
        let mut orbits = Vec::new();
        let prospects: Vec<_> = self.catalog.entries.iter().map(|entry| self.prospect(entry)).collect();
        for universe in universes {
            let abundance = abundance(self.options.rate_error, &mut abundances(self.seed, universe));
            for prospect in &prospects {
                self.system(universe, prospect, abundance, &mut orbits, &mut rows);
            }
        }
        let planets = || rows.iter().map(|row| &row.placed.planet);
        let mut table = Host::tabulate(
            Table::default().integers(UNIVERSE, rows.iter().map(|row| row.universe)),
            rows.iter().map(|row| &row.entry.host),
        )
        .numbers(ZODI_LEVEL, rows.iter().map(|row| row.zodi_level))
        .numbers(RADIUS, planets().map(|planet| planet.radius_earth))
        .numbers(TEMPERATURE, planets().map(|planet| planet.temperature_k))
        .numbers(SEPARATION, planets().map(|planet| planet.separation_arcsec))
        .numbers(SEMI_MAJOR_AXIS, planets().map(|planet| planet.semi_major_axis_au))
        .numbers(POSITION_ANGLE, planets().map(|planet| planet.position_angle_rad))
        .numbers(PERIOD, rows.iter().map(|row| row.placed.orbit.period_d))
        .numbers(INCLINATION, rows.iter().map(|row| row.placed.orbit.elements.inclination))
        .numbers(BOND_ALBEDO, rows.iter().map(|row| row.placed.bond_albedo));
        if !self.known.is_empty() {
            table = table.texts(PLANET_NAME, rows.iter().map(|row| row.placed.known?.name.as_deref()));
        }
        let orbits: Vec<_> = rows.iter().filter(|_| self.with_orbits).map(|row| row.placed.orbit).collect();
        Kepler::tabulate(table, &orbits, |column| self.with_orbits && ORBIT.contains(&column)).finish()
    }

    /// Hands `visit` the zodi level and each planet that is `wanted` by its radius and semi-major axis, around
    /// the `index`-th star in this many universes. Their random numbers are none of any numbered universe's.
    pub fn plan(
        &self,
        index: usize,
        universes: usize,
        wanted: impl Fn(f64, f64) -> bool,
        mut visit: impl FnMut(f64, &Planet),
    ) {
        self.plan_by_universe(index, universes, None, wanted, |_, zodi_level, planet, _| visit(zodi_level, planet));
    }

    /// [`Generator::plan`], with the index of each planet's universe first. It is quicker with `bounds` on the radii and
    /// the semi-major axes of all wanted planets.
    #[doc(hidden)]
    pub fn plan_by_universe(
        &self,
        index: usize,
        universes: usize,
        bounds: Option<[[f64; 2]; 2]>,
        wanted: impl Fn(f64, f64) -> bool,
        mut visit: impl FnMut(usize, f64, &Planet, &Kepler),
    ) {
        let mut prospect = self.prospect(&self.catalog.entries[index]);
        prospect.window = bounds.and_then(|bounds| self.window(&prospect, bounds));
        let mut stream = Stream::new(self.seed, Purpose::Planets, i64::MIN, prospect.entry.host.number);
        let mut extras = self.extras(i64::MIN, prospect.entry);
        let mut abundances = abundances(self.seed, i64::MIN);
        let mut orbits = Vec::new();
        for universe in 0..universes {
            if let Some((zodi_level, placed)) = self.draw_known(prospect.entry, i64::MIN + universe as i64) {
                for Placed { planet, orbit, .. } in
                    placed.iter().filter(|it| wanted(it.planet.radius_earth, it.planet.semi_major_axis_au))
                {
                    visit(universe, zodi_level, planet, orbit);
                }
                continue;
            }
            self.draw_orbits(&prospect, abundance(self.options.rate_error, &mut abundances), &mut stream, &mut orbits);
            orbits.retain(|orbit| wanted(orbit.radius_earth, orbit.semi_major_axis_au));
            if !orbits.is_empty() {
                let zodi_level = self.options.zodi_level.unwrap_or_else(|| hosts_quantile(stream.uniform()));
                self.place(&prospect, &orbits, &mut stream, &mut extras)
                    .for_each(|placed| visit(universe, zodi_level, &placed.planet, &placed.orbit));
            }
        }
    }

    fn prospect<'a>(&'a self, entry: &'a Entry) -> Prospect<'a> {
        let star = &entry.host.star;
        let occurrence = if entry.host.class() == 'M' { &self.of_m_dwarfs } else { &self.occurrence }.as_ref();
        let is_close_pair = entry.companion_au.is_some_and(|au| au < CLOSE_COMPANION_AU);
        let suppression = if is_close_pair { self.options.binary_suppression } else { 1.0 };
        let mean_count =
            occurrence.map_or(1.0, |occurrence| suppression * occurrence.mean_count_at(star.temperature_k));
        Prospect { entry, occurrence, mean_count, luminosity_sun: star.luminosity_sun(), window: None }
    }

    /// The window of a star's planets within bounds on the radius and the semi-major axis. The stability filter
    /// needs all planets, and so allows none.
    fn window(&self, prospect: &Prospect, [radii_earth, [inner_au, outer_au]]: [[f64; 2]; 2]) -> Option<Window> {
        let occurrence = prospect.occurrence.filter(|_| !self.options.stability_filter)?;
        let places = match occurrence.axis {
            Axis::Period => [inner_au, outer_au].map(|au| period_d(au, prospect.entry.mass_sun)),
            Axis::Insolation => [outer_au, inner_au].map(|au| prospect.luminosity_sun / (au * au)),
        };
        Some(occurrence.window([radii_earth, places]))
    }

    fn system<'a>(
        &'a self,
        universe: i64,
        prospect: &Prospect<'a>,
        abundance: f64,
        orbits: &mut Vec<Draw>,
        rows: &mut Vec<Row<'a>>,
    ) {
        let entry = prospect.entry;
        if let Some((zodi_level, placed)) = self.draw_known(entry, universe) {
            return rows.extend(placed.into_iter().map(|placed| Row { universe, entry, zodi_level, placed }));
        }
        let mut stream = Stream::new(self.seed, Purpose::Planets, universe, entry.host.number);
        self.draw_orbits(prospect, abundance, &mut stream, orbits);
        if !orbits.is_empty() {
            let zodi_level =
                self.options.zodi_level.unwrap_or_else(|| hosts_zodi_level(self.seed, universe, entry.host.number));
            for placed in self.place(prospect, orbits, &mut stream, &mut self.extras(universe, entry)) {
                rows.push(Row { universe, entry, zodi_level, placed });
            }
        }
    }

    fn extras(&self, universe: i64, entry: &Entry) -> Extras {
        let branch = |index: u64| Stream::new(self.seed, Purpose::Planets, universe, entry.host.number).branch(index);
        Extras {
            shapes: (self.options.eccentricity > 0.0).then(|| branch(1)),
            tilts: self.options.mutual_inclination_deg.map(|_| branch(2)),
        }
    }

    /// Tilts a system, and puts each planet on its orbit.
    fn place(
        &self,
        prospect: &Prospect,
        orbits: &[Draw],
        stream: &mut Stream,
        extras: &mut Extras,
    ) -> impl Iterator<Item = Placed<'static>> {
        let entry = prospect.entry;
        let star = &entry.host.star;
        let has_albedos = prospect.occurrence.is_some();
        let cos_of_system = 2.0 * stream.uniform() - 1.0;
        let of_system_rad = libm::acos(cos_of_system);
        let tilt_scale = self.options.mutual_inclination_deg.unwrap_or(0.0).to_radians();
        let mut node_of_system = None;
        orbits.iter().map(move |&Draw { radius_earth, period_d, semi_major_axis_au }| {
            let mut node = stream.angle();
            let mut cos_inclination = cos_of_system;
            let mut inclination_rad = of_system_rad;
            if let Some(tilts) = &mut extras.tilts {
                [cos_inclination, node] =
                    flat::tilted(cos_of_system, *node_of_system.get_or_insert(node), tilt_scale, tilts);
                inclination_rad = libm::acos(cos_inclination);
            }
            let phase = stream.angle();
            let albedo = HIGHEST_ALBEDO * stream.uniform();
            let mut elements = Elements { inclination: inclination_rad, node, anomaly: phase, ..Elements::default() };
            let mut distance_au = semi_major_axis_au;
            if let Some(shapes) = &mut extras.shapes {
                let e = rayleigh(self.options.eccentricity, shapes);
                elements.eccentricity = e;
                elements.periapsis = shapes.angle();
                elements.anomaly = Elements::true_anomaly(e, phase - elements.periapsis);
                distance_au *= (1.0 - e * e) / (1.0 + e * libm::cos(elements.anomaly));
            }
            if self.options.quadrature {
                elements.periapsis = std::f64::consts::TAU - elements.anomaly;
            }
            let from_node = if self.options.quadrature { 0.0 } else { elements.periapsis + elements.anomaly };
            let foreshortening = 1.0 - libm::sin(from_node).powi(2) * (1.0 - cos_inclination * cos_inclination);
            let dilution = star.radius_sun * SUN_RADIUS / (2.0 * semi_major_axis_au * AU);
            let bond_albedo = has_albedos.then_some(albedo);
            let planet = Planet {
                radius_earth,
                temperature_k: bond_albedo
                    .map_or(EARTH_TWIN_K, |albedo| star.temperature_k * (dilution * (1.0 - albedo).sqrt()).sqrt()),
                separation_arcsec: distance_au * foreshortening.sqrt() / star.distance_pc,
                semi_major_axis_au,
                position_angle_rad: position_angle(inclination_rad, node, from_node),
            };
            Placed {
                planet,
                orbit: Kepler { elements, period_d, star_mass_sun: entry.mass_sun },
                bond_albedo,
                known: None,
            }
        })
    }

    fn draw_orbits(&self, prospect: &Prospect, abundance: f64, stream: &mut Stream, orbits: &mut Vec<Draw>) {
        /// A system that is still unstable after this many draws loses a planet.
        const ATTEMPTS: usize = 100;
        orbits.clear();
        let entry = prospect.entry;
        let at_insolation = |radius_earth: f64, insolation: f64| {
            let semi_major_axis_au = (prospect.luminosity_sun / insolation).sqrt();
            Draw { radius_earth, period_d: period_d(semi_major_axis_au, entry.mass_sun), semi_major_axis_au }
        };
        let at_period = |radius_earth: f64, period_d: f64| {
            let semi_major_axis_au = libm::cbrt(entry.mass_sun * (period_d / DAYS_PER_YEAR).powi(2));
            Draw { radius_earth, period_d, semi_major_axis_au }
        };
        let Some(occurrence) = prospect.occurrence else { return orbits.push(at_insolation(1.0, 1.0)) };
        let count = stream.poisson((abundance * prospect.mean_count).min(MOST_PER_STAR));
        for attempt in 0.. {
            orbits.clear();
            orbits.extend((attempt / ATTEMPTS..count).filter_map(|_| {
                let [radius_earth, place] = occurrence.draw(stream, prospect.window.as_ref())?;
                Some(match occurrence.axis {
                    Axis::Period => at_period(radius_earth, place),
                    Axis::Insolation => at_insolation(radius_earth, place),
                })
            }));
            // A giant has swallowed its innermost orbits.
            orbits.retain(|orbit| orbit.semi_major_axis_au * AU > entry.host.star.radius_sun * SUN_RADIUS);
            orbits.sort_unstable_by(|a, b| a.period_d.total_cmp(&b.period_d));
            if !self.options.stability_filter
                || orbits.windows(2).all(|pair| is_hill_stable(pair[0], pair[1], entry.mass_sun))
            {
                return;
            }
        }
    }
}

/// Whether two circular orbits are more than 2√3 mutual Hill radii apart (Gladman 1993), with the
/// mean mass–radius relation of Chen & Kipping 2017.
fn is_hill_stable(inner: Draw, outer: Draw, star_mass_sun: f64) -> bool {
    const EARTH_MASS_SUN: f64 = 3.003e-6;
    let mass = |radius: f64| {
        if radius < 1.23 { 0.9718 * libm::pow(radius, 3.58) } else { 1.436 * libm::pow(radius.min(14.3), 1.70) }
    };
    let share = EARTH_MASS_SUN * (mass(inner.radius_earth) + mass(outer.radius_earth)) / (3.0 * star_mass_sun);
    let hill_radius = libm::cbrt(share) * 0.5 * (inner.semi_major_axis_au + outer.semi_major_axis_au);
    outer.semi_major_axis_au - inner.semi_major_axis_au > 12f64.sqrt() * hill_radius
}
