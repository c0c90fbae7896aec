//! A schedule that is given as a table.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use lifesurvey_schemas::columns::*;
use lifesurvey_schemas::settings::Input;
use lifesurvey_schemas::{Error, Range, Readings, Result, nearest, quoted};

use crate::cells::texts_or_nulls;
use crate::host::Host;
use crate::names::{Finder, readings};
use crate::vocabulary::OF_SCHEDULES;

const TIME_RANGE: Range = Range(0.0, 1e10);
const BASELINE_RANGE: Range = Range(1.0, 1000.0);

/// How one star is observed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Appointment {
    /// The integration time; zero for a star that is not visited.
    pub time_s: f64,
    /// The baseline, unless it is the one that the settings give.
    pub baseline_m: Option<f64>,
}

#[derive(Debug)]
struct Line {
    /// Its row, in words.
    place: String,
    number: Option<i64>,
    name: Option<String>,
    appointment: Appointment,
}

/// The rows of a schedule, not yet matched to stars.
#[derive(Debug)]
pub struct ScheduleFile {
    path: PathBuf,
    files: Vec<PathBuf>,
    readings: Readings,
    lines: Vec<Line>,
}

/// A name without what people write in several ways: its letter case, and the kind and the number of its spaces.
fn folded(name: &str) -> String {
    name.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase()
}

impl ScheduleFile {
    /// Reads any supported table.
    pub fn read(path: &Path, input: &Input) -> Result<Self> {
        // How the survey's other input names its stars and tables says nothing of this file.
        let mut input = input.clone();
        input.columns.retain(|ours, _| ours == TIME.name || ours == BASELINE.name);
        let finder = Finder::open(path, &input, OF_SCHEDULES)?;
        let number = finder.optional(STAR)?;
        let name = finder.optional(STAR_NAME)?;
        if number.is_none() && name.is_none() {
            return Err(finder.missing(STAR, ", or star_name"));
        }
        let time = finder.required(TIME)?;
        let baseline = finder.optional(BASELINE)?;
        let mut lines = Vec::new();
        for batch in finder.table.read_all() {
            let batch = batch?;
            // A column `star` of names is as clear as one of numbers.
            let of_names = number.as_ref().filter(|found| name.is_none() && found.numbers(&batch).is_err());
            let numbers =
                number.as_ref().filter(|_| of_names.is_none()).map(|found| found.integers(&batch)).transpose()?;
            let names = texts_or_nulls(name.as_ref().or(of_names), &batch)?;
            let times = time.within(&batch, TIME_RANGE)?;
            let baselines = baseline.as_ref().map(|found| found.optional_within(&batch, BASELINE_RANGE)).transpose()?;
            let mut baselines = baselines.iter().flatten();
            lines.extend(names.iter().enumerate().map(|(row, name)| Line {
                place: batch.place(row),
                number: numbers.as_ref().map(|numbers| numbers.value(row)),
                name: name.map(str::to_owned),
                appointment: Appointment { time_s: times.value(row), baseline_m: baselines.next().flatten() },
            }));
        }
        if lines.is_empty() {
            return Err(Error::in_file(path, "has no rows; expected one for each star to visit"));
        }
        let readings = readings([&number, &name, &baseline].into_iter().flatten().chain([&time]));
        Ok(Self { path: path.to_owned(), files: finder.table.files, readings, lines })
    }

    /// The files that it was read from.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// The column and unit that each quantity was read from.
    pub fn readings(&self) -> &Readings {
        &self.readings
    }

    /// Whether any row gives a baseline.
    pub fn has_baselines(&self) -> bool {
        self.lines.iter().any(|line| line.appointment.baseline_m.is_some())
    }

    /// The appointment of each of these stars. Every row with a time must mean one of them, and no two the same.
    pub fn appointments(&self, hosts: &[&Host]) -> Result<Vec<Appointment>> {
        let by_number: HashMap<i64, usize> = hosts.iter().map(|host| host.number).zip(0..).collect();
        let mut by_name: HashMap<String, Vec<usize>> = HashMap::new();
        for (index, host) in hosts.iter().enumerate() {
            host.name.iter().for_each(|name| by_name.entry(folded(name)).or_default().push(index));
        }
        let mut lines: Vec<Option<&Line>> = vec![None; hosts.len()];
        for line in &self.lines {
            let (column, value) = match (line.number, &line.name) {
                (Some(number), _) => (STAR.name, number.to_string()),
                (None, name) => (STAR_NAME.name, name.as_deref().map_or("missing".into(), quoted)),
            };
            let refuse = |expected: String| {
                Error::in_file(&self.path, format!("{}, column {column} is {value}; expected {expected}", line.place))
            };
            let mut named =
                line.name.as_deref().and_then(|name| by_name.get(&folded(name))).cloned().unwrap_or_default();
            if named.iter().any(|&index| hosts[index].name == line.name) {
                named.retain(|&index| hosts[index].name == line.name);
            }
            let is_visited = line.appointment.time_s > 0.0;
            let index = match (line.number.map(|number| by_number.get(&number)), &named[..]) {
                (Some(Some(&index)), _) | (None, &[index]) => index,
                (None, [_, _, ..]) => {
                    return Err(refuse("the name of only one star; give its number in a column star".into()));
                }
                // A row without time asks for nothing, so its star need not be there.
                _ if !is_visited => continue,
                _ => {
                    let names = hosts.iter().filter_map(|host| host.name.as_deref());
                    let near =
                        line.name.as_deref().filter(|_| line.number.is_none()).and_then(|name| nearest(name, names));
                    let hint = near.map_or(String::new(), |name| format!(": did you mean {}?", quoted(name)));
                    return Err(refuse(format!("one of the survey's stars{hint}")));
                }
            };
            if let (Some(given), Some(known)) = (&line.name, &hosts[index].name)
                && folded(given) != folded(known)
            {
                if !is_visited {
                    continue;
                }
                return Err(refuse(format!("the number of {}, not that of {}", quoted(given), quoted(known))));
            }
            if let Some(earlier) = lines[index].replace(line) {
                return Err(refuse(format!("each star once, but {} has it too", earlier.place)));
            }
        }
        Ok(lines.into_iter().map(|line| line.map(|line| line.appointment).unwrap_or_default()).collect())
    }
}
