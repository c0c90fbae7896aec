//! The manifest: what a run is, and how far it has come.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use lifesurvey_schemas::settings::{Exozodi, Objective};
use lifesurvey_schemas::{
    AtPath, Error, FORMAT_VERSION, MISSION_VERSION, NUMERICS_VERSION, POSTERIOR_VERSION, Readings, Result, Settings,
    TIMELINE_VERSION,
};
use serde::{Deserialize, Serialize};

use crate::atomic::{read_json, write_json};
use crate::layout;

/// How far a survey goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Mode {
    /// Simulation and extraction too.
    Run,
    /// Only predicted SNR and allocation.
    Predict,
}

/// A file that a run was made from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct InputFile {
    /// The path as it was given.
    pub path: String,
    /// The SHA-256 of its content.
    pub sha256: String,
}

/// Everything that determines the tables of a run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Identity {
    /// The version of the program.
    pub program_version: String,
    /// How far the survey goes.
    pub mode: Mode,
    /// The input files by role: `population`, `stars`, `occurrence_table`, `schedule`. None for the built-in stars.
    pub inputs: BTreeMap<String, InputFile>,
    /// The number of universes asked for, if any.
    pub universes_requested: Option<u32>,
    /// The resolved settings.
    pub settings: Settings,
}

impl Identity {
    /// Whether any table depends on extraction. A schedule for recovered planets does, through the detector's curve.
    fn extracts(&self) -> bool {
        self.mode == Mode::Run || self.settings.survey.objective == Objective::Recovered
    }

    /// The tables that it writes block by block.
    #[doc(hidden)]
    pub fn parted_tables(&self) -> &'static [&'static str] {
        match self.mode {
            Mode::Predict => &layout::PARTED[..1],
            Mode::Run if self.settings.is_mission() => &layout::PARTED,
            Mode::Run => &layout::PARTED[..2],
        }
    }

    /// The [`TIMELINE_VERSION`], if this run uses that engine.
    #[doc(hidden)]
    pub fn timeline_version(&self) -> Option<u32> {
        (self.extracts() && self.settings.beyond_the_paper().is_some()).then_some(TIMELINE_VERSION)
    }

    /// The [`MISSION_VERSION`], if this run is a mission.
    #[doc(hidden)]
    pub fn mission_version(&self) -> Option<u32> {
        self.settings.is_mission().then_some(MISSION_VERSION)
    }

    /// The [`POSTERIOR_VERSION`], if this run has posteriors. Every mission's candidates do.
    #[doc(hidden)]
    pub fn posterior_version(&self) -> Option<u32> {
        let has_posteriors = self.settings.extraction.has_posterior() || self.settings.is_mission();
        (self.mode == Mode::Run && has_posteriors).then_some(POSTERIOR_VERSION)
    }

    /// The version of the `timeline` engine for 0.2.0, which recorded none, and also took that engine for any disc but a round one.
    fn first_timeline_version(&self) -> Option<u32> {
        let sky = &self.settings.observation;
        let has_disc = sky.exozodi != Exozodi::FaceOn || sky.has_uneven_dust();
        (self.timeline_version().is_some() || self.extracts() && has_disc).then_some(1)
    }

    /// The facts that two runs must share to be the same run. Paths and `compute` are not among them.
    pub fn facts(&self) -> BTreeMap<String, String> {
        let mut facts = self.settings.flat();
        facts.retain(|key, _| !key.starts_with("compute."));
        self.settings.clone().paths_mut().for_each(|(key, _)| drop(facts.remove(key)));
        facts.insert("the program version".into(), self.program_version.clone());
        let command =
            if self.settings.is_mission() { "mission".into() } else { format!("{:?}", self.mode).to_lowercase() };
        facts.insert("the command".into(), command);
        facts.extend(self.universes_requested.map(|count| ("--universes".into(), count.to_string())));
        facts.extend(
            self.inputs.iter().map(|(role, file)| (format!("the SHA-256 of the {role} input"), file.sha256.clone())),
        );
        facts
    }
}

/// The facts on which two sides differ, in words; `None` if they agree.
pub fn differences(here: &BTreeMap<String, String>, there: &BTreeMap<String, String>) -> Option<String> {
    let keys: BTreeSet<_> = here.keys().chain(there.keys()).collect();
    let show = |value: Option<&String>| value.cloned().unwrap_or_else(|| "unset".into());
    let lines: Vec<_> = keys
        .into_iter()
        .filter(|key| here.get(*key) != there.get(*key))
        .map(|key| format!("{key} is {} there and {} here", show(there.get(key)), show(here.get(key))))
        .collect();
    (!lines.is_empty()).then(|| lines.join("; "))
}

/// The size of a finished run.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Totals {
    /// Rows of `planets/`.
    pub planets: u64,
    /// Simulated observations.
    pub observations: u64,
    /// Rows of `detections/`.
    pub detections: u64,
    /// Seconds per stage, summed over the workers that wrote the parts.
    pub stage_seconds: BTreeMap<String, f64>,
}

impl Totals {
    /// Adds another part of the same run.
    pub fn add(&mut self, other: &Self) {
        self.planets += other.planets;
        self.observations += other.observations;
        self.detections += other.detections;
        for (stage, seconds) in &other.stage_seconds {
            *self.stage_seconds.entry(stage.clone()).or_default() += seconds;
        }
    }
}

