//! What the user typed.

use std::path::{Path, PathBuf};

use clap::{Args, Parser, Subcommand};
use lifesurvey_cluster::Shard;
use lifesurvey_schemas::settings::Preset;

/// A Monte Carlo survey for the LIFE nulling interferometer that extracts every system.
///
/// Results go to stdout and logs to stderr. The exit code is 0 on success, 2 for bad input or
/// usage, and 1 otherwise. Repeating an interrupted command resumes it.
#[derive(Debug, Parser)]
#[command(
    name = "lifesurvey",
    version,
    after_help = "Example:\n  lifesurvey run --universes 20 --set survey.planning_universes=5000 --out survey"
)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub(crate) command: Command,
    /// Print the result as JSON
    #[arg(long, global = true)]
    pub(crate) json: bool,
}

#[derive(Debug, Subcommand)]
pub(crate) enum Command {
    /// Run the whole survey: predict, allocate, simulate, extract, report
    #[command(
        after_help = "Example:\n  lifesurvey run --universes 20 --set instrument.diameter_m=3 --set survey.planning_universes=5000 --out survey"
    )]
    Run(SurveyArguments),
    /// Fly the whole mission: the search on a calendar, then revisits, orbits and spectra
    #[command(
        after_help = "Example:\n  lifesurvey mission --universes 2 --set stars.distance_max_pc=5 --set survey.duration_yr=0.1 --set mission.duration_yr=1 --out mission"
    )]
    Mission(SurveyArguments),
    /// Stop after the predicted SNR and the allocation
    #[command(
        after_help = "Example:\n  lifesurvey predict --universes 20 --set survey.planning_universes=5000 --out prediction"
    )]
    Predict(SurveyArguments),
    /// Generate a population and write it as Parquet
    #[command(after_help = "Example:\n  lifesurvey population --universes 10 --seed 3 --out population.parquet")]
    Population {
        /// A star catalogue [default: the built-in synthetic stars]
        #[arg(long, value_name = "FILE")]
        stars: Option<PathBuf>,
        /// The number of universes
        #[arg(long, value_name = "N", value_parser = universes())]
        universes: u32,
        #[command(flatten)]
        settings: SettingsArguments,
        /// The file to write
        #[arg(long, value_name = "FILE.parquet")]
        out: PathBuf,
        /// Replace the file even if it is no population that lifesurvey wrote
        #[arg(long)]
        overwrite: bool,
    },
    /// Check any supported population and write it as Parquet with our columns
    #[command(after_help = "Example:\n  lifesurvey import examples/ppop.txt --out imported.parquet")]
    Import {
        /// A text table, FITS, VOTable, workbook, Parquet or Arrow file, plain or gzipped; or a folder of Parquet files
        file: PathBuf,
        #[command(flatten)]
        settings: SettingsArguments,
        /// The file to write
        #[arg(long, value_name = "FILE.parquet")]
        out: PathBuf,
        /// Replace the file even if it is no population that lifesurvey wrote
        #[arg(long)]
        overwrite: bool,
    },
    /// Generate a library of planets' spectra, or collect one from files, and write it as Parquet
    #[command(after_help = "Example:\n  lifesurvey library --count 1000 --out library.parquet")]
    Library {
        /// Files that each hold one planet's spectrum, in any unit that `observe` reads
        #[arg(value_name = "SPECTRA", required_unless_present = "count", conflicts_with = "count")]
        files: Vec<PathBuf>,
        /// The number of planets to generate
        #[arg(long, value_name = "N")]
        count: Option<usize>,
        /// The kind of all those planets [default: the name of each file]
        #[arg(long, value_name = "WORD", conflicts_with = "count")]
        kind: Option<String>,
        /// The radius of the planet whose flux at the telescope a file holds [default: 1]
        #[arg(long, value_name = "RADIUS", conflicts_with = "count")]
        radius_earth: Option<f64>,
        /// Its distance [default: 10]
        #[arg(long, value_name = "PC", conflicts_with = "count")]
        distance_pc: Option<f64>,
        #[command(flatten)]
        settings: SettingsArguments,
        /// The file to write
        #[arg(long, value_name = "FILE.parquet")]
        out: PathBuf,
        /// Replace the file even if it is no library that lifesurvey wrote
        #[arg(long)]
        overwrite: bool,
    },
    /// Rebuild a run's yields, statistics, figures and report, or list its missing blocks
    #[command(after_help = "Example:\n  lifesurvey report survey")]
    Report {
        /// The folder of a run
        #[arg(value_name = "DIR")]
        folder: PathBuf,
        /// Worker threads [default: the CPUs this process may use]
        #[arg(long, value_name = "N", value_parser = workers())]
        workers: Option<u16>,
    },
    /// Observe one system in depth
    #[command(
        after_help = "Examples:\n  lifesurvey observe examples/three_planets.toml --repeats 100 --out three\n  lifesurvey observe --from-run survey --universe 0 --star 122 --out replay"
    )]
    Observe(ObserveArguments),
    /// Work out how long each known planet needs, to be detected or for its spectrum
    #[command(
        after_help = "Example:\n  lifesurvey exposure examples/known_planets.csv --snr 10 --wavelength-um 11.2 --out times"
    )]
    Exposure {
        /// A table of known planets, such as the NASA Exoplanet Archive's
        planets: PathBuf,
        /// The SNR to reach [default: survey.snr_threshold]
        #[arg(long, value_name = "SNR")]
        snr: Option<f64>,
        /// Reach it in one bin at this wavelength [default: in all bins together]
        #[arg(long, value_name = "UM")]
        wavelength_um: Option<f64>,
        #[command(flatten)]
        settings: SettingsArguments,
        #[command(flatten)]
        output: OutputArguments,
    },
    /// Extract blindly from a NIFITS file, or from the time series of `observe`
    #[command(
        after_help = "Example:\n  lifesurvey observe examples/three_planets.toml --out counts\n  lifesurvey extract counts/time_series.parquet --out found"
    )]
    Extract {
        /// The counts
        file: PathBuf,
        #[command(flatten)]
        settings: SettingsArguments,
        #[command(flatten)]
        output: OutputArguments,
        #[command(flatten)]
        visit: VisitArguments,
    },
    /// Cost the revisits and spectra of what a run or a sweep has found
    #[command(after_help = "Example:\n  lifesurvey follow-up survey --set follow_up.sample_size=10 --out follow_up")]
    FollowUp {
        /// The folder of a finished run or sweep
        #[arg(value_name = "RUN")]
        folder: PathBuf,
        #[command(flatten)]
        settings: SettingsArguments,
        #[command(flatten)]
        output: OutputArguments,
    },
    /// Infer occurrence rates and shares of gases from a run or a mission
    #[command(after_help = "Example:\n  lifesurvey infer survey --out inferred")]
    Infer {
        /// The folder of a finished run or mission
        #[arg(value_name = "RUN")]
        folder: PathBuf,
        /// Take the skies from this folder, which has the same instrument and schedule [default: each universe of RUN]
        #[arg(long, value_name = "OTHER")]
        observed: Option<PathBuf>,
        #[command(flatten)]
        output: OutputArguments,
    },
    /// Work out one system's instrumental noise and the tolerances that follow
    #[command(after_help = "Example:\n  lifesurvey budget examples/m_dwarf.toml --out budget")]
    Budget {
        /// The system [default: the Earth twin at 10 pc]
        #[arg(value_name = "SYSTEM.toml")]
        system: Option<PathBuf>,
        #[command(flatten)]
        settings: SettingsArguments,
        #[command(flatten)]
        output: OutputArguments,
    },
    /// Run the survey on a grid of settings, with one population and the same random streams
    #[command(
        after_help = "Example:\n  lifesurvey sweep --universes 10 --set survey.planning_universes=2000 --vary instrument.diameter_m=1,2,3.5 --out sweep"
    )]
    Sweep {
        #[command(flatten)]
        survey: SurveyArguments,
        /// A setting and its values; repeat it for a grid
        #[arg(long, value_name = "KEY=A,B,C", required = true, num_args = 1..)]
        vary: Vec<String>,
        /// Stop each survey after the predicted SNR and the allocation
        #[arg(long)]
        predict_only: bool,
        /// Fly a whole mission at each point
        #[arg(long, conflicts_with = "predict_only")]
        mission: bool,
    },
    /// Recompute the paper's results and show them beside it; exits with 1 if one fails
    #[command(after_help = "Example:\n  lifesurvey validate --out validation")]
    Validate {
        /// A star catalogue for the habitable sample [default: the built-in synthetic stars]
        #[arg(long, value_name = "FILE")]
        stars: Option<PathBuf>,
        /// A system whose one planet has a tabulated Earth spectrum [default: a 276 K black body]
        #[arg(long, value_name = "SYSTEM.toml")]
        earth: Option<PathBuf>,
        #[command(flatten)]
        settings: SettingsArguments,
        #[command(flatten)]
        output: OutputArguments,
    },
    /// Print all settings as a commented TOML file
    #[command(after_help = "Example:\n  lifesurvey config --set instrument.diameter_m=3 > settings.toml")]
    Config(SettingsArguments),
    /// Print a script that completes commands and options in a shell
    #[command(after_help = "Example:\n  lifesurvey completions bash > lifesurvey.bash")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

