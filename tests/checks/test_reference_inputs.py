"""Real files from the field, and LIFEsim's and P-pop's results on them. Run with -s to see the figures."""

import numpy as np
import polars as pl
import polars.selectors
import polars.testing
import pytest
from polars import col
from scipy import stats


def planets(run):
    return pl.read_parquet(run / "planets/*.parquet")


def earth(reference, folder):
    spectrum = f'spectrum = "{reference}/example_spectrum.txt"\nwavelength_unit = "um"\nflux_unit = "ph/s/m2/um"'
    path = folder / "earth.toml"
    path.write_text(f"[[planet]]\nseparation_arcsec = 0.1\n{spectrum}\nflux_scale = {1 / np.pi}\n")
    return path


@pytest.mark.parametrize("goal", ["habitable", "all"])
def test_predictions_agree_with_lifesim(lifesurvey, reference, goal):
    run = lifesurvey("predict", "--population", reference / "ppop_20.txt.gz", "--set", f"survey.goal={goal}")
    theirs = pl.read_parquet(reference / "lifesim_ppop_20.parquet")
    both = planets(run).join(theirs, on="row", suffix="_lifesim")
    ratio = both["snr_1h"] / both["snr_1h_lifesim"]
    baselines, inside = (both["baseline_m"] / both["baseline_m_lifesim"] - 1).abs().max(), ratio.is_between(0.99, 1.03)
    print(f"\nbaselines within {baselines:.1e}; SNR ratio {ratio.median():.4f}, {100 * inside.mean():.3f} % inside")
    assert both.height == theirs.height and baselines < 1e-4 and inside.mean() >= 0.995
    assert (both["habitable"] == both["habitable_lifesim"]).all()
    for sample in (both, both.filter("habitable")):
        ours, lifesim = (sample["snr_predicted"] >= 7).sum() / 20, sample[f"detected_goal_{goal}"].sum() / 20
        print(f"goal {goal}: {ours} against {lifesim} per universe")
        assert ours == pytest.approx(lifesim, rel=0.03)
    times = pl.read_parquet(run / "targets.parquet").filter(col("time_s") > 0)["time_s"]
    assert 0.999 < (times + 36000).sum() / (2.5 * 365 * 86400 * 0.8) <= 1


def test_backgrounds_agree_with_lifesim(lifesurvey, reference, tmp_path):
    cases = pl.read_csv(reference / "lifesim_backgrounds.csv", infer_schema_length=None).partition_by("case")
    assert len(cases) == 6
    for case in cases:
        _, kelvin, radius, distance, latitude, zodis, baseline = case.row(0)[:7]
        star = f"temperature_k = {kelvin}\nradius_sun = {radius}\ndistance_pc = {distance}"
        system = tmp_path / "system.toml"
        system.write_text(f"time_s = 2\nzodi_level = {zodis}\n[star]\n{star}\necliptic_latitude_deg = {latitude}\n")
        budget = lifesurvey("budget", system, "--set", f"instrument.baseline_m={baseline}")
        terms = pl.read_parquet(budget / "terms.parquet")
        # Over two seconds, the square of a noise term is the rate in one output.
        for ours, theirs, low, high in (
            ("stellar_leakage", "star_per_s", 0.955, 0.959),
            ("local_zodi", "local_zodi_per_s", 0.9997, 1.0003),
            ("exozodi", "exozodi_per_s", 0.985, 1.025),
        ):
            ratio = terms[ours] ** 2 / case[theirs]
            print(f"{case['case'][0]} {ours}: {ratio.min():.4f} to {ratio.max():.4f}")
            assert ratio.is_between(low, high).all()


def test_ppop_text_equals_its_fits(lifesurvey, reference):
    text, fits = (planets(lifesurvey("run", "--population", reference / f"ppop_small.{x}")) for x in ("txt", "fits"))
    assert text.height == 573 and text["recovered"].sum() > 0
    pl.testing.assert_frame_equal(text, fits, check_exact=True)


@pytest.mark.parametrize(("name", "rows"), [("LTC3.csv", 1732), ("LTC4.csv", 3932), ("HPIC_LTC4_combined.txt", 5625)])
def test_each_star_catalogue_runs_without_a_nan(lifesurvey, reference, name, rows):
    run = lifesurvey("run", "--stars", reference / "stars" / name, "--universes", 2, "--set", "survey.fixed_time_h=20")
    skipped = pl.read_parquet(path).height if (path := run / "skipped_stars.parquet").exists() else 0
    print(f"\n{name}: {skipped} stars skipped")
    assert pl.read_parquet(run / "targets.parquet").height + skipped == rows and skipped < 0.02 * rows
    for path in run.rglob("*.parquet"):
        assert np.isfinite(pl.read_parquet(path).select(pl.selectors.float()).fill_null(0).to_numpy()).all(), path
    assert planets(run).select("snr_1h", "baseline_m", "snr_predicted").null_count().sum_horizontal().item() == 0


def test_generated_populations_match_ppop(lifesurvey, reference):
    stars = reference / "stars/LTC3.csv"
    ours = pl.read_parquet(lifesurvey("population", "--stars", stars, "--universes", 20, out="a.parquet"))
    theirs = pl.read_parquet(lifesurvey("import", reference / "ppop_20.txt.gz", out="a.parquet"))
    chances = {"count": stats.binomtest(ours.height, ours.height + theirs.height).pvalue}
    theirs = theirs.rename({"Porb": "period_d"})
    for name in ("radius_earth", "period_d", "temperature_k", "separation_arcsec"):
        chances[name] = stats.ks_2samp(ours[name].round(5), theirs[name]).pvalue
    print(f"\n{ours.height} against {theirs.height} planets; p values {chances}")
    assert min(chances.values()) > 0.01 / len(chances)


def test_the_paper_is_reproduced_with_a_real_spectrum_and_real_stars(lifesurvey, reference, tmp_path):
    run = lifesurvey("validate", "--stars", reference / "stars/LTC3.csv", "--earth", earth(reference, tmp_path))
    checks = pl.read_parquet(run / "checks.parquet")
    print(
        checks.filter(col("result").str.contains("predicted SNR|recovered|mean temp")).select("result", "ours").rows()
    )
    assert checks.filter(col("result") == "predicted SNR")["ours"].item() == pytest.approx(9.92, abs=0.01)


def test_the_black_body_detector_gains_on_the_real_earth(lifesurvey, reference, tmp_path):
    system = earth(reference, tmp_path)
    system.write_text(f"time_s = {2e5 * (6 / 9.92) ** 2}\n{system.read_text()}")
    shares = {}
    for detector in ("free", "blackbody"):
        settings = ("--set", f"extraction.detector={detector}", "--set", "extraction.false_alarm=0.01")
        run = lifesurvey("observe", system, "--repeats", 2000, *settings)
        shares[detector] = pl.read_parquet(run / "planets.parquet")["recovered_share"].item()
    print(f"\nthe Earth's spectrum at SNR 6: {shares}")
    # The difference of two shares of 2000 has an error of 0.015.
    assert shares["blackbody"] > shares["free"] + 0.06
