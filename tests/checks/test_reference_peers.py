"""Counts, backgrounds and noise terms against PHRINGE, InLIFEsim and nifits, and slow checks of moving planets."""

import lifesurvey as package
import numpy as np
import polars as pl
import pytest
from astropy.io import fits
from claims import assert_recovers, false_per_visit
from polars import col

STEPS = 72
# PHRINGE's steps include both ends of its 20 days.
VISIT_S = 1_728_000 * STEPS / (STEPS - 1)
PERIOD_D = 2 * np.pi * np.sqrt(1.495978707e11**3 / (1.3271244e20 + 3.986e14)) / 86400
# Its X-array has the nulling baseline along y, so that sky is ours turned by a right angle.
ARRAYS = {
    "xarray": {"turn": 90, "rows": [2, 3], "settings": ["instrument.baseline_m=15"]},
    "kernel5": {
        "turn": 0,
        "rows": [1, 4],
        "settings": ["instrument.array=kernel5", f"instrument.baseline_m={25.53 * 2 * np.sin(np.pi / 5)}"],
    },
}


def options(*settings):
    return [word for setting in settings for word in ("--set", setting)]


def anomaly_at_mid_visit(eccentricity, start_deg):
    half = np.arctan(np.sqrt((1 - eccentricity) / (1 + eccentricity)) * np.tan(np.radians(start_deg) / 2))
    mean = 2 * half - eccentricity * np.sin(2 * half) + 2 * np.pi * 10 / PERIOD_D
    anomaly = mean
    for _ in range(50):
        anomaly = mean + eccentricity * np.sin(anomaly)
    return 2 * np.arctan(np.sqrt((1 + eccentricity) / (1 - eccentricity)) * np.tan(anomaly / 2))


@pytest.mark.parametrize("array", ARRAYS)
@pytest.mark.parametrize("orbit", ["static", "orbit_circular", "orbit_eccentric"])
def test_planets_give_the_counts_of_phringe(lifesurvey, reference, tmp_path, array, orbit):
    eccentricity, inclination, node, periapsis, start = (0.3, 60, 30, 40, 50) if "ecc" in orbit else (0, 0, 30, 0, 0)
    moves = orbit != "static"
    (tmp_path / "system.toml").write_text(
        f"time_s = {VISIT_S}\n[[planet]]\nradius_earth = 1\ntemperature_k = 276\nsemi_major_axis_au = 1\n"
        f"eccentricity = {eccentricity}\ninclination_deg = {inclination}\nperiapsis_argument_deg = {periapsis}\n"
        f"ascending_node_deg = {node + ARRAYS[array]['turn']}\nperiod_d = {PERIOD_D}\n"
        f"true_anomaly_rad = {anomaly_at_mid_visit(eccentricity, start) if moves else 0}\n"
    )
    settings = [f"instrument.rotation_steps={STEPS}", "instrument.field_taper=1", f"observation.orbital_motion={moves}"]
    run = lifesurvey("observe", tmp_path / "system.toml", *options(*settings, *ARRAYS[array]["settings"]))
    ours = pl.read_parquet(run / "time_series.parquet").with_columns(bin=col("wavelength_um").rank("dense") - 1)
    light = pl.read_csv(reference / "peers/phringe_bins.csv").select(
        "bin", light=col("planet_ph_s_m2_um") * col("width_um") * 0.035 * np.pi * (4 if array == "xarray" else 5)
    )
    theirs = pl.read_csv(reference / f"peers/phringe_{array}_planet_{orbit}.csv")
    both = theirs.join(ours.cast({"bin": pl.Int64}), on=["bin", "step"]).join(light, on="bin")
    assert both.height == theirs.height
    kernels = {"difference_expected": ARRAYS[array]["rows"]} | (
        {"difference_expected_2": [2, 3]} if array == "kernel5" else {}
    )
    for name, (plus, minus) in kernels.items():
        rate = (both[f"out{plus}"] - both[f"out{minus}"]) / (24_000 if moves else 2500)
        miss = ((both[name] / (VISIT_S / STEPS) - rate) / both["light"]).abs().max()
        print(f"\n{array}, {orbit}, {name}: within {miss:.1e} of the light on all collectors")
        # Each of their two outputs is good to 2e-5.
        assert miss < 4e-5


def dust_rates(array, **system):
    """The expected rates of an empty system from its dust alone."""

    settings = dict(setting.split("=") for setting in ARRAYS[array]["settings"])
    settings |= {"instrument.baseline_m": float(settings["instrument.baseline_m"]), "instrument.rotation_steps": STEPS}
    settings["observation.exozodi"] = "inclined" if system else "face_on"
    star = {"radius_sun": (5780 / 5778) ** 2}
    rates = [
        package.simulate(
            {"time_s": STEPS, "zodi_level": level, "planet": [], "star": star} | system, settings=settings, noise=False
        )
        for level in (3, 0)
    ]
    return rates[0] - rates[1]


