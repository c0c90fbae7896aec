//! The settings: names, meanings, defaults and allowed values.

use std::collections::BTreeMap;

use toml::Value;

use super::choices::*;
use super::date::Date;
use super::sample::Sample;
use super::value::{Kind, sections};
use crate::Range;

/// One setting.
pub(super) struct Key {
    pub(super) name: &'static str,
    pub(super) doc: &'static str,
    /// A value to show for a setting that is unset by default.
    pub(super) example: &'static str,
    pub(super) range: Range,
    pub(super) expected: fn(Range) -> String,
    pub(super) get: fn(&Settings) -> Option<Value>,
    pub(super) set: fn(&mut Settings, &Value, Range) -> Option<()>,
}

impl Key {
    pub(super) fn is_table(&self) -> bool {
        self.example.starts_with('{')
    }

    pub(super) fn leaf(&self) -> &'static str {
        self.name.rsplit('.').next().unwrap_or(self.name)
    }

    pub(super) fn section(&self) -> Option<&'static str> {
        self.name.split_once('.').map(|(section, _)| section)
    }
}

sections! {
    /// The array and its spectrograph.
    instrument: Instrument {
        /// Diameter of each collector.
        diameter_m: f64 = 2.0, 0.1..=100.0;
        /// Optical throughput.
        throughput: f64 = 0.05, 1e-6..=1.0;
        /// Quantum efficiency of the detector.
        quantum_efficiency: f64 = 0.7, 1e-6..=1.0;
        /// Short end of the spectrum.
        wavelength_min_um: f64 = 4.0, 1.0..=100.0;
        /// Long end of the spectrum.
        wavelength_max_um: f64 = 18.5, 1.0..=100.0;
        /// Wavelength over bin width.
        spectral_resolution: f64 = 20.0, 0.6..=10000.0;
        /// The X-array, or a regular polygon whose side is the baseline.
        array: ArrayKind = ArrayKind::XArray;
        /// A TOML file of `positions`, `combiner` and `kernels`, instead of a built-in array.
        array_file: Option<String> = None, example "\"examples/x_array.toml\"";
        /// The X-array's imaging baseline over its nulling baseline.
        baseline_ratio: f64 = 6.0, 1.0..=20.0;
        /// Shortest nulling baseline.
        baseline_min_m: f64 = 10.0, 1.0..=1000.0;
        /// Longest nulling baseline.
        baseline_max_m: f64 = 100.0, 1.0..=1000.0;
        /// Longest distance between two collectors, instead of baseline_max_m.
        extent_max_m: Option<f64> = None, 1.0..=1e5, example "600.0";
        /// A matched baseline puts the middle of the habitable zone at this many times 15 µm over the baseline. Unset: the array's own.
        matched_separation: Option<f64> = None, 0.01..=100.0, example "1.03";
        /// A fixed nulling baseline, instead of one matched to each star's habitable zone.
        baseline_m: Option<f64> = None, 1.0..=1000.0, example "15.0";
        /// Steps in one turn; a multiple of 4.
        rotation_steps: usize = 360, 36.0..=3600.0;
        /// The longest that a turn may take; a visit has whole turns. Unset: one turn fills the visit.
        rotation_h: Option<f64> = None, 0.01..=1e6, example "12.0";
        /// The intensity falls as exp(−(w·π·D·θ/λ)²) with this w. Unset: the zodis are cut at λ/2D, and planets are not dimmed.
        field_taper: Option<f64> = None, 0.1..=3.0, example "0.5";
        /// Whether the width of a bin, and the rotation during a step, wash out the fringes of wide planets.
        smearing: bool = false;
        /// The rms of each dark output's relative gain. It is drawn for each visit and bin.
        gain_error: f64 = 0.0, 0.0..=0.1;
        /// A table of wavelength and a factor on `throughput`. Unset: the factor is one.
        throughput_curve: Option<String> = None, example "\"throughput.csv\"";
        /// Temperature of the optics.
        optics_temperature_k: f64 = 0.0, 0.0..=400.0;
        /// Their emissivity, with which they add thermal light to every output.
        optics_emissivity: f64 = 0.0, 0.0..=1.0;
    }

    /// The search phase.
    survey: SurveySettings {
        /// The planets that the schedule is made for.
        goal: Goal = Goal::Habitable;
        /// Length of the search phase, in years of 365 days.
        duration_yr: f64 = 2.5, 0.0..=1000.0;
        /// Share of that time spent on slews and integration.
        efficiency: f64 = 0.8, 0.0..=1.0;
        /// Cost of visiting a star.
        slew_h: f64 = 10.0, 0.0..=10000.0;
        /// Predicted SNR at which a planet counts as detectable.
        snr_threshold: f64 = 7.0, 0.1..=10000.0;
        /// This time on every star, instead of an allocation. The budget then does not apply.
        fixed_time_h: Option<f64> = None, 1e-6..=1e6, example "55.0";
        /// Makes the schedule from this many further universes, which are never scored, so that every yield is out of sample.
        planning_universes: Option<usize> = None, 1.0..=1e6, example "5000";
        /// Plans the shortest search that completes each of these, in place of one of `duration_yr`.
        samples: Option<Vec<Sample>> = None, 1.0..=10000.0, example "[{ size = 50, host_min_k = 4370, host_max_k = 7310 }]";
        /// The share of the universes in which it does.
        confidence: f64 = 0.9, 0.01..=0.999;
        /// A table of `star` or `star_name`, `time_s` and optionally `baseline_m`, instead of an allocation.
        schedule: Option<String> = None, example "\"earlier/targets.parquet\"";
        /// What the schedule makes the most of: planets at the SNR threshold, or the expected number recovered.
        objective: Objective = Objective::Predicted;
        /// Chooses each star's baseline within the limits, together with its time.
        optimise_baselines: bool = false;
        /// "empirical" is Kaltenegger 2017; the others are Kopparapu et al. 2014. It also sets matched baselines.
        habitable_zone: HabitableZone = HabitableZone::Empirical;
    }

    /// What is simulated.
    observation: Observing {
        /// Whole systems, or each planet at or above the threshold alone, as in the paper.
        scene: Scene = Scene::System;
        /// Adds the perturbations of the stability section to predictions and counts.
        instrumental_noise: bool = false;
        /// Planets follow Keplerian orbits during a visit.
        orbital_motion: bool = false;
        /// The disc is seen face-on, or lies in the plane of the innermost planet.
        exozodi: Exozodi = Exozodi::FaceOn;
        /// The standard deviation of an inclined disc's height, over its radius.
        exozodi_thickness: f64 = 0.0, 0.0..=0.5;
        /// The offset of the disc's centre from the star, in units of √L au.
        exozodi_offset: f64 = 0.0, 0.0..=1.0;
        /// The share of the disc's flux that is in a clump at √L au.
        exozodi_clump: f64 = 0.0, 0.0..=1.0;
        /// Whether the clump trails the planet nearest to √L au on its orbit, and moves with it.
        exozodi_clump_orbits: bool = false;
        /// Whether tidally locked planets have a day and a night side.
        phases: bool = false;
        /// "blackbody", a "library" of planets of many kinds, simple "atmospheres" that conserve energy, "absorbed" for shallow bands that only remove light, or the path of a spectrum whose bands all planets get.
        planet_spectra: String = "blackbody".into();
        /// The library that planets take their spectra from. Unset: a generated one.
        library: Option<String> = None, example "\"library.parquet\"";
        /// For any gas, the share of the rocky, temperate planets that have it: those of up to 1.5 Earth radii and 100 to 400 K.
        gas_shares: BTreeMap<String, f64> = BTreeMap::new(), 0.0..=1.0, example "{ o3 = 0.1 }";
    }

    /// How planets are found.
    extraction: Extraction {
        /// "still" is the paper's model. "timeline" also weights each step and flags dust; "auto" takes it for orbits, a taper or another array.
        engine: Engine = Engine::Auto;
        /// "joint" fits all sources together; "subtract" is the paper's method.
        method: Method = Method::Joint;
        /// "free" is the paper's J″; "blackbody" is a matched filter over a bank of temperatures.
        detector: Detector = Detector::Free;
        /// Weight of the spectrum's roughness, relative to the mean weight of a bin. Only "free" uses it.
        regularisation: f64 = 0.0, 0.0..=1e6;
        /// False alarms per map. Unset: the paper's 5 sigma per position for plain J″ in its own model, 0.01 otherwise.
        false_alarm: Option<f64> = None, 1e-6..=0.5, example "0.01";
        /// The map that nominates candidates for "joint". "full" is several times slower and keeps every wavelength at every radius.
        search: Search = Search::Banded;
        /// Radius that is always searched, in units of 15 µm over the array's shortest baseline.
        search_radius: f64 = 1.2, 0.05..=20.0;
        /// Radius to which "joint" widens when the residual shows an outer source, in the same units.
        search_radius_max: f64 = 10.0, 0.05..=20.0;
        /// Most detections in one observation.
        max_sources: usize = 16, 1.0..=64.0;
        /// Searches along orbits, or at fixed positions. "auto" follows observation.orbital_motion.
        motion: Motion = Motion::Auto;
        /// Relative 1σ error of the stellar mass that extraction is told.
        mass_error: f64 = 0.0, 0.0..=1.0;
        /// The Rayleigh scale of eccentricities that semi-major axes may assume. Unset: population.eccentricity if that is above 0, or else none.
        eccentricity: Option<f64> = None, 0.0..=0.5, example "0.1";
        /// The amplitude and path errors that extraction is told, over the true ones.
        stability_factor: f64 = 1.0, 0.0..=1000.0;
        /// "library" adds to each detection a posterior of its radius, its temperatures, its gases and its kind. "atmospheres" does so with one simple family.
        spectrum_model: SpectrumModel = SpectrumModel::Blackbody;
        /// The library that is the prior of that posterior. Unset: a generated one, which shares no planet with the sky's.
        library: Option<String> = None, example "\"library.parquet\"";
    }

    /// What `follow-up` does with the detections of a run.
    follow_up: FollowUp {
        /// A detection is pursued if its estimates make it habitable with at least this probability.
        probability: f64 = 0.5, 0.0..=1.0;
        /// Visits that fix a candidate's orbit. One will do if the search has given its semi-major axis.
        revisits: usize = 4, 0.0..=100.0;
        /// The SNR of each.
        revisit_snr: f64 = 7.0, 0.1..=10000.0;
        /// The SNR of a spectrum: over the whole band, or in the one bin at wavelength_um.
        snr: f64 = 44.1, 0.1..=10000.0;
        /// The centre of that bin.
        wavelength_um: Option<f64> = None, 2.0..=50.0, example "11.2";
        /// Its wavelength over its width. Unset: the instrument's.
        spectral_resolution: Option<f64> = None, 1.0..=10000.0, example "50.0";
        /// A planet that alone needs longer than this is out of reach. The timeline ends here too.
        longest_yr: f64 = 20.0, 0.01..=1000.0;
        /// Habitable planets in the sample whose time is wanted. Unset: `survey.samples`, or else LIFEsim's two.
        sample_size: Option<usize> = None, 1.0..=10000.0, example "10";
        /// The coolest host of that sample.
        host_min_k: Option<f64> = None, 0.0..=1e6, example "4370.0";
        /// Its hosts are cooler than this.
        host_max_k: Option<f64> = None, 0.0..=1e6, example "7310.0";
    }

    /// What `mission` does after its search. The spectra that it aims for are those of `follow_up`.
    mission: Mission {
        /// From the first visit to the last, in years of 365 days. The search is part of it.
        duration_yr: f64 = 6.0, 0.001..=100.0;
        /// The day on which it begins, with the real Sun. Unset: the March equinox, with a Sun that moves evenly.
        start_date: Option<Date> = None, example "\"2042-03-20\"";
        /// When no candidate can be observed, "search" looks for further planets or deepens spectra, and "idle" waits.
        spare_time: SpareTime = SpareTime::Search;
        /// The array points at least this far from the direction opposite the Sun.
        antisun_min_deg: f64 = 46.0, 0.0..=180.0;
        /// And at most this far.
        antisun_max_deg: f64 = 83.0, 0.0..=180.0;
        /// "perfect" tells the planner the truth about each planet once it is detected.
        knowledge: Knowledge = Knowledge::Estimates;
        /// The Rayleigh scale of eccentricities that the planner assumes. Unset: extraction.eccentricity, or else 0.1.
        eccentricity: Option<f64> = None, 0.0..=0.5, example "0.2";
        /// Relative 1σ error of the stellar mass that the planner is told. Unset: extraction.mass_error if that is above 0, or else 0.05.
        mass_error: Option<f64> = None, 0.0..=1.0, example "0.1";
        /// A candidate is dropped while it is less likely than this to be a habitable planet.
        drop_probability: f64 = 0.02, 0.0..=1.0;
        /// An orbit is settled once its semi-major axis has this relative error.
        orbit_error: f64 = 0.05, 0.001..=1.0;
        /// A revisit is long enough for this SNR, so that it finds its planet again, unless the planet's track is known.
        redetection_snr: f64 = 9.0, 1.0..=1000.0;
        /// A detection that two candidates suit joins the better one only if that is this many times as likely.
        link_odds: f64 = 10.0, 1.0..=1e6;
    }

    /// Instrument perturbations, for `budget` and `observation.instrumental_noise`.
    stability: Stability {
        /// Relative amplitude error of each arm at 10 µm; pink.
        amplitude_rms: f64 = 0.001, 0.0..=0.1;
        /// The amplitude error goes as wavelength to this power.
        amplitude_exponent: f64 = -1.5, -4.0..=4.0;
        /// Optical path error of each arm; pink. The default is 0.001 rad at 10 µm.
        opd_rms_nm: f64 = 1.5915, 0.0..=100.0;
        /// Polarisation rotation of each arm; pink.
        polarisation_rms_rad: f64 = 0.001, 0.0..=0.1;
        /// Highest frequency of the pink spectra.
        cutoff_hz: f64 = 10000.0, 1e-6..=1e9;
        /// Position error of each collector along each axis; white.
        position_rms_m: f64 = 0.01, 0.0..=1.0;
        /// Highest frequency of the position errors.
        position_cutoff_hz: f64 = 0.00064, 1e-6..=1e9;
        /// Dark current in electrons per second and pixel.
        dark_current_per_s: f64 = 0.0001, 0.0..=1e6;
        /// Pixels per wavelength bin and output.
        pixels_per_bin: f64 = 2.2, 0.0..=10000.0;
        /// Side of a pixel.
        pixel_pitch_um: f64 = 25.0, 0.0..=10000.0;
        /// Temperature of the detector's surroundings.
        detector_temperature_k: f64 = 11.0, 0.0..=300.0;
        /// Longest wavelength that the detector responds to.
        detector_cutoff_um: f64 = 28.0, 1.0..=1000.0;
    }

    /// How a population is generated around a star catalogue or the built-in stars.
    population: PopulationSettings {
        /// The planets to draw.
        model: Model = Model::Baseline;
        /// Another model for hosts of class M.
        m_dwarf_model: Option<PlanetModel> = None, example "\"dressing\"";
        /// Each universe scales all rates by one log-normal factor of median one, with this deviation of its natural logarithm.
        rate_error: f64 = 0.0, 0.0..=1.0;
        /// Scale of the Rayleigh distribution of the orbits' tilts about their system's plane. Unset: each has its own node, as in P-pop.
        mutual_inclination_deg: Option<f64> = None, 0.0..=45.0, example "2.0";
        /// A radius–period table of occurrence rates, instead of the model.
        occurrence_table: Option<String> = None, example "\"rates.csv\"";
        /// One exozodi level for every system, instead of the HOSTS distribution.
        zodi_level: Option<f64> = None, 0.0..=1e7, example "3.0";
        /// Scale of the Rayleigh distribution of eccentricities, also for a file that lacks them.
        eccentricity: f64 = 0.0, 0.0..=0.5;
        /// Puts every planet at its greatest separation.
        quadrature: bool = false;
        /// Redraws systems until neighbours are at least 2√3 mutual Hill radii apart.
        stability_filter: bool = false;
        /// Factor on the occurrence rates where a companion lies within 50 au.
        binary_suppression: f64 = 0.3, 0.0..=1.0;
    }

    /// Which stars of a catalogue or population take part.
    stars: Selection {
        /// Letters of the host classes to keep.
        spectral_types: Option<String> = None, example "\"FGK\"";
        /// Greatest distance.
        distance_max_pc: Option<f64> = None, 0.0..=1e5, example "15.0";
        /// Greatest distance per host class.
        distance_max_by_type_pc: BTreeMap<String, f64> = BTreeMap::new(), 0.0..=1e5, example "{ M = 10.0 }";
        /// Southern limit.
        dec_min_deg: Option<f64> = None, -90.0..=90.0, example "-30.0";
        /// Northern limit.
        dec_max_deg: Option<f64> = None, -90.0..=90.0, example "30.0";
        /// Coolest star.
        temperature_min_k: Option<f64> = None, 0.0..=1e6, example "3000.0";
        /// Hottest star.
        temperature_max_k: Option<f64> = None, 0.0..=1e6, example "7300.0";
    }

    /// How input files are read.
    input: Input {
        /// For any of our columns, its name in the file.
        columns: BTreeMap<String, String> = BTreeMap::new(), example "{ radius_earth = \"size\" }";
        /// For any of our columns, its unit in a file that declares none.
        units: BTreeMap<String, String> = BTreeMap::new(), example "{ separation_arcsec = \"mas\" }";
        /// The population has this many universes, numbered from 0; those without a row are empty. 0 counts only those with a row.
        universe_count: Option<usize> = None, 0.0..=1e7, example "20";
        /// The name, or the number from 1, of the table or sheet to read in a file that has several.
        table: Option<String> = None, example "\"stars\"";
        /// Gives a star without a mass that of the main sequence, and one without a distance that of its parallax.
        fill_gaps: bool = false;
        /// Decimal mark of text tables.
        decimal_mark: DecimalMark = DecimalMark::Auto;
        /// Encoding of text without a byte-order mark. Unset: UTF-16, or UTF-8 with Windows-1252 for other bytes.
        encoding: Option<String> = None, example "\"shift_jis\"";
    }

    /// What is written.
    output: Output {
        /// Adds each detection's spectrum and its errors to the detections; with the posterior, its covariance too.
        spectra: bool = false;
        /// Adds this many draws of the posterior's radius and temperatures to each detection.
        posterior_draws: usize = 0, 0.0..=100000.0;
        /// Universes per block: the unit of work in flight, of part files, of shards and of resumption.
        block_universes: usize = 5, 1.0..=100000.0;
    }

    /// How the work is done. Nothing here changes a result, so these may differ when a run is resumed.
    compute: Compute {
        /// Instruction set of the kernels.
        simd: SimdLevel = SimdLevel::Auto;
        /// How long the processes of a run wait for each other at the start.
        connect_timeout_s: f64 = 120.0, 0.1..=86400.0;
        /// Silence after which a peer counts as dead.
        peer_timeout_s: f64 = 30.0, 1.0..=86400.0;
        /// First port on each node under Slurm. Unset: derived from the job and step numbers.
        port: Option<u16> = None, 1024.0..=65000.0, example "21000";
    }
}
