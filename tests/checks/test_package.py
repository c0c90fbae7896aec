"""The Python package, against the command."""

import gc
import os
import re
import signal
import subprocess
import sys
import threading
from pathlib import Path

import lifesurvey as package
import numpy as np
import pandas as pd
import polars as pl
import pytest
from astropy.io import fits
from astropy.table import MaskedColumn, Table

ROOT = Path(__file__).parents[2]
NEAR = {"stars.distance_max_pc": 5}
MOVING = ROOT / "examples/moving.toml"
ORBITS = {"observation.orbital_motion": True, "extraction.detector": "blackbody"}
pytestmark = pytest.mark.filterwarnings("ignore::lifesurvey.SurveyWarning")


@pytest.fixture(scope="module")
def population():
    return package.population(universes=3, settings=NEAR)


def test_a_run_has_the_bytes_of_the_command_and_outlives_its_object(lifesurvey):
    folder = lifesurvey("run", "--universes", 3, "--seed", 4, "--set", "stars.distance_max_pc=5")
    with pytest.warns(package.SurveyWarning, match="planning_universes"):
        run = package.run(universes=3, seed=4, settings=NEAR, workers=1)
    for name in ("planets/part-0000000.parquet", "detections/part-0000000.parquet", "yields.parquet"):
        assert (run.path / name).read_bytes() == (folder / name).read_bytes()
    assert "habitable" in run._repr_html_() and package.open(folder).targets.equals(run.targets)
    recovered = run.planets.filter("recovered")
    del run
    gc.collect()
    assert recovered.collect().height == package.open(folder).yields.filter(pl.col("class") == "all")["recovered"].sum()


def test_every_kind_of_table_gives_the_same_planets(population, tmp_path):
    population.write_parquet(tmp_path / "population.parquet")
    astropy = Table.from_pandas(population.drop("star_name", "spectral_type").to_pandas())
    astropy["separation"] = astropy.columns.pop("separation_arcsec") * 1e3
    astropy["separation"].unit = "mas"
    names = {"radius_earth": "radius_p", "temperature_k": "temp_p", "universe": "nuniverse", "star": "nstar"}
    population.rename(names).to_pandas().to_hdf(tmp_path / "catalog.hdf5", key="catalog")
    expected = package.predict(tmp_path / "population.parquet").planets.collect()["snr_1h"].to_numpy()
    for table in (
        population,
        population.lazy(),
        population.to_arrow(),
        astropy,
        pd.read_hdf(tmp_path / "catalog.hdf5"),
    ):
        assert package.predict(table).planets.collect()["snr_1h"].to_numpy() == pytest.approx(expected, rel=1e-12)
    with pytest.raises(package.InputError, match="read_hdf"):
        package.predict(tmp_path / "catalog.hdf5")

    astropy["radius_earth"] = MaskedColumn(astropy["radius_earth"], mask=np.arange(len(astropy)) == 2)
    with pytest.raises(ValueError, match=r"^population: .*radius_earth"):
        package.predict(astropy)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"settings": {"instrument.diameter": 3}}, "did you mean instrument.diameter_m"),
        ({"settings": {"instrument": {"throughput": np.float64(5)}}}, "instrument.throughput is 5"),
        ({"preset": "real"}, "paper, realistic, reference or physical"),
        ({"population": [1, 2]}, "type list"),
        ({"universes": -1}, "-1"),
    ],
)
def test_bad_input_is_a_value_error(arguments, message):
    with pytest.raises(package.InputError, match=message):
        package.run(**arguments)


def test_ctrl_c_stops_a_run_and_a_repeat_resumes(tmp_path, caplog):
    def interrupt():
        while not list(tmp_path.glob(".state/blocks/*.json")):
            threading.Event().wait(0.005)
        os.kill(os.getpid(), signal.SIGINT)

    # The thread gets to run only if the survey has released the GIL.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt, daemon=True).start()
    arguments = {"universes": 150, "settings": {"stars.distance_max_pc": 8}, "out": tmp_path}
    with pytest.raises(KeyboardInterrupt):
        package.run(**arguments)
    with pytest.raises(package.InputError, match="incomplete"):
        package.open(tmp_path)
    with caplog.at_level("INFO", logger="lifesurvey"):
        assert package.run(**arguments).summary["universes"] == 150
    assert "resuming" in caplog.text


def test_ctrl_c_ends_the_work_of_observe(tmp_path):
    threads = len(os.listdir("/proc/self/task"))
    signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT))
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        package.observe(MOVING, repeats=100_000, out=tmp_path)
    for _ in range(6000):
        if len(os.listdir("/proc/self/task")) <= threads:
            break
        threading.Event().wait(0.01)
    assert len(os.listdir("/proc/self/task")) <= threads and not (tmp_path / "report.html").exists()


def test_extract_finds_what_observe_does_for_one_observation_or_many():
    observed = package.observe(MOVING, repeats=3).detections
    counts, visit, planets = package.simulate(MOVING, repeats=3, truth=True)
    assert counts.shape == (3, 2, 31, 8 * 360) and planets.height == 3
    found = package.extract(counts, **visit, settings=ORBITS)
    assert found["observation"].equals(observed["repeat"]) and found["statistic"].equals(observed["statistic"])
    one = package.extract(counts[1].astype(np.int32), **visit, settings=ORBITS)
    assert one.equals(found.filter(observation=1).drop("observation"))


