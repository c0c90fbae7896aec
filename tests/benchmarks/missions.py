"""The tables of docs/mission.md: what a mission reaches, and what its calendar and its ignorance cost."""

import argparse
import json
import os
import tempfile
from pathlib import Path

import polars as pl
from benchmark import ROOT, Bench

ATMOSPHERES = ["observation.planet_spectra=atmospheres", "extraction.spectrum_model=atmospheres"]
WHOLE_SKY = ["mission.antisun_min_deg=0", "mission.antisun_max_deg=180"]
YEARS = 6
YEAR_S = 365.25 * 86400
CASES = {
    "realistic": ("realistic", ATMOSPHERES),
    "reference": ("reference", []),
    "physical": ("physical", []),
    "whole_sky": ("realistic", ATMOSPHERES + WHOLE_SKY),
}


def per_universe(folder: Path, universes: int) -> pl.Series:
    """The habitable planets that are characterised."""
    planets = pl.read_parquet(folder / "planets/*.parquet").filter("habitable")
    counts = dict(planets.group_by("universe").agg(pl.col("characterised_d").count()).iter_rows())
    return pl.Series([counts.get(universe, 0) for universe in range(universes)], dtype=pl.Float64)


def mean(values: pl.Series) -> str:
    array = values.to_numpy()
    return f"{array.mean():.3f} ± {array.std(ddof=1) / len(array) ** 0.5:.3f}"


def losses(folder: Path, universes: int) -> None:
    """Prints the years of revisits that bring no habitable planet, and what perfect knowledge does without them."""
    revisits = pl.read_parquet(folder / "visits/*.parquet").filter(pl.col("purpose") != "search")
    done = pl.read_parquet(folder / "candidates/*.parquet").filter(status="characterised")
    stars = done.group_by("universe", "star").agg(pl.col("habitable").any())
    spent = revisits.join(stars, on=["universe", "star"], how="left").group_by("habitable").agg(pl.col("time_s").sum())
    years = {kind: seconds / YEAR_S / universes for kind, seconds in spent.iter_rows()}
    print(f"years for other planets: {years.get(False, 0):.2f}; for stars with none done: {years.get(None, 0):.2f}")
    print(f"revisits per star: {revisits.height / revisits.select('universe', 'star').n_unique():.1f}")
    days = pl.read_parquet(folder / "planets/*.parquet").filter("habitable")["characterised_perfect_d"].drop_nulls()
    left_d = (YEARS - years.get(False, 0) - years.get(None, 0)) * YEAR_S / 86400
    print(f"share that perfect knowledge reaches without those years: {(days <= left_d).sum() / days.len():.2f}")


def radius_bias(folder: Path) -> None:
    """Prints how the radii compare with the truth where three or more visits had an SNR of 8 to 16 each."""
    summed = pl.scan_parquet(folder / "candidates/*.parquet").filter(~pl.col("mixed"), pl.col("visits") > 2)
    faint = summed.filter((pl.col("snr") / pl.col("visits").sqrt()).is_between(8, 16)).collect()
    planets = pl.read_parquet(folder / "planets/*.parquet", columns=["row", "radius_earth"])
    faint = faint.join(planets, left_on="planet_row", right_on="row")
    logarithms = (faint["radius_median_earth"] / faint["radius_earth"]).log().drop_nulls()
    print(f"ln(radius over the truth) of {faint.height} candidates from faint visits:", mean(logarithms))


def fly(bench: Bench, case: str, universes: int) -> pl.Series:
    """Prints one case's figures, and returns its habitable planets per universe."""
    preset, settings = CASES[case]
    options = [*bench.stars, "--preset", preset, "--universes", universes, "--seed", 2026, "--workers", 2]
    options += [word for setting in settings for word in ("--set", setting)]
    cost = bench.measure("mission", *options, out=case)
    search = bench.measure("run", *options, out="search")
    bench.measure("mission", *options, "--set", "mission.knowledge=perfect", out="perfect")
    print(f"\n{case}: {cost.cpu:.0f} CPU s, {cost.cpu / search.cpu:.2f} times the search; {cost.mebibytes:.0f} MiB")
    print(json.loads((bench.scratch / case / "summary.json").read_text())["mission"])

    own, known = (per_universe(bench.scratch / name, universes) for name in (case, "perfect"))
    ratio = float(own.sum()) / float(known.sum())
    print("with perfect knowledge:", mean(known))
    print("over that:", mean(ratio + (own - ratio * known) * universes / float(known.sum())))
    done = pl.read_parquet(bench.scratch / case / "candidates/*.parquet").filter(status="characterised")
    visits = done["orbit_visits"].cast(pl.Float64)
    print(f"detections for an orbit, of {done.height}:", mean(visits), sorted(visits.value_counts().iter_rows()))
    losses(bench.scratch / case, universes)
    radius_bias(bench.scratch / case)
    return own


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="+", choices=CASES)
    parser.add_argument("--stars", type=Path, required=True)
    parser.add_argument("--universes", type=int, default=30)
    arguments = parser.parse_args()
    binary = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release" / "lifesurvey"
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(binary, Path(scratch), ["--stars", str(arguments.stars)])
        counts = {case: fly(bench, case, arguments.universes) for case in arguments.cases}
    if {"whole_sky", "realistic"} <= counts.keys():
        print("\nthe field of regard costs", mean(counts["whole_sky"] - counts["realistic"]))


if __name__ == "__main__":
    main()
