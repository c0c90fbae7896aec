"""The posterior on Earths that others have modelled or measured, and in a survey."""

import math
import runpy

import polars as pl
import pytest
from claims import assert_recovers
from conftest import ROOT

STUDY = runpy.run_path(str(ROOT / "tests/benchmarks/atmospheres.py"))
REPEATS = 300
SPECTRA = [
    "alei_modern_clear",
    "alei_modern_cloudy",
    "alei_prebiotic_clear",
    "konrad_modern",
    "mettler_north_january",
    "mettler_north_july",
]


@pytest.mark.parametrize("snr", [10, 20, 44])
@pytest.mark.parametrize("name", SPECTRA)
def test_a_real_earth_has_its_size(reference, name, snr):
    seen = STUDY["earth"](reference / f"spectra/{name}.txt", snr, REPEATS, "--seed=7")
    radius, covered = seen.radius()
    assert abs(covered - 0.70) < 0.15 + 3 * math.sqrt(0.7 * 0.3 / REPEATS)
    assert seen.extra_per_visit < 0.03 + 3 * math.sqrt(0.03 / REPEATS)
    # The error of a median is 1.25 times that of a mean.
    error = 1.25 * seen.found["radius_median_earth"].std() / math.sqrt(REPEATS)
    is_right = abs(radius - 1) < 0.12 + 3 * error
    if (name, snr) == ("alei_prebiotic_clear", 10) and not is_right:
        pytest.xfail("its bands are deeper than the family expects, and SNR 10 cannot show that: docs/atmospheres.md")
    assert is_right


def test_the_realistic_survey_with_atmospheres_is_calibrated(lifesurvey, reference):
    both = ["--set=observation.planet_spectra=atmospheres", STUDY["POSTERIOR"]]
    stars = reference / "stars/LTC3.csv"
    run = lifesurvey("run", "--stars", stars, "--universes", 15, "--preset", "realistic", "--seed", 7, *both)
    assert_recovers(run, habitable=0.97, every=0.97, false=0.03)
    planets = pl.read_parquet(run / "planets/*.parquet")
    for row in STUDY["coverage"](planets).iter_rows(named=True):
        low, high = (0.60, 0.85) if row["bare"] else (0.62, 0.76)
        slack = 3 * math.sqrt(0.68 * 0.32 / row["len"])
        assert all(low - slack < row[name] < high + slack for name in ("radius", "temperature")), row
    for row in STUDY["calibration"](planets).iter_rows(named=True):
        assert abs(row["stated"] - row["true"]) < 0.1 + 3 * math.sqrt(0.25 / row["len"]), row
