//! All that is made of counts without the truth: the detections, and their posteriors if the settings ask for them.

use lifesurvey_catalogs::library_of;
use lifesurvey_characterise::{Characteriser, Cloud, Failure, Host, Posterior, Prior, axes};
use lifesurvey_extract::Findings;
use lifesurvey_schemas::settings::ExtractionAssumptions;
use lifesurvey_schemas::{Bins, Result, Settings};
use lifesurvey_spectra::Use;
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
            nature: findings.natures.get(index),
            forced: findings.forced.get(index).is_some_and(Option::is_some),
            poor_visit: findings.goodness.is_some_and(|goodness| goodness.unexplained > 0.0),
            spectrum_errors: findings.spectrum_errors.get(index),
            posterior: self.posteriors.get(index),
        })
    }
}

/// Adds to findings what the settings ask for.
#[derive(Clone, Debug)]
pub struct Interpreter {
    /// It gives black bodies' posteriors if the settings ask for none, which a mission's candidates still need.
    pub characteriser: Characteriser,
    pub(crate) settings: Settings,
    /// The Rayleigh scale that extraction assumes.
    eccentricity: f64,
}

impl Interpreter {
    /// For spectra in these bins.
    pub fn new(settings: &Settings, bins: &Bins) -> Result<Self> {
        let ExtractionAssumptions { extraction, cpu, .. } = settings.extraction_assumptions()?;
        let prior = match library_of(settings, Use::Prior)? {
            Some(library) => Prior::Library(library),
            None if extraction.has_posterior() => Prior::Atmospheres,
            None => Prior::BlackBodies,
        };
        Ok(Self {
            characteriser: Characteriser::new(cpu, prior, bins, settings.survey.habitable_zone),
            settings: settings.clone(),
            eccentricity: extraction.eccentricity.unwrap_or(0.0),
        })
    }

    /// The findings with their posteriors, for this star.
    pub fn interpret(&self, findings: Findings, host: Host) -> Interpretation {
        let mut seen = Interpretation { findings, posteriors: Vec::new() };
        let posterior = |cloud: Cloud| self.characteriser.posterior(&cloud, self.settings.output.posterior_draws);
        seen.posteriors =
            seen.sightings().filter_map(|sighting| Some(self.cloud(&sighting, host)?.map(posterior))).collect();
        seen
    }

    /// The draws of one detection's posterior; none unless the settings ask for posteriors.
    pub fn cloud(&self, sighting: &Sighting, host: Host) -> Option<Result<Cloud, Failure>> {
        let Sighting { detection, track, .. } = *sighting;
        let errors = sighting.spectrum_errors.filter(|_| self.settings.extraction.has_posterior())?;
        let axes = match (host, detection.position_errors) {
            (Host::Known(star), Some([error, _])) => {
                let fitted_au = track.and_then(|track| track.semi_major_axis_au);
                axes(fitted_au, [detection.separation_arcsec, error], star.distance_pc, self.eccentricity)
            }
            _ => Vec::new(),
        };
        Some(self.characteriser.cloud(detection, errors, host, &axes))
    }
}