@pytest.mark.parametrize("array", ARRAYS)
def test_round_and_inclined_discs_give_the_rates_of_phringe(reference, array):
    rows = [2, 3] if array == "xarray" else [1, 2, 3, 4]
    round_ones = pl.read_csv(reference / f"peers/derived_{array}_backgrounds_untapered.csv").filter(source="exozodi")
    inclined = pl.read_csv(reference / f"peers/derived_{array}_exozodi_inclined.csv")
    tilt = {"disc_inclination_deg": 60, "disc_node_deg": 30 + ARRAYS[array]["turn"]}
    for theirs, ours, tolerance in ((round_ones, dust_rates(array), 1e-3), (inclined, dust_rates(array, **tilt), 0.02)):
        steps = (theirs["rotation_deg"] // 5).cast(pl.Int64) if "rotation_deg" in theirs.columns else 0
        miss = max(
            np.abs(ours[place, theirs["bin"], steps] / theirs[f"out{row}"].to_numpy() - 1).max()
            for place, row in enumerate(rows)
        )
        print(f"\n{array}: {theirs.height} rates within {miss:.1e}")
        assert miss < tolerance


def test_the_star_leaks_into_the_pentagon_as_in_phringe(reference):

    theirs = pl.read_csv(reference / "peers/derived_kernel5_backgrounds_untapered.csv").filter(source="star")
    settings = {"instrument.array": "kernel5", "instrument.baseline_m": 25.53 * 2 * np.sin(np.pi / 5)}
    systems = [{"time_s": 360, "zodi_level": 0, "planet": [], "star": {"radius_sun": radius}} for radius in (1, 1e-3)]
    with_star, without = (package.simulate(system, settings=settings, noise=False)[:, :30, 0] for system in systems)
    assert (with_star - without).T == pytest.approx(theirs.select("out1", "out2", "out3", "out4").to_numpy(), rel=1e-3)


@pytest.mark.parametrize("name", ["twin10", "twin5", "mdwarf", "twin10_x3"])
def test_the_budget_has_the_terms_of_inlifesim(lifesurvey, reference, tmp_path, name):
    case = pl.read_csv(reference / "peers/inlifesim_cases.csv").row(by_predicate=col("case") == name, named=True)
    (tmp_path / "system.toml").write_text(
        "time_s = {time_s}\nzodi_level = {zodi_level}\n[star]\ndistance_pc = {distance_pc}\n"
        "radius_sun = {star_radius_sun}\ntemperature_k = {star_temperature_k}\n[[planet]]\nradius_earth = 1\n"
        "temperature_k = {planet_temperature_k}\nsemi_major_axis_au = {separation_au}\n".format(**case)
    )
    settings = [
        f"instrument.baseline_m={case['baseline_m']}",
        f"stability.amplitude_rms={case['amplitude_rms']}",
        f"stability.opd_rms_nm={case['phase_rms_rad'] * 1e4 / (2 * np.pi)}",
    ]
    ours = pl.read_parquet(lifesurvey("budget", tmp_path / "system.toml", *options(*settings)) / "terms.parquet")
    theirs = pl.read_csv(reference / "peers/inlifesim_terms.csv", infer_schema_length=None).filter(
        commit="9505676", case=name
    )
    for term in ("signal", "stellar_leakage", "local_zodi", "first_order_phase", "amplitude_phase"):
        miss = (ours[term] / theirs[term] - 1).abs().max()
        print(f"\n{name}, {term}: within {100 * miss:.1f} %", end="")
        assert miss < 0.03


@pytest.mark.parametrize("seed", range(5))
def test_the_planet_of_a_noisy_nifits_file_is_found_where_it_is(lifesurvey, reference, tmp_path, seed):
    with fits.open(reference / "peers/kernel5_example.nifits") as units:
        values = units["NI_KIOUT"].data["value"]
        deviations = np.sqrt(np.diagonal(units["NI_KCOV"].data, axis1=1, axis2=2)).reshape(values.shape)
        values += deviations * np.random.default_rng(seed).standard_normal(values.shape)
        units.writeto(tmp_path / "noisy.nifits")
    found = pl.read_parquet(
        lifesurvey("extract", tmp_path / "noisy.nifits", "--distance-pc", 10) / "detections.parquet"
    )
    first = found.row(0, named=True)
    assert first["angle_symmetry"] == 5
    # Within four of its errors, and those within 2 mas along and across the radius of 100 mas.
    assert abs(first["separation_estimated_arcsec"] - 0.1) < 4 * first["separation_error_arcsec"] < 0.002
    assert abs(first["position_angle_estimated_rad"] - np.radians(30)) < 4 * first["position_angle_error_rad"] < 0.02
    assert abs(first["radius_estimated_earth"] - 1) < 4 * first["radius_error_earth"]


def test_a_population_of_ppop_has_orbits_that_suit_its_positions(lifesurvey, reference):
    run = lifesurvey("predict", "--population", reference / "ppop_20.txt.gz", "--preset", "realistic")
    assert pl.read_parquet(run / "planets/*.parquet")["star_mass_sun"].null_count() == 0


def test_the_realistic_survey_recovers_what_it_predicts(lifesurvey, reference):
    run = lifesurvey(
        "run", "--stars", reference / "stars/LTC3.csv", "--universes", 15, "--preset", "realistic", "--seed", 7
    )
    assert_recovers(run, habitable=0.981, every=0.981, false=0.019)


def test_uneven_dust_leaves_few_ghosts_unflagged(lifesurvey, reference):
    options = ["--stars", reference / "stars/LTC3.csv", "--universes", 2, "--preset", "realistic", "--seed", 7]
    for dust in ("observation.exozodi_clump=0.01", "observation.exozodi_offset=0.05"):
        run = lifesurvey("run", *options, "--set", "population.zodi_level=15", "--set", dust)
        rate, error = false_per_visit(run, 0.1)
        assert rate < 0.1 + 3 * error, dust


def test_kernel5_has_honest_errors_in_whole_systems(lifesurvey, reference):
    settings = ["array=kernel5", "diameter_m=1.789", "matched_separation=1.03", "extent_max_m=600"]
    options = [f"--set=instrument.{setting}" for setting in settings]
    run = lifesurvey("run", "--stars", reference / "stars/LTC3.csv", "--universes", 20, "--seed", 7, *options)
    planets = pl.read_parquet(run / "planets/*.parquet")
    trusted = planets.filter("recovered", ~col("unresolved"), col("snr_predicted") >= 7)
    for name, unit in (("separation", "arcsec"), ("temperature", "k"), ("radius", "earth")):
        miss = (col(f"{name}_estimated_{unit}") - col(f"{name}_{unit}")).abs()
        covered = trusted.select((miss <= col(f"{name}_error_{unit}")).mean()).item()
        assert covered > 0.62 - 3 * np.sqrt(0.62 * 0.38 / trusted.height), name


def test_kernel5_recovers_habitable_planets_that_are_alone(lifesurvey, reference):
    settings = ["instrument.array=kernel5", "instrument.diameter_m=1.789", "observation.scene=isolated"]
    options = [word for setting in settings for word in ("--set", setting)]
    run = lifesurvey("run", "--stars", reference / "stars/LTC3.csv", "--universes", 100, "--seed", 7, *options)
    planets = pl.read_parquet(run / "planets/*.parquet").filter("habitable", col("snr_predicted") >= 7)
    assert planets["recovered"].mean() > 0.96 - 3 * np.sqrt(0.96 * 0.04 / planets.height)


@pytest.mark.parametrize(
    ("hours", "settings"),
    [
        (4, {"observation.orbital_motion": True}),
        (60, {"observation.orbital_motion": True}),
        (24, {"observation.orbital_motion": True, "extraction.detector": "free"}),
        (24, {"instrument.array": "kernel5"}),
        (24, {"instrument.array": "kernel5", "extraction.detector": "free"}),
    ],
)
def test_false_alarms_come_at_the_rate_asked_for(hours, settings):

    rate, rounds, repeats = 0.03, 16, 250
    settings = {
        "extraction.detector": "blackbody",
        "extraction.false_alarm": rate,
        "instrument.rotation_h": 12,
    } | settings
    star = {"temperature_k": 3300, "radius_sun": 0.3, "mass_sun": 0.3, "distance_pc": 6}
    alarms = 0
    for seed in range(rounds):
        system = {"time_h": hours, "star": star, "planet": []}
        counts, visit, _ = package.simulate(system, settings=settings, repeats=repeats, seed=seed, truth=True)
        alarms += package.extract(counts, **visit, settings=settings)["observation"].n_unique()
    expected = rate * rounds * repeats
    print(f"\n{hours} h, {settings}: {alarms / expected:.2f} times the rate")
    assert expected / 1.5 - 2 * np.sqrt(expected) < alarms < expected * 1.5 + 2 * np.sqrt(expected)
