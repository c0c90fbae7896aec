//! The columns of the population table and of a run's main tables.

use crate::{Column, Detection, Table};

macro_rules! columns {
    ($(#[$doc:meta])* $group:ident { $($constant:ident $name:literal $unit:literal $description:literal;)* }) => {
        $(#[doc = $description] pub const $constant: Column = Column::new($name, $unit, $description);)*
        $(#[$doc])*
        pub const $group: &[Column] = &[$($constant),*];
    };
}

columns! {
    /// The columns of a population.
    POPULATION {
        UNIVERSE "universe" "" "Number of the Monte Carlo universe";
        STAR "star" "" "Number of the star, the same in every universe";
        STAR_NAME "star_name" "" "Name of the star";
        SPECTRAL_TYPE "spectral_type" "" "Spectral type of the star";
        STAR_TEMPERATURE "star_temperature_k" "K" "Effective temperature of the star";
        STAR_RADIUS "star_radius_sun" "solRad" "Radius of the star";
        DISTANCE "distance_pc" "pc" "Distance of the star";
        RA "ra_deg" "deg" "Right ascension (ICRS)";
        DEC "dec_deg" "deg" "Declination (ICRS)";
        ECLIPTIC_LATITUDE "ecliptic_latitude_deg" "deg" "Ecliptic latitude of the star";
        ZODI_LEVEL "zodi_level" "" "Exozodi surface density of the system, in zodis";
        RADIUS "radius_earth" "earthRad" "Radius of the planet";
        TEMPERATURE "temperature_k" "K" "Black-body temperature of the planet";
        SEPARATION "separation_arcsec" "arcsec" "Projected separation of the planet from its star";
        SEMI_MAJOR_AXIS "semi_major_axis_au" "AU" "Semi-major axis of the orbit";
        POSITION_ANGLE "position_angle_rad" "rad" "Angle of the planet from the nulling baseline at the first rotation step";
    }
}

columns! {
    /// The further columns of a generated population.
    GENERATED {
        PERIOD "period_d" "d" "Orbital period";
        INCLINATION "inclination_rad" "rad" "Inclination of the system";
        BOND_ALBEDO "bond_albedo" "" "Bond albedo";
    }
}

columns! {
    /// What a population has besides those if its planets move or its discs are inclined. All hold at mid-visit.
    ORBIT {
        STAR_MASS "star_mass_sun" "solMass" "Mass of the star";
        ECCENTRICITY "eccentricity" "" "Eccentricity of the orbit";
        NODE "ascending_node_rad" "rad" "Longitude of the ascending node";
        PERIAPSIS "periapsis_argument_rad" "rad" "Argument of periapsis";
        ANOMALY "true_anomaly_rad" "rad" "True anomaly";
    }
}

columns! {
    /// What a search along orbits adds to the estimates, and what an array other than the X-array adds.
    FURTHER_ESTIMATES {
        SEMI_MAJOR_AXIS_ESTIMATED "semi_major_axis_estimated_au" "AU" "Semi-major axis of the fitted orbit; null where the arc is too short";
        SEMI_MAJOR_AXIS_ERROR "semi_major_axis_error_au" "AU" "1σ error of the semi-major axis";
        ANGLE_SYMMETRY "angle_symmetry" "" "The position angle is known only modulo 2π over this";
    }
}

columns! {
    /// What a run adds to each planet, besides the estimates.
    OUTCOME {
        ROW "row" "" "Index of the planet in the input, from 0";
        HOST_CLASS "host_class" "" "Letter of the star's spectral type, or by temperature where the input has none";
        INSOLATION "insolation_earth" "" "Stellar flux at the semi-major axis, relative to Earth's";
        HABITABLE "habitable" "" "Radius of 0.5 to 1.5 Earth radii and semi-major axis in the habitable zone";
        BASELINE "baseline_m" "m" "Nulling baseline used on the star";
        SNR_1H "snr_1h" "" "Predicted SNR of one hour";
        TIME_REQUIRED "time_required_s" "s" "Time that brings the planet to the SNR threshold; null if no time within the budget does";
        TIME "time_s" "s" "Integration time of the star in the schedule, without the slew";
        SNR_PREDICTED "snr_predicted" "" "Predicted SNR of the scheduled time";
        RECOVERED "recovered" "" "Whether a detection matches the planet; null after `predict`";
        STATUS "status" "" "`recovered`, `not_observed`, `too_faint`, `blended`, `misplaced`, `outside_search` or `not_extracted`";
    }
}

columns! {
    /// What is measured of a detection.
    ESTIMATES {
        UNRESOLVED "unresolved" "" "Too close to the star or to another source for the errors to be trusted";
        SNR_ESTIMATED "snr_estimated" "" "Root of J″, the paper's estimate; biased high at low SNR";
        SNR_DEBIASED "snr_debiased" "" "Root of J′ less the number of bins";
        SEPARATION_ESTIMATED "separation_estimated_arcsec" "arcsec" "Estimated separation";
        SEPARATION_ERROR "separation_error_arcsec" "arcsec" "1σ error of the separation";
        POSITION_ANGLE_ESTIMATED "position_angle_estimated_rad" "rad" "Estimated position angle, 0 to 2π";
        POSITION_ANGLE_ERROR "position_angle_error_rad" "rad" "1σ error of the position angle";
        TEMPERATURE_ESTIMATED "temperature_estimated_k" "K" "Temperature of the fitted black body";
        TEMPERATURE_ERROR "temperature_error_k" "K" "1σ error of the temperature";
        RADIUS_ESTIMATED "radius_estimated_earth" "earthRad" "Radius of the fitted black body";
        RADIUS_ERROR "radius_error_earth" "earthRad" "1σ error of the radius";
        CORRELATION "temperature_radius_correlation" "" "Correlation coefficient of temperature and radius";
        FIT_STATUS "fit_status" "" "`fitted`, or why temperature and radius are null: `too_few_bins`, `no_positive_flux`, `temperature_unbounded`";
    }
}

columns! {
    /// The columns of a detection, besides its universe, star and estimates.
    DETECTION {
        RANK "rank" "" "Order of the detection in its observation, from 1";
        STATISTIC "statistic" "" "The detector's statistic, on the scale of SNR squared";
        THRESHOLD "threshold" "" "The value that the statistic had to reach";
        PLANET_ROW "planet_row" "" "`row` of the matched planet; null for a false detection";
        ISOLATED_ROW "isolated_row" "" "`row` of the planet that was observed alone; null for whole systems";
    }
}

columns! {
    /// What the `timeline` engine adds to detections.
    EXTENT {
        EXTENDED "extended" "" "It looks like dust and no planet; it is then `unresolved` too";
        PROBABILITY_DUST "probability_dust" "" "Probability that it is dust; `extended` is set from 0.5 on";
        PROBABILITY_VARIABLE "probability_variable" "" "Probability that its brightness changes during the visit; null without a search along orbits";
        POOR_VISIT "poor_visit" "" "The visit's residuals are too large. Detections that they could explain are `unresolved`";
    }
}

columns! {
    /// The list columns that `output.spectra` adds to detections.
    SPECTRA {
        WAVELENGTH "wavelength_um" "um" "Centre of the wavelength bin";
        FLUX "flux" "ph / (s m2 um)" "Extracted flux, not clipped at zero";
        FLUX_ERROR "flux_error" "ph / (s m2 um)" "1σ error of the flux at the fitted positions";
    }
}

columns! {
    /// What a posterior adds to the estimates.
    POSTERIOR {
        RADIUS_LOW "radius_low_earth" "earthRad" "16th percentile of the radius";
        RADIUS_MEDIAN "radius_median_earth" "earthRad" "Median of the radius";
        RADIUS_HIGH "radius_high_earth" "earthRad" "84th percentile of the radius";
        TEMPERATURE_LOW "temperature_low_k" "K" "16th percentile of the effective temperature";
        TEMPERATURE_MEDIAN "temperature_median_k" "K" "Median of the effective temperature";
        TEMPERATURE_HIGH "temperature_high_k" "K" "84th percentile of the effective temperature";
        SURFACE_LOW "surface_temperature_low_k" "K" "16th percentile of the surface temperature";
        SURFACE_MEDIAN "surface_temperature_median_k" "K" "Median of the surface temperature";
        SURFACE_HIGH "surface_temperature_high_k" "K" "84th percentile of the surface temperature";
        PROBABILITY_ATMOSPHERE "probability_atmosphere" "" "Probability that it is not bare";
        PROBABILITY_CO2 "probability_co2" "" "Probability that it has CO₂";
        PROBABILITY_O3 "probability_o3" "" "Probability that it has O₃";
        PROBABILITY_H2O "probability_h2o" "" "Probability that it has H₂O";
        PROBABILITY_CH4 "probability_ch4" "" "Probability that it has CH₄";
        PROBABILITY_HABITABLE "probability_habitable" "" "Probability of 0.5 to 1.5 Earth radii and an orbit in the habitable zone; null if the zone is not known";
        POSTERIOR_STATUS "posterior_status" "" "`sampled`, or why the posterior is null: `too_few_bins`, `no_positive_flux`, `position_unconstrained`";
    }
}

columns! {
    /// What every posterior says of its own fit, and what one with a library adds.
    POSTERIOR_FIT {
        POOR_FIT "poor_fit" "" "No model explains the spectrum, or the radius is none that a planet has; the posterior must then not be trusted";
        MODEL_ERROR "model_error" "" "Relative error in brightness temperature that the library's spectra need to fit";
    }
}

/// A gas counts as shown if its probability reaches this, and the fit is not poor.
pub const SHOWN_PROBABILITY: f64 = 0.95;

columns! {
    /// The columns of a library of spectra, besides `temperature_k`, `surface_temperature_k` and its gases.
    LIBRARY {
        KIND "kind" "" "Kind of planet";
        WEIGHT "weight" "" "How common it is beside the other planets of its temperature";
        SPECTRUM_WAVELENGTHS "wavelength_um" "um" "Wavelengths of the spectrum";
        BRIGHTNESS_TEMPERATURES "brightness_temperature_k" "K" "Temperature of the black body that has the planet's flux at each wavelength";
    }
}

/// What `population.rate_error` has drawn for a universe.
pub const RATE_FACTOR: Column = Column::new("rate_factor", "", "Factor on all occurrence rates of the universe");

/// The name of a known planet.
pub const PLANET_NAME: Column = Column::new("planet_name", "", "Name of the planet");
/// What a library adds to each planet besides its kind, its surface and its gases.
pub const LIBRARY_ROW: Column =
    Column::new("library_row", "", "Row of the library that its spectrum is scaled from, from 0");

/// The column with which a population gives a planet its own spectrum.
pub const OWN_SPECTRUM: Column =
    Column::new("spectrum", "", "A file, a kind or a row of the library that gives the planet its spectrum");

columns! {
    /// The list columns that `output.posterior_draws` and `output.spectra` add to detections with a posterior.
    POSTERIOR_LISTS {
        RADIUS_DRAWS "radius_draws_earth" "earthRad" "Draws of the radius";
        TEMPERATURE_DRAWS "temperature_draws_k" "K" "The same draws' effective temperatures";
        SURFACE_DRAWS "surface_temperature_draws_k" "K" "Their surface temperatures";
        FLUX_COVARIANCE "flux_covariance" "ph2 / (s2 m4 um2)" "Covariance of the fluxes, row by row, with the errors of position and neighbours";
    }
}

columns! {
    /// The truth that `observation.phases` adds to each planet.
    PHASES {
        LOCKED "locked" "" "Whether it is tidally locked, and so has a day and a night side";
    }
}

columns! {
    /// The truth that `observation.planet_spectra = "atmospheres"` adds to each planet.
    SURFACES {
        SURFACE_TEMPERATURE "surface_temperature_k" "K" "Temperature of the surface";
        HAS_ATMOSPHERE "has_atmosphere" "" "Whether it is not bare";
        ATMOSPHERE_TOP "atmosphere_top" "" "Temperature of an opaque band over that of the surface; null if it is bare";
        AMOUNT_CO2 "amount_co2" "" "Amount of CO₂; 0 if it has none";
        AMOUNT_O3 "amount_o3" "" "Amount of O₃; 0 if it has none";
        AMOUNT_H2O "amount_h2o" "" "Amount of H₂O; 0 if it has none";
        AMOUNT_CH4 "amount_ch4" "" "Amount of CH₄; 0 if it has none";
    }
}

columns! {
    /// What the table of targets adds to a star's own columns, baseline and time.
    TARGET {
        ZONE_INNER "habitable_zone_inner_au" "AU" "Inner edge of the habitable zone";
        ZONE_OUTER "habitable_zone_outer_au" "AU" "Outer edge of the habitable zone";
    }
}

columns! {
    /// The columns of a mission's visits, besides the universe, the star and the baseline.
    VISITS {
        VISIT "visit" "" "Number of the visit at its star; 0 is the search";
        START "start_d" "d" "Start of the integration, from the start of the mission";
        VISIT_TIME "time_s" "s" "Integration time of the visit, without the slew";
        PURPOSE "purpose" "" "`search`, `orbit`, `spectrum` or `second_search`";
        EXPECTED_TRACKS "expected_tracks" "" "The tracks along which planets were measured, 57 numbers each; a replay needs them";
    }
}

columns! {
    /// The columns of a mission's candidates, besides the universe, the star, the axis's error, the posterior and `habitable`.
    CANDIDATES {
        CANDIDATE "candidate" "" "Number of the candidate at its star, from 0";
        CANDIDATE_VISITS "visits" "" "Visits that have added to its spectrum";
        CANDIDATE_SNR "snr" "" "SNR of its summed spectrum: over the whole band, or at `follow_up.wavelength_um`";
        CANDIDATE_STATUS "status" "" "`characterised`, `dropped` or `open`";
        FINISHED "finished_d" "d" "When it was characterised or dropped";
        CANDIDATE_AXIS "semi_major_axis_estimated_au" "AU" "Median of the semi-major axis, over the orbits that its detections allow";
        ORBIT_VISITS "orbit_visits" "" "Detections after which its orbit was settled; null if it is not";
        CANDIDATE_ROW "planet_row" "" "`row` of the planet that most of its detections match; null if most match none";
        MIXED "mixed" "" "Its detections are of more than one planet, or only some of them are of a planet";
        REASON "reason" "" "Why it is dropped: `too_large`, `too_small`, `outside_zone`, `not_found_again`, `dust`, `no_posterior`; or open: `not_in_sample`, `too_little_time`, `others_first`";
    }
}

columns! {
    /// A candidate's orbit, besides its semi-major axis.
    CANDIDATE_ORBIT {
        PERIOD_ESTIMATED "period_estimated_d" "d" "Median of the orbital period";
        PERIOD_ERROR "period_error_d" "d" "1σ error of the period";
        ECCENTRICITY_ESTIMATED "eccentricity_estimated" "" "Median of the eccentricity";
        ECCENTRICITY_ERROR "eccentricity_error" "" "1σ error of the eccentricity";
        INCLINATION_ESTIMATED "inclination_estimated_rad" "rad" "Median of the inclination, 0 to π; below π/2 the position angle rises";
        INCLINATION_ERROR "inclination_error_rad" "rad" "1σ error of the inclination";
    }
}

/// What a mission adds to each detection.
pub const FORCED: Column =
    Column::new("forced", "", "It was measured along a candidate's expected track, and may be below the threshold");

columns! {
    /// What a mission adds to a detection besides its visit and candidate: that candidate as it was known after the visit.
    STORY {
        STORY_AXIS "candidate_semi_major_axis_au" "AU" "Median of its semi-major axis";
        STORY_AXIS_ERROR "candidate_semi_major_axis_error_au" "AU" "1σ error of that";
        STORY_RADIUS_LOW "candidate_radius_low_earth" "earthRad" "16th percentile of its radius";
        STORY_RADIUS_MEDIAN "candidate_radius_median_earth" "earthRad" "Median of its radius";
        STORY_RADIUS_HIGH "candidate_radius_high_earth" "earthRad" "84th percentile of its radius";
    }
}

columns! {
    /// What a mission adds to each planet.
    FATES {
        CHARACTERISED "characterised_d" "d" "When the first candidate of this planet was characterised; null if none was";
        CHARACTERISED_IF_KNOWN "characterised_perfect_d" "d" "The same with perfect knowledge; beside a blind mission, most of its revisits are predicted and not simulated";
    }
}

/// What a mission adds to the table of targets.
pub const ECLIPTIC_LONGITUDE: Column = Column::new(
    "ecliptic_longitude_deg",
    "deg",
    "Ecliptic longitude of the star; drawn if the input has no RA and Dec",
);

columns! {
    /// The columns of the table of yields, besides the universe.
    YIELD {
        CLASS "class" "" "Class of planet";
        PREDICTED_COUNT "predicted" "" "Planets whose predicted SNR reaches the threshold";
        RECOVERED_COUNT "recovered" "" "Planets matched by a detection, whatever their predicted SNR; null after `predict`";
        BOTH_COUNT "predicted_and_recovered" "" "Planets that are both; null after `predict`";
    }
}

/// What the posterior adds to the table of yields.
pub const IDENTIFIED_COUNT: Column =
    Column::new("identified", "", "Recovered planets that are habitable with a probability of at least a half");

/// Adds the [`ESTIMATES`] to a table; a row without a detection holds nulls.
pub fn with_estimates(table: Table, rows: &[Option<&Detection>]) -> Table {
    type Getter = fn(&Detection) -> Option<f64>;
    let numbers: [(Column, Getter); _] = [
        (SNR_ESTIMATED, |d| Some(d.snr)),
        (SNR_DEBIASED, |d| Some(d.snr_debiased)),
        (SEPARATION_ESTIMATED, |d| Some(d.separation_arcsec)),
        (SEPARATION_ERROR, |d| Some(d.position_errors?[0])),
        (POSITION_ANGLE_ESTIMATED, |d| Some(d.position_angle_rad)),
        (POSITION_ANGLE_ERROR, |d| Some(d.position_errors?[1])),
        (TEMPERATURE_ESTIMATED, |d| Some(d.black_body.ok()?.temperature_k)),
        (TEMPERATURE_ERROR, |d| Some(d.black_body.ok()?.temperature_error_k)),
        (RADIUS_ESTIMATED, |d| Some(d.black_body.ok()?.radius_earth)),
        (RADIUS_ERROR, |d| Some(d.black_body.ok()?.radius_error_earth)),
        (CORRELATION, |d| Some(d.black_body.ok()?.correlation)),
    ];
    let table = table.flags(UNRESOLVED, rows.iter().map(|row| row.map(|d| d.unresolved)));
    let table = numbers
        .into_iter()
        .fold(table, |table, (column, get)| table.numbers(column, rows.iter().map(|row| row.and_then(get))));
    table.texts(
        FIT_STATUS,
        rows.iter().map(|row| row.map(|d| d.black_body.map_or_else(|failure| failure.name(), |_| "fitted"))),
    )
}
