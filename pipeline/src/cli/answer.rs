//! What a command prints.

use std::path::Path;

use lifesurvey_storage::layout;

use crate::{Error, Execution, Result, Study, Summary, Written};

pub(super) struct Answer {
    pub(super) text: String,
    pub(super) json: serde_json::Value,
    /// Why the command has failed although it has a result to show.
    pub(super) failure: Option<String>,
}

impl Answer {
    pub(super) fn new(text: String, json: &impl serde::Serialize) -> Result<Self> {
        let json = serde_json::to_value(json).map_err(|error| Error::Failed(error.to_string()))?;
        Ok(Self { text, json, failure: None })
    }

    pub(super) fn of_run(summary: &Summary, folder: &Path) -> Result<Self> {
        Self::new(format!("{summary}\n{}", whereabouts(folder)), summary)
    }

    pub(super) fn of_study(study: Study, folder: &Path) -> Self {
        Self {
            text: format!("{}\n\n{}", study.text.trim_end(), whereabouts(folder)),
            json: study.values,
            failure: study.failure,
        }
    }

    pub(super) fn of_file(written: &Written, path: &Path) -> Result<Self> {
        let Written { planets, universes, skipped_stars, .. } = written;
        let path = path.display().to_string();
        let mut text = format!("Wrote {path} (planets: {planets}, universes: {universes})");
        text.extend(
            skipped_stars.iter().map(|path| format!("\nThe stars that were left out are in {}", path.display())),
        );
        Self::new(text, &serde_json::json!({ "planets": planets, "universes": universes, "path": path }))
    }

    pub(super) fn of_share(execution: &Execution) -> Result<Self> {
        let text = match execution.shard {
            Some(shard) => format!(
                "Shard {shard} is done. When all are, the same command without --shard completes {}.",
                execution.out.display()
            ),
            None => "This process is done; process 0 completes the run.".into(),
        };
        Self::new(text, &serde_json::json!({ "share_done": true }))
    }
}

fn whereabouts(folder: &Path) -> String {
    match folder.join(layout::REPORT) {
        report if report.exists() => format!("Tables are in {}; open {}", folder.display(), report.display()),
        _ => format!("Tables are in {}", folder.display()),
    }
}
