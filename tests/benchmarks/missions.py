"""The tables of docs/mission.md: what a mission reaches, and what its calendar and its ignorance cost."""

import argparse
import json
import os
import tempfile
from pathlib import Path

import polars as pl
from benchmark import ROOT, Bench

ATMOSPHERES = ["observation.planet_spectra=atmospheres", "extraction.spectrum_model=atmospheres"]
BLACK_BODIES = ["observation.planet_spectra=blackbody", "extraction.spectrum_model=blackbody"]
WHOLE_SKY = ["mission.antisun_min_deg=0", "mission.antisun_max_deg=180"]
CASES = {
    "realistic": ("realistic", ATMOSPHERES),
    "reference": ("reference", []),
    "whole_sky": ("realistic", ATMOSPHERES + WHOLE_SKY),
    "black_bodies": ("reference", BLACK_BODIES),
}


def per_universe(folder: Path, universes: int, column: str) -> pl.Series:
    """The habitable planets that have a day in this column."""
    planets = pl.read_parquet(folder / "planets/*.parquet").filter("habitable")
    counts = dict(planets.group_by("universe").agg(pl.col(column).count()).iter_rows())
    return pl.Series([counts.get(universe, 0) for universe in range(universes)], dtype=pl.Float64)


def mean(values: pl.Series) -> str:
    array = values.to_numpy()
    return f"{array.mean():.3f} ± {array.std(ddof=1) / len(array) ** 0.5:.3f}"


def show(folder: Path, universes: int) -> None:
    summary = json.loads((folder / "summary.json").read_text())
    print(summary["mission"])
    own, known = (per_universe(folder, universes, name) for name in ("characterised_d", "characterised_perfect_d"))
    ratio = float(own.sum()) / float(known.sum())
    print("over perfect knowledge:", mean(ratio + (own - ratio * known) * universes / float(known.sum())))
    done = pl.read_parquet(folder / "candidates/*.parquet").filter(status="characterised")
    visits = done["orbit_visits"].cast(pl.Float64)
    print(f"detections for an orbit, of {done.height}:", mean(visits), sorted(visits.value_counts().iter_rows()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="+", choices=CASES)
    parser.add_argument("--stars", type=Path, required=True)
    parser.add_argument("--universes", type=int, default=30)
    parser.add_argument("--out", type=Path, help="keeps the missions here")
    parser.add_argument("--search", action="store_true", help="also times the search alone")
    arguments = parser.parse_args()
    binary = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release" / "lifesurvey"
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(binary, arguments.out or Path(scratch), ["--stars", str(arguments.stars)])
        for case in arguments.cases:
            preset, settings = CASES[case]
            options = [*bench.stars, "--preset", preset, "--universes", arguments.universes, "--seed", 2026]
            options += [word for setting in settings for word in ("--set", setting)]
            cost = bench.measure("mission", *options, "--workers", 2, out=case)
            print(f"\n{case}: {cost.cpu:.0f} CPU s, and {cost.mebibytes:.0f} MiB on two workers")
            show(bench.scratch / case, arguments.universes)
            if arguments.search:
                search = bench.measure("run", *options, "--workers", 2, out=f"{case}_search")
                print(f"that is {cost.cpu / search.cpu:.2f} times the search's {search.cpu:.0f} CPU s", flush=True)
        pair = [bench.scratch / case for case in ("whole_sky", "realistic")]
        if all(folder.exists() for folder in pair):
            for column in ("characterised_d", "characterised_perfect_d"):
                free, bound = (per_universe(folder, arguments.universes, column) for folder in pair)
                print(f"the field of regard costs, of {column}:", mean(free - bound))


if __name__ == "__main__":
    main()
