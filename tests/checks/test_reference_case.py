"""The models of occurrence against P-pop's, and the reference preset on real stars."""

import math
import subprocess

import polars as pl
import pytest
from claims import assert_recovers
from conftest import BINARY

DRAWS = 40_000


def test_counts_radii_and_periods_are_ppops(lifesurvey, reference, tmp_path):
    for row in pl.read_csv(reference / "peers/ppop_occurrence.csv").iter_rows(named=True):
        star = {key: value for key, value in row.items() if key.startswith("star_")}
        pl.DataFrame([star | {"distance_pc": 5.0, "ecliptic_latitude_deg": 0.0}]).write_csv(tmp_path / "star.csv")
        options = ["--universes", DRAWS, "--set", f"population.model={row['model']}"]
        options += ["--set", "survey.fixed_time_h=1", "--set", "output.block_universes=10000"]
        planets = pl.read_parquet(
            lifesurvey("predict", "--stars", tmp_path / "star.csv", *options) / "planets/*.parquet"
        )
        # Both sides have drawn, so each variance counts twice.
        for count, mean in ((planets.height, "planets_per_star"), (planets["habitable"].sum(), "habitable_per_star")):
            assert abs(count / DRAWS - row[mean]) < 4 * math.sqrt(2 * row[mean] / DRAWS), (row, mean)
        for column in ("radius_earth", "period_d"):
            below = (planets[column] < row[f"median_{column}"]).mean()
            assert abs(below - 0.5) < 4 * math.sqrt(2 * 0.25 / planets.height), (row, column)


def test_the_reference_preset_recovers_what_the_manual_says(lifesurvey, reference):
    options = ["--universes", 3, "--preset", "reference", "--set", "survey.planning_universes=1000", "--seed", 7]
    run = lifesurvey("run", "--stars", reference / "stars/LTC3.csv", *options)
    assert_recovers(run, habitable=0.953, every=0.968, false=0.031)


@pytest.mark.parametrize("pattern", ["stars/LTC3*", "stars/LTC4*", "stars/HPIC*", "ppop_20*"])
def test_sound_catalogues_pass_for_plausible(reference, tmp_path, pattern):
    path = min(reference.glob(pattern))
    command = ["import", path] if "ppop" in pattern else ["population", "--universes", "1", "--stars", path]
    done = subprocess.run([BINARY, *command, "--out", tmp_path / "planets.parquet"], capture_output=True, text=True)
    assert done.returncode == 0 and not any(word in done.stderr for word in ("implausible", "disagree", "below 24"))


def test_phringes_export_is_refused_as_such(lifesurvey, reference):
    with pytest.raises(AssertionError, match="PHRINGE"):
        lifesurvey("extract", reference / "peers/phringe_export.nifits")
