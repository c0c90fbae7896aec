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
pub(crate) const PLANET_MASS: Column = Column::new("mass_earth", "earthMass", "Mass of the planet");
pub(crate) const MINIMUM_MASS: Column =
    Column::new("minimum_mass_earth", "earthMass", "Its mass times the sine of the inclination");
pub(crate) const MASS_PROVENANCE: Column =
    Column::new("mass_provenance", "", "`Msini` where the mass is only the minimum mass");
pub(crate) const INCLINATION_COSINE: Column =
    Column::new("inclination_cosine", "", "Cosine of the inclination, where there is no angle");
pub(crate) const DEFAULT_ROW: Column = Column::new("is_default", "", "1 in the row to use, where a planet has several");
pub(crate) const SURFACE_PRESSURE: Column =
    Column::new("surface_pressure_bar", "bar", "Pressure at the surface, which decides how well the air carries heat");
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
    number(SEPARATION, &["AngSep, ang_sep, ang_sep_mas [mas]", "separation"]),
    number(SEMI_MAJOR_AXIS, &["ap, semimajor_p", "pl_orbsmax, semi_major_axis", "a"]),
    number(POSITION_ANGLE, &["", "position_angle"]),
    number(INCLINATION, &["ip, inc_p, pl_orbincl [deg]", "inc"]),
    number(NODE, &["Omegap, large_omega_p", "Omega"]),
    number(PERIAPSIS, &["omegap, small_omega_p, pl_orblper [deg]", "omega"]),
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
            "mod_Teff, st_teff, star_teff, star_temperature, hoststar_temperature, T_eff_st, Ts, temp_s",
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
            "mod_R, radius_st_value, st_rad, star_radius, hoststar_radius, R_st, Rs, radius_s, Rstar, R*",
            "radius_sun",
            "radius, rad",
            "radius_flame",
            "radius_gspphot, radius_val",
        ],
    ),
    number(
        STAR_MASS,
        &[
            "mod_M, mass_st_value, st_mass, star_mass, hoststar_mass, M_st, Ms, mass_s, Mstar, M*",
            "mass_sun",
            "mass",
            "mass_flame",
        ],
    ),
    number(
        DISTANCE,
        &["dist_st_value, sy_dist, st_dist, star_distance, system_distance, Ds, distance_s", "distance, dist", "d"],
    ),
    number(PARALLAX, &["sim_plx, plx_value, sy_plx, st_plx", "parallax, plx"]),
    number(
        RA,
        &[
            "sim_ra, coo_ra, system_rightascension",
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
            "sim_dec, coo_dec, system_declination",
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

/// The names of the NASA Exoplanet Archive, exoplanet.eu, the Open Exoplanet Catalogue and Bioverse. The star's columns
/// are those of a catalogue of stars.
pub(crate) const OF_KNOWN_PLANETS: &[Wanted] = &[
    text(PLANET_NAME, &["pl_name", "name", "planetID"]),
    number(RADIUS, &["pl_rade, Rp, radius_p", "pl_radj [jupiterRad]", "radius [jupiterRad]", "R"]),
    number(
        PLANET_MASS,
        &[
            "pl_bmasse, Mp, mass_p",
            "pl_masse",
            "pl_bmassj [jupiterMass]",
            "pl_massj [jupiterMass]",
            "mass [jupiterMass]",
            "M",
        ],
    ),
    number(MINIMUM_MASS, &["pl_msinie", "pl_msinij [jupiterMass]", "mass_sini [jupiterMass]"]),
    text(MASS_PROVENANCE, &["pl_bmassprov"]),
    number(TEMPERATURE, &["pl_eqt, Tp, temp_p, temp_calculated, T_eq", "temp_measured", "temperature"]),
    number(INSOLATION, &["pl_insol", "S"]),
    number(SEMI_MAJOR_AXIS, &["pl_orbsmax, semi_major_axis, semimajoraxis, ap, semimajor_p", "a"]),
    number(PERIOD, &["pl_orbper, orbital_period, Porb, p_orb", "period", "P"]),
    number(ECCENTRICITY, &["pl_orbeccen, ep, ecc_p", "ecc", "e"]),
    number(INCLINATION, &["pl_orbincl [deg], ip, inc_p", "inclination [deg]"]),
    number(INCLINATION_COSINE, &["cos(i), cos_i"]),
    number(NODE, &["ascendingnode [deg]"]),
    number(PERIAPSIS, &["pl_orblper [deg], periastron [deg], omega [deg]"]),
    number(ZODI_LEVEL, &["zodis"]),
    number(DEFAULT_ROW, &["default_flag"]),
];

/// Under these names, in degrees, archives give the argument of periapsis of the star's orbit. The planet's is opposite.
pub(crate) const STARS_PERIAPSES: [&str; 3] = ["pl_orblper", "periastron", "omega"];

/// A table with one of these columns has a row per planet, not per star.
pub(crate) const PLANET_MARKS: [&str; 11] = [
    "binaryflag",
    "planetID",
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
    number(SURFACE_PRESSURE, &[]),
    number(SPECTRUM_WAVELENGTHS, &["wavelength"]),
    number(BRIGHTNESS_TEMPERATURES, &["brightness_temperature"]),
];

const ROLES: [(&str, &[Wanted]); 6] = [
    ("known_planets", OF_KNOWN_PLANETS),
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
