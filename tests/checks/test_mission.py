"""A mission's calendar against astropy, and its planets against an orbit that is worked out here."""

import re

import astropy.units as u
import lifesurvey
import numpy as np
import polars as pl
import pytest
from astropy.coordinates import BarycentricMeanEcliptic, SkyCoord, get_sun
from astropy.modeling.models import BlackBody
from astropy.time import Time
from polars import col

SETTINGS = {
    "stars.distance_max_pc": 6,
    "survey.duration_yr": 0.2,
    "survey.planning_universes": 200,
    "mission.duration_yr": 1.2,
    "population.eccentricity": 0.1,
}
EQUINOX = Time("2000-03-20 07:35", scale="tt")


@pytest.fixture(scope="module")
def mission():
    return lifesurvey.mission(universes=4, seed=3, settings=SETTINGS)


@pytest.fixture(scope="module")
def visits(mission):
    table = mission.visits.collect().join(mission.targets.select("star", "ra_deg", "dec_deg"), on="star")
    return table.with_columns(end_d=col("start_d") + col("time_s") / 86400).sort("universe", "start_d")


def test_every_visit_lies_in_the_field_of_regard(visits):
    stars = SkyCoord(visits["ra_deg"].to_numpy() * u.deg, visits["dec_deg"].to_numpy() * u.deg)
    for days in (visits["start_d"].to_numpy(), visits["end_d"].to_numpy()):
        opposite = SkyCoord(days / 365.25 * 360 * u.deg + 180 * u.deg, 0 * u.deg, frame=BarycentricMeanEcliptic)
        angles = stars.separation(opposite.icrs).deg
        assert 46 - 1e-4 < angles.min() < 48 and 81 < angles.max() < 83 + 1e-4
        # The real Sun is ahead of an even one by up to 1.9°, and it is so at the equinox.
        sun = get_sun(EQUINOX + days * u.day)
        real = 180 - stars.separation(SkyCoord(sun.ra, sun.dec)).deg
        assert np.abs(real - angles).max() < 3.9


@pytest.mark.parametrize("date", ["2042-03-20", "2055-10-07"])
@pytest.mark.filterwarnings("ignore:.*dubious year")
def test_with_a_start_date_the_field_of_regard_follows_the_real_sun(date):
    mission = lifesurvey.mission(universes=1, seed=3, settings=SETTINGS | {"mission.start_date": date})
    visits = mission.visits.collect().join(mission.targets.select("star", "ra_deg", "dec_deg"), on="star")
    stars = SkyCoord(visits["ra_deg"].to_numpy() * u.deg, visits["dec_deg"].to_numpy() * u.deg)
    days = visits["start_d"].to_numpy() + np.array([[0], [0.5], [1]]) * visits["time_s"].to_numpy() / 86400
    sun = get_sun(Time(date, scale="tt") + days * u.day)
    angles = 180 - stars.separation(SkyCoord(sun.ra, sun.dec)).deg
    print(f"\n{visits.height} visits, {angles.min():.3f}° to {angles.max():.3f}° from the anti-Sun")
    assert 46 - 0.1 < angles.min() < 47 and 82 < angles.max() < 83 + 0.1


def test_a_slew_and_idle_time_precede_every_visit(visits):
    gaps = visits.select(gap=col("end_d") - col("end_d").shift(fill_value=0).over("universe"), time_s="time_s")
    assert (gaps["gap"] * 86400 * 0.8 > gaps["time_s"] + 36000 - 1e-3).all()
    assert visits["end_d"].max() <= 1.2 * 365 + 1e-9
    assert set(visits["purpose"]) == {"search", "orbit", "spectrum", "second_search"}