impl Command {
    /// The files that are named as inputs, and the output.
    pub(crate) fn paths(&self) -> Option<([Option<&PathBuf>; 3], &Path)> {
        Some(match self {
            Self::Run(survey) | Self::Mission(survey) | Self::Predict(survey) | Self::Sweep { survey, .. } => (
                [survey.population.as_ref(), survey.stars.as_ref(), survey.settings.config.as_ref()],
                &survey.output.out,
            ),
            Self::Population { stars, settings, out, .. } => ([stars.as_ref(), settings.config.as_ref(), None], out),
            Self::Import { file, settings, out, .. } => ([Some(file), settings.config.as_ref(), None], out),
            Self::Library { settings, out, .. } => ([settings.config.as_ref(), None, None], out),
            Self::Observe(ObserveArguments { system, from_run, settings, output, .. }) => {
                ([system.as_ref(), from_run.as_ref(), settings.config.as_ref()], &output.out)
            }
            Self::Extract { file: input, settings, output, .. }
            | Self::Exposure { planets: input, settings, output, .. }
            | Self::FollowUp { folder: input, settings, output } => {
                ([Some(input), settings.config.as_ref(), None], &output.out)
            }
            Self::Infer { folder, observed, output } => ([Some(folder), observed.as_ref(), None], &output.out),
            Self::Budget { system, settings, output } => {
                ([system.as_ref(), settings.config.as_ref(), None], &output.out)
            }
            Self::Validate { stars, earth, settings, output } => {
                ([stars.as_ref(), earth.as_ref(), settings.config.as_ref()], &output.out)
            }
            Self::Report { .. } | Self::Config(_) | Self::Completions { .. } => return None,
        })
    }
}

