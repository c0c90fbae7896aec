//! All that is made of counts without the truth: the detections, and their posteriors if the settings ask for them.

use lifesurvey_characterise::{Characteriser, Failure, Host, Posterior};
use lifesurvey_extract::Findings;
use lifesurvey_schemas::settings::ExtractionAssumptions;
use lifesurvey_schemas::{Bins, Result, Settings};
use serde::{Deserialize, Serialize};

use crate::sighting::Sighting;

/// What the counts of one visit say.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Interpretation {
    /// What extraction found.
    pub findings: Findings,
    /// One for each detection, or none.
    pub posteriors: Vec<Result<Posterior, Failure>>,
}

impl Interpretation {
    /// All that is known of each detection, in the order in which they were found.
    pub fn sightings(&self) -> impl Iterator<Item = Sighting<'_>> {
        let findings = &self.findings;
        findings.extracted.detections.iter().enumerate().map(|(index, detection)| Sighting {
            index,
            detection,
            track: findings.tracks.get(index),
            angle_symmetry: findings.angle_symmetry,
            extended: findings.extended.get(index) == Some(&true),
            spectrum_errors: findings.spectrum_errors.get(index),
            posterior: self.posteriors.get(index),
        })
    }
}

/// Adds to findings what the settings ask for.
#[derive(Clone, Debug)]
pub struct Interpreter {
    /// None unless they ask for a posterior.
    pub characteriser: Option<Characteriser>,
    /// The Rayleigh scale that extraction assumes.
    eccentricity: f64,
}

impl Interpreter {
    /// For spectra in these bins.
    pub fn new(settings: &Settings, bins: &Bins) -> Result<Self> {
        let ExtractionAssumptions { extraction, cpu, .. } = settings.extraction_assumptions()?;
        let zone = settings.survey.habitable_zone;
        let new = || Characteriser::new(cpu, extraction.spectrum_model, bins, zone, settings.output.posterior_draws);
        Ok(Self {
            characteriser: extraction.has_posterior().then(new),
            eccentricity: extraction.eccentricity.unwrap_or(0.0),
        })
    }

    /// The findings with their posteriors, for this star.
    pub fn interpret(&self, findings: Findings, host: Host) -> Interpretation {
        let posteriors = self
            .characteriser
            .as_ref()
            .map(|characteriser| characteriser.posteriors(&findings, host, self.eccentricity));
        Interpretation { findings, posteriors: posteriors.unwrap_or_default() }
    }
}
