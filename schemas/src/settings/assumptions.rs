//! What extraction is told, which is never how the sky was made.

use lifesurvey_numerics::simd::Cpu;

use super::choices::{Engine, Motion, SpectrumModel};
use super::sections::{Extraction, Instrument, Settings};
use crate::Result;

/// All that an extractor knows besides the counts. It has no room for a planet, a disc or a population.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ExtractionAssumptions {
    /// The array and its spectrograph.
    pub instrument: Instrument,
    /// How to search, and what to assume. Nothing in it is `auto`.
    pub extraction: Extraction,
    /// The instruction set, which changes no result.
    pub cpu: Cpu,
}

impl Settings {
    /// Checks the settings, and keeps what extraction may know.
    pub fn extraction_assumptions(&self) -> Result<ExtractionAssumptions> {
        self.check()?;
        Ok(ExtractionAssumptions {
            instrument: self.instrument.clone(),
            extraction: self.assumed(),
            cpu: self.compute.cpu()?,
        })
    }

    /// The name that [`Settings::extraction_assumptions`] had in 0.3.0.
    pub fn briefing(&self) -> Result<ExtractionAssumptions> {
        self.extraction_assumptions()
    }

    /// The section `extraction`, with its defaults that follow other sections written out.
    fn assumed(&self) -> Extraction {
        let mut extraction = self.extraction.clone();
        extraction.engine = if self.beyond_the_paper().is_some() { Engine::Timeline } else { Engine::Still };
        extraction.motion = if self.searches_orbits() { Motion::Orbits } else { Motion::None };
        if self.searches_orbits() && self.population.eccentricity > 0.0 {
            extraction.eccentricity.get_or_insert(self.population.eccentricity);
        }
        extraction
    }

    /// What a reader must know before trusting the posterior's gases, if anything.
    #[doc(hidden)]
    pub fn posterior_warning(&self) -> Option<&'static str> {
        (self.extraction.spectrum_model == SpectrumModel::Atmospheres).then_some(
            "This posterior knows only atmospheres like the Earth's. It can take the bands of a thick CO₂ atmosphere for ozone, and it gives giant planets too small a radius. Set extraction.spectrum_model = \"library\" before you quote a gas.",
        )
    }

    /// What extraction assumes, in words, each with the setting that states it.
    #[doc(hidden)]
    pub fn assumptions(&self) -> Vec<String> {
        let Extraction { motion, eccentricity, mass_error, stability_factor, .. } = self.assumed();
        let mut lines = Vec::new();
        if motion == Motion::Orbits {
            lines.push("Sources follow Keplerian orbits (extraction.motion = \"orbits\").".into());
            lines.push(format!("The star's mass is known to a share of {mass_error} (extraction.mass_error)."));
            lines.push(match eccentricity {
                Some(scale) => format!("Eccentricities have a Rayleigh scale of {scale} (extraction.eccentricity)."),
                None => {
                    "A semi-major axis is given only where the track fixes the eccentricity (extraction.eccentricity)."
                        .into()
                }
            });
        } else {
            lines.push("Sources stand still (extraction.motion = \"none\").".into());
        }
        lines.push(match self.extraction.spectrum_model {
            SpectrumModel::Blackbody => "Planets are black bodies, which makes one with an atmosphere seem too small and too hot (extraction.spectrum_model).".into(),
            SpectrumModel::Atmospheres => "A planet is bare, or has an atmosphere of one simple family (extraction.spectrum_model).".into(),
            SpectrumModel::Library => {
                let library = self.extraction.library.as_deref().unwrap_or("the generated library");
                format!("A planet resembles one in {library}, to within an error that is inferred, and most planets radiate what they absorb (extraction.spectrum_model).")
            }
        });
        if self.observation.instrumental_noise {
            lines.push(format!(
                "The perturbations are {stability_factor} times the true ones (extraction.stability_factor)."
            ));
        }
        lines
    }
}