fn universes() -> clap::builder::RangedI64ValueParser<u32> {
    clap::value_parser!(u32).range(1..=i64::from(lifesurvey_schemas::limits::UNIVERSES))
}

#[derive(Debug, Args)]
pub(crate) struct SettingsArguments {
    /// The settings to start from: paper, realistic, reference or physical [default: paper]
    #[arg(long, value_name = "NAME")]
    pub(crate) preset: Option<Preset>,
    /// A TOML file of settings; `lifesurvey config` prints one
    #[arg(long, value_name = "FILE")]
    pub(crate) config: Option<PathBuf>,
    /// One setting, which wins over the file; repeatable
    #[arg(long, value_name = "KEY=VALUE")]
    pub(crate) set: Vec<String>,
    /// Seeds every random draw [default: 0]
    #[arg(long, value_name = "S")]
    pub(crate) seed: Option<u64>,
}

#[derive(Debug, Args)]
pub(crate) struct OutputArguments {
    /// The folder to write
    #[arg(long, value_name = "DIR")]
    pub(crate) out: PathBuf,
    /// Replace a different run in the folder; only files that lifesurvey wrote are removed
    #[arg(long)]
    pub(crate) overwrite: bool,
}

#[derive(Debug, Args)]
pub(crate) struct SurveyArguments {
    /// A population, or a table of known planets, in any supported format
    #[arg(long, value_name = "FILE", conflicts_with = "stars")]
    pub(crate) population: Option<PathBuf>,
    /// A star catalogue to generate planets around [default: the built-in synthetic stars]
    #[arg(long, value_name = "FILE")]
    pub(crate) stars: Option<PathBuf>,
    /// The number of universes [default: 100 generated, or all of a file's]
    #[arg(long, value_name = "N", value_parser = universes())]
    pub(crate) universes: Option<u32>,
    #[command(flatten)]
    pub(crate) settings: SettingsArguments,
    #[command(flatten)]
    pub(crate) output: OutputArguments,
    /// Worker threads [default: the CPUs this process may use]
    #[arg(long, value_name = "N", value_parser = workers())]
    pub(crate) workers: Option<u16>,
    /// One HOST:PORT per process [default: the tasks of a Slurm step, if there are several]
    #[arg(long, value_name = "FILE", requires = "process", help_heading = "Clusters")]
    pub(crate) hosts: Option<PathBuf>,
    /// This process's line among the hosts, from 0
    #[arg(long, value_name = "I", requires = "hosts", help_heading = "Clusters")]
    pub(crate) process: Option<usize>,
    /// Do every N-th block, for task I of a job array, with I from 0
    #[arg(long, value_name = "I/N", help_heading = "Clusters")]
    pub(crate) shard: Option<Shard>,
}

