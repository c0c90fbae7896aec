"""Measure the still, moving, realistic and Kernel-5 surveys stage by stage, as ratios within one run."""

import argparse
import os
import statistics
import sys
import tempfile
from pathlib import Path

from benchmark import HERE, ROOT, Bench, Cost, printed_number

MOVING = ["observation.orbital_motion=true", "instrument.rotation_h=12", "extraction.detector=blackbody"]
REAL = ["instrument.field_taper=0.5", "observation.exozodi=inclined", "observation.planet_spectra=absorbed"]
# Each with the universes that make its start-up negligible.
SKIES = {
    "still": (100, []),
    "Kernel-5": (50, ["instrument.array=kernel5", "instrument.diameter_m=1.789"]),
    "moving": (20, MOVING),
    "realistic": (20, [*MOVING, *REAL, "population.eccentricity=0.1", "extraction.mass_error=0.05"]),
}
STAGES = ["simulate", "transform", "search", "fit"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stars", type=Path, help="a star catalogue; default: the built-in stars")
    parser.add_argument("--yardstick", type=Path, default=HERE / "numpy_baseline.py", help="prints the unit of time")
    parser.add_argument("--release", type=Path, help="an earlier binary to compare the still survey with")
    arguments = parser.parse_args()
    binary = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release" / "lifesurvey"
    stars = ["--stars", str(arguments.stars)] if arguments.stars else []
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(binary, Path(scratch), stars)

        def survey(universes: int, settings: list[str], workers: int = 2) -> Cost:
            options = [word for setting in settings for word in ("--set", setting)]
            return bench.survey(universes, *options, workers=workers)

        print(f"| Survey | Per unit | ms per observation | {' | '.join(STAGES)} | Busy cores | MiB |")
        for name, (universes, settings) in SKIES.items():
            plan = [word for setting in [*settings, "survey.planning_universes=1000"] for word in ("--set", setting)]
            bench.measure("predict", *stars, "--universes", 1, *plan, out="plan")
            before = printed_number(sys.executable, arguments.yardstick)
            cost = survey(universes, [*settings, f"survey.schedule={scratch}/plan/targets.parquet"])
            unit = (before + printed_number(sys.executable, arguments.yardstick)) / 2
            totals = cost.manifest["totals"]
            stages = [f"{1e3 * totals['stage_seconds'][stage] / totals['observations']:.2f}" for stage in STAGES]
            cells = [name, f"{unit / cost.per_observation:.1f}", f"{1e3 * cost.per_observation:.2f}", *stages]
            print(f"| {' | '.join(cells)} | {cost.cpu / cost.wall:.2f} | {cost.mebibytes:.0f} |", flush=True)

        ratios = [survey(100, ["compute.simd=avx2"]).cpu / survey(100, []).cpu for _ in range(3)]
        print(f"the still survey on AVX2 takes {statistics.median(ratios):.2f} times the CPU of the widest set")
        if arguments.release:
            earlier = Bench(arguments.release, Path(scratch), stars)
            ratios = [survey(100, []).cpu / earlier.survey(100).cpu for _ in range(5)]
            print(f"it takes {statistics.median(ratios):.2f} times the CPU of {arguments.release.name}")


if __name__ == "__main__":
    main()
