//! The command line: from what was typed to checked parameters, and from results to exit codes.

mod arguments;
mod signals;

use std::io::Write;
use std::path::Path;

use arguments::{Arguments, Command, ObserveArguments, SettingsArguments, SurveyArguments};
use clap::{CommandFactory, Parser};
use lifesurvey_catalogs::{read_text, read_toml};
use lifesurvey_cluster::Topology;
use lifesurvey_schemas::{AtPath, Error, Result, Settings};
use lifesurvey_storage::{Mode, exit_without_leftovers, refuse_overlap};

use crate::commands::{self, Answer, Destination, System};
use crate::{Ending, Execution, Planets, Survey};

/// Runs the command that the process's arguments name, and exits.
pub fn run_command_line() -> ! {
    let arguments = Arguments::parse();
    tracing_subscriber::fmt()
        .with_writer(std::io::stderr)
        .with_target(false)
        .without_time()
        .log_internal_errors(false)
        .init();
    // Every panic is caught and reported once, where its cause is known.
    if std::env::var_os("LIFESURVEY_DEBUG").is_none() {
        std::panic::set_hook(Box::new(|_| {}));
    }
    signals::exit_on_signals(complain);
    let answer = std::panic::catch_unwind(|| dispatch(arguments.command));
    let answer =
        answer.unwrap_or_else(|panic| Err(Error::Failed(format!("internal error: {}", crate::panic_text(&*panic)))));
    let result = answer.and_then(|answer| {
        let text = if arguments.json { format!("{:#}", answer.json) } else { answer.text };
        match writeln!(std::io::stdout(), "{}", text.trim_end()) {
            Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => Err(error).at(Path::new("stdout")),
            _ => answer.failure.map_or(Ok(()), |failure| Err(Error::Failed(failure))),
        }
    });
    exit_without_leftovers(match result.inspect_err(|error| complain(&format!("error: {error}"))) {
        Ok(()) => 0,
        Err(Error::Input(_)) => 2,
        Err(_) => 1,
    })
}

/// Unlike `eprintln!`, this survives a log on a full disk.
fn complain(message: &str) {
    drop(writeln!(std::io::stderr(), "{message}"));
}

fn dispatch(command: Command) -> Result<Answer> {
    if let Some((inputs, out)) = command.paths() {
        inputs.into_iter().flatten().try_for_each(|input| refuse_overlap(input, &[], out))?;
    }
    let defaults = Settings::default;
    match command {
        Command::Run(survey) => survey.run(Mode::Run),
        Command::Predict(survey) => survey.run(Mode::Predict),
        Command::Population { stars, universes, settings, out } => {
            commands::population(stars.as_deref(), universes, &settings.over(defaults())?, &out)
        }
        Command::Import { file, settings, out } => commands::import(&file, &settings.over(defaults())?, &out),
        Command::Report { folder, workers } => {
            let workers = workers.map_or_else(crate::survey::available_cpus, usize::from);
            Answer::of_run(&crate::survey::report_on(&folder, workers)?, &folder)
        }
        Command::Observe(observe) => observe.run(),
        Command::Budget { system, settings, output } => {
            let (system, settings) = settings.with_system(system.as_deref())?;
            commands::budget(&system, &settings, &Destination { path: output.out, overwrite: output.overwrite })
        }
        Command::Sweep { survey, vary, predict_only } => {
            let settings = survey.settings.over(defaults())?;
            let mode = if predict_only { Mode::Predict } else { Mode::Run };
            commands::sweep(&survey.planets(), survey.universes, &settings, mode, &vary, &survey.execution(&settings)?)
        }
        Command::Validate { stars, earth, seed, output } => commands::validate(
            stars,
            earth.as_deref(),
            seed,
            &Destination { path: output.out, overwrite: output.overwrite },
        ),
        Command::Config(settings) => {
            let settings = settings.over(defaults())?;
            Answer::new(settings.to_commented_toml(), &settings)
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "lifesurvey", &mut script);
            let script = String::from_utf8_lossy(&script).into_owned();
            Answer::new(script.clone(), &script)
        }
    }
}

impl SettingsArguments {
    /// Applies the file, then each `--set`, then `--seed`.
    fn over(&self, mut settings: Settings) -> Result<Settings> {
        if let Some(path) = &self.config {
            let before = settings.population.occurrence_table.clone();
            settings.apply(&read_toml(path)?).in_input(path)?;
            if settings.population.occurrence_table != before
                && let Some(table) = &mut settings.population.occurrence_table
            {
                *table = commands::beside(path, table).display().to_string();
            }
        }
        self.set
            .iter()
            .cloned()
            .chain(self.seed.map(|seed| format!("seed={seed}")))
            .try_for_each(|assignment| settings.assign(&assignment))?;
        settings.check()?;
        Ok(settings)
    }

    fn with_system(&self, path: Option<&Path>) -> Result<(System, Settings)> {
        let file = commands::SystemFile::read(path)?;
        let settings = self.over(file.settings()?)?;
        Ok((file.system(&settings)?, settings))
    }
}

impl SurveyArguments {
    fn planets(&self) -> Planets {
        match (&self.population, &self.stars) {
            (Some(population), _) => Planets::FromFile(population.clone()),
            (None, Some(stars)) => Planets::AroundStars(stars.clone()),
            (None, None) => Planets::AroundSyntheticStars,
        }
    }

    fn execution(&self, settings: &Settings) -> Result<Execution> {
        let mut execution = Execution::new(&self.output.out);
        execution.workers = self.workers.map_or(execution.workers, usize::from);
        (execution.overwrite, execution.shard) = (self.output.overwrite, self.shard);
        execution.topology = match (&self.hosts, self.process) {
            (Some(path), Some(rank)) => Some(Topology::from_hosts(&read_text(path)?, rank).in_input(path)?),
            // Shards need no network, also when one step starts them all.
            _ if self.shard.is_some() => None,
            _ => Topology::from_slurm(|name| std::env::var(name).ok(), settings.compute.port)?,
        };
        Ok(execution)
    }

    fn run(&self, mode: Mode) -> Result<Answer> {
        let settings = self.settings.over(Settings::default())?;
        let mut execution = self.execution(&settings)?;
        execution.report = mode == Mode::Run;
        match Survey::new(&self.planets(), self.universes, settings, mode)?.run(&execution)? {
            Ending::Complete(summary) => Answer::of_run(&summary, &execution.out),
            Ending::ShareDone => Answer::of_share(&execution),
        }
    }
}

impl ObserveArguments {
    fn run(self) -> Result<Answer> {
        let (mut system, settings) = match (&self.from_run, self.universe, self.star) {
            (Some(run), Some(universe), Some(star)) => {
                let (system, settings) = commands::replay(run, universe, star, self.planet_row)?;
                (system, self.settings.over(settings)?)
            }
            _ => self.settings.with_system(self.system.as_deref())?,
        };
        if let Some(planet) = self.best_baseline_for {
            system.set_best_baseline_for(planet.into())?;
        }
        commands::observe(
            &system,
            &settings,
            self.repeats,
            &Destination { path: self.output.out, overwrite: self.output.overwrite },
        )
    }
}
