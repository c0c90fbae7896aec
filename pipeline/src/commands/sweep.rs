//! `sweep`: the survey on a grid of settings. Each point is a run folder of its own, so the whole
//! resumes as a run does.

use arrow_array::{Float64Array, StringArray, UInt32Array};
use arrow_select::concat::concat_batches;
use arrow_select::take::take;
use lifesurvey_analyse::plot::{Axis, Figure, Layer, Panel};
use lifesurvey_analyse::{ClassYield, Page, Summary};
use lifesurvey_schemas::{Column, Error, Result, Settings, Table, quoted};
use lifesurvey_storage::{Mode, layout, read_table};

use super::{Answer, Listing, whereabouts};
use crate::folder::{Claim, Folder, POINTS};
use crate::{Ending, Execution, Planets, Survey};

const MOST_POINTS: usize = 10_000;
const POINT: Column = Column::new("point", "", "Number of the grid point, and of its folder in points/");

/// A setting and its values, as typed.
struct Varied<'a> {
    key: &'a str,
    values: Vec<&'a str>,
}

impl<'a> Varied<'a> {
    fn parse(text: &'a str) -> Result<Self> {
        let refuse = || {
            Error::Input(format!(
                "--vary is {}; expected KEY=A,B,C with different values, such as instrument.diameter_m=1,2,3.5",
                quoted(text)
            ))
        };
        let (key, values) = text.split_once('=').ok_or_else(refuse)?;
        let values: Vec<_> = values.split(',').map(str::trim).collect();
        if values.iter().enumerate().any(|(index, value)| value.is_empty() || values[..index].contains(value)) {
            return Err(refuse());
        }
        Ok(Self { key: key.trim(), values })
    }

    fn numbers(&self) -> Option<Vec<f64>> {
        self.values.iter().map(|value| value.parse().ok().filter(|number: &f64| number.is_finite())).collect()
    }
}

struct Grid<'a> {
    varied: Vec<Varied<'a>>,
    /// Per point, the index of each setting's value. The last setting changes fastest.
    points: Vec<Vec<usize>>,
}

impl<'a> Grid<'a> {
    fn parse(texts: &'a [String]) -> Result<Self> {
        let mut grid = Self { varied: Vec::new(), points: vec![Vec::new()] };
        for text in texts {
            let varied = Varied::parse(text)?;
            if grid.varied.iter().any(|other| other.key == varied.key)
                || grid.points.len() * varied.values.len() > MOST_POINTS
            {
                return Err(Error::Input(format!(
                    "--vary is {}; expected each setting once, and at most {MOST_POINTS} points in all",
                    quoted(text)
                )));
            }
            grid.points = grid
                .points
                .iter()
                .flat_map(|point| (0..varied.values.len()).map(|index| [&point[..], &[index]].concat()))
                .collect();
            grid.varied.push(varied);
        }
        Ok(grid)
    }

    fn assignments(&self, point: &[usize]) -> Vec<String> {
        self.varied
            .iter()
            .zip(point)
            .map(|(varied, &index)| format!("{}={}", varied.key, varied.values[index]))
            .collect()
    }

    /// Starts a table whose rows belong to these points, with a column for each varied setting.
    fn table(&self, points: &[usize]) -> Result<Table> {
        self.varied.iter().enumerate().try_fold(
            Table::default().counts(POINT, points.iter().copied()),
            |table, (axis, varied)| {
                let indices: UInt32Array = points.iter().map(|&point| self.points[point][axis] as u32).collect();
                let values = match varied.numbers() {
                    Some(numbers) => take(&Float64Array::from(numbers), &indices, None)?,
                    None => take(&StringArray::from(varied.values.clone()), &indices, None)?,
                };
                Ok(table.with(Column::new(varied.key, "", "The value of this setting"), values))
            },
        )
    }
}