#[derive(Debug, Args)]
pub(crate) struct ObserveArguments {
    /// The system [default: the Earth twin at 10 pc]
    #[arg(value_name = "SYSTEM.toml", conflicts_with = "from_run")]
    pub(crate) system: Option<PathBuf>,
    /// Observe this often, with new noise each time
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..=100_000))]
    pub(crate) repeats: u32,
    /// Worker threads, which share the repeats [default: the CPUs this process may use]
    #[arg(long, value_name = "N", value_parser = workers())]
    pub(crate) workers: Option<u16>,
    /// Use the baseline that gives this planet, counted from 1, its highest SNR
    #[arg(long, value_name = "PLANET", value_parser = clap::value_parser!(u16).range(1..))]
    pub(crate) best_baseline_for: Option<u16>,
    /// Replay a system of this run, with its settings and its noise
    #[arg(long, value_name = "DIR", requires_all = ["universe", "star"], help_heading = "Replay")]
    pub(crate) from_run: Option<PathBuf>,
    /// The universe of that system
    #[arg(long, value_name = "U", requires = "from_run", allow_negative_numbers = true, help_heading = "Replay")]
    pub(crate) universe: Option<i64>,
    /// The number of its star
    #[arg(long, value_name = "S", requires = "from_run", allow_negative_numbers = true, help_heading = "Replay")]
    pub(crate) star: Option<i64>,
    /// In a mission, the number of the visit at that star [default: 0, the search]
    #[arg(long, value_name = "N", requires = "from_run", help_heading = "Replay")]
    pub(crate) visit: Option<usize>,
    /// In a run of isolated planets, the `row` of the planet
    #[arg(long, value_name = "ROW", requires = "from_run", help_heading = "Replay")]
    pub(crate) planet_row: Option<i64>,
    #[command(flatten)]
    pub(crate) settings: SettingsArguments,
    #[command(flatten)]
    pub(crate) output: OutputArguments,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "What the file does not say")]
pub(crate) struct VisitArguments {
    /// The time of all turns
    #[arg(long, value_name = "S")]
    pub(crate) time_s: Option<f64>,
    /// The baseline
    #[arg(long, value_name = "M")]
    pub(crate) baseline_m: Option<f64>,
    /// The distance of the star
    #[arg(long, value_name = "PC")]
    pub(crate) distance_pc: Option<f64>,
    /// Its mass, for a search along orbits
    #[arg(long, value_name = "MASS")]
    pub(crate) star_mass_sun: Option<f64>,
    /// Its temperature, for the habitable zone and the instrumental noise
    #[arg(long, value_name = "K")]
    pub(crate) star_temperature_k: Option<f64>,
    /// Its radius, for the same
    #[arg(long, value_name = "RADIUS")]
    pub(crate) star_radius_sun: Option<f64>,
}

fn workers() -> clap::builder::RangedI64ValueParser<u16> {
    clap::value_parser!(u16).range(1..=1024)
}