def test_planets_are_found_where_keplers_equation_has_them(mission, visits):
    middle = visits.select("universe", "star", "visit", day=(col("start_d") + col("end_d")) / 2)
    middle = middle.with_columns(col("day") - col("day").min().over("universe", "star"))
    found = mission.detections.collect().filter(col("visit") > 0, ~col("unresolved"), col("snr_debiased") > 12)
    found = found.join(middle, on=["universe", "star", "visit"])
    found = found.join(mission.planets.collect(), left_on="planet_row", right_on="row")
    e, anomaly = found["eccentricity"].to_numpy(), found["true_anomaly_rad"].to_numpy()
    eccentric = 2 * np.arctan(np.sqrt((1 - e) / (1 + e)) * np.tan(anomaly / 2))
    mean = eccentric - e * np.sin(eccentric) + 2 * np.pi * (found["day"] / found["period_d"]).to_numpy()
    for _ in range(200):
        eccentric = mean + e * np.sin(eccentric)
    place = np.cos(eccentric) - e + 1j * np.sqrt(1 - e**2) * np.sin(eccentric)
    place *= np.exp(1j * found["periapsis_argument_rad"].to_numpy())
    seen = np.hypot(place.real, place.imag * np.cos(found["inclination_rad"].to_numpy()))
    seen *= (found["semi_major_axis_au"] / found["distance_pc"]).to_numpy()
    misses = (found["separation_estimated_arcsec"].to_numpy() - seen) / found["separation_error_arcsec"].to_numpy()
    assert found.height > 100 and abs((np.abs(misses) < 1).mean() - 0.66) < 4 * np.sqrt(0.22 / found.height)


def test_a_spectrum_is_the_sum_of_its_visits(mission):
    keys = ["universe", "star", "candidate"]
    power = (col("snr_debiased").clip(1) ** 2).filter(col("statistic") >= col("threshold")).sum()
    faint = (col("statistic") < col("threshold")).sum()
    sums = mission.detections.group_by(keys).agg(count=pl.len(), sum=power.sqrt(), faint=faint)
    candidates = mission.candidates.join(sums, on=keys).collect()
    assert (candidates["visits"] == candidates["count"]).all()
    # A forced measurement below the threshold adds its light too.
    detected, forced = candidates.filter(faint=0), candidates.filter(col("faint") > 0)
    assert np.allclose(detected["snr"], detected["sum"]) and forced.height and (forced["snr"] > forced["sum"]).all()
    done = candidates.filter(status="characterised")
    assert done.height > 5 and done["snr"].min() >= 44.1
    planets = done.filter("habitable")["planet_row"].n_unique()
    assert mission.summary["mission"]["characterised"]["mean"] == planets / 4
    assert mission.timeline.filter(knowledge="estimates")["habitable_mean"][-1] == planets / 4


def test_summed_spectra_and_orbits_scatter_about_the_truth_as_their_errors_say(mission):
    done = mission.candidates.filter(~col("mixed"), status="characterised")
    done = done.join(mission.planets, left_on="planet_row", right_on="row", suffix="_true").collect()
    squares = []
    for row in done.iter_rows(named=True):
        wavelengths = np.array(row["wavelength_um"]) * u.um
        radiance = BlackBody(row["temperature_k"] * u.K)(wavelengths) * u.sr
        flux = np.pi * radiance * (row["radius_earth"] * 6371 * u.km / (row["distance_pc"] * u.pc)).decompose() ** 2
        miss = row["flux"] - flux.to_value("ph / (s m2 um)", u.spectral_density(wavelengths))
        squares.append(miss @ np.linalg.solve(np.reshape(row["flux_covariance"], (miss.size, -1)), miss))
    # The median of χ² lies 2/3 below its degrees of freedom, and has 1.25 times the error of the mean.
    assert abs(np.median(squares) - (miss.size - 2 / 3)) < 4 * 1.25 * np.sqrt(2 * miss.size / done.height)
    for name, unit in (("period", "_d"), ("eccentricity", ""), ("inclination", "_rad")):
        held = ((done[f"{name}_estimated{unit}"] - done[name + unit]).abs() < done[f"{name}_error{unit}"]).mean()
        print(f"{name}: {held:.2f} of {done.height}; χ² {np.median(squares):.1f}")
        assert abs(held - 0.68) < 4 * np.sqrt(0.68 * 0.32 / done.height), name


def test_it_opens_replays_and_shows_its_figures(mission):
    opened = lifesurvey.open(mission.path)
    assert {"timeline", "time", "calendar", "story"} <= opened.figures.keys()
    assert set(opened.samples["knowledge"]) == {"estimates", "perfect", "formula"}
    row = opened.detections.filter(rank=1).sort("visit").collect().row(-1, named=True)
    replay = lifesurvey.observe(from_run=opened, universe=row["universe"], star=row["star"], visit=row["visit"])
    assert replay.detections["statistic"][0] == row["statistic"]
    assert re.search(r"Input: visit \d+ to star", (replay.path / "report.html").read_text())
