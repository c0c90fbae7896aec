//! The three tables of the paper's appendix on instrumental noise.

use lifesurvey_observe::System;
use lifesurvey_schemas::{Result, Settings};

use super::verdicts::Verdicts;
use crate::budget::terms::{TERMS, total_snrs};
use crate::budget::tolerances::{FACTORS, OPDS_NM, Ratio};
use crate::experiment::Experiment;

/// The appendix offers its figures as estimates of the order of magnitude.
const FACTOR: f64 = 2.0;

pub(super) fn tables(verdicts: &mut Verdicts, twin: &System, settings: &Settings) -> Result<()> {
    let mut experiment = Experiment::new(twin, settings)?;
    let terms = experiment.terms(0);
    let budget = experiment.budget(0);

    verdicts.section = "Appendix: terms at 4.1 µm (photons/s)";
    // With whether the paper's entry is in the same units as the others.
    let entries = [
        ("signal", 1.1e-4, false),
        ("fundamental", 5.8e-2, true),
        ("stellar_leakage", 5.7e-2, true),
        ("local_zodi", 5.0e-4, true),
        ("exozodi", 9.1e-3, true),
        ("systematic", 0.30, true),
        ("first_order_phase", 6.0e-2, true),
        ("amplitude_phase", 0.29, true),
        ("instrumental_photons", 1.8e-2, true),
        ("null_floor", 1.0e-2, true),
        ("polarisation", 2.2e-3, true),
        ("thermal_background", 1.1e-3, false),
        ("dark_current", 1.5e-2, false),
    ];
    for ((_, paper, comparable), (_, name, term)) in
        entries.into_iter().filter_map(|entry| Some((entry, TERMS.iter().find(|term| term.0 == entry.0)?)))
    {
        if comparable {
            verdicts.between(name, paper, term(&terms[0]), [paper / FACTOR, paper * FACTOR])
        } else {
            verdicts.show(name, paper, term(&terms[0]))
        }
    }
    let in_paper_units = terms[0].dark_current * (0.5 * twin.time_s).sqrt();
    verdicts.explain("dark current, not divided by time, one output", 1.5e-2, in_paper_units);
    verdicts.show("SNR over all bins with these terms", 4.5, total_snrs(&terms)[1]);

    let limits = FACTORS.map(|factor| Ratio { budget: &budget, stability: &settings.stability, bin: 0 }.limits(factor));
    verdicts.section = "Appendix: limits of OPD and amplitude";
    let amplitudes = [
        [None, Some(0.02), Some(0.08), Some(0.13), Some(0.24), Some(0.62), Some(0.67)],
        [None, None, None, Some(0.02), Some(0.05), Some(0.12), Some(0.14)],
    ];
    for ((limits, opd_nm), amplitudes) in limits.iter().zip([0.75, 0.16]).zip(amplitudes) {
        verdicts.show(&format!("×{}: OPD alone (nm)", limits.factor), opd_nm, limits.opd_rms_nm);
        for ((opd_nm, ours), paper) in
            OPDS_NM.into_iter().zip(limits.amplitude_rms).zip(amplitudes).filter(|(_, paper)| paper.is_some())
        {
            verdicts.show(
                &format!("×{}: amplitude at {opd_nm} nm (%)", limits.factor),
                paper,
                ours.map(|ours| 100.0 * ours),
            );
        }
    }
    verdicts.section = "Appendix: limits of the detector";
    for (limits, (temperature_k, dark_current)) in limits.iter().zip([(15.1, 4.6e-3), (13.4, 7.5e-5)]) {
        verdicts.show(&format!("×{}: temperature (K)", limits.factor), temperature_k, limits.detector_temperature_k);
        verdicts.show(&format!("×{}: dark current (1/s/px)", limits.factor), dark_current, limits.dark_current_per_s);
    }
    Ok(())
}
