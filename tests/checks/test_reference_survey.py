"""Recovery and errors on the standard survey: LTC3, 500 universes. Run with -s to see the figures."""

import json

import numpy as np
import polars as pl
import pytest
from polars import col

PREDICTED = col("snr_predicted") >= 7


def observed(run):
    table = pl.scan_parquet(run / "planets/*.parquet").filter(col("time_s") > 0)
    return table.with_columns(brightest=col("snr_predicted").max().over("universe", "star")).collect()


def recovered(planets, *conditions):
    return 100 * planets.filter(PREDICTED, *conditions)["recovered"].mean()


def coverage(planets):
    """Per quantity: the percentage that the 1σ error covers, and the median of estimate over truth."""
    trusted = planets.filter(col("snr_predicted") >= 10, "recovered", ~col("unresolved"))
    found = {}
    for name, unit in (("separation", "arcsec"), ("position_angle", "rad"), ("temperature", "k"), ("radius", "earth")):
        truth, estimate, error = (trusted[f"{name}{part}_{unit}"] for part in ("", "_estimated", "_error"))
        miss = (estimate - truth + np.pi) % (2 * np.pi) - np.pi if unit == "rad" else estimate - truth
        found[name] = (round(100 * (miss.abs() <= error).mean(), 2), round((1 + miss / truth).median(), 4))
    print(f"\ncoverage and median ratio of {trusted.height} planets: {found}")
    return found.values()


@pytest.fixture(scope="module")
def run(standard):
    return standard()


def test_recovery_in_whole_systems(run, standard):
    planets = observed(run)
    habitable, everything = recovered(planets, "habitable"), recovered(planets)
    dazzled = recovered(planets, "habitable", col("brightest") > 1000)
    alone = observed(standard("--set", "observation.scene=isolated"))
    isolated = recovered(alone, "habitable")
    print(f"\nhabitable {habitable:.2f} %, alone {isolated:.2f} %, beside SNR > 1000 {dazzled:.2f} %")
    print(f"all {everything:.2f} %, alone {recovered(alone):.2f} %")
    assert habitable >= 96.5 and isolated - habitable <= 1 and dazzled >= 95 and everything >= 95


def test_false_and_flagged_detections(run):
    detections = pl.read_parquet(run / "detections/*.parquet")
    observations = json.loads((run / "manifest.json").read_text())["totals"]["observations"]
    false = detections.filter(col("planet_row").is_null())
    unflagged, flagged = (~false["unresolved"]).sum() / observations, detections["unresolved"].mean()
    print(
        f"\nfalse per observation {false.height / observations:.4f}, unflagged {unflagged:.4f}; flagged {flagged:.4f}"
    )
    assert unflagged <= 0.03 and flagged <= 0.1


def test_errors_are_honest(run):
    assert all(65 <= covered <= 72 and abs(ratio - 1) <= 0.01 for covered, ratio in coverage(observed(run)))


def test_the_black_body_detector_recovers_more(run, standard):
    runs = {"free": run, "blackbody": standard("--set", "extraction.detector=blackbody")}
    means = {}
    for name, folder in runs.items():
        summary, planets = json.loads((folder / "summary.json").read_text()), observed(folder)
        means[name] = [row["recovered"]["mean"] for row in summary["yields"][:2]]
        shares = f"{recovered(planets, 'habitable'):.2f} and {recovered(planets):.2f} % of those predicted"
        print(f"\n{name}: {means[name]} per universe, {shares}, {summary['false_detections']['mean']} false")
    assert np.greater(means["blackbody"], means["free"]).all()


@pytest.mark.parametrize("factor", [1, 3])
def test_errors_are_honest_under_instrumental_noise(lifesurvey, reference, factor):
    levels = {"amplitude_rms": 1e-3, "opd_rms_nm": 1.5915, "polarisation_rms_rad": 1e-3, "position_rms_m": 0.01}
    settings = [f"--set=stability.{name}={factor * level}" for name, level in levels.items()]
    stars = ("--stars", reference / "stars/LTC3.csv", "--universes", 100)
    run = lifesurvey("run", *stars, "--set=observation.instrumental_noise=true", *settings)
    assert all(62 <= covered <= 74 for covered, _ in coverage(observed(run)))
