//! The command line: from what was typed to checked parameters, and from results to exit codes.

mod answer;
mod arguments;
mod signals;

use std::ffi::OsString;
use std::io::Write;
use std::path::Path;

use answer::Answer;
use arguments::{Arguments, Command, ObserveArguments, OutputArguments, SettingsArguments, SurveyArguments};
use clap::{CommandFactory, Parser};
use lifesurvey_catalogs::read_text;
use lifesurvey_cluster::Topology;
use lifesurvey_schemas::{AtPath, Error, Result, Settings};
use lifesurvey_storage::{Mode, exit_without_leftovers, refuse_overlap};

use crate::survey::{available_cpus, terminal};
use crate::{Circumstances, Destination, Ending, Execution, Planets, Survey, Sweep, System, SystemFile};

/// Runs the command that the process's arguments name, and exits.
pub fn run_command_line() -> ! {
    run_command_line_with(std::env::args_os())
}

/// The same for any arguments, of which the first is the program's name.
pub fn run_command_line_with(arguments: impl IntoIterator<Item = OsString>) -> ! {
    let arguments = Arguments::parse_from(arguments);
    tracing_subscriber::fmt()
        .with_writer(std::io::stderr)
        .with_target(false)
        .without_time()
        .log_internal_errors(false)
        .init();
    if std::env::var_os("LIFESURVEY_DEBUG").is_none() {
        crate::panic::silence(complain);
    }
    signals::exit_on_signals(complain);
    let answer = std::panic::catch_unwind(|| dispatch(arguments.command));
    let answer =
        answer.unwrap_or_else(|panic| Err(Error::Failed(format!("internal error: {}", crate::panic::text(&*panic)))));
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
        Command::Run(survey) => survey.run(defaults(), Mode::Run),
        Command::Mission(survey) => survey.run(defaults().for_mission(), Mode::Run),
        Command::Predict(survey) => survey.run(defaults(), Mode::Predict),
        Command::Population { stars, universes, settings, out, overwrite } => {
            if !overwrite {
                crate::refuse_to_replace(&out)?;
            }
            let written = crate::population(
                stars.as_deref(),
                universes,
                &settings.over(defaults(), true)?,
                &out,
                &mut unwatched,
            )?;
            let mut answer = Answer::of_file(&written, &out)?;
            answer.text.extend(stars.is_none().then_some("\nThe stars are the built-in synthetic ones."));
            Ok(answer)
        }
        Command::Import { file, settings, out, overwrite } => {
            if !overwrite {
                crate::refuse_to_replace(&out)?;
            }
            Answer::of_file(&crate::import(&file, &settings.over(defaults(), false)?, &out)?, &out)
        }
        Command::Library { files, count, kind, radius_earth, distance_pc, settings, out, overwrite } => {
            let source = crate::LibrarySource { count, files, kind, radius_earth, distance_pc };
            let planets = crate::library(&source, &settings.over(defaults(), false)?, &out, overwrite)?;
            let path = out.display().to_string();
            Answer::new(
                format!("Wrote {path} (planets: {planets})"),
                &serde_json::json!({ "planets": planets, "path": path }),
            )
        }
        Command::Report { folder, workers } => {
            Answer::of_run(&crate::report_on(&folder, workers.map_or_else(available_cpus, usize::from))?, &folder)
        }
        Command::Observe(observe) => observe.run(),
        Command::Exposure { planets, snr, wavelength_um, settings, output } => {
            let mut goal = crate::ExposureGoal::default();
            (goal.snr, goal.wavelength_um) = (snr, wavelength_um);
            let settings = settings.over(defaults(), false)?;
            output.answer(|out| crate::exposure(&planets, goal, &settings, Some(out), &mut terminal(true)))
        }
        Command::Extract { file, visit, settings, output } => {
            let mut given = Circumstances::default();
            given.time_s = visit.time_s;
            given.baseline_m = visit.baseline_m;
            given.distance_pc = visit.distance_pc;
            given.star_mass_sun = visit.star_mass_sun;
            given.star_temperature_k = visit.star_temperature_k;
            given.star_radius_sun = visit.star_radius_sun;
            output.answer(|out| crate::extract(&file, given, &|stored| settings.over(stored, false), Some(out)))
        }
        Command::FollowUp { folder, settings, output } => {
            let own = |stored: &mut Settings| settings.over(stored.clone(), false).map(|changed| *stored = changed);
            output.answer(|out| crate::follow_up(&folder, &own, out, &mut terminal(true)))
        }
        Command::Infer { folder, observed, output } => {
            output.answer(|out| crate::infer(&folder, observed.as_deref(), out, &mut terminal(true)))
        }
        Command::Budget { system, settings, output } => {
            let (system, settings) = settings.with_system(system.as_deref())?;
            output.answer(|out| crate::budget(&system, &settings, Some(out)))
        }
        Command::Sweep { survey, vary, predict_only, mission } => {
            let base = if mission { defaults().for_mission() } else { defaults() };
            let preset = survey.settings.preset.unwrap_or_default();
            let settings = Sweep::base_settings(preset, base, survey.population.is_none(), &vary, |settings| {
                survey.settings.apply(settings)
            })?;
            let execution = survey.execution(&settings)?;
            let mode = if predict_only { Mode::Predict } else { Mode::Run };
            let sweep = Sweep::new(&survey.planets(), survey.universes, &settings, mode, &vary)?;
            match sweep.run_with(&execution, &mut terminal(execution.leads()))? {
                Some(study) => Ok(Answer::of_study(study, &execution.out)),
                None => Answer::of_share(&execution),
            }
        }
        Command::Validate { stars, earth, settings, output } => {
            let settings = settings.over(defaults(), true)?;
            let twin = system_file(earth.as_deref())?.system(&settings)?;
            let planets = stars.map_or(Planets::AroundSyntheticStars, Planets::AroundStars);
            output.answer(|out| crate::validate(&twin, &planets, &settings, Some(out)))
        }
        Command::Config(settings) => {
            let settings = settings.over(defaults(), true)?;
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

fn system_file(path: Option<&Path>) -> Result<SystemFile> {
    path.map_or_else(|| Ok(SystemFile::default()), SystemFile::read)
}

impl OutputArguments {
    fn answer(&self, study: impl FnOnce(&Destination) -> Result<crate::Study>) -> Result<Answer> {
        let destination = Destination { path: self.out.clone(), overwrite: self.overwrite };
        Ok(Answer::of_study(study(&destination)?, &self.out))
    }
}

impl SettingsArguments {
    /// Applies the file, then each `--set`, then `--seed`.
    fn apply(&self, settings: &mut Settings) -> Result<()> {
        self.config.iter().try_for_each(|path| crate::configure(settings, path))?;
        let seed = self.seed.map(|seed| format!("seed={seed}"));
        self.set.iter().chain(&seed).try_for_each(|assignment| settings.assign(assignment))
    }

    /// The same after the preset. `is_generated` says whether a survey would draw its own planets.
    fn over(&self, base: Settings, is_generated: bool) -> Result<Settings> {
        self.preset.unwrap_or_default().settings(base, is_generated, |settings| self.apply(settings))
    }

    fn with_system(&self, path: Option<&Path>) -> Result<(System, Settings)> {
        system_file(path)?.with_settings(self.preset.unwrap_or_default(), |settings| self.apply(settings))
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
        execution.overwrite = self.output.overwrite;
        execution.shard = self.shard;
        execution.topology = match (&self.hosts, self.process) {
            (Some(path), Some(rank)) => Some(Topology::from_hosts(&read_text(path)?, rank).in_input(path)?),
            // Shards need no network, also when one step starts them all.
            _ if self.shard.is_some() => None,
            _ => Topology::from_slurm(|name| std::env::var(name).ok(), settings.compute.port)?,
        };
        Ok(execution)
    }

    fn run(&self, base: Settings, mode: Mode) -> Result<Answer> {
        let settings = self.settings.over(base, self.population.is_none())?;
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
                let (system, settings) =
                    crate::replay_visit(run, universe, star, self.planet_row, self.visit.unwrap_or(0))?;
                (system, self.settings.over(settings, false)?)
            }
            _ => self.settings.with_system(self.system.as_deref())?,
        };
        if let Some(planet) = self.best_baseline_for {
            system.set_best_baseline_for(planet.into())?;
        }
        let workers = self.workers.map_or_else(available_cpus, usize::from);
        self.output
            .answer(|out| crate::observe_on(&system, &settings, self.repeats, workers, Some(out), &mut terminal(true)))
    }
}

fn unwatched(_: crate::Progress) -> std::ops::ControlFlow<()> {
    std::ops::ControlFlow::Continue(())
}
