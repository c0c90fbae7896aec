"""A script that was written for the Python package of 0.2.0. It must keep working, so never change it."""

import lifesurvey
import numpy as np
import polars as pl
import pytest

NEAR = {"stars.distance_max_pc": 4, "survey.duration_yr": 0.05, "survey.planning_universes": 50}


def test_a_study_with_the_names_of_the_second_release(tmp_path):
    run = lifesurvey.run(universes=2, seed=1, preset="realistic", settings=NEAR, out=tmp_path / "run", workers=2)
    assert isinstance(run, lifesurvey.Run) and run.summary["universes"] == 2
    found = run.planets.filter("recovered").select("radius_estimated_earth", "semi_major_axis_estimated_au").collect()
    assert found.height == run.yields.filter(pl.col("class") == "all")["recovered"].sum() > 0
    assert lifesurvey.open(run.path).targets.equals(run.targets)

    first = run.detections.collect().row(0, named=True)
    replay = lifesurvey.observe(from_run=run, universe=first["universe"], star=first["star"])
    assert replay.detections["statistic"][0] == first["statistic"] == replay.values["detections"][0]["statistic"]
    costs = lifesurvey.follow_up(run, settings={"follow_up.sample_size": 1})
    assert {"candidates", "timeline", "samples", "totals"} <= set(costs.tables)
    assert costs["totals"]["knowledge"].to_list() == ["estimates", "perfect"]

    planets = lifesurvey.population(universes=2, settings={"stars.distance_max_pc": 4})
    fixed = {"survey.fixed_time_h": 10}
    assert lifesurvey.predict(planets, settings=fixed).planets.collect().height == planets.height
    sweep = lifesurvey.sweep({"instrument.diameter_m": [1, 3]}, population=planets, settings=fixed, predict_only=True)
    assert sweep.yields_by_class.filter(pl.col("class") == "all")["predicted_difference"][1] > 0
    assert lifesurvey.budget({"time_h": 55}).values["planets"][0]["snr_fundamental"] == pytest.approx(10.44, abs=0.02)

    counts, visit, truth = lifesurvey.simulate(truth=True, repeats=2)
    detections = lifesurvey.extract(counts, **visit)
    assert counts.shape == (2, 2, 31, 360) and detections["observation"].to_list() == [0, 1]
    assert np.allclose(detections["separation_estimated_arcsec"], truth["separation_arcsec"][0], atol=0.006)
    with pytest.raises(lifesurvey.InputError, match="diameter_m"):
        lifesurvey.run(settings={"instrument.diameter": 3})