/// How the results in a folder were arrived at. It stands in `manifest.json` beside the [`Manifest`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Provenance {
    /// The [`NUMERICS_VERSION`] that computed them.
    pub numerics_version: u32,
    /// The [`TIMELINE_VERSION`] that extracted them, if that engine did.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub timeline_version: Option<u32>,
    /// The [`MISSION_VERSION`] that planned them, if they are a mission's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mission_version: Option<u32>,
    /// The [`POSTERIOR_VERSION`] of their posteriors, if they have any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub posterior_version: Option<u32>,
    /// The version of the program that last checked them against its own reading of the inputs.
    pub read_by: String,
    /// By the role of the input: the column and unit that each quantity came from.
    pub readings: BTreeMap<String, Readings>,
}

/// That of a folder of 0.1.0, which records none.
impl Default for Provenance {
    fn default() -> Self {
        Self {
            numerics_version: 1,
            timeline_version: None,
            mission_version: None,
            posterior_version: None,
            read_by: "0.1.0".into(),
            readings: BTreeMap::new(),
        }
    }
}

impl Provenance {
    /// That of this program.
    pub fn new(readings: BTreeMap<String, Readings>) -> Self {
        Self {
            numerics_version: NUMERICS_VERSION,
            read_by: env!("CARGO_PKG_VERSION").into(),
            readings,
            ..Self::default()
        }
    }

    /// That of a run folder.
    pub fn read(folder: &Path) -> Self {
        let mut provenance: Self = read_json(&folder.join(layout::MANIFEST)).unwrap_or_default();
        let Ok(Manifest { identity, .. }) = Manifest::read(folder) else { return provenance };
        if provenance.read_by == "0.2.0" {
            provenance.timeline_version = identity.first_timeline_version();
        }
        // 0.3.0 had the first planner and the first posterior, and recorded no version of either.
        provenance.mission_version = provenance.mission_version.or(identity.mission_version().and(Some(1)));
        provenance.posterior_version = provenance.posterior_version.or(identity.posterior_version().and(Some(1)));
        provenance
    }
}

/// The content of `manifest.json`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Manifest {
    /// The version of the folder's layout and tables.
    pub format_version: u32,
    /// Whether every table is there and whole.
    pub complete: bool,
    /// What determines the tables.
    #[serde(flatten)]
    pub identity: Identity,
    /// Where the planets come from, in words.
    pub source: String,
    /// The universes as inclusive runs of numbers. Empty until the input has been read.
    pub universes: Vec<[i64; 2]>,
    /// The zodi level of observed systems without a planet; if null, each draws its own from HOSTS.
    pub empty_system_zodi_level: Option<f64>,
    /// The number of parts in each table.
    pub parts: usize,
    /// The size of the run, once it is complete.
    pub totals: Option<Totals>,
    /// Of the command that completed the run: seconds of wall and CPU time.
    pub timings: BTreeMap<String, f64>,
}

impl Manifest {
    /// The manifest of a run that has not begun.
    pub fn new(identity: Identity, source: String) -> Self {
        let (universes, timings) = Default::default();
        Self {
            format_version: FORMAT_VERSION,
            complete: false,
            identity,
            source,
            universes,
            empty_system_zodi_level: None,
            parts: 0,
            totals: None,
            timings,
        }
    }

    /// Reads the manifest of a run folder.
    pub fn read(folder: &Path) -> Result<Self> {
        let path = folder.join(layout::MANIFEST);
        if !path.exists() {
            return Err(Error::in_file(
                folder,
                "has no manifest.json; expected a folder written by `run`, `predict` or `mission`",
            ));
        }
        let json: serde_json::Value = serde_json::from_slice(&std::fs::read(&path).in_input(&path)?).in_input(&path)?;
        if let Some(version) = json["format_version"].as_u64().filter(|&version| version > u64::from(FORMAT_VERSION)) {
            return Err(Error::in_file(
                &path,
                format!("has format version {version}; this program reads up to {FORMAT_VERSION}"),
            ));
        }
        let is_mission = json["mission"] == true;
        let mut manifest: Self = serde_json::from_value(json).in_input(&path)?;
        if is_mission {
            manifest.identity.settings = manifest.identity.settings.for_mission();
        }
        Ok(manifest)
    }

    /// Writes the manifest into a run folder, keeping the [`Provenance`] that is there.
    pub fn write(&self, folder: &Path) -> Result<()> {
        self.write_with(folder, &Provenance::read(folder))
    }

    /// Writes the manifest and its provenance into a run folder.
    pub fn write_with(&self, folder: &Path, provenance: &Provenance) -> Result<()> {
        #[derive(Serialize)]
        struct Both<'a> {
            #[serde(flatten)]
            manifest: &'a Manifest,
            #[serde(flatten)]
            provenance: &'a Provenance,
            #[serde(skip_serializing_if = "std::ops::Not::not")]
            mission: bool,
        }
        let mission = self.identity.settings.is_mission();
        write_json(&folder.join(layout::MANIFEST), &Both { manifest: self, provenance, mission })
    }

    /// Records the ascending numbers of the universes.
    pub fn set_universes(&mut self, numbers: &[i64]) {
        let runs = numbers.chunk_by(|a, b| a.checked_add(1) == Some(*b));
        self.universes = runs.map(|run| [run[0], run[run.len() - 1]]).collect();
    }

    /// The universes of each part.
    pub fn blocks(&self) -> Vec<Vec<i64>> {
        let size = self.identity.settings.output.block_universes as i64;
        self.universe_numbers().chunk_by(|a, b| a.div_euclid(size) == b.div_euclid(size)).map(<[i64]>::to_vec).collect()
    }

    /// The numbers of the universes, ascending.
    pub fn universe_numbers(&self) -> Vec<i64> {
        self.universes.iter().flat_map(|&[first, last]| first..=last).collect()
    }
}
