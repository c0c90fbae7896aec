"""Every number of report.html, computed again from planets/, detections/ and targets.parquet."""

import html
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow.dataset
import pytest
from polars import col

BUDGET_S, SLEW_S = 2.5 * 365 * 86400 * 0.8, 36000
SIZES = {
    "rocky": (0.5, 1.0, 182, 1.0, 0.28, 0.0035),
    "super_earth": (1.0, 1.75, 187, 1.12, 0.30, 0.0030),
    "sub_neptune": (1.75, 3.5, 188, 1.15, 0.32, 0.0030),
    "sub_jovian": (3.5, 6.0, 220, 1.65, 0.45, 0.0030),
    "jovian": (6.0, 14.3, 220, 1.65, 0.40, 0.0025),
}
UNIVERSES = 20
TOO_HIGH = "(too high: fitted schedule)"
PREDICTED = col("snr_predicted") >= 7
SAMPLES = {"habitable": col("habitable"), "all": pl.lit(True)}
LUMINOSITY = col("star_radius_sun") ** 2 * (col("star_temperature_k") / 5780) ** 4


@pytest.fixture(scope="module")
def run(lifesurvey):
    return lifesurvey("run", "--universes", UNIVERSES)


@pytest.fixture(scope="module")
def planets(run):
    return pl.read_parquet(run / "planets/*.parquet")


def table(run, name):
    body = re.search(rf'<table id="{name}">(.*?)</table>', (run / "report.html").read_text(), re.S)[1]
    return [[html.unescape(cell) for cell in re.findall("<td>(.*?)</td>", row)] for row in body.split("<tr>")[2:]]


def assert_shows(cells, values):
    """The numbers in the cells are the values, rounded to the digits shown."""
    shown = re.findall(r"-?\d+(?:\.\d+)?|–", " ".join(cells))
    for text, value in zip(shown, values, strict=True):
        if value is None:
            assert text == "–"
        else:
            assert abs(float(text) - value) <= 0.5001 * 10 ** -len(text.partition(".")[2]), (cells, values)


def per_universe(rows):
    return np.bincount(rows["universe"].to_numpy(), minlength=UNIVERSES)


def mean_and_error(counts):
    return [counts.mean(), counts.std(ddof=1) / np.sqrt(len(counts))]


def classes():
    found = {"all": pl.lit(True), "habitable": col("habitable")}
    hosts = {letter: col("spectral_type") == letter for letter in "AFGKM"} | {"other": pl.lit(False)}
    found |= {f"host_{name}": rule for name, rule in hosts.items()}
    found |= {f"habitable_host_{name}": rule & col("habitable") for name, rule in hosts.items()}
    flux, kinds = LUMINOSITY / col("semi_major_axis_au") ** 2, {}
    for size, (small, large, *bounds) in SIZES.items():
        for warmth, high, low in zip(("hot", "warm", "cold"), bounds, bounds[1:], strict=False):
            kinds[f"{size}_{warmth}"] = col("radius_earth").is_between(small, large) & flux.is_between(low, high)
    return found | kinds | {"unclassified": ~pl.any_horizontal(kinds.values())}


def greedy(needs):
    """The schedule by the rule as it is worded, from each star's sorted times."""
    times, left = dict.fromkeys(needs, 0.0), BUDGET_S

    def offer(star):
        later = needs[star][(needs[star] > times[star]) & (needs[star] + SLEW_S <= BUDGET_S)]
        costs = later - times[star] + SLEW_S * (times[star] == 0)
        gains = np.arange(1, len(later) + 1) / costs
        return max(zip(gains, later, costs, strict=True), default=(0, 0, np.inf))

    offers, cut = {star: offer(star) for star in needs}, []
    while offers:
        star = max(offers, key=offers.get)
        _, time, cost = offers.pop(star)
        if cost <= left:
            times[star], left = time, left - cost
            offers[star] = offer(star)
        elif times[star] > 0 and cost < np.inf:
            cut.append(star)
    times[cut[0]] += left
    return times


def held_out(planets):
    wanted = planets.filter("habitable").with_columns(need=3600 * (7 / col("snr_1h")) ** 2).sort("need")
    counts = 0
    for fold in range(5):
        held = col("universe") % 5 == fold
        times = greedy({star: rows["need"].to_numpy() for (star,), rows in wanted.filter(~held).group_by("star")})
        counts += per_universe(wanted.filter(held, col("need") <= col("star").replace_strict(times, default=0.0)))
    return counts


def test_headline_and_size(run, planets):
    page, detections = (run / "report.html").read_text(), pl.read_parquet(run / "detections/*.parquet")
    false = detections.filter(col("planet_row").is_null())
    expected = {
        "habitable planets predicted, held out": held_out(planets),
        f"habitable planets recovered {TOO_HIGH}": per_universe(planets.filter("habitable", "recovered")),
        f"habitable planets predicted {TOO_HIGH}": per_universe(planets.filter("habitable", PREDICTED)),
        f"planets of all kinds recovered {TOO_HIGH}": per_universe(planets.filter("recovered")),
        f"planets of all kinds predicted {TOO_HIGH}": per_universe(planets.filter(PREDICTED)),
        "false detections": per_universe(false),
        "false detections not flagged unresolved": per_universe(false.filter(~col("unresolved"))),
    }
    cards = dict(re.findall("<dt>(.*?)</dt><dd>(.*?)</dd>", page))
    assert list(cards) == list(expected)
    for name, counts in expected.items():
        assert_shows([cards[name]], mean_and_error(counts))
    assert page.index('class="warning"') < page.index('id="headline"') < page.index("<h2>")
    visited = planets.filter(col("time_s") > 0)["star"].n_unique()
    assert_shows(table(run, "size")[0], [UNIVERSES, planets.height, 1732, visited, visited * UNIVERSES])


