//! `sweep`: the survey on a grid of settings. Each point is a run folder of its own, so the whole
//! resumes as a run does.

use lifesurvey_schemas::settings::Preset;
use lifesurvey_schemas::{Result, Settings};
use lifesurvey_storage::{Mode, layout, read_json, read_table};
use lifesurvey_studies::Study;

use super::grid::Grid;
use super::infer::expected_errors;
use super::sweep_results::{Point, study};
use crate::folder::{Claim, Folder, POINTS};
use crate::survey::storing::versions::{is_finished, other_version};
use crate::survey::{Ending, Execution, Planets, Survey, Watcher};

/// The survey on a grid of settings, with one population and the same random streams.
#[derive(Clone, Debug)]
pub struct Sweep {
    vary: Vec<String>,
    planets: Planets,
    universes: Option<u32>,
    mode: Mode,
    /// Of each point.
    settings: Vec<Settings>,
}

impl Sweep {
    /// [`Preset::settings`] for a sweep. They need only hold at its points, so a default that no point uses is no fault.
    #[doc(hidden)]
    pub fn base_settings(
        preset: Preset,
        base: Settings,
        is_generated: bool,
        vary: &[String],
        own: impl Fn(&mut Settings) -> Result<()>,
    ) -> Result<Settings> {
        preset.settings(base.clone(), is_generated, &own).or_else(|_| {
            let grid = Grid::parse(vary)?;
            preset.settings(base, is_generated, |settings| {
                own(settings)?;
                grid.assignments(&grid.points[0]).iter().try_for_each(|assignment| settings.assign(assignment))
            })
        })
    }

    /// Checks every point's settings. Each of `vary` reads `KEY=A,B,C`.
    pub fn new(
        planets: &Planets,
        universes: Option<u32>,
        base: &Settings,
        mode: Mode,
        vary: &[String],
    ) -> Result<Self> {
        let grid = Grid::parse(vary)?;
        let settings_at = |point: &Vec<usize>| {
            let mut settings = base.clone();
            grid.assignments(point).iter().try_for_each(|assignment| settings.assign(assignment))?;
            settings.check().map(|()| settings)
        };
        let settings = grid.points.iter().map(settings_at).collect::<Result<_>>()?;
        Ok(Self { vary: vary.to_vec(), planets: planets.clone(), universes, mode, settings })
    }

    fn survey(&self, point: usize) -> Result<Survey> {
        Survey::new(&self.planets, self.universes, self.settings[point].clone(), self.mode)
    }

    /// Runs what is left of it, as [`Survey::run_with`] does. A shard, or a process other than the first, gets `None`.
    pub fn run_with(&self, execution: &Execution, watcher: &mut Watcher) -> Result<Option<Study>> {
        let grid = Grid::parse(&self.vary)?;
        let first = self.survey(0)?;
        first.refuse_overlap(&execution.out)?;
        for settings in &self.settings {
            crate::memory::check(execution.workers, (self.mode == Mode::Run).then_some(settings))?;
        }
        let mut facts = first.identity.facts();
        facts.extend([
            ("--vary".into(), self.vary.join(" ")),
            ("--predict-only".into(), (self.mode == Mode::Predict).to_string()),
        ]);
        facts.extend(first.settings().is_mission().then(|| ("--mission".into(), "true".into())));
        execution.check()?;
        let check_input = || (0..self.settings.len()).try_for_each(|point| self.survey(point)?.check_input());
        let claim = Claim { check_input: &check_input, ..Claim::of_study("sweep", facts, execution.overwrite) };
        let of_point = |index: usize| Execution {
            out: execution.out.join(POINTS).join(format!("{index:04}")),
            report: false,
            secret_folder: Some(execution.out.clone()),
            ..execution.clone()
        };
        let executions: Vec<_> = (0..grid.points.len()).map(of_point).collect();
        let mut folder = None;
        let is_left_alone = execution.leads() && is_left_alone(execution, &executions, &claim)?;
        if execution.leads() && !is_left_alone {
            folder = Some(Folder::for_study(&execution.out, &claim, execution.shard)?);
            // Points that are compared must not come from two versions.
            for (index, execution) in executions.iter().enumerate() {
                if other_version(&execution.out).is_some() && !are_finished(&executions)? {
                    self.survey(index)?.renew(execution)?;
                }
            }
        }
        let mut points = Vec::new();
        for (index, point) in grid.points.iter().enumerate() {
            tracing::info!("point {} of {}: {}", index + 1, grid.points.len(), grid.assignments(point).join(" "));
            let execution = &executions[index];
            if let Ending::Complete(summary) = self.survey(index)?.run_with(execution, watcher)? {
                let yields = read_table(&execution.out.join(layout::YIELDS), None)?;
                let is_inferred = self.mode == Mode::Run && execution.leads() && execution.shard.is_none();
                let inferred =
                    if is_inferred { expected_errors(&execution.out, execution.workers)? } else { Vec::new() };
                points.push(Point { summary: *summary, yields, inferred });
            }
        }
        if !execution.leads() || execution.shard.is_some() {
            return Ok(None);
        }
        let study = study(&grid, &points, &self.settings[0])?;
        folder.iter().try_for_each(|folder| folder.publish(&study))?;
        Ok(Some(study))
    }
}

fn are_finished(points: &[Execution]) -> Result<bool> {
    points.iter().try_fold(true, |all, point| Ok(all && is_finished(&point.out)?))
}

/// Whether the folder holds this very sweep, finished with another version.
fn is_left_alone(sweep: &Execution, points: &[Execution], claim: &Claim) -> Result<bool> {
    let manifest = read_json::<serde_json::Value>(&sweep.out.join(layout::MANIFEST));
    Ok(manifest.is_ok_and(|manifest| manifest["complete"] == true)
        && points.iter().any(|point| other_version(&point.out).is_some())
        && are_finished(points)?
        && Folder::lock(&sweep.out, sweep.shard)?.is_claims(claim)?)
}
