"""Measure the still, moving, realistic and Kernel-5 surveys stage by stage, as ratios within one run."""

import argparse
import dataclasses
import os
import shutil
import statistics
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmark import HERE, ROOT, Bench, Cost, printed_number, spread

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


def options(settings: list[str]) -> list[str]:
    return [word for setting in settings for word in ("--set", setting)]


def two_processes(bench: Bench, universes: int, settings: list[str]) -> Cost:
    """Of one worker each, over TCP on this machine. The wall time is the first's, and the CPU time that of both."""
    hosts = bench.scratch / "hosts"
    hosts.write_text("127.0.0.1:19431\n127.0.0.1:19432\n")
    shutil.rmtree(bench.scratch / "pair", ignore_errors=True)
    arguments = ["run", *bench.stars, "--universes", universes, "--workers", 1, *options(settings), "--hosts", hosts]
    arguments += ["--out", bench.scratch / "pair"]
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda rank: bench.measure(*arguments, "--process", rank, out=None), range(2))
    return dataclasses.replace(first, cpu=first.cpu + second.cpu)


def scaling(bench: Bench, settings: list[str]) -> None:
    """Of the moving survey: with the workers, and with the universes."""
    rounds = [
        (*(bench.survey(20, *options(settings), workers=count) for count in (1, 2)), two_processes(bench, 20, settings))
        for _ in range(3)
    ]
    for index, name in ((1, "two workers"), (2, "two processes")):
        gain = spread((costs[0].wall / costs[index].wall for costs in rounds), 2)
        busy = spread((costs[index].cpu / costs[index].wall for costs in rounds), 2)
        print(f"{name} are {gain} times as fast as one worker, and keep {busy} cores busy", flush=True)
    for universes, cost in ((20, rounds[-1][1]), (200, bench.survey(200, *options(settings)))):
        print(f"{universes} universes: {1e3 * cost.per_observation:.1f} ms per observation, {cost.mebibytes:.0f} MiB")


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

        def survey(universes: int, settings: list[str]) -> Cost:
            return bench.survey(universes, *options(settings))

        def plan_of(settings: list[str]) -> list[str]:
            """The settings with a schedule that is planned beforehand."""
            planning = options([*settings, "survey.planning_universes=1000"])
            bench.measure("predict", *stars, "--universes", 1, *planning, out="plan")
            return [*settings, f"survey.schedule={scratch}/plan/targets.parquet"]

        print(f"| Survey | Per unit | ms per observation | {' | '.join(STAGES)} | CPU s per universe | MiB |")
        for name, (universes, settings) in SKIES.items():
            planned = plan_of(settings)
            before = printed_number(sys.executable, arguments.yardstick)
            cost = survey(universes, planned)
            unit = (before + printed_number(sys.executable, arguments.yardstick)) / 2
            totals = cost.manifest["totals"]
            stages = [f"{1e3 * totals['stage_seconds'][stage] / totals['observations']:.2f}" for stage in STAGES]
            cells = [name, f"{unit / cost.per_observation:.1f}", f"{1e3 * cost.per_observation:.2f}", *stages]
            print(f"| {' | '.join(cells)} | {cost.cpu / universes:.3f} | {cost.mebibytes:.0f} |", flush=True)

        scaling(bench, plan_of(MOVING))
        ratios = [survey(100, ["compute.simd=avx2"]).cpu / survey(100, []).cpu for _ in range(3)]
        print(f"the still survey on AVX2 takes {statistics.median(ratios):.2f} times the CPU of the widest set")
        if arguments.release:
            earlier = Bench(arguments.release, Path(scratch), stars)
            ratios = [survey(100, []).cpu / earlier.survey(100).cpu for _ in range(5)]
            print(f"it takes {statistics.median(ratios):.2f} times the CPU of {arguments.release.name}")


if __name__ == "__main__":
    main()