def in_words(name):
    kind, _, last = name.rpartition("_")
    hosts = {"": name, "host": f"around {last} stars", "habitable_host": f"habitable, around {last} stars"}
    size = re.sub("earth|nep|jov", lambda match: match[0].title(), kind.replace("_", "-"))
    return hosts.get(kind, f"{last} {size}")


def test_yields(run, planets):
    shown = {row[0]: row[1:] for name in ("yields", "more_yields") for row in table(run, name)}
    stored = pl.read_parquet(run / "yields.parquet")
    assert stored["class"].unique(maintain_order=True).to_list() == list(classes())
    for name, rule in classes().items():
        counts = [per_universe(planets.filter(rule, which)) for which in (PREDICTED, col("recovered"))]
        assert (stored.filter(col("class") == name).select("predicted", "recovered").to_numpy().T == counts).all()
        words = in_words(name)
        assert (words in shown) == np.any(counts)
        if words in shown:
            assert_shows(shown[words], [number for one in counts for number in (*mean_and_error(one), one.std(ddof=1))])


def test_losses(run, planets):
    rows = table(run, "losses")
    for sample, words, *cells in rows:
        status = words.replace(" ", "_")
        statuses = planets.filter(SAMPLES[sample], PREDICTED)["status"]
        assert_shows(cells, [(statuses == status).sum(), 100 * (statuses == status).mean()])
    assert sum(int(row[2]) for row in rows if row[0] == "all") == planets.filter(PREDICTED).height


def test_accuracy_and_the_corner_plots_titles(run, planets):
    turn = (col("position_angle_estimated_rad") - col("position_angle_rad") + np.pi) % (2 * np.pi) - np.pi
    rules = {
        "snr": (col("snr_estimated") / col("snr_predicted"), None),
        "snr_debiased": (col("snr_debiased") / col("snr_predicted"), None),
        "angle": (turn.degrees(), turn.abs() <= col("position_angle_error_rad")),
    }
    for name, unit in (("temperature", "k"), ("radius", "earth"), ("separation", "arcsec")):
        truth, estimate, error = (col(f"{name}{part}_{unit}") for part in ("", "_estimated", "_error"))
        rules[name] = (estimate / truth, (estimate - truth).abs() <= error)
    trusted = planets.filter(PREDICTED, "recovered", ~col("unresolved"))
    rows = table(run, "accuracy")
    assert len(rows) == 12
    for sample, quantity, *cells in rows:
        (value, covered), chosen = rules[quantity.lower().replace(" ", "_")], trusted.filter(SAMPLES[sample])
        values = chosen.select(value).drop_nulls().to_numpy()
        coverage = None if covered is None else 100 * chosen.select(covered.mean()).item()
        assert_shows(cells, [len(values), *np.quantile(values, [0.16, 0.5, 0.84]), coverage])

    titles = re.findall(r"([\d.]+) \+([\d.]+) −([\d.]+)", (run / "figures/corner.svg").read_text())
    shown = [col("snr_predicted"), *(rules[name][0] for name in ("snr", "temperature", "radius", "separation"))]
    for title, value in zip(titles, shown, strict=True):
        values = trusted.filter("habitable", col("fit_status") == "fitted").select(value).to_numpy()
        low, median, high = np.quantile(values, [0.16, 0.5, 0.84])
        assert_shows(title, [median, high - median, median - low])


def test_classification(run, planets):
    zones = pl.read_parquet(run / "targets.parquet").select("star", "^habitable_zone.*$")
    found = planets.filter("recovered").join(zones, on="star")
    inner, outer = col("habitable_zone_inner_au"), col("habitable_zone_outer_au")
    rocky = col("radius_estimated_earth").is_between(0.5, 1.5)
    coldest, hottest = (278.3 * (kept * LUMINOSITY / edge**2) ** 0.25 for kept, edge in ((0.2, outer), (1, inner)))
    projected = col("separation_estimated_arcsec") * col("distance_pc")
    rules = {
        "radius": rocky,
        "radius_and_separation": rocky & projected.is_between(inner, outer),
        "radius_and_temperature": rocky & col("temperature_estimated_k").is_between(coldest, hottest),
    }
    for (name, *cells), rule in zip(table(run, "classification"), rules, strict=True):
        habitable, accepted = found["habitable"].sum(), found.filter(rules[rule])["habitable"]
        assert name == rule.replace("_", " ")
        assert_shows(cells, [habitable, accepted.sum(), 100 * accepted.sum() / habitable, (~accepted).sum()])


def test_completeness(run, planets):
    separation = pl.when(PREDICTED).then(1e3 * col("separation_arcsec"))
    for name, value in (("snr", col("snr_predicted")), ("separation", separation)):
        rows = pl.read_parquet(run / f"statistics/completeness_by_{name}.parquet").rows()
        assert len(rows) > 20
        for sample, low, high, count, recovered, share in rows:
            chosen = planets.filter(SAMPLES[sample], value.is_between(low, high, closed="left"))["recovered"]
            assert (count, recovered, share) == (len(chosen), chosen.sum(), pytest.approx(chosen.mean()))


def test_pyarrow_reads_the_tables_and_the_example_draws_them(run, planets, tmp_path):
    stored = pyarrow.dataset.dataset(run / "planets").to_table()
    assert stored.num_rows == planets.height and stored.schema.field("temperature_k").metadata[b"unit"] == b"K"
    example = Path(__file__).parents[2] / "examples/corner.py"
    subprocess.run([sys.executable, example, run, tmp_path / "corner.png"], check=True)
    assert (tmp_path / "corner.png").read_bytes().startswith(b"\x89PNG")
