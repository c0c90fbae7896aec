"""The tables of docs/inference.md: what `infer` concludes of simulated skies that differ from its response."""

import argparse
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from benchmark import ROOT, Bench

# Per sky, the share of the planets that it keeps, and the share of its rocky planets that have ozone.
SKIES = {
    "third": (pl.when("habitable").then(1 / 3).otherwise(1.0), 0.0),
    "slope": (pl.col("radius_earth") / 2.5, 0.1),
}


def judge(bench: Bench, name: str, *arguments: object) -> None:
    cost = bench.measure("infer", *arguments, out=f"inferred-{name}")
    print(f"\n{name}: {cost.cpu:.1f} CPU s")
    estimates = pl.read_parquet(bench.scratch / f"inferred-{name}" / "estimates.parquet")
    ratio = pl.col("median") / pl.col("truth")
    rates = estimates.filter(quantity="habitable_per_star").group_by("hosts", maintain_order=True)
    print(
        rates.agg(
            mean=ratio.mean(),
            spread=ratio.std(),
            held=pl.col("truth").is_between("low", "high").mean(),
            perfect_spread=(pl.col("perfect_median") / pl.col("truth")).std(),
        )
    )
    ozone = estimates.filter(quantity="share_o3").group_by("hosts", maintain_order=True)
    holds = (pl.col("upper_95") >= pl.col("truth")).mean()
    print(ozone.agg(pl.col("truth", "median", "upper_95", "perfect_upper_95").mean(), holds=holds))


def thinned(bench: Bench, kept: pl.Expr, universes: int, seed: int) -> Path:
    """The reference population of another seed, of which each planet is kept with a probability."""
    options = [*bench.stars, "--preset", "reference", "--universes", universes, "--seed", seed]
    bench.measure("population", *options, "--overwrite", "--out", bench.scratch / "whole.parquet", out=None)
    bench.measure("predict", *options, "--set", "survey.planning_universes=1", out="labels")
    labels = pl.read_parquet(bench.scratch / "labels/planets/*.parquet")["habitable"]
    planets = pl.read_parquet(bench.scratch / "whole.parquet").with_columns(labels)
    chances = pl.lit(np.random.default_rng(seed).random(planets.height))
    planets.filter(chances < kept).drop("habitable").write_parquet(bench.scratch / "thinned.parquet")
    return bench.scratch / "thinned.parquet"


def searches(bench: Bench, universes: int, seed: int) -> None:
    options = ["--preset", "reference", "--universes", universes, "--seed", seed]
    cost = bench.measure("run", *bench.stars, *options, "--set", "observation.gas_shares.o3=0.5", out="run")
    print(f"the search: {cost.cpu:.0f} CPU s")
    run = bench.scratch / "run"
    judge(bench, "as-assumed", run)
    for number, (name, (kept, ozone)) in enumerate(SKIES.items(), 1):
        sky = ["--population", thinned(bench, kept, universes, seed + number), "--seed", seed + number]
        settings = ["--set", f"survey.schedule={run}/targets.parquet", "--set", f"observation.gas_shares.o3={ozone}"]
        bench.measure("run", "--preset", "reference", *sky, *settings, out=name)
        judge(bench, name, run, "--observed", bench.scratch / name)


def mission(bench: Bench, universes: int, seed: int) -> None:
    options = ["--preset", "reference", "--universes", universes, "--seed", seed]
    cost = bench.measure("mission", *bench.stars, *options, out="mission")
    print(f"\nthe mission: {cost.cpu:.0f} CPU s")
    judge(bench, "mission", bench.scratch / "mission")
    print(pl.read_parquet(bench.scratch / "inferred-mission/forecast.parquet"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stars", type=Path, required=True)
    parser.add_argument("--universes", type=int, default=60)
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--keep", type=Path, help="a folder in which the runs are kept")
    arguments = parser.parse_args()
    binary = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release" / "lifesurvey"
    sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]
    with tempfile.TemporaryDirectory() as scratch, pl.Config(tbl_rows=-1, tbl_cols=-1, float_precision=3):
        bench = Bench(binary, arguments.keep or Path(scratch), ["--stars", str(arguments.stars)])
        # The prior's width was chosen on the searches of the seeds 2026 to 2028.
        searches(bench, arguments.universes, arguments.seed + 10)
        mission(bench, arguments.universes, arguments.seed)


if __name__ == "__main__":
    main()
