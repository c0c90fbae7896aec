"""The library's posterior on planets that others have modelled, through simulated counts."""

import math
import runpy

import polars as pl
import pytest
from conftest import ROOT
from polars import col

STUDY = runpy.run_path(str(ROOT / "tests/benchmarks/libraries.py"))
SEED = 7


def slack(share, count):
    return 3 * math.sqrt(share * (1 - share) / count)


@pytest.fixture(scope="module", params=["published", "photochem"])
def found(request, reference):
    if request.param == "published":
        return STUDY["observe_all"](STUDY["published"](reference), STUDY["SNRS"], 20, SEED, "library")
    return STUDY["observe_all"](STUDY["photochem"](reference)[1::4], STUDY["SNRS"], 5, SEED, "library")


def test_radii_are_covered_ozone_is_not_invented_and_ordinary_planets_fit(found):
    for row in STUDY["figures"](found).iter_rows(named=True):
        count = row["len"]
        assert 0.55 - slack(0.55, count) < row["covered"] < 0.85 + slack(0.85, count), row
        rms = 0.22 if row["orbit_known"] and row["snr"] >= 44 else 0.30
        assert row["rms"] < rms * (1 + 3 / math.sqrt(2 * count)), row
        assert row["false_ozone"] < 0.03 + slack(0.03, count / 3), row
        assert row["poor_fit"] < 0.10 + slack(0.10, count), row


def test_the_modern_earth_shows_its_ozone_and_the_prebiotic_one_at_proxima_does_not(reference):
    earths = [planet for planet in STUDY["published"](reference) if planet.kind == "modern_earth"]
    found = STUDY["observe_all"](earths, (100,), 20, SEED, "library").filter("orbit_known")
    assert found.select(STUDY["SHOWN"].mean()).item() > 0.70 - slack(0.70, found.height)
    assert abs(found.select(STUDY["RATIO"].median()).item() - 1) < 0.12
    for row in STUDY["at_proxima"](reference, 50, SEED, "library").iter_rows(named=True):
        assert row["false_ozone"] < 0.03 + slack(0.03, row["len"] / 2), row


def test_an_invented_band_in_the_window_is_a_poor_fit(reference):
    earths = [planet for planet in STUDY["published"](reference) if planet.kind == "modern_earth"]
    banded = [earth.with_band(centre) for earth in earths for centre in (11.0, 12.0)]
    found = STUDY["observe_all"](banded, (100,), 10, SEED, "library").filter("orbit_known")
    assert found["poor_fit"].mean() > 0.90 - slack(0.90, found.height)


def test_another_codes_planets_can_be_the_sky(lifesurvey, reference):
    sky = ["observation.planet_spectra=library", f"observation.library={reference / 'planets/photochem.csv'}"]
    settings = [*sky, "extraction.spectrum_model=library", "stars.distance_max_pc=7", "survey.fixed_time_h=100"]
    run = lifesurvey("run", "--universes", 4, "--seed", SEED, *(f"--set={setting}" for setting in settings))
    planets = pl.read_parquet(run / "planets/*.parquet").filter("recovered", col("column_o3_per_cm2") < 1e17)
    assert planets.select(STUDY["SHOWN"].mean()).item() < 0.03 + slack(0.03, planets.height)
