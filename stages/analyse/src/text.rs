//! What a finished survey prints: the answer first, and then how it came about.

use std::fmt;

use lifesurvey_plot::decimals;

use crate::classes::{ALL, HABITABLE};
use crate::summary::{MissionSummary, Summary};

fn write_mission(f: &mut fmt::Formatter, mission: &MissionSummary) -> fmt::Result {
    writeln!(f, "{:<42}{:>18}", "Habitable planets characterised", mission.characterised)?;
    for (host, count) in &mission.characterised_by_host {
        writeln!(f, "{:<42}{count:>18}", format!("  around {host} stars"))?;
    }
    writeln!(f, "{:<42}{:>18}", "with perfect knowledge", mission.with_perfect_knowledge)?;
    writeln!(f, "{:<42}{:>18}", "by the formula of follow-up", mission.by_formula)?;
    writeln!(f, "That formula is about 40 % low for F, G and K stars.\n")?;
    mission.warning().map_or(Ok(()), |warning| writeln!(f, "Warning: {warning}\n"))
}

impl Summary {
    /// The yields of the search. Those that must not be quoted come after the warning, and are marked.
    fn write_yields(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if let Some(held_out) = self.held_out.as_ref().filter(|held_out| held_out.differs_widely) {
            writeln!(f, "Predicted per universe, held out: {} ({} planets).\n", held_out.held_out, held_out.class)?;
        }
        if let Some(warning) = self.warning() {
            writeln!(f, "Warning: {warning}\n\nWith that fitted schedule, and so too high:")?;
        }
        writeln!(f, "{:<24}{:>18}{:>18}", "Planets per universe", "predicted", "recovered")?;
        for row in [HABITABLE, ALL].iter().filter_map(|class| self.yields.get(*class)) {
            let recovered = row.recovered.map_or("-".into(), |recovered| recovered.to_string());
            writeln!(f, "{:<24}{:>18}{recovered:>18}", row.class, row.predicted)?;
        }
        if let Some(held_out) = self.held_out.as_ref().filter(|held_out| !held_out.differs_widely) {
            writeln!(f, "{:<24}{:>18}", format!("{}, held out", held_out.class), held_out.held_out)?;
        }
        if let Some(identified) = self.yields.get(ALL).and_then(|row| row.identified) {
            let purity = decimals(self.identified_purity.map(|share| 100.0 * share), 0);
            writeln!(f, "{:<42}{identified:>18}", format!("identified as habitable ({purity} % truly)"))?;
        }
        self.false_detections.map_or(Ok(()), |count| writeln!(f, "{:<42}{count:>18}", "false detections"))
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if let Some(years) = self.duration_yr {
            writeln!(f, "The search that completes the samples takes {years:.2} years.\n")?;
        }
        self.mission.iter().try_for_each(|mission| write_mission(f, mission))?;
        self.write_yields(f)?;
        writeln!(f, "\nSurvey of {}", self.source)?;
        writeln!(
            f,
            "Universes: {}. Planets: {}. Stars visited: {} of {}. Observations: {}.",
            self.universes, self.planets, self.stars_visited, self.stars, self.observations
        )
    }
}