def test_counts_that_make_no_sense_are_refused():
    counts, visit, _ = package.simulate(truth=True)
    spoilt = counts.copy()
    spoilt[1, 2, 3] = np.nan
    for values, message in [
        (counts[0], "shape"),
        (counts[:, :30], "expected 2 dark outputs, 31 bins"),
        (counts[..., :100], "whole turns"),
        (spoilt, "output 1, bin 2, step 3 is NaN"),
        (np.stack([counts, -counts]), "observation 1: the count in output 0"),
        (counts + 0j, "real numbers"),
    ]:
        with pytest.raises(package.InputError, match=message):
            package.extract(values, **visit)


def test_astropy_reads_the_nifits_of_observe_and_what_cannot_be_used_is_named(tmp_path):
    study = package.observe(settings={"instrument.array": "kernel5"})
    series = study.time_series.filter(step=7)
    with fits.open(study.path / "time_series.nifits") as units:
        units.verify("exception")
        rates = units["NI_KIOUT"].data["value"][7, :, 0] * units["NI_MOD"].data["INT_TIME"][7]
        assert rates == pytest.approx((series["output_2"] - series["output_5"]).to_numpy(), abs=1e-6)
        units["NI_CATM"].data[0, 3] *= 0.9
        units.writeto(tmp_path / "chromatic.nifits")
    command = [
        Path(sys.executable).with_name("lifesurvey"),
        "extract",
        tmp_path / "chromatic.nifits",
        "--out",
        tmp_path / "out",
    ]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2 and "NI_CATM differs between wavelengths" in done.stderr


def test_budget_replay_and_follow_up():
    run = package.run(universes=3, settings=NEAR)
    first = run.detections.head(1).collect().row(0, named=True)
    replay = package.observe(from_run=run, universe=first["universe"], star=first["star"])
    assert replay.detections["statistic"][0] == first["statistic"]
    assert package.budget({"time_h": 55}).values["planets"][0]["snr_fundamental"] == pytest.approx(10.44, abs=0.01)
    assert package.follow_up(run).candidates["habitable"].mean() > 0.5


def test_the_manuals_page_runs(tmp_path):
    code = "\n".join(re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL))
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=os.environ | {"MPLBACKEND": "agg"}, check=True)
    assert (tmp_path / "corner.png").exists() and (tmp_path / "mirrors.png").exists()


def test_the_stubs_are_those_of_the_module_and_everything_has_a_docstring(tmp_path):
    subprocess.run([sys.executable, "-m", "mypy.stubtest", "lifesurvey._native"], cwd=tmp_path, check=True)
    assert all(getattr(package, name).__doc__ for name in package.__all__)


def test_libraries_and_spectra_work_from_memory():
    library = package.library(count=200, seed=4)
    settings = {"observation.planet_spectra": "library", "extraction.spectrum_model": "library"}
    settings |= {"observation.library": library.filter(kind="venus"), "extraction": {"library": library}}
    assert package.observe(settings=settings).planets["kind"].to_list() == ["venus"]

    spectrum = {"wavelength_um": [3.0, 11.0, 20.0], "brightness_temperature_k": [290.0] * 3}
    assert package.library({"warm": spectrum}).select("kind", pl.col("temperature_k").round(3)).row(0) == ("warm", 290)
    twin = {"radius_earth": 1.0, "temperature_k": 290.0, "semi_major_axis_au": 1.0, "separation_arcsec": 0.1}
    black, given = (
        package.simulate({"time_h": 1, "planet": [planet]}, truth=True)[2]["snr_predicted"][0]
        for planet in (
            twin,
            twin | {"spectrum": {key: np.interp(range(200), [0, 99, 199], it) for key, it in spectrum.items()}},
        )
    )
    star = {"star_temperature_k": 5778, "star_radius_sun": 1, "distance_pc": 10, "ecliptic_latitude_deg": 45}
    row = {"universe": 0, "star": 0, "zodi_level": 3} | star | twin | spectrum | {"temperature_k": 280.0}
    run = package.predict([row], settings={"observation.planet_spectra": "library", "survey.fixed_time_h": 1})
    assert run.planets.collect()["snr_1h"][0] == pytest.approx(black, rel=1e-9)
    assert given == pytest.approx(black, rel=2e-3)


def test_known_planets_are_timed_from_memory_and_errors_name_public_functions():
    planets = pl.read_csv(ROOT / "examples/known_planets.csv", comment_prefix="#")
    times = package.exposure(planets, snr=10, wavelength_um=11.2).planets
    assert sorted(times["planet_name"]) == sorted(planets["pl_name"])
    assert (times["time_low_s"] < times["time_high_s"]).all()
    with pytest.raises(TypeError, match=r"^simulate\(\) got an unexpected keyword argument 'workers'"):
        package.simulate(workers=2)


def test_a_run_is_inferred_as_the_command_infers_it(lifesurvey):
    run = package.run(universes=6, settings={"stars.distance_max_pc": 5, "survey.fixed_time_h": 100})
    estimates = package.infer(run, observed=run).estimates
    assert estimates.height and estimates.equals(pl.read_parquet(lifesurvey("infer", run.path) / "estimates.parquet"))
