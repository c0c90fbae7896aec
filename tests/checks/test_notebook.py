"""The package in a notebook and in a pool of processes."""

import multiprocessing
import pickle
import shutil
import threading

import lifesurvey as package
import pyarrow as pa
import pytest
from astropy import units

NEAR = {"stars.distance_max_pc": 4}
pytestmark = pytest.mark.filterwarnings("ignore::lifesurvey.SurveyWarning", "ignore::DeprecationWarning")


def test_a_forked_child_fails_at_once_with_advice():
    package.budget()
    with multiprocessing.get_context("fork").Pool(1) as pool, pytest.raises(RuntimeError, match="spawn"):
        pool.apply_async(package.budget).get(timeout=60)


def test_a_result_outlives_the_folder_of_the_process_that_made_it():
    run = package.predict(universes=1, settings=NEAR)
    targets, sent = run.targets, pickle.dumps(run)
    shutil.rmtree(run.path)
    assert pickle.loads(sent).targets.equals(targets)


def test_results_open_and_show_what_they_hold():
    sweep = package.sweep(universes=1, settings=NEAR, vary={"instrument.diameter_m": [2, 3]})
    opened = package.open(sweep.path)
    assert opened.yields.equals(sweep.yields) and "yields" in dir(opened) and "<iframe" in opened._repr_html_()
    run = package.run(universes=2, settings=NEAR)
    assert all(path.exists() for path in run.figures.values()) and "losses" in run.statistics
    assert run.figures and run.settings and opened.settings


def test_quantities_paths_and_tables_are_taken():
    seen = package.observe({"time_h": 2 * units.day}, settings={"instrument.diameter_m": 300 * units.cm})
    assert seen.planets.equals(package.observe({"time_h": 48}, settings={"instrument.diameter_m": 3}).planets)
    found = package.extract(seen.path / "time_series.parquet", distance_pc=0.01 * units.kpc)
    assert found["statistic"].equals(seen.detections["statistic"])
    run = package.predict(universes=1, settings=NEAR)
    assert package.predict(universes=1, settings=NEAR | {"survey.schedule": run.targets}).targets.equals(run.targets)
    for arguments, name in (
        ({"universes": 2.5}, "universes"),
        ({"settings": {"survey.slew_h": units.m * 1}}, "slew_h"),
    ):
        with pytest.raises(package.InputError, match=name):
            package.predict(**arguments)


def test_chunks_with_their_own_dictionaries_and_an_index_that_is_a_column():
    planets = package.population(universes=2, settings=NEAR)
    expected = package.predict(planets).planets.collect()["snr_predicted"]
    frame = planets.to_pandas()
    halves = [half.astype({"star_name": "category"}) for half in (frame[:5], frame[5:])]
    chunked = pa.concat_tables([pa.Table.from_pandas(half, preserve_index=False) for half in halves])
    for table in (chunked, frame.set_index("star", drop=False)):
        assert package.predict(table).planets.collect()["snr_predicted"].equals(expected)


def test_a_warning_surfaces_in_the_thread_of_its_call(monkeypatch):
    heard = []
    monkeypatch.setattr(package._calls, "warn", lambda text: heard.append((threading.current_thread().name, text)))
    idle = NEAR | {"stability.opd_rms_nm": 5}
    slow = threading.Thread(target=package.run, kwargs={"universes": 300, "settings": idle}, name="slow")
    slow.start()
    while slow.is_alive():
        package.budget()
    assert [thread for thread, text in heard if "opd_rms_nm" in text] == ["slow"]


def test_a_table_may_be_rows_or_columns_and_errors_name_their_argument():
    planets = package.population(universes=1, settings=NEAR)
    expected = package.predict(planets).planets.collect()["snr_predicted"]
    for table in (planets.to_dicts(), planets.to_dict(as_series=False)):
        assert package.predict(table).planets.collect()["snr_predicted"].equals(expected)
    for call, name in (
        (lambda: package.predict(overwrite="yes"), "overwrite"),
        (lambda: package.predict(settings={"survey.slew_h": float("nan")}), "survey.slew_h"),
        (lambda: package.predict(settings={"survey.slew_h": object()}), "survey.slew_h"),
        (lambda: package.predict(stars={"distance_pc": [5] * units.pc}), "stars.'distance_pc'"),
        (lambda: package.sweep({"instrument.diameter_m": 2}), "vary"),
        (lambda: package.observe({"star": {"distance_pc": "far"}}), "system.star.distance_pc"),
    ):
        with pytest.raises(package.InputError, match=name):
            call()