pub(crate) fn sweep(
    planets: &Planets,
    universes: Option<u32>,
    base: &Settings,
    mode: Mode,
    vary: &[String],
    execution: &Execution,
) -> Result<Answer> {
    let grid = Grid::parse(vary)?;
    let settings_at = |point: &Vec<usize>| {
        let mut settings = base.clone();
        grid.assignments(point).iter().try_for_each(|assignment| settings.assign(assignment))?;
        settings.check().map(|()| settings)
    };
    let all_settings: Vec<_> = grid.points.iter().map(settings_at).collect::<Result<_>>()?;
    let first = Survey::new(planets, universes, all_settings[0].clone(), mode)?;
    first.refuse_overlap(&execution.out)?;
    for settings in &all_settings {
        crate::memory::check(execution.workers, (mode == Mode::Run).then_some(settings))?;
    }
    let mut facts = first.identity.facts();
    facts.extend([("--vary".into(), vary.join(" ")), ("--predict-only".into(), (mode == Mode::Predict).to_string())]);
    execution.check()?;
    let check_input = || {
        let check = |settings: &Settings| Survey::new(planets, universes, settings.clone(), mode)?.check_input();
        all_settings.iter().try_for_each(check)
    };
    let claim = Claim { check_input: &check_input, ..Claim::of_study("sweep", facts, execution.overwrite) };
    let folder = execution.leads().then(|| Folder::for_study(&execution.out, &claim, execution.shard)).transpose()?;

    let point_path = |point: usize| execution.out.join(POINTS).join(format!("{point:04}"));
    let mut summaries = Vec::new();
    for (point, settings) in all_settings.into_iter().enumerate() {
        tracing::info!(
            "point {} of {}: {}",
            point + 1,
            grid.points.len(),
            grid.assignments(&grid.points[point]).join(" ")
        );
        let execution = Execution {
            out: point_path(point),
            report: false,
            secret_folder: Some(execution.out.clone()),
            ..execution.clone()
        };
        if let Ending::Complete(summary) = Survey::new(planets, universes, settings, mode)?.run(&execution)? {
            summaries.push(*summary);
        }
    }
    let Some(folder) = folder.filter(|_| execution.shard.is_none()) else { return Answer::of_share(execution) };

    let parts: Vec<_> = (0..summaries.len())
        .map(|point| Ok(read_table(&point_path(point).join(layout::YIELDS), None)?.batch().clone()))
        .collect::<Result<_>>()?;
    let points_of = |rows: &dyn Fn(usize) -> usize| {
        (0..summaries.len()).flat_map(|point| std::iter::repeat_n(point, rows(point))).collect::<Vec<_>>()
    };
    let yields = grid
        .table(&points_of(&|point| parts[point].num_rows()))?
        .with_all(&concat_batches(parts[0].schema_ref(), &parts)?);
    let means = ClassYield::tabulate(
        grid.table(&points_of(&|point| summaries[point].yields.len()))?,
        summaries.iter().flat_map(|summary| &summary.yields),
    );
    let (mut page, listing) = (Page::new("Yields over a grid of settings"), listing(&grid, &summaries));
    page.text(&format!(
        "A survey of {} in {} universes. Yields are per universe, with the Monte Carlo error of the mean.",
        summaries[0].source, summaries[0].universes
    ));
    listing.add_to(&mut page, "yields");
    (0..grid.varied.len()).for_each(|axis| page.figure(&figure(&grid, axis, &summaries)));
    folder.publish(vec![("yields", yields), ("yields_by_class", means)], page)?;

    let points: Vec<_> = grid
        .points
        .iter()
        .zip(&summaries)
        .map(|(point, summary)| serde_json::json!({ "settings": grid.assignments(point), "summary": summary }))
        .collect();
    Answer::new(format!("{listing}\n{}", whereabouts(&folder.path)), &points)
}

/// The habitable planets, then all.
fn shown(summary: &Summary) -> [&ClassYield; 2] {
    [&summary.yields[1], &summary.yields[0]]
}

fn listing(grid: &Grid, summaries: &[Summary]) -> Listing {
    let rows = grid.points.iter().zip(summaries).map(|(point, summary)| {
        let counts = shown(summary)
            .into_iter()
            .flat_map(|row| [Some(row.predicted), row.recovered])
            .map(|count| count.map_or("–".into(), |count| count.to_string()));
        grid.varied.iter().zip(point).map(|(varied, &index)| varied.values[index].to_owned()).chain(counts).collect()
    });
    let header: Vec<_> = grid
        .varied
        .iter()
        .map(|varied| varied.key)
        .chain(["Habitable predicted", "Habitable recovered", "All predicted", "All recovered"])
        .collect();
    Listing::new(&header, rows)
}

/// Yield against one setting, with a line for each combination of the others.
fn figure(grid: &Grid, axis: usize, summaries: &[Summary]) -> Figure {
    const MOST_LINES: usize = 7;
    let varied = &grid.varied[axis];
    let (x, places) = match varied.numbers() {
        Some(numbers) => (Axis::linear(varied.key), numbers),
        None => (
            Axis::categories(varied.values.iter().map(|value| value.chars().take(40 / varied.values.len()).collect()))
                .label(varied.key),
            (0..varied.values.len()).map(|index| index as f64).collect(),
        ),
    };
    let others = |point: &[usize]| [&point[..axis], &point[axis + 1..]].concat();
    let panels =
        ["Habitable planets per universe", "All planets per universe"].into_iter().enumerate().map(|(class, label)| {
            let mut panel = Panel::new(x.clone(), Axis::linear(label).starting_at(0.0));
            for (colour, start) in grid.points.iter().filter(|point| point[axis] == 0).take(MOST_LINES).enumerate() {
                let mut line: Vec<_> = grid
                    .points
                    .iter()
                    .zip(summaries)
                    .filter(|(point, _)| others(point) == others(start))
                    .map(|(point, summary)| (places[point[axis]], shown(summary)[class]))
                    .collect();
                line.sort_by(|a, b| a.0.total_cmp(&b.0));
                let mut name = grid.assignments(start);
                name.remove(axis);
                let name: Vec<_> = name
                    .iter()
                    .map(|assignment| {
                        assignment
                            .split_once('.')
                            .filter(|(section, _)| !section.contains('='))
                            .map_or(&assignment[..], |(_, rest)| rest)
                    })
                    .collect();
                let counts = || line.iter().map(|(x, row)| (*x, row.recovered.unwrap_or(row.predicted)));
                let errors = counts()
                    .filter_map(|(x, count)| Some([(x, count.mean - count.error?), (x, count.mean + count.error?)]));
                panel = panel
                    .with(
                        Layer::line(line.iter().map(|(x, row)| (*x, row.predicted.mean)))
                            .colour(colour)
                            .dashed()
                            .label(if name.is_empty() { "predicted" } else { "" }),
                    )
                    .with(
                        Layer::line(line.iter().filter_map(|(x, row)| Some((*x, row.recovered?.mean))))
                            .colour(colour)
                            .label(if name.is_empty() { "recovered" } else { "" }),
                    )
                    .with(
                        Layer::points(counts().map(|(x, count)| (x, count.mean)))
                            .colour(colour)
                            .label(&name.join(", ")),
                    )
                    .with(Layer::segments(errors).colour(colour));
            }
            panel
        });
    let caption = format!(
        "Yield against {}: recovered as solid lines, predicted as dashed ones. Bars are Monte Carlo errors.",
        varied.key
    );
    Figure::row(&format!("yield_{}", axis + 1), &caption, panels.collect())
}
