//! The columns that are read, and the names that the field has for them.

use std::sync::LazyLock;

use lifesurvey_formats::headers::split_unit;
use lifesurvey_schemas::Column;
use lifesurvey_schemas::columns::*;

pub(crate) const PARALLAX: Column = Column::new("parallax_mas", "mas", "Parallax, where there is no distance");
pub(crate) const COMPANION: Column =
    Column::new("companion_separation_au", "AU", "Separation of the nearest stellar companion");
pub(crate) const COMPANION_ANGLE: Column =
    Column::new("companion_angle_arcsec", "arcsec", "The same on the sky, where it is not given in au");
pub(crate) const AXIS: Column = Column::new("wavelength", "", "Wavelength, frequency or wavenumber of a spectrum");
pub(crate) const FLUX_DENSITY: Column = Column::new("flux", "", "Flux density of a spectrum");

/// A column that a reader looks for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Wanted {
    pub(crate) column: Column<'static>,
    /// Its other names in ranks, from the specific to the generic. Commas part the names of one rank,
    /// and each is `name` or `name [its usual unit]`.
    ranks: &'static [&'static str],
    pub(crate) is_text: bool,
}

const fn number(column: Column<'static>, ranks: &'static [&'static str]) -> Wanted {
    Wanted { column, ranks, is_text: false }
}

const fn text(column: Column<'static>, ranks: &'static [&'static str]) -> Wanted {
    Wanted { column, ranks, is_text: true }
}

/// One of a column's names.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Name {
    pub(crate) text: &'static str,
    /// The unit that it implies.
    pub(crate) unit: &'static str,
    /// 0 for our own name.
    pub(crate) rank: usize,
}

impl Wanted {
    fn aliases(&self) -> impl Iterator<Item = (usize, &'static str)> {
        let ranks = (1..).zip(self.ranks).filter(|(_, names)| !names.is_empty());
        ranks.flat_map(|(rank, names)| names.split(", ").map(move |alias| (rank, alias)))
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = Name> {
        let own = Name { text: self.column.name, unit: self.column.unit, rank: 0 };
        let aliases = self.aliases().map(move |(rank, alias)| {
            let (text, unit) = split_unit(alias);
            Name { text, unit: if unit.is_empty() { own.unit } else { unit }, rank }
        });
        std::iter::once(own).chain(aliases)
    }
}

/// The names of P-pop (current and old), LIFEsim and the NASA Exoplanet Archive.
pub(crate) const OF_POPULATIONS: &[Wanted] = &[
    number(UNIVERSE, &["Nuniverse, nMC"]),
    number(STAR, &["Nstar"]),
    text(STAR_NAME, &["name_s, hostname", "name"]),
    text(SPECTRAL_TYPE, &["Stype, st_spectype"]),
    number(STAR_TEMPERATURE, &["Ts, temp_s", "st_teff, star_teff"]),
    number(STAR_RADIUS, &["Rs, radius_s", "st_rad, star_radius"]),
    number(DISTANCE, &["Ds, distance_s, sy_dist, star_distance", "dist", "distance"]),
    number(RA, &["RA", "RAJ2000"]),
    number(DEC, &["Dec", "DEJ2000"]),
    number(ECLIPTIC_LATITUDE, &["", "lat [rad]"]),
    number(ZODI_LEVEL, &["zodis", "z"]),
    number(RADIUS, &["Rp, radius_p", "pl_rade", "pl_radj [jupiterRad]"]),
    number(TEMPERATURE, &["Tp, temp_p", "pl_eqt"]),
    number(SEPARATION, &["AngSep, ang_sep", "separation"]),
    number(SEMI_MAJOR_AXIS, &["ap, semimajor_p", "pl_orbsmax, semi_major_axis", "a"]),
    number(POSITION_ANGLE, &["", "position_angle"]),
    number(INCLINATION, &["ip, inc_p", "inc"]),
    number(NODE, &["Omegap, large_omega_p", "Omega"]),
    number(PERIAPSIS, &["omegap, small_omega_p", "omega"]),
    number(ANOMALY, &["thetap, theta_p", "theta"]),
    number(ECCENTRICITY, &["ep, ecc_p, pl_orbeccen", "ecc"]),
    number(PERIOD, &["Porb, p_orb, pl_orbper", "orbital_period, period"]),
    number(STAR_MASS, &["Ms, mass_s", "st_mass, star_mass"]),
    text(OWN_SPECTRUM, &[]),
    number(SPECTRUM_WAVELENGTHS, &[]),
    number(BRIGHTNESS_TEMPERATURES, &[]),
];

/// The names of the LIFE target catalogues, HPIC, ExoCat, the NASA Exoplanet Archive, exoplanet.eu, exoplanets.org, the Open
/// Exoplanet Catalogue, Gaia, SIMBAD and VizieR.
pub(crate) const OF_STARS: &[Wanted] = &[
    text(
        STAR_NAME,
        &[
            "sim_name, name_s, hostname, pl_hostname",
            "host_name, hoststar_name",
            "main_id",
            "STAR",
            "name",
            "hip_name",
            "hd_name",
            "designation",
            "source_id",
        ],
    ),
    text(
        SPECTRAL_TYPE,
        &["sim_sptype, sptype_string, st_spectype, st_spttype, st_spstr, star_sp_type", "stype, sptype, sp_type, SpT"],
    ),
    // LTC4 has both `teff` and `teff_st_value`, and P-pop uses the first.
    number(
        STAR_TEMPERATURE,
        &[
            "mod_Teff, st_teff, star_teff, star_temperature, hoststar_temperature, Ts, temp_s",
            "teff",
            "teff_st_value",
            "temperature_k, temperature",
            "teff_gspphot",
            "teff_gspspec, teff_val",
        ],
    ),
    number(
        STAR_RADIUS,
        &[
            "mod_R, radius_st_value, st_rad, star_radius, hoststar_radius, Rs, radius_s, Rstar, R*",
            "radius_sun",
            "radius, rad",
            "radius_flame",
            "radius_gspphot, radius_val",
        ],
    ),
    number(
        STAR_MASS,
        &[
            "mod_M, mass_st_value, st_mass, star_mass, hoststar_mass, Ms, mass_s, Mstar, M*",
            "mass_sun",
            "mass",
            "mass_flame",
        ],
    ),
    number(DISTANCE, &["dist_st_value, sy_dist, st_dist, star_distance, Ds, distance_s", "distance, dist"]),
    number(PARALLAX, &["sim_plx, plx_value, sy_plx, st_plx", "parallax, plx"]),
    number(
        RA,
        &[
            "sim_ra, coo_ra",
            "ra",
            "RAJ2000, RA_J2000, RAdeg",
            "RA_ICRS",
            "_RAJ2000",
            "_RA.icrs",
            "_RA",
            "rastr, ra_str, RA_STRING",
        ],
    ),
    number(
        DEC,
        &[
            "sim_dec, coo_dec",
            "dec",
            "DEJ2000, DECJ2000, DEC_J2000, DEdeg",
            "DE_ICRS",
            "_DEJ2000",
            "_DE.icrs",
            "_DE",
            "decstr, dec_str, DEC_STRING",
        ],
    ),
    number(ECLIPTIC_LATITUDE, &["ecl_lat, st_elat", "elat"]),
    number(COMPANION, &["sep_phys, sep_phys_value, WDSsep"]),
    number(COMPANION_ANGLE, &["wds_sep, sep_ang_value"]),
];

/// A table with one of these columns has a row per planet, not per star.
pub(crate) const PLANET_MARKS: [&str; 9] = [
    "pl_name",
    "hostname",
    "pl_hostname",
    "pl_orbper",
    "pl_rade",
    "planet_name",
    "planet_status",
    "orbital_period",
    "semi_major_axis",
];
/// Names that are the planet's in a table that tells planets from stars.
pub(crate) const PLANETS_OWN: [&str; 6] = ["name", "radius", "rad", "mass", "temperature", "temperature_k"];

pub(crate) const OF_OCCURRENCE: &[Wanted] = &[
    number(Column::new("radius_min_earth", "earthRad", "Lower radius of the cell"), &["radius_min, r_min"]),
    number(Column::new("radius_max_earth", "earthRad", "Upper radius of the cell"), &["radius_max, r_max"]),
    number(Column::new("period_min_d", "d", "Lower period of the cell"), &["period_min, p_min"]),
    number(Column::new("period_max_d", "d", "Upper period of the cell"), &["period_max, p_max"]),
    number(
        Column::new("rate", "", "Mean number of planets per star in the cell"),
        &["occurrence, occurrence_rate", "eta"],
    ),
];

pub(crate) const OF_SCHEDULES: &[Wanted] = &[
    number(STAR, &["Nstar"]),
    text(STAR_NAME, &["name_s, hostname", "name"]),
    number(TIME, &["int_time", "time"]),
    number(BASELINE, &["", "baseline"]),
];

pub(crate) const OF_LIBRARIES: &[Wanted] = &[
    text(KIND, &[]),
    number(TEMPERATURE, &["effective_temperature_k", "teff, t_eff"]),
    number(WEIGHT, &[]),
    number(SURFACE_TEMPERATURE, &[]),
    number(SPECTRUM_WAVELENGTHS, &["wavelength"]),
    number(BRIGHTNESS_TEMPERATURES, &["brightness_temperature"]),
];

const ROLES: [(&str, &[Wanted]); 5] = [
    ("library", OF_LIBRARIES),
    ("population", OF_POPULATIONS),
    ("stars", OF_STARS),
    ("occurrence_table", OF_OCCURRENCE),
    ("schedule", OF_SCHEDULES),
];

/// Every name that `input.columns` and `input.units` may have an entry for.
pub(crate) fn our_names() -> impl Iterator<Item = &'static str> {
    let columns = ROLES.iter().flat_map(|(_, wanted)| *wanted).map(|wanted| wanted.column);
    columns.chain([AXIS, FLUX_DENSITY]).map(|column| column.name)
}

fn of_role(role: &str) -> impl Iterator<Item = &'static Wanted> {
    ROLES.iter().filter(move |(name, _)| *name == role).flat_map(|(_, wanted)| *wanted)
}

/// For `"population"`, `"stars"`, `"occurrence_table"` and `"schedule"`: each column that is read, with its other names.
pub fn accepted_names(role: &str) -> impl Iterator<Item = (Column<'static>, &'static [&'static str])> {
    type Listing = Vec<(Column<'static>, Vec<&'static str>)>;
    static LISTINGS: LazyLock<[Listing; ROLES.len()]> = LazyLock::new(|| {
        let listed = |wanted: &Wanted| (wanted.column, wanted.aliases().map(|(_, alias)| alias).collect());
        ROLES.map(|(_, wanted)| wanted.iter().map(listed).collect())
    });
    let listings = ROLES.iter().zip(&*LISTINGS).filter(move |((name, _), _)| *name == role);
    listings.flat_map(|(_, listing)| listing).map(|(column, names)| (*column, &names[..]))
}

/// For the manual: the same names in their ranks.
#[doc(hidden)]
pub fn ranked_names(role: &str) -> impl Iterator<Item = (Column<'static>, &'static [&'static str])> {
    of_role(role).map(|wanted| (wanted.column, wanted.ranks))
}
