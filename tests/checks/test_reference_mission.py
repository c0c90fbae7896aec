"""A realistic mission around real stars, against the manual's claims."""

import json
import math

import polars as pl
from polars import col


def test_a_mission_reaches_what_the_manual_says(lifesurvey, reference):
    settings = ["observation.planet_spectra=atmospheres", "extraction.spectrum_model=atmospheres"]
    options = [word for setting in [*settings, "survey.planning_universes=1000"] for word in ("--set", setting)]
    stars = reference / "stars/LTC3.csv"
    options += ["--preset", "realistic", "--stars", stars, "--universes", 14, "--seed", 7]
    run = lifesurvey("mission", *options)
    summary = json.loads((run / "summary.json").read_text())["mission"]
    print(f"\n{summary}")
    planets = pl.read_parquet(run / "planets/*.parquet").filter("habitable")
    known = planets["characterised_perfect_d"].count()
    # Few planets are in the blind mission alone, so the share is nearly binomial. With 14 universes its bound lies
    # above 0.79, which a loss of a tenth would give.
    claim = 0.88
    bound = claim - 3 * math.sqrt(1.5 * claim * (1 - claim) / known)
    assert planets["characterised_d"].count() / known > bound > 0.9 * claim
    done = pl.read_parquet(run / "candidates/*.parquet").filter(col("status") == "characterised").height
    assert summary["mixed_or_false"] < 0.03 + 3 * math.sqrt(0.03 / done)
    assert summary["semi_major_axis_error"] < 0.05
    for name in ("semi_major_axis_coverage", "radius_coverage"):
        assert abs(summary[name] - 0.68) < 3.5 * math.sqrt(0.68 * 0.32 / done)


def test_day_sides_do_not_shrink_other_peoples_planets(lifesurvey, reference):
    settings = [f"observation.library={reference / 'planets/photochem.csv'}", "survey.planning_universes=200"]
    settings += ["stars.distance_max_pc=8", "survey.duration_yr=0.3", "mission.duration_yr=1.5"]
    options = [word for setting in settings for word in ("--set", setting)]
    stars = reference / "stars/LTC3.csv"
    run = lifesurvey("mission", "--preset", "physical", "--stars", stars, "--universes", 2, "--seed", 7, *options)
    done = pl.read_parquet(run / "candidates/*.parquet").filter(status="characterised", mixed=False)
    planets = pl.read_parquet(run / "planets/*.parquet").filter("locked").select("row", "radius_earth")
    done = done.join(planets, left_on="planet_row", right_on="row")
    errors = (done["radius_median_earth"] / done["radius_earth"]).log().to_numpy()
    print(f"\nln(radius over the truth) of {len(errors)} locked planets: {errors.mean():.3f}")
    # The manual gives a bias of 2 %. A fit that ignores day sides has one of 15 % here.
    assert abs(errors.mean()) < 0.02 + 3.5 * errors.std() / math.sqrt(len(errors)) < 0.09
